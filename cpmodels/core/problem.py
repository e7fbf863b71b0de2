"""The problem that every engine reads. Times are whole seconds, from zero."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from cpmodels.core.schedule import Schedule, Violation


@dataclass(frozen=True, slots=True)
class Use:
    """An operation's use of a resource.

    Another train may take the resource `release` seconds after the use ends. Uses with the same `direction` may
    overlap instead: first in, first out, and the leader's `headway` apart at entry and at exit. A `momentary` use
    ends as it begins, so it only spaces the starts of operations.
    """

    resource: str
    release: int = 0
    direction: str | None = None
    headway: int = 0
    momentary: bool = False

    def follows(self, other: "Use") -> bool:
        """Whether the two uses may overlap."""
        return self.direction is not None and self.direction == other.direction


@dataclass(frozen=True, slots=True)
class Operation:
    """A step of one train. It starts between `earliest` and `latest`, and ends when a successor starts."""

    successors: tuple[int, ...] = ()
    earliest: int = 0
    latest: int | None = None
    min_duration: int = 0
    max_duration: int | None = None
    uses: tuple[Use, ...] = ()


@dataclass(frozen=True, slots=True)
class Train:
    """Operations in topological order. A route leads from the first to the last, which never ends."""

    operations: tuple[Operation, ...]
    name: str = ""
    optional: bool = False


@dataclass(frozen=True, slots=True)
class Event:
    """The start of whichever of these parallel operations the train uses. It does not happen if it uses none."""

    train: int
    operations: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Link:
    """`after` is at least `lag` seconds after `before`, if both happen. A negative lag states a greatest lag."""

    before: Event
    after: Event
    lag: int = 0
    name: str = ""

    @property
    def trains(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys((self.before.train, self.after.train)))


@dataclass(frozen=True, slots=True)
class Choice:
    """At least one of two links holds."""

    first: Link
    second: Link

    @property
    def trains(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(self.first.trains + self.second.trains))


@dataclass(frozen=True, slots=True)
class Echo:
    """Both events happen or neither, and `after` is exactly `lag` seconds after `before`. So trains repeat."""

    before: Event
    after: Event
    lag: int = 0

    @property
    def trains(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys((self.before.train, self.after.train)))


@dataclass(frozen=True, slots=True)
class TimeCost:
    """A cost on an event's time, or on the lag `since` another event; nothing if either does not happen.

    From `threshold` on it is `step` plus `slope` per second; before it, `early_slope` per second. Several add up to
    a piecewise-linear cost, and a `step` alone is a price on using the event's operations.
    """

    event: Event
    threshold: int = 0
    slope: int = 0
    step: int = 0
    early_slope: int = 0
    since: Event | None = None

    @property
    def trains(self) -> tuple[int, ...]:
        return (self.event.train,) if self.since is None else Link(self.since, self.event).trains

    def at(self, time: int) -> int:
        late = time - self.threshold
        return self.step + self.slope * late if late >= 0 else -self.early_slope * late


@dataclass(frozen=True, slots=True)
class LinkCost:
    """The price of breaking a link."""

    link: Link
    price: int

    @property
    def trains(self) -> tuple[int, ...]:
        return self.link.trains


@dataclass(frozen=True, slots=True)
class CancelCost:
    """The price of leaving out an optional train."""

    train: int
    price: int

    @property
    def trains(self) -> tuple[int, ...]:
        return (self.train,)


Cost = TimeCost | LinkCost | CancelCost


@dataclass(frozen=True, slots=True)
class Level:
    """One objective to minimise: the sum of its costs, or the largest. A `tie_break` level needs no proof."""

    costs: tuple[Cost, ...] = ()
    largest: bool = False
    tie_break: bool = False

    def combine(self, amounts: Sequence[int]) -> int:
        return max(amounts, default=0) if self.largest else sum(amounts)


class Custom(Protocol):
    """A constraint or cost outside the vocabulary. Its cost is never negative, and adds to the first level."""

    @property
    def name(self) -> str: ...

    def post(self, model: Any) -> None:
        """State it on a `cpmodels.cpsat.model.Model`."""

    def violations(self, schedule: Schedule) -> Sequence[Violation]: ...

    def cost(self, schedule: Schedule) -> int: ...


@dataclass(frozen=True, slots=True)
class Problem:
    """Trains that compete for resources. `levels` are minimised in order."""

    trains: tuple[Train, ...]
    levels: tuple[Level, ...] = (Level(),)
    links: tuple[Link, ...] = ()
    choices: tuple[Choice, ...] = ()
    echoes: tuple[Echo, ...] = ()
    customs: tuple[Custom, ...] = ()

    def label(self, train: int) -> str:
        return self.trains[train].name or f"train {train}"

    def costs(self) -> Iterator[Cost]:
        return (cost for level in self.levels for cost in level.costs)

    def all_links(self) -> Iterator[Link]:
        """The hard links, those in choices and those with a price."""
        yield from self.links
        for choice in self.choices:
            yield from (choice.first, choice.second)
        yield from (cost.link for cost in self.costs() if isinstance(cost, LinkCost))
