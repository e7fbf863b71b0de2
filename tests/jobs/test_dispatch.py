import asyncio
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from railways import following, line, opposing, passing, single, stopping

from cpmodels import Call, Timetable, check_timetable, dispatch, read_scenario, read_timetable

EXAMPLES = Path(__file__).parents[1] / "examples"


def conflicts(builder, timetable=None):
    found = check_timetable(builder.build(), timetable).conflicts
    return [(c.rule, c.place, c.time - 8 * 3600, c.seconds, c.trains) for c in found]


def test_two_trains_from_the_command_line(run, tmp_path):
    folder = shutil.copytree(EXAMPLES / "two-trains", tmp_path / "scenario")
    code, out, _ = run("check", folder)
    assert (code, out.splitlines()[0]) == (1, "08:11 A\N{EN DASH}B: T1 and T2 meet head-on (for 5 min)")
    for name in ("plan.csv", "plan.json"):
        code, out, _ = run("dispatch", folder, "-o", tmp_path / name)
        assert code == 0
        assert "08:11    T2 waits 5 min at B for T1" in out
        assert run("check", folder, tmp_path / name)[:2] == (0, "valid: objective 600\n")
    assert (tmp_path / "plan.csv").read_text().startswith("train,station,arrival,departure,")
    (folder / "stations.csv").write_text("station,tracks\nA,2\nB,1\nC,2\n")
    facts = json.loads(run("dispatch", folder, "--json")[1])
    assert (facts["status"], facts["objective"], facts["bound"]) == ("optimal", 1320, 1320)
    assert run("check", folder, tmp_path / "plan.csv")[0] == 1


def test_a_plan_can_be_the_next_timetable(run, tmp_path):
    folder = shutil.copytree(EXAMPLES / "two-trains", tmp_path / "scenario")
    assert run("dispatch", folder, "-o", folder / "timetable.csv")[0] == 2
    run("dispatch", folder, "-o", tmp_path / "plan.csv")
    (tmp_path / "plan.csv").replace(folder / "timetable.csv")
    (folder / "delays.csv").unlink()
    assert run("check", folder) == (0, "valid: objective 0\n", "")


def test_baselines():
    # T1 is 5 late. In planned order T2 follows it, 5 late too; first come, T2 leaves on time.
    assert dispatch(following(late=5).build()).baselines == {"planned order kept": 600, "first come first served": 300}
    # Both let T1 go, and T2 waits 6 min at weight 10. Holding T1 for 16 min is better.
    plan = dispatch(opposing(t2={"weight": 10}).build())
    assert (plan.objective, list(plan.baselines.values())) == (16 * 60, [3600, 3600])
    # In planned order they would meet at B, which has one track. First come, T1 waits at A until 08:22.
    plan = dispatch(stopping({"tracks": 1}).delay("T1", "A", delay_min=5).build())
    assert list(plan.baselines.values()) == [None, 1320]


def test_decisions():
    plan = dispatch(opposing(t2={"weight": 10}).build())
    assert [(d.kind, d.train, d.others, d.seconds) for d in plan.decisions] == [
        ("wait", "T1", ("T2",), 16 * 60),
        ("order", "T2", ("T1",), None),
    ]
    closed = dispatch(single().close(("A", "B"), "08:05", "08:20").build())
    assert [d.message for d in closed.decisions] == ["T1 waits 20 min at A for the closure of A\N{EN DASH}B"]


def on_track_two():
    stop = {"station": "B", "arrival": "08:10", "departure": "08:11", "track": 2}
    return line("ABC", {"tracks": 3}).train("T1", ("A", "08:00"), stop, ("C", "08:21"))


def test_a_track_changes_only_if_it_must():
    assert dispatch(on_track_two().delay("T1", "A", delay_min=3).build()).timetable.call("T1", "B").track == "2"
    plan = dispatch(on_track_two().close("B", "08:00", "09:00", 2).close("B", "08:00", "09:00", 1).build())
    assert [d.message for d in plan.decisions] == ["T1 uses track 3 at B, not 2"]


def test_among_equal_plans_nobody_overtakes_or_waits_needlessly():
    # With no weight, every plan is optimal. T1 is 1 late: keeping the order delays less than swapping it.
    plan = dispatch(following({"weight": 0}, {"weight": 0}).build())
    assert [plan.timetable.departure(train, "A") - 8 * 3600 for train in ("T1", "T2")] == [60, 180]
    # Both are ready at 08:02, and either order loses 4 min in all.
    plan = dispatch(following(late=2).build())
    assert plan.timetable.departure("T1", "A") < plan.timetable.departure("T2", "A")


def test_the_previous_plan_changes_only_for_a_gain():
    def plan_with(first, second):
        times = {first: 8 * 3600 + 120, second: 8 * 3600 + 240}
        return Timetable(
            c for t, at in times.items() for c in (Call(t, "A", None, at, None, "1"), Call(t, "B", at + 600, None))
        )

    swapped = plan_with("T2", "T1")
    assert dispatch(following(late=2).build(), previous=swapped).timetable == swapped
    assert dispatch(following(late=1).build(), previous=swapped).objective == 120
    # By 08:03 T2 has left, as the previous plan said, so the gain is gone.
    assert dispatch(following(late=1).build().at("08:03"), previous=swapped).timetable == swapped


def test_conflicts_name_place_time_length_and_all_trains():
    builder = line("ABC", {"tracks": 2})
    for number in range(3):
        builder.train(
            f"T{number}",
            ("A", f"08:0{2 * number}"),
            ("B", f"08:1{2 * number}", f"08:2{2 * number}"),
            ("C", f"08:3{2 * number}"),
        )
    # T2 arrives at 08:14, and the first track is free at 08:20.
    assert conflicts(builder) == [("track", "B", 14 * 60, 6 * 60, ("T0", "T1", "T2"))]
    assert conflicts(following()) == [("headway", "A\N{EN DASH}B", 120, 660, ("T1", "T2"))]
    assert conflicts(single().close(("A", "B"), "08:04", "08:06")) == [("closure", "A\N{EN DASH}B", 240, 120, ("T1",))]


def test_trains_cannot_swap_places_in_an_instant():
    builder = line("ABC", {"tracks": 1}, clearance_min=0)
    builder.train("T1", ("A", "08:00"), "B", ("C", "08:20")).train("T2", ("C", "08:00"), "B", ("A", "08:20"))
    assert [(rule, trains) for rule, *_, trains in conflicts(builder)] == [("swap", ("T1", "T2"))]
    assert dispatch(builder.build()).objective == 20 * 60


@pytest.mark.parametrize(
    ("times", "rules"),
    [
        ((0, 10, 11, 21), []),
        ((-1, 10, 11, 21), ["window"]),
        ((0, 9, 11, 21), ["running-time"]),
        ((0, 11, 11, 21), ["dwell"]),
        ((0, 10, 14, 24), ["wait"]),
        ((0, 10, 11, 30), ["window"]),
    ],
)
def test_the_checker_knows_a_trains_own_limits(times, rules):
    builder = line("ABC").train(
        "T", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21"), max_wait_min=2, max_delay_min=5
    )
    at = [8 * 3600 + 60 * minute for minute in times]
    timetable = Timetable([Call("T", "A", None, at[0]), Call("T", "B", at[1], at[2]), Call("T", "C", at[3], None)])
    assert [rule for rule, *_ in conflicts(builder, timetable)] == rules


def test_the_checker_misses_no_train():
    found = check_timetable(opposing().build(), Timetable([Call("T1", "A", None, 8 * 3600), Call("X", "A", None, 0)]))
    assert sorted(map(str, found.conflicts)) == ["T1 ends early, at A", "T2 is missing", "X is not in the scenario"]


def test_clashing_requirements_are_named():
    builder = passing({"max_delay_min": 10}, {"max_delay_min": 10, "max_wait_min": 30}).add("no_stops", station="B")
    builder.train("T3", ("A", "10:00"), ("B", "10:10"), max_delay_min=1).close("C", "12:00", "13:00")
    plan = dispatch(builder.build())
    assert (plan.status, plan.timetable) == ("infeasible", None)
    assert plan.clash == (
        "T1 runs from A at 08:00 to C",
        "T2 runs from C at 08:00 to A",
        "a train may not stop at B (no_stops, row 1)",
        "T1 may arrive 10 min late at most (trains, row 1)",
        "T2 may arrive 10 min late at most (trains, row 2)",
    )


def reported(builder, train, station, **columns):
    return builder.add("actuals", train=train, station=station, **columns)


@pytest.mark.parametrize(("now", "leaves"), [("08:07", 16), ("08:12", 16), ("08:20", 20)])
def test_a_report_overrules_what_was_only_presumed(now, leaves):
    # T2 left B at 08:05, so T1 cannot have left A at 08:00. It is still there, until T2 has cleared the line.
    plan = dispatch(reported(opposing(), "T2", "B", departure="08:05").add("settings", now=now).build())
    assert plan.timetable.departure("T1", "A") == 8 * 3600 + 60 * leaves


@pytest.mark.parametrize("now", ["08:07", "08:12"])
def test_reports_of_a_head_on_meeting_give_no_plan(now):
    builder = reported(reported(opposing(), "T2", "B", departure="08:05"), "T1", "A", departure="08:00")
    plan = dispatch(builder.add("settings", now=now).build())
    assert plan.status == "infeasible"
    assert "T2 runs from B at 08:05 to A, and left B at 08:05 on track 1 (actuals, row 1)" in plan.clash


def test_in_a_notebook():
    async def cell():
        return dispatch(
            line().train("<script>", ("A", "08:00"), ("B", "08:10")).close(("A", "B"), "08:00", "08:05").build()
        )

    plan = asyncio.run(cell())
    assert "&lt;script&gt; waits" in plan._repr_html_()
    assert pd.DataFrame(plan.rows())[["arrival", "delay_s"]].values.tolist()[1] == ["08:15", 300]


def test_the_demo_is_free_of_conflicts_until_it_is_delayed(run, tmp_path):
    scenario = read_scenario(EXAMPLES / "delayed-morning")
    assert check_timetable(scenario.without("delays")).valid
    assert not check_timetable(scenario).valid
    assert run("dispatch", EXAMPLES / "delayed-morning", "--time-limit", 2, "-o", tmp_path / "plan.csv")[0] == 0
    assert check_timetable(scenario, read_timetable(tmp_path / "plan.csv")).valid
