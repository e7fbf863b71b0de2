"""Objectives as data: optima worked out by hand, brute force, and the checker's values beside the engines'."""

import math
from fractions import Fraction

import pytest
from cpmodels.adapters import alternative_graph, mip
from hypothesis import given, settings
from hypothesis import strategies as st

from cpmodels import (
    Changes,
    InputError,
    Lateness,
    LatestFinish,
    Objective,
    Penalties,
    Rule,
    RuleCost,
    Scenario,
    UnsupportedError,
    Waiting,
    check,
    check_timetable,
    dispatch,
)
from cpmodels.rules.case import Case
from cpmodels.search.arrays import to_arrays
from cpmodels.search.kernels import dispatching as kernel
from tests.helpers.engines import constructed
from tests.helpers.environment import needs_minizinc
from tests.helpers.railways import EIGHT, following, line, opposing, passing, railways
from tests.helpers.unit_days import Day, unit_days


def meeting(**t2):
    """Either T2 waits 6 min and ends at 08:21, or T1 waits 16 min and ends at 08:26."""
    return opposing(t2={"weight": 3} | t2).build()


def connecting():
    """T2 waits 5 min at B for the late T1, or the connection is dropped for 200."""
    builder = line("ABC").train("T1", ("A", "08:00"), ("B", "08:10")).train("T2", ("B", "08:12"), ("C", "08:22"))
    return builder.connection("T1", "T2", "B", value=200).delay("T1", "A", delay_min=7).build()


def platforms():
    """The late T1 needs T2's track at B from 08:15 to 08:16. With no change, T2 is 1 min late at both its stops."""
    builder = line("ABC", tracks=2).delay("T1", "A", delay_min=5)
    for name, first, last, times in (("T1", "A", "C", (0, 10, 11, 21)), ("T2", "C", "A", (5, 15, 18, 28))):
        leaves, comes, goes, ends = (EIGHT + 60 * minute for minute in times)
        stop = {"station": "B", "arrival": comes, "departure": goes, "track": 1}
        builder.train(name, (first, leaves), stop, (last, ends))
    return builder.build()


AT_STOPS = Lateness(at="stops")
WORKED = {
    # T2 pays 3 x 360 = 1080 and T1 960, so T1 waits; but not once its seconds after the first 600 cost 2: 1320.
    "linear": (meeting(), [Lateness()], (960,)),
    "piecewise": (meeting(), [Lateness(slopes={0: 1, "10 min": 2})], (1080,)),
    "free at first": (meeting(), [Lateness(slopes={300: 1})], (3 * 60,)),
    "unweighted": (meeting(), [Lateness(weighted=False, weight=0.5)], (180,)),
    "a step just kept": (meeting(), [Lateness(steps={360: 1}), Lateness()], (0, 1080)),
    "a step just passed": (meeting(), [Lateness(steps={359: 1}), Lateness()], (1, 960)),
    "steps add up": (meeting(), [Lateness(steps={0: 1, 600: 1.5})], (2.5,)),
    # T2: 3 x (360 + 60 + 10) = 1290. T1: 960 + 660 + 10 = 1630.
    "the largest of a curve": (meeting(), [Lateness(slopes={0: 1, 300: 2}, steps={60: 10}, largest=True)], (1290,)),
    "one train first": (meeting(), [Lateness(trains="T1"), Lateness()], (0, 1080)),
    "one station first": (meeting(), [Lateness(stations=["B"]), Lateness()], (0, 1080)),
    "latest finish": (meeting(), [LatestFinish(), Lateness()], (EIGHT + 21 * 60, 1080)),
    "latest finish after": (meeting(), [LatestFinish(after="08:20", weight=2)], (120,)),
    "an order is kept": (meeting(), [[Lateness(), Changes(weight=121)]], (1080,)),
    "an order is changed": (meeting(), [[Lateness(), Changes(weight=119)]], (960 + 119,)),
    "a follower stays behind": (following(late=10).build(), [Changes(of="orders"), Lateness()], (0, 1200)),
    "a track is kept": (platforms(), [Changes(of="tracks"), AT_STOPS], (0, 600 + 2 * 60)),
    "a track is changed": (platforms(), [AT_STOPS, Changes()], (600, 1)),
    # Both leave B 1 min after the other has come. Or one sets out 21 min late, and neither loses time on its way.
    "a meet": (passing().build(), [Lateness(), Waiting()], (120, 120)),
    "no waiting": (passing().build(), [Waiting(), Lateness()], (0, 21 * 60)),
    # T1 stands for 2 min, while T2 runs through 1 min late.
    "one stop": (passing().build(), [Changes(of="orders"), [Lateness(), Changes(of="stops", weight=99)]], (0, 279)),
    "penalties join the first sum": (connecting(), [LatestFinish(after="09:00"), Lateness()], (0, 420 + 200)),
    "penalties come last": (connecting(), [LatestFinish(after="08:22")], (0, 200)),
    "penalties first": (connecting(), [Penalties(), Lateness()], (0, 420 + 300)),
    "penalties weighted": (connecting(), [[Lateness(), Penalties(weight=1.255)]], (420 + 251,)),
}


@pytest.mark.parametrize("name", WORKED)
def test_worked_optima(name):
    scenario, levels, values = WORKED[name]
    plan = dispatch(scenario, objective=Objective(*levels), workers=1)
    assert (plan.status, plan.objective, plan.bound, plan.levels) == ("optimal", values[0], values[0], values)
    assert check_timetable(scenario, plan.timetable, objective=Objective(*levels)).levels == values


@pytest.mark.parametrize("name", ["piecewise", "a step just kept", "the largest of a curve", "latest finish"])
def test_the_search_and_the_exports_have_the_same_optima(name):
    scenario, levels, values = WORKED[name]
    objective = Objective(*levels)
    assert dispatch(scenario, objective=objective, engine="search", work_limit=0.1).levels == values
    for view in (mip, alternative_graph):
        assert view.solve(view.from_scenario(scenario, objective=objective), workers=1).objective == values[0]


@needs_minizinc
def test_minizinc_has_the_same_optimum():
    scenario, levels, values = WORKED["a step just kept"]
    assert dispatch(scenario, objective=Objective(*levels), engine="minizinc", workers=1).levels == values


def test_lateness_against_the_plan_in_force():
    # In force, T2 waits and ends at 08:21. T1 is then 1 min late: keeping the order moves both by that minute.
    in_force = dispatch(opposing().build(), workers=1).timetable
    scenario, objective = opposing().delay("T1", "A", delay_min=1).build(), Objective(Lateness(against="plan"))
    assert dispatch(scenario, objective=objective, previous=in_force, workers=1).objective == 120


def test_the_plan_in_force_gives_way_to_a_gain_on_a_later_level():
    in_force = dispatch(meeting(), workers=1).timetable  # T1 waits
    objective = Objective(Lateness(steps={3600: 1}), Lateness(trains="T1"))
    assert dispatch(meeting(), objective=objective, previous=in_force, workers=1).levels == (0, 0)


class Toll(Rule):
    """Each second that T1 leaves after 08:00."""

    def post(self, model):
        model.add_cost(model.departure("T1", "A") - EIGHT)

    def check(self, timetable, scenario):
        return []

    def cost(self, timetable, scenario):
        return timetable.departure("T1", "A") - EIGHT


@pytest.mark.parametrize(
    ("levels", "values"),
    [
        ([Lateness()], (1080,)),
        ([Lateness(), RuleCost("Toll")], (960, 960)),
        ([RuleCost("Toll"), Lateness()], (0, 1080)),
        ([Lateness(steps={3600: 1}), [RuleCost("Toll"), Lateness(weight=0.5)]], (0, 540)),
    ],
)
def test_a_rules_cost_is_on_its_level(levels, values):
    plan = dispatch(meeting(), objective=Objective(*levels), rules=[Toll()], workers=1)
    assert (plan.status, plan.levels) == ("optimal", values)


def test_a_rule_may_not_set_the_objective():
    class Hurry(Toll):
        def post(self, model):
            model.cp.minimize(model.arrival("T1", "B"))

    with pytest.raises(InputError, match=r"Hurry.*add_cost"):
        dispatch(meeting(), rules=[Hurry()], workers=1)


def test_an_infeasible_subset_is_found_whatever_the_objective_names():
    scenario = opposing({"max_delay_s": 0}, {"max_delay_s": 0}).build()
    plan = dispatch(scenario, objective=Objective(Lateness(trains="T1"), RuleCost("Toll")), rules=[Toll()], workers=1)
    assert plan.status == "infeasible"
    assert plan.clash


def test_prices_that_cannot_be_counted_exactly_are_refused():
    with pytest.raises(InputError, match="more than six decimals"):
        dispatch(meeting(weight=1.001), objective=Objective(Lateness(weight=0.001, slopes={0: 0.001})))


def test_the_search_alone_refuses_what_it_cannot_see():
    with pytest.raises(UnsupportedError, match="costs on lags"):
        dispatch(meeting(), objective=Objective(Waiting()), engine="search")


def test_the_search_does_not_trade_a_step_for_hours_on_the_next_level():
    problem = Case(meeting(), Objective(Lateness(steps={300: 1}, weighted=False), Lateness()), (), None).problem
    step, second = to_arrays(problem)[1].weights[:2]
    assert step > 10 * 3600 * second


def levels():
    common = {"weight": st.sampled_from([1, 2.5]), "trains": st.sampled_from([None, None, "T0"])}
    common["train_types"] = st.sampled_from([None, None, "goods"])
    curve = {
        "slopes": st.sampled_from([None, {60: 1}, {0: 0.5, 120: 3}]),
        "steps": st.sampled_from([None, {0: 7}, {59: 2, 300: 5}]),
        "early": st.sampled_from([0, 2]),
        "against": st.sampled_from(["timetable", "alone", "plan"]),
        "weighted": st.booleans(),
        "stations": st.sampled_from([None, ["B", "C"]]),
    }

    def terms(largest):
        own = common | {"largest": st.just(largest)}
        on_the_way = {
            "at": st.sampled_from(["stops", "everywhere"]),
            "event": st.sampled_from(["arrival", "departure"]),
        }
        lateness = st.builds(Lateness, **own, **curve) | st.builds(Lateness, **own, **curve, **on_the_way)
        return lateness | st.builds(Waiting, **own, weighted=st.booleans())

    changes = st.builds(Changes, **common, of=st.sets(st.sampled_from(Changes().of), min_size=2))
    summed = terms(False) | changes | st.builds(Penalties, weight=common["weight"])
    largest = terms(True) | st.builds(LatestFinish, **common, after=st.sampled_from([0, "08:20"]))
    return st.lists(summed, min_size=1, max_size=3) | st.lists(largest, min_size=1, max_size=2)


@settings(max_examples=settings().max_examples // 3)
@given(railways(), st.lists(levels(), min_size=1, max_size=3))
def test_the_checker_and_the_lowering_agree_on_every_level(tables, stated):
    """Each state of the search is the plan in force for the next, so that tracks, routes and orders do change."""
    scenario, previous = Scenario().with_rows(**tables), None
    for _ in range(2):
        case = Case(scenario, Objective(*stated, Changes()), (), previous)
        if not (searcher := constructed(case.lowered.problem)):
            return
        memory = searcher.memory
        memory.focus[: searcher.trains], memory.focus_size[0] = range(searcher.trains), searcher.trains
        for _ in range(3):
            kernel.anneal(memory, 5, 1e9)
            schedule = searcher.to_schedule(searcher.ticks)
            previous, values = case.checked_levels(schedule)
            first, *later = check(case.problem, schedule).values[:-2]
            assert values == (case.in_units(first), *(value / case.lowered.scale for value in later))


@settings(max_examples=settings().max_examples // 5)
@given(unit_days(), st.sampled_from([0, 1]))
def test_with_cancelling_the_optimum_is_that_of_brute_force(tables, slope):
    """A step is as dear as one cancelled section, so that circulations tie on the first level."""
    second = Fraction(1, 10**6)
    best = Day(tables, lambda late: (300 if late > 120 else 0) + slope * max(0, late - 600) + second * late).optimum()
    objective, heard = Objective(Lateness(slopes={600: slope}, steps={120: 300}), Lateness()), []
    plan = dispatch(Scenario().with_rows(**tables), objective=objective, workers=1, on_progress=heard.append)
    if best == math.inf:
        assert plan.status == "infeasible"
    else:
        assert (plan.status, plan.levels) == ("optimal", (int(best), best % 1 / second))
        assert all((now.bound or 0) <= best for now in heard)
