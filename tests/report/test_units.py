"""What is drawn and listed when trains are cut, units stand, and closures have no end."""

import pytest

from cpmodels import ScenarioBuilder, check_timetable, dispatch
from cpmodels.report.diagram_data import diagram_data
from cpmodels.report.report_data import report_data_of
from cpmodels.schema.cells import clock


def blocked(end="10:00"):
    """The line A-B-C-D, with ten minutes a section. Its middle is closed."""
    line = ScenarioBuilder().station("A", 2).station("B", 2, turn_min=5).station("C", 2, turn_min=5).station("D", 2)
    line.section("A", "B", 2).section("B", "C", 2).section("C", "D", 2).close(("B", "C"), "08:00", end)
    return line.train("T1", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21", "08:22"), ("D", "08:32"))


def both_ways():
    line = blocked().train("T2", ("D", "08:00"), ("C", "08:10", "08:11"), ("B", "08:21", "08:22"), ("A", "08:32"))
    return line.build().with_cancel_weight(2)


def strokes(scenario, result, train):
    own = (run for run in diagram_data(scenario, result)["runs"] if run["train"] == train)
    return sorted((clock(run["calls"][0][2]), clock(run["calls"][-1][1]), run["kind"]) for run in own)


@pytest.mark.parametrize("checked", [False, True])
def test_no_line_crosses_the_gap_of_a_train_that_loses_its_middle(checked):
    plan = dispatch(scenario := both_ways())
    assert strokes(scenario, check_timetable(scenario, plan.timetable) if checked else plan, "T1") == [
        ("08:00", "08:10", "run"),
        ("08:11", "08:21", "cancelled"),
        ("08:22", "08:32", "run"),
    ]


def test_a_turning_unit_is_charted_and_listed():
    plan = dispatch(scenario := both_ways())
    note = "the unit of T1 stands at B from 08:10, and leaves as T2 at 08:22"
    [link] = (link for link in diagram_data(scenario, plan)["links"] if link["from"] == "T1")
    assert (clock(link["start"]), clock(link["end"]), link["to"], link["note"]) == ("08:10", "08:22", "T2", note)
    units = report_data_of(scenario, plan).lists["Units"]
    assert "the unit of T1 works\n08:00 T1, A to B\n08:22 T2, B to A" in [item.text for item in units]


def test_what_has_no_end_reaches_the_edge():
    plan = dispatch(scenario := blocked(end=None).build().with_cancel_weight(2))
    data = diagram_data(scenario, plan)
    assert [(clock(own["start"]), own["end"]) for own in data["links"] + data["areas"]] == [
        ("08:10", None),
        ("08:00", None),
    ]
    assert 8 * 3600 + 32 * 60 < data["corridors"][0]["times"][1] < 9 * 3600
    unserved = report_data_of(scenario, plan).lists["Unserved stops"]
    assert [(item.group, clock(item.time)) for item in unserved] == [("C", "08:22"), ("D", "08:32")]


def test_a_held_train_is_drawn_as_far_as_it_came(caplog):
    scenario = blocked(end=None).add("actuals", train="T1", station="B", arrival="08:10").add("settings", now="08:11")
    plan = dispatch(scenario.build())
    assert "T1 is held at B" in caplog.text
    drawn = strokes(scenario.build(), plan, "T1")
    assert drawn == [("08:00", "08:10", "run"), ("08:11", "08:32", "cancelled")]
