"""The explanation of infeasibility is short, however little time there is."""

from hypothesis import given

from cpmodels import Scenario, dispatch
from cpmodels.core.incumbent import Incumbent
from cpmodels.core.overdue import overdue_trains
from cpmodels.jobs import infeasible_subset
from cpmodels.rules.case import Case
from cpmodels.solver.budget import Budget
from cpmodels.solver.dispatching import DispatchingPortfolio
from tests.helpers.railways import line, railways


def shuttle():
    """One unit works 24 trains, half an hour apart. T7 arrives at 09:45, and T8 could leave at 10:10 at best."""
    builder = line(tracks=2)
    for number in range(24):
        one, other = "AB" if number % 2 else "BA"
        builder.train(f"T{number}", (one, 6 * 3600 + 1800 * number), (other, 6 * 3600 + 1800 * number + 900))
        if number:
            builder.add("turnarounds", from_train=f"T{number - 1}", to_train=f"T{number}", min_turn_min=5)
    builder.add("windows", train="T8", station="B", event="departure", latest="10:05")
    return builder.delay("T7", "A", delay_min=20).build()


def test_a_late_unit_is_explained_with_no_time_at_all(monkeypatch):
    monkeypatch.setattr(infeasible_subset, "_LEAST_S", 0)
    assert dispatch(shuttle(), 0).clash == (
        "T7 runs from A at 09:30 to B",
        "T8 runs from B at 10:00 to A",
        "T8's departure at B is by 10:05 (windows, row 1)",
        "T7 is 20 min late at A (delays, row 1)",
        "T8 leaves 5 min or more after T7 has ended, and their unit keeps its track in between (turnarounds, row 8)",
    )


def test_a_subset_that_could_not_be_shrunk_is_abridged():
    budget = Budget(10)
    budget.stop.set()
    words = infeasible_subset.infeasible_subset(Case(shuttle(), "final-delay", (), None), budget)
    assert len(words) == 6 + 1 + 6 + 1 + 1
    assert "... and 18 more trains" in words


@given(railways())
def test_trains_that_are_overdue_have_no_schedule_under_cpsat_either(tables):
    for train in tables["trains"]:
        train["max_delay_s"] = 240
    problem = Case(Scenario().with_rows(**tables), "final-delay", (), None).problem
    if overdue_trains(problem):
        DispatchingPortfolio(incumbent := Incumbent(problem, 60), "cpsat", 1, 0).run()
        assert incumbent.infeasible
