"""Whether trains can keep their times on sections that are run by blocks.

A timetable gives no times within a section. So each train moves up block by block as early as it can.
"""

from collections.abc import Iterator
from typing import NamedTuple

from cpmodels.evaluation.occupation import Event, Occupation, TrackConflict, has_happened
from cpmodels.railway.network import Place, Section
from cpmodels.railway.runs import Passage


class _Wait(NamedTuple):
    """Until when a train waits and behind whom, and all the occupations whose tracks make it so."""

    until: int = 0
    behind: Occupation | None = None
    causes: tuple[Occupation, ...] = ()


def block_conflicts(occupations: dict[Place, list[Occupation]], now: int | None) -> list[TrackConflict]:
    queues = {place: queue for place, queue in occupations.items() if isinstance(place, Section) and place.row.blocks}
    claims: dict[Passage, _Wait] = {}
    fast = any(occupation.passage.trip.two_clear_blocks for queue in queues.values() for occupation in queue)
    for _ in range(1 + sum(map(len, queues.values()))):
        known = [claim[:2] for claim in claims.values()]
        found = [
            conflict for section, queue in queues.items() for conflict in _move_up(section, queue, claims, now, {})
        ]
        # A fast train's claim on the next section holds it back in this one, and so those behind it.
        if not fast or [claim[:2] for claim in claims.values()] == known:
            break
    return found


def blocks_freed(section: Section, queue: list[Occupation]) -> dict[Occupation, list[int]]:
    """When each block is free again after each train, in the order of its way."""
    freed: dict[Occupation, list[_Wait]] = {}
    list(_move_up(section, queue, {}, None, freed))
    return {occupation: [wait.until for wait in waits[1:]] for occupation, waits in freed.items()}


def _move_up(
    section: Section,
    queue: list[Occupation],
    claims: dict[Passage, _Wait],
    now: int | None,
    freed: dict[Occupation, list[_Wait]],
) -> Iterator[TrackConflict]:
    """Notes in `claims` from when each fast train can have its first block, and who had it before."""
    blocks, setup = section.row.blocks or 1, section.row.setup_s
    ahead: dict[str | None, tuple[Occupation, list[_Wait]]] = {}
    for occupation in queue:
        leader, free = ahead.get(occupation.track, (None, []))  # when each block is free again, counting from 1
        fast = occupation.passage.trip.two_clear_blocks and "departure" not in occupation.passage.happened
        if fast and not occupation.passage.stops:
            claims[occupation.passage] = _first_block_free(occupation, leader, free, now)
        if leader is None or leader.train == occupation.train or not leader.same_way(occupation):
            leader, free = None, [_Wait()] * (blocks + 1)
        # When the train may enter each block, counting from 0.
        may_enter = [free[min(block + (2 if fast else 1), blocks)] for block in range(blocks)]
        if fast and occupation.following in claims:
            may_enter[-1] = max(may_enter[-1], claims[occupation.following], key=lambda wait: wait.until)
        if may_enter[0].until > occupation.enters:
            yield _conflict(occupation, occupation.entry, occupation.enters, may_enter[0])
        times = [_Wait(occupation.enters)]
        for block, wait in enumerate([*may_enter[1:], _Wait()], 1):
            ready = times[-1].until + occupation.least * block // blocks - occupation.least * (block - 1) // blocks
            times.append(wait if wait.until > ready else _Wait(ready, *times[-1][1:]))
        if times[-1].until > max(occupation.leaves, occupation.enters + occupation.least):
            yield _conflict(occupation, occupation.exit, occupation.leaves, times[-1])
        times[-1] = _Wait(occupation.leaves)
        if has_happened(occupation.exit):  # however fast it was, it has left them all
            times = [time if time.until <= occupation.leaves else times[-1] for time in times]
        freed[occupation] = [_Wait(t.until + setup, occupation, (occupation, *t.causes)) for t in times]
        ahead[occupation.track] = occupation, freed[occupation]


def _conflict(occupation: Occupation, event: Event, time: int, wait: _Wait) -> TrackConflict:
    return TrackConflict("block", wait.behind, occupation, event, time, wait.until - time, wait.causes)


def _first_block_free(occupation: Occupation, leader: Occupation | None, free: list[_Wait], now: int | None) -> _Wait:
    wait = _Wait(0, leader)
    if leader and leader.train != occupation.train:
        wait = free[1 if leader.same_way(occupation) else -1]
    time = min(wait.until, occupation.enters)  # beyond the train's entry, it is a conflict on that section instead
    closures = occupation.place.closed.get(occupation.track or "", ())
    ends = [end for start, end in closures if end <= occupation.enters and (now is None or start > now)]
    if time >= max(ends, default=0):
        return _Wait(time, leader, (occupation, *wait.causes))
    return _Wait(max(ends), None, (occupation,))
