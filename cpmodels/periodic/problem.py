"""The periodic event scheduling problem of Serafini and Ukovich (1989), with what a railway needs beyond it."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

from cpmodels.errors import InputError

MAX_PERIOD = 7200
MAX_EVENTS = 1_000_000
MAX_VALUE = 1 << 53
Times = tuple[int, ...]


class Activity(NamedTuple):
    """The time from one event to the next occurrence of another.

    Its *slack* is `(time of target - time of source - lower) mod period`, and may be `upper - lower` at the most.

    Attributes:
        source: The event at which it begins, counted from 0.
        target: The event at which it ends.
        lower: Its least duration, which may be longer than the period.
        upper: Its greatest duration.
        weight: What each unit of slack costs.
        label: What to call it in a message. Requirements with one label count as one in a clash.
        cycle: A divisor of the period, if the events repeat that often. The slack is then taken modulo this.
    """

    source: int
    target: int
    lower: int
    upper: int
    weight: int = 0
    label: str = ""
    cycle: int | None = None


class Target(NamedTuple):
    """An event should be at `time`, modulo `cycle`. It pays for each unit off, and may be `tolerance` off at most."""

    event: int
    time: int
    cycle: int
    weight: int = 0
    tolerance: int | None = None
    label: str = ""


class Mirror(NamedTuple):
    """The times of two events add up to `total`, modulo the period. No event is in two mirrors."""

    first: int
    second: int
    total: int
    label: str = ""


class Occupation(NamedTuple):
    """One of the `tracks` of a place is taken for the length of an activity, but `offset` later.

    The next train on that track begins `clearance` after this one ends. But if both have the same `direction`, it
    begins and ends `headway` after this one does. A headway is at least 1, as is a clearance after an empty activity.
    """

    activity: int
    offset: int
    place: int
    tracks: tuple[int, ...]
    clearance: int
    direction: int | None = None
    headway: int = 0
    label: str = ""

    def runs_with(self, other: "Occupation") -> bool:
        return self.direction is not None and self.direction == other.direction


class Solution(NamedTuple):
    """A time within the period for each event, and a track for each occupation."""

    times: Times
    tracks: tuple[int, ...] = ()


@dataclass(frozen=True, repr=False)
class PeriodicProblem:
    """Give each event a time within the period, so that the activities' weighted slack is least.

    Attributes:
        period: The length of the period, in whole units of time.
        events: How many events there are.
        activities: The activities between them.
        targets: The wished and the pinned times of events. Like the next two, they come from a scenario's lines.
        mirrors: The pairs of events that are symmetric.
        occupations: The tracks that activities take.
    """

    period: int
    events: int
    activities: tuple[Activity, ...]
    targets: tuple[Target, ...] = ()
    mirrors: tuple[Mirror, ...] = ()
    occupations: tuple[Occupation, ...] = ()

    def __repr__(self) -> str:
        return f"PeriodicProblem({self.events} events, {len(self.activities)} activities, period {self.period})"


def cycle_of(problem: PeriodicProblem, activity: Activity) -> int:
    return activity.cycle or problem.period


def most_slack(problem: PeriodicProblem, activity: Activity) -> int:
    return min(activity.upper - activity.lower, cycle_of(problem, activity) - 1)


def rivals(problem: PeriodicProblem) -> Iterator[tuple[int, int]]:
    """The pairs of occupations that could take the same track."""
    places: dict[int, list[int]] = defaultdict(list)
    for number, occupation in enumerate(problem.occupations):
        places[occupation.place].append(number)
    for numbers in places.values():
        for one, other in combinations(numbers, 2):
            if not set(problem.occupations[one].tracks).isdisjoint(problem.occupations[other].tracks):
                yield one, other


def labelled(problem: PeriodicProblem) -> PeriodicProblem:
    """With a label for each activity that lacks one."""
    activities = (own._replace(label=own.label or f"activity {n}") for n, own in enumerate(problem.activities, 1))
    return replace(problem, activities=tuple(activities))


def requirements(problem: PeriodicProblem) -> list[str]:
    """The labels of everything that a timetable could break."""
    labels = [own.label for own in problem.activities if most_slack(problem, own) < cycle_of(problem, own) - 1]
    labels += [own.label for own in problem.targets if own.tolerance is not None]
    labels += [own.label for own in problem.mirrors] + [own.label for own in problem.occupations]
    return list(dict.fromkeys(labels))


def relaxed(problem: PeriodicProblem, kept: Collection[str]) -> PeriodicProblem:
    """With only these requirements, and no costs."""
    occupations = [own for own in problem.occupations if own.label in kept]
    occupied = {own.activity for own in occupations}
    numbers = [n for n, own in enumerate(problem.activities) if own.label in kept or n in occupied]
    activities = [
        own._replace(weight=0, upper=own.upper if own.label in kept else own.lower + problem.period)
        for own in (problem.activities[number] for number in numbers)
    ]
    renumbered = {old: new for new, old in enumerate(numbers)}
    return replace(
        problem,
        activities=tuple(activities),
        targets=tuple(own._replace(weight=0) for own in problem.targets if own.label in kept),
        mirrors=tuple(own for own in problem.mirrors if own.label in kept),
        occupations=tuple(own._replace(activity=renumbered[own.activity]) for own in occupations),
    )


def greatest_value(problem: PeriodicProblem) -> int:
    slack = sum(activity.weight * most_slack(problem, activity) for activity in problem.activities)
    return slack + sum(target.weight * (target.cycle // 2) for target in problem.targets)


def activity_fault(activity: Activity, period: int, events: int) -> str | None:
    if not all(type(number) is int for number in activity[:5]):
        return "its events, bounds and weight must be whole numbers"
    if not (0 <= activity.source < events and 0 <= activity.target < events):
        return f"it names an event beyond the {events} that there are"
    if activity.upper < activity.lower:
        return f"its upper bound, {activity.upper}, is below its lower bound, {activity.lower}"
    if max(abs(activity.lower), abs(activity.upper)) >= 1 << 31:
        return "its bounds must lie within 32 bits"
    if activity.weight < 0:
        return "its weight is negative"
    if activity.cycle is not None and (activity.cycle < 1 or period % activity.cycle):
        return "its cycle does not divide the period"
    return None


def validate(problem: PeriodicProblem) -> None:
    if not 1 <= problem.period <= MAX_PERIOD:
        raise InputError(f"the period must be from 1 to {MAX_PERIOD}, not {problem.period}")
    if not 0 <= problem.events <= MAX_EVENTS:
        raise InputError(f"there can be {MAX_EVENTS:,} events at the most, not {problem.events:,}")
    faults = (activity_fault(activity, problem.period, problem.events) for activity in problem.activities)
    if messages := [f"activity {number}: {fault}" for number, fault in enumerate(faults, 1) if fault]:
        raise InputError(messages)
    if sum(own.weight for own in problem.activities + problem.targets) * problem.period >= MAX_VALUE:
        raise InputError("the weights are too large: their sum times the period must stay below 2 to the power of 53")
