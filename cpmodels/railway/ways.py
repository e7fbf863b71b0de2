"""Finds the stations that a train passes where its timetable lists only its stops."""

from collections.abc import Collection
from functools import cached_property
from itertools import islice, pairwise, permutations

import networkx as nx

from cpmodels.railway.network import Network
from cpmodels.schema.faults import Faults
from cpmodels.schema.tables import PlannedCall

_Way = list[str]


class GuessedCall(PlannedCall):
    """A pass whose time the timetable does not give."""


class UnlistedCall(GuessedCall):
    """One that has not even a row."""


class Ways:
    def __init__(self, network: Network, faults: Faults) -> None:
        self._network, self._faults = network, faults
        self._found: dict[tuple[str, str], list[_Way]] = {}
        self._reported: set[tuple[str, str]] = set()

    @cached_property
    def _graph(self) -> "nx.DiGraph[str]":
        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_nodes_from(self._network.stations)
        for section in self._network.sections:
            ends = permutations((section.row.from_, section.row.to))
            graph.add_edges_from((one, other) for one, other in ends if section.tracks_from(one))
        return graph

    def with_passes(self, rows: list[PlannedCall]) -> list[PlannedCall] | None:
        """A row for every station on the train's way. None if that is not clear, which is a fault."""
        if rows[0].via:
            self._faults.add(rows[0], "via", f"a via lies before its row's station, but {rows[0].train} starts here")
        named = {station for row in rows for station in (*row.via, row.station)}
        calls = rows[:1]
        for before, row in pairwise(rows):
            if not all(self._network.has_station(row, "via", station) for station in row.via):
                return None
            way = [before.station]
            for target in (*row.via, row.station):
                if (onward := self._way(before, row, way[-1], target, named)) is None:
                    return None
                way += onward[1:]
            if turns := [turn for one, turn, other in zip(way, way[1:], way[2:], strict=False) if one == other]:
                cause = f"{row.train} would have to turn back at {turns[0]}, where it is only said to pass"
                self._faults.add(row, "via", cause)
                return None
            calls += [UnlistedCall(train=row.train, station=station, source=row.source) for station in way[1:-1]]
            calls.append(row.model_copy(update={"via": ()}) if row.via else row)
        return _with_blanks_guessed(calls) if len(calls) > len(rows) else calls

    def _way(
        self, before: PlannedCall, row: PlannedCall, origin: str, target: str, named: Collection[str]
    ) -> _Way | None:
        stations = self._network.stations
        if self._network.section(origin, target) or origin == target or not (origin in stations and target in stations):
            return [origin, target]  # what is wrong with these is found when the sections are looked up
        if before.departure is None and before.arrival is not None and row.arrival is None and row.departure:
            self._faults.add(row, "train", f"{row.train} starts a second time; each train needs a name of its own")
            return None
        if (origin, target) not in self._found:
            self._found[origin, target] = _first_two(self._graph, origin, target)
        ways = self._found[origin, target]
        if len(ways) > 1:  # a train does not go round by its own other stations
            others = [station for station in named if station not in (origin, target)]
            ways = _first_two(nx.restricted_view(self._graph, others, []), origin, target) or ways
        if len(ways) == 1:
            return ways[0]
        if (origin, target) not in self._reported:
            self._reported.add((origin, target))
            self._faults.add(row, "station", _unclear(row.train, origin, target, ways))
        return None


def _first_two(graph: "nx.Graph[str]", origin: str, target: str) -> list[_Way]:
    if not nx.has_path(graph, origin, target):
        return []
    return list(islice(nx.shortest_simple_paths(graph, origin, target), 2))


def _unclear(train: str, origin: str, target: str, ways: list[_Way]) -> str:
    if not ways:
        return f"there is no section from {origin} to {target}, and no way by other stations"
    one, other = (_mark(way, rival) for way, rival in permutations(ways))
    return f"{train} can run from {origin} to {target} by {one} or by {other}; write which in the column via"


def _mark(way: _Way, rival: _Way) -> str:
    """What tells a way from its rival: a station of its own, or else the two that it joins directly."""
    if own := [station for station in way if station not in rival]:
        return own[0]
    return " > ".join(next(step for step in pairwise(way) if step not in pairwise(rival)))


def _with_blanks_guessed(calls: list[PlannedCall]) -> list[PlannedCall]:
    """Beside unlisted stations, a row without times is only a via."""
    timed = [index for index, call in enumerate(calls) if (call.arrival, call.departure) != (None, None)]
    for begin, end in pairwise(timed):
        if any(isinstance(call, UnlistedCall) for call in calls[begin:end]):
            for index, call in enumerate(calls[begin + 1 : end], begin + 1):
                if not (isinstance(call, GuessedCall) or call.stop or call.min_dwell_s):
                    calls[index] = GuessedCall.model_construct(**vars(call))
    return calls
