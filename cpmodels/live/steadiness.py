"""What a schedule has to gain for the orders and tracks in which it differs from the plan in force.

Two trains that change their order are one change, on however many sections. So are the other tracks that one train
takes, and these go free with a change of its order.
"""

import math
from collections import defaultdict
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpmodels.live.case import GivenUp, LiveCase
from cpmodels.live.parameters import LIVE
from cpmodels.railway.runs import Passage
from cpmodels.search.crossover import index_ranges
from cpmodels.search.kernels.memory import SECOND_BITS, Memory
from cpmodels.search.searcher import Ticks

Column = NDArray[Any]
_LEAST_GAP_S = 60
_QUEUE_SPAN = 1 << 42  # more seconds than any time has


class Steadiness:
    """An entry is a train's departure into a section, still to come. They are numbered in the order in force."""

    def __init__(self, case: LiveCase, memory: Memory) -> None:
        self._case, self._scale, self._trains = case, case.lowered.scale, int(memory.train_count[0])
        self._op_train, self._track_price = memory.op_train, np.zeros(len(memory.op_train))
        self._queues: dict[Hashable, list[tuple[int, int, float, Passage, list[tuple[int, int]]]]] = defaultdict(list)
        self._numbers: dict[Hashable, int] = {}
        earliest = (memory.earliest >> SECOND_BITS).tolist()
        for name, train in case.lowered.trains.items():
            if train.trip.train in case.commitments.planned:
                self._read(name, int(memory.op_first[train.number]), earliest)
        entries = [
            (number, *entry)
            for number, queue in enumerate(self._queues.values())
            for entry in sorted(queue, key=lambda entry: entry[:2])
        ]
        self._passages = [entry[4] for entry in entries]
        self._queue, self._due, self._train = np.array([e[:3] for e in entries], np.int64).reshape(-1, 3).T
        gaps = np.diff(self._due)[np.diff(self._queue) == 0]
        self.usual_gap = max(_LEAST_GAP_S, float(np.median(gaps)) if len(gaps) else math.inf)
        """The median time between two entries into a section."""
        self._price = np.array([entry[3] for entry in entries])
        ways = [(number, *way) for number, entry in enumerate(entries) for way in entry[5]]
        self._entry, self._op, self._lane = np.array(ways, np.int64).reshape(-1, 3).T
        self._given_up = self._codes(case.commitments.given_up)

    def _read(self, name: str, first: int, earliest: list[int]) -> None:
        case, train = self._case, self._case.lowered.trains[name]
        now, cleared = case.situation.now, False
        for passage in case.situation.in_force[name]:
            visit, leg = passage.visit, passage.leg
            if passage.track and case.lowered.past.time(visit, "arrival") is None:
                price = LIVE.cleared_price if cleared else case.threshold_at(passage.arrival or passage.departure or 0)
                for op in train.event(visit, "arrival").operations:
                    if (meaning := train.meanings[op]) and meaning.track not in (None, passage.track):
                        self._track_price[first + op] = price
            if leg is None or passage.departure is None or case.lowered.past.time(visit, "departure") is not None:
                continue
            ops, section, ways = train.event(visit, "departure").operations, leg.section, []
            could = min((earliest[first + op] for op in ops), default=0)
            cleared = now is not None and max(passage.departure, could) <= now
            price = LIVE.cleared_price if cleared else case.threshold_at(passage.departure)
            for op in ops:
                meaning = train.meanings[op]
                assert meaning is not None
                if meaning.leg is not leg or passage.section_track not in (None, meaning.track):
                    self._track_price[first + op] = price
                if meaning.leg is leg:
                    # Trains in one direction keep an order across the tracks, if they are spaced across them.
                    spaced = section.row.cross_headway_s and "both" not in section.directions
                    lane = self._numbers.setdefault(None if spaced else meaning.track, len(self._numbers))
                    ways.append((first + op, lane))
            queue = section if "both" in section.directions else (section, visit.station)
            self._queues[queue].append((passage.departure, train.number, price, passage, ways))

    def _codes(self, orders: GivenUp) -> Column:
        """Each as the entry that is ahead now and the one that is behind."""
        entries = {(p.trip.train, p.leg.section.name): n for n, p in enumerate(self._passages) if p.leg}
        pairs = ((entries.get((behind, section)), entries.get((ahead, section))) for ahead, behind, section in orders)
        return np.array([a * len(self._passages) + b for a, b in pairs if a is not None and b is not None], np.int64)

    def _reversed(self, ticks: Ticks) -> tuple[Column, Column, Column]:
        """The entries that were ahead, those that have now got ahead of them on one track, and when these enter."""
        used = ticks[self._op] >= 0
        entries, lanes, times = self._entry[used], self._lane[used], ticks[self._op[used]] >> SECOND_BITS
        keys = self._queue[entries] * _QUEUE_SPAN + times
        first_later = np.searchsorted(np.maximum.accumulate(keys), keys, "right")
        second, first = index_ranges(first_later, np.arange(len(keys)))
        found = (keys[first] > keys[second]) & (lanes[first] == lanes[second])
        return entries[first[found]], entries[second[found]], times[second[found]]

    def price(self, ticks: Ticks) -> int:
        """In the problem's units."""
        settings, now = self._case.settings, self._case.situation.now
        first, second, times = self._reversed(ticks)
        prices = self._price[first]
        if now is not None:
            prices = np.maximum(prices, np.where(times < now + settings.near, settings.near_threshold, 0))
        goes_back = np.isin(first * len(self._passages) + second, self._given_up)
        prices = np.where(goes_back, prices * LIVE.change_back_factor, prices)
        one, other = np.sort([self._train[first], self._train[second]], axis=0)
        pairs, pair = np.unique(one * self._trains + other, return_inverse=True)
        by_pair, with_orders, by_train = np.zeros(len(pairs)), np.zeros(self._trains), np.zeros(self._trains)
        np.maximum.at(by_pair, pair, prices)
        for trains in divmod(pairs, max(1, self._trains)):
            np.maximum.at(with_orders, trains, by_pair)
        moved = np.flatnonzero((self._track_price > 0) & (ticks >= 0))
        np.maximum.at(by_train, self._op_train[moved], self._track_price[moved])
        return round(float(by_pair.sum() + np.maximum(0, by_train - with_orders).sum()) * self._scale)

    def given_up(self, ticks: Ticks) -> GivenUp:
        first, second, _ = self._reversed(ticks)
        pairs = ((self._passages[a], self._passages[b]) for a, b in zip(first.tolist(), second.tolist(), strict=True))
        return frozenset((a.trip.train, b.trip.train, a.leg.section.name) for a, b in pairs if a.leg)
