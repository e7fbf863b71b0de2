"""Whatever a feed does to the reports of a day that really ran, there is a checked plan."""

import random

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from cpmodels import check_timetable, dispatch
from cpmodels.schema.tables import Actual, Closure, Settings
from tests.helpers.faulty_reports import EIGHT, KINDS_OF_LINE, busy_line, faulty_reports


def first_plan(scenario, previous=None):
    plan = dispatch(scenario, 0, previous=previous)
    return plan if plan.timetable else dispatch(scenario, 60, previous=previous, workers=1, work_limit=1)


@pytest.mark.parametrize("kind", KINDS_OF_LINE)
@settings(max_examples=settings().max_examples // 10, phases=[Phase.generate])
@given(seed=st.integers(0, 10**9))
def test_faulty_reports_always_give_a_checked_plan(kind, seed):
    chance = random.Random(seed)
    day = busy_line(chance, kind).build()
    real, now = first_plan(day).timetable, EIGHT + chance.randrange(200, 3000)
    rows = faulty_reports(chance, real, now)
    tables = {"actuals": tuple(Actual(**row) for row in rows), "settings": (Settings(now=now),)}
    if chance.random() < 0.5:  # nobody has said that they would be late
        tables["delays"] = ()
    if chance.random() < 0.4:
        start, (one, other) = now + chance.randrange(-100, 400), chance.choice(["AB", "BC", "CD", "DE"])
        where = chance.choice([{"from": one, "to": other}, {"station": one, "track": "1"}])
        tables["closures"] = (*day.closures, Closure(**where, start=start, end=start + 600))
    scenario, previous = day.model_copy(update=tables), chance.choice([real, None])

    plan = first_plan(scenario, previous)
    assert plan.timetable, plan.clash
    assert check_timetable(scenario, plan.timetable, previous=previous).valid
    # No report is dropped in silence: it stands in the plan, or its train is named.
    named = {train for own in plan.presumed if own.kind in ("report", "held") for train in own.trains}
    for row in (row for row in rows if row["train"] not in named):
        event = "arrival" if "arrival" in row else "departure"
        assert getattr(plan.timetable, event)(row["train"], row["station"]) == row[event]
