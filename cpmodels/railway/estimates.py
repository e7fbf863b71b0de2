"""What a live feed expects of a train's own running, as limits on its visits and legs."""

from itertools import pairwise

from cpmodels.railway.trips import Trip, Visit
from cpmodels.schema.cells import KINDS, EventKind, clock
from cpmodels.schema.faults import Faults

_Event = tuple[Visit, EventKind]


def follow_estimates(trip: Trip, faults: Faults) -> None:
    """Give the trip the estimates' stops and tracks, and least times that let it keep to theirs."""
    if not any(visit.estimate for visit in trip.planned):
        return
    for step, visit in enumerate(trip.planned):
        _change_call(trip, step, visit, faults)
    events = [(visit, kind) for visit in trip.planned for kind in KINDS if visit.planned(kind) is not None]
    known = [(index, time) for index, event in enumerate(events) if (time := _known_time(event)) is not None]
    for (begin, since), (end, until) in pairwise(known):
        visit, kind = events[end]
        if visit.estimate and getattr(visit.actual, kind, None) is None and until >= since:
            _fit(events[begin:end], until - since)
    _check_order(trip, faults)


def _change_call(trip: Trip, step: int, visit: Visit, faults: Faults) -> None:
    if (row := visit.estimate) is None:
        return
    if row.track is not None and visit.place.tracks:
        faults.knows(row, "track", f"track at {visit.station}", row.track, visit.place.tracks)
        visit.track = row.track
    if row.stop and not visit.stop:
        visit.stop = visit.may_stop = True
        visit.standing_tracks = visit.ending_tracks
    elif row.stop is False and step in (0, len(trip.planned) - 1):
        faults.add(row, "stop", f"{trip.name} starts or ends at {visit.station}; cancel that part of it instead")
    elif row.stop is False and trip.planned[step - 1].station != trip.planned[step + 1].station:
        visit.stop, visit.min_dwell = False, 0


def _known_time(event: _Event) -> int | None:
    """An estimate does not let a train run ahead of its timetable."""
    visit, kind = event
    reported: int | None = getattr(visit.actual, kind, None)
    expected: int | None = getattr(visit.estimate, kind, None)
    if reported is not None or expected is None:
        return reported
    return max(expected, visit.planned(kind) or 0)


def _least(visit: Visit, kind: EventKind) -> int:
    """From this event to the next."""
    if kind == "arrival":
        return visit.min_dwell
    leg = visit.legs[0]
    return min(speed.least + speed.extra(visit.stop, leg.target.stop) for speed in leg.speeds)


def _fit(events: list[_Event], seconds: int) -> None:
    """Shorten the dwells and runs that begin with these events in proportion, until they take no longer than this."""
    needed = sum(_least(*event) for event in events)
    for visit, kind in events if needed > seconds else ():
        saved = _least(visit, kind) - _least(visit, kind) * seconds // needed
        if kind == "arrival":
            visit.min_dwell -= saved
        else:
            leg = visit.legs[0]
            leg.speeds = [speed._replace(least=max(0, speed.least - saved)) for speed in leg.speeds]


def _check_order(trip: Trip, faults: Faults) -> None:
    latest = 0
    for row in (visit.estimate for visit in trip.planned if visit.estimate):
        for kind in KINDS:
            if (time := getattr(row, kind)) is not None:
                if time < latest:
                    faults.add(row, kind, f"{trip.name}'s time goes backwards, from {clock(latest)} to {clock(time)}")
                latest = time
