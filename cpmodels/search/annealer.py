"""The search engine: episodes of annealing that start from, and report to, a schedule that all threads share."""

import math
import time
from collections.abc import Callable
from itertools import count

from cpmodels.search.arrays import to_arrays
from cpmodels.search.searcher import Searcher, Ticks
from cpmodels.search.shared_best import SharedBest

_FIRST_MOVES_PER_TRAIN = 20
_GROWTH = 5
_ENDLESS = 1 << 40  # moves
_HEAT = 2.0  # times the mean of what trains pay because of others
_POLISH_S = 3.0
_IDLE_S = 0.05
_COLD = 0.02  # an episode ends at this share of its first temperature
_BIASED_SHARE, _BIASES = 0.9, (0, 3, 6, 10)
_MOST_BIASED = 4  # trains
_HELD_UP_ALIKE = 0.8  # above this quantile of excess, trains are equally likely to be made dearer
_MIXING_SHARE = 0.1  # of the time at most; it is slow while another thread holds the interpreter
_MOST_EFFORT = 3
_LOCAL_FROM = 60  # trains


class Annealer:
    """One thread's share of the search. Tie-breaks slow it down, so they count only at the end, or after a proof."""

    _searcher_kind = Searcher

    def __init__(
        self, shared_best: SharedBest, seed: int, needed_elsewhere: Callable[[], bool] = lambda: False
    ) -> None:
        self._needed_elsewhere = needed_elsewhere
        self._shared_best, self._incumbent, self._seed = shared_best, shared_best.incumbent, seed
        self._charge = shared_best.incumbent.charge if shared_best.incumbent.by_work else None
        self._searcher = self._searcher_kind(shared_best.arrays, seed, self._charge)
        self._objective = shared_best.rough_objective
        self._whole_moves = _FIRST_MOVES_PER_TRAIN * max(10, len(self._searcher.movable))
        self._episodes = self._last_gain = 0
        self._next_mix = 0.0

    def step(self, seconds: float) -> None:
        """Find a first schedule, or run episodes for about this long. One over the whole problem may take longer."""
        shared_best, incumbent = self._shared_best, self._incumbent
        until = incumbent.elapsed + seconds
        while not incumbent.finished and incumbent.elapsed < until:
            if self._should_polish():
                arrays, self._objective = to_arrays(incumbent.problem)
                self._searcher = Searcher(arrays, self._seed, self._charge)
            searcher = self._searcher
            incumbent.charge(1e-3 + 1e-6 * len(searcher.memory.op_train))
            shared_best.fetch(searcher)
            if (base := shared_best.ticks) is not None and self._start_from(base):
                values = shared_best.values
                self._episode()
                self._report(base)
                self._last_gain = self._episodes if shared_best.values < values else self._last_gain
                if searcher.memory.best_total[0] <= searcher.floor or not searcher.movable:
                    (self._charge or time.sleep)(_IDLE_S)  # nothing is left to gain, and CP-SAT needs the interpreter
            elif searcher.construct():
                shared_best.offer(searcher.ticks)
                shared_best.publish(searcher, now=True)
                return
            if self._episodes == 1 or self._needed_elsewhere():
                break
        shared_best.publish(self._searcher, now=self._episodes == 1)

    def flush(self) -> None:
        self._shared_best.publish(self._searcher, now=True)

    @property
    def _is_polishing(self) -> bool:
        return self._objective is not self._shared_best.rough_objective

    def _seconds_left(self) -> float:
        """For the present way of searching."""
        polish_follows = self._shared_best.has_tie_breaks and not self._is_polishing
        return self._incumbent.remaining - polish_follows * min(_POLISH_S, self._incumbent.time_limit / 10)

    def _should_polish(self) -> bool:
        waiting = self._shared_best.has_tie_breaks and not self._is_polishing and self._shared_best.ticks is not None
        return waiting and (self._incumbent.proven or self._seconds_left() <= 0)

    def _start_from(self, ticks: Ticks) -> bool:
        if self._objective.capped:
            share = 1 if self._is_polishing else self._searcher.random.uniform(0.8, 1)
            cap = max(self._incumbent.bounds[0], int(self._shared_best.values[0] * share))
            self._searcher.memory.term_threshold[:] = self._objective.thresholds(cap)
        return self._searcher.adopt(ticks)

    def _episode(self) -> None:
        searcher, unit = self._searcher, self._searcher.memory.unit[0]
        self._episodes += 1
        focus, excess, seconds = searcher.movable, searcher.excess(), self._seconds_left()
        whole = self._episodes == 1 or len(focus) < _LOCAL_FROM
        if self._is_polishing:
            moves, hot = 10 * len(focus), 0.0
        elif whole:
            moves, hot = self._whole_moves, excess.mean() * (0.3 if self._episodes == 1 else _HEAT)
            if len(focus) >= _LOCAL_FROM:  # local episodes gain more from here on
                moves = int(0.3 * moves)
            self._whole_moves = min(moves * _GROWTH, _ENDLESS)
            if self._episodes > 1 and moves * _GROWTH > seconds * searcher.moves_per_second:
                moves = _ENDLESS  # a longer episode would not fit, so this one takes all the time
        else:
            # Short episodes gain most at first. What they leave takes larger, longer and hotter ones.
            effort = self._effort
            focus = searcher.group(round(self._between(3 * effort, 30)))
            moves = round(self._between(6 * effort, 45 * effort) * len(focus))
            hot = excess[focus].mean() * self._between(0.35, 5) * math.sqrt(effort)
        hot, go_on = max(hot, unit), self._go_on(whole)
        if focus and not whole and not self._is_polishing and searcher.random.random() < _BIASED_SHARE:
            # To sacrifice one train for four others, or the reverse, takes many moves that each lose.
            with searcher.weighing(self._biases(focus)) as ready:
                searcher.anneal(focus if ready else (), moves // 2, seconds / 2, hot / 3, hot * _COLD, go_on)
            moves, hot = moves // 2, hot * self._between(0.07, 0.3)
        searcher.anneal(focus, moves, seconds * 0.98, hot, hot * _COLD, go_on)

    @property
    def _effort(self) -> float:
        return min(_MOST_EFFORT, 1 + (self._episodes - self._last_gain) / 20)

    def _biases(self, focus: list[int]) -> dict[int, int]:
        """Any train's delay may become free, and that of one which is held up dearer. More effort takes more trains."""
        random = self._searcher.random
        held_up = (self._searcher.capped_excess(focus, _HELD_UP_ALIKE) + 1e-9).tolist()
        biases = random.choices(_BIASES, k=random.randint(1, round(_MOST_BIASED * self._effort / _MOST_EFFORT)))
        return {random.choices(focus, held_up if bias else None)[0]: bias for bias in biases}

    def _go_on(self, whole: bool) -> Callable[[], bool]:
        """What an episode calls between its slices of moves."""
        searcher, slices = self._searcher, count()

        def go_on() -> bool:
            if next(slices) and (now := self._incumbent.elapsed) >= self._next_mix:
                self._mix_in(searcher.ticks)
                self._next_mix = now + (self._incumbent.elapsed - now) / _MIXING_SHARE
            if whole:
                self._shared_best.offer(searcher.memory.best_start)
                self._shared_best.publish(searcher)
            return not self._incumbent.finished and not self._should_polish() and not self._needed_elsewhere()

        return go_on

    def _between(self, low: float, high: float) -> float:
        """A random value, evenly spread on a logarithmic scale."""
        return math.exp(self._searcher.random.uniform(math.log(low), math.log(high)))

    def _mix_in(self, ticks: Ticks) -> None:
        """A schedule that is worse as a whole may be better in places."""
        best = self._shared_best.ticks
        if best is not None and (mixed := self._searcher.mix(best, ticks)) is not None:
            self._shared_best.offer(mixed)

    def _report(self, base: Ticks) -> None:
        shared_best, searcher = self._shared_best, self._searcher
        latest, found = shared_best.ticks, searcher.memory.best_start
        shared_best.offer(found, or_equal=len(searcher.movable) >= _LOCAL_FROM)  # drifting opens other gains
        if latest is not None and latest is not base:  # another thread has moved on meanwhile
            self._mix_in(found if shared_best.ticks is latest else latest)
        shared_best.publish(searcher)
