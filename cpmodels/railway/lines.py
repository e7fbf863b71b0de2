"""The lines of a periodic timetable, with every default filled in."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from cpmodels.railway.trips import Trip, Visit
from cpmodels.schema.cells import EventKind
from cpmodels.schema.tables import Connection, LineRow, LineTime, Spacing

Aim = Literal["journey-time", "units", "change"]
BACK = " back"
"""After a line's name, it names the way back."""


class Span(NamedTuple):
    """A run or a dwell: the seconds that it may take, and what each second weighs for one train."""

    least: int
    most: int
    weight: float


@dataclass(eq=False)
class Direction:
    """One direction of a line. Its events count from 0, the first departure, so the arrivals are the odd ones."""

    row: LineRow
    trip: Trip
    every: int
    trains: list[str]
    """Those of one period."""
    spans: list[Span]
    """From each event to the next."""
    times: dict[int, LineTime] = field(default_factory=dict)
    """The draft, by event."""
    opposite: "Direction | None" = None

    @property
    def name(self) -> str:
        return self.trip.name

    @property
    def last(self) -> int:
        """The final arrival."""
        return len(self.spans)

    def visit(self, event: int) -> Visit:
        return self.trip.planned[(event + 1) // 2]

    def describe(self, event: int) -> str:
        return f"the {kind_of(event)} of {self.name} at {self.visit(event).station}"

    def mirrored(self) -> list[int]:
        """The events that the other direction must mirror, if the line is symmetric."""
        images = self.opposite.times if self.opposite else {}
        spared = {event for event, row in self.times.items() if row.asymmetric}
        spared |= {self.last - event for event, row in images.items() if row.asymmetric}
        return [event for event in range(self.last + 1) if event not in spared]

    def ranges(self, period: int) -> Iterator[tuple[int, int, int]]:
        """Each event that must stay within a range, with the range's beginning and its length."""
        for event, row in self.times.items():
            if row.earliest_s is not None and row.latest_s is not None:
                length = row.latest_s - row.earliest_s
                yield event, row.earliest_s, length % period if length < 0 else length

    def draft(self) -> list[int] | None:
        """The first train's times by the draft, or by the mirror image of the other direction's."""
        given = {event: row.time_s for event, row in self.times.items()}
        if not given and self.opposite and (axis := self.row.symmetry_s) is not None:
            given = {self.last - event: 2 * axis - row.time_s for event, row in self.opposite.times.items()}
        if not given:
            return None
        durations, events = [span.least for span in self.spans], sorted(given)
        for begin, end in pairwise(events):
            self._stretch(durations, begin, end, given[end] - given[begin])
        first = (given[events[0]] - sum(durations[: events[0]])) % self.every
        return list(accumulate(durations, initial=first))

    def _stretch(self, durations: list[int], begin: int, end: int, minutes_apart: int) -> None:
        """Make the spans between two drafted events fit them. Stops take up slack before runs do."""
        least, most = sum(durations[begin:end]), sum(span.most for span in self.spans[begin:end])
        extra = (minutes_apart - least) % self.every
        if self.every - extra < min(least + extra - most, least + 1):  # rather too short than far too long
            extra -= self.every
        for number in sorted(range(begin, end), key=lambda number: kind_of(number) == "departure"):
            share = max(-durations[number], min(extra, self.spans[number].most - durations[number]))
            durations[number], extra = durations[number] + share, extra - share
        durations[begin] += extra


def kind_of(event: int) -> EventKind:
    return "arrival" if event % 2 else "departure"


class Turn(NamedTuple):
    """The unit of each train of one direction goes on as the first train of another that it can reach."""

    before: Direction
    after: Direction
    least: int
    most: int | None
    stabled: bool

    def __str__(self) -> str:
        return f"the turnaround from {self.before.name} to {self.after.name} at {self.after.visit(0).station}"

    def seconds(self, arrival: int, departure: int) -> int:
        return self.least + (departure - arrival - self.least) % self.after.every


class Relation(NamedTuple):
    """Two events of different directions. The gaps between their trains repeat after `cycle`."""

    before: Direction
    before_event: int
    after: Direction
    after_event: int

    @property
    def cycle(self) -> int:
        return math.gcd(self.before.every, self.after.every)


class Transfer(NamedTuple):
    events: Relation
    row: Connection

    @property
    def weight(self) -> float:
        return 1 if self.row.weight is None else self.row.weight

    def __str__(self) -> str:
        return f"the connection from {self.row.from_train} to {self.row.to_train} at {self.row.station}"


class Interval(NamedTuple):
    """How long after a train of one direction the next of another comes."""

    events: Relation
    row: Spacing
    least: int
    most: int

    def __str__(self) -> str:
        return f"the spacing of {self.row.first_line} and {self.row.second_line} at {self.row.station}"


@dataclass(eq=False)
class LinePlan:
    period: int
    step: int
    directions: dict[str, Direction] = field(default_factory=dict)
    turns: list[Turn] = field(default_factory=list)
    transfers: list[Transfer] = field(default_factory=list)
    intervals: list[Interval] = field(default_factory=list)

    def without(self, gone: Collection[Direction]) -> "LinePlan":
        def stays(pair: Turn | Relation) -> bool:
            return pair.before not in gone and pair.after not in gone

        return replace(
            self,
            directions={name: own for name, own in self.directions.items() if own not in gone},
            turns=list(filter(stays, self.turns)),
            transfers=[own for own in self.transfers if stays(own.events)],
            intervals=[own for own in self.intervals if stays(own.events)],
        )

    def circuits(self) -> Iterator[list[Direction]]:
        """The directions that share their units, in the order in which a unit works them."""
        following = {turn.before: turn.after for turn in self.turns}
        fed, seen = set(following.values()), set[Direction]()
        for first in sorted(self.directions.values(), key=fed.__contains__):
            circuit: list[Direction] = []
            direction: Direction | None = first
            while direction and direction not in seen:
                seen.add(direction)
                circuit.append(direction)
                direction = following.get(direction)
            if circuit:
                yield circuit

    def longest_turn(self, turn: Turn) -> int:
        """A unit that keeps its track must have left it when the same train comes in the next period."""
        end, limits = turn.before.visit(turn.before.last), [turn.least + turn.after.every - 1]
        if turn.most is not None:
            limits.append(turn.most)
        if end.place.tracks and not turn.stabled:
            limits.append(self.period - max(end.clearance, end.place.clearance))
        return min(limits)
