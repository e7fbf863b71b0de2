"""The baselines, and the plan in force as a candidate."""

from itertools import count, pairwise

import pytest

from cpmodels import ScenarioBuilder, dispatch
from cpmodels.core import simulation
from cpmodels.rules.case import Case
from tests.helpers.railways import line


def overtaking():
    builder = line(tracks=4).train("local", ("A", "08:00"), ("B", "08:10"))
    return builder.train("express", ("A", "08:03"), ("B", "08:07"))


@pytest.mark.parametrize("time_limit", [0, 10])
@pytest.mark.parametrize("now", [None, "08:01"])
def test_a_valid_undisturbed_day_costs_nothing_at_any_limit(time_limit, now):
    plan = dispatch(overtaking().add("settings", now=now).build(), time_limit)
    assert (plan.status, plan.objective, plan.baselines["planned order kept"]) == ("optimal", 0, 0)


def test_the_timetable_counts_where_no_simulation_would_find_it():
    """The slow train's timetable has it wait at B for the fast one, although it could leave."""
    builder = line("ABC").train("fast", ("A", "08:10"), "B", ("C", "08:20"))
    builder.add("timetable", train="slow", station="A", departure="08:00")
    builder.add("timetable", train="slow", station="B", arrival="08:10", departure="08:18", stop=False)
    builder.add("timetable", train="slow", station="C", arrival="08:40")
    plan = dispatch(builder.build(), 0)
    assert plan.objective == plan.baselines["planned order kept"] == 0 < plan.baselines["first come first served"]


def test_a_delay_elsewhere_does_not_put_a_fast_train_behind_a_slow_one():
    builder = overtaking().train("T3", ("B", "12:00"), ("A", "12:10")).close(("A", "B"), "12:00", "12:05")
    assert set(dispatch(builder.build()).baselines.values()) == {300}


@pytest.mark.parametrize("junctions", ["J", "JK", "JKL"])
@pytest.mark.parametrize("tracks", [None, 2])
def test_trains_that_may_not_stop_where_they_would_meet_are_held_before(junctions, tracks):
    builder, way = ScenarioBuilder().station("A").station("B"), f"A{junctions}B"
    for one, other in pairwise(way):
        builder.section(one, other, headway_s=120, clearance_s=60)
    for junction in junctions:
        builder.station(junction, tracks).add("no_stops", station=junction)
    builder.train("T1", *zip(way, count(8 * 3600, 600), strict=False))
    builder.train("T2", *zip(way[::-1], count(8 * 3600 + 300, 600), strict=False))
    # T2 wanted to leave 5 min after T1, and leaves 1 min after T1 has arrived.
    assert dispatch(builder.build()).baselines["first come first served"] == 600 * (len(way) - 1) + 60 - 300


def test_a_simulation_without_any_setback_still_heeds_its_limit():
    builder = line()
    for number in range(300):
        builder.train(f"T{number}", ("A", 200 * number), ("B", 200 * number + 600))
    problem = Case(builder.build(), "final-delay", (), None).problem
    assert simulation.simulate(problem) is not None
    assert simulation.simulate(problem, seconds=-1) is None
