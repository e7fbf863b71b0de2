"""Runs trains as a signaller would with no look-ahead: each moves as soon as the way is free.

A move that turns out to trap other trains is taken back, and made to wait for them. So this finds a plain,
deadlock-free schedule or gives up. It knows nothing of costs, and its answer still needs the checker.
"""

import heapq
import math
import time
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import dropwhile
from typing import NamedTuple

from cpmodels.core.problem import Event, Link, Operation, Problem, Use
from cpmodels.core.schedule import Schedule, Start
from cpmodels.core.windows import horizon, own_windows, tighten

_SETBACKS, _SETBACKS_PER_TRAIN = 50, 200  # before it gives up
_STEPS_UNTIMED = 1000  # between two looks at the clock
_LEAPFROGS = 3  # Coming later for the same train so often shows that each is waiting for the other.


class _SimulatedLink(NamedTuple):
    """An operation may start `lag` after another train has started one of `event`'s operations, or a later one."""

    event: Event
    lag: int
    learnt: bool = False  # from a deadlock, and so open to revision


class _RouteUse(NamedTuple):
    train: int
    step: int  # along the train's route
    use: Use


class _Bound(NamedTuple):
    time: float
    blamed: int | None = None  # the train that sets it
    step: int = 0  # and the move of that train which took the resource


def simulate(
    problem: Problem, orders: Iterable[Link] = (), seconds: float = math.inf, most_undone: float = math.inf
) -> Schedule | None:
    """First come, first served, but for the problem's links and `orders`; None past either limit."""
    return _Simulation(problem, orders).run(time.monotonic() + seconds, most_undone)


class _Simulation:
    def __init__(self, problem: Problem, orders: Iterable[Link]) -> None:
        self._trains, end = problem.trains, horizon(problem)
        self._windows = [own_windows(train, end) for train in problem.trains]
        self._own_windows = list(self._windows)
        self._log: list[Start] = []
        self._routes: list[list[tuple[int, int, int]]] = [[] for _ in problem.trains]  # operation, time, place in log
        self._queues: dict[str, list[_RouteUse]] = defaultdict(list)
        self._links: dict[tuple[int, int], list[_SimulatedLink]] = defaultdict(list)
        for link in (*problem.links, *orders):
            if link.lag >= 0 and link.before.operations and link.before.train != link.after.train:
                for op in link.after.operations:
                    self._links[link.after.train, op].append(_SimulatedLink(link.before, link.lag))
        self._agenda: list[tuple[float, int, int]] = []
        self._blocked: dict[int, list[_Bound]] = {}
        self._waiting_for: dict[int | None, list[int]] = defaultdict(list)
        self._overstays = Counter[tuple[int, _Bound]]()
        self._undone = 0
        self._rewind(0)

    def run(self, deadline: float, most_undone: float) -> Schedule | None:
        setbacks_left = _SETBACKS + _SETBACKS_PER_TRAIN * len(self._trains)
        steps = 0
        while self._agenda:
            steps += 1
            if not steps % _STEPS_UNTIMED and time.monotonic() > deadline:
                return None
            if not self._advance():
                setbacks_left -= 1
                if not self._agenda or setbacks_left < 0 or self._undone > most_undone:
                    return None
        return None if self._blocked else Schedule(tuple(self._log))

    def _operation(self, train: int, op: int) -> Operation:
        return self._trains[train].operations[op]

    def _options(self, train: int) -> list[int]:
        route = self._routes[train]
        onward = self._operation(train, route[-1][0]).successors if route else (0,)
        return [op for op in onward if op in self._windows[train]]

    def _call_at(self, due: int, train: int) -> None:
        """Among trains that can move at the same time, the one that has been ready for longest goes first."""
        route = self._routes[train]
        ready = route[-1][1] + self._operation(train, route[-1][0]).min_duration if route else 0
        ready = max(ready, min((self._windows[train][op][0] for op in self._options(train)), default=0))
        heapq.heappush(self._agenda, (due, ready, train))

    def _advance(self) -> bool:
        """Look at the next train on the agenda. False after a setback."""
        due, _, train = heapq.heappop(self._agenda)
        route, clock = self._routes[train], self._log[-1].time if self._log else 0
        bounds = self._bounds(train, clock)
        possible = [op for op, bound in bounds.items() if bound.time <= self._windows[train][op][1]]
        if not possible:
            if all(bound.time < math.inf for bound in bounds.values()):
                return self._hold_back([(train, bound) for bound in self._bounds(train, 0).values()])
            return self._block(train, [bound for bound in bounds.values() if bound.time == math.inf])
        if (start := int(min(bounds[op].time for op in possible))) > due:
            self._call_at(start, train)
            return True
        first = [op for op in possible if bounds[op].time == start]
        op = first[0] if len(first) == 1 else min(first, key=lambda op: self._held_up(train, op, start))
        longest = self._operation(train, route[-1][0]).max_duration if route else None
        if longest is not None and start > route[-1][1] + longest:
            return self._end_leapfrog(train, bounds[op]) and self._avoid_overstay(train, start - longest)
        self._move(train, op, start)
        return True

    def _held_up(self, train: int, op: int, start: int) -> int:
        """How long the train would at least be held up in this operation, behind a slower one."""
        operation, seconds = self._operation(train, op), 0
        for use in operation.uses:
            if (queue := self._queues[use.resource]) and (leader := queue[-1]).use.follows(use):
                ahead, entered, _ = self._routes[leader.train][leader.step]
                free = entered + self._operation(leader.train, ahead).min_duration + leader.use.headway
                seconds = max(seconds, free - start - operation.min_duration)
        return seconds

    def _exit_bound(self, train: int, clock: int) -> _Bound:
        """When the train can end its current operation."""
        route = self._routes[train]
        if not route:
            return _Bound(clock)
        current = self._operation(train, route[-1][0])
        bound = _Bound(max(clock, route[-1][1] + current.min_duration))
        for use in current.uses:
            if use.direction is not None:
                from_own = dropwhile(lambda taken: taken.train != train, reversed(self._queues[use.resource]))
                leader = next((taken for taken in from_own if taken.train != train), None)
                if leader and leader.use.follows(use):
                    free = self._leaves(leader) + leader.use.headway
                    bound = _Bound(free, leader.train, leader.step) if free > bound.time else bound
        return bound

    def _bounds(self, train: int, clock: int) -> dict[int, _Bound]:
        """When the train can start each operation that may come next."""
        ready = self._exit_bound(train, clock)
        return {op: self._entry_bound(train, op, ready) for op in self._options(train)}

    def _entry_bound(self, train: int, op: int, bound: _Bound) -> _Bound:
        if self._windows[train][op][0] > bound.time:
            bound = _Bound(self._windows[train][op][0])
        for use in self._operation(train, op).uses:
            for taken in reversed(self._queues[use.resource]):
                if taken.train == train:
                    continue
                follows, left = taken.use.follows(use), self._leaves(taken)
                entered = self._routes[taken.train][taken.step][1]
                free = entered + taken.use.headway if follows else left + taken.use.release
                if free > bound.time:
                    bound = _Bound(free, taken.train, taken.step)
                if follows or use.direction is None or left + use.headway <= bound.time:
                    break  # those before it bind no more than it does
        for event, lag, learnt in self._links.get((train, op), ()):
            other = self._routes[event.train]
            step = bisect_left(other, (min(event.operations),))
            free = other[step][1] if step < len(other) else math.inf
            if step < len(other) and other[step][0] in event.operations:
                free += lag
            if free > bound.time:
                bound = _Bound(free, event.train, len(other) - 1 if learnt else -1)
        return bound

    def _leaves(self, taken: _RouteUse) -> float:
        route, step = self._routes[taken.train], taken.step + (not taken.use.momentary)
        return route[step][1] if step < len(route) else math.inf

    def _move(self, train: int, op: int, start: int) -> None:
        route = self._routes[train]
        for use in self._operation(train, op).uses:
            self._queues[use.resource].append(_RouteUse(train, len(route), use))
        route.append((op, start, len(self._log)))
        self._log.append(Start(start, train, op))
        if self._operation(train, op).successors:
            self._call_at(start, train)
        for other in self._waiting_for.pop(train, ()):
            if any(bound.blamed == train for bound in self._blocked.get(other, ())):
                del self._blocked[other]
                self._call_at(start, other)

    def _rewind(self, length: int) -> None:
        self._undone += len(self._log) - length
        while len(self._log) > length:
            _, train, op = self._log.pop()
            self._routes[train].pop()
            for use in self._operation(train, op).uses:
                self._queues[use.resource].pop()
        self._blocked.clear()
        self._waiting_for.clear()
        self._agenda.clear()
        for train, route in enumerate(self._routes):
            if not route or self._operation(train, route[-1][0]).successors:
                self._call_at(0, train)

    def _end_leapfrog(self, train: int, bound: _Bound) -> bool:
        """Two trains that cannot wait for each other where they meet would come later in turn for ever. False if so.

        That is a deadlock, and one of them is held back before its move into the other's way.
        """
        if bound.blamed is None or bound.step < 0:
            return True
        key, other = (train, bound._replace(time=0)), bound.blamed
        self._overstays[key] += 1
        fixed = len(set(self._own_windows[other][self._routes[other][bound.step][0]])) == 1
        if fixed or self._overstays[key] < _LEAPFROGS * (1 if self._rank(train) < self._rank(other) else 2):
            return True
        self._overstays = Counter({k: n for k, n in self._overstays.items() if {k[0], k[1].blamed} != {train, other}})
        return self._hold_back([(train, bound)])

    def _avoid_overstay(self, train: int, earliest: int) -> bool:
        """A train stays too long in its operation: take another instead, such as a stop, or else come later."""
        (op, _, _), windows = self._routes[train][-1], self._windows[train]
        narrowed = tighten(self._trains[train], {other: window for other, window in windows.items() if other != op})
        if not narrowed or self._operation(train, op).max_duration:
            narrowed = tighten(self._trains[train], windows | {op: (earliest, windows[op][1])})
        self._windows[train] = narrowed
        self._rewind(next((place for done, _, place in self._routes[train] if done not in narrowed or done == op)))
        if not narrowed:
            self._agenda.clear()
        return False

    def _block(self, train: int, bounds: list[_Bound]) -> bool:
        """Note that a train waits for others to move. False if none of them ever can."""
        self._blocked[train] = bounds
        for bound in bounds:
            self._waiting_for[bound.blamed].append(train)
        trapped, seen = [train], {train}
        for member in trapped:
            if member not in self._blocked:
                return True
            for _, blamed, _ in self._blocked[member]:
                if blamed is not None and blamed not in seen:
                    seen.add(blamed)
                    trapped.append(blamed)
        return self._hold_back([(member, bound) for member in trapped for bound in self._blocked[member]])

    def _rank(self, train: int) -> tuple[float, int]:
        """Trains that cannot wait come first, and then those that set out earlier."""
        low, high = self._windows[train][0]
        return -1 if low == high else min((w[0] for op, w in self._windows[train].items() if op), default=low), train

    def _hold_back(self, victims: list[tuple[int, _Bound]]) -> bool:
        """Take back the latest move that stands in a victim's way, and let the victim go first.

        Where possible the victim is the one that set out earlier, so that the waits cannot go round in a circle.
        """
        moves = []
        for victim, (_, blamed, step) in victims:
            if blamed is not None and step >= 0:
                op, _, place = self._routes[blamed][step]
                if self._windows[blamed][op][1] > self._windows[blamed][op][0]:
                    moves.append((self._rank(victim) < self._rank(blamed), place, blamed, step, victim))
        if not moves:
            self._agenda.clear()
            return False
        _, place, blamed, step, victim = max(moves)
        link, route = _SimulatedLink(Event(victim, tuple(self._options(victim))), 0, True), self._routes[blamed]
        for op in link.event.operations:
            self._links[victim, op] = [w for w in self._links[victim, op] if not (w.learnt and w.event.train == blamed)]
        for op in self._operation(blamed, route[step - 1][0]).successors if step else (0,):
            self._links[blamed, op].append(link)
        for train in (victim, blamed):  # what they have learnt from overstays was for the other order
            self._windows[train] = self._own_windows[train]
        self._rewind(place)
        return False
