"""One trip as a graph of operations: a layer of alternatives for each visit and each leg."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from cpmodels.core.problem import Event, Link, Operation, Train, Use
from cpmodels.lowering.past import Past
from cpmodels.lowering.resources import crossing_uses, section_uses, station_uses
from cpmodels.railway.timetable import Call
from cpmodels.railway.trips import Leg, Trip, Visit
from cpmodels.schema.cells import EventKind


class Meaning(NamedTuple):
    """The event that an operation's start stands for, and what the train does from then on."""

    visit: Visit
    kind: EventKind
    track: str | None = None
    leg: Leg | None = None
    stops: bool = True
    halts: bool = False  # whether it has come to a stand on the open line


class _Fields(NamedTuple):
    """An operation, but for its successors, which are known only at the end."""

    earliest: int = 0
    latest: int | None = None
    min_duration: int = 0
    max_duration: int | None = None
    uses: tuple[Use, ...] = ()


class _Ahead(NamedTuple):
    """The track of the next section whose first block a fast train has claimed."""

    leg: Leg
    track: str

    @property
    def uses(self) -> tuple[Use, ...]:
        return section_uses(self.leg, self.track, 0)[0][:1]


@dataclass(eq=False)
class _Node:
    operation: _Fields
    meaning: Meaning | None
    onward: list["_Node"] = field(default_factory=list)
    ahead: _Ahead | None = None


class _Arriving(NamedTuple):
    """The last operation of a run over a section."""

    node: _Node
    leg: Leg
    stops: bool | None  # None if its running time is the same either way


class LoweredTrain:
    def __init__(self, number: int, trip: Trip, past: Past) -> None:
        self.number, self.trip, self._past = number, trip, past
        self._nodes: list[_Node] = []
        self._arriving: dict[Visit, list[_Arriving]] = defaultdict(list)
        self._longest_runs: list[tuple[_Node, _Node, int]] = []
        self._entry = self._add(_Fields(), None)
        for visit in trip.visits:
            self._add_visit(visit)
        self._finish()

    def event(self, visit: Visit, kind: EventKind) -> Event:
        return Event(self.number, tuple(self._events.get((visit, kind), ())))

    def end(self, kind: EventKind) -> Event:
        return self.event(self.trip.end(kind), kind)

    def calls(self, route: Mapping[int, int]) -> Iterator[Call]:
        """A route, with the start of each of its operations, in the timetable's words."""
        name, arrival, track = self.trip.name, None, None
        for op, time in route.items():
            if (meaning := self.meanings[op]) is None:
                continue
            visit = meaning.visit
            if meaning.kind == "arrival":
                arrival, track = time, meaning.track
            else:
                track = track or (visit.track if arrival is None or not visit.place.tracks else None)
                yield Call(name, visit.station, arrival, time, track, meaning.track, visit.stop)
                arrival = track = None
        if arrival is not None:
            yield Call(name, self.trip.planned[-1].station, arrival, None, self.trip.planned[-1].track, None, True)

    def _add(self, operation: _Fields, meaning: Meaning | None, *after: _Node) -> _Node:
        self._nodes.append(_Node(operation, meaning))
        for node in after:
            node.onward.append(self._nodes[-1])
        return self._nodes[-1]

    def _add_visit(self, visit: Visit) -> None:
        if visit is self.trip.planned[0] and visit.arrival is None:
            at_station = {True: [self._entry], False: []}
        else:
            at_station = self._add_station_operations(visit)
        for leg in self._past.legs(visit):
            differs = any(speed.start_extra for speed in leg.speeds)
            for starts in (True, False) if differs else (True,):
                if before := at_station[starts] if differs else at_station[True] + at_station[False]:
                    self._add_leg(leg, starts, before)
        if not visit.legs:
            self._add_exit(visit, at_station[True])

    def _ways_to_call(self, visit: Visit) -> Iterator[tuple[bool | None, int, int | None, list[str]]]:
        """Whether the train stops (None: as it likes), its least and greatest dwell, and the tracks for that."""
        past, place, passing = self._past.happened(visit), visit.place, visit.passing_tracks
        most = None if past else visit.max_dwell
        extras = any(speed.start_extra for leg in visit.legs for speed in leg.speeds)
        if past and past.arrival is not None and past.departure is not None:
            yield past.stops, 0, None, place.tracks
        elif past and past.arrival is not None:
            yield True, max(visit.min_dwell, int(not visit.stop)), None, place.tracks
            if not visit.stop:
                yield False, 0, 0, place.tracks
        elif visit.stop:
            yield True, visit.min_dwell, most, visit.standing_tracks
        elif not visit.may_stop or most == 0:
            yield False, 0, 0, passing
        elif extras or any(way.stops is not None for way in self._arriving[visit]):
            yield False, 0, 0, passing
            yield True, 1, most, visit.standing_tracks
        else:
            yield None, 0, most, visit.standing_tracks
            if short := [track for track in passing if track not in visit.standing_tracks]:
                yield False, 0, 0, short

    def _add_station_operations(self, visit: Visit) -> dict[bool, list[_Node]]:
        past, (earliest, latest) = self._past, self._past.window(self.trip, visit, "arrival")
        incoming: dict[tuple[tuple[Use, ...], _Ahead | None], list[_Arriving]] = defaultdict(list)
        for way in self._arriving[visit]:
            incoming[crossing_uses(way.leg, "exit"), way.node.ahead].append(way)
        if visit is self.trip.planned[0]:
            incoming[(), None] = [_Arriving(self._entry, visit.legs[0], None)]
        takes_track = bool(visit.place.tracks) and (bool(visit.legs) or visit.departure is not None)
        at_station: dict[bool, list[_Node]] = {True: [], False: []}
        for (crossing, ahead), ways in incoming.items():
            for stops, least, most, tracks in self._ways_to_call(visit):
                if not (before := [way.node for way in ways if way.stops in (None, stops)]):
                    continue
                for track in past.tracks(visit, "arrival", tracks) if takes_track else [None]:
                    opens = past.opens(visit, "arrival", visit.place, track)
                    uses = past.uses(visit, "arrival", (*station_uses(visit.place, track), *crossing))
                    operation = _Fields(max(earliest, opens), latest, least, most, uses)
                    meaning = Meaning(visit, "arrival", track, stops=stops is not False)
                    at_station[stops is not False].append(self._add(operation, meaning, *before))
                    self._nodes[-1].ahead = ahead
        return at_station

    def _add_exit(self, visit: Visit, before: list[_Node]) -> None:
        if visit.departure is None:
            self._add(_Fields(), None, *before)
        else:
            self._add(_Fields(*self._past.window(self.trip, visit, "departure")), Meaning(visit, "departure"), *before)

    def _entry_periods(self, leg: Leg) -> Iterator[tuple[int, int | None]]:
        """The departure window, split where a speed restriction begins or ends, or its value turns upward."""
        earliest, latest = self._past.window(self.trip, leg.origin, "departure")
        changes = {time for row in leg.section.restrictions for time in (row.start, row.end) if time is not None}
        if self.trip.profit_curve and leg.origin is self.trip.planned[0]:  # an operation's cost must be convex
            changes.update(piece[0][0] for piece in self.trip.profit_curve.concave_pieces()[1:])
        cuts = sorted(time for time in changes if earliest < time and (latest is None or time <= latest))
        yield from zip([earliest, *cuts], [*(cut - 1 for cut in cuts), latest], strict=True)

    def _add_leg(self, leg: Leg, starts: bool, before: list[_Node]) -> None:
        past, target = self._past, leg.target
        periods = list(self._entry_periods(leg))
        for track in past.tracks(leg.origin, "departure", leg.tracks):
            assert track is not None
            if not (leading := [node for node in before if node.ahead is None or node.ahead == (leg, track)]):
                continue
            for earliest, latest in periods:
                window = max(earliest, past.opens(leg.origin, "departure", leg.section, track)), latest
                for stops, ahead in self._endings(leg):
                    ranges = leg.running_times(earliest, starts, target.stop or bool(stops))
                    for least, greatest in past.running_times(leg, ranges):
                        last = self._add_run(leg, track, window, least, greatest, leading, ahead)
                        self._arriving[target].append(_Arriving(last, leg, stops))

    def _looks_ahead(self, leg: Leg) -> bool:
        is_fast = self.trip.two_clear_blocks and bool(leg.section.row.blocks)
        return is_fast and self._past.time(leg.origin, "departure") is None

    def _endings(self, leg: Leg) -> list[tuple[bool | None, _Ahead | None]]:
        """Whether the run ends in an unplanned stop (None: it makes no difference), and what is claimed beyond it."""
        target = leg.target
        if target.stop:
            return [(None, None)]
        if self._looks_ahead(leg) and any(onward.section.row.blocks for onward in target.legs):
            claims = [_Ahead(onward, track) for onward in target.legs for track in onward.tracks]
            return [*((False, claim) for claim in claims), (True, None)]
        return [(False, None), (True, None)] if any(speed.stop_extra for speed in leg.speeds) else [(None, None)]

    def _add_run(
        self,
        leg: Leg,
        track: str,
        window: tuple[int, int | None],
        least: int,
        greatest: int | None,
        before: list[_Node],
        ahead: _Ahead | None,
    ) -> _Node:
        """One operation per block. Returns the last."""
        blocks = section_uses(leg, track, least)
        if self._looks_ahead(leg):
            claims = [*(uses[:1] for uses in blocks[1:]), ahead.uses if ahead and ahead.leg.section.row.blocks else ()]
            blocks = [uses + claim for uses, claim in zip(blocks, claims, strict=True)]
        run: list[_Node] = []
        for block, uses in enumerate(blocks):
            duration = least * (block + 1) // len(blocks) - least * block // len(blocks)
            if run:
                operation = _Fields(min_duration=duration, uses=self._past.uses(leg.origin, "departure", uses))
                run.append(self._add(operation, None, run[-1]))
            else:
                uses = self._past.uses(leg.origin, "departure", (*uses, *crossing_uses(leg, "entry")))
                operation = _Fields(*window, duration, greatest if len(blocks) == 1 else None, uses)
                run.append(self._add(operation, Meaning(leg.origin, "departure", track, leg), *before))
        if len(blocks) > 1 and greatest is not None:
            self._longest_runs.append((run[0], run[-1], greatest))
        run[-1].ahead = ahead
        return run[-1]

    def _finish(self) -> None:
        """Drop what leads nowhere, and number the rest."""
        alive = {self._nodes[-1]}
        for node in reversed(self._nodes):
            node.onward = [successor for successor in node.onward if successor in alive]
            if node.onward:
                alive.add(node)
        nodes = [node for node in self._nodes if node in alive]
        index = {node: number for number, node in enumerate(nodes)}
        operations = [Operation(tuple([index[s] for s in node.onward]), *node.operation) for node in nodes]
        self.train = Train(tuple(operations), self.trip.name, self.trip.optional)
        self.meanings = [node.meaning for node in nodes]
        self._events: dict[tuple[Visit, EventKind], list[int]] = defaultdict(list)
        for number, meaning in enumerate(self.meanings):
            if meaning:
                self._events[meaning.visit, meaning.kind].append(number)
        self.links = [
            Link(Event(self.number, operations[index[last]].successors), Event(self.number, (index[first],)), -greatest)
            for first, last, greatest in self._longest_runs
            if last in alive
        ]
        if (longest := self.trip.longest_travel_time) is not None:
            self.links.append(Link(self.end("arrival"), self.end("departure"), -longest))
