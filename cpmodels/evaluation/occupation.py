"""A timetable seen from the track: who is where, and when."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from cpmodels.railway.network import Place, Section
from cpmodels.railway.runs import Passage, Runs
from cpmodels.schema.cells import EventKind

Event = tuple[Passage, EventKind]


@dataclass(eq=False)
class Occupation:
    """A train's time on a station track or on a section."""

    place: Place
    passage: Passage
    following: Passage | None  # the passage at the section's far end
    enters: int
    leaves: int
    least: int = 0

    @property
    def train(self) -> str:
        return self.passage.trip.name

    @property
    def track(self) -> str | None:
        return self.passage.section_track if self.following else self.passage.track

    @property
    def entry(self) -> Event:
        return self.passage, "departure" if self.following else "arrival"

    @property
    def exit(self) -> Event:
        return (self.following, "arrival") if self.following else (self.passage, "departure")

    @property
    def usable_tracks(self) -> list[str]:
        if self.following and self.passage.leg:
            return self.passage.leg.tracks
        return self.passage.visit.standing_tracks if self.passage.stops else self.passage.visit.passing_tracks

    @property
    def reach(self) -> int:
        """For how long after leaving it can matter to others."""
        if not isinstance(self.place, Section):
            return self.place.clearance
        return max(self.place.clearance, self.place.headway(self.least), self.place.row.cross_headway_s)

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
        return any(there) if self.rule == "opposing" else self.rule == "track" and all(there)


def occupations_by_place(runs: Runs) -> dict[Place, list[Occupation]]:
    """The occupations at each place with a limit on tracks, in order of entry."""
    occupations: dict[Place, list[Occupation]] = defaultdict(list)
    for run in runs.values():
        for passage, following in zip(run, [*run[1:], None], strict=True):
            place = passage.visit.place
            if place.tracks and passage.arrival is not None and passage.departure is not None:
                occupations[place].append(Occupation(place, passage, None, passage.arrival, passage.departure))
            if passage.leg and following and passage.departure is not None and following.arrival is not None:
                section, least = passage.leg.section, passage.least_run(following)
                occupation = Occupation(section, passage, following, passage.departure, following.arrival, least)
                occupations[section].append(occupation)
    for queue in occupations.values():
        queue.sort(key=lambda occupation: (occupation.enters, occupation.leaves, occupation.least, occupation.train))
    return occupations
