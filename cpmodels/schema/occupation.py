"""Which trains of a timetable get in each other's way."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cpmodels.schema.network import Line, Place
from cpmodels.schema.runs import Passage, Runs
from cpmodels.schema.trips import EventKind

Event = tuple[Passage, EventKind]


@dataclass(eq=False)
class Stay:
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
        return self.passage.visit.standing_tracks if self.passage.stops else self.place.tracks

    @property
    def reach(self) -> int:
        """For how long after leaving it can matter to others."""
        if not isinstance(self.place, Line):
            return self.place.clearance
        return max(self.place.clearance, self.place.headway(self.least), self.place.row.cross_headway_s)

    def same_way(self, other: "Stay") -> bool:
        return self.following is not None and self.passage.visit.halt is other.passage.visit.halt


class Clash(NamedTuple):
    """`second` makes `event` too early, by `seconds`, because of `first`; or of a closure, if that is None."""

    rule: str
    first: Stay | None
    second: Stay
    event: Event
    time: int
    seconds: int

    @property
    def is_unresolved(self) -> bool:
        """Whether it is still a danger, even if it began in the past."""
        there = [kind not in passage.happened for passage, kind in (self.second.exit, (self.first or self.second).exit)]
        return any(there) if self.rule == "opposing" else self.rule == "track" and all(there)


def stays_by_place(runs: Runs) -> dict[Place, list[Stay]]:
    """The stays at each place with a limit on tracks, in order of entry."""
    stays: dict[Place, list[Stay]] = defaultdict(list)
    for run in runs.values():
        for passage, following in zip(run, [*run[1:], None], strict=True):
            halt = passage.visit.halt
            if halt.tracks and passage.arrival is not None and passage.departure is not None:
                stays[halt].append(Stay(halt, passage, None, passage.arrival, passage.departure))
            if passage.leg and following and passage.departure is not None and following.arrival is not None:
                least = passage.least_run(following)
                stays[passage.leg.line].append(
                    Stay(passage.leg.line, passage, following, passage.departure, following.arrival, least)
                )
    for queue in stays.values():
        queue.sort(key=lambda stay: (stay.enters, stay.leaves, stay.least, stay.train))
    return stays


def near_pairs(queue: list[Stay]) -> Iterator[tuple[Stay, Stay]]:
    for position, first in enumerate(queue):
        until = first.leaves + first.reach
        for later in range(position + 1, len(queue)):
            if queue[later].enters > until:
                break
            if queue[later].train != first.train:
                yield first, queue[later]


def track_clashes(first: Stay, second: Stay) -> list[Clash]:
    """What goes wrong if both use one track, with `first` ahead."""
    place, found = first.place, []
    if isinstance(place, Line) and first.same_way(second):
        headway = place.headway(first.least)
        if (short := first.enters + headway - second.enters) > 0:
            found.append(Clash("headway", first, second, second.entry, second.enters, short))
        if (short := first.leaves + headway - second.leaves) > 0:
            rule = "overtaking" if second.leaves < first.leaves else "headway"
            found.append(Clash(rule, first, second, second.exit, second.leaves, short))
    elif (short := first.leaves + place.clearance - second.enters) > 0:
        rule = "clearance" if second.enters >= first.leaves else "opposing" if first.following else "track"
        overlap = min(short, second.leaves + place.clearance - second.enters)
        found.append(Clash(rule, first, second, second.entry, second.enters, overlap))
    return found


def closure_clash(stay: Stay, track: str, now: int | None) -> Clash | None:
    """A closure that has begun by `now` lets a train that is on the track already leave it."""
    for closed in stay.place.closed.get(track, ()):
        excused = now is not None and closed.start <= now and stay.entry[1] in stay.passage.happened
        if stay.enters < closed.end and stay.leaves + stay.place.clearance > closed.start and not excused:
            begins = max(stay.enters, closed.start)
            return Clash(
                "closure", None, stay, stay.entry, begins, min(stay.leaves + stay.place.clearance, closed.end) - begins
            )
    return None


def _end_clashes(first: Stay, second: Stay) -> Iterator[Clash]:
    if isinstance(first.place, Line) and first.same_way(second):
        headway = first.place.row.cross_headway_s
        if (short := first.enters + headway - second.enters) > 0:
            yield Clash("cross-headway", first, second, second.entry, second.enters, short)
        if (short := headway - abs(second.leaves - first.leaves)) > 0:
            first, second = (first, second) if first.leaves <= second.leaves else (second, first)
            yield Clash("cross-headway", first, second, second.exit, second.leaves, short)


def _block_clashes(queue: list[Stay], blocks: int) -> Iterator[Clash]:
    """Let each train move up block by block as early as it can, and see whether it keeps its times."""
    ahead: dict[str | None, list[tuple[Stay, list[int]]]] = defaultdict(list)
    for stay in queue:
        leader, left = ahead[stay.track][-1] if ahead[stay.track] else (None, [])
        if leader is None or leader.train == stay.train or not leader.same_way(stay):
            leader, left = None, [0] * (blocks + 1)
        if left[1] > stay.enters:
            yield Clash("block", leader, stay, stay.entry, stay.enters, left[1] - stay.enters)
            if leader and leader.exit[1] in leader.exit[0].happened:  # it was closer than it seems, and is gone
                leader, left = None, [0] * (blocks + 1)
        times = [stay.enters]
        for block in range(1, blocks + 1):
            running = stay.least * block // blocks - stay.least * (block - 1) // blocks
            times.append(max(times[-1] + running, left[min(block + 1, blocks)]))
        if leader and times[-1] > stay.leaves:
            yield Clash("block", leader, stay, stay.exit, stay.leaves, times[-1] - stay.leaves)
        ahead[stay.track].append((stay, [*times[:-1], stay.leaves]))


def clashes(stays: dict[Place, list[Stay]], now: int | None) -> Iterator[Clash]:
    for place, queue in stays.items():
        for first, second in near_pairs(queue):
            yield from _end_clashes(first, second)
            if first.track == second.track:
                yield from track_clashes(first, second)
        for stay in queue if place.closed else ():
            if clash := closure_clash(stay, stay.track or "", now):
                yield clash
        if isinstance(place, Line) and place.row.blocks:
            yield from _block_clashes(queue, place.row.blocks)


def assign_tracks(stays: Iterable[list[Stay]], now: int | None) -> None:
    """Give each stay without a track the one on which it clashes least, in order of entry."""
    for queue in stays:
        if all(stay.track is not None for stay in queue):
            continue
        ahead, behind = defaultdict(list), defaultdict(list)
        for first, second in near_pairs(queue):
            for clash in track_clashes(first, second):
                ahead[second].append((first, clash.seconds))
                behind[first].append((second, clash.seconds))
        # A train that fits anywhere leaves the scarce tracks to those that do not.
        demand: dict[str, float] = defaultdict(float)
        for stay in queue:
            for track in stay.usable_tracks:
                demand[track] += 1 / len(stay.usable_tracks)
        for stay in (stay for stay in queue if stay.track is None):
            trouble = {
                track: (
                    math.inf if closure_clash(stay, track, now) else 0,
                    sum(seconds + 1 for other, seconds in ahead[stay] + behind[stay] if other.track == track),
                    demand[track],
                )
                for track in stay.usable_tracks or stay.place.tracks
            }
            setattr(stay.passage, "section_track" if stay.following else "track", min(trouble, key=trouble.__getitem__))
