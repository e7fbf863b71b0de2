"""Insertion: fit requested trains into a running timetable."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, Unpack

from cpmodels.core.options import SolveOptions, takes_solve_options
from cpmodels.core.result import Status
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.evaluation.strategies import STRATEGIES, Strategy, existing_runs, require_strategy
from cpmodels.jobs.insertion.base_plan import BasePlan, base_plan_of
from cpmodels.jobs.insertion.inserter import Attempt, Inserter
from cpmodels.railway.requests import with_requests
from cpmodels.railway.timetable import Timetable
from cpmodels.results.insertion import Insertion
from cpmodels.results.outcomes import Alternative, Outcome, left_out, outcome_of
from cpmodels.results.plan import fields_of
from cpmodels.rules.case import accepted, require_case
from cpmodels.rules.rule import Rule
from cpmodels.schema.objective import ObjectiveLike
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import Cancellation, Request
from cpmodels.solver.budget import Budget

_FURTHEST_ALTERNATIVE_S = 12 * 3600


@takes_solve_options
def insert(
    scenario: Scenario,
    time_limit: float = 60,
    *,
    strategy: Strategy = "fix",
    max_delay: float | None = None,
    objective: ObjectiveLike = "final-delay",
    rules: Sequence[Rule] = (),
    previous: Timetable | None = None,
    **options: Unpack[SolveOptions],
) -> Insertion:
    """Fit the scenario's requests into its timetable.

    Args:
        scenario: The railway, its timetable, and the requests.
        time_limit: The seconds of wall clock that it may take.
        strategy: What may be done to the existing trains: `fix`, `retime`, `reorder` or `reroute`.
        max_delay: The most seconds by which an existing train may reach a stop later for the new ones.
        objective: Where total delay is summed: `final-delay` or `stop-delay`.
        rules: Constraints and costs of your own.
        previous: The plan in force, if that is not the timetable. Its orders and tracks change only for a gain.
        **options: The options that all solves share.
    """
    budget = Budget(time_limit, **options)
    return _insert(scenario, [strategy], budget, max_delay, objective, rules, previous)[0]


@takes_solve_options
def compare_strategies(
    scenario: Scenario,
    time_limit: float = 60,
    *,
    max_delay: float | None = None,
    objective: ObjectiveLike = "final-delay",
    rules: Sequence[Rule] = (),
    previous: Timetable | None = None,
    **options: Unpack[SolveOptions],
) -> dict[str, Insertion]:
    """Run `insert` under each strategy, within one time limit. Each starts from the plan of the one before it.

    Args:
        scenario: The railway, its timetable, and the requests.
        time_limit: The seconds of wall clock that it may take.
        max_delay: The most seconds by which an existing train may reach a stop later for the new ones.
        objective: Where total delay is summed: `final-delay` or `stop-delay`.
        rules: Constraints and costs of your own.
        previous: The plan in force, if that is not the timetable. Its orders and tracks change only for a gain.
        **options: The options that all solves share.
    """
    budget = Budget(time_limit, **options)
    return {
        plan.strategy: plan for plan in _insert(scenario, STRATEGIES, budget, max_delay, objective, rules, previous)
    }


def require_insertion(strategies: Collection[str], max_delay: float | None, objective: ObjectiveLike) -> int | None:
    """Returns the cap on delay in whole seconds."""
    for strategy in strategies:
        require_strategy(strategy)
    if objective not in ("final-delay", "stop-delay"):
        raise UnsupportedError(f"insertion sums delay as final-delay or stop-delay, not as {objective}")
    if max_delay is not None and not 0 <= max_delay < 1e9:
        raise InputError(f"the greatest delay must be zero or more seconds, not {max_delay}")
    return None if max_delay is None else int(max_delay)


def _insert(
    scenario: Scenario,
    strategies: Sequence[Strategy],
    budget: Budget,
    max_delay: float | None,
    objective: ObjectiveLike,
    rules: Sequence[Rule],
    previous: Timetable | None,
) -> list[Insertion]:
    require_case(scenario, objective, rules, previous)
    scenario = accepted(scenario, previous, strict=True)
    cap = require_insertion(strategies, max_delay, objective)
    if not scenario.requests:
        raise InputError("there is no train to insert: the scenario needs requests that no previous plan runs already")
    for service in (request for request in scenario.requests if request.every_s):
        raise UnsupportedError(f"{service.source}: insertion takes single trains; for a service, use timetabling")
    base_plan, plans, start = base_plan_of(scenario, previous), [], None
    base_plan.warn_of_units()
    for number, strategy in enumerate(strategies):
        share = 1 / (len(strategies) - number)
        if (in_force := None if strategy == "fix" and base_plan.conflicts else base_plan.mended(budget)) is None:
            plan = _despite_conflicts(scenario, base_plan, strategy)
        else:
            inserter = Inserter(base_plan, in_force, budget, strategy, cap, objective, rules)
            optional = any(request.value is not None for request in scenario.requests)
            start = inserter.best(scenario, share * (0.8 if optional else 1), start)
            plan = _explained(scenario, inserter, start, share)
        facts: dict[str, Any] = {"seconds": budget.elapsed, "interrupted": budget.interrupted}
        plans.append(replace(plan, strategy=strategy, existing_conflicts=base_plan.conflicts, **facts))
    return plans


def _despite_conflicts(scenario: Scenario, base_plan: BasePlan, strategy: Strategy) -> Insertion:
    """There is no plan, but each request can still be told whether it has a path of its own."""
    if strategy != "fix" and base_plan.mending:
        clash = ("the existing trains, without any request; `cpmodels dispatch` says why",)
        status = base_plan.mending.status
        return Insertion(status, None, None, 0, clash=clash if status == "infeasible" else ())
    quick = base_plan.quick_fit
    fits = [quick.fit(with_requests(scenario, [request])) for request in scenario.requests] if quick else []
    return Insertion(
        "infeasible", None, None, 0, outcomes=tuple(outcome_of(fit.run) for fit in fits if fit and fit.run)
    )


def _explained(scenario: Scenario, inserter: Inserter, attempt: Attempt, share: float) -> Insertion:
    plan, situation, runs = attempt.plan, attempt.situation, attempt.plan._runs
    aims = attempt.aims._asdict() if attempt.aims else {}
    requests = [request for request in scenario.requests if request.train in situation.railway.trips]
    if plan.status == "unknown":
        return Insertion(**fields_of(plan))
    if plan.status == "infeasible":
        runs = existing_runs(situation)
        requests = [request for request in requests if not situation.railway.trips[request.train].optional]
        if len(requests) > 1 and inserter.has_time:  # the most that do fit together
            lenient = [request.model_copy(update={"mandatory": False, "value": 1.0}) for request in requests]
            most = inserter.best(_only(scenario, lenient), share / 2)
            situation, runs = most.situation, most.plan._runs or existing_runs(most.situation)
    fitting = [request.model_copy(update={"mandatory": True}) for request in requests if request.train in runs]
    trips, unexplained = situation.railway.trips, len(requests) - len(fitting)
    outcomes = [
        outcome_of(runs[request.train]) if request.train in runs else left_out(situation, runs, trips[request.train])
        for request in requests
    ]
    for n, request in enumerate(requests):
        if request.train not in runs:
            outcomes[n] = _with_alternatives(outcomes[n], scenario, request, fitting, inserter, share / unexplained)
            unexplained -= 1
    return Insertion(**fields_of(plan), **aims, outcomes=tuple(outcomes))


def _only(scenario: Scenario, requests: list[Request]) -> Scenario:
    """The other requests go; or, where other tables may speak of them, are cancelled."""
    kept = {request.train: request for request in requests}
    if all(request.train in kept for request in scenario.requests):
        return with_requests(scenario, requests)
    gone = tuple(Cancellation(train=request.train) for request in scenario.requests if request.train not in kept)
    changed = with_requests(scenario, [kept.get(request.train, request) for request in scenario.requests])
    return changed.model_copy(update={"cancellations": scenario.cancellations + gone})


def _with_alternatives(
    outcome: Outcome, scenario: Scenario, request: Request, others: list[Request], inserter: Inserter, share: float
) -> Outcome:
    statuses: list[Status] = []

    def nearest(earliest: int, best: int, latest: int, share: float) -> Alternative | None:
        if best < 0:
            return None
        if not inserter.has_time:
            statuses.append("unknown")
            return None
        moved = request.model_copy(
            update={"earliest": max(0, earliest), "best": best, "latest": latest, "mandatory": True}
        )
        status, runs = inserter.any_plan(_only(scenario, [*others, moved]), share, request.train)
        statuses.append(status)
        run = runs.get(request.train)
        return Alternative(run[0].departure or 0, run[-1].arrival or 0) if run else None

    before, after = request.earliest - 1, request.latest + 1
    later = nearest(after, after, after + _FURTHEST_ALTERNATIVE_S, share / 2)
    earlier = nearest(before - _FURTHEST_ALTERNATIVE_S, before, before, share)
    return replace(outcome, later=later, earlier=earlier, out_of_time="unknown" in statuses)
