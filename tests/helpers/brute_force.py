"""The optimum of a tiny problem, from trying every route and every order. It uses no code of the package."""

import math
from itertools import combinations, product

from cpmodels import CancelCost


def routes(train, op=0):
    successors = train.operations[op].successors
    return [(op, *rest) for successor in successors for rest in routes(train, successor)] if successors else [(op,)]


def optimum(problem):
    """The least values of the levels, or None. Costs must not fall with time."""
    options = [[*routes(train), ()] if train.optional else routes(train) for train in problem.trains]
    values = [value for chosen in product(*options) for value in _values_on_routes(problem, chosen)]
    return min(values, default=None)


def _values_on_routes(problem, chosen):
    # An arc (a, b, lag, strict) says that b is at least lag after a and, if strict, later in the list.
    arcs, uses, operations = [], [], {}
    for train, route in enumerate(chosen):
        for op, following in zip(route, (*route[1:], None), strict=False):
            step, end = (train, op), None if following is None else (train, following)
            operations[step] = operation = problem.trains[train].operations[op]
            uses += [(step, step if use.momentary else end, use) for use in operation.uses]
            if end:
                arcs.append((step, end, operation.min_duration, True))
                if operation.max_duration is not None:
                    arcs.append((end, step, -operation.max_duration, False))

    def step_of(event):
        return next(((event.train, op) for op in event.operations if (event.train, op) in operations), None)

    def link_arcs(link):
        before, after = step_of(link.before), step_of(link.after)
        return [(before, after, link.lag, False)] if before and after else []

    arcs += [arc for link in problem.links for arc in link_arcs(link)]
    decisions = [[link_arcs(choice.first), link_arcs(choice.second)] for choice in problem.choices]
    decisions += [[link_arcs(cost.link), []] for cost in problem.costs() if hasattr(cost, "link")]
    for one, other in combinations(uses, 2):
        if one[0][0] != other[0][0] and one[2].resource == other[2].resource:
            decisions.append([_lead(a, b) for a, b in ((one, other), (other, one)) if a[1]])

    def amount(cost, times):
        if isinstance(cost, CancelCost):
            return 0 if chosen[cost.train] else cost.price
        if hasattr(cost, "link"):
            return cost.price if any(times[b] < times[a] + lag for a, b, lag, _ in link_arcs(cost.link)) else 0
        late = times.get(step_of(cost.event), -math.inf) - cost.threshold
        return cost.slope * late + cost.step if late >= 0 else 0

    for times in _decide(operations, arcs, decisions):
        amounts = [[amount(cost, times) for cost in level.costs] for level in problem.levels]
        yield tuple(max([0, *a]) if level.largest else sum(a) for level, a in zip(problem.levels, amounts, strict=True))


def _lead(first, second):
    (start, end, use), (next_start, next_end, next_use) = first, second
    if use.direction is not None and use.direction == next_use.direction:
        return [(start, next_start, use.headway, True), (end, next_end, use.headway, True)]
    return [(end, next_start, use.release, True)]


def _decide(operations, arcs, decisions):
    times = _earliest({step: operation.earliest for step, operation in operations.items()}, [arc[:3] for arc in arcs])
    ranks = _earliest(dict.fromkeys(operations, 0), [(a, b, 1) for a, b, _, strict in arcs if strict])
    if times is None or ranks is None:
        return
    if any(operation.latest is not None and times[step] > operation.latest for step, operation in operations.items()):
        return
    if not decisions:
        yield times
        return
    for option in decisions[0]:
        yield from _decide(operations, arcs + option, decisions[1:])


def _earliest(times, arcs):
    for _ in range(len(times) + 1):
        changed = False
        for before, after, lag in arcs:
            if times[after] < times[before] + lag:
                times[after], changed = times[before] + lag, True
        if not changed:
            return times
    return None
