import shutil

import pandas as pd
import pytest
from hypothesis import given

from cpmodels import InputError, Scenario, dispatch, read_scenario, read_timetable, write_scenario
from cpmodels.files.saving import write_plan
from tests.helpers.environment import EXAMPLES
from tests.helpers.railways import line, railways

TWO_TRAINS = EXAMPLES / "two-trains"
TIMETABLE = (TWO_TRAINS / "timetable.csv").read_text()


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(TWO_TRAINS, tmp_path / "scenario")


@pytest.mark.parametrize(
    "content",
    [
        TIMETABLE.encode("utf-8-sig"),
        TIMETABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        TIMETABLE.replace(",", " ; ").encode(),
        TIMETABLE.replace("train,station", " Train ,STATION").encode(),
        f"Morning trains, Borlänge\n\n{TIMETABLE}\n,,,\n".encode("cp1252"),
        TIMETABLE.replace("\n", ",note\n").encode(),
        TIMETABLE.replace(",,", ",-,").encode(),
        TIMETABLE.replace("08:00", "8:00 AM").replace("08:10", "08:10:00").replace("08:21", "8:21").encode(),
    ],
)
def test_a_table_as_people_save_it(folder, content):
    (folder / "timetable.csv").write_bytes(content)
    assert read_scenario(folder) == read_scenario(TWO_TRAINS)


@pytest.mark.parametrize(
    "text",
    [
        "train;station;Delay (min)\nT1;A;5,0\n",
        "train,station,Delay (sec)\nT1,A,300.0\n",
        "train,station,Delay minutes\nT1,A,5\n",
    ],
)
def test_units_and_decimals(folder, text):
    (folder / "delays.csv").write_text(text)
    assert read_scenario(folder).delays[0].delay_s == 300


def test_yaml_keeps_text_as_text(tmp_path):
    (tmp_path / "s.yaml").write_text(
        "stations: [{station: NO}, {station: 010}]\nsections: [{from: NO, to: 010}]\ntimetable:\n"
        "- {train: 1, station: NO, departure: 23:50}\n- {train: 1, station: 010, arrival: 00:10}\n"
    )
    rows = dispatch(read_scenario(tmp_path / "s.yaml")).rows()
    assert [(row["station"], row["arrival"]) for row in rows] == [("NO", None), ("010", "24:10")]


@given(tables=railways())
def test_a_scenario_survives_saving(tmp_path, tables):
    scenario = Scenario().with_rows(**tables)
    write_scenario(tmp_path / "s.json", scenario)
    assert read_scenario(tmp_path / "s.json") == scenario


def test_a_name_stays_text_in_a_spreadsheet(tmp_path):
    plan = dispatch(line().train("=1+1", ("A", "08:00"), ("B", "08:10")).build())
    write_plan(tmp_path / "plan.csv", plan.rows(), {})
    assert (tmp_path / "plan.csv").read_text().splitlines()[1].startswith("'=1+1,A")
    assert read_timetable(tmp_path / "plan.csv") == plan.timetable


def test_a_plan_survives_a_data_frame(tmp_path):
    plan = dispatch(read_scenario(TWO_TRAINS))
    write_plan(tmp_path / "plan.csv", plan.rows(), {})
    pd.read_csv(tmp_path / "plan.csv").to_csv(tmp_path / "plan.csv")
    assert ",1.0," in (tmp_path / "plan.csv").read_text()
    assert read_timetable(tmp_path / "plan.csv") == plan.timetable


def test_all_errors_at_once(run, folder):
    (folder / "stations.csv").write_text("station,tracks,length_m\nA,2\nB,2,400\nC,two\nBorlänge\n", encoding="utf-8")
    (folder / "trains.csv").write_text("train,length_m\nT1,700\nT2,\nT2,\n")
    (folder / "delays.csv").write_text("train,station,delay_min\nT1,Borlange,5\nT2,C,-1\n")
    more = "T3,A,,09:00\nT3,B,08:50,\nT4,A,,09:00\nT4,Borlänge,09:20,\nT5,A,,9h\nT5,B,09:10,\n"
    more += "T2,A,,10:00\nT2,B,10:10,\n"
    (folder / "timetable.csv").write_text(TIMETABLE + more)
    code, out, errors = run("dispatch", folder)
    assert (code, out) == (2, "")
    expected = [
        "stations.csv, row 4, column tracks: 'two' is not a number",
        "trains.csv, row 4, column train: train T2 is listed twice",
        "delays.csv, row 2, column station: unknown station 'Borlange' (did you mean 'Borlänge'?)",
        "delays.csv, row 3, column delay_min:",
        "timetable.csv, row 3, column station: T1 (700 m) is too long for every track at B",
        "timetable.csv, row 9, column arrival: T3's time goes backwards",
        "timetable.csv, row 11, column station: there is no section from A to Borlänge",
        "timetable.csv, row 12, column departure: '9h' is not a time",
        "timetable.csv, row 14, column train: T2 starts a second time",
    ]
    assert [cause for cause in expected if cause not in errors] == []
    assert len(errors.splitlines()) == len(expected)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("delays.csv", "train,station,delay\nT1,A,5\n", "needs its unit: delay_s or delay_min"),
        ("delays.csv", "train,station,delay_min\nT1,A,5,5\n", "row 2: has more cells than the header"),
        ("delays.csv", 'train,station,delay_s\nT1,A,"1,200"\n', "could mean 1200 or 1.200"),
        ("delays.csv", 'train,station,delay_s\n"T1,A,5\n', "broken CSV"),
        ("delays.csv", "train;station;delay_s\nT1;A;1.200\n", "could mean 1200 or 1.20;"),
        ("settings.csv", "setting,value\nnow,08:05\n", "row 2: has a value beside 'now'"),
        ("windows.csv", "train,station,event,Earl\nT1,A,departure,08:00\n", "did you mean 'earliest'?"),
        ("closures.xlsx", "", "save it as closures.csv"),
        ("restrict.csv", "", "did you mean restrictions?"),
        ("delays.csv", "train,station,delay_min\nT1,A,\n", "row 2, column delay_min: a value is needed"),
        ("delays.csv", "T1,A,5\n", "there is no header"),
        ("closures.csv", "from,to,start,end\nA,C,08:00,09:00\n", "there is no section between A and C"),
        ("actuals.csv", "train,station,departure\nT1,A,08:05\n", "actual times need a `now`"),
        ("connections.csv", "from_train,to_train,station\nT1,T2,A\n", "T1 has no stop with a planned arrival at A"),
    ],
)
def test_a_bad_table_is_named(folder, name, text, cause):
    (folder / name).write_text(text)
    with pytest.raises(InputError) as raised:
        read_scenario(folder)
    assert name in str(raised.value)
    assert cause in str(raised.value)


def test_likely_slips_get_a_warning(folder, caplog):
    (folder / "delays.csv").rename(folder / "delay.csv")
    (folder / "sections.csv").write_text("from,to,headwy_s\nA,B,1\nB,C,1\n")
    (folder / "timetable.csv").write_text(TIMETABLE.replace("C,08:21", "C,18:21"))
    scenario = read_scenario(folder)
    assert (scenario.delays[0].delay_s, scenario.sections[0].headway_s) == (300, 1)
    assert "T1 takes 10.2 hours from B to C" in caplog.text
    assert "delay.csv: is read as the table delays" in caplog.text
    assert "the column 'headwy_s' is read as 'headway_s'" in caplog.text


@pytest.mark.parametrize(
    ("name", "text", "warning"),
    [
        ("stations.csv", "station,Usable tracks\nA,1\nB,1\nC,1\n", "'Usable tracks' (did you mean 'tracks'?) is"),
        ("sections.csv", "from,to,Agreed headway (min)\nA,B,1\nB,C,1\n", "did you mean 'headway_min'?"),
        ("Line - Track closures.csv", "", "did you mean closures.csv?"),
        ("sections.csv", "from,to,headway_s,Whose headway,Notes\nA,B,1\nB,C,1\n", "'Whose headway', 'Notes' are"),
        ("stations.csv", "station,,tracks\nA,x,1\nB,,1\nC,,1\n", "under no header is ignored, in column B"),
        ("timetable.csv", TIMETABLE.replace("departure", "departure,delay_s"), "'delay_s' is ignored"),
        ("budget.pdf", "", "the file budget.pdf is ignored"),
        ("delays.csv", "", "delays.csv: is empty, and has not even a header"),
        ("README.md", "Our line", None),
    ],
)
def test_what_is_not_used_is_named(folder, caplog, name, text, warning):
    (folder / name).write_text(text)
    read_scenario(folder)
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize("hour", ["00", "24"])
def test_a_time_that_may_be_a_day_early_gets_a_warning(folder, caplog, hour):
    rows = f"T1,A,,23:50\nT1,B,00:10,\nT2,B,,{hour}:05\nT2,A,{hour}:25,\n"
    (folder / "timetable.csv").write_text(f"train,station,arrival,departure\n{rows}")
    (folder / "closures.csv").write_text(f"from,to,start,end\nA,B,{hour}:00,{hour}:50\n")
    read_scenario(folder)
    warnings = [record.getMessage() for record in caplog.records]
    assert [text.rpartition(" ")[2] for text in warnings] == (["24:05", "24:00"] if hour == "00" else [])


def test_a_sleeper_leaves_the_first_train_of_the_day_plausible(folder, caplog):
    # Trains leave at most 4 hours apart from 05:00 to 24:00, so the longest pause is the night. M arrives at 05:30.
    rows = "".join(f"T{n},A,,{hour}:00\nT{n},B,{hour}:20,\n" for n, hour in enumerate((5, 9, 13, 17)))
    sleeper = "N,A,,21:00\nN,B,25:00,\nM,B,,24:00\nM,A,29:30,\n"
    (folder / "timetable.csv").write_text(f"train,station,arrival,departure\n{rows}{sleeper}")
    read_scenario(folder)
    assert not caplog.text


def test_requests_alone_are_not_checked_in_silence(run, caplog):
    run("check", TWO_TRAINS.parent / "uppsala-borlange")
    assert "has no timetable" in caplog.text


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "s.json").write_text('{"format_version": 2, "stations": []}')
    with pytest.raises(InputError, match="format version 2"):
        read_scenario(tmp_path / "s.json")
