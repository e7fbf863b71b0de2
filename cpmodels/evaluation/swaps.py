"""Finds trains that change places within one instant, each taking the track that the next is just leaving."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import networkx as nx

from cpmodels.evaluation.conflicts import conflicts_on_one_track, near_pairs
from cpmodels.evaluation.occupation import Event, Occupation
from cpmodels.railway.network import Place, Section
from cpmodels.railway.runs import Runs
from cpmodels.schema.cells import KINDS

_Order = list[tuple[Event, Event]]
_MOST_ORDERS = 4096  # No more orders of one second's events are tried before they are taken for a swap.


class Swap(NamedTuple):
    """A cycle of events that each wait for the one before, because these occupations share their tracks."""

    cycle: list[Event]
    causes: list[Occupation]
    is_proven: bool


class _Sharing(NamedTuple):
    """Two occupations of one track, and what each order of them would need of one second's events."""

    pair: tuple[Occupation, Occupation]
    orders: list[_Order]


def _time(event: Event) -> int | None:
    return event[0].time(event[1])


def _order(first: Occupation, second: Occupation) -> _Order:
    if isinstance(first.place, Section) and first.same_way(second):
        needed = [(first.entry, second.entry), (first.exit, second.exit)]
        if first.place.row.blocks == 1:
            needed.append((first.exit, second.entry))
        if first.following and first.following.visit.place.routes.approach(first.passage.visit.station):
            del needed[1:]  # the routes that they lock keep them apart
    else:
        needed = [(first.exit, second.entry)]
    return [(before, after) for before, after in needed if _time(before) == _time(after)]


def swaps(runs: Runs, occupations: dict[Place, list[Occupation]]) -> Iterator[list[Event]]:
    """For each group of simultaneous events that have no possible order, a cycle of them."""
    return (swap.cycle for swap in find_swaps(runs, occupations))


def find_swaps(runs: Runs, occupations: dict[Place, list[Occupation]]) -> Iterator[Swap]:
    shared: dict[int | None, list[_Sharing]] = defaultdict(list)
    for queue in occupations.values():
        for first, second in near_pairs(queue):
            times = first.enters, first.leaves
            if (second.enters in times or second.leaves in times) and first.track == second.track:
                pairs = (first, second), (second, first)
                orders = [_order(*pair) for pair in pairs if not conflicts_on_one_track(*pair)]
                for time in {_time(before) for order in orders for before, _ in order}:
                    then = [[edge for edge in order if _time(edge[0]) == time] for order in orders]
                    shared[time].append(_Sharing((first, second), then))
    for time, sharings in shared.items():
        if len(sharings) > 1:
            trains = dict.fromkeys(occupation.train for sharing in sharings for occupation in sharing.pair)
            events = ([(p, kind) for p in runs[train] for kind in KINDS if p.time(kind) == time] for train in trains)
            yield from _swaps_within_a_second([edge for own in events for edge in pairwise(own)], sharings)


def _swaps_within_a_second(own: _Order, sharings: list[_Sharing]) -> Iterator[Swap]:
    """Every cycle lies within a strongly connected part of all the orders together, so each part is tried apart."""
    possible = nx.DiGraph(own + [edge for sharing in sharings for order in sharing.orders for edge in order])
    for part in (part for part in nx.strongly_connected_components(possible) if len(part) > 1):
        within = [
            _Sharing(pair, [[edge for edge in order if part.issuperset(edge)] for order in orders])
            for pair, orders in sharings
        ]
        within = sorted((sharing for sharing in within if all(sharing.orders)), key=lambda sharing: len(sharing.orders))
        fixed = [edge for edge in own if part.issuperset(edge)]
        usual = nx.DiGraph([*fixed, *chain(*(sharing.orders[0] for sharing in within))])
        if not nx.is_directed_acyclic_graph(usual) and not (has_order := _has_order(fixed, within)):
            cycle = nx.find_cycle(usual)
            causes = [occupation for sharing in within for occupation in sharing.pair]
            yield Swap([edge[0] for edge in cycle], causes, has_order is not None)


def _has_order(fixed: _Order, sharings: list[_Sharing]) -> bool | None:
    """Whether an order of each pair can be chosen so that there is no cycle. None if there are too many to try."""
    partial = [(0, fixed)]
    for _ in range(_MOST_ORDERS):
        if not partial:
            return False
        chosen, edges = partial.pop()
        if nx.is_directed_acyclic_graph(nx.DiGraph(edges)):
            if chosen == len(sharings):
                return True
            partial += [(chosen + 1, edges + order) for order in reversed(sharings[chosen].orders)]
    return None
