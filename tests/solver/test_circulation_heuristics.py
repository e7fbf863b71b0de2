from dataclasses import replace

import pytest

from cpmodels import check_timetable, dispatch
from cpmodels.rules.case import Case
from cpmodels.solver import circulation_search
from cpmodels.solver.circulation_heuristics import turned_before_closures
from tests.helpers.engines import stop_when
from tests.helpers.railways import blocked


@pytest.mark.parametrize(("until", "turning"), [("10:00", 3), ("08:40", 2), ("08:20", 1), ("08:05", 0)])
def test_a_contingency_plan_turns_the_trains_that_would_wait_long(until, turning):
    # Both would leave at 08:11, and wait 109, 29, 9 or 0 minutes. The plans put up with 0, 15 and 45.
    plans = list(turned_before_closures(Case(blocked(2, 5, until).build(), "final-delay", (), None).situation))
    assert [sorted(plan.unrun) for plan in plans] == [[("T1", 1), ("T2", 1)]] * turning + [[]] * (3 - turning)


def test_neighbourhoods_alone_find_the_turns(monkeypatch):
    monkeypatch.setattr(circulation_search, "CIRCULATION", replace(circulation_search.CIRCULATION, most_exact=0))
    monkeypatch.setattr(circulation_search, "turned_before_closures", lambda _: ())
    scenario, value = blocked(2, 15).build(), 2 * 2 * 600 + 2 * 180  # both turn, and leave 3 minutes late
    plan = dispatch(scenario, workers=1, **stop_when(lambda now: now.objective == value))
    assert plan.objective == check_timetable(scenario, plan.timetable).objective == value
    assert plan.bound == 2 * 2 * 600  # alone, each train would find a unit waiting
