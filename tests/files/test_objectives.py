import json

import pytest

from cpmodels import Changes, InputError, Lateness, Objective, Penalties, RuleCost, read_objective, write_scenario
from tests.helpers.environment import EXAMPLES
from tests.helpers.railways import opposing

PUNCTUALITY = EXAMPLES / "punctuality.yaml"


def test_the_example_reads_as_it_says():
    second = [Lateness(at="stops"), Changes(weight=60), Penalties()]
    assert read_objective(PUNCTUALITY) == Objective(Lateness(steps={300: 1}, weighted=False), second)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.yaml", "levels:\n- - lateness: {steps: {300: 2}, trains: [NO]}\n  - lateness\n- rule_cost: Toll\n"),
        ("a.YML", "Levels: [[{Lateness: {Steps: {300 s: '2,0'}, trains: NO}}, lateness], {Rule cost: {rule: Toll}}]"),
        (
            "a.json",
            '{"levels": [[{"lateness": {"steps": {"300": 2}, "trains": "NO"}}, "lateness"], {"rule_cost": "Toll"}]}',
        ),
    ],
)
def test_spellings(name, text, tmp_path):
    (tmp_path / name).write_text(text, "utf-16")
    first = [Lateness(steps={300: 2}, trains=["NO"]), Lateness()]
    assert read_objective(tmp_path / name) == Objective(first, RuleCost("Toll"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "should have the key levels"),
        ("levels: [lateness]\nformat_version: 2", "has format version 2"),
        ("levels: [lateness]\nwaiting:", "there is no key 'waiting'"),
        ("levels: [waiting, latenes]", "level 2: there is no term 'latenes' (did you mean 'lateness'?)"),
        ("levels: [{lateness: {step: {1: 1}}}]", "level 1: lateness has no option 'step' (did you mean 'steps'?)"),
        ("levels: [{lateness: 2}]", "level 1: lateness takes its options by name"),
        ("levels: [{lateness: {weight: x}}]", "level 1: Lateness: weight: 'x' is not a number"),
        ("levels: [{latest_finish: {after: 805}}]", "'805' is not a time"),
        ("levels: [rule_cost]", "rule_cost needs the option rule"),
        ("levels:\n- lateness\n-\n", "level 2 has no terms"),
    ],
)
def test_faults_name_their_place(text, message, tmp_path):
    (path := tmp_path / "aims.yaml").write_text(text)
    with pytest.raises(InputError) as error:
        read_objective(path)
    assert str(error.value).startswith(f"{path}: ")
    assert message in str(error.value)


def test_the_commands_take_a_file(run, tmp_path):
    # One train is over 5 min late either way. T2 waits 6 min, with no change of order.
    write_scenario(scenario := tmp_path / "line.json", opposing().build())
    plan, options = tmp_path / "plan.csv", ("--objective", PUNCTUALITY)
    assert json.loads(run("dispatch", scenario, *options, "--workers=1", "--json", "-o", plan)[1])["levels"] == [1, 360]
    assert run("check", scenario, plan, *options)[1] == "level 2: 360\nvalid: objective 1\n"
    assert json.loads(run("study", scenario, *options, "--workers=1", "--json")[1])["objective"] == 1
    assert "first aim alone" in run("export", "mps", scenario, *options, "-o", tmp_path / "line.mps")[1]
    assert json.loads(run("solve", tmp_path / "line.mps", "--workers=1", "--json")[1])["objective"] == 1
    code, _, errors = run("dispatch", scenario, "--objective", tmp_path / "absent.yaml")
    assert (code, "absent.yaml: cannot be read" in errors) == (2, True)
