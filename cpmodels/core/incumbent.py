"""The best schedule and bounds of one solve. They live here, outside every engine."""

import threading
from collections.abc import Callable
from typing import NamedTuple

from cpmodels.core.checker import Verdict, judge
from cpmodels.core.clock import Clock
from cpmodels.core.problem import Problem
from cpmodels.core.result import Progress, Result, Status
from cpmodels.core.schedule import Schedule


class Best(NamedTuple):
    schedule: Schedule
    values: tuple[int, ...]


class Incumbent(Clock):
    """Shared by all threads. It takes a schedule only from the checker's hands."""

    def __init__(
        self, problem: Problem, time_limit: float, *, work_limit: float | None = None, within: Clock | None = None
    ) -> None:
        super().__init__(time_limit, work_limit=work_limit, within=within)
        self.problem = problem
        self.best: Best | None = None
        self.draft: Schedule | None = None
        """The latest schedule that the checker refused: a starting point for repair."""
        self.bounds = [0] * len(problem.levels)
        self.infeasible = False
        self.culprits: set[int] = set()
        """If it is infeasible, the trains that the proof needed, where that is known."""
        self.on_improve: Callable[[Result], object] | None = None
        self.finishing_s = 0.0
        """So much of the time is kept back once there is a schedule to finish."""
        self._lock = threading.RLock()

    @property
    def open_level(self) -> int:
        """The first level that is not proven; the number of levels if all are."""
        best = self.best
        if best is None:
            return 0
        return next((n for n, value in enumerate(best.values) if self.bounds[n] < value), len(self.bounds))

    @property
    def proven(self) -> bool:
        """Whether the best schedule is optimal, tie-breaks aside."""
        level = self.open_level
        return level > 0 and all(later.tie_break for later in self.problem.levels[level:])

    @property
    def finished(self) -> bool:
        return self.infeasible or super().finished or self.open_level == len(self.bounds)

    def offer(self, schedule: Schedule) -> Verdict:
        """Check a schedule, and keep it if it is valid and better than the best."""
        verdict = judge(self.problem, schedule)
        self.charge(1e-3 + 1e-5 * len(schedule.starts))
        with self._lock:
            if not verdict.valid:
                self.draft = schedule
            elif self.best is None or verdict.values < self.best.values:
                if self.best is None:
                    self.keep_back(self.finishing_s)
                self.best = Best(schedule, verdict.values)
                self.record(verdict.values[0], self.bounds[0])
                if self.on_improve:
                    self.on_improve(self.result())
        return verdict

    def offer_changes(self, schedule: Schedule, base: Best) -> Verdict:
        """Offer a schedule made from `base`, and its changes grafted onto what another thread has found meanwhile."""
        latest, verdict = self.best, self.offer(schedule)
        if latest is not None and latest is not base and verdict.valid and verdict.values < base.values:
            old, new = base.schedule.routes, schedule.routes
            self.offer(latest.schedule.with_trains({t for t in {*old, *new} if old.get(t) != new.get(t)}, schedule))
        return verdict

    def raise_bound(self, level: int, bound: int) -> None:
        """Record a bound that holds for every schedule that is optimal on the earlier levels."""
        with self._lock:
            if bound > self.bounds[level]:
                self.bounds[level] = bound
                self.record(self.best.values[0] if self.best else None, self.bounds[0])

    def progress(self) -> Progress:
        best, seconds = self.best, super().progress().seconds
        return Progress(seconds, best.values[0] if best else None, None if self.infeasible else self.bounds[0])

    def result(self) -> Result:
        with self._lock:
            schedule, values = self.best or (None, ())
            objective, bound = values[0] if values else None, None if self.infeasible else self.bounds[0]
            status: Status = "infeasible" if self.infeasible else "unknown"
            if self.best:
                assert bound is not None and bound <= values[0], "a proof contradicts a checked schedule"
                status = "optimal" if self.proven else "feasible"
            seconds = self.progress().seconds
            return Result(status, objective, bound, schedule, seconds, values, tuple(self.history), self.interrupted)
