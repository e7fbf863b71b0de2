"""The problem that every engine reads. Times are whole seconds, from zero."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from cpmodels.core.schedule import Schedule, Violation


@dataclass(frozen=True, slots=True)
class Use:
    """An operation's use of a resource.

    Attributes:
        resource: The resource's name.
        release: Another train may take the resource so many seconds after the use ends.
        direction: Uses with the same direction may overlap instead, first in and first out.
        headway: A follower in the same direction keeps so many seconds behind, at entry and at exit.
        momentary: Whether the use ends as it begins, so that it only spaces the starts of operations.
    """

    resource: str
    release: int = 0
    direction: str | None = None
    headway: int = 0
    momentary: bool = False

    def follows(self, other: "Use") -> bool:
        """Whether the two uses may overlap.

        Args:
            other: Another train's use of the same resource.
        """
        return self.direction is not None and self.direction == other.direction


@dataclass(frozen=True, slots=True)
class Operation:
    """A step of one train. It ends when a successor starts.

    Attributes:
        successors: The positions, in the train's operations, of those that may come next.
        earliest: Its earliest start.
        latest: Its latest start, if it has one.
        min_duration: The least seconds that it lasts.
        max_duration: The most seconds that it lasts, if there is a limit.
        uses: The resources that it needs.
    """

    successors: tuple[int, ...] = ()
    earliest: int = 0
    latest: int | None = None
    min_duration: int = 0
    max_duration: int | None = None
    uses: tuple[Use, ...] = ()


@dataclass(frozen=True, slots=True)
class Train:
    """A train and all its routes.

    Attributes:
        operations: Its operations in topological order. A route leads from the first to the last, which never ends.
        name: What messages call it.
        optional: Whether it may be left out.
    """

    operations: tuple[Operation, ...]
    name: str = ""
    optional: bool = False


@dataclass(frozen=True, slots=True)
class Event:
    """The start of whichever of these parallel operations the train uses. It does not happen if it uses none.

    Attributes:
        train: The train's position in the problem.
        operations: The positions of operations of which no route has more than one.
    """

    train: int
    operations: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Link:
    """A least time between two events, which binds if both happen.

    Attributes:
        before: The event from which the lag counts.
        after: The event that comes at least `lag` seconds later.
        lag: The seconds. A negative lag states a greatest lag the other way round.
        name: What messages call it.
    """

    before: Event
    after: Event
    lag: int = 0
    name: str = ""

    @property
    def trains(self) -> tuple[int, ...]:
        """The numbers of the trains that it concerns."""
        return tuple(dict.fromkeys((self.before.train, self.after.train)))


@dataclass(frozen=True, slots=True)
class Choice:
    """At least one of two links holds.

    Attributes:
        first: One of the links.
        second: The other.
    """

    first: Link
    second: Link

    @property
    def trains(self) -> tuple[int, ...]:
        """The numbers of the trains that it concerns."""
        return tuple(dict.fromkeys(self.first.trains + self.second.trains))


@dataclass(frozen=True, slots=True)
class Echo:
    """Two events that both happen, a fixed time apart, or neither. So trains repeat.

    Attributes:
        before: The event from which the lag counts.
        after: The event that comes exactly `lag` seconds later.
        lag: The seconds between them.
    """

    before: Event
    after: Event
    lag: int = 0

    @property
    def trains(self) -> tuple[int, ...]:
        """The numbers of the trains that it concerns."""
        return tuple(dict.fromkeys((self.before.train, self.after.train)))


@dataclass(frozen=True, slots=True)
class TimeCost:
    """A cost on an event's time, or on its lag since another; nothing if either does not happen.

    Several add up to a piecewise-linear cost, and a `step` alone is a price on using the event's operations.

    Attributes:
        event: The event whose time counts.
        threshold: The time from which it is late.
        slope: The cost of each second after the threshold.
        step: A fixed cost, paid from the threshold on.
        early_slope: The cost of each second before the threshold.
        since: The event from which the time is measured; by default time zero.
    """

    event: Event
    threshold: int = 0
    slope: int = 0
    step: int = 0
    early_slope: int = 0
    since: Event | None = None

    @property
    def trains(self) -> tuple[int, ...]:
        """The numbers of the trains that it concerns."""
        return (self.event.train,) if self.since is None else Link(self.since, self.event).trains

    def at(self, time: int) -> int:
        """What it costs at one time.

        Args:
            time: The event's time, or its lag after `since` if that is given.
        """
        late = time - self.threshold
        return self.step + self.slope * late if late >= 0 else -self.early_slope * late


@dataclass(frozen=True, slots=True)
class LinkCost:
    """The price of breaking a link.

    Attributes:
        link: The link that may be broken.
        price: What that costs, by however much it is broken.
    """

    link: Link
    price: int

    @property
    def trains(self) -> tuple[int, ...]:
        """The numbers of the trains that it concerns."""
        return self.link.trains


@dataclass(frozen=True, slots=True)
class CancelCost:
    """The price of leaving out an optional train.

    Attributes:
        train: The train's position in the problem.
        price: What leaving it out costs.
    """

    train: int
    price: int

    @property
    def trains(self) -> tuple[int, ...]:
        """The numbers of the trains that it concerns."""
        return (self.train,)


Cost = TimeCost | LinkCost | CancelCost


@dataclass(frozen=True, slots=True)
class Level:
    """One objective to minimise.

    Attributes:
        costs: Its parts.
        largest: Whether its value is the largest of the costs, rather than their sum.
        tie_break: Whether a schedule can be called optimal with no proof on this level.
    """

    costs: tuple[Cost, ...] = ()
    largest: bool = False
    tie_break: bool = False

    def combine(self, amounts: Sequence[int]) -> int:
        """The level's value: the largest amount, or their sum.

        Args:
            amounts: What each of its costs comes to.
        """
        return max(amounts, default=0) if self.largest else sum(amounts)


class Custom(Protocol):
    """A constraint or cost outside the vocabulary. Its cost is never negative."""

    @property
    def name(self) -> str: ...

    @property
    def level(self) -> int:
        """The position of the level to which its cost adds. It costs nothing in a problem with fewer levels."""

    def post(self, model: Any) -> None:
        """State it on a `cpmodels.cpsat.model.Model`."""

    def violations(self, schedule: Schedule) -> Sequence[Violation]: ...

    def cost(self, schedule: Schedule) -> int: ...


@dataclass(frozen=True, slots=True)
class Problem:
    """Trains that compete for resources. Times are whole seconds, from zero.

    Attributes:
        trains: The trains. Events and costs name them by their positions here.
        levels: The objectives, which are minimised in order.
        links: The links that must hold.
        choices: The pairs of links of which one must hold.
        echoes: The events that repeat others.
        customs: The constraints and costs outside this vocabulary.
    """

    trains: tuple[Train, ...]
    levels: tuple[Level, ...] = (Level(),)
    links: tuple[Link, ...] = ()
    choices: tuple[Choice, ...] = ()
    echoes: tuple[Echo, ...] = ()
    customs: tuple[Custom, ...] = ()

    def label(self, train: int) -> str:
        """A train's name, for messages.

        Args:
            train: The train's number.
        """
        return self.trains[train].name or f"train {train}"

    def costs(self) -> Iterator[Cost]:
        """The costs of all levels."""
        return (cost for level in self.levels for cost in level.costs)

    def all_links(self) -> Iterator[Link]:
        """The hard links, those in choices and those with a price."""
        yield from self.links
        for choice in self.choices:
            yield from (choice.first, choice.second)
        yield from (cost.link for cost in self.costs() if isinstance(cost, LinkCost))
