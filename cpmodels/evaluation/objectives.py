"""What a timetable costs, worked out from its times alone."""

from fractions import Fraction
from typing import Literal, get_args

from cpmodels.errors import InputError
from cpmodels.evaluation.situation import Situation
from cpmodels.railway.runs import Passage, Runs
from cpmodels.schema.faults import suggestion

Objective = Literal["final-delay", "stop-delay", "deviation", "max-knock-on"]


def require_objective(name: str) -> None:
    if name not in get_args(Objective):
        known = get_args(Objective)
        raise InputError(f"unknown objective {name!r}{suggestion(name, known)}; choose from {', '.join(known)}")


def _beyond(time: int | None, mark: int | None) -> int:
    return 0 if time is None or mark is None else max(0, time - mark)


def delay_cost(situation: Situation, passage: Passage, objective: Objective) -> float:
    visit, trip = passage.visit, passage.trip
    late = 0 if visit is trip.planned[0] else _beyond(passage.arrival, visit.arrival)
    if objective == "deviation":
        early = _beyond(visit.arrival, passage.arrival)
        leaves_late = _beyond(passage.departure, visit.departure) if visit.legs else 0
        return trip.weight * (visit.arrival_weight * (late + early) + visit.departure_weight * leaves_late)
    if objective == "max-knock-on" and visit.stop:
        late = min(late, _beyond(passage.arrival, situation.alone[visit].arrival))
    counts = not visit.legs if objective == "final-delay" else visit.stop
    return trip.weight * visit.arrival_weight * late if counts else 0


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


def score(situation: Situation, runs: Runs, objective: Objective) -> float:
    """In weighted seconds. Penalties and cancelling add to the sums, but not to the largest knock-on delay."""
    costs = [delay_cost(situation, passage, objective) for passage in runs.passages()]
    if objective == "max-knock-on":
        return tidy(max(costs, default=0))
    return tidy(sum(costs) + penalties(situation, runs) + situation.railway.cancel_cost)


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
