"""Improves a schedule by re-solving a few trains at a time. The trains around them may slide."""

import random
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable

from cpmodels.core import objective
from cpmodels.core.incumbent import Best
from cpmodels.core.queues import encounters
from cpmodels.core.windows import Windows, tighten
from cpmodels.cpsat.driver import Driver, disagreement
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.parameters import NeighbourhoodParameters
from cpmodels.cpsat.scope import ProblemIndex, Reference, Scope
from cpmodels.cpsat.statements import Number


class LargeNeighbourhoodSearch:
    def __init__(self, index: ProblemIndex, driver: Driver, tuning: NeighbourhoodParameters, narrow: ProblemIndex):
        """A train keeps to the `narrow` problem's operations, unless it has left them already."""
        self._narrow, self._tuning = narrow, tuning
        self.failures = 0
        """How many neighbourhoods in a row have brought nothing to speak of."""
        self._index, self._driver, self._incumbent, self._problem = index, driver, driver.incumbent, index.problem
        self._random = random.Random(driver.seed)
        self._freed: Counter[int] = Counter()
        self._suggested: list[int] = []
        self._size = tuning.first_free
        self._studied: Best | None = None

    def step(self, seconds: float) -> None:
        incumbent = self._incumbent
        until = incumbent.elapsed + seconds
        while not incumbent.finished and (best := incumbent.best) and incumbent.elapsed < until:
            self._improve(self.model_around(best), best)

    def around(self, train: int) -> None:
        """Solve one neighbourhood of this train."""
        if best := self._incumbent.best:
            self.suggest([train])
            self._improve(self.model_around(best), best)

    def suggest(self, trains: Iterable[int]) -> None:
        """Have the next neighbourhoods drawn around these."""
        self._suggested = list(trains)[::-1]

    def _study(self, best: Best) -> None:
        if best is self._studied:
            return
        problem = self._problem
        self._studied, self._reference = best, Reference(problem, best.schedule)
        self._near: dict[int, list[int]] = defaultdict(list)
        pairs = [
            (first.train, second.train) for first, second in encounters(self._reference.queues, self._tuning.near_s)
        ]
        for train, other in pairs + [(link.before.train, link.after.train) for link in problem.all_links()]:
            self._near[train].append(other)
            self._near[other].append(train)
        level = min(self._incumbent.open_level, len(problem.levels) - 1)
        paid: list[list[int]] = [[] for _ in problem.trains]
        for cost in problem.levels[level].costs:
            paid[cost.trains[0]].append(objective.amount(best.schedule, cost))
        excess = [problem.levels[level].combine(a) - self._index.solo(level, t).least for t, a in enumerate(paid)]
        self._weights = [max(0, amount) + sum(excess) / len(excess) / 4 + 1e-9 for amount in excess]

    def model_around(self, best: Best) -> Model:
        """A random neighbourhood. It contains the best schedule, which is also its hint."""
        self._study(best)
        everyone = range(len(self._problem.trains))
        size = min(len(everyone), int(self._size + self._random.random()))
        weights = [weight / (1 + self._freed[train]) ** 2 for train, weight in enumerate(self._weights)]
        chosen = self._grow(
            self._suggested.pop() if self._suggested else self._random.choices(everyone, weights)[0],
            size + round(self._tuning.sliding * size),
        )
        self._freed.update(chosen[:size])
        shift = self._random.choice(self._tuning.shifts)
        free = {train: self._free_windows(train, shift) for train in self._with_echoes(chosen[:size])}
        sliding = {
            t: self._sliding_windows(t, min(shift, self._tuning.longest_slide_s))
            for t in self._with_echoes(chosen[size:])
            if t not in free
        }
        model = Model(self._index, Scope(free, sliding, frozenset(everyone).difference(free, sliding), self._reference))
        model.conflicts.separate_all()
        return model

    def _with_echoes(self, trains: list[int]) -> list[int]:
        """A train cannot move without those that repeat it."""
        return list(dict.fromkeys(other for train in trains for other in self._index.alike.get(train, [train])))

    def _grow(self, seed: int, size: int) -> list[int]:
        chosen, frontier = [seed], self._neighbours(seed)
        while len(chosen) < size and (frontier := [train for train in frontier if train not in chosen]):
            chosen.append(self._random.choice(frontier))
            frontier += self._neighbours(chosen[-1])
        return chosen

    def _neighbours(self, train: int) -> list[int]:
        if train in self._reference.routes or not (windows := self._index.windows(train)):
            return list(self._near[train])
        operations = self._problem.trains[train].operations
        return [
            timed.train
            for op, (low, high) in windows.items()
            for use in operations[op].uses
            for timed in self._reference.queues.get(use.resource, ())
            if timed.enters <= high and low <= timed.leaves
        ]

    def _free_windows(self, train: int, shift: int) -> Windows:
        """Each operation stays within `shift` of where the train is now at that point of its way."""
        route, own = self._reference.routes.get(train), self._narrow.windows(train)
        if route is None:
            return own
        if not route.keys() <= own.keys():
            own = self._index.windows(train)
        used, times = list(route), list(route.values())
        limits = {}
        for op, (low, high) in own.items():
            previous = bisect_right(used, op) - 1
            if op in route:
                limits[op] = max(low, route[op] - shift), max(route[op], min(high, route[op] + shift))
            else:
                limits[op] = max(low, times[max(0, previous - 1)] - shift), min(high, times[previous + 1] + shift)
        return tighten(self._problem.trains[train], limits)

    def _sliding_windows(self, train: int, shift: int) -> Windows:
        windows = self._free_windows(train, shift)
        return {op: windows[op] for op in self._reference.routes.get(train, ())}

    def _improve(self, model: Model, base: Best) -> None:
        levels, tuning = range(len(self._problem.levels)), self._tuning
        first_open = min(self._incumbent.open_level, levels[-1])
        for level in levels[: first_open + 1]:
            model.require(model.level(level) <= model.known_value(level))
        goal: Number = 0
        known = 0
        for level in levels[first_open : first_open + 2]:
            goal = goal * tuning.level_ratio + model.level(level)
            known = known * tuning.level_ratio + model.known_value(level)
        rough = model.linear and self._incumbent.remaining > tuning.exact_finish * self._incumbent.time_limit
        tolerance = tuning.tolerance * known if rough else 0
        outcome = self._driver.minimise(model, goal, tuning.seconds, worth_reading=known - 1, tolerance=tolerance)
        if outcome.infeasible:
            raise AssertionError("a neighbourhood must contain the schedule that it was drawn around")
        if outcome.complete:
            self._size = min(self._size * tuning.growth, len(self._weights), tuning.most_free)
        else:
            self._size = max(1.0, self._size / tuning.shrinkage)
        if outcome.schedule and not (verdict := self._incumbent.offer_changes(outcome.schedule, base)).valid:
            raise disagreement(self._problem, verdict)
        gained = outcome.schedule and verdict.objective < base.values[0] - tolerance
        self.failures = 0 if gained else self.failures + 1
