"""Infers which stations are neighbours from where trains stop, so that an express passes those that it skips."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import networkx as nx

from .journeys import Journey
from .parameters import GUESSES
from .stations import Station, kilometres


class Line:
    def __init__(self, journeys: list[Journey]) -> None:
        self.graph: nx.Graph[Station] = nx.Graph()
        self._ways: dict[tuple[Station, Station], list[Station]] = {}
        self._patterns = list(dict.fromkeys(tuple(stop.station for stop in journey.stops) for journey in journeys))
        self.to_scale = all(station.position for pattern in self._patterns for station in pattern)
        self._calling: dict[Station, list[tuple[Station, ...]]] = defaultdict(list)
        self._through: dict[Station, set[tuple[Station, Station]]] = defaultdict(set)
        for pattern in self._patterns:
            self._note_through(pattern)
            for station in set(pattern):
                self._calling[station].append(pattern)
        hops = self._hops(journeys)
        for (one, other), length in sorted(hops.items(), key=lambda hop: (hop[1], hop[0][0].name, hop[0][1].name)):
            if not self._passes_others(one, other, length):
                self._join(one, other, length)

    def length_km(self, one: Station, other: Station) -> float | None:
        return max(0.01, round(float(self.graph[one][other]["length"]), 2)) if self.to_scale else None

    def way(self, origin: Station, target: Station) -> list[Station]:
        if self.graph.has_edge(origin, target):
            return [origin, target]
        if (origin, target) not in self._ways:
            self._ways[origin, target] = nx.shortest_path(self.graph, origin, target, "length")
        return self._ways[origin, target]

    def _hops(self, journeys: list[Journey]) -> dict[tuple[Station, Station], float]:
        """Each pair of successive stops with its length: in kilometres, or failing those in seconds."""
        hops: dict[tuple[Station, Station], list[float]] = defaultdict(list)
        for one, other in (pair for journey in journeys for pair in pairwise(journey.stops)):
            length = kilometres(one.station, other.station) if self.to_scale else other.arrival - one.departure + 1
            first, second = sorted((one.station, other.station), key=lambda station: station.name)
            hops[first, second].append(max(length or 0, 0.01))
        return {hop: min(lengths) for hop, lengths in hops.items()}

    def _note_through(self, way: Sequence[Station]) -> None:
        for before, station, after in zip(way, way[1:], way[2:], strict=False):
            self._through[station].add((before, after))

    def _passes_others(self, one: Station, other: Station, length: float) -> bool:
        """Nearness alone is no evidence: the third station of a triangular junction is near, but not on the way."""
        try:
            way_length, way = nx.bidirectional_dijkstra(self.graph, one, other, "length")
        except (nx.NodeNotFound, nx.NetworkXNoPath):
            return False
        ratio, inner = way_length / length, set(way[1:-1])
        stopping = False
        for pattern in (pattern for pattern in self._calling[one] if other in pattern):
            if any({one, other} == set(hop) for hop in pairwise(pattern)):
                if inner.intersection(pattern):  # it comes round a loop
                    return False
            else:
                first, last = sorted((pattern.index(one), pattern.index(other)))
                stopping |= inner.issuperset(pattern[first + 1 : last])
        if stopping:
            passes = ratio <= GUESSES.winding or not self.to_scale
        else:
            passes = ratio <= GUESSES.alongside and all(self._leads_on(way, step) for step in range(1, len(way) - 1))
        if passes:
            self._note_through(way)
        return bool(passes)

    def _leads_on(self, way: list[Station], step: int) -> bool:
        """Whether the way is straight at a station, or some train runs through it as the way does."""
        before, station, after = way[step - 1 : step + 2]
        around = self.graph[before][station]["length"] + self.graph[station][after]["length"]
        if self.to_scale and around <= GUESSES.straight * (kilometres(before, after) or 0):
            return True
        behind, ahead = set(way[:step]), set(way[step + 1 :])
        return any(behind.intersection(ends) and ahead.intersection(ends) for ends in self._through[station])

    def _join(self, one: Station, other: Station, length: float) -> None:
        """Where no train stops at both of two neighbours, one may still lie right on the way from the other."""
        for near, far in ((one, other), (other, one)) if self.to_scale else ():
            for middle in list(self.graph.adj.get(near, ())):
                rest = kilometres(middle, far) or 0
                if 0 < rest < length and self.graph[near][middle]["length"] + rest <= GUESSES.between * length:
                    return None if self._passes_others(middle, far, rest) else self._join(middle, far, rest)
        self.graph.add_edge(one, other, length=length)
        return None
