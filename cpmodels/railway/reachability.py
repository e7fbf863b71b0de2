"""Finds trains for which a station's routes leave no way through it."""

from itertools import product

from cpmodels.railway.trips import Leg, Trip
from cpmodels.schema.cells import EventKind, span
from cpmodels.schema.faults import Faults


def connected_tracks(trip: Trip, leg: Leg, kind: EventKind) -> set[str]:
    """The tracks that the train can reach at the leg's end, or leave from at its start."""
    place, neighbour = (
        (leg.target.place, leg.origin.station) if kind == "arrival" else (leg.origin.place, leg.target.station)
    )
    ways = product(place.tracks, leg.tracks)
    return {track for track, own in ways if place.routes.find(kind, neighbour, track, own, trip.train_type)}


def report_unreachable_tracks(trip: Trip, faults: Faults) -> None:
    for step, visit in enumerate(trip.planned):
        if not visit.place.routes:
            continue
        tracks = set(visit.standing_tracks if visit.stop else visit.passing_tracks)
        way = f"at {visit.station}"
        if step:
            tracks &= connected_tracks(trip, trip.planned[step - 1].legs[0], "arrival")
            way += f" from {trip.planned[step - 1].station}"
        if visit.legs:
            tracks &= connected_tracks(trip, visit.legs[0], "departure")
            way += f" to {visit.legs[0].target.station}"
        if not tracks:
            faults.messages.append(f"station_routes has no way for {trip.name} {way}, by a track that it can use")
    for leg in (leg for visit in trip.visits for leg in visit.legs if leg.target.place.routes):
        origin, target = leg.origin.station, leg.target.station
        approach, least = leg.target.place.routes.approach(origin), min((s.least for s in leg.speeds), default=0)
        if leg.speeds and least < approach:
            cause = f"a route from {origin} is locked {span(approach)} before the arrival at {target}"
            faults.messages.append(f"station_routes: {cause}, but {trip.name} needs only {span(least)} from there")
        if approach and trip.two_clear_blocks and leg.section.row.blocks:
            cause = f"{trip.name} needs two clear blocks on {leg.section.name}"
            faults.messages.append(f"station_routes: {cause}, which cannot be combined with a hold_s at {target}")
