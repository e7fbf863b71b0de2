"""Dispatching: resolve the conflicts that delays and closures cause."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Unpack

from cpmodels.core.incumbent import Best
from cpmodels.core.options import SolveOptions, takes_solve_options
from cpmodels.core.result import Progress, Result
from cpmodels.evaluation.objectives import Objective
from cpmodels.jobs.baselines import Baselines
from cpmodels.jobs.infeasible_subset import infeasible_subset
from cpmodels.railway.timetable import Timetable
from cpmodels.results.plan import Plan
from cpmodels.rules.case import Case, accepted, to_plan
from cpmodels.rules.rule import Rule
from cpmodels.schema.scenario import Scenario
from cpmodels.solver.budget import Budget


@takes_solve_options
def dispatch(
    scenario: Scenario,
    time_limit: float = 60,
    *,
    objective: Objective = "final-delay",
    rules: Sequence[Rule] = (),
    previous: Timetable | None = None,
    work_limit: float | None = None,
    on_improve: Callable[[Plan], object] | None = None,
    **options: Unpack[SolveOptions],
) -> Plan:
    """Find the best conflict-free plan after delays and closures.

    Args:
        scenario: The railway, its timetable, and what has gone wrong.
        time_limit: The seconds of wall clock that it may take.
        objective: What to minimise: `final-delay`, `stop-delay`, `deviation` or `max-knock-on`.
        rules: Constraints and costs of your own.
        previous: The plan in force, if that is not the timetable. Its orders and tracks change only for a gain.
        work_limit: A limit on the work done, of about one unit a second. With it there is one worker, and a run that
            ends in time repeats exactly.
        on_improve: Called with each better plan, on a worker's thread.
        **options: The options that all solves share.
    """
    budget = Budget(time_limit, **options)
    case = Case(accepted(scenario, previous), objective, rules, previous)
    baselines = Baselines(case, time_limit, repeatable=work_limit is not None, clock=budget)
    incumbent = budget.incumbent(case.problem, 1, case.in_units, work_limit)
    tell = incumbent.on_progress

    def progress(now: Progress) -> None:
        if now.objective is not None:
            baselines.work_out_the_rest()
        if tell:
            tell(now)

    incumbent.on_progress = progress
    incumbent.on_improve = on_improve and (lambda better: on_improve(to_plan(case, better)))
    result, simple = budget.solve(incumbent, baselines.start.schedule if baselines.start else None), baselines.results()
    answer = to_plan(case, _no_worse_than(result, simple.values()))
    if answer.status == "infeasible":
        answer = replace(answer, clash=infeasible_subset(case, budget))
    totals = {name: case.in_units(found.values[0]) if found else None for name, found in simple.items()}
    return replace(answer, baselines=totals, seconds=budget.elapsed)


def _no_worse_than(result: Result, others: Iterable[Best | None]) -> Result:
    for schedule, values in filter(None, others):
        if result.schedule is None or values < result.values:
            status = "feasible" if result.schedule is None else result.status
            history = (*result.history, Progress(result.seconds, values[0], result.bound))
            result = replace(
                result, status=status, objective=values[0], schedule=schedule, values=values, history=history
            )
    return result
