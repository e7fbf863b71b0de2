"""Trains and plans that list only their stops."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpmodels import (
    Call,
    InputError,
    Lateness,
    Objective,
    Timetable,
    check_timetable,
    dispatch,
    insert,
    read_scenario,
    timetable,
)
from cpmodels.schema.cells import clock, parse_clock
from tests.helpers.environment import EXAMPLES
from tests.helpers.railways import line


def express(builder=None, **traits):
    return (builder or line("ABC")).train("X1", ("A", "08:00"), ("C", "08:16"), **traits)


def passes(result, train="X1", station="B"):
    call = result.timetable.call(train, station)
    return clock(call.arrival), clock(call.departure)


def plan_of(**trains):
    return Timetable(
        Call(name, station, *[parse_clock(time) if time else None] * 2)
        for name, calls in trains.items()
        for station, time in calls.items()
    )


def stops_of(plan):
    return Timetable(call for call in plan if call.planned_stop)


def test_with_nothing_known_the_time_is_shared_evenly():
    findings = check_timetable(express().build())
    assert findings.valid and passes(findings) == ("08:08", "08:08")


def test_running_times_come_first_then_lengths_then_other_trains():
    builder = line("A").station("B").station("C").section("A", "B", length_km=3).section("B", "C", length_km=9)
    assert passes(check_timetable(express(builder).build())) == ("08:04", "08:04")
    builder.add("running_times", train_type="fast", from_="A", to="B", min_run_min=5)
    builder.add("running_times", train_type="fast", from_="B", to="C", min_run_min=3)
    assert passes(check_timetable(builder.add("trains", train="X1", train_type="fast").build()))[0] == "08:10"
    local = line("ABC").train("L1", ("C", "09:00"), ("B", "09:05"), ("A", "09:20"))
    assert passes(check_timetable(express(local).build()))[0] == "08:12"


def crossing(leaves="08:10", b=None, **section):
    """U1 reaches B at 08:08:30 and waits there. With a minute's clearance, X1 can go on at 08:09:30."""
    return express(line("ABC", b, length_km=10, **section)).train(
        "U1", ("C", "08:00"), ("B", "08:08:30", leaves), ("A", "08:30")
    )


@pytest.mark.parametrize("engine", ["cpsat", "search"])
def test_a_guess_is_neither_a_conflict_nor_a_delay(engine):
    scenario = crossing("08:11").build()
    findings = check_timetable(scenario)
    assert findings.valid and passes(findings) == ("08:09:30", "08:09:30")
    everywhere = Objective(Lateness(at="everywhere"))
    plan = dispatch(scenario, 5, objective=everywhere, engine=engine, workers=1, work_limit=0.05)
    assert plan.objective == 0 and passes(plan) == passes(findings)


def test_a_train_may_wait_at_an_unlisted_station_unless_it_must_not():
    # U1 leaves B at 08:09, so X1 is there by 08:08, and cannot go on before 08:09:30.
    builder = crossing("08:09").add("trains", train="X1", start_extra_s=20, stop_extra_s=20)
    assert passes(check_timetable(builder.build())) == ("08:08", "08:09:30")
    assert dispatch(builder.build(), workers=1).objective == 0
    assert not check_timetable(builder.no_stop("B").build()).valid


def test_a_conflict_that_no_passing_time_avoids_is_reported():
    assert not check_timetable(crossing("08:11", {"tracks": 1}).build()).valid
    builder = crossing("08:11").add("trains", train="X1", train_type="fast")
    for ends in ("AB", "BC"):  # it must pass B by 08:09
        builder.add("running_times", train_type="fast", from_=ends[0], to=ends[1], min_run_min=7)
    assert [conflict.rule for conflict in check_timetable(builder.build()).conflicts] == ["opposing"]
    assert dispatch(builder.build(), workers=1).objective == 30


def test_check_moves_guesses_round_a_delay_and_a_closure():
    builder = express().close(("B", "C"), "07:00", "08:10")
    assert passes(findings := check_timetable(builder.build()))[1] == "08:10" and findings.valid
    builder = crossing("08:11").delay("U1", "C", delay_s=30)  # it is at B at 08:09
    assert passes(findings := check_timetable(builder.build()))[1] == "08:10" and findings.valid


def test_a_late_train_makes_up_no_time_by_a_guess():
    scenario = express().delay("X1", "B", delay_min=10).build()
    assert dispatch(scenario, workers=1).objective == 600
    assert not check_timetable(scenario, plan_of(X1={"A": "08:00", "B": "08:18", "C": "08:23"})).valid


@pytest.mark.parametrize(
    ("b", "c", "valid"),
    [("08:06", "08:16", True), ("08:11", "08:16", True), ("08:03", "08:16", False), ("08:07", "08:15", False)],
)
def test_a_plan_may_share_the_time_between_stops_otherwise(b, c, valid):
    assert check_timetable(express().build(), plan_of(X1={"A": "08:00", "B": b, "C": c})).valid == valid


def test_a_least_running_time_counts_from_the_row_before():
    builder = line("ABC").call("X1", "A", departure="08:00").call("X1", "C", "08:16", min_run_min=12)
    assert dispatch(builder.delay("X1", "A", delay_min=5).build(), workers=1).objective == 60


def test_blank_rows_keep_their_interpolated_times():
    scenario = line("ABC").train("X1", ("A", "08:00"), "B", ("C", "08:16")).build()
    assert not check_timetable(scenario, plan_of(X1={"A": "08:00", "B": "08:06", "C": "08:16"})).valid


def diamond():
    return line("ABCD").station("X").section("A", "X").section("X", "C")


def test_two_ways_need_a_via_and_get_one_message():
    builder = diamond().train("X1", ("A", "08:00"), ("D", "08:30")).train("X2", ("A", "09:00"), ("D", "09:30"))
    with pytest.raises(InputError, match=r"X1 can run from A to D by [BX] or by [BX]; write which in") as error:
        builder.build()
    assert len(error.value.faults) == 1


@pytest.mark.parametrize("stops", [[{"station": "D", "arrival": "08:30", "via": "X"}], ["X", ("D", "08:30")]])
def test_a_via_is_a_column_or_a_row_without_times(stops):
    plan = dispatch(diamond().train("X1", ("A", "08:00"), *stops).build(), workers=1)
    assert [call.station for call in plan.timetable] == list("AXCD") and passes(plan, station="X")[0] == "08:10"


def test_a_train_on_a_ring_does_not_go_round_by_its_own_stops():
    scenario = line("ABCDEF").section("F", "A").train("X1", ("A", "08:00"), ("C", "08:10"), ("E", "08:20")).build()
    assert [call.station for call in check_timetable(scenario).timetable] == list("ABCDE")


def test_no_way_and_a_name_used_twice_are_faults():
    with pytest.raises(InputError, match="no way by other stations"):
        line("AB").station("Z").train("X1", ("A", "08:00"), ("Z", "08:10")).build()
    with pytest.raises(InputError, match="starts a second time"):
        express().call("X1", "A", departure="09:00").call("X1", "C", "09:16").build()


def test_a_plan_of_stops_is_checked_and_can_be_the_plan_in_force():
    builder = line("ABC").train("X1", ("A", "08:00"), ("B", "08:08"), ("C", "08:16"))
    builder.train("U1", ("C", "08:00"), ("B", "08:06", "08:10"), ("A", "08:20")).delay("U1", "C", delay_min=5)
    plan = dispatch(scenario := builder.build(), workers=1)
    findings = check_timetable(scenario, stops_of(plan.timetable))
    assert findings.valid and findings.objective == plan.objective > 0
    assert dispatch(scenario.at("08:03"), previous=stops_of(plan.timetable), workers=1).objective == plan.objective
    skipping = Timetable(call for call in plan.timetable if call.station != "B")
    assert "U1 has no route from C to A" in str(check_timetable(scenario, skipping).conflicts)


def test_requests_are_fitted_round_the_passing_times():
    builder = crossing("08:11")
    for ends in ("AB", "BC"):
        builder.add("running_times", train_type="goods", from_=ends[0], to=ends[1], min_run_min=10)
    builder.add("requests", train="N1", train_type="goods", from_="A", to="C", earliest="08:05", latest="09:00")
    for job in (insert, timetable):
        result = job(builder.build(), workers=1)
        assert passes(result)[0] == "08:09:30" and clock(result.timetable.departure("N1", "A")) == "08:31"


@settings(max_examples=12)
@given(
    st.lists(st.tuples(st.booleans(), st.integers(0, 40), st.integers(5, 8)), min_size=2, max_size=4),
    st.sampled_from([{}, {"clearance_min": 0}, {"headway_min": 0, "blocks": 2}, {"tracks": 3}]),
    st.sampled_from([1, 2]),
)
def test_the_stops_of_any_valid_plan_are_valid(trains, section, tracks):
    builder = line("ABCD", {"tracks": tracks}, **section)
    for number, (down, start, pace) in enumerate(trains):
        way = "ABCD" if down else "DCBA"
        builder.train(f"T{number}", *((name, 60 * (480 + start + pace * step)) for step, name in enumerate(way)))
    plan = dispatch(scenario := builder.build(), 20, workers=1, engine="cpsat")
    assert check_timetable(scenario, stops_of(plan.timetable)).conflicts == ()


def test_a_single_track_morning_is_valid_from_its_stops_alone():
    scenario = read_scenario(EXAMPLES / "delayed-morning").model_copy(update={"delays": ()})
    stops = tuple(row for row in scenario.timetable if row.stop)
    assert len(stops) < len(scenario.timetable) / 4
    assert check_timetable(scenario.model_copy(update={"timetable": stops})).conflicts == ()


def test_a_via_on_a_branch_is_no_reason_to_run_up_it_and_back():
    builder = line("ABC").station("X").section("B", "X")
    builder.call("T1", "A", departure="08:00").call("T1", "C", arrival="08:20", via="X")
    with pytest.raises(InputError, match="T1 would have to turn back at X"):
        check_timetable(builder.build())
