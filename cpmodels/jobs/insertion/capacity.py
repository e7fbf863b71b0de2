"""How many more trains of a type fit in a period."""

from collections.abc import Callable, Sequence
from itertools import count, islice, pairwise
from typing import Any, Unpack

from cpmodels.core.options import SolveOptions, takes_solve_options
from cpmodels.core.result import Status
from cpmodels.errors import InputError
from cpmodels.evaluation.strategies import Strategy
from cpmodels.jobs.insertion.base_plan import BasePlan
from cpmodels.jobs.insertion.inserter import Inserter
from cpmodels.jobs.insertion.job import require_insertion
from cpmodels.railway.requests import requested_names
from cpmodels.railway.runs import Runs
from cpmodels.railway.timetable import Timetable
from cpmodels.results.insertion import Capacity
from cpmodels.results.outcomes import outcome_of
from cpmodels.rules.case import accepted, require_case
from cpmodels.rules.rule import Rule
from cpmodels.schema.faults import Faults
from cpmodels.schema.objective import ObjectiveLike
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import Cancellation, Order, Request, Window
from cpmodels.solver.budget import Budget

MOST_TRAINS = 256


@takes_solve_options
def capacity(
    scenario: Scenario,
    train_type: str,
    origin: str,
    target: str,
    start: str | int,
    end: str | int,
    time_limit: float = 60,
    *,
    strategy: Strategy = "fix",
    max_delay: float | None = None,
    objective: ObjectiveLike = "final-delay",
    rules: Sequence[Rule] = (),
    previous: Timetable | None = None,
    **options: Unpack[SolveOptions],
) -> Capacity:
    """Count how many more trains of a type fit in a period. The scenario's own requests are left out.

    Args:
        scenario: The railway and its timetable.
        train_type: The type of the trains to count.
        origin: The station that they leave from.
        target: The station that they run to.
        start: The earliest departure, as a clock time or in seconds.
        end: The latest arrival, likewise.
        time_limit: The seconds of wall clock that it may take.
        strategy: What may be done to the existing trains: `fix`, `retime`, `reorder` or `reroute`.
        max_delay: The most seconds by which an existing train may reach a stop later for the new ones.
        objective: Where total delay is summed: `final-delay` or `stop-delay`.
        rules: Constraints and costs of your own.
        previous: The plan in force, if that is not the timetable. Its orders and tracks change only for a gain.
        **options: The options that all solves share.
    """
    budget, faults = Budget(time_limit, **options), Faults()
    require_case(scenario, objective, rules, previous)
    scenario = accepted(scenario, previous, strict=True)
    cap = require_insertion([strategy], max_delay, objective)
    if strategy != "fix" and cap is None:
        raise InputError(f"under {strategy} the existing trains could be put off for ever; give a greatest delay")
    cells = {"train": "-", "train_type": train_type, "from": origin, "to": target, "earliest": start, "latest": end}
    pattern = faults.parse(Request, cells, "the trains to count")
    faults.raise_any()
    assert pattern is not None
    base_plan = BasePlan(_with_copies(scenario, pattern, 1), previous)
    base_plan.warn_of_units()
    if (in_force := None if strategy == "fix" and base_plan.conflicts else base_plan.mended(budget)) is None:
        status: Status = base_plan.mending.status if base_plan.mending else "infeasible"
        return Capacity(status, None, None, budget.elapsed, existing_conflicts=base_plan.conflicts)
    inserter = Inserter(base_plan, in_force, budget, strategy, cap, objective, rules)
    status, runs, most, bound = _most(
        lambda n, share: inserter.any_plan(_with_copies(scenario, pattern, n), share),
        lambda: budget.remaining > 0 and inserter.has_time,
    )
    beyond = inserter.case(_with_copies(scenario, pattern, most or 0)).rules_beyond_search if rules else {}
    return Capacity(
        status,
        most,
        bound,
        budget.elapsed,
        None if most is None else runs.timetable(),
        interrupted=budget.interrupted,
        _runs=runs,
        rules_beyond_search=beyond,
        outcomes=tuple(outcome_of(run) for run in runs.values() if run[0].trip.request),
        existing_conflicts=base_plan.conflicts,
    )


def _most(
    fit: Callable[[int, float], tuple[Status, Runs]], has_time: Callable[[], bool]
) -> tuple[Status, Runs, int | None, int | None]:
    """Doubles the count while it fits, then bisects. A count that stays open gets the rest of the time in the end."""
    status, runs = fit(0, 1 / 2)
    if status in ("infeasible", "unknown"):
        return status, runs, None, None
    known, unproven, bound = 0, None, None
    while known != bound and known < MOST_TRAINS and has_time():
        last_try = unproven == known + 1
        number = max(1, 2 * known) if unproven is None else (known + unproven + 1) // 2
        status, found = fit(min(number, MOST_TRAINS), 1 if last_try else 1 / 8)
        if status in ("optimal", "feasible"):
            known, runs = min(number, MOST_TRAINS), found
            unproven = unproven if not last_try else None if bound is None else bound + 1
        else:
            unproven, bound = number, number - 1 if status == "infeasible" else bound
    return "optimal" if known == bound else "feasible", runs, known, bound


def _with_copies(scenario: Scenario, pattern: Request, number: int) -> Scenario:
    """The copies are alike, so they may as well leave in order."""
    taken = {call.train for call in scenario.timetable}.union(requested_names(scenario))
    names = list(islice((name for n in count(1) if (name := f"{pattern.train_type} +{n}") not in taken), number))
    added: dict[str, list[Any]] = {
        "requests": [pattern.model_copy(update={"train": name}) for name in names],
        "windows": [Window(train=name, station=pattern.to, event="arrival", latest=pattern.latest) for name in names],
        "orders": [
            Order(first_train=later, second_train=earlier, station=pattern.from_, forbidden=True)
            for earlier, later in pairwise(names)
        ],
        "cancellations": [Cancellation(train=name) for name in requested_names(scenario)],
    }
    return scenario.model_copy(update={table: (*getattr(scenario, table), *rows) for table, rows in added.items()})
