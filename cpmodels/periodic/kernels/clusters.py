"""The second move: shift several lines together. Lines that suit each other could not move one at a time."""

import numpy as np

from cpmodels.periodic.arrays import COST, OTHER, SHAPE, Graph, Ints, State
from cpmodels.periodic.kernels.compiling import inner
from cpmodels.periodic.kernels.rows import add_scaled, clear, draw, phase, uniform, wrapped

_INSIDE = -(2.0**100)  # the bond of a line that has joined


@inner
def _join(graph: Graph, state: State, line: int) -> None:
    """The first row gets the cost of each shift, of the terms that leave the cluster.

    The second gets those that no longer do. They were counted from their other end, where a shift works the other way.
    """
    period, width = graph.period, graph.width
    for member in range(graph.members_from[line], graph.members_from[line + 1]):
        variable = graph.members[member]
        for term in range(graph.terms_from[variable], graph.inner_from[variable]):
            at = np.uint64(term)
            other, shape = np.uint32(graph.line_of[np.uint32(graph.terms[at, OTHER])]), graph.terms[at, SHAPE]
            begin = shape + wrapped(phase(graph, state, term) - shape + state.times[variable], period)
            add_scaled(
                state.rows, width * (state.bonds[other] == _INSIDE), graph.shapes, begin, state.weights[at], width
            )
            if graph.kinds[at] == COST:
                state.bonds[other] += state.weights[at] * (period / 2 - graph.shapes[np.uint64(begin)])
    state.bonds[line] = _INSIDE


@inner
def _shift(graph: Graph, state: State, lines: Ints, heat: float) -> int:
    """Draw a shift for the lines that have joined, and make it."""
    period = graph.period
    state.scratch[0] = state.rows[0] - state.rows[graph.width]
    for shift in range(1, period):
        state.scratch[shift] = state.rows[shift] - state.rows[graph.width + period - shift]
    shift = draw(graph, state, state.scratch, heat)
    for line in lines[: len(lines) if shift else 0]:
        for variable in graph.members[graph.members_from[line] : graph.members_from[line + 1]]:
            state.times[variable] = wrapped(state.times[variable] + shift, period)
    return shift


@inner
def shift_lines(graph: Graph, state: State, lines: Ints, heat: float) -> None:
    """It needs no mirror, and sees no track."""
    state.bonds[:] = 0
    clear(state.rows, 0, 2 * graph.width)
    for line in lines:
        _join(graph, state, line)
    _shift(graph, state, lines, heat)


@inner
def shift_cluster(graph: Graph, state: State, line: int, most: int, heat: float) -> None:
    """Add the lines that are bound most strongly, one by one, until a shift is drawn."""
    state.bonds[:] = 0
    clear(state.rows, 0, 2 * graph.width)
    for size in range(1, most + 1):
        state.tree[size - 1] = line
        _join(graph, state, line)
        if size > 1 and _shift(graph, state, state.tree[:size], heat):
            return
        strongest = 0.0
        for other in range(len(graph.members_from) - 1):
            if state.bonds[other] > strongest:
                bond = state.bonds[other] * uniform(state)
                if bond > strongest:
                    strongest, line = bond, other
        if strongest == 0:
            return
