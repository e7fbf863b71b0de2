"""The terms of an objective that trains pay, as core costs."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise

from cpmodels.core.problem import Cost, Event, Link, LinkCost, TimeCost
from cpmodels.evaluation.situation import Situation
from cpmodels.lowering.trains import LoweredTrain
from cpmodels.railway.runs import FAR, Passage
from cpmodels.railway.trips import Trip, Visit
from cpmodels.schema.objective import Changes, Lateness, LatestFinish, Term, Terms, TrainTerm, Waiting


def _lateness_weight(term: Lateness, trip: Trip, visit: Visit) -> float | None:
    """The factor on a term's prices at a planned visit; None if it does not count there."""
    if visit.planned(term.event) is None or visit is trip.planned[0 if term.event == "arrival" else -1]:
        return None
    if (term.at == "end" and visit is not trip.planned[-1]) or (term.at == "stops" and not visit.stop):
        return None
    if visit.guessed if term.stations is None else visit.station not in term.stations:
        return None
    own = visit.arrival_weight if term.event == "arrival" else visit.departure_weight
    return term.weight * (trip.weight * own if term.weighted else 1)


def lateness_pieces(term: Lateness) -> Iterator[tuple[int, float, float]]:
    """The curve as a sum of pieces: the lateness at which each begins, its slope and its step."""
    before = 0.0
    for seconds, slope in term._slopes.items():
        yield seconds, slope - before, 0
        before = slope
    yield from ((seconds + 1, 0, price) for seconds, price in (term.steps or {}).items())


class LoweredTerms:
    """`whole` turns a price into the core's whole numbers."""

    def __init__(self, situation: Situation, trains: dict[str, LoweredTrain], whole: Callable[[float], int]) -> None:
        self._situation, self._trains, self._whole = situation, trains, whole

    def prices(self, term: Term, call_weights: set[float]) -> set[float]:
        """The prices that a term may come to, given what a train's weight and a call's multiply to."""
        if isinstance(term, Lateness):
            own = {term.early, *term._slopes.values(), *(term.steps or {}).values()}
            return {
                term.weight * weight * price for weight in (call_weights if term.weighted else {1}) for price in own
            }
        if isinstance(term, Waiting) and term.weighted:
            return {term.weight * train.trip.weight for train in self._trains.values()}
        return {term.weight} if isinstance(term, TrainTerm) else set()

    def costs(self, terms: Terms) -> Iterator[Cost]:
        for train in self._trains.values():
            trip = train.trip
            own = [term for term in terms if isinstance(term, TrainTerm) and term._covers(trip.train, trip.train_type)]
            for visit in trip.planned:
                for term in own:
                    if isinstance(term, Lateness) and (weight := _lateness_weight(term, trip, visit)) is not None:
                        yield from self._lateness(term, train.event(visit, term.event), self._due(term, visit), weight)
            for term in own:
                if isinstance(term, LatestFinish):
                    yield TimeCost(train.end("arrival"), int(term.after), self._whole(term.weight))
                elif isinstance(term, Waiting):
                    slope = self._whole(term.weight * (trip.weight if term.weighted else 1))
                    yield TimeCost(train.end("arrival"), trip.travel_time, slope, since=train.end("departure"))
                elif isinstance(term, Changes):
                    yield from self._changes(term, train)
        for changes in terms:
            if isinstance(changes, Changes) and "orders" in changes.of:
                yield from self._orders(changes)

    @cached_property
    def _in_force(self) -> dict[Visit, Passage]:
        return {passage.visit: passage for passage in self._situation.in_force.passages()}

    def _due(self, term: Lateness, visit: Visit) -> int:
        planned = visit.planned(term.event) or 0
        if term.against == "alone" and (alone := self._situation.alone.get(visit)):
            return max(planned, alone.time(term.event) or 0)
        if term.against == "plan" and (in_force := self._in_force.get(visit)):
            return in_force.time(term.event) or planned
        return planned

    def _lateness(self, term: Lateness, event: Event, due: int, weight: float) -> Iterator[TimeCost]:
        if due >= FAR:  # even alone, it never gets through
            return
        pieces = [
            TimeCost(event, due + seconds, self._whole(weight * slope), self._whole(weight * step))
            for seconds, slope, step in lateness_pieces(term)
        ]
        if term.largest:
            pieces = [_with_those_before(piece, pieces) for piece in pieces]
        if early := self._whole(weight * term.early):
            first = pieces.pop(0) if pieces and pieces[0].threshold == due else TimeCost(event, due)
            yield TimeCost(event, due, first.slope, first.step, early)
        yield from pieces

    def _changes(self, term: Changes, train: LoweredTrain) -> Iterator[TimeCost]:
        price, operations = self._whole(term.weight), train.train.operations
        changed: dict[tuple[str, Visit, str], list[int]] = defaultdict(list)
        may_stand: dict[Visit, list[int]] = defaultdict(list)  # with no least time, so that only the times tell
        for op, meaning in enumerate(train.meanings):
            if meaning is None or not (usual := self._in_force.get(visit := meaning.visit)):
                continue
            track = usual.section_track if meaning.leg else usual.track if visit.takes_track else None
            if meaning.leg and meaning.leg is not usual.leg:
                changed["routes", visit, meaning.kind].append(op)
            elif track and meaning.track and meaning.track != track:
                changed["tracks", visit, meaning.kind].append(op)
            if meaning.kind == "arrival" and not usual.stops and operations[op].max_duration != 0:
                (changed["stops", visit, meaning.kind] if operations[op].min_duration else may_stand[visit]).append(op)
        for (change, *_), ops in changed.items():
            if change in term.of:
                yield TimeCost(Event(train.number, tuple(ops)), step=price)
        for visit, ops in may_stand.items() if "stops" in term.of else ():
            yield TimeCost(train.event(visit, "departure"), 1, step=price, since=Event(train.number, tuple(ops)))

    def _orders(self, term: Changes) -> Iterator[LinkCost]:
        """On single track the trains of both directions form one queue, so a meet that moves is a change too."""
        entries = defaultdict(list)
        for visit, passage in self._in_force.items():
            if passage.leg and not passage.trip.request:
                is_single = len(passage.leg.section.tracks) == 1
                entries[passage.leg.section, is_single or visit.station].append(passage)
        for queue in entries.values():
            for pair in pairwise(sorted(queue, key=lambda passage: passage.departure or 0)):
                first, second = (self._trains[own.trip.name].event(own.visit, "departure") for own in pair)
                if any(term._covers(own.trip.train, own.trip.train_type) for own in pair):
                    yield LinkCost(Link(first, second), self._whole(term.weight))


def _with_those_before(piece: TimeCost, pieces: list[TimeCost]) -> TimeCost:
    """The line that the curve follows from this piece on. Slopes only rise, so the curve is the largest such line."""
    begun = [other for other in pieces if other.threshold <= piece.threshold]
    slope, step = sum(other.slope for other in begun), sum(other.at(piece.threshold) for other in begun)
    return TimeCost(piece.event, piece.threshold, slope, step)
