"""One train in the circulation model: which stretches it runs, and the least times of the events that matter."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from cpmodels.cpsat.statements import Literal, Number, Statements, negation
from cpmodels.lowering.terms import lateness_pieces
from cpmodels.railway.fleet import Fleet, Part, Stop
from cpmodels.railway.network import FOR_GOOD, Place, all_closed
from cpmodels.railway.trips import Trip, Visit
from cpmodels.schema.cells import EventKind
from cpmodels.schema.objective import Lateness, ObjectiveLike, stated_levels


class Context(NamedTuple):
    """What all trains of one model share."""

    model: Statements
    fleet: Fleet
    objective: ObjectiveLike
    unrun: frozenset[Stop]  # in the plan in force
    past: dict[tuple[str, int, EventKind], int]  # by train and the visit's number
    now: int
    horizon: int
    timed: Collection[Stop]  # the legs on which trains are kept apart
    near: Collection[str]  # the trains whose tracks at stations are counted


class RelaxedEvent(NamedTuple):
    time: Number
    happens: Literal
    happened: bool


class RelaxedTrain:
    """Everything is keyed by step. The legs from `free_from` on may change; none may if that is None."""

    def __init__(self, context: Context, name: str, free_from: int | None) -> None:
        self._context, self._model, self._trip = context, context.model, context.fleet.trips[name]
        fleet, model = context.fleet, context.model
        self._lateness = _priced_terms(context.objective, self._trip)
        self.last, self._spanned = fleet.last(name).step, _spanned_by_detours(self._trip)
        self.bypassed = {step for step in self._spanned if step - 1 in self._spanned}
        unrun = [leg in context.unrun for leg in fleet.legs(name)]
        changes = {step for step in range(1, self.last) if unrun[step - 1] != unrun[step]}
        steps = sorted({0, self.last, *changes, *(() if free_from is None else fleet.boundaries(name))})
        self.runs: dict[int, Literal] = {}
        """Whether the stretch from each boundary to the next is run."""
        for step in steps[:-1]:
            is_open = free_from is not None and step >= free_from and Stop(name, step) not in fleet.cancelled
            self.runs[step] = model.new_literal(False) if is_open else not unrun[step]
        runs = [False, *self.runs.values(), False]
        self.starts = {step: model.both(runs[n + 1], negation(runs[n])) for n, step in enumerate(steps[:-1])}
        self.ends = {step: model.both(runs[n], negation(runs[n + 1])) for n, step in enumerate(steps) if n}
        self.arrives: Literal = self.ends[self.last]
        self.arrivals: dict[int, RelaxedEvent] = {}
        self.departures: dict[int, RelaxedEvent] = {}
        self.prices: list[tuple[float, Number]] = []
        for first, last in pairwise(steps):
            self._add_stretch(first, last)
        for step in steps[1:-1]:
            self._add_boundary(step)
        self._avoid_closures()
        self._price_lateness()

    def event(self, visit: Visit, kind: EventKind) -> RelaxedEvent | None:
        step = self._trip.planned.index(visit)
        return None if step in self.bypassed else (self.arrivals if kind == "arrival" else self.departures).get(step)

    def _events(self, first: int, last: int) -> Iterator[tuple[int, EventKind, int]]:
        """Each with the least time since the one before."""
        for step in range(first, last):
            visit = self._trip.planned[step]
            yield step, "departure", visit.min_dwell if step > first else 0
            least = min(s.least + s.extra(visit.stop, visit.legs[0].target.stop) for s in visit.legs[0].speeds)
            yield step + 1, "arrival", 0 if step in self._spanned else least

    def _matters(self, step: int, kind: EventKind) -> bool:
        visit, leg = self._trip.planned[step], step if kind == "departure" else step - 1
        place, section = visit.place, self._trip.planned[leg].legs[0].section
        priced = kind == "arrival" and visit.stop and any(term.at != "end" for term in self._lateness)
        counted = self._trip.name in self._context.near and (place.holds_units or place.turn is not None)
        shared = counted or Stop(self._trip.name, leg) in self._context.timed
        return priced or shared or bool(place.closed or section.closed or visit.windows)

    def _add_stretch(self, first: int, last: int) -> None:
        """An event that does not matter only passes on its least time and its earliest time."""
        context, trip, runs = self._context, self._trip, self.runs[first]
        previous, lag, earliest = None, 0, 0
        for step, kind, least in self._events(first, last):
            visit, lag = trip.planned[step], lag + least
            if (known := context.past.get((trip.name, visit.number, kind))) is not None:
                event, earliest = RelaxedEvent(known, runs, True), known
            else:
                low, high = (0, None) if step in self.bypassed else trip.limits(visit, kind)
                earliest = max(earliest + least, low, context.now)
                if step not in (first, last) and not self._matters(step, kind):
                    continue
                event = RelaxedEvent(self._model.new_number(earliest, max(earliest, context.horizon), 0), runs, False)
                self._model.require(previous is None or event.time >= previous.time + lag, [runs])
                self._model.require(high is None or event.time <= high, [runs])
            (self.arrivals if kind == "arrival" else self.departures)[step] = previous = event
            lag = 0
        stretch = Part(Stop(trip.name, first), Stop(trip.name, last))
        if not context.fleet.cancelled.issuperset(Stop(trip.name, step) for step in range(first, last)):
            self.prices.append((context.fleet.price(stretch), negation(runs)))

    def _add_boundary(self, step: int) -> None:
        trip, model, arrival, departure = self._trip, self._model, self.arrivals[step], self.departures[step]
        visit = trip.planned[step]
        if not departure.happened:
            model.require(departure.time >= arrival.time + visit.min_dwell, [arrival.happens, departure.happens])
            model.require(departure.time >= (visit.departure or 0), [self.starts[step]])
        if not self._context.fleet.cancelled.issuperset([Stop(trip.name, step - 1), Stop(trip.name, step)]):
            price = trip.weight * (trip.cancel_weight or 0) * ((visit.departure or 0) - (visit.arrival or 0))
            self.prices.append((price, model.both(negation(arrival.happens), negation(departure.happens))))

    def _avoid_closures(self) -> None:
        for step, visit in enumerate(self._trip.planned):
            event = self.arrivals.get(step) if step else self.departures[0]
            if (
                event
                and step not in self.bypassed
                and (step or self._context.fleet.has_own_unit(Stop(self._trip.name, 0)))
            ):
                excused = not step and visit.arrival is not None  # it may be on the track already
                self._avoid(visit.place, [] if excused else visit.place.tracks, event, event)
            if visit.legs and visit.legs[0].section.closed and step not in self._spanned:
                self._avoid(visit.legs[0].section, visit.legs[0].tracks, self.departures[step], self.arrivals[step + 1])

    def _avoid(self, place: Place, tracks: Sequence[str], enters: RelaxedEvent, leaves: RelaxedEvent) -> None:
        for start, end in () if enters.happened else all_closed(place, tracks):
            before = True if end == FOR_GOOD else self._model.new_literal(False)
            self._model.require(leaves.time + place.clearance <= start, [enters.happens, before])
            self._model.require(before is True or enters.time >= end, [enters.happens, negation(before)])

    def _price_lateness(self) -> None:
        for term, (step, arrival) in product(self._lateness, self.arrivals.items()):
            visit = self._trip.planned[step]
            is_sure_stop = term.at != "end" and visit.stop and step not in self.bypassed
            counts = arrival.happens if is_sure_stop else self.ends.get(step, False)
            if counts is False or (term.stations is not None and visit.station not in term.stations):
                continue
            weight = term.weight * (self._trip.weight * visit.arrival_weight if term.weighted else 1)
            for seconds, slope, price in lateness_pieces(term):
                late = arrival.time - (visit.arrival or 0) - seconds
                if slope:
                    self.prices.append((weight * slope, over := self._model.new_number(0, self._context.horizon, 0)))
                    self._model.require(over >= late, [counts])
                if price:
                    self.prices.append((weight * price, reached := self._model.new_literal(False)))
                    self._model.require(late < 0, [counts, ~reached])


def _priced_terms(objective: ObjectiveLike, trip: Trip) -> list[Lateness]:
    """Those of the first level that the model can bound. No term is ever negative, so the rest may be left out."""
    terms = (term for term in stated_levels(objective)[0] if isinstance(term, Lateness))
    on_arrival = (term for term in terms if term.event == "arrival" and term.against == "timetable")
    return [term for term in on_arrival if term._covers(trip.train, trip.train_type)]


def _spanned_by_detours(trip: Trip) -> set[int]:
    """The planned legs that the train can avoid. The model knows nothing of its time there."""
    steps, spanned = {visit: step for step, visit in enumerate(trip.planned)}, set[int]()
    furthest: dict[Visit, int] = {}
    for visit in reversed(trip.visits):
        ways = visit.legs[1:] if visit in steps else visit.legs
        furthest[visit] = max((steps.get(leg.target) or furthest[leg.target] for leg in ways), default=0)
        spanned.update(range(steps.get(visit, furthest[visit]), furthest[visit]))
    return spanned
