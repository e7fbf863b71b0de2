"""Every way for one more train to run between reservations that do not move.

A zone is a set of (departure, present time) pairs, bounded in each and in their difference. Zones are closed under
running, waiting and passing through a gap, so one pass over the train's operations finds all its slots exactly.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from cpmodels.core.problem import Operation, Train, Use

_INF = math.inf


class Reservation(NamedTuple):
    enters: float
    leaves: float
    use: Use


Reservations = Mapping[str, Sequence[Reservation]]
"""For each resource, in the order in which they pass it."""


class _Gap(NamedTuple):
    first_entry: float
    last_entry: float
    first_exit: float
    last_exit: float


class Zone(NamedTuple):
    first_departure: float
    last_departure: float
    first_time: float
    last_time: float
    least_taken: float
    most_taken: float

    def between(self, first: float, last: float, most_taken: float = _INF) -> "Zone | None":
        """The part with the present time in this range, with every bound tight."""
        d_low, d_high, low, high, least, most = self
        most = min(most, most_taken)
        low, high = max(low, first, d_low + least), min(high, last, d_high + most)
        if low > high or least > most:
            return None
        d_low, d_high = max(d_low, low - most), min(d_high, high - least)
        return Zone(d_low, d_high, low, high, max(least, low - d_high), min(most, high - d_low))

    def later(self, least: float, most: float) -> "Zone":
        return Zone(self[0], self[1], self[2] + least, self[3] + most, self[4] + least, self[5] + most)

    def covers(self, other: "Zone") -> bool:
        lows = self[0] <= other[0] and self[2] <= other[2] and self[4] <= other[4]
        return lows and self[1] >= other[1] and self[3] >= other[3] and self[5] >= other[5]

    def nearest(self, departure: int, arrival: int, arrival_first: bool) -> tuple[int, int]:
        """The pair that is closest to a wish: in one of its times, and then in the other."""
        if arrival_first:
            time = _clamp(arrival, self.first_time, self.last_time)
            leaves = _clamp(departure, time - self.most_taken, time - self.least_taken)
            return _clamp(leaves, self.first_departure, self.last_departure), time
        leaves = _clamp(departure, self.first_departure, self.last_departure)
        time = _clamp(arrival, leaves + self.least_taken, leaves + self.most_taken)
        return leaves, _clamp(time, self.first_time, self.last_time)


class Slot(NamedTuple):
    """The times at which an operation can start after one way through the gaps before it."""

    zone: Zone
    operation: int
    previous: "Slot | None"

    def route(self, train: Train, departure: int, arrival: int) -> dict[int, int]:
        """The start of each operation, for a pair of this zone; each as early as that allows."""
        starts, time, slot = [(self.operation, arrival)], arrival, self.previous
        while slot:
            longest = train.operations[slot.operation].max_duration
            soonest = time - (_INF if longest is None else longest)
            time = int(max(slot.zone.first_time, departure + slot.zone.least_taken, soonest))
            starts.append((slot.operation, time))
            slot = slot.previous
        return dict([(0, 0), *reversed(starts)])


def slots(train: Train, reserved: Reservations, first: float, last: float, longest: float) -> list[Slot]:
    """The slots at the train's exit, if it departs from `first` to `last` and takes `longest` at most.

    The departure is the start of its second operation. Trains that swap places within one instant are not ruled out.
    """
    operations = train.operations
    ahead = [0] * len(operations)
    for op in reversed(range(len(operations) - 1)):
        ahead[op] = operations[op].min_duration + min(ahead[successor] for successor in operations[op].successors)
    end = last + longest
    gaps: dict[Use, list[_Gap]] = {}
    reaching: list[list[tuple[Zone, Slot | None]]] = [[] for _ in operations]
    for op in operations[0].successors:
        reaching[op].append((Zone(first, last, first, last, 0, 0), None))
    found = []
    for op, operation in enumerate(operations):
        latest = min(end - ahead[op], _INF if operation.latest is None else operation.latest)
        for use in operation.uses if reaching[op] else ():
            if use not in gaps:
                gaps[use] = _gaps(use, reserved.get(use.resource, ()), first, end)
        for zone, previous in reaching[op]:
            if not (start := zone.between(operation.earliest, latest, longest - ahead[op])):
                continue
            if not operation.successors:
                found.append(Slot(start, op, previous))
            for entry, leaving in _through(start, operation, gaps):
                for successor in operation.successors:
                    _add(reaching[successor], leaving, Slot(entry, op, previous))
    return found


def _add(known: list[tuple[Zone, Slot | None]], zone: Zone, previous: Slot) -> None:
    if not any(other.covers(zone) for other, _ in known):
        known[:] = [*(item for item in known if not zone.covers(item[0])), (zone, previous)]


def _through(start: Zone, operation: Operation, gaps: Mapping[Use, list[_Gap]]) -> list[tuple[Zone, Zone]]:
    """For each gap that all the operation's resources share, the zones at entry and at exit."""
    shared = [_Gap(start.first_time, start.last_time, 0, _INF)]
    for use in operation.uses:
        shared = [
            _Gap(max(a[0], b[0]), min(a[1], b[1]), max(a[2], b[2]), min(a[3], b[3]))
            for a in shared
            for b in gaps[use]
            if b[0] <= a[1] and a[0] <= b[1]
        ]
    longest = _INF if operation.max_duration is None else operation.max_duration
    entries = ((start.between(gap.first_entry, gap.last_entry), gap) for gap in shared)
    return [
        (entry, leaving)
        for entry, gap in entries
        if entry and (leaving := entry.later(operation.min_duration, longest).between(gap.first_exit, gap.last_exit))
    ]


def _gaps(use: Use, queue: Sequence[Reservation], first: float, last: float) -> list[_Gap]:
    """Where a hold fits before, between and after the reservations that matter from `first` to `last`."""
    margin = max(use.release, use.headway)
    behind, before = [(0.0, 0.0)], [(_INF, _INF)]
    for enters, leaves, other in queue:
        if enters - margin > last or leaves + other.release + other.headway < first:
            continue
        if use.follows(other):
            behind.append((enters + other.headway, leaves + other.headway))
            before.append((enters - use.headway, leaves - use.headway))
        else:
            behind.append((leaves + other.release, 0))
            before.append((enters - use.release, _INF if use.momentary else enters - use.release))
    lows = accumulate(behind, lambda a, b: (max(a[0], b[0]), max(a[1], b[1])))
    highs = list(accumulate([before[0], *before[:0:-1]], lambda a, b: (min(a[0], b[0]), min(a[1], b[1]))))[::-1]
    return [
        _Gap(low[0], high[0], low[1], high[1])
        for low, high in zip(lows, highs, strict=True)
        if low[0] <= high[0] and low[1] <= high[1]
    ]


def _clamp(value: float, low: float, high: float) -> int:
    return int(min(max(value, low), high))
