"""One train in the big-M model: a time per event, which parallel tracks share, and a binary per route choice."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cpmodels.core.event_graph import EventGraph
from cpmodels.core.problem import Train
from cpmodels.core.windows import Windows

from .algebra import ONE, ZERO, Builder, Sum, total


class Instant(NamedTuple):
    """If the conditions hold, `before` comes ahead of `after`, even when they are in the same second."""

    before: Sum
    after: Sum
    when: tuple[Sum, ...]


class Route:
    def __init__(self, builder: Builder, train: Train, windows: Windows, name: str, labels: list[str]) -> None:
        self._builder, self.operations, self.windows, self.name = builder, train.operations, windows, name
        self.labels = labels
        self.start: dict[int, Sum] = {}
        self.instants: list[Instant] = []
        self.successors = {op: [s for s in self.operations[op].successors if s in windows] for op in windows}
        self._any: dict[tuple[int, ...], Sum] = {}
        self._steps: dict[tuple[int, int], Sum] = {}
        if not windows:
            self.runs = ZERO
            builder.at_least(f"has_a_route_{name}", ZERO, int(not train.optional))
            return
        self.runs = builder.variable(f"runs_{name}") if train.optional else ONE
        self._predecessors: dict[int, list[int]] = {op: [] for op in windows}
        for op, onward in self.successors.items():
            for successor in onward:
                self._predecessors[successor].append(op)
        self._count_routes()
        self._choose_route()
        self._make_times()
        self._keep_durations()

    def _count_routes(self) -> None:
        to: dict[int, int] = {}
        onward: dict[int, int] = {}
        for op in self.windows:
            to[op] = sum(to[before] for before in self._predecessors[op]) + (op == 0)
        for op in reversed(self.windows):
            onward[op] = sum(onward[after] for after in self.successors[op]) or 1
        self._routes_through = {op: to[op] * onward[op] for op in self.windows}

    def uses(self, operations: Iterable[int]) -> Sum:
        """Whether the train uses one of these parallel operations."""
        ops = tuple(sorted(op for op in operations if op in self.windows))
        if not ops:
            return ZERO
        if sum(self._routes_through[op] for op in ops) == self._routes_through[0]:
            return self.runs
        if ops not in self._any:
            before = self._predecessors[ops[0]]
            if len(ops) == 1 and len(before) == 1 and len(self.successors[before[0]]) == 1:
                self._any[ops] = self.uses(before)
                return self._any[ops]
            name = f"{self.name}_{self.labels[ops[0]]}"
            self._any[ops] = self._builder.variable(f"use_{name}")
            if len(ops) > 1:
                self._builder.equal(f"any_{name}", self._any[ops], total(self.uses([op]) for op in ops))
        return self._any[ops]

    def _choose_route(self) -> None:
        """One unit of flow. Operations with the same successors meet in a junction, which needs no step variables."""
        for op in self.windows:
            self.uses([op])
        junctions: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for op, onward in self.successors.items():
            junctions[tuple(onward)].append(op)
        inflow: dict[int, list[Sum]] = defaultdict(list)
        for targets, sources in junctions.items():
            name, flow = f"{self.name}_{self.labels[sources[0]]}", total(self.uses([op]) for op in sources)
            if len(targets) == 1:
                inflow[targets[0]].append(flow)
            elif targets:
                shares = [
                    self.uses([op]) if self._predecessors[op] == sources else self._builder.variable(f"go_{name}")
                    for op in targets
                ]
                self._builder.equal(f"leave_{name}", flow, total(shares))
                for op, share in zip(targets, shares, strict=True):
                    inflow[op].append(share)
        for op, flows in inflow.items():
            self._builder.equal(f"enter_{self.name}_{self.labels[op]}", self.uses([op]), total(flows))

    def _make_times(self) -> None:
        graph = EventGraph(self.successors, lambda op: tuple(use.resource for use in self.operations[op].uses))
        events: dict[int, list[int]] = defaultdict(list)
        for op in self.windows:
            events[graph.start[op]].append(op)
        for ops in events.values():
            name = f"{self.name}_{self.labels[ops[0]]}"
            low, high = min(self.windows[op][0] for op in ops), max(self.windows[op][1] for op in ops)
            time = self._builder.variable(f"t_{name}", low, high, integer=False)
            early = late = time
            for op in ops:
                self.start[op] = time
                early = early.plus(self.uses([op]), low - self.windows[op][0])
                late = late.plus(self.uses([op]), high - self.windows[op][1])
            self._builder.at_least(f"earliest_{name}", early, low)
            self._builder.at_least(f"latest_{name}", ZERO.minus(late), -high)

    def ends(self, op: int) -> tuple[tuple[Sum, Sum], ...]:
        """Each time at which a used operation may end, and the condition for that. The exit has none."""
        times: dict[Sum, list[int]] = defaultdict(list)
        for successor in self.successors[op]:
            times[self.start[successor]].append(successor)
        if len(times) == 1:
            return ((next(iter(times)), ONE),)
        return tuple((self.start[after], self._step(op, after)) for after in self.successors[op])

    def _step(self, op: int, after: int) -> Sum:
        """At least 1 if `after` comes straight after `op`: both are used, and no successor between them is."""
        if (op, after) not in self._steps:
            name = f"{self.name}_{self.labels[op]}"
            step = self._steps[op, after] = self._builder.variable(f"next_{name}")
            between = total(self.uses([other]) for other in self.successors[op] if other < after)
            self._builder.at_least(f"step_{name}", step.plus(between), 1, [self.uses([op]), self.uses([after])])
        return self._steps[op, after]

    def _keep_durations(self) -> None:
        alike: dict[tuple[Sum, Sum, Sum], list[int]] = defaultdict(list)
        for op in self.windows:
            for end, condition in self.ends(op):
                alike[self.start[op], end, condition].append(op)
        for (start, end, condition), ops in alike.items():
            name, when = f"{self.name}_{self.labels[ops[0]]}", (self.uses(ops), condition)
            lasts = end.minus(start)
            least = {op: self.operations[op].min_duration for op in ops}
            self._at_least(f"least_{name}", lasts, least, when)
            limits = {op: self.operations[op].max_duration for op in ops}
            most = {op: -limit for op, limit in limits.items() if limit is not None}
            if most:
                self._at_least(f"most_{name}", ZERO.minus(lasts), most, (self.uses(most), condition))
            if at_once := [op for op in ops if not least[op]]:
                self.instants.append(Instant(start, end, (self.uses(at_once), condition)))

    def _at_least(self, name: str, expression: Sum, limits: dict[int, int], when: tuple[Sum, ...]) -> None:
        """One row for parallel operations, so that the smallest limit holds before one is chosen."""
        smallest = min(limits.values())
        for op, limit in limits.items():
            if limit > smallest:
                expression = expression.plus(self.uses([op]), smallest - limit)
        self._builder.at_least(name, expression, smallest, when)

    def times(self, operations: Iterable[int]) -> Iterator[tuple[Sum, Sum]]:
        """Each time at which an event may happen, and whether it does."""
        groups: dict[Sum, list[int]] = defaultdict(list)
        for op in operations:
            if op in self.windows:
                groups[self.start[op]].append(op)
        return ((time, self.uses(ops)) for time, ops in groups.items())
