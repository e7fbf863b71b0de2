"""Runs the engines side by side, and gives the cores to whichever is gaining."""

import threading
import time
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Protocol

from cpmodels.core.incumbent import Incumbent
from cpmodels.core.result import Progress
from cpmodels.search.support import beyond_search
from cpmodels.solver.workers import POLL_S, run_workers

if TYPE_CHECKING:
    from cpmodels.cpsat.proof import Prover
    from cpmodels.cpsat.scope import ProblemIndex
    from cpmodels.search.annealer import Annealer
    from cpmodels.search.shared_best import SharedBest

Engine = Literal["auto", "cpsat", "search", "minizinc"]
_Kind = Literal["search", "start", "proof", "neighbourhoods"]

_TINY_TRAINS, _TINY_OPERATIONS, _TINY_S = 6, 300, 3.0
_TIE_BREAK_S = 1.0  # the least time that tie-breaks get after a proof
_WITHIN_REACH = 0.6  # a bound above this share of the best value makes a proof worth more time
_STALLED = 0.25  # and so does a best value that was found in this first share of the time so far


class _Task(Protocol):
    def step(self, seconds: float) -> None: ...


class Portfolio:
    """Each worker is a thread that takes one step after another of the task that is owed the most time."""

    def __init__(self, incumbent: Incumbent, engine: Engine, workers: int, seed: int) -> None:
        self._incumbent, self._workers, self._seed = incumbent, 1 if incumbent.by_work else workers, seed
        problem = incumbent.problem
        operations = sum(len(train.operations) for train in problem.trains)
        self._tiny = engine == "auto" and len(problem.trains) <= _TINY_TRAINS and operations <= _TINY_OPERATIONS
        self._use_search, self._use_cpsat = engine != "cpsat", engine != "search"
        self._search_is_exact = not beyond_search(problem)
        self._shared_best: SharedBest | None = None
        self._prover: Prover | None = None
        self._annealers: list[Annealer] = []
        self._tasks: dict[tuple[_Kind, int], _Task] = {}
        self._spent: dict[_Kind, float] = dict.fromkeys(("search", "start", "proof", "neighbourhoods"), 0.0)
        self._search_steps = 0
        self._warm_up_steps = 1 if incumbent.best else 2
        self._proof_tried = False
        self._neighbourhoods_gained_at = 0.0
        self._busy: set[_Kind] = set()
        self._proven_at: float | None = None
        self._lock = threading.Lock()

    def run(self, on_progress: Callable[[Progress], object] | None) -> None:
        """Return at a proof, at the limit or on Ctrl-C."""
        incumbent = self._incumbent

        def supervise() -> bool:
            overdue = not self._tiny or (incumbent.elapsed > _TINY_S and not incumbent.proven)
            if self._use_search and self._shared_best is None and overdue:
                self._prepare_search()
            if on_progress:
                on_progress(incumbent.progress())
            return not self._tie_breaks_are_over()

        run_workers(incumbent, self._workers, self._work, supervise)
        for annealer in self._annealers[:1]:
            annealer.flush()

    def _prepare_search(self) -> None:
        from cpmodels.search.kernels.compiling import load_entries
        from cpmodels.search.shared_best import SharedBest

        load_entries(self._incumbent.off_the_clock)
        self._shared_best = SharedBest(self._incumbent)

    def _tie_breaks_are_over(self) -> bool:
        """After a proof, tie-breaks get half as long again as the proof took."""
        now = self._incumbent.elapsed
        if self._proven_at is None and self._incumbent.proven:
            self._proven_at = now
        return self._proven_at is not None and now > self._proven_at + max(_TIE_BREAK_S, self._proven_at / 2)

    def _work(self, worker: int) -> None:
        if self._prover and (spare := self._prover.spare_work):
            return spare.step()
        with self._lock:
            kind = self._choose(worker)
            if kind in ("start", "proof"):
                self._busy.add(kind)
        return time.sleep(POLL_S) if kind is None else self._step(kind, worker)

    def _step(self, kind: _Kind, worker: int) -> None:
        incumbent = self._incumbent
        began, before = incumbent.elapsed, incumbent.best
        key = kind, worker if kind in ("search", "neighbourhoods") else 0
        if key not in self._tasks:
            self._tasks[key] = self._new_task(kind, self._seed * 1000 + worker)
        seconds = min(3.0, incumbent.time_limit / 10) if kind in ("start", "proof") else 0.5
        if kind == "proof" and self._warming_up:
            seconds = 0  # clusters drawn from a poor schedule would be too large
        self._proof_tried |= kind == "proof" and seconds > 0
        self._tasks[key].step(seconds)
        with self._lock:
            self._busy.discard(kind)
            self._spent[kind] += incumbent.elapsed - began
            self._search_steps += kind == "search"
            if kind == "neighbourhoods" and incumbent.best is not before and self._search_gained_at < began:
                self._neighbourhoods_gained_at = incumbent.elapsed

    @property
    def _warming_up(self) -> bool:
        """Whether the search is still on its first schedule or its first, brief anneal."""
        return self._shared_best is not None and self._search_steps < self._warm_up_steps

    @property
    def _search_gained_at(self) -> float:
        return self._shared_best.gained_at if self._shared_best else 0.0

    def _choose(self, worker: int) -> _Kind | None:
        incumbent, searching = self._incumbent, self._shared_best is not None
        if self._warming_up:
            load_prover = worker == 1 and self._use_cpsat and incumbent.best and ("proof", 0) not in self._tasks
            return "search" if worker == 0 else "proof" if load_prover else None
        if searching and (not self._use_cpsat or (worker == 0 and self._workers > 1 and self._search_is_exact)):
            return "search"
        weights: dict[_Kind, float]
        if incumbent.best is None:
            weights = {"start": 3.0, "search": float(searching)}
        elif not self._proof_tried and "proof" not in self._busy:
            return "proof"
        else:
            lately = incumbent.elapsed * 0.6
            search_gains, neighbourhoods_gain = self._search_gained_at > lately, self._neighbourhoods_gained_at > lately
            needed = neighbourhoods_gain or not (searching and self._search_is_exact) or incumbent.proven
            level = min(incumbent.open_level, len(incumbent.bounds) - 1)
            within_reach = incumbent.bounds[level] >= _WITHIN_REACH * incumbent.best.values[level]
            from_below = incumbent.problem.levels[level].largest and not incumbent.problem.customs
            owed = self._workers > 1 or self._spent["proof"] <= self._spent["search"]
            if from_below and owed and "proof" not in self._busy:  # then the proof finds schedules as well
                return "proof"
            stalled = max(self._search_gained_at, self._neighbourhoods_gained_at) < _STALLED * incumbent.elapsed
            gains = search_gains or neighbourhoods_gain
            weights = {
                "proof": (0.5 if gains else 3.0) if within_reach else 1.0 if stalled else 0.05,
                "neighbourhoods": 2.0 if needed else 0.1 * (within_reach and not gains),
                "search": searching * (3.0 if search_gains else 0.3 if within_reach else 1.0),
            }
        open_kinds = [kind for kind, weight in weights.items() if weight and kind not in self._busy]
        return min(open_kinds, key=lambda kind: (self._spent[kind] + 0.01) / weights[kind], default=None)

    @cached_property
    def _index(self) -> "ProblemIndex":
        from cpmodels.cpsat.scope import ProblemIndex

        return ProblemIndex(self._incumbent.problem)

    def _new_task(self, kind: _Kind, seed: int) -> _Task:
        # Imported here, so that neither ortools nor numba is loaded before it is needed.
        if kind == "search":
            from cpmodels.search.annealer import Annealer

            assert self._shared_best is not None
            annealer = Annealer(self._shared_best, seed, lambda: bool(self._prover and self._prover.spare_work))
            self._annealers.append(annealer)
            return annealer
        from cpmodels.cpsat.driver import Driver
        from cpmodels.cpsat.first_solution import FirstSolution
        from cpmodels.cpsat.lns import LargeNeighbourhoodSearch
        from cpmodels.cpsat.proof import Prover

        driver = Driver(self._incumbent, seed)
        if kind == "start":
            return FirstSolution(self._index, driver)
        if kind == "neighbourhoods":
            return LargeNeighbourhoodSearch(self._index, driver)
        self._prover = Prover(self._index, driver)
        return self._prover
