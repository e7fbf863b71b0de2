"""Which trains make each other dear in a schedule, and parts of the trains that keep most of that inside them."""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Set
from itertools import pairwise
from random import Random

from cpmodels.core.problem import Problem
from cpmodels.core.queues import Routes, encounters, queues
from cpmodels.cpsat.parameters import PARTS
from cpmodels.cpsat.scope import Reference

Ties = dict[int, dict[int, tuple[float, float]]]
"""For two trains or parts: the cost that is put down to their meeting, and how much harder that makes a proof."""


def ties(reference: Reference, excess: Mapping[int, int]) -> Ties:
    """A train's `excess` over its cost alone is put down to those that it waits for, or would hurt if it did not."""
    problem, routes = reference.problem, reference.routes
    waits = _waits(reference)
    rate = sum(excess.values()) / max(1, sum(waits.values()))
    weights = defaultdict[tuple[int, int], float](float, {pair: rate * seconds for pair, seconds in waits.items()})
    hurt = _hurt(problem, routes, {train: _unhindered(problem, train, routes[train]) for train in excess})
    near: dict[int, set[int]] = defaultdict(set)
    for first, second in encounters(reference.queues, PARTS.near_s):
        near[first.train].add(second.train)
        near[second.train].add(first.train)
    for rivals, share in ((hurt, 1.0), (near, PARTS.near_share)):
        for train, amount in excess.items():
            for rival in rivals[train]:
                weights[train, rival] += share * amount / len(rivals[train])
    found: Ties = defaultdict(dict)
    for one, other in sorted(weights):
        meet = (one, other) in waits or (other, one) in waits or other in hurt[one] or one in hurt[other]
        weight = weights[one, other] + weights.get((other, one), 0)
        found[one][other] = found[other][one] = weight, 1 if meet else PARTS.near_share
    return found


def _waits(reference: Reference) -> dict[tuple[int, int], int]:
    """The seconds that one train waits directly behind another, or for a link from it."""
    problem, routes = reference.problem, reference.routes
    causes = {follower: leader for (leader, _), follower in reference.tight_pairs}
    for link in (link for link in problem.all_links() if len(link.trains) > 1):
        before = reference.schedule.time_of(link.before.train, link.before.operations)
        for op in link.after.operations if before is not None else ():
            if routes.get(link.after.train, {}).get(op, -1) - link.lag == before:
                causes[link.after.train, op] = link.before.train
    waits: dict[tuple[int, int], int] = defaultdict(int)
    for train, route in routes.items():
        operations, lost = problem.trains[train].operations, 0
        for (previous, since), (op, time) in pairwise(route.items()):
            lost += time - max(operations[op].earliest, since + operations[previous].min_duration)
            if (train, op) in causes:
                waits[train, causes[train, op]] += lost + 1
                lost = 0
    return waits


def _unhindered(problem: Problem, train: int, route: Mapping[int, int]) -> dict[int, int]:
    starts, time = {}, 0
    for op in route:
        operation = problem.trains[train].operations[op]
        starts[op] = time = max(time, operation.earliest)
        time += operation.min_duration
    return starts


def _hurt(problem: Problem, routes: Routes, unhindered: Routes) -> dict[int, set[int]]:
    """For each train, those that its unhindered run would be in the way of."""
    count, hurt = len(problem.trains), defaultdict[int, set[int]](set)
    both = {**routes, **{count + train: route for train, route in unhindered.items()}}
    for first, second in encounters(queues(Problem(problem.trains * 2), both)):
        rival, copy = sorted((first.train, second.train))
        if rival < count <= copy != count + rival and first.room_for(second) < 0:
            hurt[copy - count].add(rival)
    return hurt


def partition(found: Ties, hardness: float, random: Random) -> list[frozenset[int]]:
    """Disjoint parts that are no harder than this, and keep much of the weight inside them."""
    tries = min(len(found), PARTS.ties_to_try // max(1, sum(map(len, found.values())))) + 1
    candidates = (_improved(found, _merged(found, hardness, random), hardness) for _ in range(tries))
    best = max(candidates, key=lambda own: sum(tie_to(found, train, part)[0] for part in own for train in part))
    return [frozenset(part) for part in best if len(part) > 1]


def hardness_of(found: Ties, part: Set[int]) -> float:
    return sum(tie_to(found, train, part)[1] for train in part) / 2


def tie_to(found: Ties, train: int, part: Set[int]) -> tuple[float, float]:
    inside = [tie for rival, tie in found.get(train, {}).items() if rival in part]
    return sum(weight for weight, _ in inside), sum(hardness for _, hardness in inside)


def _merged(found: Ties, most: float, random: Random) -> list[set[int]]:
    """Joins the two parts that gain most for what it makes harder, while any can be joined."""
    parts, hardness = {train: {train} for train in found}, dict.fromkeys(found, 0.0)
    between = {train: dict(own) for train, own in found.items()}

    def entry(one: int, other: int) -> tuple[float, int, int, tuple[float, float]]:
        weight, harder = tie = between[one][other]
        return -weight / harder**PARTS.hardness_power * random.uniform(*PARTS.noise), one, other, tie

    heap = sorted(entry(one, other) for one in found for other in found[one] if one < other)
    while heap:
        _, one, other, tie = heapq.heappop(heap)
        if between.get(one, {}).get(other) == tie and (joined := hardness[one] + hardness[other] + tie[1]) <= most:
            parts[one] |= parts.pop(other)
            hardness[one] = joined
            for third, (weight, harder) in between.pop(other).items():
                del between[third][other]
                if third != one:
                    known = between[one].get(third, (0, 0))
                    between[one][third] = between[third][one] = known[0] + weight, known[1] + harder
                    heapq.heappush(heap, entry(one, third))
    return list(parts.values())


def _improved(found: Ties, parts: list[set[int]], most: float) -> list[set[int]]:
    """Moves single trains to the part that they are most tied to, where there is room."""
    home = {train: number for number, part in enumerate(parts) for train in part}
    hardness = [hardness_of(found, part) for part in parts]
    for train in [*found, *found]:
        offers = {own: tie_to(found, train, parts[own]) for own in {home[train], *(home[t] for t in found[train])}}
        old = home[train]
        new = max((n for n in offers if n == old or hardness[n] + offers[n][1] <= most), key=offers.__getitem__)
        parts[old].remove(train)
        parts[new].add(train)
        home[train], hardness[old] = new, hardness[old] - offers[old][1]
        hardness[new] += offers[new][1]
    return parts
