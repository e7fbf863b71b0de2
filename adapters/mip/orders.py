"""The rows that keep trains apart, and those that keep them from swapping places within an instant."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import networkx as nx

from cpmodels.core.problem import Use
from cpmodels.errors import UnsupportedError

from .algebra import ONE, ZERO, Builder, Sum
from .routes import Instant, Route

MOST_ROWS = 5_000_000


class _RouteUse(NamedTuple):
    route: Route
    label: str
    use: Use
    start: Sum
    ends: tuple[tuple[Sum, Sum], ...]
    taken: Sum
    earliest: int
    until: float  # after this it is surely out of the way


def _gaps(first: _RouteUse, second: _RouteUse) -> list[tuple[Instant, int]] | None:
    """What must lie how far apart if `first` leads. None if it never leaves."""
    if first.use.follows(second.use):
        pairs = product(first.ends, second.ends)
        exits = [Instant(one, other, (this, that)) for (one, this), (other, that) in pairs]
        return [(instant, first.use.headway) for instant in (Instant(first.start, second.start, ()), *exits)]
    return [(Instant(end, second.start, (when,)), first.use.release) for end, when in first.ends] or None


class Orders:
    """A binary per pair of events says which is first. Parallel tracks share it."""

    def __init__(self, builder: Builder, routes: Sequence[Route]) -> None:
        self._builder = builder
        self._orders: dict[tuple[Sum, Sum], Sum] = {}
        self._lags: dict[Instant, tuple[int, str]] = {}
        self._exclusive: dict[tuple[Sum, Sum], list[tuple[_RouteUse, _RouteUse]]] = defaultdict(list)
        queues: dict[str, list[_RouteUse]] = defaultdict(list)
        for route in routes:
            for route_use in self._uses(route):
                queues[route_use.use.resource].append(route_use)
        for queue in queues.values():
            for one, other in combinations(queue, 2):
                if one.route is not other.route and one.earliest <= other.until and other.earliest <= one.until:
                    self._separate(one, other)
        self.instants = [instant for route in routes for instant in route.instants]
        for instant, (lag, name) in self._lags.items():
            builder.at_least(f"apart_{name}", instant.after.minus(instant.before), lag, instant.when)
            if not lag:
                self.instants.append(instant)
        self._equate_neighbours()
        self._rank()

    def _uses(self, route: Route) -> Iterator[_RouteUse]:
        alike: dict[tuple[Use, Sum, tuple[tuple[Sum, Sum], ...]], list[int]] = defaultdict(list)
        for op, start in route.start.items():
            for use in dict.fromkeys(route.operations[op].uses):
                alike[use, start, ((start, ONE),) if use.momentary else route.ends(op)].append(op)
        for (use, start, ends), ops in alike.items():
            leaves = max((self._builder.most(end) for end, _ in ends), default=math.inf)
            earliest, until = self._builder.least(start), leaves + max(use.release, use.headway)
            yield _RouteUse(route, route.labels[ops[0]], use, start, ends, route.uses(ops), earliest, until)

    def _separate(self, one: _RouteUse, other: _RouteUse) -> None:
        name, key = f"{one.route.name}_{other.route.name}_{one.label}", (one.start, other.start)
        if key not in self._orders:
            lead = other.start.minus(one.start)
            known = ONE if self._builder.least(lead) > 0 else ZERO if self._builder.most(lead) < 0 else None
            self._orders[key] = self._builder.variable(f"first_{name}") if known is None else known
        order = self._orders[key]
        for first, second, leads in ((one, other, order), (other, one, ONE.minus(order))):
            when, gaps = (leads, one.taken, other.taken), _gaps(first, second)
            if gaps is None:
                self._builder.at_least(f"stays_{name}", ZERO, 1, when)
            for (before, after, conditions), lag in gaps or ():
                instant = Instant(before, after, tuple(part for part in when + conditions if part != ONE))
                if leads != ZERO and lag > self._lags.get(instant, (-1,))[0]:
                    self._lags[instant] = lag, name
        if not (one.use.follows(other.use) or one.use.momentary or other.use.momentary):
            self._exclusive[key].append((one, other))
        if len(self._lags) > MOST_ROWS:
            raise UnsupportedError(f"the big-M model would have over {MOST_ROWS:,} rows; export fewer trains")

    def _equate_neighbours(self) -> None:
        """Trains that exclude each other on adjacent operations pass both in one order.

        The other rows imply that, but a solver would have to branch to see it.
        """
        pairs = [(key, one, other) for key, own in self._exclusive.items() for one, other in own]
        by_end = defaultdict(list)
        for key, one, other in pairs:
            if len(other.ends) == 1:
                by_end[one.start, other.ends[0][0]].append((key, one, other))
            if len(one.ends) == len(other.ends) == 1:
                one_end, other_end = one.ends[0][0], other.ends[0][0]
                for neighbour in ((one_end, other_end), (one_end, other.start), (one.start, other_end)):
                    for near in self._exclusive.get(neighbour, ()):
                        self._equate(key, neighbour, (one, other, *near))
        for key, one, other in pairs:  # trains in opposite directions
            if len(one.ends) == 1:
                for neighbour, *near_uses in by_end.get((one.ends[0][0], other.start), ()):
                    self._equate(key, neighbour, (one, other, *near_uses))

    def _equate(self, key: tuple[Sum, Sum], neighbour: tuple[Sum, Sum], uses: Sequence[_RouteUse]) -> None:
        name, when = f"tie_{uses[0].route.name}_{uses[1].route.name}_{uses[0].label}", [h.taken for h in uses]
        difference = self._orders[key].minus(self._orders[neighbour])
        self._builder.at_least(name, difference, 0, when)
        self._builder.at_least(name, ZERO.minus(difference), 0, when)

    def _rank(self) -> None:
        """Events that could wait for each other in a circle within one second get ranks, which rise along each wait."""
        possible = [wait for wait in self.instants if self._builder.least(wait.after.minus(wait.before)) <= 0]
        graph = nx.DiGraph([(wait.before, wait.after) for wait in possible])
        position = {event: number for number, event in enumerate(graph)}
        ranks: dict[Sum, tuple[int, Sum]] = {}
        for number, events in enumerate(nx.strongly_connected_components(graph)):
            for event in sorted(events, key=position.__getitem__) if len(events) > 1 else ():
                name = f"rank_{event.terms[0][0][2:].replace('.', '_')}"
                ranks[event] = number, self._builder.variable(name, 0, len(events) - 1, integer=False)
        for before, after, when in possible:
            if before in ranks and after in ranks and ranks[before][0] == ranks[after][0]:
                name = f"no_swap_{before.terms[0][0][2:].replace('.', '_')}"
                self._builder.at_least(name, ranks[after][1].minus(ranks[before][1]), 1, when)
