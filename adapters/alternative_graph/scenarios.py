"""A job on a scenario as a graph, and a solution back as a timetable."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations, product
from typing import NamedTuple

import networkx as nx

from cpmodels.core.problem import CancelCost, Cost, Echo, Link, LinkCost, TimeCost, Use
from cpmodels.errors import UnsupportedError
from cpmodels.railway.timetable import Timetable
from cpmodels.rules.case import Case
from cpmodels.rules.timetabling_case import TimetablingCase

from .graph import AlternativeGraph, Arc, Connection, DueDate, Node, Solution
from .layout import Layout, When

SOURCE, SINK = "start", "end"
MOST_PAIRS = 1_000_000
_Pair = tuple[Arc, Arc]


class _NodeUse(NamedTuple):
    layout: Layout
    enters: Node
    leaves: Node | None
    """`None` if the resource is held for good."""
    when: When
    use: Use


def _layouts(case: Case) -> list[Layout]:
    meanings = {train.number: train.meanings for train in case.lowered.trains.values()}
    layouts, seen = [], set[str]()
    for number, train in enumerate(case.problem.trains):
        label = case.problem.label(number)
        while label in seen:  # closures and later periods repeat a name
            label += "'"
        seen.add(label)
        layouts.append(Layout(train, label, meanings.get(number, [None] * len(train.operations))))
    return layouts


def timetable_of(case: Case, solution: Solution) -> Timetable:
    layouts, zero = _layouts(case), solution.times[SOURCE]
    return Timetable(
        call
        for train in case.lowered.trains.values()
        for call in train.calls({op: time - zero for op, time in layouts[train.number].route(solution).items()})
    )


def graph_of(case: Case) -> AlternativeGraph:
    problem, level = case.problem, case.problem.levels[0]
    if problem.customs:
        names = ", ".join(custom.name for custom in problem.customs)
        raise UnsupportedError(f"an alternative graph cannot express custom rules: {names}")
    layouts = _layouts(case)
    own = [arc for layout in layouts for arc in _train_arcs(layout)]
    own, pairs = _with_needed_order(own, _pairs_by_resource(layouts))
    fixed = [Arc(SOURCE, SINK, 0), *own, *(arc for link in problem.links for arc in _link_arcs(layouts, link))]
    fixed += [arc for echo in problem.echoes for arc in _echo_arcs(layouts, echo)]
    for choice in problem.choices:
        pairs += product(_link_arcs(layouts, choice.first), _link_arcs(layouts, choice.second))
    dues = [due for cost in level.costs for due in _due_dates(layouts, cost)]
    priced = [cost for cost in level.costs if isinstance(cost, LinkCost)]
    connections = [Connection(arc, cost.price) for cost in priced for arc in _link_arcs(layouts, cost.link)]
    graph = AlternativeGraph(
        SOURCE,
        SINK,
        _without_weaker(fixed),
        tuple(dict.fromkeys(pairs)),
        tuple(connections),
        due_dates=tuple(due for due in dues if due.weight + due.early_weight + due.price),
        routes=tuple(routes for layout in layouts for routes in layout.routes()),
        largest=level.largest,
        scale=case.lowered.scale,
        ceiling=float(case.ceiling) if isinstance(case, TimetablingCase) else None,
    )
    return _with_arcs_to_sink(graph)


def _with_arcs_to_sink(graph: AlternativeGraph) -> AlternativeGraph:
    """A largest unweighted lateness is the classic objective: an arc to the sink, as long as minus the due date."""
    dues = graph.due_dates
    if graph.connections or graph.ceiling is not None or (len(dues) > 1 and not graph.largest):
        return graph
    if any(due != DueDate(due.node, due.due, graph.scale, when=due.when) for due in dues):
        return graph
    arcs = tuple(Arc(due.node, SINK, -due.due, due.when) for due in dues)
    return replace(graph, fixed=graph.fixed + arcs, due_dates=(), largest=False, scale=1)


def _train_arcs(layout: Layout) -> Iterator[Arc]:
    operations = layout.train.operations
    parallel, earliest = defaultdict(list), dict[Node, int]()
    for op, start in enumerate(layout.starts):
        earliest[start] = min(operations[op].earliest, earliest.get(start, operations[op].earliest))
        parallel[start, layout.ends.get(op)].append(op)
    for (start, end), group in parallel.items():
        # What all the operations at a node ask holds before the route is chosen, so times propagate early.
        yield Arc(SOURCE, start, earliest[start])
        if end is not None and layout.certain(group):
            least = min(operations[op].min_duration for op in group)
            yield Arc(start, end, least, ordered=not least)
        for op in group:
            operation, when = operations[op], layout.when[op]
            yield Arc(SOURCE, start, operation.earliest, when)
            if operation.latest is not None:
                yield Arc(start, SOURCE, -operation.latest, when)
            if end is not None:
                yield Arc(start, end, operation.min_duration, when, ordered=not operation.min_duration)
                if operation.max_duration is not None:
                    yield Arc(end, start, -operation.max_duration, when)


def _without_weaker(arcs: list[Arc]) -> tuple[Arc, ...]:
    """Without repeats, and without conditional arcs that an unconditional one implies."""
    sure = {(arc.tail, arc.head, arc.weight, arc.ordered) for arc in arcs if not arc.conditional}
    return tuple(dict.fromkeys(arc for arc in arcs if not arc.conditional or (*arc[:3], arc.ordered) not in sure))


def _pairs_by_resource(layouts: list[Layout]) -> dict[str, list[_Pair]]:
    queues = defaultdict(list)
    for layout in layouts:
        for op, operation in enumerate(layout.train.operations):
            for use in operation.uses:
                leaves = layout.starts[op] if use.momentary else layout.ends.get(op)
                queues[use.resource].append(_NodeUse(layout, layout.starts[op], leaves, layout.when[op], use))
    if (count := sum(len(queue) * (len(queue) - 1) // 2 for queue in queues.values())) > MOST_PAIRS:
        raise UnsupportedError(
            f"the graph would have to order {count:,} pairs of operations, and the limit is {MOST_PAIRS:,}; "
            "export fewer trains"
        )
    return {
        resource: [pair for a, b in combinations(queue, 2) if a.layout is not b.layout for pair in _pairs(a, b)]
        for resource, queue in queues.items()
    }


def _pairs(one: _NodeUse, other: _NodeUse) -> Iterable[_Pair]:
    """Followers need two arcs for either order. Pairing each with both of the other order's rules out overtaking."""

    def ahead(first: _NodeUse, second: _NodeUse) -> list[Arc]:
        if first.leaves is None:  # nothing can come after it, so this arc cannot hold
            return [Arc(first.enters, first.enters, 1, one.when + other.when)]
        spans = [(first.leaves, second.enters, first.use.release)]
        if first.use.follows(second.use) and second.leaves is not None:
            spans = [(first.enters, second.enters, first.use.headway), (first.leaves, second.leaves, first.use.headway)]
        return [Arc(tail, head, weight, one.when + other.when, ordered=not weight) for tail, head, weight in spans]

    return product(ahead(one, other), ahead(other, one))


def _with_needed_order(own: list[Arc], pairs: dict[str, list[_Pair]]) -> tuple[list[Arc], list[_Pair]]:
    """Keep `ordered` only where trains could swap places within an instant, which takes two resources."""
    between = [(name, arc) for name, queue in pairs.items() for pair in queue for arc in pair if arc.ordered]
    instant = nx.DiGraph([(arc.tail, arc.head) for arc in (*own, *(arc for _, arc in between)) if arc.ordered])
    part = {node: n for n, nodes in enumerate(nx.strongly_connected_components(instant)) for node in nodes}
    resources = defaultdict(set)
    for name, arc in between:
        if part[arc.tail] == part[arc.head]:
            resources[part[arc.tail]].add(name)

    def mended(arc: Arc) -> Arc:
        if not arc.ordered or (part[arc.tail] == part[arc.head] and len(resources[part[arc.tail]]) > 1):
            return arc
        return arc._replace(ordered=False)

    return list(map(mended, own)), [(mended(a), mended(b)) for queue in pairs.values() for a, b in queue]


def _link_arcs(layouts: list[Layout], link: Link | Echo) -> Iterator[Arc]:
    before, after = (layouts[event.train].ways(event) for event in (link.before, link.after))
    for (tail, one), (head, other) in product(before, after):
        yield Arc(tail, head, link.lag, one + other)


def _echo_arcs(layouts: list[Layout], echo: Echo) -> Iterator[Arc]:
    for link in (echo, Echo(echo.after, echo.before, -echo.lag)):
        yield from _link_arcs(layouts, link)
        conditions = [when for _, when in layouts[link.after.train].ways(link.after)]
        if all(conditions):  # an arc that cannot hold keeps one event from happening without the other
            unless = tuple(step for when in conditions for step in when)
            for _, when in layouts[link.before.train].ways(link.before):
                yield Arc(SOURCE, SOURCE, 1, when, unless)


def _due_dates(layouts: list[Layout], cost: Cost) -> Iterator[DueDate]:
    if isinstance(cost, CancelCost) and layouts[cost.train].train.optional:
        yield DueDate(SOURCE, weight=0, price=cost.price, when=(layouts[cost.train].left_out,))
    elif isinstance(cost, TimeCost):
        origins = [(None, ())] if cost.since is None else layouts[cost.since.train].ways(cost.since)
        for (node, one), (since, other) in product(layouts[cost.event.train].ways(cost.event), origins):
            yield DueDate(node, cost.threshold, cost.slope, cost.early_slope, cost.step, since, one + other)
