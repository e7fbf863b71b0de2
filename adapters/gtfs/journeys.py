"""The rail trips of one service day."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise

from cpmodels.errors import InputError
from cpmodels.schema.cells import clock, next_after, normal_name, parse_clock, parse_whole
from cpmodels.schema.faults import suggestion

from .feed import Feed, Record
from .stations import Station, Stations, kilometres

_RAIL = {2, *range(100, 200)}
_URBAN_RAIL = {0, 1, 12, *range(400, 406), *range(900, 907)}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MOST_REPEATS = 5000


@dataclass(frozen=True)
class Stop:
    station: Station
    arrival: int
    departure: int
    sequences: tuple[int, ...]  # of the feed's rows that it stands for


@dataclass
class Journey:
    row: Record
    stops: list[Stop] = field(repr=False)
    repeated: bool = False  # by frequencies.txt
    name: str = ""

    @property
    def trip_id(self) -> str:
        return self.row["trip_id"]


def parse_date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a date such as 2023-11-07 or 20231107") from None


def _services(feed: Feed, day: datetime.date) -> tuple[set[str], list[datetime.date]]:
    """Those that run that day, and the dates that the calendar mentions."""
    if not (feed.has("calendar") or feed.has("calendar_dates")):
        raise InputError(f"{feed.path}: has neither calendar.txt nor calendar_dates.txt")
    running, dates = set(), []
    for row in feed.rows("calendar", "service_id", "start_date", "end_date", *_WEEKDAYS, optional=True):
        first, last = (row.read(column, parse_date) or day for column in ("start_date", "end_date"))
        dates += [first, last]
        if first <= day <= last and row.read(_WEEKDAYS[day.weekday()], parse_whole) == 1:
            running.add(row["service_id"])
    for row in feed.rows("calendar_dates", "service_id", "date", "exception_type", optional=True):
        dates += filter(None, [date := row.read("date", parse_date)])
        if date == day:
            (running.add if row.read("exception_type", parse_whole) == 1 else running.discard)(row["service_id"])
    return running, dates


def routes_of(feed: Feed, wanted: Collection[str]) -> tuple[set[str], set[str]]:
    """The routes to import, and those from which to infer the line. Trams and metros count if there are no trains."""
    rows = list(feed.rows("routes", "route_id", "route_type"))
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
    feed: Feed, day: datetime.date, routes: set[str], stations: Stations, notes: list[str]
) -> list[Journey]:
    services, dates = _services(feed, day)
    listed = feed.rows("trips", "trip_id", "route_id", "service_id")
    trips = {row["trip_id"]: row for row in listed if row["service_id"] in services and row["route_id"] in routes}
    if not trips:
        covered = f"; its calendar runs from {min(dates)} to {max(dates)}" if dates else ""
        raise InputError(f"{feed.path}: has no rail trips on {day}{covered}")
    times: dict[str, list[Record]] = defaultdict(list)
    for row in feed.rows("stop_times", "trip_id", "stop_id", "stop_sequence"):
        if row["trip_id"] in trips:
            times[row["trip_id"]].append(row)
    frequencies: dict[str, list[Record]] = defaultdict(list)
    for row in feed.rows("frequencies", "trip_id", "start_time", "end_time", "headway_secs", optional=True):
        frequencies[row["trip_id"]].append(row)
    journeys: list[Journey] = []
    for trip, row in trips.items():
        if isinstance(stops := _stops(times[trip], stations), str):
            notes.append(f"Trip {trip} is left out ({row.place}): {stops}.")
        else:
            journeys += _repeats(Journey(row, stops), frequencies[trip]) if frequencies[trip] else [Journey(row, stops)]
    _name(journeys)
    return sorted(journeys, key=lambda journey: (journey.stops[0].departure, journey.name))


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
        stop = Stop(stations.of(row), min(times, default=-1), max(times, default=-1), (sequence,))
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


def _repeats(pattern: Journey, rows: list[Record]) -> Iterator[Journey]:
    starts: set[int] = set()
    for row in rows:
        first, end = (row.read(column, parse_clock) or 0 for column in ("start_time", "end_time"))
        if (every := row.read("headway_secs", parse_whole) or 0) <= 0 or (end - first) // every > _MOST_REPEATS:
            raise row.fault("headway_secs", f"must be above zero, and give at most {_MOST_REPEATS} trips")
        starts.update(range(first, end, every))
    for shift in (start - pattern.stops[0].departure for start in sorted(starts)):
        stops = [replace(s, arrival=max(0, s.arrival + shift), departure=s.departure + shift) for s in pattern.stops]
        yield Journey(pattern.row, stops, repeated=True)


def _name(journeys: list[Journey]) -> None:
    """By the number that passengers know, where that is unique."""
    trips = {journey.trip_id: journey.row["trip_short_name"] for journey in journeys}
    uses = Counter(trips.values())
    for journey in journeys:
        short = trips[journey.trip_id]
        name = short if short and uses[short] == 1 and short not in trips else journey.trip_id
        journey.name = normal_name(f"{name} {clock(journey.stops[0].departure)}" if journey.repeated else name)
