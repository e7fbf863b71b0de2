"""Puts the waits of a schedule where a dispatcher would have them.

The engines let every train go as soon as it can, to lose its time just short of whatever is in its way. Here it waits
instead where it stops anyway. Failing that it slows down a little, or else it stands at the last station where it can,
and then does all its waiting there. Nor does it run faster than planned to no purpose.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from cpmodels.core.checker import judge
from cpmodels.core.objective import evaluate
from cpmodels.core.problem import Problem
from cpmodels.core.retiming import Retiming, Span, Way
from cpmodels.core.schedule import Schedule, Start
from cpmodels.evaluation.situation import Situation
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


def with_waits_at_stations(lowered: Lowered, problem: Problem, schedule: Schedule) -> Schedule:
    """An equally good schedule of `problem`, which is the lowered one with any rules or with its levels rearranged."""
    moved = _checked_shift(lowered, problem, schedule)
    if moved is schedule or {start[1:] for start in moved.starts} == {start[1:] for start in schedule.starts}:
        return moved
    return _checked_shift(lowered, problem, moved)  # a stop that has gone has left its extras to spare


def _checked_shift(lowered: Lowered, problem: Problem, schedule: Schedule) -> Schedule:
    in_force = _in_force(lowered.situation)
    routes, runs = schedule.routes, lowered.trains.values()
    trains = [_Running(train, routes[train.number], in_force) for train in runs if train.number in routes]
    if all(train.is_as_in_force for train in trains):
        return schedule
    values, refused = _real(problem, evaluate(problem, schedule)), set[int]()
    for _ in range(_ATTEMPTS):
        retiming = Retiming(problem, schedule)
        for place in (place for train in refused for place in retiming.routes.get(train, ())):
            retiming.hold(place)
        verdict = judge(problem, moved := _shift(retiming, trains))
        if verdict.valid and _real(problem, verdict.values) == values:
            return moved
        if not (named := {train for violation in verdict.violations for train in violation.trains} - refused):
            break
        refused |= named
    return schedule


def route_with_waits_at_stations(
    train: LoweredTrain, route: Mapping[int, int], windows: Sequence[tuple[float, float]]
) -> dict[int, int]:
    """The same for a request alone, as train 0, with a window for each of its starts."""
    running = _Running(train, route, {})
    if not running.loses_time:
        return dict(route)
    alone = Schedule(tuple(Start(time, 0, op) for op, time in route.items()))
    retiming = Retiming(Problem((train.train,), links=tuple(train.links)), alone)
    for place, window in enumerate(windows):
        retiming.narrow(place, *window)
    return _shift(retiming, [running]).routes[0]


def _stands(visit: Visit) -> bool:
    """Whether the timetable has the train stand here, be it only for a meet."""
    return visit.stop or visit.arrival != visit.departure


def _real(problem: Problem, values: Sequence[int]) -> list[int]:
    return [value for level, value in zip(problem.levels, values, strict=True) if not level.tie_break]


def _in_force(situation: Situation) -> dict[Visit, Passage]:
    return {passage.visit: passage for passage in situation.in_force.passages() if not passage.trip.request}


def _shift(retiming: Retiming, trains: Sequence["_Running"]) -> Schedule:
    def spans() -> Iterator[Span]:
        return (span for train in trains for span in train.spans(retiming))

    for train in trains:
        train.hold_what_is_in_force(retiming)
    due = {place: time for train in trains for place, time in train.due(retiming)}
    retiming.advance((), due)  # an engine that ran out of time for its tie-breaks leaves waits with no reason
    retiming.postpone(spans(), due)
    for train in trains:
        train.study(retiming.route(train.number))
        train.hold_arrivals(retiming)
    if not (losing := [train for train in trains if train.loses_time]):
        return retiming.schedule()
    retiming.postpone(spans(), {})
    for _ in range(_ROUNDS):
        if not [train for train in losing if train.choose(retiming)]:
            break
        retiming.postpone(spans(), {})
    if early := {place for train in losing for place in train.before_stops(retiming)}:
        retiming.advance(spans(), {place: time for place, time in enumerate(retiming.times) if place not in early})
        for train in losing:
            train.choose(retiming)
    return retiming.schedule()


class _Running:
    """A train on its route. A variant of an operation stands for the same event, so the steps keep their meanings."""

    def __init__(self, train: LoweredTrain, route: Mapping[int, int], in_force: Mapping[Visit, Passage]) -> None:
        self._train, self.number, self._in_force = train, train.number, in_force
        self._events = [_Event(step, meaning) for step, op in enumerate(route) if (meaning := train.meanings[op])]
        self.study(route)

    def study(self, route: Mapping[int, int]) -> None:
        """Note where it keeps to the plan in force, and whether it elsewhere loses time between stops."""
        ops, times, meanings, in_force = list(route), list(route.values()), self._train.meanings, self._in_force
        self._as_in_force, self.is_as_in_force, self.loses_time = [0], True, False
        for stretch in self._stretches():
            steps = range(stretch[0].step, stretch[-1].step + 1)
            if all(m.visit in in_force and in_force[m.visit].time(m.kind) == times[step] for step, m in stretch):
                self._as_in_force += steps
                continue
            self.is_as_in_force = False
            self.loses_time |= any(meaning.halts for step in steps if (meaning := meanings[ops[step]]))
            for (first, meaning), (last, _) in pairwise(stretch):
                if meaning.leg or not _stands(meaning.visit):
                    self.loses_time |= times[last] - times[first] > self._usual(meaning, ops[first:last])

    def hold_what_is_in_force(self, retiming: Retiming) -> None:
        for step in self._as_in_force:
            retiming.hold(retiming.routes[self.number][step])

    def due(self, retiming: Retiming) -> Iterator[tuple[int, int]]:
        """The timetable's time for each start that has one. A request is due when it runs."""
        for step, meaning in self._events:
            place = retiming.routes[self.number][step]
            planned = retiming.times[place] if self._train.trip.request else meaning.visit.planned(meaning.kind)
            if planned is not None:
                yield place, planned

    def hold_arrivals(self, retiming: Retiming) -> None:
        """Also, a request leaves no earlier than it does, and no later if it has a best time."""
        route, request = retiming.routes[self.number], self._train.trip.request
        self.hold_what_is_in_force(retiming)
        for stretch in self._stretches():
            retiming.hold(route[stretch[-1].step])
        if request:
            place = next(route[step] for step, meaning in self._events if meaning.kind == "departure")
            retiming.narrow(place, retiming.times[place], math.inf if request.best is None else retiming.times[place])

    def _stretches(self) -> Iterator[list[_Event]]:
        """The events up to each that must stay: an arrival at a stop, or the last. A request's stops have no times."""
        stretch: list[_Event] = []
        for event in self._events:
            stretch.append(event)
            visit = event.meaning.visit
            promised = _stands(visit) and not visit.wished and event.meaning.kind == "arrival"
            if promised or not visit.legs or event is self._events[-1]:
                yield stretch
                stretch = []

    def _usual(self, meaning: Meaning, ops: Sequence[int]) -> int:
        """How long it should be from this event to the next, by these operations: no time at a pass."""
        if meaning.leg is None:
            return 0
        left, due = meaning.visit.departure, meaning.leg.target.arrival
        planned = due - left if left is not None and due is not None and meaning.leg is meaning.visit.legs[0] else 0
        return max(planned, sum(self._train.train.operations[op].min_duration for op in ops))

    def spans(self, retiming: Retiming) -> Iterator[Span]:
        """No run is hurried or dragged out for the sake of a later start, and no pass becomes a stop."""
        route = retiming.routes[self.number]
        for (first, meaning), (last, _) in pairwise(self._events):
            passes = not _stands(meaning.visit) and retiming.times[route[first]] == retiming.times[route[last]]
            if meaning.leg or passes:
                ops = [retiming.operations[place] for place in route[first:last]]
                yield Span(route[first], route[last], self._usual(meaning, ops))

    def before_stops(self, retiming: Retiming) -> Iterator[int]:
        """The starts that lead up to an unplanned stop. To be held back for that too would be one wait more."""
        route, times = retiming.routes[self.number], retiming.times
        for stretch in self._stretches():
            stops = [
                first
                for (first, meaning), (last, _) in pairwise(stretch)
                if not (meaning.leg or _stands(meaning.visit)) and times[route[first]] < times[route[last]]
            ]
            if stops:  # from just after the event before, since an operation with no meaning may be tied to the next
                begins = max((step + 1 for step, _ in self._events if step < stretch[0].step), default=1)
                yield from route[begins : stops[-1] + 1]

    def choose(self, retiming: Retiming) -> bool:
        """Decide afresh where the train stops and where it slows down."""
        operations = self._train.train.operations
        variants = retiming.variants(self.number, self._alike)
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
        ways = [
            [way for op in sorted(ops) for way in self._ways(op, own)] for ops, own in zip(variants, parts, strict=True)
        ]
        return retiming.choose(self.number, ways)

    def _ways(self, op: int, parts: Sequence[tuple[int, float, int]]) -> Iterator[Way]:
        operation, meaning = self._train.train.operations[op], self._train.meanings[op]
        longest = math.inf if operation.max_duration is None else operation.max_duration
        for low, high, price in parts:
            least, most = max(low, operation.min_duration), min(high, longest)
            if least <= most:
                yield Way(op, least, most, price + (_HALT if meaning and meaning.halts else 0))

    def _alike(self, op: int, other: int) -> bool:
        one, two = (m and m._replace(stops=True, halts=False) for m in (self._train.meanings[n] for n in (op, other)))
        return one == two
