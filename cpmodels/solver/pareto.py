"""Runs the exact sweep of a front, and beside it the engines: to tidy its points, and to find some if it stalls."""

import math
import random
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from cpmodels.core.checker import judge
from cpmodels.core.clock import Clock
from cpmodels.core.incumbent import Best, Incumbent
from cpmodels.core.objective import shortfall
from cpmodels.core.options import Engine
from cpmodels.core.problem import Link, LinkCost, Problem, TimeCost
from cpmodels.core.schedule import Schedule
from cpmodels.core.simulation import simulate
from cpmodels.cpsat.pareto.archive import DELAY, LATENESS, LOST, PENALTY, Archive, place, retimed
from cpmodels.cpsat.pareto.sweep import Sweep
from cpmodels.cpsat.scope import ProblemIndex
from cpmodels.search.support import beyond_search
from cpmodels.solver.budget import Budget
from cpmodels.solver.dispatching import DispatchingPortfolio
from cpmodels.solver.parameters import FRONT
from cpmodels.solver.workers import POLL_S, run_workers


class FrontSearch:
    """The problem has the levels of `pareto.archive`. `on_settled` gets each schedule that will not be tidied again.

    Settling a point at the end takes about `settling_s`, so the search ends so much sooner for each that is open.
    """

    def __init__(
        self, problem: Problem, budget: Budget, on_settled: Callable[[Best], object], settling_s: float = 0
    ) -> None:
        self._settling_s = settling_s
        self._clock, self._problem, self._workers = Clock(budget.remaining, within=budget), problem, budget.workers
        self._on_settled, self._index = on_settled, ProblemIndex(problem)
        self._small = len(self._problem.trains) <= FRONT.small_trains
        self._engine: Engine = "cpsat" if self._small else budget.engine
        self._links = [cost.link for cost in self._problem.levels[LOST].costs if isinstance(cost, LinkCost)]
        self._ends: list[list[Link]] = []
        self._settled: set[tuple[int, ...]] = set()
        self._random = random.Random(budget.seed)
        self.archive = Archive(self._problem)
        self.sweep = Sweep(self._index, self.archive, self._clock, budget.seed)

    def run(self, start: Best | None, keepable: list[Link], on_progress: Callable[[], object]) -> None:
        """Return when the front is complete and tidy, at the limit, or when stopped."""
        self._ends = [[], keepable]
        duties = dict(enumerate([self._take_turns] if self._workers == 1 else [self._sweep_on, self._help_on]))
        preparations = [partial(self._prepare, start, keepable)]

        def step(worker: int) -> None:
            if worker not in duties:
                return time.sleep(POLL_S)
            duties[worker]()
            del duties[worker]

        def supervise() -> bool:
            while preparations:
                preparations.pop()()
            on_progress()
            return bool(duties) and not self._is_time_to_settle()

        run_workers(self._clock, len(duties), step, supervise)
        self._clock.halt()
        while waiting := self._unsettled(self.archive.points):
            self._settle(waiting[0])

    def _is_time_to_settle(self) -> bool:
        needed = self._settling_s * len(self._unsettled(self.archive.points))
        return self._clock.remaining < min(needed, FRONT.most_settling * self._clock.time_limit)

    def _prepare(self, start: Best | None, keepable: list[Link]) -> None:
        if start:
            self.archive.offer(start.schedule)
        if keepable and (schedule := self._simulated(self._keeping(keepable))):
            self.archive.offer(schedule)
        if self._engine == "auto" and not self._clock.finished:
            from cpmodels.search.kernels.compiling import load_entries

            load_entries(self._clock)

    def _sweep_on(self) -> None:
        while not self._clock.finished and not self.sweep.done:
            self.sweep.step(math.inf)

    def _help_on(self) -> None:
        while not self._clock.finished:
            done = self.sweep.done
            if not self._help():
                if done:
                    return
                time.sleep(POLL_S)

    def _take_turns(self) -> None:
        clock, sweep, turn = self._clock, self.sweep, FRONT.stalled_s
        while not clock.finished and not sweep.done:
            until, proven = clock.elapsed + turn, len(sweep.proven)
            while not clock.finished and not sweep.done and clock.elapsed < until and len(sweep.proven) == proven:
                sweep.step(turn)
            turn *= 1 if len(sweep.proven) > proven else 2
            if not clock.finished:
                self._help()
        self._help_on()

    def _help(self) -> bool:
        """Do one piece of side work, if there is any."""
        sweep = self.sweep
        if waiting := self._unsettled(point for point in self.archive.points if place(point) in sweep.proven):
            self._settle(waiting[0])
        elif not sweep.complete and self._clock.elapsed > sweep.gained_at + FRONT.stalled_s:
            self._scout()
        else:
            return False
        return True

    def _unsettled(self, points: Iterable[Best]) -> list[Best]:
        return [point for point in points if point.values not in self._settled]

    def _settle(self, found: Best) -> None:
        schedule, earliest = (found.schedule, False) if self._clock.finished else self._polished(found)
        found = found if schedule is found.schedule else self.archive.offer(schedule)
        if not earliest:
            found = self.archive.offer(retimed(self._index, found))
        self._on_settled(found)
        self._settled.add(found.values)

    def _polished(self, found: Best) -> tuple[Schedule, bool]:
        """Improve the tie-breaks, with no more delay and the same connections. True if no needless wait is left."""
        levels = self._problem.levels
        problem = _within(self._keeping(self._kept(found)), found.values[DELAY])
        problem = replace(problem, levels=(levels[PENALTY], *levels[LATENESS:]))
        engine = "search" if self._engine == "auto" and not beyond_search(problem) else self._engine
        if engine == "search" and not levels[PENALTY].costs:  # it would come to tie-breaks only after a slow restart
            problem = replace(problem, levels=tuple(replace(level, tie_break=False) for level in levels[LATENESS:]))
        better = self._solve(problem, found.schedule, engine, FRONT.small_polish_s if self._small else FRONT.polish_s)
        assert better is not None, "a schedule fits its own caps"
        return better, engine == "search" and better is not found.schedule  # the search's times are the earliest

    def _scout(self) -> None:
        """Lower the delay for one set of connections: none, all, then those of a point, often with one more."""
        open_points = [point for point in self.archive.points if place(point) not in self.sweep.proven]
        if self._ends or not open_points:
            links = self._ends.pop(0) if self._ends else []
        else:
            links = self._kept(self._random.choice(open_points))
            dropped = [link for link in self._links if link not in links]
            links += self._random.sample(dropped, min(len(dropped), self._random.randrange(3)))
        problem = replace(self._keeping(links), levels=(self._problem.levels[DELAY],))
        fitting = (p.schedule for p in self.archive.points if not any(shortfall(p.schedule, link) for link in links))
        seconds = FRONT.scout_s if self.archive.points else max(FRONT.scout_s, self._clock.elapsed)
        if schedule := self._solve(problem, next(fitting, None) or self._simulated(problem), self._engine, seconds):
            self.archive.offer(schedule)

    def _kept(self, found: Best) -> list[Link]:
        return [link for link in self._links if not shortfall(found.schedule, link)]

    def _keeping(self, links: list[Link]) -> Problem:
        return replace(self._problem, links=(*self._problem.links, *links))

    def _simulated(self, problem: Problem) -> Schedule | None:
        schedule = simulate(problem, (), FRONT.simulation_s, FRONT.most_undone)
        return schedule if schedule is not None and judge(problem, schedule).valid else None

    def _solve(self, problem: Problem, start: Schedule | None, engine: Engine, seconds: float) -> Schedule | None:
        incumbent = Incumbent(problem, min(seconds, self._clock.remaining), within=self._clock)
        if start is not None:
            incumbent.offer(start)
        if not incumbent.finished:
            DispatchingPortfolio(incumbent, engine, max(1, self._workers - 1), self._random.randrange(2**22)).run()
        return incumbent.best.schedule if incumbent.best else None


def _within(problem: Problem, cap: int) -> Problem:
    """The problem with a latest time on each event, such that no delay is above `cap`."""
    operations = [list(train.operations) for train in problem.trains]
    for cost in problem.levels[DELAY].costs:
        assert isinstance(cost, TimeCost)
        for op in cost.event.operations if cost.slope else ():
            operation, latest = operations[cost.event.train][op], cost.threshold + cap // cost.slope
            if operation.latest is None or latest < operation.latest:
                operations[cost.event.train][op] = replace(operation, latest=latest)
    trains = (replace(train, operations=tuple(own)) for train, own in zip(problem.trains, operations, strict=True))
    return replace(problem, trains=tuple(trains))
