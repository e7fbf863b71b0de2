"""A problem restated in DISPLIB's smaller vocabulary, wherever that changes no schedule and no cost."""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations

from cpmodels.core.problem import Cost, Level, Operation, Problem, TimeCost, Train, Use
from cpmodels.core.windows import Windows, horizon, own_windows

_Holder = tuple[int, Use, frozenset[str]]
"""A train, its use of a resource, and what it holds exclusively meanwhile."""


def converted(problem: Problem) -> Problem:
    """The first level alone. What has no exact equivalent stays as it is, for the writer to refuse."""
    holders: dict[str, dict[_Holder, None]] = defaultdict(dict)
    for number, train in enumerate(problem.trains):
        for operation in train.operations:
            blocks = frozenset(use.resource for use in operation.uses if use.direction is None and not use.momentary)
            for use in operation.uses:
                holders[use.resource][number, use, blocks] = None
    stand_ins = {key: uses for queue in holders.values() for key, uses in _exclusive_uses(list(queue)).items()}
    end = horizon(problem)
    windows = [own_windows(train, end) for train in problem.trains]
    trains = []
    for number, train in enumerate(problem.trains):
        operations = [
            replace(
                operation,
                max_duration=_greatest_duration(train, operation, windows[number].get(index)),
                uses=tuple(new for use in operation.uses for new in stand_ins.get((number, use), [use])),
            )
            for index, operation in enumerate(train.operations)
        ]
        trains.append(replace(train, operations=tuple(operations)))
    level = problem.levels[0]
    costs = tuple(_without_idle_earliness(cost, windows) for cost in level.costs)
    return replace(problem, trains=tuple(trains), levels=(Level(costs, level.largest and len(costs) > 1),))


def _exclusive_uses(holders: list[_Holder]) -> dict[tuple[int, Use], list[Use]]:
    """The exclusive uses that stand for those of one resource; none are named if it cannot be done, or need not be."""
    pairs = [(one, other) for one, other in combinations(holders, 2) if one[0] != other[0]]
    if any(use.momentary for _, use, _ in holders):
        return {} if pairs else {(train, use): [] for train, use, _ in holders}
    following = [(one, other) for one, other in pairs if one[1].follows(other[1])]
    if not following:
        return {(train, use): [Use(use.resource, use.release)] for train, use, _ in holders}
    if any(one[1].headway or other[1].headway or not one[2] & other[2] for one, other in following):
        return {}
    # A block keeps the followers in order already. Each pair of opposing trains gets a resource of its own.
    stand_ins: dict[tuple[int, Use], list[Use]] = {(train, use): [] for train, use, _ in holders}
    opposed = dict.fromkeys((one[:2], other[:2]) for one, other in pairs if not one[1].follows(other[1]))
    for number, pair in enumerate(opposed):
        for train, use in pair:
            stand_ins[train, use].append(Use(f"{use.resource}\tpair {number}", use.release))
    return stand_ins


def _greatest_duration(train: Train, operation: Operation, window: tuple[int, int] | None) -> int | None:
    """None if the windows imply it."""
    most, ends = operation.max_duration, [train.operations[successor].latest for successor in operation.successors]
    if most is None or window is None:
        return most
    return None if all(end is not None and end - window[0] <= most for end in ends) else most


def _without_idle_earliness(cost: Cost, windows: list[Windows]) -> Cost:
    if not isinstance(cost, TimeCost) or cost.since:
        return cost
    own = windows[cost.event.train]
    never_early = all(own[operation][0] >= cost.threshold for operation in cost.event.operations if operation in own)
    return replace(cost, early_slope=0) if never_early else cost
