"""Links with a price. The compiled moves know hard links only, so each episode takes these as kept or as dropped."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpmodels.core.problem import LinkCost, Problem
from cpmodels.search.arrays import Arrays
from cpmodels.search.kernels.memory import NEVER, SECOND, SECOND_BITS
from cpmodels.search.searcher import Searcher, Ticks

_DROPPED = -NEVER // 4


class PricedLinks:
    """Those of the levels that are sums. The search's arrays must be made from a problem `with_links`.

    Tie-breaks price every planned order. To hold those would only keep the search from the levels that count.
    """

    def __init__(self, problem: Problem) -> None:
        sums = (
            (number, level) for number, level in enumerate(problem.levels) if not (level.largest or level.tie_break)
        )
        priced = [(number, cost) for number, level in sums for cost in level.costs if isinstance(cost, LinkCost)]
        self.links, self._hard = tuple(cost.link for _, cost in priced), len(problem.links)
        rows = [(number, cost.price, cost.link.lag) for number, cost in priced]
        self._level, self._price, self._lag = np.array(rows, np.int64).reshape(-1, 3).T
        first = np.cumsum([0, *(len(train.operations) for train in problem.trains)])
        events = [event for link in self.links for event in (link.before, link.after)]
        ends = [(number, first[event.train] + op) for number, event in enumerate(events) for op in event.operations]
        self._event, self._op = np.array(ends, np.int64).reshape(-1, 2).T

    def with_links(self, problem: Problem) -> Problem:
        return replace(problem, links=problem.links + self.links)

    def slack(self, ticks: Ticks) -> NDArray[Any]:
        """The seconds that each link has to spare. It is negative if the link is broken."""
        times = np.full(2 * len(self.links), -1)
        np.maximum.at(times, self._event, ticks[self._op] >> SECOND_BITS)
        before, after = times[::2], times[1::2]
        return np.where((before < 0) | (after < 0), NEVER, after - before - self._lag)

    def added_to(self, values: tuple[int, ...], ticks: Ticks) -> tuple[int, ...]:
        """The levels' values with the prices of the links that these times break."""
        if not self.links:
            return values
        paid = self._price * (self.slack(ticks) < 0)
        return tuple(value + int(paid[self._level == level].sum()) for level, value in enumerate(values))

    def keep(self, searcher: Searcher, arrays: Arrays, kept: NDArray[Any]) -> None:
        """Make these links hard for the searcher from its next `adopt` on, and the others void."""
        rows = np.flatnonzero(arrays["link_number"] >= self._hard)
        searcher.memory.link_lag[rows] = np.where(kept, self._lag * SECOND, _DROPPED)[
            arrays["link_number"][rows] - self._hard
        ]
