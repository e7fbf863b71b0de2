"""Trains that repeat: the runs of a service, and a whole timetable from one period to the next."""

from collections.abc import Iterator
from dataclasses import replace

from cpmodels.railway.runs import Passage, Runs
from cpmodels.railway.timetable import Conflict
from cpmodels.railway.trips import Trip
from cpmodels.schema.cells import KINDS, span
from cpmodels.schema.wording import plural


def unrolled(runs: Runs, period: int) -> Runs:
    """The runs, and as many of their later repeats as can meet one of them."""
    termini = [passage for run in runs.values() for passage in (run[0], run[-1])]
    ends = [time for passage in termini for time in (passage.arrival, passage.departure) if time is not None]
    repeats = Runs(runs)
    for count in range(1, (max(ends, default=0) - min(ends, default=0)) // period + 2):  # one more, for the headways
        later = f"({count} {plural('period', count)} later)"
        trips = {name: replace(run[0].trip, name=f"{name} {later}") for name, run in runs.items()}
        for name, run in runs.items():
            own = repeats[trips[name].name] = [replace(shifted(p, count * period), trip=trips[name]) for p in run]
            if (stand := own[-1].visit.stand) and stand.start and stand.start.trip.name in trips:
                start = stand.start._replace(trip=trips[stand.start.trip.name])
                own[-1].visit = replace(own[-1].visit, stand=stand._replace(start=start))
    return repeats


def shifted(passage: Passage, seconds: int) -> Passage:
    arrival, departure = (None if time is None else time + seconds for time in map(passage.time, KINDS))
    return replace(passage, arrival=arrival, departure=departure)


def irregular_services(runs: Runs, trips: dict[str, Trip]) -> Iterator[Conflict]:
    for name, trip in trips.items():
        if trip.repeats is None:
            continue
        first, shift = trip.repeats
        own, expected = (
            [(p.visit.station, p.arrival, p.departure) for p in run]
            for run in (runs.get(name, []), [shifted(passage, shift) for passage in runs.get(first, [])])
        )
        if first in trips and own != expected:
            message = f"{name} does not run just as {first} does, {span(shift)} later"
            yield Conflict(message, (first, name), time=own[0][2] if own else None, rule="service")
