"""The compiled part: each train's cheapest path at given prices, and the sums over all prices.

A state is a node and a cell. Cell `k` holds the times at which the train, running freely from there on, would end
between `k * grid` and just before `(k + 1) * grid`. A path through cells pays no more than any run through them.
"""

from pathlib import Path
from typing import Annotated, NamedTuple, cast

import numpy as np
from numba import float64, int64, njit, types, uint64
from numpy.typing import NDArray

from cpmodels.core.compiling import OPTIONS, Function, Kernels
from cpmodels.lagrangian.parameters import LAGRANGIAN

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
IntTable = Annotated[Ints, "in rows"]
FloatTable = Annotated[Floats, "in rows"]

THROUGHOUT, AFTER_START, AFTER_END = range(3)
# The columns of a node. Its edges, claims and terms end where the next node's begin.
EARLIEST, LATEST, TO_GO, LEAST, SLACK, IS_SOURCE, IS_SINK, EDGES, CLAIMS, TERMS = range(10)


class PathArrays(NamedTuple):
    """The network, the sums of the prices, and room to find a path in."""

    nodes: IntTable
    rates: FloatTable
    edges: Ints
    claims: IntTable
    terms: FloatTable
    sums: FloatTable
    before: Ints
    labels: Floats
    came_from: Ints
    work: IntTable
    changes: FloatTable


_TYPES: dict[object, object] = {Ints: int64[::1], Floats: float64[::1]}
_TYPES |= {IntTable: int64[:, ::1], FloatTable: float64[:, ::1]}
_TYPES[PathArrays] = types.NamedTuple([_TYPES[hint] for hint in PathArrays.__annotations__.values()], PathArrays)
KERNELS = Kernels([Path(__file__), Path(__file__).with_name("parameters.py")], _TYPES)


def _inlined(function: Function) -> Function:
    return cast(Function, njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)(function))


@_inlined
def _cell(nodes: IntTable, node: int, cell: int, grid: int) -> tuple[int, int]:
    """Its first and last second."""
    start = cell * grid - nodes[node, TO_GO]
    return max(start, nodes[node, EARLIEST]), min(start + grid - 1, nodes[node, LATEST])


@_inlined
def _paid(sums: FloatTable, before: Ints, constraint: int, time: int) -> float:
    """The sum of a constraint's prices before a time. Unsigned indices spare numba's test for negative ones."""
    return sums[uint64(constraint), uint64(before[uint64(time)])]  # type: ignore[no-any-return]


@_inlined
def _cheapest_path(first: int, end: int, grid: int, limit: float, arrays: PathArrays) -> tuple[float, int, int]:
    """The least cost over the nodes from `first` to `end`, if below `limit`, and the path's first node and second.

    Its claims are added to `changes`, as steps up and down. With no such path, the cost is `limit` and the node -1.
    `labels` are infinite before and after. A row of `work` has a node's offset in them and its live range of cells.
    """
    nodes, rates, edges, claims, terms, sums, before, labels, came_from, work, changes = arrays
    size = 0
    for node in range(first, end):
        low = (nodes[node, EARLIEST] + nodes[node, TO_GO]) // grid
        high = (nodes[node, LATEST] + nodes[node, TO_GO]) // grid
        work[node, 0], work[node, 1], work[node, 2] = size - low, high + 1, low - 1
        if nodes[node, IS_SOURCE]:
            work[node, 1], work[node, 2] = low, high
            for state in range(size, size + high - low + 1):
                labels[state], came_from[state] = 0.0, -1
        size += high - low + 1
    best = -1
    for node in range(first, end):
        offset, low, high = work[node, 0], 1 << 60, -1
        claims_from, claims_to = nodes[node, CLAIMS], nodes[node + 1, CLAIMS]
        wait, fixed = rates[node, 0] * grid, rates[node, 1] - rates[node, 2] * (grid - 1)
        for cell in range(work[node, 1], work[node, 2] + 1):
            state = uint64(offset + cell)
            cost = labels[state] + fixed
            labels[state] = np.inf
            if cost >= limit:
                continue
            early, late = _cell(nodes, node, cell, grid)
            for term in range(nodes[node, TERMS], nodes[node + 1, TERMS]):
                threshold = terms[term, 0]
                if early >= threshold:
                    cost += terms[term, 1] + terms[term, 2] * (early - threshold)
                elif late < threshold:
                    cost += terms[term, 3] * (threshold - late)
            credit = 0.0
            for claim in range(claims_from, claims_to):
                constraint = claims[claim, 0]
                if claims[claim, 1] == THROUGHOUT:
                    credit += _paid(sums, before, constraint, late)
                elif claims[claim, 1] == AFTER_START:
                    start, until = late - claims[claim, 3], early + claims[claim, 2]
                    cost += max(0.0, _paid(sums, before, constraint, until) - _paid(sums, before, constraint, start))
            if cost >= limit:
                continue
            if nodes[node, IS_SINK]:
                limit, best = cost, (node << 32) + cell
            else:
                labels[state], low, high = cost - credit, min(low, cell), cell
        for edge in range(nodes[node, EDGES], nodes[node + 1, EDGES] if high >= 0 else 0):
            onward = edges[edge]
            lost = nodes[node, LEAST] + nodes[onward, TO_GO] - nodes[node, TO_GO]
            near, far = lost // grid, (lost + nodes[node, SLACK] + grid - 1) // grid
            bounded = far - near < LAGRANGIAN.few_cells
            opens = (nodes[onward, EARLIEST] + nodes[onward, TO_GO]) // grid
            closes = (nodes[onward, LATEST] + nodes[onward, TO_GO]) // grid
            least, origin, target = np.inf, 0, work[onward, 0]
            reached_from, reached_to = work[onward, 1], work[onward, 2]
            for cell in range(low + near, (min(closes, high + far) if bounded else closes) + 1):
                if bounded:
                    least = np.inf
                for source in range(max(low, cell - far) if bounded else cell - near, min(high, cell - near) + 1):
                    label = labels[uint64(offset + source)] - wait * source
                    if label <= least:
                        least, origin = label, source
                if cell < opens:
                    continue
                cost, headways = least + wait * cell, 0.0
                early, late = _cell(nodes, onward, cell, grid)
                for claim in range(claims_from, claims_to):
                    constraint, until = claims[claim, 0], early + claims[claim, 2]
                    if claims[claim, 1] == THROUGHOUT:
                        cost += _paid(sums, before, constraint, until)
                    elif claims[claim, 1] == AFTER_END and until > late:
                        headways += _paid(sums, before, constraint, until) - _paid(sums, before, constraint, late)
                state = uint64(target + cell)
                if cost >= limit:
                    if cell >= high + near and not bounded:  # it only grows from here
                        break
                elif cost + headways < labels[state]:
                    labels[state], came_from[state] = cost + headways, (node << 32) + origin
                    reached_from, reached_to = min(reached_from, cell), max(reached_to, cell)
            work[onward, 1], work[onward, 2] = reached_from, reached_to
        for cell in range(low, high + 1):
            labels[offset + cell] = np.inf
    node, early, late = -1, 0, 0
    while best >= 0:
        node, cell = best >> 32, best & 0xFFFFFFFF
        left_early, left_late = early, late
        early, late = _cell(nodes, node, cell, grid)
        for claim in range(nodes[node, CLAIMS], nodes[node + 1, CLAIMS]):
            constraint, kind, seconds = claims[claim, 0], claims[claim, 1], claims[claim, 2]
            start = left_late if kind == AFTER_END else late - claims[claim, 3]
            until = (early if kind == AFTER_START else left_early) + seconds
            if kind == THROUGHOUT or until > start:
                changes[constraint, before[start]] += 1
                changes[constraint, before[until]] -= 1
        best = came_from[work[node, 0] + cell]
    return limit, node, (early + late) // 2


@KERNELS.entry
def cheapest_paths(
    graphs: IntTable, cancel_costs: Floats, typical: float, costs: Floats, departures: Ints, arrays: PathArrays
) -> None:
    """Each train's least priced cost, and its departure or -1. A row of `graphs` has its first node, end and grid.

    All trains go in one call, since each return to Python waits milliseconds for the other threads.
    """
    for train in range(len(graphs)):
        first, end, grid = graphs[train, 0], graphs[train, 1], graphs[train, 2]
        for margin in (*LAGRANGIAN.margins, np.inf):  # a limit near the last cost prunes most states
            limit = min(cancel_costs[train], costs[train] + margin * typical)
            cost, node, departure = _cheapest_path(first, end, grid, limit, arrays)
            if node >= 0 or limit == cancel_costs[train]:
                break
        costs[train], departures[train] = cost if cost < np.inf else 0.0, departure if node >= 0 else -1


@KERNELS.entry
def move(prices: FloatTable, direction: FloatTable, length: float, capacities: Floats, sums: FloatTable) -> float:
    """Moves the prices, none below zero, and sums them up over all periods. Returns the value of all capacity."""
    capacity_value, instants = 0.0, prices.shape[1]
    for constraint in range(prices.shape[0]):
        total = 0.0
        for instant in range(instants):
            price = max(0.0, prices[constraint, instant] + length * direction[constraint, instant])
            total += price
            prices[constraint, instant], sums[constraint, instant + 1] = price, total
        for instant in range(instants + 1, sums.shape[1]):
            sums[constraint, instant] = sums[constraint, instant - instants] + total
        capacity_value += total * capacities[constraint]
    return capacity_value


@KERNELS.entry
def blend(changes: FloatTable, capacities: Floats, prices: FloatTable, share: float, direction: FloatTable) -> float:
    """Mixes the excess of claims over capacity into the direction, and clears `changes`.

    Returns the direction's squared length. It never points below a price of zero.
    """
    square, instants = 0.0, prices.shape[1]
    for constraint in range(prices.shape[0]):
        claimed = 0.0
        if changes.shape[1] > instants + 1:  # later periods fold onto the first
            for instant in range(instants, changes.shape[1]):
                changes[constraint, instant % instants] += changes[constraint, instant]
                claimed -= changes[constraint, instant] * (instant // instants)
                changes[constraint, instant] = 0.0
        else:
            changes[constraint, instants] = 0.0
        for instant in range(instants):
            claimed += changes[constraint, instant]
            changes[constraint, instant] = 0.0
            excess = claimed - capacities[constraint]
            mixed = direction[constraint, instant] + share * (excess - direction[constraint, instant])
            if prices[constraint, instant] == 0:
                mixed = max(0.0, mixed)
            direction[constraint, instant] = mixed
            square += mixed * mixed
    return square
