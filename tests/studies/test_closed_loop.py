import json

import pytest

from cpmodels import UnsupportedError, check_timetable, closed_loop, dispatch, write_scenario
from cpmodels.railway.railway import Railway
from cpmodels.railway.runs import matching_runs
from cpmodels.studies.luck import Luck, Reporter
from cpmodels.studies.simulated_railway import SimulatedRailway
from tests.helpers.railways import EIGHT, line, opposing, shuttle, stopping


def railway_of(scenario, late=None):
    """With no luck but that these trains start so many minutes late."""
    railway = Railway(scenario)
    luck = {name: Luck(trip, "", 0, 0) for name, trip in railway.trips.items()}
    for name, own in luck.items():
        own.start, own.slow, own.dwell = 60 * (late or {}).get(name, 0), {}, {}
    return railway, SimulatedRailway(railway, luck)


def plan_for(railway, scenario):
    return matching_runs(railway, dispatch(scenario, 0).timetable)


def minutes(world, train):
    return [(time - EIGHT) / 60 for p in world.runs[train] for time in (p.arrival, p.departure) if time]


def test_a_late_train_keeps_its_turn_and_the_other_waits_for_the_clearance():
    scenario = stopping().build()
    railway, world = railway_of(scenario, {"T1": 30})
    assert world.follow(plan_for(railway, scenario))
    world.run_until(EIGHT + 7200)
    assert (minutes(world, "T1"), minutes(world, "T2")) == ([30, 40, 41, 51], [0, 10, 41, 51])


def test_a_train_waits_for_its_unit_and_for_a_closure():
    scenario = shuttle().close(("A", "B"), "08:55", "09:20").build()
    railway, world = railway_of(scenario, {"D1": 10})
    assert world.follow(plan_for(railway, scenario))
    world.run_until(EIGHT + 7200)
    assert minutes(world, "U1") == [36, 46, 80, 90]  # the unit is there at 08:31, and turns in 5 min
    assert check_timetable(scenario, world.runs.timetable()).valid


def test_a_plan_that_ends_in_deadlock_from_where_the_trains_are_is_not_followed():
    """B has one track. T1 is on its way there, so T2 cannot go through first."""
    scenario = stopping({"tracks": 1}).build()
    railway, world = railway_of(scenario)
    first = {"T1": ("T2", "C"), "T2": ("T1", "A")}
    plans = {
        name: plan_for(railway, scenario.with_rows(delays=[{"train": other, "station": origin, "delay_min": 60}]))
        for name, (other, origin) in first.items()
    }
    assert world.follow(plans["T1"])
    world.run_until(EIGHT + 60)
    assert not world.follow(plans["T2"])
    world.run_until(EIGHT + 7200)
    assert world.has_finished


def test_reports_are_lost_late_skewed_unnamed_and_repeated():
    scenario = opposing().build()
    passage, reporter = plan_for(Railway(scenario), scenario)["T1"][0], Reporter("", 0.2)
    for _ in range(1000):
        reporter.note(passage, "departure", EIGHT)
    at_once, later = reporter.received(EIGHT + 10), reporter.received(EIGHT + 3600)
    assert len(at_once) == pytest.approx(1000 * 0.8 * 0.8, rel=0.1)
    assert len(later) == pytest.approx(1000 * (0.8 * 0.2 + 0.2), rel=0.15)
    assert sum(row["departure"] != EIGHT for row in at_once) == pytest.approx(0.2 * len(at_once), rel=0.25)
    assert sum("section_track" not in row for row in at_once) == pytest.approx(0.2 * len(at_once), rel=0.25)


def slow_before_urgent():
    """A goods train is ready a minute before an express that counts 20 times, and takes 30 min for the single track."""
    builder = line().train("Goods", ("A", "08:00"), ("B", "08:30"))
    return builder.train("Express", ("B", "08:01"), ("A", "08:11"), weight=20).build()


def test_re_planning_lets_the_express_go_first_where_first_come_first_served_does_not():
    (day,) = closed_loop(slow_before_urgent(), delayed_share=0, fault_share=0, interval=600).days
    assert day.objective == pytest.approx(12 * 60, abs=400)  # and a little slow running
    assert 20 * 30 * 60 <= day.first_come_objective < 20 * 40 * 60
    assert (day.without_plan, day.not_followed, day.punctuality, day.first_come_punctuality) == (0, 0, 0.5, 0.5)


def test_a_noisy_day_is_always_planned_and_repeats_exactly():
    builder = line("ABCD")
    for number in range(6):
        way, start = "ABCD"[:: -1 if number % 2 else 1], EIGHT + 900 * number
        builder.train(f"T{number}", *((station, start + 420 * step) for step, station in enumerate(way)))
    one, other = (closed_loop(builder.build(), interval=300, fault_share=0.2, work_limit=0.01).days for _ in range(2))
    assert one == other
    assert (one[0].without_plan, one[0].not_followed, one[0].objective > 0) == (0, 0, True)


def test_what_is_not_simulated_is_refused():
    with pytest.raises(UnsupportedError, match="cannot take a cancel_weight"):
        closed_loop(opposing().build().with_cancel_weight(2))


def test_the_command_prints_and_saves_the_days(run, tmp_path):
    write_scenario(tmp_path / "line", slow_before_urgent())
    arguments = "study", tmp_path / "line", "--closed-loop", "--interval", 900, "--draws", 2
    code, out, _ = run(*arguments, "-o", tmp_path / "out")
    assert (code, "first come first served" in out) == (0, True)
    saved = json.loads((tmp_path / "out" / "closed-loop.json").read_text("utf-8"))
    assert [day["draw"] for day in saved["days"]] == [1, 2]
    assert saved["objective"] == sum(day["objective"] for day in saved["days"]) / 2
    assert "--interval needs --closed-loop" in run("study", tmp_path / "line", "--interval", 900)[2]
    assert "does not take --engine" in run(*arguments, "--engine", "cpsat")[2]
