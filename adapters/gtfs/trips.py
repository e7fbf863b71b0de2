"""Which of a feed's trips are rail, and run on which days."""

import datetime
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from cpmodels.errors import InputError
from cpmodels.schema.cells import parse_whole
from cpmodels.schema.faults import suggestion

from .feed import Feed, Record, require_few_rows
from .service_days import parse_date
from .updates import Remarks

_RAIL = {2, *range(100, 200)}
_URBAN_RAIL = {0, 1, 12, *range(400, 406), *range(900, 907)}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class Routes(NamedTuple):
    chosen: set[str]  # to be imported
    rail: set[str]  # from which to infer the line
    kinds: dict[str, int | None]  # every route's route_type


def routes_of(feed: Feed, wanted: Collection[str]) -> Routes:
    """Trams and metros count if there are no trains."""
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
    return Routes(chosen, rail | chosen, kinds)


class Calendar:
    def __init__(self, feed: Feed, days: list[datetime.date]) -> None:
        if not (feed.has("calendar") or feed.has("calendar_dates")):
            raise InputError(f"{feed.path}: has neither calendar.txt nor calendar_dates.txt")
        self.running = {day: set[str]() for day in days}
        self.services, self.dates = set[str](), set[datetime.date]()
        for row in feed.rows("calendar", "service_id", "start_date", "end_date", *_WEEKDAYS, optional=True):
            first, last = (row.read(column, parse_date) for column in ("start_date", "end_date"))
            self._mention(row, first, last)
            for day in days:
                if (first or day) <= day <= (last or day) and row.read(_WEEKDAYS[day.weekday()], parse_whole) == 1:
                    self.running[day].add(row["service_id"])
        for row in feed.rows("calendar_dates", "service_id", "date", "exception_type", optional=True):
            self._mention(row, date := row.read("date", parse_date))
            if date in self.running:
                is_added, running = row.read("exception_type", parse_whole) == 1, self.running[date]
                (running.add if is_added else running.discard)(row["service_id"])

    def _mention(self, row: Record, *dates: datetime.date | None) -> None:
        self.services.add(row["service_id"])
        self.dates.update(filter(None, dates))
        require_few_rows(len(self.services), row)


def rail_trips(feed: Feed, calendar: Calendar, routes: Routes, notes: list[str]) -> dict[str, Record]:
    """Those of any of the calendar's days, by their ids. The first day must have some."""
    wanted, remarks = set[str]().union(*calendar.running.values()), Remarks()
    trips: dict[str, Record] = {}
    for row in feed.rows("trips", "trip_id", "route_id", "service_id"):
        if row["service_id"] in wanted and row["route_id"] in routes.rail:
            if not row["trip_id"]:
                raise row.fault("trip_id", "is blank")
            trips[row["trip_id"]] = row
            require_few_rows(len(trips), row)
        elif row["service_id"] in wanted and row["route_id"] not in routes.kinds:
            remarks.add("Trips are left out whose route_id is not in routes.txt", repr(row["route_id"]))
        elif row["service_id"] in wanted and routes.kinds[row["route_id"]] is None:
            remarks.add("Routes without a route_type are left out unless they are named", repr(row["route_id"]))
        elif row["service_id"] in wanted and routes.kinds[row["route_id"]] in _URBAN_RAIL:
            remarks.add("Tram and metro routes are left out unless they are named", repr(row["route_id"]))
        elif row["route_id"] in routes.rail and row["service_id"] not in calendar.services:
            remarks.add("Trips are left out whose service_id is in no calendar", repr(row["service_id"]))
    notes += remarks.notes()
    day, running = next(iter(calendar.running.items()))
    if not any(row["service_id"] in running for row in trips.values()):
        covered = f"; its calendar runs from {min(calendar.dates)} to {max(calendar.dates)}" if calendar.dates else ""
        raise InputError([f"{feed.path}: has no rail trips on {day}{covered}", *notes])
    return trips
