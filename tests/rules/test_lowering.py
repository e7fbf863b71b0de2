"""What a hand-written `post` lowers to. CP-SAT, given the same `post` as it stands, is the reference."""

from itertools import combinations, product

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from ortools.sat.python.cp_model import Domain

from cpmodels import AtMost, Scenario, check, check_timetable, dispatch
from cpmodels.jobs.export import export_case
from cpmodels.lowering.schedules import schedule_of
from cpmodels.railway.runs import matching_runs
from tests.helpers.railways import EIGHT, line, railways, stopping
from tests.helpers.rules import Posted, nothing_lowered


def either_order(model, one, other, seconds):
    first = model.cp.new_bool_var("")
    model.cp.add(other >= one + seconds).only_enforce_if(first)
    model.cp.add(one >= other + seconds).only_enforce_if(~first)


def far_apart(model, one, other, seconds):
    gap = model.cp.new_int_var(seconds, 86_400, "")
    model.cp.add_abs_equality(gap, one - other)


def one_of_two_orders(model, one, other, seconds):
    orders = [model.cp.new_bool_var("") for _ in range(2)]
    model.cp.add(other >= one + seconds).only_enforce_if(orders[0])
    model.cp.add(one >= other + seconds).only_enforce_if(orders[1])
    model.cp.add_exactly_one(orders)


def fine_if_late(model, time, due, price):
    late = model.cp.new_bool_var("")
    model.cp.add(time <= due).only_enforce_if(~late)
    model.cp.add(time > due).only_enforce_if(late)
    model.add_cost(price * late)


def curfew(model, start, end, closed):
    fixed = model.cp.new_fixed_size_interval_var(closed[0], closed[1] - closed[0], "")
    model.cp.add_no_overlap([fixed, model.interval(start, end)])


def leaves(model, train="T1"):
    return model.departure(train, "B")


AT_B = EIGHT + 660  # both trains are due to leave B then


@pytest.mark.parametrize(
    ("post", "objective"),
    [
        (lambda m: m.cp.add(2 * leaves(m) > 2 * AT_B + 59), 30),
        (lambda m: m.cp.add(leaves(m) == leaves(m, "T2") + 45), 45),
        (lambda m: m.cp.add(leaves(m) - m.arrival("T1", "B") >= 100), 40),
        (lambda m: m.cp.add(m.arrival("T1", "C") - m.departure("T1", "A") >= 1300), 40),
        (lambda m: m.cp.add_bool_and([m.goes_first("T2", "T1", "B")]), 1),
        (lambda m: m.cp.add(leaves(m) != leaves(m, "T2")), 1),
        (lambda m: either_order(m, leaves(m), leaves(m, "T2"), 50), 50),
        (lambda m: far_apart(m, leaves(m), leaves(m, "T2"), 50), 50),
        (lambda m: one_of_two_orders(m, leaves(m), leaves(m, "T2"), 50), 50),
        (lambda m: m.cp.add_linear_expression_in_domain(leaves(m), Domain(AT_B, AT_B + 19).complement()), 20),
        (lambda m: curfew(m, leaves(m), m.arrival("T1", "C"), (AT_B + 100, AT_B + 200)), 200),
        # Whichever train takes track 1 waits, and T2 for less.
        (
            lambda m: [
                m.cp.add(leaves(m, t) >= AT_B + s).only_enforce_if(m.uses_track(t, "B", 1))
                for t, s in (("T1", 9), ("T2", 8))
            ],
            8,
        ),
        (lambda m: m.add_cost(3 * (m.arrival("T1", "C") - AT_B - 590)), 30),
        (lambda m: m.add_cost(2 * (AT_B + 10 - leaves(m))), 10),  # 10 s late costs less than 10 s early
        (lambda m: fine_if_late(m, leaves(m), AT_B - 1, 70), 70),
        (lambda m: fine_if_late(m, leaves(m), AT_B, 70), 0),
        (lambda m: m.add_cost(5), 5),
    ],
)
@pytest.mark.parametrize("engine", ["search", "cpsat"])
def test_the_search_takes_these(post, objective, engine):
    scenario, options = stopping().build(), {"work_limit": 0.1} if engine == "search" else {}
    plan = dispatch(scenario, rules=[Posted(post)], engine=engine, workers=1, **options)
    assert (plan.objective, plan.rules_beyond_search) == (objective, {})


def test_trains_that_are_spaced_pair_by_pair_share_one_resource():
    builder = line(tracks=4, directions="forward")
    for name in "WXYZ":
        builder.train(name, ("A", "08:00"), ("B", "08:10"))

    def post(model):
        for one, other in combinations(model.trains, 2):
            either_order(model, model.departure(one, "A"), model.departure(other, "A"), 10)

    assert dispatch(builder.build(), rules=[Posted(post)], workers=1).objective == 10 + 20 + 30
    trains = export_case(builder.build(), rules=[Posted(post)]).problem.trains
    resources = {use.resource for train in trains for operation in train.operations for use in operation.uses}
    assert sum("Posted" in name for name in resources) == 1


def test_a_plan_in_force_that_fills_a_rules_room_is_a_start():
    builder = line("ABC", tracks=3, directions="forward")
    for name, leaves in zip("WXYZ", (0, 60, 1200, 1260), strict=True):
        builder.train(name, *((station, EIGHT + leaves + 600 * step) for step, station in enumerate("ABC")))
    case = export_case(builder.build(), rules=[AtMost(2, between=("A", "C"))])
    planned = check_timetable(builder.build()).timetable
    schedule = schedule_of(case.lowered, matching_runs(case.situation.railway, planned))
    assert check(case.problem, schedule).values[0] == 0 and check(case.problem, schedule).valid


def heavy_starts(model):
    starts = [model.interval(leaves(model, train), leaves(model, train) + 25) for train in model.trains]
    model.cp.add_cumulative(starts, [2, 3], 4)


@pytest.mark.parametrize(
    ("post", "objective", "cause"),
    [
        (lambda m: m.cp.add(leaves(m) + leaves(m, "T2") >= 2 * AT_B + 30), 30, "a sum that is more than a time"),
        (lambda m: m.cp.add_all_different([leaves(m), leaves(m, "T2")]), 1, "a constraint `all_diff`"),
        (heavy_starts, 25, "demands differ"),
        (lambda m: m.add_cost(9 * ~m.goes_first("T1", "T2", "B")), 1, "depends on two trains"),
        # Its two departures are 660 s apart, and a train does not stand in its own way in the core.
        (
            lambda m: m.cp.add_no_overlap([m.interval(t, t + 700) for t in (m.departure("T1", "A"), leaves(m))]),
            40,
            "of one train",
        ),
    ],
)
def test_the_result_says_what_it_could_not_take(post, objective, cause):
    plan = dispatch(stopping().build(), rules=[Posted(post)], workers=1)
    assert (plan.status, plan.objective) == ("optimal", objective)
    assert cause in plan.rules_beyond_search["Posted"]


@st.composite
def posts(draw, tables):
    """A rule of any form that lowers, on any of the day's events."""
    calls, seen = [], []
    for row in tables["timetable"]:
        seen.append((row["train"], row["station"]))
        calls.append((row, (*seen[-1], seen.count(seen[-1]))))
    events = [(kind, call, row[kind]) for (row, call), kind in product(calls, ("arrival", "departure")) if row[kind]]
    one, other = draw(st.sampled_from(events)), draw(st.sampled_from(events))
    seconds, most, station = draw(st.sampled_from([60, 1, 150, 400])), draw(st.integers(1, 2)), one[1][1]
    asked, is_so = draw(st.sampled_from(["stops", "visits", "leaves_on_track"])), draw(st.booleans())

    def time(model, event):
        return getattr(model, event[0])(*event[1])

    def condition(model, event):
        train, place, visit = event[1]
        if asked == "leaves_on_track" and event[0] == "departure" and model.stations(train)[-1] != place:
            return model.leaves_on_track(train, place, 1, visit)
        literal = (model.visits if asked == "visits" else model.stops)(train, place, visit)
        return literal if is_so else ~literal

    def limit(model, intervals):
        model.cp.add_cumulative(intervals, [1] * len(intervals), most)

    def whole_runs(model):
        ends = [[event for event in events if event[1][0] == train] for train in model.trains]
        return [model.interval(time(model, own[0]), time(model, own[min(len(own) - 1, 3)])) for own in ends]

    def stays(model):
        stands = [call for row, call in calls if call[1] == station and row["arrival"] and row["departure"]]
        return [model.interval(model.arrival(*call), model.departure(*call)) for call in stands]

    def starts(model):
        own = [event for event in events if event[0] == "departure" and event[1][1] in (station, other[1][1])]
        return [model.interval(time(model, e), time(model, e) + seconds, model.stops(*e[1])) for e in own]

    forms = [
        lambda m: m.cp.add(time(m, one) <= one[2] + seconds),
        lambda m: m.cp.add(time(m, one) >= one[2] + seconds).only_enforce_if(condition(m, one)),
        lambda m: m.cp.add(time(m, other) >= time(m, one) + seconds).only_enforce_if(condition(m, one)),
        lambda m: m.cp.add(time(m, other) <= time(m, one) + seconds),
        lambda m: either_order(m, time(m, one), time(m, other), seconds),
        lambda m: curfew(m, time(m, one), time(m, one), (one[2] - 60, one[2] + seconds)),
        lambda m: m.cp.add_bool_or([~condition(m, one), ~condition(m, other)]),
        lambda m: limit(m, whole_runs(m)),
        lambda m: limit(m, stays(m)),
        lambda m: limit(m, starts(m)),
        lambda m: m.add_cost(seconds * condition(m, one)),
        lambda m: m.add_cost(3 * (time(m, one) - one[2])),
        lambda m: fine_if_late(m, time(m, one), one[2], seconds),
    ]
    chosen = draw(st.lists(st.sampled_from(forms), min_size=1, max_size=2))
    return lambda model: [form(model) for form in chosen]


@settings(max_examples=max(1, settings().max_examples // 6))
@given(st.booleans().flatmap(lambda cancelling: railways(with_cancelling=cancelling)), st.data())
def test_lowering_changes_no_optimum(tables, data):
    options = {"rules": [Posted(data.draw(posts(tables)))], "workers": 1, "engine": "cpsat", "work_limit": 1}
    scenario = Scenario().with_rows(**tables)
    lowered = dispatch(scenario, **options)
    with nothing_lowered():
        reference = dispatch(scenario, **options)
    assume({lowered.status, reference.status} <= {"optimal", "infeasible"})
    assert (lowered.status, lowered.objective) == (reference.status, reference.objective)
