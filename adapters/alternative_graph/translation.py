"""A graph in the core vocabulary."""

from cpmodels.core.problem import Choice, Cost, Event, Level, Link, LinkCost, Operation, Problem, TimeCost, Train
from cpmodels.errors import UnsupportedError

from .graph import AlternativeGraph, Arc
from .paths import earliest, in_force, positive_cycle


def problem_of(graph: AlternativeGraph) -> Problem:
    certain = in_force(graph)
    heads = dict.fromkeys(certain, 0) if positive_cycle(certain) else earliest(certain, {graph.source: 0})
    at_sink = {arc for arc in graph.all_arcs() if graph.sink in (arc.tail, arc.head)}
    beyond = {
        "routes": bool(graph.routes),
        "ordered arcs": any(arc.ordered for arc in graph.all_arcs()),
        "a sink that the fixed arcs do not keep after the source": heads.get(graph.sink, -1) < 0,
        "a largest cost on top of a makespan": graph.largest and at_sink != {Arc(graph.source, graph.sink, 0)},
    }
    if any(beyond.values()):
        names = ", ".join(name for name, found in beyond.items() if found)
        raise UnsupportedError(f"a core problem cannot express {names}; solve the graph itself")
    events = {node: Event(number, (0,)) for number, node in enumerate(certain)}
    # Core times begin at zero, so the source waits if some node may have to come before it.
    zero = 0 if all(heads.get(node, -1) >= 0 for node in events) else 3 * graph.reach()
    trains = [Train((Operation((), zero, zero) if node == graph.source else Operation(),), node) for node in events]

    def link(arc: Arc) -> Link:
        return Link(events[arc.tail], events[arc.head], arc.weight, str(arc))

    costs: list[Cost] = [TimeCost(events[graph.sink], zero, 1)]
    costs += [LinkCost(link(arc), value) for arc, value in graph.connections if value]
    for node, due, weight, early_weight, price, since, _ in graph.due_dates:
        origin = events[since] if since else None
        costs.append(TimeCost(events[node], due if since else due + zero, weight, price, early_weight, origin))
    return Problem(
        tuple(trains),
        (Level(tuple(costs), graph.largest),),
        tuple(map(link, graph.required_arcs())),
        tuple(Choice(link(first), link(second)) for first, second in graph.alternatives),
    )
