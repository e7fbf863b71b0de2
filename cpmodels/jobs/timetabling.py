"""Timetabling: the most valuable set of train paths."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from cpmodels.core.problem import Problem
from cpmodels.core.result import Progress, Result
from cpmodels.core.schedule import Schedule
from cpmodels.cpsat.scope import ProblemIndex
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.evaluation.checker import judge_runs
from cpmodels.evaluation.objectives import earned, tidy
from cpmodels.jobs.infeasible_subset import infeasible_subset
from cpmodels.railway.runs import Runs, matching_runs
from cpmodels.railway.timetable import Timetable
from cpmodels.results.allocation import Allocation, Price
from cpmodels.results.outcomes import left_out, outcome_of
from cpmodels.rules.case import accepted
from cpmodels.rules.rule import Rule
from cpmodels.rules.timetabling_case import TimetablingCase
from cpmodels.schema.scenario import Scenario
from cpmodels.solver.budget import Budget
from cpmodels.solver.dispatching import Engine
from cpmodels.solver.minizinc import MiniZincPlanner
from cpmodels.solver.solve import available_cores
from cpmodels.solver.timetabling import Planner


def timetable(
    scenario: Scenario,
    time_limit: float = 60,
    *,
    auction: bool = False,
    rules: Sequence[Rule] = (),
    previous: Timetable | None = None,
    workers: int | None = None,
    seed: int = 0,
    engine: Engine = "auto",
    on_progress: Callable[[Progress], object] | None = None,
) -> Allocation:
    """Choose which requests run, and when, around the existing trains. The options are those of `dispatch`.

    For an `auction`, half the time goes to working out what each accepted train costs the others.
    """
    budget = Budget(time_limit, workers, seed, engine, on_progress)
    scenario = accepted(scenario, previous, strict=True)
    case = TimetablingCase(scenario, rules, previous)
    if not scenario.requests:
        raise InputError("there is no train to plan: the scenario needs requests that no previous plan runs already")
    if engine == "search":
        raise UnsupportedError("the search engine cannot express the costs of timetabling; use auto or cpsat")
    planner, problem = _planner(case, budget, pricing=True), case.problem
    before = budget.elapsed
    # Winding down, checking and explaining take up to three times what stating did.
    share = max(0.5, 1 - 3 * before / max(time_limit, 1e-9))
    result = budget.run(partial(planner.run, problem=problem), share / (1 + auction), case.in_units)
    if result.schedule is None:
        return _without_timetable(case, result, budget)
    costs = _auction(case, result.schedule, budget) if auction else {}
    plan, value = case.checked(result.schedule)
    runs, relaxation = matching_runs(case.situation.railway, plan), planner.relaxation
    bound = min(case.in_units(result.bound) or 0, relaxation.bound if relaxation else float("inf"))
    if bound < value - 1e-5:
        raise RuntimeError(f"the timetable checker values the plan at {value}, above the engines' bound of {bound}")
    outcomes = [
        replace(outcome_of(runs[name]), profit=tidy(float(earned(runs[name]))), cost_to_others=costs.get(name))
        if name in runs
        else left_out(case.situation, runs, trip)
        for name, trip in case.situation.railway.trips.items()
        if trip.request
    ]
    prices, period = relaxation.prices() if relaxation else [], case.situation.railway.period
    lap = min(case.wished_departures().values(), default=0) // period * period if period else 0
    return Allocation(
        "optimal" if bound <= value + 1e-6 else "feasible",
        value,
        max(bound, value),
        budget.elapsed,
        plan,
        history=tuple(Progress(at + before, *map(case.in_units, values)) for at, *values in result.history),
        interrupted=budget.interrupted,
        _runs=runs,
        outcomes=tuple(outcomes),
        prices=tuple(Price(place, start + lap, end + lap, tidy(price)) for place, start, end, price in prices),
    )


def _planner(case: TimetablingCase, budget: Budget, pricing: bool) -> Planner | MiniZincPlanner:
    workers, seed = budget.workers or available_cores(), budget.seed
    if budget.engine == "minizinc":
        return MiniZincPlanner(workers, seed)
    return Planner(case, workers, seed, budget.engine == "auto", pricing)


def _without_timetable(case: TimetablingCase, result: Result, budget: Budget) -> Allocation:
    clash = infeasible_subset(case, budget.remaining, budget.workers) if result.status == "infeasible" else ()
    conflicts = tuple(judge_runs(case.situation, case.situation.expected()))
    return Allocation(
        result.status,
        None,
        None,
        budget.elapsed,
        clash=clash,
        interrupted=budget.interrupted,
        existing_conflicts=conflicts,
    )


def _without(problem: Problem, gone: set[int]) -> Problem:
    """These trains cannot run, and so pay their whole value."""
    trains = list(problem.trains)
    for number in gone:
        entry, *rest = trains[number].operations
        trains[number] = replace(
            trains[number], operations=(replace(entry, earliest=1, latest=0), *rest), optional=True
        )
    return replace(problem, trains=tuple(trains))


def _auction(case: TimetablingCase, schedule: Schedule, budget: Budget) -> dict[str, float]:
    """For each accepted request, how much more the others could earn were it not there: its Vickrey price."""
    runs: Runs = case.checked_runs(schedule)
    accepted = [name for name, run in runs.items() if run[0].trip.request and not run[0].trip.repeats]
    problem, costs, total = case.problem, {}, case.judge(runs.timetable()).objective
    alike = ProblemIndex(problem).alike
    for done, name in enumerate(accepted):
        service = [run for other, run in runs.items() if name in (other, (run[0].trip.repeats or [None])[0])]
        number = case.lowered.trains[name].number
        gone = set(alike.get(number, [number]))
        without = _without(problem, gone)
        planner = _planner(case, budget, pricing=False)
        job = partial(planner.run, problem=without, initial=schedule.with_trains(gone, Schedule(())))
        found = budget.run(job, 1 / (len(accepted) - done), lambda _: None) if budget.remaining else None
        if found and found.objective is not None:
            others = total - float(sum(map(earned, service)))
            costs[name] = tidy(max(0, round((case.in_units(found.objective) or 0) - others, 4)))
    return costs
