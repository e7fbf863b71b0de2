"""Passes that a timetable or a plan leaves out, and how far their times may move."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from cpmodels.railway.fleet import Fleet
from cpmodels.railway.runs import OpenCall, Passage, Runs
from cpmodels.railway.timetable import Call, Timetable
from cpmodels.railway.trips import Leg, Trip, Visit


def with_passes(fleet: Fleet, timetable: Timetable) -> Timetable:
    """A plan with the passes that it leaves out or leaves blank, timed in proportion to the timetable's."""
    own = {name: _completed(fleet.trips.get(name), calls) for name, calls in timetable.trains.items()}
    if all(own[name] is calls for name, calls in timetable.trains.items()):
        return timetable
    return Timetable(call for calls in own.values() for call in calls)


def _completed(trip: Trip | None, calls: Sequence[Call]) -> Sequence[Call]:
    if trip is None:
        return calls
    completed, visits = list(calls[:1]), [visit for visit in trip.visits if visit.station == calls[0].station]
    here = visits[0] if visits else None
    way = [here]
    for before, call in pairwise(calls):
        is_break = before.departure is None and call.arrival is None and None not in (before.arrival, call.departure)
        onward = next(filter(None, (_passes_to(visit, call.station) for visit in visits)), None)
        if onward is None or (is_break and len(onward) > 1):
            visits = [visit for visit in trip.visits if visit.station == call.station]
            onward = visits[:1]
        else:
            completed += [Call(call.train, visit.station, None, None) for visit in onward[:-1]]
            visits = onward[-1:]
        completed.append(call)
        way += onward or [None]
    timed = [index for index, call in enumerate(completed) if (call.arrival, call.departure) != (None, None)]
    if len(timed) == len(completed):
        return calls
    for begin, end in pairwise(timed):
        stretch = [visit for visit in way[begin : end + 1] if visit]
        if len(stretch) == end + 1 - begin > 2 and not any(visit.stop for visit in stretch[1:-1]):
            completed[begin + 1 : end] = _timed(completed[begin : end + 1], stretch)
    return completed


def _passes_to(origin: Visit, station: str) -> list[Visit] | None:
    """The way to a station that skips no stop: a single leg if there is one, and else the planned way first."""
    if direct := [leg.target for leg in origin.legs if leg.target.station == station]:
        return direct[:1]
    came_from: dict[Visit, Visit] = {}
    pending = [(origin, leg.target) for leg in reversed(origin.legs)]
    while pending:
        before, visit = pending.pop()
        if came_from.setdefault(visit, before) is not before:
            continue
        if visit.station == station:
            way = [visit]
            while came_from[way[-1]] is not origin:
                way.append(came_from[way[-1]])
            return way[::-1]
        pending += [] if visit.stop else [(visit, leg.target) for leg in reversed(visit.legs)]
    return None


def _timed(calls: Sequence[Call], visits: Sequence[Visit]) -> Iterator[Call]:
    marks, elapsed = [], 0
    for origin, target in pairwise(visits):
        leg = next((leg for leg in origin.legs if leg.target is target), None)
        if origin.departure is not None and target.arrival is not None:
            elapsed += max(1, target.arrival - origin.departure)
        else:
            elapsed += max(1, min(speed.least for speed in leg.speeds)) if leg else 1
        marks.append((elapsed, elapsed := elapsed + (target.departure or 0) - (target.arrival or 0)))
    first, last, total = calls[0], calls[-1], marks[-1][0]
    leaves = (first.arrival if first.departure is None else first.departure) or 0
    took = ((last.departure if last.arrival is None else last.arrival) or 0) - leaves
    for call, own in zip(calls[1:-1], marks, strict=False):
        arrival, departure = (leaves + took * mark // total for mark in own)
        yield OpenCall(call.train, call.station, arrival, departure, call.track, call.section_track)


def with_guesses_open(runs: Runs, given: Timetable | None) -> Timetable:
    """The runs as a timetable in which guessed passes may move, unless the `given` plan has times for them."""
    timed = {(call.train, call.station) for call in given or () if (call.arrival, call.departure) != (None, None)}
    return Timetable(
        OpenCall(**vars(call)) if passage.visit.guessed and (call.train, call.station) not in timed else call
        for passage in runs.passages()
        for call in [passage.call()]
    )


def stretches(run: list[Passage], is_inner: Callable[[Passage], bool]) -> Iterator[list[Passage]]:
    """Each series of inner passages, with the one before it and the one after."""
    ends = [index for index, passage in enumerate(run) if index in (0, len(run) - 1) or not is_inner(passage)]
    return (run[begin : end + 1] for begin, end in pairwise(ends) if end - begin > 1)


def _loses_no_time(stretch: Sequence[Passage]) -> bool:
    """Whether the train takes no longer than planned between two stops, and no less than it must."""
    first, last = stretch[0], stretch[-1]
    if first.visit.departure is None or last.visit.arrival is None:
        return False
    least = sum(
        min(own for own, _ in one.leg.running_times(one.departure or 0, one.visit.stop, other.visit.stop))
        for one, other in pairwise(stretch)
        if one.leg
    )
    return least <= (last.arrival or 0) - (first.departure or 0) <= last.visit.arrival - first.visit.departure


def allowed_legs(stretch: Sequence[Passage]) -> list[Leg]:
    """A train that loses no time between two stops may share it out otherwise than was guessed."""
    legs = [passage.leg for passage in stretch[:-1] if passage.leg]
    return [leg.loosened() for leg in legs] if _loses_no_time(stretch) else legs


def within_what_stops_allow(stretch: Sequence[Passage]) -> bool:
    for leg, (one, other) in zip(allowed_legs(stretch), pairwise(stretch), strict=True):
        entry = one.departure or 0
        took, ranges = (other.arrival or 0) - entry, leg.running_times(entry, one.from_rest, other.stops)
        if not any(least <= took and (most is None or took <= most) for least, most in ranges):
            return False
    return True


def excused_runs(run: list[Passage]) -> set[Passage]:
    """The passages from which a run lies within what the stops allow, though perhaps not within its guess."""
    guessed = stretches(run, lambda passage: passage.visit.guessed)
    return {passage for stretch in guessed if within_what_stops_allow(stretch) for passage in stretch[:-1]}
