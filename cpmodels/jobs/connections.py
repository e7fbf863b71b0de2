"""Connections: the trade-off between the largest knock-on delay and the value of the connections that are kept."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Unpack

from cpmodels.core.incumbent import Best
from cpmodels.core.options import SolveOptions, takes_solve_options
from cpmodels.core.problem import Level, LinkCost, Problem
from cpmodels.core.result import Status
from cpmodels.core.validation import validate
from cpmodels.cpsat.pareto.archive import DELAY, LOST, PENALTY, place
from cpmodels.cpsat.pareto.sweep import Sweep
from cpmodels.evaluation.checker import judge_timetable
from cpmodels.evaluation.objectives import penalties, score, tidy
from cpmodels.jobs.baselines import Baselines
from cpmodels.jobs.infeasible_subset import infeasible_subset
from cpmodels.lowering.costs import precedence_link
from cpmodels.railway.runs import Runs
from cpmodels.railway.timetable import Timetable
from cpmodels.results.decisions import decisions
from cpmodels.results.front import DroppedConnection, Front, Point
from cpmodels.results.plan import Plan
from cpmodels.rules.case import Case, accepted
from cpmodels.rules.rule import Rule
from cpmodels.schema.scenario import Scenario
from cpmodels.solver.budget import Budget
from cpmodels.solver.finishing import finishing_seconds
from cpmodels.solver.pareto import FrontSearch


@takes_solve_options
def connections(
    scenario: Scenario,
    time_limit: float = 60,
    *,
    rules: Sequence[Rule] = (),
    previous: Timetable | None = None,
    **options: Unpack[SolveOptions],
) -> Front:
    """Find every best trade-off between the largest knock-on delay and the value of kept connections.

    Each comes with its plan. At the time limit, or when stopped, the points found so far are returned. Progress
    concerns the least delay.

    Args:
        scenario: The railway, its timetable, its connections with their values, and what has gone wrong.
        time_limit: The seconds of wall clock that it may take.
        rules: Constraints and costs of your own.
        previous: The plan in force, if that is not the timetable. Its orders and tracks change only for a gain.
        **options: The options that all solves share.
    """
    budget = Budget(time_limit, **options)
    budget.require_cpsat("choose connections or prove a front")
    case = Case(accepted(scenario, previous), "max-knock-on", rules, previous)
    case.warn_of_units()
    problem = _with_levels_apart(case.problem)
    validate(problem)
    start, situation = Baselines(case, time_limit, clock=budget).start, case.situation
    keepable = [
        precedence
        for precedence in situation.railway.precedences
        if precedence.value and situation.past.time(precedence.after) is None
    ]
    settled: dict[tuple[int, ...], Point] = {}

    def settle(found: Best) -> None:
        settled[found.values] = _checked_point(case, found)

    search = FrontSearch(problem, budget, settle, finishing_seconds(case.plain, retimed=1 / 2))

    def record() -> None:
        least = next((point.values[DELAY] for point in search.archive.points), None)
        budget.record(case.in_units(least), case.in_units(search.sweep.delay_bound()))

    def report() -> None:
        record()
        budget.report()

    search.run(start, [precedence_link(case.lowered.trains, precedence) for precedence in keepable], report)
    record()
    found = [settled[point.values] for point in search.archive.points]
    if previous is not None and case.judge(previous).valid:
        found.insert(0, _point(case, previous))
    status: Status = "optimal" if search.sweep.complete else "feasible"
    clash: tuple[str, ...] = ()
    if not found and search.sweep.complete:
        status, clash = "infeasible", infeasible_subset(case, budget)
    elif not found:
        status = "unknown"
    seconds, bound = budget.elapsed, None if status == "infeasible" else budget.progress().bound
    points = tuple(_with_proofs(case, point, search.sweep, seconds) for point in _undominated(case, found))
    history = () if bound is None else tuple(budget.history)
    return Front(status, points, _total(case), bound, seconds, clash, history, budget.interrupted)


def _with_levels_apart(problem: Problem) -> Problem:
    """The lowering prices connections together with preferred windows. Here each has a level of its own."""
    delay, *rest = problem.levels
    costs = [cost for level in rest if not level.tie_break for cost in level.costs]
    penalty = Level(tuple(cost for cost in costs if not isinstance(cost, LinkCost)))
    lost = Level(tuple(cost for cost in costs if isinstance(cost, LinkCost)))
    return replace(problem, levels=(penalty, delay, lost, *(level for level in rest if level.tie_break)))


def _total(case: Case) -> float:
    return tidy(sum(precedence.value or 0 for precedence in case.situation.railway.precedences))


def _dropped(case: Case, runs: Runs) -> Iterator[DroppedConnection]:
    for precedence in case.situation.railway.precedences:
        before, after = runs.time(precedence.before), runs.time(precedence.after)
        if (
            precedence.value is not None
            and before is not None
            and after is not None
            and before + precedence.lag > after
        ):
            names = precedence.before.trip.train, precedence.after.trip.train, precedence.after.visit.station
            past = case.situation.past.time(precedence.after) is not None
            yield DroppedConnection(*names, tidy(precedence.value), before + precedence.lag - after, past)


def _point(case: Case, timetable: Timetable) -> Point:
    """A valid timetable, measured by its times alone."""
    situation, findings = case.situation, case.judge(timetable)
    if not findings.valid:
        raise RuntimeError(f"the timetable checker refuses the engines' plan: {findings.conflicts[0]}")
    runs = judge_timetable(situation, timetable)[0]
    delay, dropped = score(situation, runs, "max-knock-on"), tuple(_dropped(case, runs))
    lost = sum(connection.value for connection in dropped)
    penalty = tidy(findings.objective - delay + penalties(situation, runs) - lost)
    plan = Plan("feasible", findings.objective, None, 0, runs.timetable(), decisions(situation, runs), _runs=runs)
    plan = replace(plan, presumed=situation.presumed_in(runs))
    return Point(delay, tidy(_total(case) - lost), penalty, False, dropped, plan)


def _place(case: Case, point: Point) -> tuple[int, int]:
    return round(point.delay * case.lowered.scale), round((_total(case) - point.kept) * case.lowered.scale)


def _checked_point(case: Case, found: Best) -> Point:
    point = _point(case, case.lowered.lift(case.tidied(found.schedule)))
    if (_place(case, point), point.penalty) != (place(found), case.in_units(found.values[PENALTY])):
        values = [case.in_units(found.values[level]) for level in (DELAY, LOST, PENALTY)]
        raise RuntimeError(f"the timetable checker finds {point}; the engines' delay, loss and penalty are {values}")
    return point


def _undominated(case: Case, points: list[Point]) -> list[Point]:
    """Of equal points the first stays, so that the plan in force changes only for a gain."""
    front: list[Point] = []
    for point in sorted(
        points, key=lambda p: (p.delay, -p.kept, p.penalty, score(case.situation, p.plan._runs, "stop-delay"))
    ):
        if not front or point.kept > front[-1].kept:
            front.append(point)
    return front


def _with_proofs(case: Case, point: Point, sweep: Sweep, seconds: float) -> Point:
    where = _place(case, point)
    proven = where in sweep.proven
    if proven and (where in sweep.least_penalty or not point.penalty):
        plan = replace(point.plan, status="optimal", bound=point.plan.objective)
    else:
        plan = replace(point.plan, bound=case.in_units(sweep.delay_bound(where[1])))
    return replace(point, proven=proven, plan=replace(plan, seconds=seconds))
