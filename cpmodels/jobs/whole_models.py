"""Insertion and timetabling as whole CP-SAT models, for those who want to build on them."""

from collections.abc import Sequence

from cpmodels.core.result import Result
from cpmodels.errors import InputError
from cpmodels.evaluation.strategies import Strategy, measure
from cpmodels.jobs.export import export_case
from cpmodels.jobs.timetabling import outcomes_of
from cpmodels.railway.runs import matching_runs
from cpmodels.railway.timetable import Timetable
from cpmodels.results.allocation import Allocation
from cpmodels.results.insertion import Insertion
from cpmodels.results.outcomes import left_out, outcome_of
from cpmodels.results.plan import fields_of
from cpmodels.rules.case import Case, to_plan
from cpmodels.rules.rule import Rule
from cpmodels.rules.whole_model import WholeModel
from cpmodels.schema.objective import ObjectiveLike
from cpmodels.schema.scenario import Scenario


def _with_requests(case: Case) -> Case:
    if not case.scenario.requests:
        raise InputError("there is no train to plan: the scenario needs requests that no previous plan runs already")
    return case


class InsertionModel(WholeModel[Insertion]):
    """The whole CP-SAT model of insertion, to extend and solve yourself. It minimises the four aims of `insert`.

    It states every conflict up front, which suits small scenarios. For large ones, give `insert` a `Rule`.

    Args:
        scenario: The railway, its timetable, and the requests.
        strategy: What may be done to the existing trains: `fix`, `retime`, `reorder` or `reroute`.
        max_delay: The most seconds by which an existing train may be delayed at a stop.
        objective: Where total delay is summed: `final-delay` or `stop-delay`.
        rules: Rules to post into the model.
        previous: The plan in force, if that is not the timetable.

    Raises:
        InputError: There is no request, or the plan in force has a conflict already.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        strategy: Strategy = "fix",
        max_delay: float | None = None,
        objective: ObjectiveLike = "final-delay",
        rules: Sequence[Rule] = (),
        previous: Timetable | None = None,
    ) -> None:
        self._strategy = strategy
        case = export_case(
            scenario,
            "insert",
            objective=objective,
            strategy=strategy,
            max_delay=max_delay,
            rules=rules,
            previous=previous,
        )
        super().__init__(_with_requests(case))

    def _answer(self, result: Result) -> Insertion:
        situation, plan = self._case.situation, to_plan(self._case, result, as_solved=True)
        if plan.timetable is None:
            return Insertion(**fields_of(plan), strategy=self._strategy)
        runs, requested = plan._runs, (trip for trip in situation.railway.trips.values() if trip.request)
        outcomes = [outcome_of(runs[t.name]) if t.name in runs else left_out(situation, runs, t) for t in requested]
        aims = measure(situation, runs, self._case.objective)._asdict()
        return Insertion(**fields_of(plan), **aims, strategy=self._strategy, outcomes=tuple(outcomes))


class TimetableModel(WholeModel[Allocation]):
    """The whole CP-SAT model of timetabling, to extend and solve yourself. It maximises the profit.

    It states every conflict up front, which suits a few requests. For more, give `timetable` a `Rule`.

    Args:
        scenario: The railway and the requests, with any trains that are fixed already.
        rules: Rules to post into the model.
        previous: An earlier allocation, whose trains stay as they are.

    Raises:
        InputError: There is no request.
    """

    def __init__(self, scenario: Scenario, *, rules: Sequence[Rule] = (), previous: Timetable | None = None) -> None:
        super().__init__(_with_requests(export_case(scenario, "timetable", rules=rules, previous=previous)))

    def _answer(self, result: Result) -> Allocation:
        if result.schedule is None:
            return Allocation(result.status, None, None, result.seconds, interrupted=result.interrupted)
        timetable, profit = self._case.checked(result.schedule)
        runs = matching_runs(self._case.situation.railway, timetable)
        return Allocation(
            result.status,
            profit,
            None,
            result.seconds,
            timetable,
            interrupted=result.interrupted,
            _runs=runs,
            outcomes=outcomes_of(self._case, runs, {}),
        )
