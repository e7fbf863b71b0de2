"""What a timetable costs, worked out from its times alone."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from cpmodels.evaluation.situation import Situation
from cpmodels.railway.runs import Passage, Runs
from cpmodels.railway.trips import Trip, Visit
from cpmodels.schema.objective import (
    Changes,
    Lateness,
    LatestFinish,
    ObjectiveLike,
    Penalties,
    Term,
    TrainTerm,
    Waiting,
    is_largest,
    levels_of,
    prices_cancelling,
)

_Paid = Iterator[tuple[Trip | None, float]]
"""Amounts, each with the train that pays it."""


def level_values(situation: Situation, runs: Runs, objective: ObjectiveLike) -> tuple[float, ...]:
    """The value of each level, but for the rules' costs."""
    values = []
    for level in levels_of(objective, situation.railway.scenario):
        amounts = [amount for term in level for _, amount in _paid(situation, runs, term)]
        values.append(max(amounts, default=0) if is_largest(level) else sum(amounts))
    if prices_cancelling(objective):
        values[0] += situation.railway.cancel_cost
    return tuple(map(tidy, values))


def score(situation: Situation, runs: Runs, objective: ObjectiveLike) -> float:
    """The value of the first level."""
    return level_values(situation, runs, objective)[0]


def costs_by_train(situation: Situation, runs: Runs, objective: ObjectiveLike) -> dict[str, float]:
    """What each train pays on the first level, with all its parts."""
    costs = dict.fromkeys((run[0].trip.train for run in runs.values()), 0.0)
    for term in levels_of(objective, situation.railway.scenario)[0]:
        for trip, amount in _paid(situation, runs, term):
            if trip:
                costs[trip.train] += amount
    return costs


def _paid(situation: Situation, runs: Runs, term: Term) -> _Paid:
    if isinstance(term, Penalties):
        yield None, term.weight * penalties(situation, runs)
    if not isinstance(term, TrainTerm):
        return
    in_force = {passage.visit: passage for passage in situation.in_force.passages()}
    for run in runs.values():
        trip, departure, arrival = run[0].trip, run[0].departure or 0, run[-1].arrival or 0
        if not term._covers(trip.train, trip.train_type):
            continue
        if isinstance(term, Lateness):
            yield from ((trip, _lateness(situation, term, p, in_force.get(p.visit))) for p in run)
        elif isinstance(term, LatestFinish):
            yield trip, term.weight * _beyond(arrival, int(term.after))
        elif isinstance(term, Waiting):
            weight = term.weight * (trip.weight if term.weighted else 1)
            yield trip, weight * _beyond(arrival - departure, trip.travel_time)
        elif isinstance(term, Changes):
            changes = (change for p in run if p.visit in in_force for change in _changes(p, in_force[p.visit]))
            yield trip, term.weight * sum(change in term.of for change in changes)
    if isinstance(term, Changes) and "orders" in term.of:
        for trips in _changed_orders(situation, runs):
            if any(term._covers(trip.train, trip.train_type) for trip in trips):
                yield trips[0], term.weight


def _beyond(time: int | None, mark: int | None) -> int:
    return 0 if time is None or mark is None else max(0, time - mark)


def _lateness(situation: Situation, term: Lateness, passage: Passage, in_force: Passage | None) -> float:
    visit, trip, kind = passage.visit, passage.trip, term.event
    on_its_way = visit is not trip.planned[0] if kind == "arrival" else bool(visit.legs)
    here = not visit.legs if term.at == "end" else visit.stop or term.at == "everywhere"
    named = not visit.guessed if term.stations is None else visit.station in term.stations
    time, due = passage.time(kind), visit.planned(kind)
    if not (on_its_way and here and named) or time is None or due is None:
        return 0
    if term.against == "alone" and visit in situation.alone:
        due = max(due, situation.alone[visit].time(kind) or 0)
    elif term.against == "plan" and in_force:
        due = in_force.time(kind) or due
    late = time - due
    cost = term.early * max(0, -late) + sum(price for mark, price in (term.steps or {}).items() if late > mark)
    for begins, ends in pairwise([*term._slopes, late]):
        cost += term._slopes[begins] * max(0, min(late, ends) - begins)
    own = visit.arrival_weight if kind == "arrival" else visit.departure_weight
    return term.weight * (trip.weight * own if term.weighted else 1) * cost


def _changes(now: Passage, before: Passage) -> Iterator[str]:
    """A track that either plan leaves blank is no change."""
    if now.visit.takes_track and now.track and before.track and now.track != before.track:
        yield "tracks"
    if now.leg is not before.leg:
        yield "routes"
    elif now.section_track and before.section_track and now.section_track != before.section_track:
        yield "tracks"
    if now.stops and not before.stops:
        yield "stops"


def _changed_orders(situation: Situation, runs: Runs) -> Iterator[tuple[Trip, Trip]]:
    """Each train that is now behind the one which followed it into a section, and that one."""
    departures: dict[Visit, int | None] = {passage.visit: passage.departure for passage in runs.passages()}
    queues = defaultdict(list)
    for passage in situation.in_force.passages():
        if passage.leg and not passage.trip.request:
            section = passage.leg.section
            queues[section, passage.visit.station if len(section.tracks) > 1 else None].append(passage)
    for queue in queues.values():
        for leader, follower in pairwise(sorted(queue, key=lambda passage: passage.departure or 0)):
            if _beyond(departures.get(leader.visit), departures.get(follower.visit)):
                yield leader.trip, follower.trip


def penalties(situation: Situation, runs: Runs) -> float:
    """The cost of missed preferred windows, of changed platforms and of dropped connections."""
    total = 0.0
    for passage in runs.passages():
        if passage.visit.prices_track and passage.track not in (None, passage.visit.track):
            total += passage.trip.weight * passage.visit.place.track_change
        for window in passage.visit.windows:
            time = passage.time(window.event)
            total += (window.weight or 0) * (_beyond(time, window.latest) + _beyond(window.earliest, time))
    for precedence in situation.railway.precedences:
        before = runs.time(precedence.before)
        if precedence.value and before is not None and _beyond(before + precedence.lag, runs.time(precedence.after)):
            total += precedence.value
    return total


def tidy(value: float) -> float:
    """Without the noise of floating point, and as an int if it is whole."""
    value = round(value, 6)
    return int(value) if value == int(value) else value


def earned(run: list[Passage]) -> Fraction:
    trip, departure, arrival = run[0].trip, run[0].departure or 0, run[-1].arrival or 0
    if trip.request is None or trip.profit_curve is None:
        return Fraction()
    value = trip.profit_curve.value(departure if trip.request.event == "departure" else arrival)
    return value - trip.profit_curve.wait_cost * max(0, arrival - departure - trip.travel_time)


def profit(situation: Situation, runs: Runs) -> float:
    """Dropped connections and missed preferred windows are paid from it."""
    return tidy(float(sum(map(earned, runs.values()))) - penalties(situation, runs))
