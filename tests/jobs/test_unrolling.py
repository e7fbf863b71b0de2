"""A periodic timetable as a day."""

import pytest

from cpmodels import InputError, ScenarioBuilder, check_timetable, dispatch, read_scenario, timetable, unroll
from tests.helpers.drawings import drawing, saved


def shuttle():
    """R leaves A at 10 and B at 30, and takes 10 minutes of which it needs 8. S leaves B every half hour, at 24."""
    builder = ScenarioBuilder().settings(period_min=60).train_type("Local").train_type("Freight")
    builder.station("A").station("B", tracks=3).station("C").section("A", "B").section("B", "C", tracks=2)
    builder.line("R", "Local", min_turn_min=6, weight=2).line_call("R", "A").line_call("R", "B", min_run_min=8)
    builder.line("S", "Local", every_min=30, one_way=True).line_call("S", "B").line_call("S", "C", min_run_min=5)
    for line, origin, target, leaves, takes in (
        ("R", "A", "B", 10, 10),
        ("R back", "B", "A", 30, 10),
        ("S", "B", "C", 24, 5),
    ):
        builder.line_time(line, origin, "departure", time_min=leaves)
        builder.line_time(line, target, "arrival", time_min=leaves + takes)
    return builder.connection("R", "S", "B", min_transfer_min=3, weight=0.5).line_headway(headway_min=3)


def test_a_day_has_the_trains_that_set_out_in_it():
    day = unroll(shuttle().build(), start="06:20", end="07:30")
    assert sorted(row.train for row in day.trains) == ["R 07:10", "R back 06:30", "S 06:24", "S 06:54", "S 07:24"]
    assert [(row.from_train, row.to_train, row.min_turn_s) for row in day.turnarounds] == [
        ("R back 06:30", "R 07:10", 360)
    ]
    # Half a passenger would wait half an hour.
    assert [(row.from_train, row.to_train, row.value) for row in day.connections] == [("R 07:10", "S 07:24", 900)]
    assert [row.headway_s for row in day.sections] == [180, 180]
    assert check_timetable(day).valid


def test_a_delay_passes_through_the_day():
    day = unroll(shuttle().build(), start="06:00", end="08:00")
    plan = dispatch(day.with_rows(delays=[{"train": "R 06:10", "station": "A", "delay_min": 10}]), 10, workers=1)
    # R arrives at 06:28, 8 minutes late. Its unit leaves at 06:34, and is 2 late at A. S would lose 7, and waits.
    assert plan.timetable.departure("R back 06:30", "B") == 6 * 3600 + 34 * 60
    assert plan.objective == 2 * 480 + 2 * 120 + 420


def test_unequal_headways_are_eased_with_a_warning(caplog):
    builder = shuttle().line("G", "Freight", one_way=True).line_call("G", "B").line_call("G", "C", min_run_min=5)
    builder.line_time("G", "B", "departure", time_min=27).line_headway(train_type="Freight", headway_min=5)
    assert check_timetable(unroll(builder.build())).valid
    assert "the shortest at B\N{EN DASH}C" in caplog.text


def test_requests_with_a_period_unroll_too():
    builder = ScenarioBuilder().settings(period_min=60).station("A").station("B", tracks=2).section("A", "B")
    builder.train_type("Local").running_time("Local", "A", "B", min_run_min=10).running_time(
        "Local", "B", "A", min_run_min=10
    )
    builder.request("Up", "Local", "A", "B", earliest="06:45", latest="06:45")
    builder.request("Down", "Local", "B", "A", earliest="07:05", latest="07:05").turnaround(
        "Up", "Down", min_turn_min=5
    )
    scenario = builder.build()
    day = unroll(scenario, timetable(scenario, 10, workers=1, engine="cpsat").timetable, "00:00", "02:00")
    assert [row.train for row in day.timetable[::2]] == ["Down 00:05", "Down 01:05", "Up 00:45", "Up 01:45"]
    assert [(row.from_train, row.to_train) for row in day.turnarounds] == [("Up 00:45", "Down 01:05")]
    assert dispatch(day, 10, workers=1).objective == 0
    with pytest.raises(InputError, match="give the plan"):
        unroll(scenario)


def test_the_command_unrolls_a_drawing_and_refuses_what_it_cannot(run, tmp_path):
    drawn = saved(tmp_path, drawing("IC 1/120+ A 50 70 B", "S 2/60 A 0 20 B"))
    assert "`cpmodels unroll`" in run("dispatch", drawn)[2]
    assert run("unroll", drawn, "--hours", "23-2", "-o", tmp_path / "night")[0] == 0
    trains = [row.train for row in read_scenario(tmp_path / "night").trains if row.train.startswith("IC")]
    assert trains == ["IC 1 23:50", "IC 1 25:50", "IC 1 back 23:50", "IC 1 back 25:50"]
    assert "with a period" in run("unroll", tmp_path / "night", "-o", tmp_path / "again")[2]
    assert "no train sets out" in run("unroll", drawn, "--hours", "6:01-6:02", "-o", tmp_path / "none")[2]
    (tmp_path / "plan.csv").write_text("train,station,arrival,departure\nX,A,,00:00\nX,B,00:10,\n")
    assert "IC 1.1 is missing" in run("unroll", drawn, tmp_path / "plan.csv", "-o", tmp_path / "other")[2]
