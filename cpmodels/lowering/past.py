"""What the past leaves open. Every answer is the ordinary one for an event that has not happened."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations, pairwise

from cpmodels.core.problem import Use
from cpmodels.evaluation.occupation import Occupation, occupations_by_place
from cpmodels.evaluation.route_locks import locks
from cpmodels.evaluation.situation import Situation
from cpmodels.lowering.releases import Releases
from cpmodels.lowering.resources import approach, element_use
from cpmodels.railway.network import Place, Section, Station
from cpmodels.railway.runs import FAR, Passage
from cpmodels.railway.station_routes import StationRoute
from cpmodels.railway.trips import Leg, Trip, Visit
from cpmodels.schema.cells import EventKind


def _key(occupation: Occupation) -> tuple[Visit, EventKind]:
    """An occupation, named by its visit: the arrival for a station track, and the departure for a section."""
    return occupation.passage.visit, "departure" if occupation.following else "arrival"


class Past:
    def __init__(self, situation: Situation) -> None:
        self._situation, self._now = situation, situation.now or 0
        self._in_force = {passage.visit: passage for passage in situation.in_force.passages()}
        occupations = occupations_by_place(situation.so_far)
        self._released = Releases(occupations, self._now)
        self._over = {_key(own) for queue in occupations.values() for own in queue if own.leaves < FAR}
        self._gaps: dict[Visit, int] = {}  # from a train's entry into its section to that of the next
        self.close_followers: list[tuple[Occupation, Occupation, int]] = []
        """Trains on a section that entered it too close together, and the headway by which they must still leave it."""
        self._releases: dict[tuple[Visit, EventKind, str], int] = {}
        for place, queue in occupations.items():
            if isinstance(place, Section):
                self._note_followers(place, queue)
            elif isinstance(place, Station) and place.routes:
                self._join_past_locks(queue)
        ends = (trip.planned[-1] for trip in situation.railway.trips.values())
        self._blocked = {end.place for end in ends if end.stand and end.stand.start is None}

    @cached_property
    def for_good(self) -> int:
        """When a stand for good ends in the model. No train may come to its station so late."""
        return self._situation.railway.end_of_time()

    def happened(self, visit: Visit) -> Passage | None:
        return self._situation.happened.get(visit)

    def time(self, visit: Visit, kind: EventKind) -> int | None:
        """A train takes a track at its first station when it leaves, unless it arrives there."""
        past = self._situation.happened.get(visit)
        return past.time("departure" if past.arrival is None else kind) if past else None

    def window(self, trip: Trip, visit: Visit, kind: EventKind) -> tuple[int, int | None]:
        if (time := self.time(visit, kind)) is not None:
            return time, time
        earliest, latest = trip.limits(visit, kind)
        if visit.place in self._blocked and latest is None:
            latest = self.for_good - 3600  # a round margin keeps a space-time network's step long
        return max(earliest, self._now), latest

    def legs(self, visit: Visit) -> list[Leg]:
        past = self.happened(visit)
        return [past.leg] if past and past.leg and past.departure is not None else visit.legs

    def tracks(self, visit: Visit, kind: EventKind, usable: list[str]) -> Sequence[str | None]:
        """The tracks that the train may take at this event, with that of the plan in force first."""
        known = self.happened(visit) if self.time(visit, kind) is not None else None
        passage = known or self._in_force.get(visit)
        track = None if passage is None else passage.track if kind == "arrival" else passage.section_track
        if known and (track or not usable):
            return [track]
        return usable if track is None else sorted(usable, key=lambda other: other != track)

    def opens(self, visit: Visit, kind: EventKind, place: Place, track: str | None) -> int:
        """When a track is free of the trains that have used it, and of a closure that has begun by now.

        Closures still to come are trains of their own.
        """
        if self._situation.now is None or self.time(visit, kind) is not None:
            return 0
        closures = (closed.end for closed in place.closed.get(track or "", ()) if closed.start <= self._now)
        return max([self._released.entry(visit, place, track), *closures])

    def exit_opens(self, leg: Leg, track: str | None) -> int:
        """When a train can leave a section behind those that have left it, or 0 if it can at once."""
        time = self._released.exit(leg, track) if self.time(leg.target, "arrival") is None else 0
        return time if time > self._now else 0

    def blocks_open(self, leg: Leg, track: str) -> list[int]:
        """When a train can take each block behind one that has left the section."""
        times = self._released.blocks(leg, track)
        if self.time(leg.origin, "departure") is None:
            return times
        return [0, *times[1:]] if self.time(leg.target, "arrival") is None else [0] * len(times)

    def route_opens(self, visit: Visit, kind: EventKind, route: StationRoute | None) -> int:
        """The same for the tracks that a route leads over."""
        tracks = [element.name for element in route.elements if element.is_track] if route else []
        return max((self.opens(visit, kind, visit.place, track) for track in tracks), default=0)

    def running_times(self, leg: Leg, ranges: list[tuple[int, int | None]]) -> list[tuple[int, int | None]]:
        """A train that is under way has no greatest running time, and one that has arrived took what it took."""
        if (left := self.time(leg.origin, "departure")) is None:
            return ranges if len(ranges) < 2 else sorted(set(ranges), key=lambda limits: (limits[0], limits[1] or 0))
        least, arrived = min(least for least, _ in ranges), self.time(leg.target, "arrival")
        return [(least if arrived is None else min(least, arrived - left), None)]

    def approach(self, leg: Leg) -> int:
        """The time before an arrival within which routes are locked. A run that is over may have taken less."""
        left, arrived = self.time(leg.origin, "departure"), self.time(leg.target, "arrival")
        return approach(leg) if left is None or arrived is None else min(approach(leg), arrived - left)

    def uses(self, visit: Visit, kind: EventKind, uses: tuple[Use, ...], is_entry: bool = True) -> tuple[Use, ...]:
        """What an occupation that begins at this event still demands, given that trains may have broken the rules."""
        if self.time(visit, kind) is None:
            return uses
        if (visit, kind) in self._over:
            return ()
        kept = [use for use in uses if not use.momentary]
        if kind == "arrival" or (gap := self._gaps.get(visit)) is None:
            return tuple(kept)
        # The train behind has the first block now. Only a block is held with no direction.
        return tuple(replace(use, headway=min(use.headway, gap)) for use in kept if use.direction or not is_entry)

    def route_uses(
        self, visit: Visit, kind: EventKind, track: str | None, route: StationRoute | None
    ) -> tuple[Use, ...]:
        """What a movement locks. A unit that leaves as another train has its own track anyway."""
        happened, uses = self.time(visit, kind) is not None, []
        for element in route.elements if route else ():
            own = kind == "departure" and visit.stand is not None and element.name == track
            release = self._releases.get((visit, kind, element.name), element.release)
            if release and not (element.is_track and (own or happened)):
                uses.append(element_use(visit.place, element, release))
        return tuple(uses)

    def _join_past_locks(self, queue: list[Occupation]) -> None:
        """Locks that did overlap are cut so that they follow each other, and cover the same time."""
        for own in locks(queue).values():
            ends = -FAR
            for lock, following in pairwise([*(lock for lock in own if lock.movement.happened), None]):
                assert lock is not None
                ends, (passage, kind) = max(ends, lock.ends), lock.movement.event
                until = min(ends, following.begins) if following else ends
                self._releases[passage.visit, kind, lock.element.name] = until - lock.begins

    def _note_followers(self, section: Section, queue: list[Occupation]) -> None:
        """Trains that are on a section together may have entered it too close together."""
        under_way = [occupation for occupation in queue if occupation.leaves >= FAR]
        for first, second in combinations(under_way, 2):
            if first.track != second.track or not first.same_way(second) or first.train == second.train:
                continue
            assert first.passage.leg is not None
            ranges = first.passage.leg.running_times(first.enters, first.passage.from_rest, True)
            gap, headway = second.enters - first.enters, section.headway(min(least for least, _ in ranges))
            self._gaps.setdefault(first.passage.visit, gap)
            if gap < headway or section.row.blocks:
                self.close_followers.append((first, second, headway))
