"""Dispatching: resolve the conflicts that delays and closures cause."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from cpmodels.core.incumbent import Best
from cpmodels.core.result import Progress, Result
from cpmodels.evaluation.objectives import Objective
from cpmodels.jobs.baselines import Baselines
from cpmodels.jobs.infeasible_subset import infeasible_subset
from cpmodels.railway.timetable import Timetable
from cpmodels.results.plan import Plan
from cpmodels.rules.case import Case, accepted, to_plan
from cpmodels.rules.rule import Rule
from cpmodels.schema.scenario import Scenario
from cpmodels.solver.dispatching import Engine
from cpmodels.solver.solve import require_valid_options, solve


def dispatch(
    scenario: Scenario,
    time_limit: float = 60,
    *,
    objective: Objective = "final-delay",
    rules: Sequence[Rule] = (),
    previous: Timetable | None = None,
    work_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    engine: Engine = "auto",
    on_improve: Callable[[Plan], object] | None = None,
    on_progress: Callable[[Progress], object] | None = None,
) -> Plan:
    """The best conflict-free plan within `time_limit` seconds. The other options are those of `solve`.

    `previous` is the plan in force. Its orders and tracks are the starting point, and change only for a gain.
    """
    began = time.monotonic()
    require_valid_options(time_limit, workers, engine)
    case = Case(accepted(scenario, previous), objective, rules, previous)
    baselines = Baselines(case, time_limit, repeatable=work_limit is not None)
    spent = time.monotonic() - began

    def progress(now: Progress) -> None:
        if now.objective is not None:
            baselines.work_out_the_rest()
        if on_progress:
            on_progress(Progress(now.seconds + spent, case.in_units(now.objective), case.in_units(now.bound)))

    result = solve(
        case.problem,
        max(0.0, time_limit - spent),
        work_limit=work_limit,
        workers=workers,
        seed=seed,
        engine=engine,
        initial=baselines.start.schedule if baselines.start else None,
        on_improve=(lambda better: on_improve(to_plan(case, better, spent))) if on_improve else None,
        on_progress=progress,
    )
    solved, simple = time.monotonic(), baselines.results()
    answer = to_plan(case, _no_worse_than(result, simple.values()), spent)
    if answer.status == "infeasible":
        answer = replace(answer, clash=infeasible_subset(case, time_limit - answer.seconds, workers))
    totals = {name: case.in_units(found.values[0]) if found else None for name, found in simple.items()}
    return replace(answer, baselines=totals, seconds=answer.seconds + time.monotonic() - solved)


def _no_worse_than(result: Result, others: Iterable[Best | None]) -> Result:
    for schedule, values in filter(None, others):
        if result.schedule is None or values < result.values:
            status = "feasible" if result.schedule is None else result.status
            history = (*result.history, Progress(result.seconds, values[0], result.bound))
            result = replace(
                result, status=status, objective=values[0], schedule=schedule, values=values, history=history
            )
    return result
