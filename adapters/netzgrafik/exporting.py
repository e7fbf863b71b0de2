"""Writes times into a drawn network, and leaves all else in it as it is."""

import copy
from collections.abc import Iterator
from typing import Any, NamedTuple

from cpmodels.errors import InputError
from cpmodels.evaluation.lines import Pattern, route_conflicts
from cpmodels.railway.lines import Direction, kind_of
from cpmodels.railway.railway import Railway
from cpmodels.railway.timetable import Timetable
from cpmodels.schema.scenario import Scenario

from .document import HOUR, TrainrunSection
from .drawing import Drawing, Line, Way

_Drawn = tuple[list[int], list[int]]
"""A way's times within the hour, by event, and its travel times, by leg."""


class _Choice(NamedTuple):
    """Which trains show a way up to some leg. The least is the best."""

    missed: int
    changes: int
    moved: int
    times: tuple[int, ...]


def minutes(seconds: int) -> float:
    return seconds / 60 if seconds % 60 else seconds // 60


class Exporter:
    def __init__(self, drawing: Drawing, scenario: Scenario, timetable: Timetable | None) -> None:
        """With no timetable, the scenario's draft is written."""
        self._drawing, lines = drawing, Railway(scenario, purpose="timetable").lines
        if lines is None:
            raise InputError("the scenario has no lines; make it with `cpmodels import netzgrafik`")
        self._directions = lines.directions
        if faults := list(self._differences()):
            raise InputError([*faults, "only times can be exported; draw other changes, and import again"])
        if timetable is not None and (conflicts := list(route_conflicts(lines, timetable))):
            raise InputError(f"the plan is not one of this scenario: {own.message}" for own in conflicts)
        self._planned = None if timetable is None else Pattern(lines, timetable).times
        self.content = copy.deepcopy(drawing.content)
        self.changed: list[str] = []
        self.moved_locks: list[str] = []
        for line in drawing.lines:
            self._write(line, self._times(line))

    def _differences(self) -> Iterator[str]:
        drawn = {way.name: (line, way) for line in self._drawing.lines for way in line.ways}
        yield from (f"{name} is not in the drawing" for name in self._directions if name not in drawn)
        for name, (line, way) in drawn.items():
            calls = [(self._drawing.stations[node.id], stop) for node, stop in zip(way.nodes, way.stops, strict=True)]
            if not (direction := self._directions.get(name)):
                yield f"{name} is drawn, but is not in the scenario"
            elif [(visit.station, visit.stop) for visit in direction.trip.planned] != calls:
                yield f"{name} has other stations or stops than in the drawing"
            elif direction.every != line.every:
                yield f"{name} has another frequency than in the drawing"

    def _times(self, line: Line) -> dict[Way, _Drawn]:
        drawn = {way: _as_drawn(way) for way in (line.out, line.back)}
        one_way, found, leaves = len(line.ways) == 1, dict(drawn), dict[Way, int]()
        for way in line.ways:
            direction = self._directions[way.name]
            if self._planned is None and len(direction.times) == len(way.times):
                found[way], leaves[way] = _from_draft(way, direction), direction.times[0].time_s
                continue
            if (times := direction.draft() if self._planned is None else self._planned[direction]) is None:
                raise InputError(f"{way.name} has no times in line_times; give a plan")
            leaves[way] = times[0]
            pins = {event: stamp.time for event, stamp in enumerate(way.stamps) if stamp.lock}
            if way is line.back:
                pins |= _images(line, found[line.out][0])
            elif not one_way:
                locks = [stamp.time if stamp.lock else None for stamp in line.back.stamps[::-1]]
                pins |= {n: -time % HOUR for n, time in enumerate(locks) if time is not None and line.symmetric[n]}
            found[way] = _shown(line, way, times, pins), [times[n + 1] - times[n] for n in range(0, len(times), 2)]
        if one_way and found[line.out] != drawn[line.out]:
            found[line.back] = _mirrored(line, found[line.out])
        for way, times in line.consecutive(found).items():
            if not line.hourly and (times[0] - leaves.get(way, times[0])) % line.every:
                cause = "which the editor works out from the frequency; keep its ends within the hours that are drawn"
                raise InputError(f"{way.name} would be shown in another hour, {cause}")
        return found

    def _write(self, line: Line, found: dict[Way, _Drawn]) -> None:
        if all(own == _as_drawn(way) for way, own in found.items()):
            return
        self.changed.append(line.out.name)
        pairs = (pair for way in line.ways for pair in zip(way.stamps, found[way][0], strict=True))
        self.moved_locks += [line.out.name] * any(stamp.lock and stamp.time != time for stamp, time in pairs)
        consecutive = line.consecutive(found)
        for way, (times, _) in found.items():
            for event, (stamp, time) in enumerate(zip(way.stamps, times, strict=True)):
                leg, kind = way.legs[event // 2], kind_of(event)
                written = self.content["trainrunSections"][leg.number][leg.ends[event % 2] + kind.title()]
                if time != stamp.time:
                    written["time"] = minutes(time)
                if "consecutiveTime" in written:
                    written["consecutiveTime"] = minutes(consecutive[way][event])
        for leg, there, back in zip(line.out.legs, found[line.out][1], found[line.back][1][::-1], strict=True):
            forward, backward = (there, back) if leg.forward else (back, there)
            self._write_travel_times(self.content["trainrunSections"][leg.number], leg.section, forward, backward)

    @staticmethod
    def _write_travel_times(written: dict[str, Any], section: TrainrunSection, forward: int, backward: int) -> None:
        if section.backward_travel_time is None and backward != forward:
            written["backwardTravelTime"] = written["travelTime"] | {"time": minutes(backward)}
        elif section.backward_travel_time and backward != section.backward_travel_time.time:
            written["backwardTravelTime"]["time"] = minutes(backward)
        if forward != section.travel_time.time:
            written["travelTime"]["time"] = minutes(forward)


def _as_drawn(way: Way) -> _Drawn:
    return [stamp.time for stamp in way.stamps], [leg.travel.time for leg in way.legs]


def _from_draft(way: Way, direction: Direction) -> _Drawn:
    """A travel time follows the times at its ends, if one of those has changed."""
    times = [direction.times[event].time_s % HOUR for event in range(len(way.stamps))]
    travel_times = [
        leg.travel.time
        if ends == [stamp.time for stamp in leg.stamps]
        else _nearest(ends[1] - ends[0], direction.spans[2 * step].least)
        for step, leg in enumerate(way.legs)
        for ends in [times[2 * step : 2 * step + 2]]
    ]
    return times, travel_times


def _nearest(seconds: int, usual: int) -> int:
    """The same duration modulo an hour."""
    return seconds % HOUR + HOUR * max(0, round((usual - seconds % HOUR) / HOUR))


def _images(line: Line, out: list[int]) -> dict[int, int]:
    """The times of the way back that symmetry settles."""
    return {len(out) - 1 - event: -time % HOUR for event, time in enumerate(out) if line.symmetric[event]}


def _mirrored(line: Line, out: _Drawn) -> _Drawn:
    """The way back of a one-way line is not run, but the editor keeps it symmetric."""
    (times, travel_times), images = _as_drawn(line.back), _images(line, out[0])
    for step, travel_time in enumerate(out[1][::-1]):
        if (2 * step in images and 2 * step + 1 in images) or line.back.legs[step].section.backward_travel_time is None:
            travel_times[step] = travel_time
        if 2 * step in images or 2 * step + 1 in images:
            departure = images[2 * step] if 2 * step in images else images[2 * step + 1] - travel_times[step]
            times[2 * step : 2 * step + 2] = departure % HOUR, (departure + travel_times[step]) % HOUR
    return times, travel_times


def _shown(line: Line, way: Way, times: list[int], pins: dict[int, int]) -> list[int]:
    """The minutes of one of the line's trains: the one that has the pinned minutes, and else the nearest to the drawn.

    A drawing may go over from one train of a line to the next on its way. That is kept only where the pins need it.
    """
    if not line.hourly:
        shift = round((way.times[0] - times[0]) / line.every) * line.every
        shift = min(
            (shift + laps * line.every for laps in (0, -1, 1)),
            key=lambda own: (times[0] + own) // HOUR != way.times[0] // HOUR,
        )
        return [(time + shift) % HOUR for time in times]
    shifts = range(0, HOUR, line.every)
    best = {shift: _Choice(0, 0, 0, ()) for shift in shifts}
    for step in range(len(way.legs)):
        before, events, price = best, (2 * step, 2 * step + 1), 1 if way.stops[step] else len(way.legs)
        best = {}
        for shift in shifts:
            own = min(
                choice._replace(changes=choice.changes + price * (old != shift)) for old, choice in before.items()
            )
            shown = tuple((times[event] + shift) % HOUR for event in events)
            missed = sum(pins.get(event, time) != time for event, time in zip(events, shown, strict=True))
            late = (shown[0] - way.stamps[events[0]].time) % HOUR
            moved = own.moved + min(late, HOUR - late)
            best[shift] = _Choice(own.missed + missed, own.changes, moved, own.times + shown)
    return list(min(best.values()).times)
