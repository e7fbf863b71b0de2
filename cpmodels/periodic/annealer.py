"""Simulated annealing and descent for one periodic timetable, over the compiled moves."""

import time
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpmodels.periodic.arrays import COST, OTHER, WIDE_LIMIT, Arrays, Graph, Ints, owners
from cpmodels.periodic.kernels.annealing import anneal, evaluate, tighten, turn
from cpmodels.periodic.network import new_network
from cpmodels.periodic.parameters import SearchParameters

FROZEN = 1e-9
"""A temperature at which only the best time is drawn."""
_CUTS_AT_ONCE = 8  # between two looks at the clock


class Individual(NamedTuple):
    """A timetable in the search's terms, which breaks no limit. Its flows give the next cut a good start."""

    cost: int
    times: Ints
    tracks: Ints
    flows: NDArray[np.float32]


def energy_unit(graph: Graph) -> float:
    """The weight of the terms between lines, for each line; if there are none, of a term within one."""
    between = graph.line_of[owners(graph)] != graph.line_of[graph.terms[:, OTHER]]
    if total := graph.exact_weights[between].sum():
        return float(total) / 2 / (len(graph.members_from) - 1)
    return float(graph.exact_weights[graph.exact_weights > 0].mean()) if graph.exact_weights.any() else 1.0


class Annealer:
    """One worker's state, and what can be done to it. Its generators yield whenever the clock should be read."""

    def __init__(self, arrays: Arrays, seed: int, tuning: SearchParameters) -> None:
        self._tuning, self.graph, self.state = tuning, arrays.graph, arrays.new_state(seed)
        graph, self.unit = self.graph, energy_unit(self.graph)
        self.everything = np.arange(arrays.count, dtype=np.int32)
        self._sweep_per_variable = max((len(graph.members_from) - 1) / arrays.count, 1 / tuning.variables_per_move)
        self._speed = 100.0  # in moves a second, as last measured
        self._culprits, self._network = np.zeros(arrays.count, np.int32), new_network(graph)
        self._can_shift = not (arrays.problem.mirrors or arrays.problem.occupations)
        # A broken limit must cost more than it can save within its own line.
        narrow = max(tuning.narrow_penalty * self.unit, float(graph.exact_weights.max(initial=0)) * graph.period)
        self._heaviest, self._wide = max(tuning.heaviest * self.unit, 10 * narrow), graph.kinds == WIDE_LIMIT
        self._weights = np.where(graph.kinds == COST, graph.exact_weights, narrow).astype(np.float32)
        self._firm = np.where(graph.kinds == COST, graph.exact_weights, self._heaviest).astype(np.float32)
        self._looks_per_sweep = tuning.looks_per_sweep if len(graph.occupations) or self._wide.any() else 0

    def set_penalty(self, penalty: float) -> None:
        """What it costs, to begin with, to break a headway or to share a track."""
        weight = min(self._heaviest, penalty * self.unit)
        self.state.weights[:], self.state.penalties[:] = self._weights, weight / 2
        self.state.weights[self._wide] = weight

    def individual(self) -> Individual | None:
        (cost, culprits), flows = self._judge(), self._network.flows.astype(np.float32)
        return None if len(culprits) else Individual(cost, self.state.times.copy(), self.state.tracks.copy(), flows)

    def adopt(self, individual: Individual) -> None:
        self.state.times[:], self.state.tracks[:], self._network.flows[:] = individual[1:]

    def scatter(self, random: np.random.Generator) -> None:
        """Shift each line at random. The heaviest would keep their places even in the heat."""
        shifts = random.integers(self.graph.period, size=len(self.graph.members_from))[self.graph.line_of[:-1]]
        self.state.times[:-1] = (self.state.times[:-1] + shifts) % self.graph.period

    def turn(self, lines: Ints, heat: float) -> None:
        """Shift these lines together. The shift is chosen with no regard to tracks or mirrors."""
        turn(self.graph, self.state, lines, self.unit * heat)

    def cool(self, roots: Ints, sweeps: float, hot: float, cold: float) -> Iterator[None]:
        """Anneal and descend, and mend what is broken. After that, nothing more may break."""
        tuning, sweep = self._tuning, max(1.0, self._sweep_per_variable * len(roots))
        stages = max(1, min(tuning.stages, int(sweeps * self._looks_per_sweep)))
        for stage in range(stages):
            first, last = (hot * (cold / hot) ** (at / stages) for at in (stage, stage + 1))
            yield from self._move(roots, max(1, int(sweeps * sweep / stages)), first, last)
            self._judge()
        descent = int(tuning.descent_sweeps * sweep)
        yield from self._move(roots, descent, cold / 4, FROZEN)
        mended = 0
        while mended < tuning.mending * sweeps * sweep and len(culprits := self._judge()[1]):
            yield from self._move(culprits, count := 2 + len(culprits) // 4, cold, cold)
            mended += count
        self.state.weights[:], self.state.penalties[:] = self._firm, self._heaviest
        if mended:
            yield from self._move(roots, descent, FROZEN, FROZEN)
        for _ in range(tuning.cut_rounds if self._can_shift else 0):
            if not (yield from self._tighten()):
                break
            yield from self._move(roots, descent, FROZEN, FROZEN)

    def _tighten(self) -> Generator[None, None, int]:
        """Returns the number of cuts that have gained."""
        total, count = 0, _CUTS_AT_ONCE
        while count == _CUTS_AT_ONCE and total < self.graph.period:
            total += (count := tighten(self.graph, self.state, self._network, _CUTS_AT_ONCE))
            yield
        return total

    def _move(self, roots: Ints, moves: int, hot: float, cold: float) -> Iterator[None]:
        tuning, done = self._tuning, 0
        while done < moves:
            count, began = min(moves - done, max(1, int(self._speed * tuning.chunk_s))), time.perf_counter()
            first, last = (self.unit * hot * (cold / hot) ** (at / moves) for at in (done, done + count))
            shares = tuning.small_share, tuning.cluster_share * self._can_shift, tuning.largest_cluster
            anneal(self.graph, self.state, roots, count, first, last, *shares)
            self._speed = (self._speed + min(10 * self._speed, count / (time.perf_counter() - began + 1e-9))) / 2
            done += count
            yield

    def _judge(self) -> tuple[int, Ints]:
        """The cost, and the variables that break a limit. Those limits get heavier."""
        cost, broken = evaluate(self.graph, self.state, self._tuning.growth, self._heaviest, self._culprits)
        return cost, self._culprits[:broken]
