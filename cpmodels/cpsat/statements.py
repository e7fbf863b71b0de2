"""A CpModel that accepts constants wherever it accepts variables, and hints every variable that it makes."""

from collections.abc import Iterable, Sequence
from typing import Any

from ortools.sat.python import cp_model

Literal = Any
"""A CP-SAT literal, or True or False."""
Number = Any
"""A CP-SAT linear expression, or an int."""


def negation(literal: Literal) -> Literal:
    return not literal if isinstance(literal, bool) else ~literal


class Statements:
    def __init__(self, hinted: bool, linear: bool) -> None:
        self.cp = cp_model.CpModel()
        self._hinted = hinted
        self.linear = linear
        """Whether the solver will use the linear relaxation, so that it pays to tighten it."""

    def new_number(self, low: int, high: int, hint: int) -> Number:
        if low == high:
            return low
        variable = self.cp.new_int_var(low, high, "")
        if self._hinted:
            self.cp.add_hint(variable, min(max(hint, low), high))
        return variable

    def new_literal(self, hint: bool) -> Literal:
        literal = self.cp.new_bool_var("")
        if self._hinted:
            self.cp.add_hint(literal, hint)
        return literal

    def require(self, relation: Any, when: Iterable[Literal] = ()) -> None:
        """The relation holds whenever all of `when` do."""
        if relation is True:
            return
        conditions = []
        for literal in when:
            if literal is False:
                return
            if literal is not True:
                conditions.append(literal)
        if relation is False:
            self.cp.add_bool_or([~literal for literal in conditions])
        elif conditions:
            self.cp.add(relation).only_enforce_if(conditions)
        else:
            self.cp.add(relation)

    def forbid(self, together: Iterable[Literal]) -> None:
        self.require(False, together)

    def both(self, one: Literal, other: Literal) -> Literal:
        if isinstance(one, bool) or isinstance(other, bool):
            return False if one is False or other is False else other if one is True else one
        literal = self.new_literal(False)
        self.cp.add_bool_and([one, other]).only_enforce_if(literal)
        self.forbid([one, other, ~literal])
        return literal

    def one_of(self, exclusive: Sequence[Literal], hint: bool) -> Literal:
        """A literal for whether one of these holds, where at most one can."""
        if any(literal is True for literal in exclusive):
            return True
        if len(exclusive) < 2:
            return exclusive[0] if exclusive else False
        literal = self.new_literal(hint)
        self.cp.add_exactly_one([*exclusive, ~literal])
        return literal
