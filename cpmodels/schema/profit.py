"""What a timetable of requested trains earns, worked out from its times alone."""

from fractions import Fraction

from cpmodels.schema.runs import Passage, Runs
from cpmodels.schema.scoring import penalties, tidy
from cpmodels.schema.situation import Situation


def earned(run: list[Passage]) -> Fraction:
    trip, departure, arrival = run[0].trip, run[0].departure or 0, run[-1].arrival or 0
    if trip.request is None or trip.worth is None:
        return Fraction()
    value = trip.worth.value(departure if trip.request.event == "departure" else arrival)
    return value - trip.worth.wait_cost * max(0, arrival - departure - trip.travel_time)


def profit(situation: Situation, runs: Runs) -> float:
    """Dropped connections and missed preferred windows are paid from it."""
    return tidy(float(sum(map(earned, runs.values()))) - penalties(situation, runs))
