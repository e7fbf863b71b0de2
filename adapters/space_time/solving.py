"""Solving a network exactly as it is given."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from cpmodels.core.result import Progress, Status
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.solver.solve import available_cores, require_valid_options

from .checker import check, validate
from .network import Network, Paths

if TYPE_CHECKING:
    from .flows import Flows


@dataclass(frozen=True)
class Answer:
    """Checked paths, if any were found, and what is proven about them."""

    status: Status
    objective: float | None
    bound: float | None
    seconds: float
    paths: Paths | None = field(repr=False)
    history: tuple[Progress, ...] = field(default=(), repr=False)
    interrupted: bool = field(default=False, repr=False)


def to_problem(network: Network) -> "Flows":
    """The network in CP-SAT's own terms, for a core problem has neither shared capacities nor negative costs."""
    from .flows import Flows

    validate(network)
    return Flows(network)


def solve(
    network: Network,
    time_limit: float = 60,
    *,
    workers: int | None = None,
    seed: int = 0,
    engine: str = "auto",
    initial: Paths | None = None,
    on_progress: Callable[[Progress], object] | None = None,
) -> Answer:
    """The best path for each train, never worse than `initial`. Ctrl-C returns the best so far."""
    from ortools.sat.python import cp_model

    from cpmodels.cpsat.whole_driver import solve_watched

    began = time.monotonic()
    require_valid_options(time_limit, workers, engine)
    if engine not in ("auto", "cpsat"):
        raise UnsupportedError(f"the {engine} engine cannot solve a space-time network; use auto or cpsat")
    flows, solver, history = to_problem(network), cp_model.CpSolver(), list[Progress]()
    found = []
    if initial is not None:
        if violations := check(network, initial)[1]:
            raise InputError(f"the initial paths are not valid: {violation}" for violation in violations)
        flows.hint(initial)
        found.append({train.name: initial.get(train.name) for train in network.trains})

    def in_units(value: float) -> float:
        return network.objective(round(value) / flows.scale)

    class Recorder(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            values = in_units(self.objective_value), in_units(self.best_objective_bound)
            history.append(Progress(time.monotonic() - began, *values))

    solver.parameters.max_time_in_seconds = max(0.0, time_limit - (time.monotonic() - began))
    solver.parameters.num_workers = workers or available_cores()
    solver.parameters.random_seed = seed % 2**31
    solver.parameters.absolute_gap_limit = 0

    def report() -> None:
        if on_progress:
            on_progress(Progress(time.monotonic() - began, *(history[-1][1:] if history else (None, None))))

    (outcome, interrupted), bound = solve_watched(solver, flows.model, Recorder(), report), None
    if outcome == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refuses the model: {flows.model.validate()}")
    if outcome in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        found.append(dict(flows.paths(solver)))
        bound = in_units(solver.best_objective_bound)
    status: Status = "infeasible" if outcome == cp_model.INFEASIBLE else "unknown"
    sign = 1 if network.ceiling is None else -1
    paths, objective = min(found, key=lambda paths: sign * check(network, paths)[0], default=None), None
    if paths is not None:
        objective, violations = check(network, paths)
        if violations or (bound is not None and sign * bound > sign * objective and not math.isclose(bound, objective)):
            raise RuntimeError(f"the checker refuses the engine's answer: {violations or 'it beats the bound'}")
        status = "optimal" if objective == bound else "feasible"
    return Answer(status, objective, bound, time.monotonic() - began, paths, tuple(history), interrupted)
