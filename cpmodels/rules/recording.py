"""Runs a rule's `post` against a model that only takes notes. All else about the rule is read from those."""

from dataclasses import dataclass
from typing import Any

from ortools.sat.python import cp_model

from cpmodels.errors import InputError, UnsupportedError
from cpmodels.evaluation.situation import Situation
from cpmodels.rules.binding import users_code
from cpmodels.rules.facts import Fact
from cpmodels.rules.model import RailModel, linear_sum
from cpmodels.rules.proto import Sum
from cpmodels.rules.rule import Rule


@dataclass(frozen=True, eq=False)
class Recording:
    """A model of the rule alone. It holds where the variables of `facts` can take a timetable's values."""

    name: str
    cp: cp_model.CpModel
    facts: dict[int, Fact]
    """By the variable's index."""
    cost: Sum


class _Recorder(RailModel):
    def __init__(self, situation: Situation) -> None:
        self._begin(situation, cp_model.CpModel())
        self.cost = Sum()

    def _new_variable(self, fact: Fact) -> Any:
        return self._open_variable(fact)

    def _pay(self, cost: cp_model.LinearExprT) -> None:
        self.cost = self.cost.plus(linear_sum(cost))


def record(rule: Rule, situation: Situation) -> Recording:
    recorder = _Recorder(situation)
    with users_code(f"rule {rule.name}"):
        recorder._post(rule)
        cp = recorder.cp
        if cp.has_objective():
            raise UnsupportedError("it sets the objective; use add_cost instead")
        if len(cp.proto.assumptions):
            raise InputError("a rule cannot make assumptions; state them with add_bool_and")
        if fault := cp.validate():
            raise InputError(f"CP-SAT refuses it: {fault.splitlines()[0]}")
    cp.proto.clear_solution_hint()
    facts = {variable.index: fact for fact, variable in recorder._variables.items()}
    return Recording(rule.name, cp, facts, recorder.cost)
