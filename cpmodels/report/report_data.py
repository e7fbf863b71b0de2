"""What there is to show about a result, whichever job it comes from."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cpmodels.core.result import Progress
from cpmodels.evaluation.circulation import read_circulation
from cpmodels.evaluation.passing_times import with_passing_times
from cpmodels.jobs.checking import check_timetable
from cpmodels.railway.fleet import Stop
from cpmodels.railway.presumption import Presumption
from cpmodels.railway.railway import Railway
from cpmodels.railway.runs import Passage, Runs, match_runs, matching_runs, planned_run
from cpmodels.railway.timetable import Conflict, Timetable
from cpmodels.results.allocation import Allocation, Price
from cpmodels.results.findings import Findings
from cpmodels.results.front import Front
from cpmodels.results.outcomes import Outcome, wished_run
from cpmodels.results.plan import Plan
from cpmodels.schema.cells import KINDS, clock, span
from cpmodels.schema.scenario import Scenario

Shown = Plan | Front | Findings | None
UNITS = "Units"
_DAY = 86_400


class Item(NamedTuple):
    """A line of the list beside the diagram, and where a click on it leads."""

    text: str
    time: int | None = None
    place: str | None = None
    trains: tuple[str, ...] = ()
    group: str = ""  # the heading that it stands under
    kind: str = ""
    lead: str = ""  # what stands before it, if not its time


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
        "Presumed": _presumed_items(plan.presumed),
        "Conflicts without any request": list(map(_conflict_item, conflicts)),
        "Requests": [_outcome_item(outcome, railway) for outcome in outcomes],
        "Decisions": [Item(d.message, d.time, d.place, (d.train, *d.others)) for d in plan.decisions],
        "Unserved stops": _unserved_items(plan, railway),
        UNITS: list(_unit_items(plan)),
    }
    if plan.timetable is None:
        as_it_stands = check_timetable(scenario)
        timetable, conflicts = as_it_stands.timetable, as_it_stands.conflicts
        lists["Conflicts"] = list(map(_conflict_item, conflicts)) if not lists["Conflicts without any request"] else []
    else:
        timetable, conflicts = plan.timetable, ()
    if not isinstance(plan, Allocation):
        conflicts = [*conflicts, *(conflict for outcome in outcomes for conflict in outcome.in_the_way)]
    railway, runs = _as_run(railway, timetable)
    return ReportData(
        "No plan" if plan.timetable is None else "Timetable" if isinstance(plan, Allocation) else "Plan",
        [],
        facts,
        _with_real_names(lists, railway),
        railway,
        runs,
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


def _with_real_names(lists: dict[str, list[Item]], railway: Railway) -> dict[str, list[Item]]:
    """The lists that are not empty. The diagram knows a train's later part by the train's own name."""
    real = {name: trip.train for name, trip in railway.trips.items()}
    return {
        title: [item._replace(trains=tuple(real.get(name, name) for name in item.trains)) for item in items]
        for title, items in lists.items()
        if items
    }


def _of_findings(railway: Railway, findings: Findings) -> ReportData:
    facts = {"conflicts": str(len(findings.conflicts)), "objective": _number(findings.objective)}
    railway, runs = _as_run(railway, findings.timetable)
    lists = {"Conflicts": list(map(_conflict_item, findings.conflicts)), "Presumed": _presumed_items(findings.presumed)}
    lists = _with_real_names(lists, railway)
    return ReportData("Check", [], facts, lists, railway, runs, findings.conflicts)


def _presumed_items(presumed: Sequence[Presumption]) -> list[Item]:
    return [Item(own.message, own.time, own.place, own.trains) for own in presumed]


def _unserved_items(plan: Plan, railway: Railway) -> list[Item]:
    """One for each station, where its passengers have to be told."""
    missing, trains, items = set(plan.unserved), defaultdict(list), []
    for train in dict.fromkeys(train for train, _ in plan.unserved):
        due = {v.station: v.departure or v.arrival or 0 for v in reversed(railway.fleet.trips[train].planned)}
        for station in (station for station in due if (train, station) in missing):
            trains[station].append((due[station], train))
    for station in (station for station in railway.network.stations if station in trains):
        own = sorted(trains[station])
        text = f"{station}: {', '.join(f'{train} at {clock(time)}' for time, train in own)}"
        items.append(Item(text, own[0][0], station, tuple(train for _, train in own)))
    return items


def _unit_items(plan: Plan) -> Iterator[Item]:
    for unit, workings in plan.units.items():
        lines = (f"{clock(own.departure)} {own.train}, {own.origin} to {own.target}" for own in workings)
        trains = tuple(own.train for own in workings)
        yield Item("\n".join([f"the unit of {unit} works", *lines]), workings[0].departure, workings[0].origin, trains)


def _number(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0")


def _facts(result: Plan | Front) -> dict[str, str]:
    aim = getattr(result, "aim", "profit" if isinstance(result, Allocation) else "objective")
    values = {aim: result.objective, "bound": result.bound}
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
