"""The best schedule and bounds of one solve. They live here, outside every engine."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from cpmodels.core.checker import Verdict, judge
from cpmodels.core.problem import Problem
from cpmodels.core.result import Progress, Result, Status
from cpmodels.core.schedule import Schedule


class Best(NamedTuple):
    schedule: Schedule
    values: tuple[int, ...]


class Incumbent:
    """Shared by all threads. It takes a schedule only from the checker's hands."""

    def __init__(
        self,
        problem: Problem,
        time_limit: float,
        on_improve: Callable[[Result], object] | None = None,
        work_limit: float | None = None,
    ):
        """With a `work_limit`, the engines go by the work that they report, and the clock only cuts it short."""
        self.problem = problem
        self.by_work = work_limit is not None
        self.time_limit = time_limit if work_limit is None else work_limit
        self._wall_limit, self._work = time_limit, 0.0
        self.best: Best | None = None
        self.draft: Schedule | None = None
        """The latest schedule that the checker refused: a starting point for repair."""
        self.bounds = [0] * len(problem.levels)
        self.infeasible = False
        self.interrupted = False
        self.on_stop: set[Callable[[], object]] = set()
        """What to call to make the running solvers return."""
        self._stopped = False
        self._began = time.monotonic()
        self._paused_at: float | None = None
        self._history: list[Progress] = []
        self._on_improve = on_improve
        self._lock = threading.RLock()

    @property
    def elapsed(self) -> float:
        return self._work if self.by_work else self._seconds

    @property
    def seconds_left(self) -> float:
        """On the wall clock."""
        return self._wall_limit - self._seconds

    def charge(self, work: float) -> None:
        """A unit of work is roughly a second."""
        self._work += work

    @property
    def _seconds(self) -> float:
        paused_at = self._paused_at
        return time.monotonic() - self._began if paused_at is None else paused_at

    @property
    def remaining(self) -> float:
        return self.time_limit - self.elapsed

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
        return (
            self._stopped
            or self.infeasible
            or min(self.remaining, self.seconds_left) <= 0
            or self.open_level == len(self.bounds)
        )

    def stop(self) -> None:
        self._stopped = True
        for interrupt in list(self.on_stop):
            interrupt()

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """Leave what happens inside out of the time used."""
        self._paused_at = used = self._seconds
        try:
            yield
        finally:
            self._began, self._paused_at = time.monotonic() - used, None

    def offer(self, schedule: Schedule) -> Verdict:
        """Check a schedule, and keep it if it is valid and better than the best."""
        verdict = judge(self.problem, schedule)
        self.charge(1e-3 + 1e-5 * len(schedule.starts))
        with self._lock:
            if not verdict.valid:
                self.draft = schedule
            elif self.best is None or verdict.values < self.best.values:
                self.best = Best(schedule, verdict.values)
                self._record()
                if self._on_improve:
                    self._on_improve(self.result())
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
                self._record()

    def progress(self) -> Progress:
        best = self.best
        return Progress(self._seconds, best.values[0] if best else None, None if self.infeasible else self.bounds[0])

    def result(self) -> Result:
        with self._lock:
            schedule, values = self.best or (None, ())
            objective, bound = values[0] if values else None, None if self.infeasible else self.bounds[0]
            status: Status = "infeasible" if self.infeasible else "unknown"
            if self.best:
                assert bound is not None and bound <= values[0], "a proof contradicts a checked schedule"
                status = "optimal" if self.proven else "feasible"
            return Result(
                status, objective, bound, schedule, self._seconds, values, tuple(self._history), self.interrupted
            )

    def _record(self) -> None:
        now = self.progress()
        if not self._history or self._history[-1][1:] != now[1:]:
            self._history.append(now)
