"""The trains of one circulation: each part that runs is a trip, and each unit stands on a track between two."""

from collections.abc import Iterator
from dataclasses import replace

from cpmodels.railway.fleet import Circulation, Fleet, Part, Stop
from cpmodels.railway.trips import Moment, Precedence, Stand, Trip, Visit


class Parts:
    """A train's first part has the train's name, and a later one a name such as `T1 from C`."""

    def __init__(self, fleet: Fleet, circulation: Circulation) -> None:
        self._fleet, self._circulation = fleet, circulation
        self.trips: dict[str, Trip] = {}
        self._starts: dict[Stop, Trip] = {}
        self._ends: dict[Stop, Trip] = {}
        self._copies: dict[Visit, tuple[Trip, Visit]] = {}
        for part in fleet.parts(circulation.unrun):
            trip = self._starts[part.start] = self._ends[part.end] = self._trip(part)
            self.trips[trip.name] = trip
        planned = ((Stop(name, 0), fleet.last(row.from_train)) for name, row in fleet.before.items())
        self._units = {start: end for start, end in planned if start in self._starts and end in self._ends}
        self._units |= sorted(circulation.reassigned)
        self._add_stands()
        self._name_units()

    def moment(self, moment: Moment) -> Moment | None:
        """A whole train's arrival or departure, if it takes place."""
        if moment.visit not in self._copies:
            return moment if self.trips.get(moment.trip.name) is moment.trip else None
        trip, visit = self._copies[moment.visit]
        lapses = visit is trip.planned[0] if moment.kind == "arrival" else not visit.legs
        return None if lapses else Moment(trip, visit, moment.kind)

    def turnarounds(self) -> Iterator[Precedence]:
        """Those that the timetable does not have."""
        for start, unit in sorted(self._circulation.reassigned):
            if unit.step:
                yield Precedence("turnaround", self._end(unit), self._start(start), self._fleet.turn(start))

    def _start(self, stop: Stop) -> Moment:
        return Moment(self._starts[stop], self._starts[stop].planned[0], "departure")

    def _end(self, stop: Stop) -> Moment:
        return Moment(self._ends[stop], self._ends[stop].planned[-1], "arrival")

    def _trip(self, part: Part) -> Trip:
        fleet, train = self._fleet, part.start.train
        whole, first, last = fleet.trips[train], fleet.visit(part.start), fleet.visit(part.end)
        if first is whole.planned[0] and last is whole.planned[-1] and not (fleet.before or self._circulation.unrun):
            return whole
        name = train if train not in self.trips else f"{train} from {first.station}"
        while name != train and (name in self.trips or name in fleet.trips):
            name += "'"
        copies = _between(whole, first, last)
        planned = [copies[visit] for visit in whole.planned if visit in copies]
        trip = replace(whole, name=name, part_of=train, planned=planned, visits=list(copies.values()))
        if first is not whole.planned[0]:
            planned[0].make_end("departure")
            planned[0].max_wait = None
        if last is not whole.planned[-1]:
            planned[-1].make_end("arrival")
            planned[-1].delay = trip.max_delay = None
        self._copies |= {visit: (trip, copy) for visit, copy in copies.items()}
        return trip

    def _add_stands(self) -> None:
        fleet, reassigned = self._fleet, dict(self._circulation.reassigned)
        next_start = {unit: start for start, unit in self._units.items()}
        for unit in {*next_start, *fleet.free_units(self._circulation.unrun)} - fleet.stabled:
            place = fleet.visit(unit).place
            if not unit.step or not place.tracks or (place.has_sidings and unit not in next_start):
                continue
            end = self._end(unit)
            end.visit.make_end("arrival")
            end.visit.stand = Stand(end)
            if (stop := next_start.get(unit)) is not None:
                start = self._start(stop)
                turn = fleet.turn(stop) if stop in reassigned else fleet.before[stop.train].min_turn_s
                start.visit.make_end("departure")
                end.visit.stand = start.visit.stand = Stand(end, start, turn)
                own = end.visit.standing_tracks
                end.visit.standing_tracks = [track for track in own if track in start.visit.standing_tracks] or own

    def _name_units(self) -> None:
        """A unit is named after the train that the timetable gives it first."""
        next_start = {unit: start for start, unit in self._units.items()}
        end_of = {trip: end for end, trip in self._ends.items()}
        for start in self._starts if self._copies else ():
            if (unit := self._units.get(start)) is None or not unit.step:
                name, stop = unit.train if unit else self._starts[start].name, start
                while True:
                    self._starts[stop].unit = name
                    if (end := end_of[self._starts[stop]]) not in next_start:
                        break
                    stop = next_start[end]


def _between(trip: Trip, first: Visit, last: Visit) -> dict[Visit, Visit]:
    """Copies of the visits on any way from one to the other, joined by copies of their legs."""
    leading = {last}
    for visit in reversed(trip.visits):
        if any(leg.target in leading for leg in visit.legs):
            leading.add(visit)
    copies, reached = {}, {first}
    for visit in (visit for visit in trip.visits if visit in reached and visit in leading):
        copies[visit] = replace(visit, imposed=dict(visit.imposed))
        reached.update(leg.target for leg in visit.legs)
    for visit, copy in copies.items():
        copy.legs = [replace(leg, origin=copy, target=copies[leg.target]) for leg in visit.legs if leg.target in copies]
    return copies
