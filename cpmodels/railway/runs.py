"""A train's times and tracks, matched with its visits and legs."""

from collections import defaultdict
from dataclasses import dataclass

from cpmodels.railway.railway import Railway
from cpmodels.railway.timetable import Call, Timetable
from cpmodels.railway.trips import Leg, Moment, Trip, Visit
from cpmodels.schema.cells import EventKind

FAR = 1 << 40
"""Stands for a time that is still to come."""


class OpenCall(Call):
    """A pass whose times a plan leaves open. Those that it has here are a guess."""


@dataclass(eq=False, slots=True)
class Passage:
    """One visit of a run, and the leg by which it goes on."""

    trip: Trip
    visit: Visit
    leg: Leg | None
    arrival: int | None
    departure: int | None
    track: str | None
    section_track: str | None
    happened: tuple[EventKind, ...] = ()
    halted: bool = False  # on the line, before this station
    is_open: bool = False  # whether its times may still be moved

    def copy(self) -> "Passage":
        """Several times as fast as `dataclasses.replace`."""
        times, tracks = (self.arrival, self.departure), (self.track, self.section_track)
        return Passage(self.trip, self.visit, self.leg, *times, *tracks, self.happened, self.halted)

    @property
    def from_rest(self) -> bool:
        return self.stops or self.halted

    def note_halt(self, before: "Passage") -> None:
        if before.leg and before.departure is not None and self.arrival is not None:
            longest = before.leg.longest_moving(before.departure)
            self.halted = longest is not None and self.arrival - before.departure > longest

    @property
    def stops(self) -> bool:
        return self.visit.stop or self.arrival != self.departure

    def time(self, kind: EventKind) -> int | None:
        return self.arrival if kind == "arrival" else self.departure

    def least_run(self, following: "Passage") -> int:
        """The least running time of the fastest speed that the train's actual one fits."""
        assert self.leg is not None and self.departure is not None
        open_ended = following.arrival == FAR
        stops_next = following.visit.stop if open_ended else following.stops
        ranges = self.leg.running_times(self.departure, self.from_rest, stops_next)
        if following.arrival is None or open_ended:
            return min(least for least, _ in ranges)
        if len(ranges) == 1 and ranges[0][1] is None:
            return max(0, min(ranges[0][0], following.arrival - self.departure))
        under_way = "departure" in self.happened  # then no greatest running time binds it
        took = following.arrival - self.departure
        fitting = [least for least, greatest in ranges if greatest is None or took <= greatest or under_way]
        return max(0, min([took, *fitting]))

    def call(self) -> Call:
        trip, visit, tracks = self.trip, self.visit, (self.track, self.section_track)
        return Call(trip.train, visit.station, self.arrival, self.departure, *tracks, visit.stop, trip.unit)


class Runs(dict[str, list[Passage]]):
    """Each train's passages."""

    def passages(self) -> list[Passage]:
        return [passage for run in self.values() for passage in run]

    def passage(self, trip: Trip, visit: Visit) -> Passage | None:
        return next((passage for passage in self.get(trip.name, ()) if passage.visit is visit), None)

    def time(self, moment: Moment) -> int | None:
        passage = self.passage(moment.trip, moment.visit)
        return passage.time(moment.kind) if passage else None

    def timetable(self) -> Timetable:
        return Timetable(passage.call() for passage in self.passages())


def match_run(trip: Trip, calls: tuple[Call, ...]) -> list[Passage] | str:
    """The calls as passages, or why they are none of the train's routes."""
    visit = trip.planned[0]
    run: list[Passage] = []
    if calls[0].station != visit.station:
        return f"starts at {calls[0].station}, not at {visit.station}"
    for call, following in zip(calls, [*calls[1:], None], strict=True):
        leg = visit.leg_to(following.station) if following else None
        if leg is None and following:
            return f"has no route from {call.station} to {following.station}"
        if leg is None and visit.legs:
            return f"ends early, at {call.station}"
        arrival = call.departure if call.arrival is None else call.arrival
        departure = call.arrival if call.departure is None else call.departure
        if arrival is None:
            return f"has no time at {call.station}"
        if not run and visit.arrival is None:
            arrival = None
        if leg is None and visit.departure is None:
            departure = None
        run.append(Passage(trip, visit, leg, arrival, departure, call.track, call.section_track))
        run[-1].is_open = isinstance(call, OpenCall)
        if len(run) > 1:
            run[-1].note_halt(run[-2])
        visit = leg.target if leg else visit
    return run


def matching_runs(railway: Railway, timetable: Timetable) -> Runs:
    """The runs of those trains of a timetable that the railway has, and that keep to one of their routes."""
    matches = match_runs(railway, timetable)
    return Runs({name: run for name, run in matches.items() if not isinstance(run, str)})


def match_runs(railway: Railway, timetable: Timetable) -> dict[str, list[Passage] | str]:
    trips: dict[str, list[Trip]] = defaultdict(list)
    for trip in railway.trips.values():
        trips[trip.train].append(trip)
    cut = {stop.train for stop in railway.circulation.unrun}
    return {
        trip.name: match_run(trip, _calls_of_part(trip, calls) if train in cut else calls)
        for train, calls in timetable.trains.items()
        for trip in trips[train]
    }


def _calls_of_part(trip: Trip, calls: tuple[Call, ...]) -> tuple[Call, ...]:
    """Where a train comes to a station twice, the call that is nearest to the planned time is meant."""
    first, last = trip.planned[0], trip.planned[-1]
    starts = [n for n, call in enumerate(calls[:-1]) if call.station == first.station]
    begin = min(
        starts,
        key=lambda n: (calls[n].arrival is not None, abs((calls[n].departure or 0) - (first.departure or 0))),
        default=0,
    )
    visit, end = first, begin + 1
    while end < len(calls) and visit is not last:
        visit = next((leg.target for leg in visit.legs if leg.target.station == calls[end].station), last)
        end += 1
    return calls[begin:end]


def planned_run(trip: Trip) -> list[Passage]:
    run = []
    for visit in trip.planned:
        leg = visit.legs[0] if visit.legs else None
        run.append(Passage(trip, visit, leg, visit.arrival, visit.departure, visit.track, leg.track if leg else None))
    return run
