"""Sets of (departure, present time) pairs, bounded in each and in their difference, and what a run in them costs.

Zones are closed under running, waiting and passing through a gap, so a search over them is exact.
"""

import math
from itertools import pairwise
from typing import NamedTuple, Protocol

from cpmodels.core.problem import Operation

_INF = math.inf
_PULL = 3  # being a whole window off a time that it is drawn to costs a train so many times its peak value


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

    def later(self, operation: Operation) -> "Zone":
        least, most = operation.min_duration, _INF if operation.max_duration is None else operation.max_duration
        return Zone(self[0], self[1], self[2] + least, self[3] + most, self[4] + least, self[5] + most)

    def covers(self, other: "Zone") -> bool:
        times = self[2] <= other[2] and self[3] >= other[3]
        return times and self[0] <= other[0] and self[1] >= other[1] and self[4] <= other[4] and self[5] >= other[5]

    def nearest(self, departure: int, arrival: int, arrival_first: bool) -> tuple[int, int]:
        """The pair that is closest to a wish: in one of its times, and then in the other."""
        if arrival_first:
            time = _clamp(arrival, self.first_time, self.last_time)
            leaves = _clamp(departure, time - self.most_taken, time - self.least_taken)
            return _clamp(leaves, self.first_departure, self.last_departure), time
        leaves = _clamp(departure, self.first_departure, self.last_departure)
        time = _clamp(arrival, leaves + self.least_taken, leaves + self.most_taken)
        return leaves, _clamp(time, self.first_time, self.last_time)


class RunCost(Protocol):
    """What a run costs, by its departure and arrival."""

    @property
    def longest(self) -> float: ...

    def least_cost(self, zone: Zone, still_to_run: int) -> tuple[float, float]: ...

    def ends(self, zone: Zone) -> tuple[tuple[float, float], int, int]:
        """The cost, departure and arrival of the best run in a zone at the exit."""

    def prefers(self, zone: Zone, other: Zone) -> bool:
        """Whether whatever can follow `other` can follow `zone`, at no more cost."""


class Wish(NamedTuple):
    """A run costs its distance from both times. With `nearest`, that of the one `by_arrival` picks comes first."""

    departure: int
    arrival: int
    by_arrival: bool
    longest: float
    nearest: bool

    def cost(self, off_departure: float, off_arrival: float) -> tuple[float, float]:
        first = off_arrival if self.by_arrival else off_departure
        return first if self.nearest else 0, off_departure + off_arrival

    def least_cost(self, zone: Zone, still_to_run: int) -> tuple[float, float]:
        off = max(0, zone.first_departure - self.departure, self.departure - zone.last_departure)
        return self.cost(off, max(0, zone.first_time + still_to_run - self.arrival))

    def ends(self, zone: Zone) -> tuple[tuple[float, float], int, int]:
        departure, arrival = zone.nearest(self.departure, self.arrival, self.by_arrival)
        return self.cost(abs(departure - self.departure), abs(arrival - self.arrival)), departure, arrival

    def prefers(self, zone: Zone, other: Zone) -> bool:
        if self.longest == _INF and self.departure <= zone[0] <= other[0] and zone[3] - zone[0] <= zone[5]:
            return zone[2] <= other[2] and zone[3] >= other[3]
        return zone.covers(other)


class Soonest(NamedTuple):
    """A run costs its lateness on arrival, and then the time that it takes beyond that of the wished run."""

    departure: int
    arrival: int
    longest: float

    def cost(self, arrival: float, taken: float) -> tuple[float, float]:
        return max(0, arrival - self.arrival), max(0, taken - self.arrival + self.departure)

    def least_cost(self, zone: Zone, still_to_run: int) -> tuple[float, float]:
        return self.cost(zone.first_time + still_to_run, zone.least_taken + still_to_run)

    def ends(self, zone: Zone) -> tuple[tuple[float, float], int, int]:
        departure, arrival = zone.nearest(int(zone.last_departure), self.arrival, arrival_first=True)
        return self.cost(arrival, arrival - departure), departure, arrival

    def prefers(self, zone: Zone, other: Zone) -> bool:
        times = zone.first_time <= other.first_time and zone.last_time >= other.last_time
        return times and zone.last_departure >= other.last_departure and zone.least_taken <= other.least_taken


class Earning(NamedTuple):
    """A run earns a value by one of its times, linear between `points`, less `wait_cost` for each second lost."""

    points: tuple[tuple[int, float], ...]
    by_arrival: bool
    wait_cost: float
    fastest: int
    longest: float

    @property
    def peak(self) -> float:
        return max(value for _, value in self.points)

    def earned(self, departure: float, arrival: float) -> float:
        return self._value(arrival if self.by_arrival else departure) - self._waiting(arrival - departure)

    def drawn_to(self, time: int) -> "Earning":
        """The same, less a cost for being off this time that outweighs the value's own slope."""
        first, last = self.points[0][0], self.points[-1][0]
        pull = _PULL * self.peak / max(1, last - first)
        times = sorted({min(max(time, first), last), *(at for at, _ in self.points)})
        return self._replace(points=tuple((at, self._value(at) - pull * abs(at - time)) for at in times))

    def least_cost(self, zone: Zone, still_to_run: int) -> tuple[float, float]:
        if self.by_arrival:
            value = max(self._value(time) for time in self._corners(zone.first_time + still_to_run, _INF, 0))
            return self._waiting(zone.least_taken + still_to_run) - value, 0
        shortest = self._corners(zone.first_departure, zone.last_departure, zone.first_time - zone.least_taken)
        taken = ((max(zone.least_taken, zone.first_time - leaves), leaves) for leaves in shortest)
        return min(self._waiting(seconds + still_to_run) - self._value(leaves) for seconds, leaves in taken), 0

    def ends(self, zone: Zone) -> tuple[tuple[float, float], int, int]:
        if self.by_arrival:
            arrivals = self._corners(zone.first_time, zone.last_time, zone.last_departure + zone.least_taken)
            runs = [(min(zone.last_departure, time - zone.least_taken), time) for time in arrivals]
        else:
            departures = self._corners(zone.first_departure, zone.last_departure, zone.first_time - zone.least_taken)
            runs = [(time, max(zone.first_time, time + zone.least_taken)) for time in departures]
        cost, leaves, arrives = min((-self.earned(*run), *run) for run in runs)
        return (cost, 0), int(leaves), int(arrives)

    def prefers(self, zone: Zone, other: Zone) -> bool:
        return zone.covers(other)

    def _corners(self, first: float, last: float, bend: float) -> set[float]:
        times = (bend, *(at for at, _ in self.points))
        return {first if time < first else last if time > last else time for time in times}

    def _waiting(self, taken: float) -> float:
        return self.wait_cost * max(0, taken - self.fastest)

    def _value(self, time: float) -> float:
        for (begins, first), (ends, last) in pairwise(self.points):
            if time <= ends:
                return first + (last - first) * (time - begins) / (ends - begins)
        return self.points[-1][1]


def _clamp(value: float, low: float, high: float) -> int:
    return int(min(max(value, low), high))
