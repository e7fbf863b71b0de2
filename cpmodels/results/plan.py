"""The answer to a scenario."""

import html
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from cpmodels.core.result import Progress, Status
from cpmodels.railway.runs import Runs
from cpmodels.railway.timetable import Timetable
from cpmodels.results.decisions import Decision
from cpmodels.schema.cells import clock

_SHOWN_IN_NOTEBOOKS = 40


@dataclass(frozen=True)
class Plan:
    """A checked timetable, if there is one, with the decisions that lead to it. Values are in weighted seconds.

    A baseline is None if that way of dispatching gives no valid plan. If no plan exists, `clash` says why.
    """

    status: Status
    objective: float | None
    bound: float | None
    seconds: float
    timetable: Timetable | None = field(default=None, repr=False)
    decisions: tuple[Decision, ...] = field(default=(), repr=False)
    baselines: Mapping[str, float | None] = field(default_factory=dict, repr=False)
    clash: tuple[str, ...] = field(default=(), repr=False)
    history: tuple[Progress, ...] = field(default=(), repr=False)
    interrupted: bool = field(default=False, repr=False)
    _runs: Runs = field(default_factory=Runs, repr=False, compare=False)

    def rows(self) -> list[dict[str, Any]]:
        """One row per train and station, for `pandas.DataFrame` or a CSV file. Times are text such as 08:05."""
        rows = []
        for passage in self._runs.passages():
            visit = passage.visit
            times = {
                "arrival": passage.arrival,
                "departure": passage.departure,
                "planned_arrival": visit.arrival,
                "planned_departure": visit.departure,
            }
            text = {column: None if time is None else clock(time) for column, time in times.items()}
            actual, planned = (
                (passage.arrival, visit.arrival)
                if passage.arrival is not None
                else (passage.departure, visit.departure)
            )
            rows.append(
                {"train": passage.trip.name, "station": visit.station, "arrival": None, "departure": None}
                | {"track": passage.track, "section_track": passage.section_track, "stop": visit.stop}
                | text
                | {"delay_s": None if actual is None or planned is None else actual - planned}
            )
        return rows

    def _details(self) -> dict[str, Any]:
        """What --json holds beside the status and the values."""
        decisions = [asdict(decision) for decision in self.decisions]
        return {"baselines": dict(self.baselines), "decisions": decisions, "clash": self.clash}

    def __str__(self) -> str:
        return "\n".join(self._lines(sys.maxsize))

    def _repr_html_(self) -> str:
        return "<pre>" + html.escape("\n".join(self._lines(_SHOWN_IN_NOTEBOOKS))) + "</pre>"

    @property
    def _ending(self) -> str:
        return f"{self.seconds:.1f} s" + ", interrupted" * self.interrupted

    @property
    def _headline(self) -> str:
        return f"{self.status}: objective {self.objective}, bound {self.bound} ({self._ending})"

    def _decision_lines(self, most: int) -> list[str]:
        lines = [f"  {decision}" for decision in self.decisions[:most]]
        lines += [f"  ... and {len(self.decisions) - most} more"] * (len(self.decisions) > most)
        return ["Decisions", *(lines or ["  No train needs to wait or to change its way."])]

    def _lines(self, most: int) -> list[str]:
        ending = self._ending
        if self.status == "infeasible":
            return [
                f"infeasible ({ending}). No plan exists, for these cannot all hold:",
                *(f"  - {c}" for c in self.clash),
            ]
        if self.objective is None:
            return [f"unknown ({ending}). No plan was found in the time given, but one may exist."]
        totals = {"this plan": self.objective, **self.baselines}
        lines = [
            f"  {name:<24} {'no valid plan' if value is None else f'{value:,}':>13}" for name, value in totals.items()
        ]
        return [*self._decision_lines(most), "", *lines, "", self._headline]


def fields_of(plan: Plan) -> dict[str, Any]:
    """For making a job's own kind of plan from a plain one."""
    return {own.name: getattr(plan, own.name) for own in fields(Plan)}


def aligned(rows: Sequence[Sequence[object]]) -> list[str]:
    """A table as indented lines: the first column to the left, the others to the right."""
    cells = [["" if cell is None else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  " + "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in cells]
