"""Longest paths, on networkx."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import networkx as nx

from cpmodels.errors import InputError

from .checker import cost, due_costs, shortfall
from .graph import AlternativeGraph, Arc, Node, Solution

_ROOT = 0  # no node, for those are text


def network(arcs: Iterable[Arc], nodes: Iterable[Node] = ()) -> "nx.DiGraph[Node]":
    """Of parallel arcs it keeps the longest. `cost` is the weight negated, since networkx seeks shortest paths."""
    result: nx.DiGraph[Node] = nx.DiGraph()
    result.add_nodes_from(nodes)
    for arc in sorted(arcs, key=lambda arc: arc.weight):
        result.add_edge(arc.tail, arc.head, weight=arc.weight, cost=-arc.weight, arc=arc)
    return result


def in_force(graph: AlternativeGraph, solution: Solution | None = None) -> "nx.DiGraph[Node]":
    """The arcs that must hold, each with its `weight`; with a solution, its selected arcs and kept connections too."""
    arcs = graph.required_arcs()
    if solution is None:
        return network((arc for arc in arcs if not arc.conditional), graph.all_nodes())
    arcs += [pair[side] for pair, side in zip(graph.alternatives, solution.selection, strict=True)]
    arcs += [arc for arc, _ in graph.connections if not shortfall(arc, solution)]
    return network((arc for arc in arcs if arc.applies(solution.steps)), graph.all_nodes())


def _listed(arcs: "nx.DiGraph[Node]") -> list[Arc]:
    return [data["arc"] for _, _, data in arcs.edges(data=True)]


def _rooted(arcs: "nx.DiGraph[Node]", starts: Mapping[Node, int]) -> "nx.DiGraph[Node | int]":
    rooted: nx.DiGraph[Node | int] = nx.DiGraph()
    rooted.add_node(_ROOT)
    rooted.add_edges_from(arcs.edges(data=True))
    rooted.add_weighted_edges_from(((_ROOT, node, -time) for node, time in starts.items()), weight="cost")
    return rooted


def earliest(arcs: "nx.DiGraph[Node]", starts: Mapping[Node, int]) -> dict[Node, int]:
    """The least time of each node that the starts lead to."""
    lengths = nx.single_source_bellman_ford_path_length(_rooted(arcs, starts), _ROOT, weight="cost")
    return {node: -int(length) for node, length in lengths.items() if isinstance(node, str)}


def positive_cycle(arcs: "nx.DiGraph[Node]") -> tuple[Arc, ...]:
    for arc in _listed(arcs):
        if arc.tail == arc.head and arc.weight > 0:
            return (arc,)
    rooted = _rooted(arcs, dict.fromkeys(arcs, 0))
    if not nx.negative_edge_cycle(rooted, weight="cost"):
        return ()
    # networkx's own find_negative_cycle can return a cycle of length zero instead, or fail, where those exist.
    times, reason = dict.fromkeys(arcs, 0), dict[Node, Arc]()
    while True:
        for arc in _listed(arcs):
            if times[arc.tail] + arc.weight > times[arc.head]:
                times[arc.head], reason[arc.head] = times[arc.tail] + arc.weight, arc
        if not nx.is_directed_acyclic_graph(reasons := network(reason.values())):
            return tuple(reason[edge[1]] for edge in nx.find_cycle(reasons))


def settled(graph: AlternativeGraph, solution: Solution) -> Solution:
    """The same selection at its earliest times, unless those cost more.

    A node that the source does not lead to has no earliest time. It gets 0, or less if it would hold another up.
    """
    arcs = in_force(graph, solution)
    reached = earliest(arcs, {graph.source: 0})
    if graph.sink not in reached:
        raise InputError(
            f"the objective has no least value: under some valid selection, no path leads from the source "
            f"{graph.source!r} to the sink {graph.sink!r}"
        )
    if len(reached) < len(arcs):
        negated_latest = earliest(arcs.reverse(), {node: -time for node, time in reached.items()})
        reached = earliest(arcs, {node: min(0, -negated_latest.get(node, 0)) for node in arcs} | reached)
    early = replace(solution, times={node: reached[node] for node in arcs})
    return early if cost(graph, early) <= cost(graph, solution) else solution


def critical_path(graph: AlternativeGraph, solution: Solution) -> tuple[Node, ...]:
    """Arcs without slack from the source to the sink, or to the dearest due date if that costs more."""
    times, arcs = solution.times, in_force(graph, solution)
    tight = network((arc for arc in _listed(arcs) if times[arc.tail] + arc.weight == times[arc.head]), arcs)
    paths = nx.single_source_shortest_path(tight, graph.source)
    ends = [(times[graph.sink] - times[graph.source], graph.sink)]
    ends += zip(due_costs(graph, solution), (due.node for due in graph.due_dates), strict=True)
    _, end = max((end for end in ends if end[1] in paths), key=lambda end: end[0], default=(0, None))
    return () if end is None else tuple(paths[end])
