"""Solving a network exactly as it is given."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Unpack

from cpmodels.core.options import SolveOptions, takes_solve_options
from cpmodels.core.result import Progress, Status
from cpmodels.errors import InputError
from cpmodels.solver.budget import Budget

from .checker import check, validate
from .network import Network, Paths

if TYPE_CHECKING:
    from .flows import Flows


@dataclass(frozen=True)
class Answer:
    """Checked paths, if any were found, and what is proven about them.

    Attributes:
        status: `optimal`, `feasible`, `infeasible` or `unknown`.
        objective: The value of the paths, if there are any.
        bound: A value that no paths can beat, if one is known.
        seconds: The time that the solve took.
        paths: For each train, the numbers of its arcs; None for a train that does not run.
        history: The best value and the bound over time.
        interrupted: Whether the solve was stopped early.
    """

    status: Status
    objective: float | None
    bound: float | None
    seconds: float
    paths: Paths | None = field(repr=False)
    history: tuple[Progress, ...] = field(default=(), repr=False)
    interrupted: bool = field(default=False, repr=False)


def to_problem(network: Network) -> "Flows":
    """The network in CP-SAT's own terms, for a core problem has neither shared capacities nor negative costs.

    Args:
        network: The network to state.
    """
    from .flows import Flows

    validate(network)
    return Flows(network)


@takes_solve_options
def solve(
    network: Network,
    time_limit: float = 60,
    *,
    initial: Paths | None = None,
    **options: Unpack[SolveOptions],
) -> Answer:
    """Find the best path for each train.

    Args:
        network: The network to solve.
        time_limit: The seconds of wall clock that it may take.
        initial: Valid paths to start from. The answer is never worse.
        **options: The options that all solves share.
    """
    from cpmodels.cpsat.whole_driver import new_solver, solve_whole

    budget = Budget(time_limit, **options)
    budget.require_cpsat("solve a space-time network")
    flows, solver, found, bound = to_problem(network), new_solver(budget.workers, budget.seed), [], None
    if initial is not None:
        if violations := check(network, initial)[1]:
            raise InputError(f"the initial paths are not valid: {violation}" for violation in violations)
        flows.hint(initial)
        found.append({train.name: initial.get(train.name) for train in network.trains})

    def in_units(value: float) -> float:
        return network.objective(round(value) / flows.scale)

    solver.parameters.absolute_gap_limit = 0
    status = solve_whole(
        solver,
        flows.model,
        budget,
        lambda s: budget.record(in_units(s.objective_value), in_units(s.best_objective_bound)),
    )
    if status in ("optimal", "feasible"):
        found.append(dict(flows.paths(solver)))
        bound = in_units(solver.best_objective_bound)
    sign = 1 if network.ceiling is None else -1
    paths, objective = min(found, key=lambda paths: sign * check(network, paths)[0], default=None), None
    if paths is not None:
        objective, violations = check(network, paths)
        if violations or (bound is not None and sign * bound > sign * objective and not math.isclose(bound, objective)):
            raise RuntimeError(f"the checker refuses the engine's answer: {violations or 'it beats the bound'}")
        status = "optimal" if objective == bound else "feasible"
    return Answer(status, objective, bound, budget.elapsed, paths, tuple(budget.history), budget.interrupted)
