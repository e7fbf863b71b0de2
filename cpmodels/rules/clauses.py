"""A recorded rule as clauses over its facts alone.

A clause says that at least one of some linear expressions is zero or less. The rule's own variables are eliminated by
the method of Fourier and Motzkin, which for a Boolean variable is resolution. Every clause follows from the rule, and
unless `beyond` names something, they and the groups together are the whole rule.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations, pairwise, product
from typing import Any, NamedTuple

from cpmodels.rules.parameters import RULES
from cpmodels.rules.proto import Sum, kind_of, ranges, span_of
from cpmodels.rules.recording import Recording

Clause = frozenset[Sum]


class Interval(NamedTuple):
    """It is absent if the clause `unless` holds."""

    start: Sum
    end: Sum
    unless: Clause


class Group(NamedTuple):
    """At most `capacity` of the intervals overlap. Under `no_overlap` an empty interval counts, and else not."""

    intervals: list[Interval]
    capacity: int
    counts_empty: bool


class Price(NamedTuple):
    """`weight` times the amount, where that is positive and the clause `unless` does not hold."""

    amount: Sum
    weight: int
    unless: Clause


class ClauseForm:
    def __init__(self, recording: Recording) -> None:
        self._facts, proto = recording.facts, recording.cp.proto
        self._domains = [ranges(variable.domain) for variable in proto.variables]
        self._bounds = {variable: (domain[0][0], domain[-1][1]) for variable, domain in enumerate(self._domains)}
        self.clauses: dict[Clause, None] = {}
        self.groups: list[Group] = []
        self.prices: list[Price] = []
        self.beyond: list[str] = []
        """What could not be brought into this form, in words."""
        self._mentioning: dict[int, dict[Clause, None]] = defaultdict(dict)
        self._constraints = list(proto.constraints)
        for constraint in self._constraints:
            self._read(constraint)
        self._eliminate_all(self._settled(recording.cost))

    def is_literal(self, atom: Sum) -> bool:
        return len(atom.factors) == 1 and self._bounds[atom.factors[0][0]] == (0, 1)

    def _settled(self, expression: Sum) -> Sum:
        """With the values of the variables that have only one."""
        fixed = [(own, factor) for own, factor in expression.factors if len(set(self._bounds[own])) == 1]
        if not fixed:
            return expression
        return expression.minus(Sum(tuple(fixed))).shifted(sum(factor * self._bounds[own][0] for own, factor in fixed))

    def simplified(self, atoms: Iterable[Sum]) -> Clause | None:
        """In its simplest form, or None if it always holds."""
        weakest: dict[tuple[tuple[int, int], ...], int] = {}
        for atom in map(self._settled, atoms):
            low, high = atom.range(self._bounds)
            if high <= 0:
                return None
            if low <= 0:
                divisor = math.gcd(*(factor for _, factor in atom.factors))
                factors = tuple((variable, factor // divisor) for variable, factor in atom.factors)
                constant = -(-atom.constant // divisor)
                weakest[factors] = min(constant, weakest.get(factors, constant))
        for factors, constant in weakest.items():
            opposite = weakest.get(tuple((variable, -factor) for variable, factor in factors))
            if opposite is not None and opposite + constant <= 1:
                return None
        return frozenset(Sum(*item) for item in weakest.items())

    def _add(self, atoms: Iterable[Sum]) -> None:
        if (clause := self.simplified(atoms)) is None:
            return
        for atom in sorted(clause):
            if len(atom.factors) > 1 and (ways := self._forbidden_literals(atom)) is not None:
                for literals in ways:
                    self._add([*(clause - {atom}), *literals])
                return
        self.clauses[clause] = None
        for variable in {variable for atom in clause for variable, _ in atom.factors}:
            self._mentioning[variable][clause] = None

    def _forbidden_literals(self, atom: Sum) -> list[tuple[Sum, ...]] | None:
        """A limit on a sum of literals, as the sets of them that may not all hold: each, any two, or all together."""
        if any(self._bounds[variable] != (0, 1) for variable, _ in atom.factors):
            return None
        weights = {Sum.of_literal(own if factor > 0 else ~own): abs(factor) for own, factor in atom.factors}
        room = -atom.range(self._bounds)[0]
        light = {literal: weight for literal, weight in weights.items() if weight <= room}
        alone: list[tuple[Sum, ...]] = [(literal,) for literal in weights if literal not in light]
        total, lightest = sum(light.values()), sorted(light.values())
        if total <= room:
            return alone
        if total - lightest[0] <= room:
            return [*alone, tuple(light)]
        if lightest[0] + lightest[1] > room and math.comb(len(light), 2) <= RULES.most_resolvents:
            return [*alone, *combinations(light, 2)]
        return None

    def _within(self, expression: Sum, domain: list[tuple[int, int]], unless: list[Sum]) -> None:
        if not domain:
            return self._add(unless)
        self._add([*unless, expression.negated().shifted(domain[0][0])])
        self._add([*unless, expression.shifted(-domain[-1][1])])
        for (_, below), (above, _) in pairwise(domain):
            self._add([*unless, expression.shifted(-below), expression.negated().shifted(above)])

    def _read(self, constraint: Any) -> None:
        kind, unless = kind_of(constraint), [Sum.of_literal(literal) for literal in constraint.enforcement_literal]
        if kind == "linear":
            self._within(Sum.read(constraint.linear), ranges(constraint.linear.domain), unless)
        elif kind in ("bool_or", "bool_and", "at_most_one", "exactly_one"):
            literals = [Sum.of_literal(literal) for literal in getattr(constraint, kind).literals]
            count = len(literals)
            total = Sum.of((item for own in literals for item in own.factors), sum(own.constant for own in literals))
            limits = {"bool_or": (1, count), "bool_and": (count, count), "at_most_one": (0, 1), "exactly_one": (1, 1)}
            self._within(total, [limits[kind]], unless)
        elif kind == "lin_max":
            target = Sum.read(constraint.lin_max.target)
            shortfalls = [target.minus(Sum.read(expression)) for expression in constraint.lin_max.exprs]
            for shortfall in shortfalls:
                self._add([*unless, shortfall.negated()])
            self._add([*unless, *shortfalls])
        elif kind == "interval":
            start, size, end = span_of(constraint)
            self._within(start.plus(size).minus(end), [(0, 0)], unless)
            self._add([*unless, size.negated()])
        elif kind in ("no_overlap", "cumulative") and not unless:
            self._read_group(constraint, kind)
        else:
            self.beyond.append(f"a constraint `{kind}`" + (" that holds only sometimes" if unless else ""))

    def _read_group(self, constraint: Any, kind: str) -> None:
        message, intervals, demands = getattr(constraint, kind), [], set()
        for position, number in enumerate(message.intervals):
            start, size, end = map(self._settled, span_of(self._constraints[number]))
            if not size.factors:  # either end may then be a variable of the rule's own
                anchored = all(variable in self._facts for variable, _ in start.factors)
                start, end = (start, start.plus(size)) if anchored else (end.minus(size), end)
            unless = self.simplified(map(Sum.of_literal, self._constraints[number].enforcement_literal))
            demand = self._settled(Sum.read(message.demands[position])) if kind == "cumulative" else Sum((), 1)
            if unless is not None and demand != Sum():
                intervals.append(Interval(start, end, unless))
                demands.add(demand)
        capacity = self._settled(Sum.read(message.capacity)) if kind == "cumulative" else Sum((), 1)
        if capacity.factors or capacity.constant < 0 or len(demands) > 1 or any(own.factors for own in demands):
            self.beyond.append("a `cumulative` whose demands differ, or whose capacity varies")
        elif demands and (room := capacity.constant // demands.pop().constant) < len(intervals):
            self.groups.append(Group(intervals, room, kind == "no_overlap"))

    def _eliminate_all(self, cost: Sum) -> None:
        """Those with a price go last, so that their prices depend on facts alone."""
        weights, constant = dict(cost.factors), cost.constant
        own = [variable for variable, (low, high) in self._bounds.items() if variable not in self._facts and low < high]
        waiting = sorted(own, key=lambda variable: (variable in weights, self._bounds[variable] == (0, 1)))
        for variable in waiting:
            if not self._eliminate(variable, weights.get(variable, 0)):
                self.beyond.append("variables of its own that do more than to bound a time or to choose an order")
        for variable, weight in weights.items():
            low, high = self._bounds[variable]
            constant += weight * (low if weight > 0 else high)
            if variable in self._facts:
                self.prices.append(Price(Sum.of_literal(variable if weight > 0 else ~variable), abs(weight), Clause()))
        if constant:
            self.prices.append(Price(Sum((), 1), constant, Clause()))

    def _eliminate(self, variable: int, weight: int) -> bool:
        """Give it the least value that its clauses allow, or the greatest. A price says which."""
        clauses = [clause for clause in self._mentioning[variable] if clause in self.clauses]
        if len(self._domains[variable]) > 1 or any(abs(a.factor(variable)) > 1 for own in clauses for a in own):
            return False
        for sign in (1, -1) if not weight else (1 if weight > 0 else -1,):
            if (sides := self._sides(variable, sign, clauses)) is None:
                continue
            (floors, ceilings), (low, high) = sides, self._bounds[variable]
            least, most = (low, high) if sign > 0 else (-high, -low)
            if (len(floors) + 1) * (len(ceilings) + 1) > RULES.most_resolvents:
                return False
            for clause in clauses:
                del self.clauses[clause]
            signed = Sum(((variable, sign),))
            lowest = [(Sum((), least), Clause()), *floors]
            for (floor, unless), ceiling in product(lowest, [*ceilings, Clause([signed.shifted(-most)])]):
                change = floor.minus(signed)
                self._add([*unless, *(atom.plus(change) if atom.factor(variable) else atom for atom in ceiling)])
            prices = [Price(floor.shifted(-least), abs(weight), unless) for floor, unless in floors if weight]
            self.prices += prices
            return all(self._exclude_each_other(*pair) for pair in combinations(prices, 2))
        return False

    @staticmethod
    def _sides(variable: int, sign: int, clauses: list[Clause]) -> tuple[list[tuple[Sum, Clause]], list[Clause]] | None:
        """The floors of `sign` times the variable, each with what lifts it; and the clauses that cap it."""
        floors, ceilings = [], []
        for clause in clauses:
            atoms = [atom for atom in clause if atom.factor(variable)]
            if all(atom.factor(variable) == sign for atom in atoms):
                ceilings.append(clause)
            elif len(atoms) == 1:
                floors.append((atoms[0].plus(Sum(((variable, sign),))), clause - {atoms[0]}))
            else:
                return None
        return floors, ceilings

    def _exclude_each_other(self, one: Price, other: Price) -> bool:
        """Whether at most one is ever paid, so that their sum is the larger."""
        return self.simplified([one.amount, other.amount, *one.unless, *other.unless]) is None

    def essential(self) -> Iterator[Clause]:
        """The clauses, without those that follow from one with stricter constants, or from one of a single atom."""
        alike: dict[frozenset[object], list[dict[object, int]]] = defaultdict(list)
        for clause in self.clauses:
            alike[frozenset(atom.factors for atom in clause)].append({atom.factors: atom.constant for atom in clause})
        for clause in self.clauses:
            own: dict[object, int] = {atom.factors: atom.constant for atom in clause}
            shapes = (frozenset(own), *(frozenset([factors]) for factors in own))
            rivals = (rival for shape in shapes for rival in alike.get(shape, ()) if rival != own)
            if not any(all(constant >= own[factors] for factors, constant in rival.items()) for rival in rivals):
                yield clause
