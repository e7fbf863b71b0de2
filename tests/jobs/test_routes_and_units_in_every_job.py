"""Every job and every export heeds station routes and standing units, or refuses them by name."""

import json

import pytest

from cpmodels import Schedule, capacity, check_timetable, connections, insert, solve, timetable, write_scenario
from cpmodels.lagrangian.relaxation import Relaxation
from cpmodels.rules.timetabling_case import TimetablingCase
from cpmodels.solver.path_book import PathBook
from tests.helpers.hubs import crossing, hub
from tests.helpers.railways import EIGHT


def locked_crossing():
    """T1 has the crossing until 08:10, so a train from North arrives at 08:11:30 or later."""
    return crossing().train("T1", ("West", "08:00"), ("Hub", "08:10"))


def standing_unit():
    """The unit has the only track from 08:10 to 08:20, so a train from North arrives at 08:21 or later."""
    builder = hub(tracks=1, clearance_s=60).train("T1", ("West", "08:00"), ("Hub", "08:10"))
    builder.train("T2", ("Hub", "08:20"), ("West", "08:30"))
    return builder.add("turnarounds", from_train="T1", to_train="T2", min_turn_s=600)


def asking(builder):
    """It would like to arrive at 08:10, and loses 1 of its 1200 for each second that it leaves later."""
    wish = {"earliest": "08:00", "best": "08:00", "latest": "08:20", "value": 1200, "max_wait_s": 0}
    return builder.request("N", "goods", "North", "Hub", **wish, cost_per_minute=120).build()


def from_north(builder, minute):
    return builder.train("T3", ("North", EIGHT + 60 * minute), ("Hub", EIGHT + 60 * (minute + 10))).build()


PUT_OFF = pytest.mark.parametrize(("day", "seconds"), [(locked_crossing, 90), (standing_unit, 660)])
# T3 is due at the crossing with T1. Or it is due at 08:15 and waits for the unit, for to go first costs 12 min.
DISTURBED = pytest.mark.parametrize(("day", "minute", "delay"), [(locked_crossing, 0, 90), (standing_unit, 5, 360)])


@PUT_OFF
@pytest.mark.parametrize("engine", ["auto", "cpsat"])
def test_insert(day, seconds, engine):
    plan = insert(asking(day()), engine=engine, workers=1)
    assert (plan.status, plan.timetable.departure("N", "North")) == ("optimal", EIGHT + seconds)


@pytest.mark.parametrize("day", [locked_crossing, standing_unit])
def test_a_request_that_does_not_fit_is_told_who_is_in_its_way(day):
    scenario = day().request("N", "goods", "North", "Hub", earliest="08:01", latest="08:01", max_wait_s=0).build()
    (outcome,) = insert(scenario, workers=1).outcomes
    assert not outcome.fits
    assert (outcome.in_the_way[0].place, "T1" in outcome.in_the_way[0].trains) == ("Hub", True)


@pytest.mark.parametrize(("day", "end", "most"), [(locked_crossing, "08:14:30", 3), (standing_unit, "08:22", 2)])
def test_capacity(day, end, most):
    # They arrive at 08:11:30, 08:13 and 08:14:30, or at 08:21 and 08:22.
    found = capacity(day().build(), "goods", "North", "Hub", "08:00", end, workers=1)
    assert (found.status, found.objective) == ("optimal", most)


@PUT_OFF
def test_timetable(day, seconds):
    scenario = asking(day())
    plan = timetable(scenario, workers=1)
    assert (plan.status, plan.objective) == ("optimal", 1200 - seconds)
    assert check_timetable(scenario, plan.timetable).valid


@PUT_OFF
def test_the_path_book_and_the_lagrangian_bound(day, seconds):
    case = TimetablingCase(asking(day()))
    book, request = PathBook(case.lowered, case.problem, seed=0), case.lowered.trains["N"].number
    book.load(solve(case.problem, engine="cpsat", workers=1).schedule.with_trains({request}, Schedule(())))
    assert book.add(request) == 1200 - seconds
    relaxation = Relaxation(case.lowered)
    while not relaxation.converged and relaxation.iterations < 400:
        relaxation.step(0, None)
    assert 1200 - seconds <= relaxation.bound < 1200 - seconds / 2


@DISTURBED
def test_connections(day, minute, delay):
    (point,) = connections(from_north(day(), minute), workers=1).points
    assert point.delay == delay


@DISTURBED
@pytest.mark.parametrize("view", ["alternative-graph", "space-time", "mps", "lp"])
def test_an_export_has_the_same_optimum(view, day, minute, delay, run, tmp_path):
    write_scenario(tmp_path / "day", from_north(day(), minute))
    code, _, errors = run("export", view, tmp_path / "day", "-o", tmp_path / "model")
    assert (code, errors) == (0, "")
    assert json.loads(run("solve", tmp_path / "model", "--json", "--workers", 1)[1])["objective"] == delay


@pytest.mark.parametrize(("day", "name"), [(locked_crossing, "station routes"), (standing_unit, "turnarounds")])
def test_displib_refuses_by_name(day, name, run, tmp_path):
    write_scenario(tmp_path / "day", from_north(day(), 0))
    code, _, errors = run("export", "displib", tmp_path / "day", "-o", tmp_path / "model")
    assert (code, name in errors, (tmp_path / "model").exists()) == (2, True, False)
