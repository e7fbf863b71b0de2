"""The one way to stop a solve: an event, which Ctrl-C and SIGTERM set as well."""

import inspect
import json
import signal
import threading

import pytest
from cpmodels.adapters import alternative_graph, mip, space_time

import cpmodels
from cpmodels import DispatchModel, SolveOptions, check, read_scenario, solve
from cpmodels.cli.main import main
from cpmodels.core.clock import Clock
from cpmodels.core.incumbent import Incumbent
from cpmodels.cpsat.engine import CpSatEngine
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.scope import Scope
from cpmodels.rules.case import Case
from cpmodels.solver.workers import run_workers
from tests.helpers.engines import stop_when
from tests.helpers.environment import EXAMPLES
from tests.helpers.problems import single_track_line
from tests.helpers.railways import opposing

JOBS = [getattr(cpmodels, name) for name in ("solve", "dispatch", "insert", "compare_strategies", "capacity")]
JOBS += [cpmodels.timetable, cpmodels.connections, cpmodels.study, alternative_graph.solve, mip.solve, space_time.solve]
DAY = 86_400  # a limit that no test could wait for


def has_schedule(now):
    return now.objective is not None


def raise_interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize("job", JOBS, ids=lambda job: f"{job.__module__}.{job.__name__}")
def test_every_job_names_the_same_options_and_refuses_others(job):
    assert set(SolveOptions.__annotations__) <= set(inspect.signature(job).parameters)
    with pytest.raises(TypeError, match="wokers"):
        job(*[None] * (6 if job is cpmodels.capacity else 1), wokers=2)


@pytest.mark.parametrize("how", ["event", "thread", "ctrl-c", "exception"])
def test_a_stopped_solve_keeps_its_best_schedule(how):
    problem, stop, handler = single_track_line(40), threading.Event(), signal.getsignal(signal.SIGINT)
    act = {
        "event": stop.set,
        "thread": lambda: threading.Thread(target=stop.set).start(),
        "ctrl-c": lambda: signal.raise_signal(signal.SIGINT),
        "exception": raise_interrupt,
    }[how]
    result = solve(problem, DAY, stop=stop, on_progress=lambda now: has_schedule(now) and not stop.is_set() and act())
    assert (result.status, result.interrupted) == ("feasible", True)
    assert check(problem, result.schedule).objective == result.objective
    assert signal.getsignal(signal.SIGINT) is handler


def test_timetabling_stops_with_a_timetable():
    found = cpmodels.timetable(
        read_scenario(EXAMPLES / "uppsala-borlange"), DAY, **stop_when(lambda now: now.objective)
    )
    assert found.interrupted and found.objective > 0


def test_whole_models_do_not_start_once_stopped():
    (stop := threading.Event()).set()
    scenario = read_scenario(EXAMPLES / "two-trains")
    answers = [DispatchModel(scenario).solve(DAY, stop=stop), mip.solve(mip.from_scenario(scenario), DAY, stop=stop)]
    assert [(answer.status, answer.interrupted) for answer in answers] == [("unknown", True)] * 2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_makes_the_command_save_its_best_plan(number, tmp_path, monkeypatch, capsys):
    def send(clock):
        if clock.progress().objective and not clock.interrupted:
            signal.raise_signal(number)

    monkeypatch.setattr(Clock, "report", send)
    scenario, plan = str(EXAMPLES / "delayed-morning"), str(tmp_path / "plan.csv")
    assert main(["dispatch", scenario, "--engine", "search", "--time-limit", str(DAY), "-o", plan, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["interrupted"]
    assert main(["check", scenario, plan]) == 0


def test_a_worker_leaves_a_model_unfinished_when_the_solve_is_halted():
    problem = Case(opposing().build(), "final-delay", (), None).problem
    incumbent, stated = Incumbent(problem, 60), []
    index = CpSatEngine(incumbent, 0).index
    scope = Scope({train: index.windows(train) for train in range(2)})

    def step(_):
        stated.append(Model(index, scope))
        incumbent.halt()
        stated.append(Model(index, scope))

    run_workers(incumbent, 1, step)
    assert len(stated) == 1
