"""PESPlib's files, through the API and the command line."""

import gzip
import json
import threading

import pytest
from cpmodels.adapters import pesp

from cpmodels import InputError
from tests.helpers.environment import SHARED

# The round takes 17 + 2 + 21 + 12 = 52 at the least. Of the 8 minutes more, 3 cost 1 each and 5 cost 4 each.
TEXT = "4 4 60\n1; 1; 2; 17; 18; 9\n2; 2; 3; 2; 5; 1\n3; 3; 4; 21; 21; 9\n4; 4; 1; 12; 71; 4\n"
LIBRARY = SHARED / "data" / "pesplib"


def saved(tmp_path, content, name="problem.txt"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / name


def test_a_file_is_solved_saved_and_checked(run, tmp_path):
    problem, times = saved(tmp_path, TEXT), tmp_path / "times.txt"
    facts = json.loads(run("solve", problem, "--workers", "1", "--json", "-o", times)[1])
    assert (facts["status"], facts["objective"]) == ("optimal", 23)
    assert [line.split("; ")[0] for line in times.read_text().splitlines()] == ["1", "2", "3", "4"]
    assert run("check", problem, times)[1].strip() == "valid: objective 23"
    code, output, *_ = run("check", problem, saved(tmp_path, "1; 0\n2; 19\n3; 21\n4; 42\n", "bad.txt"))
    assert (code, output.splitlines()[0]) == (1, "activity: activity 1 takes 19, outside 17 to 18")


def test_the_activities_that_clash_are_printed(run, tmp_path):
    code, output, *_ = run("solve", saved(tmp_path, "7; 1; 2; 5; 9; 1\n8; 2; 3; 0; 4; 1\n9; 2; 1; 5; 9; 1\n"))
    assert (code, [line.split(":")[0].strip() for line in output.splitlines()[1:-1]]) == (
        1,
        ["activity 7", "activity 9"],
    )


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(TEXT.encode(), mtime=0),
        TEXT.replace("\n", "\r\n\r\n").encode("utf-16"),
        TEXT.replace("; ", "\t"),
        "# a comment\n" + TEXT.partition("\n")[2],
        "id,from,to,lower,upper,weight\n" + TEXT.partition("\n")[2].replace("; ", ","),
    ],
)
def test_a_file_reads_the_same_however_it_is_saved(content, tmp_path):
    problem = pesp.read(saved(tmp_path, content))
    pesp.write(tmp_path / "again.txt", problem)
    assert (tmp_path / "again.txt").read_text() == TEXT


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4 4", "5 4", "promises 5 activities, but 4 follow"),
        ("17; 18", "17; 16", "line 2: its upper bound, 16, is below"),
        ("3; 4; 21", "3; 5; 21", "line 4: it names an event beyond the 4"),
        ("1; 1; 2", "1; 0; 2", "line 2: events are numbered from 1"),
        ("5; 1\n", "5; 1.5\n", "line 3: '1.5' is not a whole number"),
        ("71; 4", "71", "line 5: has 5 values"),
        ("2; 2; 3", "1; 2; 3", "line 3: activity 1 is listed twice"),
        ("4 60", "4 0", "the period must be from 1"),
    ],
)
def test_a_bad_file_is_refused(old, new, message, tmp_path):
    with pytest.raises(InputError, match=f"problem.txt: .*{message}"):
        pesp.read(saved(tmp_path, TEXT.replace(old, new)))


def test_a_start_must_be_whole_and_valid(tmp_path):
    problem = pesp.read(saved(tmp_path, TEXT))
    with pytest.raises(InputError, match="event 2 has no time"):
        pesp.read_times(saved(tmp_path, "1; 0\n", "times.txt"), problem)
    with pytest.raises(InputError, match="not valid: activity: activity 1"):
        pesp.solve(problem, initial=[0, 0, 2, 23])
    assert pesp.solve(problem, 0, initial=[0, 17, 19, 40]).objective == 8 * 4


@pytest.mark.skipif(not LIBRARY.is_dir(), reason="../shared/data/pesplib is absent")
def test_a_library_problem_with_many_headways_gets_a_timetable():
    problem, stop = pesp.read(LIBRARY / "BL1.txt.gz"), threading.Event()
    result = pesp.solve(problem, workers=1, stop=stop, on_progress=lambda now: now.objective and stop.set())
    assert pesp.check(problem, result.times) == (result.objective, [])
