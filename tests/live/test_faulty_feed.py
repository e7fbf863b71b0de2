"""Whatever a feed does to the reports of a day that really ran, a session has a checked plan throughout."""

import random

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from cpmodels import Session, dispatch
from tests.helpers.faulty_reports import EIGHT, KINDS_OF_LINE, busy_line, faulty_reports


def run_day(kind, seed):
    """The real trains keep to a plan of their own, so they also defy the session's orders, tracks and limits."""
    chance = random.Random(seed)
    day = busy_line(chance, kind).build()
    real = dispatch(day, 0).timetable or dispatch(day, 60, workers=1, work_limit=1).timetable
    limits = {"max_wait_s": chance.choice([None, None, 120]), "max_delay_s": chance.choice([None, 600])}
    known = day.without("delays") if chance.random() < 0.5 else day
    trains = tuple(row.model_copy(update=limits) for row in day.trains)
    session, now = Session(known.model_copy(update={"trains": trains})), EIGHT - 60
    for _ in range(4):
        closures = []
        for _ in range(chance.choice([0, 0, 1, 3])):
            start, (one, other) = now + chance.randrange(-100, 400), chance.choice(["AB", "BC", "CD", "DE"])
            where = chance.choice([{"from": one, "to": other}, {"station": one, "track": "1"}])
            closures.append(where | {"start": start, "end": start + 600})
        session.update(now, actuals=faulty_reports(chance, real, now), closures=closures)
        plan = session.plan(60, work_limit=0.005, workers=1)  # which raises unless both checkers pass it
        assert plan.timetable is not None, plan.clash
        now += chance.randrange(60, 900)
        yield plan


@pytest.mark.parametrize("kind", KINDS_OF_LINE)
@settings(max_examples=max(1, settings().max_examples // 60), phases=[Phase.generate])
@given(seed=st.integers(0, 10**9))
def test_a_session_has_a_plan_whatever_is_reported(kind, seed):
    assert len(list(run_day(kind, seed))) == 4


def test_a_closure_waits_for_a_train_that_cannot_leave_before_another_has_come():
    closures = [own for plan in run_day("single", 23) for own in plan.presumed if own.kind == "closure"]
    assert ("D", ("U0",)) in [(own.place, own.trains) for own in closures]


def test_a_train_is_held_on_the_line_if_held_trains_leave_it_no_track():
    plans = run_day("routes", 25)
    assert any("no plan takes it on" in own.message for plan in plans for own in plan.presumed)
