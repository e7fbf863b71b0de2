"""Clock-face timetables from lines."""

import json
import threading
from dataclasses import replace
from random import Random

import pytest

from cpmodels import (
    InputError,
    ScenarioBuilder,
    Timetable,
    UnsupportedError,
    check_timetable,
    dispatch,
    read_scenario,
    timetable,
    write_scenario,
)
from tests.helpers.environment import ROOT, SKIP_MINIZINC
from tests.helpers.periodic import best_by_checker, random_lines, shifted_draft, shuttle, with_line

EXAMPLE = ROOT / "examples" / "hourly-line"
RIGID = {"max_wait_s": 0, "max_supplement_s": 0}


def solved(builder, **options):
    scenario = builder.build() if isinstance(builder, ScenarioBuilder) else builder
    return timetable(scenario, **{"workers": 1, "engine": "cpsat"} | options)


def minute(plan, train, station, kind="departure"):
    return plan.timetable.call(train, station).time(kind) / 60


def loop_line(loop_tracks=2, period=60, **line):
    """Single track from A over the loop B to C."""
    builder = ScenarioBuilder().settings(period_min=period).train_type("Local")
    builder.station("A").station("B", tracks=loop_tracks).station("C")
    return builder.section("A", "B", clearance_min=1).section("B", "C", clearance_min=1)


@pytest.mark.parametrize(("every", "turn", "units"), [(60, 10, 1), (60, 11, 2), (30, 10, 2), (15, 3, 4), (20, 0, 2)])
def test_units_are_the_round_over_the_interval(every, turn, units):
    plan = solved(shuttle(tracks=2, every_min=every, min_turn_min=turn), objective="units")  # 20 minutes each way
    assert (plan.status, plan.objective, plan.line_units) == ("optimal", units, {"S": units})
    assert len(plan.timetable.trains) == 2 * 60 // every


def test_lines_that_share_their_units_need_fewer():
    builder = with_line(shuttle(run=35, tracks=2).station("C").section("B", "C", tracks=2), "T", "BC", 15)
    assert solved(builder).line_units == {"S": 2, "T": 1}  # rounds of 70 and 30 minutes
    builder.turnaround("S", "T", min_turn_min=5).turnaround("T back", "S back", min_turn_min=5)
    assert solved(builder, objective="units").line_units == {"S + T": 2}  # one of 110


def test_trains_cross_at_the_loop_and_wait_for_each_other():
    # 25 minutes a section leave no time for two trains in turn, so they cross at B, where the clearance takes a minute.
    plan = solved(with_line(loop_line(), "S", "ABC", 25, min_dwell_s=0))
    assert (plan.status, plan.objective) == ("optimal", 2 * 51 * 60)
    assert [(own.station, {own.first, own.second}) for own in plan.crossings] == [("B", {"S", "S back"})]
    assert plan.timetable.call("S.1", "B").track != plan.timetable.call("S back.1", "B").track


def test_without_a_second_track_the_clash_is_named():
    plan = solved(with_line(loop_line(loop_tracks=1), "S", "ABC", 25))
    assert (plan.status, plan.timetable) == ("infeasible", None)
    assert {"a track for S at B", "a track for S back at B"} <= set(plan.clash)
    assert "a track for S at B" in str(plan)


def test_locked_times_that_clash_are_named_and_others_are_not():
    builder = with_line(shuttle(tracks=2), "T", "AB", 20)
    for line, station, time in (("S", "A", 0), ("T", "A", 2), ("S back", "B", 30)):
        builder.line_time(line, station, "departure", time_min=time, locked=True)
    assert set(solved(builder).clash) == {
        "the departure of S at A, locked at minute 0",
        "the departure of T at A, locked at minute 2",
        "the path of S over A\N{EN DASH}B",
        "the path of T over A\N{EN DASH}B",
    }


def test_a_draft_is_checked_and_repaired_with_the_least_change():
    builder = with_line(shuttle(tracks=2, one_way=True), "T", "AB", 20, one_way=True)
    builder.line_time("S", "A", "departure", time_min=59, locked=True).line_time("T", "A", "departure", time_min=0)
    (conflict,) = check_timetable(builder.build()).conflicts
    assert (conflict.rule, conflict.time, conflict.trains) == ("headway", 0, ("S.1", "T.1"))
    plan = solved(builder)
    assert (plan.aim, plan.objective, minute(plan, "S.1", "A"), minute(plan, "T.1", "A")) == ("change", 120, 59, 2)
    assert minute(plan, "T.1", "B", "arrival") == 22  # no slower than it need be


def test_a_fast_train_does_not_overtake_between_stations():
    builder = with_line(shuttle(run=40, tracks=2, one_way=True, **RIGID), "X", "AB", 10, one_way=True, **RIGID)
    builder.line_time("S", "A", "departure", time_min=0, locked=True).line_time("X", "A", "departure", time_min=20)
    assert minute(solved(builder), "X.1", "A") == 33  # to arrive 3 minutes behind


def test_symmetry_spacing_and_a_connection_round_the_hour():
    builder = with_line(shuttle(tracks=2, symmetry_min=58.5), "T", "AB", 20).spacing("S", "T", "A")
    builder.line_time("S", "A", "departure", time_min=38, locked=True)
    plan = solved(builder.connection("S", "T back", "B", min_transfer_min=4, weight=10))
    times = minute(plan, "S back.1", "A", "arrival"), minute(plan, "T.1", "A"), minute(plan, "T back.1", "B")
    assert times == (57 + 60 - 38, 8, 2)
    assert plan.objective == (4 * 20 + 10 * 4) * 60


def test_a_transfer_counts_for_each_train_of_the_feeder():
    builder = with_line(shuttle(tracks=2, every_min=20, one_way=True, **RIGID), "T", "BA", 20, one_way=True)
    plan = solved(builder.connection("S", "T", "B", min_transfer_min=2))
    assert plan.objective == (4 * 20 + 2 + 22 + 42) * 60


def test_a_unit_keeps_its_platform_unless_it_is_stabled():
    def terminus(**line):
        builder = ScenarioBuilder().settings(period_min=60).train_type("Local").station("A").station("B", tracks=1)
        return with_line(builder.section("A", "B", tracks=2), "S", "AB", 5, every_min=20, min_turn_min=25, **line)

    assert solved(terminus()).status == "infeasible"
    assert solved(terminus(stabled=True)).line_units == {"S": 3}


def test_times_are_multiples_of_the_step():
    builder = shuttle(run=10.1)
    assert solved(builder).objective == 2 * 11 * 60
    assert (
        solved(builder.build().without("settings").with_rows(settings=[{"period_min": 60, "step_s": 30}])).objective
        == 2 * 630
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_the_best_that_the_checker_passes(seed):
    random = Random(seed)
    builder = ScenarioBuilder().settings(period_min=8).train_type("Local").station("A", tracks=2)
    builder.station("B", tracks=random.randint(2, 3)).station("C").section("A", "B", tracks=2, headway_min=1)
    builder.section("B", "C", tracks=1 + seed % 2, clearance_min=random.randint(0, 1))
    with_line(builder, "L", "ABC", 2, one_way=True, every_min=8 if seed % 2 == 0 else 4, **RIGID)
    with_line(builder, "M", "CB", 2, every_min=4 if seed % 2 else 8, one_way=seed % 2 == 0, min_turn_min=seed, **RIGID)
    scenario = builder.connection("M", "L", "B", min_transfer_s=0, weight=2).build()
    objective = "units" if seed > 3 else "journey-time"
    assert solved(scenario, objective=objective).objective == best_by_checker(scenario, objective)


@pytest.mark.parametrize("seed", range(8))
def test_the_engines_agree_and_pass_the_checker(seed):
    scenario, objective = random_lines(Random(seed)), ("journey-time", "units", "change")[seed % 3]
    proven, stop = solved(scenario, objective=objective), threading.Event()
    plans = [proven]
    if proven.timetable:
        watch = {"stop": stop, "on_progress": lambda now: now.objective == proven.objective and stop.set()}
        plans.append(solved(scenario, objective=objective, engine="search", **watch))
    if seed < 2 and not SKIP_MINIZINC:
        plans.append(solved(scenario, objective=objective, engine="minizinc"))
    for plan in plans:
        assert plan.objective == proven.objective
        if plan.timetable:
            findings = check_timetable(scenario, plan.timetable, objective=objective)
            assert (findings.conflicts, findings.objective) == ((), plan.objective)


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        (lambda builder: builder.line_time("S", "A", "departure", time_min=1, locked=True), "window"),
        (lambda builder: builder.spacing("S", "S back", "B"), "spacing"),
        (lambda builder: builder.connection("S", "S back", "B", max_transfer_min=5), "connection"),
        (lambda builder: builder.line_headway(station="B", stop_clearance_min=20), "clearance"),
        (lambda builder: builder.line_headway(train_type="Local", headway_min=31), "headway"),
    ],
)
def test_the_checker_finds_what_a_requirement_forbids(change, rule):
    builder = with_line(loop_line(loop_tracks=1), "S", "ABC", 2, every_min=30)
    plan = shifted_draft(builder.build(), {"S": 0, "S back": 10})
    assert check_timetable(builder.build(), plan).valid
    assert {conflict.rule for conflict in check_timetable(change(builder).build(), plan).conflicts} == {rule}


@pytest.mark.parametrize(
    ("line", "back", "rule"),
    [({}, 1, "opposing"), ({"symmetry_min": 0}, 10, "symmetry"), ({"max_turn_min": 30}, 10, "turnaround")],
)
def test_the_checker_finds_what_a_line_forbids(line, back, rule):
    scenario = with_line(loop_line(), "S", "ABC", 2, **line).build()
    assert rule in {
        own.rule for own in check_timetable(scenario, shifted_draft(scenario, {"S": 58, "S back": back})).conflicts
    }


def test_the_checker_finds_a_missing_or_an_irregular_train():
    scenario = with_line(loop_line(), "S", "ABC", 2, every_min=30).build()
    calls = list(shifted_draft(scenario, {"S": 0, "S back": 10}))
    assert [str(own) for own in check_timetable(scenario, Timetable(calls[3:])).conflicts] == ["S.1 is missing"]
    calls[5] = replace(calls[5], arrival=calls[5].arrival + 60)
    assert [own.rule for own in check_timetable(scenario, Timetable(calls)).conflicts] == ["service"]


@pytest.mark.parametrize(
    ("builder", "message"),
    [
        (shuttle(every_min=25), "lines, row 1, column every_s: it must divide the period"),
        (shuttle(one_way=True, symmetry_s=0), "symmetry needs both directions"),
        (shuttle().line("T", "Local"), "T needs two rows at least"),
        (shuttle().line_call("S bakc", "A"), "did you mean 'S back'"),
        (shuttle(run=None), "a time is needed, for Local has no running time from A to B"),
        (shuttle().line_time("S", "A", "arrival", time_min=3), "S has no arrival at A"),
        (shuttle().line_time("S", "A", "departure", time_s=30), "no multiple of the step"),
        (shuttle().turnaround("S", "S"), "S ends at B, but S does not start there"),
        (shuttle().connection("S", "S back", "B", value=5), "never dropped"),
        (ScenarioBuilder().station("A").train_type("Local").line("S", "Local"), "lines need a period"),
    ],
)
def test_bad_lines_are_refused(builder, message):
    with pytest.raises(InputError, match=message):
        builder.build()


def test_what_lines_cannot_have_is_refused_by_name():
    with pytest.raises(UnsupportedError, match="the table timetable"):
        solved(shuttle().train("F", ("A", "00:00"), ("B", "00:30")))
    with pytest.raises(UnsupportedError, match="only `timetable` and `check` take lines"):
        dispatch(shuttle().build())
    with pytest.raises(InputError, match="needs a draft"):
        solved(shuttle(), objective="change")


def test_the_example_is_planned_saved_and_checked(run, tmp_path):
    write_scenario(tmp_path / "line.xlsx", read_scenario(EXAMPLE))
    code, output, *_ = run("timetable", tmp_path / "line.xlsx", "--workers", "1", "--json", "-o", tmp_path / "plan.csv")
    facts = json.loads(output)
    # R1 takes 42 minutes each way, so over an hour for the round. S2 takes 14, and has two trains an hour.
    assert (code, facts["status"], facts["line_units"]) == (0, "optimal", {"R1": 2, "S2": 2})
    assert [crossing["station"] for crossing in facts["crossings"]] == ["Eskerby"]
    assert run("check", EXAMPLE, tmp_path / "plan.csv")[0] == 0


@pytest.mark.parametrize(
    ("earliest", "latest", "nearest"), [(20, 25, 20), (20, 26, 20), (50, 3, 3), (51, 3, 3), (9, 9, 9)]
)
def test_a_time_stays_within_its_range(earliest, latest, nearest):
    builder = ScenarioBuilder().settings(period_min=60).train_type("Local").station("A").station("B").section("A", "B")
    builder.line("L", "Local", one_way=True).line_call("L", "A").line_call("L", "B", min_run_min=5)
    scenario = builder.line_time("L", "A", "departure", time_min=10, earliest_min=earliest, latest_min=latest).build()
    assert [own.rule for own in check_timetable(scenario).conflicts] == ["window"]
    assert timetable(scenario, 10, workers=1, engine="cpsat").timetable.departure("L.1", "A") == 60 * nearest
