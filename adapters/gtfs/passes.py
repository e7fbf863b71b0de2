"""A train's way with the stations that it passes, and passing times that put its crossings at stations."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from .journeys import Journey, Stop
from .line import Line
from .parameters import GUESSES
from .stations import Station

Way = list[Stop]
_Section = frozenset[Station]


def way_of(journey: Journey, line: Line) -> Way:
    way = journey.stops[:1]
    for origin, target in pairwise(journey.stops):
        begin, passed = len(way) - 1, line.way(origin.station, target.station)[1:-1]
        way += [*(Stop(station, 0, 0, passes=True, interpolated=True) for station in passed), target]
        _interpolate(way, begin, len(way) - 1, line)
    return way


def _interpolate(way: Way, begin: int, end: int, line: Line) -> None:
    """At an even speed, just as a scenario's blank times are filled in."""
    shares = list(accumulate(line.length_km(a.station, b.station) or 1.0 for a, b in pairwise(way[begin : end + 1])))
    leaves, arrives = way[begin].departure, way[end].arrival
    for step, share in zip(range(begin + 1, end), shares, strict=False):
        time = leaves + round((arrives - leaves) * share / shares[-1])
        way[step] = replace(way[step], arrival=time, departure=time)


class _Run(NamedTuple):
    """A train on the section after one of its steps."""

    way: Way
    step: int

    @property
    def times(self) -> tuple[int, int]:
        return self.way[self.step].departure, self.way[self.step + 1].arrival

    def meets(self, other: "_Run") -> bool:
        return self.times[0] < other.times[1] and other.times[0] < self.times[1]


def with_crossings_at_stations(ways: list[Way], line: Line) -> list[Way]:
    """An even speed would have trains meet on the line. Where some must even so, it is double, and none is moved."""
    double: set[_Section] = set()
    loops = _loops(ways)
    while True:
        moved = [list(way) for way in ways]
        for _ in range(GUESSES.crossing_rounds):
            meetings = [(one, other) for section, one, other in _meetings(moved) if section not in double]
            if not sum(_cross_at_station(one, other, loops, line) for one, other in meetings if one.meets(other)):
                break
        if not (more := {section for section, _, _ in _meetings(moved)} - double):
            return moved
        double |= more


def _meetings(ways: list[Way]) -> Iterator[tuple[_Section, _Run, _Run]]:
    queues = defaultdict(list)
    for way in ways:
        for step, (one, other) in enumerate(pairwise(way)):
            queues[frozenset((one.station, other.station))].append(_Run(way, step))
    for section, queue in queues.items():
        present: list[_Run] = []
        for run in sorted(queue, key=lambda run: run.times):
            present = [other for other in present if other.times[1] > run.times[0]]
            origin = run.way[run.step].station
            opposing = (other for other in present if other.way[other.step].station != origin)
            yield from ((section, other, run) for other in opposing if run.meets(other))
            present.append(run)


def _loops(ways: list[Way]) -> set[Station]:
    """The stations at which the feed itself has two trains at once."""
    stays = defaultdict(list)
    for stop in (stop for way in ways for stop in way[1:-1] if not stop.interpolated):
        stays[stop.station].append((stop.arrival, stop.departure))
    return {station for station, own in stays.items() if any(b[0] <= a[1] for a, b in pairwise(sorted(own)))}


def _cross_at_station(one: _Run, other: _Run, loops: set[Station], line: Line) -> bool:
    """A known loop is best, then a station where one of the two stops, and then the least change."""
    options = []
    for passing, waiting in ((one, other), (other, one)):
        begin, end = _timed_around(passing.way, passing.step, passing.step + 1)
        for step in range(begin + 1, end):
            opposite = waiting.step + 1 - (step - passing.step)
            if not 0 <= opposite < len(waiting.way) or waiting.way[opposite].station != passing.way[step].station:
                continue
            own, stay = passing.way[step], waiting.way[opposite]
            if stay.interpolated:
                middle, half = (own.arrival + stay.arrival) // 2, GUESSES.crossing_wait_s // 2
                stay = replace(stay, arrival=middle - half, departure=middle + half)
            time = min(max(own.arrival, stay.arrival), stay.departure)
            changes = [(passing.way, step, replace(own, arrival=time, departure=time))]
            changes += [(waiting.way, opposite, stay)] if stay.interpolated else []
            if all(_can_keep(*change) for change in changes):
                options.append(((own.station not in loops, stay.interpolated, abs(time - own.arrival)), changes))
    for way, step, stop in min(options, key=lambda option: option[0])[1] if options else ():
        begin, end = _timed_around(way, step, step)
        way[step] = replace(stop, interpolated=False)
        _interpolate(way, begin, step, line)
        _interpolate(way, step, end, line)
    return bool(options)


def _timed_around(way: Way, begin: int, end: int) -> tuple[int, int]:
    while way[begin].interpolated:
        begin -= 1
    while way[end].interpolated:
        end += 1
    return begin, end


def _can_keep(way: Way, step: int, stop: Stop) -> bool:
    begin, end = _timed_around(way, step, step)
    leaves, even, arrives, share = way[begin].departure, way[step].arrival, way[end].arrival, GUESSES.even_speed_share
    return stop.arrival - leaves >= share * (even - leaves) and arrives - stop.departure >= share * (arrives - even)
