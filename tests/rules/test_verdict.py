"""Checking and pricing a timetable by `post` alone."""

import json
from unittest import mock

import pytest

from cpmodels import AtMost, Deadline, InputError, check_timetable, dispatch
from cpmodels.lowering.lowered import Lowered
from cpmodels.rules.ruled_train import RuledTrain
from tests.helpers.environment import EXAMPLES
from tests.helpers.railways import EIGHT, line, stopping
from tests.helpers.rules import Posted


def test_each_breach_is_named_with_its_trains_and_time():
    builder = line(tracks=3, directions="forward")
    for name, minute in zip("VWXYZ", (0, 5, 30, 60, 62), strict=True):
        builder.train(name, ("A", EIGHT + 60 * minute), ("B", EIGHT + 60 * minute + 600))
    with mock.patch.object(Lowered, "__init__", side_effect=AssertionError("the checker must not lower")):
        found = check_timetable(builder.build(), rules=[AtMost(1, between=("A", "B"))]).conflicts
    assert [(set(own.trains), own.time) for own in found] == [({"V", "W"}, EIGHT), ({"Y", "Z"}, EIGHT + 3600)]
    assert "V reaches B at 08:10" in found[0].message and "W leaves A at 08:05" in found[0].message


def test_a_fault_in_the_lowering_of_a_rule_is_caught():
    with mock.patch.object(RuledTrain, "narrow"), pytest.raises(RuntimeError, match="the timetable checker refuses"):
        dispatch(stopping().build(), rules=[Deadline("T1", "C", "08:20")])


def test_the_methods_work_outside_a_job():
    scenario = stopping().build()
    timetable = dispatch(scenario).timetable  # T1 reaches C at 08:21
    assert Deadline("T1", "C", "08:20", price=3).cost(timetable, scenario) == 180
    assert [own.trains for own in Deadline("T1", "C", "08:20").check(timetable, scenario)] == [("T1",)]


@pytest.mark.parametrize(
    ("post", "cause"),
    [
        (lambda m: m.cp.minimize(m.arrival("T1", "C")), "it sets the objective"),
        (lambda m: m.cp.add_assumption(m.uses_track("T1", "B", 1)), "assumptions"),
        (lambda m: m.add_cost(0.5 * m.arrival("T1", "C")), "must be whole"),
        (lambda m: m.add_cost(-5 * m.uses_track("T1", "B", 1)), "never positive"),
        (lambda m: m.cp.new_int_var(5, 1, ""), "CP-SAT refuses it"),
    ],
)
def test_what_a_rule_may_not_do_is_refused(post, cause):
    with pytest.raises(InputError, match=f"rule Posted.*{cause}"):
        dispatch(stopping().build(), rules=[Posted(post)])


def test_a_cost_of_its_own_must_agree_with_post():
    class Dearer(Posted):
        def cost(self, timetable, scenario):
            return 9

    with pytest.raises(InputError, match="rule Dearer: `post` and `cost` disagree"):
        dispatch(stopping().build(), rules=[Dearer(lambda model: model.add_cost(8))])


def test_the_command_says_which_rules_the_search_could_not_take(run, tmp_path):
    (tmp_path / "rule.py").write_text(
        "from cpmodels import Deadline, Rule\n"
        "class Distinct(Rule):\n"
        "    def post(self, model):\n"
        "        model.cp.add_all_different([model.departure(train, 'B') for train in model.trains])\n"
        "RULES = [Distinct(), Deadline('T1', 'C', '09:00')]\n"
    )
    command = "dispatch", EXAMPLES / "two-trains", "--rule", tmp_path / "rule.py"
    assert "The search could not take the rule Distinct, for it has a constraint `all_diff`." in run(*command)[1]
    assert json.loads(run(*command, "--json")[1])["rules_beyond_search"] == {"Distinct": "a constraint `all_diff`"}
