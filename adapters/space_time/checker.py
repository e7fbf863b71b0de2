"""Judges a network, and paths through it. It shares no code with the engine."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, permutations

from cpmodels.core.schedule import Violation
from cpmodels.errors import InputError
from cpmodels.schema.faults import suggestion

from .network import Arc, Network, Node, Paths, Train, over_limit


def validate(network: Network) -> None:
    """Raise an InputError that lists every fault."""
    arcs = [arc for train in network.trains for arc in train.arcs]
    held = sum(hold.end - hold.start for arc in arcs for hold in arc.holds)
    if excess := over_limit(len(arcs), held):
        raise InputError(f"has {excess}; use a longer time step")
    faults, names, places = [], set(), set(network.places)
    for train in network.trains:
        if train.name in names:
            faults.append(f"train {train.name}: the name stands twice")
        names.add(train.name)
        for number, arc in enumerate(train.arcs):
            faults += [f"train {train.name}, arc {number}: {fault}" for fault in _arc_faults(network, places, arc)]
        faults += _cycle_faults(train)
    if faults:
        raise InputError(faults)


def _arc_faults(network: Network, places: set[str], arc: Arc) -> Iterator[str]:
    for node in filter(None, (arc.tail, arc.head)):
        if node.place not in places:
            yield f"unknown node {node}: there is no place {node.place!r}{suggestion(node.place, places)}"
        elif not 0 <= node.step <= network.horizon:
            yield f"unknown node {node}: steps run from 0 to the horizon, {network.horizon}"
    if arc.tail and arc.head and arc.head.step < arc.tail.step:
        yield f"goes back in time, from step {arc.tail.step} to {arc.head.step}"
    if not (arc.tail or arc.head):
        yield "goes from the source to the sink; make the train optional instead"
    if arc.lane is not None and not (arc.tail and arc.head):
        yield "an arc from the source or to the sink has no lane"
    for resource, start, end in arc.holds:
        if resource not in network.capacities:
            yield f"unknown resource {resource!r}{suggestion(resource, network.capacities)}"
        if end < start:
            yield f"the use of {resource} ends at step {end}, before it starts at {start}"


def _cycle_faults(train: Train) -> Iterator[str]:
    order = TopologicalSorter[Node]()
    for arc in train.arcs:
        if arc.tail and arc.head and arc.tail.step == arc.head.step:
            order.add(arc.head, arc.tail)
    try:
        order.prepare()
    except CycleError as error:
        yield f"train {train.name}: arcs form a cycle: {', '.join(map(str, error.args[1]))}"


def check(network: Network, paths: Paths) -> tuple[float, list[Violation]]:
    """Judge paths against a network.

    Args:
        network: The network that the paths are for.
        paths: By train name, the positions of its arcs from source to sink. A train that is absent, or has None, does
            not run.

    Returns:
        The objective, and every violation. Valid paths have none.
    """
    names = {train.name for train in network.trains}
    violations = [Violation("path", f"there is no train {name}") for name in paths if name not in names]
    costs, taken = [], {}
    for number, train in enumerate(network.trains):
        path = paths.get(train.name)
        if not path:
            costs.append(train.cancel_cost)
            fault = None if train.optional else "does not run"
        elif unknown := [arc for arc in path if not 0 <= arc < len(train.arcs)]:
            fault = f"has no arc {unknown[0]}"
        else:
            taken[number] = [train.arcs[arc] for arc in path]
            costs += [arc.cost for arc in taken[number]]
            fault = _break_in(taken[number])
        if fault:
            violations.append(Violation("path", f"{train.name} {fault}", (number,)))
    violations += [*_crowding(network, taken), *_overtaking(network, taken)]
    return network.objective(max([Fraction(), *costs]) if network.largest else sum(costs, Fraction())), violations


def _break_in(arcs: list[Arc]) -> str | None:
    if arcs[0].tail or arcs[-1].head:
        return "does not run from its source to its sink"
    gaps = (one for one, other in pairwise(arcs) if one.head is None or one.head != other.tail)
    return next((f"does not go on from {arc.head or 'its sink'}" for arc in gaps), None)


def _crowding(network: Network, taken: dict[int, list[Arc]]) -> Iterator[Violation]:
    holders: dict[tuple[str, int], set[int]] = defaultdict(set)
    passing = []
    for train, arcs in taken.items():
        for resource, start, end in (hold for arc in arcs for hold in arc.holds):
            if start == end:
                passing.append(((resource, start), train))
            for step in range(start, end):
                holders[resource, step].add(train)
    crowds = list(holders.items())
    crowds += [((r, step), holders[r, step - 1] & holders[r, step] | {train}) for (r, step), train in passing]
    for (resource, step), trains in crowds:
        if len(trains) > (room := network.capacities[resource]):
            names = ", ".join(network.trains[train].name for train in sorted(trains))
            message = f"{resource} has room for {room} at step {step}, and is used by {names}"
            yield Violation("capacity", message, tuple(sorted(trains)), resource, step * network.time_step)


def _overtaking(network: Network, taken: dict[int, list[Arc]]) -> Iterator[Violation]:
    lanes = defaultdict(list)
    for train, arcs in taken.items():
        for arc in arcs:
            if arc.lane is not None and arc.tail and arc.head:
                lanes[arc.lane].append((train, arc.tail.step, arc.head.step))
    for lane, runs in lanes.items():
        for (slow, enters, leaves), (fast, follows, ends) in permutations(runs, 2):
            if enters < follows and ends < leaves:
                message = f"{network.trains[fast].name} overtakes {network.trains[slow].name} in {lane} by step {ends}"
                yield Violation("overtaking", message, (slow, fast), lane, ends * network.time_step)
