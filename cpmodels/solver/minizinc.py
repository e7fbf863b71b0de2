"""Runs the MiniZinc engine in place of the others."""

from collections.abc import Callable
from dataclasses import dataclass

from cpmodels.core.incumbent import Incumbent
from cpmodels.core.problem import Problem
from cpmodels.core.result import Progress, Result
from cpmodels.core.schedule import Schedule
from cpmodels.core.validation import validate
from cpmodels.solver.workers import run_workers


def run_minizinc(
    incumbent: Incumbent, job: str, workers: int, seed: int, on_progress: Callable[[Progress], object] | None
) -> None:
    """The engine has a thread of its own, so the caller's event loop, if any, is not in its way."""
    from cpmodels.minizinc.engine import MiniZincEngine

    engine = MiniZincEngine(incumbent, job, workers, seed)

    def supervise() -> bool:
        if on_progress:
            on_progress(incumbent.progress())
        return True

    run_workers(incumbent, 1, lambda _: engine.step(), supervise)


@dataclass(frozen=True)
class MiniZincPlanner:
    """Stands in for timetabling's Planner. It works out no prices."""

    workers: int
    seed: int
    relaxation: None = None

    def run(
        self,
        time_limit: float,
        on_progress: Callable[[Progress], object],
        problem: Problem,
        initial: Schedule | None = None,
    ) -> Result:
        incumbent = Incumbent(problem, time_limit)
        validate(problem)
        incumbent.offer(initial or Schedule(()))
        run_minizinc(incumbent, "timetable", self.workers, self.seed, on_progress)
        return incumbent.result()
