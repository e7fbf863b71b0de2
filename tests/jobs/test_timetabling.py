import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpmodels import InputError, Rule, Timetable, UnsupportedError, check_timetable, dispatch, read_scenario, timetable
from tests.helpers.environment import EXAMPLES
from tests.helpers.railways import EIGHT, line, single
from tests.helpers.requests import ask, typed
from tests.helpers.tiny_lines import as_scenario, most_profit, tiny_lines


def solved(builder, **options):
    plan = timetable(builder.build(), 20, **options)
    assert plan.status == "optimal"
    assert check_timetable(builder.build(), plan.timetable, objective="profit").objective == plan.objective
    return plan


@pytest.mark.parametrize("engine", ["auto", "cpsat"])
def test_two_followers_share_the_headway(engine):
    assert solved(ask(ask(typed(line()), "X"), "Y"), engine=engine).objective == 1200 - 120


def test_a_buffer_widens_the_headway_but_not_when_dispatching():
    assert solved(ask(ask(typed(line()), "X"), "Y").add("settings", buffer_s=30)).objective == 1200 - 150
    close = single().train("T2", ("A", "08:02"), ("B", "08:12")).add("settings", buffer_s=30)
    assert dispatch(close.build()).objective == 0


def test_the_loser_is_told_who_took_its_place_and_the_winner_what_it_costs():
    narrow = {"earliest": EIGHT, "latest": EIGHT + 60}
    plan = solved(ask(ask(typed(line()), "X", value=900, **narrow), "Y", "BA", **narrow), auction=True)
    winner, loser = plan.outcomes
    assert (plan.objective, winner.profit, winner.cost_to_others, loser.fits) == (900, 900, 600, False)
    assert set(loser.in_the_way[0].trains) == {"X", "Y"}
    assert "Y: in its place, X (08:00 A\N{EN DASH}B)" in str(plan)


def test_a_mandatory_request_runs_even_at_a_loss():
    narrow = {"earliest": EIGHT, "latest": EIGHT + 60}
    plan = solved(ask(ask(typed(line()), "X", value=900, **narrow), "Y", "BA", mandatory=True, **narrow))
    assert (plan.objective, [outcome.fits for outcome in plan.outcomes]) == (600, [False, True])


def test_mandatory_requests_that_cannot_all_run_are_named():
    builder, narrow = ask(typed(line()), "Z", best=EIGHT + 9000, mandatory=True), {"earliest": EIGHT, "latest": EIGHT}
    plan = timetable(ask(ask(builder, "X", mandatory=True, **narrow), "Y", "BA", mandatory=True, **narrow).build(), 20)
    assert (plan.status, [words.split()[0] for words in plan.clash]) == ("infeasible", ["X", "Y"])


def test_existing_trains_stay_where_they_are():
    plan = solved(ask(typed(single()), "X"))
    assert (plan.objective, plan.timetable.departure("T1", "A")) == (480, EIGHT)


def test_stopping_to_meet_costs_running_time():
    builder = typed(line("ABC", clearance_min=0), "ABC")
    builder.add("train_types", train_type="goods", start_extra_s=20, stop_extra_s=10)
    assert solved(ask(ask(builder, "X", "AC"), "Y", "CA")).objective == 1200  # with no clearance both run through
    builder = typed(line("ABC"), "ABC").add("train_types", train_type="goods", start_extra_s=20, stop_extra_s=10)
    # Both stop for the clearance and lose 30 s more: 180 s at 2. One alone would lose 150 s, and have to shift 70 s.
    assert solved(ask(ask(builder, "X", "AC"), "Y", "CA")).objective == 1200 - 360


def test_a_value_with_two_peaks():
    builder = ask(typed(line().close(("A", "B"), "07:40", "07:56")), "X", value=None, best=EIGHT, max_wait_s=0)
    for time, value in (("07:50", 900), ("08:00", 100), ("08:08", 500), ("08:10", 0)):
        builder.add("values", train="X", time=time, value=value)
    # The first peak is closed; at 07:56 its slope is down to 420.
    assert (solved(builder).objective, solved(builder).outcomes[0].departure) == (500, EIGHT + 480)


def test_a_turnaround():
    builder = ask(ask(typed(line(tracks=2)), "X"), "Y", "BA", best=EIGHT + 600)
    assert solved(builder.add("turnarounds", from_train="X", to_train="Y", min_turn_s=200)).objective == 1000


def test_a_service_shifts_as_one():
    # T1 is in the way of the first of four, so all are 2 min off.
    plan = solved(ask(typed(single()), "S", every_min=30, until="09:30"))
    assert ([outcome.train for outcome in plan.outcomes], plan.objective) == (["S.1", "S.2", "S.3", "S.4"], 4 * 480)
    off = Timetable(replace(c, arrival=c.arrival + 1) if c.train == "S.2" and c.arrival else c for c in plan.timetable)
    scenario = ask(typed(single()), "S", every_min=30, until="09:30").build()
    assert [conflict.rule for conflict in check_timetable(scenario, off, objective="profit").conflicts] == ["service"]


def test_trains_conflict_across_the_period():
    builder = ask(ask(typed(line()), "X"), "Y", best=EIGHT + 3540).add("settings", period_min=60)
    assert solved(builder).objective == 1200 - 60  # Y at 08:59 is only a minute ahead of the next X
    as_wished = timetable(builder.build().without("settings")).timetable
    assert [conflict.rule for conflict in check_timetable(builder.build(), as_wished).conflicts] == ["headway"]
    with pytest.raises(UnsupportedError, match="period"):
        dispatch(builder.build())


def test_rules_hold_and_their_costs_are_paid():
    class Late(Rule):
        def post(self, model):
            model.cp.add(model.departure("X", "A") >= EIGHT + 50).only_enforce_if(model.runs("X"))
            model.add_cost(7 * model.runs("X"))

        def check(self, timetable, scenario):
            return ["too soon"] if "X" in timetable.trains and timetable.departure("X", "A") < EIGHT + 50 else []

        def cost(self, timetable, scenario):
            return 7 if "X" in timetable.trains else 0

    plan = timetable(ask(typed(line()), "X").build(), rules=[Late()])
    assert (plan.status, plan.objective) == ("optimal", 600 - 50 - 7)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda b: ask(b, "X", earliest="08:05"), "requests, row 1, column best"),
        (lambda b: ask(b.station("C").section("B", "C"), "X", "AC"), "requests, row 1, .* no running time from B to C"),
        (lambda b: ask(b, "X").add("settings", period_s=90), "settings, row 1, column period_s: .* sections, row 1"),
        (lambda b: ask(b, "X", every_min=30), "requests, row 1, column every_s"),
    ],
)
def test_bad_input_names_its_row(change, message):
    with pytest.raises(InputError, match=message):
        change(typed(line())).build()


def test_the_command_saves_what_check_accepts(run, tmp_path):
    example, saved = EXAMPLES / "uppsala-borlange", tmp_path / "timetable.csv"
    facts = json.loads(run("timetable", example, "--time-limit", 3, "--json", "-o", saved)[1])
    assert len(facts["outcomes"]) == len(read_scenario(example).requests) == 26
    assert facts["objective"] <= facts["bound"] <= 13600  # the sum of the values
    assert json.loads(run("check", example, saved, "--json")[1])["objective"] == facts["objective"]


@given(tiny_lines())
def test_the_optimum_is_that_of_brute_force_and_grows_with_requests(case):
    plan, best = timetable(as_scenario(*case)), float(most_profit(*case))
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(best))
    assert all(point.bound >= best - 1e-6 for point in plan.history)
    assert timetable(as_scenario(*case[:3], case[3][:-1])).objective <= plan.objective


@settings(max_examples=settings().max_examples // 2)
@given(tiny_lines(), st.integers(4, 14))
def test_a_cyclic_timetable_unrolled_has_no_conflict(case, period):
    scenario = as_scenario(*case)
    plan = timetable(scenario.with_rows(settings=[{"period_s": period}]))
    assert plan.status == "optimal"
    rows = [
        {"train": f"{call.train}/{lap}", "station": call.station, "track": call.track}
        | {kind: time + lap * period for kind in ("arrival", "departure") if (time := call.time(kind)) is not None}
        for lap in range(3)
        for call in plan.timetable
    ]
    assert check_timetable(scenario.without("requests").with_rows(timetable=rows)).conflicts == ()


def test_a_rejected_service_is_not_in_its_own_way():
    builder = ask(typed(line().close(("A", "B"), "07:00", "08:20")), "S", every_min=30, until="08:30")
    text = str(timetable(builder.build()))
    assert "S.1: 08:00 A\N{EN DASH}B: S.1 would use a closed track" in text
    assert "in its place" not in text
