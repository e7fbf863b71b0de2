"""Trains that may not be cancelled and can never get through, and units that the scenario leaves behind."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from cpmodels.evaluation.situation import Situation
from cpmodels.railway.fleet import Stop
from cpmodels.railway.network import FOR_GOOD, Station
from cpmodels.railway.railway import Railway
from cpmodels.railway.timetable import Timetable
from cpmodels.railway.trips import Trip, Visit


def blocked_trains(situation: Situation, previous: Timetable | None) -> dict[Stop, str]:
    """Where each is to be held, and why: a closure with no end, or units that have taken every track of a station."""
    railway, found = situation.railway, {}
    full = _taken_tracks(situation)
    if not (full or railway.fleet.stranded or any(closure.end is None for closure in railway.scenario.closures)):
        return {}
    fleet, left = railway.fleet, situation.legs_left
    for trip in (trip for trip in railway.trips.values() if not trip.request and not fleet.may_cancel(trip.train)):
        station, end = _unavoidable(trip, full, situation), situation.alone.get(trip.planned[-1])
        if station or (end and (end.arrival or 0) >= FOR_GOOD):
            steps = [
                n for n, visit in enumerate(fleet.trips[trip.train].planned) if visit.number >= trip.planned[0].number
            ]
            step = left.get(trip.train, 0)
            if previous is not None:  # it may have been held there already
                step = min(step, max(fleet.reported(trip.train), len(previous.trains.get(trip.train, ())) - 1))
            if (stop := Stop(trip.train, max(step, steps[0]))) not in railway.circulation.unrun and stop.step < steps[
                -1
            ]:
                found[stop] = f"every track at {station.name} has a unit on it" if station else "its way is closed"
    return found


def _staying(railway: Railway) -> Iterator[Visit]:
    return (end for trip in railway.trips.values() if (stand := (end := trip.planned[-1]).stand) and not stand.start)


def _taken_tracks(situation: Situation) -> dict[Station, set[str]]:
    """The tracks on which units have come to stay."""
    taken = defaultdict(set)
    for visit in _staying(situation.railway):
        if (passage := situation.happened.get(visit)) and passage.track:
            taken[visit.place].add(passage.track)
    return taken


def _full_stations(staying: list[Visit]) -> set[Station]:
    return {place for place, units in Counter(visit.place for visit in staying).items() if units >= len(place.tracks)}


def _unavoidable(trip: Trip, full: dict[Station, set[str]], situation: Situation) -> Station | None:
    """A station that lies ahead on all of the train's ways, and where units have every track that it could use."""
    barriers: dict[Visit, Station | None] = {}
    for visit in reversed(trip.visits) if full else ():
        ahead = [barriers[leg.target] for leg in visit.legs]
        usable = visit.standing_tracks if visit.stop else visit.passing_tracks
        is_full = visit.place in full and full[visit.place].issuperset(usable)
        needs_track = is_full and visit.takes_track and visit not in situation.happened
        barriers[visit] = visit.place if needs_track else ahead[0] if ahead and all(ahead) else None
    past = situation.past.get(trip.name)
    return barriers.get(past[-1].visit if past else trip.planned[0])


def unit_warnings(railway: Railway) -> Iterator[str]:
    fleet = railway.fleet
    for stop, cause in sorted(fleet.held.items()):
        held = f"{stop.train} is held at {fleet.visit(stop).station} until further notice"
        yield f"{held}, for {cause}; give it a cancel_weight to let it turn short"
    starts = [part.start for part in fleet.without_unit(railway.circulation)]
    for row in fleet.coupling:
        if {row.from_train, row.to_train} <= fleet.trips.keys() and fleet.legs(row.from_train)[
            -1
        ] in railway.circulation.unrun:
            starts += [start for start in [Stop(row.to_train, 0)] if start not in railway.circulation.unrun]
    for start in dict.fromkeys(starts):
        yield f"{start.train} has no unit at {fleet.visit(start).station}, and is planned as if a spare one were there"
    for place in sorted(_full_stations(list(_staying(railway))), key=lambda place: place.name):
        cause = f"units that have no next train take every track at {place.name} for good"
        yield f"{cause}; if they are moved to a siding, write yes under stabled in cancellations"
