"""Which part of a problem a model decides, and the look-up tables that all its models share."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import networkx as nx

from cpmodels.core.problem import Choice, Cost, Echo, Link, Problem, TimeCost
from cpmodels.core.queues import TimedUse, encounters, queues
from cpmodels.core.schedule import Schedule
from cpmodels.core.windows import SoloCost, Windows, horizon, own_windows, tighten

_Item = TypeVar("_Item", bound=Link | Choice | Echo | Cost)


def _by_train(items: Iterable[_Item]) -> dict[int, list[_Item]]:
    grouped = defaultdict(list)
    for item in items:
        for train in item.trains:
            grouped[train].append(item)
    return grouped


class ProblemIndex:
    """A problem, indexed by train. Windows and solo costs are worked out when first asked for."""

    def __init__(self, problem: Problem, open_ended: bool = False, heed: Callable[[], None] = lambda: None) -> None:
        """`heed` is called often while a model is stated, and may raise `Halted`."""
        self.problem, self.heed = problem, heed
        self.horizon = horizon(problem, open_ended)
        self.links = _by_train(problem.links)
        self.choices = _by_train(problem.choices)
        self.echoes = _by_train(problem.echoes)
        self.costs = [_by_train(level.costs) for level in problem.levels]
        self.pays_to_wait = any(
            isinstance(cost, TimeCost) and (cost.early_slope or cost.since) for cost in problem.costs()
        )
        self._windows: dict[int, Windows] = {}
        self._solos: dict[tuple[int, int], SoloCost] = {}

    @cached_property
    def alike(self) -> dict[int, list[int]]:
        """For each train with an echo, all that are tied to it by echoes."""
        graph = nx.Graph({(echo.before.train, echo.after.train) for echo in self.problem.echoes})
        return {train: group for group in map(sorted, nx.connected_components(graph)) for train in group}

    def windows(self, train: int) -> Windows:
        self.heed()
        if train not in self._windows:
            self._windows[train] = own_windows(self.problem.trains[train], self.horizon)
        return self._windows[train]

    def solo(self, level: int, train: int) -> SoloCost:
        if (level, train) not in self._solos:
            costs = self.costs[level].get(train, [])
            solo = SoloCost(self.problem.trains[train], self.windows(train), self.problem.levels[level], costs)
            self._solos[level, train] = solo
        return self._solos[level, train]

    def windows_within(self, trains: Iterable[int], caps: list[int]) -> dict[int, Windows]:
        """Cap each train by what it could cost while all others run unhindered."""
        windows = {train: self.windows(train) for train in sorted(trains)}
        for level, cap in enumerate(caps):
            solos = {train: self.solo(level, train) for train in windows}
            spare = cap - sum(solo.least for solo in solos.values())
            for train, solo in solos.items():
                self.heed()
                within = solo.windows_within(cap if self.problem.levels[level].largest else solo.least + spare)
                both = {
                    op: (low, min(high, within[op][1])) for op, (low, high) in windows[train].items() if op in within
                }
                windows[train] = tighten(self.problem.trains[train], both)
        return windows


class Reference:
    """A schedule from which a model takes hints, and the routes, orders and times that it does not decide."""

    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self.problem, self.schedule, self.routes = problem, schedule, schedule.routes

    @cached_property
    def places(self) -> dict[tuple[int, int], int]:
        return {(train, op): place for place, (_, train, op) in enumerate(self.schedule.starts)}

    @cached_property
    def queues(self) -> dict[str, list[TimedUse]]:
        return queues(self.problem, self.routes)

    @cached_property
    def tight_pairs(self) -> list[tuple[tuple[int, int], tuple[int, int]]]:
        """The trains and operations that follow each other with no time to spare."""
        tight = ((one, other) for one, other in encounters(self.queues) if one.room_for(other) == 0)
        return [((one.train, one.operation), (other.train, other.operation)) for one, other in tight]


@dataclass(frozen=True)
class Scope:
    """`free` trains are decided in full, and `sliding` ones keep their routes and orders but not their times.

    `frozen` trains keep everything. Any other train is left out, with all that concerns it.
    """

    free: Mapping[int, Windows]
    sliding: Mapping[int, Windows] = field(default_factory=dict)
    frozen: frozenset[int] = frozenset()
    reference: Reference | None = None

    def __contains__(self, train: int) -> bool:
        return train in self.free or train in self.sliding or train in self.frozen

    def items(self, by_train: Mapping[int, list[_Item]]) -> list[_Item]:
        """Those that concern a train that can move, and none that is left out."""
        found = {id(item): item for train in (*self.free, *self.sliding) for item in by_train.get(train, ())}
        return [item for item in found.values() if all(train in self for train in item.trains)]
