"""Drafts a whole scenario from nothing but a printed timetable."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, islice, pairwise

import networkx as nx

from cpmodels.errors import InputError, warn
from cpmodels.evaluation.passing_times import with_passing_times
from cpmodels.files.printed.marks import is_mark, text_of
from cpmodels.files.printed.network import printed_network
from cpmodels.files.printed.reading import PrintedTimetable
from cpmodels.files.scenarios import read_printed_calls
from cpmodels.files.text import FilePath
from cpmodels.jobs.checking import check_timetable
from cpmodels.railway.railway import Railway
from cpmodels.railway.timetable import Conflict
from cpmodels.schema.cells import clock, next_after
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import PlannedCall, Row, SectionRow, StationRow, Track, TrainRow, TrainType
from cpmodels.schema.wording import abridged, listed

_HEADWAY_S, _LEAST_HEADWAY_S = 120, 30
_MOST_UNDER_WAY = 40
_ROUNDS = 8  # of mending what the timetable's conflicts show to be guessed wrong


@dataclass(frozen=True)
class Draft:
    scenario: Scenario
    notes: list[str]
    """What was guessed."""
    conflicts: tuple[Conflict, ...]


def draft_scenario(path: FilePath, single_track: bool = False) -> Draft:
    printed, calls = read_printed_calls(path)
    _refuse_crowds(calls)
    drafter = _Drafter(printed, calls, single_track)
    try:
        conflicts = drafter.mend()
        if single_track and drafter.remove_loops():
            conflicts = drafter.mend()
    except InputError as error:
        raise error if str(path) in str(error) else error.within(path) from None
    return Draft(drafter.scenario(), drafter.notes(), conflicts)


def _refuse_crowds(calls: Sequence[PlannedCall]) -> None:
    """Each two trains that are on one stretch together may conflict, so a crowd would take very long to check."""
    timed = [(call, own) for call in calls if (own := [t for t in (call.arrival, call.departure) if t is not None])]
    runs = [
        (one, other, own[-1], later[0]) for (one, own), (other, later) in pairwise(timed) if one.train == other.train
    ]
    under_way: dict[tuple[str, str], list[int]] = defaultdict(list)
    for one, other, leaves, arrives in sorted(runs, key=lambda run: run[2]):
        ends = under_way[one.station, other.station]
        ends[:] = [*(end for end in ends if end >= leaves), next_after(leaves, arrives)]
        if len(ends) > _MOST_UNDER_WAY:
            crowd = (
                f"more than {_MOST_UNDER_WAY} trains are between {one.station} and {other.station} at {clock(leaves)}"
            )
            raise InputError(f"{one.source}: {crowd}, which is the limit")


class _Drafter:
    def __init__(self, printed: PrintedTimetable, calls: list[PlannedCall], single_track: bool) -> None:
        self._graph, self._single_track = printed_network(printed), single_track
        if any(call.section_track for call in calls):
            warn(f"{printed.pages[0].block.grid.place}: the section tracks are left out, for the draft numbers its own")
        self._calls = _with_vias([call.model_copy(update={"section_track": None}) for call in calls], self._graph)
        types = {name: own[0].band.facts.get("type") for name, own in printed.trains.items()}
        self._types = {name: text_of(kind) for name, kind in types.items() if kind is not None and not is_mark(kind)}
        self._named: dict[str, set[str]] = defaultdict(set)
        for call in (call for call in calls if call.track):
            self._named[call.station].add(call.track or "")
        self._given = {(call.train, call.station): call.track for call in calls}
        self._tracks = {station: max(2, len(self._named.get(station, ()))) for station in self._graph}
        first = {"tracks": 1 if single_track else 2, "headway_s": _HEADWAY_S}
        rows = (
            SectionRow.model_validate({"from": one, "to": other, **first, **length})
            for one, other, length in self._graph.edges(data=True)
        )
        self._sections = {row.name: row for row in rows}
        self._causes: dict[tuple[str, str], tuple[str, ...]] = {}

    def scenario(self) -> Scenario:
        tracks = []
        for station, named in self._named.items():
            free = (str(number) for number in count(1) if str(number) not in named)
            names = [*named, *islice(free, self._tracks[station] - len(named))]
            tracks += [Track(station=station, track=name) for name in sorted(names, key=lambda own: (len(own), own))]
        counted = {station: None if station in self._named else own for station, own in self._tracks.items()}
        tables: dict[str, Sequence[Row]] = {
            "stations": [StationRow(station=station, tracks=own) for station, own in counted.items()],
            "tracks": tracks,
            "sections": list(self._sections.values()),
            "train_types": [TrainType(train_type=kind) for kind in dict.fromkeys(self._types.values())],
            "trains": [TrainRow(train=name, train_type=kind) for name, kind in self._types.items()],
            "timetable": self._calls,
        }
        return Scenario().model_copy(update={name: tuple(rows) for name, rows in tables.items()})

    def mend(self) -> tuple[Conflict, ...]:
        """Shorten headways and add track, until the timetable can be run. Returns the conflicts that are left."""
        for _ in range(_ROUNDS):
            conflicts, by_place = check_timetable(self.scenario()).conflicts, defaultdict(list)
            for conflict in conflicts:
                by_place[conflict.place or ""].append(conflict)
            # What goes wrong at a station may only follow from too little track beside it.
            mended = [place for place, own in by_place.items() if self._mend_section(place, own)]
            if not (mended or [place for place, own in by_place.items() if self._mend_station(place, own)]):
                return conflicts
        return check_timetable(self.scenario()).conflicts

    def _mend_section(self, place: str, conflicts: list[Conflict]) -> bool:
        if (row := self._sections.get(place)) is None:
            return False
        least = {own: row.headway_s - (own.seconds or 0) for own in conflicts}
        hard = [own for own in conflicts if own.rule != "headway" or least[own] < _LEAST_HEADWAY_S]
        cause = hard[0] if hard else min(conflicts, key=least.__getitem__)
        change = {"tracks": row.tracks + 1} if hard else {"headway_s": least[cause] // 10 * 10}
        self._sections[place] = row.model_copy(update=change)
        self._causes[place, "tracks" if hard else "headway_s"] = cause.trains
        return True

    def _mend_station(self, place: str, conflicts: list[Conflict]) -> bool:
        """More track does not part two trains that the sheet puts on one."""
        free = [own for own in conflicts if not all(self._given.get((train, place)) for train in own.trains)]
        if place not in self._tracks or not (free := [own for own in free if own.rule in ("track", "swap")]):
            return False
        self._tracks[place] += 1
        self._causes[place, "tracks"] = free[0].trains
        return True

    def remove_loops(self) -> bool:
        """On single track, a station where two trains never stand together has shown only one track."""
        stays = defaultdict(list)
        for trip in Railway(with_passing_times(self.scenario())).trips.values():
            for visit in trip.visits:
                times = [time for time in (visit.arrival, visit.departure) if time is not None]
                stays[visit.station].append((min(times), max(times)))
        wider = {station for row in self._sections.values() if row.tracks > 1 for station in (row.from_, row.to)}
        halts = [
            station
            for station, own in stays.items()
            if station not in wider and self._graph.degree[station] == 2 and len(self._named.get(station, ())) < 2
            if all(one[1] < other[0] for one, other in pairwise(sorted(own)))
        ]
        self._tracks |= dict.fromkeys(halts, 1)
        return bool(halts)

    def notes(self) -> list[str]:
        def names(own: list[str]) -> str:
            return listed(abridged(own, 12, "{} more"))

        start = "one track" if self._single_track else "one track each way"
        notes = [f"Guessed: sections have {start} and a headway of {_HEADWAY_S} s, and stations have 2 tracks."]
        if junctions := [station for station, degree in self._graph.degree if degree > 2]:
            notes.append(f"The line branches at {names(junctions)}.")
        if halts := [station for station, tracks in self._tracks.items() if tracks == 1]:
            notes.append(f"There is one track at {names(halts)}, where no trains meet.")
        if self._named:
            notes.append(f"The tracks have the sheet's names at {names(list(self._named))}.")
        for (place, column), trains in self._causes.items():
            value = getattr(self._sections[place], column) if place in self._sections else self._tracks[place]
            what = f"{value} tracks" if column == "tracks" else f"a headway of {value} s"
            notes.append(f"{place} has {what}, for {listed(trains)}.")
        return notes


def _with_vias(calls: list[PlannedCall], graph: "nx.Graph[str]") -> list[PlannedCall]:
    """Only a network with a circle needs them. Where no pass is marked, the way with fewest stations is taken."""
    if not graph or nx.is_forest(graph):
        return [call.model_copy(update={"via": ()}) for call in calls]
    own = calls[:1]
    for before, call in pairwise(calls):
        ends = before.station, call.station
        if before.train == call.train and not call.via and all(map(graph.has_node, ends)) and nx.has_path(graph, *ends):
            call = call.model_copy(update={"via": tuple(nx.shortest_path(graph, *ends)[1:-1])})
        own.append(call)
    return own
