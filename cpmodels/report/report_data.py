"""What there is to show about a result, whichever job it comes from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cpmodels.core.result import Progress
from cpmodels.evaluation.circulation import read_circulation
from cpmodels.evaluation.passing_times import with_passing_times
from cpmodels.jobs.checking import check_timetable
from cpmodels.railway.fleet import Stop
from cpmodels.railway.railway import Railway
from cpmodels.railway.runs import Passage, Runs, match_runs, matching_runs, planned_run
from cpmodels.railway.timetable import Conflict, Timetable
from cpmodels.report.headlines import check_outcome, front_outcome, number, plan_outcome, solver_facts
from cpmodels.report.listings import Item, check_lists, plan_lists
from cpmodels.results.allocation import Allocation, Price
from cpmodels.results.findings import Findings
from cpmodels.results.front import Front
from cpmodels.results.outcomes import wished_run
from cpmodels.results.plan import Plan
from cpmodels.schema.cells import KINDS, clock
from cpmodels.schema.scenario import Scenario

Shown = Plan | Front | Findings | None
_DAY = 86_400


class StandingUnit(NamedTuple):
    """A unit on a station's track, from the arrival that brought it."""

    passage: Passage
    start: int
    end: int
    note: str


@dataclass(frozen=True)
class ReportData:
    """The railway is that of the timetable shown, so its trips are the parts that run."""

    title: str
    outcome: Sequence[str]
    facts: dict[str, str]
    lists: dict[str, list[Item]]
    railway: Railway
    runs: Runs
    conflicts: Sequence[Conflict] = ()
    prices: Sequence[Price] = ()
    history: Sequence[Progress] = ()
    front: Front | None = None

    @cached_property
    def planned(self) -> Runs:
        """The timetable's runs, and the wishes of the requests that were considered."""
        asked = any(run[0].trip.request for run in self.runs.values()) or "Requests" in self.lists
        trips = () if self.railway.lines else self.railway.trips.items()
        return Runs({n: wished_run(t) if t.request else planned_run(t) for n, t in trips if asked or not t.request})

    @cached_property
    def not_run(self) -> list[list[Passage]]:
        """Each cancelled stretch, at its planned times."""
        fleet, stretches = self.railway.fleet, []
        for start, end in fleet.gaps(self.railway.circulation.unrun):
            if not (trip := fleet.trips[start.train]).request:
                stretch = planned_run(trip)[start.step : end.step + 1]
                stretch[0].arrival = stretch[-1].departure = None
                stretches.append(stretch)
        return stretches

    @cached_property
    def for_good(self) -> int:
        """When to end what has no end: well beyond the edge of any chart."""
        runs = (*self.runs.values(), *self.planned.values(), *self.not_run)
        return max((run[-1].time(kind) or 0 for run in runs for kind in KINDS), default=0) + _DAY

    def standing_units(self) -> Iterator[StandingUnit]:
        for last in (run[-1] for run in self.runs.values()):
            if not (stand := last.visit.stand) or last.arrival is None:
                continue
            note = f"the unit of {last.trip.train} stands at {last.visit.station} from {clock(last.arrival)}"
            if stand.start is None:
                yield StandingUnit(last, last.arrival, self.for_good, f"{note}, and stays")
            elif (leaves := self.runs.time(stand.start)) is not None:
                note += f", and leaves as {stand.start.trip.train} at {clock(leaves)}"
                yield StandingUnit(last, last.arrival, leaves, note)


def report_data_of(scenario: Scenario, result: Shown, point: int = 1) -> ReportData:
    """With no result, the scenario as it stands, with its conflicts."""
    if not isinstance(result, Plan | Front | Findings | None):
        raise TypeError(f"expected the result of a job or of check_timetable, not {type(result).__name__}")
    railway = Railway(with_passing_times(scenario), purpose="insert")
    if result is None or isinstance(result, Findings):
        return _of_findings(railway, result or check_timetable(scenario))
    if isinstance(result, Front):
        point = min(point, len(result.points))
        nothing = Plan(result.status, None, None, result.seconds, clash=result.clash)
        front, plan = result, result.points[point - 1].plan if result.points else nothing
    else:
        front, plan = None, result
    as_it_stands = check_timetable(scenario) if plan.timetable is None else None
    conflicts, summary = as_it_stands.conflicts if as_it_stands else (), plan.summary()
    lists = plan_lists(plan, summary, railway, conflicts)
    if not isinstance(plan, Allocation):
        conflicts = (*conflicts, *(own for outcome in getattr(plan, "outcomes", ()) for own in outcome.in_the_way))
    return ReportData(
        "No plan" if plan.timetable is None else "Timetable" if isinstance(plan, Allocation) else "Plan",
        [*plan_outcome(plan, summary), *front_outcome(front, point)],
        solver_facts(result),
        lists,
        *_as_run(railway, (as_it_stands or plan).timetable),
        conflicts,
        plan.prices if isinstance(plan, Allocation) else (),
        result.history,
        front,
    )


def _as_run(railway: Railway, timetable: Timetable | None) -> tuple[Railway, Runs]:
    """A train that was held for good has a shorter run than the scenario allows, and is drawn as far as it came."""
    if timetable is None:
        return railway, Runs()
    railway = railway.under(read_circulation(railway.fleet, timetable, railway.circulation)[0])
    runs, calls = match_runs(railway, timetable), timetable.trains
    short = (name for name, trip in railway.trips.items() if not (trip.request or isinstance(runs.get(name), list)))
    if held := {Stop(name, max(0, len(calls.get(name, ())) - 1)): "" for name in short if name in railway.fleet.trips}:
        railway = Railway(railway.scenario, purpose="insert", held=held)
        railway = railway.under(read_circulation(railway.fleet, timetable, railway.circulation)[0])
    return railway, matching_runs(railway, timetable)


def _of_findings(railway: Railway, findings: Findings) -> ReportData:
    railway, runs = _as_run(railway, findings.timetable)
    outcome, facts = check_outcome(findings), {"objective": number(findings.objective)}
    return ReportData("Check", outcome, facts, check_lists(findings, railway), railway, runs, findings.conflicts)
