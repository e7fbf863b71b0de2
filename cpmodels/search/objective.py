"""Blends a problem's levels into the one sum that the search anneals on."""

import math
import operator
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpmodels.core.problem import CancelCost, Cost, Level, LinkCost, Problem, TimeCost
from cpmodels.core.windows import horizon
from cpmodels.search.kernels.memory import NEVER, SECOND, SECOND_BITS
from cpmodels.search.parameters import SEARCH


class _Term(NamedTuple):
    op: int
    threshold: int
    slope: int
    step: int
    level: int
    above_cap: bool = False


class _EarlyTerm(NamedTuple):
    op: int
    threshold: int
    slope: int
    level: int


def _worst(cost: Cost, end: int) -> int:
    return max(cost.at(0), cost.at(end)) if isinstance(cost, TimeCost) else cost.price


def _level_weights(problem: Problem, levels: Sequence[Level]) -> list[int]:
    """Weights under which a second of delay counts far more on one level than on the next, short of overflow."""
    costs = [[cost for cost in level.costs if not isinstance(cost, LinkCost)] for level in levels]
    slopes = [max(1, sum(max(c.slope, c.early_slope) for c in own if isinstance(c, TimeCost))) for own in costs]
    end = horizon(problem) if len(levels) > 1 else 0
    worst = [sum(_worst(cost, end) for cost in own) for own in costs]
    weights = [1]
    for own, (upper, lower) in zip(costs, pairwise(slopes), strict=False):
        on_times = [cost for cost in own if isinstance(cost, TimeCost)]
        steps = 0 if any(cost.slope or cost.early_slope for cost in on_times) else sum(cost.step for cost in on_times)
        ratio = SEARCH.level_ratio * math.ceil(lower * SEARCH.step_s / steps if steps else lower / upper)
        blended = [weight * ratio for weight in weights] + [1]
        if SEARCH.above_cap_weight * sum(map(operator.mul, blended, worst)) >= NEVER // 4:
            break
        weights = blended
    return weights


class SearchObjective:
    """The search's cost terms. Costs that it cannot see are left to the checker and to CP-SAT.

    A largest-cost level becomes its sum, plus a steep price on each cost above a cap that the searcher lowers as it
    goes. Earliness has terms of its own, which the search meets by holding operations back.
    """

    def __init__(self, problem: Problem, op_first: list[int], latest: Sequence[int] = ()) -> None:
        """With each operation's `latest` second, the earliness that this forces is a price on using the operation."""
        levels = problem.levels[: SEARCH.blended_levels]
        self.weights = _level_weights(problem, levels)
        levels = levels[: len(self.weights)]
        self._largest = [level.largest for level in levels]
        self._op_first = np.array(op_first)
        self._cancel = np.zeros((len(levels), len(problem.trains)), np.int64)
        self._optional = np.array([train.optional for train in problem.trains], bool)
        terms, early = [], []
        for number, level in enumerate(levels):
            for cost in level.costs:
                if isinstance(cost, CancelCost):
                    self._cancel[number, cost.train] += cost.price
                elif isinstance(cost, TimeCost) and cost.since is None:
                    for op in (op_first[cost.event.train] + index for index in cost.event.operations):
                        terms.append(_Term(op, cost.threshold, cost.slope, cost.step, number))
                        if level.largest and cost.slope and number == 0:
                            terms.append(terms[-1]._replace(above_cap=True))
                        if cost.early_slope:
                            forced = max(0, cost.threshold - latest[op]) if latest and not level.largest else 0
                            early.append(_EarlyTerm(op, cost.threshold - forced, cost.early_slope, number))
                            terms += [_Term(op, 0, 0, forced * cost.early_slope, number)] if forced else []
        self._early = np.array(sorted(early), np.int64).reshape(-1, 4).T
        self._terms = sorted(terms)
        self._op, self._threshold, self._slope, self._step, self._level, above_cap = (
            np.array(self._terms, np.int64).reshape(-1, 6).T
        )
        self._above_cap = above_cap.astype(bool)
        self.capped = bool(self._above_cap.any())

    def values(self, start: NDArray[Any]) -> tuple[int, ...]:
        """The levels' values, as far as the search sees them."""
        late = (start[self._op] >> SECOND_BITS) - self._threshold
        amounts = np.where((start[self._op] >= 0) & (late >= 0) & ~self._above_cap, self._slope * late + self._step, 0)
        cancelled = start[self._op_first[:-1]] < 0
        op, threshold, slope, level = self._early
        early = np.where(start[op] >= 0, slope * np.maximum(0, threshold - (start[op] >> SECOND_BITS)), 0)
        values = []
        for number, largest in enumerate(self._largest):
            parts = np.concatenate(
                [amounts[self._level == number], early[level == number], self._cancel[number, cancelled]]
            )
            values.append(int(parts.max(initial=0) if largest else parts.sum()))
        return tuple(values)

    def thresholds(self, cap: int | None) -> NDArray[Any]:
        """The terms' thresholds, when costs above `cap` are to be avoided."""
        if cap is None:
            return np.where(self._above_cap, NEVER // SECOND, self._threshold)
        allowed = np.maximum(0, cap - self._step) // np.maximum(1, self._slope)
        return np.where(self._above_cap, self._threshold + allowed, self._threshold)

    def arrays(
        self, successors: list[list[int]], earliest: NDArray[Any], latest: NDArray[Any], duration: NDArray[Any]
    ) -> dict[str, Any]:
        weights = np.array(self.weights)
        rate, due = np.zeros(len(successors), np.int64), np.full(len(successors), NEVER)
        leading = ~self._above_cap & (self._slope > 0)
        leading &= self._level == self._level[leading].min(initial=len(weights))
        np.add.at(rate, self._op[leading], (self._slope * weights[self._level])[leading])
        np.minimum.at(due, self._op[leading], np.maximum(0, self._threshold[leading]) * SECOND)
        future = self._future(successors, earliest.tolist(), duration.tolist(), rate.tolist(), due.tolist())
        return (
            future
            | self._holds(earliest, latest)
            | {
                "term_first": np.searchsorted(self._op, np.arange(len(successors) + 1)),
                "term_threshold": self.thresholds(None),
                "term_slope": self._slope
                * weights[self._level]
                * np.where(self._above_cap, SEARCH.above_cap_weight, 1),
                "term_step": np.where(self._above_cap, 0, self._step * weights[self._level]),
                "cancel_price": np.where(self._optional, weights @ self._cancel, NEVER),
                "rate": rate,
                "due": due,
                "unit": [median(rate[rate > 0].tolist() or [1])],
            }
        )

    def _holds(self, earliest: NDArray[Any], latest: NDArray[Any]) -> dict[str, Any]:
        """The terms of the operations that can be early."""
        op, threshold, slope, level = self._early[:, self._early[1] > earliest[self._early[0]] >> SECOND_BITS]
        punctual = earliest.copy()
        np.maximum.at(punctual, op, np.minimum(threshold, latest[op] >> SECOND_BITS) * SECOND + 1)
        return {
            "has_holds": [len(op) > 0],
            "unheld": earliest.copy(),
            "punctual": punctual,
            "solo_hold": punctual,
            "early_first": np.searchsorted(op, np.arange(len(earliest) + 1)),
            "early_threshold": threshold,
            "early_slope": slope * np.array(self.weights)[level],
        }

    def _future(
        self, successors: list[list[int]], earliest: list[int], duration: list[int], rate: list[int], due: list[int]
    ) -> dict[str, Any]:
        """What lies ahead of each operation: a least cost, and how it grows with a late start. A guide, no bound."""
        own: dict[int, int] = defaultdict(int)
        for op, threshold, slope, step, level, above_cap in self._terms:
            if not above_cap and (late := (earliest[op] >> SECOND_BITS) - threshold) >= 0:
                own[op] += (slope * late + step) * self.weights[level]
        ahead = [(0, NEVER, 0)] * len(successors)
        from_here = list(ahead)
        for op in reversed(range(len(successors))):
            cost, free, growth = ahead[op]
            if successors[op]:
                cost, free, growth = from_here[successors[op][0]]
                for successor in successors[op][1:]:
                    other = from_here[successor]
                    cost, free, growth = min(cost, other[0]), max(free, other[1]), min(growth, other[2])
                free -= duration[op]
                ahead[op] = cost, free, growth
            if rate[op]:
                own_free = max(due[op], earliest[op]) + SECOND - 1
                if abs(own_free - free) <= SEARCH.same_deadline_s * SECOND:
                    free, growth = max(free, own_free), growth + rate[op]
                elif own_free < free:
                    free, growth = own_free, rate[op]
            from_here[op] = cost + own.get(op, 0), free, growth
        return dict(zip(("future_cost", "future_free", "future_rate"), zip(*ahead, strict=True), strict=True))
