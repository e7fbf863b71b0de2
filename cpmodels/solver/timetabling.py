"""Runs timetabling's engines side by side: the search, CP-SAT on a few trains at a time, prices, and proof.

Where the search cannot express the problem, paths are booked one by one instead.
"""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import count, cycle
from typing import TYPE_CHECKING, Literal, get_args

from cpmodels.core.incumbent import Incumbent
from cpmodels.core.problem import Operation, Problem, Train
from cpmodels.core.result import Progress, Result
from cpmodels.core.schedule import Schedule
from cpmodels.core.simulation import simulate
from cpmodels.core.validation import validate
from cpmodels.cpsat.driver import Driver
from cpmodels.cpsat.first_solution import FirstSolution
from cpmodels.cpsat.lns import LargeNeighbourhoodSearch, Shape
from cpmodels.cpsat.proof import Prover
from cpmodels.cpsat.scope import ProblemIndex
from cpmodels.lowering.track_sides import keeping_to_one_side
from cpmodels.rules.timetabling_case import TimetablingCase
from cpmodels.search.support import beyond_search
from cpmodels.solver.path_book import PathBook
from cpmodels.solver.workers import POLL_S, run_workers

if TYPE_CHECKING:
    from cpmodels.lagrangian.relaxation import Relaxation
    from cpmodels.search.timetabler import Timetabler

_Kind = Literal["start", "search", "prices", "paths", "windows", "proof"]
_SHAPE = Shape(shifts=(900, 3600, 3600), sliding=3, seconds=1.5, most_free=3.5)
_STALLED, _EPISODE_TRAINS, _EPISODE_PATIENCE = 4, 8, 3
_FEW = 8  # requests, for which a proof is likely
_PRICES_SHARE = 0.3  # against the windows of one worker; twice that in a large timetable, where prices settle slowly


class Planner:
    """Without `compiled` it leaves numba unloaded. With no `pricing` it only improves. It runs once."""

    def __init__(self, case: TimetablingCase, workers: int, seed: int, compiled: bool, pricing: bool) -> None:
        self._case, self._workers, self._seed, self._pricing = case, workers, seed % 2**32, compiled and pricing
        self._few = len(case.scenario.requests) <= _FEW
        self._large = len(case.scenario.requests) > 5 * _FEW
        worth_loading = compiled and not self._few and (pricing or not self._large)
        self._searching = worth_loading and not beyond_search(case.problem, choosing_departures=True)
        self._searchers: list[Timetabler] = []
        self._windows: dict[int, LargeNeighbourhoodSearch] = {}
        self._books: dict[int, PathBook] = {}
        self._episodes = count(self._seed)
        self.relaxation: Relaxation | None = None
        self._busy: set[_Kind] = set()
        self._spent: dict[_Kind, float] = dict.fromkeys(get_args(_Kind), 0.0)
        self._gains: dict[_Kind, float] = {"paths": math.inf, "windows": math.inf}  # lately, per second
        self._suggested = False
        self._lock = threading.Lock()

    def run(
        self,
        time_limit: float,
        on_progress: Callable[[Progress], object],
        problem: Problem | None = None,
        initial: Schedule | None = None,
    ) -> Result:
        """`problem` is the case's, or a narrower one with the same trains."""
        self._incumbent = incumbent = Incumbent(problem or self._case.problem, time_limit)
        validate(incumbent.problem)
        self._index, self._driver = ProblemIndex(incumbent.problem), Driver(incumbent, self._seed)
        self._plain = not (self._few or initial or incumbent.problem.customs)
        self._first_solution, self._prover = (
            FirstSolution(self._index, self._driver, bare=True),
            Prover(self._index, self._driver),
        )
        if incumbent.offer(start := initial or Schedule(())).valid and not (self._searching and self._large):
            self._fill(start)
        incumbent.draft = None
        if self._searching:
            self._prepare_search()
        polls = count()

        def supervise() -> bool:
            if (
                (next(polls) or not self._searching) and self._pricing and self.relaxation is None
            ):  # the search starts first
                self._prepare_prices()
            on_progress(incumbent.progress())
            return True

        run_workers(incumbent, self._workers, self._work, supervise)
        for searcher in self._searchers[:1]:
            searcher.flush()
        if self.relaxation and incumbent.best and not incumbent.interrupted and not self._spent["prices"]:
            self._price(0)
        return incumbent.result()

    @cached_property
    def _narrow(self) -> ProblemIndex:
        return (
            ProblemIndex(keeping_to_one_side(self._case.lowered, self._index.problem)) if self._plain else self._index
        )

    @cached_property
    def _book(self) -> PathBook:
        return PathBook(self._case.lowered, self._narrow.problem, self._seed)

    def _windows_of(self, worker: int) -> LargeNeighbourhoodSearch:
        if worker not in self._windows:
            driver = replace(self._driver, seed=self._seed * 1000 + worker)
            self._windows[worker] = LargeNeighbourhoodSearch(self._index, driver, _SHAPE, self._narrow)
        return self._windows[worker]

    def _prepare_search(self) -> None:
        from cpmodels.search.kernels.compiling import load_entries
        from cpmodels.search.shared_best import SharedBest
        from cpmodels.search.timetabler import Timetabler, requests_to_arrays

        load_entries(self._incumbent.off_the_clock)
        shared_best = SharedBest(self._incumbent, partial(requests_to_arrays, wishes=self._case.wished_departures()))
        self._searchers = [Timetabler(shared_best, self._seed * 1000 + worker) for worker in range(self._workers)]

    def _prepare_prices(self) -> None:
        from cpmodels.lagrangian.relaxation import Relaxation, load

        load(self._incumbent.off_the_clock)
        self.relaxation = Relaxation(self._case.lowered)

    def _fill(self, schedule: Schedule) -> None:
        self._book.load(schedule)
        self._book.fill(lambda: not self._incumbent.finished)
        self._incumbent.offer(self._book.schedule())

    def _work(self, worker: int) -> None:
        incumbent = self._incumbent
        with self._lock:
            if (kind := self._choose(worker)) and kind not in ("search", "windows"):
                self._busy.add(kind)
        if kind is None:
            return time.sleep(POLL_S)
        began, before = incumbent.elapsed, incumbent.best
        if kind == "start":
            self._start()
        elif kind == "search":
            self._searchers[worker].step(0.5)
        elif kind == "prices":
            self._price(worker)
        elif kind == "paths":
            self._ruin_and_recreate()
        elif kind == "proof":
            self._prover.step(min(3.0, incumbent.time_limit / 10))
        elif self._windows_have_stalled(worker):
            self._episode(worker)
        else:
            self._windows_of(worker).step(0.1)
        with self._lock:
            self._busy.discard(kind)
            self._spent[kind] += (took := incumbent.elapsed - began)
            if kind in self._gains and before and incumbent.best:
                rate = (before.values[0] - incumbent.best.values[0]) / max(took, 1e-3)
                self._gains[kind] = rate if self._gains[kind] == math.inf else (2 * self._gains[kind] + rate) / 3
        return None

    def _windows_have_stalled(self, worker: int) -> bool:
        in_time = self._incumbent.remaining > 2 * _SHAPE.seconds
        return (
            not self._searching
            and in_time
            and self._windows_of(worker).failures >= _STALLED
            and bool(self._book.movable)
        )

    def _choose(self, worker: int) -> _Kind | None:
        incumbent = self._incumbent
        if self._searching and worker == 0 and (self._workers > 1 or not self._spent["search"]):
            return "search"
        weights: dict[_Kind, float] = {}
        if self.relaxation and not self.relaxation.converged:
            weights["prices"] = _PRICES_SHARE / self._workers * (1 + self._large)
        if incumbent.best is None:
            weights |= {"start": 1, "search": self._searching}
        elif self._searching:
            gain = self._gains["windows"] * incumbent.elapsed > incumbent.best.values[0] / 1000
            settled = self._spent["search"] > incumbent.time_limit / 4
            weights |= {
                "search": 1,
                "windows": settled * (0.3 if gain else 0.03),
                "proof": 0.03 * (settled and not self._large),
            }
        else:
            gap = incumbent.best.values[0] - incumbent.bounds[0]
            stalled = max(self._gains.values()) * incumbent.elapsed < gap / 1000
            weights |= {"windows": 1, "proof": 3 if self._few else 0.02 * stalled}
            # Windows are solved exactly, but in a large timetable many more single paths can be tried in that time.
            if self._large and not incumbent.problem.customs and "start" not in self._busy:
                weights["paths"] = 1 if self._gains["paths"] > self._gains["windows"] / 2 else 0.1
        kinds = [kind for kind, weight in weights.items() if weight and kind not in self._busy]
        return min(kinds, key=lambda kind: (self._spent[kind] + 0.3) / weights[kind], default=None)

    def _start(self) -> None:
        """The trains that must run, and then whatever fits around them."""
        incumbent = self._incumbent
        if not self._spent["start"] and (existing := self._existing_trains()):
            self._fill(existing)
            incumbent.draft = None
        self._first_solution.step(min(3.0, incumbent.time_limit / 10))
        if incumbent.best and not incumbent.finished:
            self._fill(incumbent.best.schedule)

    def _episode(self, worker: int) -> None:
        """Windows stall where only many changes at once would gain. So plan a part of the day anew, on the side."""
        incumbent, base, seed = self._incumbent, self._incumbent.best, next(self._episodes)
        assert base is not None
        if worker not in self._books:
            self._books[worker] = PathBook(self._case.lowered, self._narrow.problem, seed)
        book, trial = self._books[worker], Incumbent(incumbent.problem, incumbent.remaining - _SHAPE.seconds)
        book.load(base.schedule)
        trains = book.start_afresh(_EPISODE_TRAINS)
        self._windows[worker].failures -= 1
        if not trial.offer(book.schedule()).valid:
            return
        incumbent.on_stop.add(trial.stop)
        windows = LargeNeighbourhoodSearch(self._index, Driver(trial, seed), _SHAPE, self._narrow)
        for train in cycle(trains[::-1]):
            if trial.finished or windows.failures >= _EPISODE_PATIENCE:
                break
            windows.around(train)
        incumbent.on_stop.discard(trial.stop)
        assert trial.best is not None
        incumbent.offer_changes(trial.best.schedule, base)

    def _existing_trains(self) -> Schedule | None:
        """Those with fixed times, closures among them, without any request."""
        problem, trips = self._incumbent.problem, self._case.lowered.trains.values()
        requested = {
            other for own in trips if own.trip.request for other in self._index.alike.get(own.number, [own.number])
        }
        trains = tuple(Train((Operation(),)) if n in requested else train for n, train in enumerate(problem.trains))
        schedule = simulate(Problem(trains), (), self._incumbent.remaining / 4, math.inf)
        return schedule and schedule.with_trains(requested, Schedule(()))

    def _ruin_and_recreate(self) -> None:
        incumbent, book = self._incumbent, self._book
        base, until = incumbent.best, incumbent.elapsed + 2
        assert base is not None
        book.load(base.schedule)
        while incumbent.elapsed < until and not incumbent.finished:
            book.ruin_and_recreate()
        incumbent.offer_changes(book.schedule(), base)

    def _price(self, worker: int) -> None:
        incumbent, relaxation, case = self._incumbent, self.relaxation, self._case
        assert relaxation is not None
        relaxation.step(0.5, case.in_units(incumbent.best.values[0]) if incumbent.best else None)
        if case.lowered.exact:  # or else the engines' costs are rounded down, and may lie below the true bound
            incumbent.raise_bound(0, math.ceil((case.ceiling - Fraction(relaxation.bound)) * case.lowered.scale - 1e-6))
        if (
            not self._suggested
            and incumbent.best
            and (relaxation.converged or incumbent.elapsed > incumbent.time_limit / 4)
        ):
            self._suggested = True
            self._start_windows_from_prices(worker, relaxation, incumbent.best.schedule)

    def _start_windows_from_prices(self, worker: int, relaxation: "Relaxation", schedule: Schedule) -> None:
        """The windows turn first to the trains that the prices would run, but the timetable runs otherwise or not."""
        trains, off = self._case.lowered.trains, {}
        for name, departure, _ in relaxation.suggestions():
            leaves = schedule.time_of(trains[name].number, trains[name].end("departure").operations)
            off[trains[name].number] = math.inf if leaves is None else abs(leaves - departure)
        self._windows_of(worker).suggest(sorted(off, key=off.__getitem__, reverse=True)[:_FEW])
