"""What a job decides: times and tracks for every train."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

from cpmodels.schema.cells import EventKind, clock
from cpmodels.schema.faults import suggestion


@dataclass(frozen=True)
class Call:
    """A train at a station. Times are seconds after the first midnight; `section_track` leads to the next station."""

    train: str
    station: str
    arrival: int | None
    departure: int | None
    track: str | None = None
    section_track: str | None = None
    planned_stop: bool = field(default=False, compare=False)

    @property
    def stops(self) -> bool:
        """Whether the train stands here, as planned or not."""
        return self.planned_stop or self.arrival != self.departure

    def time(self, kind: EventKind) -> int | None:
        return self.arrival if kind == "arrival" else self.departure


class Timetable:
    """Calls, train by train, each train's in the order in which it makes them."""

    def __init__(self, calls: Iterable[Call]) -> None:
        grouped: dict[str, list[Call]] = {}
        for call in calls:
            grouped.setdefault(call.train, []).append(call)
        self._trains = {train: tuple(own) for train, own in grouped.items()}

    @property
    def trains(self) -> Mapping[str, tuple[Call, ...]]:
        return MappingProxyType(self._trains)

    def call(self, train: str, station: str, visit: int = 1) -> Call:
        if train not in self._trains:
            raise KeyError(f"no train {train!r} runs{suggestion(train, self._trains)}")
        matches = [call for call in self._trains[train] if call.station == station]
        if not 1 <= visit <= len(matches):
            raise KeyError(f"{train} does not come to {station!r}" + f" {visit} times" * (visit != 1))
        return matches[visit - 1]

    def arrival(self, train: str, station: str, visit: int = 1) -> int:
        return self._time(self.call(train, station, visit), "arrival")

    def departure(self, train: str, station: str, visit: int = 1) -> int:
        return self._time(self.call(train, station, visit), "departure")

    @staticmethod
    def _time(call: Call, kind: EventKind) -> int:
        if (time := call.time(kind)) is None:
            raise KeyError(f"{call.train} has no {kind} at {call.station}")
        return time

    def __iter__(self) -> Iterator[Call]:
        return (call for calls in self._trains.values() for call in calls)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Timetable) and self._trains == other._trains

    def __repr__(self) -> str:
        return f"Timetable({len(self._trains)} trains)"


@dataclass(frozen=True)
class Conflict:
    """Something that a timetable must not do: where, from when, for how many seconds, and with which trains."""

    message: str
    trains: tuple[str, ...] = ()
    place: str | None = None
    time: int | None = None
    seconds: int | None = None
    rule: str = "custom"

    def __str__(self) -> str:
        where = " ".join(filter(None, [None if self.time is None else clock(self.time), self.place]))
        return f"{where}: {self.message}" if where else self.message
