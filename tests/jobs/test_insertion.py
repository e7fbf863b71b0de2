import json
import math
from itertools import pairwise

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cpmodels import (
    InputError,
    Rule,
    ScenarioBuilder,
    capacity,
    check_timetable,
    compare_strategies,
    dispatch,
    insert,
    read_scenario,
)
from cpmodels.evaluation.checker import judge_runs
from cpmodels.railway.runs import Runs, matching_runs
from cpmodels.results.outcomes import left_out, wished_run
from cpmodels.rules.case import Case
from tests.helpers.engines import stop_when
from tests.helpers.environment import EXAMPLES
from tests.helpers.railways import EIGHT, line, opposing, single
from tests.helpers.requests import days, typed

EXAMPLE = EXAMPLES / "insertion"


def figure_two():
    """Tan and Jiang's ten blocks and three routes. A block takes 60 s, but m3 (J-U) 120 s; the setup time is 30 s.

    a: P 30, J 150, U 270, K 330, Z 450.  b: R 180, J 300, U 420, K 480, Z 600.  n must run P 0, J 120, V 180, K 240.
    """
    builder = ScenarioBuilder()
    for name in "PQRSJUVKWZ":
        builder.station(name).add("no_stops", station=name)
    for one, other in ("RS", "SJ", "JU", "PQ", "QJ", "UK", "KW", "JV", "VK", "WZ"):
        builder.section(one, other, blocks=1, setup_s=30)
        builder.add("running_times", train_type="any", from_=one, to=other, min_run_s=120 if other == "U" else 60)
    for name, way, start, weight in (("a", "PQJUKWZ", 30, 1), ("b", "RSJUKWZ", 180, 10)):
        times = [EIGHT + start + offset for offset in (0, 60, 120, 240, 300, 360, 420)]
        builder.train(name, *zip(way, times, strict=True), train_type="any", weight=weight)
    builder.add("routes", train="a", from_="J", to="K", via="V")
    return builder.request("n", "any", "P", "Z", via="V", earliest=EIGHT, latest=EIGHT, max_wait_s=0)


@pytest.mark.parametrize(
    ("strategy", "largest", "total"),
    [
        ("retime", 600, 660),  # a follows n, 60 s late; b follows a through m3, 60 s late at weight 10
        ("reorder", 300, 300),  # b keeps its time; a enters m3 30 s after b has left it, at 450
        ("reroute", 0, 0),  # a follows n by V, which saves the 60 s
    ],
)
def test_figure_two(strategy, largest, total):
    plan = insert(figure_two().build(), strategy=strategy)
    assert (plan.status, plan.objective, plan.total_delay, plan.distance) == ("optimal", largest, total, 0)


@pytest.mark.parametrize("engine", ["auto", "cpsat"])
def test_figure_two_under_fix(engine):
    plan = insert(figure_two().build(), strategy="fix", engine=engine)
    (outcome,) = plan.outcomes
    assert (plan.status, plan.timetable, outcome.fits) == ("infeasible", None, False)
    first = outcome.in_the_way[0]
    assert (first.trains, first.place, first.time) == (("n", "a"), "P\N{EN DASH}Q", EIGHT + 30)
    # Earlier: 90 s ahead of a. Later: there is no room between a and b at K, so 90 s behind b there, at 570.
    assert (outcome.earlier.departure, outcome.later.departure) == (EIGHT - 60, EIGHT + 330)


def test_a_cap_and_orders():
    assert insert(figure_two().build(), strategy="reorder", max_delay=60).objective == 600
    assert insert(figure_two().build(), strategy="reorder", max_delay=59).status == "infeasible"
    for order in (
        {"first_train": "a", "second_train": "b"},
        {"first_train": "b", "second_train": "a", "forbidden": True},
    ):
        assert insert(figure_two().add("orders", station="J", **order).build(), strategy="reorder").objective == 600


def asking(builder, stations="AB", **columns):
    window = {"earliest": "08:00", "latest": "09:00"} | columns
    return typed(builder, stations).request("X", "goods", stations[0], stations[-1], **window)


@pytest.mark.parametrize("engine", ["auto", "cpsat"])
def test_a_new_train_waits_in_a_siding_to_be_overtaken(engine):
    fast = line("ABC").train("F", ("A", "08:08"), ("B", "08:13"), ("C", "08:18"))
    plan = insert(asking(fast, "ABC", latest="08:00").build(), engine=engine)
    # At B at 08:10, it cannot reach C 2 min before F, so leaves 2 min after it.
    assert (plan.timetable.departure("X", "B"), plan.outcomes[0].wait) == (EIGHT + 900, 300)
    assert [(decision.train, decision.others) for decision in plan.decisions] == [("X", ("F",))]


@pytest.mark.parametrize("engine", ["auto", "cpsat"])
def test_a_window_for_arrival(engine):
    # T1 arrives at 08:10, so X 2 min before or after it; 08:12 is nearer to 08:11.
    plan = insert(asking(single(), event="Arrival", best="08:11").build(), engine=engine)
    assert (plan.outcomes[0].departure, plan.outcomes[0].arrival, plan.distance) == (EIGHT + 120, EIGHT + 720, 120)


@pytest.mark.parametrize("engine", ["auto", "cpsat"])
def test_the_nearer_side_of_a_train_in_the_way_is_taken(engine):
    # X could leave 16 min early, at 08:44, or 10 min late, a clearance after T1 has arrived.
    builder = line().train("T1", ("B", "08:55"), ("A", "09:09"))
    plan = insert(asking(builder, earliest="08:30", best="09:00", latest="09:30").build(), engine=engine)
    assert (plan.status, plan.outcomes[0].departure, plan.distance) == ("optimal", EIGHT + 4200, 1200)


@pytest.mark.parametrize("engine", ["auto", "cpsat", "search"])
@pytest.mark.parametrize("other_order", [False, True])
def test_with_no_best_time_a_request_leaves_later_rather_than_stand(other_order, engine):
    # B-C is free from 08:36, so X arrives at 08:46 at best. To run through, it must let L go first.
    builder = line("ABC").train("U", ("C", "08:05"), ("B", "08:35", "08:37"), ("A", "08:47"))
    if other_order:
        builder.train("L", ("A", "08:05"), ("B", "08:15"))
    until = stop_when(lambda now: now.objective is not None) if engine == "search" else {}  # it proves nothing
    plan = insert(asking(builder, "ABC").build(), engine=engine, **until)
    (outcome,) = plan.outcomes
    assert (outcome.departure, outcome.arrival, outcome.wait) == (EIGHT + 26 * 60, EIGHT + 46 * 60, 0)
    assert plan.distance == 2 * 26 * 60


def test_vias_with_least_stops():
    builder = asking(line("ABCD"), "ABCD").add("vias", train="X", station="B", min_dwell_min=3)
    plan = insert(builder.add("vias", train="X", station="C").build())
    assert [(call.arrival, call.departure) for call in plan.timetable][1:3] == [
        (EIGHT + 600, EIGHT + 780),
        (EIGHT + 1380, EIGHT + 1380),
    ]


@pytest.mark.parametrize("engine", ["auto", "cpsat"])
def test_an_offer_runs_as_fast_as_it_can(engine):
    # It must have left A-B by 07:29, and need not then dawdle towards its wished arrival.
    closed = asking(line("ABC").close(("A", "B"), "07:30", "10:00"), "ABC")
    (outcome,) = insert(closed.build(), engine=engine).outcomes
    assert outcome.earlier == (EIGHT - 2460, EIGHT - 1260)


def test_a_closure_is_named_and_another_way_is_taken():
    closed = asking(line().close(("A", "B"), "07:30", "10:00"))
    (outcome,) = insert(closed.build()).outcomes
    assert [(conflict.rule, conflict.time) for conflict in outcome.in_the_way] == [("closure", EIGHT)]
    assert (outcome.earlier.arrival, outcome.later.departure) == (EIGHT - 1860, EIGHT + 7200)
    typed(closed.station("Y").section("A", "Y").section("Y", "B"), "AYB", 400)
    assert [call.station for call in insert(closed.build()).timetable] == ["A", "Y", "B"]


def test_the_more_valuable_of_two_optional_requests_runs():
    builder = asking(line(), latest="08:00", value=2.5)
    plan = insert(builder.request("Y", "goods", "B", "A", earliest="08:00", latest="08:05", value=4).build())
    assert (plan.status, plan.objective, [outcome.fits for outcome in plan.outcomes]) == ("optimal", 2.5, [False, True])
    assert plan.outcomes[0].later.departure == EIGHT + 660  # Y's 10 min and the clearance


def test_a_connection_to_a_new_train_is_kept():
    builder = typed(single()).request("X", "goods", "B", "A", earliest="08:00", latest="09:00")
    assert insert(builder.connection("T1", "X", "B", min_transfer_min=7).build()).outcomes[0].shift == 17 * 60


def test_rules_hold():
    class NotBefore(Rule):
        def post(self, model):
            model.cp.add(model.departure("X", "A") >= EIGHT + 1000)

        def check(self, timetable, scenario):
            return ["too soon"] if timetable.departure("X", "A") < EIGHT + 1000 else []

    assert insert(asking(single()).build(), rules=[NotBefore()]).outcomes[0].shift == 1000


def test_existing_conflicts_are_not_blamed_on_the_request():
    scenario = asking(opposing(), earliest="09:00").build()
    plans = compare_strategies(scenario)
    assert all([conflict.trains for conflict in plan.existing_conflicts] == [("T1", "T2")] for plan in plans.values())
    assert (plans["fix"].timetable, plans["fix"].outcomes[0].fits) == (None, True)
    assert (plans["retime"].status, plans["retime"].largest_delay) == ("optimal", 0)
    assert check_timetable(scenario, plans["retime"].timetable).valid
    assert insert(scenario, previous=dispatch(scenario).timetable).status == "optimal"


def test_a_request_does_not_leave_before_now():
    assert insert(asking(single()).build().at("08:20")).outcomes[0].departure == EIGHT + 1200


@pytest.mark.parametrize(("fast", "shift"), [(False, 180), (True, 330)])
@pytest.mark.parametrize("stations", ["AB", "ABCDE"])
def test_two_clear_blocks(stations, fast, shift):
    """Four blocks of 150 s, in one section or in four. X is one block and the setup behind T1, or two."""
    builder, step = (
        ScenarioBuilder().add("train_types", train_type="goods", two_clear_blocks=fast),
        600 // (len(stations) - 1),
    )
    for name in stations:
        builder.station(name).add("no_stops", station=name)
    for one, other in pairwise(stations):
        builder.section(one, other, blocks=step // 150, setup_s=30)
    builder.train("T1", *((name, EIGHT + step * number) for number, name in enumerate(stations)))
    typed(builder, stations, step).request(
        "X", "goods", "A", stations[-1], earliest="08:00", latest="09:00", max_wait_s=0
    )
    for engine in ("auto", "cpsat"):
        assert insert(builder.build(), engine=engine).outcomes[0].shift == shift


def test_how_many_more():
    # T1 leaves at 08:00. Others can leave at 08:02, 08:04, ... 08:10, and still arrive by 08:20.
    answer = capacity(typed(single()).build(), "goods", "A", "B", "08:00", "08:20")
    assert (answer.status, answer.objective, answer.bound, len(answer.timetable.trains)) == ("optimal", 5, 5, 6)
    # With T1 put off until 08:12, one can leave at 08:00 as well.
    assert (
        capacity(
            typed(single()).build(), "goods", "A", "B", "08:00", "08:20", strategy="retime", max_delay=720
        ).objective
        == 6
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda b: b.station("Y").request("X", "goods", "A", "Y", earliest=0, latest=0),
            "row 1, column to: there is no route",
        ),
        (
            lambda b: b.request("X", "goods", "A", "B", earliest=9, latest=8),
            "row 1, column latest: the window is empty",
        ),
        (lambda b: b.request("X", "goods", "A", "B", earliest=1, latest=8, best=9), "row 1, column best: .* outside"),
        (lambda b: b.request("X", "goods", "A", "C", earliest=0, latest=0), "row 1, .* no running time from B to C"),
        (lambda b: b.request("T1", "goods", "A", "B", earliest=0, latest=0), "row 1, column train: .* listed twice"),
        (lambda b: b.connection("T1", "T2", "B"), "connections, row 1, column station: T1 has no stop"),
        (
            lambda b: b.connection("T1", "T2", "C").connection("T2", "T1", "A"),
            "cycle.*connections, row . *.*connections, row",
        ),
    ],
)
def test_bad_input_names_its_row(change, message):
    builder = typed(line("ABC")).train("T1", ("A", "08:00"), ("B", "08:10"), ("C", "08:20"))
    with pytest.raises(InputError, match=message):
        change(builder.train("T2", ("C", "09:00"), ("B", "09:10"), ("A", "09:20"))).build()


def test_the_example_shows_four_different_answers(run, tmp_path):
    code, output, _ = run("insert", EXAMPLE, "--compare", "--json", "-o", tmp_path / "plan.csv")
    each = json.loads(output)["strategies"]
    assert (code, [plan["status"] for plan in each]) == (0, ["infeasible", "optimal", "optimal", "optimal"])
    assert each[1]["objective"] > each[2]["objective"] > each[3]["objective"]
    assert run("check", EXAMPLE, tmp_path / "plan.csv")[0] == 0
    assert "X1" not in dispatch(read_scenario(EXAMPLE)).timetable.trains


def aims(plan):
    assert plan.status in ("optimal", "infeasible")
    return (plan.lost_value, plan.largest_delay, plan.total_delay, plan.distance) if plan.timetable else (math.inf,)


@settings(max_examples=settings().max_examples // 2)
@given(days())
def test_more_freedom_never_hurts_and_fix_moves_nothing(case):
    day, requests, previous = case
    scenario = day.with_rows(requests=requests)
    plans = [insert(scenario, strategy=name, previous=previous) for name in ("reroute", "reorder", "retime", "fix")]
    assert list(map(aims, plans)) == sorted(map(aims, plans))
    for plan in (plan for plan in plans if plan.timetable):
        assert check_timetable(scenario, plan.timetable, previous=previous).valid
    if plans[-1].timetable:
        assert all(plans[-1].timetable.trains[name] == calls for name, calls in previous.trains.items())


@given(days(most=1), st.sampled_from(["fix", "fix", "reorder"]))
def test_the_quick_fit_agrees_with_cp_sat_and_its_alternatives_fit(case, strategy):
    day, (request,), previous = case
    options = {"strategy": strategy, "max_delay": 60, "previous": previous}
    plan, exact = (insert(day.with_rows(requests=[request]), engine=name, **options) for name in ("auto", "cpsat"))
    assert aims(plan) == aims(exact)
    for outcome, other in zip(plan.outcomes, exact.outcomes, strict=True) if previous else ():
        for offer, twin in ((outcome.earlier, other.earlier), (outcome.later, other.later)):
            time = offer and getattr(offer, request["event"])
            assert time == (twin and getattr(twin, request["event"]))
            if offer:
                assert not request["earliest"] <= time <= request["latest"]
                moved = request | {"earliest": time, "best": time, "latest": time, "value": None}
                assert insert(day.with_rows(requests=[moved]), engine="cpsat", **options).status == "optimal"


@given(
    st.lists(
        st.tuples(st.sampled_from(["ABC", "CBA", "BA", "BC"]), st.integers(0, 60), st.integers(3, 15)), max_size=4
    ),
    st.none() | st.integers(0, 60),
    st.sampled_from(["departure", "arrival"]),
    st.sampled_from([None, 0, 300]),
    st.sampled_from([0, 30]),
)
def test_the_quick_fit_finds_the_optimum_of_cp_sat_inside_a_window(trains, best, event, wait, extra):
    builder = typed(line("ABC"), "ABC").add("train_types", train_type="goods", start_extra_s=extra, stop_extra_s=extra)
    for number, (way, start, run) in enumerate(trains):
        builder.train(f"T{number}", *((name, EIGHT + 60 * (start + step * run)) for step, name in enumerate(way)))
    previous = dispatch(builder.build(), time_limit=0).timetable
    wish = {"earliest": "08:00", "latest": "09:00", "best": None if best is None else EIGHT + 60 * best}
    scenario = builder.request("X", "goods", "A", "C", **wish, event=event, max_wait_s=wait).build()
    plan, exact = (insert(scenario, engine=name, previous=previous) for name in ("auto", "cpsat"))
    assert aims(plan) == aims(exact)
    if plan.timetable:
        assert check_timetable(scenario, plan.timetable, previous=previous).valid
        assert best is not None or plan.outcomes == exact.outcomes


def test_a_granted_request_runs_on_in_later_jobs(caplog):
    first = insert(asking(single(), earliest="08:30").build()).timetable
    both = asking(single(), earliest="08:30").request("Y", "goods", "A", "B", earliest="08:30", latest="09:00").build()
    second = insert(both, previous=first)
    assert [second.timetable.departure(name, "A") for name in "XY"] == [EIGHT + 1800, EIGHT + 1920]
    assert insert(both.at("08:35"), previous=first).timetable.departure("X", "A") == EIGHT + 1800
    assert set(dispatch(both, previous=first).timetable.trains) == {"T1", "X"}
    with pytest.raises(InputError, match="the previous plan runs X"):
        capacity(both.without("requests"), "goods", "A", "B", "08:00", "09:00", previous=first)
    dispatch(both.without("requests"), previous=first)
    assert "the previous plan runs X" in caplog.text


def test_running_out_of_time_claims_nothing():
    assert "may exist" in str(capacity(typed(single()).build(), "goods", "A", "B", "08:00", "09:00", time_limit=0))


def test_a_window_that_is_past():
    (outcome,) = insert(asking(single()).build().at("09:30")).outcomes
    assert ([str(conflict) for conflict in outcome.in_the_way], outcome.later.departure) == (
        ["X's window is past"],
        EIGHT + 5400,
    )


@settings(max_examples=8)
@given(days())
def test_the_trains_near_a_wished_run_show_all_that_the_whole_day_does(drawn):
    day, requests, in_force = drawn
    assume(in_force is not None and not any(row.now for row in day.settings))
    situation = Case(day.with_rows(requests=requests), "final-delay", (), None, "insert").situation
    runs = matching_runs(situation.railway, in_force)
    for trip in (situation.railway.trips[request["train"]] for request in requests):
        whole = {name: [passage.copy() for passage in run] for name, run in runs.items()}
        found = judge_runs(situation, Runs(whole | {trip.name: wished_run(trip)}))
        assert left_out(situation, runs, trip).in_the_way == tuple(own for own in found if trip.name in own.trains)
