"""A plan in a railway's words. Each expected time follows from the timetables in tests/helpers/railways.py."""

import json

import openpyxl
import pytest

from cpmodels import Changes, Lateness, LatestFinish, Objective, dispatch, write_scenario
from cpmodels.schema.objective import unit_of
from tests.helpers.railways import blocked, following, line, opposing, shuttle, single, stopping
from tests.helpers.rules import Posted


def summary(builder, **options):
    return dispatch(builder.build(), 30, work_limit=1, **options).summary()


def late(found):
    return [(own.train, own.seconds, own.cause) for own in found.lateness]


def told(found):
    return [(own.station, own.kind, own.text) for own in found.instructions]


def test_a_day_on_time():
    found = summary(single())
    assert (found.outcome, found.lateness, found.instructions) == (("Every train ends on time.",), (), ())


def test_a_crossing():
    # T1 clears the section at 08:10, and the clearance is a minute.
    found = summary(opposing())
    assert found.outcome[0] == "1 of 2 trains ends late: T2, by 6 min."
    assert late(found) == [("T2", 360, "crossing T1")]
    assert told(found) == [("B", "crossing", "T2 waits 6 min at B for T1, and leaves at 08:11")]


def test_an_overtaking_is_one_instruction():
    # T1 could leave at 08:01. Behind T2, which counts ten times, it leaves at 08:04; ahead, T2 would lose a minute.
    found = summary(following(t2={"weight": 10}))
    assert late(found) == [("T1", 240, "overtaken by T2 (3 min), own delay at A (1 min)")]
    assert told(found) == [("A", "overtaking", "T1 waits 3 min at A for T2, and leaves at 08:04")]
    # In the planned order: 60 + 10 * 60 = 660, against 240.
    assert found.outcome[-1] == "Doing nothing would leave 2 trains late by 2 min in all. This plan costs 64% less."


def test_a_wait_for_a_unit_says_so():
    # D1 comes at 08:31, and turns in 5 minutes.
    found = summary(shuttle(tracks=2).delay("D1", "A", delay_min=10))
    assert found.outcome[:2] == ("2 of 2 trains end late, by 16 min in all.", "The worst is D1, by 10 min.")
    assert late(found) == [("D1", 600, "own delay at A"), ("U1", 360, "unit of D1")]
    assert told(found) == [("C", "unit", "U1 waits 6 min at C for the unit of D1, and leaves at 08:36")]


def connected(**value):
    builder = shuttle(tracks=2, turn=None).delay("D1", "A", delay_min=10)
    return builder.add("connections", from_train="D1", to_train="U1", station="C", min_transfer_min=3, **value)


def test_a_connection_kept_or_dropped():
    assert told(summary(connected())) == [
        ("C", "connection", "U1 waits 4 min at C for passengers from D1, and leaves at 08:34")
    ]
    found = summary(connected(value=10))
    assert "1 connection is dropped." in found.outcome
    assert [(own.station, own.kind) for own in found.instructions] == [("C", "connection")]


def test_a_closure_and_what_is_cancelled():
    assert {cause for *_, cause in late(summary(blocked()))} == {"closure"}
    found = summary(blocked(cancel_weight=1, turn_min=5))
    assert "2 trains are cancelled in part: T1 and T2." in found.outcome
    assert {(own.station, own.kind) for own in found.instructions} >= {("B", "cancellation"), ("C", "unit")}


def test_a_wait_for_a_platform():
    builder = line("ABC", {"tracks": 1}, tracks=2).train("T1", ("A", "08:00"), ("B", "08:10", "08:20"), ("C", "08:30"))
    found = summary(builder.train("T2", ("C", "08:05"), ("B", "08:15", "08:16"), ("A", "08:26"), weight=0.1))
    assert [cause for *_, cause in late(found)] == ["platform taken by T1"]


def test_a_forecast_is_no_instruction():
    found = summary(single().add("estimates", train="T1", station="B", arrival="08:30"))
    assert (late(found), told(found)) == ([("T1", 1200, "late by its forecast")], [])


def test_a_wait_for_a_rule():
    rule = Posted(lambda model: model.cp.add(model.departure("T1", "A") >= 8 * 3600 + 300))
    assert told(summary(single(), rules=[rule])) == [
        ("A", "rule", "T1 waits 5 min at A to keep a rule, and leaves at 08:05")
    ]


def test_a_wait_of_seconds_is_a_decision_but_no_instruction():
    plan = dispatch(stopping().delay("T1", "A", delay_s=1).build(), 30, work_limit=1)
    assert [(own.kind, own.seconds) for own in plan.decisions] == [("wait", 1)]
    assert plan.summary().instructions == ()
    assert plan.summary().outcome[0] == "No train ends as much as a minute late."


@pytest.mark.parametrize(
    ("objective", "unit"),
    [
        ("deviation", "weighted seconds"),
        (Objective(Changes(), Lateness()), "changes"),
        (Objective(LatestFinish()), "seconds"),
        (Objective(Lateness(steps={300: 1})), "cost units"),
    ],
)
def test_the_unit_of_an_objective(objective, unit):
    assert unit_of(objective) == unit


def test_console_json_and_workbook_agree(run, tmp_path):
    write_scenario(tmp_path / "day.json", opposing().build())
    lines = run("dispatch", tmp_path / "day.json", "-o", tmp_path / "plan.xlsx")[1].splitlines()
    facts = json.loads(run("dispatch", tmp_path / "day.json", "--json")[1])
    workbook = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert lines[0] == facts["outcome"][0] == workbook["outcome"]["A2"].value
    assert lines[-2].startswith("optimal: objective 360, bound 360, in weighted seconds")
    assert workbook.sheetnames[:4] == ["timetable", "outcome", "lateness", "instructions"]
    assert facts["decisions"][facts["instructions"][0]["decision"]]["seconds"] == 360
