"""The Lagrangian relaxation of timetabling: a bound on the profit, and the prices of track."""

import math
import time
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cpmodels.lagrangian.network import Network
from cpmodels.lagrangian.parameters import LAGRANGIAN
from cpmodels.lagrangian.subgradient import Subgradient
from cpmodels.lowering.lowered import Lowered
from cpmodels.results.allocation import Price

_QUARTER_HOUR = 900


class Suggestion(NamedTuple):
    """When a train would leave at these prices, and what it would earn after paying them."""

    train: str
    departure: int
    priced_profit: float


class Relaxation(Subgradient):
    def __init__(self, lowered: Lowered, *, grid: int | None = None, spacing: int | None = None) -> None:
        self._trips, self._scale = [train.trip for train in lowered.trains.values()], lowered.scale
        self._ceiling = sum((trip.profit_curve.peak for trip in self._trips if trip.profit_curve), Fraction())
        peaks = {n: float(trip.profit_curve.peak) for n, trip in enumerate(self._trips) if trip.profit_curve}
        super().__init__(Network(lowered), peaks, lowered.situation.railway.period, grid, spacing)

    @property
    def bound(self) -> float:
        """No timetable earns more."""
        noise = 1e-9 * (float(self._ceiling) + self.least_loss)
        loss = Fraction(max(0, math.ceil((self.least_loss - noise) * self._scale)), self._scale)
        return math.ceil((self._ceiling - loss) * 1000) / 1000

    def step(self, seconds: float, best_profit: float | None) -> None:
        """Improve the prices for about this long. A known profit sets the length of the steps."""
        deadline = time.monotonic() + seconds
        while not self.converged:
            if best_profit is not None and self.bound <= best_profit + 1e-3:
                self.converged = True
                break
            known = math.inf if best_profit is None else float(self._ceiling) - best_profit
            gap = min(known - self.least_loss, LAGRANGIAN.widest_gap * max(float(self._ceiling), self._typical))
            self.improve(gap)
            if time.monotonic() >= deadline:
                break

    def suggestions(self) -> list[Suggestion]:
        """The requests that earn something at the best prices, and those that must run. The best come first."""
        found = [
            Suggestion(self._trips[number].name, departure, self._stakes[number] - cost)
            for number, departure, cost in self._paths
            if number in self._stakes
        ]
        return sorted(found, key=lambda suggestion: -suggestion.priced_profit)

    def prices(self) -> list[Price]:
        """By place and quarter-hour; in a cyclic timetable, those of the first period."""
        totals: dict[tuple[str, int], float] = defaultdict(float)
        quarters = self._instants // _QUARTER_HOUR
        for place, row in zip(self._network.places, self._best, strict=True):
            sums = np.bincount(quarters, row)
            for quarter in np.flatnonzero(sums > 1e-9):
                totals[place, int(quarter) * _QUARTER_HOUR] += float(sums[quarter])
        return [Price(place, start, start + _QUARTER_HOUR, price) for (place, start), price in sorted(totals.items())]
