"""The answer to a set of requests for train paths."""

from collections import defaultdict
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from cpmodels.railway.timetable import Conflict
from cpmodels.results.outcomes import Outcome, request_sentences
from cpmodels.results.plan import Plan, aligned
from cpmodels.schema.cells import clock, span
from cpmodels.schema.wording import listed

_DEAREST = 5  # The printed result lists this many of the most expensive sections and hours.


class Price(NamedTuple):
    """What the capacity of a section or a station is worth for a time. A high price marks a bottleneck.

    Attributes:
        place: The name of the section or station.
        start: When the interval begins, in seconds after the first midnight.
        end: When the interval ends.
        price: The price, in the units of the requests' values.
    """

    place: str
    start: int
    end: int
    price: float


@dataclass(frozen=True)
class Allocation(Plan):
    """What `timetable` returns: a timetable of the accepted requests.

    It has every attribute of a `Plan`. Here `objective` is the timetable's profit, and `bound` is the most that any
    timetable could earn.

    Attributes:
        outcomes: What became of each request, whether it was accepted or not.
        prices: The prices of sections and stations, by quarter-hour.
        existing_conflicts: The conflicts that the scenario's timetable has without any request.
    """

    outcomes: tuple[Outcome, ...] = field(default=(), repr=False)
    prices: tuple[Price, ...] = field(default=(), repr=False)
    existing_conflicts: tuple[Conflict, ...] = field(default=(), repr=False)
    objective_unit: str = field(default="the requests' value", repr=False, compare=False, kw_only=True)

    @property
    def gap(self) -> float | None:
        """How far the bound lies above the profit, as a share of the profit, or `None` if that cannot be said."""
        if self.objective is None or self.bound is None or (self.objective <= 0 and self.bound != self.objective):
            return None
        return (self.bound - self.objective) / (self.objective or 1)

    def _details(self) -> dict[str, Any]:
        return {
            "outcome": list(self.summary().outcome),
            "gap": self.gap,
            "clash": self.clash,
            "rules_beyond_search": dict(self.rules_beyond_search),
            "outcomes": [outcome._details() for outcome in self.outcomes],
            "prices": [price._asdict() for price in self.prices],
            "existing_conflicts": [asdict(conflict) for conflict in self.existing_conflicts],
        }

    def _request_sentences(self) -> list[str]:
        return request_sentences(self.outcomes)

    def _lines(self, most: int) -> list[str]:
        if self.timetable is None:
            known = [f"The timetable has a conflict already: {conflict}" for conflict in self.existing_conflicts]
            return known + super()._lines(most)
        accepted = [outcome for outcome in self.outcomes if outcome.fits]
        rows: list[list[object]] = [["train", "departs", "arrives", "shift", "wait", "profit"]]
        if any(outcome.cost_to_others is not None for outcome in accepted):
            rows[0].append("costs others")
        rows += [_row(outcome)[: len(rows[0])] for outcome in accepted[:most]]
        lines = [f"Accepted: {len(accepted)} of {len(self.outcomes)}", *aligned(rows), ""]
        if rejected := [outcome for outcome in self.outcomes if not outcome.fits]:
            lines += ["Rejected", *(f"  {_why(outcome)}" for outcome in rejected[:most]), ""]
        gap = "" if self.gap is None else f", gap {self.gap:.1%}"
        headline = f"{self.status}: profit {self.objective:,.1f}, bound {self.bound:,.1f}{gap} ({self._ending})"
        return [*lines, *self._price_lines(), headline]

    def _price_lines(self) -> list[str]:
        places: dict[str, float] = defaultdict(float)
        hours: dict[str, float] = defaultdict(float)
        for place, start, _, price in self.prices:
            places[place] += price
            hours[f"{clock(start // 3600 * 3600)} to {clock(start // 3600 * 3600 + 3600)}"] += price
        lines = []
        for title, totals in (("sections", places), ("hours", hours)) if places else ():
            dearest = sorted(totals, key=totals.__getitem__, reverse=True)[:_DEAREST]
            lines += [f"The most expensive {title}", *aligned([[name, f"{totals[name]:,.1f}"] for name in dearest]), ""]
        return lines


def _row(outcome: Outcome) -> list[object]:
    shift = outcome.shift or 0
    return [
        outcome.train,
        clock(outcome.departure or 0),
        clock(outcome.arrival or 0),
        ("-" if shift < 0 else "+") + span(abs(shift)) if shift else "",
        span(outcome.wait) if outcome.wait and outcome.wait > 0 else "",
        f"{outcome.profit or 0:,.1f}",
        None if outcome.cost_to_others is None else f"{outcome.cost_to_others:,.1f}",
    ]


def _why(outcome: Outcome) -> str:
    takers: dict[str, str] = {}
    for conflict in outcome.in_the_way:
        for other in (name for name in conflict.trains if name != outcome.train):
            takers.setdefault(other, f"{other} ({clock(conflict.time or 0)} {conflict.place})")
    reasons = [f"in its place, {listed(list(takers.values()))}"] if takers else []
    reasons += [str(conflict) for conflict in outcome.in_the_way if conflict.trains == (outcome.train,)][:1]
    why = "; ".join(reasons) or "its wished run is free, but no better timetable with it was found"
    return f"{outcome.train}: {why}"
