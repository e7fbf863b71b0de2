"""The best way for one more train to run between the uses of trains that do not move."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from heapq import heappop, heappush
from itertools import accumulate, count, pairwise
from operator import itemgetter
from typing import NamedTuple

from cpmodels.core.problem import Operation, Train, Use
from cpmodels.core.zones import RunCost, Zone

_INF = math.inf
_STRIDE_S = 900
_FIRST_ENTRY, _LAST_ENTRY = itemgetter(0), itemgetter(1)


class FixedUse(NamedTuple):
    """Its entry and exit as a train behind it must reckon with them, and as one ahead of it must."""

    from_behind: tuple[int, int]
    from_ahead: tuple[int, int]
    use: Use


class _Gap(NamedTuple):
    first_entry: float
    last_entry: float
    first_exit: float
    last_exit: float


_OPEN = _Gap(0, _INF, 0, _INF)


class Path(NamedTuple):
    cost: tuple[float, float]
    route: dict[int, int]
    windows: list[tuple[float, float]]  # for each start, the times that keep the train in the same gaps


class _Label(NamedTuple):
    """The times at which an operation can start, after one way through the gaps before it."""

    zone: Zone
    operation: int
    previous: "_Label | None"
    gap: _Gap = _OPEN


class Gaps:
    """Where a use fits before, between and after the fixed uses of its resource, in order."""

    def __init__(self, fixed_uses: Mapping[str, Sequence[FixedUse]], lazy: bool = False) -> None:
        self._fixed_uses = fixed_uses
        self._known: dict[Use, list[_Gap]] = {}
        for use in () if lazy else {fixed.use for queue in fixed_uses.values() for fixed in queue}:
            self._known[use] = self._find(use)

    def between(self, use: Use, first: float, last: float) -> list[_Gap]:
        """Those that can be entered in this time."""
        if use not in self._known:
            self._known[use] = self._find(use)
        gaps = self._known[use]
        return gaps[bisect_left(gaps, first, key=_LAST_ENTRY) : bisect_right(gaps, last, key=_FIRST_ENTRY)]

    def next_opening(self, use: Use, time: float) -> float:
        """When the first gap after this time begins, or infinity."""
        gaps = self._known[use]
        later = bisect_right(gaps, time, key=_FIRST_ENTRY)
        return gaps[later].first_entry if later < len(gaps) else _INF

    def _find(self, use: Use) -> list[_Gap]:
        behind: list[tuple[float, float]] = [(0, 0)]
        before: list[tuple[float, float]] = []
        for (entered, left), (enters, leaves), other in self._fixed_uses.get(use.resource, ()):
            if use.follows(other):
                behind.append((entered + other.headway, left + other.headway))
                before.append((enters - use.headway, leaves - use.headway))
            else:
                behind.append((left + other.release, 0))
                before.append((enters - use.release, _INF if use.momentary else enters - use.release))
        lows = accumulate(behind, lambda a, b: (max(a[0], b[0]), max(a[1], b[1])))
        highs = list(accumulate([(_INF, _INF), *reversed(before)], lambda a, b: (min(a[0], b[0]), min(a[1], b[1]))))
        return [
            _Gap(low[0], high[0], low[1], high[1])
            for low, high in zip(lows, reversed(highs), strict=True)
            if low[0] <= high[0] and low[1] <= high[1]
        ]


def best_path(train: Train, gaps: Gaps, run_cost: RunCost, last_departure: int) -> Path | None:
    """By A*. The departure is the start of the second operation, and the arrival that of the last but one.

    Trains that swap places within one instant are not ruled out.
    """
    # The last follows at once, or the train would seem to arrive whenever it liked.
    exit_only, numbers = (len(train.operations) - 1,), count()
    operations = [
        replace(op, max_duration=op.min_duration) if op.successors == exit_only else op for op in train.operations
    ]
    ahead = [0] * len(operations)
    for op in reversed(range(len(operations) - 1)):
        ahead[op] = operations[op].min_duration + min(ahead[successor] for successor in operations[op].successors)
    reached: list[list[Zone]] = [[] for _ in operations]
    waiting: list[tuple[tuple[float, float], int, int, _Label, float]] = []

    def reach(zone: Zone, op: int, previous: _Label | None) -> None:
        latest = operations[op].latest
        start = zone.between(operations[op].earliest, _INF if latest is None else latest, run_cost.longest - ahead[op])
        if start is None or any(run_cost.prefers(other, start) for other in reached[op]):
            return
        reached[op].append(start)
        cost = run_cost.least_cost(start, ahead[op]) if operations[op].successors else run_cost.ends(start)[0]
        heappush(waiting, (cost, ahead[op], next(numbers), _Label(start, op, previous), -_INF))

    for op in operations[0].successors:
        reach(Zone(0, last_departure, 0, last_departure, 0, 0), op, None)
    while waiting:
        cost, _, _, label, done = heappop(waiting)
        zone, op, previous, _ = label
        if not operations[op].successors:
            return Path(cost, _route(operations, label, *run_cost.ends(zone)[1:]), _windows(label))
        # A train in a siding could wait all day, so later gaps are looked at only when they might be needed.
        until = max(done, zone.first_time) + _STRIDE_S
        shared = _shared_gaps(operations[op], gaps, zone, done, until)
        for gap in (gap for gap in shared if done < gap.first_entry <= until):
            entry = zone.between(gap.first_entry, gap.last_entry)
            if entry and (leaving := entry.later(operations[op]).between(gap.first_exit, gap.last_exit)):
                for successor in operations[op].successors:
                    reach(leaving, successor, _Label(entry, op, previous, gap))
        opens = min((gaps.next_opening(use, until) for use in operations[op].uses), default=_INF)
        if opens < _INF and (rest := zone.between(opens, _INF)):
            heappush(waiting, (run_cost.least_cost(rest, ahead[op]), ahead[op], next(numbers), label, opens - 1))
    return None


def _shared_gaps(operation: Operation, gaps: Gaps, zone: Zone, first: float, last: float) -> list[_Gap]:
    first, last = max(first, zone.first_time), min(last, zone.last_time)
    shared = [_OPEN]
    for use in operation.uses:
        shared = [
            _Gap(max(a[0], b[0]), min(a[1], b[1]), max(a[2], b[2]), min(a[3], b[3]))
            for b in gaps.between(use, first, last)
            for a in shared
            if b[0] <= a[1] and a[0] <= b[1]
        ]
    return shared


def _route(operations: Sequence[Operation], last: _Label, departure: int, arrival: int) -> dict[int, int]:
    """The start of each operation: as early as these two times allow."""
    starts, time, label = [(last.operation, arrival)], arrival, last.previous
    while label:
        longest = operations[label.operation].max_duration
        soonest = time - (_INF if longest is None else longest)
        time = int(max(label.zone.first_time, departure + label.zone.least_taken, soonest))
        starts.append((label.operation, time))
        label = label.previous
    return dict([(0, 0), *reversed(starts)])


def _windows(last: _Label) -> list[tuple[float, float]]:
    gaps, label = [last.gap], last.previous
    while label:
        gaps.append(label.gap)
        label = label.previous
    steps = pairwise([_OPEN, _OPEN, *reversed(gaps)])
    return [(max(left.first_exit, gap.first_entry), min(left.last_exit, gap.last_entry)) for left, gap in steps]
