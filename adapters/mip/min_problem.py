"""Min et al.'s model as a core problem, and a schedule as the paper's variables."""

import math
from dataclasses import replace
from itertools import product
from typing import Any

from cpmodels.core.problem import Event, Level, Operation, Problem, TimeCost, Train, Use
from cpmodels.core.result import Progress
from cpmodels.core.schedule import Schedule
from cpmodels.solver.solve import solve

from .linear import plain, rational
from .min_model import Leg, MinModel, MinSolution, Mode, Run, Runs, judge_runs


class MinProblem:
    """A leg is an operation per track and mode, and then one per track for stopping or passing at its end."""

    def __init__(self, model: MinModel) -> None:
        self._model = model
        legs = [leg for own in model.trains.values() for leg in own]
        weights = [rational(weight) for leg in legs for weight in (leg.departure_weight, leg.arrival_weight)]
        self._scale = math.lcm(*(weight.denominator for weight in weights))
        # The core counts a departure's cost from b, where it is least; the paper counts from d.
        self._offset = sum(leg.departure_weight * (leg.ready - leg.departure) for leg in legs)
        self._costs: list[TimeCost] = []
        self._meanings: dict[tuple[int, int], tuple[Leg, int, Mode]] = {}
        trains = tuple(self._train(number, name) for number, name in enumerate(model.trains))
        self.problem = Problem(trains, (Level(tuple(self._costs)),))

    def _spacing(self, leg: Leg, track: int, kind: str, station: str) -> tuple[Use, ...]:
        headways = {f"track {track}": self._model.headways[station], "any track": self._model.cross_headway}
        return tuple(Use(f"{kind}, {on} of {leg.segment}", gap, momentary=True) for on, gap in headways.items() if gap)

    def _train(self, number: int, name: str) -> Train:
        legs, operations = self._model.trains[name], [Operation()]
        waiting = {0: "sp"}  # the operations that the next leg follows, and how it may start

        def add(operation: Operation, after: list[int]) -> int:
            for op in after:
                operations[op] = replace(operations[op], successors=(*operations[op].successors, len(operations)))
            operations.append(operation)
            return len(operations) - 1

        for leg, modes, following in zip(legs, _usable_modes(legs), [*legs[1:], None], strict=True):
            if not modes:
                return Train((Operation(earliest=1, latest=0),), name)  # no modes fit together, so it cannot run
            segment = self._model.segments[leg.segment]
            tracks, running = range(1, segment.tracks + 1), {}
            for track, mode in product(tracks, modes):
                in_order = Use(f"track {track} of {leg.segment}", direction="onward")
                uses = (in_order, *self._spacing(leg, track, "departure", segment.start))
                run = Operation((), leg.ready, None, *leg.transit[mode], uses=uses)
                running[track, mode] = add(run, [op for op, starts in waiting.items() if mode[0] in starts])
                self._meanings[number, running[track, mode]] = leg, track, mode
            waiting = {}
            for track, end in product(tracks, sorted({mode[1] for mode in modes})):
                least, most = (following.dwell, None) if following and end == "s" else (0, 0)
                stand = Operation((), 0, None, least, most, self._spacing(leg, track, "arrival", segment.end))
                waiting[add(stand, [running[track, mode] for mode in modes if mode[1] == end])] = end
            c, w = (int(rational(weight) * self._scale) for weight in (leg.departure_weight, leg.arrival_weight))
            self._costs.append(TimeCost(Event(number, tuple(running.values())), leg.ready, c))
            self._costs.append(TimeCost(Event(number, tuple(waiting)), leg.arrival, w, early_slope=w))
        add(Operation(), list(waiting))
        return Train(tuple(operations), name)

    def runs(self, schedule: Schedule) -> Runs:
        found: dict[str, dict[str, Run]] = {name: {} for name in self._model.trains}
        for number, name in enumerate(self._model.trains):
            steps = list(schedule.routes[number].items())
            for (op, departure), (_, arrival) in zip(steps[1:-1:2], steps[2::2], strict=True):
                leg, track, mode = self._meanings[number, op]
                deviation = abs(arrival - leg.arrival)
                run = Run(departure=departure, arrival=arrival, deviation=deviation, track=track, mode=mode)
                found[name][leg.segment] = run
        return found

    def in_units(self, value: float | None) -> float | None:
        return None if value is None else plain(value / self._scale + self._offset)

    def progress(self, point: Progress) -> Progress:
        return Progress(point.seconds, self.in_units(point.objective), self.in_units(point.bound))


def _usable_modes(legs: list[Leg]) -> list[list[Mode]]:
    """For each leg, the modes that keep its stop and fit some modes of all the other legs."""
    usable = [[mode for mode in leg.transit if mode[0] == "s" or not leg.dwell] for leg in legs]
    for at in range(1, len(legs)):
        usable[at] = [mode for mode in usable[at] if any(before[1] == mode[0] for before in usable[at - 1])]
    for at in reversed(range(len(legs) - 1)):
        usable[at] = [mode for mode in usable[at] if any(after[0] == mode[1] for after in usable[at + 1])]
    return usable


def solve_min(model: MinModel, time_limit: float, on_progress: Any = None, **options: Any) -> MinSolution:
    stated = MinProblem(model)
    report = on_progress and (lambda point: on_progress(stated.progress(point)))
    result = solve(stated.problem, time_limit, on_progress=report, **options)
    runs, objective = None, None
    if result.schedule is not None:
        runs = stated.runs(result.schedule)
        objective, violations = judge_runs(model, runs)
        if violations:
            raise RuntimeError(f"the paper's constraints refuse the engines' schedule: {violations[0]}")
    history, bound = tuple(map(stated.progress, result.history)), stated.in_units(result.bound)
    return MinSolution(result.status, objective, bound, result.seconds, runs, history, result.interrupted)
