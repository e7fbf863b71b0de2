"""The search engine: episodes of annealing that start from, and report to, a schedule that all threads share."""

import math
import threading
import time

import numpy as np

from cpmodels.core.incumbent import Incumbent
from cpmodels.core.schedule import Schedule
from cpmodels.search.flatten import flatten
from cpmodels.search.memory import SECOND_BITS
from cpmodels.search.searcher import Searcher, Ticks

_FIRST_MOVES_PER_TRAIN = 20
_GROWTH = 5
_IDLE_S = 0.05
_COLD = 0.02  # an episode ends at this share of its first temperature
_LOCAL_FROM = 60  # trains
_CHECKING_SHARE = 0.04  # of the time may go to checking schedules for the incumbent


class Board:
    """The best schedule of all searchers. The incumbent gets it at intervals, for checking takes time."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        self.arrays, self.pricing = flatten(incumbent.problem)
        self.ticks: Ticks | None = None
        self.values: tuple[int, ...] = ()
        self.gained_at = 0.0
        self._published: Ticks | None = None
        self._next_publication = 0.0
        self._seen: Schedule | None = None
        self._lock = threading.Lock()

    def offer(self, ticks: Ticks) -> None:
        values = self.pricing.values(ticks)
        with self._lock:
            if self.ticks is None or values < self.values:
                self.ticks, self.values = ticks.copy(), values

    def publish(self, searcher: Searcher, now: bool = False) -> None:
        incumbent, began = self.incumbent, self.incumbent.elapsed
        with self._lock:
            ticks = self.ticks
            if ticks is None or ticks is self._published or (began < self._next_publication and not now):
                return
            self._published, self._next_publication = ticks, float("inf")
        schedule = searcher.to_schedule(ticks)
        incumbent.offer(schedule)
        if incumbent.best and incumbent.best.schedule is schedule:
            self._seen, self.gained_at = schedule, incumbent.elapsed
        self._next_publication = began + (incumbent.elapsed - began) / _CHECKING_SHARE

    def fetch(self, searcher: Searcher) -> None:
        """Take over what another engine, or the user, has found."""
        best = self.incumbent.best
        if best and best.schedule is not self._seen:
            self._seen = best.schedule
            if searcher.adopt(searcher.to_ticks(best.schedule)):
                self.offer(searcher.ticks)


class Annealer:
    """One thread's share of the search."""

    def __init__(self, board: Board, seed: int) -> None:
        self._board, self._incumbent = board, board.incumbent
        self._searcher = Searcher(board.arrays, seed)
        self._whole_moves = _FIRST_MOVES_PER_TRAIN * max(10, len(self._searcher.movable))
        self._episodes = 0

    def step(self, seconds: float) -> None:
        """Find a first schedule, or run episodes for about this long. One over the whole problem may take longer."""
        board, searcher, incumbent = self._board, self._searcher, self._incumbent
        until = incumbent.elapsed + seconds
        while not incumbent.finished and incumbent.elapsed < until:
            board.fetch(searcher)
            if board.ticks is not None and self._start_from(board.ticks):
                self._episode()
                if searcher.memory.best_total[0] <= searcher.floor or not searcher.movable:
                    time.sleep(_IDLE_S)  # nothing is left to gain, and CP-SAT's thread needs the interpreter
            elif searcher.construct():
                board.offer(searcher.ticks)
                board.publish(searcher, now=True)
                return
            if self._episodes == 1:
                break
        board.publish(searcher, now=incumbent.finished or self._episodes == 1)

    def flush(self) -> None:
        self._board.publish(self._searcher, now=True)

    def _start_from(self, ticks: Ticks) -> bool:
        pricing, memory = self._board.pricing, self._searcher.memory
        if pricing.capped:
            cap = max(self._incumbent.bounds[0], int(self._board.values[0] * self._searcher.random.uniform(0.8, 1)))
            memory.term_threshold[:] = pricing.thresholds(cap)
        self._base = ticks
        return self._searcher.adopt(ticks)

    def _episode(self) -> None:
        searcher = self._searcher
        self._episodes += 1
        excess = searcher.excess()
        if self._episodes == 1 or len(searcher.movable) < _LOCAL_FROM:
            focus, moves = searcher.movable, self._whole_moves
            affordable = self._incumbent.remaining * searcher.moves_per_second
            self._whole_moves = min(self._whole_moves * _GROWTH, 1 << 40)
            hot = excess.mean() * (0.3 if self._episodes == 1 else 2.0)
            if moves * _GROWTH > affordable and self._episodes > 1:
                moves = 1 << 40
        else:
            focus = searcher.group(round(self._between(3, 30)))
            moves = round(self._between(20, 150) * len(focus))
            hot = excess[focus].mean() * self._between(0.7, 10)
        hot = max(hot, searcher.memory.unit[0])
        searcher.anneal(focus, moves, self._incumbent.remaining * 0.98, hot, hot * _COLD, self._go_on)
        self._report()

    def _between(self, low: float, high: float) -> float:
        """A random value, evenly spread on a logarithmic scale."""
        return math.exp(self._searcher.random.uniform(math.log(low), math.log(high)))

    def _go_on(self) -> bool:
        if len(self._searcher.movable) < _LOCAL_FROM or self._episodes == 1:
            self._board.offer(self._searcher.memory.best_start)
            self._board.publish(self._searcher)
        return not self._incumbent.finished

    def _report(self) -> None:
        """Offer the episode's best, and also its changes grafted onto whatever another thread found meanwhile."""
        board, searcher = self._board, self._searcher
        found, latest = searcher.memory.best_start.copy(), board.ticks
        board.offer(found)
        if (
            latest is not None
            and latest is not self._base
            and board.pricing.values(found) < board.pricing.values(self._base)
        ):
            train_of = searcher.memory.op_train
            changed = np.bincount(train_of, found >> SECOND_BITS != self._base >> SECOND_BITS) > 0
            if searcher.adopt(np.where(changed[train_of], found, latest)):
                board.offer(searcher.ticks)
        board.publish(searcher)
