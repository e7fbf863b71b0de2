"""A MIP as a CP-SAT model, in which a big-M row is a constraint that its binaries enforce."""

import math
from fractions import Fraction

from ortools.sat.python import cp_model

from cpmodels.core.result import Status
from cpmodels.cpsat.whole_driver import new_solver, solve_whole
from cpmodels.errors import UnsupportedError
from cpmodels.solver.budget import Budget

from .bounds import with_implied_bounds, with_whole_bounds
from .integrality import find_grid
from .linear import SLACK, Mip, Row, Solution, Values, plain, rational

_LARGEST = 2**62
_EXACT_IN_A_FLOAT = 2**53
_MANY_ENFORCED = 10_000
_ENOUGH_FOR_A_PORTFOLIO = 8


class Translation:
    def __init__(self, mip: Mip) -> None:
        if (grid := find_grid(mip := with_whole_bounds(mip))).inexactness:
            grid = find_grid(mip := with_implied_bounds(mip))
        self.mip, self.cp, self.grid = mip, cp_model.CpModel(), grid
        self.inexactness, self.enforced = self.grid.inexactness, 0
        self._units: dict[str, Fraction | int] = {}  # a variable of the MIP is its unit times CP-SAT's
        self._ranges: dict[str, tuple[int, int]] = {}
        self._variables: dict[str, cp_model.IntVar] = {}
        for name in mip.variables:
            self._add_variable(name)
        self._indices = {name: variable.index for name, variable in self._variables.items()}
        for row in mip.rows:
            self._add_row(row)
        prices, self._scale = self._whole(mip.objective)
        self._sign = -1 if mip.maximise else 1
        if self._size(prices) < _EXACT_IN_A_FLOAT:
            self.cp.minimize(self._sign * self._sum(prices))
        else:
            self.inexactness = self.inexactness or "the objective has too many digits"
            rough = (price / self._scale * self._variables[name] for name, price in prices.items())
            self.cp.minimize(self._sign * sum(rough))
            self._scale = 1

    def _add_variable(self, name: str) -> None:
        variable, (steps, reach, _) = self.mip.variables[name], self.grid
        if variable.low == variable.high and not variable.integer:
            self._units[name], low, high = rational(variable.low), 1, 1
        else:
            steps = 1 if variable.integer else steps
            self._units[name] = 1 if steps == 1 else Fraction(1, steps)
            low = math.ceil(rational(variable.low if math.isfinite(variable.low) else -reach) * steps)
            high = math.floor(rational(variable.high if math.isfinite(variable.high) else reach) * steps)
        if max(abs(low), abs(high)) >= _LARGEST:
            raise UnsupportedError(f"the bounds of {name} are too large for CP-SAT's 64-bit integers")
        if low > high:
            self.cp.add_bool_or([])
        self._ranges[name] = low, max(low, high)
        self._variables[name] = self.cp.new_int_var(*self._ranges[name], name)

    def _whole(self, terms: dict[str, float]) -> tuple[dict[str, int], int]:
        """Whole factors on CP-SAT's variables, and what they were multiplied by."""
        factors = {name: rational(factor) * self._units[name] for name, factor in terms.items()}
        scale = math.lcm(*(factor.denominator for factor in factors.values()))
        return {name: int(factor * scale) for name, factor in factors.items() if factor}, scale

    def _size(self, terms: dict[str, int]) -> int:
        return sum(abs(factor) * max(1, *map(abs, self._ranges[name])) for name, factor in terms.items())

    def _sum(self, terms: dict[str, int]) -> cp_model.LinearExpr:
        return cp_model.LinearExpr.weighted_sum([self._variables[name] for name in terms], list(terms.values()))

    def _add_row(self, row: Row) -> None:
        terms, scale = self._whole(row.terms)
        if (size := self._size(terms)) >= _LARGEST:
            raise UnsupportedError(f"row {row.name} has numbers too large or too fine for CP-SAT's 64-bit integers")
        slack = self._slack(row, scale)
        low = -size if math.isinf(row.low) else min(size + 1, math.ceil((rational(row.low) - slack) * scale))
        high = size if math.isinf(row.high) else max(-size - 1, math.floor((rational(row.high) + slack) * scale))
        if low == high:
            self.cp.add(self._sum(terms) == low)
        else:
            self._at_least(terms, low)
            self._at_least({name: -factor for name, factor in terms.items()}, -high)

    def _slack(self, row: Row, scale: int) -> Fraction | int:
        """Whole numbers cannot make up for rounded constants, so they may miss a row by what the checker allows.

        A continuous variable needs none, for its grid holds the constants. A row of tiny factors gets less.
        """
        if scale == 1 and all(math.isinf(side) or side == int(side) for side in (row.low, row.high)):
            return 0
        variables = (self.mip.variables[name] for name, factor in row.terms.items() if factor)
        if any(not variable.integer and variable.low != variable.high for variable in variables):
            return 0
        return SLACK * Fraction(min(1, max(map(abs, row.terms.values()), default=1) or 1))

    def _at_least(self, terms: dict[str, int], low: int) -> None:
        missing = low - sum(factor * self._ranges[name][factor < 0] for name, factor in terms.items())
        if missing <= 0:
            return
        binaries = [name for name in terms if self._ranges[name] == (0, 1)]
        if len(binaries) == len(terms):
            self.cp.add(self._sum(terms) >= low)
            return
        switches = [name for name in binaries if abs(terms[name]) >= missing]
        self._enforce(terms, low, switches)
        # Where the bounds do not show that M switches the row off, the row stays beside its enforced form.
        tightest = low - sum(min(0, terms[name]) for name in binaries)
        large = [name for name in binaries if abs(terms[name]) > max(1, abs(tightest)) and name not in switches]
        if large:
            self._enforce(terms, low, switches + large)
        if switches or large:
            self.enforced += 1

    def _enforce(self, terms: dict[str, int], low: int, binaries: list[str]) -> None:
        """The row as it reads when each of these binaries is at the value that helps it least."""
        rest, index = [name for name in terms if name not in binaries], self._indices
        constraint = self.cp.proto.constraints.add()  # there may be a million, and expressions are slow to build
        constraint.enforcement_literal.extend([index[name] if terms[name] < 0 else ~index[name] for name in binaries])
        linear = constraint.linear
        linear.vars.extend([index[name] for name in rest])
        linear.coeffs.extend([terms[name] for name in rest])
        linear.domain.extend([low - sum(min(0, terms[name]) for name in binaries), cp_model.INT_MAX])

    def hint(self, values: Values) -> None:
        for name, variable in self._variables.items():
            low, high = self._ranges[name]
            self.cp.add_hint(variable, min(high, max(low, round(values.get(name, 0) / (self._units[name] or 1)))))

    def values(self, solver: cp_model.CpSolver) -> Values:
        exact = {name: solver.value(variable) * self._units[name] for name, variable in self._variables.items()}
        return {name: int(value) if value.denominator == 1 else float(value) for name, value in exact.items()}

    def in_units(self, value: float) -> float:
        return plain(self._sign * value / self._scale + self.mip.offset)

    def notes(self) -> tuple[str, ...]:
        notes = [f"{self.enforced:,} of {len(self.mip.rows):,} rows are big-M rows, and became enforced constraints."]
        all_integer = all(variable.integer for variable in self.mip.variables.values())
        grid = "whole numbers" if self.grid.steps == 1 or all_integer else f"multiples of 1/{self.grid.steps}"
        if self.inexactness:
            notes.append(f"Only {grid} were tried, within bounds. That may lose better solutions: {self.inexactness}.")
        elif not all_integer:
            notes.append(f"Continuous variables were taken as {grid}, which provably loses nothing.")
        return tuple(notes)


def solve_mip(mip: Mip, budget: Budget, initial: Values | None) -> Solution:
    translation, solver = Translation(mip), new_solver(budget.workers, budget.seed)
    exact, in_units = translation.inexactness is None, translation.in_units
    if initial is not None:
        translation.hint(initial)
    if translation.enforced > _MANY_ENFORCED and budget.workers < _ENOUGH_FOR_A_PORTFOLIO:
        # Probing and the linear relaxation of so many big-M rows would use up the time before a first solution.
        parameters = solver.parameters
        parameters.cp_model_probing_level = parameters.symmetry_level = parameters.linearization_level = 0
        parameters.max_presolve_iterations, parameters.use_sat_inprocessing = 1, False
        parameters.subsolvers.append("no_lp")

    def record(found: cp_model.CpSolverSolutionCallback) -> None:
        budget.record(in_units(found.objective_value), in_units(found.best_objective_bound) if exact else None)

    outcome = solve_whole(solver, translation.cp, budget, record)
    found = [translation.values(solver)] if outcome in ("optimal", "feasible") else []
    if found and (violations := mip.violations(found[0])):
        raise RuntimeError(f"the model's own rows refuse CP-SAT's solution: {violations[0]}")
    bound = translation.in_units(solver.best_objective_bound) if found and exact else None
    values = (max if mip.maximise else min)(found + ([] if initial is None else [initial]), key=mip.value, default=None)
    objective = None if values is None else mip.value(values)
    status: Status = "unknown" if values is None else "feasible"
    if exact and outcome == "optimal":
        status, bound = "optimal", objective
    elif exact and outcome == "infeasible" and values is None:
        status = "infeasible"
    notes, history = translation.notes(), tuple(budget.history)
    return Solution(status, objective, bound, budget.elapsed, values, exact, notes, history, budget.interrupted)
