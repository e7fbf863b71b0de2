"""Whether trains can keep their times on sections that are run by blocks.

A timetable gives no times within a section. So each train moves up block by block as early as it can.
"""

from collections.abc import Iterator

from cpmodels.evaluation.occupation import Occupation, TrackConflict
from cpmodels.railway.network import Place, Section
from cpmodels.railway.runs import Passage


def block_conflicts(occupations: dict[Place, list[Occupation]], now: int | None) -> list[TrackConflict]:
    queues = {place: queue for place, queue in occupations.items() if isinstance(place, Section) and place.row.blocks}
    claims: dict[Passage, tuple[int, Occupation | None]] = {}
    fast = any(occupation.passage.trip.two_clear_blocks for queue in queues.values() for occupation in queue)
    for _ in range(1 + sum(map(len, queues.values()))):
        known = dict(claims)
        found = [conflict for section, queue in queues.items() for conflict in _move_up(section, queue, claims, now)]
        # A fast train's claim on the next section holds it back in this one, and so those behind it.
        if not fast or claims == known:
            break
    return found


def _move_up(
    section: Section, queue: list[Occupation], claims: dict[Passage, tuple[int, Occupation | None]], now: int | None
) -> Iterator[TrackConflict]:
    """Notes in `claims` from when each fast train can have its first block, and who had it before."""
    blocks, setup = section.row.blocks or 1, section.row.setup_s
    ahead: dict[str | None, tuple[Occupation, list[int]]] = {}
    for occupation in queue:
        leader, free = ahead.get(occupation.track, (None, []))  # when each block is free again, counting from 1
        fast = occupation.passage.trip.two_clear_blocks and "departure" not in occupation.passage.happened
        if fast and not occupation.passage.stops:
            claims[occupation.passage] = _first_block_free(occupation, leader, free, now)
        if leader is None or leader.train == occupation.train or not leader.same_way(occupation):
            leader, free = None, [0] * (blocks + 1)
        # When, and behind whom, the train may enter each block, counting from 0.
        may_enter = [(free[min(block + (2 if fast else 1), blocks)], leader) for block in range(blocks)]
        if fast and occupation.following in claims:
            may_enter[-1] = max(may_enter[-1], claims[occupation.following], key=lambda limit: limit[0])
        if (short := may_enter[0][0] - occupation.enters) > 0:
            yield TrackConflict("block", may_enter[0][1], occupation, occupation.entry, occupation.enters, short)
            if leader and leader.exit[1] in leader.exit[0].happened:  # it was closer than it seems, and is gone
                may_enter = [(0, None)] * blocks
        times, held_by = [occupation.enters], None
        for block, (earliest, cause) in enumerate([*may_enter[1:], (0, None)], 1):
            ready = times[-1] + occupation.least * block // blocks - occupation.least * (block - 1) // blocks
            times.append(max(ready, earliest))
            held_by = cause if earliest > ready else held_by
        if times[-1] > max(occupation.leaves, occupation.enters + occupation.least):
            short = times[-1] - occupation.leaves
            yield TrackConflict("block", held_by, occupation, occupation.exit, occupation.leaves, short)
        ahead[occupation.track] = occupation, [time + setup for time in (*times[:-1], occupation.leaves)]


def _first_block_free(
    occupation: Occupation, leader: Occupation | None, free: list[int], now: int | None
) -> tuple[int, Occupation | None]:
    time = 0
    if leader and leader.train != occupation.train:
        # Beyond the train's entry, it is a conflict on that section instead.
        time = min(free[1 if leader.same_way(occupation) else -1], occupation.enters)
    closures = occupation.place.closed.get(occupation.track or "", ())
    ends = [end for start, end in closures if end <= occupation.enters and (now is None or start > now)]
    return (time, leader) if time >= max(ends, default=0) else (max(ends), None)
