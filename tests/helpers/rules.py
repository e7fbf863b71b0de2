"""Rules for tests."""

from contextlib import contextmanager
from unittest import mock

from cpmodels import Rule
from cpmodels.rules.lowering import RuleLowering


class Posted(Rule):
    """A rule whose `post` is a function of the model."""

    def __init__(self, post):
        self._post = post

    def post(self, model):
        self._post(model)


@contextmanager
def nothing_lowered():
    """Every rule stays with CP-SAT, or is printed for MiniZinc."""
    with mock.patch.object(RuleLowering, "add", return_value="been kept from it"):
        yield
