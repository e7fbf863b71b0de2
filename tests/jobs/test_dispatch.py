import asyncio

import pandas as pd
import pytest

from cpmodels import Call, Timetable, dispatch
from tests.helpers.railways import following, line, opposing, passing, single, stopping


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


def test_an_infeasible_subset_of_the_requirements_is_named():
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


def test_in_a_notebook():
    async def cell():
        return dispatch(
            line().train("<script>", ("A", "08:00"), ("B", "08:10")).close(("A", "B"), "08:00", "08:05").build()
        )

    plan = asyncio.run(cell())
    assert "&lt;script&gt; waits" in plan._repr_html_()
    assert pd.DataFrame(plan.rows())[["arrival", "delay_s"]].values.tolist()[1] == ["08:15", 300]
