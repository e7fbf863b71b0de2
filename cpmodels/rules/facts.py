"""What a rule can ask of a timetable. Each variable that `RailModel` hands out stands for one such fact."""

from typing import Literal, NamedTuple

from cpmodels.core.problem import Event
from cpmodels.lowering.lowered import Lowered
from cpmodels.lowering.operation_graph import Meaning
from cpmodels.railway.runs import Passage
from cpmodels.railway.trips import Leg, Trip, Visit
from cpmodels.schema.cells import EventKind, clock

LAST_TIME = 10**8
"""No time in a rule is later. It is over three years, and still fits every solver's integers."""


def has_event(trip: Trip, visit: Visit, kind: EventKind) -> bool:
    """On a detour nothing is planned, yet the train arrives and leaves."""
    return visit.planned(kind) is not None or visit not in trip.planned


class Fact(NamedTuple):
    """The time of an event; or whether a train comes to a visit, stands there for a second or more, or has a track."""

    what: Literal["time", "comes", "stands", "track"]
    trip: Trip
    visit: Visit
    kind: EventKind
    track: str | None = None
    leg: Leg | None = None  # the only one whose track is meant

    @classmethod
    def coming(cls, trip: Trip, visit: Visit) -> "Fact":
        return cls("comes", trip, visit, "departure" if visit.legs else "arrival")

    @property
    def is_certain(self) -> bool:
        """Whether the train comes here in every plan."""
        trip = self.trip
        return not trip.optional and (len(trip.visits) == len(trip.planned) or self.ends_every_route)

    @property
    def ends_every_route(self) -> bool:
        return self.visit in (self.trip.planned[0], self.trip.planned[-1])

    def value(self, passage: Passage | None) -> int | None:
        """In a timetable, given the train's passage at this visit. A time is None if it does not come there."""
        if passage is None:
            return None if self.what == "time" else 0
        if self.what == "time":
            return passage.time(self.kind)
        if self.what == "stands":
            return int(passage.arrival != passage.departure)
        used = passage.track if self.kind == "arrival" else passage.section_track
        return int(self.what == "comes" or (used == self.track and self.leg in (None, passage.leg)))

    def event(self, lowered: Lowered) -> Event:
        """The operations whose start is this time, or whose use is this coming or this track."""
        own = lowered.trains[self.trip.name]
        operations = own.event(self.visit, self.kind).operations
        return Event(own.number, tuple(op for op in operations if self.fits(own.meanings[op])))

    def fits(self, meaning: Meaning | None) -> bool:
        return meaning is not None and self.track in (None, meaning.track) and self.leg in (None, meaning.leg)

    def in_words(self, value: int) -> str:
        train, station = self.trip.train, self.visit.station
        if self.what == "time":
            return f"{train} {'reaches' if self.kind == 'arrival' else 'leaves'} {station} at {clock(value)}"
        if self.what == "comes" and self.ends_every_route:
            return f"{train} {'runs' if value else 'does not run'}"
        if self.what == "comes":
            return f"{train} {'comes' if value else 'does not come'} to {station}"
        if self.what == "stands":
            return f"{train} {'stops' if value else 'does not stop'} at {station}"
        where = "at" if self.kind == "arrival" else "after"
        return f"{train} {'uses' if value else 'does not use'} track {self.track} {where} {station}"
