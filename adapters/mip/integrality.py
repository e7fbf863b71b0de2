"""Whether a model has an optimum on a grid, so that CP-SAT's whole numbers lose nothing.

Fix the bounded integer variables. If what remains is totally unimodular, and its constants lie on a grid, then so do
its vertices. Differences of two times give such a matrix, and a column or row with one entry keeps it so.
"""

import heapq
import math
from collections import Counter, defaultdict
from fractions import Fraction
from typing import NamedTuple

from .linear import Mip, Row, rational

FINEST_GRID = 10**6
WIDEST = 10**12


class Grid(NamedTuple):
    """Continuous variables move in steps of 1/`steps`, and unbounded ones within `reach` of zero."""

    steps: int
    reach: int
    inexactness: str | None
    """Why that may lose solutions, if it may."""


def find_grid(mip: Mip) -> Grid:
    loose = {
        name
        for name, variable in mip.variables.items()
        if variable.low != variable.high and (not variable.integer or math.isinf(variable.high - variable.low))
    }
    bounds = [limit for name in loose for limit in (mip.variables[name].low, mip.variables[name].high)]
    sizes = [abs(limit) for limit in bounds if math.isfinite(limit)]
    denominators = {rational(size).denominator for size in sizes}
    reasons, rows = [], []
    for row in mip.rows:
        if not (units := {abs(factor) for name, factor in row.terms.items() if name in loose and factor}):
            continue
        rows.append(row)
        if len(units) > 1:
            reasons.append(f"row {row.name} weighs its continuous variables unequally")
        numbers = [rational(side) for side in (row.low, row.high) if math.isfinite(side)]
        size = max((abs(side) for side in (row.low, row.high) if math.isfinite(side)), default=0)
        for name, factor in row.terms.items():
            if name not in loose:
                variable = mip.variables[name]
                numbers.append(rational(factor) * (rational(variable.low) if variable.low == variable.high else 1))
                size += abs(factor) * max(abs(variable.low), abs(variable.high))
        unit = rational(min(units))
        denominators.update((number if unit == 1 else Fraction(number) / unit).denominator for number in numbers)
        sizes.append(size / min(units))
    steps = math.lcm(*denominators)
    if steps > FINEST_GRID:
        steps = FINEST_GRID
        reasons.append("its constants have too many decimals")
    # A vertex is a sum of at most one constant per variable, and a deviation is a difference of two and a constant.
    reach = 3 * math.ceil(sum(heapq.nlargest(len(loose), sizes))) + 1
    if reach * steps > WIDEST and any(map(math.isinf, bounds)):
        reach = WIDEST // steps
        reasons.append("its constants are too large to bound every variable by")
    if steps > 1:
        reasons += [f"the integer {name} needs a bound" for name in sorted(loose) if mip.variables[name].integer]
    for name, price in mip.objective.items():
        if price and math.isinf(mip.variables[name].high if (price > 0) == mip.maximise else mip.variables[name].low):
            reasons.insert(0, f"the objective gains from {name} and may be unbounded; give {name} a bound on that side")
    return Grid(steps, reach, reasons[0] if reasons else _tangle(mip, rows, loose))


def _tangle(mip: Mip, rows: list[Row], loose: set[str]) -> str | None:
    """Why the rows are not differences, once all that is harmless has been taken away."""
    columns: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        for name, factor in row.terms.items():
            if factor and name in loose:
                columns[name].append(row)
    left = {name for name, found in columns.items() if not _is_deviation(mip, name, found)}
    for name in columns.keys() - left:
        if any(other != name and other in loose and other not in left for other in columns[name][0].terms):
            return f"row {columns[name][0].name} ties two deviations together"
    patterns = {tuple((name, factor > 0) for name, factor in row.terms.items() if factor): row.name for row in rows}
    while True:
        smaller: dict[tuple[tuple[str, bool], ...], str] = {}
        for pattern, row_name in patterns.items():
            if len(kept := sorted(entry for entry in pattern if entry[0] in left)) > 1:
                smaller.setdefault(tuple((name, sign == kept[0][1]) for name, sign in kept), row_name)
        counts = Counter(name for pattern in smaller for name, _ in pattern)
        patterns, shared = smaller, {name for name, count in counts.items() if count > 1}
        tangled = [name for pattern, name in patterns.items() if len(pattern) > 2 or pattern[1][1]]
        if not tangled or shared == left:
            return f"row {tangled[0]} is no difference of two times" if tangled else None
        left = shared


def _is_deviation(mip: Mip, name: str, rows: list[Row]) -> bool:
    """Whether its only rows say that it is at least f and at least -f, and the objective wants it small."""
    if len(rows) != 2 or mip.objective.get(name, 0) * (-1 if mip.maximise else 1) < 0:
        return False
    sides = []
    for row in rows:
        own = row.terms[name]
        limit, other_limit = (row.low, row.high) if own > 0 else (row.high, row.low)
        if math.isfinite(other_limit):
            return False
        sides.append(({other: factor / own for other, factor in row.terms.items() if other != name}, limit / own))
    return sides[0] == ({other: -factor for other, factor in sides[1][0].items()}, -sides[1][1])
