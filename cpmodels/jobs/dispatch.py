"""Dispatching: resolve the conflicts that delays and closures cause."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Unpack

from cpmodels.core.incumbent import Best
from cpmodels.core.options import SolveOptions, takes_solve_options
from cpmodels.core.result import Progress, Result
from cpmodels.errors import warn
from cpmodels.evaluation.objectives import tidy
from cpmodels.jobs.baselines import Baselines
from cpmodels.jobs.infeasible_subset import infeasible_subset
from cpmodels.lowering.waits import retimed_share
from cpmodels.railway.timetable import Timetable
from cpmodels.results.plan import Plan
from cpmodels.rules.case import Case, accepted, to_plan
from cpmodels.rules.rule import Rule
from cpmodels.schema.objective import ObjectiveLike, prices_cancelling
from cpmodels.schema.scenario import Scenario
from cpmodels.solver.budget import Budget
from cpmodels.solver.finishing import finishing_seconds

OnImprove = Callable[[Plan], object]


@takes_solve_options
def dispatch(
    scenario: Scenario,
    time_limit: float = 60,
    *,
    objective: ObjectiveLike = "final-delay",
    rules: Sequence[Rule] = (),
    previous: Timetable | None = None,
    work_limit: float | None = None,
    on_improve: Callable[[Plan], object] | None = None,
    **options: Unpack[SolveOptions],
) -> Plan:
    """Find the best conflict-free plan after delays and closures.

    A train with a `cancel_weight` may be cancelled, or turned short at the stations with a `turn_s`.

    Args:
        scenario: The railway, its timetable, and what has gone wrong.
        time_limit: The seconds of wall clock that it may take. With 0 there is no search, and the plan is the better
            of the two baselines, however long those take.
        objective: What to minimise: an `Objective`, or `final-delay`, `stop-delay`, `deviation` or `max-knock-on`.
        rules: Constraints and costs of your own.
        previous: The plan in force, if that is not the timetable. Its orders and tracks change only for a gain.
        work_limit: A limit on the work done, of about one unit a second. With it there is one worker, and a run that
            ends in time repeats exactly.
        on_improve: Called with each better plan, on a worker's thread.
        **options: The options that all solves share.
    """
    budget = Budget(time_limit, **options)
    case = Case(accepted(scenario, previous), objective, rules, previous)
    case.warn_of_units()
    for warning in _warnings(case):
        warn(warning)
    baselines = Baselines(case, time_limit, repeatable=work_limit is not None, clock=budget)
    tell = budget.on_progress

    def progress(now: Progress) -> None:
        if now.objective is not None:
            baselines.work_out_the_rest()
        if tell:
            tell(now)

    budget.on_progress = progress
    solve = _with_cancelling if case.has_choices else _as_planned
    answer = solve(case, budget, baselines, work_limit, on_improve)
    if answer.status == "infeasible":
        caveat = ["(no way of cancelling or turning that the scenario allows avoids this)"] if case.has_choices else []
        answer = replace(answer, clash=(*infeasible_subset(case, budget), *caveat))
    totals = {name: case.in_units(found.values[0]) if found else None for name, found in baselines.results().items()}
    return replace(
        answer, baselines=totals, _late_in_planned_order=baselines.late_in_planned_order(), seconds=budget.elapsed
    )


def _warnings(case: Case) -> Iterator[str]:
    fleet = case.situation.railway.fleet
    if not prices_cancelling(case.objective) and any(map(fleet.may_cancel, fleet.trips)):
        name = case.objective if isinstance(case.objective, str) else "a first level that is a largest value"
        yield f"{name} puts no price on cancelling, so no train is cancelled or turned short for its sake"


def _finishing_s(case: Case, baselines: Baselines) -> float:
    start = baselines.start
    return finishing_seconds(case.plain, retimed_share(case.lowered, start.schedule) if start else 1)


def _as_planned(
    case: Case, budget: Budget, baselines: Baselines, work_limit: float | None, on_improve: OnImprove | None
) -> Plan:
    incumbent = budget.incumbent(case.problem, 1, case.in_units, work_limit, _finishing_s(case, baselines))
    incumbent.on_improve = on_improve and (lambda better: on_improve(to_plan(case, better)))
    start = baselines.start.schedule if baselines.start else None
    result = budget.solve(incumbent, start, lowered=None if case.rules else case.lowered)
    return to_plan(case, _no_worse_than(result, baselines.results().values()))


def _with_cancelling(
    case: Case, budget: Budget, baselines: Baselines, work_limit: float | None, on_improve: OnImprove | None
) -> Plan:
    from cpmodels.solver.circulation_search import CirculationSearch

    def simulate(other: Case) -> Best | None:
        return Baselines(other, budget.time_limit / 2, work_limit is not None, budget).start

    budget.keep_time_to_finish(_finishing_s(case, baselines))
    search = CirculationSearch(case, budget, work_limit, simulate)
    search.on_improve = on_improve and (lambda own, better: on_improve(to_plan(own, better)))
    best, result, bound = search.run(baselines.start.schedule if baselines.start else None)
    simple = [found for found in baselines.results().values() if found]
    value = math.inf if result.objective is None else best.in_units(result.objective) or 0
    if best is not case and any((case.in_units(found.values[0]) or 0) < value for found in simple):
        best, result = case, replace(result, schedule=None)
    plan = to_plan(best, _no_worse_than(result, simple) if best is case else result)
    bound = min(bound, math.inf if plan.objective is None else plan.objective)
    budget.record(plan.objective, None if bound == math.inf else tidy(bound))
    return replace(plan, bound=budget.progress().bound, history=tuple(budget.history))


def _no_worse_than(result: Result, others: Iterable[Best | None]) -> Result:
    for schedule, values in filter(None, others):
        if result.schedule is None or values < result.values:
            status = "feasible" if result.schedule is None else result.status
            history = (*result.history, Progress(result.seconds, values[0], result.bound))
            result = replace(
                result, status=status, objective=values[0], schedule=schedule, values=values, history=history
            )
    return result
