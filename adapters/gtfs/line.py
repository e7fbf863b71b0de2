"""Infers which stations are neighbours from where trains stop, so that an express passes those that it skips."""

from collections import defaultdict
from itertools import pairwise

import networkx as nx

from .journeys import Journey
from .stations import Station, kilometres

_ALONGSIDE = 1.35  # a way over other stations that is at most this much longer than the straight line is the same track
_WINDING = 2.0  # or this much, if some train stops at them in that order
_BETWEEN = 1.02


class Line:
    def __init__(self, journeys: list[Journey]) -> None:
        self.graph: nx.Graph[Station] = nx.Graph()
        self._ways: dict[tuple[Station, Station], list[Station]] = {}
        self._patterns = list(dict.fromkeys(tuple(stop.station for stop in journey.stops) for journey in journeys))
        self.to_scale = all(station.position for pattern in self._patterns for station in pattern)
        hops = self._hops(journeys)
        for (one, other), length in sorted(hops.items(), key=lambda hop: (hop[1], hop[0][0].name, hop[0][1].name)):
            if not self._passes_others(one, other, length):
                self._join(one, other, length)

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

    def _passes_others(self, one: Station, other: Station, length: float) -> bool:
        if not (one in self.graph and other in self.graph and nx.has_path(self.graph, one, other)):
            return False
        way = nx.shortest_path(self.graph, one, other, "length")
        ratio, inner = nx.path_weight(self.graph, way, "length") / length, set(way[1:-1])
        stopping = False
        for pattern in (pattern for pattern in self._patterns if one in pattern and other in pattern):
            if any({one, other} == set(hop) for hop in pairwise(pattern)):
                if inner.intersection(pattern):  # it comes round a loop
                    return False
            else:
                first, last = sorted((pattern.index(one), pattern.index(other)))
                stopping |= inner.issuperset(pattern[first + 1 : last])
        return ratio <= (_WINDING if stopping else _ALONGSIDE) or (stopping and not self.to_scale)

    def _join(self, one: Station, other: Station, length: float) -> None:
        """Where no train stops at both of two neighbours, one may still lie right on the way from the other."""
        for near, far in ((one, other), (other, one)) if self.to_scale else ():
            for middle in list(self.graph.adj.get(near, ())):
                rest = kilometres(middle, far) or 0
                if 0 < rest < length and self.graph[near][middle]["length"] + rest <= _BETWEEN * length:
                    return None if self._passes_others(middle, far, rest) else self._join(middle, far, rest)
        self.graph.add_edge(one, other, length=length)
        return None
