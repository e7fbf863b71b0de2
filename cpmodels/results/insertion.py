"""The answer to "can you fit these trains in?"."""

from dataclasses import asdict, dataclass, field
from typing import Any

from cpmodels.railway.timetable import Conflict
from cpmodels.results.outcomes import Outcome
from cpmodels.results.plan import Plan, aligned
from cpmodels.schema.cells import clock, span


@dataclass(frozen=True)
class Insertion(Plan):
    """A plan with the requests' outcomes, and the four aims. Delays count from the plan in force."""

    strategy: str = "fix"
    lost_value: float | None = None
    largest_delay: float | None = None
    total_delay: float | None = None
    distance: float | None = None
    outcomes: tuple[Outcome, ...] = field(default=(), repr=False)
    existing_conflicts: tuple[Conflict, ...] = field(default=(), repr=False)

    def _details(self) -> dict[str, Any]:
        aims = ("strategy", "lost_value", "largest_delay", "total_delay", "distance")
        return (
            super()._details()
            | {name: getattr(self, name) for name in aims}
            | {
                "outcomes": [outcome._details() for outcome in self.outcomes],
                "existing_conflicts": [asdict(conflict) for conflict in self.existing_conflicts],
            }
        )

    def _conflict_lines(self, most: int) -> list[str]:
        if not self.existing_conflicts:
            return []
        if self.strategy == "fix":
            advice = (
                "fix cannot resolve them. Use another strategy, or dispatch first and give that plan as --previous."
            )
        else:
            advice = "They are resolved first, as dispatching would. Delays count from that plan."
        listed = [f"  {conflict}" for conflict in self.existing_conflicts[:most]]
        return ["Conflicts that the timetable has without any request", *listed, f"  {advice}", ""]

    def _lines(self, most: int) -> list[str]:
        lines = self._conflict_lines(most)
        if self.outcomes:
            lines += [f"Requests, under {self.strategy}", *(f"  {outcome}" for outcome in self.outcomes[:most]), ""]
        if self.timetable:
            return [*lines, *self._decision_lines(most), "", *aims_table([self]), "", self._headline]
        if self.status == "infeasible" and not self.clash:
            why = "The timetable has conflicts" if self.existing_conflicts and self.strategy == "fix" else ""
            return [*lines, f"infeasible ({self._ending}). {why or 'Not every mandatory request fits'}."]
        return lines + super()._lines(most)


def aims_table(plans: list[Insertion]) -> list[str]:
    rows: list[list[object]] = [
        ["strategy", "status", "inserted", "lost value", "largest delay", "total delay", "off wish"]
    ]
    for plan in plans:
        count = f"{sum(outcome.fits for outcome in plan.outcomes)} of {len(plan.outcomes)}" if plan.timetable else None
        times = (None if aim is None else span(aim) for aim in (plan.largest_delay, plan.total_delay, plan.distance))
        rows.append([plan.strategy, plan.status, count, plan.lost_value, *times])
    return [*aligned(rows), "  Delays and distance are times each train's weight."]


@dataclass(frozen=True)
class Capacity(Plan):
    """A plan with as many more trains as were found to fit. `objective` is that count, and `bound` a limit on it."""

    outcomes: tuple[Outcome, ...] = field(default=(), repr=False)
    existing_conflicts: tuple[Conflict, ...] = field(default=(), repr=False)

    def _details(self) -> dict[str, Any]:
        return super()._details() | {
            "outcomes": [outcome._details() for outcome in self.outcomes],
            "existing_conflicts": [asdict(conflict) for conflict in self.existing_conflicts],
        }

    def _lines(self, most: int) -> list[str]:
        lines = [f"The timetable has a conflict already: {conflict}" for conflict in self.existing_conflicts[:most]]
        if self.status == "unknown":
            return [*lines, *super()._lines(most)]
        if self.timetable is None:
            return [*lines, f"{self.status} ({self._ending}). There is no valid plan, even with no more trains."]
        lines += [f"  {o.train}: {clock(o.departure or 0)} to {clock(o.arrival or 0)}" for o in self.outcomes[:most]]
        rest = (
            "no more" if self.status == "optimal" else "perhaps more" if self.bound is None else f"{self.bound} at most"
        )
        fit = "train fits" if self.objective == 1 else "trains fit"
        return [*lines, f"{self.status}: {self.objective} more {fit}, and {rest} ({self._ending})"]
