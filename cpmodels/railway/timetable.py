"""What a job decides: times and tracks for every train."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

from cpmodels.schema.cells import EventKind, clock
from cpmodels.schema.faults import suggestion


@dataclass(frozen=True)
class Call:
    """A train at a station, where it stops or passes. Times are seconds after the first midnight.

    Attributes:
        train: The train's name.
        station: The station's name.
        arrival: When it arrives. This is `None` where it starts, unless it takes a track there before it leaves.
        departure: When it leaves. This is `None` where it ends, unless it keeps a track there for a time. A train
            that loses its middle ends and starts twice.
        track: Its track in the station, or `None` if none is given.
        section_track: Its track on the section to the next station, or `None` if none is given.
        planned_stop: Whether the scenario plans a stop here. It plays no part when calls are compared.
        unit: The unit that works the train here, on a day with turnarounds or cancellations. It is named after the
            first train that the timetable gives it, and plays no part when calls are compared.
    """

    train: str
    station: str
    arrival: int | None
    departure: int | None
    track: str | None = None
    section_track: str | None = None
    planned_stop: bool = field(default=False, compare=False)
    unit: str | None = field(default=None, compare=False)

    @property
    def stops(self) -> bool:
        """Whether the train stands here, as planned or not."""
        return self.planned_stop or self.arrival != self.departure

    def time(self, kind: EventKind) -> int | None:
        """Return the time of the arrival or of the departure.

        Args:
            kind: Either `"arrival"` or `"departure"`.

        Returns:
            Seconds after the first midnight, or `None` if the call has no such event.
        """
        return self.arrival if kind == "arrival" else self.departure


class Timetable:
    """The times and tracks of every train.

    Iterating over it gives the calls, train by train. Two timetables are equal if their calls are.

    Args:
        calls: The calls. Trains may be mixed, but each train's calls must be in the order in which it makes them.
    """

    def __init__(self, calls: Iterable[Call]) -> None:
        grouped: dict[str, list[Call]] = {}
        for call in calls:
            grouped.setdefault(call.train, []).append(call)
        self._trains = {train: tuple(own) for train, own in grouped.items()}

    @property
    def trains(self) -> Mapping[str, tuple[Call, ...]]:
        """A read-only mapping from each train's name to its calls, in the order in which it makes them."""
        return MappingProxyType(self._trains)

    def call(self, train: str, station: str, visit: int = 1) -> Call:
        """Look up a train's call at a station.

        Args:
            train: The train's name.
            station: The station's name.
            visit: Which call is meant, counting from 1, if the train comes there more than once.

        Returns:
            The call, with its times and tracks.

        Raises:
            KeyError: The train does not run, or does not come to the station that often.
        """
        if train not in self._trains:
            raise KeyError(f"no train {train!r} runs{suggestion(train, self._trains)}")
        matches = [call for call in self._trains[train] if call.station == station]
        if not 1 <= visit <= len(matches):
            raise KeyError(f"{train} does not come to {station!r}" + ("" if visit == 1 else f" {visit} times"))
        return matches[visit - 1]

    def arrival(self, train: str, station: str, visit: int = 1) -> int:
        """Look up when a train arrives at a station.

        Args:
            train: The train's name.
            station: The station's name.
            visit: Which call is meant, counting from 1, if the train comes there more than once.

        Returns:
            The time, in seconds after the first midnight.

        Raises:
            KeyError: There is no such call, or it has no arrival.
        """
        return self._time(self.call(train, station, visit), "arrival")

    def departure(self, train: str, station: str, visit: int = 1) -> int:
        """Look up when a train leaves a station.

        Args:
            train: The train's name.
            station: The station's name.
            visit: Which call is meant, counting from 1, if the train comes there more than once.

        Returns:
            The time, in seconds after the first midnight.

        Raises:
            KeyError: There is no such call, or it has no departure.
        """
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
    """Something that a timetable does and must not. `str` gives it as one line, with its time and place.

    Attributes:
        message: What is wrong, in words.
        trains: The names of the trains that are involved.
        place: The name of the station or section, if it happens at one.
        time: When it begins, in seconds after the first midnight, if it has a time.
        seconds: How long it lasts or by how much a limit is missed, if that can be said.
        rule: The kind of rule that is broken, such as `"headway"`, `"opposing"` or `"closure"`.
    """

    message: str
    trains: tuple[str, ...] = ()
    place: str | None = None
    time: int | None = None
    seconds: int | None = None
    rule: str = "custom"

    def __str__(self) -> str:
        where = " ".join(filter(None, [None if self.time is None else clock(self.time), self.place]))
        return f"{where}: {self.message}" if where else self.message
