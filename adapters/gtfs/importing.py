"""One service day of a feed as a scenario."""

import datetime
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from cpmodels.errors import InputError
from cpmodels.files.text import FilePath
from cpmodels.railway.railway import Railway
from cpmodels.railway.timetable import Conflict
from cpmodels.schema.cells import parse_clock
from cpmodels.schema.scenario import Scenario

from .feed import Feed
from .journeys import Journey, journeys_of, parse_date, routes_of
from .line import Line
from .precedences import CONNECTION_VALUE, LONGEST_TURN_S, precedences_of
from .realtime import live_tables
from .stations import Stations
from .tracks import assumptions, with_enough_track, with_standing_units


@dataclass(frozen=True)
class Imported:
    """A scenario made from a feed, and what to know about it.

    Attributes:
        scenario: The stations, sections, timetable, turnarounds and connections, and any live delays.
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
) -> Imported:
    """Import one service day of a GTFS feed. GTFS has no tracks, so they are guessed.

    Args:
        path: The feed, as a zip file or a folder.
        date: The service day, such as `2023-11-07` or `20231107`.
        routes: The routes to import, by id or name; by default all rail routes.
        start: Trips that have ended before this time are left out. It is a clock time, or seconds from midnight.
        end: Trips that begin after this time are left out.
        realtime: A GTFS-Realtime file in binary form, whose trip updates become delays, cancellations and `now`.

    Returns:
        The scenario, with notes on what was assumed.

    Raises:
        InputError: If the feed or an argument is faulty, or no trip is on those routes and hours.
    """
    try:
        day = parse_date(str(date)[:10])
        first, last = parse_clock(start or 0), float("inf") if end is None else parse_clock(end)
    except ValueError as error:
        raise InputError(str(error)) from None
    feed, notes = Feed(path), list[str]()
    stations, (chosen, rail) = Stations(feed), routes_of(feed, [routes] if isinstance(routes, str) else routes)
    whole_day = journeys_of(feed, day, rail, stations, notes)
    on_routes = (journey for journey in whole_day if journey.row["route_id"] in chosen)
    journeys = [each for each in on_routes if each.stops[0].departure <= last and first <= each.stops[-1].arrival]
    if not journeys:
        fault = f"{path}: none of the {len(whole_day)} rail trips on {day} is on those routes and hours"
        raise InputError([fault, *notes])
    turnarounds, connections = precedences_of(feed, journeys, stations, notes)
    tables = _tables(journeys, Line(whole_day)) | {"turnarounds": turnarounds, "connections": connections}
    scenario, conflicts = with_enough_track(Scenario().with_rows(**tables))
    scenario = with_standing_units(scenario, conflicts)
    notes += assumptions(scenario)
    if turnarounds:
        notes.append(f"A turnaround needs its planned time, up to {LONGEST_TURN_S} s.")
    if connections:
        notes.append(f"A connection may be dropped at a cost of {CONNECTION_VALUE} s of delay.")
    if realtime is not None:
        scenario = scenario.with_rows(**live_tables(realtime, feed, day, journeys, stations, notes))
        Railway(scenario)
    rows = sum(len(stop.sequences) for journey in journeys for stop in journey.stops)
    return Imported(scenario, len(journeys), rows, tuple(notes), conflicts)


def _tables(journeys: list[Journey], line: Line) -> dict[str, list[dict[str, Any]]]:
    timetable = [row for journey in journeys for row in _calls(journey, line)]
    sections: dict[frozenset[str], dict[str, Any]] = {}
    for journey in sorted(journeys, key=lambda journey: -len(journey.stops)):  # so that they are listed along the line
        for origin, target in pairwise(journey.stops):
            for one, other in pairwise(line.way(origin.station, target.station)):
                length = round(line.graph[one][other]["length"], 2) if line.to_scale else None
                row = {"from": one.name, "to": other.name, "length_km": length}
                sections.setdefault(frozenset((one.name, other.name)), row)
    names = dict.fromkeys(row[end] for row in sections.values() for end in ("from", "to"))
    stations = [{"station": name} for name in names]
    return {"stations": stations, "sections": list(sections.values()), "timetable": timetable}


def _calls(journey: Journey, line: Line) -> Iterator[dict[str, Any]]:
    train = {"train": journey.name}
    yield train | {"station": journey.stops[0].station.name, "departure": journey.stops[0].departure, "stop": True}
    for origin, stop in pairwise(journey.stops):
        for station in line.way(origin.station, stop.station)[1:-1]:
            yield train | {"station": station.name, "stop": False}
        departure = None if stop is journey.stops[-1] else stop.departure
        yield train | {"station": stop.station.name, "arrival": stop.arrival, "departure": departure, "stop": True}
