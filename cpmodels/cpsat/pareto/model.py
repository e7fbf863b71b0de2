"""A model of all trains that answers many questions: the limits on its levels move, and its conflicts accumulate."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping
from itertools import chain

from ortools.sat.python import cp_model

from cpmodels.core.clock import Clock
from cpmodels.core.problem import Problem, TimeCost
from cpmodels.core.schedule import Schedule, Start
from cpmodels.core.validation import MAX_COST
from cpmodels.core.windows import Windows
from cpmodels.cpsat.driver import round_solver, solve_round
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.parameters import SWEEP
from cpmodels.cpsat.scope import ProblemIndex, Scope


class CappedModel(Model):
    def __init__(self, index: ProblemIndex, windows: Mapping[int, Windows], clock: Clock, seed: int) -> None:
        super().__init__(index, Scope(windows))
        self._clock, self._seed = clock, seed
        self._ceilings: dict[int, cp_model.IntVar] = {}  # at least a level's value, in its units

    def confine(self, level: int, low: int, high: int) -> None:
        """Keep a level's ceiling within these limits, of which `low` is a multiple of its unit."""
        step = unit(self.problem, level)
        if level not in self._ceilings:
            self._ceilings[level] = self.cp.new_int_var(0, MAX_COST // step, "")
            self.require(step * self._ceilings[level] >= self.level(level))
        domain = self.cp.proto.variables[self._ceilings[level].index].domain
        domain[0], domain[1] = low // step, high // step

    def ceiling(self, level: int, solver: cp_model.CpSolver) -> int:
        return solver.value(self._ceilings[level]) * unit(self.problem, level)

    def draft(self, solver: cp_model.CpSolver) -> Schedule:
        """An answer's routes and times, conflicts and all."""
        steps = ((n, op, train) for n, train in self.trains.items() for op in train.used)
        starts = (Start(solver.value(t.start(op)), n, op) for n, op, t in steps if solver.boolean_value(t.used[op]))
        return Schedule(tuple(sorted(starts)))

    def minimise(self, level: int, seconds: float, linear: bool) -> tuple[cp_model.CpSolver, object]:
        """From below is fastest, but takes a conflict for each unit. If that is too many, bisect."""
        self.cp.proto.clear_solution_hint()
        self.cp.minimize(self._ceilings[level])
        if not linear:
            solver, status = self._solve(seconds, linear, from_below=True)
            if status in (cp_model.OPTIMAL, cp_model.INFEASIBLE) or self._clock.finished:
                return solver, status
        return self._solve(seconds, linear)

    def find(self, near: Schedule | None, seconds: float, linear: bool) -> tuple[cp_model.CpSolver, object]:
        """Any answer. Routes and times are hinted in order of time, and the orders follow from them."""
        hints, proto = {}, self.cp.proto
        for time, number, op in near.starts if near else ():
            if op in (train := self.train(number)).used:
                for variable, value in ((train.used[op], 1), (train.start(op), time)):
                    if not isinstance(variable, int):
                        hints[variable.index] = value
        proto.clear_objective()
        proto.clear_solution_hint()
        proto.solution_hint.vars.extend(list(hints))
        proto.solution_hint.values.extend(list(hints.values()))
        return self._solve(seconds, linear)

    def _solve(self, seconds: float, linear: bool, from_below: bool = False) -> tuple[cp_model.CpSolver, object]:
        solver = round_solver(self._seed, linear)
        parameters = solver.parameters
        if from_below:  # never for `find`, which would then stray from its hints
            parameters.optimize_with_core, parameters.max_number_of_conflicts = True, SWEEP.conflicts_from_below
        elif self.cp.has_objective():
            parameters.binary_search_num_conflicts = SWEEP.conflicts_to_bisect
        parameters.hint_conflict_limit = SWEEP.hint_conflicts
        # A front takes a hundred short solves, and each of these would take longer than the search that it shortens.
        parameters.cp_model_presolve = parameters.auto_detect_greater_than_at_least_one_of = False
        parameters.transitive_precedences_work_limit = 0
        return solver, solve_round(solver, self.cp, self._clock, seconds)


def possible_conflicts(index: ProblemIndex, windows: Mapping[int, Windows]) -> int:
    """Roughly how many pairs of operations could meet within these windows."""
    spans = defaultdict(list)
    for train, own in windows.items():
        for op, (low, high) in own.items():
            operation = index.problem.trains[train].operations[op]
            for use in operation.uses:
                spans[use.resource].append((low, high + operation.min_duration + max(use.release, use.headway)))
    return sum(
        bisect_right(held, (high, MAX_COST)) - number - 1
        for held in map(sorted, spans.values())
        for number, (_, high) in enumerate(held)
    )


def unit(problem: Problem, level: int) -> int:
    """A number of which every value of the level is a multiple."""
    if level == 0 and problem.customs:
        return 1
    costs = problem.levels[level].costs
    prices = ((c.slope, c.step, c.early_slope) if isinstance(c, TimeCost) else (c.price,) for c in costs)
    return math.gcd(*chain.from_iterable(prices)) or 1
