"""Rules and longest waits at a steep price, for a live plan, which has to exist whatever has happened."""

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from cpmodels.evaluation.situation import Situation
from cpmodels.railway.presumption import Presumption
from cpmodels.railway.runs import Runs
from cpmodels.railway.soft_limits import PRICES
from cpmodels.rules.facts import LAST_TIME, has_event
from cpmodels.rules.rule import Rule
from cpmodels.schema.cells import KINDS, span

if TYPE_CHECKING:
    from cpmodels.rules.model import RailModel


class PricedRule(Rule):
    """A rule whose latest times have a price, and which the `excused` trains may break.

    For each of their facts the rule sees a stand-in, and the plan pays for how far the two differ. So a rule is bent
    no further than it must be, and still binds all other trains.
    """

    def __init__(self, rule: Rule, excused: Collection[str], prices_latest_times: bool = True) -> None:
        self.rule, self._excused, self._prices_latest_times = rule, excused, prices_latest_times

    @property
    def name(self) -> str:
        return self.rule.name

    def post(self, model: "RailModel") -> None:
        first = len(model.cp.proto.constraints)
        with model._standing_in(self._excused) as stand_ins:
            self.rule.post(model)
        last = len(model.cp.proto.constraints) if self._prices_latest_times else first
        for number in (own for own in range(first, last) if own not in model._own_constraints):
            _price_latest_time(model, number)
        for fact, stand_in in stand_ins.items():
            price, real = PRICES.late_second if fact.what == "time" else PRICES.precedence, model._variable(fact)
            model.add_cost(price * (real - stand_in))
            model.add_cost(price * (stand_in - real))


def _price_latest_time(model: "RailModel", number: int) -> None:
    """If the constraint is one. Unlike a stand-in, that costs the search no speed."""
    constraint = model.cp.proto.constraints[number]
    if not constraint.has_linear() or len(constraint.enforcement_literal):
        return
    linear = constraint.linear
    variables, factors, domain = list(linear.vars), list(linear.coeffs), list(linear.domain)
    if len(variables) != 1 or len(domain) != 2 or abs(factors[0]) != 1 or not model._times.get(variables[0]):
        return
    earliest, latest = sorted(factors[0] * end for end in domain)
    if 0 <= latest < LAST_TIME:
        linear.domain.clear()
        linear.domain.extend(sorted(factors[0] * end for end in (max(earliest, 0), LAST_TIME)))
        model.add_cost(PRICES.late_second * (model.cp.get_int_var_from_proto_index(variables[0]) - latest))


class PricedWaits(Rule):
    """Takes from the excused trains their longest waits at the stations ahead, and prices them instead."""

    def __init__(self, situation: Situation, excused: Collection[str]) -> None:
        railway = situation.railway
        trips = [trip for trip in (*railway.trips.values(), *railway.fleet.trips.values()) if trip.train in excused]
        behind = {(passage.trip.train, passage.visit.number) for passage in situation.past.passages()}
        self.longest: dict[tuple[str, int], int] = {}
        """The dwell, for each train and the number of its visit."""
        for trip in trips:
            for visit in (own for own in trip.visits if (trip.train, own.number) not in behind):
                if (most := visit.max_dwell) is not None and visit.legs and visit is not trip.planned[0]:
                    self.longest[trip.train, visit.number], visit.max_wait = most, None

    def post(self, model: "RailModel") -> None:
        for trip in model._situation.railway.trips.values():
            for visit in trip.visits:
                most = self.longest.get((trip.train, visit.number))
                if most is not None and all(has_event(trip, visit, kind) for kind in KINDS):
                    arrival, departure = (model._time_at(trip, visit, kind) for kind in KINDS)
                    model.add_cost(PRICES.late_second * (departure - arrival - most))

    def missed(self, runs: Runs) -> Iterator[Presumption]:
        for passage in runs.passages():
            train, station = passage.trip.train, passage.visit.station
            most, arrival = self.longest.get((train, passage.visit.number)), passage.arrival or 0
            if most is not None and arrival and (excess := (passage.departure or 0) - arrival - most) > 0:
                message = f"{train} stands {span(excess)} longer at {station} than it may"
                yield Presumption("limit", arrival, (train,), station, message)
