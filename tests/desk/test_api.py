"""On the line of `crossing`: with T1 3 min late, T2 waits 3 min, which costs 360. With T1 20 min late, T2 goes first
and frees the line at 08:22, so T1 ends 22 min late: 1,320. If T2 must wait instead, both are 20 min late: 2,400.
"""

import json
import sys
from types import ModuleType

import jsonschema
import pytest

from cpmodels import Session, read_scenario, write_scenario
from tests.helpers.desks import eventually, late, serving

BLOCKED = {"closures": [{"from": "A", "to": "B", "start": "07:55", "end": "08:30"}]}


def test_the_plan_has_the_keys_of_dispatch_and_knows_every_entry_before_it(desk, line, run):
    printed = json.loads(run("dispatch", line, "--json")[1])
    assert desk.post("rows", late(3))["entry"]["lines"] == ["T1 is 3 min late at A"]
    plan = desk.get("plan")
    assert plan.keys() >= printed.keys() and plan["objective"] == 360
    assert [own["message"] for own in plan["new"]] == ["T2 waits 3 min at B for T1"]
    assert [row["departure"] for row in desk.get("timetable")["timetable"]] == ["08:03", None, "08:14", None]


def test_a_decision_is_rejected_and_released(desk):
    desk.post("rows", late(20))
    assert desk.objective() == 1320
    desk.post("rows", {"reject": ["order/T2/T1"]})
    assert desk.objective() == 2400
    desk.post("rows", {"unpin": ["order/T2/T1"]})
    assert desk.objective() == 1320
    desk.post("undo")
    assert desk.objective() == 2400


def test_a_what_if_is_apart_until_adopted_and_follows_the_day(desk):
    assert desk.post("what-ifs", late(3))["id"] == 1
    assert (desk.objective("what-ifs/1/"), desk.objective(), desk.in_force()) == (360, 0, [])
    desk.post("rows", late(5, "T2", "B"))
    assert (desk.objective("what-ifs/1/"), desk.objective()) == (180 + 300, 300)
    desk.post("what-ifs/1/rows", {"cancellations": [{"train": "T2"}]})
    assert desk.objective("what-ifs/1/") == 180
    assert desk.post("what-ifs/1/adopt")["entry"]["lines"] == ["T1 is 3 min late at A", "T2 is cancelled"]
    assert (desk.objective(), desk.request("POST", "/api/what-ifs/1/adopt")[0]) == (180, 404)
    desk.post("undo")
    assert (desk.objective(), desk.in_force()) == (300, ["T2 is 5 min late at B"])


def test_undo_brings_back_the_row_that_an_entry_replaced_and_leaves_later_entries(desk):
    for entry in (late(3), late(20), BLOCKED):
        desk.post("rows", entry)
    status, answer = desk.request("POST", "/api/entries/1/undo")
    assert status == 400 and "has been replaced" in answer["errors"][0]
    desk.post("entries/2/undo")
    assert desk.in_force() == ["A\N{EN DASH}B is closed from 07:55 to 08:30", "T1 is 3 min late at A"]
    assert [desk.request("POST", "/api/undo")[0] for _ in range(3)] == [200, 200, 404]
    assert desk.objective() == 0


def test_a_mistyped_time_can_be_undone(desk):
    desk.post("rows", late(3))
    assert desk.objective() == 360
    desk.post("rows", {"now": "17:55"})
    desk.objective()
    assert desk.in_force() == []
    desk.post("undo")
    assert (desk.objective(), desk.get("status")["now"], desk.in_force()) == (360, 28200, ["T1 is 3 min late at A"])


def test_withdrawing_a_closure_leaves_that_of_one_track(desk):
    whole = {"station": "A", "start": "09:00", "end": "10:00"}
    desk.post("rows", {"closures": [whole, whole | {"track": 1}]})
    desk.post("rows", desk.get("inputs")["disruptions"][0]["withdrawal"])
    assert desk.in_force() == ["Track 1 of A is closed from 09:00 to 10:00"]


def test_an_extra_train_runs_like_another(desk):
    desk.post("rows", {"extra_trains": [{"train": "X", "like": "T1", "departure": "08:20"}]})
    assert desk.objective() == 120  # T2 frees the line at 08:22
    assert [row["arrival"] for row in desk.get("timetable")["timetable"] if row["train"] == "X"] == [None, "08:32"]
    desk.post("undo")
    assert {row["train"] for row in desk.get("timetable")["timetable"]} == {"T1", "T2"}


def test_a_request_keeps_its_path_and_its_delay_through_a_restart(line, tmp_path):
    times = [{"train_type": "Goods", "from": "A", "to": "B", "min_run_min": 15}]
    scenario = read_scenario(line).with_rows(train_types=[{"train_type": "Goods"}], running_times=times)
    write_scenario(source := tmp_path / "goods.json", scenario)
    request = {"train": "G", "train_type": "Goods", "from": "A", "to": "B", "earliest": "08:05", "latest": "09:00"}
    with serving(source, tmp_path / "journal") as desk:
        desk.post("rows", {"requests": [request]})
        assert desk.get("plan")["requests"][0]["departure"] == 8 * 3600 + 22 * 60
        desk.post("rows", late(4, "G"))
        assert desk.objective() == 240
    with serving(source, tmp_path / "journal") as desk:
        assert desk.objective() == 240
        desk.post("undo"), desk.post("undo")
        assert desk.objective() == 0 and len(desk.get("timetable")["timetable"]) == 4


def test_bad_entries_are_refused_with_their_cause_and_leave_nothing(desk):
    extra = {"train": "X", "like": "T1", "departure": "09:00"}
    for body, cause in [
        (late(3, "T11"), "delays, row 1, column train: unknown train 'T11' (did you mean 'T1'?)"),
        (late(3) | {"closures": [{"station": "Z", "start": "08:00"}]}, "unknown station 'Z'"),
        (late("soon"), "'soon' is not a number"),
        ({"delay": []}, "did you mean 'delays'"),
        ({"self": []}, "there is no table 'self'"),
        ({"stations": []}, "cannot change"),
        ({"delays": 3}, "list of rows"),
        ({"delays": []}, "empty"),
        ({}, "empty"),
        ([], "expected an object"),
        ({"now": "07:00"}, "now"),
        ({"now": [1]}, "is not a time"),
        ({"pin": ["wait/T1/A"]}, "no decision"),
        ({"unpin": "x"}, "expected a list"),
        ({"withdraw": late(3)}, "no such row"),
        ({"withdraw": []}, "expected an object"),
        ({"extra_trains": [extra | {"train": "T2"}]}, "there is a train 'T2' already"),
        ({"extra_trains": [extra | {"from": "B", "to": "A"}]}, "T1 does not run from B to A"),
        ({"extra_trains": [extra | {"departure": "07:00"}]}, "in the past"),
        ({"delays": [{}] * 10_001}, "10,000 rows at most"),
        (b'{"delays": [{"train": "T1", "station": "A", "delay_s": NaN}]}', "delay_s"),
        (b"{", "broken JSON"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"delays": [{"train": ' + b"[" * 900 + b"]" * 900 + b"}]}", "nested too deeply"),
        (b"\xff", "not UTF-8"),
    ]:
        for path in ("/api/rows", "/api/what-ifs"):
            status, answer = desk.request("POST", path, body)
            assert status == 400 and cause in "\n".join(answer["errors"]), (body, answer)
    assert (desk.in_force(), desk.get("inputs")["entries"], desk.get("status")["what_ifs"]) == ([], [], [])


def test_a_failed_re_plan_is_told_while_the_last_plan_stands(desk, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Session, "_plan", lambda *_, **__: 1 / 0)
        desk.post("rows", late(3))
        assert desk.request("GET", "/api/plan")[0] == 503
    assert "ZeroDivisionError" in desk.get("status")["trouble"][0] and desk.get("view")["objective"] == 0
    desk.post("undo")
    assert (desk.objective(), desk.get("status")["trouble"]) == (0, [])


def test_a_running_clock_moves_the_plan_on_and_outlasts_a_restart(line, tmp_path, monkeypatch):
    seconds = [1e9]
    monkeypatch.setattr("cpmodels.desk.desk.wall_clock", lambda: seconds[0])
    with serving(line, tmp_path / "journal", "--clock") as desk:
        desk.post("rows", {"now": "07:52"})
        seconds[0] += 180
        eventually(lambda: desk.get("plan")["now"] == 7 * 3600 + 55 * 60)
    seconds[0] += 60
    with serving(line, tmp_path / "journal", "--clock") as desk:
        assert desk.get("plan")["now"] == 7 * 3600 + 56 * 60


def test_every_answer_fits_the_openapi_description(desk):
    described = desk.request("GET", "/openapi.json")[1]
    jsonschema.validate(late(3) | BLOCKED, entry := described["components"]["schemas"]["Entry"])
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"delays": [{"train": "T1"}]}, entry)
    for path, operations in described["paths"].items():
        for method, operation in operations.items():
            what_if = desk.post("what-ifs", late(4))["id"]
            url = path.format(what_if=what_if, entry=desk.post("rows", late(3))["entry"]["id"])
            status, answer = desk.request(method.upper(), url, late(5) if "requestBody" in operation else None)
            assert status == 200, (url, answer)
            jsonschema.validate(answer, operation["responses"]["200"]["content"]["application/json"]["schema"])
            desk.request("DELETE", f"/api/what-ifs/{what_if}")


def test_an_entry_is_read_while_the_planner_is_half_way_through_importing_pandas(desk, monkeypatch):
    with desk.desk.changed, monkeypatch.context() as patch:
        patch.setitem(sys.modules, "pandas", ModuleType("pandas"))
        assert desk.desk.enter(late(3)).lines == ["T1 is 3 min late at A"]


def test_a_stop_that_ends_the_compiler_does_not_end_the_planner(desk, monkeypatch):
    def interrupted(*_, **__):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr("cpmodels.search.kernels.compiling.load_entries", interrupted)
    desk.post("rows", late(3))
    assert desk.objective() == 360
