"""Who uses each resource when. The engines read schedules through this; the checker does not."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from cpmodels.core.problem import Problem, Use

Routes = Mapping[int, Mapping[int, int]]
"""For each train, the start time of each operation on its route, in route order."""


class TimedUse(NamedTuple):
    enters: int
    leaves: float
    train: int
    operation: int
    ended_by: int | None  # the operation whose start ends the use
    use: Use

    def room_for(self, second: "TimedUse") -> float:
        """How many seconds `second` could come earlier behind this use. Negative if it is too early already."""
        if self.use.follows(second.use):
            return min(second.enters - self.enters, second.leaves - self.leaves) - self.use.headway
        return second.enters - self.leaves - self.use.release


def queues(problem: Problem, routes: Routes) -> dict[str, list[TimedUse]]:
    """The uses on each resource, in order of entry."""
    timed_uses = defaultdict(list)
    for train, route in routes.items():
        operations = problem.trains[train].operations
        leaves, ended_by = math.inf, None
        for operation, time in reversed(list(route.items())):
            for use in operations[operation].uses:
                end, ender = (time, operation) if use.momentary else (leaves, ended_by)
                timed_uses[use.resource].append(TimedUse(time, end, train, operation, ender, use))
            leaves, ended_by = time, operation
    for queue in timed_uses.values():
        queue.sort(key=lambda timed: timed[:4])
    return timed_uses


def encounters(timed_uses: Mapping[str, list[TimedUse]], margin: int = 0) -> Iterator[tuple[TimedUse, TimedUse]]:
    """Pairs of uses by different trains that overlap, touch, or come within `margin` of it."""
    for queue in timed_uses.values():
        for position, first in enumerate(queue):
            until = first.leaves + max(first.use.release, first.use.headway) + margin
            for later in range(position + 1, len(queue)):
                second = queue[later]
                if second.enters > until:
                    break
                if second.train != first.train:
                    yield first, second
