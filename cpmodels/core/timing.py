"""Completes a schedule of which the routes and most times are known: the other times, and the order within seconds."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from cpmodels.core.problem import Event, Problem, Use
from cpmodels.core.schedule import Schedule, Start
from cpmodels.core.windows import Windows

_MOST_SETBACKS = 1000  # in choosing the orders that the known times leave open


class _Lag(NamedTuple):
    """Start number `after` is at least so many seconds after `before`, and if `ordered` is listed after it too."""

    before: int
    after: int
    seconds: int
    ordered: bool = True


class _SpannedUse(NamedTuple):
    train: int
    entry: int
    exit: int
    use: Use
    ends: bool  # an exit's use does not


def earliest_schedule(problem: Problem, routes: Mapping[int, Windows]) -> Schedule | None:
    """Each route gives its operations in order, with narrow windows. The answer still needs the checker."""
    return _Timing(problem, routes).schedule()


class _Timing:
    """A start's time is a pair of its second and its turn within that second."""

    def __init__(self, problem: Problem, routes: Mapping[int, Windows]) -> None:
        self._problem, self._routes = problem, routes
        self._steps = [(train, op) for train, route in routes.items() for op in route]
        self._numbers = {step: number for number, step in enumerate(self._steps)}
        self._windows = [window for route in routes.values() for window in route.values()]
        self._times = [(low, 0) for low, _ in self._windows]
        self._onward: dict[int, list[_Lag]] = defaultdict(list)
        self._trail: list[_Lag | tuple[int, tuple[int, int]]] = []

    def schedule(self) -> Schedule | None:
        if not all(map(self._keep, self._fixed_lags())):
            return None
        open_pairs = []
        for orders in self._pairs():
            if len(orders) > 1:
                open_pairs.append(orders)
            elif not orders or not all(map(self._keep, orders[0])):
                return None
        if not self._choose(open_pairs):
            return None
        timed = sorted(zip(self._times, self._steps, strict=True))
        return Schedule(tuple(Start(second, train, op) for (second, _), (train, op) in timed))

    def _fixed_lags(self) -> Iterator[_Lag]:
        for train, route in self._routes.items():
            for number, (op, _) in enumerate(pairwise(route), self._numbers[train, 0]):
                operation = self._problem.trains[train].operations[op]
                yield _Lag(number, number + 1, operation.min_duration)
                if operation.max_duration is not None:
                    yield _Lag(number + 1, number, -operation.max_duration, ordered=False)
        for link in self._problem.links:
            before, after = self._number(link.before), self._number(link.after)
            if before is not None and after is not None:
                yield _Lag(before, after, link.lag, ordered=False)

    def _number(self, event: Event) -> int | None:
        route = self._routes.get(event.train, {})
        return next((self._numbers[event.train, op] for op in event.operations if op in route), None)

    def _pairs(self) -> Iterator[list[list[_Lag]]]:
        """For each two uses that could meet, the orders that their windows allow, the likelier first."""
        queues: dict[str, list[_SpannedUse]] = defaultdict(list)
        for number, (train, op) in enumerate(self._steps):
            operation = self._problem.trains[train].operations[op]
            for use in operation.uses:
                lasts = bool(operation.successors) and not use.momentary
                queues[use.resource].append(_SpannedUse(train, number, number + lasts, use, lasts or use.momentary))
        windows = self._windows
        for queue in queues.values():
            queue.sort(key=lambda spanned: windows[spanned.entry])
            for position, first in enumerate(queue):
                until = windows[first.exit][1] + max(first.use.release, first.use.headway)
                for later in range(position + 1, len(queue)):
                    if windows[(second := queue[later]).entry][0] > until:
                        break
                    if second.train != first.train:
                        both = sorted((first, second), key=lambda own: sum(windows[own.entry] + windows[own.exit]))
                        orders = (_behind(one, other) for one, other in (both, both[::-1]) if one.ends)
                        yield [lags for lags in orders if all(map(self._is_possible, lags))]

    def _is_possible(self, lag: _Lag) -> bool:
        return self._times[lag.before][0] + lag.seconds <= self._windows[lag.after][1]

    def _choose(self, pairs: list[list[list[_Lag]]]) -> bool:
        chosen: list[tuple[int, int]] = []  # each pair's order, and the trail's length before it
        order, setbacks = 0, 0
        while len(chosen) < len(pairs):
            chosen.append((order, len(self._trail)))
            if all(map(self._keep, pairs[len(chosen) - 1][order])):
                order = 0
                continue
            while chosen and chosen[-1][0]:
                chosen.pop()
            if not chosen or (setbacks := setbacks + 1) > _MOST_SETBACKS + len(pairs):
                return False
            self._undo(chosen.pop()[1])
            order = 1
        return True

    def _undo(self, length: int) -> None:
        while len(self._trail) > length:
            if isinstance(change := self._trail.pop(), _Lag):
                self._onward[change.before].pop()
            else:
                self._times[change[0]] = change[1]

    def _keep(self, new: _Lag) -> bool:
        """Add a lag, and put off what it requires. False if that passes a window, or goes round in a circle."""
        self._onward[new.before].append(new)
        self._trail.append(new)
        pending, times = deque([new]), self._times
        while pending:
            before, after, seconds, ordered = pending.popleft()
            second, turn = times[before]
            due = second + seconds, turn + 1 if ordered and not seconds else 0
            if due > times[after]:
                # A lag that is not ordered passes no turn on, so only a later second closes a circle.
                circle = after == new.before and (new.ordered or due[0] > times[after][0])
                if circle or due[0] > self._windows[after][1]:
                    return False
                self._trail.append((after, times[after]))
                times[after] = due
                pending += self._onward[after]
        return True


def _behind(first: _SpannedUse, second: _SpannedUse) -> list[_Lag]:
    if first.use.follows(second.use):
        return [_Lag(first.entry, second.entry, first.use.headway), _Lag(first.exit, second.exit, first.use.headway)]
    return [_Lag(first.exit, second.entry, first.use.release)]
