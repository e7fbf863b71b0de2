import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.helpers.desks import Client, crossing, late, serving


def test_what_was_acknowledged_outlasts_a_kill(line, tmp_path):
    command = [sys.executable, "-m", "cpmodels", "serve", line, "--port", "0", "--journal", tmp_path / "j", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            desk = Client(json.loads(process.stdout.readline())["url"])
            desk.post("what-ifs", {"cancellations": [{"train": "T2"}]})
            desk.post("rows", late(20))
            desk.post("rows", late(3) | {"now": "07:55"})
        finally:
            process.kill()
    with serving(line, tmp_path / "j") as desk:
        assert (desk.objective(), desk.objective("what-ifs/1/"), desk.get("status")["now"]) == (360, 180, 28500)
        desk.post("undo")
        assert desk.objective() == 1320


def test_pins_and_the_plan_in_force_outlast_a_restart(line, tmp_path):
    # With T1 12 min late, T2 first costs 1,320 and T1 first 1,440. The gain is too small to change the order for.
    with serving(line, tmp_path / "j", "--threshold", 200) as desk:
        for minutes, objective in ((0, 0), (12, 1440), (20, 1320), (10, 1320)):
            desk.post("rows", late(minutes))
            assert desk.objective() == objective
    with serving(line, tmp_path / "j", "--threshold", 200) as desk:
        assert desk.objective() == 1320  # a fresh plan would send T1 first, for 1,200
        desk.post("rows", {"reject": ["order/T2/T1"]} | late(20))
    with serving(line, tmp_path / "j") as desk:
        assert desk.objective() == 2400


def test_an_entry_that_the_disk_refuses_is_not_taken(desk):
    desk.desk.journal._db.execute("PRAGMA query_only = ON")
    status, answer = desk.request("POST", "/api/rows", late(3))
    assert status == 503 and "nothing was taken" in answer["errors"][0]
    desk.desk.journal._db.execute("PRAGMA query_only = OFF")
    desk.desk.journal._db.execute("PRAGMA max_page_count = 1")  # full, which shows only once the rows are written
    many = [{"station": "A", "start": 40_000 + 2 * n, "end": 40_001 + 2 * n} for n in range(500)]
    assert desk.request("POST", "/api/rows", {"closures": many})[0] == 503
    assert (desk.in_force(), desk.get("inputs")["entries"]) == ([], [])
    desk.desk.journal._db.execute("PRAGMA max_page_count = 100000")
    desk.post("rows", late(3))
    assert desk.objective() == 360


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        ("PRAGMA user_version = 2", "has format version 2"),
        ("UPDATE rows SET cells = '[{'", "is damaged"),
        ("UPDATE plans SET record = x'00'", "is damaged"),
        (b"something else" * 100, "is damaged"),
        (None, "another scenario"),
    ],
)
def test_a_journal_that_cannot_be_used_is_refused_and_left_alone(line, tmp_path, run, harm, cause):
    with serving(line, tmp_path / "j") as desk:
        desk.post("rows", late(3))
        desk.objective()
    path = tmp_path / "j" / "journal.sqlite"
    if isinstance(harm, str):
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.execute(harm)
    elif harm:
        path.write_bytes(harm)
    before, source = path.read_bytes(), line if harm else crossing(tmp_path / "other", "T3")
    code, _, error = run("serve", source, "--port", 0, "--journal", tmp_path / "j")
    assert code == 2 and cause in error and path.read_bytes() == before


def test_two_desks_cannot_share_a_journal_or_a_port(desk, line, tmp_path, run):
    assert "in use by another desk" in run("serve", line, "--port", 0, "--journal", tmp_path / "journal")[2]
    assert "cannot listen" in run("serve", line, "--port", desk.port, "--journal", tmp_path / "new")[2]
