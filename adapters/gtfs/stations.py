"""A feed's stops, with platforms merged into their stations."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from cpmodels.schema.cells import normal_name

from .feed import Feed, Record, require_few_rows, without_point

_SAME_STATION_KM = 0.5
_NUMBERED_PLATFORM = re.compile(r"0*([1-9][0-9]?) ?[A-Za-z]?")


class Station(NamedTuple):
    name: str
    position: tuple[float, float] | None


def kilometres(one: Station, other: Station) -> float | None:
    """As the crow flies."""
    if one.position is None or other.position is None:
        return None
    (north, east), (other_north, other_east) = (map(math.radians, station.position or ()) for station in (one, other))
    chord = math.sin((north - other_north) / 2) ** 2
    chord += math.cos(north) * math.cos(other_north) * math.sin((east - other_east) / 2) ** 2
    return 12_742 * math.asin(min(1, math.sqrt(chord)))


def track_number(platform: str) -> str | None:
    """Platforms 5a and 5b are parts of track 5. A code such as "NB" or "C" need not be a track at all."""
    return match[1] if (match := _NUMBERED_PLATFORM.fullmatch(platform)) else None


def _degrees(text: str) -> float:
    with suppress(ValueError):
        if abs(value := float(text.replace(",", "."))) <= 180:
            return value
    raise ValueError(f"{text!r} is no latitude or longitude")


class Stations:
    """Stops with one parent are one station, and so are nearby stops of one name. Others get names of their own."""

    def __init__(self, feed: Feed) -> None:
        self._stops: dict[str, Record] = {}
        for row in (row for row in feed.rows("stops", "stop_id") if row["stop_id"]):
            self._stops[row["stop_id"]] = row
            require_few_rows(len(self._stops), row)
        self._named: dict[str, list[Station]] = defaultdict(list)
        self._found: dict[str, Station] = {}

    def known(self, stop: str) -> Station | None:
        """The station of a stop, if some train calls there."""
        return self._found.get(self._top(stop)["stop_id"]) if stop in self._stops else None

    def stops(self) -> Iterator[tuple[Record, Station]]:
        """Each stop of a station at which some train calls."""
        return ((row, station) for stop, row in self._stops.items() if (station := self.known(stop)))

    def of(self, row: Record) -> Station:
        if row["stop_id"] not in self._stops:
            raise row.fault("stop_id", f"stops.txt has no stop {row['stop_id']!r}")
        top = self._top(row["stop_id"])
        if top["stop_id"] not in self._found:
            north, east = (top.read(column, _degrees) for column in ("stop_lat", "stop_lon"))
            name = normal_name(top["stop_name"] or top["stop_id"])
            new = Station(name, None if north is None or east is None or north == east == 0 else (north, east))
            twins = self._named[name]
            if not (station := next((twin for twin in twins if (kilometres(twin, new) or 0) < _SAME_STATION_KM), None)):
                twins.append(station := new._replace(name=f"{name} ({top['stop_id']})") if twins else new)
            self._found[top["stop_id"]] = station
        return self._found[top["stop_id"]]

    def track(self, row: Record) -> str | None:
        """That of a stop time, if its stop has a numbered platform."""
        return track_number(self._stops[row["stop_id"]]["platform_code"])

    def _top(self, stop: str) -> Record:
        row = self._stops[stop]
        for _ in range(2):  # a boarding area lies in a platform, and that in a station
            row = self._stops.get(row["parent_station"]) or self._stops.get(without_point(row["parent_station"]), row)
        return row
