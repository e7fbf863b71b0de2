"""Builds and improves a timetable a few neighbours in time at once, with the other trains pinned."""

import random
from bisect import insort
from collections import defaultdict
from functools import cached_property

from cpmodels.core.incumbent import Best
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.neighbourhoods import Neighbourhoods
from cpmodels.cpsat.scope import Scope

_SLIDE_S = 600
MODE={}

class TimeWindows(Neighbourhoods):
    """The free trains get their whole windows, so they can be rejected, accepted, or run quite otherwise."""

    @cached_property
    def _rivals(self) -> dict[int, dict[int, float]]:
        """For each train, those that it can meet, and the share of its ways on which it would."""
        spans = defaultdict(dict)
        for train in range(len(self._problem.trains)):
            operations, windows = self._problem.trains[train].operations, self._tables.windows(train)
            for op, (low, high) in windows.items():
                for use in operations[op].uses:
                    spans[use.resource][train] = low, high + operations[op].min_duration
        rivals = defaultdict(lambda: defaultdict(float))
        for held in spans.values():
            for train, (low, high) in held.items():
                for other, (l2, h2) in held.items():
                    if other != train and low <= h2 and l2 <= high:
                        rivals[train][other] += (min(high,h2)-max(low,l2)+1)/(high-low+1)/(h2-l2+1)**.5
        return rivals

    def model_around(self, best: Best) -> Model:
        self._study(best)
        everyone = range(len(self._problem.trains))
        size = max(2,int(self._size + self._random.random()))
        chosen = self._random.choices(everyone, self._weights if MODE.get('w') else None)
        while len(chosen) < size*MODE.get('r',1):
            near = defaultdict(float)
            for train in chosen:
                for other, weight in self._rivals[train].items():
                    if other not in chosen: near[other] += weight
            if not near: break
            chosen += self._random.choices(list(near), list(near.values()))
        free = {train: self._tables.windows(train) for train in self._with_echoes(chosen[:size])}
        sliding = {t: self._sliding_windows(t, _SLIDE_S) for t in self._with_echoes(chosen[size:]) if t not in free}
        model = Model(self._tables, Scope(free, sliding, frozenset(everyone).difference(free, sliding), self._reference))
        if not MODE.get('lazy'): model.conflicts.separate_all()
        if MODE.get('nohint'): model.cp.clear_hints()
        return model
