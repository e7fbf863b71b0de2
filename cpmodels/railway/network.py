"""Stations and sections, resolved from their tables."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from cpmodels.railway.station_routes import StationRoutes
from cpmodels.schema.cells import span
from cpmodels.schema.faults import Faults
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import Closure, Restriction, Row, SectionRow, StationRouteRow, StationRow, Track

_DIRECTIONS = ("forward", "backward", "both")
FOR_GOOD = 1 << 41
"""The end of a closure that has none yet, or of a stand that no train ends."""


@cache
def _numbers(tracks: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, tracks + 1)))


class Closed(NamedTuple):
    start: int
    end: int


class TrackKind(NamedTuple):
    length_m: float | None
    platform: bool = True


@dataclass(eq=False)
class Place:
    """A station or a section. A station with no tracks has no limit."""

    name: str
    clearance: int
    tracks: list[str]
    closed: dict[str, list[Closed]] = field(default_factory=dict, init=False)
    """For each track, its closures in order, with overlapping ones joined."""


@dataclass(eq=False)
class Station(Place):
    details: dict[str, TrackKind]
    turn: int | None = None
    track_change: int = 0
    routes: StationRoutes = field(default_factory=StationRoutes)
    holds_units: bool = False
    has_sidings: bool = False  # for a unit that has no next train

    @property
    def tracks_ends(self) -> bool:
        """Whether a train needs a track for the instant at which it starts or ends here. Else it is in nobody's way."""
        return bool(self.tracks and (self.holds_units or self.turn is not None or self.closed or self.routes))


@dataclass(eq=False)
class Section(Place):
    row: SectionRow
    directions: list[str]
    buffer: int  # the row and the clearance include it already
    restrictions: list[Restriction] = field(default_factory=list, init=False)

    def tracks_from(self, station: str) -> list[str]:
        way = "forward" if station == self.row.from_ else "backward"
        return [track for track, allowed in zip(self.tracks, self.directions, strict=True) if allowed in (way, "both")]

    def restricted(self, least: int, entry: int) -> int:
        """The least running time of a train that enters at this time."""
        if not self.restrictions:
            return least
        slowed = [least]
        for row in self.restrictions:
            if row.start <= entry and (row.end is None or entry < row.end):
                at_speed = math.ceil(round(3600 * (self.row.length_km or 0) / row.speed_kmh, 6)) if row.speed_kmh else 0
                slowed.append(max(least, at_speed) + row.extra_s)
        return max(slowed)

    def headway(self, least: int) -> int:
        """What a follower keeps behind a train with this least running time."""
        if self.row.blocks or not (self.row.headway_km and self.row.length_km):
            return self.row.headway_s
        share = min(1, self.row.headway_km / self.row.length_km)
        return max(self.row.headway_s, self.buffer + math.ceil(round(least * share, 6)))


class Network:
    def __init__(self, scenario: Scenario, faults: Faults, buffer: int = 0) -> None:
        self._faults, self._buffer = faults, buffer
        self.stations: dict[str, Station] = {}
        self._sections: dict[frozenset[str], Section] = {}
        self._add_stations(scenario)
        for section in scenario.sections:
            self._add_section(section)
        for route in scenario.station_routes:
            self._add_station_route(route)
        for closure in sorted(scenario.closures, key=lambda closure: closure.start):
            self._add_closure(closure)
        for restriction in scenario.restrictions:
            self._add_restriction(restriction)

    @property
    def places(self) -> list[Place]:
        return [*self.stations.values(), *self._sections.values()]

    @property
    def sections(self) -> list[Section]:
        return list(self._sections.values())

    def section(self, one: str, other: str) -> Section | None:
        return self._sections.get(frozenset((one, other)))

    def close_for_good(self, name: str, track: str, start: int) -> None:
        for place in (place for place in self.places if place.name == name):
            closed = place.closed.get(track, [])
            start = min([start, *(own.start for own in closed if own.end >= start)])
            place.closed[track] = [*(own for own in closed if own.end < start), Closed(start, FOR_GOOD)]

    def require_period_fits(self, period: int, stations: Iterable[StationRow], settings: Row) -> None:
        """A train must be able to follow itself."""
        gaps: list[tuple[Row, int]] = [(row, self.stations[row.station].clearance) for row in stations]
        gaps += [(s.row, max(s.clearance, s.row.headway_s, s.row.cross_headway_s)) for s in self.sections]
        for row, gap in (item for item in gaps if item[1] > period):
            cause = f"the period of {span(period)} is shorter than the {span(gap)} between trains in {row.source}"
            self._faults.add(settings, "period_s", cause)

    def has_station(self, row: Row, column: str, name: str) -> bool:
        return self._faults.knows(row, column, "station", name, self.stations)

    def named_section(self, row: Row, one: str, other: str) -> Section | None:
        """The section that a row's `from` and `to` name. If there is none, that is a fault."""
        section = self.section(one, other)
        if all([self.has_station(row, "from", one), self.has_station(row, "to", other)]) and not section:
            self._faults.add(row, "to", f"there is no section between {one} and {other}")
        return section

    def _add_stations(self, scenario: Scenario) -> None:
        faults = self._faults
        rows: dict[str, StationRow] = {}
        for row in scenario.stations:
            if faults.is_new(row, "station", f"station {row.station}", rows.get(row.station)):
                rows[row.station] = row
        named: dict[str, dict[str, Track]] = defaultdict(dict)
        for track in scenario.tracks:
            known = faults.knows(track, "station", "station", track.station, rows)
            if known and faults.is_new(track, "track", f"track {track.track}", named[track.station].get(track.track)):
                named[track.station][track.track] = track
        for name, row in rows.items():
            if named[name] and row.tracks not in (None, len(named[name])):
                cause = f"{name} has {row.tracks} tracks here, but {len(named[name])} in the tracks table"
                faults.add(row, "tracks", cause)
            details = {n: TrackKind(own.length_m or row.length_m, own.platform) for n, own in named[name].items()}
            details = details or dict.fromkeys(_numbers(row.tracks or 0), TrackKind(row.length_m))
            if row.length_m and not details and row.source not in faults.salvaged:
                faults.add(row, "length_m", "a length needs a number of tracks")
            clearance = row.clearance_s + self._buffer
            self.stations[name] = Station(name, clearance, list(details), details, row.turn_s, row.track_change_s)

    def _add_section(self, row: SectionRow) -> None:
        faults, twin = self._faults, self.section(row.from_, row.to)
        known = all([self.has_station(row, "from", row.from_), self.has_station(row, "to", row.to)])
        if row.from_ == row.to:
            faults.add(row, "to", "a section joins two different stations")
        if row.headway_km and not row.length_km:
            faults.add(row, "headway_km", "a headway by distance needs length_km")
        if row.blocks and (row.headway_s or row.headway_km):
            faults.add(row, "blocks", "a section is run by blocks or by headway, not by both")
        if row.setup_s and not row.blocks:
            faults.add(row, "setup_s", "a setup time needs blocks; without them, use headway_s and clearance_s")
        half = row.tracks // 2
        directions = ["forward"] * half + ["both"] * (row.tracks % 2) + ["backward"] * half
        if row.directions:
            words = row.directions.lower().split()
            if len(words) not in (1, row.tracks) or not set(words) <= set(_DIRECTIONS):
                faults.add(row, "directions", "write forward, backward or both: once, or once for each track")
            else:
                directions = words * (row.tracks // len(words))
        if known and faults.is_new(row, "to", f"section {row.name}", twin.row if twin else None):
            tracks = list(_numbers(row.tracks))
            clearance = max(row.clearance_s, row.setup_s) + self._buffer
            gaps = ["setup_s" if row.blocks else "headway_s"]
            if row.cross_headway_s:
                gaps.append("cross_headway_s")
            row = row.model_copy(update={gap: getattr(row, gap) + self._buffer for gap in gaps})
            section = Section(row.name, clearance, tracks, row, directions, self._buffer)
            self._sections[frozenset((row.from_, row.to))] = section

    def _add_station_route(self, row: StationRouteRow) -> None:
        faults, section = self._faults, self.section(row.station, row.neighbour)
        if not all([self.has_station(row, "station", row.station), self.has_station(row, "neighbour", row.neighbour)]):
            return
        station = self.stations[row.station]
        if section is None:
            faults.add(row, "neighbour", f"there is no section between {row.station} and {row.neighbour}")
        elif not station.tracks:
            faults.add(row, "station", f"{station.name} has no limit on tracks, so has no routes; give it a number")
        elif faults.knows(row, "track", f"track at {row.station}", row.track, station.tracks):
            station.routes.add(row, station.tracks, faults)
            if row.section_track is not None:
                faults.knows(row, "section_track", "track", row.section_track, section.tracks)

    def _add_closure(self, row: Closure) -> None:
        faults, end = self._faults, FOR_GOOD if row.end is None else row.end
        place: Place | None = None
        if row.station and not (row.from_ or row.to):
            place = self.stations[row.station] if self.has_station(row, "station", row.station) else None
        elif row.from_ and row.to and not row.station:
            place = self.named_section(row, row.from_, row.to)
        else:
            faults.add(row, "station", "give either a station, or from and to")
        if end <= row.start:
            faults.add(row, "end", "the closure does not end after it starts (past midnight, write 24:30)")
        elif place and not place.tracks:
            faults.add(row, "station", f"{place.name} has no limit on tracks, so none can be closed; give it a number")
        elif place and (row.track is None or faults.knows(row, "track", "track", row.track, place.tracks)):
            for track in [row.track] if row.track else place.tracks:
                closed = place.closed.setdefault(track, [])
                if closed and row.start <= closed[-1].end:
                    closed[-1] = Closed(closed[-1].start, max(closed[-1].end, end))
                else:
                    closed.append(Closed(row.start, end))

    def _add_restriction(self, row: Restriction) -> None:
        section = self.named_section(row, row.from_, row.to)
        if row.end is not None and row.end <= row.start:
            self._faults.add(row, "end", "the restriction does not end after it starts (past midnight, write 24:30)")
        elif not (row.extra_s or row.speed_kmh):
            self._faults.add(row, "extra_s", "a restriction needs extra_s, extra_min or speed_kmh")
        elif section and row.speed_kmh and not section.row.length_km:
            self._faults.add(row, "speed_kmh", f"a speed needs the length_km of section {section.name}")
        elif section:
            section.restrictions.append(row)


def all_closed(place: Place, tracks: Sequence[str]) -> list[Closed]:
    """The times in which none of these tracks is open."""
    shut = place.closed.get(tracks[0], []) if tracks else []
    for track in tracks[1:]:
        overlaps = (Closed(max(a.start, b.start), min(a.end, b.end)) for a in shut for b in place.closed.get(track, ()))
        shut = [closed for closed in overlaps if closed.start < closed.end]
    return shut
