"""Where a train's operations lie in the graph: a node for each event, and a step for each operation it may avoid."""

from collections.abc import Iterator, Sequence

import networkx as nx

from cpmodels.core.problem import Event, Train
from cpmodels.errors import UnsupportedError
from cpmodels.lowering.operation_graph import Meaning

from .graph import Node, Routes, Solution

When = tuple[str, ...]


class Layout:
    """Operations that follow the same one start at the same node, so parallel tracks share their times."""

    def __init__(self, train: Train, label: str, meanings: Sequence[Meaning | None]) -> None:
        self.train, operations = train, train.operations
        joined = nx.utils.UnionFind(range(len(operations)))
        for operation in operations:
            joined.union(*operation.successors)
        names: dict[int, Node] = {}
        for op, meaning in enumerate(meanings):
            what = f"{meaning.kind} {meaning.visit.station}" if meaning else "point"
            names.setdefault(joined[op], f"{label} {what} #{len(names)}")
        self.starts = [names[joined[op]] for op in range(len(operations))]
        self.ends = {op: self.starts[own.successors[0]] for op, own in enumerate(operations) if own.successors}
        if not nx.is_directed_acyclic_graph(nx.DiGraph([(self.starts[op], end) for op, end in self.ends.items()])):
            raise UnsupportedError(f"an alternative graph cannot express the routes of {label}, which skip an event")
        self._steps = [
            f"{label} {'from' if meaning.leg else 'at'} {meaning.visit.station} track {meaning.track} /{op}"
            if meaning and meaning.track
            else f"{label} /{op}"
            for op, meaning in enumerate(meanings)
        ]
        self._entry, self.left_out = f"{label} /decided", f"{label} /left out"
        self.when: list[When] = [() if self.certain((op,)) else (step,) for op, step in enumerate(self._steps)]

    def certain(self, operations: Sequence[int]) -> bool:
        """Whether the train runs, and through one of these whatever its route."""
        reached, blocked = {0}, set(operations)
        for op, operation in enumerate(self.train.operations):
            if op in reached and op not in blocked:
                if not operation.successors:
                    return False
                reached.update(operation.successors)
        return not self.train.optional

    def ways(self, event: Event) -> list[tuple[Node, When]]:
        """The nodes at which the event may happen, each with its condition. At most one condition holds."""
        if len(nodes := {self.starts[op] for op in event.operations}) == 1 and self.certain(event.operations):
            return [(nodes.pop(), ())]
        return [(self.starts[op], self.when[op]) for op in event.operations]

    def routes(self) -> Iterator[Routes]:
        """Nothing if the train has no choice."""
        if any(self.when):
            steps, operations = self._steps, self.train.operations
            routes = {steps[op]: tuple(steps[s] for s in own.successors) for op, own in enumerate(operations)}
            choice = {self._entry: (self.left_out, steps[0]), self.left_out: ()} if self.train.optional else {}
            yield choice | routes

    def route(self, solution: Solution) -> dict[int, int]:
        """The time of the node at which each operation taken starts."""
        taken = (op for op, when in enumerate(self.when) if solution.steps.issuperset(when))
        return {op: solution.times[self.starts[op]] for op in taken}
