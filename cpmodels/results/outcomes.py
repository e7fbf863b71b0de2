"""What became of each request."""

from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

from cpmodels.evaluation.checker import judge_runs
from cpmodels.evaluation.forecast import forecast
from cpmodels.evaluation.periodic import shifted
from cpmodels.evaluation.situation import Situation
from cpmodels.railway.runs import Passage, Runs, planned_run
from cpmodels.railway.timetable import Conflict
from cpmodels.railway.trips import Trip
from cpmodels.schema.cells import clock, span

_MOST_BLOCKERS = 5


class Alternative(NamedTuple):
    """Times outside a request's window at which it does fit."""

    departure: int
    arrival: int


@dataclass(frozen=True)
class Outcome:
    """`shift` is how much later than wished it departs, and `wait` how much longer than its fastest run it takes.

    If it does not fit, `in_the_way` holds what its fastest run at the wished time would meet.
    """

    train: str
    fits: bool
    departure: int | None = None
    arrival: int | None = None
    shift: int | None = None
    wait: int | None = None
    in_the_way: tuple[Conflict, ...] = ()
    earlier: Alternative | None = None
    later: Alternative | None = None
    profit: float | None = None
    cost_to_others: float | None = None

    def __str__(self) -> str:
        if self.departure is not None and self.arrival is not None:
            shift = self.shift or 0
            off = [f"leaves {span(abs(shift))} {'later' if shift > 0 else 'earlier'} than wished"] * bool(shift)
            off += [f"loses {span(self.wait or 0)} on the way"] * bool(self.wait)
            times = f"{clock(self.departure)} to {clock(self.arrival)}"
            return f"{self.train} fits: {times}, {' and '.join(off) or 'as wished'}"
        lines = [f"in its way: {conflict}" for conflict in self.in_the_way[:_MOST_BLOCKERS]]
        lines += [f"... and {len(self.in_the_way) - _MOST_BLOCKERS} more"] * (len(self.in_the_way) > _MOST_BLOCKERS)
        for word, offer in (("earlier", self.earlier), ("later", self.later)):
            if offer:
                lines.append(f"it fits {word}: leaving {clock(offer.departure)}, arriving {clock(offer.arrival)}")
        return "\n    ".join([f"{self.train} is left out", *lines])

    def _details(self) -> dict[str, Any]:
        offers = {"earlier": self.earlier, "later": self.later}
        return asdict(self) | {word: times and times._asdict() for word, times in offers.items()}


def outcome_of(run: list[Passage]) -> Outcome:
    trip, departure, arrival = run[0].trip, run[0].departure or 0, run[-1].arrival or 0
    shift = departure - (trip.planned[0].departure or 0)
    return Outcome(trip.name, True, departure, arrival, shift, arrival - departure - trip.travel_time)


def wished_run(trip: Trip) -> list[Passage]:
    return forecast(planned_run(trip))


def left_out(situation: Situation, others: Runs, trip: Trip) -> Outcome:
    if trip.request and trip.request.latest < (situation.now or 0):
        return Outcome(
            trip.name, False, in_the_way=(Conflict(f"{trip.name}'s window is past", (trip.name,), rule="window"),)
        )
    run = wished_run(trip)
    if (late := (situation.now or 0) - (run[0].departure or 0)) > 0:
        run = [shifted(passage, late) for passage in run]
    first, last = (run[0].departure or 0) - 3600, (run[-1].arrival or 0) + 3600
    tied = {m.trip.name for tie in situation.railway.precedences for m in (tie.before, tie.after)}
    near = {
        name: [replace(passage) for passage in other]
        for name, other in others.items()
        if name in tied or ((other[0].departure or 0) <= last and first <= (other[-1].arrival or 0))
    }
    found = [
        conflict for conflict in judge_runs(situation, Runs(near | {trip.name: run})) if conflict.rule != "service"
    ]
    return Outcome(trip.name, False, in_the_way=tuple(conflict for conflict in found if trip.name in conflict.trains))
