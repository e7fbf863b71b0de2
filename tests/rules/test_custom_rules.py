import runpy
import signal

import pytest

from cpmodels import Conflict, DispatchModel, InputError, Rule, UnsupportedError, check_timetable, dispatch
from cpmodels.cpsat.first_solution import FirstSolution
from tests.helpers.engines import stop_when
from tests.helpers.environment import EXAMPLES, needs_minizinc
from tests.helpers.railways import blocked, following, line, opposing, passing, shuttle, stopping
from tests.helpers.rules import Posted, nothing_lowered

Tunnel = runpy.run_path(EXAMPLES / "rules" / "tunnel.py")["OneFreightInTunnel"]
Crew = runpy.run_path(EXAMPLES / "rules" / "crew.py")["CrewFinish"]
Power = runpy.run_path(EXAMPLES / "rules" / "power.py")["PowerSupply"]
FREIGHT = {"train_type": "freight"}
EIGHT = 8 * 3600


def three_from_a():
    builder = line(tracks=3, directions="forward")
    for name in "XYZ":
        builder.train(name, ("A", "08:00"), ("B", "08:10"))
    return builder


@pytest.mark.parametrize("engine", ["auto", "cpsat", pytest.param("minizinc", marks=needs_minizinc)])
@pytest.mark.parametrize(
    ("builder", "rule", "minutes"),
    [
        # Double track, but T2 enters only at 08:10.
        (opposing(FREIGHT, FREIGHT, tracks=2).add("train_types", **FREIGHT), Tunnel(("A", "B")), 5),
        # T2 must be on time, so it goes first, and T1 leaves at 08:04.
        (following(), Crew("T2", "B", EIGHT + 12 * 60), 4),
        # The third train starts a minute after the others.
        (three_from_a(), Power({"A"}), 1),
    ],
)
def test_the_example_rules(builder, rule, minutes, engine):
    scenario = builder.build()
    without = dispatch(scenario)
    assert {found.rule for found in check_timetable(scenario, without.timetable, rules=[rule]).conflicts} == {rule.name}
    plan = dispatch(scenario, rules=[rule], engine=engine)
    assert (plan.status, plan.objective) == ("optimal", minutes * 60)
    assert not plan.rules_beyond_search


def test_the_search_refuses_a_rule_by_name():
    distinct = Posted(lambda model: model.cp.add_all_different([model.departure(t, "A") for t in model.trains]))
    with pytest.raises(UnsupportedError, match="the rule 'Posted'"):
        dispatch(three_from_a().build(), rules=[distinct], engine="search")


class StopsCost(Rule):
    def post(self, model):
        model.add_cost(600 * model.stops("T1", "B"))

    def check(self, timetable, scenario):
        return ()

    def cost(self, timetable, scenario):
        return 600 if timetable.call("T1", "B").stops else 0


def test_a_rule_can_be_a_cost():
    # T1 passes 1 late rather than pay, and T2 is 2 late at weight 1.5.
    assert dispatch(passing(t2={"weight": 1.5}).build(), rules=[StopsCost()]).objective == 60 + 180


def test_building_on_the_whole_model():
    model = DispatchModel(stopping().build())
    model.cp.add_bool_and([model.uses_track("T1", "B", 2), model.leaves_on_track("T1", "B", 1), model.runs("T1")])
    model.cp.add_bool_and([model.goes_first("T2", "T1", "B")])
    model.add_cost(7)
    plan = model.solve()
    # T1 leaves a second after T2.
    assert (plan.objective, plan.timetable.call("T1", "B").track) == (1 + 7, "2")


def test_ctrl_c_still_reaches_python_after_solving():
    caught = []
    before = signal.signal(signal.SIGINT, lambda *_: caught.append(True))
    try:
        DispatchModel(stopping().build()).solve()
        dispatch(following().build())
        signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, before)
    assert caught


def test_a_large_problem_with_rules_is_repaired_and_improved():
    builder = line("ABCDEF", tracks=2).add("train_types", **FREIGHT)
    for number in range(60):
        way = "ABCDEF"[:: 1 if number % 2 else -1]
        builder.train(f"T{number}", *((s, EIGHT + 330 * number + 300 * step) for step, s in enumerate(way)), **FREIGHT)
    builder.delay("T7", "A", delay_min=4).delay("T40", "F", delay_min=7)
    scenario, rules, seen = builder.build(), [Tunnel(("C", "D")), Crew("T8", "A", EIGHT + 330 * 8 + 1500)], []

    with nothing_lowered():
        plan = dispatch(scenario, rules=rules, on_improve=seen.append, **stop_when(lambda _: len(seen) > 1))
    assert not check_timetable(scenario, rules=rules).valid
    assert check_timetable(scenario, plan.timetable, rules=rules).valid


@pytest.mark.parametrize("engine", ["auto", "cpsat"])
def test_trains_that_a_rule_beyond_the_search_needs_go_first(engine, monkeypatch):
    def retiming_fails(self, draft):  # as it does on a long line
        self._repairs += 1

    monkeypatch.setattr(FirstSolution, "_repair", retiming_fails)
    # On a crowded single track two late starters may lose only a minute between them, so all others must give way.
    builder = line("ABCDEFGHIJ")
    for number in range(14):
        way = "ABCDEFGHIJ"[:: 1 if number % 2 else -1]
        builder.train(f"T{number}", *((s, EIGHT + 500 * number + 600 * step) for step, s in enumerate(way)))
    due = 2 * (EIGHT + 9 * 600) + 500 * (8 + 12)
    rule = Posted(lambda model: model.cp.add(model.arrival("T8", "A") + model.arrival("T12", "A") <= due + 60))
    first = stop_when(lambda now: now.objective is not None)
    plan = dispatch(builder.build(), rules=[rule], engine=engine, work_limit=2, **first)
    assert plan.timetable.arrival("T8", "A") + plan.timetable.arrival("T12", "A") <= due + 60


def test_an_impossible_rule_is_named():
    plan = dispatch(opposing().build(), rules=[Crew("T1", "B", EIGHT + 60)])
    assert plan.clash == ("T1 runs from A at 08:00 to B", "the rule CrewFinish holds")


def test_a_rule_that_contradicts_itself_is_named():
    class Forgetful(Crew):
        def check(self, timetable, scenario):
            return "T2 is late"

    with pytest.raises(InputError, match="rule Forgetful: `post` and `check` disagree"):
        dispatch(following().build(), rules=[Forgetful("T2", "B", 9 * 3600)])


RULE_FILE = """from cpmodels import Rule
class Held(Rule):
    def post(self, model):
        model.cp.add(model.departure("T1", "{station}") >= 8 * 3600 + 360)
    def check(self, timetable, scenario):
        if timetable.departure("T1", "A") < 8 * 3600 + 360:
            yield "T1 leaves too early"
"""


def test_rules_from_a_file_and_from_an_entry_point(run, tmp_path, monkeypatch):
    (tmp_path / "held.py").write_text(RULE_FILE.format(station="A"))
    (info := tmp_path / "held-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: held\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[cpmodels.rules]\nheld = held:Held\n")
    monkeypatch.syspath_prepend(tmp_path)
    for source in (tmp_path / "held.py", "held"):  # both trains are now 6 min late
        assert "objective 720," in run("dispatch", EXAMPLES / "two-trains", "--rule", source)[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (RULE_FILE.format(station="Q"), "rule.py, line 4): T1 does not come to 'Q'"),
        ("\n1 / 0", "line 2): ZeroDivisionError"),
        ("def", "SyntaxError"),
        ("x = 1", "defines neither"),
    ],
)
def test_a_broken_rule_file(run, tmp_path, text, cause):
    (tmp_path / "rule.py").write_text(text)
    code, _, errors = run("dispatch", EXAMPLES / "two-trains", "--rule", tmp_path / "rule.py")
    assert code == 2
    assert cause in errors


class LeavesAt(Rule):
    def __init__(self, train, station, time):
        self.call, self.time = (train, station), time

    def post(self, model):
        model.cp.add(model.departure(*self.call) >= self.time).only_enforce_if(model.leaves(*self.call))

    def check(self, timetable, scenario):
        for call in timetable:
            if (call.train, call.station) == self.call and (call.departure or self.time) < self.time:
                yield Conflict("it leaves too soon", (call.train,))


@pytest.mark.parametrize("engine", ["auto", "cpsat"])
@pytest.mark.parametrize(
    ("rule", "value"),
    [
        (LeavesAt("T1", "C", EIGHT + 25 * 60), 2400 + 180),  # its second part is 3 min late
        (LeavesAt("T1", "B", EIGHT + 25 * 60), 2400),  # it never leaves B
        (Crew("T1", "D", EIGHT + 31 * 60), 2400 + 2 * 660),  # it cannot be there so soon, and loses 08:11 to 08:32
        (Power({"B", "C"}, most=1), 2400 + 60),  # both units would start at 08:22
    ],
)
def test_a_rule_binds_the_parts_that_run(rule, value, engine):
    scenario = blocked(2, 5).build()
    plan = dispatch(scenario, rules=[rule], engine=engine, workers=1)
    assert (plan.status, plan.objective) == ("optimal", value)
    assert check_timetable(scenario, plan.timetable, rules=[rule]).valid


def test_the_whole_model_knows_what_a_cut_train_serves():
    model = DispatchModel(shuttle({"turn_min": 5}).add("cancellations", train="D1", from_="B", to="C").build())
    facts = [model.runs("D1"), model.arrives("D1", "B"), ~model.leaves("D1", "B"), ~model.visits("D1", "C")]
    model.cp.add_bool_and([*facts, ~model.arrives("D1", "A"), ~model.stops("D1", "C")])
    assert (model.solve().objective, model.trains, model.stations("D1")) == (0, ["D1", "U1"], ["A", "B", "C"])


@pytest.mark.parametrize("train", ["D1", "U1"])
def test_a_standing_unit_has_one_track_for_both_its_trains(train):
    model = DispatchModel(shuttle().build())
    model.cp.add_bool_and([model.uses_track(train, "C", 2)])
    timetable = model.solve().timetable
    assert timetable.call("D1", "C").track == timetable.call("U1", "C").track == "2"


def test_the_whole_model_refuses_to_choose_what_to_cancel():
    with pytest.raises(UnsupportedError, match="DispatchModel cannot choose what to cancel"):
        DispatchModel(blocked(2).build())
