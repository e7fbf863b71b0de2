"""Runs a portfolio's tasks on the workers, as a policy says, and keeps the accounts that the policy reads."""

import threading
import time
from collections import Counter
from collections.abc import Callable
from typing import Protocol

from cpmodels.core.incumbent import Incumbent
from cpmodels.solver.policies import PARALLEL, State, Task
from cpmodels.solver.workers import POLL_S, run_workers

Steps = dict[Task, Callable[[int], object]]


class Portfolio(Protocol):
    """The engines that work on one kind of problem."""

    def steps(self) -> Steps:
        """For each task that can be done now, what takes one step of it on the given worker."""

    def supervise(self) -> bool:
        """Load what has become due, and say whether to go on."""

    def search_gained_at(self) -> float:
        """The search reports its own gains, for it hands them in at any time within a step."""


class Scheduler:
    def __init__(
        self, incumbent: Incumbent, workers: int, portfolio: Portfolio, policy: Callable[[State], Task | None]
    ):
        self._incumbent, self._portfolio, self._policy = incumbent, portfolio, policy
        self._workers = 1 if incumbent.by_work else workers
        self._busy, self._steps = set[Task](), Counter[Task]()
        self._spent, self._gained_at, self._gain_rate = (dict[Task, float]() for _ in range(3))
        self._lock = threading.Lock()

    def run(self) -> None:
        """Return at a proof, at the limit, or when stopped."""
        run_workers(self._incumbent, self._workers, self._step, self._portfolio.supervise)

    def _state(self, worker: int, steps: Steps) -> State:
        incumbent, best = self._incumbent, self._incumbent.best
        level = min(incumbent.open_level, len(incumbent.bounds) - 1)
        return State(
            available=steps.keys(),
            worker=worker,
            workers=self._workers,
            elapsed=incumbent.elapsed,
            time_limit=incumbent.time_limit,
            value=best.values[level] if best else None,
            bound=incumbent.bounds[level],
            proven=incumbent.proven,
            minimax=incumbent.problem.levels[level].largest and not incumbent.problem.customs,
            busy=self._busy,
            steps=self._steps,
            spent=self._spent,
            gained_at=self._gained_at | {"search": self._portfolio.search_gained_at()},
            gain_rate=self._gain_rate,
        )

    def _step(self, worker: int) -> None:
        incumbent, steps = self._incumbent, self._portfolio.steps()
        with self._lock:
            if (task := self._policy(self._state(worker, steps))) and task not in PARALLEL:
                self._busy.add(task)
        if task is None:
            return time.sleep(POLL_S)
        began, before = incumbent.elapsed, incumbent.best
        steps[task](worker)
        took, after = incumbent.elapsed - began, incumbent.best
        with self._lock:
            self._busy.discard(task)
            self._steps[task] += 1
            self._spent[task] = self._spent.get(task, 0) + took
            if task == "neighbourhoods" and after is not before and self._portfolio.search_gained_at() < began:
                self._gained_at[task] = incumbent.elapsed
            if before and after:
                rate = (before.values[0] - after.values[0]) / max(took, 1e-3)
                self._gain_rate[task] = (2 * self._gain_rate.get(task, rate) + rate) / 3
