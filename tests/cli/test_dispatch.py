"""The commands `dispatch` and `check`, on the examples."""

import json
import shutil

from cpmodels import check_timetable, read_scenario, read_timetable
from tests.helpers.environment import EXAMPLES


def test_two_trains_from_the_command_line(run, tmp_path):
    folder = shutil.copytree(EXAMPLES / "two-trains", tmp_path / "scenario")
    code, out, _ = run("check", folder)
    assert (code, out.splitlines()[0]) == (1, "08:11 A\N{EN DASH}B: T1 and T2 meet head-on (for 5 min)")
    for name in ("plan.csv", "plan.json"):
        code, out, _ = run("dispatch", folder, "-o", tmp_path / name)
        assert code == 0
        assert "08:11  crossing  T2 waits 5 min at B for T1" in out
        assert run("check", folder, tmp_path / name)[:2] == (0, "valid: objective 600\n")
    assert (tmp_path / "plan.csv").read_text().startswith("train,station,arrival,departure,")
    (folder / "stations.csv").write_text("station,tracks\nA,2\nB,1\nC,2\n")
    facts = json.loads(run("dispatch", folder, "--json")[1])
    assert (facts["status"], facts["objective"], facts["bound"]) == ("optimal", 1320, 1320)
    assert run("check", folder, tmp_path / "plan.csv")[0] == 1


def test_a_plan_can_be_the_next_timetable(run, tmp_path):
    folder = shutil.copytree(EXAMPLES / "two-trains", tmp_path / "scenario")
    assert run("dispatch", folder, "-o", folder / "timetable.csv")[0] == 2
    run("dispatch", folder, "-o", tmp_path / "plan.csv")
    (tmp_path / "plan.csv").replace(folder / "timetable.csv")
    (folder / "delays.csv").unlink()
    assert run("check", folder) == (0, "valid: objective 0\n", "")


def test_the_demo_is_free_of_conflicts_until_it_is_delayed(run, tmp_path):
    scenario = read_scenario(EXAMPLES / "delayed-morning")
    assert check_timetable(scenario.without("delays")).valid
    assert not check_timetable(scenario).valid
    assert run("dispatch", EXAMPLES / "delayed-morning", "--time-limit", 2, "-o", tmp_path / "plan.csv")[0] == 0
    assert check_timetable(scenario, read_timetable(tmp_path / "plan.csv")).valid
