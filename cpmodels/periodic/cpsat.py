"""A periodic problem in CP-SAT, for proofs, bounds and tight cases."""

import math
from collections.abc import Callable
from typing import NamedTuple

import networkx as nx
from ortools.sat.python import cp_model

from cpmodels.core.clock import Clock
from cpmodels.periodic.incumbent import PeriodicIncumbent
from cpmodels.periodic.problem import PeriodicProblem, Solution, cycle_of, most_slack, requirements, rivals


class _Time(NamedTuple):
    """An event's time. It may lie beyond the period."""

    variable: cp_model.IntVar
    least: int
    most: int


class PeriodicModel:
    """Times run on along a spanning forest of the tightest activities, so only the others need a count of periods.

    With `switches`, each requirement holds only under a literal of its own, so that a proof can say which it needed.
    """

    def __init__(self, problem: PeriodicProblem, heed: Callable[[], object], switches: bool = False) -> None:
        self.problem, self.model, self._heed = problem, cp_model.CpModel(), heed
        self.switches = {label: self.model.new_bool_var("") for label in (requirements(problem) if switches else ())}
        self._room = [
            cycle_of(problem, own) - 1 if switches else most_slack(problem, own) for own in problem.activities
        ]
        self._forest: set[int] = set()
        self._times = self._add_times()
        self._slacks = [self._add_activity(number) for number in range(len(problem.activities))]
        self.cost = cp_model.LinearExpr.weighted_sum(self._slacks, [own.weight for own in problem.activities])
        self._add_targets()
        for mirror in problem.mirrors:
            one, other = self._times[mirror.first], self._times[mirror.second]
            total = self._modulo(one, other, 1, -mirror.total, problem.period, 0, problem.period - 1)
            self.model.add(total == 0).only_enforce_if(self._under(mirror.label))
        self._tracks = [self._add_tracks(own.tracks) for own in problem.occupations]
        for pair in rivals(problem):
            self._keep_apart(*pair)

    def _under(self, *labels: str) -> list[cp_model.IntVar]:
        return [self.switches[label] for label in labels if label in self.switches]

    def _add_times(self) -> list[_Time]:
        problem = self.problem
        graph: nx.Graph[int] = nx.Graph()
        graph.add_nodes_from(range(problem.events))
        for number in sorted(range(len(problem.activities)), key=lambda number: -self._room[number]):
            if cycle_of(problem, own := problem.activities[number]) == problem.period:
                graph.add_edge(own.source, own.target, weight=self._room[number], number=number)
        forest, limits = nx.minimum_spanning_tree(graph), dict[int, tuple[int, int]]()
        may_rotate = not (problem.targets or problem.mirrors)
        for root in (event for event in range(problem.events) if event not in limits):
            limits[root] = 0, 0 if may_rotate and not root else problem.period - 1
            for known, new in nx.bfs_edges(forest, root):
                self._forest.add(number := forest.edges[known, new]["number"])
                own, (least, most) = problem.activities[number], limits[known]
                shortest, longest = own.lower, own.lower + self._room[number]
                ahead = own.source == known
                limits[new] = (least + shortest, most + longest) if ahead else (least - longest, most - shortest)
        return [_Time(self.model.new_int_var(*limits[event], ""), *limits[event]) for event in range(problem.events)]

    def _modulo(
        self, one: _Time, other: _Time | None, sign: int, constant: int, cycle: int, least: int, most: int
    ) -> cp_model.IntVar:
        """`one + sign * other + constant`, brought by whole cycles to lie from `least` to `most`."""
        ends = [sign * other.least, sign * other.most] if other else [0]
        lowest, highest = one.least + min(ends) + constant, one.most + max(ends) + constant
        cycles = self.model.new_int_var((least - highest) // cycle, -((lowest - most) // cycle), "")
        rest = self.model.new_int_var(least, most, "")
        self.model.add(rest == one.variable + (sign * other.variable if other else 0) + constant + cycle * cycles)
        return rest

    def _add_activity(self, number: int) -> cp_model.IntVar:
        self._heed()
        problem, own, room = self.problem, self.problem.activities[number], self._room[number]
        source, target = self._times[own.source], self._times[own.target]
        if number in self._forest:
            slack = self.model.new_int_var(0, room, "")
            self.model.add(slack == target.variable - source.variable - own.lower)
        else:
            slack = self._modulo(target, source, -1, -own.lower, cycle_of(problem, own), 0, room)
        if most_slack(problem, own) < room:
            self.model.add(slack <= most_slack(problem, own)).only_enforce_if(self._under(own.label))
        return slack

    def _add_targets(self) -> None:
        for own in self.problem.targets:
            half = own.cycle // 2
            late = self._modulo(self._times[own.event], None, 0, -own.time, own.cycle, half - own.cycle + 1, half)
            if own.tolerance is not None:
                within = self.model.add_linear_constraint(late, -own.tolerance, own.tolerance)
                within.only_enforce_if(self._under(own.label))
            if own.weight:
                off = self.model.new_int_var(0, half, "")
                self.model.add_abs_equality(off, late)
                self.cost += own.weight * off

    def _add_tracks(self, tracks: tuple[int, ...]) -> dict[int, cp_model.IntVar]:
        takes = {track: self.model.new_bool_var("") for track in tracks}
        self.model.add_exactly_one(takes.values())
        return takes

    def _keep_apart(self, one: int, other: int) -> None:
        self._heed()
        problem, model = self.problem, self.model
        first, second = problem.occupations[one], problem.occupations[other]
        activities = problem.activities[first.activity], problem.activities[second.activity]
        share = model.new_bool_var("")
        for track in self._tracks[one].keys() & self._tracks[other].keys():
            model.add_bool_or([~self._tracks[one][track], ~self._tracks[other][track], share])
        begins, other_begins = (self._times[activity.source] for activity in activities)
        later = self._modulo(
            other_begins, begins, -1, second.offset - first.offset, problem.period, 0, problem.period - 1
        )
        lengths = (
            activities[0].lower + self._slacks[first.activity],
            activities[1].lower + self._slacks[second.activity],
        )
        if first.runs_with(second):
            gaps = [later, later + lengths[1] - lengths[0]]
            limits = [model.add_linear_constraint(gap, first.headway, problem.period - second.headway) for gap in gaps]
        else:
            limits = [
                model.add(later >= lengths[0] + first.clearance),
                model.add(problem.period - later >= lengths[1] + second.clearance),
            ]
        for limit in limits:
            limit.only_enforce_if([share, *self._under(first.label, second.label)])

    def solution(self, value: Callable[[cp_model.IntVar], int]) -> Solution:
        times = tuple(value(time.variable) % self.problem.period for time in self._times)
        return Solution(times, tuple(next(own for own in takes if value(takes[own])) for takes in self._tracks))


def run(
    model: cp_model.CpModel,
    clock: Clock,
    seconds: float,
    seed: int = 0,
    threads: int = 1,
    callback: cp_model.CpSolverSolutionCallback | None = None,
) -> tuple[cp_model.CpSolverStatus, cp_model.CpSolver]:
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(1e-3, min(seconds, clock.remaining))
    solver.parameters.num_workers, solver.parameters.random_seed = threads, seed % 2**31
    solver.parameters.catch_sigint_signal = False
    if not model.has_objective():
        solver.parameters.linearization_level = 0  # the linear relaxation of a periodic problem is always feasible
    with clock.on_halt(solver.stop_search):
        status = solver.solve(model, callback)
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refuses the periodic model: {model.validate()}")
    return status, solver


class _Offering(cp_model.CpSolverSolutionCallback):
    def __init__(self, stated: PeriodicModel, incumbent: PeriodicIncumbent) -> None:
        super().__init__()
        self._stated, self._incumbent = stated, incumbent

    def on_solution_callback(self) -> None:
        self._incumbent.offer(self._stated.solution(self.value), self.value(self._stated.cost))


class PeriodicProver:
    def __init__(self, incumbent: PeriodicIncumbent, seed: int) -> None:
        self._incumbent, self._seed = incumbent, seed
        self._stated = PeriodicModel(incumbent.problem, incumbent.raise_if_halted)

    def step(self, seconds: float, threads: int = 1, clock: Clock | None = None) -> None:
        """Look for any timetable if there is none, and else for better ones."""
        incumbent, model, cost = self._incumbent, self._stated.model, self._stated.cost
        self._seed += 1
        if (to_beat := incumbent.value) is not None:
            model.add(cost <= to_beat - 1)
            model.minimize(cost)
        status, solver = run(
            model, clock or incumbent, seconds, self._seed, threads, _Offering(self._stated, incumbent)
        )
        if to_beat is None:
            incumbent.infeasible = status == cp_model.INFEASIBLE
        elif status == cp_model.INFEASIBLE:
            incumbent.raise_bound(to_beat)
        elif status == cp_model.OPTIMAL:
            incumbent.raise_bound(solver.value(cost))
        elif math.isfinite(solver.best_objective_bound):
            incumbent.raise_bound(min(to_beat, math.floor(solver.best_objective_bound)))
