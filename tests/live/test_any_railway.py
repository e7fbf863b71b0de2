from hypothesis import given, settings
from hypothesis import strategies as st

from cpmodels import InputError, Scenario, Session, dispatch
from cpmodels.live.case import Commitments, LiveCase, Settings
from tests.helpers.railways import EIGHT, railways


def scenario_of(tables):
    return Scenario().with_rows(**tables)


@settings(max_examples=15)
@given(railways(with_now=False, with_cancelling=True), st.data())
def test_a_session_has_a_plan_throughout_wherever_dispatching_has_one_at_first(tables, data):
    try:
        if dispatch(scenario := scenario_of(tables), 0).timetable is None:
            return
    except InputError:
        return
    session, now = Session(scenario), EIGHT - 600
    for _ in range(4):
        plan = session.plan(60, work_limit=0.02, workers=1)
        assert plan.timetable is not None
        now += data.draw(st.sampled_from([60, 400, 1200]))
        ahead = [call for call in plan.timetable if (call.departure or 0) > now and call.planned_stop]
        late = [data.draw(st.sampled_from(ahead))] if ahead else []
        session.update(now, delays=[{"train": call.train, "station": call.station, "delay_min": 12} for call in late])
        if plan.decisions and data.draw(st.booleans()):
            try:
                data.draw(st.sampled_from([session.pin, session.reject]))(data.draw(st.sampled_from(plan.decisions)))
            except InputError as error:
                assert "no choice" in str(error) or "follows from a cancellation" in str(error)


@settings(max_examples=15)
@given(railways(with_now=False), st.data())
def test_trains_that_are_kept_from_the_last_re_plan_are_lowered_as_they_would_be_now(tables, data):
    def lowered(scenario, settings):
        return LiveCase(scenario, None, settings, Commitments()).lowered

    def fresh():
        return Settings("final-delay", (), 0, 0, 0, None, 0)

    try:
        lowered(scenario := scenario_of(tables).at(0), kept := fresh())
    except InputError:
        return
    call = data.draw(st.sampled_from(scenario.timetable))
    scenario = scenario.without("delays").with_rows(
        delays=[{"train": call.train, "station": call.station, "delay_s": 99}]
    )
    cached, anew = lowered(scenario, kept), lowered(scenario, fresh())
    assert cached.problem == anew.problem
    for train in cached.trains.values():
        assert {meaning.visit for meaning in train.meanings if meaning} <= set(train.trip.visits)
