"""Takes requested trains out of a timetable, and gives each again its most profitable path between the others."""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise

from cpmodels.core.problem import Problem
from cpmodels.core.schedule import Schedule, Start
from cpmodels.core.single_train import FixedUse, Gaps, best_path
from cpmodels.core.windows import own_windows
from cpmodels.core.zones import Earning
from cpmodels.lowering.lowered import Lowered
from cpmodels.railway.runs import FAR
from cpmodels.solver.parameters import TIMETABLING

Route = Mapping[int, int]
_TINY = 1e-9  # the cost of a second of free waiting, so that the fastest of equal paths is taken


def _repeats(problem: Problem) -> dict[int, dict[int, int]]:
    """For each train that repeats no other: itself and its repeats, each with how much later it runs."""
    origins = {train: (train, 0) for train in range(len(problem.trains))}
    for echo in problem.echoes:
        first, lag = origins[echo.before.train]
        origins[echo.after.train] = first, lag + echo.lag
    groups: dict[int, dict[int, int]] = defaultdict(dict)
    for train, (first, lag) in origins.items():
        groups[first][train] = lag
    return dict(groups)


def _are_alike(problem: Problem, trains: Iterable[int]) -> bool:
    shapes = ([(op.successors, op.min_duration, op.uses) for op in problem.trains[n].operations] for n in trains)
    return all(one == other for one, other in pairwise(shapes))


class PathBook:
    """It moves the requests that no link joins to other trains. A train and its repeats take one path, together."""

    def __init__(self, lowered: Lowered, problem: Problem, seed: int) -> None:
        self._problem, self._random = problem, random.Random(seed)
        self._repeats = _repeats(problem)
        linked = {train for link in problem.all_links() if len(link.trains) > 1 for train in link.trains}
        free = {first for first, lags in self._repeats.items() if linked.isdisjoint(lags) and _are_alike(problem, lags)}
        self._paying: dict[int, int] = {}  # repeats in later periods earn nothing
        self._earnings: dict[int, Earning] = {}
        self._spans: dict[int, dict[str, tuple[float, float]]] = {}
        for own in lowered.trains.values():
            trip = own.trip
            if trip.request and trip.profit_curve and own.number in free and (spans := self._span(own.number)):
                points = tuple((time, float(value)) for time, value in trip.profit_curve.points)
                longest, by_arrival = trip.longest_travel_time or 0, trip.request.event == "arrival"
                self._earnings[own.number] = Earning(
                    points, by_arrival, float(trip.profit_curve.wait_cost) or _TINY, trip.travel_time, longest
                )
                self._spans[own.number] = spans
                self._paying[own.number] = sum(repeat < len(lowered.trains) for repeat in self._repeats[own.number])
        self.movable = list(self._earnings)
        self.load(Schedule(()))

    def _span(self, train: int) -> dict[str, tuple[float, float]]:
        """When the train can matter on each resource."""
        operations, spans = self._problem.trains[train].operations, dict[str, tuple[float, float]]()
        windows = own_windows(self._problem.trains[train], FAR)
        for op, (earliest, _) in windows.items():
            latest = max((windows[after][1] for after in operations[op].successors if after in windows), default=FAR)
            for use in operations[op].uses:
                low, high = spans.get(use.resource, (math.inf, 0))
                spans[use.resource] = min(low, earliest), max(high, latest + use.release + use.headway + 1)
        return spans

    def load(self, schedule: Schedule) -> None:
        self._loaded, self._routes = schedule, dict[int, Route]()
        self._fixed: dict[str, dict[tuple[int, int], FixedUse]] = defaultdict(dict)
        self._earned: dict[int, float] = {}
        for train, route in schedule.routes.items():
            self._book(train, route)

    def schedule(self) -> Schedule:
        """New paths keep a second from all others, so only the old ones have an order within a second to keep."""
        new = {train: route for train, route in self._routes.items() if route is not self._loaded.routes.get(train)}
        kept = [start for start in self._loaded.starts if start.train in self._routes and start.train not in new]
        added = [Start(time, train, op) for train, route in new.items() for op, time in route.items()]
        return Schedule(tuple(sorted(kept + added, key=lambda start: start.time)))

    def add(self, train: int, near: int | None = None) -> float:
        """Give the train its best path, if it has one that pays, and return what it earns.

        With `near`, it also pays for departing away from that time.
        """
        earning, own = self._earnings[train], self._problem.trains[train]
        if near is not None and not earning.by_arrival:
            earning = earning.drawn_to(near)
        lags = self._repeats[train].values()
        fixed_uses = {
            resource: self._in_the_way(resource, *span, lags) for resource, span in self._spans[train].items()
        }
        if path := best_path(own, Gaps(fixed_uses, lazy=True), earning, earning.points[-1][0]):
            for repeat, lag in self._repeats[train].items():
                self._book(repeat, {op: time + lag for op, time in path.route.items()})
            if self._earned[train] > 0 or not own.optional:
                return self._earned[train]
            self._cancel(train)
        return 0 if own.optional else -math.inf

    def fill(self, go_on: Callable[[], bool]) -> None:
        """Add the trains that do not run yet: the mandatory first, and then the most valuable."""
        optional = {train: self._problem.trains[train].optional for train in self.movable}
        ordered = sorted(self.movable, key=lambda train: (optional[train], -self._peak(train)))
        for train in ordered:
            if train not in self._routes and (go_on() or not optional[train]):
                self.add(train)

    def restart(self, size: int) -> list[int]:
        """Take out some neighbours in time, put them back in random order whatever it costs, and return them."""
        losses = [self._peak(train) - (self._earned[train] if train in self._routes else 0) for train in self.movable]
        (seed,) = self._random.choices(self.movable, [max(0, loss) + 1e-9 for loss in losses])
        middle = {
            train: sum(earning.points[i][0] for i in (0, -1)) + earning.fastest
            for train, earning in self._earnings.items()
        }
        own = self._spans[seed].keys()
        sharing = [train for train in self.movable if not own.isdisjoint(self._spans[train])]
        trains = sorted(sharing, key=lambda train: abs(middle[train] - middle[seed]))[:size]
        for train in (train for train in trains if train in self._routes):
            self._cancel(train)
        trains.sort(key=lambda train: -self._peak(train) * self._random.lognormvariate(0, TIMETABLING.order_noise))
        for train in trains:
            self.add(train)
        return trains

    def ruin_and_recreate(self) -> float:
        """Rebook a few neighbours in random order, and keep that unless it loses. Returns the gain."""
        seed = self._random.choice(self.movable)
        rivals = sorted(self._rivals(seed))
        trains = [
            seed,
            *self._random.sample(rivals, min(len(rivals), self._random.randint(1, TIMETABLING.most_rivals))),
        ]
        running = [train for train in trains if train in self._routes]
        before = {repeat: self._routes[repeat] for train in running for repeat in self._repeats[train]}
        gain = -sum(self._earned[train] for train in running)
        for train in running:
            self._cancel(train)
        hope = sum(map(self._peak, trains))
        for place, train in enumerate(trains):
            earning = self._earnings[train]
            stray = place == 0 and self._random.random() < TIMETABLING.stray_share
            gain += self.add(
                train, round(self._random.triangular(earning.points[0][0], earning.points[-1][0])) if stray else None
            )
            hope -= self._peak(train)
            if gain + hope < -1e-6:
                break
        else:
            return gain
        for train in (train for train in trains if train in self._routes):
            self._cancel(train)
        for train, route in before.items():
            self._book(train, route)
        return 0

    def _peak(self, train: int) -> float:
        return self._earnings[train].peak * self._paying[train]

    def _in_the_way(self, resource: str, low: float, high: float, lags: Iterable[int]) -> list[FixedUse]:
        """What any of the repeats could meet, moved back to the first one's time."""
        found = [
            FixedUse((behind[0] - lag, behind[1] - lag), (ahead[0] - lag, ahead[1] - lag), use)
            for lag in lags
            for behind, ahead, use in self._fixed[resource].values()
            if ahead[0] <= high + lag and low + lag <= behind[1] + use.release + use.headway
        ]
        return sorted(found, key=lambda fixed: sum(fixed.from_behind))

    def _rivals(self, train: int) -> set[int]:
        return {
            other
            for resource, (low, high) in self._spans[train].items()
            for (other, _), fixed in self._fixed[resource].items()
            if other != train
            and other in self._earnings
            and low <= fixed.from_behind[1]
            and fixed.from_ahead[0] <= high
        }

    def _fixed_uses(self, train: int, route: Route) -> Iterable[tuple[int, FixedUse]]:
        for (op, enters), (_, ends) in pairwise([*route.items(), (0, FAR)]):  # an exit holds for good
            for use in self._problem.trains[train].operations[op].uses:
                leaves = enters if use.momentary else ends
                gap = int(not use.release or (use.direction is not None and not use.headway))
                yield op, FixedUse((enters + gap, leaves + gap), (enters - gap, leaves - gap), use)

    def _book(self, train: int, route: Route) -> None:
        self._routes[train] = route
        for op, fixed in self._fixed_uses(train, route):
            self._fixed[fixed.use.resource][train, op] = fixed
        if earning := self._earnings.get(train):
            times = list(route.values())
            self._earned[train] = earning.earned(times[1], times[-2]) * self._paying[train]

    def _cancel(self, train: int) -> None:
        for repeat in self._repeats[train]:
            for op, fixed in self._fixed_uses(repeat, self._routes.pop(repeat)):
                del self._fixed[fixed.use.resource][repeat, op]
