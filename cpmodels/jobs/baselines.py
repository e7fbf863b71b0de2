"""What two simple ways of dispatching would give."""

import math
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from cpmodels.core.checker import judge
from cpmodels.core.clock import Clock
from cpmodels.core.incumbent import Best
from cpmodels.core.objective import shortfall
from cpmodels.core.problem import Link
from cpmodels.core.schedule import Schedule
from cpmodels.core.simulation import simulate
from cpmodels.evaluation.checker import judge_runs
from cpmodels.evaluation.conflicts import have_no_way_round
from cpmodels.evaluation.occupation import Occupation, occupations_by_place
from cpmodels.evaluation.track_search import Occupations, choose_tracks
from cpmodels.lowering.schedules import schedule_of
from cpmodels.railway.network import Section
from cpmodels.railway.runs import Runs, matching_runs
from cpmodels.results.lateness import final_lateness, latest_parts
from cpmodels.results.plan import FIRST_COME, PLANNED_ORDER
from cpmodels.rules.case import Case

_QUICK_UNDOS = 400
_FEW_OPERATIONS = 2000  # So small a problem is simulated in no time, and so even after the limit.


class Baselines:
    """One is tried at once, as a start for the engines. The rest is worked out beside them, after the first plan.

    If the plan in force is still valid, it is a start at any limit, and the plainest way to keep its own order.
    """

    def __init__(self, case: Case, time_limit: float, repeatable: bool = False, clock: Clock | None = None) -> None:
        if not time_limit:  # the baselines are all that is asked for
            time_limit, repeatable, clock = math.inf, True, Clock(math.inf, stop=clock.stop if clock else None)
        self._case, self._seconds = case, time_limit if repeatable else min(max(time_limit / 10, 1), 6)
        self._most_undone, self._clock = _QUICK_UNDOS if repeatable else math.inf, clock or Clock(math.inf)
        self._in_force = _in_force(case)
        self._found: dict[str, Best | None] = {}
        self._rest: Future[None] | None = None
        if not self._in_force or self._in_force.values[0]:
            name = FIRST_COME if case.previous is None else PLANNED_ORDER
            if first := self._simulated(name, time_limit, _QUICK_UNDOS):
                self._found[name] = first
        self.start = _better(self._in_force, *self._found.values())

    def work_out_the_rest(self) -> Future[None]:
        if self._rest is None:
            thread = ThreadPoolExecutor(1)
            self._rest = thread.submit(self._work)
            thread.shutdown(wait=False)
        return self._rest

    def _work(self) -> None:
        if (in_force := self._in_force) and not any(shortfall(in_force.schedule, o) for o in self._orders):
            known = self._found.get(PLANNED_ORDER)
            if not known and in_force.values[0]:
                known = self._simulated(PLANNED_ORDER, self._seconds, self._most_undone)
            self._found[PLANNED_ORDER] = _better(in_force, known)
        for name in sorted({FIRST_COME, PLANNED_ORDER} - self._found.keys()):
            self._found[name] = self._simulated(name, self._seconds, self._most_undone)

    def results(self) -> dict[str, Best | None]:
        self.work_out_the_rest().result()
        return {name: self._found[name] for name in (PLANNED_ORDER, FIRST_COME)}

    def late_in_planned_order(self) -> tuple[int, ...] | None:
        """The seconds by which each late train would end late."""
        if (found := self.results()[PLANNED_ORDER]) is None:
            return None
        runs = matching_runs(self._case.situation.railway, self._case.lowered.lift(found.schedule))
        return tuple(map(final_lateness, latest_parts(runs)))

    @cached_property
    def _orders(self) -> list[Link]:
        return list(_planned_orders(self._case))

    def _simulated(self, name: str, seconds: float, most_undone: float) -> Best | None:
        """None if it ends in deadlock, breaks a requirement, or takes too long to work out."""
        case = self._case
        if (
            not self._clock.seconds_left
            and sum(len(train.operations) for train in case.problem.trains) > _FEW_OPERATIONS
        ):
            return None
        orders = self._orders if name == PLANNED_ORDER else ()
        return _checked(case, simulate(case.problem, orders, min(seconds, self._clock.seconds_left), most_undone))


def _better(*candidates: Best | None) -> Best | None:
    return min(filter(None, candidates), key=lambda candidate: candidate.values, default=None)


def _checked(case: Case, schedule: Schedule | None) -> Best | None:
    verdict = judge(case.problem, schedule) if schedule else None
    return Best(schedule, verdict.values) if schedule and verdict and verdict.valid else None


def _in_force(case: Case) -> Best | None:
    """The plan in force with the delays applied, if that has no conflict."""
    runs = case.situation.expected()
    if have_no_way_round(occupations_by_place(runs), case.situation.now):
        return None
    if judge_runs(case.situation, runs, all_or_none=True):
        return None
    return _checked(case, schedule_of(case.lowered, runs))


def _planned_orders(case: Case) -> Iterator[Link]:
    """On each track of each section, trains enter in the order of the plan in force."""
    situation, trains = case.situation, case.lowered.trains
    runs = Runs({name: [replace(p) for p in run] for name, run in situation.in_force.items()})
    occupations: Occupations = {p: queue for p, queue in occupations_by_place(runs).items() if isinstance(p, Section)}
    choose_tracks(runs, occupations, None)
    for queue in occupations.values():
        by_track: dict[str | None, list[Occupation]] = defaultdict(list)
        for occupation in queue:
            past = situation.happened.get(occupation.passage.visit)
            if past is None or past.departure is None:
                by_track[occupation.track].append(occupation)
        for pair in (pair for ordered in by_track.values() for pair in pairwise(ordered)):
            before, after = (
                trains[occupation.train].event(occupation.passage.visit, "departure") for occupation in pair
            )
            yield Link(before, after)
