"""Reports that are late, lost or at odds: each has a likeliest reading, and none leaves the line without a plan."""

import json

import pytest

from cpmodels import InputError, check_timetable, connections, dispatch, insert, write_report, write_scenario
from cpmodels.cli.main import main
from cpmodels.schema.cells import clock
from tests.helpers.railways import blocked, following, line, opposing, shuttle, single, stopping


def at(builder, now, *reports):
    """A report is a train, a station, an arrival, a departure and perhaps a track."""
    for report in reports:
        builder.add("actuals", **dict(zip(("train", "station", "arrival", "departure", "track"), report, strict=False)))
    return builder.add("settings", now=now).build()


def planned(scenario, previous=None, **options):
    plan = dispatch(scenario, 10, previous=previous, workers=1, **options)
    assert plan.status == "optimal"
    assert check_timetable(scenario, plan.timetable, previous=previous).valid
    return plan


def said(plan, kind):
    return [own.message for own in plan.presumed if own.kind == kind]


def meeting():
    """T2 leaves B a minute after T1 has come in."""
    return single().train("T2", ("B", "08:11"), ("A", "08:21"))


def skewed_meeting(builder=None):
    return at(
        builder or meeting(), "08:15", ("T1", "A", None, "08:01"), ("T1", "B", "08:11:05"), ("T2", "B", None, "08:11")
    )


@pytest.mark.parametrize("engine", ["auto", "cpsat"])
def test_a_skew_at_a_meeting_stands(engine):
    plan = planned(skewed_meeting(), engine=engine)
    assert (plan.objective, clock(plan.timetable.arrival("T2", "A"))) == (65, "08:21")
    assert said(plan, "report") == ["T2 took A\N{EN DASH}B 1 min 5 s too soon after T1, which stands"]


def test_a_track_that_no_report_names_is_one_that_was_free():
    # Both are planned on track 1. T1 leaves now, 180 s late, and T2 a headway later, 60 s late.
    builder = line("ABC")
    for name, times in (("T1", ("08:00", "08:10", "08:11", "08:21")), ("T2", ("08:03", "08:13", "08:15", "08:25"))):
        builder.add("timetable", train=name, station="A", departure=times[0])
        builder.add("timetable", train=name, station="B", arrival=times[1], departure=times[2], track="1")
        builder.add("timetable", train=name, station="C", arrival=times[3])
    plan = planned(at(builder, "08:14", ("T1", "B", "08:10"), ("T2", "B", "08:13")))
    assert plan.objective == 240
    assert said(plan, "track") == ["T2 is taken to have used track 2 of B, for 1 was not free"]


def test_a_follower_inside_the_headway_still_arrives_a_headway_behind():
    reports = ("T1", "A", None, "08:00:10"), ("T1", "B", "08:10:30"), ("T2", "A", None, "08:02")
    assert planned(at(following(late=0), "08:11", *reports)).objective == 30 + 30


@pytest.mark.parametrize(("blocks", "arrives"), [(1, "08:12"), (2, "08:15")])
def test_a_follower_inside_a_block(blocks, arrives):
    # With two blocks, T2 gets the second when T1 leaves it at 08:10, and needs five minutes for it.
    builder = following(late=0, blocks=blocks, headway_min=0)
    plan = planned(at(builder, "08:03", ("T1", "A", None, "08:00"), ("T2", "A", None, "08:02")))
    assert clock(plan.timetable.arrival("T2", "B")) == arrives


@pytest.mark.parametrize("now", ["08:05", "08:12"])
def test_a_closure_waits_for_a_train_that_cannot_clear(now):
    plan = planned(at(single().close(("A", "B"), "08:12", "09:00"), now, ("T1", "A", None, "08:03")))
    assert plan.objective == 180
    assert said(plan, "closure") == ["A\N{EN DASH}B is to close at 08:12, but can only once T1 has left it"]


def test_a_closure_waits_for_trains_that_cannot_all_leave_at_once():
    builder = line("ABC").train("T1", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21"))
    builder.train("T2", ("A", "08:03"), ("B", "08:13", "08:14"), ("C", "08:24")).close("B", "08:16", "09:00")
    # Either could be off its track by 08:16, but they leave a headway apart, at 08:15 and 08:17.
    plan = planned(at(builder, "08:15", ("T1", "B", "08:10", None, 1), ("T2", "B", "08:13", None, 2)))
    assert (plan.objective, len(said(plan, "closure"))) == (240 + 180, 1)


def test_a_closure_binds_a_train_that_can_clear():
    plan = planned(at(single().close(("A", "B"), "08:14", "09:00"), "08:05", ("T1", "A", None, "08:03")))
    assert (plan.objective, plan.presumed) == (180, ())


def test_no_other_train_enters_ahead_of_a_late_closure():
    builder = following(late=0).close(("A", "B"), "08:12", "09:00")
    assert clock(planned(at(builder, "08:02", ("T1", "A", None, "08:02"))).timetable.departure("T2", "A")) == "09:00"


def test_stock_that_comes_early_is_no_deviation():
    builder = line().train("T1", ("A", "07:55", "08:00"), ("B", "08:10"))
    assert planned(at(builder, "07:58", ("T1", "A", "07:54:40")), objective="deviation").objective == 0


def detour():
    builder = single({"train_type": "f"}).station("X", 2).section("A", "X").section("X", "B")
    for one, other in ("AX", "XB"):
        builder.add("running_times", train_type="f", **{"from": one, "to": other}, min_run_s=360)
    return builder.add("routes", train="T1", **{"from": "A", "to": "B"}, via="X").close(("A", "B"), "07:00", "10:00")


@pytest.mark.parametrize("with_previous", [True, False])
def test_a_report_from_a_detour(with_previous):
    previous = planned(detour().build()).timetable if with_previous else None
    plan = planned(at(detour(), "08:08", ("T1", "A", None, "08:00"), ("T1", "X", "08:07", "08:07")), previous)
    assert (plan.objective, clock(plan.timetable.arrival("T1", "B"))) == (180, "08:13")


def test_a_lost_arrival_is_presumed_from_the_train_that_came_the_other_way():
    # T1 is expected at 08:12. But T2 left at 08:11, so T1 was in a clearance before that.
    plan = planned(at(meeting(), "08:11:30", ("T1", "A", None, "08:02"), ("T2", "B", None, "08:11")))
    assert said(plan, "position") == ["T1 is taken to have reached B at 08:10, for T2 left B at 08:11"]


def test_a_lost_departure_is_presumed_from_the_next_train_on_the_track():
    builder = line("ABC", {"tracks": 1}).train("T1", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21"))
    builder.train("T2", ("A", "08:30"), ("B", "08:40", "08:41"), ("C", "08:51"))
    plan = planned(at(builder, "08:40:30", ("T1", "B", "08:10"), ("T2", "B", "08:40")))
    assert (plan.objective, clock(plan.timetable.departure("T1", "B"))) == (0, "08:11")


@pytest.mark.parametrize(
    ("now", "further", "leaves"),
    [("08:16", [], "08:11"), ("08:27", [("T2", "C", "08:25", "08:26")], "08:27")],
)
def test_a_train_that_was_to_lead_has_gone_ahead_unless_it_stays_silent(now, further, leaves):
    builder = line("ABCD").train("T1", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21", "08:22"), ("D", "08:32"))
    builder.train("T2", ("A", "08:04"), ("B", "08:14", "08:15"), ("C", "08:25", "08:26"), ("D", "08:36"))
    previous = planned(builder.build()).timetable
    plan = planned(at(builder, now, ("T1", "B", "08:10"), ("T2", "B", "08:14", "08:15"), *further), previous)
    assert clock(plan.timetable.departure("T1", "B")) == leaves


def test_a_silent_train_has_gone_on_long_since():
    # T2 had to wait at B for T1, until 08:14. Nothing has been heard of it, and it is now an hour later.
    plan = planned(at(meeting(), "09:15", ("T1", "A", None, "08:03"), ("T1", "B", "08:13")))
    assert clock(plan.timetable.arrival("T2", "A")) == "08:24"


@pytest.mark.parametrize(
    ("reports", "leaves", "words"),
    [
        ([("B", "08:10", "08:12"), ("B", "08:10", "08:12")], "08:12", None),
        ([("B", None, "08:12"), ("B", "08:10")], "08:12", None),
        ([("B", "08:10", "08:12"), ("B", None, "08:13")], "08:13", "is reported as 08:12 and as 08:13"),
        ([("B", "08:12:05", "08:12")], "08:12:05", "is before its last report, and taken as 08:12:05"),
        ([("A", None, "08:14"), ("B", "08:10", "08:12")], "08:12", "departure at A at 08:14 is out of order"),
        ([("B", "08:10", "08:15:10")], "08:15", "is after now, and taken as 08:15"),
        ([("B", "08:10", "08:12"), ("C", "08:22")], "08:12", "arrival at C at 08:22 is after now, and set aside"),
    ],
)
def test_one_train_s_reports_are_put_in_order(reports, leaves, words):
    builder = line("ABC").train("T1", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21"))
    plan = planned(at(builder, "08:15", *(("T1", *report) for report in reports)))
    assert clock(plan.timetable.departure("T1", "B")) == leaves
    assert [words in message and "(actuals, row" in message for message in said(plan, "report")] == [True] * bool(words)


def test_a_report_from_off_every_route_is_a_fault():
    with pytest.raises(InputError, match="T1 does not come to X"):
        at(single().station("X", 1), "08:05", ("T1", "X", "08:04"))


@pytest.mark.parametrize("arrival", [[("D1", "C", "08:28")], [("D1", "C", "08:30:05")], [("D1", "B", None, "08:21")]])
def test_a_unit_that_left_before_its_turn_time(arrival):
    plan = planned(at(shuttle(), "08:30:30", *arrival, ("U1", "C", None, "08:30")))
    assert clock(plan.timetable.arrival("U1", "A")) == "08:51"
    assert plan.timetable.arrival("D1", "C") <= 8 * 3600 + 30 * 60 + 5


def test_a_kept_order_lapses_once_it_is_reversed():
    builder = following({"keep_order": True}, {"keep_order": True}, late=5)
    plan = planned(at(builder, "08:03", ("T2", "A", None, "08:02")))
    assert (plan.objective, len(said(plan, "order"))) == (300, 1)


def test_a_train_that_was_to_be_cancelled_and_ran():
    previous = planned(blocked(cancel_weight=2).build()).timetable
    assert "T1" not in previous.trains
    plan = planned(at(blocked(cancel_weight=2), "08:05", ("T1", "A", None, "08:00")), previous)
    assert clock(plan.timetable.arrival("T1", "B")) == "08:10"


@pytest.mark.parametrize("now", ["08:07", "08:12"])
def test_trains_that_face_each_other_are_held_and_the_others_planned(now):
    builder = opposing().station("C", 2).section("B", "C").train("T3", ("B", "08:20"), ("C", "08:30"))
    builder.train("T4", ("C", "08:40"), ("B", "08:50", "08:51"), ("A", "09:01"))
    plan = planned(at(builder, now, ("T1", "A", None, "08:00"), ("T2", "B", None, "08:05")))
    assert said(plan, "held") == [
        f"{train} is held on A\N{EN DASH}B until further notice, for T1 and T2 face each other on A\N{EN DASH}B"
        for train in ("T1", "T2")
    ]
    assert list(plan.timetable.trains) == ["T3"]


def test_trains_that_block_each_other_are_held():
    # B has one track, and both are on their way to it.
    plan = planned(at(stopping({"tracks": 1}), "08:05", ("T1", "A", None, "08:00"), ("T2", "C", None, "08:00")))
    assert [own.trains for own in plan.presumed if own.kind == "held"] == [("T1",), ("T2",)]


def test_no_train_is_presumed_into_a_deadlock():
    # T2 has not reported, so it is still at C. It leaves when T1 is in, at 08:22, and is 22 minutes late.
    plan = planned(at(stopping({"tracks": 1}), "08:05", ("T1", "A", None, "08:00")))
    assert plan.objective == 22 * 60
    assert said(plan, "position") == ["T2 is taken not to have left C yet, because of T1"]


def test_every_job_says_what_it_presumed(tmp_path, capsys):
    builder = meeting().add("running_times", train_type="f", **{"from": "A", "to": "B"}, min_run_s=600)
    builder.add("requests", train="N", train_type="f", **{"from": "A", "to": "B"}, earliest="08:15", latest="09:00")
    scenario, words = skewed_meeting(builder), "T2 took A\N{EN DASH}B 1 min 5 s too soon after T1"
    added = insert(scenario, 10, workers=1)
    assert clock(added.timetable.departure("N", "A")) == "08:22"
    for result in (added, connections(scenario, 10, workers=1)):
        assert words in str(result)
    write_report(tmp_path / "report.html", scenario, added)
    assert words in (tmp_path / "report.html").read_text()
    write_scenario(tmp_path / "day", scenario)
    for command in ("dispatch", "check", "connections"):
        assert main([command, str(tmp_path / "day"), "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["presumed"][0]["trains"] == ["T2", "T1"]


def test_a_train_is_held_if_a_unit_has_come_to_stay_on_its_only_platform():
    builder = line("ABC").add("tracks", station="B", track="1").add("tracks", station="B", track="2", platform=False)
    builder.train("T1", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21"))
    builder.train("T2", ("A", "08:30"), ("B", "08:40", "08:41"), ("C", "08:51"))
    plan = planned(at(builder.add("cancellations", train="T1", **{"from": "B"}), "08:15", ("T1", "B", "08:10")))
    assert list(plan.timetable.trains) == ["T1"]
