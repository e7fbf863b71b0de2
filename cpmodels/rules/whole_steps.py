"""The setting `step_s` as a rule, for the scenarios in which rounding cannot see to it."""

from itertools import product
from typing import TYPE_CHECKING

from cpmodels.rules.facts import LAST_TIME, has_event
from cpmodels.rules.rule import Rule
from cpmodels.schema.cells import KINDS

if TYPE_CHECKING:
    from cpmodels.rules.model import RailModel


class WholeSteps(Rule):
    @property
    def name(self) -> str:
        return "step_s"

    def post(self, model: "RailModel") -> None:
        for trip in (trip for trip in model._situation.railway.trips.values() if trip.step > 1):
            for visit, kind in product(trip.visits, KINDS):
                if has_event(trip, visit, kind):
                    steps = model.cp.new_int_var(0, LAST_TIME // trip.step, "")
                    model.cp.add(model._time_at(trip, visit, kind) == trip.step * steps)
