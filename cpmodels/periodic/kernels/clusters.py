"""The second move: shift several lines together. Lines that suit each other could not move one at a time."""

from cpmodels.periodic.arrays import COST, OTHER, SHAPE, Graph, State
from cpmodels.periodic.kernels.compiling import inner
from cpmodels.periodic.kernels.rows import add_scaled, draw, fill, phase, uniform, wrapped

_INSIDE = -(2.0**100)  # the bond of a line that has joined


@inner
def _join(graph: Graph, state: State, line: int) -> None:
    """The first row gets the cost of each shift, of the terms that leave the cluster."""
    period, width = graph.period, graph.width
    for member in range(graph.members_from[line], graph.members_from[line + 1]):
        variable = graph.members[member]
        for term in range(graph.terms_from[variable], graph.terms_from[variable + 1]):
            other = graph.line_of[graph.terms[term, OTHER]]
            if other == line:
                continue
            begin = graph.terms[term, SHAPE] + wrapped(phase(graph, state, term) + state.times[variable], period)
            if state.bonds[other] == _INSIDE:  # it was counted from its other end, where a shift works the other way
                add_scaled(state.rows, width, graph.shapes, begin, state.weights[term], width)
            else:
                add_scaled(state.rows, 0, graph.shapes, begin, state.weights[term], width)
                if graph.kinds[term] == COST:
                    state.bonds[other] += state.weights[term] * (period / 2 - graph.shapes[begin])
    state.bonds[line] = _INSIDE


@inner
def shift_cluster(graph: Graph, state: State, line: int, most: int, heat: float) -> None:
    """Add the lines that are bound most strongly, one by one, until a shift is drawn. It needs no mirror or track."""
    period, width, lines = graph.period, graph.width, len(graph.members_from) - 1
    state.bonds[:] = 0
    fill(state.rows, 0, 0.0, 2 * width)
    for size in range(1, most + 1):
        state.tree[size - 1] = line
        _join(graph, state, line)
        for shift in range(period):
            state.scratch[shift] = state.rows[shift] - state.rows[width + wrapped(-shift, period)]
        shift = draw(state, state.scratch, period, heat) if size > 1 else 0
        if shift:
            for joined in state.tree[:size]:
                for variable in graph.members[graph.members_from[joined] : graph.members_from[joined + 1]]:
                    state.times[variable] = wrapped(state.times[variable] + shift, period)
            return
        strongest = 0.0
        for other in range(lines):
            if state.bonds[other] > strongest:
                bond = state.bonds[other] * uniform(state)
                if bond > strongest:
                    strongest, line = bond, other
        if strongest == 0:
            return
