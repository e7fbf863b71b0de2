"""Timetabling and checking for a periodic scenario with lines."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast, get_args

from cpmodels.core.result import Progress
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.evaluation.lines import Pattern, judge_pattern, route_conflicts
from cpmodels.evaluation.objectives import tidy
from cpmodels.lowering.lines import LoweredLines, Priced
from cpmodels.periodic.checker import judge
from cpmodels.periodic.problem import MAX_VALUE, Solution, greatest_value
from cpmodels.railway.lines import Aim, LinePlan
from cpmodels.railway.railway import Railway
from cpmodels.railway.runs import Runs, matching_runs, planned_run
from cpmodels.railway.timetable import Conflict, Timetable
from cpmodels.results.findings import Findings
from cpmodels.results.periodic_plan import PeriodicPlan, crossings
from cpmodels.rules.rule import Rule
from cpmodels.schema.faults import suggestion
from cpmodels.schema.scenario import Scenario
from cpmodels.solver.budget import Budget
from cpmodels.solver.periodic import solve_periodic

_TIE_BREAKS: dict[Aim, Aim] = {"journey-time": "units", "units": "journey-time", "change": "journey-time"}
_AIM_SHARE = 0.85  # of the time, unless the aim is proven sooner
_TIE_BREAK_S = 2.0  # the least time that the tie-break gets after a proof
_PRECEDENCE = 1000  # In the tie-break, a step of the aim weighs this many of the heaviest other steps at the most.
_CHECK_S_PER_CALL = 0.001  # kept back for unrolling and checking
_BEYOND_LINES = "timetable", "requests", "station_routes"


def resolved_lines(
    scenario: Scenario, objective: object, rules: Sequence[Rule], previous: Timetable | None
) -> tuple[Railway, LinePlan, Aim]:
    railway = Railway(scenario, purpose="timetable")
    lines = railway.lines
    assert lines is not None
    refused = [
        f"{rows[0].source}: lines cannot be planned with the table {table}"
        for table in _BEYOND_LINES
        if (rows := getattr(scenario, table))
    ]
    for direction in lines.directions.values():
        if direction.trip.keep_order or direction.trip.two_clear_blocks:
            refused.append(f"{direction.row.source}: a line's type cannot have keep_order or two_clear_blocks")
        for row in (visit.legs[0].section.row for visit in direction.trip.planned[:-1]):
            if (row.blocks or 1) > 1:
                refused.append(f"{row.source}: lines cannot be planned over several blocks; give a headway instead")
    if rules or previous is not None:
        refused.append("lines take neither custom rules nor a previous plan; give a draft in line_times")
    if refused:
        raise UnsupportedError(dict.fromkeys(refused))
    drafted = [row for direction in lines.directions.values() for row in direction.times.values()]
    if objective is None:
        objective = "journey-time" if all(row.locked for row in drafted) else "change"
    if objective not in get_args(Aim):
        hint = suggestion(str(objective), get_args(Aim))
        raise InputError(f"the objective of lines is journey-time, units or change, not {objective!r}{hint}")
    if objective == "change" and not drafted:
        raise InputError("the objective change needs a draft, in the table line_times")
    return railway, lines, cast(Aim, objective)


def check_lines(
    scenario: Scenario,
    timetable: Timetable | None,
    objective: object,
    rules: Sequence[Rule],
    previous: Timetable | None,
) -> Findings:
    """With no timetable, the draft is judged."""
    railway, lines, aim = resolved_lines(scenario, objective, rules, previous)
    missing = []
    if timetable is None:
        missing = [direction for direction in lines.directions.values() if direction.draft() is None]
        lines = lines.without(missing)
        trains = (train for direction in lines.directions.values() for train in direction.trains)
        timetable = Runs({train: planned_run(railway.trips[train]) for train in trains}).timetable()
    conflicts = [Conflict(f"{own.name} has no times in line_times", tuple(own.trains), rule="route") for own in missing]
    if (unmatched := list(route_conflicts(lines, timetable))) or not lines.directions:
        return Findings((*conflicts, *unmatched), 0, timetable, levels=(0,))
    pattern = Pattern(lines, timetable)
    value = tidy(pattern.value(aim))
    return Findings((*conflicts, *judge_pattern(scenario, pattern)), value, timetable, levels=(value,))


def timetable_lines(
    scenario: Scenario,
    budget: Budget,
    objective: object,
    rules: Sequence[Rule],
    previous: Timetable | None,
    initial: Solution | None = None,
) -> PeriodicPlan:
    railway, lines, aim = resolved_lines(scenario, objective, rules, previous)
    lowered = LoweredLines(lines)
    priced = lowered.priced(aim)
    calls = sum(len(trip.planned) for trip in railway.trips.values())
    budget.keep_back(min(budget.remaining / 4, _CHECK_S_PER_CALL * calls))

    def in_units(value: float | None) -> float | None:
        if value is None:
            return None
        return math.ceil(priced.in_units(value)) if aim == "units" else tidy(float(priced.in_units(value)))

    result = solve_periodic(priced.problem, budget, _AIM_SHARE, initial, in_units, priced.bound)
    if result.times is None or result.objective is None:
        return PeriodicPlan(
            result.status, None, None, budget.elapsed, clash=result.clash, interrupted=budget.interrupted, aim=aim
        )
    solution = _with_ties_broken(
        priced, lowered.priced(_TIE_BREAKS[aim]), Solution(result.times, result.tracks), budget
    )
    pattern = Pattern(lines, lowered.lift(solution))
    if conflicts := [*route_conflicts(lines, pattern.timetable)] or judge_pattern(scenario, pattern):
        raise RuntimeError(f"the timetable checker refuses the engines' plan: {conflicts[0]}")
    value, claimed = pattern.value(aim), judge(priced.problem, solution)[0]
    if not math.isclose(value, priced.in_units(claimed), abs_tol=1e-6):
        raise RuntimeError(f"the timetable checker values the plan at {value}, the engines at {in_units(claimed)}")
    return PeriodicPlan(
        "optimal" if in_units(claimed) == in_units(result.bound) else "feasible",
        in_units(claimed),
        in_units(result.bound),
        budget.elapsed,
        pattern.timetable,
        history=tuple(Progress(at, *map(in_units, values)) for at, *values in result.history),
        interrupted=budget.interrupted,
        _runs=_as_planned(matching_runs(railway, pattern.timetable)),
        aim=aim,
        line_units=pattern.units(),
        crossings=crossings(pattern),
        _pattern=pattern,
    )


def _with_ties_broken(first: Priced, second: Priced, solution: Solution, budget: Budget) -> Solution:
    """A solution that is no worse by the first aim. The two are weighed together, so the tie-break is not proven."""
    problem, other = first.problem, second.problem
    weights = [own.weight for own in other.activities if own.weight]
    if not weights or judge(other, solution)[0] == second.bound:
        return solution
    factor = min(greatest_value(other) + 1, _PRECEDENCE * max(weights))
    pairs = zip(problem.activities, other.activities, strict=True)
    activities = tuple(own._replace(weight=factor * own.weight + tie.weight) for own, tie in pairs)
    targets = tuple(own._replace(weight=factor * own.weight) for own in problem.targets)
    if sum(own.weight for own in activities + targets) * problem.period >= MAX_VALUE:
        return solution
    value = judge(problem, solution)[0]
    share = min(1, max(_TIE_BREAK_S, budget.elapsed) / max(budget.remaining, 1e-9))
    both = replace(problem, activities=activities, targets=targets)
    fine_weight = sum(weights) / len(weights)
    result = solve_periodic(both, budget, share, solution, lambda _: None, fine_weight=fine_weight)
    found = Solution(result.times or solution.times, result.tracks)
    return found if judge(problem, found)[0] <= value else solution


def _as_planned(runs: Runs) -> Runs:
    """These times are the plan, so no train is late against them."""
    for passage in runs.passages():
        passage.visit.arrival, passage.visit.departure = passage.arrival, passage.departure
    return runs
