"""The readers that are fuzzed, each with a valid sample. To add one, add a `Target` to `targets`."""

import contextlib
import datetime
import gzip
import io
import json
import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl
from cpmodels.adapters import gtfs, netzgrafik
from google.protobuf import json_format
from google.transit.gtfs_realtime_pb2 import FeedMessage

import cpmodels
from cpmodels.cli.main import main as command
from cpmodels.desk.entry import Entry
from cpmodels.files.formats import open_problem
from cpmodels.files.template import write_template
from cpmodels.files.text import read_json
from cpmodels.jobs.drafting import draft_scenario

EXAMPLES = Path(__file__).parents[1] / "examples"
_WHOLE = Path(__file__).with_name("fuzz_sample.yaml")
_MORE_GTFS = {
    "frequencies": "trip_id,start_time,end_time,headway_secs,exact_times\ne1,08:15:00,09:20:00,1800,1\n",
    "calendar_dates": "service_id,date,exception_type\nweek,20250304,2\n",
    "transfers": "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type,min_transfer_time\nS,S,r1,r2,1,120\n",
}
_DAY, _EIGHT = "2025-03-03", 1_740_985_200  # the example feed's day, and 08:00 on it


@dataclass(frozen=True)
class Target:
    """A valid file or folder, and the reader that takes an edited copy of it."""

    sample: Path
    read: Callable[[Path], object]


def _quietly(arguments: list[str]) -> int:
    with contextlib.redirect_stdout(io.StringIO()):
        return command(arguments)


def targets(folder: Path, maker: Executor) -> Iterator[Target]:
    """The samples that are not among the examples are written into `folder`, by commands that `maker` runs."""

    def written(name: str, *arguments: object) -> Path:
        if maker.submit(_quietly, [*map(str, arguments), "-o", str(folder / name)]).result():
            raise SystemExit(f"the sample {name} could not be made")
        return folder / name

    small, briefly = EXAMPLES / "two-trains", ("--engine", "cpsat", "--workers", 1)
    scenario = cpmodels.read_scenario(small)
    for name in ("two-trains", "insertion", "connections", "blockage", "hourly-line", "minizinc/requests.yaml"):
        yield Target(EXAMPLES / name, cpmodels.read_scenario)
    yield Target(_WHOLE, cpmodels.read_scenario)
    for name in ("scenario", "scenario.xlsx", "scenario.json"):
        cpmodels.write_scenario(folder / name, cpmodels.read_scenario(_WHOLE))
        yield Target(folder / name, cpmodels.read_scenario)
    for sample in _as_typed(folder):
        yield Target(sample, cpmodels.read_scenario)
    for name in ("plan.csv", "plan.xlsx", "plan.json"):
        plan = written(name, "dispatch", small, *briefly)
        yield Target(plan, lambda path: cpmodels.check_timetable(scenario, cpmodels.read_timetable(path)))
    yield Target(EXAMPLES / "study/variants.yaml", partial(cpmodels.read_variants, scenario=scenario))
    yield Target(EXAMPLES / "punctuality.yaml", cpmodels.read_objective)
    for name in (
        "junction.displib.json",
        "alternative-graph/two-jobs.json",
        "space-time/single-track.json",
        "mip/one-track.lp",
        "mip/late-local.json",
    ):
        yield Target(EXAMPLES / name, _summary)
        solution = written(f"solution-{Path(name).stem}.json", "solve", EXAMPLES / name, *briefly)
        yield Target(solution, open_problem(EXAMPLES / name).check)
    for view, name in (("mps", "model.mps"), ("displib", "displib.json"), ("alternative-graph", "graph.json")):
        yield Target(written(name, "export", view, small), _summary)
    (folder / "pesp.txt").write_text("3 3 60\n1; 1; 2; 5; 10; 3\n2; 2; 3; 20; 30; 1\n3; 3; 1; 25; 35; 2\n")
    (folder / "pesp-times.txt").write_text("1; 0\n2; 5\n3; 30\n")
    yield Target(folder / "pesp.txt", _summary)
    yield Target(folder / "pesp-times.txt", open_problem(folder / "pesp.txt").check)
    (folder / "packed.json.gz").write_bytes(gzip.compress((EXAMPLES / "junction.displib.json").read_bytes()))
    yield Target(folder / "packed.json.gz", _summary)
    feed = Path(shutil.copytree(EXAMPLES / "gtfs", folder / "feed", ignore=shutil.ignore_patterns("*.xml")))
    yield from _messages(folder, gtfs.read_feed(feed, _DAY).scenario)
    for table, text in _MORE_GTFS.items():
        (feed / f"{table}.txt").write_text(text)
    for sample in (feed, Path(shutil.make_archive(str(feed), "zip", feed))):
        yield Target(sample, partial(gtfs.read_feed, date=_DAY))
    yield Target(feed, partial(gtfs.read_feed, date=_DAY, single_track=True, start="07:00"))
    yield from _session(folder, scenario, maker.submit(_record, small).result())
    yield Target(EXAMPLES / "netzgrafik.json", netzgrafik.read)
    yield Target(EXAMPLES / "printed.csv", draft_scenario)
    timetable = cpmodels.read_timetable(folder / "plan.csv")
    cpmodels.write_printed(folder / "printed.xlsx", scenario, timetable)
    yield Target(folder / "printed.xlsx", draft_scenario)
    yield Target(folder / "printed.xlsx", cpmodels.read_timetable)
    mixed = Path(shutil.copytree(small, folder / "printed"))
    cpmodels.write_printed(mixed / "timetable.csv", scenario, timetable)
    yield Target(mixed, cpmodels.read_scenario)
    write_template(folder / "new.xlsx")
    yield Target(folder / "new.xlsx", cpmodels.read_scenario)


def _summary(path: Path) -> str:
    return open_problem(path).summary


def _as_typed(folder: Path) -> tuple[Path, Path]:
    """One line as a planner types it, as a folder and as a workbook."""
    sheets = {
        "Stations": [["Our line"], ["Name", "Platforms"], ["A", 2], ["B", "n/a"], ["C", 2], ["Total", 4]],
        "Sections": [
            ["From", "To", "Track", "Headway"],
            ["", "", "", "min"],
            ["A", "B", "single", "2½"],
            ["B", "C", 2, "90 s"],
        ],
        "Timetable": [
            ["Train No", "Station", "", "Time"],
            ["T1", "A", "dep", datetime.time(8)],
            ["", "B", "arr", 810],
            ["", "", "dep", "08.11"],
            ["", "C", "arr", "08:21½"],
        ],
    }
    book = openpyxl.Workbook()
    (folder / "typed").mkdir()
    for title, rows in sheets.items():
        (folder / "typed" / f"{title}.csv").write_text("".join(";".join(map(str, row)) + "\n" for row in rows), "utf-8")
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book["Timetable"].merge_cells("A2:A5")
    book.save(folder / "typed.xlsx")
    return folder / "typed", folder / "typed.xlsx"


def _record(scenario: Path) -> dict[str, Any]:
    session = cpmodels.Session(cpmodels.read_scenario(scenario))
    session.plan(0.1, workers=1)
    return session.record()


def _session(folder: Path, scenario: cpmodels.Scenario, record: dict[str, Any]) -> Iterator[Target]:
    def update(path: Path) -> None:
        if isinstance(arguments := read_json(path), dict):
            cpmodels.Session(scenario).update(**arguments)

    def enter(path: Path) -> None:
        Entry.read(read_json(path), session := cpmodels.Session(scenario), session).apply(session)

    extra = {"extra_trains": [{"train": "X", "like": "T1", "departure": "10:00", "to": "B"}], "unpin": []}
    arguments = {
        "now": "08:05",
        "actuals": [{"train": "T1", "station": "A", "departure": "08:04"}],
        "closures": [{"from": "B", "to": "C", "start": "09:00", "end": "09:30"}],
        "withdraw": {"delays": [{"train": "T1"}]},
    }
    for name, content, read in (
        ("update.json", arguments, update),
        ("entry.json", arguments | extra, enter),
        ("record.json", record, lambda path: cpmodels.Session(scenario).resume(read_json(path))),
    ):
        (folder / name).write_text(json.dumps(content))
        yield Target(folder / name, read)


def _messages(folder: Path, scenario: cpmodels.Scenario) -> Iterator[Target]:
    """A binary message is edited as bytes, and also as JSON that is then encoded, which keeps it well-formed."""

    def encoded(path: Path) -> bytes:
        try:
            return json_format.ParseDict(read_json(path), FeedMessage()).SerializePartialToString()
        except Exception as error:  # protobuf's fault to find, for we have not seen the message yet
            raise cpmodels.InputError(str(error)) from None

    stops = [
        {"stop_sequence": 1, "departure": {"time": _EIGHT + 480}},
        {"stop_id": "M", "arrival": {"delay": 450}, "departure": {"delay": 420}},
        {"stop_sequence": 3, "schedule_relationship": 1},
    ]
    added = [
        {"stop_id": "N1", "departure": {"time": _EIGHT + 7200}},
        {"stop_id": "M", "arrival": {"time": _EIGHT + 7800}},
    ]
    updates = [
        {"trip": {"trip_id": "r1", "start_date": "20250303", "start_time": "08:00:00"}, "stop_time_update": stops},
        {"trip": {"trip_id": "e1", "schedule_relationship": 3}},
        {"trip": {"trip_id": "r2", "route_id": "R"}, "delay": 120},
        {"trip": {"trip_id": "x", "route_id": "R", "schedule_relationship": 1}, "stop_time_update": added},
    ]
    header = {"gtfs_realtime_version": "2.0", "timestamp": _EIGHT + 540}
    entities = [{"id": str(number), "trip_update": update} for number, update in enumerate(updates)]
    (folder / "message.json").write_text(json.dumps({"header": header, "entity": entities}))
    (folder / "message.pb").write_bytes(encoded(folder / "message.json"))
    yield Target(folder / "message.json", lambda path: gtfs.apply_message(scenario, encoded(path)))
    for sample in (folder / "message.pb", EXAMPLES / "gtfs/live.xml"):
        yield Target(sample, partial(gtfs.apply_message, scenario))
