"""Which trains of a timetable get in each other's way."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from cpmodels.evaluation.blocks import block_conflicts
from cpmodels.evaluation.occupation import Occupation, TrackConflict, has_happened
from cpmodels.evaluation.route_locks import is_connected, route_conflicts
from cpmodels.railway.network import Place, Section, Station


def near_pairs(queue: list[Occupation]) -> Iterator[tuple[Occupation, Occupation]]:
    for position, first in enumerate(queue):
        until = first.leaves + first.reach
        for later in range(position + 1, len(queue)):
            if queue[later].enters > until:
                break
            if queue[later].train != first.train:
                yield first, queue[later]


def conflicts_on_one_track(first: Occupation, second: Occupation) -> list[TrackConflict]:
    """What goes wrong if both use one track, with `first` ahead."""
    place, found = first.place, []
    if isinstance(place, Section) and first.same_way(second):
        headway = first.headway
        if (short := first.enters + headway - second.enters) > 0:
            found.append(TrackConflict("headway", first, second, second.entry, second.enters, short))
        if (short := first.leaves + headway - second.leaves) > 0:
            rule = "overtaking" if second.leaves < first.leaves else "headway"
            found.append(TrackConflict(rule, first, second, second.exit, second.leaves, short))
    elif (short := first.leaves + first.clearance - second.enters) > 0:
        rule = "clearance" if second.enters >= first.leaves else "opposing" if first.following else "track"
        overlap = min(short, second.leaves + first.clearance - second.enters)
        found.append(TrackConflict(rule, first, second, second.entry, second.enters, overlap))
    return found


def closure_conflict(occupation: Occupation, track: str, now: int | None) -> TrackConflict | None:
    """A closure that has begun by `now` lets a train that is on the track already leave it."""
    if now is not None and has_happened(occupation.entry) and has_happened(occupation.exit):
        return None
    cleared = occupation.leaves + occupation.place.clearance
    for closed in occupation.place.closed.get(track, ()):
        excused = now is not None and closed.start <= now and occupation.entry[1] in occupation.passage.happened
        if occupation.enters < closed.end and cleared > closed.start and not excused:
            begins, ends = max(occupation.enters, closed.start), min(cleared, closed.end)
            return TrackConflict("closure", None, occupation, occupation.entry, begins, ends - begins)
    return None


def _end_conflicts(first: Occupation, second: Occupation) -> Iterator[TrackConflict]:
    if isinstance(first.place, Section) and first.same_way(second):
        headway = first.place.row.cross_headway_s
        if (short := first.enters + headway - second.enters) > 0:
            yield TrackConflict("cross-headway", first, second, second.entry, second.enters, short)
        if (short := headway - abs(second.leaves - first.leaves)) > 0:
            first, second = (first, second) if first.leaves <= second.leaves else (second, first)
            yield TrackConflict("cross-headway", first, second, second.exit, second.leaves, short)


def track_conflicts(occupations: dict[Place, list[Occupation]], now: int | None) -> Iterator[TrackConflict]:
    for place, queue in occupations.items():
        spaced_at_ends = isinstance(place, Section) and place.row.cross_headway_s
        for first, second in near_pairs(queue):
            if spaced_at_ends:
                yield from _end_conflicts(first, second)
            if first.track == second.track:
                yield from conflicts_on_one_track(first, second)
        for occupation in queue if place.closed else ():
            if conflict := closure_conflict(occupation, occupation.track or "", now):
                yield conflict
        if isinstance(place, Station) and place.routes:
            yield from route_conflicts(queue)
    yield from block_conflicts(occupations, now)


def is_to_come(conflict: TrackConflict) -> bool:
    """What has happened is taken as it is, unless it is still a danger."""
    if conflict.first is None or not has_happened(conflict.event) or conflict.is_unresolved:
        return True
    # Of two trains that enter in the present second, the one that has yet to may be listed first.
    return conflict.first.enters == conflict.second.enters and not has_happened(conflict.first.entry)


def have_no_way_round(occupations: dict[Place, list[Occupation]], now: int | None) -> bool:
    """Whether two trains conflict on the only track of a section that either can take. That is quick to see."""
    return any(
        second.enters >= (now or 0)
        and conflicts_on_one_track(first, second)
        and len({track for o in (first, second) for track in ([o.track] if o.track else o.usable_tracks)}) == 1
        for queue in occupations.values()
        if queue[0].following
        for first, second in near_pairs(queue)
    )


def assign_tracks(occupations: Iterable[list[Occupation]], now: int | None) -> None:
    """Give each occupation without a track the one on which it has the least conflict, in order of entry."""
    for queue in occupations:
        if all(occupation.track is not None for occupation in queue):
            continue
        if len(tracks := queue[0].place.tracks) == 1:
            for occupation in queue:
                set_track(occupation, occupation.track or tracks[0])
            continue
        rivals = defaultdict(list)
        for first, second in near_pairs(queue):
            for conflict in conflicts_on_one_track(first, second):
                rivals[second].append((first, conflict.seconds))
                rivals[first].append((second, conflict.seconds))
        # A train that fits anywhere leaves the scarce tracks to those that do not.
        demand: dict[str, float] = defaultdict(float)
        for occupation in queue:
            for track in occupation.usable_tracks:
                demand[track] += 1 / len(occupation.usable_tracks)
        for occupation in (occupation for occupation in queue if occupation.track is None):
            trouble = {
                track: (
                    not is_connected(occupation, track),
                    math.inf if closure_conflict(occupation, track, now) else 0,
                    sum(seconds + 1 for other, seconds in rivals[occupation] if other.track == track),
                    demand[track],
                )
                for track in occupation.usable_tracks or occupation.place.tracks
            }
            set_track(occupation, min(trouble, key=trouble.__getitem__))


def set_track(occupation: Occupation, track: str | None) -> None:
    setattr(occupation.passage, "section_track" if occupation.following else "track", track)


def take_track(occupation: Occupation, track: str | None) -> None:
    """A unit's next train leaves from the same track."""
    set_track(occupation, track)
    if occupation.onward:
        occupation.onward.track = track
