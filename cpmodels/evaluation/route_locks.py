"""Which elements the movements at a station lock, and which of them exclude each other."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from cpmodels.evaluation.occupation import Event, Occupation, TrackConflict
from cpmodels.railway.network import Station
from cpmodels.railway.reachability import connected_tracks
from cpmodels.railway.runs import FAR
from cpmodels.railway.station_routes import Element, StationRoute


class Movement(NamedTuple):
    """An arrival onto an occupation's track, or the departure from it. It has no route if they are not connected."""

    occupation: Occupation
    event: Event
    neighbour: str
    route: StationRoute | None

    @property
    def time(self) -> int:
        return self.event[0].time(self.event[1]) or 0

    @property
    def happened(self) -> bool:
        return self.event[1] in self.event[0].happened


class Lock(NamedTuple):
    begins: int
    ends: int
    element: Element
    movement: Movement


def movements(occupation: Occupation) -> Iterator[Movement]:
    place, track, came, leaving = occupation.place, occupation.track, occupation.previous, occupation.exit[0]
    assert isinstance(place, Station)
    if came:
        neighbour = came.visit.station
        route = place.routes.find("arrival", neighbour, track, came.section_track, came.trip.train_type)
        yield Movement(occupation, (occupation.passage, "arrival"), neighbour, route)
    if leaving.leg and leaving.departure not in (None, FAR):
        neighbour = leaving.leg.target.station
        route = place.routes.find("departure", neighbour, track, leaving.section_track, leaving.trip.train_type)
        yield Movement(occupation, (leaving, "departure"), neighbour, route)


def locks(queue: list[Occupation]) -> dict[tuple[str, bool], list[Lock]]:
    """For each element, in order of time. A track counts as locked only by a movement that is still to come.

    A unit that leaves as another train has its own track anyway.
    """
    found = defaultdict(list)
    for movement in (movement for occupation in queue for movement in movements(occupation)):
        occupation, (passage, kind), route = movement.occupation, movement.event, movement.route
        for element in route.elements if route else ():
            own = passage is not occupation.passage and element.name == occupation.track
            if route and not (element.is_track and (own or movement.happened)):
                begins = movement.time - route.hold if kind == "arrival" else movement.time
                found[element.name, element.is_track].append(Lock(begins, begins + element.release, element, movement))
    return {element: sorted(own, key=lambda lock: lock[:2]) for element, own in found.items()}


def is_connected(occupation: Occupation, track: str) -> bool:
    """Whether the train could reach this track and leave it, by some track of the sections."""
    place, came, leaving = occupation.place, occupation.previous, occupation.exit[0]
    if not (isinstance(place, Station) and place.routes):
        return True
    arrives = not (came and came.leg) or track in connected_tracks(came.trip, came.leg, "arrival")
    return arrives and (not leaving.leg or track in connected_tracks(leaving.trip, leaving.leg, "departure"))


def close_behind(queue: list[Occupation]) -> Iterator[tuple[Event, str | None]]:
    """Each event that a route allows no second earlier, with the train that it follows. None stands for a closure."""
    for (name, is_track), own in locks(queue).items():
        frees: dict[int, str | None] = {lock.ends: lock.movement.event[0].trip.name for lock in own}
        takes = [(lock.begins, lock.movement.event) for lock in own]
        if is_track:
            place, standing = queue[0].place, [occupation for occupation in queue if occupation.track == name]
            frees |= {o.leaves + place.clearance: o.exit[0].trip.name for o in standing}
            frees |= {closed.end: None for closed in place.closed.get(name, ())}
            takes += [(occupation.enters, occupation.entry) for occupation in standing]
        yield from (
            (event, frees[time]) for time, event in takes if time in frees and frees[time] != event[0].trip.name
        )


def route_conflicts(queue: list[Occupation]) -> Iterator[TrackConflict]:
    for conflict in _conflicts(queue):
        yield conflict._replace(
            causes=(*conflict.second.sections, *(conflict.first.sections if conflict.first else ()))
        )


def _conflicts(queue: list[Occupation]) -> Iterator[TrackConflict]:
    for movement in (movement for occupation in queue for movement in movements(occupation)):
        if movement.route is None and not movement.happened:
            yield TrackConflict("no-route", None, movement.occupation, movement.event, movement.time, 0)
    for (name, is_track), own in locks(queue).items():
        for position, first in enumerate(own):
            for second in (own[later] for later in range(position + 1, len(own))):
                if second.begins >= first.ends:
                    break
                if first.movement.event[0].trip is not second.movement.event[0].trip:
                    # One that is still to come is at fault, though it may lock its route first.
                    ahead, behind = (second, first) if second.movement.happened else (first, second)
                    pair, seconds = (ahead.movement.occupation, behind.movement.occupation), first.ends - second.begins
                    yield TrackConflict("station-route", *pair, behind.movement.event, second.begins, seconds)
        standing = [occupation for occupation in queue if occupation.track == name] if is_track else []
        for lock in own if is_track else ():
            yield from _over_occupied_track(lock, standing)


def _over_occupied_track(lock: Lock, standing: list[Occupation]) -> Iterator[TrackConflict]:
    movement = lock.movement
    for occupation in standing:
        free = occupation.leaves + occupation.place.clearance
        if (
            occupation.passage.trip is not movement.event[0].trip
            and occupation.enters < lock.ends
            and lock.begins < free
        ):
            begins = max(lock.begins, occupation.enters)
            seconds = min(lock.ends, free) - begins
            yield TrackConflict("station-route", occupation, movement.occupation, movement.event, begins, seconds)
    for closed in movement.occupation.place.closed.get(lock.element.name, ()):
        if closed.start < lock.ends and lock.begins < closed.end:
            yield TrackConflict("closure", None, movement.occupation, movement.event, max(lock.begins, closed.start), 0)
