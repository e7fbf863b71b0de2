"""Reading the printed timetable."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpmodels import InputError, check_timetable, read_scenario
from cpmodels.files.scenarios import read_printed_calls
from cpmodels.schema.cells import clock
from tests.helpers.printed import random_day, random_sheets, save

MATRIX = "Station,,D1,X1\nAsh,dep,08:00,08:30\nBirch,arr,08:10,|\n,dep,08:11,|\nCedar,arr,08:21,08:46\n"
TRAINS = {"D1": "Ash -08:00, Birch 08:10-08:11, Cedar 08:21-", "X1": "Ash -08:30, Cedar 08:46-"}


@pytest.fixture
def day(tmp_path):
    (tmp_path / "stations.csv").write_text("station,tracks\nAsh,2\nBirch,2\nCedar,2\n")
    (tmp_path / "sections.csv").write_text("from,to\nAsh,Birch\nBirch,Cedar\n")

    def read(text, **others):
        for name, own in {"timetable": text, **others}.items():
            (tmp_path / f"{name}.csv").write_text(own, encoding="utf-8")
        return read_scenario(tmp_path)

    return read


def told(scenario):
    trains = {}
    for row in scenario.timetable:
        times = "-".join("" if time is None else clock(time) for time in (row.arrival, row.departure))
        trains.setdefault(row.train, []).append(f"{row.station} {times}")
    return {train: ", ".join(calls) for train, calls in trains.items()}


@settings(max_examples=60)
@given(st.integers(0, 2**32))
def test_a_day_reads_back_from_any_mix_of_layouts(tmp_path_factory, seed):
    rng = random.Random(seed)
    (stations, trains), is_workbook = random_day(rng), rng.random() < 0.3
    sheets = random_sheets(rng, stations, trains, is_workbook)
    path = save(tmp_path_factory.mktemp("day"), stations, sheets, is_workbook, rng.choice(",;\t"))
    for calls in (read_scenario(path).timetable, read_printed_calls(path)[1]):
        read = {}
        for call in calls:
            times = (time and time / 60 for time in (call.arrival, call.departure))
            read.setdefault(call.train, []).append((call.station, *times))
        assert read == trains


def test_a_marked_pass_gets_its_time_from_the_trains_that_stop(day):
    # D1 takes 10 minutes over each section, so X1 is at Birch after half of its 16.
    assert clock(check_timetable(day(MATRIX)).timetable.arrival("X1", "Birch")) == "08:38"


@pytest.mark.parametrize(
    "text",
    [
        "Train,,D1,X1\nDays,,SX,SO\nStation,,,\nAsh,d,08:00,08:30\nBirch,a,08:10,|\n,d,08:11,|\nCedar,a,08:21,08:46\n",
        "Station,Train No.,D1,X1\nAsh,dep,08:00,08:30\n,arr,08:10,|\nBirch,dep,08:11,|\nCedar,arr,08:21,08:46\n",
        "Station,D1,X1\nAsh,08:00,08:30\nBirch,08:10,\n,08:11,\nCedar,08:21,08:46\n",
        "Station,D1,X1\nCedar,08:21,08:46\nBirch,08:11,\nBirch,08:10,\nAsh,08:00,08:30\n",
        "Station,,D1,X1\nCedar,a,08:21,08:46\nBirch,d,08:11,\n,a,08:10,\nAsh,d,08:00,08:30\n",
        "Station,D1,X1*\nAsh,08:00,08:30u\nAr Birch,08x10,\nLv Birch,8:11 †,\nCedar,08:21,08:46\n* Not in May.\n",
        "Station,,D1,X1,Station\nAsh,d,0800,0830,Ash\nBirch,a,0810,..,Birch\n,d,0811,..,\nCedar,a,0821,0846,Cedar\n",
        "Station,D1\nAsh,08:00\nBirch,08:10\n\nStation,D1,X1\nAsh,,08:30\nBirch,08:11,\nCedar,08:21,08:46\n",
    ],
    ids=[
        "two headers",
        "name below",
        "no labels",
        "read up",
        "up with labels",
        "footnotes",
        "names twice",
        "next page",
    ],
)
def test_layouts(day, text):
    assert told(day(text)) == TRAINS


def test_stations_in_the_middle_with_one_side_read_upwards(day):
    text = "D1,,Station,,U1\n08:00,dep,Ash,arr,09:21\n08:10,arr,Birch,dep,09:11\n08:11,dep,Birch,arr,09:10\n"
    assert told(day(text + "08:21,arr,Cedar,dep,09:00\n")) == {
        "D1": TRAINS["D1"],
        "U1": "Cedar -09:00, Birch 09:10-09:11, Ash 09:21-",
    }


def test_a_time_is_a_stop_unless_it_is_marked(day):
    text = "Station,,1,2,3,4\nAsh,d,0800,0900,1000,1100\nBirch,d,0810½,(0910),10/10,\n,pass,,,,1110\n,plat,2,,,\n"
    scenario = day(text + "Cedar,a,0820,0920,1020,1120\n")
    calls = [check_timetable(scenario).timetable.call(train, "Birch") for train in "1234"]
    assert [(clock(call.departure), call.stops) for call in calls] == [
        ("08:10:30", True),
        ("09:10", False),
        ("10:10", False),
        ("11:10", False),
    ]
    assert calls[0].track == "2"


def test_trains_with_no_names_and_a_row_of_am_and_pm(day):
    text = ",AM,AM,PM\nAsh,8:00,11:50,1:00\nCedar,8:20,12:10,1:20\n\n,PM,PM\nCedar,2:00,11:50\nAsh,2:20,12:10\n"
    assert told(day(text)) == {
        "08:00 Ash": "Ash -08:00, Cedar 08:20-",
        "11:50 Ash": "Ash -11:50, Cedar 12:10-",
        "13:00 Ash": "Ash -13:00, Cedar 13:20-",
        "14:00 Cedar": "Cedar -14:00, Ash 14:20-",
        "23:50 Cedar": "Cedar -23:50, Ash 24:10-",
    }


def test_the_last_trains_run_after_midnight(day, caplog):
    trains = told(day("Station,1,2,3\nAsh,00:10,23:50,00:30\nCedar,00:30,00:10,00:50\n"))
    assert list(trains.values()) == ["Ash -00:10, Cedar 00:30-", "Ash -23:50, Cedar 24:10-", "Ash -24:30, Cedar 24:50-"]
    assert "the next day is taken for 3" in caplog.text


def test_what_is_not_used_is_named(day, caplog):
    day(MATRIX.replace("\nAsh", "\nDays,,SX,SO\nAsh").replace("08:46", "08:46s") + "s,Sets down only\n")
    assert "ignored as a note: row 2 ('Days'), row 7 ('s'), the marks s beside times" in caplog.text


def test_beside_the_timetable_only_a_sheet_named_for_a_direction_is_read(day, caplog):
    scenario = day(MATRIX, Northbound="Station,U1\nCedar,09:00\nAsh,09:20\n", plan=MATRIX.replace("1,", "7,"))
    assert list(told(scenario)) == ["D1", "X1", "U1"]
    assert "plan.csv is ignored" in caplog.text


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (MATRIX.replace("08:11", "08:1l"), "row 4, column C: '08:1l' is not a time"),
        (MATRIX.replace("08:21,08:46", "8:2l,8:4b"), "row 5, column C: '8:2l' is not a time"),
        (MATRIX.replace("08:11", "08:09"), "row 3, column C (in row 4): D1's time goes backwards"),
        (MATRIX.replace("Cedar", "Ceder"), "row 5, column A: unknown station 'Ceder' (did you mean 'Cedar'?)"),
        (MATRIX.replace("X1", "D1"), "column D: D1 stands in"),
        ("Mondays to Fridays\n" + MATRIX + "\nSaturdays\n" + MATRIX.replace("1,", "2,"), "is for another day"),
        ("Station,1,2\nAsh,12:30,1:30\nCedar,12:50,1:50\n", "no time says AM or PM"),
        ("Station,1," * 51 + "\n" + "Ash,08:00," * 51 + "\n" + "Cedar,08:20," * 51, "more than 50 blocks side by side"),
        ("Station,1\nAsh,2025-03-03 08:00\nCedar,9999-12-31 23:59\n", "row 3, column B: lies outside the year"),
        (MATRIX + "\nStation,,U1,U2\n,dep,09:00,10:00\n,arr,09:20,10:20\n", "row 8: these times need names"),
        ("Zug,Station,Arrival,Departure\nD1,Ash,,08:00\nD1,Birch,08:10,\n", "needs a column for train"),
    ],
)
def test_faults_name_the_cell_and_the_cause(day, text, fault):
    with pytest.raises(InputError) as error:
        day(text)
    assert fault in error.value.faults[0]
    assert len(error.value.faults) <= 2
