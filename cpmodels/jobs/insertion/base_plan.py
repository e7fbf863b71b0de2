"""The existing trains as they are before any request is considered."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from cpmodels.evaluation.checker import judge_runs
from cpmodels.jobs.insertion.quick_fit import QuickFit
from cpmodels.railway.requests import requested_names
from cpmodels.railway.runs import Runs
from cpmodels.railway.timetable import Timetable
from cpmodels.results.plan import Plan
from cpmodels.rules.case import Case, to_plan
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import REQUEST_TABLES, TABLES, TRAIN_COLUMNS
from cpmodels.solver.budget import Budget

_latest: list[tuple[list[Any], "BasePlan"]] = []


class BasePlan:
    """The plan in force with the delays applied. `timetable` leaves blank the tracks that it does; `tracked` none."""

    def __init__(self, scenario: Scenario, previous: Timetable | None) -> None:
        self._case = Case(scenario, "final-delay", (), previous)
        self.previous, runs = previous, self._case.situation.expected()
        self.timetable = runs.timetable()
        self.conflicts = tuple(judge_runs(self._case.situation, runs))
        self.tracked = runs.timetable()
        self.mending: Plan | None = None

    def warn_of_units(self) -> None:
        self._case.warn_of_units()

    def mended(self, budget: Budget) -> Timetable | None:
        """The timetable, with any conflict resolved as dispatching would."""
        if not self.conflicts:
            return self.timetable
        if self.mending is None:
            self.mending = to_plan(self._case, budget.solve(budget.incumbent(self._case.problem, 1 / 4)))
        return self._blanked(self.mending._runs) if self.mending.timetable else None

    def _blanked(self, runs: Runs) -> Timetable:
        situation, calls = self._case.situation, []
        in_force = {passage.visit: passage for passage in situation.in_force.passages()}
        for passage in runs.passages():
            usual, call = in_force.get(passage.visit), passage.call()
            if passage.visit not in situation.happened:
                call = call if usual and usual.track else replace(call, track=None)
                call = call if usual and usual.section_track else replace(call, section_track=None)
            calls.append(call)
        return Timetable(calls)

    @cached_property
    def quick_fit(self) -> QuickFit | None:
        """None if other tables speak of a request, for then it cannot be read apart from them."""
        scenario = self._case.scenario
        names = set(requested_names(scenario))
        for table in (table for table in TABLES if table not in (*REQUEST_TABLES, "timetable")):
            if any(getattr(row, column, None) in names for row in getattr(scenario, table) for column in TRAIN_COLUMNS):
                return None
        return QuickFit(scenario, self.timetable, self.tracked, self.conflicts, self.previous)


def base_plan_of(scenario: Scenario, previous: Timetable | None) -> BasePlan:
    """The latest one is kept, for a control room asks many questions of one day."""
    key = [previous, *(getattr(scenario, table) for table in TABLES if table not in REQUEST_TABLES)]
    for known, base_plan in _latest[:]:
        if known == key:
            return base_plan
    base_plan = BasePlan(scenario, previous)
    _latest[:] = [(key, base_plan)] if not base_plan.conflicts and base_plan.quick_fit else []
    return base_plan
