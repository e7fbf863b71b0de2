"""DISPLIB problems and solutions."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from cpmodels.core.problem import Problem
from cpmodels.core.schedule import Violation
from cpmodels.errors import InputError
from cpmodels.files.formats import Answer, Format
from cpmodels.files.text import FilePath
from cpmodels.solver.solve import check, solve

from .conversion import converted
from .files import Solution, parse_problem, read_problem, read_solution, write_problem, write_solution

if TYPE_CHECKING:
    from cpmodels.rules.case import Case

__all__ = ["Solution", "read_problem", "read_solution", "write_problem", "write_solution"]


def export(case: "Case", path: FilePath) -> list[str]:
    write_problem(path, converted(case.problem))
    if case.sign < 0:
        return [f"The profit is {case.in_units(0)} less its objective divided by {case.lowered.scale}."]
    return [f"Its objective is {case.lowered.scale} times the scenario's."] if case.lowered.scale != 1 else []


@dataclass(frozen=True)
class _Opened:
    problem: Problem
    takes_work_limit = True

    @property
    def summary(self) -> str:
        return f"a well-formed problem with {len(self.problem.trains)} trains"

    def solve(self, initial: FilePath | None, **options: Any) -> Answer:
        start = read_solution(initial).schedule if initial else None
        if start is not None and (violations := check(self.problem, start).violations):
            raise InputError(f"{initial}: is no valid start: {violation}" for violation in violations)
        result = solve(self.problem, initial=start, **options)
        schedule, objective = result.schedule, result.objective
        write = None if schedule is None else partial(write_solution, schedule=schedule, objective=objective or 0)
        facts = result.status, objective, result.bound, result.seconds, result.history, result.interrupted
        return Answer(*facts, write, solved=None if schedule is None else (self.problem, schedule))

    def check(self, solution: FilePath) -> tuple[int, list[Violation]]:
        schedule, stated = read_solution(solution)
        verdict = check(self.problem, schedule)
        violations = list(verdict.violations)
        if stated not in (None, verdict.objective):
            message = f"the file states {stated}, but the schedule costs {verdict.objective}"
            violations.append(Violation("objective", message))
        return verdict.objective, violations


FORMAT = Format(
    description='a DISPLIB problem (a JSON object with "trains" and "objective")',
    recognises=lambda document: (
        isinstance(document, dict)
        and ("trains" in document or "objective" in document)
        and not {"view", "places", "horizon", "segments"} & set(document)
    ),
    open=lambda document: _Opened(parse_problem(document)),
)
