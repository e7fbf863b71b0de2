"""A periodic timetable's lines as a periodic event scheduling problem, and the way back.

All trains of a direction share their events, a whole number of intervals apart. Each has its own occupations.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from cpmodels.errors import InputError
from cpmodels.periodic.checker import slack
from cpmodels.periodic.problem import Activity, Mirror, Occupation, PeriodicProblem, Solution, Target
from cpmodels.railway.lines import Aim, Direction, LinePlan, Relation, Turn, kind_of
from cpmodels.railway.network import Place
from cpmodels.railway.profit_curve import exact
from cpmodels.railway.timetable import Call, Timetable
from cpmodels.railway.trips import Visit
from cpmodels.schema.cells import span


class Priced(NamedTuple):
    """A problem for one aim. The aim's value is `constant` plus `scale` times the problem's, which `bound` is below."""

    problem: PeriodicProblem
    constant: Fraction
    scale: Fraction
    bound: int

    def in_units(self, value: float) -> Fraction:
        return self.constant + self.scale * Fraction(value)


class _Held(NamedTuple):
    """The occupations of one direction's trains at one place, which are numbered from `first`."""

    first: int
    place: Place


class LoweredLines:
    def __init__(self, lines: LinePlan) -> None:
        self.lines, self._step, self._period = lines, lines.step, lines.period // lines.step
        directions = list(lines.directions.values())
        *firsts, events = accumulate((direction.last + 1 for direction in directions), initial=0)
        self._first_event = dict(zip(directions, firsts, strict=True))
        self._activities: list[Activity] = []
        self._occupations: list[Occupation] = []
        self._places: dict[Hashable, int] = {}
        self._spans: dict[Direction, list[int]] = {}
        self._station_tracks: dict[Visit, _Held] = {}
        self._section_tracks: dict[Visit, _Held] = {}
        self._turns = {turn.before: self._add_turn(turn) for turn in lines.turns}
        for direction in directions:
            self._add_direction(direction)
        for interval in lines.intervals:
            self._relate(interval.events, interval.least, interval.most, str(interval))
        self._transfers = [
            self._relate(own.events, own.row.min_transfer_s, own.row.max_transfer_s, str(own))
            for own in lines.transfers
        ]
        self._circuits = [self._circuit(circuit) for circuit in lines.circuits()]
        self._drafts = tuple(target for direction in directions for target in self._targets(direction))
        self._ranges = tuple(target for direction in directions for target in self._range_targets(direction))
        targets = self._drafts + self._ranges
        mirrors = tuple(mirror for direction in directions for mirror in self._mirrors(direction))
        self._problem = PeriodicProblem(
            self._period, events, tuple(self._activities), targets, mirrors, tuple(self._occupations)
        )

    def _up(self, seconds: int) -> int:
        return -(-seconds // self._step)

    def _add_activity(self, source: int, target: int, least: int, most: int | None, label: str, cycle: int = 0) -> int:
        """The limits and the cycle are in seconds."""
        lower, upper = self._up(least), self._up(least) + self._period if most is None else most // self._step
        if upper < lower:
            limits = f"at least {span(lower * self._step)}, in steps of {span(self._step)}"
            raise InputError(f"{label} cannot hold: it takes {limits}, but at most {span(max(0, most or 0))}")
        self._activities.append(Activity(source, target, lower, upper, 0, label, cycle // self._step or None))
        return len(self._activities) - 1

    def _relate(self, events: Relation, least: int, most: int | None, label: str) -> int:
        before, after = self._first_event[events.before], self._first_event[events.after]
        source, target = before + events.before_event, after + events.after_event
        return self._add_activity(source, target, least, most, label, events.cycle)

    def _instant(self, direction: Direction, event: int) -> int:
        return self._relate(Relation(direction, event, direction, event), 0, None, "")

    def _occupy(self, direction: Direction, place: Hashable, model: Occupation) -> int:
        """One occupation like `model` for each train. A train must be clear of itself, one period later."""
        activity, first = self._activities[model.activity], len(self._occupations)
        longest = activity.upper if model.direction is not None else self._period - model.clearance
        if longest < activity.lower or model.headway > self._period:
            raise InputError(f"{model.label} would take more than a period, with the gap that is kept behind it")
        if activity.source != activity.target:
            self._activities[model.activity] = activity._replace(upper=min(activity.upper, longest))
        number = self._places.setdefault(place, len(self._places))
        offsets = range(0, self._period, direction.every // self._step)
        self._occupations += (model._replace(offset=offset, place=number) for offset in offsets)
        return first

    def _occupy_station(self, direction: Direction, activity: int, *visits: Visit) -> None:
        """Two visits are those of a unit that turns."""
        place, label = visits[0].place, f"a track for {direction.name} at {visits[0].station}"
        if not place.tracks:
            return
        tracks = tuple(n for n, track in enumerate(place.tracks) if all(_may_use(visit, track) for visit in visits))
        if not tracks:
            raise InputError(f"there is no track at {place.name} that {direction.name} may use for all its stay")
        model = Occupation(activity, 0, 0, tracks, self._up(max(place.clearance, visits[0].clearance)), label=label)
        held = _Held(self._occupy(direction, place, model), place)
        self._station_tracks |= dict.fromkeys(visits, held)

    def _occupy_section(self, direction: Direction, event: int, activity: int) -> None:
        visit, least = direction.visit(event), direction.spans[event].least
        section, label = visit.legs[0].section, f"the path of {direction.name} over {visit.legs[0].section.name}"
        tracks = tuple(map(section.tracks.index, visit.legs[0].tracks))
        if section.row.blocks:
            clearance = max(section.clearance, visit.headway)
            model = Occupation(activity, 0, 0, tracks, self._up(clearance), label=label)
        else:
            way, headway = int(visit.station == section.row.from_), max(section.headway(least), visit.headway)
            model = Occupation(activity, 0, 0, tracks, self._up(section.clearance), way, self._up(headway), label)
        self._section_tracks[visit] = _Held(self._occupy(direction, section, model), section)
        for end in (event, event + 1) if section.row.cross_headway_s else ():
            model = Occupation(self._instant(direction, end), 0, 0, (0,), self._up(section.row.cross_headway_s))
            self._occupy(direction, (section, visit.station, kind_of(end)), model._replace(label=label))

    def _add_turn(self, turn: Turn) -> int:
        events = Relation(turn.before, turn.before.last, turn.after, 0)
        activity = self._relate(events, turn.least, turn.most, str(turn))
        if not turn.stabled:
            self._occupy_station(turn.before, activity, turn.before.visit(turn.before.last), turn.after.visit(0))
        return activity

    def _add_direction(self, direction: Direction) -> None:
        first, label = self._first_event[direction], f"the running and dwell times of {direction.name}"
        self._spans[direction] = []
        for event, own in enumerate(direction.spans):
            activity = self._add_activity(first + event, first + event + 1, own.least, own.most, label)
            self._spans[direction].append(activity)
            if kind_of(event) == "departure":
                self._occupy_section(direction, event, activity)
            else:
                self._occupy_station(direction, activity, direction.visit(event))
        for end in (0, direction.last):
            if direction.visit(end).place.tracks and direction.visit(end) not in self._station_tracks:
                self._occupy_station(direction, self._instant(direction, end), direction.visit(end))

    def _circuit(self, circuit: list[Direction]) -> tuple[int, list[int]]:
        """The interval in steps, and the activities of one unit's round. An open one is closed by a wait."""
        activities = [activity for direction in circuit for activity in self._spans[direction]]
        activities += [self._turns[direction] for direction in circuit if direction in self._turns]
        if circuit[-1] not in self._turns:
            activities.append(self._relate(Relation(circuit[-1], circuit[-1].last, circuit[0], 0), 0, None, ""))
        return circuit[0].every // self._step, activities

    def _targets(self, direction: Direction) -> Iterator[Target]:
        for event, row in direction.times.items():
            time, tolerance = row.time_s % direction.every, row.tolerance_s // self._step if row.locked else None
            label = f"{direction.describe(event)}, locked at minute {row.time_s / 60:g}"
            number = self._first_event[direction] + event
            yield Target(number, time // self._step, direction.every // self._step, 0, tolerance, label)

    def _range_targets(self, direction: Direction) -> Iterator[Target]:
        for event, begins, length in direction.ranges(self.lines.period):
            label = f"{direction.describe(event)}, from minute {begins / 60:g} to {(begins + length) / 60:g}"
            first, steps, cycle = (seconds // self._step for seconds in (begins, length, direction.every))
            if steps < cycle - 1:  # A range of odd length has no middle, and is what two wider ones have in common.
                for middle in {first + steps // 2, first + steps - steps // 2}:
                    yield Target(self._first_event[direction] + event, middle % cycle, cycle, 0, -(-steps // 2), label)

    def _mirrors(self, direction: Direction) -> Iterator[Mirror]:
        axis, back = direction.row.symmetry_s, direction.opposite
        if axis is not None and back and direction.name == direction.row.line:
            first, image = self._first_event[direction], self._first_event[back] + back.last
            total, label = 2 * axis // self._step % self._period, f"the symmetry of {direction.name}"
            yield from (Mirror(first + event, image - event, total, label) for event in direction.mirrored())

    def priced(self, aim: Aim) -> Priced:
        """Each activity's rate is what one step of it adds to the aim."""
        activities, rates, constant, least = (
            self._problem.activities,
            defaultdict[int, Fraction](Fraction),
            Fraction(),
            0,
        )
        if aim == "change":
            targets = tuple(own._replace(weight=1) for own in self._drafts) + self._ranges
            return Priced(replace(self._problem, targets=targets), constant, Fraction(self._step), 0)
        if aim == "units":
            for interval, circuit in self._circuits:
                rates |= dict.fromkeys(circuit, Fraction(1, interval))
                least += -(-sum(activities[number].lower for number in circuit) // interval)
        else:
            for direction, numbers in self._spans.items():
                for number, own in zip(numbers, direction.spans, strict=True):
                    rates[number] = exact(own.weight) * len(direction.trains) * self._step
            for number, transfer in zip(self._transfers, self.lines.transfers, strict=True):
                weight = exact(transfer.weight) * len(transfer.events.before.trains)
                rates[number] = weight * self._step
                # The feeder's trains wait the shortest transfer, a cycle longer, two cycles longer, and so on.
                constant += weight * (transfer.events.after.every - transfer.events.cycle) / 2
        constant += sum(rate * activities[number].lower for number, rate in rates.items())
        numerators, denominators = zip(*(rate.as_integer_ratio() for rate in rates.values()), strict=True)
        scale = Fraction(math.gcd(*numerators) or 1, math.lcm(*denominators))
        weighted = tuple(own._replace(weight=int(rates[number] / scale)) for number, own in enumerate(activities))
        bound = max(0, math.ceil((least - constant) / scale))
        return Priced(replace(self._problem, activities=weighted), constant, scale, bound)

    def without_costs(self, locks_may_move: bool) -> PeriodicProblem:
        """If locked times may move, that is the one thing that costs."""
        if not locks_may_move:
            return self._problem
        locks = tuple(own._replace(weight=1, tolerance=None) for own in self._drafts if own.tolerance is not None)
        return replace(self._problem, targets=locks + self._ranges)

    def lift(self, solution: Solution) -> Timetable:
        """The trains that set out within the first period."""
        calls: list[Call] = []
        for direction, numbers in self._spans.items():
            interval = direction.every // self._step
            first = solution.times[self._first_event[direction]] % interval
            times = list(accumulate((self._length(solution, number) for number in numbers), initial=first))
            for number, train in enumerate(direction.trains):
                calls += self._calls(solution, direction, train, [time + number * interval for time in times])
        return Timetable(calls)

    def _length(self, solution: Solution, number: int) -> int:
        activity = self._problem.activities[number]
        return activity.lower + slack(self._problem, activity, solution.times)

    def _calls(self, solution: Solution, direction: Direction, train: str, times: Sequence[int]) -> Iterator[Call]:
        def track(held: _Held | None, ends: int) -> str | None:
            """That of the occupation which ends at this time."""
            if held is None:
                return None
            activity = self._occupations[held.first].activity
            offset = ends - self._length(solution, activity) - solution.times[self._activities[activity].source]
            return held.place.tracks[
                solution.tracks[held.first + offset % self._period * self._step // direction.every]
            ]

        for step, visit in enumerate(direction.trip.planned):
            arrival, departure = times[2 * step - 1] if step else None, times[2 * step] if visit.legs else None
            held, leaves = self._station_tracks.get(visit), times[min(2 * step, direction.last)]
            if held and departure is None:
                leaves += self._length(solution, self._occupations[held.first].activity)
            onward = track(self._section_tracks[visit], times[2 * step + 1]) if visit.legs else None
            seconds = (None if time is None else time * self._step for time in (arrival, departure))
            yield Call(train, visit.station, next(seconds), next(seconds), track(held, leaves), onward, visit.stop)


def _may_use(visit: Visit, track: str) -> bool:
    return track in (visit.standing_tracks if visit.stop else visit.passing_tracks) and visit.track in (None, track)
