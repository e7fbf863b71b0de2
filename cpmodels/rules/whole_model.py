"""The whole CP-SAT model of a dispatching scenario, for those who want to build on it."""

import signal
import threading
from collections.abc import Sequence
from dataclasses import replace

from ortools.sat.python import cp_model

from cpmodels.core.objective import evaluate
from cpmodels.core.result import Result, Status
from cpmodels.core.validation import validate
from cpmodels.cpsat.intervals import state_with_intervals
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.reading import Answer
from cpmodels.cpsat.scope import ProblemIndex, Scope
from cpmodels.errors import InputError
from cpmodels.evaluation.objectives import Objective
from cpmodels.results.plan import Plan
from cpmodels.rules.case import Case, to_plan
from cpmodels.rules.model import RailModel
from cpmodels.rules.rule import Rule
from cpmodels.schema.scenario import Scenario

_STATUSES: dict[object, Status] = {
    cp_model.OPTIMAL: "optimal",
    cp_model.FEASIBLE: "feasible",
    cp_model.INFEASIBLE: "infeasible",
    cp_model.UNKNOWN: "unknown",
}


def _restore_ctrl_c() -> None:
    """CP-SAT catches Ctrl-C while it runs, and then leaves it set to kill the process."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, handler)


class DispatchModel(RailModel):
    """Every conflict is stated up front: with `no_overlap` where trains exclude each other, else by order literals.

    That suits small scenarios. For large ones, put your constraints into a Rule and call `dispatch`.
    """

    def __init__(self, scenario: Scenario, *, objective: Objective = "final-delay", rules: Sequence[Rule] = ()) -> None:
        self._case = Case(scenario, objective, rules, None)
        problem = self._case.problem
        validate(problem)
        index = ProblemIndex(problem, open_ended=True)
        model = Model(index, Scope({train: index.windows(train) for train in range(len(problem.trains))}))
        state_with_intervals(model)
        super().__init__(self._case.lowered, model)
        self._delay = model.level(0)
        self._added: list[cp_model.LinearExprT] = []
        self.cp.minimize(self._delay)

    def add_cost(self, cost: cp_model.LinearExprT) -> None:
        self._added.append(cost * self._lowered.scale)
        self.cp.minimize(self._delay + sum(self._added))

    def solve(self, time_limit: float = 60, *, solver: cp_model.CpSolver | None = None) -> Plan:
        """Solve the model as it stands. The plan's objective and bound include what `add_cost` has added.

        Pass your own `solver` to set its parameters, and to read your own variables from it afterwards.
        """
        solver, seconds = solver or cp_model.CpSolver(), 0.0
        while True:
            solver.parameters.max_time_in_seconds = max(0.0, time_limit - seconds)
            status = solver.solve(self.cp)
            _restore_ctrl_c()
            seconds += solver.wall_time
            if status not in _STATUSES:
                raise InputError(f"CP-SAT refused the model: {self.cp.validate()}")
            if status in (cp_model.INFEASIBLE, cp_model.UNKNOWN):
                return Plan(_STATUSES[status], None, None, seconds)
            # Intervals allow trains to swap places within an instant. Such an answer is cut off, and solved again.
            if schedule := Answer(self._model, list(solver.response_proto.solution)).schedule_or_tighten():
                break
        value, added = evaluate(self._case.problem, schedule)[0], sum(solver.value(cost) for cost in self._added)
        plan = to_plan(
            self._case, Result(_STATUSES[status], value, round(solver.best_objective_bound), schedule, seconds)
        )
        return replace(plan, objective=self._case.in_units(value + added))
