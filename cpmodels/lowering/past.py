"""What the past leaves open. Every answer is the ordinary one for an event that has not happened."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from cpmodels.core.problem import Use
from cpmodels.evaluation.conflicts import track_conflicts
from cpmodels.evaluation.occupation import Occupation, occupations_by_place
from cpmodels.evaluation.route_locks import locks
from cpmodels.evaluation.situation import Situation
from cpmodels.evaluation.swaps import swaps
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
        self._spent: set[tuple[Visit, EventKind]] = set()  # occupations that no longer bind anyone
        self._crossed: set[tuple[Visit, EventKind]] = set()  # and the same for cross headways
        self._gaps: dict[tuple[Visit, EventKind], int] = {}
        self.close_followers: list[tuple[Occupation, Occupation]] = []
        """Trains on a section that entered it too close together. They must still leave it a headway apart."""
        self._releases: dict[tuple[Visit, EventKind, str], int] = {}
        self._excuse_what_has_happened()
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
        past = self.happened(visit)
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
        return [track] if known and (track or not usable) else sorted(usable, key=lambda other: other != track)

    def opens(self, visit: Visit, kind: EventKind, place: Place, track: str | None) -> int:
        """The end of a closure that has begun by now. Closures still to come are trains of their own."""
        if self._situation.now is None or self.time(visit, kind) is not None:
            return 0
        return max((closed.end for closed in place.closed.get(track or "", ()) if closed.start <= self._now), default=0)

    def route_opens(self, visit: Visit, kind: EventKind, route: StationRoute | None) -> int:
        """The same for the tracks that a route leads over."""
        tracks = [element.name for element in route.elements if element.is_track] if route else []
        return max((self.opens(visit, kind, visit.place, track) for track in tracks), default=0)

    def running_times(self, leg: Leg, ranges: list[tuple[int, int | None]]) -> list[tuple[int, int | None]]:
        """A train that is under way has no greatest running time, and one that has arrived took what it took."""
        if (left := self.time(leg.origin, "departure")) is None:
            return sorted(set(ranges), key=lambda limits: (limits[0], limits[1] or 0))
        least, arrived = min(least for least, _ in ranges), self.time(leg.target, "arrival")
        return [(least if arrived is None else min(least, arrived - left), None)]

    def approach(self, leg: Leg) -> int:
        """The time before an arrival within which routes are locked. A run that is over may have taken less."""
        left, arrived = self.time(leg.origin, "departure"), self.time(leg.target, "arrival")
        return approach(leg) if left is None or arrived is None else min(approach(leg), arrived - left)

    def uses(self, visit: Visit, kind: EventKind, uses: tuple[Use, ...]) -> tuple[Use, ...]:
        """What an occupation that begins at this event still demands, given that trains may have broken the rules."""
        if visit not in self._situation.happened:
            return uses
        gap = self._gaps.get((visit, kind))
        kept = [use for use in uses if not (use.momentary and (visit, kind) in self._crossed)]
        if (visit, kind) in self._spent:
            return tuple(use for use in kept if use.momentary)
        return tuple(kept if gap is None else (replace(use, headway=min(use.headway, gap)) for use in kept))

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

    def _excuse_what_has_happened(self) -> None:
        """An occupation that is over and was not respected binds nobody, for the train behind has taken its place."""
        situation = self._situation
        occupations = occupations_by_place(situation.so_far)
        for place, queue in occupations.items():
            # How far a train has come through the blocks depends on those that were ahead of it.
            if not (isinstance(place, Section) and place.row.blocks and any(o.leaves == FAR for o in queue)):
                # A route may be locked before now, and the track with it.
                since = 0 if isinstance(place, Station) and place.routes else self._now
                self._spent.update(_key(o) for o in queue if o.leaves + o.reach < since)
            if isinstance(place, Station) and place.routes:
                self._join_past_locks(queue)
        found = list(track_conflicts(occupations, situation.now))
        for conflict in found:
            first = conflict.first
            if first is None or conflict.time >= FAR or conflict.rule == "station-route":
                continue
            passage, kind = first.exit if conflict.event == conflict.second.exit else first.entry
            if conflict.rule == "cross-headway":
                self._crossed.add((passage.visit, kind))
            elif first.leaves < FAR and first.leaves <= conflict.second.leaves:
                self._spent.add(_key(first))
            elif conflict.second.leaves < FAR:
                self._spent.add(_key(conflict.second))
            elif conflict.rule == "headway":
                gap = conflict.second.enters - first.enters
                self._gaps[passage.visit, kind] = min(gap, self._gaps.get((passage.visit, kind), FAR))
                self.close_followers.append((first, conflict.second))
        swapped = {event for cycle in swaps(situation.so_far, occupations) for event in cycle}
        for occupation in (occupation for queue in occupations.values() for occupation in queue):
            if occupation.exit in swapped and occupation.leaves < FAR:
                self._spent.add(_key(occupation))
        for conflict in (conflict for conflict in found if conflict.is_unresolved):
            self._spent -= {_key(occupation) for occupation in (conflict.first, conflict.second) if occupation}
