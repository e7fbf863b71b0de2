"""A live plan misses a hard limit that is out of reach, says so, and pays for it."""

import pytest

from cpmodels import dispatch
from cpmodels.rules.case import Case, to_plan
from cpmodels.solver.budget import Budget
from tests.helpers.railways import opposing, single, stopping


def softly(builder):
    case, budget = Case(builder.build(), "final-delay", (), None, soft_limits=True), Budget(10, workers=1)
    return to_plan(case, budget.solve(budget.incumbent(case.problem)))


def arrives_by(builder, train, station, time):
    return builder.add("windows", train=train, station=station, event="arrival", latest=time)


@pytest.mark.parametrize(
    "make", [lambda: arrives_by(single(), "T1", "B", "08:12"), lambda: single({"max_delay_min": 2})]
)
def test_a_latest_time_out_of_reach_is_priced(make):
    builder = make().delay("T1", "A", delay_min=3)
    assert dispatch(builder.build(), workers=1).status == "infeasible"
    plan = softly(builder)
    assert plan.objective == 180 + 100 * 60
    assert [str(own) for own in plan.presumed] == ["08:13    T1 reaches B 1 min after its latest, 08:12"]


def test_a_latest_time_within_reach_is_kept():
    # T2 would wait 6 minutes for T1. To be on time it goes first, and T1 waits 16.
    plan = softly(arrives_by(opposing(), "T2", "A", "08:15"))
    assert (plan.objective, plan.presumed) == (960, ())


def test_a_connection_out_of_reach_is_priced():
    # B has one track, on which T3 stands. T1 cannot come in before T3 has left for D.
    builder = stopping({"tracks": 1}).station("D", 2).section("B", "D", headway_min=2)
    builder.train("T3", ("B", "07:50", "07:55"), ("D", "08:05")).add("cancellations", train="T2")
    builder.add("connections", from_train="T1", to_train="T3", station="B", min_transfer_min=2).add(
        "settings", now="07:52"
    )
    assert dispatch(builder.build(), workers=1).status == "infeasible"
    plan = softly(builder)
    assert plan.objective == 360_000
    assert [own.message for own in plan.presumed] == ["the connection from T1 to T3 at B is missed by 17 min"]
