"""A dispatching objective as levels of core costs."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product

from cpmodels.core.problem import Cost, Event, Level, Link, LinkCost, TimeCost
from cpmodels.errors import InputError
from cpmodels.evaluation.situation import Situation
from cpmodels.lowering.terms import LoweredTerms
from cpmodels.lowering.trains import LoweredTrain
from cpmodels.railway.network import Section
from cpmodels.railway.trips import Precedence
from cpmodels.schema.cells import KINDS
from cpmodels.schema.objective import ObjectiveLike, Penalties, Terms, is_largest, levels_of

FINEST_SCALE = 10**6
"""Costs are counted in no smaller parts than this. A weight and a stop's weight have three decimals each."""
_CHANGE_S = 600  # Among equal plans, an unplanned stop, a changed track or an overtake weighs so many late seconds.


def precedence_link(trains: dict[str, LoweredTrain], precedence: Precedence) -> Link:
    first, second = precedence.before, precedence.after
    before, after = (trains[trip.name].event(visit, kind) for trip, visit, kind in (first, second))
    return Link(before, after, precedence.lag, str(precedence))


class Costs:
    """Costs are whole numbers: the user's weighted seconds times `scale`."""

    exact = True

    def __init__(self, situation: Situation, trains: dict[str, LoweredTrain], objective: ObjectiveLike) -> None:
        self._situation, self._trains, self._objective = situation, trains, objective
        self._levels = levels_of(objective, situation.railway.scenario)
        self._terms = LoweredTerms(situation, trains, self._whole)
        visits = [(trip, visit) for trip in situation.railway.trips.values() for visit in trip.planned]
        weights = {trip.weight * own for trip, v in visits for own in (v.arrival_weight, v.departure_weight)}
        penalties = {trip.weight for trip, visit in visits if visit.prices_track}
        penalties |= {window.weight or 0 for _, visit in visits for window in visit.windows}
        penalties |= {precedence.value or 0 for precedence in situation.railway.precedences}
        prices = weights | penalties | self._other_prices()
        for term in (term for level in self._levels for term in level):
            if isinstance(term, Penalties):
                prices |= {term.weight * price for price in penalties}
            prices |= self._terms.prices(term, weights)
        self.scale = 1
        while self.scale < FINEST_SCALE and not all(_is_whole(price * self.scale) for price in prices):
            self.scale *= 10
        if finest := next((price for price in prices if abs(round(price, 6) - price) > 1e-10 * max(1, price)), None):
            cause = f"its prices and the scenario's weights multiply to {finest:.12g}, which has more than six decimals"
            raise InputError(f"the objective cannot be counted exactly: {cause}")

    def levels(self) -> tuple[Level, ...]:
        return (*map(self._level, self._levels), *self._tie_breaks())

    def _level(self, terms: Terms) -> Level:
        penalties = (cost for term in terms if isinstance(term, Penalties) for cost in self._penalties(term.weight))
        return Level((*self._terms.costs(terms), *penalties), is_largest(terms))

    def _other_prices(self) -> set[float]:
        """What else `scale` has to make whole."""
        return set()

    def _tie_breaks(self) -> tuple[Level, ...]:
        """Among equally good plans, prefer the least lateness at stops, and then the fewest stops and changes."""
        changes = (*self._unplanned_stops(), *self._track_changes(), *self._overtakes())
        at_stops, elsewhere = self._lateness(at_stops=True), self._lateness(at_stops=False)
        return Level(tuple(at_stops), tie_break=True), Level((*changes, *elsewhere), tie_break=True)

    def _whole(self, weight: float) -> int:
        return round(weight * self.scale)

    def _penalties(self, factor: float = 1) -> Iterator[Cost]:
        for train in self._trains.values():
            for visit, window in ((v, w) for v in train.trip.planned for w in v.windows):
                event = train.event(visit, window.event)
                if window.weight and window.latest is not None:
                    yield TimeCost(event, window.latest, self._whole(factor * window.weight))
                if window.weight and window.earliest is not None:
                    yield TimeCost(event, window.earliest, early_slope=self._whole(factor * window.weight))
            for visit in (visit for visit in train.trip.planned if visit.prices_track):
                price = self._whole(factor * train.trip.weight) * visit.place.track_change
                yield TimeCost(train.off_track(visit), step=price)
        for precedence in self._situation.railway.precedences:
            if precedence.value:
                yield LinkCost(precedence_link(self._trains, precedence), self._whole(factor * precedence.value))

    def _lateness(self, at_stops: bool) -> Iterator[Cost]:
        """Every late second on arrival at the timetable's stops; or at all other events, so that no wait is idle."""
        for train in self._trains.values():
            for visit, kind in product(train.trip.planned, KINDS):
                promised = kind == "arrival" and visit.stop and not visit.wished
                if promised == at_stops and (planned := visit.planned(kind)) is not None:
                    yield TimeCost(train.event(visit, kind), planned, 1)

    def _unplanned_stops(self) -> Iterator[Cost]:
        """A price on each operation that means one, and twice that on the open line."""
        for train in self._trains.values():
            stops = defaultdict(list)
            for op, (meaning, operation) in enumerate(zip(train.meanings, train.train.operations, strict=True)):
                if meaning and meaning.halts:
                    stops[meaning.visit, meaning.kind, 2 * _CHANGE_S].append(op)
                passes = meaning and not meaning.visit.stop and meaning.visit.arrival == meaning.visit.departure
                if meaning and passes and meaning.kind == "arrival" and operation.min_duration:
                    stops[meaning.visit, meaning.kind, _CHANGE_S].append(op)
            yield from (TimeCost(Event(train.number, tuple(ops)), step=price) for (*_, price), ops in stops.items())

    def _track_changes(self) -> Iterator[Cost]:
        """A price on each track and leg that differs from the plan in force."""
        for name, train in self._trains.items():
            in_force = {passage.visit: passage for passage in self._situation.in_force[name]}
            changed = defaultdict(list)
            for op, meaning in enumerate(train.meanings):
                if meaning is None or meaning.track is None or not (passage := in_force.get(meaning.visit)):
                    continue
                usual = passage.section_track if meaning.leg else passage.track
                if meaning.leg not in (None, passage.leg) or usual not in (None, meaning.track):
                    changed[meaning.visit, meaning.kind].append(op)
            yield from (TimeCost(Event(train.number, tuple(ops)), step=_CHANGE_S) for ops in changed.values())

    def _overtakes(self) -> Iterator[Cost]:
        """A price on each train that enters a section ahead of the one that it follows in the plan in force."""
        entries: dict[tuple[Section, str], list[tuple[int, Event]]] = defaultdict(list)
        for passage in self._situation.in_force.passages():
            if passage.leg and passage.departure is not None and not passage.trip.request:
                event = self._trains[passage.trip.name].event(passage.visit, "departure")
                entries[passage.leg.section, passage.visit.station].append((passage.departure, event))
        for queue in entries.values():
            for (_, first), (_, second) in pairwise(sorted(queue, key=lambda entry: entry[0])):
                yield LinkCost(Link(first, second), _CHANGE_S)


def _is_whole(value: float) -> bool:
    return abs(value - round(value)) < 1e-7
