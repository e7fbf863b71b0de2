"""Asks again and again whether some requests fit into one day, under one strategy."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cpmodels.core.incumbent import Incumbent
from cpmodels.core.problem import Level, Problem, TimeCost
from cpmodels.core.result import Progress, Status
from cpmodels.core.schedule import Schedule
from cpmodels.core.transfer import transfer
from cpmodels.evaluation.objectives import tidy
from cpmodels.evaluation.situation import Situation
from cpmodels.evaluation.strategies import Aims, Strategy, measure
from cpmodels.jobs.insertion.base_plan import BasePlan
from cpmodels.jobs.insertion.late_departures import with_late_departures
from cpmodels.jobs.insertion.quick_fit import Fit
from cpmodels.lowering.insertion_costs import distance_cost
from cpmodels.railway.runs import Runs
from cpmodels.railway.timetable import Timetable
from cpmodels.results.decisions import waits
from cpmodels.results.plan import Plan
from cpmodels.rules.case import to_plan
from cpmodels.rules.insertion_case import InsertionCase
from cpmodels.rules.rule import Rule
from cpmodels.schema.objective import ObjectiveLike
from cpmodels.schema.scenario import Scenario
from cpmodels.solver.budget import Budget, InUnits
from cpmodels.solver.finishing import finishing_seconds

_PUSHED = 0.2  # About this share of the existing trains is retimed, where they may give way.


class Attempt(NamedTuple):
    plan: Plan
    situation: Situation
    aims: Aims | None = None
    solved: tuple[InsertionCase, Schedule] | None = None


@dataclass
class Inserter:
    base_plan: BasePlan
    in_force: Timetable
    budget: Budget
    strategy: Strategy
    max_delay: int | None
    objective: ObjectiveLike = "final-delay"
    rules: Sequence[Rule] = field(default=())
    _overhead: float = field(default=0, init=False)
    """The seconds that the latest question to the engines took to state, and that its answer takes to finish."""

    @property
    def has_time(self) -> bool:
        """For another question like the latest. A quick fit takes none."""
        return not self._overhead or self.budget.affords(self._overhead)

    def best(self, scenario: Scenario, share: float, start: Attempt | None = None) -> Attempt:
        """By the four aims, in this share of the time left. It is no worse than `start`, a stricter strategy's."""
        if (fit := self._quick(scenario, nearest=False)) and (attempt := self._from_fit(fit)):
            return attempt
        began, case, initial = self.budget.elapsed, self.case(scenario), None
        if start and start.solved:
            initial = transfer(start.solved[1], start.solved[0].problem, case.problem)
        result = self.budget.solve(self._incumbent(case, case.problem, share, began, case.in_units), initial)
        if result.schedule:
            result = replace(result, schedule=with_late_departures(case, result.schedule))
        plan = to_plan(case, result)
        if result.schedule is None:
            return Attempt(plan, case.situation)
        return Attempt(
            plan, case.situation, measure(case.situation, plan._runs, self.objective), (case, result.schedule)
        )

    def any_plan(self, scenario: Scenario, share: float, nearest: str | None = None) -> tuple[Status, Runs]:
        """Whether all the requests fit; the one named `nearest` as close to its wish as can be, and then as fast."""
        fit = self._quick(scenario, nearest=True) if nearest and self.strategy == "fix" else None
        if fit and fit.proven:
            return "optimal" if fit.run else "infeasible", fit.near
        began, case, levels = self.budget.elapsed, self.case(scenario), [Level()]
        if nearest:
            train, event = case.lowered.trains[nearest], next(r.event for r in scenario.requests if r.train == nearest)
            if event == "arrival":
                short = TimeCost(
                    train.end("departure"), train.trip.limits(train.trip.end(event), event)[1] or 0, early_slope=1
                )
            else:
                short = TimeCost(train.end("arrival"), slope=1)
            levels = [Level((distance_cost(train, event, 1),)), Level((short,))]
        result = self.budget.solve(self._incumbent(case, replace(case.problem, levels=tuple(levels)), share, began))
        return result.status, case.checked_runs(result.schedule) if result.schedule else Runs()

    def case(self, scenario: Scenario) -> InsertionCase:
        return InsertionCase(
            scenario,
            self.in_force,
            self.strategy,
            self.max_delay,
            self.objective,
            self.rules,
            previous=self.base_plan.previous,
        )

    def _incumbent(
        self, case: InsertionCase, problem: Problem, share: float, began: float, in_units: InUnits = lambda _: None
    ) -> Incumbent:
        budget, finishing = self.budget, finishing_seconds(case.plain, 0 if self.strategy == "fix" else _PUSHED)
        incumbent = budget.incumbent(problem, share, in_units, finishing_s=finishing)
        self._overhead = budget.elapsed - began + finishing
        return incumbent

    def _quick(self, scenario: Scenario, nearest: bool) -> Fit | None:
        plain = len(scenario.requests) == 1 and self.budget.engine == "auto" and not self.rules
        quick = self.base_plan.quick_fit if plain and not self.base_plan.conflicts else None
        return quick.fit(scenario, nearest) if quick else None

    def _from_fit(self, fit: Fit) -> Attempt | None:
        """The answer, if the quick fit settles it."""
        quick, trip, seconds = self.base_plan.quick_fit, fit.trip, self.budget.elapsed
        assert quick is not None and trip.request is not None
        own = Runs({trip.name: fit.run} if fit.run else {})
        aims = measure(fit.situation, own, self.objective)
        aims = aims._replace(total_delay=tidy(quick.penalties))
        settled = fit.proven if self.strategy == "fix" else bool(fit.run) and not any(aims)
        if not settled or (trip.optional and not trip.request.value):
            return None
        if fit.run is None and not trip.optional:
            return Attempt(Plan("infeasible", None, None, seconds), fit.situation)
        value = aims.lost_value
        plan = Plan(
            "optimal",
            value,
            value,
            seconds,
            Timetable([*quick.tracked, *(passage.call() for passage in fit.run or ())]),
            tuple(waits(fit.situation, fit.near, list(own))),
            history=(Progress(seconds, value, value),),
            _runs=Runs(quick.runs | own),
            presumed=fit.situation.presumed_in(own),
        )
        return Attempt(plan, fit.situation, aims)
