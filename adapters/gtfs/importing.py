"""One service day of a feed as a scenario."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from cpmodels.errors import InputError
from cpmodels.files.text import FilePath
from cpmodels.live.updates import without_trains
from cpmodels.railway.railway import Railway
from cpmodels.railway.timetable import Conflict
from cpmodels.schema.cells import DAY, parse_clock
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import Actual, Estimate, PlannedCall

from .feed import Feed
from .journeys import Journey, journeys_of
from .least_times import LeastTimes
from .line import Line
from .live import LiveUpdate, applied, message_for
from .passes import Way, way_of, with_crossings_at_stations
from .portions import Trains
from .precedences import CONNECTION_VALUE, LONGEST_TURN_S, Rows, precedences_of
from .service_days import format_date, neighbours, parse_date, parse_zone
from .stations import Stations
from .tables import passing_notes, scenario_of, without_idle_places
from .tracks import Layout, platforms_used, unit_notes, with_standing_units
from .trips import routes_of
from .updates import some


@dataclass(frozen=True)
class Imported:
    """A scenario made from a feed, and what to know about it.

    Attributes:
        scenario: The stations, sections, timetable, turnarounds and connections, and what a live message says.
        trips: How many trains were imported.
        stop_times: How many of the feed's stop times they stand for.
        notes: What was assumed or left out.
        conflicts: The conflicts that the published timetable still has under those assumptions.
    """

    scenario: Scenario = field(repr=False)
    trips: int
    stop_times: int
    notes: tuple[str, ...] = field(repr=False)
    conflicts: tuple[Conflict, ...] = field(repr=False)


def read_feed(
    path: FilePath,
    date: datetime.date | str,
    *,
    routes: Collection[str] = (),
    start: str | int | None = None,
    end: str | int | None = None,
    realtime: FilePath | None = None,
    single_track: bool = False,
    recovery: bool = True,
    on_progress: Callable[[str], None] | None = None,
) -> Imported:
    """Import one service day of a GTFS feed. GTFS has no tracks, so they are guessed.

    Args:
        path: The feed, as a zip file or a folder.
        date: The service day, such as `2023-11-07` or `20231107`.
        routes: The routes to import, by id or name; by default all rail routes.
        start: Trips that have ended before this time are left out. It is a clock time, or seconds from midnight.
        end: Trips that begin after this time are left out. With either, the trains of the days before and after count.
        realtime: A file with a GTFS-Realtime or SIRI-ET message, which is applied as by `apply_message`.
        single_track: Whether to take a section for single track if the day's trains never meet on it.
        recovery: Whether a late train may run and stop as briefly as the fastest trip of its route.
        on_progress: It is called now and then with a few words on what is being done.

    Returns:
        The scenario, with notes on what was assumed.

    Raises:
        InputError: If the feed or an argument is faulty, or no trip is on those routes and hours.
    """
    try:
        day = parse_date(str(date)[:10])
        hours = _Hours(None if start is None else parse_clock(start), None if end is None else parse_clock(end))
    except ValueError as error:
        raise InputError(str(error)) from None
    report = on_progress or (lambda _: None)
    timetable = _Day(Feed(path, report), day, [routes] if isinstance(routes, str) else routes, hours, realtime, report)
    whole = timetable.scenario(single_track, recovery)
    message = None if realtime is None else message_for(whole, realtime)
    live = applied(whole, message) if message else None
    wanted, added = timetable.selected(live)
    names = {journey.name for journey in wanted}
    left_out = {row.train for row in (live.scenario if live else whole).feed_trips} - names - added
    published = whole.with_rows(**timetable.precedences(wanted))
    evidence = published if single_track else without_trains(published, left_out)
    layout = Layout(evidence, timetable.platforms, single_track, report)
    live = applied(layout.laid(whole), message) if message else None  # again, now that platforms have their tracks
    updated = live.scenario if live else whole
    conflicts = tuple(conflict for conflict in layout.conflicts if left_out.isdisjoint(conflict.trains))
    report("Finding room for the units")
    published = with_standing_units(layout.laid(without_trains(published, left_out)), conflicts)
    guessed = {table: getattr(published, table) for table in ("stations", "sections", "turnarounds", "connections")}
    scenario = without_idle_places(without_trains(updated, left_out).model_copy(update=guessed))
    notes = [*timetable.notes, *layout.notes(scenario), *timetable.notes_on(wanted), *_timing_notes(scenario)]
    if live:
        Railway(scenario)
        notes += live.notes
        named = [row.train for row in _live_rows(updated)] + [row.train for row in updated.cancellations]
        if outside := list(dict.fromkeys(train for train in named if train in left_out)):
            notes.append(f"Updates of trains that are outside the routes or hours even so: {some(outside)}.")
    rows = sum(len(stop.sequences) for journey in wanted for stop in journey.stops)
    return Imported(scenario, len(wanted) + len(added), rows, tuple(notes), conflicts)


class _Day:
    """The feed's trains on and around one day, and the choice among them."""

    def __init__(
        self,
        feed: Feed,
        day: datetime.date,
        routes: Collection[str],
        hours: "_Hours",
        realtime: FilePath | None,
        report: Callable[[str], None],
    ) -> None:
        self.notes: list[str] = []
        self._feed, self._day, self._hours, self._is_live = feed, day, hours, realtime is not None
        self._zone, self._stations, known = _time_zone(feed, self._is_live), Stations(feed), routes_of(feed, routes)
        days = [day, *neighbours(day, (-1, 1) if (hours.end or 0) > DAY else (-1,))]
        listed = journeys_of(feed, days, self._zone or datetime.UTC, known, self._stations, self.notes)
        report(f"Finding the ways of {len(listed):,} trips")
        self._line = Line(listed)
        listed.sort(key=lambda each: (each.row["route_id"] not in known.chosen, each.day != day, -len(each.stops)))
        self._trains = Trains(listed)
        self._on_routes = [journey for journey in self._trains.journeys if journey.row["route_id"] in known.chosen]
        self.platforms = platforms_used(journey for journey in self._trains.journeys if journey.day == day)
        self._ways: dict[Journey, Way] = {}

    def scenario(self, single_track: bool, recovery: bool) -> Scenario:
        """Single track shows only in the whole day's traffic, and a message may bring any train into the hours."""
        trains, line = self._trains, self._line
        journeys = trains.journeys if single_track else self._on_routes if self._is_live else self.selected(None)[0]
        ways = [way_of(journey, line) for journey in journeys]
        self._ways = dict(zip(journeys, with_crossings_at_stations(ways, line) if single_track else ways, strict=True))
        least = LeastTimes(trains.journeys if recovery else [])
        day = [{"date": format_date(self._day), "time_zone": self._zone.key}] if self._zone else []
        return scenario_of(self._ways, trains.carried, line, self._stations, least).with_rows(feed_day=day)

    def selected(self, live: LiveUpdate | None) -> tuple[list[Journey], set[str]]:
        """The journeys on the routes and in the hours, and the names of the added trains that are."""
        spans, now, take = _spans(live.scenario) if live else {}, live.now if live else None, self._hours.take
        wanted = [each for each in self._on_routes if take(spans.get(each.name, each.span), each.day == self._day, now)]
        if not wanted:
            count = sum(journey.day == self._day for journey in self._trains.journeys)
            fault = f"{self._feed.path}: none of the {count} rail trips on {self._day} is on those routes and hours"
            raise InputError([fault, *self.notes])
        trips = live.scenario.feed_trips if live else ()
        return wanted, {trip.train for trip in trips if trip.added and take(spans[trip.train], True, now)}

    def precedences(self, journeys: list[Journey]) -> dict[str, Rows]:
        turnarounds, connections = precedences_of(self._feed, journeys, self._stations, self.notes)
        names = {journey.name for journey in journeys}
        connections += [row for row in self._trains.connections if {row["from_train"], row["to_train"]} <= names]
        return {"turnarounds": turnarounds, "connections": connections}

    def notes_on(self, journeys: list[Journey]) -> Iterator[str]:
        names = {journey.name for journey in journeys}
        yield from self._trains.notes(names)
        yield from passing_notes({journey: self._ways[journey] for journey in journeys})
        before = [journey.name for journey in self._on_routes if journey.day < self._day]
        if taken := [name for name in before if name in names]:
            yield f"Trains of earlier days, which start at their first stop after midnight: {some(taken)}."
        if not self._hours.given and (rest := [name for name in before if name not in names]):
            yield f"Trains of earlier days that run after midnight are left out unless hours are given: {some(rest)}."


@dataclass(frozen=True)
class _Hours:
    start: int | None
    end: int | None

    @property
    def given(self) -> bool:
        return self.start is not None or self.end is not None

    def take(self, span: tuple[int, int], is_of_the_day: bool, now: int | None) -> bool:
        """With no hours, a train of an earlier day counts only if it is still running now."""
        if self.given:
            return (self.start or 0) <= span[1] and (self.end is None or span[0] <= self.end)
        return is_of_the_day or (now is not None and now <= span[1])


def _time_zone(feed: Feed, needed: bool) -> ZoneInfo | None:
    """Only live messages need it."""
    try:
        for row in feed.rows("agency", "agency_timezone"):
            if zone := row.read("agency_timezone", parse_zone):
                return zone
        raise InputError(f"{feed.path}: agency.txt gives no time zone")
    except InputError:
        if needed:
            raise
        return None


def _live_rows(scenario: Scenario) -> list[Actual | Estimate]:
    return [*scenario.actuals, *scenario.estimates]


def _spans(scenario: Scenario) -> dict[str, tuple[int, int]]:
    """From each train's first time to its last, be they planned, reported or expected."""
    times: dict[str, list[int]] = defaultdict(list)
    rows: list[PlannedCall | Actual | Estimate] = [*scenario.timetable, *_live_rows(scenario)]
    for row in rows:
        times[row.train] += [time for time in (row.arrival, row.departure) if time is not None]
    return {train: (min(own), max(own)) for train, own in times.items()}


def _timing_notes(scenario: Scenario) -> Iterator[str]:
    quicker = {row.train for row in scenario.timetable if row.min_run_s is not None or row.min_dwell_s is not None}
    if quicker:
        yield f"Trains that can make up time, by running and stopping like the fastest of their route: {len(quicker)}."
    else:
        yield "Trains run no faster than published, and so cannot make up time."
    yield from unit_notes(scenario)
    if scenario.turnarounds:
        yield f"A turnaround needs its planned time, up to {LONGEST_TURN_S} s."
    if any(row.value is not None for row in scenario.connections):
        yield f"A connection may be dropped at a cost of {CONNECTION_VALUE} s of delay."
