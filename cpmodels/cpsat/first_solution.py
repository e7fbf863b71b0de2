"""A first schedule from CP-SAT, or the proof that there is none."""

from collections.abc import Iterable

from cpmodels.core.checker import judge
from cpmodels.core.queues import encounters
from cpmodels.core.schedule import Schedule
from cpmodels.core.windows import Windows
from cpmodels.cpsat.driver import Driver, Outcome, disagreement
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.parameters import FIRST_SOLUTION
from cpmodels.cpsat.scope import ProblemIndex, Reference, Scope


class FirstSolution:
    """Adds trains in order of entry, a few at a time, and then repairs what the checker still refuses."""

    def __init__(self, index: ProblemIndex, driver: Driver, skip_optional: bool = False) -> None:
        """With `skip_optional`, optional trains are left out unless something needs them."""
        self._index, self._driver, self._incumbent, self._problem = index, driver, driver.incumbent, index.problem
        self._waiting: list[int] | None = None
        self._placed = frozenset(n for n, train in enumerate(index.problem.trains) if skip_optional and train.optional)
        self._partial = Schedule(())
        self._freed: set[int] = set()
        self._repairs = 0

    def step(self, seconds: float) -> None:
        incumbent = self._incumbent
        until = incumbent.elapsed + seconds
        while incumbent.best is None and not incumbent.finished and incumbent.elapsed < until:
            if incumbent.draft is not None:
                self._repair(incumbent.draft)
            else:
                self._add_batch(seconds)

    def _urgency(self, train: int) -> tuple[bool, int]:
        """Whether the train may stay off the track for as long as it likes, and when it can first enter."""
        operations, windows = self._problem.trains[train].operations, self._index.windows(train)
        op = next((op for op in windows if operations[op].uses), None)
        return (False, 0) if op is None else (operations[op].latest is None, windows[op][0])

    def _add_batch(self, seconds: float) -> None:
        if self._waiting is None:
            self._waiting = sorted(set(range(len(self._problem.trains))) - self._placed, key=self._urgency)
        batch = self._freed.union(self._waiting[: FIRST_SOLUTION.batch if self._placed else FIRST_SOLUTION.first_batch])
        reference = Reference(self._problem, self._partial)
        model = Model(self._index, Scope(self._windows(batch), frozen=self._placed - batch, reference=reference))
        outcome = self._run(model, seconds * 2**self._repairs)
        if outcome.schedule is not None:
            self._partial, self._placed, self._freed = outcome.schedule, self._placed | batch, set()
            self._waiting = [train for train in self._waiting if train not in batch]
            if not self._waiting:
                self._hand_in(outcome.schedule)
        elif outcome.complete:
            self._freed = set(model.touched)
        else:
            self._repairs += 1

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
        outcome = self._run(model, self._incumbent.time_limit / 10 * self._repairs)
        if outcome.schedule is not None:
            self._hand_in(outcome.schedule)
            return
        blamed = {train for violation in judge(self._problem, draft).violations for train in violation.trains}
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
