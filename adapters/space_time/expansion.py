"""One train's operations, spread out over a grid as arcs."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations

from cpmodels.core.problem import Event, Operation, TimeCost, Use

from .grid import Grid
from .network import Arc, Hold, Node

_Memory = tuple[tuple[int, int], ...]
"""The steps of earlier events that a limit or a cost still refers to, by the event's number."""
_Holder = tuple[int, str | None]
_Holds = tuple[Hold, ...]
_DONE = "done, "


def _readable(resource: str) -> str:
    return "/".join(part.replace("/", "//") for part in resource.split("\t") if part)


class Resources:
    """Trains that may follow each other share no resource; each pair that may not gets one of its own."""

    def __init__(self, grid: Grid) -> None:
        holders: dict[str, dict[_Holder, None]] = defaultdict(dict)
        for number, train in enumerate(grid.problem.trains):
            for use in (use for op in train.operations for use in op.uses):
                holders[use.resource][number, use.direction] = None
        self.exclusive: dict[tuple[str, _Holder], list[str]] = defaultdict(list)
        self.followed: set[tuple[str, str | None]] = set()
        for count, (resource, users) in enumerate(holders.items()):
            pairs = [(a, b) for a, b in combinations(users, 2) if a[0] != b[0]]
            following = {(a, b) for a, b in pairs if a[1] is not None and a[1] == b[1]}
            self.followed |= {(resource, a[1]) for a, _ in following}
            name = f"{_readable(resource)} #{count}"
            groups = [pair for pair in pairs if pair not in following] if following else [tuple(users)]
            for index, group in enumerate(groups):
                for holder in group:
                    self.exclusive[resource, holder].append(f"{name}.{index}" if following else name)


class Expansion:
    """Each operation has two places. A travel arc leads from the first to the second, where waiting arcs may follow.

    Arcs that take no time lead on to the next operation, and bear its costs.
    """

    def __init__(self, grid: Grid, resources: Resources, number: int, labels: list[str], scale: int) -> None:
        self._grid, self._resources, self._number, self._labels, self._scale = grid, resources, number, labels, scale
        problem, step = grid.problem, grid.step
        self._operations = problem.trains[number].operations
        self._steps = {op: range(low // step, high // step + 1) for op, (low, high) in grid.windows[number].items()}
        entry = self._operations[0]
        self._first = [0] if entry.uses else [op for op in entry.successors if op in self._steps]
        self._costs = [c for c in problem.levels[0].costs if isinstance(c, TimeCost) and c.event.train == number]
        self._own_links = [link for link in problem.links if link.trains == (number,)]
        self._links = [(n, link) for n, link in enumerate(problem.links) if number in link.trains and link.trains[1:]]
        pairs = [(link.before, link.after) for link in self._own_links]
        pairs += [(cost.event, cost.since) for cost in self._costs if cost.since]
        self._needed_until: dict[Event, int] = {}
        for one, other in [*pairs, *(pair[::-1] for pair in pairs)]:
            self._needed_until[one] = max([self._needed_until.get(one, 0), *other.operations])
        self._reached: dict[int, set[tuple[int, _Memory]]] = defaultdict(set)  # the starts of each operation
        self._events = list(self._needed_until)
        self._end = max((high for windows in grid.windows for _, high in windows.values()), default=0) // step + 1
        opens = (low for windows in grid.windows for op, (low, _) in windows.items() if op)
        self._start = min(opens, default=0) // step

    def size(self) -> tuple[int, int]:
        """At most so many arcs, and steps held by them. It is worked out without building any."""
        arcs = held = 0
        for index, starts in self._steps.items():
            if index < min(self._first, default=0):
                continue
            op, copies = self._operations[index], 1
            for event, until in self._needed_until.items():
                if index < until and (widths := [len(self._steps.get(o, ())) for o in event.operations if o < index]):
                    copies *= 1 + sum(widths)
            ends = max(0, self._last_end(op) - starts.start - op.min_duration // self._grid.step + 1)
            lengths = 1 if self._waits(op) else len(self._ends(op, starts.start))
            onward = sum(len(self._steps.get(successor, ())) for successor in op.successors)
            leaving = len(starts) * (lengths + 1 if index in self._first else lengths)
            count = copies * (leaving + (ends if self._waits(op) else 0) + onward)
            span = (op.min_duration + sum(use.release + use.headway for use in op.uses)) // self._grid.step + lengths
            if not op.successors:
                span = self._end - starts.start
            names = sum(len(self._names(use)) + (2 if use.headway else 0) for use in op.uses)
            arcs, held = arcs + count, held + count * span * names
        for _, link in self._links:
            event = link.before if link.before.train == self._number else link.after
            entering = sum(op in event.operations for other in self._operations for op in (*other.successors,))
            widest = max((len(self._steps.get(op, ())) for op in event.operations), default=0)
            held += entering * widest * (self._end - self._start + abs(link.lag) // self._grid.step)
        return arcs, held

    def arcs(self) -> tuple[Arc, ...]:
        arcs: list[Arc] = []
        for index in self._first:
            for step in self._steps.get(index, ()):
                arcs += self._enter(None, (), index, step, ())
        for index in self._steps:
            op, done = self._operations[index], set[tuple[int, _Memory]]()
            for step, memory in sorted(self._reached[index]):
                tail = self._node(index, step, memory)
                if not op.successors:  # what it uses, it keeps for good
                    arcs.append(Arc(tail, None, Fraction(), self._during(op, step, self._end)))
                    continue
                for end in self._ends(op, step)[: 1 if self._waits(op) else None]:
                    head = self._node(index, end, memory, _DONE)
                    arcs.append(Arc(tail, head, Fraction(), self._during(op, step, end), self._lane(op)))
                    done.update((later, memory) for later in (self._ends(op, step) if self._waits(op) else [end]))
            for step, memory in sorted(done):
                tail = self._node(index, step, memory, _DONE)
                if self._waits(op) and (step + 1, memory) in done:
                    arcs.append(Arc(tail, tail._replace(step=step + 1), Fraction(), self._during(op, step, step + 1)))
                left = tuple(self._spacing(op, step, momentary=False))
                for successor in op.successors:
                    if step in self._steps.get(successor, ()):
                        arcs += self._enter(tail, left, successor, step, memory)
        alive: set[Node | None] = {None}
        kept = []
        for arc in reversed(arcs):
            if arc.head in alive:
                alive.add(arc.tail)
                kept.append(arc)
        return tuple(reversed(kept))

    def _node(self, index: int, step: int, memory: _Memory, stage: str = "") -> Node:
        since = "".join(f", event {event} at {time}" for event, time in memory)
        return Node(f"{index}: {stage}{self._labels[index]}{since}", step)

    def _last_end(self, op: Operation) -> int:
        return max((self._steps[after].stop for after in op.successors if after in self._steps), default=0) - 1

    def _ends(self, op: Operation, step: int) -> range:
        last = self._last_end(op)
        if op.max_duration is not None:
            last = min(last, step + op.max_duration // self._grid.step)
        return range(step + op.min_duration // self._grid.step, last + 1)

    def _lane(self, op: Operation) -> str | None:
        if any(use.direction is None and not use.momentary for use in op.uses):
            return None  # a block keeps the order
        return next((self._way(use) for use in op.uses if self._is_followed(use)), None)

    def _waits(self, op: Operation) -> bool:
        """Waiting arcs forget when the operation began, so the others get a travel arc for each duration."""
        return op.max_duration is None and self._lane(op) is None

    def _is_followed(self, use: Use) -> bool:
        return (use.resource, use.direction) in self._resources.followed

    def _way(self, use: Use) -> str:
        return f"{_readable(use.resource)} from {use.direction}"

    def _names(self, use: Use) -> list[str]:
        return self._resources.exclusive[use.resource, (self._number, use.direction)]

    def _during(self, op: Operation, start: int, end: int) -> _Holds:
        return tuple(Hold(name, start, end) for use in op.uses if not use.momentary for name in self._names(use))

    def _spacing(self, op: Operation, step: int, momentary: bool) -> Iterator[Hold]:
        for use in op.uses:
            if use.momentary == momentary and (use.release or momentary):
                yield from (Hold(name, step, step + use.release // self._grid.step) for name in self._names(use))
            if self._is_followed(use) and self._lane(op):
                name = f"{self._way(use)}, {'entry' if momentary else 'exit'}"
                yield Hold(name, step, step + use.headway // self._grid.step)

    def _link_holds(self, index: int, step: int) -> Iterator[Hold]:
        """One train holds a link's resource until its event and the lag are over, and the other from its event on."""
        for number, link in self._links:
            if link.before.train == self._number and index in link.before.operations:
                if (free := min(self._end, step + link.lag // self._grid.step)) > self._start:
                    yield Hold(f"link {number}", self._start, free)
            elif link.after.train == self._number and index in link.after.operations:
                yield Hold(f"link {number}", step, self._end)

    def _enter(self, tail: Node | None, holds: _Holds, index: int, step: int, memory: _Memory) -> Iterator[Arc]:
        seconds = self._grid.step
        memory += tuple((number, step) for number, event in enumerate(self._events) if index in event.operations)
        times = {self._events[number]: time * seconds for number, time in memory}
        for link in self._own_links:
            if link.before in times and link.after in times and times[link.after] < times[link.before] + link.lag:
                return
        amounts = []
        for cost in self._costs:
            if cost.since is None and index in cost.event.operations:
                amounts.append(cost.at(step * seconds))
            elif cost.since in times and cost.event in times and index in cost.event.operations + cost.since.operations:
                amounts.append(cost.at(times[cost.event] - times[cost.since]))
        memory = tuple(item for item in memory if index < self._needed_until[self._events[item[0]]])
        self._reached[index].add((step, memory))
        holds += (*self._spacing(self._operations[index], step, momentary=True), *self._link_holds(index, step))
        price = Fraction(self._grid.problem.levels[0].combine(amounts), self._scale)
        yield Arc(tail, self._node(index, step, memory), price, holds)


def operation_begun(node: Node) -> int | None:
    """The operation that begins at an expansion's node, if one does."""
    index, _, rest = node.place.partition(": ")
    return int(index) if index.isdecimal() and not rest.startswith(_DONE) else None
