"""What a schedule costs."""

from cpmodels.core.problem import CancelCost, Cost, Event, Link, LinkCost, Problem, TimeCost
from cpmodels.core.schedule import Schedule


def event_time(schedule: Schedule, event: Event) -> int | None:
    return schedule.time_of(event.train, event.operations)


def shortfall(schedule: Schedule, link: Link) -> int:
    """By how many seconds the link is broken."""
    before, after = event_time(schedule, link.before), event_time(schedule, link.after)
    return 0 if before is None or after is None else max(0, before + link.lag - after)


def amount(schedule: Schedule, cost: Cost) -> int:
    if isinstance(cost, CancelCost):
        return 0 if cost.train in schedule.routes else cost.price
    if isinstance(cost, LinkCost):
        return cost.price if shortfall(schedule, cost.link) else 0
    time = event_time(schedule, cost.event)
    origin = 0 if cost.since is None else event_time(schedule, cost.since)
    return 0 if time is None or origin is None else cost.at(time - origin)


def greatest_amount(cost: Cost, end: int) -> int:
    """The most that a cost can come to, if no time or lag is greater than `end`."""
    return max(cost.at(end), cost.at(-end)) if isinstance(cost, TimeCost) else cost.price


def evaluate(problem: Problem, schedule: Schedule) -> tuple[int, ...]:
    """The value of each level."""
    values = [level.combine([amount(schedule, cost) for cost in level.costs]) for level in problem.levels]
    for custom in problem.customs:
        if custom.level < len(values):
            values[custom.level] += custom.cost(schedule)
    return tuple(values)
