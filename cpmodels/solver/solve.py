"""Solving and checking a core problem."""

import math
import os
from collections.abc import Callable
from typing import get_args

from cpmodels.core.checker import Verdict, judge
from cpmodels.core.incumbent import Incumbent
from cpmodels.core.problem import Problem
from cpmodels.core.result import Progress, Result
from cpmodels.core.schedule import Schedule
from cpmodels.core.validation import validate
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.search.support import beyond_search
from cpmodels.solver.dispatching import Engine, Portfolio
from cpmodels.solver.minizinc import run_minizinc


def check(problem: Problem, schedule: Schedule) -> Verdict:
    """Name every rule that a schedule breaks, and work out its objective."""
    validate(problem)
    return judge(problem, schedule)


def solve(
    problem: Problem,
    time_limit: float = 60,
    *,
    work_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    engine: Engine = "auto",
    initial: Schedule | None = None,
    on_improve: Callable[[Result], object] | None = None,
    on_progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Find the best schedule within `time_limit` seconds of wall clock, on `workers` threads (default: all cores).

    The result is never worse than `initial`, which must be valid. `on_improve` gets each better schedule, on a
    worker's thread; `on_progress` is called many times a second. Ctrl-C returns the best schedule so far.
    With a `work_limit`, of about one unit a second, there is one worker, and a run that ends in time repeats exactly.
    """
    require_valid_options(time_limit, workers, engine)
    if work_limit is not None and not work_limit >= 0:
        raise InputError(f"the work limit must be zero or more, not {work_limit}")
    if work_limit is not None and engine == "minizinc":
        raise UnsupportedError("the minizinc engine takes no work limit")
    incumbent = Incumbent(problem, time_limit, on_improve, work_limit)
    validate(problem)
    if engine == "search" and (beyond := beyond_search(problem)):
        raise UnsupportedError(f"the search engine cannot express {', '.join(beyond)}; use auto or cpsat")
    if initial is not None and (violations := incumbent.offer(initial).violations):
        raise InputError(f"the initial schedule is not valid: {violation}" for violation in violations)
    if not problem.trains:
        incumbent.offer(Schedule(()))
    if engine == "minizinc":
        job = "insert" if any(train.optional for train in problem.trains) else "dispatch"
        run_minizinc(incumbent, job, workers or available_cores(), seed, on_progress)
    elif not incumbent.finished:
        Portfolio(incumbent, engine, workers or available_cores(), seed % 2**32).run(on_progress)
    return incumbent.result()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def require_valid_options(time_limit: float, workers: int | None, engine: str) -> None:
    if math.isnan(time_limit) or time_limit < 0:
        raise InputError(f"the time limit must be zero or more seconds, not {time_limit}")
    if workers is not None and workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    if engine not in get_args(Engine):
        raise InputError(f"unknown engine {engine!r}; choose from {', '.join(get_args(Engine))}")
