"""Builds a scenario in Python. Each method adds a row; further keywords are that table's other columns."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Self

from cpmodels.errors import InputError
from cpmodels.railway.railway import Railway
from cpmodels.schema.scenario import Scenario

Time = str | int
"""A clock time such as "08:05", or seconds after midnight."""
Cell = str | float | bool | None
Stop = str | tuple[str, Time | None] | tuple[str, Time | None, Time | None] | dict[str, Cell]


class ScenarioBuilder:
    def __init__(self) -> None:
        self._rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._trains: set[str] = set()

    def add(self, table: str, **columns: Cell | Sequence[str]) -> Self:
        """Add a row to any table. Write the column `from` as `from_`."""
        self._rows[table].append(columns)
        return self

    def station(self, name: str, tracks: int | None = None, **columns: Cell) -> Self:
        return self.add("stations", station=name, tracks=tracks, **columns)

    def section(self, one: str, other: str, tracks: int = 1, **columns: Cell) -> Self:
        return self.add("sections", from_=one, to=other, tracks=tracks, **columns)

    def train(self, name: str, *stops: Stop, **columns: Cell) -> Self:
        """A stop is (station, arrival, departure), (station, time), a station alone, or a dict of columns."""
        if not stops:
            raise InputError(f"train {name!r} has no stops")
        if name in self._trains:
            raise InputError(f"train {name!r} is added twice")
        self._trains.add(name)
        for number, stop in enumerate(stops):
            if isinstance(stop, dict):
                self.add("timetable", train=name, **stop)
                continue
            station, *times = (stop,) if isinstance(stop, str) else stop
            if len(times) > 2:
                raise InputError(f"train {name!r}: {stop!r} is not (station, arrival, departure)")
            if len(times) == 1:
                times = [None if number == 0 else times[0], None if number == len(stops) - 1 else times[0]]
            arrival, departure = times or (None, None)
            self.add("timetable", train=name, station=station, arrival=arrival, departure=departure)
        return self.add("trains", train=name, **columns) if columns else self

    def delay(self, train: str, station: str, **columns: Cell) -> Self:
        """Give `delay_min` or `delay_s`."""
        return self.add("delays", train=train, station=station, **columns)

    def close(self, place: str | tuple[str, str], start: Time, end: Time, track: str | int | None = None) -> Self:
        """Close a station or a (from, to) section, or one track of it."""
        where = {"station": place} if isinstance(place, str) else {"from_": place[0], "to": place[1]}
        return self.add("closures", start=start, end=end, track=track, **where)

    def connection(self, from_train: str, to_train: str, station: str, **columns: Cell) -> Self:
        return self.add("connections", from_train=from_train, to_train=to_train, station=station, **columns)

    def request(self, train: str, train_type: str, origin: str, target: str, **columns: Cell | Sequence[str]) -> Self:
        """Ask for an extra train. Give `earliest` and `latest`."""
        return self.add("requests", train=train, train_type=train_type, from_=origin, to=target, **columns)

    def build(self) -> Scenario:
        """Raises an InputError that lists the faults."""
        scenario = Scenario().with_rows(**self._rows)
        Railway(scenario)
        return scenario
