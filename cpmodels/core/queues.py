"""Who holds each resource when. The engines read schedules through this; the checker does not."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from cpmodels.core.problem import Problem, Use

Routes = Mapping[int, Mapping[int, int]]
"""For each train, the start time of each operation on its route, in route order."""


class Hold(NamedTuple):
    enters: int
    leaves: float
    train: int
    operation: int
    ended_by: int | None  # the operation whose start ends the hold
    use: Use

    def room_for(self, second: "Hold") -> float:
        """How many seconds `second` could come earlier behind this hold. Negative if it is too early already."""
        if self.use.follows(second.use):
            return min(second.enters - self.enters, second.leaves - self.leaves) - self.use.headway
        return second.enters - self.leaves - self.use.release


def queues(problem: Problem, routes: Routes) -> dict[str, list[Hold]]:
    """The holds on each resource, in order of entry."""
    holds = defaultdict(list)
    for train, route in routes.items():
        operations = problem.trains[train].operations
        leaves, ended_by = math.inf, None
        for operation, time in reversed(list(route.items())):
            for use in operations[operation].uses:
                end, ender = (time, operation) if use.momentary else (leaves, ended_by)
                holds[use.resource].append(Hold(time, end, train, operation, ender, use))
            leaves, ended_by = time, operation
    for queue in holds.values():
        queue.sort(key=lambda hold: hold[:4])
    return holds


def encounters(holds: Mapping[str, list[Hold]], margin: int = 0) -> Iterator[tuple[Hold, Hold]]:
    """Pairs of holds by different trains that overlap, touch, or come within `margin` of it."""
    for queue in holds.values():
        for position, first in enumerate(queue):
            until = first.leaves + max(first.use.release, first.use.headway) + margin
            for later in range(position + 1, len(queue)):
                second = queue[later]
                if second.enters > until:
                    break
                if second.train != first.train:
                    yield first, second
