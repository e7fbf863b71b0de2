"""What a requested train earns, exactly."""

from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from cpmodels.schema.cells import clock
from cpmodels.schema.faults import Faults
from cpmodels.schema.tables import Request, ValuePoint

DEFAULT_MAX_WAIT_S = 3600


class ProfitCurve(NamedTuple):
    """A value that is linear between points, from the window's start to its end, less a cost per second of waiting."""

    points: tuple[tuple[int, Fraction], ...]
    wait_cost: Fraction

    @property
    def peak(self) -> Fraction:
        return max(value for _, value in self.points)

    def value(self, time: int) -> Fraction:
        for (begins, first), (ends, last) in pairwise(self.points):
            if begins <= time <= ends:
                return first + (last - first) * (time - begins) / (ends - begins)
        return self.points[0 if time < self.points[0][0] else -1][1]

    def concave_pieces(self) -> list[tuple[tuple[int, Fraction], ...]]:
        """The points, split wherever the slope grows."""
        cuts = [step for step, (before, after) in enumerate(pairwise(slopes(self.points)), 1) if before < after]
        return [self.points[first : last + 1] for first, last in pairwise([0, *cuts, len(self.points) - 1])]

    def shifted(self, seconds: int) -> "ProfitCurve":
        return ProfitCurve(tuple((time + seconds, value) for time, value in self.points), self.wait_cost)


def slopes(points: tuple[tuple[int, Fraction], ...]) -> list[Fraction]:
    return [(last - first) / (ends - begins) for (begins, first), (ends, last) in pairwise(points)]


def exact(number: float | None) -> Fraction:
    return Fraction(str(number or 0))


def read_profit_curve(row: Request, rows: list[ValuePoint], faults: Faults) -> ProfitCurve:
    """With no points, a triangle: the request's value at its best time, and nothing at the window's ends."""
    points: dict[int, ValuePoint] = {}
    for point in sorted(rows, key=lambda point: point.time):
        if faults.is_new(point, "time", f"the value of {row.train} at {clock(point.time)}", points.get(point.time)):
            points[point.time] = point
    if points and row.event == "arrival":
        faults.add(rows[0], "train", f"values are by departure time, but {row.train}'s window is for its arrival")
    if points:
        given = ProfitCurve(tuple((time, exact(point.value)) for time, point in points.items()), Fraction())
        times = sorted({row.earliest, row.latest, *(time for time in points if row.earliest < time < row.latest)})
        values = {time: given.value(time) for time in times}
    else:
        best = row.earliest if row.best is None else row.best
        values = {row.earliest: Fraction(), row.latest: Fraction()} | {best: exact(row.value)}
    longest = DEFAULT_MAX_WAIT_S if row.max_wait_s is None else row.max_wait_s
    wait_cost = max(values.values()) / longest if longest else Fraction()
    if row.cost_per_minute is not None:
        wait_cost = exact(row.cost_per_minute) / 60
    return ProfitCurve(tuple(sorted(values.items())), wait_cost)
