"""The lists beside a report's diagram."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cpmodels.railway.presumption import Presumption
from cpmodels.railway.railway import Railway
from cpmodels.railway.timetable import Conflict
from cpmodels.report.headlines import number
from cpmodels.results.findings import Findings
from cpmodels.results.lateness import LATE_FROM, LateTrain, minutes
from cpmodels.results.outcomes import Outcome
from cpmodels.results.periodic_plan import PeriodicPlan
from cpmodels.results.plan import Plan
from cpmodels.results.summary import Summary
from cpmodels.schema.cells import clock
from cpmodels.schema.wording import plural


class Item(NamedTuple):
    """A line of the list beside the diagram, and where a click on it leads."""

    text: str
    time: int | None = None
    place: str | None = None
    trains: tuple[str, ...] = ()
    group: str = ""  # the heading that it stands under
    kind: str = ""
    lead: str = ""  # what stands before it, if not its time


def plan_lists(plan: Plan, summary: Summary, railway: Railway, conflicts: Sequence[Conflict]) -> dict[str, list[Item]]:
    """If there is no plan, `conflicts` are those of the scenario as it stands."""
    existing = getattr(plan, "existing_conflicts", ())
    late = (own for own in summary.lateness if own.seconds >= LATE_FROM)
    lists = {
        "These cannot all hold": [Item(words) for words in plan.clash],
        "Conflicts without any request" if existing else "Conflicts": list(map(_conflict_item, existing or conflicts)),
        "Requests": [_outcome_item(outcome, railway) for outcome in getattr(plan, "outcomes", ())],
        "Late trains": list(map(_late_item, late)),
        "Instructions": list(_instruction_items(plan, summary)),
        "Unserved stops": _unserved_items(plan, railway),
        "Units": list(_unit_items(plan)),
        "Presumed": _presumed_items(plan.presumed),
    }
    return _with_real_names(lists | (_periodic_lists(plan, railway) if isinstance(plan, PeriodicPlan) else {}), railway)


def check_lists(findings: Findings, railway: Railway) -> dict[str, list[Item]]:
    lists = {"Conflicts": list(map(_conflict_item, findings.conflicts)), "Presumed": _presumed_items(findings.presumed)}
    return _with_real_names(lists, railway)


def _with_real_names(lists: dict[str, list[Item]], railway: Railway) -> dict[str, list[Item]]:
    """The lists that are not empty. The diagram knows a train's later part by the train's own name."""
    real = {name: trip.train for name, trip in railway.trips.items()}
    return {
        title: [item._replace(trains=tuple(real.get(name, name) for name in item.trains)) for item in items]
        for title, items in lists.items()
        if items
    }


def _late_item(late: LateTrain) -> Item:
    return Item(f"{late.train}: {late.cause}", trains=(late.train,), lead=f"+{minutes(late.seconds)}")


def _instruction_items(plan: Plan, summary: Summary) -> Iterator[Item]:
    for own in summary.instructions:
        decision, lead = plan.decisions[own.decision], clock(own.time // 60 * 60)
        yield Item(own.text, own.time, decision.place, (own.train, *decision.others), own.station, own.kind, lead)


def _periodic_lists(plan: PeriodicPlan, railway: Railway) -> dict[str, list[Item]]:
    directions = railway.lines.directions if railway.lines else {}
    units, crossings = [], []
    for lines, count in plan.line_units.items():
        worked = (own for own in directions.values() if f" + {own.row.line} + " in f" + {lines} + ")
        trains = tuple(train for own in worked for train in own.trains)
        units.append(Item(lines, trains=trains, lead=f"{count} {plural('unit', count)}"))
    for station, time, *names in plan.crossings:
        trains = tuple(train for name in names for train in directions[name].trains)
        crossings.append(Item(f"{station}: {' and '.join(names)}", time, station, trains))
    return {"Units": units, "Crossings": crossings}


def _presumed_items(presumed: Sequence[Presumption]) -> list[Item]:
    return [Item(own.message, own.time, own.place, own.trains) for own in presumed]


def _unserved_items(plan: Plan, railway: Railway) -> list[Item]:
    """By station, where its passengers have to be told."""
    missing, trains, items = set(plan.unserved), defaultdict(list), []
    for train in dict.fromkeys(train for train, _ in plan.unserved):
        due = {v.station: v.departure or v.arrival or 0 for v in reversed(railway.fleet.trips[train].planned)}
        for station in (station for station in due if (train, station) in missing):
            trains[station].append((due[station], train))
    for station in (station for station in railway.network.stations if station in trains):
        for time, train in sorted(trains[station]):
            items.append(Item(f"{train} does not call", time, station, (train,), group=station))
    return items


def _unit_items(plan: Plan) -> Iterator[Item]:
    for unit, workings in plan.units.items():
        lines = (f"{clock(own.departure)} {own.train}, {own.origin} to {own.target}" for own in workings)
        trains = tuple(own.train for own in workings)
        yield Item("\n".join([f"the unit of {unit} works", *lines]), trains=trains, lead=clock(workings[0].departure))


def _conflict_item(conflict: Conflict) -> Item:
    text = f"{conflict.place}: {conflict.message}" if conflict.place else conflict.message
    return Item(text, conflict.time, conflict.place, conflict.trains)


def _outcome_item(outcome: Outcome, railway: Railway) -> Item:
    first = railway.trips[outcome.train].planned[0] if outcome.train in railway.trips else None
    text = str(outcome).replace("\n    ", "\n")
    if outcome.profit is not None:
        text += f"; earns {number(outcome.profit)}"
    if outcome.in_the_way:
        conflict = outcome.in_the_way[0]
        return Item(text, conflict.time, conflict.place, conflict.trains)
    time = first.departure if first and outcome.departure is None else outcome.departure
    return Item(text, time, first.station if first else None, (outcome.train,))
