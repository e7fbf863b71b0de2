"""The Lagrangian relaxation of dispatching. It is strong where trains follow each other, and weak on single track."""

import math

from cpmodels.core import objective
from cpmodels.core.incumbent import Best, Incumbent
from cpmodels.core.windows import costs_alone, own_costs
from cpmodels.lagrangian.network import Network
from cpmodels.lagrangian.parameters import LAGRANGIAN
from cpmodels.lagrangian.subgradient import Subgradient
from cpmodels.lowering.lowered import Lowered


class DelayRelaxation:
    """Raises the incumbent's bound on a first level that is a sum."""

    def __init__(self, lowered: Lowered, incumbent: Incumbent, best: Best) -> None:
        self._incumbent, self._scale = incumbent, lowered.scale
        alone, costs = costs_alone(lowered.problem), own_costs(lowered.problem)
        self._alone = sum(alone)
        spare = max(self._scale, LAGRANGIAN.spare_budget * (best.values[0] - self._alone) // len(alone))
        budgets = [spare + sum(objective.amount(best.schedule, cost) for cost in own) for own in costs]
        network = Network(lowered, budgets)
        stakes = {train: (budget - alone[train]) / self._scale for train, budget in enumerate(budgets)}
        self._prices = Subgradient(network, stakes) if network.end < LAGRANGIAN.latest_s else None

    @property
    def finished(self) -> bool:
        """It also gives up once it lags far behind the other bounds."""
        if (prices := self._prices) is None or prices.converged:
            return True
        lagging = self.bound - self._alone < LAGRANGIAN.lagging * (self._incumbent.bounds[0] - self._alone)
        return lagging and prices.iterations > LAGRANGIAN.trial_iterations

    @property
    def bound(self) -> int:
        loss = self._prices.least_loss * self._scale if self._prices else 0
        return max(0, math.ceil(loss - 1e-7 * abs(loss) - 1e-4))

    def step(self, seconds: float) -> None:
        incumbent, until = self._incumbent, self._incumbent.elapsed + seconds
        while (
            self._prices and incumbent.best and not (self.finished or incumbent.finished or incumbent.elapsed > until)
        ):
            self._prices.improve(incumbent.best.values[0] / self._scale - self._prices.least_loss)
            incumbent.raise_bound(0, self.bound)
