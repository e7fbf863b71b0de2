"""A lowered train while rules narrow its windows, take out operations, and make it hold resources of theirs."""

import copy
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cpmodels.core.problem import Event, Operation, Use
from cpmodels.lowering.operation_graph import Meaning
from cpmodels.lowering.trains import LoweredTrain
from cpmodels.rules.facts import Fact
from cpmodels.rules.parameters import RULES

Mark = Hashable
"""Names some parallel operations. Their copies inherit it, so it outlasts any change to the graph."""
Conditions = Mapping[Fact, bool]


class Inexpressible(Exception):
    """A part of a rule that the search cannot take. Its text says what that is."""


@dataclass(eq=False)
class _Node:
    operation: Operation
    meaning: Meaning | None
    origin: int
    marks: set[Mark]
    onward: list["_Node"]

    def copied(self) -> "_Node":
        return _Node(self.operation, self.meaning, self.origin, set(self.marks), list(self.onward))


class RuledTrain:
    def __init__(self, own: LoweredTrain) -> None:
        self.own, operations = own, own.train.operations
        self._nodes = [_Node(operation, own.meanings[op], op, set(), []) for op, operation in enumerate(operations)]
        for node in self._nodes:
            node.onward = [self._nodes[successor] for successor in node.operation.successors]
            if node.meaning:
                node.marks.add((node.meaning.visit, node.meaning.kind))
        self._marked: set[Mark] = set()
        self._visits = {visit: position for position, visit in enumerate(own.trip.visits)}

    def position(self, fact: Fact) -> tuple[int, bool]:
        """Every route comes to the train's facts in this order."""
        return self._visits[fact.visit], fact.kind == "departure"

    def select(self, at: Fact, conditions: Conditions) -> Mark:
        """The operations that start an event, on the routes where the conditions hold."""
        layer, mark = (at.visit, at.kind), (at.visit, at.kind, frozenset(conditions.items()))
        if not conditions:
            return layer
        if mark not in self._marked:
            for fact in conditions:
                self._settle(fact, layer)
            outcomes = {fact: self._outcomes(fact) for fact in conditions}
            for node in self._having(layer):
                if all(outcomes[fact][node] == {wanted} for fact, wanted in conditions.items()):
                    node.marks.add(mark)
            self._marked.add(mark)
        return mark

    def is_implied(self, fact: Fact, conditions: Conditions) -> bool:
        """Whether the train comes to a fact's visit wherever the conditions hold."""
        holding = [other for other, wanted in conditions.items() if wanted]
        if fact.is_certain or any(other.visit is fact.visit for other in holding):
            return True
        return (bool(holding) or not self.own.trip.optional) and self.is_on_every_route((fact.visit, fact.kind))

    def has(self, mark: Mark) -> bool:
        return bool(self._having(mark))

    def is_on_every_route(self, mark: Mark) -> bool:
        return self._nodes[-1] not in self._reached([self._nodes[0]], mark)

    def least_time(self, first: Mark, second: Mark) -> int | None:
        """The shortest time from one start to another, or None if no route has them in this order."""
        times = dict.fromkeys(self._having(first), 0)
        for node in (node for node in self._nodes if node in times):
            for successor in node.onward:
                through = times[node] + node.operation.min_duration
                times[successor] = min(through, times.get(successor, through))
        return min((time for node, time in times.items() if second in node.marks), default=None)

    def narrow(self, mark: Mark, earliest: int = 0, latest: int | None = None) -> None:
        for node in self._having(mark):
            old = node.operation
            node.operation = replace(old, earliest=max(old.earliest, earliest), latest=_least(old.latest, latest))
            if latest is not None and latest < node.operation.earliest:
                node.marks.add(_FORBIDDEN)

    def forbid(self, mark: Mark) -> None:
        for node in self._having(mark):
            node.marks.add(_FORBIDDEN)

    def limit_duration(self, mark: Mark, following: Mark, least: int = 0, most: int | None = None) -> bool:
        """False, and nothing is done, unless `following` always comes directly after `mark`."""
        nodes = self._having(mark)
        if not all(node.onward and all(following in after.marks for after in node.onward) for node in nodes):
            return False
        for node in nodes:
            old = node.operation
            shortest, longest = max(old.min_duration, least), _least(old.max_duration, most)
            node.operation = replace(old, min_duration=shortest, max_duration=longest)
            if longest is not None and longest < shortest:
                node.marks.add(_FORBIDDEN)
        return True

    def hold(self, start: Mark, end: Mark | None, uses: Sequence[Use]) -> None:
        """From one start to a later one, or for an instant, the train takes one of the uses and keeps to it."""
        zone = self._having(start) if end is None else self._reached(self._having(start), end)
        if self._nodes[-1] in zone and (end is not None or len(uses) > 1):
            raise Inexpressible("an interval that reaches to a train's last departure")

        def ways(node: _Node, held: Use | None) -> Sequence[Use | None]:
            if start in node.marks:
                return uses
            return [None if end is None or end in node.marks else held]

        for node, use in self._multiply(ways) if len(uses) > 1 else [(node, uses[0]) for node in zone]:
            node.operation = replace(node.operation, uses=(*node.operation.uses, use))

    def finish(self) -> tuple[LoweredTrain, dict[int, list[int]], dict[Mark, Event]]:
        """The train as it is now, the operations that each of the old ones has become, and each mark's event."""
        alive = set[_Node]()
        for node in reversed(self._nodes):
            if _FORBIDDEN not in node.marks and (node is self._nodes[-1] or not alive.isdisjoint(node.onward)):
                alive.add(node)
                node.onward = [successor for successor in node.onward if successor in alive]
        reached = self._reached([self._nodes[0]], _FORBIDDEN) if self._nodes[0] in alive else set()
        stuck = _Node(Operation(earliest=1, latest=0), None, 0, set(), [])
        numbers = {node: op for op, node in enumerate([node for node in self._nodes if node in reached] or [stuck])}
        operations = [replace(n.operation, successors=tuple(numbers[after] for after in n.onward)) for n in numbers]
        copies, marked = defaultdict(list), defaultdict(list)
        for node, op in numbers.items():
            copies[node.origin].append(op)
            for mark in node.marks:
                marked[mark].append(op)
        own = copy.copy(self.own)
        own.set_operations(operations, [node.meaning for node in numbers])
        return own, copies, {mark: Event(own.number, tuple(ops)) for mark, ops in marked.items()}

    def _having(self, mark: Mark) -> list[_Node]:
        return [node for node in self._nodes if mark in node.marks]

    def _reached(self, starts: Iterable[_Node], barrier: Mark) -> set[_Node]:
        """These nodes and all that can follow them before the barrier."""
        reached = {node for node in starts if barrier not in node.marks}
        for node in (node for node in self._nodes if node in reached):
            reached.update(successor for successor in node.onward if barrier not in successor.marks)
        return reached

    def _settle(self, fact: Fact, layer: Mark) -> None:
        """Make each operation of the layer lie only on routes where the fact holds, or only on those where not."""
        self._mark(fact)

        def is_open() -> bool:
            outcomes = self._outcomes(fact)
            return any(len(outcomes[node]) > 1 for node in self._having(layer))

        if not is_open():
            return
        if self.least_time(fact, layer) is None:
            raise Inexpressible("a condition on what a train does after the event that it governs")
        leading = set(self._having(layer))
        for node in reversed(self._nodes):
            if not leading.isdisjoint(node.onward):
                leading.add(node)
        self._multiply(lambda node, seen: [True if node in leading and (seen or fact in node.marks) else None])

    def _mark(self, fact: Fact) -> None:
        """Mark the operations that make a fact true."""
        if fact in self._marked:
            return
        if fact.what == "stands":
            self._part_stops_from_passes((fact.visit, "arrival"))
        for node in self._having((fact.visit, fact.kind)):
            if node.operation.min_duration if fact.what == "stands" else fact.fits(node.meaning):
                node.marks.add(fact)
        self._marked.add(fact)

    def _part_stops_from_passes(self, arrival: Mark) -> None:
        def ways(node: _Node, _: object) -> list[str | None]:
            either = arrival in node.marks and not node.operation.min_duration and node.operation.max_duration != 0
            return ["passes", "stands"] if either else [None]

        for node, way in self._multiply(ways):
            assert node.meaning is not None
            if way == "stands":
                node.operation = replace(node.operation, min_duration=1)
            else:
                node.operation = replace(node.operation, max_duration=0)
                node.meaning = node.meaning._replace(stops=node.meaning.visit.stop)

    def _outcomes(self, mark: Mark) -> dict[_Node, set[bool]]:
        """For each node, whether the routes through it have the mark."""
        behind: dict[_Node, set[bool]] = defaultdict(set, {self._nodes[0]: {False}})
        for node in self._nodes:
            if mark in node.marks:
                behind[node] = {True}
            for successor in node.onward:
                behind[successor] |= behind[node]
        ahead: dict[_Node, set[bool]] = {}
        for node in reversed(self._nodes):
            onward = set[bool]().union(*(ahead[successor] for successor in node.onward))
            ahead[node] = {True} if mark in node.marks else onward or {False}
        return {node: {one or other for one in behind[node] for other in ahead[node]} for node in self._nodes}

    def _multiply(self, ways: Callable[[_Node, Any], Sequence[Any]]) -> list[tuple[_Node, Any]]:
        """Copy each node for every state that it can have, given the state of the node before it.

        The entry's state is None. Returns the copies with any other state.
        """
        copies: dict[_Node, dict[object, _Node]] = defaultdict(dict)
        copies[self._nodes[0]][None] = self._nodes[0].copied()

        def following(node: _Node, state: object) -> Iterator[_Node]:
            for successor in node.onward:
                for own in ways(successor, state):
                    if own not in copies[successor]:
                        copies[successor][own] = successor.copied()
                    yield copies[successor][own]

        for node in self._nodes:
            for state, twin in copies[node].items():
                twin.onward = list(following(node, state))
        nodes = [(twin, state) for node in self._nodes for state, twin in copies[node].items()]
        if len(copies[self._nodes[-1]]) > 1:
            raise Inexpressible("a condition on a train's last departure")
        if len(nodes) > RULES.most_growth * len(self.own.train.operations):
            raise Inexpressible("too many combinations of places and conditions for one train")
        self._nodes = [twin for twin, _ in nodes]
        return [(twin, state) for twin, state in nodes if state is not None]


_FORBIDDEN = "forbidden"


def _least(one: int | None, other: int | None) -> int | None:
    return min((limit for limit in (one, other) if limit is not None), default=None)
