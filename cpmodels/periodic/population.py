"""The timetables that the search breeds from, which all workers share."""

import math
import threading

import numpy as np
from numpy.typing import NDArray

from cpmodels.core.clock import Clock
from cpmodels.periodic.annealer import Individual
from cpmodels.periodic.arrays import Arrays
from cpmodels.periodic.parameters import SearchParameters

_SAMPLE = 256  # Two timetables are compared by so many variables.
_SAME = 1e-5


class Population:
    """Its members keep a distance from each other, which falls to nothing over an epoch. Then it begins anew."""

    def __init__(self, arrays: Arrays, clock: Clock, tuning: SearchParameters) -> None:
        self._clock, self._tuning, self._lock = clock, tuning, threading.Lock()
        self._sample = np.unique(np.linspace(0, arrays.count - 1, _SAMPLE).astype(int))
        self._period, self._may_rotate = arrays.graph.period, not (arrays.problem.targets or arrays.problem.mirrors)
        self.best: Individual | None = None
        self._begin_epoch()

    def _begin_epoch(self) -> None:
        self._members: list[Individual] = []
        self._hands = np.zeros((self._tuning.largest_population, len(self._sample)), np.complex64)
        self._began, self._seconds, self._tries = self._clock.elapsed, self._clock.remaining, 0
        self._founding, self._spread = True, 0.0

    def _progress(self) -> float:
        return max((self._clock.elapsed - self._began) / (self._seconds + 1e-9), self._tries / self._tuning.epoch)

    def _wanted(self) -> float:
        """The number of members, which goes by how many tries the epoch has time for."""
        tuning = self._tuning
        return min(tuning.largest_population, tuning.population_factor * math.sqrt(self._tries / self._progress()))

    def parents(self, random: np.random.Generator) -> tuple[Individual, Individual] | None:
        """None while it needs more founders. Where most founders fail, children fill the places."""
        with self._lock:
            if self._tries >= self._tuning.epoch:
                self._begin_epoch()
            members, tuning = self._members, self._tuning
            if self._founding:
                if not members or self._tries < 2 or self._tries < self._wanted():
                    return None
                distances = [self._distances(own) for own in self._hands[: len(members)]]
                self._founding, self._spread = False, float(np.median(distances))
            first, second, rival = (members[number] for number in random.integers(len(members), size=3))
            return rival if rival.cost < first.cost and random.random() < tuning.selection else first, second

    def _distances(self, hands: NDArray[np.complex64]) -> NDArray[np.float32]:
        """From each member. Times are the hands of clocks, and it is 0 if they all point the same way."""
        agreement = (self._hands[: len(self._members)] * hands.conj()).mean(axis=1)
        distances: NDArray[np.float32] = 1 - (abs(agreement) if self._may_rotate else agreement.real)
        return distances

    def add(self, found: Individual | None) -> None:
        """It takes the place of a worse member that is near it. If none is near, it takes a free one or the worst's."""
        with self._lock:
            self._tries += 1
            if found is None:
                return
            if self.best is None or found.cost < self.best.cost:
                self.best = found
            members, hands = self._members, np.exp(2j * np.pi / self._period * found.times[self._sample])
            left = max(0.0, 1 - self._progress() / self._tuning.converged)
            apart = _SAME + self._tuning.apart * self._spread * left**2
            near = np.flatnonzero(self._distances(hands.astype(np.complex64)) < apart).tolist()
            if not members or (len(members) + 1 <= self._wanted() and not near):
                self._hands[len(members)] = hands
                return members.append(found)
            worst = max(near or range(len(members)), key=lambda number: members[number].cost)
            if all(found.cost < members[number].cost for number in near or [worst]):
                members[worst], self._hands[worst] = found, hands
