"""Carries a schedule over to a problem with the same trains and other freedoms."""

from cpmodels.core.checker import judge
from cpmodels.core.problem import Operation, Problem, Train
from cpmodels.core.schedule import Schedule, Start


def transfer(schedule: Schedule, source: Problem, target: Problem) -> Schedule | None:
    """The same moves at the same times, if they are valid in `target`."""
    renumbered: dict[tuple[int, int], int] = {}
    for train, route in schedule.routes.items():
        steps = [(source.trains[train].operations[op], time) for op, time in route.items()]
        if not (way := _same_way(target.trains[train], steps)):
            return None
        renumbered.update(((train, old), new) for old, new in zip(route, way, strict=True))
    moved = Schedule(tuple(Start(time, train, renumbered[train, op]) for time, train, op in schedule.starts))
    return moved if judge(target, moved).valid else None


def _same_way(train: Train, steps: list[tuple[Operation, int]]) -> tuple[int, ...]:
    ways: dict[int, tuple[int, ...]] = {0: (0,)}
    for old, time in steps[1:]:
        ways = {
            op: (*way, op)
            for last, way in ways.items()
            for op in train.operations[last].successors
            if _is_like(train.operations[op], old, time)
        }
    return ways.get(len(train.operations) - 1, ())


def _is_like(new: Operation, old: Operation, time: int) -> bool:
    in_window = new.earliest <= time and (new.latest is None or time <= new.latest)
    alike = new.uses == old.uses and (new.min_duration, new.max_duration) == (old.min_duration, old.max_duration)
    return in_window and alike
