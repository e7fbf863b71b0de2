"""Timetable rows for the trains that a live message adds."""

from itertools import pairwise

import networkx as nx

from cpmodels.errors import InputError
from cpmodels.schema.cells import DAY, clock
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import FeedTrip, PlannedCall

from .parameters import LIMITS
from .published import Published
from .service_days import day_start, format_date
from .updates import JourneyUpdate, Remarks

_HORIZON_S = 3 * DAY  # An added train that runs later than this after the scenario's start is another day's.


def trip_id_of(update: JourneyUpdate, published: Published) -> str:
    """The id under which an added train is found again. One that a timetabled trip has already gets a mark."""
    taken = any(not trip.added for trip in published.trips.get(update.trip_id, ()))
    if update.trip_id and not taken:
        return update.trip_id
    start = "" if update.start is None else f" at {clock(update.start)}"
    return f"{update.trip_id or update.original or update.label}{start} (added)"


class AddedTrains:
    def __init__(self, scenario: Scenario, published: Published, remarks: Remarks) -> None:
        self.timetable: list[PlannedCall] = []
        self.trips: list[FeedTrip] = []
        self._published, self._remarks = published, remarks
        self._taken = {row.train for row in scenario.requests}
        self._network: nx.DiGraph[str] = nx.DiGraph()
        self._network.add_nodes_from(row.station for row in scenario.stations)
        for row in scenario.sections:
            directions = set((row.directions or "both").lower().split())
            for way, ends in (("forward", (row.from_, row.to)), ("backward", (row.to, row.from_))):
                if directions & {way, "both"}:
                    self._network.add_edge(*ends, length=row.length_km or 1)

    def add(self, update: JourneyUpdate, trip_id: str) -> FeedTrip | None:
        published = self._published
        name = update.name if update.name and update.name not in published.trains else trip_id
        while name in published.trains or name in self._taken:
            name += "'"
        is_copy = update.kind == "duplicated" or (update.kind == "added" and update.trip_id in published.trips)
        rows = self._copied(update, name) if is_copy else self._listed(update, name)
        if len(self.timetable) + len(rows) > LIMITS.added_calls:
            raise InputError(f"the live message adds trains with over {LIMITS.added_calls:,} calls, which is the limit")
        if len(rows) < 2:
            self._remarks.add(
                "Added trips are left out for want of a way with times on the imported line", update.label
            )
            return None
        date = format_date(update.date or published.day)
        trip = FeedTrip(train=name, trip_id=trip_id, date=date, start=rows[0].departure, added=True)
        self.timetable += rows
        self.trips.append(trip)
        published.add_train(rows)
        published.add_trip(trip)
        return trip

    def _copied(self, update: JourneyUpdate, name: str) -> list[PlannedCall]:
        published = self._published
        originals = [trip for trip in published.trips.get(update.original or update.trip_id, ()) if not trip.from_]
        if not originals or update.start is None:
            return []
        calls = max((published.trains[trip.train] for trip in originals), key=len)
        start = day_start(update.date or published.day, published.zone) - published.origin + update.start
        if not 0 <= start <= _HORIZON_S:
            return []
        shift, rows = start - calls[0].departure, []
        for call in calls:
            has_arrival = call.row.arrival is not None and call is not calls[0]
            times = {
                "arrival": call.arrival + shift if has_arrival else None,
                "departure": None if call.row.departure is None else call.departure + shift,
            }
            rows.append(call.row.model_copy(update={"train": name} | times))
        return rows

    def _listed(self, update: JourneyUpdate, name: str) -> list[PlannedCall]:
        """From its calls at the scenario's stations, by the shortest way between them."""
        published, stops = self._published, list[PlannedCall]()
        for call in (call for call in update.calls if call.status != "skipped"):
            given = (timing.aimed or timing.time for timing in (call.arrival, call.departure))
            times = sorted(time - published.origin for time in given if time)
            station = published.station(call)
            earliest = stops[-1].departure or 0 if stops else 0
            if station not in self._network or not times or not earliest <= times[0] <= times[-1] <= _HORIZON_S:
                continue
            if not stops or stops[-1].station != station:
                cells = {"arrival": times[0], "departure": times[-1], "stop": True, "feed_sequence": call.sequence}
                stops.append(PlannedCall.model_validate({"train": name, "station": station} | cells))
        if len(stops) < 2:
            return []
        rows = [stops[0].model_copy(update={"arrival": None})]
        for origin, target in pairwise(stops):
            try:
                way = nx.shortest_path(self._network, origin.station, target.station, "length")
            except nx.NetworkXNoPath:
                return []
            rows += [*(PlannedCall(train=name, station=station, stop=False) for station in way[1:-1]), target]
        return [*rows[:-1], rows[-1].model_copy(update={"departure": None})]
