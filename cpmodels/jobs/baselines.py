"""What two simple ways of dispatching would give."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from cpmodels.core.checker import judge
from cpmodels.core.incumbent import Best
from cpmodels.core.problem import Link
from cpmodels.core.simulation import simulate
from cpmodels.jobs.case import Case
from cpmodels.schema.network import Line
from cpmodels.schema.occupation import Stay, assign_tracks, stays_by_place
from cpmodels.schema.runs import Runs

BASELINES = PLANNED_ORDER, FIRST_COME = "planned order kept", "first come first served"


def baseline(case: Case, name: str, seconds: float) -> Best | None:
    """None if it ends in deadlock, breaks a requirement, or takes longer than `seconds` to work out."""
    schedule = simulate(case.problem, _planned_orders(case) if name == PLANNED_ORDER else (), seconds)
    verdict = judge(case.problem, schedule) if schedule else None
    return Best(schedule, verdict.values) if schedule and verdict and verdict.valid else None


def _planned_orders(case: Case) -> Iterator[Link]:
    """On each track of each section, trains enter in the order of the plan in force."""
    situation, trains = case.situation, case.lowered.trains
    stays = stays_by_place(Runs({name: [replace(p) for p in run] for name, run in situation.in_force.items()}))
    assign_tracks(stays.values(), None)
    for queue in (queue for place, queue in stays.items() if isinstance(place, Line)):
        by_track: dict[str | None, list[Stay]] = defaultdict(list)
        for stay in queue:
            past = situation.happened.get(stay.passage.visit)
            if past is None or past.departure is None:
                by_track[stay.track].append(stay)
        for pair in (pair for ordered in by_track.values() for pair in pairwise(ordered)):
            before, after = (trains[stay.train].event(stay.passage.visit, "departure") for stay in pair)
            yield Link(before, after)
