"""The JSON documents that the page and other programs read."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from cpmodels.desk.changes import cells_of
from cpmodels.desk.desk import Desk, Planned
from cpmodels.desk.wording import in_words
from cpmodels.errors import InputError
from cpmodels.live.pins import pin_of
from cpmodels.railway.network import Network, Section
from cpmodels.railway.runs import Runs
from cpmodels.report.diagram_data import diagram_data
from cpmodels.results.decision import Decision
from cpmodels.results.live_plan import LivePlan
from cpmodels.schema.cells import KINDS
from cpmodels.schema.faults import Faults
from cpmodels.schema.tables import Row

FORMAT_VERSION = 1
_DISRUPTIONS = ("closures", "restrictions", "cancellations", "requests", "delays")
_MOST_DISRUPTIONS = 500


def encoded(document: dict[str, Any]) -> bytes:
    return json.dumps({"format_version": FORMAT_VERSION} | document, separators=(",", ":")).encode()


def plan_document(planned: Planned) -> bytes:
    """The object of `dispatch --json`."""
    plan = planned.plan
    values = {"status": plan.status, "objective": plan.objective, "bound": plan.bound}
    run = {"seconds": round(plan.seconds, 3), "interrupted": plan.interrupted, "history": []}
    return encoded(values | run | plan._details() | {"number": planned.number, "now": planned.session.now})


def timetable_document(planned: Planned) -> bytes:
    return encoded({"number": planned.number, "timetable": planned.plan.rows()})


def view_document(planned: Planned) -> bytes:
    """All that the page shows of a plan."""
    plan, summary = planned.plan, planned.plan.summary()
    instructions, parts = [], defaultdict[str, Runs](Runs)
    for name, run in plan._runs.items():
        parts[run[0].trip.train][name] = run
    for own in summary.instructions:
        decision = plan.decisions[own.decision]
        more = {"id": decision.id, "seconds": decision.seconds, "others": decision.others, "place": decision.place}
        instructions.append(asdict(own) | more | {"choices": _choices(decision, plan, parts)})
    notices = [f"Not kept, though {pin}" for pin in plan.broken_pins]
    answered = planned.session.record()["granted"] if planned.session.scenario.requests else {}
    notices += [
        f"No path was found for {row.train}" for row in planned.session.scenario.requests if row.train not in answered
    ]
    return encoded(
        {
            "number": planned.number,
            "answered": planned.entries,
            "now": planned.session.now,
            "status": plan.status,
            "objective": plan.objective,
            "outcome": summary.outcome,
            "lateness": list(map(asdict, summary.lateness)),
            "instructions": instructions,
            "pins": list(map(asdict, planned.session.pins)),
            "alerts": notices,
            "notes": [*map(str, plan.requests), *planned.warnings, *map(str, plan.presumed)],
            "diagram": diagram_data(plan.scenario, plan),
        }
    )


def _choices(decision: Decision, plan: LivePlan, parts: dict[str, Runs]) -> list[str]:
    choices, runs = [], Runs()
    for train in (decision.train, *decision.others):
        runs.update(parts[train])
    for choice in ("pin", "reject"):
        try:
            if decision.kind in ("wait", "unit"):  # the others can always be pinned and rejected
                pin_of(decision, runs, plan.scenario, choice == "reject")
            choices.append(choice)
        except InputError:
            pass
    return choices


def inputs_document(desk: Desk) -> bytes:
    """What has been entered, and what of it is in force."""
    session = desk.session.copy()
    disruptions = [
        {"table": table, "row": cells_of(row), "text": in_words(row), "withdrawal": _withdrawal(table, row, rows)}
        for table in _DISRUPTIONS
        for rows in [getattr(session.scenario, table)]
        for row in rows[-_MOST_DISRUPTIONS:]
        if not getattr(row, "by_feed", False) and getattr(row, "train", None) not in session.finished
    ]
    pins = list(map(asdict, session.pins))
    return encoded({"entries": list(map(asdict, desk.entries)), "disruptions": disruptions, "pins": pins})


def _withdrawal(table: str, row: Row, rows: Sequence[Row]) -> dict[str, Any]:
    """The entry that takes out just this row. Its blank columns match anything, so it puts back those that say more."""
    given = {column: value for column, value in vars(row).items() if value is not None and column != "source"}
    rows = rows if None in vars(row).values() else ()
    others = [cells_of(own) for own in rows if given.items() <= vars(own).items() and own is not row]
    pattern = row.model_dump(mode="json", by_alias=True, exclude_none=True)
    return {"withdraw": {table: [pattern]}} | ({table: others} if others else {})


def _section(section: Section) -> dict[str, Any]:
    ends = {"forward": section.row.to, "backward": section.row.from_}
    towards = {track: ends[way] for track, way in zip(section.tracks, section.directions, strict=True) if way in ends}
    return {"from": section.row.from_, "to": section.row.to, "tracks": list(section.tracks), "towards": towards}


def railway_document(desk: Desk) -> bytes:
    """What a form can offer. Each call is the station, the planned time of leaving it, and the expected one."""
    session, good = desk.session.copy(), desk.day.good
    scenario, finished = session.scenario, set(session.finished)
    network = Network(scenario, Faults())
    planned = good.plan.timetable.trains if good and good.plan.timetable else {}
    expected = {(c.train, c.station): c.departure or c.arrival for calls in planned.values() for c in calls}
    trains = defaultdict(list)
    for call in scenario.timetable:
        due = next((time for kind in reversed(KINDS) if (time := getattr(call, kind)) is not None), None)
        trains[call.train].append([call.station, due, expected.get((call.train, call.station), due)])
    for row in scenario.requests:
        for own in planned.get(row.train, ()):
            trains[row.train].append([own.station, *[own.departure or own.arrival] * 2])
    timed = {row.train_type for row in scenario.running_times}
    return encoded(
        {
            "stations": [{"station": name, "tracks": list(own.tracks)} for name, own in network.stations.items()],
            "sections": list(map(_section, network.sections)),
            "train_types": [row.train_type for row in scenario.train_types if row.speed_kmh or row.train_type in timed],
            "trains": [{"train": name, "finished": name in finished, "calls": calls} for name, calls in trains.items()],
        }
    )
