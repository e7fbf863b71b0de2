"""The answer to a scenario."""

import html
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any, NamedTuple

from cpmodels.core.result import Progress, Status
from cpmodels.railway.presumption import Presumption
from cpmodels.railway.runs import Runs
from cpmodels.railway.timetable import Timetable
from cpmodels.results.decision import Decision
from cpmodels.results.lateness import late_trains
from cpmodels.results.summary import Summary, doing_nothing, instructions, late_sentences, loss_sentences
from cpmodels.schema.cells import EventKind, clock
from cpmodels.schema.wording import abridged

PLANNED_ORDER, FIRST_COME = "planned order kept", "first come first served"
_SHOWN_IN_NOTEBOOKS = 40  # A notebook shows this many items of each list.


class Working(NamedTuple):
    """A train, or the part of one, that a unit works.

    Attributes:
        train: The train's name.
        origin: The station at which the unit sets out.
        departure: When it does, in seconds after the first midnight.
        target: The station at which it ends.
        arrival: When it gets there.
    """

    train: str
    origin: str
    departure: int
    target: str
    arrival: int


@dataclass(frozen=True)
class Plan:
    """What `dispatch` returns: a checked timetable, if there is one, and the decisions that lead to it.

    `str` gives it as the command line prints it, and it shows itself in a notebook.

    Attributes:
        status: `"optimal"` if the plan is proven best, and `"feasible"` if a better one may exist. With no plan, it
            is `"infeasible"` if none exists and `"unknown"` if none was found in time.
        objective: The plan's cost, or `None` if there is no plan.
        bound: A proven value that no plan can beat, if one is known.
        seconds: How long the job took.
        timetable: The times and tracks of every train, or `None` if there is no plan.
        decisions: What a dispatcher has to do, in order of time.
        baselines: What the simple ways `"planned order kept"` and `"first come first served"` would cost. A value is
            `None` if that way gives no valid plan.
        clash: If no plan exists, requirements that cannot all hold, in words.
        history: The best value and the bound, as they improved over time.
        interrupted: Whether the job was stopped before its end. The plan is then the best one found so far.
        unserved: The planned stops that are not made, each as the train and the station.
        rules_beyond_search: The names of the rules that the search could not take in full, each with what in it was
            the cause. Such a rule holds like any other, but makes large problems slow.
        levels: After dispatching, the plan's value on each level of the objective. `objective` and `bound` are of the
            first, while `"optimal"` holds for all.
        presumed: How reports that are missing or at odds were read, and what gave way to them, in order of time.
        objective_unit: What `objective` and `bound` count, such as `"weighted seconds"`.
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
    unserved: tuple[tuple[str, str], ...] = field(default=(), repr=False, kw_only=True)
    levels: tuple[float, ...] = field(default=(), repr=False, kw_only=True)
    presumed: tuple[Presumption, ...] = field(default=(), repr=False, kw_only=True)
    rules_beyond_search: Mapping[str, str] = field(default_factory=dict, repr=False, kw_only=True)
    objective_unit: str = field(default="weighted seconds", repr=False, compare=False, kw_only=True)
    _late_in_planned_order: tuple[int, ...] | None = field(default=None, repr=False, compare=False, kw_only=True)

    @property
    def units(self) -> dict[str, tuple[Working, ...]]:
        """For each unit, what it works, in order. It is empty on a day with no turnaround and no cancellation."""
        units: dict[str, tuple[Working, ...]] = {}
        for run in sorted(self._runs.values(), key=lambda run: run[0].departure or 0):
            if unit := run[0].trip.unit:
                first, last = run[0], run[-1]
                own = Working(
                    first.trip.train, first.visit.station, first.departure or 0, last.visit.station, last.arrival or 0
                )
                units[unit] = (*units.get(unit, ()), own)
        return units

    def rows(self) -> list[dict[str, Any]]:
        """Return the timetable as a table, for `pandas.DataFrame` or a CSV file.

        Returns:
            One dict for each train and station, or none if there is no plan. Its keys are `train`, `station`,
                `arrival`, `departure`, `track`, `section_track`, `stop`, `planned_arrival`, `planned_departure` and
                `delay_s`, and `unit` on a day with turnarounds or cancellations. Times are text such as
                `"08:05"`.
        """
        rows = []
        for passage in self._runs.passages():
            visit = passage.visit
            times = passage.arrival, passage.departure, visit.arrival, visit.departure
            arrival, departure, due_in, due_out = (None if time is None else clock(time) for time in times)
            kind: EventKind = "departure" if passage.arrival is None else "arrival"
            actual, planned = passage.time(kind), visit.planned(kind)
            rows.append(
                {"train": passage.trip.train, "station": visit.station, "arrival": arrival, "departure": departure}
                | {"track": passage.track, "section_track": passage.section_track, "stop": visit.stop}
                | {"planned_arrival": due_in, "planned_departure": due_out}
                | {"delay_s": None if actual is None or planned is None else actual - planned}
                | ({"unit": passage.trip.unit} if passage.trip.unit else {})
            )
        return rows

    def summary(self) -> Summary:
        """Return the plan in a railway's words: the outcome, each late train, and the instructions by station."""
        if self.timetable is None:
            return Summary()
        lateness, trips = late_trains(self._runs, self.decisions), [run[0].trip for run in self._runs.values()]
        outcome = [*self._request_sentences()]
        if planned := {trip.train for trip in trips if not trip.request}:
            outcome += late_sentences(lateness, len(planned))
        outcome += loss_sentences(self.decisions, {trip.train for trip in trips}, self.unserved)
        if PLANNED_ORDER in self.baselines and (self.objective or self.baselines[PLANNED_ORDER] != 0):
            cost = self.baselines[PLANNED_ORDER]
            outcome.append(doing_nothing(self._late_in_planned_order, cost, self.objective or 0))
        return Summary(tuple(outcome), lateness, instructions(self.decisions))

    def _request_sentences(self) -> list[str]:
        return []

    def _details(self) -> dict[str, Any]:
        """What --json holds beside the status and the values."""
        decisions = [asdict(decision) for decision in self.decisions]
        units = [{"unit": unit, **working._asdict()} for unit, own in self.units.items() for working in own]
        unserved = [{"train": train, "station": station} for train, station in self.unserved]
        details = self.summary()._details() | {"objective_unit": self.objective_unit}
        details |= {"baselines": dict(self.baselines), "decisions": decisions, "clash": self.clash}
        details |= {"units": units, "unserved": unserved, "rules_beyond_search": dict(self.rules_beyond_search)}
        return details | presumed_details(self.presumed) | levels_details(self.levels)

    def __str__(self) -> str:
        return "\n".join([*self._rule_lines(), *presumed_lines(self.presumed), *self._lines(sys.maxsize)])

    def _repr_html_(self) -> str:
        most = _SHOWN_IN_NOTEBOOKS
        lines = [*self._rule_lines(), *presumed_lines(self.presumed, most), *self._lines(most)]
        return "<pre>" + html.escape("\n".join(lines)) + "</pre>"

    def _rule_lines(self) -> list[str]:
        beyond = self.rules_beyond_search.items()
        lines = [f"The search could not take the rule {name}, for it has {cause}." for name, cause in beyond]
        return [*lines, ""] if lines else []

    @property
    def _ending(self) -> str:
        return ending(self.seconds, self.interrupted)

    @property
    def _headline(self) -> str:
        return (
            f"{self.status}: objective {self.objective}, bound {self.bound}, in {self.objective_unit} ({self._ending})"
        )

    def _decision_lines(self, most: int) -> list[str]:
        return self.summary()._lines(most)

    def _lines(self, most: int) -> list[str]:
        if self.status == "infeasible":
            headline = f"infeasible ({self._ending}). No plan exists, for these cannot all hold:"
            return [headline, *(f"  - {requirement}" for requirement in self.clash)]
        if self.objective is None:
            return [f"unknown ({self._ending}). No plan was found in the time given, but one may exist."]
        totals = {"this plan": self.objective, **self.baselines}.items()
        lines = [f"  {name:<24} {'no valid plan' if value is None else f'{value:,}':>13}" for name, value in totals]
        return [*self._decision_lines(most), "", "Cost", *lines, "", *later_levels(self.levels), self._headline]


def ending(seconds: float, interrupted: bool) -> str:
    return f"{seconds:.1f} s, interrupted" if interrupted else f"{seconds:.1f} s"


def presumed_lines(presumed: Sequence[Presumption], most: int = sys.maxsize) -> list[str]:
    lines = abridged([f"  {presumption}" for presumption in presumed], most, "  ... and {} more")
    return ["Presumed", *lines, ""] if lines else []


def presumed_details(presumed: Sequence[Presumption]) -> dict[str, Any]:
    return {"presumed": [asdict(presumption) for presumption in presumed]} if presumed else {}


def later_levels(levels: Sequence[float]) -> list[str]:
    return [f"level {number}: {value}" for number, value in enumerate(levels[1:], 2)]


def levels_details(levels: Sequence[float]) -> dict[str, Any]:
    return {"levels": list(levels)} if len(levels) > 1 else {}


def fields_of(plan: Plan) -> dict[str, Any]:
    """For making a job's own kind of plan from a plain one."""
    return {own.name: getattr(plan, own.name) for own in fields(Plan)}


def aligned(rows: Sequence[Sequence[object]]) -> list[str]:
    """A table as indented lines: the first column to the left, the others to the right."""
    cells = [["" if cell is None else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  " + "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in cells]
