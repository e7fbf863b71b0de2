"""Dispatching: resolve the conflicts that delays and closures cause."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from cpmodels.core.incumbent import Best
from cpmodels.core.result import Progress, Result
from cpmodels.jobs.baselines import Baselines
from cpmodels.jobs.case import Case, accepted
from cpmodels.jobs.clashes import clashing_requirements
from cpmodels.jobs.decisions import decisions
from cpmodels.jobs.plan import Plan
from cpmodels.jobs.portfolio import Engine
from cpmodels.jobs.solve import require_valid_options, solve
from cpmodels.rules.rule import Rule
from cpmodels.schema.checker import judge_timetable
from cpmodels.schema.runs import matching_runs
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.scoring import Objective, score
from cpmodels.schema.timetable import Timetable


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
        answer = replace(answer, clash=clashing_requirements(case, time_limit - answer.seconds, workers))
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


def to_plan(case: Case, result: Result, seconds_before: float = 0) -> Plan:
    history = tuple(
        Progress(at + seconds_before, case.in_units(best), case.in_units(bound)) for at, best, bound in result.history
    )
    seconds = result.seconds + seconds_before
    plan = Plan(
        result.status, None, case.in_units(result.bound), seconds, history=history, interrupted=result.interrupted
    )
    if result.schedule is None:
        return plan
    timetable, value = case.checked(result.schedule)
    if value != case.in_units(result.objective):
        raise RuntimeError(
            f"the timetable checker values the plan at {value}, the engines at {case.in_units(result.objective)}"
        )
    timetable, value = _unless_no_gain(case, timetable, value)
    runs = matching_runs(case.situation.railway, timetable)
    return replace(plan, objective=value, timetable=timetable, decisions=decisions(case.situation, runs), _runs=runs)


def _unless_no_gain(case: Case, timetable: Timetable, value: float) -> tuple[Timetable, float]:
    """The previous plan, if it still holds and the new one is no better, by the objective or by delay at stops."""
    if case.previous is None or not (findings := case.judge(case.previous)).valid:
        return timetable, value
    old, new = (judge_timetable(case.situation, candidate)[0] for candidate in (case.previous, timetable))
    old_delay, new_delay = (score(case.situation, runs, "stop-delay") for runs in (old, new))
    return (
        (old.timetable(), findings.objective)
        if (findings.objective, old_delay) <= (value, new_delay)
        else (timetable, value)
    )
