"""One re-plan's case: the scenario with its pins, and with a price on changing the circulation in force."""

import copy
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from cpmodels.core.problem import Level
from cpmodels.evaluation.impasse import NO_IMPASSE, Impasse
from cpmodels.live.lowering_cache import LoweringCache
from cpmodels.live.pins import allows, with_pinned_connections, with_pins
from cpmodels.live.priced_rules import PricedRule, PricedWaits
from cpmodels.lowering.costs import Costs
from cpmodels.lowering.lowered import Lowered
from cpmodels.railway.fleet import Circulation
from cpmodels.railway.presumption import Presumption
from cpmodels.railway.runs import Runs
from cpmodels.railway.timetable import Timetable
from cpmodels.results.live_plan import Pin
from cpmodels.rules.binding import PostedRule, overrides
from cpmodels.rules.case import Case
from cpmodels.rules.rule import Rule
from cpmodels.schema.objective import (
    Objective,
    ObjectiveLike,
    Penalties,
    is_largest,
    level_of_rule,
    prices_cancelling,
    stated_levels,
)
from cpmodels.schema.scenario import Scenario

GivenUp = frozenset[tuple[str, str, str]]
"""Orders that a session has changed: the train that was ahead, the one that was behind, and the section."""
_FORBIDDEN = 1e9  # The price of a circulation that breaks a pin.


@dataclass(frozen=True)
class Settings:
    objective: ObjectiveLike
    rules: Sequence[Rule]
    threshold: float
    near_threshold: float
    near: float
    look_ahead: float | None
    seed: int
    cache: LoweringCache = field(default_factory=LoweringCache)


@dataclass(frozen=True)
class Commitments:
    """What a re-plan is to keep to. Only the trains that were `planned` before have anything to keep."""

    planned: Collection[str] = ()
    given_up: GivenUp = field(default_factory=frozenset)
    pins: Sequence[Pin] = ()
    excused: frozenset[str] = frozenset()
    """The trains that may break rules and longest waits, at a price."""
    strict: bool = False
    """Whether latest times, connections and orders are hard."""
    impasse: Impasse = NO_IMPASSE


class _LiveCosts(Costs):
    def _tie_breaks(self) -> tuple[Level, ...]:
        """The threshold keeps the orders, and the waits are placed afterwards, so fewer tie-breaks will do."""
        costs = (*self._lateness(at_stops=True), *self._unplanned_stops(), *self._track_changes())
        return (Level(costs, tie_break=True),)


class LiveCase(Case):
    def __init__(
        self, scenario: Scenario, previous: Timetable | None, settings: Settings, commitments: Commitments
    ) -> None:
        pinned = with_pinned_connections(scenario, commitments.pins)
        objective, excused = settings.objective, commitments.excused
        if all(map(is_largest, levels := stated_levels(objective))):  # strict or not, a plan has the same levels
            objective = Objective(*map(list, levels), Penalties())
        super().__init__(
            pinned, objective, settings.rules, previous, soft_limits=not commitments.strict, impasse=commitments.impasse
        )
        self.settings, self.commitments = settings, commitments
        self._waits = PricedWaits(self.situation, excused)
        self.rules = [PricedRule(rule, excused) if excused or self._prices(rule) else rule for rule in settings.rules]
        self.rules += [self._waits] if self._waits.longest else []

    def _prices(self, rule: Rule) -> bool:
        """Whether its latest times have a price from the outset. That must then come before all else."""
        comes_first = level_of_rule(self.objective, rule.name) == 0 and prices_cancelling(self.objective)
        return comes_first and not (overrides(rule, "check") or overrides(rule, "cost"))

    def presumed_in(self, runs: Runs) -> tuple[Presumption, ...]:
        """With the rules and longest waits that these runs break."""
        presumed = [*self.situation.presumed_in(runs), *self._waits.missed(runs)]
        for posted, _ in self.posted:
            if isinstance(posted.rule, PricedRule) and posted.cost(runs):
                presumed += [
                    Presumption("limit", own.time or self.situation.now or 0, own.trains, own.place or "", own.message)
                    for own in PostedRule(posted.rule.rule, self.situation).conflicts(runs)
                ]
        return tuple(sorted(presumed, key=lambda own: own.time))

    @property
    def excusable(self) -> set[str]:
        """The further trains that have a rule or a longest wait to be excused from."""
        trips = self.situation.railway.trips.values()
        limited = (trip for trip in trips if self.settings.rules or any(v.max_wait is not None for v in trip.visits))
        return {trip.train for trip in limited} - self.commitments.excused

    def with_circulation(self, circulation: Circulation) -> "LiveCase":
        case = self.under(circulation)
        assert isinstance(case, LiveCase)
        return case

    @cached_property
    def plain(self) -> Lowered:
        cache = LoweringCache() if self._waits.longest or self.commitments.strict else self.settings.cache
        return Lowered(self.situation, self.objective, _LiveCosts, cache.lowering(self.situation))

    @cached_property
    def lowered(self) -> Lowered:
        lowered = copy.copy(super().lowered)
        lowered.problem = with_pins(lowered.problem, lowered, self.commitments.pins)
        return lowered

    @cached_property
    def offset(self) -> float:
        """The circulation search compares by this, and so heeds the pins and the threshold."""
        return super().offset + self.surcharge

    @property
    def unmet_pins(self) -> list[Pin]:
        railway = self.situation.railway
        return [pin for pin in self.commitments.pins if not allows(railway.fleet, railway.circulation, pin)]

    @property
    def surcharge(self) -> float:
        """What this circulation has to gain: a threshold for each train that is cut otherwise or has another unit."""
        old, new, fleet = (
            self.in_force.railway.circulation,
            self.situation.railway.circulation,
            self.in_force.railway.fleet,
        )
        changed = (old.unrun ^ new.unrun) | {start for start, _ in old.reassigned ^ new.reassigned}
        prices = {
            stop.train: self.threshold_at(fleet.time(stop, leaving=True))
            for stop in sorted(changed, reverse=True)
            if stop.train in self.commitments.planned
        }
        return sum(prices.values()) + _FORBIDDEN * len(self.unmet_pins)

    def threshold_at(self, time: int) -> float:
        settings, now = self.settings, self.situation.now
        return settings.near_threshold if now is not None and time < now + settings.near else settings.threshold
