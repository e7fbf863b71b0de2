"""Connections: the trade-off between the largest knock-on delay and the value of the connections that are kept."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from cpmodels.core.incumbent import Best, Incumbent
from cpmodels.core.problem import Level, LinkCost, Problem
from cpmodels.core.result import Progress, Status
from cpmodels.core.validation import validate
from cpmodels.cpsat.pareto.archive import DELAY, LOST, PENALTY, place
from cpmodels.cpsat.pareto.sweep import Sweep
from cpmodels.errors import UnsupportedError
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
from cpmodels.solver.dispatching import Engine
from cpmodels.solver.pareto import FrontSearch
from cpmodels.solver.solve import available_cores, require_valid_options


def connections(
    scenario: Scenario,
    time_limit: float = 60,
    *,
    rules: Sequence[Rule] = (),
    previous: Timetable | None = None,
    workers: int | None = None,
    seed: int = 0,
    engine: Engine = "auto",
    on_progress: Callable[[Progress], object] | None = None,
) -> Front:
    """Every best trade-off between the largest knock-on delay and the value of kept connections, each with its plan.

    At the time limit or on Ctrl-C, the points found so far. The options are those of `dispatch`; progress concerns
    the least delay.
    """
    began = time.monotonic()
    require_valid_options(time_limit, workers, engine)
    if engine in ("search", "minizinc"):
        raise UnsupportedError(f"the {engine} engine cannot choose connections or prove a front; use auto or cpsat")
    case = Case(accepted(scenario, previous), "max-knock-on", rules, previous)
    problem = _with_levels_apart(case.problem)
    validate(problem)
    start, situation = Baselines(case, time_limit).start, case.situation
    keepable = [
        precedence
        for precedence in situation.railway.precedences
        if precedence.value and situation.past.time(precedence.after) is None
    ]
    spent = time.monotonic() - began
    clock, history, settled = Incumbent(problem, time_limit - spent), list[Progress](), dict[tuple[int, ...], Point]()

    def settle(found: Best) -> None:
        settled[found.values] = _checked_point(case, found)

    search = FrontSearch(clock, engine, workers or available_cores(), seed, settle)

    def progress() -> Progress:
        least = next((point.values[DELAY] for point in search.archive.points), None)
        now = Progress(clock.elapsed + spent, case.in_units(least), case.in_units(search.sweep.delay_bound()))
        if not history or history[-1][1:] != now[1:]:
            history.append(now)
        return now

    links = [precedence_link(case.lowered.trains, precedence) for precedence in keepable]
    search.run(start, links, lambda: on_progress(progress()) if on_progress else progress())
    found = [settled[point.values] for point in search.archive.points]
    if previous is not None and case.judge(previous).valid:
        found.insert(0, _point(case, previous))
    status: Status = "optimal" if search.sweep.complete else "feasible"
    clash: tuple[str, ...] = ()
    if not found and search.sweep.complete:
        status, clash = "infeasible", infeasible_subset(case, clock.remaining, workers)
    elif not found:
        status = "unknown"
    seconds, bound = clock.elapsed + spent, None if status == "infeasible" else progress().bound
    points = tuple(_with_proofs(case, point, search.sweep, seconds) for point in _undominated(case, found))
    history = [] if bound is None else history
    return Front(status, points, _total(case), bound, seconds, clash, tuple(history), clock.interrupted)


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
            names = precedence.before.trip.name, precedence.after.trip.name, precedence.after.visit.station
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
    return Point(delay, tidy(_total(case) - lost), penalty, False, dropped, plan)


def _place(case: Case, point: Point) -> tuple[int, int]:
    return round(point.delay * case.lowered.scale), round((_total(case) - point.kept) * case.lowered.scale)


def _checked_point(case: Case, found: Best) -> Point:
    point = _point(case, case.lowered.lift(found.schedule))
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
