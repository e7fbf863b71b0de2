"""Rules written as `post` alone, against the same constraints stated in the core by hand, at equal work."""

import argparse
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate
from statistics import mean
from typing import Any

from measuring import print_header, print_row
from synthetic import freight, metropolitan

from cpmodels import Event, Link, Operation, Problem, RailModel, Rule, Scenario, Use, check, dispatch, solve
from cpmodels.core.simulation import simulate
from cpmodels.lowering.lowered import Lowered
from cpmodels.rules.case import Case
from cpmodels.schema.objective import Preset

COLUMNS = ["scenario", "rule", "no rule", "in the core", "as post", "difference", "by seed: core", "by seed: post"]
Change = Callable[[int, int, Operation], list[Operation]]
"""What a train's operation becomes: itself, altered, or several alternatives."""


def changed(problem: Problem, change: Change) -> Problem:
    trains, numbers = [], []
    for number, train in enumerate(problem.trains):
        copies = [change(number, op, operation) for op, operation in enumerate(train.operations)]
        firsts = [0, *accumulate(map(len, copies))]
        numbers.append([range(first, first + len(own)) for first, own in zip(firsts, copies, strict=False)])
        operations = (
            replace(operation, successors=tuple(new for old in operation.successors for new in numbers[-1][old]))
            for own in copies
            for operation in own
        )
        trains.append(replace(train, operations=tuple(operations)))

    def renumbered(item: Any) -> Any:
        if isinstance(item, Event):
            return Event(item.train, tuple(new for old in item.operations for new in numbers[item.train][old]))
        parts = {name: getattr(item, name, None) for name in ("event", "since", "link", "before", "after")}
        return replace(item, **{name: renumbered(own) for name, own in parts.items() if isinstance(own, Event | Link)})

    levels = tuple(replace(level, costs=tuple(map(renumbered, level.costs))) for level in problem.levels)
    return replace(problem, trains=tuple(trains), levels=levels, links=tuple(map(renumbered, problem.links)))


@dataclass
class Deadlines(Rule):
    latest: dict[str, int]

    def post(self, model: RailModel) -> None:
        for train, time in self.latest.items():
            model.cp.add(model.arrival(train, model.stations(train)[-1]) <= time)

    def in_core(self, lowered: Lowered) -> Problem:
        ends = {lowered.trains[train].end("arrival"): time for train, time in self.latest.items()}
        latest = {(end.train, op): time for end, time in ends.items() for op in end.operations}
        return changed(lowered.problem, lambda n, op, own: [replace(own, latest=latest.get((n, op), own.latest))])


@dataclass
class Tunnel(Rule):
    """One of these trains at a time, on the section between two stations."""

    ends: set[str]
    trains: set[str]

    def post(self, model: RailModel) -> None:
        inside = []
        for train in model.trains:
            if train in self.trains and len(way := [s for s in model.stations(train) if s in self.ends]) == 2:
                inside.append(model.interval(model.departure(train, way[0]), model.arrival(train, way[1])))
        model.cp.add_no_overlap(inside)

    def in_core(self, lowered: Lowered) -> Problem:
        inside = {
            (own.number, op)
            for own in (lowered.trains[train] for train in self.trains)
            for op, meaning in enumerate(own.meanings)
            if meaning and meaning.leg and {meaning.visit.station, meaning.leg.target.station} == self.ends
        }
        return changed(
            lowered.problem,
            lambda n, op, own: [replace(own, uses=(*own.uses, Use("tunnel"))) if (n, op) in inside else own],
        )


@dataclass
class Power(Rule):
    """At most two trains leave these stations within so many seconds."""

    stations: set[str]
    seconds: int

    def post(self, model: RailModel) -> None:
        calls = [(train, s) for train in model.trains for s in model.stations(train)[:-1] if s in self.stations]
        starts = [model.cp.new_fixed_size_interval_var(model.departure(*call), self.seconds, "") for call in calls]
        model.cp.add_cumulative(starts, [1] * len(starts), 2)

    def in_core(self, lowered: Lowered) -> Problem:
        leaving = {
            (own.number, op)
            for own in lowered.trains.values()
            for op, meaning in enumerate(own.meanings)
            if meaning and meaning.leg and meaning.visit.station in self.stations
        }
        feeds = [Use(f"feed {feed}", self.seconds, momentary=True) for feed in (1, 2)]
        return changed(
            lowered.problem,
            lambda n, op, own: (
                [replace(own, uses=(*own.uses, feed)) for feed in feeds] if (n, op) in leaving else [own]
            ),
        )


def binding_deadlines(scenario: Scenario, objective: Preset) -> Deadlines:
    """The five trains that others hold up most in a quick plan may lose only a third as much."""
    plan, situation = (
        dispatch(scenario, 600, objective=objective, work_limit=2),
        Case(scenario, objective, (), None).situation,
    )
    assert plan.timetable is not None
    alone = {name: situation.alone[trip.planned[-1]].arrival or 0 for name, trip in situation.railway.trips.items()}
    lost = {name: (plan.timetable.trains[name][-1].arrival or 0) - time for name, time in alone.items()}
    return Deadlines({name: alone[name] + lost[name] // 3 for name in sorted(lost, key=lost.__getitem__)[-5:]})


def cases(name: str) -> tuple[Scenario, Preset, list[Deadlines | Tunnel | Power]]:
    if name == "freight-25x25":
        scenario = freight(25, 25, hours=24)
        tunnel = Tunnel({"S11", "S12"}, {call.train for call in scenario.timetable})
        power = Power({f"S{number:02}" for number in range(6, 19)}, 420)
        return scenario, "final-delay", [binding_deadlines(scenario, "final-delay"), tunnel, power]
    scenario = metropolitan(60)
    tunnel = Tunnel({"S11", "S12"}, {row.train for row in scenario.trains if row.weight == 2})
    return scenario, "deviation", [binding_deadlines(scenario, "deviation"), tunnel, Power({"S08", "S14"}, 50)]


def in_core(problem: Problem, work: float, seed: int) -> float | None:
    """From the same start as `dispatch` has: first come, first served, if that is valid."""
    start = simulate(problem, (), math.inf, 400)
    return solve(
        problem, 3600, work_limit=work, seed=seed, initial=start if start and check(problem, start).valid else None
    ).objective


def average(values: list[float | None]) -> float:
    return mean(math.inf if value is None else value for value in values)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["freight-25x25", "metropolitan-60"])
    parser.add_argument("--work-limit", type=float, default=3)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    work, seeds = arguments.work_limit, range(arguments.seeds)
    print_header(COLUMNS)
    for name in arguments.names:
        scenario, objective, rules = cases(name)
        lowered = Case(scenario, objective, (), None).lowered
        free = average([in_core(lowered.problem, work, seed) for seed in seeds])
        for rule in rules:
            direct = [in_core(rule.in_core(lowered), work, seed) for seed in seeds]
            plans = [
                dispatch(scenario, 3600, objective=objective, rules=[rule], work_limit=work, seed=s) for s in seeds
            ]
            posted = [plan.objective for plan in plans]
            means = [f"{value:,.0f}" for value in (free, average(direct), average(posted))]
            each = [" / ".join("none" if value is None else f"{value:,}" for value in own) for own in (direct, posted)]
            cells = [name, rule.name, *means, f"{average(posted) / average(direct) - 1:+.1%}", *each]
            print_row(COLUMNS, dict(zip(COLUMNS, cells, strict=True)))


if __name__ == "__main__":
    main()
