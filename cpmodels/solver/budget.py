"""The options that a job of several solves hands on to each."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from cpmodels.core.problem import Problem
from cpmodels.core.result import Progress, Result
from cpmodels.core.schedule import Schedule
from cpmodels.solver.dispatching import Engine
from cpmodels.solver.solve import require_valid_options, solve


@dataclass
class Budget:
    """They share one time limit, and Ctrl-C in one ends all."""

    time_limit: float
    workers: int | None
    seed: int
    engine: Engine
    on_progress: Callable[[Progress], object] | None = None
    interrupted: bool = False
    _began: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        require_valid_options(self.time_limit, self.workers, self.engine)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.time_limit - self.elapsed)

    def solve(
        self,
        problem: Problem,
        share: float = 1,
        initial: Schedule | None = None,
        in_units: Callable[[float | None], float | None] = lambda _: None,
    ) -> Result:
        """Solve in this share of the time that is left."""
        job = partial(solve, problem, workers=self.workers, seed=self.seed, engine=self.engine, initial=initial)
        return self.run(job, share, in_units)

    def run(self, job: Callable[..., Result], share: float, in_units: Callable[[float | None], float | None]) -> Result:
        """The same for any job that takes `time_limit` and `on_progress`."""
        before = self.elapsed

        def progress(now: Progress) -> None:
            if self.on_progress:
                self.on_progress(Progress(before + now.seconds, in_units(now.objective), in_units(now.bound)))

        result = job(time_limit=self.remaining * share, on_progress=progress)
        self._began = time.monotonic() - before - result.seconds  # compiling does not count
        self.interrupted |= result.interrupted
        return result
