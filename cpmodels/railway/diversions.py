"""Where a diversion joins the ways that a trip has already. Together they form a graph without cycles."""

from collections.abc import Iterator

import networkx as nx

from cpmodels.railway.trips import Trip, Visit


def onward(visit: Visit, station: str) -> Visit | None:
    return next((leg.target for leg in visit.legs if leg.target.station == station), None)


def visits_at(trip: Trip, station: str) -> list[Visit]:
    """The planned ones come first."""
    return sorted((visit for visit in trip.visits if visit.station == station), key=lambda v: v not in trip.planned)


def ahead_of(visit: Visit) -> set[Visit]:
    """The visit, and all that can follow it."""
    found, pending = {visit}, [visit]
    while pending:
        new = {leg.target for leg in pending.pop().legs} - found
        found |= new
        pending += new
    return found


def stops_ahead(trip: Trip, visit: Visit) -> list[Visit]:
    """The planned stops after a visit. Every way from it has the same."""
    ahead = ahead_of(visit) - {visit}
    return [stop for stop in trip.planned if stop.stop and stop in ahead]


def skipped_stops(trip: Trip, origin: Visit, target: Visit) -> list[Visit]:
    kept = [target, *stops_ahead(trip, target)]
    return [stop for stop in stops_ahead(trip, origin) if stop not in kept]


def junctions(trip: Trip, station: str, origin: Visit, target: Visit) -> Iterator[Visit]:
    """Other diversions' visits to a station that a way from `origin` to `target` can share."""
    stops = [target] * target.stop + stops_ahead(trip, target)
    for visit in visits_at(trip, station):
        in_order = origin not in ahead_of(visit) and visit not in ahead_of(target)
        if in_order and visit not in trip.planned and stops_ahead(trip, visit) == stops:
            yield visit


def in_running_order(visits: list[Visit]) -> list[Visit]:
    """An order that every route follows, and that is the given one if that does."""
    graph = nx.DiGraph((visit, leg.target) for visit in visits for leg in visit.legs)
    return list(nx.lexicographical_topological_sort(graph, key=visits.index))
