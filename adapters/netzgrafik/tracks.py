"""How many tracks a drawn network needs at the least."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, permutations
from typing import NamedTuple


class Path(NamedTuple):
    """A line's trains over a section, in one direction, with their shortest and longest run."""

    every: int
    headway: int
    least: int
    most: int


class Stay(NamedTuple):
    """A line's trains on a track of a node, with the gap behind them."""

    begins: int
    seconds: int
    every: int


def tracks_one_way(paths: Sequence[Path], period: int) -> int:
    """More than one only if no times at all would let the trains share one."""
    by_headways = math.ceil(sum(own.headway * period // own.every for own in paths) / period)
    return by_headways if by_headways > 1 or _may_share(paths, period) else 2


def _may_share(paths: Sequence[Path], period: int) -> bool:
    """In each cycle, a track is taken by all headways, and by what the fastest train gains on the slowest."""
    for cycle in {period, *(own.every for own in paths)}:
        if within := [own for own in paths if cycle % own.every == 0]:
            gained = max(own.least for own in within) - min(own.most for own in within)
            if gained + sum(own.headway * cycle // own.every for own in within) > cycle:
                return False
    return all(
        max(0, slow.least - fast.most) + slow.headway + fast.headway <= math.gcd(slow.every, fast.every)
        for slow, fast in permutations(paths, 2)
    )


def most_at_once(stays: Sequence[Stay], period: int) -> int:
    changes = Counter[int]()
    for stay in stays:
        for begins in range(stay.begins % stay.every, period, stay.every):
            laps, ends = divmod(begins + stay.seconds, period)
            changes[0] += laps
            changes[begins] += 1
            changes[ends] -= 1
    return max(accumulate(changes[time] for time in sorted(changes)), default=0)
