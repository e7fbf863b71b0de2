"""Lets a request with no best time leave as late as it can, behind other trains if need be.

The search cannot see that tie-break, and the other engines may have had no time for it.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from cpmodels.core.checker import judge
from cpmodels.core.objective import evaluate, event_time
from cpmodels.core.problem import Problem, Train
from cpmodels.core.queues import queues
from cpmodels.core.schedule import Schedule, Start
from cpmodels.core.single_train import FixedUse, Gaps, best_path
from cpmodels.core.zones import Soonest
from cpmodels.lowering.trains import LoweredTrain
from cpmodels.railway.runs import FAR
from cpmodels.rules.insertion_case import InsertionCase


def with_late_departures(case: InsertionCase, schedule: Schedule) -> Schedule:
    """Each such request that loses time is fitted in afresh between all other trains, the last to leave first."""
    problem, standing = case.problem, []
    for train in case.lowered.trains.values():
        if train.trip.request and train.trip.request.best is None and train.number in schedule.routes:
            leaves, arrives = (event_time(schedule, train.end(kind)) or 0 for kind in ("departure", "arrival"))
            if arrives - leaves > train.trip.travel_time:
                standing.append((leaves, arrives, train))
    values, real = evaluate(problem, schedule) if standing else (), sum(not level.tie_break for level in problem.levels)
    for leaves, arrives, train in sorted(standing, key=lambda item: -item[0]):
        wish = Soonest(arrives - train.trip.travel_time, arrives, arrives - leaves - 1)
        if path := best_path(
            _pinned(problem, schedule, train, arrives), _gaps(problem, schedule, train), wish, arrives
        ):
            verdict = judge(problem, changed := _with_route(problem, schedule, train.number, path.route))
            if verdict.valid and verdict.values[:real] == values[:real]:
                schedule = changed
    return schedule


def _pinned(problem: Problem, schedule: Schedule, train: LoweredTrain, arrives: int) -> Train:
    """The train with its arrival, and its links to the other trains, as windows."""
    windows = [(train.end("arrival"), arrives, arrives)]
    for link in (link for link in problem.links if train.number in link.trains and len(link.trains) == 2):
        if link.after.train == train.number and (time := event_time(schedule, link.before)) is not None:
            windows.append((link.after, time + link.lag, FAR))
        elif link.before.train == train.number and (time := event_time(schedule, link.after)) is not None:
            windows.append((link.before, 0, time - link.lag))
    operations = list(train.train.operations)
    for op, first, last in ((op, first, last) for event, first, last in windows for op in event.operations):
        own = operations[op]
        latest = last if own.latest is None else min(own.latest, last)
        operations[op] = replace(own, earliest=max(own.earliest, first), latest=latest)
    return replace(train.train, operations=tuple(operations))


def _gaps(problem: Problem, schedule: Schedule, train: LoweredTrain) -> Gaps:
    others = {number: route for number, route in schedule.routes.items() if number != train.number}
    fixed = {
        resource: [FixedUse(times := (timed.enters, int(min(timed.leaves, FAR))), times, timed.use) for timed in queue]
        for resource, queue in queues(problem, others).items()
    }
    return Gaps(fixed, lazy=True)


def _with_route(problem: Problem, schedule: Schedule, train: int, route: Mapping[int, int]) -> Schedule:
    """Within a second, each new start comes just after the last that frees something for it."""
    starts, place = [start for start in schedule.starts if start.train != train], 0
    ended = {(number, op): before for number, own in schedule.routes.items() for before, op in pairwise(own)}
    for op, time in route.items():
        needed = {use.resource for use in problem.trains[train].operations[op].uses}
        place = max(place, bisect_left(starts, time, key=lambda start: start.time))
        for behind in range(place, bisect_right(starts, time, key=lambda start: start.time)):
            _, other, begun = starts[behind]
            freed = problem.trains[other].operations[ended.get((other, begun), begun)].uses
            place = behind + 1 if any(use.resource in needed for use in freed) else place
        starts.insert(place, Start(time, train, op))
        place += 1
    return Schedule(tuple(starts))
