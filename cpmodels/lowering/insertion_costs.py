"""The aims of insertion as levels of core costs."""

from collections.abc import Iterator

from cpmodels.core.problem import CancelCost, Cost, Level, TimeCost
from cpmodels.evaluation.strategies import counts_as_delay, existing_runs
from cpmodels.lowering.costs import Costs
from cpmodels.lowering.trains import LoweredTrain
from cpmodels.schema.cells import KINDS, EventKind
from cpmodels.schema.objective import ObjectiveLike


def distance_cost(train: LoweredTrain, kind: EventKind, weight: int) -> TimeCost:
    """What a request pays for setting out, or arriving, off its wish."""
    trip = train.trip
    assert trip.request is not None
    # A price on an earliness that cannot occur would only slow CP-SAT down.
    never_early = trip.request.event in (kind, "departure") and trip.request.best in (None, trip.request.earliest)
    never_early &= kind == trip.request.event or len(trip.visits) == len(trip.planned)
    wished = trip.end(kind).planned(kind) or 0
    return TimeCost(train.end(kind), wished, weight, early_slope=0 if never_early else weight)


class InsertionCosts(Costs):
    """The level of lost value is there only if some request is optional.

    A request with no best time pays for its arrival alone. That it then leaves as late as it can is a tie-break.
    """

    def levels(self) -> tuple[Level, ...]:
        lost, distance, standing = [], [], []
        for train in self._trains.values():
            if request := train.trip.request:
                trip, weight, arrival = train.trip, self._whole(train.trip.weight), train.end("arrival")
                if request.best is None:
                    distance.append(TimeCost(arrival, trip.planned[-1].arrival or 0, 2 * weight))
                    standing.append(TimeCost(arrival, trip.travel_time, 1, since=train.end("departure")))
                else:
                    distance += [distance_cost(train, kind, weight) for kind in KINDS]
                if train.trip.optional:
                    lost.append(CancelCost(train.number, self._whole(request.value or 0)))
        at_stops, *others = self._tie_breaks()
        return (
            *([Level(tuple(lost))] if lost else []),
            Level(tuple(self._knock_on("stop-delay")), largest=True),
            Level((*self._knock_on(self._objective), *self._penalties())),
            Level(tuple(distance)),
            at_stops,
            *([Level(tuple(standing), tie_break=True)] if standing else []),
            *others,
        )

    def _other_prices(self) -> set[float]:
        return {request.value or 0 for request in self._situation.railway.scenario.requests}

    def _knock_on(self, objective: ObjectiveLike) -> Iterator[Cost]:
        for passage in existing_runs(self._situation).passages():
            trip, visit, due = passage.trip, passage.visit, passage.arrival or 0
            if counts_as_delay(passage, objective) and trip.limits(visit, "arrival")[1] != due:
                event = self._trains[trip.name].event(visit, "arrival")
                yield TimeCost(event, due, self._whole(trip.weight * visit.arrival_weight))
