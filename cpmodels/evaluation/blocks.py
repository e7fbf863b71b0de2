"""Whether trains can keep their times on sections that are run by blocks.

A timetable gives no times within a section. So each train moves up block by block as early as it can.
"""

from collections.abc import Iterator

from cpmodels.evaluation.occupation import Clash, Stay
from cpmodels.railway.network import Line, Place
from cpmodels.railway.runs import Passage


def block_clashes(stays: dict[Place, list[Stay]], now: int | None) -> list[Clash]:
    queues = {place: queue for place, queue in stays.items() if isinstance(place, Line) and place.row.blocks}
    claims: dict[Passage, tuple[int, Stay | None]] = {}
    fast = any(stay.passage.trip.two_clear_blocks for queue in queues.values() for stay in queue)
    for _ in range(1 + sum(map(len, queues.values()))):
        known = dict(claims)
        found = [clash for line, queue in queues.items() for clash in _move_up(line, queue, claims, now)]
        # A fast train's claim on the next section holds it back in this one, and so those behind it.
        if not fast or claims == known:
            break
    return found


def _move_up(
    line: Line, queue: list[Stay], claims: dict[Passage, tuple[int, Stay | None]], now: int | None
) -> Iterator[Clash]:
    """Notes in `claims` from when each fast train can have its first block, and who had it before."""
    blocks, setup = line.row.blocks or 1, line.row.setup_s
    ahead: dict[str | None, tuple[Stay, list[int]]] = {}
    for stay in queue:
        leader, free = ahead.get(stay.track, (None, []))  # when each block is free again, counting from 1
        fast = stay.passage.trip.two_clear_blocks and "departure" not in stay.passage.happened
        if fast and not stay.passage.stops:
            claims[stay.passage] = _first_block_free(stay, leader, free, now)
        if leader is None or leader.train == stay.train or not leader.same_way(stay):
            leader, free = None, [0] * (blocks + 1)
        # When, and behind whom, the train may enter each block, counting from 0.
        may_enter = [(free[min(block + 1 + fast, blocks)], leader) for block in range(blocks)]
        if fast and stay.following in claims:
            may_enter[-1] = max(may_enter[-1], claims[stay.following], key=lambda limit: limit[0])
        if (short := may_enter[0][0] - stay.enters) > 0:
            yield Clash("block", may_enter[0][1], stay, stay.entry, stay.enters, short)
            if leader and leader.exit[1] in leader.exit[0].happened:  # it was closer than it seems, and is gone
                may_enter = [(0, None)] * blocks
        times, held_by = [stay.enters], None
        for block, (earliest, cause) in enumerate([*may_enter[1:], (0, None)], 1):
            ready = times[-1] + stay.least * block // blocks - stay.least * (block - 1) // blocks
            times.append(max(ready, earliest))
            held_by = cause if earliest > ready else held_by
        if times[-1] > max(stay.leaves, stay.enters + stay.least):
            yield Clash("block", held_by, stay, stay.exit, stay.leaves, times[-1] - stay.leaves)
        ahead[stay.track] = stay, [time + setup for time in (*times[:-1], stay.leaves)]


def _first_block_free(stay: Stay, leader: Stay | None, free: list[int], now: int | None) -> tuple[int, Stay | None]:
    time = 0
    if leader and leader.train != stay.train:
        time = min(free[1 if leader.same_way(stay) else -1], stay.enters)  # past its entry, it is a clash there
    closures = stay.place.closed.get(stay.track or "", ())
    reopens = max((end for start, end in closures if end <= stay.enters and (now is None or start > now)), default=0)
    return (time, leader) if time >= reopens else (reopens, None)
