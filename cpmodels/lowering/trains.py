"""One trip as a graph of operations: a layer of alternatives for each visit and each leg."""

import copy
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from cpmodels.core.problem import Event, Link, Operation, Train
from cpmodels.lowering.operation_graph import Meaning, OperationGraph
from cpmodels.lowering.past import Past
from cpmodels.lowering.run_operations import RunOperations
from cpmodels.lowering.station_operations import StationOperations
from cpmodels.railway.timetable import Call
from cpmodels.railway.trips import Trip, Visit
from cpmodels.schema.cells import EventKind


class LoweredTrain:
    def __init__(self, number: int, trip: Trip, past: Past) -> None:
        self.number, self.trip, graph = number, trip, OperationGraph()
        stations, runs = StationOperations(graph, trip, past), RunOperations(graph, trip, past)
        for visit in trip.visits:
            at_station = stations.add(visit)
            runs.add(visit, at_station)
            if not visit.legs:
                stations.add_exit(visit, at_station[True])
        self._number_operations(graph)

    def for_twin(self, number: int, trip: Trip) -> "LoweredTrain":
        """The same operations, for the same trip in another railway."""
        twin, visits = copy.copy(self), dict(zip(self.trip.visits, trip.visits, strict=True))
        legs = {old: new for one, other in visits.items() for old, new in zip(one.legs, other.legs, strict=True)}
        twin.number, twin.trip = number, trip
        twin.meanings = [
            m and Meaning(visits[m.visit], m.kind, m.track, m.leg and legs[m.leg], m.stops, m.halts)
            for m in self.meanings
        ]
        twin._events = {(visits[visit], kind): ops for (visit, kind), ops in self._events.items()}
        twin.links = [
            replace(link, before=replace(link.before, train=number), after=replace(link.after, train=number))
            for link in self.links
        ]
        return twin

    def event(self, visit: Visit, kind: EventKind) -> Event:
        return Event(self.number, tuple(self._events.get((visit, kind), ())))

    def end(self, kind: EventKind) -> Event:
        return self.event(self.trip.end(kind), kind)

    @property
    def exit(self) -> Event:
        return Event(self.number, (len(self.train.operations) - 1,))

    def off_track(self, visit: Visit) -> Event:
        """The train's taking another track than the planned one."""
        arrivals = self.event(visit, "arrival").operations
        return Event(
            self.number, tuple(op for op in arrivals if (own := self.meanings[op]) and own.track != visit.track)
        )

    def calls(self, route: Mapping[int, int]) -> Iterator[Call]:
        """A route, with the start of each of its operations, in the timetable's words."""
        trip, arrival, track = self.trip, None, None
        for op, time in route.items():
            if (meaning := self.meanings[op]) is None:
                continue
            visit = meaning.visit
            if meaning.kind == "arrival":
                arrival, track = None if visit is trip.planned[0] and visit.arrival is None else time, meaning.track
            else:
                track = track or (None if visit.takes_track else visit.track)
                yield Call(trip.train, visit.station, arrival, time, track, meaning.track, visit.stop, trip.unit)
                arrival = track = None
        if arrival is not None:
            last = trip.planned[-1]
            yield Call(trip.train, last.station, arrival, None, track or last.track, None, True, trip.unit)

    def set_operations(self, operations: list[Operation], meanings: list[Meaning | None]) -> None:
        self.train, self.meanings = Train(tuple(operations), self.trip.name, self.trip.optional), meanings
        self._events: dict[tuple[Visit, EventKind], list[int]] = defaultdict(list)
        for number, meaning in enumerate(meanings):
            if meaning:
                self._events[meaning.visit, meaning.kind].append(number)

    def _number_operations(self, graph: OperationGraph) -> None:
        nodes = graph.usable_nodes()
        index = {node: number for number, node in enumerate(nodes)}
        operations = [Operation(tuple([index[s] for s in node.onward]), *node.operation) for node in nodes]
        self.set_operations(operations, [node.meaning for node in nodes])
        self.links = []
        for first, last, least, greatest in (run for run in graph.limited_runs if run[1] in index):
            begins, ends = Event(self.number, (index[first],)), Event(self.number, operations[index[last]].successors)
            self.links += [] if least is None else [Link(begins, ends, least)]
            self.links += [] if greatest is None else [Link(ends, begins, -greatest)]
        if (longest := self.trip.longest_travel_time) is not None:
            self.links.append(Link(self.end("arrival"), self.end("departure"), -longest))
