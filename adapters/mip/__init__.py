"""Mixed-integer programs: big-M models in MPS and LP, and the formulation of Min et al. (2011)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

from cpmodels.core.problem import Problem
from cpmodels.core.result import Progress
from cpmodels.core.schedule import Violation
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.files.formats import Answer, Format
from cpmodels.files.text import FilePath, read_json, write_text
from cpmodels.solver.dispatching import Engine
from cpmodels.solver.solve import available_cores, require_valid_options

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
    """Min et al.'s model as trains and resources."""
    if not isinstance(model, MinModel):
        raise UnsupportedError("a model of rows and columns has no trains; solve() takes it straight to CP-SAT")
    return MinProblem(model).problem


@overload
def solve(model: Mip, time_limit: float = 60, **options: Any) -> Solution: ...
@overload
def solve(model: MinModel, time_limit: float = 60, **options: Any) -> MinSolution: ...
def solve(  # type: ignore[misc]
    model: Mip | MinModel,
    time_limit: float = 60,
    *,
    workers: int | None = None,
    seed: int = 0,
    engine: Engine = "auto",
    initial: Values | None = None,
    on_progress: Callable[[Progress], object] | None = None,
) -> Solution | MinSolution:
    """The best solution within the time, checked against the model's own rows. `initial` is for a `Mip`."""
    require_valid_options(time_limit, workers, engine)
    if isinstance(model, MinModel):
        if initial is not None:
            raise UnsupportedError("Min et al.'s model takes no initial solution")
        return solve_min(model, time_limit, on_progress, workers=workers, seed=seed, engine=engine)
    if engine not in ("auto", "cpsat"):
        raise UnsupportedError(f"the {engine} engine cannot solve a MIP; use auto or cpsat")
    if initial is not None and (violations := model.violations(initial)):
        raise InputError(f"the initial solution is not valid: {violation}" for violation in violations)
    from .translation import solve_mip

    return solve_mip(model, time_limit, workers or available_cores(), seed, initial, on_progress)


def from_scenario(scenario: "Scenario", job: "Job" = "dispatch", **options: Any) -> Mip:
    """A big-M model with the job's optimum. The options are objective, strategy, max_delay and previous."""
    from cpmodels.jobs.export import export_case

    from .formulation import from_case

    return from_case(export_case(scenario, job, **options))


def to_timetable(model: Mip, answer: Solution | Values) -> "Timetable":
    """Any solver's values as a checked timetable. The model is from_scenario()'s; the values may be its file's."""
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
    return [f"It is {_OpenedMip(mip).summary}.", *["Its objective, the profit, is to be maximised."] * mip.maximise]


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
