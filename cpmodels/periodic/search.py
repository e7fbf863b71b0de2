"""Simulated annealing for periodic problems, over the compiled moves."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpmodels.periodic.arrays import COST, NARROW_LIMIT, OTHER, SIGN, Arrays, Ints
from cpmodels.periodic.incumbent import PeriodicIncumbent
from cpmodels.periodic.kernels.annealing import anneal, evaluate
from cpmodels.periodic.parameters import SearchParameters

_FROZEN = 1e-6  # a temperature at which only the best time is drawn
_DESCENT_SWEEPS = 6


class Individual(NamedTuple):
    """A timetable in the search's terms, which breaks no limit."""

    cost: int
    times: Ints
    tracks: Ints


def energy_unit(arrays: Arrays) -> float:
    """The weight of the terms between lines, for each line; if there are none, of a term within one."""
    graph = arrays.graph
    owners = np.repeat(np.arange(arrays.count), np.diff(graph.terms_from))
    between = graph.line_of[owners] != graph.line_of[graph.terms[:, OTHER]]
    if total := graph.exact_weights[between].sum():
        return float(total) / 2 / (len(graph.members_from) - 1)
    return float(graph.exact_weights[graph.exact_weights > 0].mean()) if graph.exact_weights.any() else 1.0


class Annealer:
    """One worker's state, and what can be done to it. Its generators yield whenever the clock should be read."""

    def __init__(self, arrays: Arrays, seed: int, unit: float, tuning: SearchParameters) -> None:
        self.graph, self.state, self.tuning, self.unit = arrays.graph, arrays.new_state(seed), tuning, unit
        graph = self.graph
        self.lines, self.everything = len(graph.members_from) - 1, np.arange(arrays.count, dtype=np.int32)
        self.speed = 100.0
        """In moves a second, as last measured."""
        self._culprits = np.zeros(arrays.count, np.int32)
        self._cluster_share = (
            0.0 if (graph.terms[:, SIGN] > 0)[graph.terms[:, OTHER] < arrays.count].any() else tuning.cluster_share
        )
        # A broken limit must cost more than it can save within its own line.
        narrow = max(tuning.narrow_penalty * unit, float(graph.exact_weights.max(initial=0)) * graph.period)
        self._penalty = tuning.wide_penalty * unit
        limits = np.where(graph.kinds == NARROW_LIMIT, narrow, self._penalty)
        self._weights = np.where(graph.kinds == COST, graph.exact_weights, limits).astype(np.float32)
        self._heaviest = max(tuning.heaviest * unit, 10 * narrow)
        self.forget_penalties()

    def forget_penalties(self) -> None:
        self.state.weights[:], self.state.penalties[:] = self._weights, self._penalty / 2

    def move(self, roots: Ints, moves: int, hot: float, cold: float) -> Iterator[None]:
        tuning, done = self.tuning, 0
        while done < moves:
            count, began = min(moves - done, max(1, int(self.speed * tuning.chunk_s))), time.perf_counter()
            first, last = (self.unit * hot * (cold / hot) ** (at / moves) for at in (done, done + count))
            shares = tuning.small_share, self._cluster_share, tuning.largest_cluster
            anneal(self.graph, self.state, roots, count, first, last, *shares)
            self.speed = (self.speed + min(10 * self.speed, count / (time.perf_counter() - began + 1e-9))) / 2
            done += count
            yield

    def judge(self) -> tuple[int, Ints]:
        """The cost, and the variables that break a limit. Those limits get heavier."""
        cost, broken = evaluate(self.graph, self.state, self.tuning.growth, self._heaviest, self._culprits)
        return cost, self._culprits[:broken]

    def individual(self) -> Individual | None:
        cost, culprits = self.judge()
        return None if len(culprits) else Individual(cost, self.state.times.copy(), self.state.tracks.copy())

    def adopt(self, individual: Individual) -> None:
        self.state.times[:], self.state.tracks[:] = individual.times, individual.tracks

    def cool(self, roots: Ints, lines: int, moves: int, hot: float) -> Iterator[None]:
        """Anneal, descend, and mend what is broken for as long again."""
        cold, stages = min(hot, self.tuning.cold), self.tuning.stages
        for stage in range(stages):
            first, last = (hot * (cold / hot) ** (at / stages) for at in (stage, stage + 1))
            yield from self.move(roots, max(1, moves // stages), first, last)
            self.judge()
        yield from self.move(roots, _DESCENT_SWEEPS * lines, cold, _FROZEN)
        mended = 0
        while mended < moves and len(culprits := self.judge()[1]):
            yield from self.move(culprits, count := 2 + len(culprits) // 4, cold, cold)
            mended += count
        if mended:
            yield from self.move(roots, _DESCENT_SWEEPS * lines // 2, _FROZEN, _FROZEN)


class PeriodicSearch:
    def __init__(
        self, arrays: Arrays, incumbent: PeriodicIncumbent, seed: int, unit: float, tuning: SearchParameters
    ) -> None:
        self._arrays, self._incumbent, self._tuning = arrays, incumbent, tuning
        self._annealer, self._random = Annealer(arrays, seed, unit, tuning), np.random.default_rng(seed)
        self._steps = self._run()

    def step(self) -> None:
        next(self._steps)

    def flush(self) -> None:
        pass

    def _run(self) -> Iterator[None]:
        annealer, incumbent = self._annealer, self._incumbent
        moves = self._tuning.first_sweeps * annealer.lines
        while True:
            annealer.forget_penalties()
            yield from annealer.cool(annealer.everything, annealer.lines, moves, self._tuning.hot)
            if (found := annealer.individual()) and (incumbent.value is None or found.cost < incumbent.value):
                incumbent.offer(self._arrays.solution(found.times, found.tracks), found.cost)
            moves = max(1, min(3 * moves, int(0.7 * annealer.speed * incumbent.remaining)))


def searches(
    arrays: Arrays, incumbent: PeriodicIncumbent, seed: int, workers: int, unit: float | None, tuning: SearchParameters
) -> list[PeriodicSearch]:
    return [
        PeriodicSearch(arrays, incumbent, 1000 * seed + worker, unit or energy_unit(arrays), tuning)
        for worker in range(workers)
    ]
