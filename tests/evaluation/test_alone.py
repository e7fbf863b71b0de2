"""How early a train could be alone, which is what knock-on delay is measured from."""

from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from cpmodels import Level, Scenario, TimeCost, dispatch, solve
from cpmodels.rules.case import Case
from tests.helpers.railways import EIGHT, SECTIONS, railways, single


def arrival_alone(builder):
    situation = Case(builder.build(), "max-knock-on", (), None).situation
    return situation.alone[situation.railway.trips["T1"].planned[-1]].arrival - EIGHT


def test_a_train_that_cannot_clear_the_track_before_a_closure_runs_after_it():
    builder = single().delay("T1", "B", delay_min=10).close(("A", "B"), "08:15", "09:00")
    assert arrival_alone(builder) == 70 * 60
    assert dispatch(builder.build(), objective="max-knock-on").objective == 0


def test_a_train_waits_for_the_end_of_a_slow_order_if_that_is_quicker():
    builder = single().add("restrictions", from_="A", to="B", start="07:00", end="08:02", extra_min=30)
    assert arrival_alone(builder) == 12 * 60


@st.composite
def lone_trains(draw):
    """One train of a random railway, with more closures and slow orders."""
    tables = draw(railways())
    for table, rows in tables.items():
        tables[table] = [row for row in rows if row.get("train") in (None, "T0") and "to_train" not in row]
    for one, other in draw(st.lists(st.sampled_from(SECTIONS), max_size=4)):
        start = EIGHT + 60 * draw(st.integers(0, 30))
        row = {"from": one, "to": other, "start": start, "end": start + 60 * draw(st.integers(1, 10))}
        table, more = draw(st.sampled_from([("closures", {}), ("restrictions", {"extra_s": 400})]))
        tables.setdefault(table, []).append(row | more)
    return Scenario().with_rows(**tables)


@given(lone_trains())
def test_the_times_alone_are_the_least_that_solving_the_single_train_finds(scenario):
    case = Case(scenario, "final-delay", (), None)
    train = case.lowered.trains["T0"]
    stops = [visit for visit in train.trip.planned[:0:-1] if visit.stop]
    levels = tuple(Level((TimeCost(train.event(visit, "arrival"), slope=1),)) for visit in stops)
    result = solve(replace(case.problem, levels=levels), engine="cpsat")
    if result.status != "infeasible":
        assert result.values == tuple(case.situation.alone[visit].arrival for visit in stops)
