"""Runs CP-SAT on a graph, and explains an infeasible one."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ortools.sat.python import cp_model

from cpmodels.core.result import Progress, Status
from cpmodels.cpsat.whole_driver import solve_watched

from .checker import broken_connections, check, cost
from .graph import AlternativeGraph, GraphAnswer, Solution
from .model import GraphModel
from .paths import critical_path, in_force, positive_cycle, settled

_STATEMENTS = ("alternatives", "preselected", "forbidden", "connections", "fixed")
_Place = tuple[str, int]


class _Watcher(cp_model.CpSolverSolutionCallback):
    def __init__(self, on_solution: Callable[[Sequence[int]], None]) -> None:
        super().__init__()
        self._on_solution = on_solution

    def on_solution_callback(self) -> None:
        self._on_solution(list(self.response_proto.solution))


class Run:
    """One solve. The best solution lives here, outside the solver."""

    def __init__(
        self,
        graph: AlternativeGraph,
        time_limit: float,
        workers: int,
        seed: int,
        on_progress: Callable[[Progress], object] | None,
    ) -> None:
        self._graph, self._time_limit, self._workers, self._seed = graph, time_limit, workers, seed
        self._on_progress, self._began, self._interrupted = on_progress, time.monotonic(), False
        self._best: tuple[int, Solution] | None = None
        self._bound: int | None = None
        self._history: list[Progress] = []

    def answer(self, initial: Solution | None) -> GraphAnswer:
        graph = self._graph
        if cycle := positive_cycle(in_force(graph)):
            return self._ending("infeasible", positive_cycle=cycle)
        model = GraphModel(graph)
        model.minimise()
        if initial is not None:
            self._offer(initial)
            model.hint(initial)
        solver = self._solver(self._workers)
        solver.best_bound_callback = self._raise_bound
        status = self._solve(solver, model, _Watcher(lambda values: self._offer(model.read(values))))
        if status == cp_model.INFEASIBLE:
            return self._ending("infeasible", clash=self._clash())
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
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

    def _now(self) -> Progress:
        values = (None if self._best is None else self._best[0], self._bound)
        objective, bound = (None if value is None else self._graph.in_units(value) for value in values)
        return Progress(time.monotonic() - self._began, objective, bound)

    def _ending(self, status: Status, **parts: Any) -> GraphAnswer:
        seconds, objective, bound = self._now()
        bound = None if status == "infeasible" else bound
        history = tuple(self._history)
        return GraphAnswer(status, objective, bound, seconds, history=history, interrupted=self._interrupted, **parts)

    def _offer(self, solution: Solution) -> None:
        value = cost(self._graph, solution)
        if self._best is None or value < self._best[0]:
            self._best = value, solution
            self._history.append(self._now())

    def _raise_bound(self, bound: float) -> None:
        # Below every path's length, a bound comes from the model's domains and says nothing of the graph.
        if math.isfinite(bound) and bound > (-self._graph.reach() - 1 if self._bound is None else self._bound):
            self._bound = round(bound)

    def _seconds_left(self) -> float:
        return 0 if self._interrupted else max(0, self._began + self._time_limit - time.monotonic())

    def _solver(self, workers: int) -> cp_model.CpSolver:
        solver = cp_model.CpSolver()
        parameters = solver.parameters
        parameters.max_time_in_seconds = self._seconds_left()
        parameters.num_workers, parameters.random_seed = workers, self._seed % 2**31
        if any(due.early_weight or due.since for due in self._graph.due_dates):
            parameters.linearization_level = 2  # else times crawl towards their due dates a unit at a time
        elif workers <= 2:
            parameters.linearization_level = 0
            parameters.subsolvers.append("no_lp")
        return solver

    def _solve(self, solver: cp_model.CpSolver, model: GraphModel, watcher: _Watcher | None = None) -> Any:
        status, interrupted = solve_watched(
            solver, model.model, watcher, lambda: self._on_progress and self._on_progress(self._now())
        )
        self._interrupted |= interrupted
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT refuses the model: {model.model.validate()}")
        return status

    def _clashes(self, places: Sequence[_Place]) -> bool:
        graph = self._graph
        kept: dict[str, Any] = {
            key: tuple(getattr(graph, key)[n] for k, n in places if k == key) for key in _STATEMENTS
        }
        model = GraphModel(replace(graph, nodes=tuple(graph.all_nodes()), due_dates=(), **kept))
        return bool(self._solve(self._solver(1), model) == cp_model.INFEASIBLE)

    def _clash(self) -> tuple[_Place, ...]:
        """Drop ever smaller runs of statements while the rest still clash. Given the time, none is left to spare."""
        places = [(key, n) for key in _STATEMENTS for n in range(len(getattr(self._graph, key)))]
        size = len(places)
        while size > 1:
            size, start = (size + 1) // 2, 0
            while start < len(places) and self._seconds_left():
                if self._clashes(rest := places[:start] + places[start + size :]):
                    places = rest
                else:
                    start += size
        return tuple(places)
