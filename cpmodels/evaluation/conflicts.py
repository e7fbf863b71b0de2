"""Which trains of a timetable get in each other's way."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from cpmodels.evaluation.blocks import block_clashes
from cpmodels.evaluation.occupation import Clash, Stay
from cpmodels.railway.network import Line, Place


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


def clashes(stays: dict[Place, list[Stay]], now: int | None) -> Iterator[Clash]:
    for place, queue in stays.items():
        for first, second in near_pairs(queue):
            yield from _end_clashes(first, second)
            if first.track == second.track:
                yield from track_clashes(first, second)
        for stay in queue if place.closed else ():
            if clash := closure_clash(stay, stay.track or "", now):
                yield clash
    yield from block_clashes(stays, now)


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
