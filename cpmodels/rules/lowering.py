"""States recorded rules in the part of the core vocabulary that the search knows.

A bound on a time becomes a window, a difference a link, an either-or or a `no_overlap` a resource, and a `cumulative`
so many resources. Whatever is stated follows from its rule, so it helps even where the rest stays with CP-SAT.
"""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields, replace
from itertools import count
from typing import Any, NamedTuple, TypeVar

from cpmodels.core.problem import CancelCost, Cost, Event, Link, Operation, TimeCost, Train, Use
from cpmodels.lowering.lowered import Lowered
from cpmodels.railway.runs import Runs
from cpmodels.rules.clauses import Clause, ClauseForm, Group, Price
from cpmodels.rules.facts import Fact
from cpmodels.rules.parameters import RULES
from cpmodels.rules.proto import Sum
from cpmodels.rules.recording import Recording
from cpmodels.rules.ruled_train import Conditions, Inexpressible, Mark, RuledTrain
from cpmodels.rules.spans import Span, cliques, colouring

_Item = TypeVar("_Item")


class _Marked(NamedTuple):
    """An event, before the operations have their final numbers."""

    train: RuledTrain
    mark: Mark


class _Lag(NamedTuple):
    """`after` is at least so many seconds later than `before`. None stands for the time zero."""

    before: Fact | None
    after: Fact | None
    seconds: int


class _Shared(NamedTuple):
    """Several resources of which each span takes one, from its start on."""

    resources: list[str]
    spans: list[Span]
    starts: list[_Marked]


class _Cost(NamedTuple):
    level: int
    event: _Marked | None
    """None for a price that is always paid."""
    threshold: int = 0
    slope: int = 0
    step: int = 0
    early_slope: int = 0


class RuleLowering:
    """Takes rules one by one, and then gives the lowered scenario with all of them."""

    def __init__(self, lowered: Lowered) -> None:
        self._lowered, self._resources = lowered, count(1)
        self._trains: dict[str, RuledTrain] = {}
        self._links: list[tuple[_Marked, _Marked, int, str]] = []
        self._costs: list[_Cost] = []
        self._blocks: list[Train] = []
        self._shared: list[_Shared] = []

    def add(self, recording: Recording, level: int | None) -> str | None:
        """Returns what the search cannot take of the rule, if anything. Its cost is then left out.

        The cost adds to the `level`, and None leaves it out in any case.
        """
        self._facts, self._name, self._form = recording.facts, f"the rule {recording.name}", ClauseForm(recording)
        form, beyond = self._form, list(self._form.beyond)
        self._pairs: list[tuple[Span, Span]] = []

        def attempt(step: Callable[..., _Item], *arguments: object) -> _Item | None:
            try:
                return step(*arguments)
            except Inexpressible as error:
                beyond.append(str(error))
                return None

        for clause in form.essential():
            attempt(self._require, clause)
        for spans in cliques(self._pairs):
            attempt(self._occupy, spans, 1, True)
        for group in form.groups:
            attempt(self._share, group)
        costs = [attempt(self._cost, price, level) for price in form.prices if level is not None]
        if beyond:
            return beyond[0]
        self._costs += filter(None, costs)
        return None

    def finish(self) -> Lowered:
        lowered, problem = copy.copy(self._lowered), self._lowered.problem
        finished = {train.own.number: train.finish() for train in self._trains.values()}

        def event(marked: _Marked) -> Event:
            return finished[marked.train.own.number][2].get(marked.mark, Event(marked.train.own.number, ()))

        def renumbered(item: _Item) -> _Item:
            if isinstance(item, Event):
                copies = finished[item.train][1] if item.train in finished else None
                ops = item.operations if copies is None else (new for op in item.operations for new in copies[op])
                return replace(item, operations=tuple(ops))
            parts: dict[str, Any] = {own.name: getattr(item, own.name) for own in fields(item)}  # type: ignore[arg-type]
            return type(item)(**{k: renumbered(v) if isinstance(v, Event | Link) else v for k, v in parts.items()})

        def all_renumbered(items: Iterable[Any]) -> list[Any]:
            return [item if finished.keys().isdisjoint(item.trains) else renumbered(item) for item in items]

        def barred(runs: Runs) -> set[tuple[int, int]]:
            passages, others = {passage.visit: passage for passage in runs.passages()}, set()
            for resources, spans, starts in self._shared:
                for position, colour in colouring(spans, len(resources), passages).items():
                    start = event(starts[position])
                    uses = {op: trains[start.train].operations[op].uses for op in start.operations}
                    others |= {
                        (start.train, op) for op in uses if all(u.resource != resources[colour] for u in uses[op])
                    }
            return others

        lowered.barred = barred
        trains, costs = list(problem.trains), [all_renumbered(level.costs) for level in problem.levels]
        for number, (own, _, _) in finished.items():
            own.links, trains[number] = all_renumbered(own.links), own.train
        for cost in self._costs:
            costs[cost.level] += self._core_costs(cost, event)
        links = [Link(event(before), event(after), lag, name) for before, after, lag, name in self._links]
        lowered.set_trains([finished[o.number][0] if o.number in finished else o for o in lowered.trains.values()])
        lowered.problem = replace(
            problem,
            trains=(*trains, *self._blocks),
            levels=tuple(replace(level, costs=tuple(own)) for level, own in zip(problem.levels, costs, strict=True)),
            links=(*all_renumbered(problem.links), *(k for k in links if k.before.operations and k.after.operations)),
            choices=tuple(all_renumbered(problem.choices)),
            echoes=tuple(all_renumbered(problem.echoes)),
        )
        return lowered

    def _core_costs(self, cost: _Cost, event: Callable[[_Marked], Event]) -> list[Cost]:
        slope, step, early_slope = (self._lowered.scale * own for own in (cost.slope, cost.step, cost.early_slope))
        if cost.event is None:  # the first train pays it, whether it runs or not
            optional = self._lowered.problem.trains[0].optional
            return [TimeCost(Event(0, (0,)), step=step), *([CancelCost(0, step)] if optional else [])]
        return [TimeCost(event(cost.event), cost.threshold, slope, step, early_slope)]

    def _train(self, fact: Fact) -> RuledTrain:
        if fact.trip.name not in self._trains:
            self._trains[fact.trip.name] = RuledTrain(self._lowered.trains[fact.trip.name])
        return self._trains[fact.trip.name]

    def _read(self, clause: Iterable[Sum]) -> tuple[dict[Fact, bool], list[_Lag]]:
        """Where all the conditions hold, one of the lags must."""
        conditions, lags = {}, []
        for atom in sorted(clause):
            if self._form.is_literal(atom) and (fact := self._facts.get(atom.factors[0][0])):
                conditions[fact] = atom.factors[0][1] > 0
            else:
                lags.append(self._lag(atom))
        return conditions, lags

    def _lag(self, atom: Sum) -> _Lag:
        times = {factor: self._facts.get(variable) for variable, factor in atom.factors}
        are_times = all(fact is not None and fact.what == "time" for fact in times.values())
        if not are_times or len(times) < len(atom.factors) or not times.keys() <= {1, -1}:
            raise Inexpressible("a sum that is more than a time, or the difference of two")
        return _Lag(times.get(1), times.get(-1), atom.constant)

    def _events(self, times: Sequence[Fact], conditions: Conditions) -> list[_Marked]:
        """The events of these times, each under the conditions on its train."""
        if {fact.trip for fact in conditions} - {fact.trip for fact in times}:
            raise Inexpressible("a limit on one train that depends on what another does")
        events = []
        for time in times:
            train, own = self._train(time), {fact: it for fact, it in conditions.items() if fact.trip is time.trip}
            if not train.is_implied(time, own):
                raise Inexpressible("the time of an event that may not happen, outside a linear constraint")
            place = train.position(time)
            if any(other.trip is time.trip and train.position(other) > place for other in times):
                own = {fact: it for fact, it in own.items() if train.position(fact) <= place}  # the later has the rest
            events.append(_Marked(train, train.select(time, own)))
        return events

    def _happenings(self, conditions: Conditions) -> list[_Marked]:
        """For each train, an event that happens just if its conditions hold. Those that always do are left out."""
        by_trip: dict[object, dict[Fact, bool]] = defaultdict(dict)
        for fact, wanted in conditions.items():
            by_trip[fact.trip][fact] = wanted
        events = []
        for own in by_trip.values():
            train = self._train(next(iter(own)))
            if not train.is_implied(last := max(own, key=train.position), own):
                raise Inexpressible("a condition that a train does not run, or does not come somewhere")
            mark = train.select(last, own)
            if train.own.trip.optional or not train.is_on_every_route(mark):
                events.append(_Marked(train, mark))
        return events

    def _require(self, clause: Clause) -> None:
        conditions, lags = self._read(clause)
        if not lags:
            self._exclude(conditions)
        elif len(lags) == 1:
            self._keep(lags[0], conditions)
        elif len(lags) == 2:
            self._keep_either(lags[0], lags[1], conditions)
        else:
            raise Inexpressible("a choice among more than two limits")

    def _exclude(self, conditions: Conditions) -> None:
        events = self._happenings(conditions)
        if len(events) > 2:
            raise Inexpressible("a condition on more than two trains at once")
        if len(events) == 2:
            self._links += [(one, other, RULES.exclusion_lag_s, self._name) for one, other in (events, events[::-1])]
        elif events:
            events[0].train.forbid(events[0].mark)
        else:
            self._blocks.append(Train((Operation(earliest=1, latest=0),), self._name))

    def _keep(self, lag: _Lag, conditions: Conditions) -> None:
        events = self._events([time for time in (lag.before, lag.after) if time], conditions)
        train, first = events[0]
        if lag.before is None:
            return train.narrow(first, earliest=lag.seconds)
        if lag.after is None:
            return train.narrow(first, latest=-lag.seconds)
        other, second = events[1]
        if other is train and (least := train.least_time(first, second)) is not None:
            if least >= lag.seconds or train.limit_duration(first, second, least=lag.seconds):
                return
        elif other is train and train.limit_duration(second, first, most=-lag.seconds):
            return
        self._links.append((events[0], events[1], lag.seconds, self._name))

    def _keep_either(self, one: _Lag, other: _Lag, conditions: Conditions) -> None:
        """One interval ends before another starts, or the other way round."""
        spans = []
        for leads, follows in ((one, other), (other, one)):
            start, end = follows.after, leads.before
            if start is None and end is None:
                spans.append(Span(None, None, leads.seconds, frozenset(), -follows.seconds))
            elif start and end and start.trip is end.trip:
                own = frozenset(item for item in conditions.items() if item[0].trip is start.trip)
                spans.append(Span(start, end, leads.seconds, own))
        trips = [span.start and span.start.trip for span in spans]
        if len(set(trips)) < 2 or any(fact.trip not in trips for fact in conditions):
            raise Inexpressible("an either-or that is more than the order of two trains")
        if None in trips:  # a fixed interval has both lags in its own times
            spans = [span._replace(release=0) if span.start else span for span in spans]
        self._pairs.append((spans[0], spans[1]))

    def _share(self, group: Group) -> None:
        spans, offsets = [], {own.start.constant for own in group.intervals if own.start.factors}
        if len(offsets) > 1:
            raise Inexpressible("intervals that start at different distances from their events")
        offset = min(offsets, default=0)
        for interval in group.intervals:
            conditions, lags = self._read(interval.unless)
            start, end = self._lag(interval.start), self._lag(interval.end)
            trips = {lag.before and lag.before.trip for lag in (start, end)}
            if lags or start.after or end.after or len(trips) > 1:
                raise Inexpressible("an interval that does not lie between two events of one train")
            release, begins = end.seconds - offset, start.seconds - offset
            spans.append(Span(start.before, end.before, release, frozenset(conditions.items()), begins))
        self._occupy(spans, group.capacity, group.counts_empty)

    def _occupy(self, spans: list[Span], capacity: int, counts_empty: bool) -> None:
        """Intervals never overlap more than `capacity` at a time just if each can keep to one of so many resources."""
        number = next(self._resources)
        resources = [f"{self._name} ({number}.{place + 1})" for place in range(capacity)]
        for span in (span for span in spans if span.start is None):
            if capacity != 1 or span.conditions or span.release <= span.begins:
                raise Inexpressible("a fixed interval that is empty, has a condition or shares a capacity")
            if span.release > 0:
                begins, ends = max(0, span.begins), span.release
                closed = Operation((1,), begins, begins, uses=(Use(resources[0]),))
                self._blocks.append(Train((closed, Operation((), ends, ends)), self._name))
        timed = [(span.start, span.end, span) for span in spans if span.start and span.end]
        held: dict[RuledTrain, list[tuple[Mark, int]]] = defaultdict(list)
        meets_itself, shared = False, _Shared(resources, [], [])
        self._shared += [shared] if capacity > 1 else []
        for start, end, span in sorted(timed, key=lambda own: self._train(own[0]).position(own[0])):
            train, first = self._start_of(start, end, span, counts_empty)
            if not train.has(first):
                continue
            last = train.select(end, {})
            # A train never conflicts with itself in the core, so its intervals must be apart in any case.
            gaps = ((train.least_time(ended, first), release) for ended, release in held[train])
            if any(gap is None or gap < release for gap, release in gaps):
                meets_itself = True
            elif resources:
                uses = [Use(resource, span.release, momentary=start == end) for resource in resources]
                train.hold(first, None if start == end else last, uses)
                held[train].append((last, span.release))
                shared.spans.append(span)
                shared.starts.append(_Marked(train, first))
            else:
                train.forbid(first)
        if meets_itself:
            raise Inexpressible("two intervals of one train that could overlap")

    def _start_of(self, start: Fact, end: Fact, span: Span, counts_empty: bool) -> _Marked:
        train, conditions = self._train(start), dict(span.conditions)
        if span.release < 0 or train.position(end) < train.position(start) or not train.is_implied(end, conditions):
            raise Inexpressible("an interval that ends before its last event, or may have none")
        least = train.least_time(train.select(start, {}), train.select(end, {}))
        if not counts_empty and least == 0 and not span.release:
            if start.visit is not end.visit or start == end:
                raise Inexpressible("an interval under `cumulative` that may take no time")
            stands = Fact("stands", start.trip, start.visit, "arrival")
            if not conditions.setdefault(stands, True):
                return _Marked(train, None)
        return self._events([start], conditions)[0]

    def _cost(self, price: Price, level: int) -> _Cost:
        amount, weight = price.amount, price.weight
        if self._lowered.problem.levels[level].largest:
            raise Inexpressible("a cost that adds to a largest delay")
        if not amount.factors:
            return self._step_cost(price.unless, weight * max(0, amount.constant), level)
        variable, factor = amount.factors[0]
        low, high = sorted((amount.constant, amount.constant + factor))
        if self._form.is_literal(amount) and low <= 0:
            literal = Sum.of_literal(variable if factor > 0 else ~variable)
            return self._step_cost([*price.unless, literal], weight * max(0, high), level)
        time, (conditions, lags) = self._facts.get(variable), self._read(price.unless)
        if lags or len(amount.factors) > 1 or not time or time.what != "time" or amount.constant % factor:
            raise Inexpressible("a cost that depends on more than how late one event is")
        event, due = self._events([time], conditions)[0], -amount.constant // factor
        if factor > 0:
            return _Cost(level, event, due, slope=weight * factor)
        return _Cost(level, event, due, early_slope=-weight * factor)

    def _step_cost(self, unless: Iterable[Sum], price: int, level: int) -> _Cost:
        if (clause := self._form.simplified(unless)) is None:
            return _Cost(level, None)
        conditions, lags = self._read(clause)
        if not lags and len(events := self._happenings(conditions)) < 2 and self._lowered.problem.trains:
            return _Cost(level, events[0] if events else None, step=price)
        if len(lags) == 1 and lags[0].before and not lags[0].after:
            return _Cost(level, self._events([lags[0].before], conditions)[0], 1 - lags[0].seconds, step=price)
        raise Inexpressible("a price that depends on two trains, or on being early")
