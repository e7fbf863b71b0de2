"""The answer to "which connections do we hold?"."""

import html
from dataclasses import dataclass, field

from cpmodels.core.result import Progress, Status
from cpmodels.evaluation.objectives import tidy
from cpmodels.results.plan import Plan
from cpmodels.schema.cells import span


@dataclass(frozen=True)
class DroppedConnection:
    """It is missed by `seconds`. If it is `past`, the waiting train had left by `now`, so that no plan keeps it."""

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
    """A checked plan, its largest knock-on delay in weighted seconds, and the value of the connections that it keeps.

    If it is `proven`, no plan is better in one of the two and as good in the other. `penalty` is what missed preferred
    windows and custom rules cost; it counts in neither.
    """

    delay: float
    kept: float
    penalty: float
    proven: bool
    dropped: tuple[DroppedConnection, ...] = field(repr=False)
    plan: Plan = field(repr=False)


@dataclass(frozen=True)
class Front:
    """Points of which none dominates another, by rising delay. If it is `complete`, no other trade-off exists.

    `bound` concerns the least delay, and `total` is the value of all connections. If no plan exists, `clash` says why.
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
        """The least delay."""
        return self.points[0].delay if self.points else None

    @property
    def complete(self) -> bool:
        return self.status == "optimal"

    def __str__(self) -> str:
        if not self.points:
            return str(Plan(self.status, None, None, self.seconds, clash=self.clash, interrupted=self.interrupted))
        ending = f"{self.seconds:.1f} s" + ", interrupted" * self.interrupted
        count, proven = len(self.points), sum(point.proven for point in self.points)
        verdict = "the front is complete" if self.complete else f"{proven} proven; the front may have others"
        return "\n".join([*self._table(), "", f"{self.status}: {count} point{'s' * (count > 1)}, {verdict} ({ending})"])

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
