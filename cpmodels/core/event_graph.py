"""One train's routes as a graph whose nodes are moments and whose arcs are operations.

Parallel tracks then share their start and end variables, which is what lets CP-SAT propagate times before it has
chosen a route.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import NamedTuple

import networkx as nx

_Ends = tuple[int, int]  # (operation, 0 for its start or 1 for its end)


class Arc(NamedTuple):
    tail: int
    head: int
    operation: int | None  # None joins an operation's end to a successor's start, and takes no time


def _variants(steps: list[tuple[int, int]], place: Callable[[int], Hashable]) -> list[list[int]]:
    """Ways to be in one place at one stage, such as with and without a stop ahead. They share their events.

    There are stages only if all routes take equally many steps to each operation.
    """
    stage: dict[int, int] = defaultdict(int)
    for operation, successor in steps:
        if stage.setdefault(successor, stage[operation] + 1) != stage[operation] + 1:
            return []
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for operation, number in stage.items():
        groups[number, place(operation)].append(operation)
    return [group for group in groups.values() if len(group) > 1]


class EventGraph:
    """Nodes are numbered in topological order. The exit's arc leads to a last node that is never reached."""

    def __init__(self, successors: Mapping[int, Sequence[int]], place: Callable[[int], Hashable]) -> None:
        steps = [(operation, successor) for operation, onward in successors.items() for successor in onward]
        self._variants = _variants(steps, place)
        if not self._build(successors, steps, []):
            graph = nx.DiGraph([(arc.tail, arc.head) for arc in self.arcs])
            cyclic = set(nx.nodes_with_selfloops(graph)).union(
                *(nodes for nodes in nx.strongly_connected_components(graph) if len(nodes) > 1)
            )
            apart = [step for step in steps if self.end[step[0]] in cyclic]
            self._build(successors, [step for step in steps if self.end[step[0]] not in cyclic], apart)

    def _build(
        self, successors: Mapping[int, Sequence[int]], joined: list[tuple[int, int]], apart: list[tuple[int, int]]
    ) -> bool:
        """Share a node across each `joined` step. False if that makes a cycle."""
        same: nx.utils.UnionFind[_Ends] = nx.utils.UnionFind()
        for operation, successor in joined:
            same.union((operation, 1), (successor, 0))
        for operations in self._variants:
            same.union(*((operation, 0) for operation in operations))
            same.union(*((operation, 1) for operation in operations))
        arcs: list[tuple[_Ends, _Ends, int | None]] = [(same[op, 0], same[op, 1], op) for op in successors]
        arcs += [(same[operation, 1], same[successor, 0], None) for operation, successor in apart]
        heads: dict[_Ends, list[_Ends]] = defaultdict(list)
        waiting: dict[_Ends, int] = defaultdict(int)
        for tail, head, _ in arcs:
            heads[tail].append(head)
            waiting[head] += 1
        order = [arcs[0][0]]
        for node in order:
            for head in heads[node]:
                waiting[head] -= 1
                if not waiting[head]:
                    order.append(head)
        stuck = [node for node, count in waiting.items() if count]
        number = {node: index for index, node in enumerate(order + stuck)}
        self.size = len(number)
        self.arcs = sorted((Arc(number[tail], number[head], op) for tail, head, op in arcs), key=lambda arc: arc.tail)
        self.start = {arc.operation: arc.tail for arc in self.arcs if arc.operation is not None}
        self.end = {arc.operation: arc.head for arc in self.arcs if arc.operation is not None}
        return not stuck

    def unavoidable(self) -> list[int]:
        """The nodes on every route: those that no arc jumps over."""
        nodes, reach = [], 0
        for arc in self.arcs:
            if arc.tail >= reach:
                nodes.append(arc.tail)
            reach = max(reach, arc.head)
        return nodes
