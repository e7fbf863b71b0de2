"""A bound from parts of the trains, where all of them together are too hard for a proof.

A part costs at least what it would cost alone. Ever harder parts are proven, and a linear program finds the most that
follows from all of them, however they overlap.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from random import Random

from ortools.linear_solver import pywraplp  # type: ignore[import-untyped]

from cpmodels.core.checker import judge
from cpmodels.core.problem import Problem
from cpmodels.core.queues import encounters
from cpmodels.core.schedule import Schedule
from cpmodels.core.subproblem import Subproblem
from cpmodels.cpsat.driver import Driver
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.parameters import PARTS
from cpmodels.cpsat.rivalry import partition, ties
from cpmodels.cpsat.scope import ProblemIndex, Reference, Scope

Part = frozenset[int]
Improver = Callable[[Problem, float, Schedule], Schedule | None]


def packed(gains: Mapping[Part, int]) -> int:
    """The most that the parts' gains add up to, if each train's cost is shared out among the parts that have it."""
    solver = pywraplp.Solver.CreateSolver("GLOP")
    shares = {part: solver.NumVar(0, 1, "") for part in gains}
    by_train = defaultdict(list)
    for part in gains:
        for train in part:
            by_train[train].append(part)
    for parts in by_train.values():
        solver.Add(solver.Sum([shares[part] for part in parts]) <= 1)
    solver.Maximize(solver.Sum([gain * shares[part] for part, gain in gains.items()]))
    if solver.Solve() != solver.OPTIMAL:
        return max(gains.values(), default=0)
    # In whole numbers, so that no rounding in the solver can make the bound too high.
    whole = {part: max(0, round(share.solution_value() * 2**30)) for part, share in shares.items()}
    most = max((sum(whole[part] for part in parts) for parts in by_train.values()), default=0)
    return -(-sum(gain * whole[part] for part, gain in gains.items()) // max(1, most))


class PartBounds:
    """For a first level that is a sum. A gain is what trains cost together above what each costs alone."""

    def __init__(self, index: ProblemIndex, driver: Driver) -> None:
        self._index, self._driver, self._incumbent = index, driver, driver.incumbent
        self.improve_quickly: Improver | None = None
        self.exhausted = False
        """Whether the parts have grown into the whole."""
        self._gains: dict[Part, int] = {}
        self._proven: set[Part] = set()
        self._waiting: list[Part] = []
        self._hardness, self._slowest, self._random = PARTS.first_hardness / PARTS.fast_growth, 0.0, Random(driver.seed)

    def note(self, part: Part, bound: int) -> None:
        """Take in what these trains are known to cost at least."""
        if (gain := bound - self._alone(part)) > self._gains.get(part, 0):
            self._gains[part] = gain

    def bound(self, trains: Part) -> int:
        inside = {part: gain for part, gain in self._gains.items() if part <= trains}
        return self._alone(trains) + (packed(inside) if inside else 0)

    def step(self, reference: Reference, paid: Mapping[int, int], seconds: float) -> None:
        """`paid` is what each train pays in the reference."""
        incumbent, until = self._incumbent, self._incumbent.elapsed + seconds
        while not (incumbent.finished or self.exhausted) and incumbent.elapsed < until:
            if not self._waiting and incumbent.remaining < seconds / 2:  # forming a round cannot be interrupted
                return
            if not self._waiting:
                self._next_round(reference, paid, seconds)
            elif self.bound(part := self._waiting.pop()) < sum(paid[train] for train in part):
                self._prove(part, reference.schedule, seconds)
                incumbent.raise_bound(0, self.bound(frozenset(paid)))

    def _alone(self, trains: Part) -> int:
        return sum(self._index.solo(0, train).least for train in trains)

    def _next_round(self, reference: Reference, paid: Mapping[int, int], seconds: float) -> None:
        if self._slowest < seconds:
            self._hardness *= PARTS.fast_growth if self._slowest < PARTS.fast_share * seconds else PARTS.slow_growth
        elif not self._proven:
            self._hardness /= PARTS.fast_growth
        excess = {train: paid[train] - self._index.solo(0, train).least for train in reference.routes}
        found = ties(reference, {train: amount for train, amount in excess.items() if amount > 0})
        parts = partition(found, self._hardness, self._random)
        least = PARTS.least_weight * sum(weight for weight, _ in parts)
        most = PARTS.operations_per_s * seconds
        new = [part for weight, part in parts if weight > least and part not in self._proven]
        self._waiting, self._slowest = [part for part in new[::-1] if self._operations(part) <= most], 0.0
        self.exhausted = not self._waiting and self._hardness > sum(map(len, found.values()))
        self._incumbent.charge(PARTS.round_work * len(reference.schedule.starts))

    def _operations(self, part: Part) -> int:
        return sum(len(self._index.problem.trains[train].operations) for train in part)

    def _prove(self, part: Part, schedule: Schedule, seconds: float) -> None:
        """Showing that nothing lies below a target is far quicker if that is some way below the optimum."""
        incumbent, sub = self._incumbent, Subproblem(self._index.problem, part)
        schedule, known = sub.narrowed(schedule), self.bound(part)
        if self.improve_quickly:
            schedule = self.improve_quickly(sub.problem, PARTS.search_s * len(part), schedule) or schedule
        index, reference = ProblemIndex(sub.problem, heed=self._index.heed), Reference(sub.problem, schedule)
        value, began = judge(sub.problem, schedule).values[0], incumbent.elapsed
        is_quick = self._slowest < PARTS.fast_share * seconds and self._hardness < PARTS.hard_from
        for share in PARTS.target_shares[-1:] if is_quick else PARTS.target_shares:
            target = self._alone(part) + math.ceil(share * (value - self._alone(part)))
            if known < target and not incumbent.finished and (left := began + seconds - incumbent.elapsed) > 0:
                known = self._least_below(index, reference, target, known, left)
                if known < target:
                    break
        if incumbent.elapsed < began + seconds:
            self._proven.add(part)
        self.note(part, known)
        self._slowest = max(self._slowest, incumbent.elapsed - began)

    def _least_below(self, index: ProblemIndex, reference: Reference, target: int, known: int, seconds: float) -> int:
        """A bound on the part's cost, of at most the target."""
        windows = index.windows_within(range(len(index.problem.trains)), [target - 1])
        model = Model(index, Scope(windows, reference=reference))
        model.require(model.level(0) < target)
        model.conflicts.separate_all(PARTS.most_conflicts)
        tight = (pair for pair in encounters(reference.queues) if pair[0].room_for(pair[1]) == 0)
        model.conflicts.separate_around(((a.train, a.operation), (b.train, b.operation)) for a, b in tight)
        outcome = self._driver.minimise(model, model.level(0), seconds, known)
        return target if outcome.infeasible else min(target, outcome.bound)
