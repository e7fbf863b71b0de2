"""What two simple ways of dispatching would give."""

import math
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

from cpmodels.core.checker import judge
from cpmodels.core.incumbent import Best
from cpmodels.core.problem import Link
from cpmodels.core.simulation import simulate
from cpmodels.evaluation.conflicts import assign_tracks
from cpmodels.evaluation.occupation import Occupation, occupations_by_place
from cpmodels.railway.network import Section
from cpmodels.railway.runs import Runs
from cpmodels.rules.case import Case

_QUICK_UNDOS = 400
PLANNED_ORDER, FIRST_COME = "planned order kept", "first come first served"


class Baselines:
    """One is tried at once, as a start for the engines. The rest is worked out beside them, after the first plan."""

    def __init__(self, case: Case, time_limit: float, repeatable: bool = False) -> None:
        self._case, self._seconds = case, time_limit if repeatable else min(max(time_limit / 10, 1), 6)
        self._most_undone = _QUICK_UNDOS if repeatable else math.inf
        name = FIRST_COME if case.previous is None else PLANNED_ORDER
        self.start = _baseline(case, name, self._seconds, _QUICK_UNDOS)
        self._found: dict[str, Best | None] = {name: self.start} if self.start else {}
        self._rest: Future[None] | None = None

    def work_out_the_rest(self) -> Future[None]:
        if self._rest is None:
            thread = ThreadPoolExecutor(1)
            self._rest = thread.submit(self._work)
            thread.shutdown(wait=False)
        return self._rest

    def _work(self) -> None:
        for name in {FIRST_COME, PLANNED_ORDER} - self._found.keys():
            self._found[name] = _baseline(self._case, name, self._seconds, self._most_undone)

    def results(self) -> dict[str, Best | None]:
        self.work_out_the_rest().result()
        return {name: self._found[name] for name in (PLANNED_ORDER, FIRST_COME)}


def _baseline(case: Case, name: str, seconds: float, most_undone: float = math.inf) -> Best | None:
    """None if it ends in deadlock, breaks a requirement, or takes too long to work out."""
    schedule = simulate(case.problem, _planned_orders(case) if name == PLANNED_ORDER else (), seconds, most_undone)
    verdict = judge(case.problem, schedule) if schedule else None
    return Best(schedule, verdict.values) if schedule and verdict and verdict.valid else None


def _planned_orders(case: Case) -> Iterator[Link]:
    """On each track of each section, trains enter in the order of the plan in force."""
    situation, trains = case.situation, case.lowered.trains
    occupations = occupations_by_place(
        Runs({name: [replace(p) for p in run] for name, run in situation.in_force.items()})
    )
    assign_tracks(occupations.values(), None)
    for queue in (queue for place, queue in occupations.items() if isinstance(place, Section)):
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
