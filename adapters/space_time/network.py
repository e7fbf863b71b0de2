"""A space-time network, and paths through it. Time is counted in steps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

MAX_ARCS = 500_000
MAX_HELD_STEPS = 50_000_000


class Node(NamedTuple):
    """A place at a time.

    Attributes:
        place: One of the network's places.
        step: The time, in steps from 0 to the network's horizon.
    """

    place: str
    step: int

    def __str__(self) -> str:
        return f"{self.place} at step {self.step}"


class Hold(NamedTuple):
    """An arc's use of a resource.

    Attributes:
        resource: One of the keys of the network's `capacities`.
        start: The first step in which the resource is used.
        end: The first step in which it is free again. If that equals `start`, the train only passes.
    """

    resource: str
    start: int
    end: int


class Arc(NamedTuple):
    """A move or a wait that one train may make.

    Attributes:
        tail: The node that the arc leaves, or None for the train's source.
        head: The node that it enters, or None for the train's sink.
        cost: What taking the arc costs. It may be negative.
        holds: The resources that it uses, and when.
        lane: Trains on arcs with the same lane do not overtake each other.
    """

    tail: Node | None
    head: Node | None
    cost: Fraction = Fraction()
    holds: tuple[Hold, ...] = ()
    lane: str | None = None


@dataclass(frozen=True)
class Train:
    """A train, which takes one path from its source to its sink.

    Attributes:
        name: Its name, which is unique in the network.
        arcs: The arcs that it may take. A path names them by their positions here.
        optional: Whether it may be left out.
        cancel_cost: What leaving it out costs.
    """

    name: str
    arcs: tuple[Arc, ...]
    optional: bool = False
    cancel_cost: Fraction = Fraction()


@dataclass(frozen=True)
class Network:
    """Trains that share resources. Its nodes are every place at every step.

    Attributes:
        places: The names of the places.
        horizon: The last step.
        trains: The trains, each with arcs of its own.
        capacities: For each resource, how many trains may use it in one step.
        time_step: The seconds in a step.
        largest: Whether the cost is the largest over the arcs used and the trains left out, and at least zero, rather
            than their sum.
        ceiling: If given, the objective is a profit: this less the cost.
        notes: Remarks for the reader, such as whether the time step loses anything.
    """

    places: tuple[str, ...]
    horizon: int
    trains: tuple[Train, ...] = field(repr=False)
    capacities: Mapping[str, int] = field(default_factory=dict)
    time_step: int = 60
    largest: bool = False
    ceiling: Fraction | None = None
    notes: tuple[str, ...] = ()

    def objective(self, cost: Fraction) -> float:
        """The objective as it is reported: the cost, or the profit if there is a ceiling.

        Args:
            cost: What the paths cost.
        """
        return plain(cost if self.ceiling is None else self.ceiling - cost)


Paths = Mapping[str, tuple[int, ...] | None]
"""For each train, the numbers of its arcs from source to sink, or None if it does not run."""


def over_limit(arcs: int, held_steps: int) -> str | None:
    """What is too large about a network of this size, if anything is."""
    sizes = (arcs, MAX_ARCS, "arcs"), (held_steps, MAX_HELD_STEPS, "held steps")
    return next((f"{size:,} {what}, and the limit is {most:,}" for size, most, what in sizes if size > most), None)


def plain(number: Fraction) -> float:
    return int(number) if number.denominator == 1 else float(number)
