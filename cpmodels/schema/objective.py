"""An objective as data: levels of terms. docs/objectives.md says what each term measures."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import pairwise
from typing import Any, ClassVar, Literal, get_args

from cpmodels.errors import InputError
from cpmodels.schema import cells
from cpmodels.schema.faults import suggestion
from cpmodels.schema.scenario import Scenario

Preset = Literal["final-delay", "stop-delay", "deviation", "max-knock-on"]
Where = Literal["end", "stops", "everywhere"]
Reference = Literal["timetable", "alone", "plan"]
Change = Literal["tracks", "routes", "orders", "stops"]
MOST_LEVELS = 8
MOST_PIECES = 100
"""Of a whole objective, in which each term, slope and step is one. Each may become a cost on every event."""


def _price(value: object) -> float:
    if not 0 <= (price := cells.parse_weight(value)) <= cells.MAX_WEIGHT:
        raise ValueError(f"{value!r} does not lie from 0 to {cells.MAX_WEIGHT:,.0f}")
    return int(price) if price.is_integer() else price


def _duration(value: object) -> int:
    minutes = re.fullmatch(r"(.*?)\s*min", text := str(value).strip())
    number = cells.parse_number(minutes[1]) * 60 if minutes else cells.parse_number(text.removesuffix("s"))
    if not 0 <= number <= cells.MAX_SECONDS or number != int(number):
        raise ValueError(f"{value!r} is not whole seconds from 0 to a year, such as 300 or '5 min'")
    return int(number)


def _clock(value: object) -> int:
    if not 0 <= (time := cells.parse_clock(value)) <= cells.MAX_SECONDS:
        raise ValueError(f"{value!r} does not lie within a year of the first midnight")
    return time


def _prices_by_duration(value: object) -> dict[int, float]:
    if not isinstance(value, Mapping):
        raise ValueError(f"{value!r} does not map seconds late to prices, as {{300: 2}} does")
    prices = {_duration(seconds): _price(price) for seconds, price in value.items()}
    if len(prices) < len(value):
        raise ValueError("one duration stands twice")
    return dict(sorted(prices.items()))


def _word(words: Sequence[str]) -> Callable[[object], str]:
    def parse(value: object) -> str:
        if (word := str(value).strip().lower()) not in words:
            raise ValueError(f"unknown word {value!r}{suggestion(word, words)}; choose from {', '.join(words)}")
        return word

    return parse


def _list(parse: Callable[[object], str]) -> Callable[[object], tuple[str, ...]]:
    def parse_all(value: object) -> tuple[str, ...]:
        items = value if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]
        if not (names := tuple(sorted(set(map(parse, items))))):
            raise ValueError("the list is empty")
        return names

    return parse_all


_PARSERS: dict[str, Callable[[object], object]] = {
    "weight": _price,
    "early": _price,
    "slopes": _prices_by_duration,
    "steps": _prices_by_duration,
    "after": _clock,
    "at": _word(get_args(Where)),
    "event": _word(cells.KINDS),
    "against": _word(get_args(Reference)),
    "of": _list(_word(get_args(Change))),
    "largest": cells.parse_flag,
    "weighted": cells.parse_flag,
    "rule": cells.normal_name,
    **dict.fromkeys(("trains", "train_types", "stations"), _list(cells.normal_name)),
}


@dataclass(frozen=True, repr=False)
class Term:
    """One part of an objective. Its fields are read as a scenario's cells are, so they may be given as text."""

    def __post_init__(self) -> None:
        faults = []
        for own in fields(self):
            try:
                if (value := getattr(self, own.name)) is not None or own.default is not None:
                    object.__setattr__(self, own.name, _PARSERS[own.name](value))
            except ValueError as error:
                faults.append(f"{own.name}: {error}")
        if faults := faults or list(self._faults()):
            raise InputError(faults).within(type(self).__name__)

    def _faults(self) -> Iterator[str]:
        return iter(())

    def __repr__(self) -> str:
        given = (f"{own.name}={value!r}" for own in fields(self) if (value := getattr(self, own.name)) != own.default)
        return f"{type(self).__name__}({', '.join(given)})"


@dataclass(frozen=True, repr=False, kw_only=True)
class TrainTerm(Term):
    """A term that trains pay.

    Attributes:
        weight: A factor on the whole term.
        trains: The trains that pay, beside those of `train_types`. If both are `None`, all do.
        train_types: The types whose trains pay.
    """

    weight: float = 1
    trains: Sequence[str] | None = None
    train_types: Sequence[str] | None = None

    def _covers(self, train: str, train_type: str | None) -> bool:
        everyone = self.trains is None and self.train_types is None
        return everyone or train in (self.trains or ()) or train_type in (self.train_types or ())


@dataclass(frozen=True, repr=False, kw_only=True)
class Lateness(TrainTerm):
    """What late trains cost. By default that is 1 for each second at the last station, times the train's weight.

    Attributes:
        at: Where it counts: at each train's `end`, at its planned `stops`, or `everywhere` that has a planned time.
        event: Whether the `arrival` or the `departure` counts.
        slopes: The price of a second from each lateness on, as in `{0: 1, 300: 3}`. A key is in seconds, or text such
            as `"5 min"`. Prices may only rise. The default is `{0: 1}`, unless there are `steps`.
        steps: A price that is paid once for being more than so late, as in `{300: 1000}`. Steps add up.
        early: The price of each second early.
        against: The time that is due: that of the `timetable`; the later of that and what the train could do `alone`;
            or that of the `plan` in force.
        largest: Whether only the dearest single arrival or departure counts, rather than the sum.
        weighted: Whether the weights of the train and of the call multiply the price.
        stations: The only stations at which it counts.
    """

    at: Where = "end"
    event: cells.EventKind = "arrival"
    slopes: Mapping[Any, float] | None = field(default=None, hash=False)
    steps: Mapping[Any, float] | None = field(default=None, hash=False)
    early: float = 0
    against: Reference = "timetable"
    largest: bool = False
    weighted: bool = True
    stations: Sequence[str] | None = None

    @property
    def _slopes(self) -> Mapping[int, float]:
        return self.slopes if self.slopes is not None else {} if self.steps else {0: 1}

    def _faults(self) -> Iterator[str]:
        if any(later < earlier for earlier, later in pairwise(self._slopes.values())):
            yield "slopes: the price of a second may only rise; for a cost that levels off, use steps"
        if self.at == "end" and self.event == "departure":
            yield "no train departs from its end; with departures, set at to stops or everywhere"


@dataclass(frozen=True, repr=False, kw_only=True)
class LatestFinish(TrainTerm):
    """The time at which the last train arrives at its end, in seconds. It is the makespan of scheduling theory.

    Attributes:
        after: The time from which the seconds count, such as `"22:00"`. By default it is the first midnight.
    """

    after: str | int = 0
    largest: ClassVar[bool] = True
    """Only the last train counts."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Waiting(TrainTerm):
    """The seconds that trains lose on their way, by standing or by running slowly.

    They are what a train takes beyond its planned time from its first departure to its last arrival. So a wait before
    it sets out is free.

    Attributes:
        largest: Whether only the train that loses most counts, rather than the sum.
        weighted: Whether each train's weight multiplies its seconds.
    """

    largest: bool = False
    weighted: bool = True


@dataclass(frozen=True, repr=False, kw_only=True)
class Changes(TrainTerm):
    """The number of changes to the plan in force, which is the timetable unless a `previous` plan is given.

    Attributes:
        of: What counts: other `tracks` at stations and on sections, other `routes`, changed `orders` of entering a
            section, and `stops` where the plan in force runs through.
    """

    of: Sequence[Change] = ("orders", "routes", "stops", "tracks")


@dataclass(frozen=True, repr=False, kw_only=True)
class Penalties(Term):
    """The scenario's own prices: of missed preferred windows, of changed platforms and of dropped connections.

    An objective that does not name this term has it on the first level that is a sum, or else on a level after all.

    Attributes:
        weight: A factor on those prices.
    """

    weight: float = 1


@dataclass(frozen=True, repr=False)
class RuleCost(Term):
    """The cost of a rule. That of a rule which the objective does not name is on the first level.

    Attributes:
        rule: The rule's name. The rule itself goes among the job's `rules`.
    """

    rule: str


Terms = tuple[Term, ...]


def is_largest(level: Terms) -> bool:
    """Whether the level is the largest of its amounts, rather than their sum."""
    return any(getattr(term, "largest", False) for term in level)


@dataclass(frozen=True, init=False, repr=False)
class Objective:
    """What to minimise: levels in order of priority, each of which is a sum of terms.

    A later level decides only among the plans that are equal on all before it.

    Example:
        ```python
        Objective(Lateness(steps={300: 1}), [Lateness(at="stops"), Changes(weight=60)])
        ```

    Attributes:
        levels: The terms of each level.
    """

    levels: tuple[Terms, ...]

    def __init__(self, *levels: Term | Sequence[Term]) -> None:
        """Check the levels.

        Args:
            *levels: Each level, as one term or as a list of terms that add up.

        Raises:
            InputError: A level is empty, holds something that is no term, or adds a largest value to a sum.
        """
        listed = tuple(tuple(level) if isinstance(level, list | tuple) else (level,) for level in levels)
        object.__setattr__(self, "levels", listed)
        if faults := list(self._faults()):
            raise InputError(faults)

    def _faults(self) -> Iterator[str]:
        if not 1 <= len(self.levels) <= MOST_LEVELS:
            yield f"an objective has from 1 to {MOST_LEVELS} levels, not {len(self.levels)}"
        for number, level in enumerate(self.levels, 1):
            if not level:
                yield f"level {number} has no terms"
            for other in (term for term in level if not isinstance(term, tuple(TERMS.values()))):
                yield f"level {number}: {other!r} is not a term, such as Lateness() or RuleCost(name)"
            if is_largest(level) and not all(is_largest((term,)) for term in level):
                yield f"level {number} adds a largest value to a sum; give each a level of its own"
        terms = self._terms()
        curves = (curve for term in terms if isinstance(term, Lateness) for curve in (term.slopes, term.steps) if curve)
        if (pieces := len(terms) + sum(map(len, curves))) > MOST_PIECES:
            yield f"the objective has {pieces} terms, slopes and steps, and the limit is {MOST_PIECES}"
        rules = [term.rule for term in terms if isinstance(term, RuleCost)]
        yield from (f"the cost of the rule {name} stands twice" for name in set(rules) if rules.count(name) > 1)

    def _terms(self) -> list[Term]:
        return [term for level in self.levels for term in level]

    def __repr__(self) -> str:
        return f"Objective({', '.join(repr(level[0] if len(level) == 1 else list(level)) for level in self.levels)})"


TERMS: dict[str, type[Term]] = {
    "lateness": Lateness,
    "latest_finish": LatestFinish,
    "waiting": Waiting,
    "changes": Changes,
    "penalties": Penalties,
    "rule_cost": RuleCost,
}
PRESETS: dict[Preset, Objective] = {
    "final-delay": Objective(Lateness()),
    "stop-delay": Objective(Lateness(at="stops")),
    "deviation": Objective([Lateness(at="everywhere", event="departure"), Lateness(at="everywhere", early=1)]),
    "max-knock-on": Objective(Lateness(at="stops", against="alone", largest=True)),
}
ObjectiveLike = Objective | Preset


def stated_levels(objective: ObjectiveLike) -> tuple[Terms, ...]:
    return (objective if isinstance(objective, Objective) else PRESETS[objective]).levels


def levels_of(objective: ObjectiveLike, scenario: Scenario) -> tuple[Terms, ...]:
    """The objective's levels, with the scenario's penalties in their place."""
    levels = list(stated_levels(objective))
    if any(isinstance(term, Penalties) for level in levels for term in level):
        return tuple(levels)
    if sums := [number for number, level in enumerate(levels) if not is_largest(level)]:
        levels[sums[0]] += (Penalties(),)
    elif (
        any(row.weight for row in scenario.windows)
        or any(row.value for row in scenario.connections)
        or any(row.track_change_s for row in scenario.stations)
    ):
        levels.append((Penalties(),))
    return tuple(levels)


def prices_cancelling(objective: ObjectiveLike) -> bool:
    """What is not run adds to the first level, if that is a sum."""
    return not is_largest(stated_levels(objective)[0])


def unit_of(objective: ObjectiveLike) -> str:
    """What the first level counts."""
    units = {_unit(term) for term in stated_levels(objective)[0] if not isinstance(term, Penalties)}
    return units.pop() if len(units) == 1 else "cost units"


def _unit(term: Term) -> str:
    if isinstance(term, Waiting) or (isinstance(term, Lateness) and not term.steps):
        return "weighted seconds"
    return "seconds" if isinstance(term, LatestFinish) else "changes" if isinstance(term, Changes) else "cost units"


def level_of_rule(objective: ObjectiveLike, name: str) -> int:
    """The position of the level to which a rule's cost adds."""
    for number, level in enumerate(stated_levels(objective)):
        if any(isinstance(term, RuleCost) and term.rule == name for term in level):
            return number
    return 0


def require_objective(objective: object, scenario: Scenario, rule_names: Sequence[str]) -> None:
    """Refuse what is no objective, and one that names a train, type, station or rule that there is not."""
    if isinstance(objective, str):
        if objective not in PRESETS:
            hint = suggestion(objective, PRESETS)
            raise InputError(f"unknown objective {objective!r}{hint}; choose from {', '.join(PRESETS)}")
        return
    if not isinstance(objective, Objective):
        advice = f"write Objective({objective!r})" if isinstance(objective, Term) else "rules go in `rules`"
        raise InputError(f"the objective is a name or an Objective, not a {type(objective).__name__}; {advice}")
    known = {
        "trains": {call.train for call in scenario.timetable} | {request.train for request in scenario.requests},
        "train_types": {row.train_type for row in scenario.train_types}
        | {row.train_type for row in scenario.running_times},
        "stations": {row.station for row in scenario.stations},
    }
    faults = []
    for term in objective._terms():
        named = [(kind, name, names) for kind, names in known.items() for name in getattr(term, kind, None) or ()]
        for kind, name, names in [("rules", term.rule, set(rule_names))] if isinstance(term, RuleCost) else named:
            if name not in names:
                what = kind.removesuffix("s").replace("_", " ")
                faults.append(
                    f"the objective's {type(term).__name__}: unknown {what} {name!r}{suggestion(name, names)}"
                )
    if faults:
        raise InputError(faults)
