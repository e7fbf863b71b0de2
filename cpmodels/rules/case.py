"""One scenario with its objective and rules: lowered once, and the judge of every timetable for it."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from cpmodels.core.problem import Problem
from cpmodels.core.result import Progress, Result
from cpmodels.core.schedule import Schedule
from cpmodels.errors import InputError, UnsupportedError, warn
from cpmodels.evaluation.checker import judge_timetable
from cpmodels.evaluation.circulation import changes_to_the_past, circulation_in_force, read_circulation
from cpmodels.evaluation.held_trains import blocked_trains, unit_warnings
from cpmodels.evaluation.impasse import NO_IMPASSE, Impasse
from cpmodels.evaluation.in_force import with_granted_requests
from cpmodels.evaluation.objectives import level_values, score, tidy
from cpmodels.evaluation.passing_times import with_passing_times
from cpmodels.evaluation.situation import Situation
from cpmodels.evaluation.usual_tracks import restore_tracks
from cpmodels.lowering.lowered import Lowered
from cpmodels.lowering.waits import with_waits_at_stations
from cpmodels.railway.fleet import Circulation, Stop, Stranded
from cpmodels.railway.railway import Purpose, Railway
from cpmodels.railway.requests import requested_names
from cpmodels.railway.runs import Runs, matching_runs
from cpmodels.railway.service_ties import ties_services
from cpmodels.railway.timetable import Timetable
from cpmodels.railway.trips import Trip
from cpmodels.results.decisions import decisions
from cpmodels.results.findings import Findings
from cpmodels.results.plan import Plan
from cpmodels.results.units import unserved_stops
from cpmodels.rules.binding import BoundRule, PostedRule, overrides, require_rules, with_rules
from cpmodels.rules.rule import Rule
from cpmodels.schema.objective import (
    ObjectiveLike,
    level_of_rule,
    prices_cancelling,
    require_objective,
    unit_of,
)
from cpmodels.schema.scenario import Scenario

if TYPE_CHECKING:
    from cpmodels.rules.verdict import RuleVerdict
_UNROLL = "`cpmodels unroll` makes a day of it"


def require_timetable(timetable: object) -> None:
    if not isinstance(timetable, Timetable | None):
        raise TypeError(f"expected a Timetable, such as plan.timetable, not {type(timetable).__name__}")


def require_case(scenario: Scenario, objective: object, rules: Sequence[Rule], previous: Timetable | None) -> None:
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected a Scenario, from read_scenario() or build(), not {type(scenario).__name__}")
    require_timetable(previous)
    require_rules(rules)
    require_objective(objective, scenario, [rule.name for rule in rules])


def accepted(scenario: Scenario, previous: Timetable | None, strict: bool = False) -> Scenario:
    """The scenario that a job works on, given the plan in force."""
    require_case(scenario, "final-delay", (), previous)
    if ties_services(scenario):  # once granted, their trains are no service any more
        scenario = Railway(scenario, purpose="timetable").scenario
    return with_granted_requests(scenario, previous, strict)


class Case:
    purpose: Purpose = "dispatch"
    sign = 1
    """-1 if the objective is a gain."""

    def __init__(
        self,
        scenario: Scenario,
        objective: ObjectiveLike,
        rules: Sequence[Rule],
        previous: Timetable | None,
        purpose: Purpose | None = None,
        *,
        soft_limits: bool = False,
        impasse: Impasse = NO_IMPASSE,
    ):
        """With `soft_limits`, a hard latest time, connection or order can be missed at a steep price."""
        require_case(scenario, objective, rules, previous)
        scenario = with_passing_times(scenario)
        self.scenario, self.objective, self.rules, self.previous = scenario, objective, rules, previous
        if scenario.lines:
            raise UnsupportedError(f"{scenario.lines[0].source}: only `timetable` and `check` take lines; {_UNROLL}")
        if self.purpose != "timetable" and (cyclic := next((row for row in scenario.settings if row.period_s), None)):
            raise UnsupportedError(f"{cyclic.source}: only timetabling takes a period; {_UNROLL}")
        self.situation = self.in_force = _situation(scenario, previous, purpose or self.purpose, soft_limits, impasse)
        """`in_force` stays as it is under another circulation."""

    def under(self, circulation: Circulation) -> "Case":
        """The same case with other parts run from now on, or other units on them."""
        if circulation == self.situation.railway.circulation:
            return self
        case = copy.copy(self)
        case.situation = self.in_force.under(circulation)
        for cached in ("posted", "plain", "lowered", "offset"):
            vars(case).pop(cached, None)
        return case

    @property
    def has_choices(self) -> bool:
        """Whether dispatching may cancel a part of any train, or give a start another unit."""
        fleet, unrun = self.situation.railway.fleet, self.situation.railway.circulation.unrun
        free = list(fleet.free_units(unrun)) if unrun else []
        starts = [start for start, _ in fleet.parts(unrun) if fleet.lacks_unit(start, unrun)] if free else []
        swaps = any(fleet.can_work(unit, start) for start in starts for unit in free)
        return prices_cancelling(self.objective) and (swaps or any(map(fleet.may_cancel, fleet.trips)))

    def warn_of_units(self) -> None:
        for warning in unit_warnings(self.situation.railway):
            warn(warning)

    def require_no_choices(self, what: str) -> None:
        if self.has_choices:
            advice = "dispatch does; or leave cancel_weight blank, and list what is not run in cancellations"
            raise UnsupportedError(f"{what} cannot choose what to cancel, or which unit turns onto a train: {advice}")

    @cached_property
    def offset(self) -> float:
        """What the objective has beyond the problem's value."""
        return self.situation.railway.cancel_cost if prices_cancelling(self.objective) else 0

    @cached_property
    def plain(self) -> Lowered:
        """Without the rules."""
        return Lowered(self.situation, self.objective)

    @cached_property
    def posted(self) -> list[tuple[PostedRule, int]]:
        """Each rule, with the level to which its cost adds."""
        return [(PostedRule(rule, self.situation), level_of_rule(self.objective, rule.name)) for rule in self.rules]

    @cached_property
    def lowered(self) -> Lowered:
        return with_rules(self.plain, self.posted)

    @property
    def problem(self) -> Problem:
        return self.lowered.problem

    @property
    def rules_beyond_search(self) -> dict[str, str]:
        return {custom.name: custom.reason for custom in self.problem.customs if isinstance(custom, BoundRule)}

    def changed(self, scenario: Scenario, rules: Sequence[Rule]) -> "Case":
        """For asking whether any plan exists. The objective may name trains and rules that are gone."""
        return Case(scenario, "final-delay", rules, self.previous, soft_limits=self.situation.railway.soft_limits)

    def values(self, runs: Runs) -> tuple[float, ...]:
        """Of the objective's levels, but for the rules' costs."""
        return level_values(self.situation, runs, self.objective)

    def judge(self, timetable: Timetable) -> Findings:
        fleet, usual = self.in_force.railway.fleet, self.in_force.railway.circulation
        circulation, conflicts = read_circulation(fleet, timetable, self.situation.railway.circulation)
        rewritten = list(changes_to_the_past(usual, circulation, self.in_force.legs_left))
        # A job that holds the existing trains fixed cannot cut them either.
        case = self if rewritten or type(self) is not Case else self.under(circulation)
        runs, found = judge_timetable(case.situation, timetable)
        values, trips = list(case.values(runs)), case.situation.railway.trips
        conflicts += rewritten + [replace(own, trains=_trains(trips, own.trains)) for own in found]
        if all(name in runs or trip.optional for name, trip in trips.items()):  # a rule may count on those being there
            for posted, level in case.posted:
                conflicts += posted.conflicts(runs)
                values[level] += self.sign * posted.cost(runs)
        conflicts.sort(key=lambda conflict: conflict.time or 0)
        levels, presumed = tuple(map(tidy, values)), case.situation.presumed_in(runs)
        return Findings(tuple(conflicts), levels[0], runs.timetable(), levels=levels, presumed=presumed)

    def checked(self, schedule: Schedule) -> tuple[Timetable, float]:
        timetable, values = self.checked_levels(schedule)
        return timetable, values[0]

    def checked_levels(self, schedule: Schedule) -> tuple[Timetable, tuple[float, ...]]:
        """A schedule as a timetable, with the values of the levels that the timetable checker gives it."""
        timetable = self.lowered.lift(schedule)
        findings = self.judge(timetable)
        if not findings.valid:
            own_checks = {rule.name for rule in self.rules if overrides(rule, "check")}
            if (first := findings.conflicts[0]).rule in own_checks:
                raise InputError(f"rule {first.rule}: `post` and `check` disagree about a plan: {first}")
            raise RuntimeError(f"the timetable checker refuses the engines' plan: {findings.conflicts[0]}")
        return timetable, findings.levels

    def tidied(self, schedule: Schedule) -> Schedule:
        """An equally good schedule, with its waits where a dispatcher would have them."""
        return with_waits_at_stations(self.lowered, self.problem, schedule)

    def checked_runs(self, schedule: Schedule) -> Runs:
        return matching_runs(self.situation.railway, self.checked(self.tidied(schedule))[0])

    @property
    def objective_unit(self) -> str:
        return unit_of(self.objective)

    def in_units(self, value: float | None) -> float | None:
        return None if value is None else tidy(value / self.lowered.scale + self.offset)


def derived_verdict(rule: Rule, timetable: Timetable, scenario: Scenario) -> "RuleVerdict":
    """What a rule's `post` says of a timetable, outside any job."""
    planning = any(row.period_s for row in scenario.settings) or not scenario.timetable
    inserted = any(name in timetable.trains for name in requested_names(scenario))
    scenario = with_passing_times(scenario)
    situation = _situation(scenario, None, "timetable" if planning else "insert" if inserted else "dispatch")
    circulation, _ = read_circulation(situation.railway.fleet, timetable, situation.railway.circulation)
    if circulation != situation.railway.circulation:
        situation = situation.under(circulation)
    return PostedRule(rule, situation).verdict(judge_timetable(situation, timetable)[0])


def _situation(
    scenario: Scenario,
    previous: Timetable | None,
    purpose: Purpose,
    soft_limits: bool = False,
    impasse: Impasse = NO_IMPASSE,
) -> Situation:
    held: dict[Stop, str] = {}
    stranded: dict[Stop, Stranded] = {}
    while True:  # a train that is held may block others
        railway = Railway(scenario, purpose=purpose, held=held, soft_limits=soft_limits, stranded=stranded)
        if previous and (circulation := circulation_in_force(railway.fleet, previous)) != railway.circulation:
            railway = railway.under(circulation)
        situation = Situation(railway, previous, impasse)
        if situation.stranded.keys() - stranded.keys():
            stranded = stranded | situation.stranded
            held = {stop: cause for stop, cause in held.items() if all(stop.train != own.train for own in stranded)}
        elif blocked := blocked_trains(situation, previous):
            held = held | blocked
        else:
            return situation


def _trains(trips: dict[str, Trip], parts: Sequence[str]) -> tuple[str, ...]:
    return tuple(trips[name].train if name in trips else name for name in parts)


def to_plan(case: Case, result: Result, as_solved: bool = False) -> Plan:
    history = tuple(Progress(at, case.in_units(best), case.in_units(bound)) for at, best, bound in result.history)
    plan = Plan(
        result.status,
        None,
        case.in_units(result.bound),
        result.seconds,
        history=history,
        interrupted=result.interrupted,
        presumed=case.situation.presumed_in(Runs()),
        rules_beyond_search=case.rules_beyond_search,
        objective_unit=case.objective_unit,
    )
    if result.schedule is None:
        return plan
    timetable, values = case.checked_levels(result.schedule if as_solved else case.tidied(result.schedule))
    later = (tidy(value / case.lowered.scale) for value in result.values[1 : len(values)])
    if (claimed := (case.in_units(result.objective), *later)) != values[: len(claimed)]:
        mismatch = f"the timetable checker values the plan at {values}, the engines at {claimed}"
        if own_costs := [rule.name for rule in case.rules if overrides(rule, "cost")]:
            raise InputError(f"rule {' or '.join(own_costs)}: `post` and `cost` disagree about a plan: {mismatch}")
        raise RuntimeError(mismatch)
    if not as_solved:
        timetable = with_usual_tracks(case, timetable, values)
    timetable, values = _unless_no_gain(case, timetable, values)
    runs = matching_runs(case.situation.railway, timetable)
    found = decisions(case.situation, runs, bool(case.rules)), unserved_stops(case.situation.railway)
    plan = replace(plan, objective=values[0], levels=values, timetable=timetable)
    return replace(plan, decisions=found[0], unserved=found[1], presumed=case.situation.presumed_in(runs), _runs=runs)


def with_usual_tracks(case: Case, timetable: Timetable, values: tuple[float, ...]) -> Timetable:
    """A checked plan with the same times and values, and no track changed for nothing."""
    refused: set[str | None] = set()
    for _ in range(2):  # the second time, without the places at which the checker objects
        runs = matching_runs(case.situation.railway, timetable)
        for passage in runs.passages():
            passage.happened = past.happened if (past := case.situation.happened.get(passage.visit)) else ()
        if not restore_tracks(case.situation, runs, refused):
            break
        findings = case.judge(restored := runs.timetable())
        if findings.valid:
            return restored if findings.levels == values else timetable
        refused.update(conflict.place for conflict in findings.conflicts)
    return timetable


def _unless_no_gain(case: Case, timetable: Timetable, values: tuple[float, ...]) -> tuple[Timetable, tuple[float, ...]]:
    """The previous plan, if it still holds and the new one is no better, by the objective or by delay at stops."""
    moved = case.situation is not case.in_force
    if case.previous is None or moved or not (findings := case.judge(case.previous)).valid:
        return timetable, values
    old, new = (judge_timetable(case.situation, candidate)[0] for candidate in (case.previous, timetable))
    old_delay, new_delay = (score(case.situation, runs, "stop-delay") for runs in (old, new))
    if (findings.levels, old_delay) <= (values, new_delay):
        return old.timetable(), findings.levels
    return timetable, values
