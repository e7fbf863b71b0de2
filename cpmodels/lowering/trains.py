"""One trip as a graph of operations: a layer of alternatives for each visit and each leg."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

from cpmodels.core.problem import Event, Link, Operation, Train, Use
from cpmodels.lowering import units
from cpmodels.lowering.past import Past
from cpmodels.lowering.resources import advances, approach, crossing_uses, mouth_uses, section_uses, station_uses
from cpmodels.railway.network import FOR_GOOD
from cpmodels.railway.timetable import Call
from cpmodels.railway.trips import Leg, Trip, Visit
from cpmodels.schema.cells import EventKind


class Meaning(NamedTuple):
    """The event that an operation's start stands for, and what the train does from then on.

    Taking a track at the first station counts as an arrival, even if the train leaves in that instant.
    """

    visit: Visit
    kind: EventKind
    track: str | None = None
    leg: Leg | None = None
    stops: bool = True
    halts: bool = False  # on the line, on its way here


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
    track: str | None = None
    halts: bool = False


class _Way(NamedTuple):
    """What the runs that arrive in one way have in common."""

    uses: tuple[Use, ...] = ()
    ahead: _Ahead | None = None
    halts: bool = False
    leg: Leg | None = None  # and its track, if the station has routes
    track: str | None = None


class _Run(NamedTuple):
    """One way to run over a section. `least` is the time by which it moves up, and `locks` its departure's route."""

    leg: Leg
    track: str
    window: tuple[int, int | None]
    least: int
    locks: tuple[Use, ...]
    ahead: _Ahead | None


def _moving_or_halted(
    least: int, greatest: int | None, longest_moving: int | None
) -> Iterator[tuple[bool, tuple[int, int | None]]]:
    if longest_moving is None or (greatest is not None and greatest <= longest_moving):
        yield False, (least, greatest)
    else:
        yield False, (least, longest_moving)
        yield True, (longest_moving + 1, greatest)


class LoweredTrain:
    def __init__(self, number: int, trip: Trip, past: Past) -> None:
        self.number, self.trip, self._past = number, trip, past
        self._nodes: list[_Node] = []
        self._arriving: dict[Visit, list[_Arriving]] = defaultdict(list)
        self._limited_runs: list[tuple[_Node, _Node, int | None, int | None]] = []
        self._entry = self._add(_Fields(), None)
        for visit in trip.visits:
            self._add_visit(visit)
        self._finish()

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

    def _add(self, operation: _Fields, meaning: Meaning | None, *after: _Node) -> _Node:
        self._nodes.append(_Node(operation, meaning))
        for node in after:
            node.onward.append(self._nodes[-1])
        return self._nodes[-1]

    def _add_visit(self, visit: Visit) -> None:
        if visit is self.trip.planned[0] and visit.arrival is None:
            at_station = {True: self._add_start(visit), False: []}
        else:
            at_station = self._add_station_operations(visit)
        for leg in self._past.legs(visit):
            differs = any(speed.start_extra for speed in leg.speeds)
            for starts in (True, False) if differs else (True,):
                if before := at_station[starts] if differs else at_station[True] + at_station[False]:
                    self._add_leg(leg, starts, before)
        if not visit.legs:
            self._add_exit(visit, at_station[True])

    def _add_start(self, visit: Visit) -> list[_Node]:
        """The instant on a track before the first departure, if that needs one."""
        past, stand, place = self._past, visit.stand, visit.place
        options: dict[str | None, tuple[Use, ...]] = {}
        if stand and units.chooses_track(stand):
            brought = stand.end.visit
            options = {
                t: units.leaving_uses(stand, t) for t in past.tracks(brought, "arrival", brought.standing_tracks)
            }
        elif stand and units.ending_uses(stand):
            options = {None: units.ending_uses(stand)}
        elif visit.takes_track:
            tracks = past.tracks(visit, "arrival", visit.standing_tracks)
            options = {track: past.uses(visit, "arrival", station_uses(place, track)) for track in tracks}
        (earliest, latest), nodes = past.window(self.trip, visit, "departure"), []
        for track, uses in options.items():
            opens = 0 if stand else past.opens(visit, "arrival", place, track)
            operation = _Fields(max(earliest, opens), latest, 0, 0, uses)
            nodes.append(self._add(operation, Meaning(visit, "arrival", track) if track else None, self._entry))
        return nodes or [self._entry]

    def _ways_to_call(self, visit: Visit) -> Iterator[tuple[bool | None, int, int | None, list[str]]]:
        """Whether the train stops (None: as it likes), its least and greatest dwell, and the tracks for that."""
        past, place, passing = self._past.happened(visit), visit.place, visit.passing_tracks
        most = None if past else visit.max_dwell
        extras = any(speed.start_extra for leg in visit.legs for speed in leg.speeds)
        if stand := visit.stand:
            left = stand.start is None or self._past.time(stand.start.visit, "departure") is not None
            yield True, 0 if left else stand.turn, None, place.tracks if past else visit.standing_tracks
        elif not visit.legs and visit.departure is None:
            yield True, 0, None, place.tracks if past else visit.standing_tracks
        elif past and past.arrival is not None and past.departure is not None:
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
        incoming: dict[_Way, list[_Arriving]] = defaultdict(list)
        for run in self._arriving[visit]:
            uses = (*crossing_uses(run.leg, "exit"), *mouth_uses(run.leg, run.track or "", "arrival"))
            way = _Way(uses, run.node.ahead, run.halts)
            incoming[way._replace(leg=run.leg, track=run.track) if visit.place.routes else way].append(run)
        if visit is self.trip.planned[0]:
            incoming[_Way()] = [_Arriving(self._entry, visit.legs[0], None)]
        at_station: dict[bool, list[_Node]] = {True: [], False: []}
        for way, runs in incoming.items():
            for stops, least, most, tracks in self._ways_to_call(visit):
                if not (before := [run.node for run in runs if run.stops in (None, stops)]):
                    continue
                for track in past.tracks(visit, "arrival", tracks) if visit.takes_track else [None]:
                    opens = past.opens(visit, "arrival", visit.place, track)
                    uses = past.uses(visit, "arrival", (*station_uses(visit.place, track), *way.uses))
                    uses += units.standing_uses(visit.stand, track) if visit.stand else ()
                    operation = _Fields(max(earliest, opens), latest, least, most, uses)
                    meaning = Meaning(visit, "arrival", track, stops=stops is not False, halts=way.halts)
                    if leading := self._add_approach(way.leg, way.track, track, before) if way.leg else before:
                        at_station[stops is not False or way.halts].append(self._add(operation, meaning, *leading))
                        self._nodes[-1].ahead = way.ahead
        return at_station

    def _add_approach(self, leg: Leg, section_track: str | None, track: str | None, before: list[_Node]) -> list[_Node]:
        """The fixed time before an arrival, within which its route is locked. Nothing if it has no route."""
        past, visit, seconds = self._past, leg.target, self._approach(leg)
        route = visit.place.routes.find("arrival", leg.origin.station, track, section_track, self.trip.train_type)
        if route is None and past.time(visit, "arrival") is None:
            return []
        hold = min(route.hold if route else 0, seconds)
        if hold < seconds:
            before = [self._add(_Fields(0, None, seconds - hold, seconds - hold), None, *before)]
        opens = past.route_opens(visit, "arrival", route)
        return [
            self._add(_Fields(opens, None, hold, hold, past.route_uses(visit, "arrival", track, route)), None, *before)
        ]

    def _approach(self, leg: Leg) -> int:
        left, arrived = self._past.time(leg.origin, "departure"), self._past.time(leg.target, "arrival")
        return approach(leg) if left is None or arrived is None else min(approach(leg), arrived - left)

    def _add_exit(self, visit: Visit, before: list[_Node]) -> None:
        past, stand = self._past, visit.stand
        if stand and stand.start:
            earliest, latest = past.window(*stand.start)
            if past.time(stand.start.visit, "departure") is not None:  # by reports, perhaps before its unit came
                arrived = past.time(visit, "arrival")
                latest = None if arrived is None else max(earliest, arrived)
            self._add(_Fields(earliest, latest, uses=units.ending_uses(stand)), None, *before)
        elif visit.departure is None:
            self._add(_Fields(past.for_good if stand else 0), None, *before)
        else:
            self._add(_Fields(*past.window(self.trip, visit, "departure")), Meaning(visit, "departure"), *before)

    def _entry_periods(self, leg: Leg) -> Iterator[tuple[int, int | None]]:
        """The departure window, split where a speed restriction begins or ends, or its value turns upward."""
        earliest, latest = self._past.window(self.trip, leg.origin, "departure")
        changes = {time for row in leg.section.restrictions for time in (row.start, row.end) if time is not None}
        if self.trip.profit_curve and leg.origin is self.trip.planned[0]:  # an operation's cost must be convex
            changes.update(piece[0][0] for piece in self.trip.profit_curve.concave_pieces()[1:])
        cuts = sorted(time for time in changes if earliest < time and (latest is None or time <= latest))
        yield from zip([earliest, *cuts], [*(cut - 1 for cut in cuts), latest], strict=True)

    def _add_leg(self, leg: Leg, starts: bool, before: list[_Node]) -> None:
        past, periods = self._past, list(self._entry_periods(leg))
        for track in past.tracks(leg.origin, "departure", leg.tracks):
            assert track is not None
            leading = [node for node in before if node.ahead is None or node.ahead == (leg, track)]
            for (locks, opens), nodes in self._ways_out(leg, track, leading).items():
                opens = max(opens, past.opens(leg.origin, "departure", leg.section, track))
                runs = []
                for (earliest, latest), (stops, ahead) in product(periods, self._endings(leg)):
                    ranges = leg.running_times(earliest, starts, leg.target.stop or bool(stops))
                    for least, greatest in past.running_times(leg, ranges):
                        run = _Run(leg, track, (max(earliest, opens), latest), least, locks, ahead)
                        longest = leg.longest_moving(earliest) if stops is False else None
                        runs += [(*way, run, stops) for way in _moving_or_halted(least, greatest, longest)]
                for halts, limits, run, stops in sorted(runs, key=lambda own: own[0]):  # a halt is the last resort
                    last = self._add_run(run, *limits, nodes)
                    self._arriving[leg.target].append(_Arriving(last, leg, stops, track, halts))

    def _ways_out(
        self, leg: Leg, section_track: str, before: list[_Node]
    ) -> dict[tuple[tuple[Use, ...], int], list[_Node]]:
        """The operations at the station, by what a departure from their track locks and from when it can."""
        past, visit, ways = self._past, leg.origin, defaultdict(list)
        for node in before:
            track = node.meaning.track if node.meaning else None
            route = visit.place.routes.find("departure", leg.target.station, track, section_track, self.trip.train_type)
            if route or not visit.place.routes or past.time(visit, "departure") is not None:
                locks = past.route_uses(visit, "departure", track, route)
                ways[locks, past.route_opens(visit, "departure", route)].append(node)
        return ways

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
        differs = any(speed.stop_extra for speed in leg.speeds) or leg.longest_moving(0) is not None
        return [(False, None), (True, None)] if differs else [(None, None)]

    def _add_run(self, run: _Run, shortest: int, greatest: int | None, before: list[_Node]) -> _Node:
        """One operation per block. Returns the last."""
        leg, track, window, least, locks, ahead = run
        blocks, early = section_uses(leg, track, least), self._approach(leg)
        if self._looks_ahead(leg):
            claims = [*(uses[:1] for uses in blocks[1:]), ahead.uses if ahead and ahead.leg.section.row.blocks else ()]
            blocks = [uses + claim for uses, claim in zip(blocks, claims, strict=True)]
        count, nodes = len(blocks), list[_Node]()
        durations = [least * (b + 1) // count - least * b // count - own for b, own in enumerate(advances(leg))]
        if min(durations) < 0 or early < approach(leg):  # by rounding, or because the run was reported so fast
            durations = [(least - early) * (b + 1) // count - (least - early) * b // count for b in range(count)]
        limits = shortest - early, None if greatest is None else greatest - early
        for uses, duration in zip(blocks, durations, strict=True):
            longest = None if greatest is None else duration + greatest - least  # if all others take their least
            if nodes:
                operation = _Fields(0, None, duration, longest, self._past.uses(leg.origin, "departure", uses))
                nodes.append(self._add(operation, None, nodes[-1]))
            else:
                uses = (*uses, *crossing_uses(leg, "entry"), *mouth_uses(leg, track, "departure"))
                uses = (*self._past.uses(leg.origin, "departure", uses), *locks)
                operation = _Fields(*window, *(limits if count == 1 else (duration, longest)), uses)
                nodes.append(self._add(operation, Meaning(leg.origin, "departure", track, leg), *before))
        if count > 1 and (greatest is not None or shortest > least):
            self._limited_runs.append((nodes[0], nodes[-1], limits[0] if shortest > least else None, limits[1]))
        nodes[-1].ahead = ahead
        return nodes[-1]

    def _finish(self) -> None:
        """Drop what leads nowhere, and number the rest."""
        alive = {self._nodes[-1]}
        for node in reversed(self._nodes):
            node.onward = [successor for successor in node.onward if successor in alive]
            if node.onward and node.operation.earliest < FOR_GOOD:
                alive.add(node)
        reached = {self._entry} & alive
        for node in (node for node in self._nodes if node in reached):
            reached.update(node.onward)
        nodes = [node for node in self._nodes if node in reached] or [_Node(_Fields(1, 0), None)]
        index = {node: number for number, node in enumerate(nodes)}
        operations = [Operation(tuple([index[s] for s in node.onward]), *node.operation) for node in nodes]
        self.train = Train(tuple(operations), self.trip.name, self.trip.optional)
        self.meanings = [node.meaning for node in nodes]
        self._events: dict[tuple[Visit, EventKind], list[int]] = defaultdict(list)
        for number, meaning in enumerate(self.meanings):
            if meaning:
                self._events[meaning.visit, meaning.kind].append(number)
        self.links = []
        for first, last, least, greatest in (run for run in self._limited_runs if run[1] in index):
            begins, ends = Event(self.number, (index[first],)), Event(self.number, operations[index[last]].successors)
            self.links += [] if least is None else [Link(begins, ends, least)]
            self.links += [] if greatest is None else [Link(ends, begins, -greatest)]
        if (longest := self.trip.longest_travel_time) is not None:
            self.links.append(Link(self.end("arrival"), self.end("departure"), -longest))
