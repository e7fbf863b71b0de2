"""The readable models against Python's optima and its checker, and what their export refuses."""

import os
import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

from cpmodels import Call, Scenario, Timetable, UnsupportedError, check_timetable, read_scenario, solve
from cpmodels.jobs.export import export_case, export_readable
from cpmodels.minizinc import MODELS, models_folder
from cpmodels.minizinc.readable_subset import COLUMNS
from cpmodels.schema.tables import TABLES, StationRow, columns
from tests.helpers.environment import EXAMPLES, needs_minizinc
from tests.helpers.minizinc import installed, minizinc, proven

READABLE = models_folder() / "readable"
TWO_TRAINS = read_scenario(EXAMPLES / "two-trains")
BY_HAND = EXAMPLES / "minizinc" / "readable" / "two-trains.dzn"
SOLVER = os.environ.get("CPMODELS_TEST_SOLVER", "gecode")
few = settings(max_examples=settings().max_examples // 10, phases=[Phase.generate])


@st.composite
def scenarios(draw, trains, requests, delays=False):
    """A line A-B-C-D with a branch B-E. Times are a few seconds, so that events often fall into the same instant."""

    def some(low, high):
        return draw(st.integers(low, high))

    def one_of(*choices):
        return draw(st.sampled_from(choices))

    tables = {name: [] for name in ("stations", "sections", "running_times", "trains", "timetable", "requests")}
    for name in "ABCDE":
        tables["stations"].append({"station": name, "tracks": one_of(1, 2, 2, None), "clearance_s": one_of(0, 0, 2)})
    for one, other in ("AB", "BC", "CD", "BE"):
        tracks = one_of(1, 1, 2)
        spacing = one_of({"headway_s": some(1, 4)}, {"blocks": 1, "setup_s": some(tracks - 1, 2)})
        gap = some(2 - tracks, 2)
        tables["sections"].append({"from": one, "to": other, "tracks": tracks, "clearance_s": gap} | spacing)
        for ends in ({"from": one, "to": other}, {"from": other, "to": one}):
            tables["running_times"].append({"train_type": "goods", "min_run_s": some(1, 4)} | ends)
    extras = {"start_extra_s": one_of(0, 3), "stop_extra_s": some(0, 2)}
    tables["train_types"] = [{"train_type": "goods"} | extras, {"train_type": "local"} | extras]
    ways = "ABCD", "DCBA", "ABC", "CBE", "EBCD", "CB"
    for name in (f"T{number}" for number in range(some(*trains))):
        way, time = one_of(*ways), some(0, 8 if delays else 40)
        tables["trains"].append({"train": name, "train_type": "local", "weight": some(1, 3)})
        for station in way:
            dwell = 0 if station in (way[0], way[-1]) else one_of(0, 0, 2)
            run = some(2, 5)
            call = {"train": name, "station": station, "arrival": time + run, "departure": time + run + dwell}
            tables["timetable"].append(call | one_of({}, {"min_run_s": 1}, {"stop": True, "min_dwell_s": 0}))
            time += run + dwell
        if delays and some(0, 1):
            tables.setdefault("delays", []).append({"train": name, "station": one_of(*way), "delay_s": some(0, 9)})
    for name in (f"R{number}" for number in range(some(*requests))):
        way, earliest, before, after = one_of(*ways), some(0, 20), some(0, 3), some(0, 3)
        tables["requests"].append(
            {"train": name, "train_type": "goods", "from": way[0], "to": way[-1]}
            | {"earliest": earliest, "best": one_of(earliest + before, None), "latest": earliest + before + after}
            | {"max_wait_s": one_of(0, 4, 12, None), "cost_per_minute": one_of(None, 30)}
            | one_of({}, {"value": some(1, 30)}, {"value": some(1, 30)}, {"value": 9, "mandatory": True})
            | (one_of({}, {"via": way[1], "min_dwell_s": some(0, 2)}) if len(way) > 2 else {})
        )
    return Scenario().with_rows(**tables)


def as_timetable(trips, solution):
    accepted = dict(zip((trip.name for trip in trips if trip.request), solution.get("accepted", ()), strict=True))
    visits = [(trip, visit) for trip in trips for visit in trip.planned]
    cells = zip(visits, solution["arrival"], solution["departure"], solution["track"], strict=True)
    return Timetable(
        Call(trip.name, visit.station, arrival, departure, str(track) if track else None)
        for (trip, visit), arrival, departure, track in cells
        if accepted.get(trip.name, True)
    )


def assert_agreement(scenario, job, solver=SOLVER, **options):
    """The model's optimum is that of CP-SAT, and the timetable checker passes its timetable at that value."""
    case = export_case(scenario, job, **options)
    expected = solve(replace(case.problem, levels=case.problem.levels[:1]), engine="cpsat", workers=1)
    with tempfile.TemporaryDirectory() as folder:
        export_readable(data := Path(folder, "data.dzn"), scenario, job, **options)
        scale = int(data.read_text().partition("scale = ")[2].strip(";\n") or 1)
        solution = proven(solver, READABLE / MODELS[job], data)
    assert expected.status == ("optimal" if solution else "infeasible")
    if solution:
        findings = case.judge(as_timetable(list(case.situation.railway.trips.values()), solution))
        assert findings.conflicts == ()
        assert solution["_objective"] / scale == pytest.approx(case.in_units(expected.objective), abs=1e-5)
        assert findings.objective == pytest.approx(case.in_units(expected.objective), abs=1e-5)


@needs_minizinc
@few
@given(scenarios((2, 3), (0, 0), delays=True), st.sampled_from(["final-delay", "stop-delay"]))
def test_dispatching_has_pythons_optimum(scenario, objective):
    assert_agreement(scenario, "dispatch", objective=objective)


@needs_minizinc
@few
@given(scenarios((1, 2), (1, 2)), st.sampled_from(["fix", "retime", "reorder", "reroute"]), st.sampled_from([None, 3]))
def test_insertion_has_pythons_optimum(scenario, strategy, max_delay):
    assume(check_timetable(scenario.without("requests")).valid)
    assert_agreement(scenario, "insert", strategy=strategy, max_delay=max_delay)


@needs_minizinc
@few
@given(scenarios((0, 1), (2, 3)))
def test_timetabling_has_pythons_optimum(scenario):
    assert_agreement(scenario, "timetable")


@pytest.mark.parametrize("solver", [installed("ortools")])
def test_the_plain_command_proves_a_real_morning(solver, run, tmp_path):
    scenario, data = read_scenario(EXAMPLES / "delayed-morning"), tmp_path / "data.dzn"
    assert run("export", "minizinc", EXAMPLES / "delayed-morning", "--readable", "-o", data)[0] == 0
    case, solution = export_case(scenario), proven(solver, READABLE / "dispatch.mzn", data)
    findings = case.judge(as_timetable(list(case.situation.railway.trips.values()), solution))
    assert (findings.conflicts, findings.objective, solution["_objective"]) == ((), 4411, 4411)  # as dispatch proves


def test_two_trains_take_under_30_lines(tmp_path):
    export_readable(tmp_path / "data.dzn", TWO_TRAINS)
    assert [len(path.read_text().splitlines()) < 30 for path in (tmp_path / "data.dzn", BY_HAND)] == [True, True]


@needs_minizinc
def test_a_constraint_of_ones_own():
    own = BY_HAND.with_name("wait-at-b.mzn")
    assert proven("gecode", READABLE / "dispatch.mzn", BY_HAND, own)["_objective"] == 300 + 420


@needs_minizinc
def test_names_stay_text(tmp_path):
    stations = ["min", "STATION", 'Bor\\(länge) "%', "Borlänge", "Borlange", "東京", "1", "FIX", "it's; /* x"]
    trains = ["1", "Borlange", "arrival", "T1"]
    scenario = Scenario().with_rows(
        stations=[{"station": name} for name in stations],
        sections=[{"from": one, "to": other, "tracks": 2, "headway_s": 60} for one, other in pairwise(stations)],
        timetable=[
            {"train": train, "station": station, "arrival": 600 * (first + step)}
            for first, train in enumerate(trains)
            for step, station in enumerate(stations)
        ],
    )
    export_readable(tmp_path / "data.dzn", scenario)
    lines = minizinc("gecode", READABLE / "dispatch.mzn", tmp_path / "data.dzn").stdout.splitlines()
    assert [line.split("  ")[0] for line in lines[2:-2]] == [train for train in trains for _ in stations]
    assert [line[10:].split("  ")[0] for line in lines[2:-2]] == stations * len(trains)


@needs_minizinc
@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("format_version = 1", "format_version = 2", "format version 1"),
        ("{B, C}]", "{A, C}]", "exactly one section must join B and C"),
        ("[60,     60]", "[60, 0]", "needs a clearance above 0"),
        ("[clock(8, 0), clock(8, 11)", "[<>, clock(8, 11)", "T1 needs a planned departure from A"),
    ],
)
def test_a_slip_in_hand_written_data_is_named(right, wrong, message, tmp_path):
    (tmp_path / "data.dzn").write_text(BY_HAND.read_text().replace(right, wrong))
    assert message in minizinc("gecode", READABLE / "dispatch.mzn", tmp_path / "data.dzn").stderr


def with_section(**cells):
    first, second = TWO_TRAINS.sections
    return TWO_TRAINS.model_copy(update={"sections": (first.model_copy(update=cells), second)})


def with_train(*calls):
    rows = [{"train": "X", "station": call[0], "arrival": call[1], "departure": call[-1]} for call in calls]
    return TWO_TRAINS.with_rows(timetable=rows)


RING = TWO_TRAINS.without("sections").with_rows(
    sections=[{"from": one, "to": other, "blocks": 1, "clearance_s": 9} for one, other in ("AB", "BC", "CA")]
)


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (TWO_TRAINS.with_rows(closures=[{"station": "B", "start": "09:00"}]), {}, "the table closures"),
        (TWO_TRAINS.with_rows(settings=[{"now": "08:02"}]), {}, "the setting now"),
        (TWO_TRAINS.with_rows(trains=[{"train": "T1", "max_wait_s": 0}]), {}, "the column max_wait_s of trains"),
        (TWO_TRAINS.with_rows(trains=[{"train": "T1", "weight": 1.5}]), {}, "T1: a weight that is not whole"),
        (with_section(clearance_s=0), {}, "sections.csv.*a single track needs a clearance_s"),
        (with_section(headway_s=0), {}, "needs a headway_s"),
        (with_section(tracks=3), {}, "more than 2 tracks"),
        (with_section(headway_s=0, blocks=2), {}, "more than 1 block"),
        (with_section(headway_s=0, blocks=1, tracks=2), {}, "double track needs a setup_s"),
        (RING, {}, "the ring of blocks"),
        (with_train(("A", "10:00"), ("B", "10:10"), ("A", "10:20")), {}, "X: coming to a station twice"),
        (with_train(("A", "09:50", "10:00"), ("B", "10:10")), {}, "X: an arrival at its first station"),
        (with_train(("A", "10:00"), ("B", "10:10", "10:20")), {}, "X: a departure from its last station"),
        (TWO_TRAINS, {"objective": "deviation"}, "the objective deviation"),
        (TWO_TRAINS, {"job": "insert"}, "the table delays is not supported for the job insert"),
        (TWO_TRAINS, {"rules": [object()]}, "--rule is not"),
        (TWO_TRAINS, {"previous": Timetable([])}, "--previous is not"),
    ],
)
def test_the_rest_is_refused_by_name(scenario, options, message, tmp_path):
    with pytest.raises(UnsupportedError, match=message):
        export_readable(tmp_path / "data.dzn", scenario, **options)
    assert not list(tmp_path.iterdir())


def test_a_column_that_is_added_later_is_refused(tmp_path):
    class Later(StationRow):
        gauge_mm: int | None = None

    stations = (Later(station="A", gauge_mm=1000), *TWO_TRAINS.stations[1:])
    with pytest.raises(UnsupportedError, match="the column gauge_mm of stations"):
        export_readable(tmp_path / "data.dzn", TWO_TRAINS.model_copy(update={"stations": stations}))


def test_the_manual_states_the_subset():
    text = (EXAMPLES.parent / "docs" / "readable-models.md").read_text("utf-8")
    for table, names in COLUMNS["dispatch"].items():
        assert set(names.split()) <= set(columns(TABLES[table]))
        assert f"| `{table}` | {', '.join(f'`{name}`' for name in names.split())}" in text


def test_the_flag_is_for_minizinc(run, tmp_path):
    code, _, errors = run("export", "mps", EXAMPLES / "two-trains", "--readable", "-o", tmp_path / "model.mps")
    assert (code, "--readable is for the view minizinc" in errors) == (2, True)
