"""Moves the starts of a valid schedule in time, with every order and the value of every real level kept."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from heapq import heapify, heappop, heappush
from itertools import pairwise, product
from typing import NamedTuple

from cpmodels.core.objective import shortfall
from cpmodels.core.problem import Event, Link, LinkCost, Operation, Problem, TimeCost, Use
from cpmodels.core.schedule import Schedule, Start


class Span(NamedTuple):
    """How long a train should take between two of its starts. It comes no further from this than it is."""

    first: int
    last: int
    seconds: int


class Way(NamedTuple):
    """One way to do a step of a route: an operation, a range within its durations, and a price on choosing it."""

    operation: int
    least: int
    most: float
    price: int


class _Label(NamedTuple):
    """The times at which a step can start, after one choice of ways before it."""

    price: int
    first: float
    last: float
    way: Way
    previous: "_Label | None"


_Arrival = tuple[int, float, float, _Label | None]
"""A label's price, the first and last time at which the next step could start after it, and the label."""


class _Queued(NamedTuple):
    train: int
    use: Use
    entry: int
    exit: int | None
    covered_by: set[int]  # the trains of later uses that demand no less of those behind


class Retiming:
    """A schedule as difference constraints. A start is named by its place in the schedule that was given.

    That place also orders the starts within a second, which stays valid because no two trains change their order.
    """

    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self._problem, starts = problem, schedule.starts
        self._trains = [start.train for start in starts]
        self.times, self.operations = [start.time for start in starts], [start.operation for start in starts]
        self.routes: dict[int, list[int]] = defaultdict(list)
        for place, train in enumerate(self._trains):
            self.routes[train].append(place)
        self._next = {first: last for route in self.routes.values() for first, last in pairwise(route)}
        self._previous = {last: first for first, last in self._next.items()}
        self._chosen = [problem.trains[train].operations[op] for _, train, op in starts]
        self._places = {(train, op): place for place, (_, train, op) in enumerate(starts)}
        self._first: list[float] = [0] * len(starts)
        self._last: list[float] = [math.inf] * len(starts)
        self._before: list[list[tuple[int, int]]] = [[] for _ in starts]
        self._after: list[list[tuple[int, int]]] = [[] for _ in starts]
        self._events: dict[int, set[tuple[int, ...]]] = defaultdict(set)
        self._own_links: dict[int, list[Link]] = defaultdict(list)  # within one train, so they vary with its route
        self._own_lags: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        self._tried_in_vain: dict[int, tuple[Sequence[Sequence[Way]], list[tuple[float, float]], int]] = {}
        self._keep_queues()
        self._keep_links()
        self._keep_costs()

    def narrow(self, place: int, first: float, last: float) -> None:
        self._first[place], self._last[place] = max(self._first[place], first), min(self._last[place], last)

    def hold(self, place: int) -> None:
        self.narrow(place, self.times[place], self.times[place])

    def route(self, train: int) -> dict[int, int]:
        """The start of each of a train's operations."""
        return {self.operations[place]: self.times[place] for place in self.routes[train]}

    def schedule(self) -> Schedule:
        return Schedule(tuple(sorted(map(Start, self.times, self._trains, self.operations), key=lambda s: s.time)))

    def postpone(self, spans: Iterable[Span], until: Mapping[int, int]) -> None:
        """Make every start as late as it can be, some only until a time. The others do not pass the last of all."""
        end = max([*self.times, *until.values()])
        limits = {
            place: min(until.get(place, end), last, _latest(self._chosen[place]))
            for place, (time, last) in enumerate(zip(self.times, self._last, strict=True))
            if time < last
        }
        self._slide(limits, spans, 1)

    def advance(self, spans: Iterable[Span], until: Mapping[int, int]) -> None:
        """Make these starts as early as they can be, each until its time."""
        limits = {place: max(time, self._first[place], self._chosen[place].earliest) for place, time in until.items()}
        self._slide(limits, spans, -1)

    def _slide(self, limits: Mapping[int, float], spans: Iterable[Span], sign: int) -> None:
        """Move starts towards their limits, each as far as the others let it. `sign` is -1 for earlier."""
        now = self.times
        moves = {place: move for place, limit in limits.items() if (move := sign * (limit - now[place])) > 0}
        dependants: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for place, other, slack in self._slacks(moves, spans, sign):
            if other in moves:
                dependants[other].append((place, slack))
            elif slack < moves[place]:
                moves[place] = max(0, slack)
        # Dijkstra's algorithm. Only a span has a negative slack, and so can send a start through the heap twice.
        waiting = [(move, -sign * place, place) for place, move in moves.items()]
        heapify(waiting)
        while waiting:
            move, _, other = heappop(waiting)
            for place, slack in dependants.get(other, ()) if move == moves[other] else ():
                if move + slack < moves[place] > 0:
                    moves[place] = max(0, move + slack)
                    heappush(waiting, (moves[place], -sign * place, place))
        for place, move in moves.items():
            now[place] += sign * int(move)

    def _slacks(self, moving: Collection[int], spans: Iterable[Span], sign: int) -> Iterator[tuple[int, int, int]]:
        """A start that moves, another start, and how much further than that one it may move."""
        now, chosen = self.times, self._chosen
        in_the_way, ahead, behind = (self._after, self._next, self._previous)
        if sign < 0:
            in_the_way, ahead, behind = (self._before, self._previous, self._next)
        for place in moving:
            for other, lag in in_the_way[place]:
                yield place, other, sign * (now[other] - now[place]) - lag
            if place in ahead:
                other = ahead[place]
                yield place, other, abs(now[other] - now[place]) - chosen[min(place, other)].min_duration
            if place in behind and (most := chosen[min(place, other := behind[place])].max_duration) is not None:
                yield place, other, most - abs(now[other] - now[place])
        for span in spans:
            (back, front), over = span[:2][::sign], now[span.last] - now[span.first] - span.seconds
            if back in moving:
                yield back, front, over
            if front in moving:
                yield front, back, max(0, -over)

    def variants(self, train: int, alike: Callable[[int, int], bool]) -> list[set[int]]:
        """For each step of a train's route, the operations that could take its place with no other train noticing."""
        operations, found = self._problem.trains[train].operations, [{0}]
        for own in (self.operations[place] for place in self.routes[train][1:]):
            onward = {successor for op in found[-1] for successor in operations[op].successors if successor != own}
            found.append({own, *(op for op in onward if alike(op, own) and self._can_replace(train, op, own))})
        return found

    def choose(self, train: int, ways: Sequence[Sequence[Way]]) -> bool:
        """Take the cheapest ways that fit between the other trains, near the present times. True if that gains."""
        route = self.routes[train]
        windows, price = list(map(self._window, route)), self._price(route, ways)
        tried = self._tried_in_vain.get(train)
        if tried and tried[0] is ways and tried[1] == windows and price <= tried[2]:
            return False
        if (chosen := _cheapest(self._problem.trains[train].operations, ways, windows, price)) is None:
            self._tried_in_vain[train] = ways, windows, price
            return False
        steps: list[tuple[int, int]] = []
        for place in reversed(route):
            assert chosen is not None
            first, last, way = chosen.first, chosen.last, chosen.way
            if steps:
                first, last = max(first, steps[-1][1] - way.most), min(last, steps[-1][1] - way.least)
            steps.append((way.operation, int(min(max(self.times[place], first), last))))
            chosen = chosen.previous
        return self._take(train, steps[::-1])

    def _take(self, train: int, steps: list[tuple[int, int]]) -> bool:
        """Give a train these operations and times, unless they break a link within it."""
        route, alone = self.routes[train], Schedule(tuple(Start(time, train, op) for op, time in steps))
        if any(shortfall(alone, link) for link in self._own_links[train]):
            return False
        for place, (op, time) in zip(route, steps, strict=True):
            self.operations[place], self.times[place] = op, time
            self._chosen[place] = self._problem.trains[train].operations[op]
        self._keep_own_links(train)
        return True

    def _keep_own_links(self, train: int) -> None:
        for before, after, lag in self._own_lags.pop(train, ()):
            self._before[after].remove((before, lag))
            self._after[before].remove((after, lag))
        places = {self.operations[place]: place for place in self.routes.get(train, ())}
        for link in self._own_links[train]:
            for first, last in product(*(places.keys() & event.operations for event in (link.before, link.after))):
                self._require(places[first], places[last], link.lag)
                self._own_lags[train].append((places[first], places[last], link.lag))

    def _price(self, route: list[int], ways: Sequence[Sequence[Way]]) -> int:
        """Of the route as it is."""
        durations = [*(self.times[last] - self.times[first] for first, last in pairwise(route)), math.inf]
        return sum(
            way.price
            for place, lasts, options in zip(route, durations, ways, strict=True)
            for way in options
            if way.operation == self.operations[place] and way.least <= lasts <= way.most
        )

    def _window(self, place: int) -> tuple[float, float]:
        """Where the other trains leave room for a start."""
        times, trains, first, last = self.times, self._trains, self._first[place], self._last[place]
        for other, lag in self._before[place]:
            if times[other] + lag > first and trains[other] != trains[place]:
                first = times[other] + lag
        for other, lag in self._after[place]:
            if times[other] - lag < last and trains[other] != trains[place]:
                last = times[other] - lag
        return first, last

    def _can_replace(self, train: int, new: int, old: int) -> bool:
        uses, old_uses = (self._problem.trains[train].operations[op].uses for op in (new, old))
        no_more = len(uses) == len(old_uses) and all(map(_covers, old_uses, uses))
        return no_more and all((new in event) == (old in event) for event in self._events[train])

    def _require(self, before: int, after: int, lag: int) -> None:
        self._before[after].append((before, lag))
        self._after[before].append((after, lag))

    def _keep_queues(self) -> None:
        """Each use stays behind those ahead of it, but for those that two trains in between answer for."""
        queues: dict[str, list[_Queued]] = defaultdict(list)
        for place, train in enumerate(self._trains):
            for use in self._chosen[place].uses:
                own, kept = _Queued(train, use, place, place if use.momentary else self._next.get(place), set()), []
                for ahead in queues[use.resource]:
                    if ahead.train != train:
                        self._keep_behind(ahead, own)
                    if covered := _covers(use, ahead.use):
                        ahead.covered_by.add(train)
                    if not (covered and (ahead.train == train or len(ahead.covered_by) > 1)):
                        kept.append(ahead)
                queues[use.resource] = [*kept, own]

    def _keep_behind(self, ahead: _Queued, own: _Queued) -> None:
        if ahead.use.follows(own.use):
            self._require(ahead.entry, own.entry, ahead.use.headway)
            if ahead.exit is not None and own.exit is not None:
                self._require(ahead.exit, own.exit, ahead.use.headway)
        elif ahead.exit is not None:
            self._require(ahead.exit, own.entry, ahead.use.release)

    def _place(self, event: Event) -> int | None:
        """Also notes the event, so that no variant changes whether it happens."""
        self._events[event.train].add(event.operations)
        return next((self._places[key] for op in event.operations if (key := (event.train, op)) in self._places), None)

    def _keep(self, link: Link, or_broken: bool = False) -> None:
        before, after = self._place(link.before), self._place(link.after)
        if before is None or after is None:
            return
        if len(link.trains) == 1:  # `choose` would not see it
            self.hold(before)
            self.hold(after)
        elif self.times[before] + link.lag <= self.times[after]:
            self._require(before, after, link.lag)
        elif or_broken:
            self._require(after, before, 1 - link.lag)

    def _keep_links(self) -> None:
        problem = self._problem
        for link in problem.links:
            if len(link.trains) == 1:
                self._own_links[link.before.train].append(link)
            else:
                self._keep(link)
        for train in list(self._own_links):
            self._keep_own_links(train)
        for link in (link for choice in problem.choices for link in (choice.first, choice.second)):
            self._keep(link)
        for echo in problem.echoes:
            self._keep(Link(echo.before, echo.after, echo.lag))
            self._keep(Link(echo.after, echo.before, -echo.lag))

    def _keep_costs(self) -> None:
        for cost in (cost for level in self._problem.levels if not level.tie_break for cost in level.costs):
            if isinstance(cost, LinkCost):
                self._keep(cost.link, or_broken=True)
            elif isinstance(cost, TimeCost):
                places = [self._place(event) for event in (cost.event, cost.since) if event]
                last_free = cost.threshold - 1 if cost.step else cost.threshold
                for place in (place for place in places if place is not None):
                    if cost.early_slope or cost.since or (cost.slope and self.times[place] > last_free):
                        self.hold(place)
                    elif self.times[place] <= last_free:
                        self.narrow(place, 0, last_free)
                    elif cost.step:
                        self.narrow(place, cost.threshold, math.inf)


def _latest(operation: Operation) -> float:
    return math.inf if operation.latest is None else operation.latest


def _covers(use: Use, other: Use) -> bool:
    """Whether a train that keeps clear of the one would keep clear of the other in its place."""
    if use is other:
        return True
    same = (use.resource, use.direction, use.momentary) == (other.resource, other.direction, other.momentary)
    return same and use.release >= other.release and use.headway >= other.headway


def _cheapest(
    operations: Sequence[Operation], ways: Sequence[Sequence[Way]], windows: Sequence[tuple[float, float]], below: int
) -> _Label | None:
    """The last label of the cheapest choice of ways within the windows, if its price is `below` this."""
    labels: list[_Label] = []
    for step, ((opens, closes), options) in enumerate(zip(windows, ways, strict=True)):
        arriving: dict[int, list[_Arrival]] = defaultdict(list)
        for label in labels:
            price, first, last, (op, least, most, _), _ = label
            if first + least <= closes and last + most >= opens:
                for successor in operations[op].successors:
                    arriving[successor].append((price, first + least, last + most, label))
        labels, fronts = [], {}
        for way in options:
            if (op := way.operation) not in fronts:  # the ways of one operation differ only in what follows
                low, high = max(opens, operations[op].earliest), min(closes, _latest(operations[op]))
                fronts[op] = _undominated(arriving[op] if step else [(0, low, high, None)], low, high)
            for price, first, last, previous in fronts[op]:
                if price + way.price < below:
                    labels.append(_Label(price + way.price, first, last, way, previous))
        if not labels:
            return None
    return min(labels, key=lambda label: label.price)


def _undominated(arrivals: list[_Arrival], low: float, high: float) -> list[_Arrival]:
    """Those that are left within a window, the cheapest first."""
    within = [
        (price, first if first > low else low, last if last < high else high, label)
        for price, first, last, label in arrivals
        if first <= high and last >= low <= high
    ]
    if len(within) < 2:
        return within
    kept: list[_Arrival] = []
    for own in sorted(within, key=lambda own: (own[0], own[1], -own[2])):
        for _, first, last, _ in kept:
            if first <= own[1] and own[2] <= last:
                break
        else:
            kept.append(own)
    return kept
