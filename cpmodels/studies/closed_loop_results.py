"""What the days of a closed-loop study came to."""

from dataclasses import asdict, dataclass, field
from typing import Any

from cpmodels.results.plan import aligned
from cpmodels.studies.results import Estimate, estimate

_COUNTS = {
    "replans": "re-plans",
    "without_plan": "  without a plan",
    "not_followed": "  that the railway could not follow",
    "orders_changed": "orders changed",
    "orders_changed_back": "  changed back",
}


@dataclass(frozen=True)
class SimulatedDay:
    """One day of a closed-loop study.

    Attributes:
        variant: The variant's name. The scenario itself is `"base"`.
        draw: The number of the draw.
        objective: The objective of what the trains really did, or `None` if some never got to their ends.
        punctuality: The share of trains that reached their last station on time, or `None` likewise.
        first_come_objective: The objective under first come first served, or `None` if that found no way.
        first_come_punctuality: The punctuality under first come first served, or `None` likewise.
        replans: How often the day was planned.
        without_plan: How many of those times there was no plan.
        not_followed: How many plans would have led the trains into deadlock, from where they really were.
        orders_changed: How often two trains changed their order from one plan to the next.
        orders_changed_back: How many of those changes went back to an earlier order.
    """

    variant: str
    draw: int
    objective: float | None
    punctuality: float | None
    first_come_objective: float | None
    first_come_punctuality: float | None
    replans: int
    without_plan: int
    not_followed: int
    orders_changed: int
    orders_changed_back: int


@dataclass(frozen=True)
class ClosedLoop:
    """What `closed_loop` returns. `str` gives it as the command line prints it.

    Attributes:
        days: Each variant's day under each draw.
        interrupted: Whether the study was stopped. It then has the days that were finished.
    """

    days: tuple[SimulatedDay, ...] = field(repr=False)
    interrupted: bool = False

    def _summary(self, variant: str) -> tuple[dict[str, Estimate | None], dict[str, int]]:
        days = [day for day in self.days if day.variant == variant]
        measures = ("objective", "first_come_objective", "punctuality", "first_come_punctuality")
        means = {name: estimate([v for day in days if (v := getattr(day, name)) is not None]) for name in measures}
        pairs = ((day.first_come_objective, day.objective) for day in days)
        means["gain"] = estimate([theirs - ours for theirs, ours in pairs if theirs is not None and ours is not None])
        return means, {name: sum(getattr(day, name) for day in days) for name in _COUNTS}

    def _details(self) -> dict[str, Any]:
        variants = []
        for name in dict.fromkeys(day.variant for day in self.days):
            means, counts = self._summary(name)
            variants.append({"name": name} | {key: own and own._asdict() for key, own in means.items()} | counts)
        return {"variants": variants, "days": [asdict(day) for day in self.days], "interrupted": self.interrupted}

    def __str__(self) -> str:
        lines = []
        for name in dict.fromkeys(day.variant for day in self.days):
            means, counts = self._summary(name)
            days = [day for day in self.days if day.variant == name]
            rows: list[list[object]] = [
                ["", "objective", "on time", "days"],
                ["re-planned", *_cells(means, ""), sum(day.objective is not None for day in days)],
                [
                    "first come first served",
                    *_cells(means, "first_come_"),
                    sum(day.first_come_objective is not None for day in days),
                ],
                ["gain", means["gain"].shown() if means["gain"] else "", "", ""],
            ]
            lines += [name, *aligned(rows), "", *aligned([[_COUNTS[key], f"{n:,}"] for key, n in counts.items()]), ""]
        return "\n".join([*lines, *(["The study was stopped."] if self.interrupted else [])]).rstrip()


def _cells(means: dict[str, Estimate | None], prefix: str) -> list[str]:
    objective, punctuality = means[f"{prefix}objective"], means[f"{prefix}punctuality"]
    return [objective.shown() if objective else "no valid plan", punctuality.shown(".0%") if punctuality else ""]
