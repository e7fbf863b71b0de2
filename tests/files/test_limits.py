"""Small files that would unfold into large ones, and a short run of the fuzzer."""

import gzip
import json
import subprocess
import sys
import tracemalloc
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font

from cpmodels import InputError, read_scenario, read_timetable, write_scenario
from cpmodels.files.text import parse_json
from cpmodels.railway import implied_calls
from tests.helpers.environment import EXAMPLES, ROOT


@pytest.fixture
def little_memory():
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 << 20


@pytest.fixture
def book(tmp_path):
    write_scenario(tmp_path / "line.xlsx", read_scenario(EXAMPLES / "two-trains"))
    return tmp_path / "line.xlsx"


def replace_in(path, member, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[member]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new) if name == member else part)


def test_styled_cells_in_the_last_column_cost_nothing(book, little_memory):
    content = openpyxl.load_workbook(book)
    for row in range(1, 1000):  # padded, they are 16 million cells
        content["stations"].cell(row, 16_384).font = Font(bold=True)
    content.save(book)
    assert read_scenario(book) == read_scenario(EXAMPLES / "two-trains")


def test_a_cell_merged_over_the_whole_sheet_costs_nothing(book, little_memory):
    merged = b'</sheetData><mergeCells><mergeCell ref="B2:XFD1048576"/></mergeCells>'
    replace_in(book, "xl/worksheets/sheet1.xml", b"</sheetData>", merged)
    assert read_scenario(book) == read_scenario(EXAMPLES / "two-trains")


def test_a_workbook_may_not_declare_entities(book):
    replace_in(book, "xl/workbook.xml", b"<workbook ", b'<!DOCTYPE a [<!ENTITY b "bb">]><workbook ')
    with pytest.raises(InputError, match="declares a document type"):
        read_scenario(book)


def test_aliases_in_a_key_are_not_written_out(tmp_path, little_memory):
    lists = ", ".join(f"&a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(7))
    (tmp_path / "key.yaml").write_text(f"? [&a0 x, {lists}]\n: 1\n")
    with pytest.raises(InputError, match="line 1: a key should be a name"):
        read_scenario(tmp_path / "key.yaml")


def test_a_file_that_unpacks_too_far_is_refused(tmp_path, little_memory):
    (tmp_path / "line.json.gz").write_bytes(gzip.compress(b" " * (1 << 20)) * 200)
    with pytest.raises(InputError, match="unpacks to more than 250 times its size"):
        read_scenario(tmp_path / "line.json.gz")


@pytest.mark.parametrize("name", ["line.yaml.gz", "line.json.gz"])
def test_a_packed_table_may_not_hold_too_many_cells(tmp_path, name):
    (tmp_path / name).write_bytes(gzip.compress(b'{"stations": [' + b"{}," * 200_000 + b"{}]}"))
    with pytest.raises(InputError, match="more than 10 cells for each byte"):
        read_scenario(tmp_path / name)


def test_the_sheets_of_a_workbook_share_one_limit(book):
    merged = b'</sheetData><mergeCells><mergeCell ref="A1:Z99"/></mergeCells>'
    content = openpyxl.load_workbook(book)
    for sheet in content.worksheets[:2]:  # each becomes 400 cells of 12,000 characters, and 8 million are allowed
        sheet["A1"] = "x" * 12_000
        for n in range(2, 21):
            sheet.cell(n, n, 1)
    content.save(book)
    for number, message in ((1, "there is no header"), (2, "over 200 times its size")):
        replace_in(book, f"xl/worksheets/sheet{number}.xml", b"</sheetData>", merged)
        with pytest.raises(InputError, match=message) as error:
            read_scenario(book)
        assert ("over 200 times" in str(error.value)) == (number == 2)


def test_a_fault_sends_no_control_character_to_the_terminal(run, tmp_path):
    (tmp_path / "line.json").write_text(json.dumps({"format_version": "\x1b[2J"}))
    code, _, errors = run("dispatch", tmp_path / "line.json")
    assert code == 2 and "format version \\x1b[2J" in errors


def test_open_brackets_are_refused_at_once(tmp_path):
    (tmp_path / "line.yaml").write_text("stations:\n  " + "[" * 200)
    with pytest.raises(InputError, match="line 2: broken YAML: more than 30 brackets are open"):
        read_scenario(tmp_path / "line.yaml")


def test_a_fault_quotes_only_the_ends_of_a_huge_cell(tmp_path):
    (tmp_path / "plan.csv").write_text(f"train,station,arrival\n1,A,{'x' * 100_000}\n")
    with pytest.raises(InputError, match=r"row 2, column arrival: 'x{,1000} \.\.\. x{,1000}' is not a time"):
        read_timetable(tmp_path / "plan.csv")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["Station", *(f"T{n}" for n in range(41))], ["A", *["8:00"] * 41], ["B", *["8:10"] * 41]], "than 40 trains"),
        ([["Station", "T1"] * 51, ["A", "8:00"] * 51, ["B", "8:10"] * 51], "than 50 blocks side by side"),
    ],
)
def test_a_printed_timetable_has_limits(run, tmp_path, rows, message):
    (tmp_path / "page.csv").write_text("\n".join(map(",".join, rows)))
    code, _, errors = run("import", "timetable", tmp_path / "page.csv", "-o", tmp_path / "line")
    assert code == 2 and message in errors


def test_a_whole_number_may_not_outgrow_a_float():
    assert parse_json("file", f'["{"9" * 400}", 0.{"3" * 400}]') == ["9" * 400, 1 / 3]
    with pytest.raises(InputError, match="has more than 60 digits"):
        parse_json("file", f"[{10**400}]")


def long_line(stations, **tables):
    return {
        "stations": [{"station": n, "tracks": 200} for n in range(stations)],
        "sections": [{"from": n, "to": n + 1, "length_km": 1} for n in range(stations - 1)],
        "train_types": [{"train_type": n, "speed_kmh": 100} for n in range(stations)],
        "timetable": [],
    } | tables


def test_counted_tracks_and_speeds_are_not_multiplied_out(tmp_path, little_memory):
    (tmp_path / "line.json").write_text(json.dumps(long_line(700)))  # 140,000 tracks, and a million running times
    assert len(read_scenario(tmp_path / "line.json").stations) == 700


END_TO_END = {"train_type": 0, "from": 0, "to": 99, "earliest": "8:00", "latest": "9:00"}


@pytest.mark.parametrize(
    ("tables", "row"),
    [
        # 98 passes a train, so the 11th brings them over 1,000.
        ({"timetable": [{"train": n, "station": at, "arrival": "8:00"} for n in range(20) for at in (0, 99)]}, 21),
        ({"requests": [{"train": n, **END_TO_END} for n in range(20)]}, 11),
        ({"requests": [{"train": 1, **END_TO_END, "every_min": 5, "until": "9:00"}]}, 1),
    ],
)
def test_rows_may_not_stand_for_too_many_calls(tmp_path, monkeypatch, tables, row):
    monkeypatch.setattr(implied_calls, "_FLOOR", 1000)
    (tmp_path / "line.json").write_text(json.dumps(long_line(100, **tables)))
    with pytest.raises(InputError, match=f"row {row}: the rows up to here stand for over 1,000 calls"):
        read_scenario(tmp_path / "line.json")


@pytest.mark.skipif(sys.platform != "linux", reason="the fuzzer reads its memory from /proc")
def test_damaged_files_are_read_or_refused(tmp_path):
    command = [sys.executable, ROOT / "benchmarks" / "fuzz.py", "--cases", "6", "--keep", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0 and " 0 findings" in done.stdout, done.stdout + done.stderr
