"""The answer to "which connections do we keep?"."""

import html
from dataclasses import dataclass, field

from cpmodels.core.result import Progress, Status
from cpmodels.evaluation.objectives import tidy
from cpmodels.results.plan import Plan, ending, presumed_lines
from cpmodels.schema.cells import span
from cpmodels.schema.wording import plural


@dataclass(frozen=True)
class DroppedConnection:
    """A connection that a plan does not keep.

    Attributes:
        from_train: The feeder, from which passengers would change.
        to_train: The train that does not wait for them.
        station: Where they would change.
        value: The value that is lost.
        seconds: By how much the connection is missed.
        past: Whether `to_train` had left by `now` already, so that no plan can keep the connection.
    """

    from_train: str
    to_train: str
    station: str
    value: float
    seconds: int
    past: bool = False

    def __str__(self) -> str:
        missed = "already missed" if self.past else f"{span(self.seconds)} short"
        return f"{self.from_train} to {self.to_train} at {self.station} (value {self.value}, {missed})"


@dataclass(frozen=True)
class Point:
    """One trade-off between delay and kept connections.

    Attributes:
        delay: The plan's largest knock-on delay, in weighted seconds.
        kept: The total value of the connections that it keeps.
        penalty: What its missed preferred windows and custom rules cost. That counts in neither `delay` nor `kept`.
        proven: Whether it is proven that no plan is better in one of the two and as good in the other.
        dropped: The connections that it drops.
        plan: The checked plan itself.
    """

    delay: float
    kept: float
    penalty: float
    proven: bool
    dropped: tuple[DroppedConnection, ...] = field(repr=False)
    plan: Plan = field(repr=False)


@dataclass(frozen=True)
class Front:
    """What `connections` returns: the Pareto front of delay against kept connections. `str` gives it as a table.

    Attributes:
        status: `"optimal"` if the front is complete, and `"feasible"` if it has points but may lack others. With no
            point, it is `"infeasible"` if no plan exists and `"unknown"` if none was found in time.
        points: The trade-offs, by rising delay. None of them dominates another.
        total: The value of all connections together.
        bound: A proven lower bound on the least delay, if one is known.
        seconds: How long the job took.
        clash: If no plan exists, requirements that cannot all hold, in words.
        history: The best value and the bound, as they improved over time.
        interrupted: Whether the job was stopped before its end.
    """

    status: Status
    points: tuple[Point, ...]
    total: float
    bound: float | None
    seconds: float
    clash: tuple[str, ...] = field(default=(), repr=False)
    history: tuple[Progress, ...] = field(default=(), repr=False)
    interrupted: bool = field(default=False, repr=False)

    @property
    def objective(self) -> float | None:
        """The least delay of any point, or `None` if there is no point."""
        return self.points[0].delay if self.points else None

    @property
    def complete(self) -> bool:
        """Whether it is proven that no other trade-off exists."""
        return self.status == "optimal"

    def __str__(self) -> str:
        if not self.points:
            return str(Plan(self.status, None, None, self.seconds, clash=self.clash, interrupted=self.interrupted))
        count, proven = len(self.points), sum(point.proven for point in self.points)
        verdict = "the front is complete" if self.complete else f"{proven} proven; the front may have others"
        headline = f"{self.status}: {count} {plural('point', count)}, {verdict}"
        return "\n".join(
            [
                *presumed_lines(self.points[0].plan.presumed),
                *self._table(),
                "",
                f"{headline} ({ending(self.seconds, self.interrupted)})",
            ]
        )

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def _table(self) -> list[str]:
        columns = {
            "point": [str(number) for number in range(1, len(self.points) + 1)],
            "knock-on s": [f"{point.delay:,}" for point in self.points],
            f"kept of {tidy(self.total):,}": [f"{point.kept:,}" for point in self.points],
        }
        if any(point.penalty for point in self.points):
            columns["penalty"] = [f"{point.penalty:,}" for point in self.points]
        columns["proven"] = ["yes" if point.proven else "no" for point in self.points]
        padded = [[cell.rjust(max(map(len, (name, *own)))) for cell in (name, *own)] for name, own in columns.items()]
        header, *rows = ("  ".join(cells) for cells in zip(*padded, strict=True))
        lines = [f"{header}  dropped"]
        for row, point in zip(rows, self.points, strict=True):
            first, *rest = list(map(str, point.dropped)) or ["none"]
            lines += [f"{row}  {first}", *(f"{' ' * len(row)}  {text}" for text in rest)]
        return lines
