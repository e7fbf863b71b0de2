"""Judges a solution against a graph. It shares no code with the engine."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from cpmodels.core.schedule import Violation

from .graph import AlternativeGraph, Arc, Solution


def check(graph: AlternativeGraph, solution: Solution) -> tuple[float | None, list[Violation]]:
    """Judge a solution against a graph.

    Args:
        graph: The graph that the solution is for.
        solution: The times, selection and steps to judge.

    Returns:
        The objective, or None if the solution is incomplete, and every violation. A valid solution has none.
    """
    if faults := list(_gaps(graph, solution)):
        return None, faults
    return graph.in_units(cost(graph, solution)), [*_route_faults(graph, solution), *_arc_faults(graph, solution)]


def shortfall(arc: Arc, solution: Solution) -> int:
    missing = solution.times[arc.tail] + arc.weight - solution.times[arc.head]
    return max(0, missing) if arc.applies(solution.steps) else 0


def broken_connections(graph: AlternativeGraph, solution: Solution) -> tuple[int, ...]:
    return tuple(n for n, (arc, _) in enumerate(graph.connections) if shortfall(arc, solution))


def due_costs(graph: AlternativeGraph, solution: Solution) -> list[int]:
    times = solution.times
    return [
        due.at(times[due.node] - times[due.since or graph.source]) if solution.steps.issuperset(due.when) else 0
        for due in graph.due_dates
    ]


def cost(graph: AlternativeGraph, solution: Solution) -> int:
    costs = due_costs(graph, solution) + [graph.connections[n].value or 0 for n in broken_connections(graph, solution)]
    length = solution.times[graph.sink] - solution.times[graph.source]
    return length + (max(costs, default=0) if graph.largest else sum(costs))


def _gaps(graph: AlternativeGraph, solution: Solution) -> Iterator[Violation]:
    nodes = set(graph.all_nodes())
    for node in sorted(nodes ^ set(solution.times)):
        yield Violation("times", f"{node!r} {'has no time' if node in nodes else 'is no node'}")
    if len(solution.selection) != len(graph.alternatives) or not set(solution.selection) <= {0, 1}:
        yield Violation("selection", f"needs a 0 or 1 for each of the {len(graph.alternatives)} pairs")


def _route_faults(graph: AlternativeGraph, solution: Solution) -> Iterator[Violation]:
    for step in sorted(solution.steps.difference(*graph.routes)):
        yield Violation("route", f"{step!r} is no step")
    for n, routes in enumerate(graph.routes):
        taken = [step for step in routes if step in solution.steps]
        allowed = [tuple(routes)[:1], *(routes[step] for step in taken)]
        if allowed[-1] or any(step not in options for step, options in zip(taken, allowed, strict=False)):
            yield Violation("route", f"the steps taken are no path through routes[{n}]")


def _arc_faults(graph: AlternativeGraph, solution: Solution) -> Iterator[Violation]:
    selected = [pair[side] for pair, side in zip(graph.alternatives, solution.selection, strict=True)]
    kept = [(n, arc) for n, (arc, value) in enumerate(graph.connections) if value is None]
    before: dict[str, list[str]] = {}
    for key, arcs in (
        ("fixed", enumerate(graph.fixed)),
        ("alternatives", enumerate(selected)),
        ("preselected", enumerate(graph.preselected)),
        ("connections", kept),
    ):
        for n, arc in arcs:
            if missing := shortfall(arc, solution):
                yield Violation("arc", f"{key}[{n}], {arc}, is missed by {missing}", time=solution.times[arc.head])
            if arc.ordered and arc.applies(solution.steps):
                before.setdefault(arc.head, []).append(arc.tail)
    forbidden = set(graph.forbidden)
    for n, arc in enumerate(selected):
        if arc in forbidden:
            yield Violation("forbidden", f"alternatives[{n}] selects {arc}")
    try:
        TopologicalSorter(before).prepare()
    except CycleError as error:
        yield Violation("order", f"ordered arcs form the cycle {' -> '.join(error.args[1])}")
