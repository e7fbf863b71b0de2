"""The trains and their ways as a scenario's tables."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from cpmodels.schema.scenario import Scenario
from cpmodels.schema.wording import listed

from .journeys import Journey
from .least_times import LeastTimes
from .line import Line
from .passes import Way
from .portions import Carried
from .precedences import Rows
from .service_days import format_date
from .stations import Stations

Ways = Mapping[Journey, Way]


def scenario_of(ways: Ways, carried: list[Carried], line: Line, stations: Stations, least: LeastTimes) -> Scenario:
    """Without its tracks, turnarounds and connections."""
    sections: dict[frozenset[str], dict[str, Any]] = {}
    for journey in sorted(ways, key=lambda journey: -len(journey.stops)):  # so that they are listed along the line
        for one, other in pairwise(stop.station for stop in ways[journey]):
            row = {"from": one.name, "to": other.name, "length_km": line.length_km(one, other)}
            sections.setdefault(frozenset((one.name, other.name)), row)
    names = dict.fromkeys(row[end] for row in sections.values() for end in ("from", "to"))
    trips = [*(Carried(journey, journey, None) for journey in ways), *(part for part in carried if part.train in ways)]
    return Scenario().with_rows(
        stations=[{"station": name} for name in names],
        sections=sections.values(),
        timetable=[row for journey, way in ways.items() for row in _calls(journey, way, least)],
        feed_trips=map(_feed_trip, trips),
        feed_stops=[
            {"stop_id": row["stop_id"], "station": station.name, "platform": row["platform_code"] or None}
            for row, station in stations.stops()
            if station.name in names
        ],
    )


def _calls(journey: Journey, way: Way, least: LeastTimes) -> Rows:
    rows: Rows = []
    for step, stop in enumerate(way):
        is_inner, is_timed = 0 < step < len(way) - 1, not stop.interpolated
        rows.append(
            {
                "train": journey.name,
                "station": stop.station.name,
                "arrival": stop.arrival if is_timed and step > 0 else None,
                "departure": stop.departure if is_timed and step < len(way) - 1 else None,
                "stop": not (stop.passes and is_inner),
                "feed_sequence": stop.sequences[0] if stop.sequences and stop.sequences[0] >= 0 else None,
            }
        )
        if is_inner and not stop.passes and (dwell := least.dwell(journey, stop)) < stop.departure - stop.arrival:
            rows[-1]["min_dwell_s"] = dwell
    for begin, end in pairwise(step for step, stop in enumerate(way) if stop.sequences):
        runs = [way[step + 1].arrival - way[step].departure for step in range(begin, end)]
        if (fastest := least.run(journey, way[begin], way[end])) < sum(runs):
            for row, run in zip(rows[begin + 1 : end + 1], runs, strict=True):
                row["min_run_s"] = run * fastest // sum(runs)
    return rows


def _feed_trip(part: Carried) -> dict[str, Any]:
    trip = part.trip
    cells = {"train": part.train.name, "trip_id": trip.trip_id, "date": format_date(trip.day), "start": trip.start}
    cells |= {column: trip.row[column] or None for column in ("route_id", "direction_id")} | {"every_s": trip.every}
    ends = (part.train.stops[step].station.name for step in part.steps or ())
    return cells | dict(zip(("from", "to"), ends, strict=False))


def passing_notes(ways: Ways) -> Iterator[str]:
    inferred = [stop for way in ways.values() for stop in way if not stop.sequences]
    if counts := Counter(stop.station.name for stop in inferred):
        each = listed([f"{station} ({count})" for station, count in counts.items()])
        yield f"Trains are taken to pass, at an even speed, stations that the feed does not list for them: {each}."
    if moved := sum(not stop.interpolated for stop in inferred):
        yield f"Passing times that were set so that trains cross at a station: {moved}."


def without_idle_places(scenario: Scenario) -> Scenario:
    """Only the stations and sections that some train uses."""
    calls = scenario.timetable
    stations = {call.station for call in calls}
    legs = {frozenset((a.station, b.station)) for a, b in pairwise(calls) if a.train == b.train}
    tables = {
        "stations": tuple(row for row in scenario.stations if row.station in stations),
        "sections": tuple(row for row in scenario.sections if frozenset((row.from_, row.to)) in legs),
        "feed_stops": tuple(row for row in scenario.feed_stops if row.station in stations),
    }
    return scenario.model_copy(update=tables)
