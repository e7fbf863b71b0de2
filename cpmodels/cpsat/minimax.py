"""The least value of a largest-cost level, approached from below.

Under a low cap all windows are narrow, so the model is small and soon refuted. And the least largest cost of any few
trains bounds that of all: the most congested group usually gives the whole bound.
"""

from collections import deque
from collections.abc import Callable, Collection
from functools import cached_property, partial
from typing import NamedTuple

from cpmodels.cpsat.driver import Driver, Outcome
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.parameters import PROOF
from cpmodels.cpsat.scope import ProblemIndex, Reference, Scope


class Known(NamedTuple):
    """The best schedule, what some trains pay in it on this level, and the most they may on the earlier ones."""

    reference: Reference
    share: Callable[[Collection[int]], int]
    earlier_caps: Callable[[Collection[int]], list[int]]


class Minimax:
    def __init__(self, index: ProblemIndex, driver: Driver, level: int) -> None:
        self._index, self._driver, self._incumbent, self._level = index, driver, driver.incumbent, level
        self._tried: set[frozenset[int]] = set()
        self.waiting: deque[Callable[[], object]] = deque()
        """The groups that are still to be solved. Any thread may take one."""

    def solve(self, trains: Collection[int], known: Known, seconds: float) -> Outcome:
        """A schedule of these trains alone that beats their share, and a bound for the whole problem."""
        if len(trains) > 3 * PROOF.minimax_group // 2:
            parts = [part for part in self._parts if part not in self._tried and not part.isdisjoint(trains)]
            self._tried.update(parts)
            parts.sort(key=lambda part: sum(known.share([train]) for train in part), reverse=True)
            self.waiting.extend(partial(self._climb, part, known, seconds) for part in parts)
            while self.waiting and not self._incumbent.finished:
                self.step()
        return self._climb(trains, known, max(seconds, self._incumbent.remaining / 2))  # a second try starts afresh

    def step(self) -> None:
        try:
            work = self.waiting.popleft()
        except IndexError:
            return
        work()

    @cached_property
    def _parts(self) -> list[frozenset[int]]:
        """Overlapping groups of trains that can first be halfway at about the same time."""
        windows = {train: list(self._index.windows(train).values()) for train in range(len(self._index.problem.trains))}
        trains = sorted(filter(windows.get, windows), key=lambda train: windows[train][len(windows[train]) // 2][0])
        size = PROOF.minimax_group
        return [frozenset(trains[first : first + size]) for first in range(0, len(trains) - size // 2, size // 2)]

    def _climb(self, trains: Collection[int], known: Known, seconds: float) -> Outcome:
        incumbent, level, share = self._incumbent, self._level, known.share(trains)
        until, step = incumbent.elapsed + seconds, 0
        while (bound := incumbent.bounds[level]) < share:
            caps = [*known.earlier_caps(trains), min(share - 1, bound + step)]
            if incumbent.finished:
                return Outcome(bound=bound)
            model = Model(self._index, Scope(self._index.windows_within(trains, caps), reference=known.reference))
            for number, cap in enumerate(caps):
                model.require(model.level(number) <= cap)
            model.conflicts.separate_all(PROOF.minimax_pairs)
            outcome = self._driver.minimise(model, model.level(level), until - incumbent.elapsed, bound, bisect=True)
            incumbent.raise_bound(level, caps[-1] + 1 if outcome.infeasible else min(caps[-1], outcome.bound))
            if not outcome.infeasible:
                return outcome
            step = max(1, 2 * step, (share - bound) // 4)
        return Outcome(bound=share, complete=True, infeasible=True)
