"""Judges a schedule against a problem. It shares no code with the engines."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cpmodels.core.objective import evaluate, event_time, shortfall
from cpmodels.core.problem import Problem, Use
from cpmodels.core.schedule import Schedule, Start, Violation


@dataclass(frozen=True)
class Verdict:
    """What the checker says of a schedule.

    Attributes:
        violations: Every broken rule, in order of time. A valid schedule has none.
        values: The schedule's value on each level.
    """

    violations: tuple[Violation, ...]
    values: tuple[int, ...]

    @property
    def valid(self) -> bool:
        """Whether there is no violation."""
        return not self.violations

    @property
    def objective(self) -> int:
        """The value of the first level."""
        return self.values[0]


class _PlacedUse(NamedTuple):
    train: int
    use: Use
    enters: int
    leaves: float
    entry_place: int  # places in the schedule's order
    exit_place: float


def judge(problem: Problem, schedule: Schedule) -> Verdict:
    """Judge a schedule against a problem that is known to be well formed."""
    violations = list(_list_faults(problem, schedule))
    all_exist = all(violation.rule != "unknown-operation" for violation in violations)
    placed: dict[int, list[tuple[int, Start]]] = defaultdict(list)
    for place, start in enumerate(schedule.starts):
        if all_exist or _exists(problem, start):
            placed[start.train].append((place, start))
    placed_uses: dict[str, list[_PlacedUse]] = defaultdict(list)
    for train in range(len(problem.trains)):
        violations += _route_faults(problem, train, [start for _, start in placed[train]])
        for placed_use in _placed_uses(problem, placed[train]):
            placed_uses[placed_use.use.resource].append(placed_use)
    for queue in placed_uses.values():
        violations += _resource_faults(problem, queue)
    violations += _link_faults(problem, schedule)
    for custom in problem.customs:
        violations += custom.violations(schedule)
    violations.sort(key=lambda violation: violation.time or 0)
    return Verdict(tuple(dict.fromkeys(violations)), evaluate(problem, schedule))


def _exists(problem: Problem, start: Start) -> bool:
    return 0 <= start.train < len(problem.trains) and 0 <= start.operation < len(problem.trains[start.train].operations)


def _list_faults(problem: Problem, schedule: Schedule) -> Iterator[Violation]:
    clock = -math.inf
    for place, start in enumerate(schedule.starts):
        time, train, operation = start
        if not _exists(problem, start):
            message = f"event {place} names train {train}, operation {operation}, which does not exist"
            yield Violation("unknown-operation", message, (train,), time=time)
        if time < clock:
            message = f"event {place} (train {train}) is at {time}, but the event before it is at {clock}"
            yield Violation("event-order", message, (train,), time=time)
        clock = time


def _route_faults(problem: Problem, train: int, starts: list[Start]) -> Iterator[Violation]:
    operations = problem.trains[train].operations

    def fault(rule: str, text: str, time: int | None) -> Violation:
        return Violation(rule, f"{problem.label(train)} {text}", (train,), time=time)

    if not starts:
        if not problem.trains[train].optional:
            yield fault("route", "does not run", None)
        return
    if starts[0].operation != 0:
        yield fault("route", f"begins with operation {starts[0].operation}, not with its entry", starts[0].time)
    if starts[-1].operation != len(operations) - 1:
        yield fault("route", f"ends with operation {starts[-1].operation}, not with its exit", starts[-1].time)
    for (time, _, index), following in zip(starts, [*starts[1:], None], strict=True):
        operation = operations[index]
        if time < operation.earliest:
            yield fault("window", f"starts operation {index} at {time}, before {operation.earliest}", time)
        if operation.latest is not None and time > operation.latest:
            yield fault("window", f"starts operation {index} at {time}, after {operation.latest}", time)
        if following is None:
            continue
        if following.operation not in operation.successors:
            text = f"goes from operation {index} to {following.operation} at {following.time}, which is no successor"
            yield fault("route", text, following.time)
        lasts = following.time - time
        if lasts < operation.min_duration:
            text = f"spends {lasts} s in operation {index} from {time}, less than {operation.min_duration} s"
            yield fault("duration", text, time)
        if operation.max_duration is not None and lasts > operation.max_duration:
            text = f"spends {lasts} s in operation {index} from {time}, more than {operation.max_duration} s"
            yield fault("duration", text, time)


def _placed_uses(problem: Problem, placed: list[tuple[int, Start]]) -> Iterator[_PlacedUse]:
    leaves = exit_place = math.inf
    for place, (time, train, index) in reversed(placed):
        for use in problem.trains[train].operations[index].uses:
            if use.momentary:
                yield _PlacedUse(train, use, time, time, place, place)
            else:
                yield _PlacedUse(train, use, time, leaves, place, exit_place)
        leaves, exit_place = time, place


def _resource_faults(problem: Problem, queue: list[_PlacedUse]) -> Iterator[Violation]:
    queue.sort(key=lambda placed_use: (placed_use.enters, placed_use.entry_place))
    for position, first in enumerate(queue):
        matters_until = first.leaves + max(first.use.release, first.use.headway)
        for later in range(position + 1, len(queue)):
            second = queue[later]
            if second.enters > matters_until:
                break
            if second.train != first.train and (fault := _conflict(first, second)):
                rule, time, text = fault
                resource = first.use.resource
                message = f"on {resource} at {time}, {problem.label(second.train)} {text} {problem.label(first.train)}"
                yield Violation(rule, message, (first.train, second.train), resource, time)


def _conflict(first: _PlacedUse, second: _PlacedUse) -> tuple[str, int, str] | None:
    if first.use.follows(second.use):
        headway = first.use.headway
        if second.enters < first.enters + headway:
            return "headway", second.enters, f"enters less than {headway} s after"
        if second.exit_place < first.exit_place:
            return "overtaking", int(second.leaves), "leaves ahead of"
        if second.leaves < first.leaves + headway:
            return "headway", int(second.leaves), f"leaves less than {headway} s after"
    elif second.entry_place < first.exit_place:
        return "resource", second.enters, "enters while it is held by"
    elif second.enters < first.leaves + first.use.release:
        return "release", second.enters, f"enters {first.leaves + first.use.release - second.enters} s too soon after"
    return None


def _link_faults(problem: Problem, schedule: Schedule) -> Iterator[Violation]:
    for number, link in enumerate(problem.links):
        if seconds := shortfall(schedule, link):
            names = " and ".join(map(problem.label, link.trains))
            message = f"{link.name or f'link {number}'} of {names} is missed by {seconds} s"
            yield Violation("link", message, link.trains, time=event_time(schedule, link.after))
    for echo in problem.echoes:
        before, after = event_time(schedule, echo.before), event_time(schedule, echo.after)
        if after != (None if before is None else before + echo.lag):
            message = f"{' and '.join(map(problem.label, echo.trains))} do not run alike, {echo.lag} s apart"
            yield Violation("echo", message, echo.trains, time=after)
    for number, choice in enumerate(problem.choices):
        if shortfall(schedule, choice.first) and shortfall(schedule, choice.second):
            message = f"neither link of choice {number} holds for {' and '.join(map(problem.label, choice.trains))}"
            yield Violation("choice", message, choice.trains, time=event_time(schedule, choice.first.after))
