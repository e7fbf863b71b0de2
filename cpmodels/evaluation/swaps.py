"""Finds trains that change places within one instant, each taking the track that the next is just leaving."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice, pairwise, product

import networkx as nx

from cpmodels.evaluation.conflicts import conflicts_on_one_track, near_pairs
from cpmodels.evaluation.occupation import Event, Occupation
from cpmodels.railway.network import Place, Section
from cpmodels.railway.runs import Runs
from cpmodels.schema.cells import KINDS

_Order = list[tuple[Event, Event]]
_MOST_ORDERS = 4096  # No more orders of one second's events are tried before they are taken for a swap.


def _time(event: Event) -> int | None:
    return event[0].time(event[1])


def _order(first: Occupation, second: Occupation) -> _Order:
    if isinstance(first.place, Section) and first.same_way(second):
        needed = [(first.entry, second.entry), (first.exit, second.exit)]
        if first.place.row.blocks == 1:
            needed.append((first.exit, second.entry))
    else:
        needed = [(first.exit, second.entry)]
    return [(before, after) for before, after in needed if _time(before) == _time(after)]


def swaps(runs: Runs, occupations: dict[Place, list[Occupation]]) -> Iterator[list[Event]]:
    """For each second whose events have no possible order, a cycle of them."""
    options: dict[int | None, list[list[_Order]]] = defaultdict(list)
    for queue in occupations.values():
        for first, second in near_pairs(queue):
            if first.track == second.track:
                pairs = (first, second), (second, first)
                orders = [_order(*pair) for pair in pairs if not conflicts_on_one_track(*pair)]
                for time in {_time(before) for order in orders for before, _ in order}:
                    options[time].append([[edge for edge in order if _time(edge[0]) == time] for order in orders])
    own: dict[int | None, _Order] = defaultdict(list)
    for run in runs.values() if options else ():
        for before, after in pairwise((passage, kind) for passage in run for kind in KINDS):
            if _time(before) == _time(after):
                own[_time(before)].append((before, after))
    for time, choices in options.items():
        if len(choices) > 1:
            graphs = (nx.DiGraph([*own[time], *chain(*chosen)]) for chosen in product(*choices))
            if not any(map(nx.is_directed_acyclic_graph, islice(graphs, _MOST_ORDERS))):
                graph = nx.DiGraph(own[time] + [edge for orders in choices for edge in orders[0]])
                yield [edge[0] for edge in nx.find_cycle(graph)]
