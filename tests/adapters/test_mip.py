import gzip
import json
import math
from dataclasses import replace
from itertools import product

import pytest
from cpmodels.adapters import mip
from cpmodels.adapters.mip.bounds import with_implied_bounds
from cpmodels.adapters.mip.formulation import Formulation
from cpmodels.adapters.mip.lp import lp_lines, parse_lp
from cpmodels.adapters.mip.min_model import judge_runs
from cpmodels.adapters.mip.mps import mps_lines, parse_mps
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from ortools.math_opt.io.python import mps_converter
from ortools.math_opt.python import mathopt

import cpmodels
from cpmodels import Scenario, read_scenario
from cpmodels.core.problem import Event, Level, Operation, Problem, TimeCost, Train, Use
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.jobs.export import export_case
from tests.helpers.environment import EXAMPLES
from tests.helpers.problems import small_problems
from tests.helpers.railways import railways, stopping
from tests.helpers.requests import days
from tests.helpers.tiny_lines import as_scenario, tiny_lines

ONE_TRACK = (EXAMPLES / "mip" / "one-track.lp").read_text()
few = settings(max_examples=settings().max_examples // 5, phases=[Phase.generate])


def by_scip(model):
    """The optimum and its values, from the MPS text as OR-Tools reads it."""
    loaded = mathopt.Model.from_model_proto(mps_converter.mps_to_model_proto("\n".join(mps_lines(model))))
    result = mathopt.solve(loaded, mathopt.SolverType.GSCIP, params=mathopt.SolveParameters(relative_gap_tolerance=0))
    if not result.has_primal_feasible_solution():
        return None, None
    return result.objective_value(), {variable.name: value for variable, value in result.variable_values().items()}


def optima(model):
    yield by_scip(model)
    reread = parse_mps("\n".join(mps_lines(model)))
    assert parse_lp("\n".join(lp_lines(model))) == reread == model
    found = mip.solve(reread, workers=1)
    assert found.exact and found.status in ("optimal", "infeasible"), found.notes
    yield found.objective, found.values


def first_level(problem):
    result = cpmodels.solve(replace(problem, levels=problem.levels[:1]), engine="cpsat", workers=1)
    assert result.status in ("optimal", "infeasible")
    return result.objective


def assert_agreement(scenario, job="dispatch", **options):
    case, model = export_case(scenario, job, **options), mip.from_scenario(scenario, job, **options)
    best = case.in_units(first_level(case.problem))
    for objective, values in optima(model):
        assert objective == pytest.approx(best, abs=0.01)
        if best is not None:
            findings = case.judge(mip.to_timetable(model, values))
            assert findings.valid and findings.objective == pytest.approx(best, abs=0.01)
    return best


@few
@given(railways(), st.sampled_from(["final-delay", "stop-delay", "deviation", "max-knock-on"]))
def test_dispatching_agrees(tables, objective):
    assert_agreement(Scenario().with_rows(**tables), objective=objective)


@few
@given(days(), st.sampled_from(["fix", "retime", "reorder", "reroute"]))
def test_insertion_agrees(case, strategy):
    day, requests, previous = case
    assume(previous)
    assert_agreement(day.with_rows(requests=requests), "insert", strategy=strategy, previous=previous)


@few
@given(tiny_lines(), st.sampled_from([None, None, 14]))
def test_timetabling_agrees(case, period):
    assert_agreement(as_scenario(*case).with_rows(settings=[{"period_s": period}] if period else []), "timetable")


@settings(phases=[Phase.generate])
@given(small_problems(extended=True, beyond_search=True))
def test_the_whole_vocabulary_agrees(problem):
    formulation, best = Formulation(problem), first_level(problem)
    for objective, values in optima(formulation.mip):
        assert objective == pytest.approx(best, abs=0.01)
        assert best is None or cpmodels.check(problem, formulation.schedule(values)).objective == best


@pytest.mark.parametrize("count", [2, 3])
def test_trains_in_a_ring_cannot_all_move_up_at_once(count):
    def train(n):
        here, there = Use(f"r{n}"), Use(f"r{(n + 1) % count}")
        return Train((Operation((1,), 0, 0, 5, uses=(here,)), Operation((2,), 0, None, 5, uses=(there,)), Operation()))

    problem = Problem(tuple(map(train, range(count))), (Level((TimeCost(Event(0, (2,)), 0, 1),)),))
    assert [objective for objective, _ in optima(Formulation(problem).mip)] == [None, None]


def test_the_known_scenarios():
    two_trains = read_scenario(EXAMPLES / "two-trains")
    assert assert_agreement(two_trains) == 600
    stations = [
        {"station": row.station, "tracks": 1 if row.station == "B" else row.tracks} for row in two_trains.stations
    ]
    assert assert_agreement(two_trains.without("stations").with_rows(stations=stations)) == 1320


def test_names_are_safe_and_wrong_values_are_refused():
    builder = (
        stopping().train('Tåg "1": x', ("A", "09:00"), ("B", "09:10")).train("Tag 1 x", ("A", "09:01"), ("B", "09:11"))
    )
    assert assert_agreement(builder.build()) == 60  # one minute more makes the headway of two
    with pytest.raises(InputError, match="no solution of this model"):
        mip.to_timetable(mip.from_scenario(builder.build()), {})


@pytest.mark.parametrize("view", ["mps", "lp"])
def test_export_solve_and_check_commands(view, run, tmp_path):
    model, saved = tmp_path / "model.gz", tmp_path / "values.json"
    assert run("export", view, EXAMPLES / "two-trains", "-o", model)[0] == 0
    assert gzip.decompress(model.read_bytes()).startswith(b"NAME" if view == "mps" else b"Minimize")
    assert "optimal: objective 600" in run("solve", model, "-o", saved)[1]
    assert run("check", model, saved)[:2] == (0, "valid: objective 600\n")
    assert "objective 600" in run("solve", model, "--initial", saved, "--time-limit", 0)[1]
    saved.write_text("objective value: 0\n")
    assert run("check", model, saved)[0] == 1


def lp(objective, rows, rest=""):
    return parse_lp(f"min\n{objective}\nst\n{rows}\n{rest}\nend")


@pytest.mark.parametrize(
    ("model", "status", "objective"),
    [
        (parse_lp(ONE_TRACK), "optimal", 13),
        (parse_lp(ONE_TRACK.replace("b >= 1", "b >= 1.25")), "optimal", 13.75),  # all three start 0.25 later
        (lp("e + 0 t", "e - t >= -5\ne + t >= 5\nt >= 7"), "optimal", 2),  # e = |t - 5|
        (lp("e", "e - t >= 0\ne + t >= 1"), "feasible", 1),  # t = 0.5 would give 0.5
        (lp("x", "x - y = 0\nx + y = 1"), "unknown", None),  # only 0.5 fits
        (lp("x", "x - y >= 1\ny - x >= 0"), "infeasible", None),
        (lp("x", "x - y >= 3", "generals\nx y"), "optimal", 3),
        (lp("- x", "x <= 5"), "optimal", -5),  # a row bounds x
        (lp("- 3 x - 2 y", "x + y <= 4\nx + 3 y <= 6\nx <= 3", "generals\nx y"), "optimal", -11),  # at 3 and 1
        (lp("x", "x + y >= -2.5\ny <= 1\nx <= 9", "bounds\nx free\ngenerals\nx y"), "optimal", -3),
        (lp("- y", "y - x <= 0\nx + 10 z <= 10", "bounds\ny <= 50\nbinary\nz"), "optimal", -10),  # M binds
    ],
)
def test_optimality_is_claimed_only_with_a_proof(model, status, objective):
    found = mip.solve(model, workers=1)
    assert (found.status, found.objective) == (status, objective)
    assert found.exact == (status in ("optimal", "infeasible")) == ("may lose" not in found.notes[-1])


def test_a_misspelt_variable_gets_a_warning(caplog):
    parse_lp("\n".join(lp_lines(mip.Mip({"idle": mip.Variable()}))))
    assert not caplog.text
    parse_lp(ONE_TRACK.replace("b >= 1", "B >= 1"))
    assert "B is in no row" in caplog.text


@given(st.lists(st.tuples(*[st.integers(-3, 3)] * 2, st.integers(-5, 5), st.integers(0, 4)), max_size=3))
def test_implied_bounds_cut_off_no_solution(rows):
    variables = {"x": mip.Variable(), "y": mip.Variable(-math.inf)}
    model = mip.Mip(variables, [mip.Row("r", {"x": a, "y": b}, low, low + width) for a, b, low, width in rows])
    narrowed = with_implied_bounds(model)
    for x, y in product(range(13), range(-12, 13)):
        values = {"x": x / 2, "y": y / 2}
        assert bool(model.violations(values)) == bool(narrowed.violations(values))


def test_big_m_rows_are_recognised_and_an_unbounded_model_is_not_optimal():
    assert mip.solve(parse_lp(ONE_TRACK)).notes[0].startswith("6 of 6 rows")
    assert mip.solve(lp("- x", "x - y >= 0")).status == "feasible"


FIXED = """NAME          SPACES
ROWS
 N  COST
 G  MY ROW
COLUMNS
    MY X      COST      -1.0           MY ROW    1.0
RHS
              MY ROW    2.0
RANGES
    R         MY ROW    1.5
BOUNDS
 UP B         MY X      9.0
ENDATA
"""


def test_fixed_mps_with_spaces_and_a_range():
    assert mip.solve(parse_mps(FIXED.replace("\n", "\r\n"))).values == {"MY X": 3.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FIXED.replace("MY ROW    1.0", "MY RAW    1.0"), "line 6: the row MY RAW is not declared"),
        (FIXED.replace("2.0", "2,0"), "line 8: '2,0' is not a number"),
        (
            FIXED.replace("MY ", "MY_").replace("9.0", ""),
            "line 12: expected a bound type, a name, a column and a number",
        ),
        (FIXED.replace(" UP", " SC"), "line 12: the bound type SC"),
        (FIXED.replace("ENDATA\n", ""), "line 12: the file ends without ENDATA"),
        (ONE_TRACK.replace(">= 3", "3"), "line 7: expected <=, >= or =, not '3'"),
        (ONE_TRACK.replace("a + b + c", "a + [ b ^ 2 ]"), "line 4: .*quadratic"),
        ('{"headways": {}, "segments": {"s": {"start": "A", "end": "A"}}, "trains": {}}', "segments.s: the station"),
    ],
)
def test_faults_name_their_place(text, message, tmp_path):
    (tmp_path / "model").write_text(text)
    with pytest.raises(InputError, match=f"model: {message}"):
        mip.read(tmp_path / "model")


@pytest.mark.parametrize("ending", ["\r", "\r\n"])
def test_line_endings_do_not_matter(ending):
    assert mip.FORMAT.open(ONE_TRACK.replace("\n", ending)).model == parse_lp(ONE_TRACK)
    assert mip.FORMAT.recognises(FIXED.replace("\n", ending))


def test_the_search_engine_is_refused():
    with pytest.raises(UnsupportedError, match="search engine"):
        mip.solve(parse_lp(ONE_TRACK), engine="search")


def test_mins_example(run, tmp_path):
    # The local is 60 s late at its four events. The express reaches B 120 s behind it, 60 s late, and leaves so.
    # It would reach C at 660, 30 s ahead of the local on the other track: 60 s late again. 240 + 180 = 420.
    source, saved = EXAMPLES / "mip" / "late-local.json", tmp_path / "runs.json"
    found = mip.solve(mip.read(source), engine="cpsat")
    assert (found.status, found.objective) == ("optimal", 420)
    assert found.departure_order("BC") == ["local", "express"] == found.arrival_order("BC")[::-1]
    mip.write(saved, mip.read(source))
    assert mip.read(saved) == mip.read(source)
    assert run("solve", source, "-o", saved, "--engine", "cpsat")[0] == run("check", source, saved)[0] == 0
    document = json.loads(saved.read_text())
    document["runs"]["local"]["BC"]["track"] = document["runs"]["express"]["BC"]["track"]
    saved.write_text(json.dumps(document))
    assert [line[:3] for line in run("check", source, saved)[1].splitlines()[:2]] == ["(4)", "(6)"]


@few
@given(st.data())
def test_mins_optimum_is_that_of_brute_force(data):
    def some(low, high):
        return data.draw(st.integers(low, high))

    def leg():
        transit = {mode: (least := some(1, 3), least + 1) for mode in ("ss", "pp")}
        times = {"departure": some(0, 2), "arrival": some(2, 5), "earliest": some(0, 2), "dwell": some(0, 1)}
        return mip.Leg(segment="p", transit=transit, arrival_weight=some(1, 4) / 2, **times)

    def options(leg):
        for start, extra, track, mode in product(range(leg.ready, 8), (0, 1), (1, 2), leg.transit):
            end = start + leg.transit[mode][0] + extra
            yield mip.Run(departure=start, arrival=end, deviation=abs(end - leg.arrival), track=track, mode=mode)

    one, other, segments = leg(), leg(), {"p": mip.Segment(start="q", end="r", tracks=some(1, 2))}
    headways = {"headways": {"q": some(0, 2), "r": some(0, 2)}, "cross_headway": some(0, 1)}
    model = mip.MinModel(segments=segments, trains={"i": [one], "j": [other]}, **headways)
    verdicts = (judge_runs(model, {"i": {"p": i}, "j": {"p": j}}) for i, j in product(options(one), options(other)))
    assert mip.solve(model, engine="cpsat").objective == min(value for value, faults in verdicts if not faults)
