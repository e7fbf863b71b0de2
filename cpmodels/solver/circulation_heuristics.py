"""Circulations to start from, and the trains to free around one, for days too large for the whole circulation model."""

import random
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise

from cpmodels.evaluation.circulation import changes_to_the_past
from cpmodels.evaluation.situation import Situation
from cpmodels.railway.fleet import Circulation, Fleet, Stop
from cpmodels.railway.network import all_closed
from cpmodels.solver.parameters import CIRCULATION


def turned_before_closures(situation: Situation) -> Iterator[Circulation]:
    """As in a contingency plan, a train that would wait long at a closure turns at the last station where it can."""
    fleet, in_force, left = situation.railway.fleet, situation.railway.circulation, situation.legs_left
    waits = dict(_waits(fleet, left))
    past = frozenset(pair for pair in in_force.reassigned if pair[0].step < left.get(pair[0].train, 0))
    for patience in CIRCULATION.patience_s:
        legs = (leg for stretch, wait in waits.items() if wait > patience for leg in stretch)
        circulation = fleet.settled(in_force.unrun.union(legs), kept=past)
        worked = all(part.start in fleet.excused for part in fleet.without_unit(circulation))
        if worked and not any(changes_to_the_past(in_force, circulation, left)):
            yield circulation


def _waits(fleet: Fleet, left: Mapping[str, int]) -> Iterator[tuple[tuple[Stop, ...], int]]:
    """The stretches that could be cut, with how long a train on time would wait for a closure in them."""
    for name in filter(fleet.may_cancel, fleet.trips):
        for first, last in pairwise(step for step in fleet.boundaries(name) if step >= left.get(name, 0)):
            legs, wait = tuple(Stop(name, step) for step in range(first, last)), 0
            for visit in map(fleet.visit, legs):
                leg, leaves = visit.legs[0], visit.departure or 0
                place = leg.target.place
                for start, end in [*all_closed(leg.section, leg.tracks), *all_closed(place, place.tracks)]:
                    if (leg.target.arrival or 0) > start:
                        wait = max(wait, end - leaves)
            yield legs, wait


def neighbourhood(
    fleet: Fleet, changeable: Collection[str], costs: Mapping[str, float], size: int, draw: random.Random
) -> list[str]:
    """A train that costs much, those that run at about its time, and the next trains of their units."""
    names = sorted(changeable)
    (pivot,) = draw.choices(names, [costs.get(name, 0) + 1 for name in names])
    moment = draw.uniform(*fleet.span(pivot))

    def distance(name: str) -> float:
        own = abs(sum(fleet.span(name)) / 2 - moment) * draw.uniform(*CIRCULATION.jitter)
        return own if costs.get(name) else own * CIRCULATION.costless_distance

    chosen = {pivot, *sorted(names, key=distance)[:size]}
    chosen |= {fleet.after[name].to_train for name in chosen if costs.get(name) and name in fleet.after}
    return [name for name in names if name in chosen]


def bystanders(fleet: Fleet, flexible: Collection[str], costs: Mapping[str, float]) -> set[str]:
    """The trains that a change to the flexible ones may touch."""
    begins = min(fleet.span(name)[0] for name in flexible)
    ends = max(fleet.span(name)[1] for name in flexible) + CIRCULATION.aftermath_s
    during = {name for name in fleet.trips if fleet.span(name)[0] <= ends and fleet.span(name)[1] >= begins}
    return during | {name for name, cost in costs.items() if cost}
