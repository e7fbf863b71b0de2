"""Runs CP-SAT on a graph, and explains an infeasible one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ortools.sat.python import cp_model

from cpmodels.core.result import Status
from cpmodels.cpsat.whole_driver import new_solver, solve_whole
from cpmodels.solver.budget import Budget
from cpmodels.solver.deletion_filter import deletion_filter

from .checker import broken_connections, check, cost
from .graph import AlternativeGraph, GraphAnswer, Solution
from .model import GraphModel
from .paths import critical_path, in_force, positive_cycle, settled

_STATEMENTS = ("alternatives", "preselected", "forbidden", "connections", "fixed")
_Place = tuple[str, int]


class GraphSolve:
    """One solve. The best solution lives here, outside the solver."""

    def __init__(self, graph: AlternativeGraph, budget: Budget) -> None:
        self._graph, self._budget = graph, budget
        self._best: tuple[int, Solution] | None = None
        self._bound: int | None = None

    def answer(self, initial: Solution | None) -> GraphAnswer:
        graph = self._graph
        if cycle := positive_cycle(in_force(graph)):
            return self._ending("infeasible", positive_cycle=cycle)
        model = GraphModel(graph)
        model.minimise()
        if initial is not None:
            self._offer(initial)
            model.hint(initial)
        solver = self._solver(self._budget.workers)
        solver.best_bound_callback = self._raise_bound
        status = solve_whole(
            solver,
            model.model,
            self._budget,
            lambda found: self._offer(model.read(list(found.response_proto.solution))),
        )
        if status == "infeasible":
            return self._ending("infeasible", clash=self._infeasible_subset())
        if status != "unknown":
            self._offer(model.read(list(solver.response_proto.solution)))
            self._raise_bound(solver.best_objective_bound)
        if self._best is None:
            return self._ending("unknown")
        solution = settled(graph, self._best[1])
        if violations := check(graph, solution)[1]:
            raise RuntimeError(f"the checker refuses the engine's solution: {violations[0]}")
        self._offer(solution)
        return self._ending(
            "optimal" if self._best[0] == self._bound else "feasible",
            solution=solution,
            critical_path=critical_path(graph, solution),
            broken_connections=broken_connections(graph, solution),
        )

    def _record(self) -> None:
        values = (None if self._best is None else self._best[0], self._bound)
        self._budget.record(*(None if value is None else self._graph.in_units(value) for value in values))

    def _ending(self, status: Status, **parts: Any) -> GraphAnswer:
        budget, (seconds, objective, bound) = self._budget, self._budget.progress()
        parts |= {"history": tuple(budget.history), "interrupted": budget.interrupted}
        return GraphAnswer(status, objective, None if status == "infeasible" else bound, seconds, **parts)

    def _offer(self, solution: Solution) -> None:
        value = cost(self._graph, solution)
        if self._best is None or value < self._best[0]:
            self._best = value, solution
            self._record()

    def _raise_bound(self, bound: float) -> None:
        # Below every path's length, a bound comes from the model's domains and says nothing of the graph.
        if math.isfinite(bound) and bound > (-self._graph.reach() - 1 if self._bound is None else self._bound):
            self._bound = round(bound)
            self._record()

    def _solver(self, workers: int) -> cp_model.CpSolver:
        solver = new_solver(workers, self._budget.seed)
        parameters = solver.parameters
        if any(due.early_weight or due.since for due in self._graph.due_dates):
            parameters.linearization_level = 2  # else times crawl towards their due dates a unit at a time
        elif workers <= 2:
            parameters.linearization_level = 0
            parameters.subsolvers.append("no_lp")
        return solver

    def _infeasible(self, places: Sequence[_Place]) -> bool:
        if self._budget.finished:
            return False
        graph = self._graph
        kept: dict[str, Any] = {
            key: tuple(getattr(graph, key)[n] for k, n in places if k == key) for key in _STATEMENTS
        }
        model = GraphModel(replace(graph, nodes=tuple(graph.all_nodes()), due_dates=(), **kept))
        return solve_whole(self._solver(1), model.model, self._budget) == "infeasible"

    def _infeasible_subset(self) -> tuple[_Place, ...]:
        places = [(key, n) for key in _STATEMENTS for n in range(len(getattr(self._graph, key)))]
        return tuple(deletion_filter(places, self._infeasible))
