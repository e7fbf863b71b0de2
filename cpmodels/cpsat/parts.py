"""A bound from parts of the trains, where all of them together are too hard for a proof.

A part costs at least what it would cost alone. Ever harder parts are proven, and a linear program finds the most that
follows from all of them, however they overlap.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from random import Random

from ortools.linear_solver import pywraplp  # type: ignore[import-untyped]

from cpmodels.core.checker import judge
from cpmodels.core.schedule import Schedule
from cpmodels.core.subproblem import Subproblem
from cpmodels.cpsat.driver import Driver, Outcome
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.parameters import PARTS, PROOF
from cpmodels.cpsat.regrouping import Part, Regrouping
from cpmodels.cpsat.rivalry import Ties, hardness_of, partition, ties
from cpmodels.cpsat.scope import ProblemIndex, Reference, Scope

Improver = Callable[[Part, Schedule, int], tuple[list[int], Schedule] | None]
"""From a schedule of all trains and with so much effort: each train's share of the part's gain, and its schedule."""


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
        self.improve: Improver | None = None
        """The search, once it is loaded. Until then, parts are formed by their ties alone."""
        self.exhausted = False
        """Whether the parts have grown into the whole."""
        self._gains: dict[Part, int] = {}
        self._proven: set[Part] = set()
        self._random = Random(driver.seed)
        self._regrouping = Regrouping(self._estimate, self._random)
        self._rounds = self._work()

    def note(self, part: Part, bound: int) -> None:
        """Take in what these trains are known to cost at least."""
        if (gain := bound - self._alone(part)) > self._gains.get(part, 0):
            self._gains[part] = gain

    def bound(self, trains: Part) -> int:
        inside = {part: gain for part, gain in self._gains.items() if part <= trains}
        return self._alone(trains) + (packed(inside) if len(inside) > 1 else sum(inside.values()))

    def step(self, reference: Reference, paid: Mapping[int, int], seconds: float) -> None:
        """`paid` is what each train pays in the reference."""
        incumbent, until = self._incumbent, self._incumbent.elapsed + seconds
        self._reference, self._paid, self._seconds = reference, paid, seconds
        while not (incumbent.finished or self.exhausted) and incumbent.elapsed < until:
            self.exhausted = not next(self._rounds, False)

    def _alone(self, trains: Iterable[int]) -> int:
        return sum(self._index.solo(0, train).least for train in trains)

    def _work(self) -> Iterator[bool]:
        """Rounds that form parts and prove them. Each has harder parts than the last, or else more patience."""
        incumbent, hardness, patience = self._incumbent, PARTS.first_hardness, self._seconds
        took: list[float] = []
        while True:
            excess = {train: self._paid[train] - self._alone([train]) for train in self._reference.routes}
            excess = {train: amount for train, amount in excess.items() if amount > 0}
            found = ties(self._reference, excess)
            incumbent.charge(PARTS.round_work * len(self._reference.schedule.starts))
            yield True
            forming_s = PARTS.forming_share * min(sum(took), incumbent.remaining / 2)
            drawn = partition(found, hardness, self._random)
            gains = yield from self._form(drawn, found, excess, hardness, max(PARTS.least_forming_s, forming_s))
            missing = {part: self._alone(part) + gain - self.bound(part) for part, gain in gains.items()}
            least, took = PARTS.least_gain * sum(excess.values()), []
            waiting = sorted((part for part in missing if missing[part] > least), key=missing.__getitem__)
            while waiting:
                if (part := waiting.pop()) not in self._proven and self._can_state(part, patience):
                    before = incumbent.elapsed
                    if self._prove(part, patience) < gains.get(part, 0) - PARTS.misleading * sum(gains.values()):
                        dearest = max(part, key=lambda train: excess.get(train, 0))
                        waiting += [
                            own for own in drawn if dearest in own and own != part
                        ]  # as it was before the search misled
                    incumbent.raise_bound(0, self.bound(Part(self._paid)))
                    took.append(incumbent.elapsed - before)
                    yield True
            if (slowest := max(took, default=0)) >= patience:
                patience *= PARTS.patience_growth
            elif hardness > hardness_of(found, found.keys()):
                return
            else:
                hardness *= PARTS.fast_growth if slowest < PARTS.fast_share * self._seconds else PARTS.slow_growth

    def _can_state(self, part: Part, seconds: float) -> bool:
        operations = sum(len(self._index.problem.trains[train].operations) for train in part)
        return operations <= PARTS.operations_per_s * min(seconds, self._incumbent.remaining)

    def _form(
        self, parts: list[Part], found: Ties, excess: Mapping[int, int], hardness: float, seconds: float
    ) -> Generator[bool, None, dict[Part, int]]:
        """Disjoint parts, each with about what it gains."""
        incumbent, regrouping = self._incumbent, self._regrouping
        if self.improve is None:
            return {part: sum(excess.get(train, 0) for train in part) for part in parts}
        regrouping.ties = found
        yield from regrouping.offer_all(parts)
        yield from regrouping.trim()
        while seconds > 0:
            before = incumbent.elapsed
            if not regrouping.move(excess, hardness):
                break
            incumbent.charge(PARTS.move_work)
            seconds -= incumbent.elapsed - before
            yield True
        yield from regrouping.trim()
        return {part: regrouping.gain(part) for part in regrouping.parts}

    def _estimate(self, part: Part, effort: int) -> dict[int, int]:
        self._index.heed()
        found = self.improve and self.improve(part, self._reference.schedule, effort)
        return {train: found[0][train] for train in part} if found else {}

    def _prove(self, part: Part, seconds: float) -> int:
        """Returns the most that it gains. If time runs out, a lower target is tried, which is far quicker."""
        sub, schedule, known = Subproblem(self._index.problem, part), self._reference.schedule, self.bound(part)
        found = self.improve and self.improve(part, schedule, PARTS.effort_before_proof)
        schedule = sub.narrowed(found[1] if found else schedule)
        index, reference = ProblemIndex(sub.problem, heed=self._index.heed), Reference(sub.problem, schedule)
        value, alone = judge(sub.problem, schedule).values[0], self._alone(part)
        for target in (value, alone + math.ceil(PARTS.lower_target * (value - alone))):
            if known < target and not self._incumbent.finished:
                outcome = self._least_below(index, reference, target, known, seconds)
                known = target if outcome.infeasible else min(target, outcome.bound)
                if outcome.complete and not outcome.infeasible:
                    value = known
                    break
        if known >= value:
            self._proven.add(part)
        self.note(part, known)
        if self.improve and self._regrouping.cap(part, value - alone):
            rivals = [other for other in self._proven if other & part]
            self._regrouping.offer(sorted(rivals, key=lambda other: self._gains.get(other, 0))[-1:])
        return value - alone

    def _least_below(
        self, index: ProblemIndex, reference: Reference, target: int, known: int, seconds: float
    ) -> Outcome:
        windows = index.windows_within(range(len(index.problem.trains)), [target - 1])
        model = Model(index, Scope(windows, reference=reference))
        model.require(model.level(0) < target)
        model.conflicts.separate_all(PROOF.most_conflicts)
        model.conflicts.separate_around(reference.tight_pairs)
        return self._driver.minimise(model, model.level(0), seconds, known)
