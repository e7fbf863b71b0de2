"""An answer to a problem, and what can be wrong with one."""

import heapq
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple


class Start(NamedTuple):
    """A train starts an operation, and so ends its previous one.

    Attributes:
        time: The second in which it does.
        train: The train's position in the problem.
        operation: The operation's position in the train.
    """

    time: int
    train: int
    operation: int


@dataclass(frozen=True)
class Schedule:
    """When each train starts each operation of its route.

    Attributes:
        starts: Every start, in order. The order counts within a second too: a resource is left before it is taken.
    """

    starts: tuple[Start, ...]

    @cached_property
    def routes(self) -> dict[int, dict[int, int]]:
        """For each train that runs, the start time of each operation on its route, in route order."""
        routes: dict[int, dict[int, int]] = {}
        for time, train, operation in self.starts:
            routes.setdefault(train, {})[operation] = time
        return routes

    def with_trains(self, trains: Collection[int], source: "Schedule") -> "Schedule":
        """A copy in which these trains run as they do in `source`.

        Args:
            trains: The trains' numbers.
            source: Another schedule of the same problem.
        """
        kept = [start for start in self.starts if start.train not in trains]
        taken = [start for start in source.starts if start.train in trains]
        return Schedule(tuple(heapq.merge(kept, taken, key=lambda start: start.time)))

    def time_of(self, train: int, operations: Iterable[int]) -> int | None:
        """When the train starts one of these operations, or None if it uses none.

        Args:
            train: The train's number.
            operations: The numbers of some of its parallel operations.
        """
        route = self.routes.get(train, {})
        for operation in operations:
            if operation in route:
                return route[operation]
        return None


@dataclass(frozen=True)
class Violation:
    """A broken rule.

    Attributes:
        rule: A short name for the kind of fault, such as `headway`.
        message: The fault in words.
        trains: The positions of the trains that it concerns.
        resource: The resource that it concerns, if any.
        time: When it happens, if at any one time.
    """

    rule: str
    message: str
    trains: tuple[int, ...] = ()
    resource: str | None = None
    time: int | None = None

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"
