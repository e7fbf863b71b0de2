"""One pass of a rolling horizon through the day, as a beam search that all threads work on together.

An excerpt is annealed several times, from each of the best few drafts so far. The best few results have their first
part fixed, and the horizon rolls on. So a choice that leads into a jam some hours later can still be given up.
"""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

import numpy as np

from cpmodels.core.clock import Clock
from cpmodels.core.schedule import Schedule, Start
from cpmodels.search.arrays import Arrays, to_arrays
from cpmodels.search.excerpt import PENALTY, Day, Draft, Excerpt, Route
from cpmodels.search.parameters import ROLLING
from cpmodels.search.searcher import ENDLESS, Searcher


class Node(NamedTuple):
    """A day that is fixed up to some step, with a draft of the next few hours."""

    estimate: int  # of its whole cost, but for the trains that are still to come
    paid: int  # for what is fixed
    finished: int  # trains
    fixed: Mapping[int, Route]
    starts: list[Start]  # those that the last step fixed
    draft: Draft
    parent: "Node | None"

    def schedule(self) -> Schedule:
        steps, node = [], self
        while node.parent:
            steps.append(node.starts)
            node = node.parent
        return Schedule(tuple(sorted((s for starts in steps[::-1] for s in starts), key=lambda start: start.time)))


class Horizon(NamedTuple):
    """How a day is cut up."""

    day: Day
    step_s: int
    look_ahead_s: int


@dataclass
class _Step:
    parents: list[Node]
    deadline: float
    seconds_each: float
    issued: int = 0
    running: int = 0
    children: list[Node] = field(default_factory=list)
    excerpts: dict[int, tuple[Excerpt, Arrays | None, Schedule]] = field(default_factory=dict)


class Beam:
    """`moments` are those at which trains wait, and share out the time."""

    def __init__(self, horizon: Horizon, moments: Sequence[int], clock: Clock, seconds: float, threads: int) -> None:
        self._horizon, self._clock, self._threads = horizon, clock, threads
        self._origin = max(0, min(train.enters for train in horizon.day.trains) - horizon.look_ahead_s)
        spans = [(at, at + horizon.look_ahead_s) for at in range(self._origin, moments[-1] + 1, horizon.step_s)]
        self._weights = np.diff(np.searchsorted(moments, spans)).ravel() ** ROLLING.effort_power
        self._deadline, self._late = clock.elapsed + seconds, 0.0
        self._turn, self._cutting = threading.Condition(), threading.Lock()
        self._steps, self._cut_s, self._speed = 0, 0.0, ROLLING.first_moves_per_second
        self.is_over = False
        self.schedule: Schedule | None = None
        self._open([Node(0, 0, 0, {}, [], Draft([], {}), None)])

    def work(self, random: Random, go_on: Callable[[], bool]) -> bool:
        """Anneal one excerpt, or roll on. True for the one call that ends the pass."""
        with self._turn:
            step, left = self._step, self._step.deadline - self._clock.elapsed
            if self.is_over:
                return False
            if left <= step.seconds_each * ROLLING.shortest_share and (
                step.children or step.issued >= ROLLING.most_failures
            ):
                if not step.running:
                    self._roll_on()
                    return self.is_over
                self._turn.wait(ROLLING.longest_wait_s)
                return False
            place, begins = step.issued % len(step.parents), self._origin + self._steps * self._horizon.step_s
            step.issued, step.running = step.issued + 1, step.running + 1
        child = None
        try:
            child = self._child(step, place, begins, random, go_on)
        finally:
            with self._turn:
                step.running -= 1
                step.children += [child] if child else []
                self._turn.notify_all()
        return False

    def _open(self, parents: list[Node]) -> None:
        """Every step ends a little late, for it needs one result however short it is."""
        now, done = self._clock.elapsed, self._steps
        ahead = self._weights[done:]
        left = self._deadline - now - self._late / max(1, done) * len(ahead)
        seconds = max(0, left * ahead[0] / ahead.sum()) if ahead.sum() else 0
        work = seconds * self._threads
        width = max(self._threads, min(ROLLING.most_width, round((work / ROLLING.excerpt_s) ** ROLLING.width_power)))
        kept = min(width * ROLLING.kept_share, ROLLING.cutting_share * seconds / max(self._cut_s, 1e-6))
        self._step = _Step(parents[: max(1, round(kept))], now + seconds, work / width)

    def _roll_on(self) -> None:
        step = self._step
        self._late += max(0, self._clock.elapsed - step.deadline)
        nodes = sorted({node.estimate: node for node in step.children}.values(), key=lambda node: node.estimate)
        self._steps += 1
        if nodes and nodes[0].finished == len(self._horizon.day.trains):
            self.schedule = nodes[0].schedule()
        self.is_over = self.schedule is not None or not nodes
        self._open(nodes)

    def _cut(self, step: _Step, place: int, begins: int) -> int:
        """Cutting holds the interpreter. So rather than wait for its turn, a thread takes an excerpt that is there."""
        if place not in step.excerpts and self._cutting.acquire(blocking=not step.excerpts):
            try:
                if place not in step.excerpts:
                    began, parent, (day, _, look_ahead_s) = self._clock.elapsed, step.parents[place], self._horizon
                    excerpt = Excerpt(day, parent.fixed, (begins, begins + look_ahead_s), parent.draft)
                    arrays = to_arrays(excerpt.problem)[0] if excerpt.problem.trains else None
                    step.excerpts[place] = excerpt, arrays, excerpt.carried_on()
                    self._clock.charge(ROLLING.excerpt_work * (len(arrays["op_train"]) if arrays else 1))
                    self._cut_s = self._clock.elapsed - began
            finally:
                self._cutting.release()
        return place if place in step.excerpts else min(list(step.excerpts))

    def _child(self, step: _Step, place: int, begins: int, random: Random, go_on: Callable[[], bool]) -> Node | None:
        place = self._cut(step, place, begins)
        (day, step_s, _), parent, clock = self._horizon, step.parents[place], self._clock
        (excerpt, arrays, start), draft, cost, floor = step.excerpts[place], parent.draft, 0, 0
        if arrays:
            searcher = Searcher(arrays, random.getrandbits(32), clock.charge if clock.by_work else None)
            clock.charge(ROLLING.restart_work * len(arrays["op_train"]))
            if not _carry_on(searcher, start, go_on):
                return None
            self._anneal(searcher, min(step.seconds_each, step.deadline - clock.elapsed), go_on)
            draft = excerpt.to_draft(searcher.to_schedule(searcher.memory.best_start))
            cost, floor = int(searcher.memory.best_total[0]), searcher.floor
        if cost <= floor:  # no train is in another's way
            step.deadline = min(step.deadline, clock.elapsed)
        return _fix(day, parent, draft, cost, begins + step_s)

    def _anneal(self, searcher: Searcher, seconds: float, go_on: Callable[[], bool]) -> None:
        if searcher.movable:
            excess = searcher.capped_excess(searcher.movable, ROLLING.outliers_above).mean()
            hot = max(float(searcher.memory.unit[0]), ROLLING.heat * excess)
            searcher.moves_per_second = searcher.moves_per_second if self._clock.by_work else self._speed
            searcher.anneal(searcher.movable, ENDLESS, seconds, hot, hot * ROLLING.cold, go_on)
            self._speed = searcher.moves_per_second


def _carry_on(searcher: Searcher, start: Schedule, go_on: Callable[[], bool]) -> bool:
    """Add the new trains to the last excerpt's schedule, and have the old ones run on."""
    if not searcher.complete(searcher.to_ticks(start)):
        return False
    heat = ROLLING.heat_to_go_on * float(searcher.memory.unit[0])
    for _ in range(ROLLING.rounds_to_go_on):
        if stuck := np.flatnonzero(searcher.memory.train_cost >= PENALTY).tolist():
            searcher.anneal(stuck, ROLLING.moves_to_go_on * len(stuck), ENDLESS, heat, heat, go_on)
    return True


def _fix(day: Day, parent: Node, draft: Draft, cost: int, until: int) -> Node | None:
    """The node in which the draft's starts before a time are fixed. None if a train never found a way on."""
    starts = [s for s in draft.starts if s.time < until and s.operation not in parent.fixed.get(s.train, ())]
    if any(draft.stubs.get(train) == op for _, train, op in starts):
        return None
    routes = {train: dict(parent.fixed.get(train, {})) for train in {start.train for start in starts}}
    for time, train, op in starts:
        routes[train][op] = time
    paid = sum(term.at(time) for time, train, op in starts for term in day.trains[train].terms.get(op, ()))
    finished = sum(op == day.trains[train].exit for _, train, op in starts)
    fixed = {**parent.fixed, **routes}
    return Node(parent.paid + cost, parent.paid + paid, parent.finished + finished, fixed, starts, draft, parent)
