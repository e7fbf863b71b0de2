"""The periodic event scheduling problem (PESP), and the files of its benchmark library PESPlib."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

from cpmodels.core.options import SolveOptions, takes_solve_options
from cpmodels.core.schedule import Violation
from cpmodels.files.formats import Answer, Format
from cpmodels.files.text import FilePath
from cpmodels.periodic.checker import judge
from cpmodels.periodic.incumbent import PeriodicResult
from cpmodels.periodic.problem import Activity, PeriodicProblem, Solution, validate

from .files import parse, read, read_times, recognises, write, write_times

__all__ = [
    "Activity",
    "PeriodicProblem",
    "PeriodicResult",
    "check",
    "read",
    "read_times",
    "solve",
    "write",
    "write_times",
]


@takes_solve_options
def solve(
    problem: PeriodicProblem,
    time_limit: float = 60,
    *,
    initial: Sequence[int] | None = None,
    **options: Unpack[SolveOptions],
) -> PeriodicResult:
    """Find the timetable with the least weighted slack, or else activities that cannot all hold.

    Args:
        problem: The events and activities.
        time_limit: The seconds of wall clock that it may take.
        initial: The times of a valid timetable to start from.
        **options: The options that all solves share.
    """
    from cpmodels.solver.budget import Budget
    from cpmodels.solver.periodic import solve_periodic

    budget = Budget(time_limit, **options)
    validate(problem)
    start = None if initial is None else Solution(tuple(int(time) % problem.period for time in initial))
    return solve_periodic(problem, budget, initial=start)


def check(problem: PeriodicProblem, times: Sequence[int]) -> tuple[int, list[Violation]]:
    """Judge a timetable, without any engine.

    Args:
        problem: The events and activities.
        times: Each event's time.

    Returns:
        The weighted slack, and a violation for each activity that lasts too long.
    """
    validate(problem)
    return judge(problem, Solution(tuple(times)))


@dataclass(frozen=True)
class _Opened:
    problem: PeriodicProblem

    @property
    def summary(self) -> str:
        sizes = f"{self.problem.events} events and {len(self.problem.activities)} activities"
        return f"a well-formed periodic problem with {sizes}, and a period of {self.problem.period}"

    def solve(self, initial: FilePath | None, **options: Any) -> Answer:
        result = solve(self.problem, initial=read_times(initial, self.problem) if initial else None, **options)
        facts = result.status, result.objective, result.bound, result.seconds, result.history, result.interrupted
        lines = ["These cannot all hold:"] if result.clash else []
        clash = set(result.clash)
        for own in (own for own in self.problem.activities if own.label in clash):
            lines.append(f"  {own.label}: {own.lower} to {own.upper} from event {own.source + 1} to {own.target + 1}")
        save = None if result.times is None else partial(write_times, times=result.times)
        return Answer(*facts, save, lines, {"clash": result.clash})

    def check(self, solution: FilePath) -> tuple[int, list[Violation]]:
        return check(self.problem, read_times(solution, self.problem))


FORMAT = Format(
    description="a PESPlib problem (lines of `id; from; to; lower; upper; weight`)",
    recognises=recognises,
    open=lambda document: _Opened(parse(document)),
)
