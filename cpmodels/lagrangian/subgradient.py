"""The Lagrangian relaxation of Brännlund et al. (1998): track has prices, and each train chooses its path alone."""

import math
from collections.abc import Mapping

import numpy as np

from cpmodels.lagrangian import kernel
from cpmodels.lagrangian.network import Graph, Network
from cpmodels.lagrangian.parameters import LAGRANGIAN

load = kernel.KERNELS.load


class Subgradient:
    """Prices that make the least loss, which is a bound on the first level in the user's units, as high as they can.

    `stakes` say about how much each train can lose. `grid` and `spacing` force the seconds in a cell and between
    priced instants. Any values give a valid bound.
    """

    def __init__(
        self,
        network: Network,
        stakes: Mapping[int, float],
        period: int | None = None,
        grid: int | None = None,
        spacing: int | None = None,
    ) -> None:
        load()
        self._network, self._stakes = network, stakes
        self._typical = sum(stakes.values()) / max(1, len(stakes)) or 1.0
        self._lay_out_instants(period, spacing)
        stages = [[(g.first, g.end, grid or self._grid(g, n)) for g in network.graphs] for n, _ in LAGRANGIAN.stages]
        self._graphs = np.array(stages, np.int64).reshape(len(stages), len(network.graphs), 3)
        self._cancel_costs = np.array([graph.cancel_cost for graph in network.graphs], np.float64)
        sizes = zip(network.graphs, self._graphs[-1, :, 2].tolist(), strict=True)
        states = max((graph.seconds // own + 2 * (graph.end - graph.first) for graph, own in sizes), default=0)
        tables = network.nodes, network.rates, network.edges, network.claims, network.terms, self._sums, self._before
        room = np.full(states, np.inf), np.zeros(states, np.int64), np.zeros((len(network.nodes), 3), np.int64)
        self._arrays = kernel.PathArrays(*tables, *room, self._changes)
        self._costs, self._departures = np.zeros(len(network.graphs)), np.zeros(len(network.graphs), np.int64)
        self._paths: list[tuple[int, int, float]] = []
        self.least_loss, self._stage_loss, self._square = -math.inf, -math.inf, 0.0
        self._stage, self._pace, self._failures, self.iterations = 0, LAGRANGIAN.first_pace, 0, 0
        self.converged = False
        self._iterate(0.0)

    def improve(self, gap: float) -> None:
        """One step, of a length that suits this distance from the best bound to a known value."""
        self._iterate(self._pace * gap / max(self._square, 1.0))

    def _lay_out_instants(self, period: int | None, spacing: int | None) -> None:
        network, constraints = self._network, len(self._network.places)
        start, end = (0, period) if period else (network.start, network.end)
        laps = network.end // period + 1 if period else 1
        spacing = spacing or max(
            LAGRANGIAN.spacing_s, math.ceil(constraints * laps * (end - start) / LAGRANGIAN.most_prices)
        )
        self._instants = np.arange(start, end, spacing)
        unrolled = np.concatenate([self._instants + lap * end for lap in range(laps)])
        self._before = np.searchsorted(unrolled, np.arange(network.end + 1)).astype(np.int64)
        self._prices, self._best, self._direction = (np.zeros((constraints, len(self._instants))) for _ in range(3))
        self._sums, self._changes = (np.zeros((constraints, len(unrolled) + 1)) for _ in range(2))

    def _grid(self, graph: Graph, coarseness: int) -> int:
        """Cells so narrow that a train gains only a small share of its value from their width."""
        fine = LAGRANGIAN.cell_gain * self._stakes.get(graph.number, self._typical) / max(graph.steepness, 1e-9)
        return max(round(coarseness * min(fine, LAGRANGIAN.spacing_s / 2)), graph.seconds // LAGRANGIAN.most_states + 1)

    def _iterate(self, length: float) -> None:
        """A projected subgradient step, deflected by the earlier ones."""
        network, capacities = self._network, self._network.capacities
        capacity_value = kernel.move(self._prices, self._direction, length, capacities, self._sums)
        graphs = self._graphs[self._stage]
        kernel.cheapest_paths(graphs, self._cancel_costs, self._typical, self._costs, self._departures, self._arrays)
        if (loss := float(self._costs.sum()) - capacity_value) > self.least_loss:
            found = zip(network.graphs, self._departures.tolist(), self._costs.tolist(), strict=True)
            self._paths = [(graph.number, departure, cost) for graph, departure, cost in found if departure >= 0]
            self.least_loss, self._best[:] = loss, self._prices
        share = LAGRANGIAN.newest_share if self.iterations else 1.0
        self._square = kernel.blend(self._changes, capacities, self._prices, share, self._direction)
        self.iterations += 1
        self._adjust_pace(loss)

    def _adjust_pace(self, loss: float) -> None:
        self._failures = 0 if loss > self._stage_loss + 1e-6 * self._typical else self._failures + 1
        self._stage_loss = max(self._stage_loss, loss)
        if self._failures >= LAGRANGIAN.patience:
            self._pace, self._failures = LAGRANGIAN.slackening * self._pace, 0
        if self._pace < LAGRANGIAN.stages[self._stage][1] or not self._square:
            if self._stage == len(LAGRANGIAN.stages) - 1:
                self.converged = True
            else:
                self._stage, self._stage_loss = self._stage + 1, -math.inf
