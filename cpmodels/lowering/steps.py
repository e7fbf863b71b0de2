"""Times in whole steps, such as minutes.

If every limit of a problem is a multiple of the step, a valid schedule stays valid when all its times are rounded at
the same point of the step. So the engines need not know of the step: the limits are rounded first, and the times last.
"""

from collections.abc import Iterable
from dataclasses import replace

from cpmodels.core.objective import evaluate
from cpmodels.core.problem import Cost, Link, LinkCost, Operation, Problem
from cpmodels.core.schedule import Schedule
from cpmodels.lowering.lowered import Lowered
from cpmodels.railway.trips import rounded_up


def can_round(lowered: Lowered, step: int) -> bool:
    """Whether every start is bound to the step. Those at signals are not, nor are existing trains and closures."""
    requested = set()
    for own in lowered.trains.values():
        if not all(own.meanings[1:-1]):
            return False
        if own.trip.request:
            requested.add(own.trip.name)
    fixed = (op for train in lowered.problem.trains if train.name not in requested for op in train.operations)
    return not any(op.earliest % step for op in fixed)


def with_rounded_limits(problem: Problem, step: int) -> Problem:
    """It has the same schedules in whole steps."""

    def link(own: Link) -> Link:
        return replace(own, lag=rounded_up(own.lag, step))

    def costs(level: Iterable[Cost]) -> tuple[Cost, ...]:
        return tuple(replace(own, link=link(own.link)) if isinstance(own, LinkCost) else own for own in level)

    trains = (replace(own, operations=tuple(_rounded(op, step) for op in own.operations)) for own in problem.trains)
    levels = (replace(level, costs=costs(level.costs)) for level in problem.levels)
    return replace(problem, trains=tuple(trains), levels=tuple(levels), links=tuple(map(link, problem.links)))


def _rounded(op: Operation, step: int) -> Operation:
    earliest, least = rounded_up(op.earliest, step), rounded_up(op.min_duration, step)
    latest, most = (None if limit is None else limit - limit % step for limit in (op.latest, op.max_duration))
    if most is not None and most < least:  # an empty window says that it cannot be used
        latest, earliest, most = earliest, earliest + step, least
    uses = tuple(
        replace(use, release=rounded_up(use.release, step), headway=rounded_up(use.headway, step)) for use in op.uses
    )
    return Operation(op.successors, earliest, latest, least, most, uses)


def with_rounded_times(problem: Problem, schedule: Schedule, step: int) -> Schedule:
    """The best of all roundings. On average they cost as much as the schedule, if the costs bend only at steps."""
    shifts = sorted({0, *(-start.time % step for start in schedule.starts)})
    roundings = (
        Schedule(tuple(start._replace(time=(start.time + shift) // step * step) for start in schedule.starts))
        for shift in shifts
    )
    return min(roundings, key=lambda rounded: evaluate(problem, rounded))
