"""A valid timetable as a core schedule: the inverse of `Lowered.lift`."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from cpmodels.core.problem import Link, Operation
from cpmodels.core.schedule import Schedule
from cpmodels.core.timing import earliest_schedule
from cpmodels.core.windows import Windows, own_windows
from cpmodels.lowering.lowered import Lowered
from cpmodels.lowering.operation_graph import Meaning
from cpmodels.lowering.trains import LoweredTrain
from cpmodels.railway.runs import FAR, Passage, Runs
from cpmodels.schema.cells import KINDS

_NEVER = FAR << 8


class _Due(NamedTuple):
    """The window that one of the train's own links sets for an event further on."""

    operations: tuple[int, ...]
    low: int
    high: int


class _Step(NamedTuple):
    """An operation that can start within a window, once so many of the run's events have happened."""

    op: int
    events: int
    low: int
    high: int
    due: tuple[_Due, ...]


def schedule_of(lowered: Lowered, runs: Runs) -> Schedule | None:
    """The schedule that keeps these runs' times and tracks, if there is one. It still needs the core checker.

    An operation with a meaning starts at its event's time, and any other as early as it can.
    """
    routes, barred = dict[int, Windows](), lowered.barred(runs)
    for name, run in runs.items():
        routes[lowered.trains[name].number] = _route(lowered.trains[name], run, barred)
    for number in range(len(lowered.trains), len(lowered.problem.trains)):  # closures, which have one way to run
        routes[number] = own_windows(lowered.problem.trains[number], _NEVER)
    return earliest_schedule(lowered.problem, routes) if all(routes.values()) else None


def _route(train: LoweredTrain, run: list[Passage], barred: set[tuple[int, int]]) -> Windows:
    """The way through the train's operations that makes the run's events; empty if there is none.

    Of several, it is the one with the shortest running times, which the timetable checker assumes too.
    """
    operations, meanings = train.train.operations, train.meanings
    events = [(passage, kind, time) for passage in run for kind in KINDS if (time := passage.time(kind)) is not None]
    ways: dict[int, dict[_Step, tuple[int, _Step | None]]] = defaultdict(dict)
    links: dict[int, list[Link]] = defaultdict(list)  # by the operations of their earlier event
    for link in train.links:
        for op in min(link.before.operations, link.after.operations):
            links[op].append(link)

    def reach(op: int, done: int, low: int, high: int, cost: int, before: _Step | None) -> None:
        operation = operations[op]
        if (train.number, op) in barred:
            return
        if (meaning := meanings[op]) and meaning.kind == "arrival" and not done and run[0].arrival is None:
            if not _fits(meaning, run[0]):  # the instant on a track before the first departure
                return
        elif meaning:
            if done == len(events) or events[done][1] != meaning.kind or not _fits(meaning, events[done][0]):
                return
            low, high, done = max(low, events[done][2]), min(high, events[done][2]), done + 1
        high = high if operation.latest is None else min(high, operation.latest)
        low, due = max(low, operation.earliest), before.due if before else ()
        for limit in (limit for limit in due if op in limit.operations):
            low, high = max(low, limit.low), min(high, limit.high)
        if low <= high:
            due = (*(limit for limit in due if op not in limit.operations), *_set_by(links[op], op, low, high))
            step = _Step(op, done, low, high, due)
            cost += operation.min_duration
            if step not in ways[op] or cost < ways[op][step][0]:
                ways[op][step] = cost, before

    reach(0, 0, 0, _NEVER, 0, None)
    for op, operation in enumerate(operations):
        for step, (cost, _) in ways[op].items():
            low, high = step.low + operation.min_duration, step.high + _longest(operation)
            for successor in operation.successors:
                reach(successor, step.events, low, high, cost, step)
    ends = {step: cost for step, (cost, _) in ways[len(operations) - 1].items() if step.events == len(events)}
    last, route, latest = min(ends, key=ends.__getitem__, default=None), [], _NEVER
    while last:
        latest = min(last.high, latest - operations[last.op].min_duration)
        route.append((last.op, (last.low, latest)))
        last = ways[last.op][last][1]
    return dict(reversed(route))


def _set_by(links: list[Link], op: int, low: int, high: int) -> Iterator[_Due]:
    for link in links:
        if op in link.before.operations:
            yield _Due(link.after.operations, low + link.lag, _NEVER)
        else:
            yield _Due(link.before.operations, 0, high - link.lag)


def _longest(operation: Operation) -> int:
    return _NEVER if operation.max_duration is None else operation.max_duration


def _fits(meaning: Meaning, passage: Passage) -> bool:
    track = passage.section_track if meaning.leg else passage.track
    same_track = track is None or meaning.track in (None, track)
    return meaning.visit is passage.visit and meaning.leg in (None, passage.leg) and same_track
