"""A situation as a core problem, and the way back."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from cpmodels.core.problem import Link, Operation, Problem, Train
from cpmodels.core.schedule import Schedule
from cpmodels.evaluation.situation import Situation
from cpmodels.lowering.costs import Costs, precedence_link
from cpmodels.lowering.past import Past
from cpmodels.lowering.repeats import service_echoes, with_later_periods
from cpmodels.lowering.resources import closure_uses
from cpmodels.lowering.trains import LoweredTrain
from cpmodels.railway.network import FOR_GOOD
from cpmodels.railway.runs import Runs
from cpmodels.railway.timetable import Timetable
from cpmodels.railway.trips import Trip
from cpmodels.schema.objective import ObjectiveLike


class Lowered:
    """The problem's first trains are the railway's. After them comes a train that cannot move for each closure,
    or the repeats in later periods.
    """

    def __init__(
        self,
        situation: Situation,
        objective: ObjectiveLike,
        costs_kind: type[Costs] = Costs,
        lower: Callable[[int, Trip, Past], LoweredTrain] = LoweredTrain,
    ) -> None:
        self.situation, began = situation, time.monotonic()
        self.barred: Callable[[Runs], set[tuple[int, int]]] = lambda _: set()
        """Where a rule has room for several trains, the operations that would give these runs the wrong places."""
        self.past = past = Past(situation)
        trips = situation.railway.trips.values()
        self.set_trains([lower(number, trip, past) for number, trip in enumerate(trips)])
        costs = costs_kind(situation, self.trains, objective)
        self.scale, self.exact = costs.scale, costs.exact
        trains = (*(train.train for train in self.trains.values()), *self._closures())
        echoes = tuple(service_echoes(self.trains))
        self.problem = Problem(trains, costs.levels(), tuple(self._links(past)), echoes=echoes)
        if period := situation.railway.period:
            self.problem = with_later_periods(self.problem, period)
        self.seconds = time.monotonic() - began
        """How long this took, which shows the pace of the machine."""

    def set_trains(self, trains: list[LoweredTrain]) -> None:
        self.trains = {own.trip.name: own for own in trains}
        self.parts: dict[str, list[LoweredTrain]] = {}
        """By the whole train's name."""
        for own in trains:
            self.parts.setdefault(own.trip.train, []).append(own)

    def _closures(self) -> Iterator[Train]:
        now = self.situation.now
        for place in self.situation.railway.network.places:
            for track, closures in place.closed.items():
                for start, end in closures:
                    if now is None or start > now:
                        opening = () if end == FOR_GOOD else (Operation((), end, end),)
                        closed = Operation((1,) if opening else (), start, start, uses=closure_uses(place, track))
                        yield Train((closed, *opening), f"the closure of {place.name}")

    def _links(self, past: Past) -> Iterator[Link]:
        for train in self.trains.values():
            yield from train.links
            if (stand := train.trip.planned[-1].stand) and stand.start:
                yield Link(self.trains[stand.start.trip.name].end("departure"), train.exit, 0, "the stand of a unit")
        for precedence in self.situation.railway.precedences:
            if precedence.value is None and past.time(precedence.after.visit, precedence.after.kind) is None:
                yield precedence_link(self.trains, precedence)
        for first, second, headway in past.close_followers:
            before, after = (self.trains[o.train].event(o.exit[0].visit, "arrival") for o in (first, second))
            yield Link(before, after, headway)

    def lift(self, schedule: Schedule) -> Timetable:
        calls = {name: list(train.calls(schedule.routes.get(train.number, {}))) for name, train in self.trains.items()}
        for name, own in calls.items():
            if own and (stand := self.trains[name].trip.planned[0].stand) and (brought := calls[stand.end.trip.name]):
                own[0] = replace(own[0], track=brought[-1].track)
        return Timetable(call for own in calls.values() for call in own)
