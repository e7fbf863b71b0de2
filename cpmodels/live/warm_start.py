"""The plan in force as a start for the search: its routes and orders, retimed, and mended where they no longer fit."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from cpmodels.core.problem import Operation
from cpmodels.live.parameters import LIVE
from cpmodels.lowering.lowered import Lowered
from cpmodels.lowering.operation_graph import Meaning
from cpmodels.railway.runs import Passage
from cpmodels.railway.trips import Visit
from cpmodels.search.kernels import dispatching as kernel
from cpmodels.search.kernels.memory import HANDOVER, NEVER, SECOND, SECOND_BITS
from cpmodels.search.kernels.parameters import MOVES
from cpmodels.search.searcher import Searcher, Ticks

# How far an operation is from what the plan in force has.
_OTHER_VARIANT, _OTHER_TRACK, _OTHER_WAY, _TOO_LATE = 1, 10, 100, 10_000
_ATTEMPTS = 12  # Trains whose old times hold another up lose them, so often before all do.


class WarmStart:
    """The times of the plan in force only order the queues. The search then works out the earliest that these allow."""

    def __init__(self, lowered: Lowered, searcher: Searcher, operations: list[tuple[Operation, ...]]) -> None:
        self._lowered, self._searcher, self._memory = lowered, searcher, searcher.memory
        self._now, self._closures = lowered.situation.now or 0, range(len(lowered.trains), searcher.trains)
        self._first: list[int] = self._memory.op_first.tolist()
        self._earliest: list[int] = (self._memory.earliest >> SECOND_BITS).tolist()
        self._latest: list[int] = (self._memory.latest >> SECOND_BITS).tolist()
        self._operations = operations
        self._old_times: dict[int, tuple[list[int], list[int], list[int]]] = {}
        """For each train, the operations of its events to come, with their times in force and in the timetable."""
        self.late: list[tuple[int, int]] = []
        """Each train, with the most seconds by which it must be later than in the plan in force even alone."""

    def adopt(self, newcomers: Collection[int]) -> bool:
        """Leaves the searcher with a schedule, if it can. Trains that cannot keep their places are fitted in afresh."""
        memory, ticks, left_out = self._memory, self._ticks(newcomers), list(newcomers)
        with self._free_to_leave_out(), self._closures_may_slip() as starts:
            while True:
                if not self._searcher.adopt(ticks):
                    stuck = [self._stuck_train()]
                elif (slipped := next((op for op, start in starts if memory.start[op] > start), None)) is not None:
                    stuck = self._put_closure_ahead(slipped, ticks)
                else:
                    break
                if any(train in left_out or train in self._closures for train in stuck):
                    return False
                for train in stuck:
                    ticks[self._first[train] : self._first[train + 1]] = -1
                left_out += stuck
        return fit_in(self._searcher, left_out)

    def with_times_in_force(self, ticks: Ticks) -> Ticks:
        """The trains that can keep their times at no loss do, so that their waits stay where they have been placed."""
        searcher, memory, kept = self._searcher, self._memory, {}
        for train, own in self._old_times.items():
            events, old, due = np.array(own, np.int64)
            new = ticks[events] >> SECOND_BITS
            idle, forced = np.flatnonzero(old > np.maximum(new, due)), np.flatnonzero((old == new) & (old > due))
            if ((new >= 0) & (new <= old)).all() and idle.max(initial=-2) < forced.max(initial=-1):
                kept[train] = events, old * SECOND + 1
        if not kept or not searcher.adopt(ticks):
            return ticks
        costs = memory.train_cost.copy()
        for _ in range(_ATTEMPTS):
            not_before = np.zeros_like(ticks)
            for events, times in kept.values():
                not_before[events] = times
            if not searcher.adopt(ticks, not_before):
                break
            if not (hurt := np.flatnonzero(memory.train_cost > costs).tolist()):
                return searcher.ticks
            suspects = set(hurt)
            while (more := {leader for own in hurt for leader in self._leaders(own)} - suspects) and hurt:
                suspects |= more
                hurt = [] if suspects & kept.keys() else list(more)
            kept = {train: own for train, own in kept.items() if train not in suspects}
        return ticks

    def _leaders(self, train: int) -> list[int]:
        """The trains that are next ahead of this one somewhere."""
        memory = self._memory
        uses = np.arange(memory.use_first[self._first[train]], memory.use_first[self._first[train + 1]])
        ahead = memory.before[uses[memory.start[memory.use_op[uses]] >= 0]]
        leaders: list[int] = np.unique(memory.use_train[ahead[ahead >= 0]]).tolist()
        return leaders

    def _ticks(self, newcomers: Collection[int]) -> Ticks:
        ops, keys = list[int](), list[tuple[bool, int, int]]()
        for name, train in self._lowered.trains.items():
            if train.number not in newcomers:
                old = {passage.visit: passage for passage in self._lowered.situation.in_force[name]}
                route = self._route(train.number, train.meanings, old)
                ops += [self._first[train.number] + op for op in route]
                keys += self._keys(train.number, route, train.meanings, old)
        for op in range(self._first[len(self._lowered.trains)], self._first[-1]):
            ops.append(op)
            keys.append((True, self._earliest[op], self._earliest[op] + 1))
        to_come, times, ends = np.array(keys, np.int64).reshape(-1, 3).T
        order = np.lexsort((ends, times, to_come))
        seconds = np.maximum.accumulate(np.where(to_come, np.maximum(times, self._now), times)[order])
        ticks = np.full(self._first[-1], -1)
        ticks[np.array(ops, np.int64)[order]] = seconds * SECOND + 1 + np.arange(len(ops)) * HANDOVER
        return ticks

    def _route(self, train: int, meanings: list[Meaning | None], old: Mapping[Visit, Passage]) -> list[int]:
        """The way through the train's operations that is nearest to its old one."""
        operations, first = self._operations[train], self._first[train]
        distance, onward = [0.0] * len(operations), [-1] * len(operations)
        for op in reversed(range(len(operations))):
            operation, meaning, latest = operations[op], meanings[op], self._latest[first + op]
            leaves_by = math.inf if operation.max_duration is None else latest + operation.max_duration
            least = math.inf if operation.successors else 0
            for successor in operation.successors:
                if distance[successor] < least and self._earliest[first + successor] <= leaves_by:
                    least, onward[op] = distance[successor], successor
            if self._earliest[first + op] > latest:
                least = math.inf
            elif meaning:
                least += self._distance(operation, meaning, old.get(meaning.visit))
            distance[op] = least
        route = [0]
        while operations[route[-1]].successors:
            route.append(onward[route[-1]] if onward[route[-1]] >= 0 else operations[route[-1]].successors[0])
        return route

    def _distance(self, operation: Operation, meaning: Meaning, old: Passage | None) -> int:
        if old is None or (meaning.leg and meaning.leg is not old.leg):
            return _OTHER_WAY
        time, track = (old.departure, old.section_track) if meaning.leg else (old.arrival, old.track)
        distance = _OTHER_TRACK if meaning.track and meaning.track != track else 0
        if operation.latest is not None and time and time > operation.latest >= self._now:
            distance += _TOO_LATE
        if meaning.leg:
            return distance + (_OTHER_VARIANT if (time or 0) < operation.earliest else 0)
        fits = operation.max_duration != 0 if old.stops else not operation.min_duration
        return distance + (0 if fits and meaning.halts == old.halted else _OTHER_VARIANT)

    def _keys(
        self, train: int, route: list[int], meanings: list[Meaning | None], old: Mapping[Visit, Passage]
    ) -> list[tuple[bool, int, int]]:
        """For each step: whether it is to come, and its old start and end. A block goes by its section's entry."""
        past, first, operations = self._lowered.past, self._first[train], self._operations[train]
        steps, to_come, time, late = [], False, 0, 0
        events, in_force, due = self._old_times[train] = [], [], []
        for op in route:
            if meaning := meanings[op]:
                known, passage = past.time(meaning.visit, meaning.kind), old.get(meaning.visit)
                planned = passage and (passage.time(meaning.kind) or passage.departure)
                if known is not None:
                    time = known
                else:
                    time = max(time if to_come else 0, planned or self._earliest[first + op])
                    to_come, late = True, max(late, self._earliest[first + op] - time)
                    events.append(first + op)
                    in_force.append(time)
                    due.append(meaning.visit.planned(meaning.kind) or 0)
            steps.append((to_come, time))
        for step in reversed(range(1, len(route) - 1)):  # an approach goes by its arrival
            operation = operations[route[step]]
            if not meanings[route[step]] and operation.max_duration == operation.min_duration:
                steps[step] = steps[step + 1][0], max(steps[step][1], steps[step + 1][1] - operation.min_duration)
        if operations[-1].uses and not meanings[-1]:  # held for ever, so after everyone else
            steps[-1] = True, self._lowered.past.for_good
        self.late.append((train, late))
        return [(*step, following[1]) for step, following in zip(steps, [*steps[1:], steps[-1]], strict=True)]

    @contextmanager
    def _free_to_leave_out(self) -> Iterator[None]:
        prices = self._memory.cancel_price.copy()
        self._memory.cancel_price[:] = 0
        yield
        self._memory.cancel_price[:] = prices

    @contextmanager
    def _closures_may_slip(self) -> Iterator[list[tuple[int, int]]]:
        """So that the retiming shows who cannot clear in time. Yields each closure's operation and latest start."""
        ops, latest = slice(self._first[len(self._lowered.trains)], None), self._memory.latest
        saved = latest[ops].copy()
        starts = [(self._first[train], int(latest[self._first[train]])) for train in self._closures]
        latest[ops] = NEVER // 2
        yield sorted(starts, key=lambda start: start[1])
        latest[ops] = saved

    def _put_closure_ahead(self, closure: int, ticks: Ticks) -> list[int]:
        """Those that cannot clear before it wait for its end, in their order. Returns any that are too far for that."""
        memory, begins, blocked = self._memory, self._earliest[closure], list[int]()
        for use in range(memory.use_first[closure], memory.use_first[closure + 1]):
            while (use := memory.before[use]) >= 0:
                if (memory.start[memory.leave_op[use]] + memory.release[use]) >> SECOND_BITS > begins:
                    blocked.append(int(memory.use_op[use]))
        first = min(blocked, key=lambda op: ticks[op], default=closure)
        if self._latest[first] <= begins:
            return [int(memory.op_train[first])]
        ticks[closure] = ticks[first] - 1
        return []

    def _stuck_train(self) -> int:
        """After a retiming has failed: the train that has passed a window, or that goes round in a circle of waits."""
        memory = self._memory
        changes = np.where(memory.changed_in[:-1] == memory.sweep[0], memory.changes[:-1], -1)
        too_late = (changes >= 0) & (memory.start[:-1] > memory.latest)
        return int(memory.op_train[too_late.argmax() if too_late.any() else changes.argmax()])


def fit_in(searcher: Searcher, trains: Iterable[int], price: Callable[[], int] = lambda: 0) -> bool:
    """Add trains to the searcher's schedule, first those that are under way. False if one finds no way.

    On a dense line a long push runs through all the trains behind, and on a sparse one a short push finds no gap. So
    each is tried, and the best by the total and its `price` stays.
    """
    memory = searcher.memory
    for train in sorted(trains, key=lambda train: memory.enters_at[train]):
        without, best = memory.cells.copy(), None
        for push in (*(seconds * SECOND for seconds in LIVE.fitting_pushes_s), NEVER):
            if push == NEVER and best and memory.enters_at[train] >= 0:
                break
            if kernel.place(memory, train, push, MOVES.quiet_noise, 0):
                if (value := int(memory.total[0]) + price()) < (best[0] if best else math.inf):
                    best = value, memory.cells.copy()
                memory.cells[:] = without
        if best is None:
            return False
        memory.cells[:] = best[1]
    return True
