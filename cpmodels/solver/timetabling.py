"""The engines of timetabling: the search, CP-SAT on a few trains at a time, the Lagrangian bound, and proof.

Where the search cannot express the problem, paths are booked one by one instead.
"""

import math
import threading
from fractions import Fraction
from functools import cached_property, partial
from itertools import count, cycle
from typing import TYPE_CHECKING

from cpmodels.core.incumbent import Incumbent
from cpmodels.core.problem import Operation, Problem, Train
from cpmodels.core.result import Result
from cpmodels.core.schedule import Schedule
from cpmodels.core.simulation import simulate
from cpmodels.lowering.track_sides import keeping_to_one_side
from cpmodels.rules.timetabling_case import TimetablingCase
from cpmodels.search.support import beyond_search
from cpmodels.solver.budget import Budget
from cpmodels.solver.parameters import STEP, TIMETABLING
from cpmodels.solver.path_book import PathBook
from cpmodels.solver.policies import timetabling_policy
from cpmodels.solver.scheduler import Scheduler, Steps

if TYPE_CHECKING:
    from cpmodels.cpsat.engine import CpSatEngine
    from cpmodels.lagrangian.relaxation import Relaxation
    from cpmodels.search.timetabler import Timetabler


class TimetablingPortfolio:
    """The incumbent's problem is the case's, or a narrower one. Without `bounding` it only improves."""

    def __init__(self, case: TimetablingCase, incumbent: Incumbent, budget: Budget, bounding: bool) -> None:
        self._case, self._incumbent, self._workers, self._seed = case, incumbent, budget.workers, budget.seed
        compiled, self._requests = budget.engine == "auto", len(case.scenario.requests)
        self._few, self._large = self._requests <= TIMETABLING.few_requests, self._requests > TIMETABLING.many_requests
        worth_loading = compiled and not self._few and (bounding or not self._large)
        worth_loading &= len(incumbent.problem.levels) == 1
        self._searching = worth_loading and not beyond_search(
            case.problem, choosing_departures=True, deciding_links=True
        )
        self._bounding, self._bounded, self._suggested = compiled and bounding, False, False
        self._engine: CpSatEngine | None = None
        self._narrowing, self._lock = False, threading.Lock()
        self._searchers: list[Timetabler] = []
        self._books: dict[int, PathBook] = {}
        self._restarts, self._starts = count(self._seed), count()
        self.relaxation: Relaxation | None = None

    def run(self, initial: Schedule | None = None) -> Result:
        incumbent = self._incumbent
        self._narrowing = not (self._few or initial or self._case.rules)
        if incumbent.offer(start := initial or Schedule(())).valid and not (self._searching and self._large):
            self._fill(start)
        incumbent.draft = None
        Scheduler(incumbent, self._workers, self, partial(timetabling_policy, requests=self._requests)).run()
        for searcher in self._searchers[:1]:
            searcher.flush()
        is_quick = self._case.plain.seconds < STEP.seconds / 3  # or else this step would end far beyond the limit
        if self.relaxation and incumbent.best and is_quick and not (incumbent.interrupted or self._bounded):
            self._tighten_bound(0)
        return incumbent.result()

    def steps(self) -> Steps:
        seconds = STEP.exact(self._incumbent.time_limit)
        steps: Steps = {
            "first solution": lambda _: self._start(seconds),
            "neighbourhoods": self._improve,
            "proof": lambda _: self._cpsat.prover.step(seconds),
        }
        if self._searchers and self._engine is None and not self._has_time_to_load:
            del steps["neighbourhoods"], steps["proof"]
        if self._searchers:
            steps["search"] = lambda worker: self._searchers[worker].step(STEP.seconds)
        if self.relaxation and not self.relaxation.converged:
            steps["lagrangian"] = self._tighten_bound
        if not self._incumbent.problem.customs:
            steps["ruin and recreate"] = lambda _: self._ruin_and_recreate()
        return steps

    def supervise(self) -> bool:
        if self._searching and not self._searchers:  # first, so that it runs while the relaxation loads
            from cpmodels.search.kernels.compiling import load_entries
            from cpmodels.search.shared_best import SharedBest
            from cpmodels.search.timetabler import Timetabler, requests_to_arrays

            load_entries(self._incumbent)
            shared = SharedBest(self._incumbent, partial(requests_to_arrays, wishes=self._case.wished_departures()))
            self._searchers = [Timetabler(shared, self._seed * 1000 + worker) for worker in range(self._workers)]
        elif self._bounding and self.relaxation is None and self._has_start and self._has_time_to_load:
            from cpmodels.lagrangian.relaxation import Relaxation
            from cpmodels.lagrangian.subgradient import load

            load(self._incumbent)
            self.relaxation = Relaxation(self._case.plain)
        return True

    @property
    def _has_start(self) -> bool:
        """Building a large relaxation holds the interpreter for seconds, so the search gets a start first."""
        if not (self._searchers and self._large):
            return True
        incumbent = self._incumbent
        return self._searchers[0].has_opened and incumbent.elapsed > TIMETABLING.start * incumbent.time_limit

    @property
    def _has_time_to_load(self) -> bool:
        """Setting up another engine for a large timetable cannot be cut short."""
        return not self._large or self._incumbent.remaining > TIMETABLING.loading * self._case.plain.seconds

    def search_gained_at(self) -> float:
        return 0.0  # this policy goes by rates

    @property
    def _cpsat(self) -> "CpSatEngine":
        """It is slow to load, and in a large timetable the search starts without it."""
        from cpmodels.cpsat.engine import CpSatEngine
        from cpmodels.cpsat.scope import ProblemIndex

        with self._lock:
            if self._engine is None:
                engine = CpSatEngine(self._incumbent, self._seed, skip_optional=True)
                engine.tuning = TIMETABLING.neighbourhood
                if self._narrowing:
                    engine.narrow = ProblemIndex(keeping_to_one_side(self._case.lowered, self._incumbent.problem))
                self._engine = engine
            return self._engine

    @cached_property
    def _book(self) -> PathBook:
        return PathBook(self._case.lowered, self._cpsat.narrow.problem, self._seed)

    def _fill(self, schedule: Schedule) -> None:
        self._book.load(schedule)
        self._book.fill(lambda: not self._incumbent.finished)
        self._incumbent.offer(self._book.schedule())

    def _start(self, seconds: float) -> None:
        """The trains that must run, and then whatever fits around them."""
        incumbent = self._incumbent
        if not next(self._starts) and (existing := self._existing_trains()):
            self._fill(existing)
            incumbent.draft = None
        self._cpsat.first_solution.step(seconds)
        if incumbent.best and not incumbent.finished:
            self._fill(incumbent.best.schedule)

    def _improve(self, worker: int) -> None:
        neighbourhoods = self._cpsat.neighbourhoods(worker)
        stalled = not self._searching and neighbourhoods.failures >= TIMETABLING.failures_to_restart
        if stalled and self._incumbent.remaining > 2 * TIMETABLING.neighbourhood.seconds and self._book.movable:
            neighbourhoods.failures -= 1
            self._restart(worker)
        else:
            neighbourhoods.step(TIMETABLING.neighbourhood_step_s)

    def _restart(self, worker: int) -> None:
        """Neighbourhoods stall where only many changes at once would gain. So plan a part of the day anew, aside."""
        from cpmodels.cpsat.driver import Driver
        from cpmodels.cpsat.lns import LargeNeighbourhoodSearch

        incumbent, base, seed, cpsat = self._incumbent, self._incumbent.best, next(self._restarts), self._cpsat
        assert base is not None
        if worker not in self._books:
            self._books[worker] = PathBook(self._case.lowered, cpsat.narrow.problem, seed)
        book = self._books[worker]
        trial = Incumbent(incumbent.problem, incumbent.remaining - cpsat.tuning.seconds, within=incumbent)
        book.load(base.schedule)
        trains = book.restart(TIMETABLING.restart_trains)
        if not trial.offer(book.schedule()).valid:
            return
        neighbourhoods = LargeNeighbourhoodSearch(cpsat.index, Driver(trial, seed), cpsat.tuning, cpsat.narrow)
        for train in cycle(trains[::-1]):
            if trial.finished or neighbourhoods.failures >= TIMETABLING.restart_patience:
                break
            neighbourhoods.around(train)
        assert trial.best is not None
        incumbent.offer_changes(trial.best.schedule, base)

    def _existing_trains(self) -> Schedule | None:
        """Those with fixed times, closures among them, without any request."""
        problem, trips, alike = self._incumbent.problem, self._case.lowered.trains.values(), self._cpsat.index.alike
        requested = {other for own in trips if own.trip.request for other in alike.get(own.number, [own.number])}
        trains = tuple(Train((Operation(),)) if n in requested else train for n, train in enumerate(problem.trains))
        schedule = simulate(Problem(trains), (), self._incumbent.remaining / 4, math.inf)
        return schedule and schedule.with_trains(requested, Schedule(()))

    def _ruin_and_recreate(self) -> None:
        incumbent, book = self._incumbent, self._book
        base, until = incumbent.best, incumbent.elapsed + TIMETABLING.ruin_step_s
        assert base is not None
        book.load(base.schedule)
        while incumbent.elapsed < until and not incumbent.finished:
            book.ruin_and_recreate()
        incumbent.offer_changes(book.schedule(), base)

    def _tighten_bound(self, worker: int) -> None:
        incumbent, relaxation, case, self._bounded = self._incumbent, self.relaxation, self._case, True
        assert relaxation is not None
        relaxation.step(STEP.seconds, case.in_units(incumbent.best.values[0]) if incumbent.best else None)
        if case.lowered.exact:  # or else the engines' costs are rounded down, and may lie below the true bound
            incumbent.raise_bound(0, math.ceil((case.ceiling - Fraction(relaxation.bound)) * case.lowered.scale - 1e-6))
        settled = relaxation.converged or incumbent.elapsed > TIMETABLING.settling * incumbent.time_limit
        if settled and incumbent.best and not self._suggested:
            self._suggested = True
            self._suggest(worker, relaxation, incumbent.best.schedule)

    def _suggest(self, worker: int, relaxation: "Relaxation", schedule: Schedule) -> None:
        """Neighbourhoods turn first to the trains that the relaxation runs, but the timetable runs otherwise or not."""
        trains, off = self._case.lowered.trains, {}
        for name, departure, _ in relaxation.suggestions():
            leaves = schedule.time_of(trains[name].number, trains[name].end("departure").operations)
            off[trains[name].number] = math.inf if leaves is None else abs(leaves - departure)
        furthest = sorted(off, key=off.__getitem__, reverse=True)
        self._cpsat.neighbourhoods(worker).suggest(furthest[: TIMETABLING.restart_trains])
