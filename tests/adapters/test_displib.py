import gzip
import json
import random

import pytest
from cpmodels.adapters import displib

from cpmodels import Schedule, UnsupportedError, Use, check, solve
from cpmodels.core.checker import judge
from cpmodels.jobs.export import export_case
from tests.helpers.environment import EXAMPLES
from tests.helpers.problems import chain, single_track_line, sum_of_finishes
from tests.helpers.railways import following


def document():
    train = [{"min_duration": 5, "resources": [{"resource": "Säter"}], "successors": [1]}, {"successors": []}]
    terms = [{"type": "op_delay", "train": number, "operation": 1, "coeff": 1} for number in range(2)]
    return json.loads(json.dumps({"trains": [train, train], "objective": terms}))


@pytest.fixture
def problem_file(tmp_path):
    path = tmp_path / "problem.json"
    path.write_text(json.dumps(document()))
    return path


@pytest.mark.parametrize("name", ["line.json", "line.json.gz"])
def test_a_problem_survives_writing(tmp_path, name):
    displib.write_problem(tmp_path / name, single_track_line(3))
    assert displib.read_problem(tmp_path / name) == single_track_line(3)
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")


def test_what_displib_cannot_say_is_refused(tmp_path):
    with pytest.raises(UnsupportedError, match=r"following uses .*, optional trains"):
        displib.write_problem(tmp_path / "p.json", sum_of_finishes(chain((Use("a", 0, "up"), 1), optional=True)))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(tmp_path, problem_file, encoding):
    text = json.dumps(document(), ensure_ascii=False, indent=1).replace("\n", "\r\n").replace(": 5,", ": 5.0,")
    (tmp_path / "saved").write_bytes(gzip.compress(text.encode(encoding)))
    assert displib.read_problem(tmp_path / "saved") == displib.read_problem(problem_file)


def test_solve_then_check(run, problem_file, tmp_path):
    solution = tmp_path / "solution.json.gz"
    code, out, _ = run("solve", problem_file, "--json", "-o", solution)
    facts = json.loads(out)
    assert (code, facts["status"], facts["objective"], facts["bound"]) == (0, "optimal", 15, 15)
    assert run("check", problem_file, solution)[:2] == (0, "valid: objective 15\n")
    assert "objective 15" in run("solve", problem_file, "--initial", solution, "--time-limit", 0)[1]
    displib.write_solution(solution, displib.read_solution(solution).schedule, 14)
    code, out, _ = run("check", problem_file, solution, "--json")
    assert (code, [violation["rule"] for violation in json.loads(out)["violations"]]) == (1, ["objective"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"min_duraton": 1}, "unknown key 'min_duraton' (did you mean 'min_duration'?)"),
        ({"successors": [7]}, "successor 7 is out of range"),
        ({"successors": [-1]}, "successor -1 is out of range"),
        ({"successors": [0, 1]}, "successor 0 makes a cycle"),
        ({"successors": []}, "has no successor"),
        ({"min_duration": -1}, "least duration -1 is negative"),
        ({"min_duration": 1.5}, "min_duration is 1.5"),
        ({"min_duration": True}, "min_duration is true"),
        ({"start_lb": 10**30}, f"earliest start {10**30} is too large"),
        ({"resources": [{"resource": "a", "release_time": -2}]}, "release time -2 is negative"),
    ],
)
def test_a_bad_operation_is_named(run, problem_file, change, cause):
    broken = document()
    broken["trains"][1][0] |= change
    problem_file.write_text(json.dumps(broken))
    code, out, errors = run("solve", problem_file)
    assert (code, out) == (2, "")
    assert f"{problem_file}: train 1, operation 0: {cause}" in errors


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'{"trains": [\n[', "line 2, column 2: broken JSON"),
        (b"", "is empty"),
        (b"[]", "is not a DISPLIB problem"),
        (b"[" * 100_000, "nested too deeply"),
        (gzip.compress(b"{}")[:-5], "gzip data is damaged"),
        (b'{"trains": [], "trains": []}', "'trains' stands twice"),
        (b'{"trains": [[]], "objective": []}', "train 0: has no operations"),
        (json.dumps(document()).replace('"operation": 1', '"operation": 9').encode(), "train 0 has no operation 9"),
        (json.dumps(document()).replace('"coeff": 1', f'"coeff": {10**18}').encode(), "price is too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named(run, problem_file, content, cause):
    problem_file.write_bytes(content)
    code, _, errors = run("solve", problem_file)
    assert code == 2
    assert str(problem_file) in errors
    assert cause in errors


def test_a_bad_output_is_refused_before_solving(run, problem_file, tmp_path):
    for output, cause in [
        (tmp_path / "no" / "s.json", "does not exist"),
        (tmp_path, "folder"),
        (problem_file, "input"),
    ]:
        code, _, errors = run("solve", problem_file, "-o", output)
        assert (code, cause in errors) == (2, True)


def test_a_failed_write_keeps_the_old_file(run, problem_file, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "s.json").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    assert run("solve", problem_file, "-o", tmp_path / "s.json")[0] == 2
    assert (tmp_path / "s.json").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    ("name", "expected"),
    [("headway1", 34), ("swapping1", 30), ("swapping2", 15), ("infeasible1", None), ("infeasible2", None)],
)
def test_edge_cases(run, displib_data, name, expected):
    code, out, _ = run("solve", displib_data / "edge-cases" / f"{name}.json", "--json")
    facts = json.loads(out)
    assert (code, facts["status"], facts["objective"]) == (
        (0, "optimal", expected) if expected else (1, "infeasible", None)
    )


def test_published_solutions_pass_and_altered_ones_fail(displib_data):
    files = sorted((displib_data / "problems").iterdir())
    assert files
    choose = random.Random(0)
    for path in files:
        problem = displib.read_problem(path)
        schedule, published = displib.read_solution(displib_data / "solutions" / path.name)
        verdict = check(problem, schedule)
        assert (verdict.violations, verdict.objective) == ((), published), path.name
        starts = list(schedule.starts)
        at = choose.choice(
            [n for n, s in enumerate(starts) if problem.trains[s.train].operations[s.operation].earliest]
        )
        too_early = problem.trains[starts[at].train].operations[starts[at].operation].earliest - 1
        starts[at] = starts[at]._replace(time=too_early)
        starts.sort(key=lambda start: start.time)
        assert "window" in {violation.rule for violation in judge(problem, Schedule(tuple(starts))).violations}
        assert not judge(problem, Schedule(schedule.starts[1:])).valid


def test_opposing_trains_export(run, tmp_path):
    assert run("export", "displib", EXAMPLES / "two-trains", "-o", tmp_path / "p.json")[0] == 0
    assert "optimal: objective 600" in run("solve", tmp_path / "p.json")[1]


def test_followers_export_by_blocks_and_are_refused_by_headway(tmp_path):
    # Blocks take 5 min. T1 is 1 min late, T2 enters at 08:06 (4 late), and T3 at 08:16 + 1 of clearance (2 late).
    builder = following(headway_min=None, blocks=2).train("T3", ("B", "08:15"), ("A", "08:25"))
    case = export_case(builder.build())
    displib.export(case, tmp_path / "p.json")
    result = solve(displib.read_problem(tmp_path / "p.json"), engine="cpsat")
    assert result.objective == case.checked(result.schedule)[1] == 60 * (1 + 4 + 2)
    with pytest.raises(UnsupportedError, match="following uses"):
        displib.export(export_case(following().build()), tmp_path / "p.json")
