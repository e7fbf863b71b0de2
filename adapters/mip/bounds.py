"""Bounds that a model's rows imply, for variables that state none."""

import math
from dataclasses import replace
from fractions import Fraction

from .linear import SLACK, Mip, Row, Variable

_PASSES = 5
_WIDEST = 10**9
_ROUNDING = 1e-9


def with_whole_bounds(mip: Mip) -> Mip:
    """Integers' bounds are rounded inwards, unless they miss a whole number by no more than the checker allows."""
    variables = dict(mip.variables)
    for name, variable in mip.variables.items():
        low, high = variable.low, variable.high
        if variable.integer and not all(math.isinf(limit) or limit == int(limit) for limit in (low, high)):
            low = low if math.isinf(low) else math.ceil(Fraction(low) - SLACK)
            high = high if math.isinf(high) else math.floor(Fraction(high) + SLACK)
            variables[name] = Variable(low, high, True)
    return replace(mip, variables=variables)


def with_implied_bounds(mip: Mip) -> Mip:
    """The same solutions. New bounds are whole and rounded outwards, so they need no finer grid."""
    variables = dict(mip.variables)
    for _ in range(_PASSES):
        found = 0
        for row in mip.rows:
            found += _bound_by(row, 1, row.high, variables) + _bound_by(row, -1, -row.low, variables)
        if not found:
            break
    return replace(mip, variables=variables)


def _bound_by(row: Row, sign: int, most: float, variables: dict[str, Variable]) -> int:
    """`sign` times the row's sum is at most `most`. Returns how many missing bounds that gives."""
    if math.isinf(most):
        return 0
    terms = {name: sign * factor for name, factor in row.terms.items() if factor}
    least = {name: f * (variables[name].low if f > 0 else variables[name].high) for name, f in terms.items()}
    endless = [name for name, part in least.items() if math.isinf(part)]
    if len(endless) > 1:
        return 0
    parts = [part for part in least.values() if math.isfinite(part)]
    room, found = most - math.fsum(parts) + _ROUNDING * (abs(most) + sum(map(abs, parts))), 0
    for name in endless or terms:
        variable, factor = variables[name], terms[name]
        limit = (room + (0 if endless else least[name])) / factor
        if abs(limit) < _WIDEST and math.isinf(variable.high if factor > 0 else variable.low):
            low, high = (variable.low, math.ceil(limit)) if factor > 0 else (math.floor(limit), variable.high)
            variables[name], found = Variable(low, high, variable.integer), found + 1
    return found
