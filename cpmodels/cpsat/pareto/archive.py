"""The schedules that trade a largest delay against the price of broken links."""

import math
import threading

from cpmodels.core.checker import judge
from cpmodels.core.incumbent import Best, Incumbent
from cpmodels.core.problem import Problem
from cpmodels.core.schedule import Schedule
from cpmodels.cpsat.driver import Driver, disagreement
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.parameters import SWEEP
from cpmodels.cpsat.scope import ProblemIndex, Reference, Scope

PENALTY, DELAY, LOST, LATENESS = range(4)
"""The problem's levels. Penalties count after the next two, and stand first only because custom costs add there."""


def place(found: Best) -> tuple[int, int]:
    return found.values[DELAY], found.values[LOST]


def _covers(one: Best, other: Best) -> bool:
    """Whether `other` adds nothing to `one`."""
    if place(one) == place(other):
        return one.values <= other.values
    return one.values[DELAY] <= other.values[DELAY] and one.values[LOST] <= other.values[LOST]


def _checked(problem: Problem, schedule: Schedule) -> Best:
    if not (verdict := judge(problem, schedule)).valid:
        raise disagreement(problem, verdict)
    return Best(schedule, verdict.values)


class Archive:
    """The checked schedules that no other dominates, by rising delay. All threads share it."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._lock = problem, threading.Lock()
        self.points: tuple[Best, ...] = ()

    def least_delay(self, most_lost: int) -> Best | None:
        return next((point for point in self.points if point.values[LOST] <= most_lost), None)

    def offer(self, schedule: Schedule) -> Best:
        """Take a schedule that an engine holds to be valid."""
        found = _checked(self._problem, schedule)
        with self._lock:
            if not any(_covers(point, found) for point in self.points):
                self.points = tuple(sorted([*(p for p in self.points if not _covers(found, p)), found], key=place))
        return found


def retimed(index: ProblemIndex, found: Best) -> Schedule:
    """The same routes and orders, with no wait that they and the levels before lateness do not need."""
    problem = index.problem
    sliding = {
        train: {op: (min(problem.trains[train].operations[op].earliest, time), time) for op, time in route.items()}
        for train, route in found.schedule.routes.items()
    }
    model = Model(index, Scope({}, sliding, reference=Reference(problem, found.schedule)))
    model.cp.proto.clear_solution_hint()  # from a hint, CP-SAT would creep down second by second
    for level in (PENALTY, DELAY, LOST):
        model.require(model.level(level) <= found.values[level])
    driver = Driver(Incumbent(problem, math.inf), 0)  # a clock of its own, for this is also done after the limit
    schedule = driver.minimise(
        model, sum(map(model.level, range(LATENESS, len(problem.levels)))), SWEEP.retime_s
    ).schedule
    return schedule if schedule is not None and _covers(_checked(problem, schedule), found) else found.schedule
