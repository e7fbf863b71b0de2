"""Writing plans in the printed layout."""

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpmodels import Call, InputError, Timetable, read_timetable, write_printed
from tests.helpers.environment import EXAMPLES
from tests.helpers.railways import line

NAMES = ["A", "B", "=C", "12"]
RING = line(NAMES, tracks=2, directions="both").section("12", "A", tracks=2, directions="both").build()


@st.composite
def plans(draw):
    """Trains that wander round a ring, with reversals, waits, gaps and changes of unit."""
    calls, has_units = [], draw(st.booleans())
    for train in draw(st.lists(st.sampled_from(["T1", "805", "@x", "a, b", "Night"]), min_size=1, unique=True)):
        time = draw(st.integers(0, 100_000))
        for _ in range(draw(st.integers(1, 2))):
            place, steps = draw(st.integers(0, 3)), draw(st.lists(st.sampled_from([1, 1, -1]), min_size=1, max_size=5))
            if calls and (calls[-1].train, calls[-1].station) == (train, NAMES[place]):
                break
            unit, last = draw(st.sampled_from(["U1", "U2"])) if has_units else None, len(steps)
            for number, step in enumerate([*steps, 0]):
                arrival = time = time + draw(st.integers(60, 900))
                time += draw(st.sampled_from([0, 0, 45]))
                times = arrival if number else None, time if number < last else None
                tracks = draw(st.sampled_from("12")), draw(st.sampled_from("12")) if number < last else None
                stops = number in (0, last) or draw(st.booleans())
                calls.append(Call(train, NAMES[place], *times, *tracks, stops, unit))
                place = (place + step) % 4
    return Timetable(calls)


@settings(max_examples=40)
@given(plans(), st.sampled_from([".csv", ".csv", ".xlsx"]))
def test_a_plan_reads_back(tmp_path_factory, plan, suffix):
    write_printed(path := tmp_path_factory.mktemp("plan") / f"plan{suffix}", RING, plan)
    read = read_timetable(path)
    assert read == plan
    for train, calls in plan.trains.items():
        assert [(own.planned_stop, own.unit) for own in read.trains[train]] == [(c.planned_stop, c.unit) for c in calls]


def test_a_name_that_would_be_misread_is_refused(tmp_path):
    plan = Timetable([Call("T1", "A", None, 60, "|", None, True), Call("T1", "B", 600, None, None, None, True)])
    with pytest.raises(InputError, match="'T1' at 'A' would not read back"):
        write_printed(tmp_path / "plan.csv", RING, plan)
    assert not list(tmp_path.iterdir())


def test_the_printed_plan_of_a_command_is_as_good_as_its_list(run, tmp_path):
    day, printed, listed = EXAMPLES / "two-trains", tmp_path / "printed.xlsx", tmp_path / "plan.csv"
    assert run("dispatch", day, "--engine", "cpsat", "-o", listed, "--printed", printed)[0] == 0
    assert run("check", day, printed) == run("check", day, listed)
    assert [sheet["A2"].value for sheet in openpyxl.load_workbook(printed)] == ["Station", "Station"]
    assert run("check", day, listed, "--printed", listed)[0] == 2
