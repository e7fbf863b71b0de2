"""Finds the schedule of one re-plan: the warm start, and what gains enough over it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from cpmodels.core.checker import judge
from cpmodels.core.clock import Clock
from cpmodels.core.incumbent import Best
from cpmodels.core.result import Status
from cpmodels.core.schedule import Schedule
from cpmodels.core.simulation import simulate
from cpmodels.evaluation.circulation import changes_to_the_past
from cpmodels.live.case import GivenUp, LiveCase
from cpmodels.live.local_search import LocalSearch
from cpmodels.live.parameters import LIVE
from cpmodels.live.pins import pinned_legs
from cpmodels.rules.case import Case
from cpmodels.solver.budget import Budget

_MOST_UNDONE = 2000  # A simulated start may take back so many moves.
_CONSTRUCTIONS = 3  # So often the search tries to build a start of its own.


class Found(NamedTuple):
    """A schedule that the core checker has passed. `price` is that of its changes, in the problem's units."""

    case: LiveCase
    best: Best
    price: int
    given_up: GivenUp

    @property
    def value(self) -> float:
        return self.case.in_units(self.best.values[0] + self.price) or 0


class Replanner:
    def __init__(self, case: LiveCase, budget: Budget, time_limit: float, work_limit: float | None) -> None:
        self._time_limit = time_limit
        self._case, self._budget, self._work_limit = case, budget, work_limit
        self.status: Status = "unknown"
        """Why there is no plan, if there is none."""
        self.explored = False
        self.bound: float = 0
        """What no plan with these pins can beat."""

    def run(self, explore_above: float) -> Found | None:
        """Other circulations are tried if that in force costs more than this, or has no plan."""
        case = _as_pinned(self._case)
        search = LocalSearch(case, self._clock(1))
        self._keep_time_to_finish()
        warm = search.start() if case.problem.trains else Schedule(())
        if warm and search.suffices and not case.has_choices and (found := self._searched(case, search)):
            return found
        start = self._start(case, search, warm)
        found = start and self._found(case, search, start)
        if case.has_choices and (not found or found.value > explore_above or case.unmet_pins):
            self.explored = not self._budget.interrupted
            if (other := self._other_circulation(case, start)) and (not found or other[1].value < found.value):
                search, found = other
        if not found and (start := self._in_overtime(case)):
            found = self._found(case, search, start)
        return self._improved(search, found) if found else None

    def _keep_time_to_finish(self) -> None:
        """Even where setting up and finishing take all the time, the search gets a little."""
        budget = self._budget
        ends = max(
            self._time_limit - budget.elapsed * LIVE.finishing, budget.elapsed + self._time_limit * LIVE.least_share
        )
        budget.keep_back(budget.time_limit - ends)

    def _clock(self, share: float) -> Clock:
        work = None if self._work_limit is None else self._work_limit * share
        return Clock(math.inf, work_limit=work, within=self._budget)

    def _searched(self, case: LiveCase, search: LocalSearch) -> Found | None:
        if not search.found:
            return None
        search.improve(self._budget.workers)
        best = _checked(case, search.best())
        return best and self._found(case, search, best)

    def _start(self, case: LiveCase, search: LocalSearch, warm: Schedule | None = None) -> Best | None:
        def starts() -> Iterator[Schedule | None]:
            yield warm or (search.start() if case.problem.trains else Schedule(()))
            yield simulate(case.problem, most_undone=_MOST_UNDONE)
            for _ in range(_CONSTRUCTIONS):
                if search.searcher.construct():
                    yield search.searcher.to_schedule(search.searcher.ticks)

        return next(filter(None, (_checked(case, schedule) for schedule in starts())), None)

    def _in_overtime(self, case: LiveCase) -> Best | None:
        """All engines, until the first schedule."""
        budget = Budget(
            max(LIVE.overtime_s, self._budget.remaining), stop=self._budget.stop, workers=self._budget.workers
        )
        incumbent = budget.incumbent(case.problem, work_limit=self._work_limit and LIVE.overtime_s)
        incumbent.on_improve = lambda _: incumbent.halt()
        self.status = budget.solve(incumbent).status
        self._budget.culprits = budget.culprits
        return incumbent.best

    def _found(self, case: LiveCase, search: LocalSearch, best: Best) -> Found:
        ticks = search.searcher.to_ticks(best.schedule)
        return Found(case, best, search.steadiness.price(ticks), search.steadiness.given_up(ticks))

    def _improved(self, search: LocalSearch, start: Found) -> Found:
        case, problem = start.case, start.case.problem
        if self._budget.finished or not problem.trains:
            return start
        if search.suffices and search.start_from(start.best.schedule):
            found = self._searched(case, search)
        else:
            incumbent = self._budget.incumbent(problem, work_limit=self._work_limit)
            self._budget.solve(incumbent, start.best.schedule)
            self.bound = 0 if case.has_choices else case.in_units(incumbent.bounds[0]) or 0
            found = incumbent.best and self._found(case, search, incumbent.best)
        return min(found or start, start, key=lambda own: (own.value, own.price, own.best.values[1:]))

    def _other_circulation(self, case: LiveCase, start: Best | None) -> tuple[LocalSearch, Found] | None:
        from cpmodels.solver.circulation_search import CirculationSearch

        def warm_start(other: Case) -> Best | None:
            assert isinstance(other, LiveCase)
            return self._start(other, LocalSearch(other, budget))

        seconds = self._budget.remaining * LIVE.circulation_share
        budget = Budget(seconds, stop=self._budget.stop, workers=self._budget.workers, seed=self._budget.seed)
        work = self._work_limit and self._work_limit * LIVE.circulation_share
        best, result, _ = CirculationSearch(case, budget, work, warm_start).run(start.schedule if start else None)
        assert isinstance(best, LiveCase)
        if not (checked := _checked(best, result.schedule)):
            return None
        search = LocalSearch(best, self._clock(1 - LIVE.circulation_share))
        # The engines know no threshold for orders and tracks, so the warm start may be the steadier.
        starts = [self._found(best, search, own) for own in (self._start(best, search), checked) if own]
        return search, min(starts, key=lambda own: own.value)


def _checked(case: Case, schedule: Schedule | None) -> Best | None:
    verdict = judge(case.problem, schedule) if schedule else None
    return Best(schedule, verdict.values) if schedule and verdict and verdict.valid else None


def _as_pinned(case: LiveCase) -> LiveCase:
    """The case under the circulation nearest to that in force which keeps the pins on cancellations."""
    if not (unmet := case.unmet_pins):
        return case
    railway, left = case.situation.railway, case.situation.legs_left
    fleet, in_force, options = railway.fleet, railway.circulation, [case]
    past = frozenset(pair for pair in in_force.reassigned if pair[0].step < left.get(pair[0].train, 0))
    gone = frozenset(stop for stop in in_force.unrun if stop.step < left.get(stop.train, 0))
    for unrun in (in_force.unrun, gone):
        for pin in case.commitments.pins:
            unrun = unrun - pinned_legs(fleet, pin) if pin.rejected else unrun | pinned_legs(fleet, pin)
        circulation = fleet.settled(unrun | fleet.cancelled, kept=past)
        worked = all(part.start in fleet.excused for part in fleet.without_unit(circulation))
        if worked and not any(changes_to_the_past(in_force, circulation, left)):
            options.append(case.with_circulation(circulation))
    return min(options, key=lambda own: len(own.unmet_pins) if own is not case else len(unmet))
