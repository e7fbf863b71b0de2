"""The best mixture of two schedules.

A train's way falls into stretches, between the operations that start at the same second in both. Each stretch may come
from either schedule. Taking one from the second needs all others that it would run into, so the best choice is a
closure of greatest weight, which a minimum cut finds.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.graph.python.max_flow import SimpleMaxFlow

from cpmodels.search.kernels.memory import NEVER, SECOND_BITS, Memory

Column = NDArray[Any]

_FOREVER = NEVER >> SECOND_BITS


class _TimedUses(NamedTuple):
    use: Column
    enters: Column
    leaves: Column


class _Mixture(NamedTuple):
    stretch: Column  # of each operation
    taken: Column  # for each stretch, whether it comes from the other schedule
    gains: Column
    needs: Column  # stretches, each above one that it needs


def index_ranges(starts: Column, ends: Column) -> tuple[Column, Column]:
    """Every number in each range, after the range's index."""
    sizes = np.maximum(0, ends - starts)
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(sizes) + sizes)[owner]


class Crossover:
    """It reads the problem from `memory`, and keeps the cost terms that stand there now."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self._slope, self._step = memory.term_slope.copy(), memory.term_step.copy()
        ops = np.arange(len(memory.op_train))
        self._term_op = np.repeat(ops, np.diff(memory.term_first))
        self._early_slope, self._early_op = memory.early_slope.copy(), np.repeat(ops, np.diff(memory.early_first))
        self._link_op = np.repeat(ops, np.diff(memory.link_first))

    def mix(self, base: Column, other: Column) -> Column:
        """Ticks that cost less than `base`, or else `base` itself. Only adopting them shows that they allow times."""
        found = self._gaining(base, other)
        return np.where(found.taken[found.stretch], other, base) if found else base

    def parts(self, base: Column, other: Column) -> list[Column]:
        """The same mixture as masks of the operations to take, none of which needs another, the greatest gain first."""
        if not (found := self._gaining(base, other)):
            return []
        part, (one, two) = np.arange(len(found.taken)), found.needs[:, found.taken[found.needs[0]]]
        while (part[one] != part[two]).any():
            least = np.minimum(part[one], part[two])
            np.minimum.at(part, one, least)
            np.minimum.at(part, two, least)
            part = part[part]
        gains = np.bincount(part[found.taken], found.gains[found.taken])
        gaining = np.flatnonzero(gains > 0)
        return [(part == own)[found.stretch] for own in gaining[np.argsort(-gains[gaining], kind="stable")]]

    def _gaining(self, base: Column, other: Column) -> _Mixture | None:
        old, new = base >> SECOND_BITS, other >> SECOND_BITS
        differs = old != new
        begins = ~differs & (old >= 0)
        begins[self._memory.op_first[:-1]] = True
        stretch = np.cumsum(begins) - 1
        gains = self._costs(old, stretch) - self._costs(new, stretch)
        if gains.max(initial=0) <= 0:
            return None
        changed = (np.bincount(stretch, differs) > 0)[stretch]
        needs = np.concatenate([self._conflicts(old, new, changed), self._precedences(differs)], axis=1)
        taken = _best_closure(gains, *stretch[needs])
        return _Mixture(stretch, taken, gains, stretch[needs]) if gains[taken].sum() > 0 else None

    def _costs(self, seconds: Column, stretch: Column) -> Column:
        memory, costs = self._memory, np.zeros(stretch[-1] + 1, np.int64)
        late = seconds[self._term_op] - memory.term_threshold
        due = (seconds[self._term_op] >= 0) & (late >= 0)
        np.add.at(costs, stretch[self._term_op[due]], self._slope[due] * late[due] + self._step[due])
        early = np.where(seconds[self._early_op] >= 0, memory.early_threshold - seconds[self._early_op], 0)
        np.add.at(costs, stretch[self._early_op], self._early_slope * early.clip(0))
        cancelled = seconds[memory.op_first[:-1]] < 0
        costs[stretch[memory.op_first[:-1][cancelled]]] += memory.cancel_price[cancelled]
        return costs

    def _timed_uses(self, seconds: Column, changed: Column) -> _TimedUses:
        memory, route = self._memory, np.flatnonzero(seconds >= 0)
        goes_on = np.diff(memory.op_train[route], append=-1) == 0
        ends = np.where(goes_on, np.roll(seconds[route], -1), _FOREVER)[changed[route]]
        ops = route[changed[route]]
        owner, use = index_ranges(memory.use_first[ops], memory.use_first[ops + 1])
        enters = seconds[ops[owner]]
        return _TimedUses(use, enters, np.where(memory.momentary[use], enters, ends[owner]))

    def _spans(self, timed_uses: _TimedUses) -> tuple[Column, Column]:
        """From when until when each matters, on one axis for all resources."""
        memory = self._memory
        offset = memory.resource[timed_uses.use].astype(np.int64) * 2 * _FOREVER
        spacing = np.maximum(memory.release[timed_uses.use], memory.headway[timed_uses.use]) >> SECOND_BITS
        return offset + timed_uses.enters, offset + timed_uses.leaves + spacing

    def _conflicts(self, old: Column, new: Column, changed: Column) -> Column:
        """Operations at their new times, each above one at its old time that it runs into, or touches."""
        memory, wanted, present = self._memory, self._timed_uses(new, changed), self._timed_uses(old, changed)
        (opens, closes), (starts, ends) = self._spans(wanted), self._spans(present)
        order = np.argsort(starts)
        first = np.searchsorted(np.maximum.accumulate(ends[order]), opens)
        one, position = index_ranges(first, np.searchsorted(starts[order], closes, "right"))
        two = order[position]
        use, rival = wanted.use[one], present.use[two]
        lags = np.array([wanted.enters[one] - present.enters[two], wanted.leaves[one] - present.leaves[two]])
        behind = lags.min(axis=0) > memory.headway[rival] >> SECOND_BITS
        ahead = -lags.max(axis=0) > memory.headway[use] >> SECOND_BITS
        follows = (memory.direction[use] >= 0) & (memory.direction[use] == memory.direction[rival]) & (behind | ahead)
        conflict = ~follows & (memory.use_train[use] != memory.use_train[rival])
        return np.array([memory.use_op[use[conflict]], memory.use_op[rival[conflict]]])

    def _precedences(self, differs: Column) -> Column:
        """The two ends of a link change together."""
        memory, moved = self._memory, differs[self._link_op]
        op_of = np.full(len(memory.event_op), -1)
        op_of[memory.link_own_event[moved]] = self._link_op[moved]
        pairs = np.array([self._link_op[moved], op_of[memory.link_other_event[moved]]])
        return pairs[:, pairs[1] >= 0]


def _best_closure(gains: Column, needing: Column, needed: Column) -> Column:
    """Which items to take for the greatest sum of gains, if some need others."""
    source, sink = len(gains), len(gains) + 1
    winners, losers = np.flatnonzero(gains > 0), np.flatnonzero(gains < 0)
    network = SimpleMaxFlow()
    network.add_arcs_with_capacity(np.full(len(winners), source), winners, gains[winners])
    network.add_arcs_with_capacity(losers, np.full(len(losers), sink), -gains[losers])
    network.add_arcs_with_capacity(needing, needed, np.full(len(needed), gains[winners].sum() + 1))
    network.add_arc_with_capacity(source, sink, 0)
    network.solve(source, sink)
    taken = np.zeros(sink + 1, bool)
    taken[network.get_source_side_min_cut()] = True
    return taken[:source]
