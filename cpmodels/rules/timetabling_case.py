"""A scenario whose requests compete for profit, around existing trains that do not move."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

from cpmodels.evaluation.objectives import profit, tidy
from cpmodels.evaluation.strategies import hold_existing_trains
from cpmodels.lowering.lowered import Lowered
from cpmodels.lowering.profit_costs import ProfitCosts
from cpmodels.railway.railway import Purpose
from cpmodels.railway.runs import Runs
from cpmodels.railway.timetable import Timetable
from cpmodels.rules.case import Case
from cpmodels.rules.rule import Rule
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
