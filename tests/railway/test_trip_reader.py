"""Diversions, and running times from a type's speed."""

from itertools import pairwise, permutations

import pytest

from cpmodels import InputError, ScenarioBuilder, check_timetable, dispatch, insert
from cpmodels.railway.railway import Railway
from tests.helpers.railways import line


def diverted(planned, *routes, stops=""):
    """T1 takes 10 min over each section of its planned way, and 12 min over any other."""
    builder = ScenarioBuilder()
    legs = dict.fromkeys(leg for way in (planned, *routes) for leg in pairwise(way))
    for station in sorted(set(planned).union(*routes)):
        builder.station(station)
    for ends in sorted({tuple(sorted(leg)) for leg in legs}):
        builder.section(*ends)
    for one, other in legs:
        minutes = 10 if one + other in planned else 12
        builder.add("running_times", train_type="goods", from_=one, to=other, min_run_min=minutes)
    builder.add("trains", train="T1", train_type="goods")
    for step, station in enumerate(planned):
        builder.add("timetable", train="T1", station=station, departure=8 * 3600 + 600 * step, stop=station in stops)
    for route in routes:
        builder.add("routes", train="T1", from_=route[0], to=route[-1], via=list(route[1:-1]))
    return builder


def ways(builder):
    def from_(visit):
        return {visit.station + rest for leg in visit.legs for rest in from_(leg.target)} or {visit.station}

    trip = Railway(builder.build()).trips["T1"]
    assert all(trip.visits.index(v) < trip.visits.index(leg.target) for v in trip.visits for leg in v.legs)
    return from_(trip.planned[0])


@pytest.mark.parametrize("second", ["AXZC", "XZC"])
def test_a_diversion_may_fork(second):
    assert ways(diverted("ABC", "AXYC", second)) == {"ABC", "AXYC", "AXZC"}
    builder = diverted("ABC", "AXYC", second).close(("A", "B"), "07:00", "12:00").close(("X", "Y"), "07:00", "12:00")
    plan = dispatch(builder.build())
    assert [call.station for call in plan.timetable] == list("AXZC")
    assert plan.objective == (3 * 12 - 20) * 60


@pytest.mark.parametrize("routes", list(permutations(["AXYD", "BY", "XC"])))
def test_crossovers_join_a_parallel_line_whatever_the_order_of_the_rows(routes):
    assert ways(diverted("ABCD", *routes)) == {"ABCD", "AXYD", "ABYD", "AXCD"}


def test_routes_that_share_a_station_can_be_combined_but_never_in_a_circle():
    assert ways(diverted("AB", "APXQB", "ARXSB")) == {"AB", "APXQB", "APXSB", "ARXQB", "ARXSB"}
    assert ways(diverted("AB", "AXYB", "AYXB")) >= {"AB", "AXYB", "AYXB"}


def test_no_combination_of_routes_skips_a_stop():
    assert ways(diverted("ABC", "AXB", "BXC", stops="B")) == {"ABC", "AXBC", "ABXC", "AXBXC"}
    with pytest.raises(InputError, match="would skip T1's stop at B"):
        ways(diverted("ABC", "AXB", "XC", stops="B"))


def test_a_route_must_differ_from_the_plan_and_join_it():
    with pytest.raises(InputError, match="has a way from B to C already"):
        ways(diverted("ABC", "ABC"))
    with pytest.raises(InputError, match="does not run from X to C"):
        ways(diverted("ABC", "XC"))


def timed_by_speed(speed_kmh):
    builder = line("ABC", length_km=10).add("train_types", train_type="local", speed_kmh=speed_kmh)
    builder.train("D1", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21"), train_type="local")
    return builder.train("U1", ("C", "08:00"), ("B", "08:10", "08:11"), ("A", "08:21"))


def test_a_types_speed_times_a_request_and_slows_no_timetabled_train():
    builder = timed_by_speed(55)
    assert check_timetable(builder.build()).objective == 0
    builder.add("requests", train="N1", train_type="local", from_="A", to="C", earliest="12:00", latest="13:00")
    assert insert(builder.build()).timetable.arrival("N1", "C") == 12 * 3600 + 2 * 655  # 10 km at 55 km/h: 654.5 s


def test_a_types_speed_still_lets_a_late_train_make_up_time():
    builder = timed_by_speed(120).delay("D1", "B", delay_min=5)  # 5 min for each section, where 10 are planned
    assert dispatch(builder.build()).objective == 0
