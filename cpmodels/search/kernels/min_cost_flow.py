"""The cheapest times for the nodes of a graph, by successive shortest paths in the dual, a minimum-cost flow.

An arc asks that its head be at least `lag` after its tail, and charges its price for each second short of that. Its
flow is the part of the price that acts, and a node's `surplus` is what its arcs would save were it a second earlier.
Arc `2k` leads from a head back to its tail, and `2k + 1` forward; each has `room` for so much more flow.
"""

from cpmodels.search.kernels.compiling import inlined, inner
from cpmodels.search.kernels.memory import NEVER, Memory

CLOCK = 0  # the node from which times count


@inlined
def add_node(s: Memory, time: int) -> int:
    node: int = s.node_count[0]
    s.node_count[0] += 1
    s.node_time[node], s.node_surplus[node], s.node_arc[node], s.node_distance[node] = time, 0, -1, NEVER
    return node


@inner
def add_arc(s: Memory, tail: int, head: int, lag: int, price: int) -> None:
    """A price of NEVER is a constraint, which must hold already. A negative one acts at all times."""
    flow = price if price < 0 or (price < NEVER and s.node_time[head] - s.node_time[tail] < lag) else 0
    s.node_surplus[tail] += flow
    s.node_surplus[head] -= flow
    if price > 0:
        arc = s.arc_count[0]
        s.arc_count[0] += 2
        s.arc_to[arc], s.arc_lag[arc], s.arc_room[arc] = tail, lag, price - flow
        s.arc_to[arc + 1], s.arc_lag[arc + 1], s.arc_room[arc + 1] = head, -lag, flow
        s.arc_next[arc], s.node_arc[head] = s.node_arc[head], arc
        s.arc_next[arc + 1], s.node_arc[tail] = s.node_arc[tail], arc + 1


@inlined
def _advance(s: Memory, source: int) -> int:
    """Move a node earlier, with all that it runs into, until one of them would rather be later. Returns that, or -1."""
    s.reached[0], s.node_distance[source] = source, 0
    settled, count, sink, distance = 0, 1, -1, 0
    while settled < count:
        nearest = settled
        for slot in range(settled, count):
            if s.node_distance[s.reached[slot]] < s.node_distance[s.reached[nearest]]:
                nearest = slot
            if s.node_distance[s.reached[slot]] == distance:
                break
        node = s.reached[nearest]
        s.reached[nearest], s.reached[settled], distance = s.reached[settled], node, s.node_distance[node]
        settled += 1
        if s.node_surplus[node] < 0:
            sink = node
            break
        arc = s.node_arc[node]
        while arc >= 0:
            other = s.arc_to[arc]
            further = distance + max(0, s.node_time[node] - s.node_time[other] - s.arc_lag[arc])
            if s.arc_room[arc] > 0 and further < s.node_distance[other]:
                if s.node_distance[other] == NEVER:
                    s.reached[count] = other
                    count += 1
                s.node_distance[other], s.node_via[other] = further, arc
            arc = s.arc_next[arc]
    for slot in range(count):
        node = s.reached[slot]
        s.node_time[node] -= max(0, distance - s.node_distance[node])
        s.node_distance[node] = NEVER
    return sink


@inner
def minimise(s: Memory) -> None:
    for source in range(s.node_count[0] - 1, -1, -1):
        while s.node_surplus[source] > 0:
            sink = _advance(s, source)
            if sink < 0:
                return
            amount, node = min(s.node_surplus[source], -s.node_surplus[sink]), sink
            while node != source:
                amount, node = min(amount, s.arc_room[s.node_via[node]]), s.arc_to[s.node_via[node] ^ 1]
            s.node_surplus[source] -= amount
            s.node_surplus[sink] += amount
            node = sink
            while node != source:
                arc = s.node_via[node]
                s.arc_room[arc] -= amount
                s.arc_room[arc ^ 1] += amount
                node = s.arc_to[arc ^ 1]
