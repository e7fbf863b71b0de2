"""Lays a timetable out as it is printed: stations down, trains across, and a page for each line and direction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import mean
from typing import Literal

import networkx as nx

from cpmodels.files.printed.marks import LEGEND
from cpmodels.railway.network import Network
from cpmodels.railway.timetable import Call, Timetable
from cpmodels.schema.cells import clock

Style = Literal["title", "header", "time", "detail", "note"]


@dataclass
class Layout:
    title: str
    rows: list[tuple[Style, list[str]]]


@dataclass
class _Page:
    order: "nx.DiGraph[str]" = field(default_factory=nx.DiGraph)
    workings: list[list[Call]] = field(default_factory=list)

    def shared(self, way: Sequence[str]) -> int:
        return sum(self.order.has_edge(*step) for step in pairwise(way))

    def takes(self, way: Sequence[str]) -> bool:
        """Whether its stations can still be listed so that every train reads downwards."""
        if self.shared(way) == len(way) - 1:
            return True
        return nx.is_directed_acyclic_graph(nx.DiGraph([*self.order.edges, *pairwise(way)]))


def lay_out(network: Network, timetable: Timetable) -> list[Layout]:
    pages: list[_Page] = []
    workings = [working for calls in timetable.trains.values() for working in _workings(calls)]
    for working in sorted(workings, key=len, reverse=True):
        way = [call.station for call in working]
        ranked = sorted(pages, key=lambda page: -page.shared(way))
        if (page := next((own for own in ranked if own.shared(way) and own.takes(way)), None)) is None:
            pages.append(page := _Page())
        nx.add_path(page.order, way)
        page.workings.append(working)
    return [_layout(network, page) for page in pages]


def _workings(calls: Sequence[Call]) -> Iterator[list[Call]]:
    """A train takes a new column where it would come to a station again, changes its unit, or has a gap."""
    working = list(calls[:1])
    for call in calls[1:]:
        last = working[-1]
        if last.departure is None and last.arrival is not None and call.arrival is None:
            yield working
            working = []
        elif len(working) > 1 and (last.unit != working[0].unit or any(own.station == call.station for own in working)):
            yield [*working[:-1], replace(last, departure=None, section_track=None)]
            working = [replace(last, arrival=None)]
        working.append(call)
    yield working


def _in_order(order: "nx.DiGraph[str]") -> list[str]:
    """Depth first, so that a branch's stations stay together."""
    waiting, listed = dict(order.in_degree), []
    ready = [station for station in reversed(list(order)) if not waiting[station]]
    while ready:
        listed.append(station := ready.pop())
        for onward in order.successors(station):
            waiting[onward] -= 1
            ready += [] if waiting[onward] else [onward]
    return listed


def _time(call: Call) -> int | None:
    return call.arrival if call.departure is None else call.departure


def _by_time(page: _Page, stations: Sequence[str]) -> list[list[Call]]:
    """As if each train came from the top of the page, at the usual pace."""
    runs: dict[str, list[tuple[str, int]]] = {station: [] for station in stations}
    timed = [[(call.station, time) for call in own if (time := _time(call)) is not None] for own in page.workings]
    for (origin, leaves), (target, arrives) in (step for own in timed for step in pairwise(own)):
        runs[target].append((origin, arrives - leaves))
    offsets: dict[str, float] = {}
    for station in stations:
        offsets[station] = mean([offsets[origin] + run for origin, run in runs[station]] or [0])
    starts = [own[0][1] - offsets[own[0][0]] if own else 0 for own in timed]
    return [working for _, working in sorted(zip(starts, page.workings, strict=True), key=lambda own: own[0])]


def _layout(network: Network, page: _Page) -> Layout:
    stations = _in_order(page.order)
    workings = _by_time(page, stations)
    columns = [{call.station: call for call in working} for working in workings]
    title = f"{stations[0]} to {stations[-1]}"
    rows: list[tuple[Style, list[str]]] = [("title", [title])]
    rows.append(("header", ["Station", "", *(working[0].train for working in workings)]))
    if any(working[0].unit for working in workings):
        rows.append(("detail", ["Unit", "", *(working[0].unit or "" for working in workings)]))
    for station in stations:
        calls = [column.get(station) for column in columns]
        lines = {
            "arr": [_shown(call, call.arrival) if call and call.arrival != call.departure else "" for call in calls],
            "dep": [_shown(call, call.departure) if call else "" for call in calls],
            "track": [call.track or "" if call and _has_choice(network, call) else "" for call in calls],
            "section track": [_section_track(network, own, call) for own, call in zip(workings, calls, strict=True)],
        }
        for number, (label, cells) in enumerate(item for item in lines.items() if any(item[1])):
            rows.append(("time" if label in ("arr", "dep") else "detail", ["" if number else station, label, *cells]))
    if any(cell.startswith("(") for style, cells in rows if style == "time" for cell in cells[2:]):
        rows.append(("note", [LEGEND]))
    return Layout(title, rows)


def _shown(call: Call, time: int | None) -> str:
    if time is None:
        return "|" if call.arrival is None and call.departure is None else ""
    return clock(time) if call.planned_stop else f"({clock(time)})"


def _has_choice(network: Network, call: Call) -> bool:
    return call.station not in network.stations or len(network.stations[call.station].tracks) != 1


def _section_track(network: Network, working: Sequence[Call], call: Call | None) -> str:
    """Only where the train could take another."""
    if call is None or call.section_track is None:
        return ""
    onward = next((after.station for own, after in pairwise(working) if own is call), "")
    section = network.section(call.station, onward)
    return "" if section and list(section.tracks_from(call.station)) == [call.section_track] else call.section_track
