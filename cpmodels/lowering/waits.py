"""Puts the waits of a schedule where a dispatcher would have them.

The engines let every train go as soon as it can, to lose its time just short of whatever is in its way. Here it waits
instead where it stops anyway. Failing that it slows down a little, or else it stands at the last station where it can,
and then does all its waiting there. Nor does it run faster than planned to no purpose.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from cpmodels.core.checker import judge
from cpmodels.core.objective import evaluate
from cpmodels.core.problem import Problem
from cpmodels.core.retiming import Retiming, Span, Way
from cpmodels.core.schedule import Schedule, Start
from cpmodels.evaluation.strategies import existing_runs
from cpmodels.lowering.lowered import Lowered
from cpmodels.lowering.operation_graph import Meaning
from cpmodels.lowering.trains import LoweredTrain
from cpmodels.railway.runs import Passage
from cpmodels.railway.trips import Visit

_EASING = 1.5  # A run of up to so many times its usual time is better than a stop.
_EASED, _STOP, _CRAWL, _HALT = 2000, 7000, 12000, 24000  # The prices of the ways to lose time.
_ROUNDS = 3  # A train that has moved can make room for another. So often is that followed up.
_ATTEMPTS = 3  # After a rule has refused the result, the trains that it names stay as they were.


class _Event(NamedTuple):
    step: int  # in the train's route
    meaning: Meaning


class _Stretch(NamedTuple):
    """A train's events from one stop to the arrival at the next, and its steps since the event before them."""

    events: list[_Event]
    steps: range


def with_waits_at_stations(lowered: Lowered, problem: Problem, schedule: Schedule) -> Schedule:
    """An equally good schedule of `problem`, which is the lowered one with any rules."""
    problem = replace(problem, levels=tuple(level for level in problem.levels if not level.tie_break))
    moved = _checked_shift(lowered, problem, schedule)
    if moved is schedule or all(op in schedule.routes[train] for _, train, op in moved.starts):
        return moved
    return _checked_shift(lowered, problem, moved)  # a stop that has gone has left its extras to spare


def retimed_share(lowered: Lowered, schedule: Schedule) -> float:
    """The share of a schedule's starts whose waits would be moved."""
    stretches = (stretch for train in _running(lowered, schedule) for stretch in train.open)
    return sum(len(stretch.steps) for stretch in stretches) / max(1, len(schedule.starts))


def route_with_waits_at_stations(
    train: LoweredTrain, route: Mapping[int, int], windows: Sequence[tuple[float, float]]
) -> dict[int, int]:
    """The same for a request alone, as train 0, with a window for each of its starts."""
    running = _Running(train, route, {})
    if not any(running.loses_time(stretch, list(route), list(route.values())) for stretch in running.open):
        return dict(route)
    alone = Schedule(tuple(Start(time, 0, op) for op, time in route.items()))
    retiming = Retiming(Problem((train.train,), links=tuple(train.links)), alone)
    for place, window in enumerate(windows):
        retiming.narrow(place, *window)
    return _shift(retiming, [running]).routes[0]


def _checked_shift(lowered: Lowered, problem: Problem, schedule: Schedule) -> Schedule:
    if not any(train.open for train in _running(lowered, schedule)):
        return schedule
    values, refused = evaluate(problem, schedule), set[int]()
    for _ in range(_ATTEMPTS):
        retiming = Retiming(problem, schedule)
        for place in (place for train in refused for place in retiming.routes.get(train, ())):
            retiming.hold(place)
        verdict = judge(problem, moved := _shift(retiming, list(_running(lowered, schedule))))
        if verdict.valid and verdict.values == values:
            return moved
        if not (named := {train for violation in verdict.violations for train in violation.trains} - refused):
            break
        refused |= named
    return schedule


def _running(lowered: Lowered, schedule: Schedule) -> Iterator["_Running"]:
    in_force = {passage.visit: passage for passage in existing_runs(lowered.situation).passages()}
    for train in lowered.trains.values():
        if train.number in schedule.routes:
            yield _Running(train, schedule.routes[train.number], in_force)


def _shift(retiming: Retiming, trains: Sequence["_Running"]) -> Schedule:
    def spans() -> Iterator[Span]:
        return (span for train in trains for span in train.spans(retiming))

    for train in trains:
        train.hold_the_rest(retiming)
    due = {place: time for train in trains for place, time in train.due(retiming)}
    # An engine that had no time for its tie-breaks leaves waits with no reason.
    retiming.advance((), dict.fromkeys(range(len(retiming.times)), 0) | due)
    retiming.postpone(spans(), due)
    for train in trains:
        train.keep_to_lost_time(retiming)
    retiming.postpone(spans(), {})
    for _ in range(_ROUNDS):
        if not [train for train in trains if train.choose(retiming)]:
            break
        retiming.postpone(spans(), {})
    if early := {place: 0 for train in trains for place in train.before_stops(retiming)}:
        retiming.advance(spans(), early)
        for train in trains:
            train.choose(retiming)
    return retiming.schedule()


def _stands(visit: Visit) -> bool:
    """Whether the timetable has the train stand here, be it only for a meet."""
    return visit.stop or visit.arrival != visit.departure


class _Running:
    """A train on its route. A variant of an operation stands for the same event, so the steps keep their meanings."""

    def __init__(self, train: LoweredTrain, route: Mapping[int, int], in_force: Mapping[Visit, Passage]) -> None:
        self._train, self._number, times = train, train.number, list(route.values())
        self._events = [_Event(step, meaning) for step, op in enumerate(route) if (meaning := train.meanings[op])]
        self.open = [
            stretch
            for stretch in self._stretches()
            if any(m.visit not in in_force or in_force[m.visit].time(m.kind) != times[n] for n, m in stretch.events)
        ]
        """The stretches that may be retimed. At first, those that differ from the plan in force."""
        self._ways_for: tuple[list[int], list[list[Way]]] = [], []  # the route's operations, and the ways for them

    def _stretches(self) -> Iterator[_Stretch]:
        """Each ends with an arrival at a stop, or with the last event. A request's stops have no times to keep."""
        events, begins = list[_Event](), 1
        for event in self._events:
            events.append(event)
            visit = event.meaning.visit
            promised = event.meaning.kind == "arrival" and _stands(visit) and not visit.wished
            if promised or not visit.legs or event is self._events[-1]:
                yield _Stretch(events, range(begins, event.step + 1))
                events, begins = [], event.step + 1

    def hold_the_rest(self, retiming: Retiming) -> None:
        """Steps after the last event stay free, for they may wait for another train."""
        free = {step for stretch in self.open for step in stretch.steps}
        for step, place in enumerate(retiming.routes[self._number][: self._events[-1].step + 1 if self._events else 0]):
            if step not in free:
                retiming.hold(place)

    def due(self, retiming: Retiming) -> Iterator[tuple[int, int]]:
        """The timetable's time for each start that has one. A request is due when it runs."""
        route = retiming.routes[self._number]
        for step, meaning in (event for stretch in self.open for event in stretch.events):
            planned = retiming.times[route[step]] if self._train.trip.request else meaning.visit.planned(meaning.kind)
            if planned is not None:
                yield route[step], planned

    def keep_to_lost_time(self, retiming: Retiming) -> None:
        """From now on, only what lies between two stops may move, and only where the train loses time."""
        route, request = retiming.routes[self._number], self._train.trip.request
        self.open = self._losing(retiming)
        self.hold_the_rest(retiming)
        for stretch in self.open:
            retiming.hold(route[stretch.steps[-1]])
        if request:  # it leaves no earlier than it does, and no later if it has a best time
            place = next(route[step] for step, meaning in self._events if meaning.kind == "departure")
            retiming.narrow(place, retiming.times[place], math.inf if request.best is None else retiming.times[place])

    def _losing(self, retiming: Retiming) -> list[_Stretch]:
        route = retiming.route(self._number) if self.open else {}
        ops, times = list(route), list(route.values())
        return [stretch for stretch in self.open if self.loses_time(stretch, ops, times)]

    def loses_time(self, stretch: _Stretch, ops: Sequence[int], times: Sequence[int]) -> bool:
        return any(meaning.halts for step in stretch.steps if (meaning := self._train.meanings[ops[step]])) or any(
            times[last] - times[first] > self._usual(meaning, ops[first:last])
            for (first, meaning), (last, _) in pairwise(stretch.events)
            if meaning.leg or not _stands(meaning.visit)
        )

    def _usual(self, meaning: Meaning, ops: Sequence[int]) -> int:
        """How long it should be from this event to the next, by these operations: no time at a pass."""
        if meaning.leg is None:
            return 0
        left, due = meaning.visit.departure, meaning.leg.target.arrival
        planned = due - left if left is not None and due is not None and meaning.leg is meaning.visit.legs[0] else 0
        return max(planned, sum(self._train.train.operations[op].min_duration for op in ops))

    def spans(self, retiming: Retiming) -> Iterator[Span]:
        """No run is hurried or dragged out for the sake of another start, and no pass becomes a stop."""
        route, times = retiming.routes[self._number], retiming.times
        for (first, meaning), (last, _) in (pair for stretch in self.open for pair in pairwise(stretch.events)):
            if meaning.leg:
                ops = [retiming.operations[place] for place in route[first:last]]
                yield Span(route[first], route[last], self._usual(meaning, ops))
            elif times[route[first]] == times[route[last]] and not _stands(meaning.visit):
                yield Span(route[first], route[last], 0)

    def before_stops(self, retiming: Retiming) -> Iterator[int]:
        """The starts that lead up to an unplanned stop. To be held back for that too would be one wait more."""
        route, times = retiming.routes[self._number], retiming.times
        for stretch in self.open:
            stops = [
                first
                for (first, meaning), (last, _) in pairwise(stretch.events)
                if not (meaning.leg or _stands(meaning.visit)) and times[route[first]] < times[route[last]]
            ]
            yield from route[stretch.steps[0] : max(stops, default=-1) + 1]

    def choose(self, retiming: Retiming) -> bool:
        """Decide afresh where the train stops and where it slows down. True if that gains."""
        if not self._losing(retiming):
            return False
        if (route := [retiming.operations[place] for place in retiming.routes[self._number]]) != self._ways_for[0]:
            self._ways_for = route, self._all_ways(retiming)
        return retiming.choose(self._number, self._ways_for[1])

    def _all_ways(self, retiming: Retiming) -> list[list[Way]]:
        operations = self._train.train.operations
        variants = retiming.variants(self._number, self._alike)
        fastest = [min(ops, key=lambda op: operations[op].min_duration) for ops in variants]
        parts: list[list[tuple[int, float, int]]] = [[(0, math.inf, 0)] for _ in variants]
        for (first, meaning), (last, _) in pairwise(self._events):
            if meaning.leg:
                least = [operations[op].min_duration for op in fastest[first:last]]
                usual = self._usual(meaning, fastest[first:last])
                for step, own in enumerate(least, first):
                    easy = int(_EASING * (on_pace := own + usual - sum(least)))
                    parts[step] = [(0, on_pace, 0), (on_pace + 1, easy, _EASED), (easy + 1, math.inf, _CRAWL)]
            elif not _stands(meaning.visit):
                parts[first] = [
                    (0, 0, 0),
                    (1, math.inf, _STOP - _EASED * first // len(variants) // 2),
                ]  # later is better
        return [
            [way for op in sorted(ops) for way in self._ways(op, own)] for ops, own in zip(variants, parts, strict=True)
        ]

    def _ways(self, op: int, parts: Sequence[tuple[int, float, int]]) -> Iterator[Way]:
        operation, meaning = self._train.train.operations[op], self._train.meanings[op]
        longest = math.inf if operation.max_duration is None else operation.max_duration
        for low, high, price in parts:
            least, most = max(low, operation.min_duration), min(high, longest)
            if least <= most:
                yield Way(op, least, most, price + (_HALT if meaning and meaning.halts else 0))

    def _alike(self, op: int, other: int) -> bool:
        one, two = self._train.meanings[op], self._train.meanings[other]
        if one is None or two is None:
            return one is two
        return one.track == two.track and one.visit is two.visit and one.kind == two.kind and one.leg is two.leg
