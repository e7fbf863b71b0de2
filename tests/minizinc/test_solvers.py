"""Every model, on its example, under every solver that users have."""

import pytest

from cpmodels import UnsupportedError, dispatch, read_scenario, solve
from cpmodels.jobs.export import export_case
from cpmodels.minizinc import models_folder
from cpmodels.minizinc.data import export
from cpmodels.minizinc.solvers import MOST_IN_32_BITS, MOST_IN_CHUFFED, SOLVER_VARIABLE, how_to_solve, largest_integer
from tests.helpers.environment import EXAMPLES, needs_minizinc
from tests.helpers.minizinc import environment, installed, minizinc, proven
from tests.helpers.railways import opposing

DATA = EXAMPLES / "minizinc"
# The comments in the readable models' data work their values out. In requests.yaml only one request fits.
CASES = [
    ("dispatch.mzn", "two-trains.dzn", "final-delay: 600"),
    ("insertion.mzn", "insertion.dzn", "lost value: 300"),
    ("timetabling.mzn", "timetabling.dzn", "profit: 400.00"),
    ("readable/dispatch.mzn", "readable/two-trains.dzn", "final-delay: 600"),
    ("readable/insertion.mzn", "readable/insertion.dzn", "largest delay: 360"),
    ("readable/timetabling.mzn", "readable/timetabling.dzn", "profit: 1380.00"),
]


@pytest.mark.parametrize("solver", [installed(name) for name in ("gecode", "ortools", "chuffed@current")])
@pytest.mark.parametrize(("model", "data", "line"), CASES, ids=[case[0] for case in CASES])
def test_each_model_proves_its_example(model, data, line, solver):
    done = minizinc(solver, models_folder() / model, DATA / data)
    assert {line, "=========="} <= set(done.stdout.splitlines()), done.stderr
    assert "removed in a future version" not in done.stderr


@pytest.mark.parametrize("solver", [installed("highs@current")])
@pytest.mark.parametrize(("model", "data", "line"), CASES[::3], ids=["compiled", "readable"])
def test_a_mip_solver_does_too(model, data, line, solver):
    assert proven(solver, models_folder() / model, DATA / data)["_objective"] == 600


@needs_minizinc
@pytest.mark.parametrize(("model", "data"), [case[:2] for case in CASES[:3]])
def test_no_domain_passes_the_integers_of_chuffed(model, data, tmp_path):
    """Its native build aborts on one that does."""
    flat = tmp_path / "flat.fzn"
    minizinc("gecode", "--compile", "--no-output-ozn", "--fzn", flat, models_folder() / model, DATA / data)
    domains = [line.split()[1] for line in flat.read_text().splitlines() if line.startswith("var ") and ".." in line]
    assert 0 < max(abs(int(end)) for domain in domains for end in domain.strip(":").split("..")) <= MOST_IN_CHUFFED


@pytest.mark.parametrize("solver", [installed("ortools")])
def test_the_engine_takes_or_tools_unasked_and_counts_in_64_bits(solver, monkeypatch):
    monkeypatch.delenv(SOLVER_VARIABLE, raising=False)
    for name, value in environment(solver).items():
        monkeypatch.setenv(name, value)
    plan = dispatch(read_scenario(EXAMPLES / "two-trains"), engine="minizinc", workers=1)
    assert (plan.status, plan.objective) == ("optimal", 600)
    heavy = {"weight": 10**6}
    problem = export_case(opposing(heavy, heavy).delay("T2", "B", delay_min=50).build()).problem
    assert solve(problem, engine="minizinc", workers=1).objective == 3000 * 10**6
    assert "--solver or-tools" in how_to_solve([], 0)


@pytest.mark.parametrize("solver", [installed("chuffed@current")])
def test_the_engine_refuses_prices_that_chuffed_cannot_hold(solver, monkeypatch):
    monkeypatch.setenv(SOLVER_VARIABLE, "chuffed")
    monkeypatch.setenv("PATH", environment(solver)["PATH"])
    heavy = {"weight": 999_999.999}  # prices are then counted in thousandths
    with pytest.raises(UnsupportedError, match="Chuffed, which end at 500,000,000"):
        solve(export_case(opposing(heavy, {}).build()).problem, engine="minizinc")


def test_requests_that_could_wait_for_days_do_not_shut_chuffed_out(tmp_path):
    day = read_scenario(EXAMPLES / "uppsala-borlange")
    export(export_case(day.model_copy(update={"requests": day.requests[:4]}), "timetable"), tmp_path / "a.dzn")
    assert f"most_cost = {MOST_IN_CHUFFED};" in (tmp_path / "a.dzn").read_text()


def test_without_minizinc_the_advice_is_a_solver_that_can_hold_the_numbers(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "--solver gecode" in how_to_solve([], MOST_IN_32_BITS)
    assert "--solver cp-sat" in how_to_solve([], MOST_IN_32_BITS + 1)
    assert largest_integer("org.chuffed.chuffed") == largest_integer("org.minizinc.chuffed") == 500_000_000
