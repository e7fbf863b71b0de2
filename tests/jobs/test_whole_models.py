"""The whole CP-SAT models that users extend."""

import pytest
from hypothesis import given, settings
from ortools.sat.python import cp_model

from cpmodels import (
    DispatchModel,
    InputError,
    InsertionModel,
    Lateness,
    Objective,
    TimetableModel,
    check_timetable,
    dispatch,
)
from tests.helpers.railways import EIGHT, line, opposing, single
from tests.helpers.requests import ask, typed
from tests.helpers.tiny_lines import as_scenario, most_profit, tiny_lines


def meeting():
    """Either T2 waits 6 min, and costs 1080; or T1 waits 16 min, and costs 960."""
    return opposing(t2={"weight": 3}).build()


@pytest.mark.parametrize(
    ("sense", "factor", "value"), [("minimize", 1, 29400), ("maximize", -1, -29400), ("minimize", 0.5, 14700)]
)
def test_an_objective_of_ones_own_replaces_the_jobs(sense, factor, value):
    model, solver = DispatchModel(meeting()), cp_model.CpSolver()
    getattr(model.cp, sense)(factor * model.arrival("T1", "B"))
    plan = model.solve(solver=solver, workers=1)
    assert (plan.status, plan.objective, plan.bound, solver.objective_value) == ("optimal", value, value, value)
    # T2 is no part of that objective, but waits no longer than it must.
    assert plan.timetable.departure("T2", "B") == solver.value(model.departure("T2", "B")) == EIGHT + 11 * 60
    with pytest.raises(InputError, match="an objective of your own"):
        model.add_cost(1)


def test_levels_are_minimised_in_turn():
    model = DispatchModel(meeting(), objective=Objective(Lateness(steps={3600: 1}), Lateness(trains="T1"), Lateness()))
    model.add_cost(5)
    plan = model.solve(workers=1, seed=3)
    assert (plan.status, plan.objective, plan.bound, plan.levels) == ("optimal", 5, 5, (5, 0, 1080))


def test_the_plan_in_force_is_no_answer_if_it_breaks_a_constraint():
    objective = Objective(Lateness(steps={3600: 1}))
    model = DispatchModel(meeting(), objective=objective, previous=dispatch(meeting(), workers=1).timetable)
    model.cp.add(model.departure("T2", "B") >= EIGHT + 1800)
    assert model.solve(workers=1).timetable.departure("T2", "B") == EIGHT + 1800


def test_bad_calls_are_refused():
    model = DispatchModel(meeting())
    for call, message in (
        (lambda: model.solve(workers=0), "workers must be at least 1"),
        (lambda: model.solve(-1), "zero or more seconds"),
        (lambda: model.add_cost(0.5 * model.arrival("T1", "B")), "whole coefficients"),
        (lambda: InsertionModel(single().build()), "needs requests"),
        (lambda: TimetableModel(single().build()), "needs requests"),
    ):
        with pytest.raises(InputError, match=message):
            call()


def charter(latest):
    """X wants to leave B at 08:00, just as T1 sets out towards it."""
    return typed(single()).request("X", "goods", "B", "A", earliest="08:00", best="08:00", latest=latest).build()


def test_insertion_with_a_constraint_of_ones_own():
    model = InsertionModel(charter("09:00"))
    assert model.solve(workers=1).timetable.departure("X", "B") == EIGHT + 11 * 60
    model.cp.add(model.arrival("X", "A") >= EIGHT + 30 * 60)
    plan = model.solve(workers=1)
    # It leaves 11 min after its wish, and arrives 20 min after it.
    assert (plan.status, plan.largest_delay, plan.distance, plan.outcomes[0].fits) == ("optimal", 0, 31 * 60, True)


def test_insertion_under_each_strategy():
    assert InsertionModel(charter("08:05")).solve(workers=1).status == "infeasible"
    assert InsertionModel(charter("08:05"), strategy="retime", max_delay=600).solve(workers=1).status == "infeasible"
    plan = InsertionModel(charter("08:05"), strategy="retime").solve(workers=1)
    assert (plan.status, plan.strategy, plan.objective, plan.total_delay, plan.distance) == (
        "optimal",
        "retime",
        660,
        660,
        0,
    )


def test_timetabling_with_a_constraint_and_a_cost_of_ones_own():
    scenario = ask(ask(typed(line()), "P"), "Q", best=EIGHT + 3600, value=700).build()
    model = TimetableModel(scenario)
    assert model.solve(workers=1).objective == 1300
    model.cp.add_at_most_one(model.runs("P"), model.runs("Q"))
    model.add_cost(150 * model.runs("Q") + 20)
    plan = model.solve(workers=1)
    assert (plan.status, plan.objective, plan.bound) == ("optimal", 580, 580)
    assert [outcome.fits for outcome in plan.outcomes] == [True, False]
    assert check_timetable(scenario, plan.timetable).valid


@settings(max_examples=settings().max_examples // 6)
@given(tiny_lines())
def test_the_most_profit_is_that_of_brute_force(tiny):
    plan = TimetableModel(as_scenario(*tiny)).solve(workers=1)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(float(most_profit(*tiny))))
