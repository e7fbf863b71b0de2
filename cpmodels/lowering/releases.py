"""When the tracks that trains have used are free again.

An occupation that is over holds no resource, so it can never be at odds with another. What it still demands of the
trains that follow is stated as their earliest times.
"""

from collections.abc import Iterator

from cpmodels.evaluation.blocks import blocks_freed
from cpmodels.evaluation.occupation import Occupation
from cpmodels.railway.network import Place, Section, Station
from cpmodels.railway.runs import FAR
from cpmodels.railway.trips import Leg, Visit


class Releases:
    def __init__(self, occupations: dict[Place, list[Occupation]], now: int) -> None:
        self._recent: dict[Place, list[Occupation]] = {}
        self._freed: dict[Occupation, list[int]] = {}
        for place, queue in occupations.items():
            since = now - (place.routes.reach if isinstance(place, Station) else 0)  # a route is locked ahead of time
            self._recent[place] = [own for own in queue if own.leaves + own.reach > since]
            if isinstance(place, Section) and place.row.blocks and self._recent[place]:
                self._freed |= blocks_freed(place, queue)
        self._all = occupations

    def _others(self, place: Place, visit: Visit) -> Iterator[Occupation]:
        return (own for own in self._recent.get(place, ()) if visit not in own.passage.trip.visits)

    def entry(self, visit: Visit, place: Place, track: str | None) -> int:
        """When a train can take a station's track, or enter a section from this visit."""
        time = 0
        for other in self._others(place, visit):
            if isinstance(place, Section) and other.passage.visit.place is visit.place:
                headway = place.headway(other.least) if other.track == track else 0
                time = max(time, other.enters + max(headway, place.row.cross_headway_s))
            elif other.track == track and other.leaves < FAR:
                time = max(time, other.leaves + place.clearance)
        return time

    def exit(self, leg: Leg, track: str | None) -> int:
        """When a train can leave a section."""
        section, time, is_ahead = leg.section, 0, True
        for other in self._recent.get(section, ()):
            is_ahead = is_ahead and other.passage.visit is not leg.origin
            same_way = other.passage.visit.place is leg.origin.place
            if other.leaves < FAR and same_way and leg.origin not in other.passage.trip.visits:
                headway = section.headway(other.least) if other.track == track and is_ahead else 0
                time = max(time, other.leaves + max(headway, section.row.cross_headway_s))
        return time

    def blocks(self, leg: Leg, track: str) -> list[int]:
        """When each block is free of the train ahead, if that has left the section."""
        count, leader = leg.section.row.blocks or 1, None
        for other in self._all.get(leg.section, ()) if leg.section.row.blocks and self._recent.get(leg.section) else ():
            if other.passage.visit is leg.origin:
                break
            leader = other if other.track == track else leader
        if leader is None or leader.leaves >= FAR or leg.origin in leader.passage.trip.visits:
            return [0] * count
        freed = self._freed[leader]
        return freed if leader.passage.visit.place is leg.origin.place else [freed[-1]] + [0] * (count - 1)
