"""Closures of tracks that trains are on, and cannot leave in time."""

from collections.abc import Collection, Iterator

from cpmodels.evaluation.forecast import events_of, least_after
from cpmodels.evaluation.occupation import Occupation, occupations_by_place
from cpmodels.evaluation.route_locks import is_connected
from cpmodels.railway.network import Closed, Place, Section, Station
from cpmodels.railway.presumption import Presumption
from cpmodels.railway.railway import Railway
from cpmodels.railway.runs import FAR, Runs
from cpmodels.railway.trips import Leg, Moment, Visit
from cpmodels.schema.cells import clock


def begin_late_closures(railway: Railway, so_far: Runs, overstaying: Collection[str]) -> list[Presumption]:
    """Let each such closure count as begun: no train may enter, and those that are there leave when they can."""
    if not railway.scenario.closures:
        return []
    now, clearing, found = railway.now or 0, _Clearing(railway, so_far), []
    for own in clearing.inside():
        place, train = own.place, own.passage.trip.train
        for closed in place.closed.get(own.track or "", ()):
            if now < closed.end and (train in overstaying or closed.start < clearing.leaves(own) + place.clearance):
                found.append((own, closed))
                if train in overstaying and closed.start > now:  # only the next is known to be in the way
                    break
    presumed = []
    for own, closed in found:
        place, train, track = own.place, own.passage.trip.train, own.track or ""
        later = [other for other in place.closed[track] if other.end > closed.end]
        if len(later) < len(current := [other for other in place.closed[track] if other.end > now]):
            earlier = [other for other in place.closed[track] if other.end <= now]
            place.closed[track] = [*earlier, Closed(min(now, current[0].start), closed.end), *later]
        what = f"track {track} of {place.name}" if len(place.tracks) > 1 else place.name
        message = f"{what} is to close at {clock(closed.start)}, but can only once {train} has left it"
        presumed.append(Presumption("closure", closed.start, (train,), place.name, message))
    return presumed


class _Clearing:
    """When the trains can leave the tracks that they are on, each after those that are directly in its way."""

    def __init__(self, railway: Railway, so_far: Runs) -> None:
        self._railway, self._now, self._so_far = railway, railway.now or 0, so_far
        self._queues = {
            place: [own for own in queue if own.leaves + own.reach > self._now]
            for place, queue in occupations_by_place(so_far).items()
        }
        self._leaves: dict[Occupation, int] = {}

    def inside(self) -> Iterator[Occupation]:
        return (own for queue in self._queues.values() for own in queue if own.leaves >= FAR)

    def leaves(self, own: Occupation) -> int:
        if own.leaves < FAR:
            return own.leaves
        if own not in self._leaves:
            self._leaves[own] = FAR  # for a train that waits for itself
            self._leaves[own] = self._arrives(own) if own.following else self._departs(own)
        return self._leaves[own]

    def _ready(self, moment: Moment) -> int:
        """By the train's own running, on its planned way."""
        trip, target, kind = moment
        if (time := self._so_far.time(moment)) is not None and time < FAR:
            return time
        past = [(p, own) for p, own in events_of(self._so_far.get(trip.name, [])) if own in p.happened]
        time, visit, leg = self._now, trip.planned[0], None
        if past:
            (passage, last), since = past[-1], past[-1][0].time(past[-1][1]) or 0
            time, visit = max(time, since + least_after(past[-1], since)), passage.visit
            leg = passage.leg if last == "departure" else None
        while True:
            if leg:
                visit = leg.target
                time = max(time, trip.limits(visit, "arrival")[0])
                if visit is target and kind == "arrival":
                    return time
                time += visit.min_dwell
            time = max(time, trip.limits(visit, "departure")[0])
            if visit is target or not visit.legs:
                return time
            leg = visit.legs[0]
            time += _longest_least(leg, time)

    def _after_others(self, moment: Moment) -> int:
        awaited = (own for own in self._railway.precedences if own.after == moment and own.value is None)
        return max([self._ready(moment), *(self._ready(own.before) + own.lag for own in awaited)])

    def _arrives(self, own: Occupation) -> int:
        assert own.following and own.passage.leg
        section = own.passage.leg.section
        visit, queue = own.following.visit, self._queues[section]
        time = self._after_others(Moment(own.passage.trip, visit, "arrival"))
        for other in (other for other in queue[: queue.index(own)] if other.same_way(own)):
            blocks = section.row.blocks
            gap = section.row.setup_s + -(-own.least // blocks) if blocks else section.headway(other.least)
            gap = max(gap if other.track == own.track else 0, section.row.cross_headway_s)
            time = max(time, self.leaves(other) + gap if gap or other.track == own.track else 0)
        if not visit.takes_track:
            return time
        stay = visit.min_dwell if visit.stop else 0
        tracks = visit.standing_tracks if visit.stop else visit.passing_tracks
        return min((self._enters(visit.place, track, visit, time, stay) for track in tracks), default=FAR)

    def _departs(self, own: Occupation) -> int:
        trip, visit, stand = own.passage.trip, own.passage.visit, own.passage.visit.stand
        if stand and stand.start is None:
            return FAR
        moment = stand.start if stand and stand.start else Moment(trip, visit, "departure")
        time = self._after_others(moment)
        if not moment.visit.legs:
            return time
        ways = ((leg, track) for leg in moment.visit.legs for track in leg.tracks)
        times = (
            self._enters(leg.section, track, leg.origin, self._in_turn(own, leg, time), _longest_least(leg, time))
            for leg, track in ways
        )
        return min(times) if is_connected(own, own.track or "") else FAR

    def _in_turn(self, own: Occupation, leg: Leg, time: int) -> int:
        """Trains that must all leave a station before it closes go in the order in which they came."""
        queue, row = self._queues[own.place], leg.section.row
        for other in queue[: queue.index(own)]:
            onward = (other.onward or other.passage).leg
            must_go = any(closed.start > self._now for closed in own.place.closed.get(other.track or "", ()))
            if must_go and onward and onward.section is leg.section and self.leaves(other) < FAR:
                least = _longest_least(onward, time)
                gap = row.setup_s + -(-least // row.blocks) if row.blocks else leg.section.headway(least)
                time = max(time, self.leaves(other) + max(gap * (len(leg.tracks) == 1), row.cross_headway_s))
        return time

    def _enters(self, place: Place, track: str, visit: Visit, time: int, stay: int) -> int:
        """When a train that is ready at a time can take a track, for a stay of so many seconds."""
        if isinstance(place, Station) and place.routes:
            time = max(time, self._now + 2 * place.routes.reach)
        for other in (other for other in self._queues.get(place, ()) if other.track == track):
            if isinstance(place, Section) and other.passage.visit.place is visit.place:
                blocks = place.row.blocks
                time = max(time, self.leaves(other) + place.row.setup_s if blocks else other.enters + other.reach)
            else:
                time = max(time, self.leaves(other) + place.clearance)
        for start, end in place.closed.get(track, ()):
            if time < end and start < time + stay + place.clearance:
                time = end
        return time


def _longest_least(leg: Leg, entry: int) -> int:
    return leg.least_time(entry, True, leg.target.stop)
