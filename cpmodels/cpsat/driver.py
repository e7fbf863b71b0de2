"""Solves a model in rounds, adding the conflicts that each answer shows."""

import math
from dataclasses import dataclass

from ortools.sat.python import cp_model

from cpmodels.core.checker import Verdict
from cpmodels.core.clock import Clock
from cpmodels.core.incumbent import Incumbent
from cpmodels.core.problem import Problem
from cpmodels.core.schedule import Schedule
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.parameters import PROOF
from cpmodels.cpsat.reading import Answer
from cpmodels.cpsat.statements import Number
from cpmodels.cpsat.whole_driver import new_solver
from cpmodels.errors import InputError

_WORK_PER_UNIT = 5  # of CP-SAT's deterministic time


@dataclass
class Outcome:
    """What the rounds showed, about the model alone. `complete` means that time did not run out."""

    schedule: Schedule | None = None
    bound: int = 0
    complete: bool = False
    infeasible: bool = False


@dataclass(frozen=True)
class Driver:
    incumbent: Incumbent
    seed: int

    def minimise(
        self,
        model: Model,
        goal: Number,
        seconds: float,
        bound: int = 0,
        patience: float = math.inf,
        worth_reading: float = math.inf,
        bisect: bool = False,
        tolerance: float = 0,
    ) -> Outcome:
        """`bound` is known to hold. A round that has some answer after `patience` seconds makes do with it.

        An answer above `worth_reading` ends the rounds without a schedule. To `bisect` suits a largest cost, which
        would otherwise fall a second at a time. A gap within `tolerance` counts as complete.
        """
        incumbent, outcome = self.incumbent, Outcome(bound=bound)
        deadline = incumbent.elapsed + min(seconds, incumbent.remaining)
        model.cp.minimize(goal)
        while not incumbent.finished and (left := deadline - incumbent.elapsed) > 0:
            model.require(goal >= outcome.bound)
            solver = round_solver(self.seed, model.linear)
            solver.parameters.binary_search_num_conflicts = PROOF.conflicts_to_bisect if bisect else -1
            solver.parameters.absolute_gap_limit = max(tolerance, 1e-4)
            if tolerance:  # a small linear relaxation is a quarter faster whole and without cuts
                solver.parameters.max_num_cuts, solver.parameters.add_lp_constraints_lazily = 0, False
            status = solve_round(solver, model.cp, incumbent, min(left, patience))
            if status == cp_model.INFEASIBLE:
                outcome.complete = outcome.infeasible = True
                break
            if math.isfinite(solver.best_objective_bound):
                outcome.bound = max(outcome.bound, math.ceil(solver.best_objective_bound - 1e-3))
            if status == cp_model.UNKNOWN:
                patience *= 2
                continue
            if solver.objective_value > worth_reading:
                outcome.complete = status == cp_model.OPTIMAL
                break
            outcome.schedule = Answer(model, list(solver.response_proto.solution)).schedule_or_tighten()
            if outcome.schedule is not None:
                outcome.complete = status == cp_model.OPTIMAL
                break
        return outcome


def round_solver(seed: int, linear: bool) -> cp_model.CpSolver:
    solver = new_solver(1, seed)
    parameters = solver.parameters
    # Without the linear relaxation, a cost on earliness or waiting is improved one second at a time.
    parameters.linearization_level = 2 if linear else 0
    # Rounds are short and need few conflicts, so simplifying costs more than it saves: proofs take a third as long.
    parameters.use_sat_inprocessing = parameters.new_linear_propagation = parameters.catch_sigint_signal = False
    parameters.cp_model_probing_level = parameters.symmetry_level = 0
    parameters.max_presolve_iterations = 1
    return solver


def solve_round(solver: cp_model.CpSolver, model: cp_model.CpModel, clock: Clock, seconds: float) -> object:
    """One short solve on the worker's own thread. Returns CP-SAT's status."""
    solver.parameters.max_time_in_seconds = clock.seconds_left if clock.by_work else min(seconds, clock.remaining)
    if clock.by_work:
        solver.parameters.max_deterministic_time = seconds / _WORK_PER_UNIT
    with clock.on_halt(solver.stop_search):
        status = solver.solve(model)
    clock.charge(2e-3 + _WORK_PER_UNIT * solver.deterministic_time + 4e-5 * len(model.proto.constraints))
    if status == cp_model.MODEL_INVALID:
        raise ValueError(f"CP-SAT refused the model: {model.validate()}")
    return status


def disagreement(problem: Problem, verdict: Verdict) -> Exception:
    """The error for a schedule that a model accepts and the checker judges otherwise."""
    cause = verdict.violations[0] if verdict.violations else f"its values are {verdict.values}"
    names = [custom.name for custom in problem.customs]
    if blamed := [name for name in names if verdict.valid or name in {found.rule for found in verdict.violations}]:
        method = "cost" if verdict.valid else "check"
        return InputError(f"rule {' or '.join(blamed)}: `post` and `{method}` disagree about a plan: {cause}")
    return RuntimeError(f"the checker disagrees with the CP-SAT model about a schedule: {cause}")
