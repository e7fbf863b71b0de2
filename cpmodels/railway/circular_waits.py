"""Finds hard connections, turnarounds and orders that wait for each other in a circle."""

from collections.abc import Iterable
from itertools import pairwise, product

import networkx as nx

from cpmodels.railway.trips import Moment, Precedence
from cpmodels.schema.cells import KINDS
from cpmodels.schema.faults import Faults
from cpmodels.schema.tables import Row


def report_circular_waits(precedences: Iterable[tuple[Row, Precedence | None]], faults: Faults) -> None:
    # Another route may skip a station that a train only passes, and then the precedence lapses.
    hard = [(row, p) for row, p in precedences if p and p.value is None and all(map(_is_certain, (p.before, p.after)))]
    graph: nx.DiGraph[Moment] = nx.DiGraph()
    for trip in dict.fromkeys(moment.trip for _, p in hard for moment in (p.before, p.after)):
        for before, after in pairwise(Moment(trip, *event) for event in product(trip.planned, KINDS)):
            runs = before.kind == "departure" and all(s.least for leg in before.visit.legs for s in leg.speeds)
            graph.add_edge(before, after, takes_time=runs or (before.kind == "arrival" and before.visit.min_dwell))
    for row, precedence in sorted(hard, key=lambda item: item[1].lag):
        graph.add_edge(precedence.before, precedence.after, takes_time=precedence.lag, row=row, precedence=precedence)
    for moments in (moments for moments in nx.strongly_connected_components(graph) if len(moments) > 1):
        slow = [step for step in graph.edges if graph.edges[step]["takes_time"] and moments.issuperset(step)]
        for one, other in slow[:1]:
            steps = [graph.edges[step] for step in pairwise([one, *nx.shortest_path(graph, other, one)])]
            circle = [f"{step['precedence']} ({step['row'].source})" for step in steps if "precedence" in step]
            faults.messages.append(f"these wait for each other in a cycle, so cannot all hold: {'; '.join(circle)}")


def _is_certain(moment: Moment) -> bool:
    return moment.visit.stop or all(len(visit.legs) < 2 for visit in moment.trip.planned)
