"""The search on some of the trains, alone on the railway. It tells the prover which parts are worth a proof."""

from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpmodels.core.schedule import Schedule
from cpmodels.search.parameters import PART_SEARCH, SEARCH
from cpmodels.search.searcher import Searcher, Ticks
from cpmodels.search.shared_best import SharedBest


class PartSearch:
    """It uses the whole problem's arrays, so that a part costs nothing to set up."""

    def __init__(self, shared_best: SharedBest, seed: int) -> None:
        self._shared_best, self._seed = shared_best, seed
        self._whole: tuple[Schedule, Ticks] | None = None

    @cached_property
    def _searcher(self) -> Searcher:
        incumbent = self._shared_best.incumbent
        return Searcher(self._shared_best.arrays, self._seed, incumbent.charge if incumbent.by_work else None)

    def improve(self, trains: Collection[int], whole: Schedule, effort: int) -> tuple[list[int], Schedule] | None:
        """About what each train pays because of the others, in a good schedule of these alone, and that schedule.

        It starts from a schedule of all trains. The `effort` is the number of episodes.
        """
        shared_best, searcher, memory = self._shared_best, self._searcher, self._searcher.memory
        if self._whole is None or self._whole[0] is not whole:
            self._whole = whole, searcher.to_ticks(whole)
        inside, incumbent = np.zeros(searcher.trains, bool), shared_best.incumbent
        inside[list(trains)] = True
        for name in ("cancel_price", "movable"):
            getattr(memory, name)[:] = shared_best.arrays[name] * inside
        searcher.floor = int(memory.solo_cost[inside].sum())
        incumbent.charge(SEARCH.step_work[0] + SEARCH.step_work[1] * len(memory.op_train))
        best = np.where(inside[memory.op_train], self._whole[1], -1)
        if not shared_best.hand_to(searcher, best):
            return None
        focus, least = np.flatnonzero(memory.movable).tolist(), int(memory.total[0])
        for episode in range(effort if focus else 0):
            if episode % PART_SEARCH.restart_every == 1 and not (self._restart(inside) or searcher.adopt(best)):
                return None
            excess = searcher.capped_excess(focus, PART_SEARCH.outliers_above).mean()
            moves, hot = PART_SEARCH.moves_per_train * len(focus), max(memory.unit[0], PART_SEARCH.heat * excess)
            searcher.anneal(
                focus, moves, incumbent.remaining, hot, hot * PART_SEARCH.cold, lambda: not incumbent.finished
            )
            if memory.best_total[0] <= least:
                best, least = memory.best_start.copy(), int(memory.best_total[0])
            if not searcher.adopt(best):
                return None
        return (searcher.excess() // shared_best.rough_objective.weights[0]).tolist(), searcher.to_schedule(best)

    def _restart(self, inside: NDArray[Any]) -> bool:
        """Moves never put a train that waits for hours ahead of all others, so such a train is placed first."""
        searcher = self._searcher
        [first] = searcher.random.choices(range(searcher.trains), ((searcher.excess() + 1e-9) * inside).tolist())
        others = [train for train in searcher.order if inside[train] and train != first]
        return searcher.complete(np.full(len(searcher.memory.op_train), -1), [first, *others])
