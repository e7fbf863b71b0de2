"""An imported scenario's timetable, indexed as live messages refer to it."""

import datetime
from bisect import insort
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

from cpmodels.errors import InputError
from cpmodels.schema.cells import EventKind, next_after
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import FeedTrip, PlannedCall, Row

from .parameters import READING
from .service_days import day_start, parse_date, parse_zone
from .stations import track_number
from .updates import CallUpdate

_Value = TypeVar("_Value")
_SLOT_S = 900  # Calls are indexed by station and by slots of this length.


@dataclass
class Call:
    row: PlannedCall
    visit: int
    arrival: int
    departure: int
    stops: bool

    @property
    def station(self) -> str:
        return self.row.station

    @property
    def is_timed(self) -> bool:
        return self.row.arrival is not None or self.row.departure is not None

    def planned(self, kind: EventKind) -> int:
        return self.arrival if kind == "arrival" else self.departure


class Published:
    def __init__(self, scenario: Scenario) -> None:
        if not scenario.feed_day:
            raise InputError("needs a scenario with the table feed_day, which an import of a feed with a time zone has")
        self.day = _parsed(scenario.feed_day[0], "date", parse_date)
        self.zone = _parsed(scenario.feed_day[0], "time_zone", parse_zone)
        self.origin = day_start(self.day, self.zone)
        """The instant from which the scenario's times count."""
        self.stops = {row.stop_id: row for row in scenario.feed_stops}
        self._counted = {row.station: row.tracks or 0 for row in scenario.stations}
        self._named_tracks: dict[str, set[str]] = defaultdict(set)
        for track in scenario.tracks:
            self._named_tracks[track.station].add(track.track)
        self.trains: dict[str, list[Call]] = {}
        self._calling: dict[tuple[str, int], list[tuple[str, Call]]] = defaultdict(list)
        self.trips: dict[str, list[FeedTrip]] = defaultdict(list)
        self.starting: dict[tuple[str | None, int | None], list[FeedTrip]] = defaultdict(list)
        self.repeats: dict[str, dict[str, list[FeedTrip]]] = defaultdict(dict)
        """The trains of each headway service, by its trip's id and by date, in order of their start."""
        self.headway_services: dict[str | None, dict[str, None]] = defaultdict(dict)
        """Those ids, by route."""
        self._names: dict[str, list[str]] = defaultdict(list)
        for name in (row.station for row in scenario.stations):
            for short in {name.casefold(), name.casefold().rpartition(" ")[0]}:  # "Gran" for "Gran station"
                self._names[short].append(name)
        rows = defaultdict(list)
        for row in scenario.timetable:
            rows[row.train].append(row)
        for own in rows.values():
            self.add_train(own)
        for trip in (trip for trip in scenario.feed_trips if trip.train in self.trains):
            self.add_trip(trip)
        added = {trip.train for trip in scenario.feed_trips if trip.added}  # these are found by their ids
        for train, calls in (item for item in self.trains.items() if item[0] not in added):
            for call in (call for call in calls if call.is_timed):
                first, last = call.arrival - READING.aimed_tolerance_s, call.departure + READING.aimed_tolerance_s
                for slot in range(first // _SLOT_S, last // _SLOT_S + 1):
                    self._calling[call.station, slot].append((train, call))

    def add_train(self, rows: list[PlannedCall]) -> None:
        if len(calls := _calls(rows)) > 1:
            self.trains[rows[0].train] = calls

    def add_trip(self, trip: FeedTrip) -> None:
        self.trips[trip.trip_id].append(trip)
        if trip.every_s:
            insort(self.repeats[trip.trip_id].setdefault(trip.date, []), trip, key=start_of)
            self.headway_services[trip.route_id][trip.trip_id] = None
        else:
            self.starting[trip.route_id, trip.start].append(trip)

    def calling(self, station: str, time: int) -> set[str]:
        """The timetabled trains that are due at a station at about that time."""
        slack, near = READING.aimed_tolerance_s, self._calling.get((station, time // _SLOT_S), ())
        return {train for train, call in near if call.arrival - slack <= time <= call.departure + slack}

    def date(self, trip: FeedTrip) -> datetime.date:
        return _parsed(trip, "date", parse_date)

    def station(self, call: CallUpdate) -> str | None:
        """By the stop's id, or else by a name that fits one station alone."""
        if known := self.stops.get(call.stop_id) or self.stops.get(call.assigned_stop_id):
            return known.station
        named = self._names.get(call.stop_name.casefold(), []) if call.stop_name else []
        named = [name for name in named if name.casefold() == call.stop_name.casefold()] or named
        return named[0] if len(named) == 1 else None

    def platform(self, call: CallUpdate) -> str | None:
        stop = self.stops.get(call.assigned_stop_id or call.stop_id)
        return call.platform or (stop.platform if stop else None)

    def track(self, station: str, platform: str) -> str | None:
        """The station's track of that name or number. Tracks that are only counted are named 1, 2 and so on."""
        number = track_number(platform)
        if named := self._named_tracks.get(station):
            return next((name for name in (platform, number) if name in named), None)
        return number if number and int(number) <= self._counted.get(station, 0) else None


def start_of(trip: FeedTrip) -> int:
    return trip.start or 0


def _parsed(row: Row, column: str, parse: Callable[[str], _Value]) -> _Value:
    try:
        return parse(getattr(row, column))
    except ValueError as error:
        raise InputError(f"{row.source}, column {column}: {error}") from None


def _calls(rows: Iterable[PlannedCall]) -> list[Call]:
    """A pass with no time gets a rough one, which serves only to tell visits and days apart."""
    calls, visits, latest = [], Counter[str](), 0
    for row in rows:
        given = [time for time in (row.arrival, row.departure) if time is not None] or [latest]
        arrival = next_after(latest, given[0])
        latest = next_after(arrival, given[-1])
        visits[row.station] += 1
        stops = bool(latest > arrival or row.min_dwell_s) if row.stop is None else row.stop
        calls.append(Call(row, visits[row.station], arrival, latest, stops))
    calls[0].stops = calls[-1].stops = True
    for begin, end in pairwise([step for step, call in enumerate(calls) if call.is_timed]):
        leaves, takes = calls[begin].departure, calls[end].arrival - calls[begin].departure
        for step in range(begin + 1, end):
            calls[step].arrival = calls[step].departure = leaves + takes * (step - begin) // (end - begin)
    return calls
