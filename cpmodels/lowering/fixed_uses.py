"""What trains with fixed times and tracks occupy, for fitting another between them."""

import math
from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise

from cpmodels.core.problem import Train
from cpmodels.core.single_train import FixedUse, Gaps
from cpmodels.core.windows import Windows, own_windows
from cpmodels.lowering.lowered import Lowered
from cpmodels.railway.runs import FAR
from cpmodels.railway.trips import Trip, Visit
from cpmodels.schema.cells import EventKind


def gaps_between_fixed_uses(lowered: Lowered, free: Collection[tuple[Visit, EventKind]]) -> tuple[Gaps, Gaps]:
    """The gaps that are surely free, and those that might be. `free` names the occupations that can change track.

    The two differ there, and within blocks, where a train with time to spare can be earlier or later.
    """
    most: dict[str, list[FixedUse]] = defaultdict(list)
    least: dict[str, list[FixedUse]] = defaultdict(list)
    trains, wandering = list(lowered.trains.values()), {visit for visit, kind in free if kind == "departure"}
    for number, train in enumerate(lowered.problem.trains):
        own = trains[number] if number < len(trains) else None
        # What a fast train claims ahead depends on its next track too.
        unsure = bool(own and own.trip.two_clear_blocks and wandering.intersection(own.trip.visits))
        rerouted = bool(own and _may_change_routes(own.trip, free))
        windows, certain = own_windows(train, FAR), True
        route = _route(train, windows)
        # A train ends as soon as it can, and what its last operation holds is held for good.
        times = [*(windows[op] for op in route[:-1]), *((windows[op][0],) * 2 for op in route[-1:] if windows)]
        for op, (begins, ends) in zip(route, pairwise([*times, (FAR, FAR)]), strict=False):
            if own and (meaning := own.meanings[op]):
                certain = not unsure and (meaning.visit, meaning.kind) not in free
            for use in train.operations[op].uses:
                early, late = zip(begins, begins if use.momentary else ends, strict=True)
                most[use.resource].append(FixedUse(late, early, use))
                if not rerouted if use.momentary else certain:
                    least[use.resource].append(FixedUse(early, late, use))
    for queue in (*most.values(), *least.values()):
        queue.sort(key=lambda fixed: sum(fixed.from_behind) + sum(fixed.from_ahead))
    return Gaps(most), Gaps(least)


def _may_change_routes(trip: Trip, free: Collection[tuple[Visit, EventKind]]) -> bool:
    """What a movement locks depends on the station's track and on the section's."""
    return any(
        (leg.origin, "departure") in free or (end, "arrival") in free
        for leg in (leg for visit in trip.visits for leg in visit.legs)
        for end in (leg.origin, leg.target)
        if end.place.routes
    )


def _route(train: Train, windows: Windows) -> list[int]:
    """Of the ways to keep these times, the one with the shortest running times, as the checker takes it."""
    came_from = {0: 0}
    for op, (_, latest) in windows.items():
        operation = train.operations[op]
        longest = math.inf if operation.max_duration is None else operation.max_duration
        for successor in operation.successors if op in came_from else ():
            if successor in windows and windows[successor][0] <= latest + longest:
                came_from.setdefault(successor, op)
    route = [max(came_from)]
    while route[-1]:
        route.append(came_from[route[-1]])
    return route[::-1]
