"""The alternative graph of Mascis and Pacciarelli, with the extensions that a railway needs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from cpmodels.core.result import Progress, Status
from cpmodels.evaluation.objectives import tidy

Node = str
Routes = Mapping[str, tuple[str, ...]]
"""One train's steps, each with the steps that may follow it. A route leads from the first to one that has none."""


class Arc(NamedTuple):
    """`t[head] >= t[tail] + weight`, if every step of `when` is taken and none of `unless`.

    The `ordered` arcs in force may form no cycle, not even of length zero.
    """

    tail: Node
    head: Node
    weight: int
    when: tuple[str, ...] = ()
    unless: tuple[str, ...] = ()
    ordered: bool = False

    @property
    def conditional(self) -> bool:
        return bool(self.when or self.unless)

    def applies(self, steps: frozenset[str]) -> bool:
        return steps.issuperset(self.when) and steps.isdisjoint(self.unless)

    def __str__(self) -> str:
        return f"{self.tail} -> {self.head} ({self.weight})"


class Connection(NamedTuple):
    """An arc that may be broken at the price of its `value`. With none it must hold."""

    arc: Arc
    value: int | None = None


class DueDate(NamedTuple):
    """A cost on a node's time `since` another, by default the source, if every step of `when` is taken.

    From `due` on it is `price` plus `weight` per unit of time; before it, `early_weight` per unit.
    """

    node: Node
    due: int = 0
    weight: int = 1
    early_weight: int = 0
    price: int = 0
    since: Node | None = None
    when: tuple[str, ...] = ()

    def at(self, time: int) -> int:
        late = time - self.due
        return self.price + self.weight * late if late >= 0 else -self.early_weight * late


@dataclass(frozen=True)
class AlternativeGraph:
    """Minimise `t[sink] - t[source]`, plus the sum or the `largest` of the costs of due dates and broken connections.

    The objective is reported divided by `scale`, and taken from `ceiling` if there is one.
    """

    source: Node
    sink: Node
    fixed: tuple[Arc, ...] = ()
    alternatives: tuple[tuple[Arc, Arc], ...] = ()
    connections: tuple[Connection, ...] = ()
    preselected: tuple[Arc, ...] = ()
    forbidden: tuple[Arc, ...] = ()
    due_dates: tuple[DueDate, ...] = ()
    routes: tuple[Routes, ...] = ()
    nodes: tuple[Node, ...] = ()
    """Those that no fixed arc names."""
    largest: bool = False
    scale: int = 1
    ceiling: float | None = None

    def all_nodes(self) -> list[Node]:
        ends = (node for arc in self.fixed for node in arc[:2])
        return list(dict.fromkeys(map(str, (self.source, self.sink, *self.nodes, *ends))))

    def all_arcs(self) -> Iterator[Arc]:
        yield from self.fixed
        yield from (arc for pair in self.alternatives for arc in pair)
        yield from (connection.arc for connection in self.connections)

    def required_arcs(self) -> list[Arc]:
        """Those that no selection can avoid."""
        forbidden = set(self.forbidden)
        left = [one for pair in self.alternatives for one, other in (pair, pair[::-1]) if other in forbidden]
        return [*self.fixed, *(arc for arc, value in self.connections if value is None), *self.preselected, *left]

    def reach(self) -> int:
        """No path that visits each node once, along arcs and due dates or against them, is longer."""
        longest: dict[Node, int] = {}
        spans = [(arc.tail, arc.head, abs(arc.weight)) for arc in (*self.all_arcs(), *self.preselected)]
        spans += [(due.since or self.source, due.node, abs(due.due) + 1) for due in self.due_dates]
        for one, other, span in spans:
            for node in (one, other):
                longest[node] = max(longest.get(node, 0), span)
        return sum(longest.values())

    def in_units(self, value: int) -> float:
        return tidy(value / self.scale if self.ceiling is None else self.ceiling - value / self.scale)


@dataclass(frozen=True)
class Solution:
    """A time for each node, the chosen arc of each pair (0 or 1), and the steps taken if the graph has routes."""

    times: Mapping[Node, int]
    selection: tuple[int, ...]
    steps: frozenset[str] = frozenset()


@dataclass(frozen=True)
class GraphAnswer:
    """A checked solution, if one was found, and what is proven. The source is at time 0.

    An infeasible graph has a `positive_cycle` of arcs that must all hold, or else a `clash`: the places, such as
    `("alternatives", 3)`, of statements that cannot hold together.
    """

    status: Status
    objective: float | None
    bound: float | None
    seconds: float
    solution: Solution | None = field(default=None, repr=False)
    critical_path: tuple[Node, ...] = ()
    broken_connections: tuple[int, ...] = ()
    positive_cycle: tuple[Arc, ...] = ()
    clash: tuple[tuple[str, int], ...] = ()
    history: tuple[Progress, ...] = field(default=(), repr=False)
    interrupted: bool = field(default=False, repr=False)
