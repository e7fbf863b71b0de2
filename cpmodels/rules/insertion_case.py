"""A scenario with its requests, and its existing trains held as a strategy says."""

from collections.abc import Sequence
from functools import cached_property

from cpmodels.evaluation.strategies import Strategy, hold_existing_trains, measure
from cpmodels.lowering.insertion_costs import InsertionCosts
from cpmodels.lowering.lowered import Lowered
from cpmodels.railway.railway import Purpose
from cpmodels.railway.runs import Runs
from cpmodels.railway.timetable import Timetable
from cpmodels.rules.case import Case
from cpmodels.rules.rule import Rule
from cpmodels.schema.objective import ObjectiveLike
from cpmodels.schema.scenario import Scenario


class InsertionCase(Case):
    """Its objective is the first aim: lost value if any request is optional, and else the largest delay."""

    purpose: Purpose = "insert"
    offset = 0

    def __init__(
        self,
        scenario: Scenario,
        in_force: Timetable,
        strategy: Strategy,
        max_delay: int | None = None,
        objective: ObjectiveLike = "final-delay",
        rules: Sequence[Rule] = (),
        purpose: Purpose = "insert",
        previous: Timetable | None = None,
    ) -> None:
        """`in_force` goes on from the past that the reports give under `previous`."""
        super().__init__(scenario, objective, rules, previous, purpose)
        self.situation = self.in_force = self.situation.with_plan(in_force)
        self.previous = None  # it lacks the requested trains, so it is no answer
        hold_existing_trains(self.situation, strategy, max_delay)

    @cached_property
    def plain(self) -> Lowered:
        return Lowered(self.situation, self.objective, InsertionCosts)

    def values(self, runs: Runs) -> tuple[float, ...]:
        aims = measure(self.situation, runs, self.objective)
        return (aims.lost_value if self._has_optional else aims.largest_delay,)

    @property
    def objective_unit(self) -> str:
        return "value of the requests left out" if self._has_optional else "weighted seconds of the largest delay"

    @property
    def _has_optional(self) -> bool:
        return any(trip.optional for trip in self.situation.railway.trips.values())
