"""What may be done to the trains that run already, in order to fit others in."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise, product
from typing import Literal, NamedTuple, get_args

from cpmodels.errors import InputError
from cpmodels.evaluation.objectives import penalties, tidy
from cpmodels.evaluation.occupation import Occupation, occupations_by_place
from cpmodels.evaluation.situation import Situation
from cpmodels.railway.network import Section
from cpmodels.railway.runs import Passage, Runs
from cpmodels.railway.trips import Moment, Precedence, Visit
from cpmodels.schema.cells import KINDS
from cpmodels.schema.faults import suggestion
from cpmodels.schema.objective import ObjectiveLike

Strategy = Literal["fix", "retime", "reorder", "reroute"]
STRATEGIES: tuple[Strategy, ...] = get_args(Strategy)


class Aims(NamedTuple):
    """What insertion minimises, in this order. Delays count from the plan in force, in weighted seconds."""

    lost_value: float
    largest_delay: float
    total_delay: float
    distance: float


def require_strategy(name: str) -> None:
    if name not in STRATEGIES:
        known = ", ".join(STRATEGIES)
        raise InputError(f"unknown strategy {name!r}{suggestion(name, STRATEGIES)}; choose from {known}")


def existing_runs(situation: Situation) -> Runs:
    return Runs({name: run for name, run in situation.in_force.items() if not run[0].trip.request})


def counts_as_delay(passage: Passage, objective: ObjectiveLike = "stop-delay") -> bool:
    """Whether lateness on arrival here is a delay: at every stop, or only at the last."""
    visit = passage.visit
    return visit.stop and visit is not passage.trip.planned[0] and (objective == "stop-delay" or not visit.legs)


def hold_existing_trains(situation: Situation, strategy: Strategy, max_delay: int | None = None) -> None:
    """Turn a strategy into limits on the railway's trips. A track that the plan in force leaves blank stays free."""
    existing = existing_runs(situation)
    for passage in existing.passages():
        visit = passage.visit
        for kind in KINDS:
            if (time := passage.time(kind)) is not None:
                capped = max_delay is not None and kind == "arrival" and counts_as_delay(passage)
                visit.imposed[kind] = time, time if strategy == "fix" else time + (max_delay or 0) if capped else None
        if strategy == "reroute":
            continue
        if passage.leg:
            visit.legs, passage.leg.only_track = [passage.leg], passage.section_track
        if passage.track in visit.place.tracks:
            visit.passing_tracks = [passage.track]
            visit.standing_tracks = [track for track in visit.standing_tracks if track == passage.track]
    if strategy == "retime":
        situation.railway.precedences += dict.fromkeys(_orders(existing))


def _orders(existing: Runs) -> Iterator[Precedence]:
    """Trains that may share a section's track, or must share a station's, enter it in the order in which they did."""
    for place, queue in occupations_by_place(existing).items():
        by_track: dict[str, list[Occupation]] = defaultdict(list)
        for occupation in queue:
            if isinstance(place, Section) or len(occupation.usable_tracks) == 1:
                for track in occupation.usable_tracks:
                    by_track[track].append(occupation)
        for ordered in by_track.values():
            together = [list(group) for _, group in groupby(ordered, key=lambda occupation: occupation.enters)]
            for first, second in (pair for groups in pairwise(together) for pair in product(*groups)):
                if first.train != second.train:
                    yield Precedence("order", _entry(first), _entry(second), 0)


def _entry(occupation: Occupation) -> Moment:
    return Moment(occupation.passage.trip, occupation.passage.visit, occupation.entry[1])


def measure(situation: Situation, runs: Runs, objective: ObjectiveLike) -> Aims:
    due: dict[Visit, int] = {p.visit: p.arrival or 0 for name in runs for p in situation.in_force[name]}
    largest, total, distance = 0.0, penalties(situation, runs), 0.0
    for passage in runs.passages():
        trip, visit = passage.trip, passage.visit
        if trip.request and trip.request.best is None:
            # Twice, so that a train which runs through costs what it would with its earliest time as its best.
            distance += 0 if visit.legs else 2 * trip.weight * max(0, (passage.arrival or 0) - (visit.arrival or 0))
        elif trip.request:
            ends = [kind for kind in KINDS if visit is trip.end(kind)]
            distance += sum(trip.weight * abs((passage.time(kind) or 0) - (visit.planned(kind) or 0)) for kind in ends)
        elif counts_as_delay(passage):
            delay = trip.weight * visit.arrival_weight * max(0, (passage.arrival or 0) - due[visit])
            largest = max(largest, delay)
            if counts_as_delay(passage, objective):
                total += delay
    left_out = (trip.request for name, trip in situation.railway.trips.items() if name not in runs)
    lost = sum(request.value or 0 for request in left_out if request)
    return Aims(tidy(lost), tidy(largest), tidy(total), tidy(distance))
