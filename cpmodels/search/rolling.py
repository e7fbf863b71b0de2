"""A rolling horizon, for long runs in dense traffic: there a move of a whole train would retime the rest of the day."""

import math
import threading
from typing import NamedTuple

import numpy as np

from cpmodels.core.incumbent import Incumbent
from cpmodels.core.problem import Problem
from cpmodels.search.beam import Beam, Horizon
from cpmodels.search.excerpt import Day
from cpmodels.search.kernels.memory import SECOND_BITS
from cpmodels.search.parameters import ROLLING
from cpmodels.search.searcher import Searcher, Ticks


class Traffic(NamedTuple):
    """What a schedule shows of a day."""

    run_s: float  # from a typical train's first use of a resource to its last
    waits: float  # how often it is held up on the way
    moments: list[int]  # of all such waits, in order
    lost_share: float  # of the time on the way, which such waits take
    paid_share: float  # of those waits, which is paid for


def can_roll(problem: Problem) -> bool:
    simple = not problem.levels[0].largest and not any(train.optional for train in problem.trains)
    return simple and all(link.lag >= 0 for link in problem.links)


def traffic(searcher: Searcher) -> Traffic:
    memory = searcher.memory
    start, previous = memory.start[:-1], memory.previous_op
    ops = np.flatnonzero((start >= 0) & (previous >= 0) & (np.diff(memory.use_first) > 0))
    free = np.maximum(memory.earliest[ops], start[previous[ops]] + memory.duration[previous[ops]])
    lost = (start[ops] - free) >> SECOND_BITS
    held = ops[lost >= ROLLING.least_wait_s]
    runs = np.split(start[ops] >> SECOND_BITS, np.flatnonzero(np.diff(memory.op_train[ops])) + 1)
    run_s = float(np.median([np.ptp(own) for own in runs])) if len(ops) else 0
    waited = max(1, int(lost[lost >= ROLLING.least_wait_s].sum()))
    shares = waited / max(1, run_s * len(runs)), float(searcher.excess().sum() / memory.unit[0] / waited)
    return Traffic(run_s, len(held) / len(runs), np.sort(start[held] >> SECOND_BITS).tolist(), *shares)


class Passes:
    """When the threads roll the horizon through the day. Each pass is longer than the last, and episodes follow it."""

    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent, self._lock = incumbent, threading.Lock()
        self._beam: Beam | None = None
        self._horizon: Horizon | None = None
        self._next_at = 0.0 if can_roll(incumbent.problem) else math.inf
        self._seconds, self._to_come = 0.0, 0

    @property
    def has_begun(self) -> bool:
        return self._beam is not None

    @property
    def under_way(self) -> Beam | None:
        beam = self._beam
        return beam if beam and not beam.is_over else None

    def suit(self, searcher: Searcher) -> bool:
        """Whether there are likely to be any, by its schedule."""
        return self._next_at < math.inf and traffic(searcher).waits >= ROLLING.fewest_waits

    def begin_if_due(self, searcher: Searcher, best: Ticks, seconds_left: float, threads: int) -> None:
        """The first pass begins only if the trains' runs call for it."""
        with self._lock:
            if self.under_way or self._incumbent.elapsed < self._next_at or not searcher.adopt(best):
                return
            seen, self._next_at = traffic(searcher), math.inf
            if not seen.moments or not (self._horizon or seen.waits >= ROLLING.fewest_waits):
                return
            least, most = (share * seconds_left for share in ROLLING.time_share)
            self._seconds = min(most, max(least, ROLLING.most_s_per_wait * len(seen.moments)))
            if self._horizon is None:
                shortest = ROLLING.least_s_per_wait * len(seen.moments)
                self._horizon, self._to_come = (
                    self._cut(seen),
                    int(math.log(max(1, self._seconds / shortest), ROLLING.growth)),
                )
            self._seconds /= ROLLING.growth**self._to_come
            self._beam = Beam(self._horizon, seen.moments, self._incumbent, self._seconds, threads)

    def end(self, gained: bool) -> None:
        """None follows a pass that did not gain."""
        if gained and self._to_come:
            self._to_come -= 1
            self._next_at = self._incumbent.elapsed + ROLLING.pause * self._seconds

    def _cut(self, seen: Traffic) -> Horizon:
        """Where a wait costs nothing at first, its harm shows later."""
        waits = np.interp(seen.paid_share, ROLLING.paid_shares, ROLLING.waits_ahead)
        step_s = max(1, round(seen.run_s / seen.waits * waits / ROLLING.steps))
        return Horizon(
            Day(self._incumbent.problem, ROLLING.hindrance * seen.lost_share), step_s, step_s * ROLLING.steps
        )
