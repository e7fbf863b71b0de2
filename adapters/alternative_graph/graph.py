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
    """A least time between two nodes: `t[head] >= t[tail] + weight`.

    Attributes:
        tail: The node that the arc leaves.
        head: The node that it enters.
        weight: The least time from tail to head. A negative weight states a greatest time from head to tail.
        when: The arc is in force only if all these steps are taken.
        unless: It is in force only if none of these steps is taken.
        ordered: The ordered arcs in force may form no cycle, not even of length zero. That keeps trains from swapping
            places within an instant.
    """

    tail: Node
    head: Node
    weight: int
    when: tuple[str, ...] = ()
    unless: tuple[str, ...] = ()
    ordered: bool = False

    @property
    def conditional(self) -> bool:
        """Whether it binds only on some routes."""
        return bool(self.when or self.unless)

    def applies(self, steps: frozenset[str]) -> bool:
        """Whether it binds.

        Args:
            steps: The steps that are taken.
        """
        return steps.issuperset(self.when) and steps.isdisjoint(self.unless)

    def __str__(self) -> str:
        return f"{self.tail} -> {self.head} ({self.weight})"


class Connection(NamedTuple):
    """An arc that may be broken at a price.

    Attributes:
        arc: The arc that holds if the connection is kept.
        value: The price of breaking it. With None it must hold.
    """

    arc: Arc
    value: int | None = None


class DueDate(NamedTuple):
    """A cost on a node's time.

    Attributes:
        node: The node whose time counts.
        due: The time from which the node is late.
        weight: The cost of each unit of time after `due`.
        early_weight: The cost of each unit of time before `due`.
        price: A fixed cost, paid if the time is `due` or later.
        since: The node from which the time is measured; by default the source.
        when: The cost counts only if all these steps are taken.
    """

    node: Node
    due: int = 0
    weight: int = 1
    early_weight: int = 0
    price: int = 0
    since: Node | None = None
    when: tuple[str, ...] = ()

    def at(self, time: int) -> int:
        """What it costs at one time.

        Args:
            time: The node's time, counted from `since`.
        """
        late = time - self.due
        return self.price + self.weight * late if late >= 0 else -self.early_weight * late


@dataclass(frozen=True)
class AlternativeGraph:
    """Nodes that need times, arcs that must hold, and pairs of arcs of which one must.

    The objective to minimise is `t[sink] - t[source]`, plus the costs of due dates and broken connections.

    Attributes:
        source: The node at time 0.
        sink: The node whose time is the makespan.
        fixed: The arcs that must hold.
        alternatives: The pairs of arcs. A solution selects one arc of each.
        connections: The arcs that may be broken at a price.
        preselected: Alternative arcs that must hold.
        forbidden: Alternative arcs that may not be selected.
        due_dates: The costs on the times of nodes.
        routes: For each train with a choice, its steps, each with the steps that may follow it. A route leads from the
            first step to one that has none.
        nodes: The nodes that no fixed arc names.
        largest: Whether only the largest of the costs counts, rather than their sum.
        scale: The objective is reported divided by this.
        ceiling: If given, the objective is reported as a profit: this less the scaled cost.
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
    largest: bool = False
    scale: int = 1
    ceiling: float | None = None

    def all_nodes(self) -> list[Node]:
        """Every node, once."""
        ends = (node for arc in self.fixed for node in arc[:2])
        return list(dict.fromkeys(map(str, (self.source, self.sink, *self.nodes, *ends))))

    def all_arcs(self) -> Iterator[Arc]:
        """The fixed arcs, and those of pairs and connections."""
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
        """The objective as it is reported, after `scale` and `ceiling`.

        Args:
            value: The graph's own whole objective.
        """
        return tidy(value / self.scale if self.ceiling is None else self.ceiling - value / self.scale)


@dataclass(frozen=True)
class Solution:
    """Times and choices for a graph.

    Attributes:
        times: The time of each node.
        selection: For each alternative pair, 0 if its first arc is selected and 1 if its second is.
        steps: The steps taken, if the graph has routes.
    """

    times: Mapping[Node, int]
    selection: tuple[int, ...]
    steps: frozenset[str] = frozenset()


@dataclass(frozen=True)
class GraphAnswer:
    """A checked solution, if one was found, and what is proven.

    Attributes:
        status: `optimal`, `feasible`, `infeasible` or `unknown`. The first and third are proven.
        objective: The value of the solution, or None if there is none.
        bound: A value that no solution can beat, if one is known.
        seconds: How long the solve took.
        solution: The times and the selection, with the source at time 0, or None.
        critical_path: The nodes along arcs without slack from the source to the sink, or to the dearest due date if
            that costs more.
        broken_connections: The positions in `connections` of those that the solution breaks.
        positive_cycle: For an infeasible graph, arcs that must all hold but form a cycle of positive length.
        clash: For an infeasible graph without such a cycle, an infeasible subset: the places, such as `("alternatives",
            3)`, of statements that cannot hold together.
        history: The best value and the bound, as they changed over the solve.
        interrupted: Whether the solve was stopped before its end.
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
