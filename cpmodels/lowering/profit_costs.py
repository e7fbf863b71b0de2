"""Profit as a core cost: what the requests earn less than their peak values."""

import math
from collections.abc import Iterator
from fractions import Fraction

from cpmodels.core.problem import CancelCost, Cost, Event, Level, TimeCost
from cpmodels.evaluation.situation import Situation
from cpmodels.lowering.costs import FINEST_SCALE, Costs
from cpmodels.lowering.trains import LoweredTrain
from cpmodels.railway.profit_curve import ProfitCurve, exact, slopes
from cpmodels.schema.objective import ObjectiveLike

_FLAT = Fraction()


class ProfitCosts(Costs):
    """If no scale makes every slope whole, costs are rounded down, so that bounds still hold."""

    def __init__(self, situation: Situation, trains: dict[str, LoweredTrain], objective: ObjectiveLike) -> None:
        super().__init__(situation, trains, objective)
        self._curves = {train: train.trip.profit_curve for train in trains.values() if train.trip.profit_curve}
        numbers = []
        for curve in self._curves.values():
            numbers += [curve.wait_cost, *(value for _, value in curve.points), *slopes(curve.points)]
        needed = math.lcm(self.scale, *(number.denominator for number in numbers))
        self.scale, self.exact = min(needed, FINEST_SCALE), needed <= FINEST_SCALE

    def levels(self) -> tuple[Level, ...]:
        costs = [cost for train, curve in self._curves.items() for cost in self._shortfall(train, curve)]
        return (Level((*costs, *self._penalties())),)

    def _whole(self, weight: float | Fraction) -> int:
        return math.floor((weight if isinstance(weight, Fraction) else exact(weight)) * self.scale)

    def _shortfall(self, train: LoweredTrain, curve: ProfitCurve) -> Iterator[Cost]:
        trip, operations = train.trip, train.train.operations
        assert trip.request is not None
        # A mandatory train has this price too, for an auction withdraws it.
        yield CancelCost(train.number, self._whole(curve.peak))
        if curve.wait_cost:
            slope = self._whole(curve.wait_cost)
            yield TimeCost(train.end("arrival"), trip.travel_time, slope, since=train.end("departure"))
        event, pieces = train.end(trip.request.event), curve.concave_pieces()
        for piece, following in zip(pieces, [*pieces[1:], None], strict=True):
            first, end = piece[0][0] if piece is not pieces[0] else 0, following[0][0] if following else math.inf
            own = Event(event.train, tuple(op for op in event.operations if first <= operations[op].earliest < end))
            yield from self._convex(own, piece, curve.peak)

    def _convex(self, event: Event, points: tuple[tuple[int, Fraction], ...], peak: Fraction) -> Iterator[Cost]:
        if price := self._whole(peak - max(value for _, value in points)):
            yield TimeCost(event, step=price)
        rates = slopes(points)
        for (time, _), before, after in zip(points, [None, *rates], [*rates, None], strict=True):
            late = _FLAT if after is None else min(_FLAT, before or _FLAT) - min(_FLAT, after)
            early = _FLAT if before is None else max(_FLAT, before) - max(_FLAT, after or _FLAT)
            if late or early:
                yield TimeCost(event, time, self._whole(late), early_slope=self._whole(early))
