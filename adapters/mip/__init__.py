"""Mixed-integer programs: big-M models in MPS and LP, and the formulation of Min et al. (2011)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack, overload

from cpmodels.core.options import SolveOptions, takes_solve_options
from cpmodels.core.problem import Problem
from cpmodels.core.schedule import Violation
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.files.formats import Answer, Format
from cpmodels.files.text import FilePath, read_json, write_text
from cpmodels.solver.budget import Budget

from .files import parse_model, read, read_values, recognises, write, write_mip, write_values
from .linear import Mip, Row, Solution, Values, Variable
from .min_model import Leg, MinModel, MinSolution, Run, SavedRuns, Segment, judge_runs, parse
from .min_problem import MinProblem, solve_min

if TYPE_CHECKING:
    from cpmodels.jobs.export import Job
    from cpmodels.railway.timetable import Timetable
    from cpmodels.rules.case import Case
    from cpmodels.schema.scenario import Scenario

__all__ = [
    "Leg",
    "MinModel",
    "MinSolution",
    "Mip",
    "Row",
    "Run",
    "Segment",
    "Solution",
    "Variable",
    "from_scenario",
    "read",
    "read_values",
    "solve",
    "to_problem",
    "to_timetable",
    "write",
]


def to_problem(model: MinModel) -> Problem:
    """Min et al.'s model as trains and resources.

    Args:
        model: The model to state.
    """
    if not isinstance(model, MinModel):
        raise UnsupportedError("a model of rows and columns has no trains; solve() takes it straight to CP-SAT")
    return MinProblem(model).problem


@overload
def solve(model: Mip, time_limit: float = 60, **options: Any) -> Solution: ...
@overload
def solve(model: MinModel, time_limit: float = 60, **options: Any) -> MinSolution: ...
@takes_solve_options  # type: ignore[misc]
def solve(
    model: Mip | MinModel,
    time_limit: float = 60,
    *,
    initial: Values | None = None,
    **options: Unpack[SolveOptions],
) -> Solution | MinSolution:
    """Find the best solution, and check it against the model's own rows.

    Args:
        model: A model of rows and columns, or Min et al.'s model of trains.
        time_limit: The seconds of wall clock that it may take.
        initial: Valid values to start from, for a `Mip`.
        **options: The options that all solves share.
    """
    budget = Budget(time_limit, **options)
    if isinstance(model, MinModel):
        if initial is not None:
            raise UnsupportedError("Min et al.'s model takes no initial solution")
        return solve_min(model, time_limit, **options)
    budget.require_cpsat("solve a MIP")
    if initial is not None and (violations := model.violations(initial)):
        raise InputError(f"the initial solution is not valid: {violation}" for violation in violations)
    from .translation import solve_mip

    return solve_mip(model, budget, initial)


def from_scenario(scenario: "Scenario", job: "Job" = "dispatch", **options: Any) -> Mip:
    """State a job as a big-M model with the same optimum.

    Args:
        scenario: The scenario.
        job: `dispatch`, `insert` or `timetable`.
        **options: The job's `objective`, `strategy`, `max_delay` and `previous`.
    """
    from cpmodels.jobs.export import export_case

    from .formulation import from_case

    return from_case(export_case(scenario, job, **options))


def to_timetable(model: Mip, answer: Solution | Values) -> "Timetable":
    """Turn any solver's values into a checked timetable.

    Args:
        model: The model that `from_scenario` gave.
        answer: A solution, or the values of its variables, perhaps read from another solver's file.
    """
    values = answer.values if isinstance(answer, Solution) else answer
    if not isinstance(model, Mip) or model.lift is None:
        raise InputError("the model holds no scenario; pass the one that from_scenario() gives")
    if values is None:
        raise InputError("the answer holds no solution")
    if unknown := [name for name in values if name not in model.variables]:
        raise InputError(f"{unknown[0]} is not in the model; give from_scenario() the options of the export")
    return model.lift(values)


def _export(case: "Case", path: FilePath, as_lp: bool) -> list[str]:
    from .formulation import from_case

    mip = from_case(case)
    write_mip(path, mip, as_lp)
    sense = ["Its objective, the profit, is to be maximised."] if mip.maximise else []
    return [f"It is {_OpenedMip(mip).summary}.", *sense]


def export_mps(case: "Case", path: FilePath) -> list[str]:
    return _export(case, path, as_lp=False)


def export_lp(case: "Case", path: FilePath) -> list[str]:
    return _export(case, path, as_lp=True)


def _answer(found: Solution | MinSolution, save: Callable[[FilePath], None], **more: Any) -> Answer:
    facts = found.status, found.objective, found.bound, found.seconds, found.history, found.interrupted
    return Answer(*facts, None if found.objective is None else save, **more)


@dataclass(frozen=True)
class _OpenedMip:
    model: Mip

    @property
    def summary(self) -> str:
        variables, rows = self.model.variables.values(), len(self.model.rows)
        return f"a MIP with {len(variables):,} variables ({sum(v.integer for v in variables):,} integer), {rows:,} rows"

    def solve(self, initial: FilePath | None, **options: Any) -> Answer:
        found = solve(self.model, initial=read_values(initial) if initial else None, **options)
        more = {"lines": found.notes, "details": {"exact": found.exact, "notes": found.notes}}
        return _answer(found, lambda path: write_values(path, found.values or {}, found.objective), **more)

    def check(self, solution: FilePath) -> tuple[float, Sequence[Violation]]:
        values = read_values(solution)
        return self.model.value(values), self.model.violations(values)


@dataclass(frozen=True)
class _OpenedMin:
    model: MinModel

    @property
    def summary(self) -> str:
        return f"a well-formed model of Min et al. with {len(self.model.trains)} trains"

    def solve(self, initial: FilePath | None, **options: Any) -> Answer:
        found = solve(self.model, initial=initial, **options)
        saved = parse(SavedRuns, {"objective": found.objective, "runs": found.runs or {}})
        return _answer(found, lambda path: write_text(path, saved.model_dump_json(indent=1) + "\n"))

    def check(self, solution: FilePath) -> tuple[float | None, Sequence[Violation]]:
        document = read_json(solution)
        try:
            return judge_runs(self.model, parse(SavedRuns, document).runs)
        except InputError as error:
            raise error.within(solution) from None


def _open(document: Any) -> _OpenedMip | _OpenedMin:
    model = parse_model(document)
    return _OpenedMip(model) if isinstance(model, Mip) else _OpenedMin(model)


FORMAT = Format('a MIP (MPS, LP, or JSON with "view": "min")', recognises, _open)
