"""The whole CP-SAT model of a dispatching scenario, for those who want to build on it."""

import threading
from collections.abc import Sequence
from dataclasses import replace

from ortools.sat.python import cp_model

from cpmodels.core.clock import Clock
from cpmodels.core.objective import evaluate
from cpmodels.core.options import stop_on_signals
from cpmodels.core.result import Result
from cpmodels.core.validation import validate
from cpmodels.cpsat.intervals import state_with_intervals
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.reading import Answer
from cpmodels.cpsat.scope import ProblemIndex, Scope
from cpmodels.cpsat.whole_driver import solve_whole
from cpmodels.results.plan import Plan
from cpmodels.rules.case import Case, to_plan
from cpmodels.rules.model import RailModel
from cpmodels.rules.rule import Rule
from cpmodels.schema.objective import ObjectiveLike
from cpmodels.schema.scenario import Scenario


class DispatchModel(RailModel):
    """Every conflict is stated up front: with `no_overlap` where trains exclude each other, else by order literals.

    That suits small scenarios. For large ones, put your constraints into a Rule and call `dispatch`.

    Args:
        scenario: The railway, its timetable, and what has gone wrong.
        objective: What to minimise, as in `dispatch`.
        rules: Rules to post into the model.
    """

    def __init__(
        self, scenario: Scenario, *, objective: ObjectiveLike = "final-delay", rules: Sequence[Rule] = ()
    ) -> None:
        self._case = Case(scenario, objective, rules, None)
        self._case.require_no_choices("DispatchModel")
        self._case.warn_of_units()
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
        """Add to the objective.

        Args:
            cost: A linear expression, in the objective's unit.
        """
        self._added.append(cost * self._lowered.scale)
        self.cp.minimize(self._delay + sum(self._added))

    def solve(
        self, time_limit: float = 60, *, solver: cp_model.CpSolver | None = None, stop: threading.Event | None = None
    ) -> Plan:
        """Solve the model as it stands. The plan's objective and bound include what `add_cost` has added.

        Args:
            time_limit: The seconds of wall clock that it may take.
            solver: Your own solver, to set its parameters and to read your own variables from afterwards.
            stop: An event that ends the solve with the best plan so far. Ctrl-C sets it too.
        """
        solver, clock = solver or cp_model.CpSolver(), Clock(time_limit, stop=stop)
        while True:
            with stop_on_signals(clock.stop):
                status = solve_whole(solver, self.cp, clock)
            if status in ("infeasible", "unknown"):
                return Plan(status, None, None, clock.elapsed, interrupted=clock.interrupted)
            # Intervals allow trains to swap places within an instant. Such an answer is cut off, and solved again.
            if schedule := Answer(self._model, list(solver.response_proto.solution)).schedule_or_tighten():
                break
        value, added = evaluate(self._case.problem, schedule)[0], sum(solver.value(cost) for cost in self._added)
        result = Result(status, value, round(solver.best_objective_bound), schedule, clock.elapsed)
        plan = to_plan(self._case, result, as_solved=True)  # no checker knows what the user has added
        return replace(plan, objective=self._case.in_units(value + added), interrupted=clock.interrupted)
