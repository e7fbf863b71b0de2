"""A rule that lowers is part of every export. One that does not is refused."""

import json

import pytest

from tests.helpers.environment import EXAMPLES

FORMS = [("alternative-graph", "graph.json"), ("space-time", "network.json"), ("mps", "model.mps")]
# Without rules each train is 5 min late, and leaves B at 08:16. Here T2 leaves two minutes after T1.
LOWERED = "from cpmodels import *\nRULES = [Separation(('T1', 'B', 'departure'), ('T2', 'B', 'departure'), 120)]"
BEYOND = """from cpmodels import Rule
class Distinct(Rule):
    def post(self, model):
        model.cp.add_all_different([model.departure(train, 'B') for train in model.trains])
"""


@pytest.mark.parametrize(("form", "file"), FORMS)
def test_exports_honour_or_refuse_a_rule(run, tmp_path, form, file):
    command = "export", form, EXAMPLES / "two-trains", "-o", tmp_path / file, "--rule", tmp_path / "rule.py"
    (tmp_path / "rule.py").write_text(LOWERED)
    assert run(*command)[0] == 0
    assert json.loads(run("solve", tmp_path / file, "--json", "--workers", 1)[1])["objective"] == 300 + 420
    (tmp_path / "rule.py").write_text(BEYOND)
    code, _, errors = run(*command)
    assert code == 2 and "custom rule" in errors
