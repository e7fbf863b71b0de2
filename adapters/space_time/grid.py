"""A core problem on a grid of time steps: which step, how to round, and how far the grid must reach."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from cpmodels.core.objective import evaluate
from cpmodels.core.problem import LinkCost, Operation, Problem, TimeCost, Train, Use
from cpmodels.core.schedule import Schedule
from cpmodels.core.windows import Windows, horizon, own_windows, tighten, windows_under
from cpmodels.rules.case import Case
from cpmodels.solver.solve import solve

_QUICK_SOLVE_S = 5
_Move = tuple[int, tuple[Use, ...], tuple[Use, ...]]


class Grid(NamedTuple):
    """A problem whose times are multiples of `step`, and windows that hold one of its optima."""

    problem: Problem
    step: int
    windows: list[Windows]
    infeasible: bool


def beyond_network(problem: Problem) -> list[str]:
    costs = problem.levels[0].costs
    present = {
        "custom rules": problem.customs,
        "choices": problem.choices,
        "echoes (repeating services and periods)": problem.echoes,
        "prices on broken links (connections with a value)": any(isinstance(cost, LinkCost) for cost in costs),
        "costs on lags between trains": any(len(cost.trains) > 1 for cost in costs if isinstance(cost, TimeCost)),
    }
    return [name for name, found in present.items() if found]


def lossless_step(problem: Problem) -> int:
    """Once routes and orders are chosen, only differences of times are constrained, so an optimum lies on this grid."""
    times = [link.lag for link in problem.links]
    for cost in problem.levels[0].costs:
        if isinstance(cost, TimeCost):
            times += [cost.threshold, bool(cost.step and cost.threshold)]  # a jump is best missed by one second
    for op in (op for train in problem.trains for op in train.operations):
        times += [op.earliest, op.latest or 0, op.min_duration, op.max_duration or 0]
        times += [time for use in op.uses for time in (use.release, use.headway)]
    return math.gcd(*times) or 60


def may_swap(problem: Problem) -> bool:
    """Whether trains could each take the next one's place within one instant, which capacities would not notice."""
    moves = {
        (number, op.uses, train.operations[successor].uses)
        for number, train in enumerate(problem.trains)
        for op in train.operations
        for successor in op.successors
    }
    leaving: dict[str, list[_Move]] = defaultdict(list)
    for move in moves:
        for use in move[1]:
            if not (use.release or use.momentary):
                leaving[use.resource].append(move)

    def waits_for(move: _Move) -> Iterator[_Move]:
        for other in {other for use in move[2] for other in leaving[use.resource] if other[0] != move[0]}:
            held = [a for a in other[1] for b in move[2] if a.resource == b.resource and not a.follows(b)]
            if held and not any(use.release for use in held if not use.momentary):
                yield other

    try:
        TopologicalSorter({move: list(waits_for(move)) for move in moves}).prepare()
    except CycleError:
        return True
    return False


def _ended_by(train: Train, last: int, step: int, for_good: int) -> Train:
    """A unit that stays for good need only outlast all other events, which keeps the grid short."""
    operations = (
        replace(op, earliest=last + step)
        if op.earliest >= for_good
        else replace(op, latest=last if op.latest is None else min(last, op.latest))
        for op in train.operations
    )
    return replace(train, operations=tuple(operations))


def on_grid(case: Case, step: int, keep_apart: bool) -> Grid:
    """Rounding only tightens. With `keep_apart`, a section stays blocked for at least a step after each train."""

    def up(time: int) -> int:
        return -(-time // step) * step

    def down(time: int | None) -> int | None:
        return None if time is None else time // step * step

    def rounded(op: Operation, least: int) -> Operation:
        uses = tuple(replace(use, release=up(max(use.release, least)), headway=up(use.headway)) for use in op.uses)
        times = up(op.earliest), down(op.latest), up(op.min_duration), down(op.max_duration)
        return Operation(op.successors, *times, uses)

    lowered, trains = list(case.lowered.trains.values()), []
    for number, train in enumerate(case.problem.trains):
        if number < len(lowered):
            running = [meaning is None or meaning.kind != "arrival" for meaning in lowered[number].meanings]
            operations = [rounded(op, keep_apart and runs) for op, runs in zip(train.operations, running, strict=True)]
        else:  # a closure grows outwards
            closed, *opening = train.operations
            start = closed.earliest // step * step
            operations = [replace(closed, earliest=start, latest=start)]
            operations += [replace(op, earliest=up(op.earliest), latest=up(op.earliest)) for op in opening]
        trains.append(replace(train, operations=tuple(operations)))
    links = tuple(replace(link, lag=up(link.lag)) for link in case.problem.links)
    problem = Problem(tuple(trains), case.problem.levels[:1], links)
    result = solve(problem, _QUICK_SOLVE_S, workers=1)
    end, budget = horizon(problem), None
    if result.schedule is not None:
        schedule = Schedule(tuple(start._replace(time=up(start.time)) for start in result.schedule.starts))
        budget = evaluate(problem, schedule)[0]
    if result.status in ("optimal", "infeasible"):
        # Any horizon that holds this optimum will do. It also leaves room for each train to run alone.
        alone = [low for train in trains for low, _ in own_windows(train, end).values()]
        times = [0, *alone, *(start.time for start in (result.schedule.starts if result.schedule else ()))]
        end, for_good = max(times), case.lowered.past.for_good
        if any(op.earliest >= for_good for train in trains for op in train.operations):
            last = up(max(time for time in times if time < for_good))
            trains, end = [_ended_by(train, last, step, for_good) for train in trains], last + step
            problem = replace(problem, trains=tuple(trains))
    windows = windows_under(problem, up(end), budget)
    for own in lowered:
        departures = [windows[own.number][op][1] for op in own.end("departure").operations if op in windows[own.number]]
        if (longest := own.trip.longest_travel_time) is not None and departures:
            last, limits = max(departures) + longest, windows[own.number]
            for op in limits.keys() & own.end("arrival").operations:
                limits[op] = limits[op][0], min(limits[op][1], last)
            windows[own.number] = tighten(trains[own.number], limits)
    return Grid(problem, step, windows, result.status == "infeasible")
