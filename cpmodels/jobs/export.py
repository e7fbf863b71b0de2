"""A job stated once as a whole, for handing to another engine or view."""

from collections.abc import Sequence
from typing import Literal, get_args

from cpmodels.errors import InputError, UnsupportedError
from cpmodels.evaluation.strategies import Strategy
from cpmodels.jobs.insertion.base_plan import BasePlan
from cpmodels.jobs.insertion.job import require_insertion
from cpmodels.railway.timetable import Timetable
from cpmodels.rules.case import Case, accepted, require_case
from cpmodels.rules.insertion_case import InsertionCase
from cpmodels.rules.rule import Rule
from cpmodels.rules.timetabling_case import TimetablingCase
from cpmodels.schema.objective import ObjectiveLike
from cpmodels.schema.scenario import Scenario

Job = Literal["dispatch", "insert", "timetable"]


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
    return InsertionCase(scenario, base_plan.timetable, strategy, cap, objective, rules)
