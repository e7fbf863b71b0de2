"""The rail trips of one service day."""

import datetime
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from heapq import heappop, heappush
from itertools import accumulate, pairwise

from cpmodels.errors import InputError
from cpmodels.schema.cells import DAY, clock, next_after, normal_name, parse_clock, parse_whole
from cpmodels.schema.faults import suggestion

from .feed import Feed, Record, require_few_rows
from .parameters import LIMITS
from .service_days import parse_date
from .stations import Station, Stations, kilometres

_RAIL = {2, *range(100, 200)}
_URBAN_RAIL = {0, 1, 12, *range(400, 406), *range(900, 907)}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_NONE = "1"  # as a pickup_type or drop_off_type
_STOP_TIME_COLUMNS = ("stop_id", "stop_sequence", "arrival_time", "departure_time", "pickup_type", "drop_off_type")


@dataclass(frozen=True)
class Stop:
    station: Station
    arrival: int
    departure: int
    sequences: tuple[int, ...] = ()  # of the feed's rows that it stands for; none where a pass is inferred
    passes: bool = False
    interpolated: bool = False  # whether it is an inferred pass, whose time follows from those around it


@dataclass(eq=False)
class Journey:
    row: Record
    stops: list[Stop] = field(repr=False)
    day: datetime.date  # its service day; its times are on the clock of the day that is imported
    start: int  # on the clock of its own day
    every: int | None = None  # the headway, if frequencies.txt repeats it
    name: str = ""

    @property
    def trip_id(self) -> str:
        return self.row["trip_id"]

    @property
    def span(self) -> tuple[int, int]:
        return self.stops[0].departure, self.stops[-1].arrival


def _services(feed: Feed, day: datetime.date) -> tuple[set[str], set[datetime.date]]:
    """Those that run that day, and the dates that the calendar mentions."""
    if not (feed.has("calendar") or feed.has("calendar_dates")):
        raise InputError(f"{feed.path}: has neither calendar.txt nor calendar_dates.txt")
    running, dates = set[str](), set[datetime.date]()
    for row in feed.rows("calendar", "service_id", "start_date", "end_date", *_WEEKDAYS, optional=True):
        first, last = (row.read(column, parse_date) or day for column in ("start_date", "end_date"))
        dates |= {first, last}
        if first <= day <= last and row.read(_WEEKDAYS[day.weekday()], parse_whole) == 1:
            running.add(row["service_id"])
    for row in feed.rows("calendar_dates", "service_id", "date", "exception_type", optional=True):
        dates.update(filter(None, [date := row.read("date", parse_date)]))
        if date == day:
            (running.add if row.read("exception_type", parse_whole) == 1 else running.discard)(row["service_id"])
    return running, dates


def routes_of(feed: Feed, wanted: Collection[str]) -> tuple[set[str], set[str]]:
    """The routes to import, and those from which to infer the line. Trams and metros count if there are no trains."""
    rows = []
    for row in feed.rows("routes", "route_id", "route_type"):
        rows.append(row)
        require_few_rows(len(rows), row)
    kinds = {row["route_id"]: row.read("route_type", parse_whole) for row in rows}
    rail = {route for route, kind in kinds.items() if kind in _RAIL}
    rail = rail or {route for route, kind in kinds.items() if kind in _URBAN_RAIL}
    named: dict[str, set[str]] = defaultdict(set)
    for row in rows:
        for column in ("route_id", "route_short_name", "route_long_name"):
            named[row[column]].add(row["route_id"])
    if unknown := [name for name in wanted if name not in named]:
        raise InputError(f"{feed.path}: has no route {name!r}{suggestion(name, named)}" for name in unknown)
    chosen = set[str]().union(*(named[name] & rail or named[name] for name in wanted)) or rail
    if not chosen:
        raise InputError(f"{feed.path}: has no rail routes; name the routes to import")
    return chosen, rail | chosen


def journeys_of(
    feed: Feed, shifts: Mapping[datetime.date, int], routes: set[str], stations: Stations, notes: list[str]
) -> list[Journey]:
    """Those of the first day, and those of the others as far as they run after its start. `shifts` has each day's."""
    (day, *others), services = shifts, {each: _services(feed, each) for each in shifts}
    wanted = set[str]().union(*(running for running, _ in services.values()))
    trips: dict[str, Record] = {}
    for row in feed.rows("trips", "trip_id", "route_id", "service_id"):
        if row["service_id"] in wanted and row["route_id"] in routes:
            if not row["trip_id"]:
                raise row.fault("trip_id", "is blank")
            trips[row["trip_id"]] = row
            require_few_rows(len(trips), row)
    running, dates = services[day]
    if not any(row["service_id"] in running for row in trips.values()):
        covered = f"; its calendar runs from {min(dates)} to {max(dates)}" if dates else ""
        raise InputError(f"{feed.path}: has no rail trips on {day}{covered}")
    patterns = _Patterns(feed, trips, stations)
    journeys = list(patterns.journeys(day, running, notes))
    _name(journeys)
    for other in others:
        own = list(patterns.journeys(other, services[other][0], None))
        _name(own)
        journeys += filter(None, (_moved(journey, shifts[other]) for journey in own))
    _require_room(feed, journeys)
    return sorted(journeys, key=lambda journey: (journey.stops[0].departure, journey.name))


class _Patterns:
    """Each trip's stops and repeats, which are the same on every day."""

    def __init__(self, feed: Feed, trips: dict[str, Record], stations: Stations) -> None:
        self._trips, self._stations = trips, stations
        self._stops: dict[str, list[Stop] | str] = {}
        self._times = self._by_trip(feed.rows("stop_times", "trip_id", "stop_id", "stop_sequence"), _STOP_TIME_COLUMNS)
        columns = "start_time", "end_time", "headway_secs"
        self._frequencies = self._by_trip(feed.rows("frequencies", "trip_id", *columns, optional=True), columns)

    def _by_trip(self, rows: Iterator[Record], columns: Collection[str]) -> dict[str, list[Record]]:
        grouped = defaultdict(list)
        for count, row in enumerate((row for row in rows if row["trip_id"] in self._trips), 1):
            require_few_rows(count, row)
            kept = Record({column: row[column] for column in columns if row[column]})
            kept.place = row.place
            grouped[row["trip_id"]].append(kept)
        return grouped

    def journeys(self, day: datetime.date, services: set[str], notes: list[str] | None) -> Iterator[Journey]:
        """Without `notes` the day is a neighbour, whose faults should not stop the import."""
        room = LIMITS.repeated_stops
        for trip, row in ((trip, row) for trip, row in self._trips.items() if row["service_id"] in services):
            try:
                if trip not in self._stops:
                    self._stops[trip] = _stops(self._times.pop(trip, []), self._stations)
                if isinstance(stops := self._stops[trip], str):
                    if notes is not None:
                        notes.append(f"Trip {trip} is left out ({row.place}): {stops}.")
                    continue
                pattern = Journey(row, stops, day, stops[0].departure)
                repeats = _repeats(pattern, self._frequencies[trip], room)
            except InputError:
                if notes is not None:
                    raise
                continue
            room -= len(repeats) * len(stops)
            yield from repeats if self._frequencies[trip] else [pattern]


def _moved(journey: Journey, shift: int) -> Journey | None:
    """Another day's journey on this day's clock. It starts at the first stop that it leaves on this day."""
    ahead = (stop for stop in journey.stops if stop.departure + shift >= 0)
    stops = [replace(s, arrival=max(0, s.arrival + shift), departure=s.departure + shift) for s in ahead]
    return replace(journey, stops=stops, name=f"{journey.name} ({journey.day})") if len(stops) > 1 else None


def _require_room(feed: Feed, journeys: list[Journey]) -> None:
    """Conflicts grow with the square of such a crowd, and no railway has one."""
    stays = defaultdict(list)
    for journey in {timing(journey): journey for journey in journeys}.values():  # copies count once
        for one, other in pairwise(journey.stops):
            stays[f"between {one.station.name} and {other.station.name}"].append((one.departure, other.arrival))
            stays[f"at {other.station.name}"].append((other.arrival, other.departure))
    for place, own in stays.items():
        leaving: list[int] = []
        for enters, leaves in sorted(own):
            heappush(leaving, leaves + LIMITS.together_s)
            while leaving[0] < enters:
                heappop(leaving)
            if len(leaving) > LIMITS.trains_together:
                crowd = f"more than {LIMITS.trains_together} trains {place} at {clock(enters)}"
                raise InputError(f"{feed.path}: has {crowd}, which is the limit")


def _stops(rows: list[Record], stations: Stations) -> list[Stop] | str:
    """A trip's stops, or why it has none that make sense."""
    numbered = sorted(((row.read("stop_sequence", parse_whole) or 0, row) for row in rows), key=lambda item: item[0])
    stops: list[Stop] = []
    latest = 0
    for sequence, row in numbered:
        written, times = [row.read(kind, parse_clock) for kind in ("arrival_time", "departure_time")], []
        for time in (time for time in written if time is not None):
            if (time := next_after(latest, time)) < latest:
                return f"its time goes backwards in {row.place}"
            times.append(latest := time)
        passes = row["pickup_type"] == row["drop_off_type"] == _NONE and len(set(times)) < 2
        stop = Stop(stations.of(row), min(times, default=-1), max(times, default=-1), (sequence,), passes)
        if stops and stops[-1].station == stop.station:
            first = stops.pop()
            arrival = stop.arrival if first.arrival < 0 else first.arrival
            stop = Stop(stop.station, arrival, max(first.departure, stop.departure), (*first.sequences, sequence))
        stops.append(stop)
    if len(stops) < 2:
        return "it has fewer than two stations"
    if min(stops[0].arrival, stops[-1].arrival) < 0:
        return "its first or last stop has no time"
    return _interpolated(stops)


def _interpolated(stops: list[Stop]) -> list[Stop]:
    for begin, end in pairwise([step for step, stop in enumerate(stops) if stop.arrival >= 0]):
        lengths = [kilometres(one.station, other.station) or 0 for one, other in pairwise(stops[begin : end + 1])]
        shares = list(accumulate(lengths if all(lengths) else [1.0] * len(lengths)))
        for step, share in zip(range(begin + 1, end), shares, strict=False):
            time = stops[begin].departure + round((stops[end].arrival - stops[begin].departure) * share / shares[-1])
            stops[step] = replace(stops[step], arrival=time, departure=time)
    return stops


def _repeats(pattern: Journey, rows: list[Record], room: int) -> list[Journey]:
    """`room` is how many stop times they may have."""
    headways: dict[int, int] = {}
    for row in rows:
        first, end = (row.read(column, parse_clock) or 0 for column in ("start_time", "end_time"))
        if (every := row.read("headway_secs", parse_whole) or 0) <= 0 or (end - first) // every > LIMITS.repeats:
            raise row.fault("headway_secs", f"must be above zero, and give at most {LIMITS.repeats} trips")
        starts = range(first, end, every)
        if (room := room - len(starts) * len(pattern.stops)) < 0:
            raise row.fault("headway_secs", f"the table gives over {LIMITS.repeated_stops:,} stop times, the limit")
        headways |= dict.fromkeys(starts, min(every, DAY))
    journeys = []
    for start, every in sorted(headways.items()):
        shift = start - pattern.start
        stops = [replace(s, arrival=max(0, s.arrival + shift), departure=s.departure + shift) for s in pattern.stops]
        journeys.append(Journey(pattern.row, stops, pattern.day, start, every))
    return journeys


def _name(journeys: list[Journey]) -> None:
    """By the number that passengers know, where that is unique. Copies of a trip may share it."""
    ids, bearers = {journey.trip_id for journey in journeys}, defaultdict[str, set[Hashable]](set)
    for journey in journeys:
        bearers[journey.row["trip_short_name"]].add(journey.trip_id if journey.every else timing(journey))
    for journey in journeys:
        short = journey.row["trip_short_name"]
        name = short if short and len(bearers[short]) == 1 and short not in ids else journey.trip_id
        journey.name = normal_name(f"{name} {clock(journey.start)}" if journey.every else name)


def timing(journey: Journey) -> tuple[Hashable, ...]:
    """Each run from stop to stop, which is what copies of a trip have in common."""
    return tuple((a.station, a.departure, b.station, b.arrival) for a, b in pairwise(journey.stops))
