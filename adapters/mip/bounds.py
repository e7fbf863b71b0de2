"""Bounds that a model's rows imply, for variables that state none."""

import math
from dataclasses import replace

from .linear import Mip, Row, Variable

_PASSES = 5
_WIDEST = 10**9
_ROUNDING = 1e-9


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
