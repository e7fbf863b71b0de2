"""The MiniZinc models, their data and their engine."""

import _thread
import asyncio
import json
import os
import re
import subprocess
from dataclasses import dataclass, replace

import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

import cpmodels
from cpmodels import InputError, Rule, Scenario, UnsupportedError, dispatch, insert, read_scenario, timetable
from cpmodels.cli.resources import run_models
from cpmodels.jobs.export import export_case
from cpmodels.minizinc import MODELS, models_folder
from cpmodels.minizinc.data import export
from cpmodels.minizinc.solvers import SOLVER_VARIABLE, preferred
from tests.helpers.brute_force import optimum
from tests.helpers.environment import EXAMPLES, needs_minizinc
from tests.helpers.problems import small_problems
from tests.helpers.railways import line, opposing, railways, stopping
from tests.helpers.requests import days
from tests.helpers.tiny_lines import as_scenario, most_profit, tiny_lines

TWO_TRAINS = EXAMPLES / "two-trains"
few = settings(max_examples=settings().max_examples // 10, phases=[Phase.generate])


@pytest.fixture(autouse=True, scope="module")
def gecode():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(SOLVER_VARIABLE, "gecode")
        yield


def plain(job, *arguments):
    command = ["minizinc", "--solver", "gecode", models_folder() / MODELS[job], *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=100)


def objective(job, *files):
    output = plain(job, *files, "--output-mode", "json", "--output-objective").stdout
    assert output.endswith("==========\n")
    return json.loads(output.split("----------")[-2])["_objective"]


@dataclass
class LeavesAfter(Rule):
    """Whoever leaves B, T2 leaves 2 min after T1; `price` is paid whatever happens."""

    text: str | None = 'constraint departure("T2", "B") >= departure("T1", "B") + 120;'
    price: int = 0
    price_text: str = "0"

    def post(self, model):
        model.cp.add(model.departure("T2", "B") >= model.departure("T1", "B") + 120)

    def check(self, timetable, scenario):
        if timetable.departure("T2", "B") < timetable.departure("T1", "B") + 120:
            yield "T2 leaves too soon"

    def cost(self, timetable, scenario):
        return self.price

    def minizinc(self, scenario):
        return self.text

    def minizinc_cost(self, scenario):
        return self.price_text


class Stricter(LeavesAfter):
    def post(self, model):
        pass


@needs_minizinc
def test_the_plain_command_prints_a_timetable_and_the_objective(run, tmp_path):
    assert run("export", "minizinc", TWO_TRAINS, "-o", tmp_path / "data.dzn")[0] == 0
    assert objective("dispatch", tmp_path / "data.dzn") == 600  # each train is 5 min late
    assert re.search(r"^T1 +C +08:26:00", plain("dispatch", tmp_path / "data.dzn").stdout, re.MULTILINE)
    assert "the data is for the job dispatch" in plain("timetable", tmp_path / "data.dzn").stderr


@needs_minizinc
def test_the_shipped_data_needs_no_python():
    folder = EXAMPLES / "minizinc"
    assert objective("dispatch", folder / "two-trains.dzn") == 600
    assert objective("dispatch", folder / "two-trains.dzn", folder / "wait-at-b.mzn") == 300 + 420
    scenario = read_scenario(folder / "requests.yaml")
    assert objective("insert", folder / "insertion.dzn") == insert(scenario, engine="cpsat").lost_value > 0
    profit = timetable(scenario, engine="cpsat").objective
    assert f"profit: {profit:.2f}" in plain("timetable", folder / "timetabling.dzn").stdout


@needs_minizinc
def test_trains_cannot_swap_places_at_a_station_with_one_track(tmp_path):
    export(export_case(stopping({"tracks": 1}).delay("T1", "A", delay_min=5).build()), tmp_path / "data.dzn")
    assert objective("dispatch", tmp_path / "data.dzn") == 1320


@needs_minizinc
def test_gecode_finds_a_valid_plan_for_the_demo():
    case = export_case(read_scenario(EXAMPLES / "delayed-morning"))
    result = cpmodels.solve(case.problem, engine="minizinc", workers=1, on_improve=lambda _: _thread.interrupt_main())
    assert (result.status, result.interrupted) == ("feasible", True)  # Ctrl-C keeps the plan
    assert case.judge(case.lowered.lift(result.schedule)).valid


@needs_minizinc
def test_quotes_and_backslashes_survive(tmp_path):
    train, station = 'The "Owl" \\(1)', "Bor\\länge %"
    scenario = line(["A", station]).train(train, ("A", "08:00"), (station, "08:10")).build()
    export(export_case(scenario), tmp_path / "data.dzn")
    assert f"{train}  {station}" in plain("dispatch", tmp_path / "data.dzn").stdout


@needs_minizinc
def test_a_rule_carries_its_minizinc_form(tmp_path):
    scenario, rules = read_scenario(TWO_TRAINS), [LeavesAfter(price=7, price_text="3 + 4")]
    plan = dispatch(scenario, rules=rules, engine="minizinc")
    assert (plan.status, plan.objective) == ("optimal", 300 + 420 + 7)
    export(export_case(scenario, rules=rules), tmp_path / "data.dzn")
    assert objective("dispatch", tmp_path / "data.dzn", tmp_path / "data.rules.mzn") == 300 + 420 + 7


@needs_minizinc
@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (LeavesAfter("\nconstraint nonsense;"), "rule LeavesAfter, line 2, column 12: .*nonsense"),
        (LeavesAfter('constraint runs("T9");'), "LeavesAfter.*there is no train T9"),
        (LeavesAfter('constraint uses_track("T1", "B", "7");'), "no train can use a track 7 for its arrival at B"),
        (Stricter(""), "rule Stricter: its MiniZinc form allows what `check` refuses"),
        (LeavesAfter(price=5), "`minizinc_cost` and `cost` differ"),
    ],
)
def test_a_faulty_rule_is_named(rule, message):
    with pytest.raises(InputError, match=message):
        dispatch(read_scenario(TWO_TRAINS), rules=[rule], engine="minizinc")


@needs_minizinc
def test_it_works_inside_an_event_loop():
    async def main():
        return cpmodels.solve(export_case(read_scenario(TWO_TRAINS)).problem, engine="minizinc")

    assert asyncio.run(main()).objective == 600


@needs_minizinc
def test_costs_past_32_bits_are_refused_and_not_called_infeasible():
    heavy = {"weight": 10**6}  # T2 waits at least 50 min
    with pytest.raises(UnsupportedError, match="32-bit"):
        cpmodels.solve(
            export_case(opposing(heavy, heavy).delay("T2", "B", delay_min=50).build()).problem, engine="minizinc"
        )


def test_without_minizinc_the_engine_says_how_to_get_it(run, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    code, _, errors = run("dispatch", TWO_TRAINS, "--engine", "minizinc")
    assert code == 2 and "apt install minizinc" in errors
    assert run("export", "minizinc", TWO_TRAINS, "-o", tmp_path / "data.dzn")[0] == 0


def test_connections_refuses_the_engine(run):
    code, _, errors = run("connections", EXAMPLES / "connections", "--engine", "minizinc")
    assert code == 2 and "the minizinc engine cannot" in errors


def test_solvers_are_preferred_in_order():
    installed = {name: [name] for name in ("gecode", "chuffed", "cp-sat")}
    assert preferred(installed, "gecode") == "gecode"
    for name in ("cp-sat", "chuffed", "gecode"):
        assert preferred(installed, None) == installed.pop(name)[0]
    with pytest.raises(InputError, match="no solver 'choco'"):
        preferred(installed, "choco")


def test_a_command_prints_where_the_models_are(capsys):
    assert run_models(None) == 0
    assert set(MODELS.values()) <= set(os.listdir(capsys.readouterr().out.strip()))


@needs_minizinc
@few
@given(small_problems(extended=True, beyond_search=True))
def test_core_problems_reach_the_brute_force_optimum(problem):
    result, expected = cpmodels.solve(problem, engine="minizinc", workers=1), optimum(problem)
    assert (result.status, result.values or None) == ("optimal" if expected else "infeasible", expected)


def agrees_with_cpsat(case):
    problem = replace(case.problem, levels=case.problem.levels[:1])
    ours, theirs = (cpmodels.solve(problem, 20, engine=engine, workers=1) for engine in ("minizinc", "cpsat"))
    assert (ours.status, ours.objective) == (theirs.status, theirs.objective)
    assert ours.status in ("optimal", "infeasible")
    if ours.schedule:
        assert case.checked(ours.schedule)[1] == case.in_units(ours.objective)


@needs_minizinc
@few
@given(railways(), st.sampled_from(["final-delay", "stop-delay", "max-knock-on"]))
def test_dispatching_agrees_with_cpsat(tables, objective):
    agrees_with_cpsat(export_case(Scenario().with_rows(**tables), objective=objective))


@needs_minizinc
@few
@given(days(), st.sampled_from(["fix", "retime", "reorder"]))
def test_insertion_agrees_with_cpsat(case, strategy):
    day, requests, previous = case
    assume(previous)
    agrees_with_cpsat(export_case(day.with_rows(requests=requests), "insert", strategy=strategy, previous=previous))


@needs_minizinc
@few
@given(tiny_lines())
def test_timetabling_reaches_the_brute_force_profit(tiny):
    allocation = timetable(as_scenario(*tiny), engine="minizinc", workers=1)
    assert allocation.status == "optimal"
    assert allocation.objective == pytest.approx(float(most_profit(*tiny)))


@needs_minizinc
@pytest.mark.parametrize(
    ("request_", "tables"),
    [({"every_min": 20, "until": "08:50"}, {}), ({}, {"settings": [{"period_min": 30}]})],
    ids=["service", "period"],
)
def test_trains_that_repeat_agree_with_cpsat(request_, tables):
    scenario = read_scenario(EXAMPLES / "minizinc" / "requests.yaml")
    row = {"train": "S", "train_type": "freight", "from": "A", "to": "B", "earliest": "08:02", "latest": "08:06"}
    row |= {"value": 600, "max_wait_s": 0} | request_
    requests = tuple(request.model_copy(update={"max_wait_s": 60}) for request in scenario.requests)
    scenario = scenario.model_copy(update={"requests": requests}).with_rows(requests=[row], **tables)
    case = export_case(scenario, "timetable")
    assert case.problem.echoes
    agrees_with_cpsat(case)


def test_data_needs_the_ending_that_minizinc_reads(run, tmp_path):
    code, _, errors = run("export", "minizinc", EXAMPLES / "two-trains", "-o", tmp_path / "data.json")
    assert (code, "ends in .dzn" in errors, list(tmp_path.iterdir())) == (2, True, [])
