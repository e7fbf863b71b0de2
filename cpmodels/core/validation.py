"""Refuses problems that are malformed, or too large for 64-bit arithmetic."""

from collections.abc import Iterator

from cpmodels.core.objective import greatest_amount
from cpmodels.core.problem import CancelCost, Event, Operation, Problem, TimeCost, Train
from cpmodels.core.windows import horizon
from cpmodels.errors import InputError

MAX_TIME = 10**10
MAX_HORIZON = 10**11
MAX_COST = 2**50


def validate(problem: Problem) -> None:
    """Raise an InputError that lists every fault."""
    faults = [f"{problem.label(n)}{fault}" for n, train in enumerate(problem.trains) for fault in _train_faults(train)]
    faults += _reference_faults(problem)
    if not faults:
        faults += _size_faults(problem)
    if faults:
        raise InputError(faults)


def _train_faults(train: Train) -> Iterator[str]:
    count = len(train.operations)
    if not count:
        yield ": has no operations"
    reached = {0}.union(*(operation.successors for operation in train.operations))
    for index, operation in enumerate(train.operations):
        for fault in _operation_faults(operation, index, count):
            yield f", operation {index}: {fault}"
        if index not in reached:
            yield f", operation {index}: is no operation's successor, and only the first may be an entry"


def _operation_faults(operation: Operation, index: int, count: int) -> Iterator[str]:
    for successor in operation.successors:
        if not 0 <= successor < count:
            yield f"successor {successor} is out of range (the train has {count} operations)"
        elif successor <= index:
            yield f"successor {successor} makes a cycle or breaks the topological order"
    if not operation.successors and index < count - 1:
        yield "has no successor, and only the last operation may be an exit"
    seconds = [
        ("earliest start", operation.earliest),
        ("latest start", operation.latest),
        ("least duration", operation.min_duration),
        ("greatest duration", operation.max_duration),
    ]
    for use in operation.uses:
        seconds += [("release time", use.release), ("headway", use.headway)]
        if use.direction is not None and (use.momentary or not operation.successors):
            yield f"a use of {use.resource} with a direction can be neither momentary nor on the exit"
    if len(operation.uses) > 1:
        kinds = {(use.resource, use.direction, use.momentary) for use in operation.uses}
        if len(kinds) > len({use.resource for use in operation.uses}):
            yield "holds one resource in two different ways"
    for name, value in seconds:
        if value and not 0 <= value <= MAX_TIME:
            yield f"{name} {value} is {'negative' if value < 0 else f'too large (the limit is {MAX_TIME})'}"


def _event_faults(problem: Problem, event: Event) -> Iterator[str]:
    if not 0 <= event.train < len(problem.trains):
        yield f"train {event.train} does not exist"
        return
    operations = problem.trains[event.train].operations
    if unknown := [index for index in event.operations if not 0 <= index < len(operations)]:
        yield f"{problem.label(event.train)} has no operation {unknown[0]}"
    elif len(event.operations) > 1:
        members, downstream = set(event.operations), set[int]()
        for index in range(min(members), max(members)):
            if index in members or index in downstream:
                downstream.update(operations[index].successors)
        if members & downstream or len(members) < len(event.operations):
            yield f"operations {event.operations} of {problem.label(event.train)} are not parallel"


def _reference_faults(problem: Problem) -> Iterator[str]:
    if not problem.levels:
        yield "the objective needs at least one level"
    events: dict[Event, str] = {}
    for number, link in enumerate(problem.all_links()):
        events[link.before] = events[link.after] = link.name or f"link {number}"
        if abs(link.lag) > MAX_TIME:
            yield f"{events[link.after]}: lag {link.lag} is too large (the limit is {MAX_TIME})"
    for number, echo in enumerate(problem.echoes):
        events[echo.before] = events[echo.after] = f"echo {number}"
        if abs(echo.lag) > MAX_TIME:
            yield f"echo {number}: lag {echo.lag} is too large (the limit is {MAX_TIME})"
    for number, cost in enumerate(problem.costs()):
        place = f"cost {number}"
        if isinstance(cost, TimeCost):
            place += f" (train {cost.event.train}, operation {', '.join(map(str, cost.event.operations))})"
            events[cost.event] = events[cost.since or cost.event] = place
            if abs(cost.threshold) > MAX_TIME:
                yield f"{place}: threshold {cost.threshold} is too large (the limit is {MAX_TIME})"
        elif isinstance(cost, CancelCost):
            events[Event(cost.train, ())] = place
        prices = (cost.slope, cost.step, cost.early_slope) if isinstance(cost, TimeCost) else (cost.price,)
        if min(prices) < 0:
            yield f"{place}: the price {min(prices)} is negative"
    for event, place in events.items():
        yield from (f"{place}: {fault}" for fault in _event_faults(problem, event))


def _size_faults(problem: Problem) -> Iterator[str]:
    end = horizon(problem)
    if end > MAX_HORIZON:
        yield f"the durations add up to {end} s, which is too large (the limit is {MAX_HORIZON})"
        return
    worst = [(greatest_amount(cost, end), number, cost.trains[0]) for number, cost in enumerate(problem.costs())]
    if sum(amount for amount, _, _ in worst) > MAX_COST:
        _, number, train = max(worst)
        yield f"cost {number} ({problem.label(train)}): the price is too large, for the objective could pass {MAX_COST}"
