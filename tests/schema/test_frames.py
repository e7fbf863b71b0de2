"""Tables as pandas and Polars frames."""

import datetime
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

from cpmodels import InputError, Scenario, ScenarioBuilder, dispatch, read_scenario
from tests.helpers.environment import EXAMPLES
from tests.helpers.railways import line, opposing

READERS = {
    "pandas": pd.read_csv,
    "nullable": lambda path: pd.read_csv(path).convert_dtypes(),
    "text": lambda path: pd.read_csv(path, dtype=str, keep_default_na=False),
    "indexed": lambda path: pd.read_csv(path, index_col=0),
    "records": lambda path: pd.read_csv(path).to_dict("records"),
    "polars": pl.read_csv,
    "lazy": pl.scan_csv,
}
FRAMES = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame], ids=["pandas", "polars"])
HOUR = 3600


def at(day, hour, zone=None):
    return datetime.datetime(2026, 3, day, hour, tzinfo=zone)


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("example", ["blockage", "insertion"])
def test_frames_give_what_their_files_do(example, reader):
    tables = {path.stem: READERS[reader](path) for path in (EXAMPLES / example).glob("*.csv")}
    assert ScenarioBuilder().add_rows(**tables).build() == read_scenario(EXAMPLES / example)


@FRAMES
def test_numbers_with_blanks_are_names_and_times(frame):
    nan = float("nan")
    calls = frame({"Train": [101.0, 101.0], "station": [7, 8], "arrival": [nan, 600.0], "track": [2.0, nan]})
    rows = Scenario().with_rows(timetable=calls).timetable
    assert [(r.train, r.station, r.arrival, r.track) for r in rows] == [
        ("101", "7", None, "2"),
        ("101", "8", 600, None),
    ]


@FRAMES
def test_dates_count_from_the_timetables_first_day(frame):
    calls = frame(
        {"train": ["T", "T"], "station": ["A", "B"], "arrival": [None, at(3, 1)], "departure": [at(2, 23), None]}
    )
    closure = frame({"station": ["B"], "start": [at(1, 8)], "end": [at(3, 2)]})
    scenario = line().add_rows(closures=closure).add_rows(timetable=calls).build()
    assert [(call.arrival, call.departure) for call in scenario.timetable] == [(None, 23 * HOUR), (25 * HOUR, None)]
    assert (scenario.closures[0].start, scenario.closures[0].end) == (0, 26 * HOUR)
    assert scenario.without("closures").at(at(3, 0)).settings[0].now == 24 * HOUR
    with pytest.raises(
        InputError, match=r"settings, row 1, column now: .* before the scenario's first day, 2026-03-02"
    ):
        scenario.at(at(1, 8))


def test_time_zones_are_converted_and_a_change_of_the_clocks_adds_no_hour():
    # On 29 March 2026 Berlin's clocks go from 02:00 to 03:00.
    times = pd.to_datetime(["2026-03-29 01:50", "2026-03-29 03:10", "2026-03-29 08:00"]).tz_localize("Europe/Berlin")
    scenario = Scenario().with_rows(timetable=pd.DataFrame({"train": "T", "station": list("ABC"), "arrival": times}))
    assert [call.arrival for call in scenario.timetable] == [2 * HOUR + 3000, 3 * HOUR + 600, 8 * HOUR]
    assert scenario.at(at(29, 6, datetime.UTC)).settings[0].now == 8 * HOUR
    assert scenario.at(at(29, 6)).settings[0].now == 6 * HOUR
    with pytest.raises(InputError, match="has a time zone, but the times in settings have none"):
        Scenario().at(at(29, 6)).with_rows(closures=[{"station": "A", "start": times[0]}])


def test_dates_count_from_the_day_of_a_feed():
    scenario = opposing().feed_day("20260302", "Europe/Oslo").build()
    assert scenario.at(at(3, 0, datetime.UTC)).settings[0].now == 25 * HOUR


def test_a_guessed_day_gets_a_warning(caplog):
    opposing().close("A", at(2, 23), at(3, 1)).build()
    assert caplog.messages == ["warning: the scenario's trains have no dates, so they are taken to run on 2026-03-02"]


@FRAMES
@pytest.mark.parametrize("column", ["delay_s", "Delay (minutes)"])
def test_durations_and_times_of_day(frame, column):
    delays = frame({"train": ["T"], "station": ["A"], column: [datetime.timedelta(seconds=100)]})
    closures = frame({"station": ["A"], "start": [datetime.time(8)], "end": [datetime.timedelta(hours=25)]})
    scenario = Scenario().with_rows(delays=delays, closures=closures)
    assert (scenario.delays[0].delay_s, scenario.closures[0].start, scenario.closures[0].end) == (
        100,
        8 * HOUR,
        25 * HOUR,
    )


def test_numpy_values_are_read():
    row = {"train": np.int64(7), "train_type": np.str_("goods"), "from": "A", "to": "C", "via": np.array(["B"])}
    row |= {"earliest": np.datetime64("2026-03-02T08:00", "ns"), "latest": np.timedelta64(9, "h")}
    row |= {"best": np.datetime64("NaT", "s"), "value": np.float32(0.1), "mandatory": np.True_}
    (read,) = Scenario().with_rows(requests=[row]).requests
    assert (read.train, read.via, read.earliest, read.latest) == ("7", ("B",), 8 * HOUR, 9 * HOUR)
    assert (read.best, read.value, read.mandatory) == (None, 0.1, True)


def test_a_plan_is_a_timetable_without_a_warning(caplog):
    rows = pd.DataFrame(dispatch(opposing().build(), workers=1).rows())
    assert dispatch(line().add_rows(timetable=rows).build(), workers=1).objective == 0
    assert caplog.messages == []


@FRAMES
def test_other_columns_get_a_warning(frame, caplog):
    assert Scenario().with_rows(trains=frame({"train": ["T", "U"], "wieght": [2, 3]})).trains[0].weight is None
    assert caplog.messages == ["warning: trains: the column 'wieght' is ignored (did you mean 'weight'?)"]


@FRAMES
@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"delay": [5, 5]}, "delays: the column 'delay' needs its unit: delay_s or delay_min"),
        ({"delay_s": [5, None]}, "delays, row 2, column delay_s: a value is needed"),
        ({"delay_s": [5.0, 0.5]}, "delays, row 2, column delay_s: 0.5 is not a whole number"),
        ({"delay_s": [5, 5], "Delay (s)": [6, 6]}, "delays: the column 'delay_s' stands twice"),
    ],
)
def test_faults_name_their_row_and_column(frame, cells, message):
    with pytest.raises(InputError) as error:
        Scenario().with_rows(delays=frame({"train": ["T", "U"], "station": ["A", "A"]} | cells))
    assert error.value.faults == (message,)


def test_neither_library_is_needed():
    script = "import sys, cpmodels; cpmodels.ScenarioBuilder().station('A').build(); print(*sys.modules)"
    assert not {"pandas", "polars"} & set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
