"""A job stated once as a whole, for handing to another engine or view."""

from collections.abc import Sequence
from typing import Any, Literal, get_args

from cpmodels.errors import InputError, UnsupportedError
from cpmodels.evaluation.strategies import Strategy
from cpmodels.files.text import FilePath
from cpmodels.jobs.insertion.base_plan import BasePlan
from cpmodels.jobs.insertion.job import require_insertion
from cpmodels.minizinc.dzn import require_dzn
from cpmodels.minizinc.readable import OBJECTIVES, write_readable
from cpmodels.minizinc.readable_subset import refuse, unsupported_columns
from cpmodels.railway.timetable import Timetable
from cpmodels.rules.case import Case, accepted, require_case
from cpmodels.rules.insertion_case import InsertionCase
from cpmodels.rules.rule import Rule
from cpmodels.rules.timetabling_case import TimetablingCase
from cpmodels.schema.objective import ObjectiveLike
from cpmodels.schema.scenario import Scenario

Job = Literal["dispatch", "insert", "timetable"]
FIRST_AIM_ALONE = "The file's objective is the job's first aim alone."
_READABLE_OPTIONS = ("objective", "strategy", "max_delay")


def export_case(
    scenario: Scenario,
    job: Job = "dispatch",
    *,
    objective: ObjectiveLike | None = None,
    strategy: Strategy | None = None,
    max_delay: float | None = None,
    rules: Sequence[Rule] = (),
    previous: Timetable | None = None,
) -> Case:
    """The first level of the case's problem is the job's objective, as `in_units` converts it."""
    if job not in get_args(Job):
        raise InputError(f"unknown job {job!r}; choose from {', '.join(get_args(Job))}")
    if job != "insert" and (strategy or max_delay is not None):
        raise InputError("a strategy and a greatest delay are for the job insert")
    if job == "timetable" and objective not in (None, "profit"):
        raise UnsupportedError(f"timetabling maximises profit, not {objective}")
    scenario = accepted(scenario, previous, strict=job != "dispatch")
    if job == "timetable":
        case: Case = TimetablingCase(scenario, rules, previous)
        case.warn_of_units()
        return case
    objective, strategy = objective or "final-delay", strategy or "fix"
    if job == "dispatch":
        case = Case(scenario, objective, rules, previous)
        case.require_no_choices("an exported model")
        case.warn_of_units()
        return case
    require_case(scenario, objective, rules, previous)
    cap = require_insertion([strategy], max_delay, objective)
    base_plan = BasePlan(scenario, previous)
    base_plan.warn_of_units()
    if base_plan.conflicts:
        advice = "the timetable has a conflict already; dispatch first, and give that plan as the previous one"
        raise InputError(f"{advice}: {conflict}" for conflict in base_plan.conflicts)
    return InsertionCase(scenario, base_plan.timetable, strategy, cap, objective, rules, previous=previous)


def export_readable(path: FilePath, scenario: Scenario, job: Job = "dispatch", **options: Any) -> list[str]:
    """Write data for a model in mzn/readable/, and return notes on it. The options are those of `export_case`."""
    require_dzn(path)
    given = {name: value for name, value in options.items() if value not in (None, [], ())}
    faults = list(unsupported_columns(scenario, job))
    flags = {name: "--rule" if name == "rules" else f"--{name.replace('_', '-')}" for name in given}
    faults += [f"{flag} is not supported" for name, flag in flags.items() if name not in _READABLE_OPTIONS]
    objective = given.get("objective", "final-delay")
    if objective not in (*OBJECTIVES, "profit"):
        name = f"the objective {objective}" if isinstance(objective, str) else "an objective of your own"
        faults.append(f"{name} is not supported, only {' and '.join(OBJECTIVES)}")
    refuse(faults)
    case, max_delay = export_case(scenario, job, **given), given.get("max_delay")
    cap = None if max_delay is None else int(max_delay)
    notes = write_readable(case.situation.railway, job, path, objective, given.get("strategy", "fix"), cap)
    return [*notes, FIRST_AIM_ALONE] if job == "insert" else notes
