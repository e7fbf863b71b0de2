"""Numbers a problem's events, operations and uses from 1, as mzn/trains.mzn and mzn/conflicts.mzn read them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import NamedTuple

from cpmodels.core.event_graph import EventGraph
from cpmodels.core.problem import Event, Problem, Use
from cpmodels.core.windows import Windows
from cpmodels.minizinc.dzn import assignments, table

NONE, UNLIMITED = 0, -1


class _Event(NamedTuple):
    train: int
    earliest: int
    latest: int
    on_every_route: bool
    ends: set[int]
    starts: set[int]
    takes: set[int]
    encounters: set[int]


class _Op(NamedTuple):
    start: int
    end: int
    earliest: int
    latest: int
    shortest: int
    longest: int
    next: set[int]


class _EventUse(NamedTuple):
    use: Use
    start: int
    end: int


class Layout:
    """Events are numbered in the order of the search: mandatory trains first, and each kind by its start."""

    def __init__(
        self, problem: Problem, windows: Mapping[int, Windows], heed: Callable[[], None] = lambda: None
    ) -> None:
        """`heed` is called often, and may raise `Halted`."""
        self.problem, self._heed = problem, heed
        self.events: dict[int, _Event] = {}
        self.ops: dict[int, _Op] = {}
        self.numbers: dict[tuple[int, int], int] = {}
        """For a train and one of its operations. Those that fit no route have none."""
        self._uses: dict[_EventUse, set[int]] = defaultdict(set)
        self._moments: dict[frozenset[int], int] = {}

        def sets_out(train: int) -> tuple[bool, int]:
            return problem.trains[train].optional, min((low for low, _ in windows[train].values() if low), default=0)

        for train in sorted((train for train in windows if windows[train]), key=sets_out):
            self._add_train(train, windows[train])

    def moment(self, event: Event) -> int:
        ops = frozenset(self.numbers[key] for op in event.operations if (key := (event.train, op)) in self.numbers)
        return self._moments.setdefault(ops, len(self._moments) + 1)

    def _add_train(self, train: int, windows: Windows) -> None:
        self._heed()
        operations = self.problem.trains[train].operations
        successors = {op: [s for s in operations[op].successors if s in windows] for op in windows}
        graph = EventGraph(successors, lambda op: tuple(use.resource for use in operations[op].uses))
        spans: dict[int, list[int]] = defaultdict(list)
        for op, onward in successors.items():
            spans[graph.start[op]] += windows[op]
            for successor in onward:
                spans[graph.end[op]] += windows[successor]
        events = {node: len(self.events) + n for n, node in enumerate(sorted(spans), 1)}
        unavoidable = graph.unavoidable()
        for node, event in events.items():
            low, high = min(spans[node]), max(spans[node])
            self.events[event] = _Event(train + 1, low, high, node in unavoidable, set(), set(), set(), set())
        for number, (tail, head, index) in enumerate(graph.arcs, len(self.ops) + 1):
            start, end = events[tail], events.get(head, NONE)
            self.events[start].starts.add(number)
            if end != NONE:
                self.events[end].ends.add(number)
            if index is None:
                self.ops[number] = _Op(start, end, min(spans[tail]), max(spans[tail]), 0, 0, set())
                continue
            operation, self.numbers[train, index] = operations[index], number
            longest = UNLIMITED if operation.max_duration is None else operation.max_duration
            self.ops[number] = _Op(start, end, *windows[index], operation.min_duration, longest, set())
            for use in operation.uses:
                self._uses[_EventUse(use, start, start if use.momentary else end)].add(number)
        for op, onward in successors.items():
            own = self.ops[self.numbers[train, op]]
            if onward and len(onward) < len(self.events[own.end].starts):
                own.next.update(self.numbers[train, successor] for successor in onward)

    def text(self) -> str:
        """Call it last, when every moment has been asked for."""
        by_resource: dict[str, dict[int, _EventUse]] = defaultdict(dict)
        for number, event_use in enumerate(self._uses, 1):
            by_resource[event_use.use.resource][number] = event_use
            self.events[event_use.start].takes.add(number)
        encounters = sorted({pair for uses in by_resource.values() for pair in self._encounters(uses)})
        numbers: dict[frozenset[int], int] = {}
        for number, pair in enumerate(encounters, 1):
            numbers[frozenset(pair)] = number
            self._heed()
            self.events[max(pair)].encounters.add(number)
        resources = {name: number for number, name in enumerate(by_resource, 1)}
        ways: dict[str | None, int] = {None: NONE}
        uses = []
        for (use, start, end), ops in self._uses.items():
            way = ways.setdefault(use.direction, len(ways))
            uses.append((resources[use.resource], ops, start, end, use.release, way, use.headway))
        trains = [
            (self.problem.label(n), train.optional, {self.numbers[n, 0]} if (n, 0) in self.numbers else set())
            for n, train in enumerate(self.problem.trains)
        ]
        return (
            table("train", "name optional entry", trains)
            + table("event", " ".join(_Event._fields), self.events.values())
            + table("op", " ".join(_Op._fields), self.ops.values())
            + table("hold", "resource ops start end release direction headway", uses)
            + table("encounter", "first second", encounters)
            + table("adjacent", "one other", self._adjacent(numbers))
            + table("meeting", "in out rival_in rival_out behind ahead", self._meetings(numbers))
            + assignments(
                queue_holds=[queue for queued in by_resource.values() if len(queue := self._queue(queued)) > 2],
                other_side=self._other_side(),
                moment_ops=[set(ops) for ops in self._moments],
            )
        )

    def _encounters(self, uses: Mapping[int, _EventUse]) -> Iterator[tuple[int, int]]:
        events = self.events
        queue = sorted(uses.values(), key=lambda each: (events[each.start].earliest, each.start))
        for position, first in enumerate(queue):
            self._heed()
            leaves = math.inf if first.end == NONE else events[first.end].latest
            for second in queue[position + 1 :]:
                if events[second.start].earliest > leaves + max(first.use.release, first.use.headway):
                    break
                if events[first.start].train != events[second.start].train:
                    yield first.start, second.start

    def _adjacent(self, numbers: Mapping[frozenset[int], int]) -> Iterator[tuple[int, int]]:
        """Pairs of encounters whose events are, for each train, the same or directly one after the other."""
        near = {event: {event} for event in self.events}
        for number, event in self.events.items():
            if len(ends := {self.ops[op].end for op in event.starts}) == 1 and NONE not in ends:
                near[number] |= ends
                near[min(ends)].add(number)
        for (first, second), number in numbers.items():
            self._heed()
            for pair in product(sorted(near[first]), sorted(near[second])):
                if (other := numbers.get(frozenset(pair), 0)) > number:
                    yield number, other

    def _meetings(self, numbers: Mapping[frozenset[int], int]) -> Iterator[tuple[int, ...]]:
        """Two trains that exchange two resources, each by way of an operation with a greatest duration."""
        uses = dict(enumerate(self._uses, 1))
        crossings: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
        for number, event_use in uses.items():
            if event_use.end not in (NONE, event_use.start):
                next_ops = (self.ops[op] for op in self.events[event_use.end].starts)
                for event in sorted({op.end for op in next_ops if op.longest != UNLIMITED} - {NONE}):
                    for onward in sorted(self.events[event].takes):
                        crossings[event_use.use.resource, uses[onward].use.resource].append((number, onward))
        for (left, taken), ways in crossings.items():
            for own, rival in product(ways, crossings.get((taken, left), ())):
                self._heed()
                sides = (uses[own[0]], uses[rival[1]]), (uses[rival[0]], uses[own[1]])
                encounters = [numbers.get(frozenset((one.start, other.start)), NONE) for one, other in sides]
                exclusive = not any(one.use.follows(other.use) for one, other in sides)
                if own < rival and exclusive and all(encounters) and any(one.use.release for one, _ in sides):
                    yield *own, *rival, *encounters

    def _other_side(self) -> set[int]:
        """Opposing trains come from and go to the same resources, so comparing their names tells the two ways apart."""
        left, taken = defaultdict[int, str](str), defaultdict[int, str](str)
        for use, start, end in self._uses:
            left[end], taken[start] = max(left[end], use.resource), max(taken[start], use.resource)
        return {op.start for op in self.ops.values() if left[op.start] > taken[op.end]}

    def _queue(self, uses: Mapping[int, _EventUse]) -> set[int]:
        """One exclusive use of each train that cannot avoid the resource."""
        by_train = {}
        for number, event_use in uses.items():
            event = self.events[event_use.start]
            certain = event.on_every_route and not self.problem.trains[event.train - 1].optional
            exclusive = event_use.use.direction is None and not event_use.use.momentary
            if certain and exclusive and self._uses[event_use] == event.starts:
                by_train[event.train] = number
        return set(by_train.values())
