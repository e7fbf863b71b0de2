"""One train's variables, and the constraints that it obeys on its own."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from cpmodels.core.event_graph import Arc, EventGraph
from cpmodels.core.problem import Train
from cpmodels.core.windows import Windows
from cpmodels.cpsat.statements import Literal, Number, Statements, negation


class TrainVariables:
    """A time per event and a literal per operation, for the operations in `windows`.

    With `fixed_route` those operations are the route. `hint` is the train's route in a known schedule.
    """

    def __init__(
        self, model: Statements, train: Train, windows: Windows, fixed_route: bool, hint: Mapping[int, int]
    ) -> None:
        self._model, self.operations, self.windows, self._hint = model, train.operations, windows, hint
        self.used: dict[int, Literal] = {}
        self.runs: Literal = model.new_literal(bool(hint)) if train.optional and windows and not fixed_route else True
        self._events: dict[tuple[int, ...], tuple[Number, Literal]] = {}
        self._adjoining: dict[int, list[int]] = {}
        self.twins: dict[int, tuple[int, ...]] = {}
        if not windows:
            model.require(train.optional or fixed_route)
            self.runs = False
            return
        self.successors: dict[int, Sequence[int]]
        if fixed_route:
            self.successors = {op: (after,) for op, after in pairwise(windows)} | {max(windows): ()}
        else:
            self.successors = {op: [s for s in self.operations[op].successors if s in windows] for op in windows}
        self.predecessors: dict[int, list[int]] = {op: [] for op in windows}
        for op, onward in self.successors.items():
            for successor in onward:
                self.predecessors[successor].append(op)
        self.graph = EventGraph(self.successors, lambda op: tuple(use.resource for use in self.operations[op].uses))
        self._make_times()
        self._choose_route()
        self._keep_windows_and_durations()
        self._keep_shortest_running_times()
        alike: dict[object, list[int]] = defaultdict(list)
        for op in windows:
            alike[self.graph.start[op], self.graph.end[op], self.operations[op].uses].append(op)
        self.twins = {op: tuple(group) for group in alike.values() for op in group}
        """The operations that other trains cannot tell from this one. The first stands for all."""

    def start(self, op: int) -> Number:
        return self._times[self.graph.start[op]]

    def end(self, op: int) -> Number | None:
        """None for the exit, which never ends."""
        return self._times[self.graph.end[op]] if self.successors[op] else None

    def latest_end(self, op: int) -> float:
        return self._ranges[self.graph.end[op]][1] if self.successors[op] else float("inf")

    def _adjoin(self, op: int, other: int) -> bool:
        """Whether nothing can come between two operations when both are used."""
        start, end = self.graph.start, self.graph.end
        return op == other or end[op] == start[other] or end[other] == start[op]

    def is_alone(self, op: int) -> bool:
        """Whether only its twins start at the same event."""
        return len(self._leaving[self.graph.start[op]]) == len(self.twins[op])

    def holds(self, op: int) -> Literal:
        """Whether the operation or a twin of it is used."""
        return self.used[op] if len(self.twins[op]) == 1 else self.event(self.twins[op])[1]

    def adjoining(self, op: int) -> list[int]:
        """The operation and those that come directly before or after it, one of each set of twins."""
        if op not in self._adjoining:
            near = {
                self.twins[other][0]
                for twin in self.twins[op]
                for other in (twin, *self.successors[twin], *self.predecessors[twin])
            }
            self._adjoining[op] = sorted(other for other in near if self._adjoin(op, other))
        return self._adjoining[op]

    def only_way_to(self, op: int) -> int:
        """The operation that always comes just before, or -1."""
        before = {self.twins[other][0] for twin in self.twins[op] for other in self.predecessors[twin]}
        return min(before) if len(before) == 1 and self._adjoin(min(before), op) else -1

    def window(self, operations: Sequence[int]) -> tuple[int, int]:
        """The earliest and latest start of any of these operations."""
        windows = [self.windows[op] for op in operations if op in self.windows] or [(0, 0)]
        return min(low for low, _ in windows), max(high for _, high in windows)

    def event(self, operations: tuple[int, ...]) -> tuple[Number, Literal]:
        """When one of these parallel operations starts, and whether one does."""
        if operations not in self._events:
            usable = [op for op in operations if op in self.windows]
            self._events[operations] = self._make_event(usable) if usable else (0, False)
        return self._events[operations]

    def _make_event(self, usable: list[int]) -> tuple[Number, Literal]:
        hint = next((self._hint[op] for op in usable if op in self._hint), None)
        nodes = {self.graph.start[op] for op in usable}
        node = min(nodes)
        if len(nodes) == 1 and len(usable) == len(self._leaving[node]):
            return self._times[node], self._visited[node]
        happens = self._model.one_of([self.used[op] for op in usable], hint is not None)
        if len(nodes) == 1:
            return self._times[node], happens
        time = self._model.new_number(*self.window(usable), hint or 0)
        for op in usable:
            self._model.require(time == self.start(op), [self.used[op]])
        return time, happens

    def _make_times(self) -> None:
        graph = self.graph
        self._ranges: dict[int, tuple[int, int]] = {}
        for op, (low, high) in self.windows.items():
            for node in (graph.start[op], *(graph.end[previous] for previous in self.predecessors[op])):
                known_low, known_high = self._ranges.get(node, (low, high))
                self._ranges[node] = min(low, known_low), max(high, known_high)
        route = [op for op in self._hint if op in self.windows]
        self._hinted_steps = {(graph.end[op], graph.start[after]) for op, after in pairwise(route)}
        hints = {graph.start[op]: self._hint[op] for op in route}
        hints |= {graph.end[op]: self._hint[after] for op, after in pairwise(route)}
        self._hinted_nodes = set(hints)
        self._times = {
            node: self._model.new_number(*self._ranges[node], hints.get(node, 0)) for node in sorted(self._ranges)
        }

    def _choose_route(self) -> None:
        model, graph = self._model, self.graph
        self._leaving: dict[int, list[Arc]] = defaultdict(list)
        for arc in graph.arcs:
            self._leaving[arc.tail].append(arc)
        self._visited: dict[int, Literal] = dict.fromkeys(graph.unavoidable(), self.runs)
        arriving: dict[int, list[Literal]] = defaultdict(list)
        for node, arcs in self._leaving.items():
            if node not in self._visited:
                self._visited[node] = model.one_of(arriving[node], node in self._hinted_nodes)
            literals = [self._visited[node]]
            if len(arcs) > 1:
                literals = [model.new_literal(self._is_hinted(arc)) for arc in arcs]
                model.cp.add_exactly_one([*literals, negation(self._visited[node])])
            for arc, literal in zip(arcs, literals, strict=True):
                arriving[arc.head].append(literal)
                if arc.operation is None:
                    model.require(self._times[arc.tail] == self._times[arc.head], [literal])
                else:
                    self.used[arc.operation] = literal
        for op, onward in self.successors.items():
            arcs = self._leaving.get(graph.end[op], [])
            if len(onward) < len(arcs):
                model.forbid([self.used[op], *(negation(self.used[successor]) for successor in onward)])

    def _is_hinted(self, arc: Arc) -> bool:
        return arc[:2] in self._hinted_steps if arc.operation is None else arc.operation in self._hint

    def _keep_windows_and_durations(self) -> None:
        least: dict[tuple[int, int], int] = {}
        for op, (low, high) in self.windows.items():
            node, when = self.graph.start[op], [self.used[op]]
            if low > self._ranges[node][0]:
                self._model.require(self.start(op) >= low, when)
            if high < self._ranges[node][1]:
                self._model.require(self.start(op) <= high, when)
        for node, arcs in self._leaving.items():
            if len({arc.head for arc in arcs}) == 1 and arcs[0].head in self._times:
                least[node, arcs[0].head] = shortest = min(map(self._duration, arcs))
                self._model.require(self._times[arcs[0].head] >= self._times[node] + shortest, [self._visited[node]])
                extra = [
                    (self._duration(arc) - shortest) * self.used[arc.operation]
                    for arc in arcs
                    if arc.operation is not None
                ]
                if self._model.linear and any(self._duration(arc) > shortest for arc in arcs):
                    took = self._times[arcs[0].head] - self._times[node]
                    self._model.require(took >= shortest + sum(extra), [self._visited[node]])
        for op in self.windows:
            operation, end, when = self.operations[op], self.end(op), [self.used[op]]
            if end is None:
                continue
            if operation.min_duration > least.get((self.graph.start[op], self.graph.end[op]), -1):
                self._model.require(end >= self.start(op) + operation.min_duration, when)
            if operation.max_duration is not None:
                self._model.require(end <= self.start(op) + operation.max_duration, when)

    def _duration(self, arc: Arc) -> int:
        return 0 if arc.operation is None else self.operations[arc.operation].min_duration

    def _keep_shortest_running_times(self) -> None:
        """Between events that every route passes, the shortest time holds whichever route is taken."""
        distance = {0: 0}
        for arc in self.graph.arcs:
            through = distance[arc.tail] + self._duration(arc)
            distance[arc.head] = min(distance.get(arc.head, through), through)
        for first, second in pairwise(self.graph.unavoidable()):
            if second > first + 1:
                lag = distance[second] - distance[first]
                self._model.require(self._times[second] >= self._times[first] + lag, [self.runs])
