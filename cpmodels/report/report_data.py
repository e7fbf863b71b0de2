"""What there is to show about a result, whichever job it comes from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from cpmodels.core.result import Progress
from cpmodels.evaluation.circulation import read_circulation
from cpmodels.jobs.checking import check_timetable
from cpmodels.railway.fleet import Stop
from cpmodels.railway.railway import Railway
from cpmodels.railway.runs import Runs, match_runs, matching_runs, planned_run
from cpmodels.railway.timetable import Conflict, Timetable
from cpmodels.results.allocation import Allocation, Price
from cpmodels.results.findings import Findings
from cpmodels.results.front import Front
from cpmodels.results.outcomes import Outcome, wished_run
from cpmodels.results.plan import Plan
from cpmodels.schema.cells import span
from cpmodels.schema.scenario import Scenario

Shown = Plan | Front | Findings | None


class Item(NamedTuple):
    """A line of the list beside the diagram, and where a click on it leads."""

    text: str
    time: int | None = None
    place: str | None = None
    trains: tuple[str, ...] = ()


@dataclass(frozen=True)
class ReportData:
    title: str
    facts: dict[str, str]
    lists: dict[str, list[Item]]
    railway: Railway
    runs: Runs
    conflicts: Sequence[Conflict] = ()
    prices: Sequence[Price] = ()
    history: Sequence[Progress] = ()
    front: Front | None = None

    @property
    def planned(self) -> Runs:
        """The timetable's runs, and the wishes of the requests that were considered."""
        asked = any(run[0].trip.request for run in self.runs.values()) or "Requests" in self.lists
        trips = self.railway.trips.items()
        return Runs({n: wished_run(t) if t.request else planned_run(t) for n, t in trips if asked or not t.request})


def report_data_of(scenario: Scenario, result: Shown, point: int = 1) -> ReportData:
    """With no result, the scenario as it stands, with its conflicts."""
    if not isinstance(result, Plan | Front | Findings | None):
        raise TypeError(f"expected the result of a job or of check_timetable, not {type(result).__name__}")
    railway = Railway(scenario, purpose="insert")
    if result is None or isinstance(result, Findings):
        return _of_findings(railway, result or check_timetable(scenario))
    front = result if isinstance(result, Front) else None
    facts = _facts(result)
    if isinstance(result, Front):
        chosen = result.points[min(point, len(result.points)) - 1] if result.points else None
        facts |= {"shown": f"point {result.points.index(chosen) + 1} of {len(result.points)}"} if chosen else {}
        plan = chosen.plan if chosen else Plan(result.status, None, None, result.seconds, clash=result.clash)
    else:
        plan = result
    conflicts: Sequence[Conflict] = getattr(plan, "existing_conflicts", ())
    outcomes: Sequence[Outcome] = getattr(plan, "outcomes", ())
    lists = {
        "These cannot all hold": [Item(words) for words in plan.clash],
        "Conflicts without any request": list(map(_conflict_item, conflicts)),
        "Requests": [_outcome_item(outcome, railway) for outcome in outcomes],
        "Decisions": [Item(d.message, d.time, d.place, (d.train, *d.others)) for d in plan.decisions],
    }
    if plan.timetable is None:
        as_it_stands = check_timetable(scenario)
        timetable, conflicts = as_it_stands.timetable, as_it_stands.conflicts
        lists["Conflicts"] = list(map(_conflict_item, conflicts)) if not lists["Conflicts without any request"] else []
    else:
        timetable, conflicts = plan.timetable, ()
    if not isinstance(plan, Allocation):
        conflicts = [*conflicts, *(conflict for outcome in outcomes for conflict in outcome.in_the_way)]
    return ReportData(
        "No plan" if plan.timetable is None else "Timetable" if isinstance(plan, Allocation) else "Plan",
        facts,
        {title: items for title, items in lists.items() if items},
        railway,
        _runs_of(railway, timetable),
        conflicts,
        plan.prices if isinstance(plan, Allocation) else (),
        result.history,
        front,
    )


def _runs_of(railway: Railway, timetable: Timetable | None) -> Runs:
    """A train that was held for good has a shorter run than the scenario allows, and is drawn as far as it came."""
    if timetable is None:
        return Runs()
    circulation = read_circulation(railway.fleet, timetable, railway.circulation)[0]
    runs = match_runs(railway.under(circulation), timetable)
    ends = (
        Stop(name, len(timetable.trains[name]) - 1)
        for name, run in runs.items()
        if isinstance(run, str) and name in timetable.trains
    )
    held = {leg for end in ends for leg in railway.fleet.legs(end.train)[end.step :]}
    return matching_runs(railway.under(replace(circulation, unrun=circulation.unrun | held)), timetable)


def _of_findings(railway: Railway, findings: Findings) -> ReportData:
    facts = {"conflicts": str(len(findings.conflicts)), "objective": _number(findings.objective)}
    runs = _runs_of(railway, findings.timetable)
    lists = {"Conflicts": list(map(_conflict_item, findings.conflicts))} if findings.conflicts else {}
    return ReportData("Check", facts, lists, railway, runs, findings.conflicts)


def _number(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0")


def _facts(result: Plan | Front) -> dict[str, str]:
    values = {"profit" if isinstance(result, Allocation) else "objective": result.objective, "bound": result.bound}
    values |= result.baselines if isinstance(result, Plan) else {}
    delays = {name.replace("_", " "): getattr(result, name, None) for name in ("largest_delay", "total_delay")}
    return (
        {"status": str(result.status)}
        | {name: _number(value) for name, value in values.items() if value is not None}
        | {name: span(value) for name, value in delays.items() if value is not None}
        | {"took": f"{result.seconds:.1f} s"}
    )


def _conflict_item(conflict: Conflict) -> Item:
    text = f"{conflict.place}: {conflict.message}" if conflict.place else conflict.message
    return Item(text, conflict.time, conflict.place, conflict.trains)


def _outcome_item(outcome: Outcome, railway: Railway) -> Item:
    first = railway.trips[outcome.train].planned[0] if outcome.train in railway.trips else None
    text = str(outcome).replace("\n    ", "\n")
    if outcome.profit is not None:
        text += f"; earns {_number(outcome.profit)}"
    if outcome.in_the_way:
        conflict = outcome.in_the_way[0]
        return Item(text, conflict.time, conflict.place, conflict.trains)
    time = first.departure if first and outcome.departure is None else outcome.departure
    return Item(text, time, first.station if first else None, (outcome.train,))
