"""Reads a solver's answer as a schedule, or tightens the model where the answer is not one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import networkx as nx

from cpmodels.core.queues import Routes, TimedUse, encounters, queues
from cpmodels.core.schedule import Schedule, Start
from cpmodels.cpsat.conflicts import Pair, Step
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.statements import Number


class Answer:
    """The values of a model's variables."""

    def __init__(self, model: Model, values: Sequence[int]) -> None:
        self._model, self._values = model, values
        scope = model.scope
        known = scope.reference.routes if scope.reference else {}
        routes = {train: known[train] for train in sorted(scope.frozen) if train in known}
        for number in (*scope.free, *scope.sliding):
            train = model.train(number)
            routes[number] = {op: self._value(train.start(op)) for op in train.windows if self._value(train.used[op])}
        self._routes: Routes = routes

    def _value(self, variable: Number) -> int:
        if isinstance(variable, int):
            return variable
        index: int = variable.index
        return self._values[index] if index >= 0 else 1 - self._values[-index - 1]

    def schedule_or_tighten(self) -> Schedule | None:
        """The schedule. If trains conflict, or wait for each other within a second, forbid that and return None."""
        conflicts: list[Pair] = []
        precedences: dict[int, list[tuple[Step, Step, Pair]]] = defaultdict(list)
        for timed_uses in encounters(queues(self._model.problem, self._routes)):
            first, second = timed_uses if self._in_order(*timed_uses) else timed_uses[::-1]
            pair = (first.train, first.operation), (second.train, second.operation)
            if first.room_for(second) < 0:
                conflicts.append(pair)
                continue
            for before, after in _precedences(first, second):
                if (time := self._routes[before[0]][before[1]]) == self._routes[after[0]][after[1]]:
                    precedences[time].append((before, after, pair))
        if conflicts:
            self._model.conflicts.separate_around(conflicts)
            return None
        by_second: dict[int, list[Step]] = defaultdict(list)
        for train, route in self._routes.items():
            for op, time in route.items():
                by_second[time].append((train, op))
        cycles = [not self._order_second(by_second[time], edges) for time, edges in precedences.items()]
        if any(cycles):
            return None
        return Schedule(tuple(Start(time, *step) for time in sorted(by_second) for step in by_second[time]))

    def _in_order(self, first: TimedUse, second: TimedUse) -> bool:
        steps = (first.train, first.operation), (second.train, second.operation)
        scope, conflicts = self._model.scope, self._model.conflicts
        if conflicts.are_separated(*steps) or not (first.train in scope.free or second.train in scope.free):
            return bool(self._value(conflicts.goes_first(*steps)))
        return first.room_for(second) >= 0

    def _order_second(self, steps: list[Step], edges: list[tuple[Step, Step, Pair]]) -> bool:
        """Sort one second's starts in place. If their precedences form a cycle, cut it off and return False."""
        graph: nx.DiGraph[Step] = nx.DiGraph()
        graph.add_nodes_from(steps)
        graph.add_edges_from((before, after) for before, after in pairwise(steps) if before[0] == after[0])
        graph.add_edges_from((before, after, {"pair": pair}) for before, after, pair in edges)
        try:
            steps[:] = list(nx.topological_sort(graph))
        except nx.NetworkXUnfeasible:
            cycle = [edge[:2] for edge in nx.find_cycle(graph)]
            waits = [(edge[0], graph.edges[edge]["pair"]) for edge in cycle if graph.edges[edge]]
            self._model.conflicts.forbid_cycle([before for before, _ in cycle], waits)
            return False
        return True


def _precedences(first: TimedUse, second: TimedUse) -> Iterator[tuple[Step, Step]]:
    """Which starts must come before which, for `first` to go first."""
    assert first.ended_by is not None, "an exit never goes first"
    if first.use.follows(second.use) and second.ended_by is not None:
        yield (first.train, first.operation), (second.train, second.operation)
        yield (first.train, first.ended_by), (second.train, second.ended_by)
    else:
        yield (first.train, first.ended_by), (second.train, second.operation)
