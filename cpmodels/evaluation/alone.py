"""How early a train could be, were it the only one.

Closures and restrictions can make an earlier start arrive later, or not at all. So this keeps every time at which each
event can happen, as a set of intervals, and not just the earliest.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from cpmodels.railway.network import Place
from cpmodels.railway.runs import FAR, Passage
from cpmodels.railway.trips import Leg, Trip, Visit
from cpmodels.schema.cells import KINDS, EventKind

_Interval = tuple[int, int]
_NEVER = FAR << 8
_ALWAYS = (0, _NEVER)


class _Event(NamedTuple):
    visit: Visit
    kind: EventKind
    stops: bool
    claimed: int | None = None  # a fast train that passes here has claimed the next block no sooner than this
    halted: bool = False
    track: str | None = None  # at a station with routes, where it decides the ways in and out


class _Step(NamedTuple):
    """One way from an event to the next: when it may begin and end, and how long it may take."""

    origin: _Event
    target: _Event
    begins: _Interval
    ends: _Interval
    least: int
    most: int

    def reversed(self) -> "_Step":
        return _Step(self.target, self.origin, self.ends, self.begins, -self.most, -self.least)

    def leads_to(self, times: Iterable[_Interval]) -> list[_Interval]:
        return _within([(a + self.least, b + self.most) for a, b in _within(times, self.begins)], self.ends)


def unhindered(run: list[Passage], past: Sequence[Passage], now: int | None) -> list[Passage]:
    """The train's earliest times on any of its routes, after what has happened.

    Each stop is reached as early as it can be without making a later one later. If the train cannot keep its own
    latest times and longest waits, they are ignored.
    """
    for strict in (True, False):
        if times := _earliest(run[0].trip, list(_Steps(run[0].trip, past, now, strict))):
            visits = (visit for visit in run[0].trip.visits if any((visit, kind) in times for kind in KINDS))
            return [
                Passage(run[0].trip, v, None, times.get((v, "arrival")), times.get((v, "departure")), None, None)
                for v in visits
            ]
    return run


def _earliest(trip: Trip, steps: list[_Step]) -> dict[tuple[Visit, EventKind], int]:
    """The steps are in the order of the train's way."""
    first, last = trip.planned[0], trip.planned[-1]
    reached: dict[_Event, list[_Interval]] = defaultdict(list)
    reached[_Event(first, "departure" if first.arrival is None else "arrival", True)] = [_ALWAYS]
    for step in steps:
        reached[step.target] = _joined(reached[step.target] + step.leads_to(reached[step.origin]))
    end = _Event(last, "arrival" if last.departure is None else "departure", True)
    kept: dict[_Event, list[_Interval]] = defaultdict(list, {end: reached[end]})
    for step in (step.reversed() for step in reversed(steps)):
        if (times := kept[step.origin]) and step.origin.kind == "arrival" and step.origin.visit.stop:
            times = [(times[0][0], times[0][0])]
        possible = [both for interval in step.leads_to(times) for both in _within(reached[step.target], interval)]
        kept[step.target] = _joined(kept[step.target] + possible)
    earliest: dict[tuple[Visit, EventKind], int] = {}
    for (visit, kind, *_), times in kept.items():
        if times:
            earliest[visit, kind] = min(times[0][0], earliest.get((visit, kind), _NEVER))
    return earliest


def _within(times: Iterable[_Interval], *limits: _Interval) -> list[_Interval]:
    low, high = max(limit[0] for limit in limits), min(limit[1] for limit in limits)
    return [(max(a, low), min(b, high)) for a, b in times if max(a, low) <= min(b, high)]


def _joined(times: list[_Interval]) -> list[_Interval]:
    joined: list[_Interval] = []
    for low, high in sorted(times):
        if joined and low <= joined[-1][1] + 1:
            joined[-1] = joined[-1][0], max(high, joined[-1][1])
        else:
            joined.append((low, high))
    return joined


class _Steps:
    def __init__(self, trip: Trip, past: Sequence[Passage], now: int | None, strict: bool) -> None:
        self._trip, self._now, self._strict = trip, now, strict
        self._past = {passage.visit: passage for passage in past}

    def __iter__(self) -> Iterator[_Step]:
        first = self._trip.planned[0]
        events: dict[Visit, dict[_Event, None]] = defaultdict(dict)
        events[first][_Event(first, "departure" if first.arrival is None else "arrival", True)] = None
        for visit in self._trip.visits:
            for kind in KINDS:
                for event in [event for event in events[visit] if event.kind == kind]:
                    for step in dict.fromkeys(self._stays(event) if kind == "arrival" else self._runs(event)):
                        events[step.target.visit][step.target] = None
                        yield step

    def _happened(self, visit: Visit, kind: EventKind) -> int | None:
        return self._past[visit].time(kind) if visit in self._past else None

    def _window(self, visit: Visit, kind: EventKind) -> _Interval:
        if (time := self._happened(visit, kind)) is not None:
            return time, time
        earliest, latest = self._trip.limits(visit, kind)
        return max(earliest, self._now or 0), self._most(latest)

    def _windows(self, leg: Leg, kind: EventKind, section_track: str | None, track: str | None) -> list[_Interval]:
        """When the train can begin or end a leg on these tracks. Where it starts or ends, it needs an open one."""
        visit, other = (leg.origin, leg.target) if kind == "departure" else (leg.target, leg.origin)
        times, place = [self._window(visit, kind)], visit.place
        if self._happened(visit, kind) is not None:
            return times
        if (visit.arrival is None) != (visit.departure is None) and visit.takes_track:
            tracks = [own for own in visit.standing_tracks if track in (None, own)]
            times = _joined(_within(self._openings(place, tracks, False), *times))
        if not place.routes:
            return times
        if (route := place.routes.find(kind, other.station, track, section_track, self._trip.train_type)) is None:
            return []
        ahead = route.hold if kind == "arrival" else 0
        for name, is_track, release in route.elements:
            for start, end in place.closed.get(name, ()) if is_track else ():
                times = _within(times, (0, start - release + ahead)) + _within(times, (end + ahead, _NEVER))
        return times

    def _most(self, limit: int | None) -> int:
        return _NEVER if limit is None or not self._strict else limit

    def _openings(self, place: Place, tracks: Sequence[str | None], entered: bool) -> set[_Interval]:
        """The times within which a train can enter one of the tracks, and leave it."""
        openings = set()
        for track in tracks:
            opens = 0
            for start, end in place.closed.get(track or "", ()):
                if not (entered and self._has_begun(start)):  # a train that is there already may leave
                    openings.add((opens, start - place.clearance))
                    opens = end
            openings.add((opens, _NEVER))
        return openings

    def _has_begun(self, time: int) -> bool:
        return self._now is not None and time <= self._now

    def _stays(self, arrival: _Event) -> Iterator[_Step]:
        visit, past = arrival.visit, self._past.get(arrival.visit)
        if not visit.legs and visit.departure is None:
            return
        tracks = [past.track] if past else visit.standing_tracks if arrival.stops else visit.passing_tracks
        least, most = max(visit.min_dwell, int(not visit.stop)), self._most(None if past else visit.max_dwell)
        has_left = self._happened(visit, "departure") is not None
        if past and has_left:
            if past.stops != arrival.stops:
                return
            least = 0
        elif not arrival.stops:
            least = most = 0
        elif not (visit.may_stop or past) or least > most:
            return
        for track in [track for track in tracks if arrival.track in (None, track)] if visit.place.tracks else [None]:
            departure = arrival._replace(kind="departure", track=track if visit.place.routes and visit.legs else None)
            for opening in {_ALWAYS} if has_left else self._openings(visit.place, [track], past is not None):
                begins, ends = (_within([self._window(visit, kind)], opening) for kind in KINDS)
                yield from (_Step(arrival, departure, *both, least, most) for both in product(begins, ends))

    def _runs(self, departure: _Event) -> Iterator[_Step]:
        visit = departure.visit
        past = self._past[visit] if self._happened(visit, "departure") is not None else None
        for leg in [past.leg] if past and past.leg else visit.legs:
            onto: Sequence[str | None] = leg.target.place.tracks if leg.target.place.routes else [None]
            from_ = visit.place.tracks if visit.place.routes and departure.track is None else [departure.track]
            for section_track, before, after in product([past.section_track] if past else leg.tracks, from_, onto):
                leaves = self._windows(leg, "departure", section_track, before)
                arrives = self._windows(leg, "arrival", section_track, after)
                for entry, closes in self._entries(departure, leg, section_track):
                    for begins, ends in product(_within(leaves, entry), _within(arrives, (0, closes))):
                        yield from self._speeds(departure, leg, begins, ends, after)

    def _entries(self, departure: _Event, leg: Leg, track: str | None) -> Iterator[tuple[_Interval, int]]:
        """Times at which the train can enter a section's track under the same restrictions, and by when to leave it."""
        openings = self._openings(leg.section, [track], self._happened(leg.origin, "departure") is not None)
        for opens, closes in openings if self._happened(leg.target, "arrival") is None else {_ALWAYS}:
            if departure.claimed is not None and departure.claimed < opens and opens in self._reopenings(leg, [track]):
                continue
            yield from ((entry, closes) for entry in _within(self._periods(leg), (opens, closes)))

    def _reopenings(self, leg: Leg, tracks: Sequence[str | None]) -> set[int]:
        """The times that a fast train's claim on the section may have to wait for."""
        closures = (closed for track in tracks for closed in leg.section.closed.get(track or "", ()))
        return {end for start, end in closures if leg.section.row.blocks and not self._has_begun(start)}

    @staticmethod
    def _periods(leg: Leg) -> Iterator[_Interval]:
        """Within each, the same restrictions apply."""
        rows = leg.section.restrictions
        cuts = sorted({0, _NEVER, *(time for row in rows for time in (row.start, row.end) if time is not None)})
        return zip(cuts, (cut - 1 for cut in cuts[1:]), strict=False)

    def _speeds(
        self, departure: _Event, leg: Leg, begins: _Interval, ends: _Interval, track: str | None
    ) -> Iterator[_Step]:
        under_way, blocks = self._happened(leg.origin, "departure") is not None, leg.section.row.blocks
        goes_on = leg.target.legs or leg.target.departure is not None
        for stops in (True,) if leg.target.stop else (False, True):
            for least, most in leg.running_times(begins[0], departure.stops or departure.halted, stops):
                least = least if self._happened(leg.target, "arrival") is None else 0
                arrival = _Event(leg.target, "arrival", stops, track=track if goes_on else None)
                most, moving = self._most(None if under_way else most), leg.longest_moving(begins[0])
                steps = [_Step(departure, arrival, begins, ends, least, most)]
                if not stops and moving is not None and most > moving:
                    halted = steps[0]._replace(target=arrival._replace(halted=True), least=moving + 1)
                    steps = [steps[0]._replace(most=moving), halted]
                if blocks and self._trip.two_clear_blocks and not (stops or under_way):
                    steps = [claiming for step in steps for claiming in self._claims(step, blocks, least)]
                yield from steps

    def _claims(self, step: _Step, blocks: int, least: int) -> Iterator[_Step]:
        """A fast train enters its last block only when the first of the next section is open."""
        for time in sorted({0}.union(*(self._reopenings(leg, leg.tracks) for leg in step.target.visit.legs))):
            begins = max(step.begins[0], time if blocks == 1 else 0), step.begins[1]
            ends = max(step.ends[0], time + least - least * (blocks - 1) // blocks), step.ends[1]
            yield step._replace(target=step.target._replace(claimed=time), begins=begins, ends=ends)
