"""Reading the message in which CP-SAT keeps a model."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

_KINDS = (
    *("linear", "interval", "bool_or", "bool_and", "lin_max", "no_overlap", "cumulative", "at_most_one", "exactly_one"),
    *("bool_xor", "int_prod", "int_div", "int_mod", "all_diff", "element", "table", "inverse", "no_overlap_2d"),
    *("reservoir", "automaton", "circuit", "routes"),
)


class Sum(NamedTuple):
    """A linear expression: each variable's index with its factor, in order of index, and a constant."""

    factors: tuple[tuple[int, int], ...] = ()
    constant: int = 0

    @classmethod
    def of(cls, factors: Iterable[tuple[int, int]], constant: int = 0) -> "Sum":
        merged: dict[int, int] = {}
        for variable, factor in factors:
            merged[variable] = merged.get(variable, 0) + factor
        return cls(tuple(sorted(item for item in merged.items() if item[1])), constant)

    @classmethod
    def read(cls, message: Any) -> "Sum":
        return cls.of(zip(message.vars, message.coeffs, strict=True), getattr(message, "offset", 0))

    @classmethod
    def of_literal(cls, literal: int) -> "Sum":
        """One if it holds, and else zero. CP-SAT writes the negation of variable n as -n - 1."""
        return cls(((literal, 1),)) if literal >= 0 else cls(((~literal, -1),), 1)

    def plus(self, other: "Sum", times: int = 1) -> "Sum":
        scaled = ((variable, factor * times) for variable, factor in other.factors)
        return Sum.of((*self.factors, *scaled), self.constant + other.constant * times)

    def minus(self, other: "Sum") -> "Sum":
        return self.plus(other, -1)

    def shifted(self, amount: int) -> "Sum":
        return Sum(self.factors, self.constant + amount)

    def negated(self) -> "Sum":
        return Sum().minus(self)

    def factor(self, variable: int) -> int:
        return next((factor for own, factor in self.factors if own == variable), 0)

    def range(self, bounds: Mapping[int, tuple[int, int]]) -> tuple[int, int]:
        ends = [sorted(factor * end for end in bounds[variable]) for variable, factor in self.factors]
        return self.constant + sum(low for low, _ in ends), self.constant + sum(high for _, high in ends)


def kind_of(constraint: Any) -> str:
    """To read a field of another kind would change the constraint, so always ask this first."""
    return next((kind for kind in _KINDS if getattr(constraint, f"has_{kind}")()), "unknown")


def ranges(domain: Iterable[int]) -> list[tuple[int, int]]:
    ends = list(domain)
    return list(zip(ends[::2], ends[1::2], strict=True))


def bounds_of(cp: cp_model.CpModel, variable: int) -> tuple[int, int]:
    ends = list(cp.proto.variables[variable].domain)
    return ends[0], ends[-1]


def span_of(interval: Any) -> tuple[Sum, Sum, Sum]:
    """An interval constraint's start, size and end."""
    return Sum.read(interval.interval.start), Sum.read(interval.interval.size), Sum.read(interval.interval.end)
