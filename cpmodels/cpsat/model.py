"""The CP-SAT model of a problem, or of a part of one. Conflicts between trains are added on demand."""

from collections import defaultdict

from ortools.sat.python import cp_model

from cpmodels.core import objective
from cpmodels.core.problem import CancelCost, Cost, Event, Link, LinkCost, TimeCost
from cpmodels.core.schedule import Schedule
from cpmodels.core.validation import MAX_COST
from cpmodels.cpsat.conflicts import Conflicts
from cpmodels.cpsat.scope import ProblemIndex, Scope
from cpmodels.cpsat.statements import Literal, Number, Statements, negation
from cpmodels.cpsat.trains import TrainVariables
from cpmodels.errors import UnsupportedError


class Model(Statements):
    """Custom constraints are posted if the scope leaves no train out, or `with_customs`.

    They then take a train that is left out to do whatever suits them.
    """

    def __init__(self, index: ProblemIndex, scope: Scope, with_customs: bool = False) -> None:
        super().__init__(hinted=scope.reference is not None, linear=index.pays_to_wait)
        self.index, self.scope, self.problem = index, scope, index.problem
        self.trains: dict[int, TrainVariables] = {}
        self.touched: set[int] = set()
        """The trains that any constraint mentions."""
        self.conflicts = Conflicts(self, scope, self.train)
        self._known = scope.reference.schedule if scope.reference else Schedule(())
        self._custom_costs: dict[int, list[Number]] = defaultdict(list)
        self._posting_level = 0
        self._levels: dict[int, Number] = {}
        for train in (*scope.free, *scope.sliding):
            self.train(train)
        self.conflicts.keep_sliding_orders()
        for link in scope.items(index.links):
            self.keep(link)
        for choice in scope.items(index.choices):
            first = self.new_literal(not objective.shortfall(self._known, choice.first))
            self.keep(choice.first, first)
            self.keep(choice.second, ~first)
        for echo in scope.items(index.echoes):
            (before, first_happens), (after, second_happens) = self.event(echo.before), self.event(echo.after)
            self.forbid([first_happens, negation(second_happens)])
            self.forbid([second_happens, negation(first_happens)])
            self.require(after == before + echo.lag, [first_happens])
        if with_customs or all(train in scope for train in range(len(self.problem.trains))):
            for custom in self.problem.customs:
                self._posting_level = custom.level
                custom.post(self)
                if self.cp.has_objective():
                    raise UnsupportedError(f"rule {custom.name}: it sets the objective; use add_cost instead")

    @property
    def known(self) -> Schedule:
        """The schedule from which hints come."""
        return self._known

    def train(self, number: int) -> TrainVariables:
        self.index.heed()
        if number not in self.trains:
            self.touched.add(number)
            route = self._known.routes.get(number, {})
            windows = self.scope.free.get(number, self.scope.sliding.get(number))
            if windows is None:
                windows = {op: (time, time) for op, time in route.items()}
            fixed_route = number not in self.scope.free
            self.trains[number] = TrainVariables(self, self.problem.trains[number], windows, fixed_route, route)
        return self.trains[number]

    def event(self, event: Event) -> tuple[Number, Literal]:
        """An event's time, and whether it happens."""
        self.touched.add(event.train)
        if event.train in self.scope.frozen:
            time = objective.event_time(self._known, event)
            return time or 0, time is not None
        return self.train(event.train).event(event.operations)

    def keep(self, link: Link, when: Literal = True) -> None:
        (before, first_happens), (after, second_happens) = self.event(link.before), self.event(link.after)
        self.require(after >= before + link.lag, [when, first_happens, second_happens])

    def add_cost(self, cost: Number) -> None:
        """Add a custom cost, which is never negative, to the level of the custom that is being posted."""
        self._custom_costs[self._posting_level].append(cost)

    def level(self, number: int) -> Number:
        """A level's value over the trains in scope. A sum leaves out what only frozen trains pay."""
        if number not in self._levels:
            level, costs = self.problem.levels[number], self.scope.items(self.index.costs[number])
            amounts = [self._amount(cost) for cost in costs]
            if level.largest:
                settled = (cost for cost in level.costs if self.scope.frozen.issuperset(cost.trains))
                floor = max((objective.amount(self._known, cost) for cost in settled), default=0)
                hint = max((objective.amount(self._known, cost) for cost in costs), default=0)
                largest = self.new_number(floor, max([floor, *map(self._ceiling, costs)]), hint)
                for amount in amounts:
                    self.require(largest >= amount)
                amounts = [largest]
            self._levels[number] = cp_model.LinearExpr.sum(amounts + self._custom_costs[number])
        return self._levels[number]

    def known_value(self, number: int) -> int:
        """What `level` comes to in the reference schedule, if the scope leaves no train out."""
        level = self.problem.levels[number]
        costs = level.costs if level.largest else self.scope.items(self.index.costs[number])
        customs = [custom for custom in self.problem.customs if custom.level == number]
        amounts = [objective.amount(self._known, cost) for cost in costs]
        return level.combine(amounts) + sum(custom.cost(self._known) for custom in customs)

    def _range(self, cost: TimeCost) -> tuple[int, int]:
        low, high = self.train(cost.event.train).window(cost.event.operations)
        if cost.since is None:
            return low, high
        since_low, since_high = self.train(cost.since.train).window(cost.since.operations)
        return low - since_high, high - since_low

    def _ceiling(self, cost: Cost) -> int:
        return min(MAX_COST, max(map(cost.at, self._range(cost)))) if isinstance(cost, TimeCost) else cost.price

    def _amount(self, cost: Cost) -> Number:
        if isinstance(cost, CancelCost):
            return cost.price * negation(self.train(cost.train).runs)
        if isinstance(cost, LinkCost):
            broken = self.new_literal(objective.shortfall(self._known, cost.link) > 0)
            self.keep(cost.link, ~broken)
            return cost.price * broken
        return self._time_cost(cost)

    def _time_cost(self, cost: TimeCost) -> Number:
        time, happens = self.event(cost.event)
        when, known = [happens], objective.event_time(self._known, cost.event)
        if cost.since is not None:
            origin, origin_happens = self.event(cost.since)
            known_origin = objective.event_time(self._known, cost.since)
            time, when = time - origin, [happens, origin_happens]
            known = None if known is None or known_origin is None else known - known_origin
        low, high = self._range(cost)
        known_late = 0 if known is None else known - cost.threshold
        total: Number = 0
        if cost.slope:
            late = self.new_number(0, max(0, high - cost.threshold), known_late)
            self.require(late >= time - cost.threshold, when)
            total += cost.slope * late
        if cost.early_slope:
            early = self.new_number(0, max(0, cost.threshold - low), -known_late)
            self.require(early >= cost.threshold - time, when)
            total += cost.early_slope * early
        if cost.step and low >= cost.threshold and cost.since is None:
            total += cost.step * happens
        elif cost.step and high >= cost.threshold:
            reached = self.new_literal(known is not None and known_late >= 0)
            self.require(time <= cost.threshold - 1, [*when, ~reached])
            total += cost.step * reached
        return total
