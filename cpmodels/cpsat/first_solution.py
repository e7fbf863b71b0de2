"""A first schedule from CP-SAT, or the proof that there is none."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from cpmodels.core.checker import judge
from cpmodels.core.problem import Problem
from cpmodels.core.queues import encounters
from cpmodels.core.schedule import Schedule
from cpmodels.core.windows import Windows
from cpmodels.cpsat.driver import Driver, Outcome, disagreement
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.parameters import FIRST_SOLUTION
from cpmodels.cpsat.scope import ProblemIndex, Reference, Scope


def _pinned(problem: Problem, schedule: Schedule, trains: Iterable[int]) -> Problem:
    """Without its customs, and with these trains held to their routes and times in the schedule."""
    held = list(problem.trains)
    for number in trains:
        route, train = schedule.routes.get(number, {}), problem.trains[number]
        operations = (
            replace(operation, earliest=route.get(op, 1), latest=route.get(op, 0))
            for op, operation in enumerate(train.operations)
        )
        held[number] = replace(train, operations=tuple(operations), optional=not route)
    return replace(problem, trains=tuple(held), customs=())


class FirstSolution:
    """Adds trains in order of entry, a few at a time, or repairs a draft that the checker has refused.

    Trains that a custom constraint is found to need are *leading*: they are scheduled first, and the others give way.
    """

    def __init__(self, index: ProblemIndex, driver: Driver, skip_optional: bool = False) -> None:
        """With `skip_optional`, optional trains are left out unless something needs them."""
        self._index, self._driver, self._incumbent, self._problem = index, driver, driver.incumbent, index.problem
        self._waiting: list[int] | None = None
        self._placed = frozenset(n for n, train in enumerate(index.problem.trains) if skip_optional and train.optional)
        self._skipped, self._partial = self._placed, Schedule(())
        self._leading: set[int] = set()
        self.draft_quickly: Callable[[Problem, float], Schedule | None] | None = None
        """Another engine, which solves a problem without customs in so many seconds."""
        self._freed: set[int] = set()
        self._repairs = self._redrafts = 0

    def step(self, seconds: float) -> None:
        incumbent = self._incumbent
        until = incumbent.elapsed + seconds
        while incumbent.best is None and not incumbent.finished and incumbent.elapsed < until:
            if incumbent.draft is None:
                self._add_batch(seconds)
            elif self._problem.customs and self.draft_quickly and self._redrafts < self._repairs:
                self._redraft(incumbent.draft, self.draft_quickly)
            else:
                self._repair(incumbent.draft)

    def _urgency(self, train: int) -> tuple[bool, bool, int]:
        """Whether the train may stay off the track for as long as it likes, whether it gives way, and its entry."""
        operations, windows = self._problem.trains[train].operations, self._index.windows(train)
        op = next((op for op in windows if operations[op].uses), None)
        if op is None:
            return False, False, 0
        return operations[op].latest is None, train not in self._leading, windows[op][0]

    def _add_batch(self, seconds: float) -> None:
        if self._waiting is None:
            self._waiting = sorted(set(range(len(self._problem.trains))) - self._placed, key=self._urgency)
        batch = self._freed.union(self._waiting[: FIRST_SOLUTION.batch if self._placed else FIRST_SOLUTION.first_batch])
        reference = Reference(self._problem, self._partial)
        scope = Scope(self._windows(batch), frozen=self._placed - batch, reference=reference)
        model = Model(self._index, scope, with_customs=True)
        outcome = self._run(model, seconds * 2**self._repairs)
        if outcome.schedule is not None:
            self._partial, self._placed, self._freed = outcome.schedule, self._placed | batch, set()
            self._waiting = [train for train in self._waiting if train not in batch]
            if not self._waiting:
                self._hand_in(outcome.schedule)
        elif (
            outcome.complete
            and self._problem.customs
            and all(self._urgency(train)[:2] == (True, True) for train in batch)
        ):
            self._leading |= batch  # they could have waited for everyone, but for a rule
            self._placed, self._partial, self._waiting = self._skipped, Schedule(()), None
        elif outcome.complete:
            self._freed = set(model.touched)
        else:
            self._repairs += 1

    def _redraft(self, draft: Schedule, draft_quickly: Callable[[Problem, float], Schedule | None]) -> None:
        """Schedule the leading trains alone, under the customs, and have the other engine fit the rest around them.

        Trains that cannot move lead from the start. After a failure, so do all that cannot stay off the track.
        """
        problem, everyone = self._problem, range(len(self._problem.trains))
        self._redrafts += 1
        self._leading |= self._blamed(draft) | set(filter(self._is_fixed, everyone))
        seconds = self._incumbent.time_limit * FIRST_SOLUTION.repair_share
        model = Model(self._index, Scope(self._windows(self._leading)), with_customs=True)
        if (ahead := self._run(model, seconds).schedule) is None:
            return
        if schedule := draft_quickly(_pinned(problem, ahead, self._leading), seconds):
            self._incumbent.offer(schedule)
        else:
            self._leading |= {train for train in everyone if not self._urgency(train)[0]}

    def _is_fixed(self, train: int) -> bool:
        operations, windows = self._problem.trains[train].operations, self._index.windows(train)
        return all(low == high for op, (low, high) in windows.items() if operations[op].uses)

    def _blamed(self, draft: Schedule) -> set[int]:
        return {train for violation in judge(self._problem, draft).violations for train in violation.trains}

    def _repair(self, draft: Schedule) -> None:
        """Retime the draft with its orders kept; where that fails, free ever more trains around the violations."""
        reference, trains = Reference(self._problem, draft), range(len(self._problem.trains))
        sliding = {
            train: {op: self._index.windows(train)[op] for op in draft.routes.get(train, ())}
            for train in trains
            if train not in self._freed
        }
        model = Model(self._index, Scope(self._windows(self._freed), sliding, reference=reference))
        self._repairs += 1
        outcome = self._run(model, self._incumbent.time_limit * FIRST_SOLUTION.repair_share * self._repairs)
        if outcome.schedule is not None:
            self._hand_in(outcome.schedule)
            return
        blamed = self._blamed(draft)
        if blamed <= self._freed:
            pairs = [
                {first.train, second.train} for first, second in encounters(reference.queues, FIRST_SOLUTION.near_s)
            ]
            blamed = set().union(*(pair for pair in pairs if pair & self._freed))
        self._freed = set(trains) if blamed <= self._freed else self._freed | blamed

    def _windows(self, trains: Iterable[int]) -> dict[int, Windows]:
        return {train: self._index.windows(train) for train in sorted(trains)}

    def _run(self, model: Model, seconds: float) -> Outcome:
        outcome = self._driver.minimise(model, model.level(0), seconds, patience=FIRST_SOLUTION.patience_s)
        if model.touched <= model.scope.free.keys():  # no other train has narrowed it, so it is a relaxation
            if outcome.infeasible:
                self._incumbent.culprits, self._incumbent.infeasible = set(model.touched), True
            elif not model.scope.frozen:
                self._incumbent.raise_bound(0, outcome.bound)
        return outcome

    def _hand_in(self, schedule: Schedule) -> None:
        verdict = self._incumbent.offer(schedule)
        if not verdict.valid:
            raise disagreement(self._problem, verdict)
