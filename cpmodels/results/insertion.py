"""The answer to "can you fit these trains in?"."""

from dataclasses import asdict, dataclass, field
from typing import Any

from cpmodels.railway.timetable import Conflict
from cpmodels.results.outcomes import Outcome, request_sentences
from cpmodels.results.plan import Plan, aligned
from cpmodels.schema.cells import clock, span


@dataclass(frozen=True)
class Insertion(Plan):
    """What `insert` returns: a plan with the requested trains fitted in.

    It has every attribute of a `Plan`. Insertion minimises four aims, in the order in which they are listed below,
    and they are `None` if there is no plan. Delays count from the plan in force, in weighted seconds. `objective` and
    `bound` concern the lost value if any request is optional, and else the largest delay.

    Attributes:
        strategy: What could be done to the existing trains: `"fix"`, `"retime"`, `"reorder"` or `"reroute"`.
        lost_value: The total value of the requests that are left out.
        largest_delay: The largest delay of an existing train at one of its stops.
        total_delay: The sum of the existing trains' delays, with dropped connections and missed preferred windows.
        distance: How far the inserted trains depart and arrive from their wished times, in weighted seconds.
        outcomes: What became of each request.
        existing_conflicts: The conflicts that the timetable has without any request.
    """

    strategy: str = "fix"
    lost_value: float | None = None
    largest_delay: float | None = None
    total_delay: float | None = None
    distance: float | None = None
    outcomes: tuple[Outcome, ...] = field(default=(), repr=False)
    existing_conflicts: tuple[Conflict, ...] = field(default=(), repr=False)

    def _details(self) -> dict[str, Any]:
        aims = ("strategy", "lost_value", "largest_delay", "total_delay", "distance")
        return super()._details() | {name: getattr(self, name) for name in aims} | _request_details(self)

    def _request_sentences(self) -> list[str]:
        return request_sentences(self.outcomes)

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
    header = ["strategy", "status", "inserted", "lost value", "largest delay", "total delay", "off wish"]
    rows: list[list[object]] = [[*header]]
    for plan in plans:
        count = f"{sum(outcome.fits for outcome in plan.outcomes)} of {len(plan.outcomes)}" if plan.timetable else None
        times = (None if aim is None else span(aim) for aim in (plan.largest_delay, plan.total_delay, plan.distance))
        rows.append([plan.strategy, plan.status, count, plan.lost_value, *times])
    return [*aligned(rows), "  Delays and distance are times each train's weight."]


@dataclass(frozen=True)
class Capacity(Plan):
    """What `capacity` returns: a plan with as many more trains as were found to fit.

    It has every attribute of a `Plan`. Here `objective` is the number of added trains, and `bound` is the most that
    could fit, if that is known.

    Attributes:
        outcomes: The added trains, with their times.
        existing_conflicts: The conflicts that the timetable has without any added train.
    """

    outcomes: tuple[Outcome, ...] = field(default=(), repr=False)
    existing_conflicts: tuple[Conflict, ...] = field(default=(), repr=False)
    objective_unit: str = field(default="trains", repr=False, compare=False, kw_only=True)

    def _details(self) -> dict[str, Any]:
        return super()._details() | _request_details(self)

    def _request_sentences(self) -> list[str]:
        return [f"{self.objective} more {'train fits' if self.objective == 1 else 'trains fit'}."]

    def _lines(self, most: int) -> list[str]:
        lines = [f"The timetable has a conflict already: {conflict}" for conflict in self.existing_conflicts[:most]]
        if self.status == "unknown":
            return [*lines, *super()._lines(most)]
        if self.timetable is None:
            return [*lines, f"{self.status} ({self._ending}). There is no valid plan, even with no more trains."]
        lines += [f"  {o.train}: {clock(o.departure or 0)} to {clock(o.arrival or 0)}" for o in self.outcomes[:most]]
        limit = "perhaps more" if self.bound is None else f"{self.bound} at most"
        rest = "no more" if self.status == "optimal" else limit
        fit = "train fits" if self.objective == 1 else "trains fit"
        return [*lines, f"{self.status}: {self.objective} more {fit}, and {rest} ({self._ending})"]


def _request_details(plan: Insertion | Capacity) -> dict[str, Any]:
    outcomes = [outcome._details() for outcome in plan.outcomes]
    return {"outcomes": outcomes, "existing_conflicts": list(map(asdict, plan.existing_conflicts))}
