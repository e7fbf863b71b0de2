"""A timetable for lines whose locked times cannot all be kept."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cpmodels.evaluation.lines import Pattern
from cpmodels.jobs.line_timetabling import resolved_lines, timetable_lines
from cpmodels.lowering.lines import LoweredLines
from cpmodels.periodic.problem import Solution
from cpmodels.railway.lines import Direction
from cpmodels.railway.timetable import Timetable
from cpmodels.results.periodic_plan import PeriodicPlan
from cpmodels.rules.rule import Rule
from cpmodels.schema.cells import span
from cpmodels.schema.scenario import Scenario
from cpmodels.solver.budget import Budget
from cpmodels.solver.periodic import solve_periodic

_KEEPING_SHARE = 0.25  # of the time goes to finding any timetable that keeps all locks, or a proof that none does
_MOVING_SHARE = 0.5  # of the rest goes to moving them by the least


def timetable_moving_locks(
    scenario: Scenario, budget: Budget, objective: object, rules: Sequence[Rule], previous: Timetable | None
) -> PeriodicPlan:
    """First the locks move by the least sum of seconds. Then each gets that as its tolerance, and the aim is sought."""
    _, lines, aim = resolved_lines(scenario, objective, rules, previous)
    lowered = LoweredLines(lines)
    found = solve_periodic(lowered.without_costs(False), budget, _KEEPING_SHARE, None, lambda _: None, name_clash=False)
    if found.times is None:
        found = solve_periodic(lowered.without_costs(True), budget, _MOVING_SHARE, None, lambda _: None)
    if found.status == "unknown" and not budget.finished:
        found = solve_periodic(lowered.without_costs(True), budget, _MOVING_SHARE, None, lambda _: None)
    if found.times is None:
        return PeriodicPlan(
            found.status, None, None, budget.elapsed, clash=found.clash, interrupted=budget.interrupted, aim=aim
        )
    start = Solution(found.times, found.tracks)
    first = Pattern(lines, lowered.lift(start))
    room = {direction.times[event]: first.deviation(direction, event) for direction, event in _moved(first)}
    rows = tuple(row.model_copy(update={"tolerance_s": room.get(row, row.tolerance_s)}) for row in scenario.line_times)
    plan = timetable_lines(scenario.model_copy(update={"line_times": rows}), budget, aim, rules, previous, start)
    if not room or plan.timetable is None:
        return plan
    # Other locks could have been moved instead, so what was proven under these tolerances does not hold in general.
    last, priced = Pattern(lines, plan.timetable), lowered.priced(aim)
    return replace(
        plan,
        status="feasible",
        bound=int(priced.in_units(priced.bound)),
        history=tuple(point._replace(bound=None) for point in plan.history),
        moved_locks=tuple(_described(last, direction, event) for direction, event in _moved(last)),
    )


def _moved(pattern: Pattern) -> Iterator[tuple[Direction, int]]:
    for direction in pattern.times:
        for event, row in sorted(direction.times.items()):
            if row.locked and pattern.deviation(direction, event) > row.tolerance_s:
                yield direction, event


def _described(pattern: Pattern, direction: Direction, event: int) -> str:
    time, seconds = direction.times[event].time_s, pattern.deviation(direction, event)
    side = "earlier" if (pattern.times[direction][event] - time - seconds) % direction.every else "later"
    return f"{direction.describe(event)}, locked at minute {time / 60:g}, is {span(seconds)} {side}"
