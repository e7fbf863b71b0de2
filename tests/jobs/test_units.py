"""Units, cancelling and turning short: worked values, and plans that are saved, checked and planned on from."""

import threading
from dataclasses import replace

import pytest

from cpmodels import (
    Findings,
    ScenarioBuilder,
    Timetable,
    Working,
    capacity,
    check_timetable,
    connections,
    dispatch,
    insert,
    read_scenario,
    read_timetable,
    study,
    timetable,
    write_scenario,
)
from tests.helpers.engines import stop_when
from tests.helpers.environment import needs_minizinc
from tests.helpers.railways import EIGHT, blocked, line, shuttle

ENGINES = ["auto", "cpsat", "search", pytest.param("minizinc", marks=needs_minizinc)]


def solved(builder, **options):
    scenario = builder.build()
    plan = dispatch(scenario, workers=1, **options)
    assert plan.status == "optimal"
    assert check_timetable(scenario, plan.timetable) == Findings((), plan.objective)
    return plan


def way(plan, train):
    return "".join(call.station for call in plan.timetable.trains.get(train, ()))


def minutes(time):
    return (time - EIGHT) / 60


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("cancel_weight", "turn_min", "value"),
    [
        (None, None, 2 * 109 * 60),  # both wait from 08:11 to 10:00
        (2, None, 2 * 2 * 1920),  # both are cancelled
        (2, 5, 2 * 2 * 600),  # each unit turns, and works the other's train back
        (2, 15, 2 * 2 * 600 + 2 * 180),  # the same, but they leave at 08:25 for 08:22
    ],
)
def test_a_blockage(cancel_weight, turn_min, value, engine):
    scenario = blocked(cancel_weight, turn_min).build()
    # The search proves nothing, so it is stopped at the value.
    plan = dispatch(scenario, engine=engine, **stop_when(lambda now: engine == "search" and now.objective == value))
    assert plan.objective == value
    assert plan.status == "optimal" or engine == "search"
    assert check_timetable(scenario, plan.timetable) == Findings((), value)


def test_losing_the_middle():
    plan = solved(blocked(2, 5))
    assert (way(plan, "T1"), way(plan, "T2"), plan.unserved) == ("ABCD", "DCBA", ())
    there, back = (EIGHT, EIGHT + 600), (EIGHT + 22 * 60, EIGHT + 32 * 60)
    assert plan.units == {
        "T1": (Working("T1", "A", there[0], "B", there[1]), Working("T2", "B", back[0], "A", back[1])),
        "T2": (Working("T2", "D", there[0], "C", there[1]), Working("T1", "C", back[0], "D", back[1])),
    }


def test_losing_everything():
    plan = solved(blocked(2))
    assert (plan.timetable.trains, len(plan.unserved)) == ({}, 8)
    assert [decision.kind for decision in plan.decisions] == ["cancel", "cancel"]


def test_losing_the_end_and_the_start():
    # The unit of D1 turns at B. Each train loses the 10 min between B and C.
    plan = solved(shuttle({"turn_min": 5}, cancel_weight=2).close(("B", "C"), "08:00", "10:00"))
    assert (plan.objective, way(plan, "D1"), way(plan, "U1")) == (2 * 2 * 600, "AB", "BA")
    assert set(plan.unserved) == {("D1", "C"), ("U1", "C")}
    assert [working.train for working in plan.units["D1"]] == ["D1", "U1"]


def test_a_unit_of_another_type_does_not_turn_onto_a_train():
    builder = blocked(turn_min=5).add("trains", train="T1", unit_type="diesel").add("trains", train="T2")
    plan = dispatch(builder.build().with_cancel_weight(2))
    # Each runs to the blockage and stays there, which loses the 21 min from 08:11 to 08:32.
    assert (plan.objective, way(plan, "T1"), way(plan, "T2")) == (2 * 2 * 1260, "AB", "DC")


def test_a_cancelled_round_trip():
    plan = solved(shuttle(cancel_weight=2).close(("B", "C"), "08:00", "10:00"))
    assert (plan.objective, plan.timetable.trains) == (2 * 2 * 1260, {})


def test_a_train_whose_unit_is_cancelled_is_cancelled_too_if_it_may_be():
    plan = solved(shuttle(cancel_weight=2).add("cancellations", train="D1"))
    assert (plan.objective, plan.timetable.trains) == (2 * 1260, {})  # the scenario's own cancellation is free


def test_a_train_whose_unit_is_cancelled_is_named_if_it_may_not_be(caplog):
    plan = solved(shuttle().add("cancellations", train="D1"))
    assert (plan.objective, way(plan, "D1"), way(plan, "U1")) == (0, "", "CBA")
    assert "U1 has no unit at C" in caplog.text


def test_a_part_is_cancelled():
    plan = solved(shuttle(turn=None).add("cancellations", train="D1", from_="B", to="C"))
    assert (plan.objective, way(plan, "D1"), plan.unserved) == (0, "AB", (("D1", "C"),))


@pytest.mark.parametrize(("stabled", "way_back"), [(False, ""), (True, "CBA")])
def test_a_running_train_is_cancelled_on_the_only_track(stabled, way_back, caplog):
    builder = shuttle({"tracks": 1}, turn=None).add("cancellations", train="D1", stabled=stabled)
    builder.add("actuals", train="D1", station="A", departure="08:00").add("settings", now="08:15")
    plan = solved(builder.add("actuals", train="D1", station="B", arrival="08:10"))
    assert (plan.objective, way(plan, "D1"), way(plan, "U1")) == (0, "AB", way_back)
    assert ("U1 is held at C until further notice" in caplog.text) != stabled


def test_a_closure_with_no_end_holds_a_train(caplog):
    plan = solved(shuttle(turn=None).close(("B", "C"), "08:25"))
    assert (plan.objective, way(plan, "D1"), way(plan, "U1")) == (0, "ABC", "")
    assert "U1 is held at C until further notice, for its way is closed" in caplog.text


def test_a_closure_with_no_end_leaves_no_plan_where_nothing_may_be_decided():
    scenario = blocked(2, 5, until=None).build()
    assert dispatch(scenario).objective == 2 * 2 * 600
    assert dispatch(scenario, objective="max-knock-on").status == "infeasible"


def test_a_closed_terminus_binds_the_trains_that_end_and_start_there():
    plan = solved(shuttle(turn=None).close("C", "08:00", "10:00"))
    # U1 leaves at 10:00, 90 min late. On the single track D1 can set out only at 10:11, and is 120 min late;
    # or D1 arrives at 10:00, 99 min late, and U1 leaves a minute later, 91 min late.
    assert (plan.objective, minutes(plan.timetable.arrival("D1", "C"))) == ((99 + 91) * 60, 120)


def two_units(stabled=False, tracks=1, second=(10, 50)):
    """D2 follows D1 to the only track at C, and goes back as U2."""
    builder, (down, up) = shuttle(c={"tracks": 1}, turn=None, tracks=tracks), (EIGHT + 60 * own for own in second)
    builder.train("D2", ("A", down), ("B", down + 600, down + 660), ("C", down + 1260))
    builder.train("U2", ("C", up), ("B", up + 600, up + 660), ("A", up + 1260))
    builder.add("turnarounds", from_train="D1", to_train="U1", min_turn_min=5, stabled=stabled)
    return builder.add("turnarounds", from_train="D2", to_train="U2", min_turn_min=5, stabled=stabled)


def test_two_units_cannot_stand_on_one_platform_unless_they_are_stabled():
    # The unit of D1 stands there from 08:21 to 08:30, and D2 is due at 08:26.
    (conflict,) = check_timetable(two_units(tracks=2, second=(5, 50)).build()).conflicts
    assert (conflict.place, minutes(conflict.time), conflict.seconds) == ("C", 26, 240)
    assert solved(two_units(tracks=2, second=(5, 50))).objective == 240
    assert solved(two_units(stabled=True, tracks=2, second=(5, 50))).objective == 0


def test_a_late_unit_keeps_its_platform():
    # U1 leaves at 08:52. So D2 arrives then, 6 min late, and U2 leaves at 08:57, 2 min late.
    plan = solved(two_units(tracks=2, second=(25, 55)).delay("U1", "C", delay_min=22))
    assert plan.objective == (22 + 6 + 2) * 60


def test_a_planned_departure_does_not_keep_a_unit_that_has_left():
    builder = line("ABC").train("D1", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21", "08:30"))
    builder.train("U1", ("C", "08:30"), ("B", "08:40", "08:41"), ("A", "08:51")).delay("D1", "A", delay_min=10)
    plan = solved(builder.add("turnarounds", from_train="D1", to_train="U1", min_turn_min=5))
    end, start = plan.timetable.call("D1", "C"), plan.timetable.call("U1", "C")
    assert (plan.objective, end.departure, minutes(start.departure)) == ((10 + 6) * 60, None, 36)
    assert end.track == start.track is not None


def test_a_halt_on_the_line_costs_the_start_extra():
    builder = line("ABC").train("T1", ("A", "08:00"), ("B", "08:10"), ("C", "08:20"), start_extra_s=30)
    builder.add("actuals", train="T1", station="A", departure="08:00").add("settings", now="08:01")
    # It halts short of B until 09:30, so it is 80 min late there, and then starts from rest.
    assert solved(builder.close("B", "08:05", "09:30")).objective == 80 * 60 + 30


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
def test_a_saved_plan_with_a_gap_is_checked_again(suffix, run, tmp_path):
    scenario, saved = blocked(2, 15).build(), tmp_path / f"plan.{suffix}"
    write_scenario(tmp_path / "day", scenario)
    assert run("dispatch", tmp_path / "day", "-o", saved)[0] == 0
    named = read_timetable(saved)
    assert [call.unit for call in named.trains["T1"]] == ["T1", "T1", "T2", "T2"]
    for plan in (named, Timetable(replace(call, unit=None) for call in named)):
        assert check_timetable(scenario, plan) == Findings((), 2760)
    assert not check_timetable(blocked(2).build(), named).valid  # nothing may turn there


def test_a_plan_without_the_unit_column_is_read(tmp_path):
    rows = [
        "T1,A,,08:00",
        "T1,B,08:10,",
        "T1,C,,08:22",
        "T1,D,08:32,",
        "T2,D,,08:00",
        "T2,C,08:10,",
        "T2,B,,08:22",
        "T2,A,08:32,",
    ]
    (tmp_path / "plan.csv").write_text("\n".join(["train,station,arrival,departure", *rows]))
    plan = read_timetable(tmp_path / "plan.csv")
    assert check_timetable(blocked(2, 5).build(), plan) == Findings((), 2400)
    assert {conflict.rule for conflict in check_timetable(blocked(2, 15).build(), plan).conflicts} == {"turnaround"}


@pytest.mark.parametrize("now", ["07:50", "08:05", "08:10", "08:15", "08:25", "09:00"])
def test_the_plan_in_force_stays_as_time_goes_on(now):
    scenario = blocked(2, 5).build()
    first = dispatch(scenario)
    later = dispatch(scenario.at(now), previous=first.timetable)
    assert (later.status, later.objective, later.timetable, later.units) == (
        "optimal",
        2400,
        first.timetable,
        first.units,
    )


@pytest.mark.parametrize(("now", "value"), [("08:05", 2 * 60), ("08:15", 2 * 4 * 60), ("08:25", 2400)])
def test_a_line_that_reopens_early_is_used_unless_the_units_have_left(now, value):
    previous = dispatch(blocked(2, 5).build()).timetable
    plan = dispatch(blocked(2, 5, until="08:12").build().at(now), previous=previous)
    assert (plan.status, plan.objective) == ("optimal", value)


def with_extra_train(builder):
    builder.add("train_types", train_type="goods")
    return builder.add("running_times", train_type="goods", from_="A", to="B", min_run_min=10)


def test_other_jobs_follow_the_plan_in_force():
    builder = with_extra_train(blocked(2, 5)).connection("T1", "T2", "B", min_transfer_min=13, value=10)
    scenario, previous = builder.build(), dispatch(blocked(2, 5).build())
    # T2 leaves B 12 min after T1 arrives, so the connection costs it a minute.
    front = connections(scenario, previous=previous.timetable)
    assert [(point.delay, point.kept) for point in front.points] == [(0, 0), (60, 10)]
    assert all(point.plan.units.keys() == {"T1", "T2"} for point in front.points)
    scenario = builder.request("X", "goods", "A", "B", earliest="08:00", latest="08:30").build()
    for strategy in ("fix", "reorder"):
        plan = insert(scenario, previous=previous.timetable, strategy=strategy)
        assert (plan.status, minutes(plan.timetable.departure("X", "A"))) == ("optimal", 2)
        assert plan.timetable.call("T1", "B").departure is None
        assert check_timetable(scenario, plan.timetable).valid


@pytest.mark.parametrize("strategy", ["fix", "retime", "reorder"])
def test_a_request_keeps_its_window_on_a_day_with_turnarounds(strategy):
    builder = with_extra_train(shuttle()).request("X", "goods", "A", "B", earliest="08:00", latest="08:01")
    # X can neither lead D1 without delaying it, nor follow it in time.
    assert insert(builder.build(), strategy=strategy, max_delay=0).status == "infeasible"


@pytest.mark.parametrize(("stays", "status"), [(False, "optimal"), (True, "infeasible")])
def test_a_request_needs_the_track_on_which_another_train_has_ended(stays, status):
    builder = with_extra_train(line("ABC", {"tracks": 1, "turn_min": 5}))
    builder.train("T1", ("A", "08:00"), ("B", "08:10"), *([("C", "08:20")] if stays else []))
    if stays:
        builder.add("cancellations", train="T1", from_="B", to="C")
    builder.request("X", "goods", "A", "B", earliest="08:30", latest="09:00")
    assert insert(builder.build(), workers=1).status == status


def test_a_train_that_never_gets_through_has_no_knock_on_delay():
    builder = line("ABC").train("T1", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21"), max_wait_s=60)
    scenario = builder.close(("B", "C"), "08:00").build().with_cancel_weight(2)
    assert dispatch(scenario, objective="max-knock-on").status == "infeasible"


def test_a_work_limit_repeats_exactly():
    builder = blocked(2, 5)
    for name, stations, start in (("T3", "ABCD", 900), ("T4", "DCBA", 1200), ("T5", "ABCD", 2400)):
        times = [EIGHT + start + 660 * step for step in range(4)]
        builder.train(name, *((s, t - 60, t) for s, t in zip(stations, times, strict=True)), cancel_weight=3)
    first, second = (dispatch(builder.build(), work_limit=0.5, seed=3) for _ in range(2))
    assert first.objective < first.baselines["first come first served"]
    assert (first.objective, first.bound, first.rows()) == (second.objective, second.bound, second.rows())


def test_better_plans_and_progress_are_told():
    scenario, plans, heard = blocked(2, 5).build(), [], []
    dispatch(scenario, on_improve=plans.append, on_progress=heard.append)
    values = [plan.objective for plan in plans]
    assert (values[0], values[-1], values) == (13080, 2400, sorted(values, reverse=True))
    assert all(check_timetable(scenario, plan.timetable) == Findings((), plan.objective) for plan in plans)
    assert (heard[-1].objective, max(now.bound or 0 for now in heard)) == (2400, 2400)


def test_a_stop_ends_with_the_best_plan_so_far():
    scenario, stop = blocked(2, 5).build(), threading.Event()
    plan = dispatch(scenario, stop=stop, on_improve=lambda _: stop.set())
    assert (plan.status, plan.objective, plan.interrupted) == ("feasible", 13080, True)
    assert plan.bound <= 2400


@pytest.mark.parametrize(("turn_min", "late"), [(15, {"T1": 180, "T2": 180}), (None, {})])
def test_a_study_counts_a_cut_train_as_not_on_time(turn_min, late):
    found = study(blocked(2, turn_min).build(), draws=0, workers=1)
    assert (found.runs[0].late, found.runs[0].cancelled) == (late, ["T1", "T2"])
    assert found.variants[0].punctuality.mean == 0


def test_a_study_draws_delays_for_a_train_that_runs_in_parts():
    builder = blocked(turn_min=5).add("cancellations", train="T1", from_="B", to="C")
    scenario = builder.add("cancellations", train="T2", from_="C", to="B").build()
    found = study(scenario, draws=2, delayed_share=1, workers=1)
    assert [(run.error, run.cancelled, sorted(run.late)) for run in found.runs] == [(None, [], ["T1", "T2"])] * 2
    assert all(run.objective > 0 for run in found.runs)


@pytest.mark.parametrize(
    "job", [connections, insert, timetable, lambda scenario: capacity(scenario, "goods", "A", "B", "09:00", "09:11")]
)
def test_every_job_warns_of_a_missing_unit(job, caplog):
    builder = with_extra_train(shuttle()).request("X", "goods", "A", "B", earliest="09:00", latest="09:05", value=5)
    job(builder.add("cancellations", train="D1").build())
    assert caplog.text.count("U1 has no unit at C") == 1


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({}, None),
        (
            {
                "timetable": [
                    {"train": "U2", "station": "C", "departure": "09:00"},
                    {"train": "U2", "station": "B", "arrival": "09:10"},
                ],
                "turnarounds": [{"from_train": "D1", "to_train": "U2"}],
            },
            "from D1 to U1 splits or joins trains, so its unit holds no track",
        ),
        (
            {
                "requests": [
                    {"train": "X", "train_type": "goods", "from": "A", "to": "B", "earliest": "9:00", "latest": "9:30"}
                ],
                "turnarounds": [{"from_train": "U1", "to_train": "X"}],
            },
            "from U1 to X involves a request",
        ),
        (
            {"windows": [{"train": "D1", "station": "C", "event": "departure", "latest": "08:40"}]},
            "the window on the departure is ignored, for the unit of D1 stands at C",
        ),
    ],
)
def test_reading_warns_of_what_a_turnaround_leaves_out(tables, warning, tmp_path, caplog):
    builder = with_extra_train(line("ABC")).add("turnarounds", from_train="D1", to_train="U1", min_turn_s=60)
    builder.train("D1", ("B", "08:11"), ("C", "08:21", "08:30")).train("U1", ("C", "08:30"), "B", ("A", "08:50"))
    for table, rows in tables.items():
        for row in rows:
            builder.add(table, **row, **({"min_turn_s": 60} if table == "turnarounds" else {}))
    write_scenario(tmp_path, builder.build())
    read_scenario(tmp_path)
    assert warning in caplog.text if warning else not caplog.text


def test_reading_warns_of_a_least_dwell_that_a_unit_does_not_keep(tmp_path, caplog):
    end = {"station": "B", "arrival": "08:10", "departure": "08:20", "min_dwell_min": 8}
    builder = ScenarioBuilder().station("A").station("B", 1).section("A", "B").train("D1", ("A", "08:00"), end)
    builder.train("U1", ("B", "08:20"), ("A", "08:30")).add("turnarounds", from_train="D1", to_train="U1", min_turn_s=1)
    write_scenario(tmp_path, builder.build())
    read_scenario(tmp_path)
    assert "the least dwell is ignored" in caplog.text
