"""A scenario whose requests compete for profit, around existing trains that do not move."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from cpmodels.core.problem import Level, Problem, TimeCost
from cpmodels.core.schedule import Schedule
from cpmodels.evaluation.objectives import profit, tidy
from cpmodels.evaluation.strategies import hold_existing_trains
from cpmodels.lowering.lowered import Lowered
from cpmodels.lowering.profit_costs import ProfitCosts
from cpmodels.lowering.steps import can_round, with_rounded_limits, with_rounded_times
from cpmodels.lowering.waits import with_waits_at_stations
from cpmodels.railway.railway import Purpose
from cpmodels.railway.runs import Runs
from cpmodels.railway.timetable import Timetable
from cpmodels.rules.binding import PostedRule, with_rules
from cpmodels.rules.case import Case
from cpmodels.rules.rule import Rule
from cpmodels.rules.whole_steps import WholeSteps
from cpmodels.schema.scenario import Scenario


class TimetablingCase(Case):
    """The core problem minimises what is earned less than `ceiling`, the sum of the requests' peak values."""

    purpose: Purpose = "timetable"
    sign = -1

    def __init__(self, scenario: Scenario, rules: Sequence[Rule] = (), previous: Timetable | None = None) -> None:
        super().__init__(scenario, "final-delay", rules, previous)
        self._previous = previous
        self.previous = None  # it lacks the requested trains, so it is no answer
        if scenario.delays or scenario.estimates:
            self.situation = self.situation.with_plan(self.situation.expected().timetable())
        hold_existing_trains(self.situation, "fix")
        self.ceiling = sum(
            (trip.profit_curve.peak for trip in self.situation.railway.trips.values() if trip.profit_curve), Fraction()
        )

    @cached_property
    def plain(self) -> Lowered:
        return Lowered(self.situation, self.objective, ProfitCosts)

    @cached_property
    def _rounds(self) -> bool:
        """Whether rounding can see to the step. Otherwise a rule has to, which only the exact engines take."""
        step = self.situation.railway.step
        return step > 1 and not self.rules and can_round(self.plain, step)

    @cached_property
    def lowered(self) -> Lowered:
        railway = self.situation.railway
        if self._rounds:
            lowered = copy.copy(self.plain)
            lowered.problem = with_rounded_limits(lowered.problem, railway.step)
            return lowered
        steps = [(PostedRule(WholeSteps(), self.situation), 0)] if railway.step > 1 else []
        return with_rules(self.plain, self.posted + steps)

    @cached_property
    def with_waiting(self) -> Problem:
        """The problem with a second level, the seconds that the requests take over their fastest runs."""
        requests = (own for own in self.lowered.trains.values() if own.trip.request)
        costs = (TimeCost(own.end("arrival"), own.trip.travel_time, 1, since=own.end("departure")) for own in requests)
        return replace(self.problem, levels=(*self.problem.levels, Level(tuple(costs))))

    @property
    def has_free_waiting(self) -> bool:
        trips = self.situation.railway.trips.values()
        return any(trip.profit_curve and not trip.profit_curve.wait_cost for trip in trips)

    def tidied(self, schedule: Schedule) -> Schedule:
        schedule = with_waits_at_stations(self.lowered, self.with_waiting, schedule)
        step = self.situation.railway.step
        return with_rounded_times(self.with_waiting, schedule, step) if self._rounds else schedule

    def changed(self, scenario: Scenario, rules: Sequence[Rule]) -> Case:
        return TimetablingCase(scenario, rules, self._previous)

    def values(self, runs: Runs) -> tuple[float, ...]:
        return (profit(self.situation, runs),)

    def in_units(self, value: float | None) -> float | None:
        return None if value is None else tidy(float(self.ceiling - Fraction(value) / self.lowered.scale))

    def wished_departures(self) -> dict[int, int]:
        """By train number, when each request would leave if it were alone."""
        wishes = {}
        for own in self.lowered.trains.values():
            if (trip := own.trip).request and trip.profit_curve:
                best, _ = max(trip.profit_curve.points, key=lambda point: point[1])
                wishes[own.number] = best - trip.travel_time if trip.request.event == "arrival" else best
        return wishes
