"""Resolves a train's rows into a trip."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import accumulate, pairwise, product
from statistics import median

from cpmodels.railway import diversions
from cpmodels.railway.implied_calls import ImpliedCalls
from cpmodels.railway.network import Network, Section
from cpmodels.railway.trips import Leg, Speed, Trip, Visit
from cpmodels.railway.ways import GuessedCall, UnlistedCall, Ways
from cpmodels.schema.cells import clock, next_after
from cpmodels.schema.faults import Faults
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import PlannedCall, Route, Row, RunningTime, TrainRow, TrainType

_QUICKEST = 0.7  # A section may really take this share of the time that is guessed for it,
_QUICKEST_UNKNOWN = 0.5  # or this share, if the guess rests on neither running times nor lengths.


def _first(*values: int | None) -> int | None:
    for value in values:
        if value is not None:
            return value
    return None


def _planned_run(origin: Visit, target: Visit) -> int:
    return 0 if target.arrival is None or origin.departure is None else target.arrival - origin.departure


def _waits(visit: Visit) -> bool:
    """Whether the train is guessed to wait for another here. Its planned times then include the extras."""
    return visit.guessed and visit.arrival != visit.departure


def _with_limits_shared(rows: list[PlannedCall], times: list[list[int | None]]) -> list[PlannedCall]:
    """A row's least and greatest running time count from the row before it, so unlisted legs share them."""
    rows = list(rows)
    for begin, end in pairwise(n for n, row in enumerate(rows) if not isinstance(row, UnlistedCall)):
        total = max(1, (times[end][0] or 0) - (times[begin][1] or 0))
        for column in ("min_run_s", "max_run_s") if end - begin > 1 else ():
            if (limit := getattr(rows[end], column)) is None:
                continue
            for step in range(begin, end):
                since, until = ((time or 0) * limit // total for time in (times[step][1], times[step + 1][0]))
                rows[step + 1] = rows[step + 1].model_copy(update={column: until - since})
    return rows


class TripReader:
    def __init__(self, scenario: Scenario, network: Network, faults: Faults, requested: Collection[str]) -> None:
        self._scenario, self._network, self._faults = scenario, network, faults
        self.calls: dict[str, list[PlannedCall]] = defaultdict(list)
        for call in scenario.timetable:
            self.calls[call.train].append(call)
        self.completed: dict[str, list[PlannedCall]] = {}
        self._ways = Ways(network, faults)
        self.names = {*self.calls, *requested}
        self._types: dict[str, TrainType] = {}
        for kind in scenario.train_types:
            if faults.is_new(kind, "train_type", f"type {kind.train_type}", self._types.get(kind.train_type)):
                self._types[kind.train_type] = kind
        self._running: dict[tuple[str | None, str, str], list[RunningTime]] = defaultdict(list)
        for row in scenario.running_times:
            self._types.setdefault(row.train_type, TrainType(train_type=row.train_type))
            network.named_section(row, row.from_, row.to)
            self._running[row.train_type, row.from_, row.to].append(row)
            if row.max_run_s is not None and row.max_run_s < row.min_run_s:
                faults.add(row, "max_run_s", "the greatest running time is below the least")
        self._by_speed: set[tuple[str | None, str, str]] = set()
        self._trains: dict[str, TrainRow] = {}
        for train in scenario.trains:
            self.check_names(train, train.train, train.train_type)
            if faults.is_new(train, "train", f"train {train.train}", self._trains.get(train.train)):
                self._trains[train.train] = train
        for limited in scenario.station_routes:
            self.check_names(limited, None, limited.train_type)
        for ban in scenario.no_stops:
            network.has_station(ban, "station", ban.station)
            self.check_names(ban, ban.train, ban.train_type)
        self._bans = {(ban.station, ban.train, ban.train_type) for ban in scenario.no_stops}
        self._routes: dict[str, list[Route]] = defaultdict(list)
        for route in scenario.routes:
            self.check_names(route, route.train, None)
            self._routes[route.train].append(route)

    def running_times(self, train_type: str | None, origin: str, target: str) -> list[RunningTime]:
        """A type's speed times each section that has a length, and no running time for it."""
        if (key := (train_type, origin, target)) not in self._running:
            kind, section = self._types.get(train_type or ""), self._network.section(origin, target)
            if not (kind and kind.speed_kmh and section and section.row.length_km):
                return []
            least = math.ceil(round(3600 * section.row.length_km / kind.speed_kmh, 6))
            self._running[key] = [RunningTime.model_construct(train_type=train_type, min_run_s=least)]
            self._by_speed.add(key)
        return self._running[key]

    def check_names(self, row: Row, train: str | None, train_type: str | None) -> None:
        if train is not None:
            self._faults.knows(row, "train", "train", train, self.names)
        if train_type is not None:
            self._faults.knows(row, "train_type", "train type", train_type, self._types)

    def read_timetable(self) -> dict[str, Trip]:
        implied = ImpliedCalls(len(self._scenario.timetable), "list more of the stations that the trains pass")
        for name, rows in self.calls.items():
            if (passes := self._ways.with_passes(rows)) is not None:
                implied.add(rows[0], len(passes) - len(rows))
                self.completed[name] = passes
        return {name: trip for name, rows in self.completed.items() if (trip := self._trip(rows, None, ()))}

    def read(
        self, rows: list[PlannedCall], train_type: str | None = None, detours: Sequence[Route] = ()
    ) -> Trip | None:
        """The trip, unless its rows have a fault. Of `detours` it gets those that fit in with its own routes."""
        passes = self._ways.with_passes(rows)
        return None if passes is None else self._trip(passes, train_type, detours)

    def _trip(self, rows: list[PlannedCall], train_type: str | None, detours: Sequence[Route]) -> Trip | None:
        name, known_faults = rows[0].train, len(self._faults.messages)
        own = self._trains.get(name) or TrainRow(train=name)
        own = own.model_copy(update={"train_type": train_type}) if train_type else own
        kind = self._types.get(own.train_type or "")
        inherited = kind.model_dump(exclude={"speed_kmh"}) if kind else {}
        train = TrainRow.model_validate(inherited | own.model_dump(exclude_none=True))
        times, sections = self._times(rows), self._sections(rows, [row.station for row in rows], "station")
        salvaged = any(row.source in self._faults.salvaged for row in rows)
        if len(self._faults.messages) > known_faults or not sections or salvaged:
            return None
        quickest = self._guess(train, rows, sections, times)
        self._interpolate(train, rows, sections, times)
        rows = _with_limits_shared(rows, times)
        reverses = [before.station == after.station for before, after in zip(rows, rows[2:], strict=False)]
        visits = [
            self._visit(train, row, arrival, departure, must_stop)
            for row, (arrival, departure), must_stop in zip(rows, times, [True, *reverses, True], strict=True)
        ]
        visits[0].max_wait = rows[0].max_wait_s  # a train's own limit applies once it has set out
        for step, ((origin, target), (start, end)) in enumerate(zip(pairwise(visits), pairwise(rows), strict=True)):
            speeds = self._speeds(train, origin, target, end)
            origin.legs.append(Leg(sections[step], origin, target, speeds, start.section_track))
            if step in quickest and (end.min_run_s is not None or not self._known_speeds(train, origin, target, end)):
                origin.legs[0].quickest = quickest[step]
            if start.section_track is not None:
                self._faults.knows(start, "section_track", "track", start.section_track, origin.legs[0].tracks)
        weight = 1.0 if train.weight is None else train.weight
        trip = Trip(name, train.train_type, weight, train.max_delay_s, bool(train.keep_order), visits, list(visits))
        trip.two_clear_blocks, trip.cancel_weight = bool(train.two_clear_blocks), train.cancel_weight
        trip.unit_type = train.unit_type or train.train_type
        self._add_routes(train, trip, detours)
        for number, visit in enumerate(trip.visits):
            visit.number = number
        return trip

    def _times(self, rows: list[PlannedCall]) -> list[list[int | None]]:
        """Each row's arrival and departure."""
        first, last = rows[0], rows[-1]
        if len(rows) < 2:
            self._faults.add(first, "train", f"{first.train} has only one row, and needs two stations at least")
            return []
        times = [[_first(row.arrival, row.departure), _first(row.departure, row.arrival)] for row in rows]
        for row, (arrival, _), column in ((first, times[0], "departure"), (last, times[-1], "arrival")):
            if arrival is None and row.source not in self._faults.salvaged:
                self._faults.add(row, column, f"{row.train} needs a time at its first and at its last station")
        # A train occupies a track at its ends only from an arrival, or until a departure, that the timetable gives.
        times[0][0] = first.arrival if first.arrival != times[0][1] else None
        times[-1][1] = last.departure if last.departure != times[-1][0] else None
        latest = 0
        for row, pair in zip(rows, times, strict=True):
            for side, column in enumerate(("arrival", "departure")):
                if (written := pair[side]) is None:
                    continue
                time = next_after(latest, written)
                if time < latest and getattr(row, column) is not None:
                    cause = f"{row.train}'s time goes backwards, from {clock(latest)} to {clock(time)}"
                    self._faults.add(row, column, cause)
                pair[side] = latest = time
        return times

    def _sections(self, rows: list[PlannedCall] | list[Route], stations: list[str], column: str) -> list[Section]:
        """The sections along a way, or none if it has a fault."""
        known = [self._network.has_station(row, column, station) for row, station in zip(rows, stations, strict=True)]
        sections = []
        for step, (origin, target) in enumerate(pairwise(stations)):
            row, section = rows[step + 1], self._network.section(origin, target)
            if section and section.tracks_from(origin):
                sections.append(section)
            elif section:
                self._faults.add(row, column, f"section {section.name} has no track from {origin} to {target}")
            elif (
                isinstance(row, PlannedCall) and row.arrival is None and row.departure is not None and origin == target
            ):
                self._faults.add(row, "train", f"{row.train} starts a second time; each train needs a name of its own")
            elif known[step] and known[step + 1]:
                cause = f"there is no section from {origin} to {target}; list every station that {row.train} passes"
                if isinstance(row, PlannedCall):
                    cause = f"{row.train} has two rows in a row for {target}; give its arrival and departure in one"
                self._faults.add(row, column, cause)
        return sections if len(sections) == len(stations) - 1 else []

    def _guess(
        self, train: TrainRow, rows: list[PlannedCall], sections: list[Section], times: list[list[int | None]]
    ) -> dict[int, int]:
        """Time the passes between two given times. Returns the quickest that each of their legs could really be."""
        given = [n for n, row in enumerate(rows) if times[n] != [None, None] and not isinstance(row, GuessedCall)]
        quickest = {}
        for begin, end in pairwise(given):
            if not any(isinstance(row, GuessedCall) for row in rows[begin:end]):
                continue
            known = self._shares(train, rows[begin : end + 1], sections[begin:end])
            listed = [self._listed_runs.get(section, 0) for section in sections[begin:end]]
            shares = known or (listed if all(listed) else [1.0] * (end - begin))
            floor = _QUICKEST if known else _QUICKEST_UNKNOWN
            leaves, arrives = times[begin][1] or 0, times[end][0] or 0
            marks = [leaves + math.floor(round((arrives - leaves) * s / sum(shares), 6)) for s in accumulate(shares)]
            for step, (since, until) in enumerate(pairwise([leaves, *marks]), begin):
                quickest[step] = math.ceil(round(floor * (until - since), 6))
                if times[step] == [None, None]:
                    times[step] = [since, since]
        return quickest

    @cached_property
    def _listed_runs(self) -> dict[Section, float]:
        """The median time over each section, of the trains that have a time at both its ends."""
        runs = defaultdict(list)
        for one, other in (pair for rows in self.calls.values() for pair in pairwise(rows)):
            leaves, arrives = _first(one.departure, one.arrival), _first(other.arrival, other.departure)
            guessed = isinstance(one, GuessedCall) or isinstance(other, GuessedCall) or other.via
            section = self._network.section(one.station, other.station)
            if section and leaves is not None and arrives is not None and not guessed:
                runs[section].append(max(0, next_after(leaves, arrives) - leaves))
        return {section: median(own) for section, own in runs.items()}

    def _shares(self, train: TrainRow, rows: list[PlannedCall], sections: list[Section]) -> list[float] | None:
        """The running times over these sections, or else their lengths."""
        options = [self.running_times(train.train_type, a.station, b.station) for a, b in pairwise(rows)]
        runs = [min((row.min_run_s for row in speeds), default=0.0) for speeds in options]
        lengths = [section.row.length_km or 0.0 for section in sections]
        return runs if all(runs) else lengths if all(lengths) else None

    def _interpolate(
        self, train: TrainRow, rows: list[PlannedCall], sections: list[Section], times: list[list[int | None]]
    ) -> None:
        """Fill in blank times in proportion to running times, or else lengths, or else evenly."""
        timed = [index for index, pair in enumerate(times) if pair != [None, None]]
        for begin, end in (pair for pair in pairwise(timed) if pair[1] > pair[0] + 1):
            known = self._shares(train, rows[begin : end + 1], sections[begin:end])
            shares = list(accumulate(known or [1.0] * (end - begin)))
            leaves, arrives = times[begin][1] or 0, times[end][0] or 0
            for index, share in zip(range(begin + 1, end), shares, strict=False):
                times[index] = [leaves + round((arrives - leaves) * share / shares[-1])] * 2

    def _visit(
        self, train: TrainRow, row: PlannedCall, arrival: int | None, departure: int | None, must_stop: bool
    ) -> Visit:
        faults, dwell = self._faults, departure - arrival if arrival is not None and departure is not None else 0
        stop = must_stop or (bool(dwell or row.min_dwell_s) if row.stop is None else row.stop)
        visit = self._unplanned_visit(train, row.station)
        visit.arrival, visit.departure, visit.stop, visit.track = arrival, departure, stop, row.track
        visit.guessed = isinstance(row, GuessedCall) and not stop
        visit.min_dwell = (_first(row.min_dwell_s, dwell) or 0) if stop else 0
        visit.max_wait = _first(row.max_wait_s, visit.max_wait)
        visit.arrival_weight = 1 if row.arrival_weight is None else row.arrival_weight
        visit.departure_weight = 1 if row.departure_weight is None else row.departure_weight
        place = visit.place
        if row.track is not None and place.tracks:
            faults.knows(row, "track", f"track at {place.name}", row.track, place.tracks)
        if row.min_dwell_s and not stop:
            faults.add(row, "min_dwell_s", "a least dwell needs a stop")
        platforms = [track for track in visit.standing_tracks if place.details[track].platform]
        visit.ending_tracks = (train.needs_platform is not False and platforms) or visit.standing_tracks or place.tracks
        if (arrival is None) != (departure is None):
            visit.standing_tracks = visit.ending_tracks
        elif stop and place.tracks:
            if not visit.standing_tracks:
                cause = f"{row.train} ({train.length_m:g} m) is too long for every track at {place.name}"
                faults.add(row, "station", cause)
            elif train.needs_platform is not False:
                visit.standing_tracks = platforms
                if not visit.standing_tracks:
                    cause = f"{place.name} has no platform track that is long enough for {row.train}"
                    faults.add(row, "station", cause)
        visit.may_stop |= stop
        return visit

    def _unplanned_visit(self, train: TrainRow, station: str) -> Visit:
        place = self._network.stations[station]
        fitting = [name for name, track in place.details.items() if (train.length_m or 0) <= (track.length_m or 1e9)]
        banned = not self._bans.isdisjoint(product([station], (None, train.train), (None, train.train_type)))
        may_stop = not banned and bool(fitting or not place.tracks)
        max_wait = 0 if train.never_wait else train.max_wait_s
        return Visit(place, may_stop=may_stop, max_wait=max_wait, passing_tracks=place.tracks, standing_tracks=fitting)

    def _known_speeds(self, train: TrainRow, origin: Visit, target: Visit, row: PlannedCall | None) -> list[Speed]:
        start_extra, stop_extra = train.start_extra_s or 0, train.stop_extra_s or 0
        planned, speeds = _planned_run(origin, target), []
        for own in self.running_times(train.train_type, origin.station, target.station):
            extras = _first(own.start_extra_s, start_extra) or 0, _first(own.stop_extra_s, stop_extra) or 0
            speeds.append(Speed(own.min_run_s, own.max_run_s, *extras))
        if row and train.train in self.calls and (train.train_type, origin.station, target.station) in self._by_speed:
            # A type's speed is an average, and a train that is timetabled faster is taken at its word.
            stands = origin.stop or _waits(origin), target.stop or _waits(target)
            speeds = [speed for speed in speeds if speed.least + speed.extra(*stands) <= planned]
        return speeds

    def _speeds(self, train: TrainRow, origin: Visit, target: Visit, row: PlannedCall | None) -> list[Speed]:
        start_extra, stop_extra = train.start_extra_s or 0, train.stop_extra_s or 0
        planned, speeds = _planned_run(origin, target) if row else 0, self._known_speeds(train, origin, target, row)
        if row and (row.min_run_s is not None or not speeds):
            # The timetable's own running times include the planned stops already.
            least = _first(row.min_run_s, planned) or 0
            speed = Speed(least, None, 0 if origin.stop else start_extra, 0 if target.stop else stop_extra)
            speeds = [speed._replace(least=max(0, least - speed.extra(_waits(origin), _waits(target))))]
        if row and row.max_run_s is not None:
            capped = [s._replace(greatest=row.max_run_s - s.extra(origin.stop, target.stop)) for s in speeds]
            speeds = [speed for speed in capped if speed.least <= (speed.greatest or 0)]
            if not speeds:
                self._faults.add(row, "max_run_s", "the greatest running time is below the least")
        if train.never_wait:  # or else it would wait out on the section
            speeds = [s._replace(greatest=max(s.least, planned)) if s.greatest is None else s for s in speeds]
        return speeds

    def _add_routes(self, train: TrainRow, trip: Trip, detours: Sequence[Route]) -> None:
        """A route may begin or end on another, whichever is listed first."""
        waiting = list(self._routes[trip.name])
        while waiting:
            known = {visit.station for visit in trip.visits}
            route = next((route for route in waiting if {route.from_, route.to} <= known), waiting[0])
            waiting = [other for other in waiting if other is not route]
            self._add_route(train, trip, route, self._faults)
        for route in detours:
            self._add_route(train, trip, route, Faults(), shares=False)

    def _add_route(self, train: TrainRow, trip: Trip, route: Route, faults: Faults, shares: bool = True) -> None:
        """If it `shares`, the route uses the legs and visits that the trip has already, wherever it can."""
        stations, ends = [route.from_, *route.via, route.to], []
        for origin, target in product(*(diversions.visits_at(trip, station) for station in (route.from_, route.to))):
            if origin not in (beyond := diversions.ahead_of(target)):
                way = [origin]
                while shares and len(way) < len(stations) - 1:
                    if (common := diversions.onward(way[-1], stations[len(way)])) is None or common in beyond:
                        break
                    way.append(common)
                ends.append((diversions.skipped_stops(trip, way[-1], target), way, target))
        if not ends:
            return faults.add(route, "to", f"{trip.name} does not run from {route.from_} to {route.to}")
        skipped, way, end = min(ends, key=lambda option: bool(option[0]))
        if skipped:
            return faults.add(route, "via", f"the route would skip {trip.name}'s stop at {skipped[0].station}")
        if not (sections := self._sections([route] * len(stations), stations, "via")):
            return None
        for step in range(len(way), len(stations)):
            origin, station, is_last = way[-1], stations[step], step == len(stations) - 1
            if known := diversions.onward(origin, station):
                is_planned_way = set(pairwise([*way, known])) <= set(pairwise(trip.planned))
                fits = known is end if is_last else not known.stop and known not in diversions.ahead_of(end)
                if not fits or not shares or (is_last and is_planned_way):
                    return faults.add(route, "via", f"{trip.name} has a way from {origin.station} to {station} already")
                way.append(known)
                continue
            shared = next(diversions.junctions(trip, station, origin, end), None) if shares else None
            way.append(target := end if is_last else shared or self._unplanned_visit(train, station))
            if target not in trip.visits:
                trip.visits.insert(trip.visits.index(end), target)
            origin.legs.append(Leg(sections[step - 1], origin, target, self._speeds(train, origin, target, None)))
            if not origin.legs[-1].speeds:
                cause = f"running_times has no row for {trip.name}'s type from {origin.station} to {station}"
                faults.add(route, "via", cause)
        trip.visits = diversions.in_running_order(trip.visits)
        return None
