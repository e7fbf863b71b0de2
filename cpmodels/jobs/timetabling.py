"""Timetabling: the most valuable set of train paths."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, Unpack

from cpmodels.core.incumbent import Incumbent
from cpmodels.core.objective import evaluate
from cpmodels.core.options import SolveOptions, takes_solve_options
from cpmodels.core.problem import Problem
from cpmodels.core.result import Progress, Result
from cpmodels.core.schedule import Schedule
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.evaluation.checker import judge_runs
from cpmodels.evaluation.objectives import earned, tidy
from cpmodels.jobs.infeasible_subset import infeasible_subset
from cpmodels.railway.lines import Aim
from cpmodels.railway.runs import Runs, matching_runs
from cpmodels.railway.timetable import Timetable
from cpmodels.results.allocation import Allocation, Price
from cpmodels.results.outcomes import Outcome, left_out, outcome_of
from cpmodels.rules.case import Case, accepted
from cpmodels.rules.rule import Rule
from cpmodels.rules.timetabling_case import TimetablingCase
from cpmodels.schema.scenario import Scenario
from cpmodels.solver.budget import Budget
from cpmodels.solver.finishing import finishing_seconds
from cpmodels.solver.timetabling import TimetablingPortfolio

if TYPE_CHECKING:
    from cpmodels.lagrangian.relaxation import Relaxation

_WAITING_SHARE = 0.2  # of the time is kept for cutting waits, if some cost nothing
_EXPLAINING = 1.5  # Saying what is in the way of the requests that are left out adds to the finishing.
_TIE_BREAK_S = 0.5  # the least that is spent on that after a proof, if all have a price


@takes_solve_options
def timetable(
    scenario: Scenario,
    time_limit: float = 60,
    *,
    objective: Aim | Literal["profit"] | None = None,
    auction: bool = False,
    move_locks: bool = False,
    rules: Sequence[Rule] = (),
    previous: Timetable | None = None,
    **options: Unpack[SolveOptions],
) -> Allocation:
    """Choose which requests run, and when, around the existing trains. Or give the lines of a period their times.

    Args:
        scenario: The railway and the requests, with any trains that are fixed already; or the railway and its lines.
            For lines, the result is a `PeriodicPlan`.
        time_limit: The seconds of wall clock that it may take.
        objective: For requests it is `profit`. For lines it is `journey-time`, `units` or `change`. Their default is
            `change` if some draft time is not locked, and else `journey-time`.
        auction: Whether to spend half the time working out what each accepted train costs the others.
        move_locks: Whether locked times of lines may move, as little as can be found, if they cannot all be kept.
        rules: Constraints and costs of your own.
        previous: An earlier allocation, whose trains stay as they are.
        **options: The options that all solves share.
    """
    budget = Budget(time_limit, **options)
    scenario = accepted(scenario, previous, strict=True)
    if scenario.lines:
        from cpmodels.jobs.line_timetabling import timetable_lines  # CP-SAT is slow to load
        from cpmodels.jobs.moving_locks import timetable_moving_locks

        if auction:
            raise UnsupportedError("an auction is for requests; lines all run")
        job = timetable_moving_locks if move_locks else timetable_lines
        return job(scenario, budget, objective, rules, previous)
    if move_locks:
        raise UnsupportedError("only lines have locked times that could move")
    if objective not in (None, "profit"):
        raise UnsupportedError(f"the objective {objective}: timetabling maximises profit only, unless there are lines")
    case = TimetablingCase(scenario, rules, previous)
    if not scenario.requests:
        raise InputError("there is no train to plan: the scenario needs requests that no previous plan runs already")
    if budget.engine == "search":
        raise UnsupportedError("the search engine cannot express the costs of timetabling; use auto or cpsat")
    case.warn_of_units()
    problem = case.problem
    budget.keep_time_to_finish(_EXPLAINING * finishing_seconds(case.plain))
    share = 1 / 2 if auction else 1.0
    spare = (1 - share) * budget.remaining
    share *= 1 - _WAITING_SHARE if case.has_free_waiting else 1
    result, relaxation = _solve(case, budget, budget.incumbent(problem, share, case.in_units))
    if result.schedule is None:
        return _without_timetable(case, result, budget)
    schedule = _with_least_waiting(case, result, budget, budget.remaining - spare)
    costs = _auction(case, schedule, budget) if auction else {}
    plan, value = case.checked(case.tidied(schedule))
    runs = matching_runs(case.situation.railway, plan)
    bound = min(case.in_units(result.bound) or 0, relaxation.bound if relaxation else float("inf"))
    if bound < value - 1e-5:
        raise RuntimeError(f"the timetable checker values the plan at {value}, above the engines' bound of {bound}")
    prices, period = relaxation.prices() if relaxation else [], case.situation.railway.period
    lap = min(case.wished_departures().values(), default=0) // period * period if period else 0
    return Allocation(
        "optimal" if bound <= value + 1e-6 else "feasible",
        value,
        max(bound, value),
        budget.elapsed,
        plan,
        history=tuple(Progress(at, *map(case.in_units, values)) for at, *values in result.history),
        interrupted=budget.interrupted,
        _runs=runs,
        rules_beyond_search=case.rules_beyond_search,
        outcomes=outcomes_of(case, runs, costs),
        prices=tuple(Price(place, start + lap, end + lap, tidy(price)) for place, start, end, price in prices),
    )


def outcomes_of(case: Case, runs: Runs, costs_to_others: Mapping[str, float]) -> tuple[Outcome, ...]:
    return tuple(
        replace(
            outcome_of(runs[name]), profit=tidy(float(earned(runs[name]))), cost_to_others=costs_to_others.get(name)
        )
        if name in runs
        else left_out(case.situation, runs, trip)
        for name, trip in case.situation.railway.trips.items()
        if trip.request
    )


def _solve(
    case: TimetablingCase, budget: Budget, incumbent: Incumbent, initial: Schedule | None = None
) -> tuple[Result, "Relaxation | None"]:
    """An `initial` timetable is only improved, with no bound worked out."""
    if budget.engine == "minizinc":
        incumbent.offer(initial or Schedule(()))
        return budget.solve(incumbent, job="timetable"), None
    portfolio = TimetablingPortfolio(case, incumbent, budget, bounding=initial is None)
    return portfolio.run(initial), portfolio.relaxation


def _with_least_waiting(case: TimetablingCase, result: Result, budget: Budget, seconds: float) -> Schedule:
    """A timetable that earns no less. Where all waiting has a price, ties are rare, and get only a little time."""
    assert result.schedule is not None and result.bound is not None
    if not case.has_free_waiting:
        seconds = min(seconds, max(_TIE_BREAK_S, result.seconds / 4)) if result.status == "optimal" else 0
    if seconds <= 0 or budget.finished or not evaluate(case.with_waiting, result.schedule)[-1]:
        return result.schedule
    incumbent = budget.incumbent(case.with_waiting, seconds / max(seconds, budget.remaining), case.in_units)
    incumbent.raise_bound(0, result.bound)
    return _solve(case, budget, incumbent, result.schedule)[0].schedule or result.schedule


def _without_timetable(case: TimetablingCase, result: Result, budget: Budget) -> Allocation:
    clash = infeasible_subset(case, budget) if result.status == "infeasible" else ()
    conflicts = tuple(judge_runs(case.situation, case.situation.expected()))
    return Allocation(
        result.status,
        None,
        None,
        budget.elapsed,
        clash=clash,
        interrupted=budget.interrupted,
        existing_conflicts=conflicts,
        rules_beyond_search=case.rules_beyond_search,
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
    from cpmodels.cpsat.scope import ProblemIndex

    runs: Runs = case.checked_runs(schedule)
    accepted = [name for name, run in runs.items() if run[0].trip.request and not run[0].trip.repeats]
    problem, costs, total = case.problem, {}, case.judge(runs.timetable()).objective
    alike = ProblemIndex(problem).alike
    for done, name in enumerate(accepted):
        service = [run for other, run in runs.items() if name in (other, (run[0].trip.repeats or [None])[0])]
        number = case.lowered.trains[name].number
        gone = set(alike.get(number, [number]))
        if budget.finished:
            break
        incumbent = budget.incumbent(_without(problem, gone), 1 / (len(accepted) - done))
        if (
            found := _solve(case, budget, incumbent, schedule.with_trains(gone, Schedule(())))[0]
        ).objective is not None:
            others = total - float(sum(map(earned, service)))
            costs[name] = tidy(max(0, round((case.in_units(found.objective) or 0) - others, 4)))
    return costs
