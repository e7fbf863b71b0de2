"""Prints a recorded rule as MiniZinc items, in the terms of mzn/trains.mzn."""

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations
from typing import Any

from cpmodels.core.problem import Event
from cpmodels.errors import UnsupportedError
from cpmodels.lowering.lowered import Lowered
from cpmodels.rules.facts import Fact
from cpmodels.rules.proto import Sum, kind_of, ranges, span_of
from cpmodels.rules.recording import Recording
from cpmodels.schema.cells import KINDS

_FAR = 2**61  # CP-SAT writes an open end of a domain as a number beyond this


def _listed(items: Iterable[object]) -> str:
    return f"[{', '.join(map(str, items))}]"


def _all(items: Iterable[str]) -> str:
    return " /\\ ".join(f"({item})" for item in items) or "true"


def _any(items: Iterable[str]) -> str:
    return " \\/ ".join(f"({item})" for item in items) or "false"


class RuleText:
    """`moment` numbers an event for the data. `prefix` keeps the variables of several rules apart."""

    def __init__(self, recording: Recording, lowered: Lowered, moment: Callable[[Event], int], prefix: str) -> None:
        self._recording, self._lowered, self._moment, self._prefix = recording, lowered, moment, prefix
        self._constraints, self._includes = list(recording.cp.proto.constraints), set[str]()
        self.cost = self._sum(recording.cost)

    def items(self) -> str:
        lines = list(self._variables())
        for constraint in self._constraints:
            body, when = self._body(constraint), self._enforced(constraint)
            lines.append(f"constraint {body};" if when == "true" else f"constraint {when} -> ({body});")
        includes = [f'include "{name}.mzn";' for name in sorted(self._includes)]
        return "\n".join([f"% The rule {' '.join(self._recording.name.split())}", *includes, *lines, ""])

    def _variables(self) -> Iterator[str]:
        """No number passes `most_cost`, which is the most that the solver can count."""
        for number, variable in enumerate(self._recording.cp.proto.variables):
            name, domain = self._name(number), ranges(variable.domain)
            low, high = domain[0][0], domain[-1][1]
            bounds = f"{low}..{high}" if max(-low, high) <= 1 else f"max({low}, -most_cost)..min({high}, most_cost)"
            yield f"var {bounds}: {name};"
            if len(domain) > 1:
                yield f"constraint {self._within(name, domain)};"
            if fact := self._recording.facts.get(number):
                yield f"constraint {self._tie(name, fact)};"

    def _tie(self, name: str, fact: Fact) -> str:
        if fact.what == "stands":
            arrival, departure = (self._moment(fact._replace(kind=kind).event(self._lowered)) for kind in KINDS)
            return f"{name} = bool2int(happens[{arrival}] /\\ time_of[{arrival}] < time_of[{departure}])"
        moment = self._moment(fact.event(self._lowered))
        if fact.what == "time":
            return f"happens[{moment}] -> {name} = time_of[{moment}]"
        return f"{name} = bool2int(happens[{moment}])"

    def _name(self, variable: int) -> str:
        return f"{self._prefix}_{variable}"

    def _literal(self, literal: int) -> str:
        return f"{self._name(literal)} = 1" if literal >= 0 else f"{self._name(~literal)} = 0"

    def _enforced(self, constraint: Any) -> str:
        return _all(map(self._literal, constraint.enforcement_literal))

    def _sum(self, expression: Sum) -> str:
        parts = [
            self._name(own) if factor == 1 else f"{factor} * {self._name(own)}" for own, factor in expression.factors
        ]
        return f"({' + '.join([*parts, str(expression.constant)] if expression.constant or not parts else parts)})"

    def _expression(self, message: Any) -> str:
        return self._sum(Sum.read(message))

    def _global(self, name: str, *arguments: object) -> str:
        self._includes.add(name)
        return f"{name}({', '.join(map(str, arguments))})"

    @staticmethod
    def _within(expression: str, domain: list[tuple[int, int]]) -> str:
        def between(low: int, high: int) -> list[str]:
            if low == high:
                return [f"{expression} = {low}"]
            floor = [f"{expression} >= {low}"] if low > -_FAR else []
            return [*floor, f"{expression} <= {high}"] if high < _FAR else floor

        return _any(_all(between(*ends)) for ends in domain)

    def _body(self, constraint: Any) -> str:
        kind = kind_of(constraint)
        if (printer := getattr(self, f"_print_{kind}", None)) is None:
            advice = "give the rule a method `minizinc`, or use auto or cpsat"
            raise UnsupportedError(f"the rule {self._recording.name} has no MiniZinc form, for its `{kind}`; {advice}")
        text: str = printer(constraint if kind == "interval" else getattr(constraint, kind))
        return text

    def _print_linear(self, message: Any) -> str:
        return self._within(self._expression(message), ranges(message.domain))

    def _print_bool_or(self, message: Any) -> str:
        return _any(map(self._literal, message.literals))

    def _print_bool_and(self, message: Any) -> str:
        return _all(map(self._literal, message.literals))

    def _count(self, literals: Iterable[int]) -> str:
        return f"sum({_listed(['0', *(self._sum(Sum.of_literal(literal)) for literal in literals)])})"

    def _print_at_most_one(self, message: Any) -> str:
        return f"{self._count(message.literals)} <= 1"

    def _print_exactly_one(self, message: Any) -> str:
        return f"{self._count(message.literals)} = 1"

    def _print_bool_xor(self, message: Any) -> str:
        return f"{self._count(message.literals)} mod 2 = 1"

    def _operation(self, message: Any, sign: str) -> str:
        return f"{self._expression(message.target)} = {f' {sign} '.join(map(self._expression, message.exprs)) or 1}"

    def _print_int_prod(self, message: Any) -> str:
        return self._operation(message, "*")

    def _print_int_div(self, message: Any) -> str:
        return self._operation(message, "div")

    def _print_int_mod(self, message: Any) -> str:
        return self._operation(message, "mod")

    def _print_lin_max(self, message: Any) -> str:
        return f"{self._expression(message.target)} = max({_listed(map(self._expression, message.exprs))})"

    def _print_all_diff(self, message: Any) -> str:
        return self._global("all_different", _listed(map(self._expression, message.exprs)))

    def _print_element(self, message: Any) -> str:
        values, index = _listed(map(self._expression, message.exprs)), self._expression(message.linear_index)
        return f"{self._expression(message.linear_target)} = {values}[{index} + 1]"

    def _print_table(self, message: Any) -> str:
        columns, values = [self._expression(own) for own in message.exprs], list(message.values)
        rows = (zip(columns, values[first:], strict=False) for first in range(0, len(values), len(columns) or 1))
        allowed = _any(_all(f"{column} = {value}" for column, value in row) for row in rows)
        return f"not ({allowed})" if message.negated else allowed

    def _print_inverse(self, message: Any) -> str:
        sides = (_listed(f"{self._name(own)} + 1" for own in side) for side in (message.f_direct, message.f_inverse))
        return self._global("inverse", *sides)

    def _print_reservoir(self, message: Any) -> str:
        """The level is zero at first, and changes only at its events."""
        times = [self._expression(own) for own in message.time_exprs]
        active = [self._literal(literal) for literal in message.active_literals] or ["true"] * len(times)
        events = list(zip(times, active, map(self._expression, message.level_changes), strict=True))
        changes = ([f"bool2int({on} /\\ {at} <= {time}) * {change}" for at, on, change in events] for time in times)
        levels = (f"sum({_listed(own)})" for own in changes)
        return _all(self._within(level, [(message.min_level, message.max_level)]) for level in levels)

    def _print_interval(self, constraint: Any) -> str:
        start, size, end = map(self._sum, span_of(constraint))
        return f"{start} + {size} = {end} /\\ {size} >= 0"

    def _apart(self, one: int, other: int) -> str:
        first, second = self._constraints[one], self._constraints[other]
        (start, _, end), (other_start, _, other_end) = (map(self._sum, span_of(own)) for own in (first, second))
        absent = (f"not ({self._enforced(own)})" for own in (first, second))
        return _any([*absent, f"{end} <= {other_start}", f"{other_end} <= {start}"])

    def _print_no_overlap(self, message: Any) -> str:
        """Pair by pair, for `disjunctive` has no form with both optional and empty intervals that all solvers take."""
        return _all(self._apart(*pair) for pair in combinations(message.intervals, 2))

    def _print_no_overlap_2d(self, message: Any) -> str:
        boxes = combinations(zip(message.x_intervals, message.y_intervals, strict=True), 2)
        return _all(_any(map(self._apart, one, other)) for one, other in boxes)

    def _print_cumulative(self, message: Any) -> str:
        intervals = [self._constraints[number] for number in message.intervals]
        capacity = self._expression(message.capacity)
        if not intervals:
            return f"{capacity} >= 0"
        starts = [self._sum(span_of(interval)[0]) for interval in intervals]
        sizes = [f"max(0, {self._sum(span_of(interval)[1])})" for interval in intervals]
        demands = [
            f"bool2int({self._enforced(interval)} /\\ {size} > 0) * {self._expression(demand)}"
            for interval, size, demand in zip(intervals, sizes, message.demands, strict=True)
        ]
        return self._global("cumulative", _listed(starts), _listed(sizes), _listed(demands), capacity)
