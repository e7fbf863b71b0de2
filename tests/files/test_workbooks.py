import datetime
import json
import zipfile

import jsonschema
import openpyxl
import pytest

from cpmodels import InputError, dispatch, read_scenario, read_timetable, write_scenario
from cpmodels.files import archives, text
from tests.helpers.environment import EXAMPLES, ROOT
from tests.helpers.railways import opposing


def workbook(path, departure="23:55", arrival="24:10", headway=120, train="T1"):
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    sheets = {
        "Stations": [
            ["Our line"],
            [],
            [None, "Station", " TRACKS ", "Remark"],
            [None, "Borlänge", 2.0],
            [],
            [None, 7, 2],
        ],
        "sections": [["From", "To", "Headway (s)"], ["Borlänge", 7.0, headway]],
        "Timetable": [
            ["train", "station", "arrival", "departure"],
            [train, "Borlänge", None, departure],
            [train, 7, arrival],
        ],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "cells",
    [
        {},
        {"departure": "11:55 PM", "arrival": "0:10"},
        {"departure": datetime.time(23, 55), "arrival": datetime.time(0, 10), "headway": datetime.time(0, 2)},
        {"departure": datetime.timedelta(minutes=1435), "arrival": datetime.timedelta(minutes=1450)},
        {"departure": datetime.datetime(2025, 3, 3, 23, 55), "arrival": datetime.datetime(2025, 3, 4, 0, 10)},
        {"departure": 1435 / 1440, "arrival": datetime.datetime(1900, 1, 1, 0, 10)},
    ],
)
def test_time_cells(tmp_path, cells):
    scenario = read_scenario(workbook(tmp_path / "line.xlsx", **cells))
    plan = dispatch(scenario).timetable
    assert (plan.departure("T1", "Borlänge"), plan.arrival("T1", "7"), scenario.sections[0].headway_s) == (
        86100,
        87000,
        120,
    )


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"departure": 8.5}, "sheet Timetable, row 2, column departure: '8.5' could be decimal hours"),
        ({"headway": "=60*2"}, r"sheet sections, row 2, column Headway \(s\): the formula has no value"),
        ({"train": datetime.date(2025, 3, 1)}, "row 2, column train: the spreadsheet has made a date"),
        ({"train": "#REF!"}, "row 2, column train: the formula gives the error"),
    ],
)
def test_ambiguous_cells_are_named(tmp_path, cells, message):
    with pytest.raises(InputError, match=message):
        read_scenario(workbook(tmp_path / "line.xlsx", **cells))


@pytest.mark.parametrize("name", ["folder", "book.xlsx", "file.json"])
@pytest.mark.parametrize("example", ["insertion", "uppsala-borlange", "connections", "delayed-morning"])
def test_every_form_reads_back(tmp_path, example, name):
    write_scenario(tmp_path / name, scenario := read_scenario(EXAMPLES / example))
    assert read_scenario(tmp_path / name) == scenario
    if name.endswith(".json"):
        jsonschema.validate(json.loads((tmp_path / name).read_text("utf-8")), published_schema())


def published_schema():
    return json.loads((ROOT / "docs" / "scenario.schema.json").read_text("utf-8"))


def test_the_published_schema_is_current_and_strict(run):
    assert json.loads(run("schema")[1]) == published_schema()
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(
            {"stations": [{"station": "A", "tracks": 0}], "sections": [], "timetable": []}, published_schema()
        )


def test_a_result_keeps_formulas_as_text(run, tmp_path):
    scenario = opposing().train("=1+1", ("A", "08:01"), ("B", "08:11")).build()
    write_scenario(tmp_path / "line.xlsx", scenario)
    assert run("dispatch", tmp_path / "line.xlsx", "-o", tmp_path / "plan.xlsx")[0] == 0
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "plan.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=")} == {"s"}
    assert "=1+1" in read_timetable(tmp_path / "plan.xlsx").trains
    assert run("check", tmp_path / "line.xlsx", tmp_path / "plan.xlsx")[0] == 0


@pytest.mark.parametrize(("name", "page"), [("Borlänge", "cp1252"), ("Michałowice", "cp1250"), ("Москва", "cp1251")])
def test_code_pages(tmp_path, name, page):
    (tmp_path / "file").write_bytes(name.encode(page))
    assert text.read_text(tmp_path / "file") == name


def test_limits_and_damage(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet", "0" * 5000)
    with pytest.raises(InputError, match="is no workbook"):
        read_scenario(tmp_path / "big.xlsx")
    monkeypatch.setattr(archives, "MAX_BYTES", 4999)
    with pytest.raises(InputError, match="the limit"):
        read_scenario(tmp_path / "big.xlsx")
    with open(tmp_path / "huge.json", "wb") as file:
        file.truncate(text.MAX_BYTES + 1)
    with pytest.raises(InputError, match="more than 1024 MiB"):
        read_scenario(tmp_path / "huge.json")


def test_the_timetable_sets_the_first_day(tmp_path):
    day = datetime.datetime(2025, 3, 3)
    path = workbook(tmp_path / "line.xlsx", day.replace(hour=8), day.replace(hour=9))
    book = openpyxl.load_workbook(path)
    sheet = book.create_sheet("closures")
    sheet.append(["from", "to", "start", "end"])
    sheet.append(["Borlänge", 7, day - datetime.timedelta(hours=2), day.replace(hour=5)])
    book.save(path)
    scenario = read_scenario(path)
    assert (scenario.timetable[0].departure, scenario.closures[0].start, scenario.closures[0].end) == (28800, 0, 18000)


def test_a_duration_of_hours_in_a_time_cell_gets_a_warning(tmp_path, caplog):
    assert read_scenario(workbook(tmp_path / "s.xlsx", headway=datetime.time(3, 0))).sections[0].headway_s == 3 * 3600
    assert "03:00 is read as 180 min, not as 3 min" in caplog.text
