"""A space-time network, and paths through it. Time is counted in steps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

MAX_ARCS = 500_000
MAX_HELD_STEPS = 50_000_000


class Node(NamedTuple):
    place: str
    step: int

    def __str__(self) -> str:
        return f"{self.place} at step {self.step}"


class Hold(NamedTuple):
    """A resource is held from step `start` until just before `end`. If they are equal, the train only passes."""

    resource: str
    start: int
    end: int


class Arc(NamedTuple):
    """A `tail` of None is the train's source, and a `head` of None its sink. Trains in a `lane` do not overtake."""

    tail: Node | None
    head: Node | None
    cost: Fraction = Fraction()
    holds: tuple[Hold, ...] = ()
    lane: str | None = None


@dataclass(frozen=True)
class Train:
    name: str
    arcs: tuple[Arc, ...]
    optional: bool = False
    cancel_cost: Fraction = Fraction()


@dataclass(frozen=True)
class Network:
    """Its nodes are every place at every step from 0 to `horizon`.

    The cost is the sum over the arcs used and the trains left out, or the `largest` of those, at least zero. With a
    `ceiling` the objective is a profit: the ceiling less the cost.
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
        return plain(cost if self.ceiling is None else self.ceiling - cost)


Paths = Mapping[str, tuple[int, ...] | None]
"""For each train, the numbers of its arcs from source to sink, or None if it does not run."""


def over_limit(arcs: int, held_steps: int) -> str | None:
    """What is too large about a network of this size, if anything is."""
    sizes = (arcs, MAX_ARCS, "arcs"), (held_steps, MAX_HELD_STEPS, "held steps")
    return next((f"{size:,} {what}, and the limit is {most:,}" for size, most, what in sizes if size > most), None)


def plain(number: Fraction) -> float:
    return int(number) if number.denominator == 1 else float(number)
