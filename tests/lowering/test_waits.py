"""Among equally good plans, the one that a dispatcher would sign."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpmodels import Conflict, Rule, Scenario, check_timetable, connections, dispatch
from cpmodels.core.checker import judge
from cpmodels.core.retiming import Retiming
from cpmodels.core.schedule import Schedule
from cpmodels.core.simulation import simulate
from cpmodels.lowering import waits
from cpmodels.railway.runs import matching_runs
from cpmodels.rules.case import Case
from cpmodels.schema.cells import clock
from tests.helpers.railways import EIGHT, line, passing, railways

EXTRAS = {"start_extra_s": 30, "stop_extra_s": 30}
EVERY_WAY = pytest.mark.parametrize(
    "options", [{}, {"engine": "cpsat"}, {"engine": "search", "time_limit": 0.3}, {"time_limit": 0}], ids=str
)


def times(plan, train):
    """The train's times, with one for a pass and two for a stop."""
    calls = plan.timetable.trains[train]
    return [
        "-".join(clock(time) for time in dict.fromkeys((call.arrival, call.departure)) if time is not None)
        for call in calls
    ]


def through(builder, stations="ABC", **columns):
    """X runs from 08:00 without a stop, at 10 min a section."""
    return builder.train("X", *((name, EIGHT + 600 * step) for step, name in enumerate(stations)), **columns)


@EVERY_WAY
def test_a_train_passes_later_rather_than_stop(options):
    builder = line("ABC", tracks=2, headway_min=3).delay("D", "A", delay_min=9)
    builder.train("D", ("A", "07:50"), ("B", "08:00", "08:01"), ("C", "08:11"))
    builder.train("X", ("A", "08:05"), ("B", "08:12"), ("C", "08:19"), **EXTRAS)
    plan = dispatch(builder.build(), **options)
    # D leaves B at 08:10 and is 9 min late. X follows 3 min behind it, and so is at C at 08:23, 4 min late.
    assert (plan.objective, plan.timetable.arrival("X", "C")) == (780, EIGHT + 23 * 60)
    assert times(plan, "X") == ["08:09", "08:16", "08:23"]
    assert [decision.message for decision in plan.decisions] == ["X waits 4 min at A for D"]


@EVERY_WAY
@pytest.mark.parametrize("extras", [{}, EXTRAS], ids=["plain", "extras"])
@pytest.mark.parametrize("section", [{}, {"blocks": 3, "headway_min": None}], ids=["headway", "blocks"])
def test_a_closure_is_waited_out_at_the_origin(section, extras, options):
    plan = dispatch(through(line("ABC", **section), **extras).close(("B", "C"), "08:00", "09:30").build(), **options)
    late = ":30" if extras and plan.status == "feasible" and plan.objective == 4830 else ""  # a baseline starts at B
    assert times(plan, "X") == [f"09:20{late}", f"09:30{late}", f"09:40{late}"]


@EVERY_WAY
def test_a_train_under_way_stands_at_the_last_station_where_it_can(options):
    builder = through(line("ABCDE"), "ABCDE").add("no_stops", station="D").close(("D", "E"), "08:00", "09:30")
    plan = dispatch(builder.build().at("08:05"), **options)
    assert times(plan, "X") == ["08:00", "08:10", "08:20-09:20", "09:30", "09:40"]
    assert [decision.message for decision in plan.decisions] == ["X waits 60 min at C for the closure of D\N{EN DASH}E"]


@EVERY_WAY
@pytest.mark.parametrize(("opens", "at_b"), [("08:12", "08:12"), ("08:19", "08:10-08:19")])
def test_a_train_under_way_slows_down_only_a_little(opens, at_b, options):
    plan = dispatch(through(line("ABC")).close(("B", "C"), "08:00", opens).build().at("08:05"), **options)
    assert times(plan, "X")[:2] == ["08:00", at_b]


def test_every_train_in_the_queue_is_said_to_wait_for_the_closure():
    builder = through(line("AB"), "AB", weight=2).train("Y", ("A", "08:05"), ("B", "08:15"))
    plan = dispatch(builder.close(("A", "B"), "07:00", "09:00").build())
    assert plan.decisions[-1].message == "Y waits 57 min at A for the closure of A\N{EN DASH}B and X"


def test_an_arrival_at_a_stop_is_not_put_off():
    builder = line("ABCD").train("X", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21"), ("D", "08:31"))
    plan = dispatch(builder.close(("C", "D"), "08:00", "09:00").build())
    assert times(plan, "X") == ["08:00", "08:10-08:50", "09:00", "09:10"]


def test_no_run_is_hurried_for_a_later_start():
    builder = through(line("ABC"), train_type="fast").close(("B", "C"), "08:00", "08:30")
    for one, other in ("AB", "BC"):
        builder.add("running_times", train_type="fast", from_=one, to=other, min_run_s=480)
    assert times(dispatch(builder.build()), "X") == ["08:20", "08:30", "08:38"]


@EVERY_WAY
def test_a_train_that_nothing_disturbs_keeps_to_its_timetable(options):
    builder = line("ABC").train("X", ("A", "08:00"), ("B", "08:10"), ("C", "08:20"), train_type="fast")
    for one, other in ("AB", "BC"):
        builder.add("running_times", train_type="fast", from_=one, to=other, min_run_s=480)
    plan = dispatch(builder.train("Y", ("A", "12:00"), ("B", "12:10")).delay("Y", "A", delay_min=5).build(), **options)
    assert times(plan, "X") == ["08:00", "08:10", "08:20"]


def test_a_wait_with_no_reason_is_taken_out():
    builder = line("ABC").train("X", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21"))
    case = Case(builder.delay("X", "B", delay_min=30).build(), "final-delay", (), None)
    prompt = simulate(case.problem)
    idle = Schedule(tuple(s._replace(time=s.time + 300 * (EIGHT <= s.time <= EIGHT + 600)) for s in prompt.starts))
    assert judge(case.problem, idle).valid and case.lowered.lift(idle).arrival("X", "B") == EIGHT + 900
    assert case.lowered.lift(case.tidied(idle)).arrival("X", "B") == EIGHT + 600


def test_a_train_does_not_wait_where_it_would_hold_up_another():
    builder = through(line("ABC")).train("Y", ("A", "08:03"), ("B", "08:13")).close(("B", "C"), "08:00", "09:30")
    plan = dispatch(builder.build())
    # To wait at A would put X behind Y, or make Y late. So it stands at B, and waits nowhere else.
    assert (times(plan, "Y"), times(plan, "X")) == (["08:03", "08:13"], ["08:00", "08:10-09:30", "09:40"])


def test_a_front_has_its_waits_at_stations_too():
    (point,) = connections(through(line("ABC")).close(("B", "C"), "08:00", "09:30").build()).points
    assert times(point.plan, "X") == ["09:20", "09:30", "09:40"]


def test_a_train_that_must_stand_for_a_meet_is_not_held_back_as_well():
    # T1 passes B at 08:15, and T2 needs a minute's clearance on either side of that.
    plan = dispatch(passing({"weight": 2}).delay("T1", "A", delay_min=5).build())
    assert times(plan, "T2") == ["08:00", "08:10-08:16", "08:26"]


def test_a_rule_keeps_only_its_own_train_from_waiting_at_its_origin():
    class OnTime(Rule):
        def post(self, model):
            model.cp.add(model.departure("X", "A") == EIGHT)

        def check(self, timetable, scenario):
            return [Conflict("late", ("X",))] if timetable.departure("X", "A") != EIGHT else []

    builder = through(line("ABC")).train("Y", ("A", "12:00"), ("B", "12:10"), ("C", "12:20"))
    scenario = builder.close(("B", "C"), "08:00", "09:30").close(("B", "C"), "12:00", "13:00").build()
    plan = dispatch(scenario, rules=[OnTime()])
    assert (times(plan, "X")[0], times(plan, "Y")) == ("08:00", ["12:50", "13:00", "13:10"])
    assert check_timetable(scenario, plan.timetable, rules=[OnTime()]).valid


@given(railways(), st.sampled_from(["final-delay", "stop-delay", "deviation", "max-knock-on"]))
def test_shifting_waits_needs_no_fallback_and_delays_no_arrival_at_a_stop(tables, objective):
    case = Case(Scenario().with_rows(**tables), objective, (), None)
    problem, before = case.problem, simulate(case.problem)
    if before is None or not (old := judge(problem, before)).valid:
        return
    after = waits._shift(Retiming(problem, before), list(waits._running(case.lowered, before)))
    new = judge(problem, after)
    assert (new.violations, new.values[:-2]) == ((), old.values[:-2])
    (first, value), (second, same) = case.checked(before), case.checked(after)
    assert value == same
    for passage, moved in zip(matching_runs(case.situation.railway, first).passages(), second, strict=True):
        if passage.visit.stop and moved.arrival is not None:
            assert moved.arrival <= max(passage.arrival, passage.visit.arrival)
