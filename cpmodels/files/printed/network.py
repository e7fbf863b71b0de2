"""The stations and sections that a printed timetable shows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import networkx as nx

from cpmodels.errors import InputError
from cpmodels.files.printed.marks import text_of
from cpmodels.files.printed.pages import Band
from cpmodels.files.printed.reading import PrintedTimetable
from cpmodels.files.printed.workings import Working

_MOST_STATIONS = 1000
_KM = {"km": 1.0, "miles": 1.609344}


def printed_network(printed: PrintedTimetable) -> "nx.Graph[str]":
    """A section has a `length_km` if the sheet gives distances."""
    workings: dict[int, list[Working]] = {id(page): [] for page in printed.pages}
    for working in (working for own in printed.trains.values() for working in own):
        workings[id(working.page)].append(working)
    graph: nx.Graph[str] = nx.Graph()
    lines: dict[str, list[nx.Graph[str]]] = defaultdict(list)
    for page in printed.pages:
        if len(page.stations) > _MOST_STATIONS:
            raise InputError(f"{page.block.grid.place}: a draft takes at most {_MOST_STATIONS} stations in a block")
        line: nx.Graph[str] = nx.Graph()
        for one, other in dict.fromkeys(_sections(page.stations, workings[id(page)])):
            if one.name and other.name and one.name != other.name:
                line.add_edge(one.name, other.name, **_length(one, other))
        graph.add_nodes_from(band.name for band in page.stations if band.name and band.name in line)
        graph.add_edges_from(line.edges(data=True))
        for station in line:
            lines[station].append(line)
    # A page of expresses may leave out stations that another page has between the same two.
    for ends in [edge for edge in graph.edges if _is_shortcut(edge, lines[edge[0]])]:
        length = graph.edges[ends]
        graph.remove_edge(*ends)
        if not nx.has_path(graph, *ends):
            graph.add_edge(*ends, **length)
    return graph


def _sections(stations: Sequence[Band], workings: Sequence[Working]) -> Iterator[tuple[Band, Band]]:
    """Where passes are marked, a blank means another way. Elsewhere a train passes what lies on a way through."""
    number = {band: place for place, band in enumerate(stations)}
    steps = {(min(pair), max(pair)) for own in workings for pair in pairwise(number[call.band] for call in own.calls)}
    has_marks = any(not call.events for working in workings for call in working.calls)
    highest, lowest = list(range(len(stations))), list(range(len(stations)))
    for upper, lower in sorted(steps):
        highest[lower] = min(highest[lower], highest[upper])
    for upper, lower in sorted(steps, reverse=True):
        lowest[upper] = max(lowest[upper], lowest[lower])
    for upper, lower in sorted(steps):
        between = range(upper + 1, lower) if not has_marks else ()
        through = [own for own in between if highest[own] <= upper and lowest[own] >= lower]
        yield from pairwise(stations[own] for own in (upper, *through, lower))


def _is_shortcut(edge: tuple[str, str], lines: Sequence["nx.Graph[str]"]) -> bool:
    """Whether some page has stations between these two, which no page that joins them directly has at all."""
    direct = [line for line in lines if line.has_edge(*edge)]
    for line in (line for line in lines if not line.has_edge(*edge) and edge[1] in line and nx.has_path(line, *edge)):
        if not any(station in own for station in nx.shortest_path(line, *edge)[1:-1] for own in direct):
            return True
    return False


def _length(one: Band, other: Band) -> dict[str, float]:
    for unit, km in _KM.items():
        with suppress(KeyError, ValueError):
            start, end = (float(text_of(band.facts[unit]).replace(",", ".")) for band in (one, other))
            if 0 < (length := round(abs(end - start) * km, 3)) < 10_000:
                return {"length_km": length}
    return {}
