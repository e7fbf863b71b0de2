"""Judges one period of the lines' timetable. It uses neither the lowering nor an engine.

What is particular to lines is checked here. For the tracks, the period is unrolled into an ordinary scenario, which
goes to the timetable checker.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice, pairwise

from cpmodels.evaluation.checker import judge_timetable
from cpmodels.evaluation.situation import Situation
from cpmodels.railway.lines import Aim, Direction, LinePlan, Relation, kind_of
from cpmodels.railway.railway import Railway
from cpmodels.railway.runs import Runs, planned_run
from cpmodels.railway.timetable import Conflict, Timetable
from cpmodels.schema.cells import span
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import LINE_TABLES, PlannedCall, TrainRow, Turnaround

_LAP = re.compile(r" \(period \d+\)")


class Pattern:
    """A timetable that has every train of every line on its way, in order of time, as `route_conflicts` checks."""

    def __init__(self, lines: LinePlan, timetable: Timetable) -> None:
        self.lines, self.timetable = lines, timetable
        self.times = {own: self.times_of(own, own.trains[0]) for own in lines.directions.values()}
        """Of each direction's first train, by event."""

    def times_of(self, direction: Direction, train: str) -> list[int]:
        return _event_times(self.timetable, direction, train)

    def shortest_gap(self, events: Relation, least: int) -> int:
        """From a train of the one direction to one of the other, of those gaps that are at least this long."""
        return min(self.gaps(events, least))

    def gaps(self, events: Relation, least: int) -> list[int]:
        """The same for each train of the first direction."""
        first, other = self.times[events.before][events.before_event], self.times[events.after][events.after_event]
        starts = range(first, first + self.lines.period, events.before.every)
        return [least + (other - start - least) % events.after.every for start in starts]

    def turn_times(self) -> dict[Direction, int]:
        """By the direction that arrives."""
        turns = self.lines.turns
        return {own.before: own.seconds(self.times[own.before][-1], self.times[own.after][0]) for own in turns}

    def units(self) -> dict[str, int]:
        """A round that lasts n intervals takes n units. Lines that share their units are named together."""
        units, turns = dict[str, int](), self.turn_times()
        for circuit in self.lines.circuits():
            seconds = sum(self.times[own][-1] - self.times[own][0] + turns.get(own, 0) for own in circuit)
            name = " + ".join(dict.fromkeys(own.row.line for own in circuit))
            units[name] = units.get(name, 0) - (-seconds // circuit[0].every)
        return units

    def deviation(self, direction: Direction, event: int) -> int:
        """From the draft, either way."""
        late = (self.times[direction][event] - direction.times[event].time_s) % direction.every
        return min(late, direction.every - late)

    def value(self, aim: Aim) -> float:
        if aim == "units":
            return sum(self.units().values())
        if aim == "change":
            return sum(self.deviation(direction, event) for direction in self.times for event in direction.times)
        journeys = (
            own.weight * (ends - begins) * len(direction.trains)
            for direction, times in self.times.items()
            for own, (begins, ends) in zip(direction.spans, pairwise(times), strict=True)
        )
        transfers = (own.weight * sum(self.gaps(own.events, own.row.min_transfer_s)) for own in self.lines.transfers)
        return sum(journeys) + sum(transfers)


def _event_times(timetable: Timetable, direction: Direction, train: str) -> list[int]:
    """A call with one time has it for both events."""
    calls = [call for call in timetable.trains[train] for _ in range(2)][1:-1]
    times = (call.time(kind_of(event)) for event, call in enumerate(calls))
    return [
        call.arrival or call.departure or 0 if time is None else time for call, time in zip(calls, times, strict=True)
    ]


def route_conflicts(lines: LinePlan, timetable: Timetable) -> Iterator[Conflict]:
    trains = {train: direction for direction in lines.directions.values() for train in direction.trains}
    for train in dict.fromkeys([*trains, *timetable.trains]):
        calls = timetable.trains.get(train, ())
        if train not in trains or not calls:
            fault = "is not in the scenario" if calls else "is missing"
        elif [call.station for call in calls] != [visit.station for visit in trains[train].trip.planned]:
            fault = "does not keep to its line's stations"
        elif any(call.arrival is None and call.departure is None for call in calls):
            fault = "has a station with no time"
        elif (times := _event_times(timetable, trains[train], train)) != sorted(times):
            fault = "has times that go backwards"
        elif times[-1] - times[0] > lines.period + sum(own.most for own in trains[train].spans):
            fault = "takes over a period longer than it may"
        else:
            continue
        yield Conflict(f"{train} {fault}", (train,), rule="route")


def judge_pattern(scenario: Scenario, pattern: Pattern) -> list[Conflict]:
    """The conflicts, each once, at its time within the period."""
    found = [conflict for direction in pattern.times for conflict in _own_conflicts(pattern, direction)]
    found += [*_relation_conflicts(pattern), *_unrolled_conflicts(scenario, pattern)]
    within = (replace(conflict, time=(conflict.time or 0) % pattern.lines.period) for conflict in found)
    return sorted(dict.fromkeys(within), key=lambda conflict: (conflict.time or 0, conflict.message))


def _own_conflicts(pattern: Pattern, direction: Direction) -> Iterator[Conflict]:
    times, train, lines = pattern.times[direction], direction.trains[0], pattern.lines

    def conflict(rule: str, text: str, event: int, seconds: int | None = None) -> Conflict:
        return Conflict(text, (train,), direction.visit(event).station, times[event], seconds, rule)

    for number, other in enumerate(direction.trains):
        if pattern.times_of(direction, other) != [time + number * direction.every for time in times]:
            text = f"{other} does not run just as {train} does, {span(number * direction.every)} later"
            yield replace(conflict("service", text, 0), trains=(train, other))
        for step, (visit, call) in enumerate(zip(direction.trip.planned, pattern.timetable.trains[other], strict=True)):
            if visit.track and visit.place.tracks and call.track not in (None, visit.track):
                text = f"{other} must use track {visit.track}"
                yield replace(conflict("track-choice", text, min(2 * step, direction.last)), trains=(other,))
    for event, (own, (begins, ends)) in enumerate(zip(direction.spans, pairwise(times), strict=True)):
        if (over := ends - begins - own.most) > 0:
            rule, verb = ("wait", "stands") if kind_of(event) == "arrival" else ("running-time", "runs")
            yield conflict(rule, f"{direction.name} {verb} {span(over)} longer than it may", event, over)
    for event in [event for event, time in enumerate(times) if time % lines.step][:1]:
        yield conflict("step", f"{direction.describe(event)} is at no multiple of {span(lines.step)}", event)
    for event, row in direction.times.items():
        if row.locked and (off := pattern.deviation(direction, event)) > row.tolerance_s:
            yield conflict("window", f"{direction.describe(event)} is {span(off)} off its locked time", event, off)
    for event, begins, length in direction.ranges(lines.period):
        if (times[event] - begins) % direction.every > length:
            limits = f"minute {begins / 60:g} to {(begins + length) / 60:g}"
            yield conflict("window", f"{direction.describe(event)} is outside {limits}", event)
    if (axis := direction.row.symmetry_s) is not None and direction.opposite and direction.name == direction.row.line:
        images = pattern.times[direction.opposite][::-1]
        sums = {event: times[event] + images[event] for event in direction.mirrored()}
        first = next(iter(sums.values()), 0)
        broken = (
            e for e, total in sums.items() if (total - first) % lines.period or (total - 2 * axis) % direction.every
        )
        for event in islice(broken, 1):
            text = f"{direction.describe(event)} is not mirrored by {direction.opposite.name}"
            yield conflict("symmetry", text, event)


def _relation_conflicts(pattern: Pattern) -> Iterator[Conflict]:
    lines = pattern.lines
    limits = [("spacing", str(own), own.events, own.least, own.most) for own in lines.intervals]
    for own in (own for own in lines.transfers if own.row.max_transfer_s is not None):
        limits.append(("connection", str(own), own.events, own.row.min_transfer_s, own.row.max_transfer_s or 0))
    for turn in lines.turns:
        events = Relation(turn.before, turn.before.last, turn.after, 0)
        limits.append(("turnaround", str(turn), events, turn.least, lines.longest_turn(turn)))
    for rule, name, events, least, most in limits:
        if (gap := pattern.shortest_gap(events, least)) > most:
            text = f"{name} takes {span(gap)}, outside {span(least)} to {span(most)}"
            trains, place = (events.before.trains[0], events.after.trains[0]), events.after.visit(events.after_event)
            yield Conflict(
                text, trains, place.station, pattern.times[events.after][events.after_event], gap - most, rule
            )


def unrolled_scenario(
    scenario: Scenario, pattern: Pattern, start: int, end: int, name_of: Callable[[Direction, str, int], str]
) -> tuple[Scenario, dict[str, Direction]]:
    """An ordinary scenario with the trains that set out from `start` until before `end`, and the direction of each.

    A train is named from its direction, the period's train that it repeats, and its departure.
    """
    lines, directions, calls = pattern.lines, dict[str, Direction](), list[PlannedCall]()
    starts: dict[tuple[Direction, int], str] = {}
    ends: dict[str, int] = {}
    for direction, train in ((own, train) for own in lines.directions.values() for train in own.trains):
        times = pattern.times_of(direction, train)
        for leaves in range(start + (times[0] - start) % lines.period, end, lines.period):
            name, own = name_of(direction, train, leaves), [time + leaves - times[0] for time in times]
            directions[name], starts[direction, own[0]], ends[name] = direction, name, own[-1]
            for step, (visit, call) in enumerate(
                zip(direction.trip.planned, pattern.timetable.trains[train], strict=True)
            ):
                row = PlannedCall.model_construct(
                    train=name,
                    station=visit.station,
                    arrival=own[2 * step - 1] if step else None,
                    departure=own[2 * step] if visit.legs else None,
                    stop=visit.stop,
                    track=call.track or visit.track,
                    section_track=call.section_track if visit.legs else None,
                    min_dwell_s=visit.min_dwell if visit.stop else None,
                    min_run_s=direction.spans[2 * step - 2].least if step else None,
                    source=f"the timetable of {train}",
                )
                calls.append(row)
    turns, turnarounds = {turn.before: turn for turn in lines.turns}, []
    for name, direction in directions.items():
        if turn := turns.get(direction):
            leaves = ends[name] + turn.seconds(ends[name], pattern.times[turn.after][0])
            if (onward := starts.get((turn.after, leaves))) and onward != name:
                turnarounds.append(
                    Turnaround(from_train=name, to_train=onward, min_turn_s=turn.least, stabled=turn.stabled)
                )
    tables = {
        "trains": tuple(TrainRow(train=name, train_type=own.row.train_type) for name, own in directions.items()),
        "timetable": tuple(calls),
        "turnarounds": tuple(turnarounds),
        "settings": tuple(row.model_copy(update={"period_s": None, "step_s": None}) for row in scenario.settings),
    }
    return scenario.without(*LINE_TABLES, "connections").model_copy(update=tables), directions


def _unrolled_conflicts(scenario: Scenario, pattern: Pattern) -> list[Conflict]:
    """Those of a period in which all trains are under way that ever are. Before and after it, some are missing."""
    period, turns = pattern.lines.period, pattern.turn_times()
    longest = max(times[-1] - times[0] + turns.get(own, 0) for own, times in pattern.times.items())
    steady = longest // period + 1
    unrolled, directions = unrolled_scenario(
        scenario, pattern, 0, (steady + 2) * period, lambda _, train, leaves: f"{train} (period {leaves // period + 1})"
    )
    railway = Railway(unrolled, purpose="timetable")
    for station in railway.network.stations.values():
        station.holds_units = True  # so a train needs a track even where it only starts or ends
    for name, trip in railway.trips.items():
        for visit, model in zip(trip.planned, directions[name].trip.planned, strict=True):
            visit.headway, visit.clearance = model.headway, model.clearance
    planned = Runs({name: planned_run(trip) for name, trip in railway.trips.items()}).timetable()
    found = judge_timetable(Situation(railway), planned)[1]
    return [
        replace(
            own, message=_LAP.sub("", own.message), trains=tuple(dict.fromkeys(_LAP.sub("", n) for n in own.trains))
        )
        for own in [own for own in found if (own.time or 0) // period == steady] or found
    ]
