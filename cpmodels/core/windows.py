"""When a train can be where, and the least that it costs, before any other train is considered."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from cpmodels.core.problem import CancelCost, Cost, Level, Problem, TimeCost, Train

Windows = dict[int, tuple[int, int]]
"""The earliest and latest start of each usable operation, in topological order."""

_ROOM_FOR_CUSTOMS = 7 * 86_400


def horizon(problem: Problem, open_ended: bool = False) -> int:
    """A time by which some optimal schedule has ended: the last release date, then everything in a row.

    Custom constraints can ask for any time, so they get a week more; so does an `open_ended` model.
    """
    last_release = in_a_row = 0
    for train in problem.trains:
        for operation in train.operations:
            last_release = max(last_release, operation.earliest)
            in_a_row += operation.min_duration
            for use in operation.uses:
                in_a_row += use.release + 2 * use.headway
    in_a_row += sum(max(0, link.lag) for link in problem.all_links())
    in_a_row += sum(abs(lag) for _, lag in {(echo.trains, echo.lag) for echo in problem.echoes})
    for cost in problem.costs():
        if isinstance(cost, TimeCost) and cost.since is not None:
            in_a_row += abs(cost.threshold) + 1
        elif isinstance(cost, TimeCost) and cost.early_slope:
            last_release = max(last_release, cost.threshold)
    return last_release + in_a_row + (_ROOM_FOR_CUSTOMS if problem.customs or open_ended else 0)


def own_windows(train: Train, end: int) -> Windows:
    """The train's windows up to the time `end`."""
    limits = {
        index: (operation.earliest, end if operation.latest is None else min(end, operation.latest))
        for index, operation in enumerate(train.operations)
    }
    return tighten(train, limits)


def tighten(train: Train, limits: Windows) -> Windows:
    """Narrow windows by the least durations, and drop operations that lie on no route within them."""
    operations = train.operations
    arrival = {0: 0}
    earliest: dict[int, int] = {}
    for index, (low, high) in limits.items():
        operation = operations[index]
        too_long = operation.max_duration is not None and operation.max_duration < operation.min_duration
        if index not in arrival or (start := max(low, arrival[index])) > high or (too_long and operation.successors):
            continue
        earliest[index] = start
        for successor in operation.successors:
            if successor not in arrival or start + operation.min_duration < arrival[successor]:
                arrival[successor] = start + operation.min_duration
    latest: dict[int, int] = {}
    for index in reversed(earliest):
        operation, high = operations[index], limits[index][1]
        if operation.successors:
            onward = max([latest.get(successor, -1) for successor in operation.successors])
            high = min(high, onward - operation.min_duration)
        if earliest[index] <= high:
            latest[index] = high
    return {index: (low, latest[index]) for index, low in earliest.items() if index in latest}


def least_to_go(train: Train, onward: Mapping[int, Sequence[int]]) -> dict[int, int]:
    """The least time from each operation's start to the train's end. `onward` has their successors, in order."""
    to_go: dict[int, int] = {}
    for op in reversed(list(onward)):
        to_go[op] = min((train.operations[op].min_duration + to_go[other] for other in onward[op]), default=0)
    return to_go


def own_costs(problem: Problem) -> list[list[Cost]]:
    """For each train, the costs of the first level that concern it alone."""
    own: list[list[Cost]] = [[] for _ in problem.trains]
    for cost in (cost for cost in problem.levels[0].costs if len(cost.trains) == 1):
        own[cost.trains[0]].append(cost)
    return own


def costs_alone(problem: Problem) -> list[int]:
    """The least that each train pays on the first level."""
    end, trains = horizon(problem), zip(problem.trains, own_costs(problem), strict=True)
    return [SoloCost(train, own_windows(train, end), problem.levels[0], own).least for train, own in trains]


def windows_under(problem: Problem, end: int, known_cost: int | None) -> list[Windows]:
    """No train of an optimum costs more than a known schedule does, less the least that the others cost."""
    windows, level = [own_windows(train, end) for train in problem.trains], problem.levels[0]
    if known_cost is None:
        return windows
    own = own_costs(problem)
    solos = [SoloCost(train, windows[n], level, own[n]) for n, train in enumerate(problem.trains)]
    spare = known_cost - sum(solo.least for solo in solos)
    return [solo.windows_within(known_cost if level.largest else solo.least + spare) for solo in solos]


class SoloCost:
    """Lower bounds on one train's share of a level, from running every operation as early as it can."""

    def __init__(self, train: Train, windows: Windows, level: Level, costs: Iterable[Cost]) -> None:
        self._train, self._windows, self._level = train, windows, level
        self._terms: dict[int, list[TimeCost]] = defaultdict(list)
        cancel_prices = []
        for cost in costs:
            if isinstance(cost, CancelCost):
                cancel_prices.append(cost.price)
            elif isinstance(cost, TimeCost) and cost.since is None:
                for index in cost.event.operations:
                    self._terms[index].append(cost)
        self._own = {
            index: level.combine([term.at(windows[index][0]) for term in terms if windows[index][0] >= term.threshold])
            for index, terms in self._terms.items()
            if index in windows
        }
        self._from = self._cheapest_onward()
        options = [self._from[0]] if windows else []
        self.least = min([*options, level.combine(cancel_prices)] if train.optional else options, default=0)

    def _cheapest_onward(self) -> dict[int, int]:
        onward: dict[int, int] = {}
        for index in reversed(self._windows):
            rest = self._after(index, onward)
            onward[index] = self._level.combine((self._own[index], rest)) if index in self._own else rest
        return onward

    def _after(self, index: int, onward: Mapping[int, int]) -> int:
        successors: Sequence[int] = self._train.operations[index].successors
        return min([onward[successor] for successor in successors if successor in onward], default=0)

    def windows_within(self, budget: int) -> Windows:
        """The windows that are left if the train may cost at most `budget`."""
        limits = dict(self._windows)
        before = {0: 0}
        for index, (low, high) in self._windows.items():
            so_far = before.get(index, 0)
            if index in self._own:
                left = budget if self._level.largest else budget - so_far - self._after(index, self._from)
                for term in self._terms[index]:
                    if term.step > left:
                        high = min(high, term.threshold - 1)
                    elif term.slope:
                        high = min(high, term.threshold + (left - term.step) // term.slope)
                limits[index] = (low, high)
                so_far += self._own[index]
            for successor in self._train.operations[index].successors:
                before[successor] = min(before.get(successor, so_far), so_far)
        return tighten(self._train, limits)
