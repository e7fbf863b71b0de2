"""What the past leaves open. Every answer is the ordinary one for an event that has not happened."""

from collections.abc import Sequence
from dataclasses import replace

from cpmodels.core.problem import Use
from cpmodels.evaluation.conflicts import track_conflicts
from cpmodels.evaluation.occupation import Occupation, occupations_by_place
from cpmodels.evaluation.situation import Situation
from cpmodels.evaluation.swaps import swaps
from cpmodels.railway.network import Place, Section
from cpmodels.railway.runs import FAR, Passage
from cpmodels.railway.trips import Leg, Trip, Visit
from cpmodels.schema.cells import EventKind


def _key(occupation: Occupation) -> tuple[Visit, EventKind]:
    """An occupation, named by the event at which it begins."""
    passage, kind = occupation.entry
    return passage.visit, kind


class Past:
    def __init__(self, situation: Situation) -> None:
        self._situation, self._now = situation, situation.now or 0
        self._in_force = {passage.visit: passage for passage in situation.in_force.passages()}
        self._spent: set[tuple[Visit, EventKind]] = set()  # occupations that no longer bind anyone
        self._crossed: set[tuple[Visit, EventKind]] = set()  # and the same for cross headways
        self._gaps: dict[tuple[Visit, EventKind], int] = {}
        self.close_followers: list[tuple[Occupation, Occupation]] = []
        """Trains on a section that entered it too close together. They must still leave it a headway apart."""
        self._excuse_what_has_happened()

    def happened(self, visit: Visit) -> Passage | None:
        return self._situation.happened.get(visit)

    def time(self, visit: Visit, kind: EventKind) -> int | None:
        past = self.happened(visit)
        return past.time(kind) if past else None

    def window(self, trip: Trip, visit: Visit, kind: EventKind) -> tuple[int, int | None]:
        if (time := self.time(visit, kind)) is not None:
            return time, time
        earliest, latest = trip.limits(visit, kind)
        return max(earliest, self._now), latest

    def legs(self, visit: Visit) -> list[Leg]:
        past = self.happened(visit)
        return [past.leg] if past and past.leg and past.departure is not None else visit.legs

    def tracks(self, visit: Visit, kind: EventKind, usable: list[str]) -> Sequence[str | None]:
        """The tracks that the train may take at this event, with that of the plan in force first."""
        known = self.happened(visit) if self.time(visit, kind) is not None else None
        passage = known or self._in_force.get(visit)
        track = None if passage is None else passage.track if kind == "arrival" else passage.section_track
        return [track] if known else sorted(usable, key=lambda other: other != track)

    def opens(self, visit: Visit, kind: EventKind, place: Place, track: str | None) -> int:
        """The end of a closure that has begun by now. Closures still to come are trains of their own."""
        if self._situation.now is None or self.time(visit, kind) is not None:
            return 0
        return max((closed.end for closed in place.closed.get(track or "", ()) if closed.start <= self._now), default=0)

    def running_times(self, leg: Leg, ranges: list[tuple[int, int | None]]) -> list[tuple[int, int | None]]:
        """A train that is under way has no greatest running time, and one that has arrived took what it took."""
        if (left := self.time(leg.origin, "departure")) is None:
            return sorted(set(ranges), key=lambda limits: (limits[0], limits[1] or 0))
        least, arrived = min(least for least, _ in ranges), self.time(leg.target, "arrival")
        return [(least if arrived is None else min(least, arrived - left), None)]

    def uses(self, visit: Visit, kind: EventKind, uses: tuple[Use, ...]) -> tuple[Use, ...]:
        """What an occupation that begins at this event still demands, given that trains may have broken the rules."""
        if visit not in self._situation.happened:
            return uses
        gap = self._gaps.get((visit, kind))
        kept = [use for use in uses if not (use.momentary and (visit, kind) in self._crossed)]
        if (visit, kind) in self._spent:
            return tuple(use for use in kept if use.momentary)
        return tuple(kept if gap is None else (replace(use, headway=min(use.headway, gap)) for use in kept))

    def _excuse_what_has_happened(self) -> None:
        """An occupation that is over and was not respected binds nobody, for the train behind has taken its place."""
        situation = self._situation
        occupations = occupations_by_place(situation.so_far)
        for place, queue in occupations.items():
            # How far a train has come through the blocks depends on those that were ahead of it.
            if not (isinstance(place, Section) and place.row.blocks and any(o.leaves == FAR for o in queue)):
                self._spent.update(_key(o) for o in queue if o.leaves + o.reach < self._now)
        found = list(track_conflicts(occupations, situation.now))
        for conflict in found:
            first = conflict.first
            if first is None or conflict.time >= FAR:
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
