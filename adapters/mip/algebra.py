"""Linear expressions, and rows that hold only under conditions, with the least big-M that the bounds allow."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .linear import Mip, Row, Values, Variable


class Sum(NamedTuple):
    """Whole multiples of variables, and a constant. A condition is a sum that is 0 or 1."""

    terms: tuple[tuple[str, int], ...] = ()
    constant: int = 0

    def plus(self, other: "Sum", times: int = 1) -> "Sum":
        scaled = tuple((name, factor * times) for name, factor in other.terms)
        return Sum(self.terms + scaled, self.constant + other.constant * times)

    def minus(self, other: "Sum") -> "Sum":
        return self.plus(other, -1)

    def at(self, values: Values) -> int:
        # Rounding every time at the same fraction keeps all differences that are bounded by whole numbers.
        return self.constant + sum(factor * math.floor(values.get(name, 0) + 0.4999) for name, factor in self.terms)


ZERO, ONE = Sum(), Sum((), 1)


def total(parts: Iterable[Sum]) -> Sum:
    result = ZERO
    for part in parts:
        result = result.plus(part)
    return result


def safe(text: str) -> str:
    """A part of a name that every reader of MPS and LP takes."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9]+", "_", letters).strip("_")[:24]


class Builder:
    def __init__(self) -> None:
        self.mip = Mip()
        self._names: Counter[str] = Counter()

    def _unique(self, name: str) -> str:
        self._names[name] += 1
        return name if self._names[name] == 1 else f"{name}.{self._names[name]}"

    def variable(self, name: str, low: int = 0, high: int = 1, integer: bool = True) -> Sum:
        name = self._unique(name)
        self.mip.variables[name] = Variable(low, high, integer)
        return Sum(((name, 1),))

    def least(self, expression: Sum) -> int:
        value: float = expression.constant
        for name, factor in expression.terms:
            variable = self.mip.variables[name]
            value += factor * (variable.low if factor > 0 else variable.high)
        return int(value)

    def most(self, expression: Sum) -> int:
        return -self.least(ZERO.minus(expression))

    def at_least(self, name: str, expression: Sum, low: int, when: Sequence[Sum] = ()) -> None:
        """`expression` >= `low` if all conditions hold. A row that the bounds imply is left out."""
        big = low - self.least(expression)
        if big <= 0 or ZERO in when:
            return
        for condition in dict.fromkeys(when):
            expression = expression.plus(condition, -big)
            low -= big
        self._row(name, expression, low, math.inf)

    def equal(self, name: str, one: Sum, other: Sum) -> None:
        self._row(name, one.minus(other), 0, 0)

    def _row(self, name: str, expression: Sum, low: float, high: float) -> None:
        terms: dict[str, float] = {}
        for variable, factor in expression.terms:
            terms[variable] = terms.get(variable, 0) + factor
        terms = {variable: factor for variable, factor in terms.items() if factor}
        low, high = low - expression.constant, high - expression.constant
        if not terms and low <= 0 <= high:
            return
        if not terms:  # a row that cannot hold, and LP has no empty rows
            terms = dict(self.variable("impossible", 0, 0).terms)
        self.mip.rows.append(Row(self._unique(name), terms, low, high))
