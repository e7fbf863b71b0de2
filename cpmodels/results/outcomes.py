"""What became of each request."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from cpmodels.evaluation.checker import judge_runs
from cpmodels.evaluation.forecast import forecast
from cpmodels.evaluation.periodic import shifted
from cpmodels.evaluation.situation import Situation
from cpmodels.railway.network import Station
from cpmodels.railway.runs import FAR, Passage, Runs, planned_run
from cpmodels.railway.timetable import Conflict
from cpmodels.railway.trips import Trip
from cpmodels.schema.cells import clock, span
from cpmodels.schema.wording import abridged, plural

_MOST_BLOCKERS = 5  # The printed outcome lists this many conflicts, and counts the rest.
_GONE_S = 3600  # So long after its end, a train is in nobody's way.


class Alternative(NamedTuple):
    """Times outside a request's window at which it does fit."""

    departure: int
    arrival: int


@dataclass(frozen=True)
class Outcome:
    """What became of one request. Times are seconds after the first midnight, and `str` gives it all in words.

    Attributes:
        train: The requested train's name.
        fits: Whether it was given a path.
        departure: When it leaves its first station, if it fits.
        arrival: When it reaches its last station, if it fits.
        shift: How many seconds later than wished it departs. This is negative if it departs earlier.
        wait: How many seconds longer than its fastest run it takes.
        in_the_way: If it does not fit, the conflicts that its fastest run at the wished time would have.
        earlier: If `insert` leaves it out, a `departure` and an `arrival` before its window at which it would fit.
        later: Likewise, a `departure` and an `arrival` after its window.
        profit: What it earns, if `timetable` accepted it.
        cost_to_others: In an auction, how much more the other requests could earn without it.
        out_of_time: Whether the time limit left it open if there is an `earlier` or a `later`.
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
    out_of_time: bool = False

    def __str__(self) -> str:
        if self.departure is not None and self.arrival is not None:
            off = []
            if self.shift:
                off.append(f"leaves {span(abs(self.shift))} {'later' if self.shift > 0 else 'earlier'} than wished")
            if self.wait:
                off.append(f"loses {span(self.wait)} on the way")
            times = f"{clock(self.departure)} to {clock(self.arrival)}"
            return f"{self.train} fits: {times}, {' and '.join(off) or 'as wished'}"
        lines = abridged([f"in its way: {conflict}" for conflict in self.in_the_way], _MOST_BLOCKERS)
        for word, offer in (("earlier", self.earlier), ("later", self.later)):
            if offer:
                lines.append(f"it fits {word}: leaving {clock(offer.departure)}, arriving {clock(offer.arrival)}")
        if self.out_of_time:
            lines.append("the time limit cut short the search for other times at which it fits")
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
        too_late = Conflict(f"{trip.name}'s window is past", (trip.name,), rule="window")
        return Outcome(trip.name, False, in_the_way=(too_late,))
    run = wished_run(trip)
    if (late := (situation.now or 0) - (run[0].departure or 0)) > 0:
        run = [shifted(passage, late) for passage in run]
    linked = {  # a unit's stand needs both its trains
        moment.trip.name
        for own in situation.railway.precedences
        if own.rule == "turnaround" or trip.name in (own.before.trip.name, own.after.trip.name)
        for moment in (own.before, own.after)
    }
    is_near = _nearness(run, situation.railway.period)
    near = {name: list(map(Passage.copy, other)) for name, other in others.items() if name in linked or is_near(other)}
    found = judge_runs(situation, Runs(near | {trip.name: run}))
    own = tuple(conflict for conflict in found if trip.name in conflict.trains and conflict.rule != "service")
    return Outcome(trip.name, False, in_the_way=own)


def _stays(run: list[Passage]) -> Iterator[tuple[Station, int, int]]:
    """Each station of a run, from when the train sets out for it until it has cleared the section beyond."""
    for before, passage, after in zip([run[0], *run], run, [*run[1:], run[-1]], strict=False):
        visit, last = passage.visit, after.arrival or 0
        reach = max(visit.place.clearance, visit.clearance, visit.headway)
        if passage.leg:
            section = passage.leg.section
            spacings = section.clearance, section.row.cross_headway_s, section.row.setup_s
            reach = max(reach, *spacings, section.headway(last - (passage.departure or 0)))
        first = passage.arrival if before is passage and passage.arrival is not None else before.departure or 0
        yield visit.place, first, FAR if visit.stand else max(last, passage.departure or 0) + reach


def _nearness(run: list[Passage], period: int | None) -> Callable[[list[Passage]], bool]:
    """Whether another run comes to one of this one's stations at about the same time. In a period, all times count."""
    spans: dict[Station, tuple[int, int]] = {}
    for station, first, last in _stays(run):
        margin = FAR if period else 2 * station.routes.reach
        spans[station] = spans.get(station, (first - margin,))[0], last + margin
    begins, ends = min(first for first, _ in spans.values()), max(last for _, last in spans.values())

    def is_near(other: list[Passage]) -> bool:
        is_over = not other[-1].visit.stand and (other[-1].departure or other[-1].arrival or 0) + _GONE_S < begins
        if (
            is_over
            or (other[0].arrival or other[0].departure or 0) > ends
            or all(p.visit.place not in spans for p in other)
        ):
            return False
        stays = ((spans[station], first, last) for station, first, last in _stays(other) if station in spans)
        return any(first <= own[1] and own[0] <= last for own, first, last in stays)

    return is_near


def request_sentences(outcomes: Sequence[Outcome]) -> list[str]:
    fitting, count = sum(outcome.fits for outcome in outcomes), len(outcomes)
    verb = "gets" if fitting == 1 else "get"
    return [f"{fitting} of {count} requested {plural('train', count)} {verb} a path."] if outcomes else []
