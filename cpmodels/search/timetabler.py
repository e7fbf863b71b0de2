"""The search for timetabling, where a train also pays for leaving early and for its time on the way."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cpmodels.core.problem import CancelCost, Cost, Level, Problem, TimeCost
from cpmodels.core.windows import horizon, own_windows
from cpmodels.search.annealer import Annealer
from cpmodels.search.arrays import Arrays, to_arrays
from cpmodels.search.kernels import timetabling as kernel
from cpmodels.search.kernels.memory import SECOND, SECOND_BITS
from cpmodels.search.objective import SearchObjective
from cpmodels.search.parameters import HURRIED, HURRIED_OPENING, TIMETABLING
from cpmodels.search.searcher import Searcher, Ticks


def requests_to_arrays(problem: Problem, wishes: Mapping[int, int]) -> tuple[Arrays, SearchObjective]:
    """`wishes` has the best departure of each train that may be held back. No lag may be below its cost's threshold."""
    end, (values, offsets) = horizon(problem), np.zeros((2, len(problem.trains)), int)

    def on_single_events(cost: Cost) -> Iterator[Cost]:
        """With slopes of either sign. An offset, paid whether the train runs or not, keeps each part above zero."""
        if isinstance(cost, CancelCost):
            values[cost.train] += cost.price
        if not isinstance(cost, TimeCost):
            yield cost
        elif cost.since is None:
            yield replace(cost, slope=cost.slope + cost.early_slope, early_slope=0)
            if cost.early_slope:
                yield TimeCost(cost.event, 0, -cost.early_slope, cost.early_slope * cost.threshold)
        else:
            train = cost.event.train
            windows = own_windows(problem.trains[train], end)
            times = [time for op in cost.since.operations for time in windows.get(op, ())] or [0]
            offset = cost.slope * (max(times) - min(times))
            offsets[train] += offset
            yield TimeCost(cost.event, min(times) + cost.threshold, cost.slope)
            yield TimeCost(cost.since, min(times), -cost.slope, offset)
            yield CancelCost(train, offset)

    level = Level(tuple(part for cost in problem.levels[0].costs for part in on_single_events(cost)))
    arrays, objective = to_arrays(replace(problem, levels=(level,)))
    for train, wish in wishes.items():
        entry = arrays["op_first"][train]
        opens = min(arrays["earliest"][entry + op] for op in problem.trains[train].operations[0].successors)
        if problem.trains[train].operations[0].earliest == 0 and opens <= arrays["latest"][entry]:
            wished = min(max(opens, wish * SECOND + 1), arrays["latest"][entry] - SECOND + 2)
            arrays["opens"][train], arrays["wished"][train], arrays["earliest"][entry] = opens, wished, wished
            # Labels must not be pruned by what the departure would cost at its earliest.
            arrays["future_cost"][entry] = arrays["future_rate"][entry] = 0
    return arrays | {"train_value": values, "solo_cost": offsets}, objective


class _RequestSearcher(Searcher):
    _anneal = staticmethod(kernel.anneal)

    def _find_solo_costs(self) -> None:
        """The offsets are what they cost alone."""

    def _clear_for(self, ticks: Ticks) -> None:
        """Each train is held until its departure there."""
        super()._clear_for(ticks)
        memory, used = self.memory, np.flatnonzero(ticks >= 0)
        entries = memory.op_first[:-1][memory.opens >= 0]
        entries = entries[ticks[entries] >= 0]
        seconds = ticks[used[np.searchsorted(used, entries) + 1]] >> SECOND_BITS
        memory.earliest[entries] = memory.best_start[entries] = seconds * SECOND + 1


class Timetabler(Annealer):
    """Ever longer episodes over all trains, and then short ones over those around some train."""

    _searcher_kind, _rolls = _RequestSearcher, False  # excerpts know no costs on the time on the way

    @property
    def has_opened(self) -> bool:
        """Whether its first episode is over."""
        return self._episodes > 1

    def _episode(self) -> None:
        searcher, memory = self._searcher, self._searcher.memory
        self._episodes += 1
        focus, seconds = searcher.movable, self._seconds_left()
        affordable = self._incumbent.time_limit * searcher.moves_per_second
        is_hurried = len(focus) > HURRIED.group_size[1] and affordable < TIMETABLING.hurried_below * len(focus)
        tuning = (HURRIED if self._episodes > 1 else HURRIED_OPENING) if is_hurried else TIMETABLING
        moves = tuning.first_moves_per_train * tuning.growth ** min(self._episodes - 1, 9) * len(focus)
        least, most = tuning.whole_share
        longest = min(most * seconds, max(tuning.whole_s_per_train * len(focus), least * seconds))
        whole = self._episodes == 1 or moves < longest * searcher.moves_per_second
        if not whole:
            focus = self._around(searcher.random.choice(focus), round(searcher.between(*tuning.group_size)))
            moves = round(searcher.between(*tuning.local_moves_per_train) * len(focus))
        if not focus:
            return
        # Trains trade places only where the temperature is near their value. With room for all, far less is needed.
        value, excess = float(np.median(memory.train_value[focus])), searcher.excess()[focus].mean()
        hot = min(value or np.inf, tuning.heat_per_excess * excess) * searcher.between(*tuning.heat)
        hot = max(memory.unit[0], hot)
        go_on = self._go_on(whole)
        memory.movable[searcher.movable], memory.movable[focus] = False, True
        for phase, (fewer, share, first, last) in enumerate(tuning.phases):
            stages = 1 if phase else tuning.stages
            for heats in pairwise(np.geomspace(hot / first, hot / last, stages + 1).tolist()):
                searcher.anneal(focus, moves // fewer // stages, seconds * share / stages, *heats, go_on)
                if stages > 1 and not self._join_the_best():
                    return
        self._mix_in(searcher.ticks)

    def _join_the_best(self) -> bool:
        self._mix_in(self._searcher.ticks)
        best = self._shared_best.ticks
        return best is not None and not self._incumbent.finished and self._start_from(best)

    def _around(self, train: int, size: int) -> list[int]:
        """The movable trains that wish to use one of its tracks nearest in time, whether they run or not."""
        memory, far = self._searcher.memory, 1 << 40
        wished = self._shared_best.arrays["earliest"][memory.use_op] + (memory.wished - memory.opens)[memory.use_train]
        wished, own = wished >> SECOND_BITS, memory.use_train == train
        passes, apart = np.full(len(memory.head), -far), np.full(self._searcher.trains, far)
        passes[memory.resource[own]] = wished[own]
        np.minimum.at(apart, memory.use_train, abs(wished - passes[memory.resource]))
        blur = self._searcher.random.uniform
        return sorted(self._searcher.movable, key=lambda other: apart[other] + blur(0, TIMETABLING.blur_s))[:size]
