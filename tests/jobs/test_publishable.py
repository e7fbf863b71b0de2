"""Requests in whole steps, with the least waiting among equal profits, and rows that tie two services."""

from itertools import product
from random import Random

import pytest

from cpmodels import Call, InputError, ScenarioBuilder, Timetable, check_timetable, dispatch, read_scenario, timetable
from tests.helpers.environment import SHARED

CASES = SHARED / "cases" / "periodic"


def line(run_s=326, step_s=None, **section):
    builder = ScenarioBuilder().settings(step_s=step_s).train_type("Local")
    builder.station("A").station("B", tracks=2).station("C")
    for ends in ("AB", "BC"):
        builder.section(*ends, **{"clearance_s": 20} | section).running_time("Local", *ends, min_run_s=run_s)
        builder.running_time("Local", *ends[::-1], min_run_s=run_s)
    return builder


def ask(builder, name, ends, earliest, latest, **columns):
    return builder.request(name, "Local", *ends, earliest=earliest, latest=latest, **columns)


def solved(builder):
    return timetable(builder.build(), 20, workers=1, engine="cpsat")


def times(plan, train):
    return [
        time for call in plan.timetable.trains[train] for time in (call.arrival, call.departure) if time is not None
    ]


def test_rounding_a_run_up_is_not_waiting():
    plan = solved(ask(line(step_s=30), "T", "AC", 10, 600, best=90, value=100, max_wait_s=0))
    assert (plan.status, plan.objective, times(plan, "T")) == ("optimal", 100, [90, 420, 420, 750])


@pytest.mark.parametrize(("existing_leaves", "blocks"), [(0, None), (7, None), (0, 2)])
def test_a_request_keeps_to_the_step_behind_a_train_that_need_not(existing_leaves, blocks):
    # The single track is free 400 + 20 s after F leaves, so at 420 or 427 s.
    builder = line(step_s=60, blocks=blocks).train("F", ("B", existing_leaves), ("A", existing_leaves + 400))
    plan = solved(ask(builder, "T", "AB", 0, 1000, value=1000))
    leaves = 480 if existing_leaves else 420
    assert (plan.status, plan.objective, times(plan, "T")) == ("optimal", 1000 - leaves, [leaves, leaves + 360])


@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_in_steps_is_the_best_that_the_checker_passes(seed):
    random = Random(seed)
    builder = line(random.randint(61, 120), 60, clearance_s=random.randint(1, 90), headway_s=random.randint(1, 90))
    for name, ends in (("U", "AB"), ("D", "BA" if seed else "AB")):
        ask(builder, name, ends, 0, 360, best=60 * random.randint(1, 2), value=random.randint(50, 99), mandatory=True)
    scenario, values = builder.build(), []
    for starts in product(range(0, 361, 60), repeat=2):
        calls = [
            call
            for row, start in zip(scenario.requests, starts, strict=True)
            for call in (Call(row.train, row.from_, None, start), Call(row.train, row.to, start + 120, None))
        ]
        values += [own.objective for own in [check_timetable(scenario, Timetable(calls))] if own.valid]
    plan = solved(builder)
    assert (plan.status, plan.objective) == ("optimal", max(values))


def test_the_checker_finds_a_time_between_steps():
    scenario = ask(line(step_s=60), "T", "AB", 0, 600).build()
    findings = check_timetable(scenario, Timetable([Call("T", "A", None, 0), Call("T", "B", 390, None)]))
    assert [conflict.rule for conflict in findings.conflicts] == ["step"]


def test_trains_with_no_value_wait_as_little_as_they_can():
    # They cross at B. D comes 200 s after U at the soonest, and U may leave 20 s later.
    builder = ask(ask(line(), "U", "AC", 0, 100), "D", "CA", 300, 330)
    plan = solved(builder)
    assert (plan.status, plan.objective, sum(own.wait for own in plan.outcomes)) == ("optimal", 0, 220)


def test_waiting_is_not_cut_at_the_cost_of_profit():
    builder = ask(ask(line(), "U", "AC", 0, 100, value=1, cost_per_minute=0), "D", "CA", 300, 330)
    plan = solved(builder)
    assert (plan.objective, sum(own.wait for own in plan.outcomes)) == (1, 320)


def services(back_from="06:00"):
    builder = ask(line(600, tracks=2), "Out", "AC", "06:00", "06:00", every_min=60, until="08:00")
    return ask(builder, "Back", "CA", back_from, "06:40", every_min=60, until="08:00")


@pytest.mark.parametrize(("turn", "leaves"), [(15, [35, 95, 155]), (50, [10, 70, 130])])
def test_one_row_turns_each_train_into_the_first_that_it_can_reach(turn, leaves):
    # Out arrives at minute 20. Minute 70 is past the window of the same hour, so it is minute 10 of the next.
    builder = services().turnaround("Out", "Back", min_turn_min=turn)
    plan = solved(builder)
    for number, minute in enumerate(leaves, 1):
        assert times(plan, f"Back.{number}")[0] >= (360 + minute) * 60
    late = builder.build().with_rows(delays=[{"train": "Out.2", "station": "A", "delay_min": 45}])
    follower = f"Back.{2 if turn == 15 else 3}"
    assert times(dispatch(late, previous=plan.timetable, workers=1), follower)[0] == (420 + 65 + turn) * 60


def test_one_row_connects_or_orders_two_services():
    builder = ask(line(600), "Out", "AB", "06:00", "06:00", every_min=30, until="07:00")
    ask(builder, "On", "BC", "06:00", "06:45", every_min=60, until="07:00", value=10)
    plan = solved(builder.connection("Out", "On", "B", min_transfer_min=3))
    assert times(plan, "On.1")[0] == (360 + 43) * 60  # for Out.2, which arrives at 06:40
    assert solved(services("06:01").order("Back", "Out", "A")).status == "infeasible"


@pytest.mark.parametrize(
    ("builder", "message"),
    [
        (services().turnaround("Out", "Back.1"), "Out is a service; name one of its trains"),
        (services().turnaround("Out", "Back", min_turn_min=600), "no train of Back leaves late enough"),
        (ask(line(step_s=60), "T", "AB", 10, 50), "the window holds no multiple of the step"),
        (ask(line(step_s=60), "T", "AB", 0, 60, every_s=450, until=900), "no multiple of the step"),
    ],
)
def test_what_cannot_be_meant_is_refused(builder, message):
    with pytest.raises(InputError, match=message):
        solved(builder)


@pytest.mark.skipif(not CASES.is_dir(), reason="../shared/cases/periodic is absent")
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("case", "waiting"), [("clockface-no-value", 120), ("service-turnaround", 0)])
def test_the_shared_cases(case, waiting):
    # 120 s is also the proven optimum of the first case if each request is given a cost_per_minute.
    plan = timetable(read_scenario(CASES / case), 120, workers=1)
    assert (plan.status, sum(own.wait for own in plan.outcomes)) == ("optimal", waiting)
    for number in range(1, 6) if case == "service-turnaround" else ():
        assert times(plan, f"LU.{number}")[0] >= times(plan, f"LD.{number}")[-1] + 8 * 60
