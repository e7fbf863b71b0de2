"""A timetable seen from the track: who is where, and when."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from cpmodels.railway.network import FOR_GOOD, Place, Section, Station
from cpmodels.railway.runs import FAR, Passage, Runs
from cpmodels.schema.cells import EventKind

Event = tuple[Passage, EventKind]


def has_happened(event: Event) -> bool:
    return event[1] in event[0].happened


@dataclass(eq=False, slots=True)
class Occupation:
    """A train's time on a station track or on a section. A unit's lasts until its next train leaves."""

    place: Place
    passage: Passage
    following: Passage | None  # the passage at the section's far end
    enters: int
    leaves: int
    least: int = 0
    previous: Passage | None = None  # where the train came to this station from
    onward: Passage | None = None  # the start of the unit's next train
    sections: tuple["Occupation", ...] = ()  # before and after it, if its routes depend on their tracks

    @property
    def train(self) -> str:
        return self.passage.trip.name

    @property
    def track(self) -> str | None:
        return self.passage.section_track if self.following else self.passage.track

    @property
    def entry(self) -> Event:
        return self.passage, "departure" if self.following or self.passage.arrival is None else "arrival"

    @property
    def exit(self) -> Event:
        if self.following:
            return self.following, "arrival"
        ends_here = self.passage.departure is None and not self.passage.visit.stand
        return self.onward or self.passage, "arrival" if ends_here else "departure"

    @property
    def usable_tracks(self) -> list[str]:
        if self.following and self.passage.leg:
            return self.passage.leg.tracks
        return self.passage.visit.standing_tracks if self.passage.stops else self.passage.visit.passing_tracks

    @property
    def clearance(self) -> int:
        return self.place.clearance if self.following else max(self.place.clearance, self.passage.visit.clearance)

    @property
    def headway(self) -> int:
        """What a follower keeps behind it on a section."""
        assert isinstance(self.place, Section)
        return max(self.place.headway(self.least), self.passage.visit.headway)

    @property
    def reach(self) -> int:
        """For how long after leaving it can matter to others."""
        if not isinstance(self.place, Section):
            return self.clearance
        return max(self.clearance, self.headway, self.place.row.cross_headway_s)

    def same_way(self, other: "Occupation") -> bool:
        return self.following is not None and self.passage.visit.place is other.passage.visit.place


class TrackConflict(NamedTuple):
    """`second` makes `event` too early, by `seconds`, because of `first`; or of a closure, if that is None."""

    rule: str
    first: Occupation | None
    second: Occupation
    event: Event
    time: int
    seconds: int
    causes: tuple[Occupation, ...] = ()  # further occupations on whose tracks it depends

    @property
    def is_unresolved(self) -> bool:
        """Whether it is still a danger, even if it began in the past."""
        there = [kind not in passage.happened for passage, kind in (self.second.exit, (self.first or self.second).exit)]
        return self.rule in ("opposing", "track") and all(there)


def occupations_by_place(runs: Runs) -> dict[Place, list[Occupation]]:
    """The occupations at each place with a limit on tracks, in order of entry."""
    occupations: dict[Place, list[Occupation]] = defaultdict(list)
    for run in runs.values():
        for previous, passage, following in zip([None, *run], run, [*run[1:], None], strict=False):
            if passage.visit.takes_track and passage.arrival != FAR:
                occupations[passage.visit.place].append(_at_station(runs, previous, passage))
            if passage.leg and following and passage.departure is not None and following.arrival is not None:
                section, least = passage.leg.section, passage.least_run(following)
                occupation = Occupation(section, passage, following, passage.departure, following.arrival, least)
                occupations[section].append(occupation)
    for place in [place for place in occupations if isinstance(place, Station) and place.routes.by_section_track]:
        ends = (
            s
            for own, queue in occupations.items()
            if isinstance(own, Section) and place.name in (own.row.from_, own.row.to)
            for s in queue
        )
        sections = {section.passage: section for section in ends}
        for own in occupations[place]:
            own.sections = tuple(sections[passage] for passage in (own.previous, own.exit[0]) if passage in sections)
    for queue in occupations.values():
        queue.sort(key=lambda occupation: (occupation.enters, occupation.leaves, occupation.least, occupation.train))
    return occupations


def _at_station(runs: Runs, previous: Passage | None, passage: Passage) -> Occupation:
    stand, onward = passage.visit.stand, None
    enters = passage.departure or 0 if passage.arrival is None else passage.arrival
    leaves = enters if passage.departure is None else passage.departure
    if stand and stand.start:
        onward = runs.passage(stand.start.trip, stand.start.visit)
        leaves = max(enters, onward.departure or 0) if onward else FAR
        passage.track = passage.track or (onward.track if onward else None)
    elif stand:
        leaves = FOR_GOOD
    return Occupation(passage.visit.place, passage, None, enters, leaves, 0, previous, onward)


def share_tracks(runs: Runs) -> None:
    """A train that leaves its first track blank leaves from where its unit stands."""
    for first in (run[0] for run in runs.values()):
        if (stand := first.visit.stand) and (end := runs.passage(stand.end.trip, stand.end.visit)):
            first.track = first.track or end.track
