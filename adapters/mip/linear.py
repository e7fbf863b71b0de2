"""A mixed-integer linear model, and the checker of its solutions."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from cpmodels.core.result import Progress, Status
from cpmodels.core.schedule import Violation

if TYPE_CHECKING:
    from cpmodels.railway.timetable import Timetable

Values = Mapping[str, float]
"""Each variable's value by name. Solvers leave out zeros, so a missing one is zero."""

_TOLERANCE = 1e-6
SLACK = Fraction(999, 10**9)
"""By how much a solution may miss a limit: just within what the checker allows."""
_ROUNDING = 1e-15  # what floating point may lose of each term


@dataclass(slots=True)
class Variable:
    """A column of a model.

    Attributes:
        low: Its lower bound, which may be `-math.inf`.
        high: Its upper bound, which may be `math.inf`.
        integer: Whether its value must be whole.
    """

    low: float = 0
    high: float = math.inf
    integer: bool = False


class Row(NamedTuple):
    """A constraint: `low` <= the sum of the terms <= `high`.

    Attributes:
        name: Its name in files and in violations.
        terms: The coefficient of each variable, by name.
        low: The least that the sum may be.
        high: The most that it may be.
    """

    name: str
    terms: dict[str, float]
    low: float = -math.inf
    high: float = math.inf


@dataclass
class Mip:
    """A mixed-integer linear model.

    Attributes:
        variables: The variables, by name.
        rows: The constraints.
        objective: The objective's coefficient of each variable, by name.
        offset: A constant that is added to the objective.
        maximise: Whether the objective is maximised rather than minimised.
        lift: If the model came from a scenario, the function that turns values into a checked timetable.
    """

    variables: dict[str, Variable] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    objective: dict[str, float] = field(default_factory=dict)
    offset: float = 0
    maximise: bool = False
    lift: Callable[[Values], "Timetable"] | None = field(default=None, compare=False, repr=False)

    def value(self, values: Values) -> float:
        """The objective.

        Args:
            values: The variables' values by name; one that is left out counts as 0.
        """
        return plain(self.offset + math.fsum(price * values.get(name, 0) for name, price in self.objective.items()))

    def violations(self, values: Values) -> list[Violation]:
        """Every bound and row that is missed by more than a millionth.

        Args:
            values: The variables' values by name; one that is left out counts as 0.
        """
        found = [Violation("variable", f"{name} is not in the model") for name in values if name not in self.variables]

        def within(rule: str, name: str, value: float, low: float, high: float, size: float = 0) -> None:
            slack = _TOLERANCE + _ROUNDING * size
            if not low - slack <= value <= high + slack:
                found.append(Violation(rule, f"{name} is {plain(value)}, outside {low:.15g} to {high:.15g}"))

        for name, variable in self.variables.items():
            value = values.get(name, 0)
            within("bound", name, value, variable.low, variable.high)
            if variable.integer and abs(value - round(value)) > _TOLERANCE:
                found.append(Violation("integer", f"{name} is {value}, which is not whole"))
        for row in self.rows:
            parts = [factor * values.get(name, 0) for name, factor in row.terms.items()]
            within("row", row.name, math.fsum(parts), row.low, row.high, sum(map(abs, parts)))
        return found


@dataclass(frozen=True)
class Solution:
    """Checked values, if any were found, and what is proven.

    Attributes:
        status: `optimal`, `feasible`, `infeasible` or `unknown`. The first and third are proven.
        objective: The value of the solution, or None if there is none.
        bound: A value that no solution can beat, if one is known.
        seconds: How long the solve took.
        values: The value of each variable by name, or None.
        exact: Whether the translation to whole numbers provably loses nothing. If not, there is no bound, and the
            status is `feasible` or `unknown`.
        notes: How the model was translated.
        history: The best value and the bound, as they changed over the solve.
        interrupted: Whether the solve was stopped before its end.
    """

    status: Status
    objective: float | None
    bound: float | None
    seconds: float
    values: Values | None = field(repr=False)
    exact: bool
    notes: tuple[str, ...]
    history: tuple[Progress, ...] = field(default=(), repr=False)
    interrupted: bool = field(default=False, repr=False)


def plain(value: float) -> float:
    """Without the noise of floating point, and 600 rather than 600.0."""
    value = round(value, 9)
    return int(value) if value == int(value) else value


def rational(value: float) -> Fraction | int:
    """The number that was meant: 0.1 is a tenth, and 0.016666666666666666 a sixtieth."""
    if value != int(value) and abs((short := float(f"{value:.12g}")) - value) <= min(4 * math.ulp(value), 1e-9):
        value = short  # the noise of a sum such as 0.1 + 0.2
    if value == int(value):
        return int(value)
    simple = Fraction(value).limit_denominator(10**7)
    return simple if float(simple) == value else Fraction(repr(value))
