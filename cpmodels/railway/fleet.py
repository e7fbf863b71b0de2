"""Which parts of the trains run, and which unit works each: the rolling stock circulation, and what it may be."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from cpmodels.railway.trips import Trip, Visit
from cpmodels.schema.faults import Faults
from cpmodels.schema.tables import Cancellation, Turnaround

LONGEST_WAIT_FOR_A_UNIT_S = 3600  # Unless dispatching decides so, a train is not given a unit that comes later.


class Stop(NamedTuple):
    """A train's planned visit, counted from 0. It also stands for the leg that leaves from there."""

    train: str
    step: int


class Part(NamedTuple):
    """A stretch of a train that runs, between two of its planned visits."""

    start: Stop
    end: Stop


class Stranded(NamedTuple):
    """Where a train is that can never get on, since when, and why. It keeps that track for good."""

    place: str
    track: str
    since: int
    cause: str


Pairs = frozenset[tuple[Stop, Stop]]
"""Starts, each with the unit that works it."""


@dataclass(frozen=True)
class Circulation:
    """How a day differs from the timetable.

    `reassigned` gives a part that lacks its planned unit another: that of the part which ends at the second stop or,
    at step 0, that of a train which never set out.
    """

    unrun: frozenset[Stop] = frozenset()
    reassigned: Pairs = frozenset()


Preference = Callable[[Stop, Stop], tuple[float, ...] | None]
"""How well a free unit suits a start; the least is best, and None means not at all."""


class Fleet:
    """The whole trains with their turnarounds and the scenario's cancellations."""

    def __init__(
        self,
        trips: Mapping[str, Trip],
        turnarounds: Iterable[Turnaround],
        cancellations: Iterable[Cancellation],
        held: Mapping[Stop, str],
        faults: Faults,
    ) -> None:
        """`held` gives the places at which trains are held for good, with the cause. They count as cancelled."""
        self.trips, self.held = trips, held
        self.stranded: Mapping[Stop, Stranded] = {}
        self._lost_units: set[Stop] = set()
        rows = {(row.from_train, row.to_train): row for row in turnarounds}.values()
        arriving, leaving = Counter(row.from_train for row in rows), Counter(row.to_train for row in rows)
        self.coupling = [row for row in rows if arriving[row.from_train] > 1 or leaving[row.to_train] > 1]
        """The turnarounds by which trains split or join. They only space the trains in time."""
        self._coupled = {name for row in self.coupling for name in (row.from_train, row.to_train)}
        self.before = {
            row.to_train: row
            for row in rows
            if arriving[row.from_train] == leaving[row.to_train] == 1
            and all(name in trips and not trips[name].request for name in (row.from_train, row.to_train))
        }
        self.after = {row.from_train: row for row in self.before.values()}
        self.cancelled = {leg for stop in held for leg in self.legs(stop.train)[stop.step :]}
        self.stabled = {self.last(row.from_train) for row in self.before.values() if row.stabled}
        """Where a unit leaves the station's tracks when its train ends."""
        for row in (row for row in cancellations if row.train in trips):
            self._cancel(row, faults)

    def strand(self, stranded: Mapping[Stop, Stranded]) -> None:
        """End each of these trains at the last station that it has reached. Its unit is of no more use."""
        self.stranded = stranded
        for stop in stranded:
            before = None if stop.step else self.before.get(stop.train)
            self.cancelled.update(self.legs(stop.train)[stop.step :])
            self._lost_units.add(self.last(before.from_train) if before else stop)
        self.stabled |= self._lost_units

    def visit(self, stop: Stop) -> Visit:
        return self.trips[stop.train].planned[stop.step]

    def last(self, train: str) -> Stop:
        return Stop(train, len(self.trips[train].planned) - 1)

    def legs(self, train: str) -> list[Stop]:
        return [Stop(train, step) for step in range(self.last(train).step)]

    def time(self, stop: Stop, leaving: bool) -> int:
        """As planned. A unit that never set out is free from its train's departure."""
        visit = self.visit(stop)
        return (visit.departure if leaving or not stop.step else visit.arrival) or 0

    def span(self, train: str) -> tuple[int, int]:
        """The train's planned departure and final arrival."""
        return self.time(Stop(train, 0), leaving=True), self.time(self.last(train), leaving=False)

    def reported(self, train: str) -> int:
        """The step that the train has reached, or is on its way to, by its reports."""
        steps = ((step, visit.actual) for step, visit in enumerate(self.trips[train].planned) if visit.actual)
        reached = (step if actual.departure is None else step + 1 for step, actual in steps)
        return min(max(reached, default=0), self.last(train).step)

    def _cancel(self, row: Cancellation, faults: Faults) -> None:
        stations = [visit.station for visit in self.trips[row.train].planned]
        if row.from_ and not faults.knows(row, "from", f"station of {row.train}", row.from_, stations[:-1]):
            return
        first = stations.index(row.from_) if row.from_ else 0
        if row.to and not faults.knows(row, "to", f"later station of {row.train}", row.to, stations[first + 1 :]):
            return
        last = stations.index(row.to, first + 1) if row.to else len(stations) - 1
        if self.trips[row.train].request and (first, last) != (0, len(stations) - 1):
            return faults.add(row, "from", f"{row.train} is a request, which runs whole or not at all")
        # Reports from the stations beyond belong to the part that another unit works.
        visits = self.trips[row.train].planned
        for step, actual in ((step, visits[step].actual) for step in range(first, last + 1)):
            if actual and step < last and actual.departure is not None:
                first = step + 1
            elif actual and (actual.arrival is not None):
                first = step
        if first == last:
            faults.add(row, "train", f"{row.train} has run to {stations[last]} already, or is on its way there")
        self.cancelled.update(Stop(row.train, step) for step in range(first, last))
        if row.stabled:
            before = self.before.get(row.train)
            self.stabled.add(self.last(before.from_train) if before and not first else Stop(row.train, first))

    def may_cancel(self, train: str) -> bool:
        trip = self.trips[train]
        return trip.cancel_weight is not None and not trip.request and train not in self._coupled

    def boundaries(self, train: str) -> list[int]:
        """The steps at which a part of the train can start or end."""
        last, visits = self.last(train).step, self.trips[train].planned
        return [
            step
            for step, visit in enumerate(visits)
            if step in (0, last)
            or (Stop(train, step - 1) in self.cancelled) != (Stop(train, step) in self.cancelled)
            or (self.may_cancel(train) and visit.place.turn is not None and visit.may_stop)
        ]

    def parts(self, unrun: frozenset[Stop]) -> Iterator[Part]:
        cut = {stop.train for stop in unrun}
        for train in self.trips:
            if train in cut:
                yield from self._stretches(train, lambda leg: leg not in unrun)
            else:
                yield Part(Stop(train, 0), self.last(train))

    def gaps(self, unrun: frozenset[Stop]) -> Iterator[Part]:
        for train in sorted({stop.train for stop in unrun}):
            yield from self._stretches(train, unrun.__contains__)

    def _stretches(self, train: str, belongs: Callable[[Stop], bool]) -> Iterator[Part]:
        for inside, group in groupby(self.legs(train), belongs):
            if inside:
                legs = list(group)
                yield Part(legs[0], Stop(train, legs[-1].step + 1))

    def lacks_unit(self, start: Stop, unrun: frozenset[Stop]) -> bool:
        """Whether the timetable brings no unit for a part that starts here."""
        row = self.before.get(start.train)
        return bool(start.step) or (row is not None and self.legs(row.from_train)[-1] in unrun)

    def free_units(self, unrun: frozenset[Stop]) -> Iterator[Stop]:
        """Where the units are that the timetable has no more work for."""
        for _, end in self.parts(unrun):
            row = self.after.get(end.train)
            is_free = end != self.last(end.train) or (row and Stop(row.to_train, 0) in unrun)
            if is_free and end not in self._lost_units:
                yield end
        yield from sorted(stop for stop in unrun - self._lost_units if self.has_own_unit(stop))

    def has_own_unit(self, start: Stop) -> bool:
        train = start.train
        return not (start.step or train in self.before or train in self._coupled or self.trips[train].request)

    def can_work(self, unit: Stop, start: Stop) -> bool:
        same_type = self.trips[unit.train].unit_type == self.trips[start.train].unit_type
        return same_type and unit.train != start.train and self.visit(unit).place is self.visit(start).place

    def turn(self, start: Stop) -> int:
        """How long a unit that was not planned for this start needs before it."""
        if (seconds := self.visit(start).place.turn) is not None:
            return seconds
        return row.min_turn_s if not start.step and (row := self.before.get(start.train)) else 0

    def with_units(
        self, unrun: frozenset[Stop], preference: Preference | None = None, kept: Pairs = frozenset()
    ) -> Circulation:
        """Give out the free units, to the earliest start first. By default it gets the one that came first."""
        parts, free, reassigned = list(self.parts(unrun)) if unrun else [], defaultdict(list), dict(kept)
        began = {end: self.time(start, leaving=True) for start, end in parts}

        def longest_waiting(unit: Stop, start: Stop) -> tuple[float, ...] | None:
            ready, due = self.time(unit, leaving=False), self.time(start, leaving=True)
            in_time = (
                ready <= due + LONGEST_WAIT_FOR_A_UNIT_S and began.get(unit, -1) < due
            )  # so no waits go in a circle
            return (ready,) if in_time else None

        for unit in self.free_units(unrun) if unrun else ():
            if unit not in reassigned.values():
                free[self.visit(unit).place].append(unit)
        for _, start in sorted((began[end], start) for start, end in parts if self.lacks_unit(start, unrun)):
            here = free[self.visit(start).place]
            ranks = [
                ((preference or longest_waiting)(unit, start), unit) for unit in here if self.can_work(unit, start)
            ]
            if start not in reassigned and (suited := [(rank, unit) for rank, unit in ranks if rank is not None]):
                here.remove(unit := min(suited)[1])
                reassigned[start] = unit
        return Circulation(unrun, frozenset(reassigned.items()))

    def without_unit(self, circulation: Circulation) -> list[Part]:
        """The parts that run though no unit comes for them, the earliest first."""
        unrun, served = circulation.unrun, dict(circulation.reassigned)
        parts = self.parts(unrun) if unrun else ()
        lacking = (part for part in parts if self.lacks_unit(part.start, unrun) and part.start not in served)
        return sorted(lacking, key=lambda part: self.time(part.start, leaving=True))

    def settled(self, unrun: frozenset[Stop], kept: Pairs = frozenset()) -> Circulation:
        """With these legs not run, and those cancelled as well that then have no unit and may be."""
        while True:
            circulation = self.with_units(unrun, kept=kept)
            for start, end in self.without_unit(circulation):
                if self.may_cancel(start.train) and self.reported(start.train) <= start.step:
                    unrun |= {Stop(start.train, step) for step in range(start.step, end.step)}
                    break
            else:
                return circulation

    @cached_property
    def default(self) -> Circulation:
        """What the scenario's own cancellations leave."""
        return self.settled(frozenset(self.cancelled))

    @cached_property
    def excused(self) -> set[Stop]:
        """The starts that those cancellations leave without a unit. They cannot be cancelled, so run with a warning."""
        return {part.start for part in self.without_unit(self.default)}

    def price(self, gap: Part) -> float:
        """What it costs not to run a stretch. The scenario's own cancellations within it are free."""
        trip, seconds = self.trips[gap.start.train], self._length(gap)
        for given in self._stretches(trip.name, self.cancelled.__contains__):
            if gap.start <= given.start and given.end <= gap.end:
                seconds -= self._length(given)
        return trip.weight * (trip.cancel_weight or 0) * seconds

    def _length(self, stretch: Part) -> int:
        return self.time(stretch.end, leaving=False) - self.time(stretch.start, leaving=True)
