"""Tables as people type them."""

import datetime
import shutil
import tempfile
from pathlib import Path
from random import Random
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpmodels import InputError, Scenario, check_timetable, dispatch, read_scenario, read_timetable, write_scenario
from tests.helpers.environment import EXAMPLES
from tests.helpers.typed_files import MERGED, random_tables, resolved, write_as_typed, write_book

LINE = {
    "stations": [["station", "tracks"], ["Alder", 2], ["Birch", 2], ["Cedar", 2]],
    "sections": [["from", "to"], ["Alder", "Birch"], ["Birch", "Cedar"]],
    "timetable": [
        ["train", "station", "arrival", "departure"],
        ["up", "Alder", None, "08:00"],
        ["up", "Birch", "08:10", "08:12"],
        ["up", "Cedar", "08:22"],
        ["down", "Cedar", None, "08:00"],
        ["down", "Birch", "08:10", "08:12"],
        ["down", "Alder", "08:22"],
    ],
}


@pytest.fixture
def read(tmp_path):
    return lambda **sheets: read_scenario(write_book(tmp_path / "line.xlsx", LINE | sheets))


@given(seed=st.integers(0, 2**32))
def test_any_mix_of_layouts_and_spellings_reads_as_the_same_scenario(seed):
    tables = random_tables(random := Random(seed))
    with tempfile.TemporaryDirectory() as folder:
        scenario = read_scenario(write_as_typed(Path(folder), tables, random))
    assert resolved(scenario) == resolved(Scenario().with_rows(**tables))


@pytest.mark.parametrize(
    "stations",
    [
        [["Station", "Platforms"], ["Alder", 2], ["Birch", 1], ["Cedar", 2]],
        [["station", "tracks"], ["Alder", 1], ["Birch", MERGED], ["Cedar", MERGED]],
    ],
)
def test_trains_do_not_cross_at_a_halt_with_one_track(read, stations):
    # One train waits at its origin until the other has come in, from 08:00 to 08:22.
    assert dispatch(read(stations=stations), workers=1).objective == 22 * 60


def test_times_past_midnight_in_the_1904_date_system(tmp_path):
    times = [datetime.timedelta(minutes=minutes) for minutes in (1430, 1440, 1441, 1451)]
    calls = [["up", "Alder", None, times[0]], ["up", "Birch", *times[1:3]], ["up", "Cedar", times[3]]]
    path = write_book(tmp_path / "line.xlsx", LINE | {"timetable": [LINE["timetable"][0], *calls]}, in_1904=True)
    assert [call.arrival for call in read_scenario(path).timetable] == [None, 24 * 3600, 24 * 3600 + 660]


def test_a_train_that_reverses_on_two_rows_has_one_call(read):
    calls = [[11, "Alder", None, "8:00"], [11, "Birch", "8:10"], [11, "Birch", None, "8:16"], [11, "Alder", "8:26"]]
    timetable = read(timetable=[LINE["timetable"][0], *calls]).timetable
    assert [(call.arrival, call.departure) for call in timetable] == [(None, 28800), (29400, 29760), (30360, None)]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        (
            {"delays": [["train", "station", "delay_min"], ["up", "Alder"]]},
            "row 2, column delay_min: a value is needed",
        ),
        ({"delays": [["train", "station", "Late (min)"], ["up", "Alder", "x"]]}, r"column Late \(min\): 'x' is not a"),
        (
            {"delays": [["train", "station", "Late"], *[["up", "Alder", n] for n in range(1, 60)]]},
            "Late: '1' needs its unit",
        ),
        (
            {"stations": [["station", "tracks", "length_m"], ["Alder", 2, "1.200"], ["Birch"], ["Cedar"]]},
            "1200 or 1.20;",
        ),
        ({"stations": [["station", "tracks", "length_m"], ["Alder", "?", 750], ["Birch"], ["Cedar"]]}, "not a number"),
        ({"stations": [["station"]]}, "the table stations has no rows"),
        ({"closures": [["station", "start"], ["Alder", datetime.timedelta(days=805)]]}, "type 8:05 and not 805"),
        (
            {"sections": [["from", "to", "Headway"], ["Alder", "Birch", "2:30"], ["Birch", "Cedar"]]},
            "could be hours and",
        ),
        (
            {
                "timetable": [
                    ["train", "station", "Dep"],
                    *[[n // 2, ("Alder", "Birch")[n % 2], 8.25 + n / 2] for n in range(20)],
                ]
            },
            "Dep: .* decimal hours",
        ),
    ],
)
def test_what_is_unclear_gets_one_message_in_the_files_own_words(read, sheets, message):
    with pytest.raises(InputError, match=message) as error:
        read(**sheets)
    assert len(error.value.faults) == 1


def test_everything_that_is_not_used_is_named(read, caplog):
    stations = [["station", "Owner"], ["Alder", "us", "rebuilt"], ["Birch"], ["Cedar"], ["Total", 3]]
    assert len(read(stations=stations, Budget=[["a", 1]]).stations) == 3
    for words in ("'Owner' is ignored", "in column C", "row 5 ('Total')", "sheet Budget is ignored"):
        assert words in caplog.text


@pytest.mark.parametrize(
    "rows",
    [
        [["from", "to", "headway_min"], [None, "-", "minutes"], ["Alder", "Birch", 2.5], ["Birch", "Cedar"]],
        [["from", "to", "headway_min"], ["Alder", "Birch", "\uff12\uff0e\uff15"], ["Birch", "Cedar"]],
        [["```csv"], ["from", "to", "headway_min"], ["Alder", "Birch", 2.5], ["Birch", "Cedar"], ["```"]],
    ],
    ids=["a unit twice", "wide digits", "a code fence"],
)
def test_rarer_habits(read, rows):
    assert [section.headway_s for section in read(sections=rows).sections] == [150, 0]


def test_a_timetable_without_rows_gets_a_warning(read, caplog):
    assert read(timetable=[]).timetable == ()
    assert "line.xlsx: has no trains" in caplog.text


def test_a_file_of_no_bytes_gets_a_warning(tmp_path, caplog):
    folder = shutil.copytree(EXAMPLES / "two-trains", tmp_path / "day")
    (folder / "delays.csv").write_bytes(b"")
    assert read_scenario(folder).delays == ()
    assert "delays.csv: is empty, and has not even a header" in caplog.text


ODD_NAMES = [
    "#N/A",
    "n/a",
    "-",
    "Total",
    "=A1",
    "'=A1",
    "007",
    "1.0",
    "1e3",
    "08:05",
    "TRUE",
    "_x0041_",
    "a\x1b[2Jb",
    "<&>",
]


def with_names(stations, train):
    return Scenario().with_rows(
        stations=[{"station": name, "tracks": 2} for name in stations],
        sections=[{"from": stations[0], "to": stations[1]}],
        timetable=[{"train": train, "station": name, "departure": 600 * n} for n, name in enumerate(stations)],
    )


@settings(max_examples=30)
@given(
    names=st.lists(st.sampled_from(ODD_NAMES) | st.text(min_size=1, max_size=6), min_size=3, max_size=3, unique=True),
    name=st.sampled_from(["folder", "book.xlsx", "file.json"]),
)
def test_names_read_back_whatever_they_hold(names, name):
    try:
        scenario = with_names(names[:2], names[2])
        check_timetable(scenario)
    except InputError:  # a name of spaces alone, or two that differ only in those
        assert len({" ".join(own.split()) for own in names} - {""}) < 3
        return
    with tempfile.TemporaryDirectory() as folder:
        write_scenario(Path(folder, name), scenario)
        assert read_scenario(Path(folder, name)) == scenario


def test_odd_names_reach_neither_the_terminal_nor_the_markup(run, tmp_path):
    write_scenario(line := tmp_path / "line", with_names(["a\x1b[2Jb", "\x01<&>"], "#N/A"))
    code, *output = run("dispatch", line, "-o", tmp_path / "plan.xlsx", "--report", tmp_path / "plan.svg")
    assert code == 0 and "\x1b" not in "".join(output)
    assert "\\x01<&>" in "".join(ElementTree.parse(tmp_path / "plan.svg").getroot().itertext())
    assert list(read_timetable(tmp_path / "plan.xlsx").trains) == ["#N/A"]
    assert run("check", line, tmp_path / "plan.xlsx")[0] == 0
