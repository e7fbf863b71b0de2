"""Solving and checking a core problem."""

from collections.abc import Callable
from typing import Unpack

from cpmodels.core.checker import Verdict, judge
from cpmodels.core.options import SolveOptions, takes_solve_options
from cpmodels.core.problem import Problem
from cpmodels.core.result import Result
from cpmodels.core.schedule import Schedule
from cpmodels.core.validation import validate
from cpmodels.solver.budget import Budget

_FINISHING = 3  # Checking and saving the last schedule take this multiple of the time that validating did.


def check(problem: Problem, schedule: Schedule) -> Verdict:
    """Name every rule that a schedule breaks, and work out its objective.

    Args:
        problem: The problem, in the engines' vocabulary.
        schedule: The schedule to judge.
    """
    validate(problem)
    return judge(problem, schedule)


@takes_solve_options
def solve(
    problem: Problem,
    time_limit: float = 60,
    *,
    work_limit: float | None = None,
    initial: Schedule | None = None,
    on_improve: Callable[[Result], object] | None = None,
    **options: Unpack[SolveOptions],
) -> Result:
    """Find the best schedule for a problem in the engines' vocabulary.

    Args:
        problem: The problem to solve.
        time_limit: The seconds of wall clock that it may take.
        work_limit: A limit on the work done, of about one unit a second. With it there is one worker, and a run that
            ends in time repeats exactly.
        initial: A valid schedule to start from. The result is never worse.
        on_improve: Called with each better result, on a worker's thread.
        **options: The options that all solves share.
    """
    budget = Budget(time_limit, **options)
    incumbent = budget.incumbent(problem, 1, lambda value: value, work_limit)
    incumbent.finishing_s = min(_FINISHING * budget.elapsed, incumbent.seconds_left / 10)
    incumbent.on_improve = on_improve
    return budget.solve(incumbent, initial)
