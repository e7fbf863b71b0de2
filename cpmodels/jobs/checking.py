"""Judging a timetable from outside."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, cast

from cpmodels.evaluation.guessed_passes import with_guesses_open
from cpmodels.railway.lines import Aim
from cpmodels.railway.requests import requested_names
from cpmodels.railway.timetable import Conflict, Timetable
from cpmodels.results.findings import Findings
from cpmodels.rules.case import Case, accepted, require_timetable
from cpmodels.rules.rule import Rule
from cpmodels.rules.timetabling_case import TimetablingCase
from cpmodels.schema.objective import ObjectiveLike
from cpmodels.schema.scenario import Scenario


def check_timetable(
    scenario: Scenario,
    timetable: Timetable | None = None,
    *,
    objective: ObjectiveLike | Aim | Literal["profit"] | None = None,
    rules: Sequence[Rule] = (),
    previous: Timetable | None = None,
) -> Findings:
    """Judge a timetable. With none, list the conflicts that the scenario's delays and closures will cause.

    Args:
        scenario: The railway, its timetable, and what has gone wrong.
        timetable: The plan to judge, from this package or from anywhere else.
        objective: How to value it. The default is `profit` if the scenario has a period or requests alone, and else
            `final-delay`. Lines have the objectives of `timetable`, and with no timetable their draft is judged.
        rules: Constraints and costs of your own.
        previous: The plan that was in force, which says where the trains were before `now`.
    """
    require_timetable(timetable)
    scenario = accepted(scenario, previous)
    if scenario.lines:
        from cpmodels.jobs.line_timetabling import check_lines

        return check_lines(scenario, timetable, objective, rules, previous)
    case = _case_for(scenario, timetable, cast(ObjectiveLike, objective), rules, previous)
    case.warn_of_units()
    if timetable is not None:
        return case.judge(timetable)
    findings = case.judge(with_guesses_open(case.situation.expected(), previous))
    fleet, conflicts = case.situation.railway.fleet, [own for own in findings.conflicts if own.rule != "route"]
    for stop, cause in fleet.held.items():
        place, time = fleet.visit(stop).station, fleet.time(stop, leaving=True)
        conflicts.append(
            Conflict(f"{stop.train} cannot get through, for {cause}", (stop.train,), place, time, rule="closure")
        )
    return replace(findings, conflicts=tuple(conflicts))


def _case_for(
    scenario: Scenario,
    timetable: Timetable | None,
    objective: ObjectiveLike | Literal["profit"] | None,
    rules: Sequence[Rule],
    previous: Timetable | None,
) -> Case:
    cyclic = any(row.period_s for row in scenario.settings)
    if objective == "profit" or (objective is None and (cyclic or (scenario.requests and not scenario.timetable))):
        return TimetablingCase(scenario, rules, previous)
    inserted = timetable is not None and any(name in timetable.trains for name in requested_names(scenario))
    return Case(
        scenario,
        "final-delay" if objective is None else objective,
        rules,
        previous,
        "insert" if inserted else "dispatch",
    )
