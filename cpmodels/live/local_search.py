"""Improves the warm start in short episodes, and keeps of each only the parts that gain more than they change."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property

import numpy as np

from cpmodels.core.clock import Clock
from cpmodels.core.problem import Cost, LinkCost, Operation, Problem, Train
from cpmodels.core.schedule import Schedule
from cpmodels.live.case import LiveCase
from cpmodels.live.parameters import LIVE
from cpmodels.live.steadiness import Steadiness
from cpmodels.live.warm_start import WarmStart, fit_in
from cpmodels.railway.soft_limits import PRICES
from cpmodels.search.arrays import to_arrays
from cpmodels.search.crossover import Crossover
from cpmodels.search.kernels import dispatching as kernel
from cpmodels.search.kernels.parameters import MOVES
from cpmodels.search.parameters import ANNEALING
from cpmodels.search.searcher import Searcher, Ticks
from cpmodels.search.support import beyond_search

_NO_TRAIN = (Train((Operation(),)),)  # The arrays need a train, also when all have finished.


def _with_limits_hard(case: LiveCase) -> Problem:
    """The search has no priced links. It keeps the connections and orders that must be kept, while they can be."""
    problem, steep = case.problem, PRICES.precedence * case.lowered.scale

    def is_limit(cost: Cost) -> bool:
        return isinstance(cost, LinkCost) and cost.price >= steep

    links = (cost.link for cost in problem.costs() if isinstance(cost, LinkCost) and is_limit(cost))
    open_ = tuple(
        link
        for link in links
        if any(problem.trains[link.after.train].operations[op].latest is None for op in link.after.operations)
    )
    levels = (replace(level, costs=tuple(c for c in level.costs if not is_limit(c))) for level in problem.levels)
    return replace(problem, levels=tuple(levels), links=problem.links + open_)


class LocalSearch:
    def __init__(self, case: LiveCase, clock: Clock) -> None:
        self._case, self._clock, problem = case, clock, _with_limits_hard(case)
        sees_all = not beyond_search(problem) and not any(level.largest for level in problem.levels)
        self.suffices = sees_all and bool(case.commitments.planned)
        """If not, all engines are needed. They are also the better for a first plan, which has nothing to keep."""
        self._arrays, self._objective = to_arrays(replace(problem, trains=problem.trains or _NO_TRAIN))
        self.searcher = Searcher(self._arrays, case.settings.seed + (case.situation.now or 0), clock.charge)
        self.steadiness = Steadiness(case, self.searcher.memory)
        self._warm = WarmStart(case.lowered, self.searcher, [train.operations for train in problem.trains])
        self.found: list[Ticks] = []
        """The start, and the best schedule if that is another."""
        self._values: tuple[int, ...] = ()
        self._refused, self._lock = set[int](), threading.Lock()

    def start(self) -> Schedule | None:
        """The plan in force with its orders kept, as far as they can be."""
        case = self._case
        self._warm.late.clear()
        newcomers = {
            own.number for own in case.lowered.trains.values() if own.trip.train not in case.commitments.planned
        }
        if self._warm.adopt(newcomers) and self.searcher.adopt(self.searcher.ticks):
            return self.searcher.to_schedule(self._begin())
        return None

    def start_from(self, schedule: Schedule) -> bool:
        if adopted := self.searcher.adopt(self.searcher.to_ticks(schedule)):
            self._begin()
        return adopted

    def _begin(self) -> Ticks:
        self.found, self._values = [self.searcher.ticks], self._steady_values(self.searcher.ticks)
        self._cells = self.searcher.memory.cells.copy()
        return self.found[0]

    def best(self) -> Schedule:
        return self.searcher.to_schedule(self._warm.with_times_in_force(self.found[-1]))

    def improve(self, workers: int) -> None:
        """Until the clock ends, or nothing has gained for long."""
        searcher, self._stalled = self.searcher, 0
        if not self._clock.finished and (late := [train for train, late in self._warm.late if late >= LIVE.late_s]):
            for train in late:
                kernel.withdraw(searcher.memory, train)
            if fit_in(searcher, late, self._price):
                self._offer(searcher, searcher.ticks)
        is_alone = self._clock.by_work or self._clock.finished or len(searcher.movable) < LIVE.threads_from
        seeds = [searcher.random.getrandbits(32) for _ in range(0 if is_alone else min(workers, LIVE.most_threads) - 1)]
        with ThreadPoolExecutor(LIVE.most_threads) as pool:
            others = [pool.submit(lambda seed: self._search(Searcher(self._arrays, seed)), seed) for seed in seeds]
            self._search(searcher)
            for other in others:
                other.result()

    def _search(self, searcher: Searcher) -> None:
        """Each episode starts from the best schedule of all threads."""
        while not self._clock.finished and searcher.movable:
            self._return_to_best(searcher)
            held_up = int(np.count_nonzero(searcher.excess()))
            if not held_up or self._stalled > LIVE.patience[0] + LIVE.patience[1] * held_up:
                return
            gains = self._episode(searcher, 1 + self._stalled / LIVE.episodes_per_effort)
            self._stalled = 0 if gains else self._stalled + 1

    def _episode(self, searcher: Searcher, effort: float) -> bool:
        memory, random = searcher.memory, searcher.random

        def between(low: float, high: float) -> float:
            return math.exp(random.uniform(math.log(low), math.log(high)))

        before, group = int(memory.total[0]), searcher.group(round(between(*LIVE.group_size)))
        moves = round(between(LIVE.moves_per_train[0], LIVE.moves_per_train[1] * effort) * len(group))
        hot = max(memory.unit[0], searcher.excess()[group].mean() * between(*LIVE.heat))
        # A push much longer than the gaps between trains runs through all those behind. That is slow, and rarely pays.
        push = math.inf if random.random() < LIVE.long_push_share else between(*LIVE.push_per_gap)
        memory.longest_push[0] = min(MOVES.longest_push_s, push * self.steadiness.usual_gap)
        searcher.anneal(group, moves, math.inf, hot, hot * ANNEALING.cold, lambda: not self._clock.finished)
        self._clock.charge(LIVE.offer_work[0] / 10)
        if (total := int(memory.best_total[0])) >= before or total in self._refused:
            return False
        self._refused.add(total)
        return self._offer(searcher, memory.best_start.copy())

    def _offer(self, searcher: Searcher, other: Ticks) -> bool:
        """True if the objective gains. Each part stands alone, so that no small change rides on another's gain."""
        with self._lock:
            before = self._values
            for part in self._crossover.parts(self.found[-1], other):
                self._clock.charge(LIVE.offer_work[0] + LIVE.offer_work[1] * len(other))
                fits = searcher.adopt(np.where(part, other, self.found[-1]))
                if fits and (values := self._steady_values(ticks := searcher.ticks)) < self._values:
                    self.found, self._values, self._cells = [self.found[0], ticks], values, searcher.memory.cells.copy()
            return self._values[:-1] < before[:-1]

    def _return_to_best(self, searcher: Searcher) -> None:
        memory = searcher.memory
        memory.cells[:] = self._cells
        memory.best_start[:], memory.best_total[0] = memory.start[:-1], memory.total[0]

    def _price(self) -> int:
        """Of the searcher's changes, as a part of its total."""
        return self.steadiness.price(self.searcher.memory.start[:-1]) * self._objective.weights[0]

    def _steady_values(self, ticks: Ticks) -> tuple[int, ...]:
        """A change that gains just its price is not worth making."""
        first, *later = self._objective.values(ticks)
        price = self.steadiness.price(ticks)
        return first + price, price, *later

    @cached_property
    def _crossover(self) -> Crossover:
        return Crossover(self.searcher.memory)
