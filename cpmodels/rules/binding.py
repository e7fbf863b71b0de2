"""Binds a rule to one scenario, so that the engines and the core checker can use it."""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cpmodels.core.schedule import Schedule, Violation
from cpmodels.errors import InputError
from cpmodels.lowering.lowered import Lowered
from cpmodels.railway.timetable import Conflict, Timetable
from cpmodels.rules.rule import Rule
from cpmodels.schema.scenario import Scenario


@contextmanager
def users_code(what: str, file: str | None = None) -> Iterator[None]:
    """Turn an exception in a user's code into an InputError that names its line."""
    try:
        yield
    except Exception as error:
        package, frames = str(Path(__file__).parents[1]), list(traceback.extract_tb(error.__traceback__))
        if file:
            frames = [frame for frame in frames if frame.filename == file]
        else:
            frames = [f for f in frames if not f.filename.startswith(package) and "contextlib" not in f.filename]
        place = f" ({frames[0].filename}, line {frames[0].lineno})" if frames else ""
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{what}{place}: {cause}") from error


def require_rules(rules: Sequence[Rule]) -> None:
    for rule in rules:
        if not isinstance(rule, Rule):
            raise InputError(f"{rule!r} is not an instance of a Rule")


def rule_conflicts(rule: Rule, timetable: Timetable, scenario: Scenario) -> list[Conflict]:
    with users_code(f"rule {rule.name}"):
        found = rule.check(timetable, scenario) or ()
        listed = [found] if isinstance(found, str | Conflict) else list(found)
        conflicts = [item if isinstance(item, Conflict) else Conflict(str(item)) for item in listed]
        return [replace(conflict, trains=tuple(conflict.trains), rule=rule.name) for conflict in conflicts]


def rule_cost(rule: Rule, timetable: Timetable, scenario: Scenario) -> int:
    with users_code(f"rule {rule.name}"):
        cost = rule.cost(timetable, scenario)
        if cost < 0 or cost != int(cost):
            raise InputError(f"its cost is {cost}, but must be a whole number and not negative")
        return int(cost)


@dataclass(frozen=True)
class BoundRule:
    rule: Rule
    lowered: Lowered
    level: int = 0

    @property
    def name(self) -> str:
        return self.rule.name

    def post(self, model: Any) -> None:
        from cpmodels.rules.model import RailModel

        with users_code(f"rule {self.name}"):
            self.rule.post(RailModel(self.lowered, model))

    def violations(self, schedule: Schedule) -> list[Violation]:
        parts, violations = self.lowered.parts, []
        for found in rule_conflicts(self.rule, self.lowered.lift(schedule), self.lowered.situation.railway.scenario):
            numbers = tuple(own.number for name in found.trains for own in parts.get(name, ()))
            violations.append(Violation(self.name, str(found), numbers, time=found.time))
        return violations

    def cost(self, schedule: Schedule) -> int:
        scenario = self.lowered.situation.railway.scenario
        return rule_cost(self.rule, self.lowered.lift(schedule), scenario) * self.lowered.scale
