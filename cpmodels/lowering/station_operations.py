"""The operations at a station: the approach, the stay on a track, and a train's start and end."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from cpmodels.core.problem import Use
from cpmodels.lowering import units
from cpmodels.lowering.operation_graph import Ahead, Arriving, Fields, Meaning, Node, OperationGraph
from cpmodels.lowering.past import Past
from cpmodels.lowering.resources import crossing_uses, mouth_uses, station_uses
from cpmodels.railway.trips import Leg, Trip, Visit


class _Way(NamedTuple):
    """What the runs that arrive in one way have in common."""

    uses: tuple[Use, ...] = ()
    ahead: Ahead | None = None
    halts: bool = False
    opens: int = 0  # when they can leave the section
    leg: Leg | None = None  # and its track, if the station has routes
    track: str | None = None


class StationOperations:
    def __init__(self, graph: OperationGraph, trip: Trip, past: Past) -> None:
        self._graph, self._trip, self._past = graph, trip, past

    def add(self, visit: Visit) -> dict[bool, list[Node]]:
        """Returns the operations from which the train goes on, by whether it then starts from rest."""
        if visit is self._trip.planned[0] and visit.arrival is None:
            return {True: self._add_start(visit), False: []}
        return self._add_stays(visit)

    def _add_start(self, visit: Visit) -> list[Node]:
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
        (earliest, latest), nodes = past.window(self._trip, visit, "departure"), []
        for track, uses in options.items():
            opens = 0 if stand else past.opens(visit, "arrival", place, track)
            operation = Fields(max(earliest, opens), latest, 0, 0, uses)
            nodes.append(
                self._graph.add(operation, Meaning(visit, "arrival", track) if track else None, self._graph.entry)
            )
        return nodes or [self._graph.entry]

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
        elif extras or any(way.stops is not None for way in self._graph.arriving[visit]):
            yield False, 0, 0, passing
            yield True, 1, most, visit.standing_tracks
        else:
            yield None, 0, most, visit.standing_tracks
            if short := [track for track in passing if track not in visit.standing_tracks]:
                yield False, 0, 0, short

    def _add_stays(self, visit: Visit) -> dict[bool, list[Node]]:
        past, (earliest, latest) = self._past, self._past.window(self._trip, visit, "arrival")
        incoming: dict[_Way, list[Arriving]] = defaultdict(list)
        alike: dict[tuple[Leg, str | None, Ahead | None, bool], _Way] = {}
        for run in self._graph.arriving[visit]:
            if (key := (run.leg, run.track, run.node.ahead, run.halts)) not in alike:
                uses = (*crossing_uses(run.leg, "exit"), *mouth_uses(run.leg, run.track or "", "arrival"))
                way = _Way(uses, run.node.ahead, run.halts, past.exit_opens(run.leg, run.track))
                alike[key] = way._replace(leg=run.leg, track=run.track) if visit.place.routes else way
            incoming[alike[key]].append(run)
        if visit is self._trip.planned[0]:
            incoming[_Way()] = [Arriving(self._graph.entry, visit.legs[0], None)]
        at_station: dict[bool, list[Node]] = {True: [], False: []}
        calls = [
            (stops, least, most, past.tracks(visit, "arrival", tracks) if visit.takes_track else [None])
            for stops, least, most, tracks in self._ways_to_call(visit)
        ]
        for way, runs in incoming.items():
            for stops, least, most, tracks in calls:
                if not (before := [run.node for run in runs if run.stops in (None, stops)]):
                    continue
                for track in tracks:
                    opens = past.opens(visit, "arrival", visit.place, track)
                    uses = past.uses(visit, "arrival", (*station_uses(visit.place, track), *way.uses))
                    uses += units.standing_uses(visit.stand, track) if visit.stand else ()
                    operation = Fields(max(earliest, opens, way.opens), latest, least, most, uses)
                    meaning = Meaning(visit, "arrival", track, stops=stops is not False, halts=way.halts)
                    if leading := self._add_approach(way.leg, way.track, track, before) if way.leg else before:
                        node = self._graph.add(operation, meaning, *leading)
                        node.ahead = way.ahead
                        at_station[stops is not False or way.halts].append(node)
        return at_station

    def _add_approach(self, leg: Leg, section_track: str | None, track: str | None, before: list[Node]) -> list[Node]:
        """The fixed time before an arrival, within which its route is locked. Nothing if it has no route."""
        past, visit, seconds = self._past, leg.target, self._past.approach(leg)
        route = visit.place.routes.find("arrival", leg.origin.station, track, section_track, self._trip.train_type)
        if route is None and past.time(visit, "arrival") is None:
            return []
        hold = min(route.hold if route else 0, seconds)
        if hold < seconds:
            before = [self._graph.add(Fields(0, None, seconds - hold, seconds - hold), None, *before)]
        opens = past.route_opens(visit, "arrival", route)
        return [
            self._graph.add(
                Fields(opens, None, hold, hold, past.route_uses(visit, "arrival", track, route)), None, *before
            )
        ]

    def add_exit(self, visit: Visit, before: list[Node]) -> None:
        past, stand = self._past, visit.stand
        if stand and stand.start:
            earliest, latest = past.window(*stand.start)
            if past.time(stand.start.visit, "departure") is not None:  # by reports, perhaps before its unit came
                arrived = past.time(visit, "arrival")
                latest = None if arrived is None else max(earliest, arrived)
            self._graph.add(Fields(earliest, latest, uses=units.ending_uses(stand)), None, *before)
        elif visit.departure is None:
            self._graph.add(Fields(past.for_good if stand else 0), None, *before)
        else:
            self._graph.add(Fields(*past.window(self._trip, visit, "departure")), Meaning(visit, "departure"), *before)
