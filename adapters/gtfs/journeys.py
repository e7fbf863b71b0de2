"""The rail trips of one service day."""

import datetime
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass, field, replace
from heapq import heappop, heappush
from itertools import accumulate, pairwise

from cpmodels.errors import InputError
from cpmodels.schema.cells import DAY, clock, next_after, normal_name, parse_clock, parse_whole

from .feed import Feed, Record, require_few_rows
from .parameters import LIMITS
from .service_days import day_start, neighbours
from .stations import Station, Stations, kilometres
from .trips import Calendar, Routes, rail_trips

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
    track: str | None = None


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


def journeys_of(
    feed: Feed, days: list[datetime.date], zone: datetime.tzinfo, routes: Routes, stations: Stations, notes: list[str]
) -> list[Journey]:
    """Those of the first day, and those of the other and of earlier days as far as they run after its start."""
    (day, *others), calendar = days, Calendar(feed, days)
    patterns = _Patterns(feed, rail_trips(feed, calendar, routes, notes), stations)
    journeys = list(patterns.journeys(day, calendar.running[day], notes))
    _name(journeys)
    sources = [(other, patterns, calendar) for other in others]
    if patterns.long_trips:  # few feeds have any, and only those are read a second time
        back = range(2, min(LIMITS.days_back, max(patterns.long_trips.values())) + 1)
        earlier = neighbours(day, [-days for days in back])
        calendar = Calendar(feed, [day, *earlier])
        trips = rail_trips(feed, calendar, routes, [])
        patterns = _Patterns(feed, {trip: row for trip, row in trips.items() if trip in patterns.long_trips}, stations)
        sources += [(other, patterns, calendar) for other in earlier]
    for other, patterns, calendar in sources:
        own = list(patterns.journeys(other, calendar.running[other], None))
        _name(own)
        journeys += filter(None, (_moved(journey, day_start(other, zone) - day_start(day, zone)) for journey in own))
    _require_room(feed, journeys)
    return sorted(journeys, key=lambda journey: (journey.stops[0].departure, journey.name))


class _Patterns:
    """Each trip's stops and repeats, which are the same on every day."""

    def __init__(self, feed: Feed, trips: dict[str, Record], stations: Stations) -> None:
        self._trips, self._stations = trips, stations
        self._stops: dict[str, list[Stop] | str] = {}
        self.long_trips: dict[str, int] = {}
        """The feed's trips that run past 48:00, whichever their day, with the midnights that each passes."""
        self._times = self._by_trip(self._stop_times(feed), _STOP_TIME_COLUMNS)
        columns = "start_time", "end_time", "headway_secs"
        self._frequencies = self._by_trip(feed.rows("frequencies", "trip_id", *columns, optional=True), columns)

    def _stop_times(self, feed: Feed) -> Iterator[Record]:
        for row in feed.rows("stop_times", "trip_id", "stop_id", "stop_sequence"):
            hours = (row["departure_time"] or row["arrival_time"]).partition(":")[0]
            if hours.isdecimal() and len(hours) < 4 and (midnights := int(hours) // 24) > 1:
                self.long_trips[row["trip_id"]] = max(midnights, self.long_trips.get(row["trip_id"], 0))
                require_few_rows(len(self.long_trips), row)
            yield row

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
    if 0 < len(blank := [row for row in rows if not row["stop_sequence"]]) < len(rows):
        raise blank[0].fault("stop_sequence", "is blank, so the order of the trip's stops is unknown")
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
        arrival, departure = min(times, default=-1), max(times, default=-1)
        stop = Stop(stations.of(row), arrival, departure, (sequence,), passes, track=stations.track(row))
        if stops and stops[-1].station == stop.station:
            first = stops.pop()
            arrival = stop.arrival if first.arrival < 0 else first.arrival
            sequences = *first.sequences, sequence
            stop = Stop(stop.station, arrival, max(first.departure, departure), sequences, track=stop.track)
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
