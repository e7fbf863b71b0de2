"""Refuses graphs that are malformed, or too large for 64-bit arithmetic. Places count from 0, as in the file."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import islice

from cpmodels.core.validation import MAX_COST, MAX_TIME
from cpmodels.errors import InputError
from cpmodels.schema.faults import suggestion

from .graph import AlternativeGraph, Arc

_MOST_FAULTS = 200  # a suggestion takes a pass over all names


def validate(graph: AlternativeGraph) -> None:
    if faults := list(islice(_faults(graph), _MOST_FAULTS)):
        raise InputError(faults)
    weights = 1 + sum(due.weight + due.early_weight for due in graph.due_dates)
    prices = sum(due.price for due in graph.due_dates) + sum(value or 0 for _, value in graph.connections)
    if 8 * graph.reach() * weights + prices > MAX_COST:
        raise InputError(f"the weights are too large, for the objective could pass {MAX_COST}")


def caveats(graph: AlternativeGraph) -> Iterator[str]:
    """A node that only one arc names can bind nothing, so it is likely misspelt."""
    named = Counter(node for arc in graph.all_arcs() for node in (arc.tail, arc.head))
    meant = {graph.source, graph.sink, *graph.nodes, *(node for node in named if named[node] > 1)}
    meant.update(node for due in graph.due_dates for node in (due.node, due.since) if node)
    for place, arc in _placed_arcs(graph):
        for node in (arc.tail, arc.head):
            if node not in meant:
                yield f"{place}: no other arc names the node {node!r}{suggestion(node, meant)}"


def _placed_arcs(graph: AlternativeGraph) -> Iterator[tuple[str, Arc]]:
    yield from ((f"fixed[{n}]", arc) for n, arc in enumerate(graph.fixed))
    for n, pair in enumerate(graph.alternatives):
        yield from ((f"alternatives[{n}][{side}]", arc) for side, arc in enumerate(pair))
    yield from ((f"connections[{n}]", arc) for n, (arc, _) in enumerate(graph.connections))


def _unknown(place: str, kind: str, names: Iterable[str], known: Collection[str]) -> Iterator[str]:
    advice = '; a node is known if a fixed arc or the list "nodes" names it' if kind == "node" else ""
    for name in dict.fromkeys(names):
        if name not in known:
            yield f"{place}: unknown {kind} {name!r}{suggestion(name, known)}{advice}"


def _faults(graph: AlternativeGraph) -> Iterator[str]:
    nodes, steps = set(graph.all_nodes()), Counter(step for routes in graph.routes for step in routes)
    named = {node for arc in graph.all_arcs() for node in arc[:2]}
    for key, node in (("source", graph.source), ("sink", graph.sink)):
        if node not in named:
            yield f"{key}: no arc names the node {node!r}{suggestion(node, named)}"
    for place, arc in _placed_arcs(graph):
        yield from _unknown(place, "node", (arc.tail, arc.head), nodes)
        yield from _unknown(place, "step", arc.when + arc.unless, steps)
        if abs(arc.weight) > MAX_TIME:
            yield f"{place}: the weight {arc.weight} is too large (the limit is {MAX_TIME})"
    alternative = {arc for pair in graph.alternatives for arc in pair}
    preselected = set(graph.preselected)
    for key, arcs in (("preselected", graph.preselected), ("forbidden", graph.forbidden)):
        yield from (f"{key}[{n}]: {a} is in no alternative pair" for n, a in enumerate(arcs) if a not in alternative)
    yield from (f"forbidden[{n}]: {a} is preselected too" for n, a in enumerate(graph.forbidden) if a in preselected)
    for n, (arc, value) in enumerate(graph.connections):
        if (value or 0) < 0:
            yield f"connections[{n}]: the value {value} is negative"
        if arc.ordered:
            yield f"connections[{n}]: a connection cannot be ordered"
    for n, due in enumerate(graph.due_dates):
        yield from _unknown(f"due_dates[{n}]", "node", (due.node, due.since or due.node), nodes)
        yield from _unknown(f"due_dates[{n}]", "step", due.when, steps)
        if min(due.weight, due.early_weight, due.price) < 0:
            yield f"due_dates[{n}]: a weight or price is negative"
    for n, routes in enumerate(graph.routes):
        seen = set()
        for step, onward in routes.items():
            seen.add(step)
            if steps[step] > 1:
                yield f"routes[{n}]: the step {step!r} is in other routes too"
            yield from _unknown(f"routes[{n}], after {step!r}", "step", onward, routes)
            yield from (f"routes[{n}]: {step!r} leads back to {back!r}" for back in onward if back in seen)
    if graph.scale < 1:
        yield f"scale: must be at least 1, not {graph.scale}"
