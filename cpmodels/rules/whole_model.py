"""The whole CP-SAT model of a job, for those who want to build on it."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from ortools.sat.python import cp_model

from cpmodels.core.clock import Clock
from cpmodels.core.objective import evaluate
from cpmodels.core.options import stop_on_signals
from cpmodels.core.result import Result, Status
from cpmodels.core.schedule import Schedule
from cpmodels.core.validation import validate
from cpmodels.cpsat.intervals import state_with_intervals
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.reading import Answer
from cpmodels.cpsat.scope import ProblemIndex, Scope
from cpmodels.cpsat.statements import Number
from cpmodels.cpsat.whole_driver import solve_whole
from cpmodels.errors import InputError
from cpmodels.evaluation.objectives import tidy
from cpmodels.railway.timetable import Timetable
from cpmodels.results.plan import Plan
from cpmodels.rules.case import Case, accepted, to_plan
from cpmodels.rules.model import RailModel
from cpmodels.rules.rule import Rule
from cpmodels.schema.objective import ObjectiveLike
from cpmodels.schema.scenario import Scenario

_Plan = TypeVar("_Plan", bound=Plan)
_TIE_BREAK_S = 1.0  # Tie-breaks get this long, or half as long as the proof took if that is more.


class _Found(NamedTuple):
    schedule: Schedule
    values: list[int]  # of the model's variables


class WholeModel(RailModel, ABC, Generic[_Plan]):
    """Every conflict is stated up front: with `no_overlap` where trains exclude each other, else by order literals."""

    def __init__(self, case: Case) -> None:
        """Made by the subclasses.

        Args:
            case: The scenario with its objective and rules.
        """
        self._case, problem = case, case.problem
        validate(problem)
        index = ProblemIndex(problem, open_ended=True)
        model = Model(index, Scope({train: index.windows(train) for train in range(len(problem.trains))}))
        state_with_intervals(model)
        super().__init__(case.lowered, model)
        self._levels = [model.level(number) for number in range(len(problem.levels))]
        self._added: list[cp_model.LinearExprT] = []
        self._state_objective()

    def _state_objective(self) -> None:
        self.cp.minimize(self._levels[0] + sum(self._added))
        self._stated = self._objective_text()

    def _objective_text(self) -> str | None:
        return str(self.cp.proto.objective) if self.cp.proto.has_objective() else None

    @property
    def _has_own_objective(self) -> bool:
        return self._objective_text() != self._stated

    def add_cost(self, cost: cp_model.LinearExprT) -> None:
        """Add to the objective's first level, or take from the profit.

        Args:
            cost: A linear expression with whole coefficients, in the objective's unit.

        Raises:
            InputError: A coefficient is not whole, or the objective has been replaced by `cp.minimize`.
        """
        if self._has_own_objective:
            raise InputError("the model has an objective of your own; put the cost into that, or add it before")
        if not cp_model.LinearExpr.sum([cost]).is_integer():
            raise InputError(f"a cost must have whole coefficients, unlike {cost}")
        self._added.append(cost * self._lowered.scale)
        self._state_objective()

    def solve(
        self,
        time_limit: float = 60,
        *,
        solver: cp_model.CpSolver | None = None,
        stop: threading.Event | None = None,
        workers: int | None = None,
        seed: int | None = None,
    ) -> _Plan:
        """Solve the model as it stands, level by level.

        The plan's objective and bound include what `add_cost` has added. After `cp.minimize` or `cp.maximize` they are
        those of your expression instead, and the job's own levels only break ties.

        Args:
            time_limit: The seconds of wall clock that it may take.
            solver: Your own solver, to set its parameters and to read your own variables from afterwards.
            stop: An event that ends the solve with the best plan so far. Ctrl-C sets it too.
            workers: The number of threads. By default it is the solver's, which is one for each core.
            seed: The seed of the random choices. By default it is the solver's.

        Raises:
            InputError: The time limit is negative, or there is less than one worker.
        """
        if not time_limit >= 0:
            raise InputError(f"the time limit must be zero or more seconds, not {time_limit}")
        if workers is not None and workers < 1:
            raise InputError(f"workers must be at least 1, not {workers}")
        used, clock = solver or cp_model.CpSolver(), Clock(time_limit, stop=stop)
        if workers is not None:
            used.parameters.num_workers = workers
        if seed is not None:
            used.parameters.random_seed = seed % 2**31
        with stop_on_signals(clock.stop):
            status, found = self._run(used, lambda: self.cp, clock)
            if found is None:
                return self._answer(Result(status, None, None, None, clock.elapsed, interrupted=clock.interrupted))
            objective, bound = used.objective_value, used.best_objective_bound
            added = sum(used.value(cost) for cost in self._added)
            if status == "optimal":
                status, found = self._later_levels(used, found, clock)
                if solver:
                    self._repeat(solver, found)
        return self._valued(status, found.schedule, (objective, bound), added, clock)

    def _valued(
        self, status: Status, schedule: Schedule, solvers: tuple[float, float], added: int, clock: Clock
    ) -> _Plan:
        """`solvers` are the objective and the bound that CP-SAT gave."""
        values = evaluate(self._case.problem, schedule)
        plan = self._answer(Result(status, values[0], None, schedule, clock.elapsed, values, (), clock.interrupted))
        if self._has_own_objective:
            return replace(plan, objective=tidy(solvers[0]), bound=tidy(solvers[1]), levels=())
        assert plan.objective is not None
        objective = tidy(plan.objective + self._case.sign * added / self._lowered.scale)
        bound = self._case.in_units(round(solvers[1]))
        if not self._lowered.exact and bound != objective:  # the model's prices are rounded
            status = "feasible"
        levels = (objective, *plan.levels[1:]) if plan.levels else ()
        return replace(plan, status=status, objective=objective, bound=bound, levels=levels)

    @abstractmethod
    def _answer(self, result: Result) -> _Plan:
        """The job's kind of plan, with the times as they were solved: no checker knows what the user has added."""

    def _run(
        self, solver: cp_model.CpSolver, stated: Callable[[], cp_model.CpModel], clock: Clock
    ) -> tuple[Status, _Found | None]:
        """Intervals allow trains to swap places within an instant. Such an answer is cut off, and solved again."""
        while (status := solve_whole(solver, stated(), clock)) in ("optimal", "feasible"):
            values = list(solver.response_proto.solution)
            if schedule := Answer(self._model, values).schedule_or_tighten():
                return status, _Found(schedule, values)
        return status, None

    def _later_levels(self, solver: cp_model.CpSolver, found: _Found, clock: Clock) -> tuple[Status, _Found]:
        """Minimise each in turn, with those before it held at their optima. The status leaves out the tie-breaks."""
        own, held, is_tie_break = self._has_own_objective, self._held_objective(found), False
        for number, level in list(enumerate(self._case.problem.levels))[0 if own else 1 :]:
            if not level.costs and all(custom.level != number for custom in self._case.problem.customs):
                continue
            if not is_tie_break and (is_tie_break := own or level.tie_break):
                clock = Clock(min(clock.remaining, max(_TIE_BREAK_S, clock.elapsed / 2)), within=clock)
            goal = self._levels[number]
            status, better = self._run(solver, partial(self._copy, found, held, goal), clock)
            found = better or found
            if status != "optimal":
                return "optimal" if is_tie_break else "feasible", found
            held.append(goal <= solver.value(goal))
        return "optimal", found

    def _held_objective(self, found: _Found) -> list[Number]:
        """Constraints that keep the value of the model's objective, whoever has set it."""
        proto, variable = self.cp.proto, self.cp.get_int_var_from_proto_index
        if proto.has_floating_point_objective():
            return [variable(index) == found.values[index] for index in proto.floating_point_objective.vars]
        terms = list(zip(proto.objective.vars, proto.objective.coeffs, strict=True)) if proto.has_objective() else []
        total = cp_model.LinearExpr.sum([factor * variable(index) for index, factor in terms])
        return [total <= sum(factor * found.values[index] for index, factor in terms)]

    def _copy(self, hint: _Found, held: list[Number], goal: Number | None) -> cp_model.CpModel:
        model = self.cp.clone()
        model.proto.clear_solution_hint()
        for index, value in enumerate(hint.values):
            model.add_hint(model.get_int_var_from_proto_index(index), value)
        for constraint in held:
            model.add(constraint)
        if goal is not None:
            model.minimize(goal)
        return model

    def _repeat(self, solver: cp_model.CpSolver, found: _Found) -> None:
        """Leave the user's solver with the plan's values, and those of the model's own objective."""
        before = solver.parameters.fix_variables_to_their_hinted_value
        solver.parameters.fix_variables_to_their_hinted_value = True
        try:
            solve_whole(solver, self._copy(found, [], None), Clock(math.inf))
        finally:
            solver.parameters.fix_variables_to_their_hinted_value = before


class DispatchModel(WholeModel[Plan]):
    """The whole CP-SAT model of dispatching, to extend and solve yourself.

    It states every conflict up front, which suits small scenarios. For large ones, give `dispatch` a `Rule`.

    Args:
        scenario: The railway, its timetable, and what has gone wrong.
        objective: What to minimise, as in `dispatch`.
        rules: Rules to post into the model.
        previous: The plan in force, if that is not the timetable.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        objective: ObjectiveLike = "final-delay",
        rules: Sequence[Rule] = (),
        previous: Timetable | None = None,
    ) -> None:
        case = Case(accepted(scenario, previous), objective, rules, previous)
        case.require_no_choices("DispatchModel")
        case.previous = None  # it may break what the user adds, so it is no answer
        super().__init__(case)

    def _answer(self, result: Result) -> Plan:
        return to_plan(self._case, result, as_solved=True)
