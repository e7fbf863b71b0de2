"""Binds a rule to one scenario, so that the engines and the core checker can use it."""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cpmodels.core.schedule import Schedule, Violation
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.evaluation.situation import Situation
from cpmodels.lowering.lowered import Lowered
from cpmodels.railway.runs import Runs, matching_runs
from cpmodels.railway.timetable import Conflict
from cpmodels.rules.parameters import RULES
from cpmodels.rules.rule import Rule
from cpmodels.schema.scenario import Scenario

if TYPE_CHECKING:  # ortools is loaded only if there is a rule
    from cpmodels.rules.recording import Recording
    from cpmodels.rules.verdict import RuleVerdict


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
        kind = UnsupportedError if isinstance(error, UnsupportedError) else InputError
        raise kind(f"{what}{place}: {cause}") from error


def require_rules(rules: Sequence[Rule]) -> None:
    for rule in rules:
        if not isinstance(rule, Rule):
            raise InputError(f"{rule!r} is not an instance of a Rule")


def overrides(rule: Rule, method: str) -> bool:
    return getattr(getattr(rule, method), "__func__", None) is not getattr(Rule, method)


class PostedRule:
    """A rule in one situation. It judges timetables by its own methods, or else by what its `post` says."""

    def __init__(self, rule: Rule, situation: Situation) -> None:
        self.rule, self._situation, self._scenario = rule, situation, situation.railway.scenario
        self._latest: tuple[Runs, RuleVerdict] | None = None

    @cached_property
    def recording(self) -> "Recording":
        from cpmodels.rules.recording import record

        return record(self.rule, self._situation)

    def verdict(self, runs: Runs) -> "RuleVerdict":
        from cpmodels.rules.verdict import RuleVerdict

        if (latest := self._latest) is None or latest[0] is not runs:
            self._latest = latest = runs, RuleVerdict(self.recording, runs)
        return latest[1]

    def conflicts(self, runs: Runs, most: int = RULES.listed_conflicts) -> list[Conflict]:
        if not overrides(rule := self.rule, "check"):
            return list(self.verdict(runs).conflicts(most))
        with users_code(f"rule {rule.name}"):
            found = rule.check(runs.timetable(), self._scenario) or ()
            listed = [found] if isinstance(found, str | Conflict) else list(found)
            conflicts = [item if isinstance(item, Conflict) else Conflict(str(item)) for item in listed]
            return [replace(conflict, trains=tuple(conflict.trains), rule=rule.name) for conflict in conflicts]

    def cost(self, runs: Runs) -> int:
        if not overrides(self.rule, "cost"):
            return (self.verdict(runs).cost or 0) if any(self.recording.cost) else 0
        with users_code(f"rule {self.rule.name}"):
            cost = self.rule.cost(runs.timetable(), self._scenario)
            if cost < 0 or cost != int(cost):
                raise InputError(f"its cost is {cost}, but must be a whole number and not negative")
            return int(cost)


class BoundRule:
    """A rule that the lowering could not state in full, as a `Custom` of the core. `reason` says what it could not."""

    def __init__(self, posted: PostedRule, lowered: Lowered, level: int, reason: str) -> None:
        self.posted, self.rule, self.lowered, self.level, self.reason = posted, posted.rule, lowered, level, reason
        self.name = posted.rule.name
        self._latest: tuple[Schedule, Runs] | None = None

    def post(self, model: Any) -> None:
        from cpmodels.rules.model import RailModel

        with users_code(f"rule {self.name}"):
            RailModel(self.lowered, model)._post(self.rule)

    def violations(self, schedule: Schedule) -> list[Violation]:
        parts, violations = self.lowered.parts, []
        for found in self.posted.conflicts(self._runs(schedule), RULES.repair_conflicts):
            numbers = tuple(own.number for name in found.trains for own in parts.get(name, ()))
            violations.append(Violation(self.name, str(found), numbers, time=found.time))
        return violations

    def cost(self, schedule: Schedule) -> int:
        return self.posted.cost(self._runs(schedule)) * self.lowered.scale

    def _runs(self, schedule: Schedule) -> Runs:
        if (latest := self._latest) is None or latest[0] is not schedule:
            self._latest = latest = schedule, matching_runs(self.lowered.situation.railway, self.lowered.lift(schedule))
        return latest[1]


def with_rules(plain: Lowered, rules: Sequence[tuple[PostedRule, int]]) -> Lowered:
    """The lowered scenario under these rules, each of which comes with the level of its cost."""
    if not rules:
        return plain
    from cpmodels.rules.lowering import RuleLowering

    lowering, left = RuleLowering(plain), []
    for posted, level in rules:
        # Its own MiniZinc form may say more than `post` does, so the engine must still find the rule in the problem.
        has_own_form = own_minizinc(posted.rule, plain.situation.railway.scenario) is not None
        beyond = lowering.add(posted.recording, None if has_own_form else level)
        if reason := beyond or ("a MiniZinc form of its own" if has_own_form else None):
            left.append((posted, level, reason))
    lowered = lowering.finish()
    customs = tuple(BoundRule(posted, lowered, level, reason) for posted, level, reason in left)
    lowered.problem = replace(lowered.problem, customs=customs)
    return lowered


def own_minizinc(rule: Rule, scenario: Scenario) -> str | None:
    with users_code(f"rule {rule.name}"):
        return rule.minizinc(scenario)
