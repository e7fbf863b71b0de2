"""The engines that solve a core problem side by side: the search, and CP-SAT for starts, neighbourhoods and proofs."""

from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING

from cpmodels.core.clock import Halted
from cpmodels.core.incumbent import Incumbent
from cpmodels.core.options import Engine
from cpmodels.core.problem import Problem
from cpmodels.core.queues import encounters, queues
from cpmodels.core.schedule import Schedule
from cpmodels.search.support import beyond_search
from cpmodels.solver.parameters import DISPATCHING, STEP
from cpmodels.solver.policies import dispatching_policy
from cpmodels.solver.scheduler import Scheduler, Steps

if TYPE_CHECKING:  # neither ortools nor numba is loaded before it is needed
    from cpmodels.cpsat.engine import CpSatEngine
    from cpmodels.cpsat.minimax import Minimax
    from cpmodels.lagrangian.dispatching import DelayRelaxation
    from cpmodels.lowering.lowered import Lowered
    from cpmodels.search.annealer import Annealer
    from cpmodels.search.shared_best import SharedBest


def cannot_do_without_search(incumbent: Incumbent) -> bool:
    """Whether to wait for it to be compiled: a run must repeat exactly, or CP-SAT alone has found no schedule."""
    return incumbent.by_work or (
        not incumbent.best and incumbent.elapsed > DISPATCHING.alone_share * incumbent.time_limit
    )


class DispatchingPortfolio:
    def __init__(
        self, incumbent: Incumbent, engine: Engine, workers: int, seed: int, lowered: "Lowered | None" = None
    ) -> None:
        self._incumbent, self._engine, self._workers, self._seed = incumbent, engine, workers, seed
        trains = incumbent.problem.trains
        self._operations = sum(len(train.operations) for train in trains)
        few_operations = self._operations <= DISPATCHING.tiny_operations
        self._tiny = engine == "auto" and len(trains) <= DISPATCHING.tiny_trains and few_operations
        self._shared_best: SharedBest | None = None
        self._annealers: dict[int, Annealer] = {}
        self._proven_at: float | None = None
        can_price = engine == "auto" and not incumbent.by_work and not incumbent.problem.levels[0].largest
        self._lowered = lowered if can_price and lowered and not lowered.situation.railway.period else None
        self._pricing_loaded = False
        self._relaxation: DelayRelaxation | None = None

    def run(self) -> None:
        incumbent = self._incumbent
        complete, warm_up = not beyond_search(incumbent.problem), 1 if incumbent.best else 2
        orders = sum(len(link.trains) > 1 and not link.lag for link in incumbent.problem.links)
        chained = orders > DISPATCHING.chained_share * len(incumbent.problem.trains)
        policy = partial(dispatching_policy, search_is_complete=complete, warm_up_steps=warm_up, chained=chained)
        Scheduler(incumbent, self._workers, self, lambda state: policy(state, rolling=self._is_rolling)).run()
        for annealer in list(self._annealers.values())[:1]:
            annealer.flush()

    def steps(self) -> Steps:
        steps: Steps = {"search": self._anneal} if self._shared_best else {}
        if self._engine != "search":
            seconds = STEP.exact(self._incumbent.time_limit)
            steps["first solution"] = lambda _: self._cpsat.first_solution.step(seconds)
            steps["neighbourhoods"] = lambda worker: self._cpsat.neighbourhoods(worker).step(STEP.seconds)
            steps["solo bounds"] = lambda _: self._cpsat.prover.step(0)
            steps["proof"] = lambda _: self._prove(seconds)
        if self._pricing_loaded and self._is_worth_pricing():
            steps["lagrangian"] = lambda _: self._price_tracks()
        if minimax := self._spare_proof():
            steps["minimax"] = lambda _: minimax.step()
        return steps

    def supervise(self) -> bool:
        """After a proof, tie-breaks get half as long again as the proof took."""
        incumbent = self._incumbent
        due = not self._tiny or (incumbent.elapsed > DISPATCHING.tiny_s and not incumbent.proven)
        if due and self._engine != "cpsat" and self._shared_best is None:
            from cpmodels.search.kernels.compiling import KERNELS
            from cpmodels.search.shared_best import SharedBest

            if KERNELS.are_ready(incumbent, wait=self._engine == "search" or cannot_do_without_search(incumbent)):
                self._shared_best = SharedBest(incumbent, threads=1 if incumbent.by_work else self._workers)
        if self._shared_best and not self._pricing_loaded and self._is_worth_pricing():
            from cpmodels.lagrangian import kernel

            self._pricing_loaded = kernel.KERNELS.are_ready(incumbent)
        if self._proven_at is None and incumbent.proven:
            self._proven_at = incumbent.elapsed
        proven_at = self._proven_at
        return proven_at is None or incumbent.elapsed <= proven_at + max(DISPATCHING.tie_break_s, proven_at / 2)

    @property
    def _is_rolling(self) -> bool:
        return bool(self._shared_best and self._shared_best.passes.under_way)

    def search_gained_at(self) -> float:
        return self._shared_best.gained_at if self._shared_best else 0.0

    @cached_property
    def _cpsat(self) -> "CpSatEngine":
        from cpmodels.cpsat.engine import CpSatEngine

        engine = CpSatEngine(self._incumbent, self._seed)
        if self._engine == "auto":
            engine.first_solution.draft_quickly = self._search_aside
        return engine

    def _prove(self, seconds: float) -> None:
        prover = self._cpsat.prover
        if self._shared_best and prover.parts.improve is None:
            from cpmodels.search.parts import PartSearch

            prover.parts.improve = PartSearch(self._shared_best, self._seed).improve
        prover.step(seconds)

    def _search_aside(self, problem: Problem, seconds: float, initial: Schedule | None = None) -> Schedule | None:
        """The search alone on another problem, on the calling worker's thread."""
        from cpmodels.search.annealer import Annealer
        from cpmodels.search.shared_best import SharedBest

        if self._shared_best is None:  # its code is not loaded
            return None
        outer, seconds = self._incumbent, min(seconds, self._incumbent.remaining)
        limits = (outer.seconds_left, seconds) if outer.by_work else (seconds, None)
        aside = Incumbent(problem, limits[0], work_limit=limits[1], within=outer)
        if initial:
            aside.offer(initial)
        annealer = Annealer(SharedBest(aside), self._seed)
        with suppress(Halted):
            while not aside.finished:
                annealer.step(STEP.seconds)
        annealer.flush()
        outer.charge(aside.elapsed)
        return aside.best.schedule if aside.best else aside.draft

    def _is_worth_pricing(self) -> bool:
        incumbent = self._incumbent
        if self._lowered is None or incumbent.best is None or incumbent.open_level:
            return False
        if self._relaxation:
            return not self._relaxation.finished
        in_time = self._operations < DISPATCHING.priced_per_s * incumbent.remaining
        return in_time and incumbent.elapsed > DISPATCHING.pricing_after_s and not self._is_single_track

    @cached_property
    def _is_single_track(self) -> bool:
        """Whether trains wait much for opposing ones. In the relaxation, fractions of them would pass each other."""
        assert self._incumbent.best is not None
        pairs = encounters(queues(self._incumbent.problem, self._incumbent.best.schedule.routes))
        opposing = [not a.use.follows(b.use) for a, b in pairs if a.use.direction is not None and not a.room_for(b)]
        return sum(opposing) > DISPATCHING.opposing_share * len(opposing)

    def _price_tracks(self) -> None:
        from cpmodels.lagrangian.dispatching import DelayRelaxation

        assert self._lowered is not None and self._incumbent.best is not None
        self._relaxation = self._relaxation or DelayRelaxation(self._lowered, self._incumbent, self._incumbent.best)
        self._relaxation.step(STEP.seconds)

    def _spare_proof(self) -> "Minimax | None":
        return self._cpsat.prover.spare_work if "_cpsat" in vars(self) else None

    def _anneal(self, worker: int) -> None:
        from cpmodels.search.annealer import Annealer

        assert self._shared_best is not None
        if worker not in self._annealers:
            seed = self._seed * 1000 + worker
            self._annealers[worker] = Annealer(self._shared_best, seed, lambda: bool(self._spare_proof()))
        self._annealers[worker].step(STEP.seconds)
