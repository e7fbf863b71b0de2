"""The third move: of all sets of variables, shift by one step the one that gains most. That is a minimum cut.

Lines that meet with no slack hold each other fast, so no tree can move. Repeated, this move gives the best times that
can be reached without any activity wrapping round the period. It needs no mirror, and sees no track.

The flow on an edge lies between what a step down saves and what a step up costs. It is kept from one cut to the next.
"""

from cpmodels.periodic.arrays import SHAPE, Graph, State
from cpmodels.periodic.kernels.compiling import inner
from cpmodels.periodic.kernels.rows import phase, wrapped
from cpmodels.periodic.network import Network

_NONE, _SHIFTED, _TINY = -1, 2**31 - 1, 1e-3


@inner
def _price_edges(graph: Graph, state: State, network: Network) -> None:
    network.surplus[:], network.first_arcs[:], period = 0, _NONE, graph.period
    for edge in range(len(network.flows)):
        other, variable, up, down = network.heads[2 * edge], network.heads[2 * edge + 1], 0.0, 0.0
        for term in range(network.first_terms[edge], network.last_terms[edge]):
            shape = graph.terms[term, SHAPE]
            at = wrapped(phase(graph, state, term) - shape + state.times[variable], period)
            now, weight = graph.shapes[shape + at], float(state.weights[term])
            up += weight * (graph.shapes[shape + at + 1] - now)
            down += weight * (graph.shapes[shape + wrapped(at - 1, period)] - now)
        if up + down < 0:  # a cut cannot price that, so the greater gain is passed over
            up, down = (up, -up) if up > down else (-down, down)
        flow = network.flows[edge] = max(-down, min(up, network.flows[edge]))
        network.surplus[variable] -= flow
        network.surplus[other] += flow
        if up + down > _TINY:
            network.room[2 * edge], network.room[2 * edge + 1] = up - flow, down + flow
            network.next_arcs[2 * edge], network.first_arcs[variable] = network.first_arcs[variable], 2 * edge
            network.next_arcs[2 * edge + 1], network.first_arcs[other] = network.first_arcs[other], 2 * edge + 1


@inner
def _push(network: Network, arc: int, amount: float) -> None:
    network.room[arc] -= amount
    network.room[arc ^ 1] += amount
    network.flows[arc >> 1] += amount * (1 - 2 * (arc & 1))
    network.surplus[network.heads[arc]] += amount
    network.surplus[network.heads[arc ^ 1]] -= amount


@inner
def _explore(network: Network, root: int, mark: int, needs_room: int) -> int:
    """List the variables that can be reached, nearest first, and count them.

    If it needs room on the way, it ends once their shortages would take up the root's surplus.
    """
    network.queue[0], network.marks[root], size, position, left = root, mark, 1, 0, network.surplus[root]
    while position < size and (left > _TINY or not needs_room):
        arc = network.first_arcs[network.queue[position]]
        while arc != _NONE:
            head = network.heads[arc]
            if network.marks[head] < mark and (network.room[arc] > _TINY or not needs_room):
                network.queue[size], network.marks[head], network.came_by[head] = head, mark, arc
                left += network.surplus[head] * (network.surplus[head] < -_TINY)
                size += 1
            arc = network.next_arcs[arc]
        position += 1
    return size


@inner
def _level_along_forest(network: Network) -> None:
    """The edges are nearly a forest, so one pass from its leaves does most of the work."""
    network.marks[:] = 0
    for root in range(len(network.marks)):
        if not network.marks[root]:
            for position in range(_explore(network, root, 1, 0) - 1, 0, -1):
                variable = network.queue[position]
                arc = network.came_by[variable]
                _push(network, arc, max(-network.room[arc ^ 1], min(network.room[arc], -network.surplus[variable])))


@inner
def _drain(network: Network, root: int, mark: int) -> None:
    """Send some of a surplus to the nearest shortages. If it can reach none, all that it reaches is to be shifted."""
    size, is_stuck = _explore(network, root, mark, 1), True
    for position in range(1, size):
        variable = sink = network.queue[position]
        amount = min(network.surplus[root], -network.surplus[sink])
        while variable != root and amount > _TINY:
            amount = min(amount, network.room[network.came_by[variable]])
            variable = network.heads[network.came_by[variable] ^ 1]
        while sink != root and amount > _TINY:
            _push(network, network.came_by[sink], amount)
            sink, is_stuck = network.heads[network.came_by[sink] ^ 1], False
    for position in range(size if is_stuck else 0):
        network.marks[network.queue[position]] = _SHIFTED


@inner
def shift_best_set(graph: Graph, state: State, network: Network) -> bool:
    """Returns whether it has gained."""
    _price_edges(graph, state, network)
    _level_along_forest(network)
    mark, gain, ground = 1, 0.0, len(network.marks) - 1
    for root in range(ground + 1):
        while network.surplus[root] > _TINY and network.marks[root] != _SHIFTED:
            mark += 1
            _drain(network, root, mark)
    for variable in range(ground + 1):
        gain += network.surplus[variable] * (network.marks[variable] == _SHIFTED)
    for variable in range(ground if gain > 0.5 else 0):  # the ground stays, so the others may have to go down instead
        step = int(network.marks[variable] == _SHIFTED) - int(network.marks[ground] == _SHIFTED)
        state.times[variable] = wrapped(state.times[variable] + step, graph.period)
    return gain > 0.5
