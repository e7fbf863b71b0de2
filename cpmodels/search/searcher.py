"""One thread's schedule, and what Python can do with it."""

import math
import random
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpmodels.core.schedule import Schedule, Start
from cpmodels.search.arrays import Arrays, new_memory
from cpmodels.search.crossover import Crossover
from cpmodels.search.kernels import dispatching as kernel
from cpmodels.search.kernels.memory import HANDOVER, NEVER, SECOND, SECOND_BITS
from cpmodels.search.kernels.parameters import MOVES
from cpmodels.search.parameters import SEARCH

Ticks = NDArray[Any]
"""The start of every operation, or -1. Routes and orders follow from it."""
ENDLESS = 1 << 40  # moves


class Searcher:
    _anneal = staticmethod(kernel.anneal)

    def __init__(self, arrays: Arrays, seed: int, charge: Callable[[float], object] | None = None) -> None:
        """With `charge`, it reports its work there, and goes by that instead of the clock."""
        self._charge = charge
        self.memory = memory = new_memory(arrays, seed)
        self.random = random.Random(seed)
        self.trains = int(memory.train_count[0])
        self.moves_per_second = SEARCH.first_moves_per_second
        if charge:
            fixed, per_op = SEARCH.move_work
            self.moves_per_second = 1 / (fixed + per_op * len(memory.op_train) / math.sqrt(max(1, self.trains)))
        self._empty, self._crossover = memory.cells.copy(), Crossover(memory)
        self.order: list[int] = np.argsort(memory.enters_at, kind="stable").tolist()
        self._attempts = 0
        self.movable = [train for train in self.order if memory.movable[train]]
        self._find_solo_costs()
        self._least_cost = memory.solo_cost.copy()
        self.floor = int(self._least_cost.sum())
        if memory.has_holds[0]:
            self._find_solo_holds()

    def _find_solo_costs(self) -> None:
        """Each train runs as early as it can for nothing, or else they would be no bounds."""
        memory = self.memory
        saved, memory.early_slope[:] = memory.early_slope.copy(), 0
        for train in range(self.trains):
            kernel.place(memory, train, 0, 0.0, NEVER)
            memory.solo_cost[train] = memory.train_cost[train]
            kernel.withdraw(memory, train)
        memory.early_slope[:] = saved

    def _find_solo_holds(self) -> None:
        """With them, what each train costs alone. That is no bound, for only two of its routes are tried."""
        memory = self.memory
        term_op = np.repeat(np.arange(len(memory.op_train)), np.diff(memory.early_first))
        for train in np.unique(memory.op_train[term_op]).tolist():
            first, end = memory.early_first[memory.op_first[train : train + 2]]
            ops, found = term_op[first:end], []
            for lead in (0, NEVER):
                if kernel.place(memory, train, 0, 0.0, lead):
                    used = ops[memory.start[ops] >= 0]
                    # An event's parallel operations are known by the time at which they are punctual.
                    holds = dict(zip(memory.punctual[used].tolist(), memory.earliest[used].tolist(), strict=True))
                    found.append((int(memory.train_cost[train]), holds))
                kernel.withdraw(memory, train)
            if found:
                memory.solo_cost[train], holds = min(found, key=lambda own: own[0])
                memory.solo_hold[ops] = [holds.get(tick, tick) for tick in memory.punctual[ops].tolist()]

    @property
    def ticks(self) -> Ticks:
        return self.memory.start[:-1].copy()

    def construct(self, heed: Callable[[], None] = lambda: None) -> bool:
        """Insert the trains in order of entry. One that does not fit goes to the front for the next attempt."""
        memory, order = self.memory, self.order
        memory.cells[:] = self._empty
        noise = SEARCH.retry_noise if self._attempts else MOVES.quiet_noise
        self._attempts += 1
        lead = 0 if self._attempts % SEARCH.attempts_per_unheld else NEVER
        for position, train in enumerate(order):
            heed()
            if not self._place(train, noise, lead):
                order.insert(0, order.pop(position))
                if self._attempts % SEARCH.attempts_per_shuffle == 0:
                    front = max(position + 1, int((memory.enters_at < 0).sum()))
                    order[:front] = self.random.sample(order[:front], front)
                return False
        self._remember()
        return True

    def _place(self, train: int, noise: float, lead: int = 0) -> bool:
        """If it finds no way with that lead, it may be as early as it can."""
        leads = (lead, NEVER) if self.memory.has_holds[0] else (lead,)
        pushes = (NEVER, 0) if self.memory.enters_at[train] < 0 else (SEARCH.first_push_s * SECOND, 0, NEVER)
        return any(kernel.place(self.memory, train, push, noise, own) for own in leads for push in pushes)

    def complete(self, ticks: Ticks, trains: Sequence[int] = ()) -> bool:
        """Take over the routes and orders of some trains, and insert these `trains`, or else all others."""
        memory, prices = self.memory, self.memory.cancel_price
        saved, prices[:] = prices.copy(), 0
        adopted, prices[:] = self.adopt(ticks), saved
        missing = (train for train in trains or self.order if memory.start[memory.op_first[train]] < 0)
        placed = adopted and all(self._place(train, MOVES.quiet_noise) for train in missing)
        self._remember()
        return placed

    def adopt(self, ticks: Ticks, not_before: Ticks | None = None) -> bool:
        """Take over routes, orders and holds. After False there is no schedule to search from."""
        self._clear_for(ticks)
        if not_before is not None:
            np.maximum(self.memory.earliest, not_before, out=self.memory.earliest)
        valid = kernel.adopt(self.memory)
        self._remember()
        return valid

    def _clear_for(self, ticks: Ticks) -> None:
        self.memory.cells[:], self.memory.best_start[:] = self._empty, ticks

    def mix(self, base: Ticks, other: Ticks) -> Ticks | None:
        """`base` with those parts of `other` that gain, if there are any. The searcher's own schedule stays."""
        if self._charge:
            self._charge(SEARCH.crossover_work[0] + SEARCH.crossover_work[1] * len(base))
        if (mixed := self._crossover.mix(base, other)) is base:
            return None
        memory = self.memory
        cells, best = memory.cells.copy(), memory.best_start.copy()
        self._clear_for(mixed)
        retimed = self.ticks if kernel.adopt(memory) else None
        memory.cells[:], memory.best_start[:] = cells, best
        # A gain that rests on an order within one second can be lost in retiming, which then gives `base` again.
        return None if retimed is None or np.array_equal(retimed >> SECOND_BITS, base >> SECOND_BITS) else retimed

    def _remember(self) -> None:
        self.memory.best_start[:] = self.ticks
        self.memory.best_total[0] = self.memory.total[0]

    def excess(self) -> NDArray[Any]:
        """What each train pays because of the others."""
        excess: NDArray[Any] = self.memory.train_cost[:-1] - self.memory.solo_cost
        return excess.clip(0)

    def capped_excess(self, trains: list[int], quantile: float) -> NDArray[Any]:
        """These trains' excess, with the largest cut down to that quantile."""
        excess = self.excess()[trains]
        capped: NDArray[Any] = np.minimum(excess, np.quantile(excess, quantile))
        return capped

    def between(self, low: float, high: float) -> float:
        """A random value, evenly spread on a logarithmic scale."""
        return math.exp(self.random.uniform(math.log(low), math.log(high)))

    def group(self, size: int, train: int | None = None) -> list[int]:
        """Trains around this one, or else around a random one that is likely to be held up."""
        if train is None:
            weights = self.capped_excess(self.movable, SEARCH.outliers_above) ** SEARCH.excess_power + 1e-9
            [train] = self.random.choices(self.movable, weights.tolist())
        count = kernel.gather(self.memory, train, size)
        group: list[int] = self.memory.picked[:count].tolist()
        return group

    @contextmanager
    def weighing(self, factors: Mapping[int, int]) -> Iterator[bool]:
        """Search as if these trains' delays cost so many times as much, if True is yielded. The best so found stays."""
        memory, before, floor = self.memory, self.ticks, self.floor
        saved = []
        for train, factor in factors.items():
            for part in self._cost_arrays(train):
                saved.append((part, part.copy()))
                part *= factor
        self.floor = int(self._least_cost.sum())
        try:
            yield self.adopt(before)
        finally:
            for part, values in saved:
                part[:] = values
            self.floor = floor
            if not self.adopt(memory.best_start.copy()):
                self.adopt(before)

    def _cost_arrays(self, train: int) -> list[NDArray[Any]]:
        """Views of everything that scales with what a train pays."""
        memory = self.memory
        ops = slice(memory.op_first[train], memory.op_first[train + 1])
        terms = slice(memory.term_first[ops.start], memory.term_first[ops.stop])
        own = [memory.term_slope[terms], memory.term_step[terms]]
        own += [costs[train : train + 1] for costs in (memory.solo_cost, self._least_cost)]
        own.append(memory.early_slope[memory.early_first[ops.start] : memory.early_first[ops.stop]])
        return [*own, memory.rate[ops], memory.future_cost[ops], memory.future_rate[ops]]

    def anneal(
        self, focus: Sequence[int], moves: int, seconds: float, hot: float, cold: float, go_on: Callable[[], bool]
    ) -> None:
        """Cool from `hot` to `cold` within so many moves and seconds. Moves start from the `focus` trains."""
        memory, began = self.memory, 0.0 if self._charge else time.perf_counter()
        memory.focus[: len(focus)] = sorted(focus, key=lambda train: memory.enters_at[train])
        memory.focus_size[0] = len(focus)
        done, now, progress = 0, began, 0.0
        while go_on() and focus and progress < 1 and memory.best_total[0] > self.floor:
            slice_s = min(SEARCH.slice_s, seconds / SEARCH.fewest_slices)
            count = max(1, min(int(self.moves_per_second * slice_s), moves // SEARCH.fewest_slices))
            self._anneal(memory, count, hot * (cold / hot) ** progress)
            done, before = done + count, now
            if self._charge:
                now += count / self.moves_per_second
                self._charge(count / self.moves_per_second)
            else:
                now = time.perf_counter()
                self.moves_per_second += SEARCH.newest_speed_share * (count / (now - before) - self.moves_per_second)
            progress = max(done / moves, (now - began) / max(seconds, 1e-3))

    def to_schedule(self, ticks: Ticks) -> Schedule:
        used = np.flatnonzero(ticks >= 0)
        ops = used[np.argsort(ticks[used], kind="stable")]
        trains = self.memory.op_train[ops]
        columns = ticks[ops] >> SECOND_BITS, trains, ops - self.memory.op_first[trains]
        return Schedule(tuple(map(Start._make, zip(*(column.tolist() for column in columns), strict=True))))

    def to_ticks(self, schedule: Schedule) -> Ticks:
        times, trains, operations = np.array(schedule.starts, np.int64).reshape(-1, 3).T
        place_in_second = np.arange(len(times)) - np.searchsorted(times, times)
        ticks = np.full(len(self.memory.op_train), -1)
        ticks[self.memory.op_first[trains] + operations] = times * SECOND + 1 + place_in_second * HANDOVER
        return ticks
