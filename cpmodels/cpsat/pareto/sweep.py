"""The exact front, from the least delay upwards.

Each point is the least delay that loses less than the point before, and then the least loss at that delay. One lean
model serves all points, and learns conflicts as they show. Where trains are so tight that each answer shows new ones,
a full model takes over: it has every conflict that is possible up to a delay a little above the bound.
"""

from collections.abc import Iterator
from functools import cached_property

from ortools.sat.python import cp_model

from cpmodels.core.checker import Verdict
from cpmodels.core.clock import Clock
from cpmodels.core.incumbent import Best
from cpmodels.core.problem import TimeCost
from cpmodels.core.validation import MAX_COST
from cpmodels.cpsat.driver import disagreement
from cpmodels.cpsat.parameters import SWEEP
from cpmodels.cpsat.pareto.archive import DELAY, LOST, PENALTY, Archive, place
from cpmodels.cpsat.pareto.model import CappedModel, possible_conflicts, unit
from cpmodels.cpsat.reading import Answer
from cpmodels.cpsat.scope import ProblemIndex


class Sweep:
    def __init__(self, index: ProblemIndex, archive: Archive, clock: Clock, seed: int) -> None:
        self._index, self._archive, self._clock, self._seed = index, archive, clock, seed
        self._bounds = dict.fromkeys((PENALTY, DELAY, LOST), 0)
        self._delay_bounds: dict[int, int] = {}  # by the most that may be lost
        self._full: CappedModel | None = None
        self._reach, self._most_lost, self._seconds = MAX_COST, MAX_COST, 0.0
        self._work = self._sweep()
        self.proven: set[tuple[int, int]] = set()
        """The delay and loss of each point that is known to lie on the front."""
        self.least_penalty: set[tuple[int, int]] = set()
        self.complete = self.done = False
        self.gained_at = 0.0

    def delay_bound(self, lost: int = MAX_COST) -> int:
        """No schedule that loses at most so much has less delay."""
        return max((bound for most, bound in list(self._delay_bounds.items()) if most >= lost), default=0)

    def step(self, seconds: float) -> None:
        """Go on until the next solve has ended, which takes at most so long."""
        self._seconds = seconds
        self.done = next(self._work, True) is True

    @cached_property
    def _lean(self) -> CappedModel:
        windows = {train: self._index.windows(train) for train in range(len(self._index.problem.trains))}
        return CappedModel(self._index, windows, self._clock, self._seed)

    def _sweep(self) -> Iterator[None]:
        archive, bounds = self._archive, self._bounds
        last = archive.least_delay(MAX_COST)
        while self._most_lost >= 0:
            yield from self._lower(DELAY, last)
            if (last := archive.least_delay(self._most_lost)) is None:
                break
            bounds[LOST] = 0
            yield from self._lower(LOST, last)
            last = archive.least_delay(self._most_lost)
            assert last is not None and place(last) == (bounds[DELAY], bounds[LOST]), "a proof contradicts a schedule"
            self.proven.add(place(last))
            self.gained_at = self._clock.elapsed
            self._most_lost = bounds[LOST] - 1
            bounds[DELAY] += 1
        self.complete = True
        for point in archive.points:
            bounds[PENALTY], (bounds[DELAY], self._most_lost) = 0, place(point)
            yield from self._lower(PENALTY, point)
            self.least_penalty.add(place(point))

    def _lower(self, level: int, guide: Best | None) -> Iterator[None]:
        """Raise the level's bound until a schedule meets it, or until none is left to find.

        Bounds come from minimising with the conflicts known so far. A schedule at the bound is then sought close to
        `guide`, or to the last answer: a free one would move all trains, and show new conflicts round after round.
        """
        bounds, attainable, rounds = self._bounds, False, 0
        linear = level == PENALTY and self._index.pays_to_wait
        near = guide.schedule if guide else None
        step = unit(self._index.problem, level)
        while True:
            bounds[level] += -bounds[level] % step
            best = self._archive.least_delay(self._most_lost)
            highest = MAX_COST if best is None else best.values[level] - 1
            if bounds[level] > highest:
                return
            if bounds[DELAY] > self._reach:
                self._full, self._reach = None, MAX_COST
            if rounds >= SWEEP.lean_rounds and self._full is None:
                rounds = 0
                self._state_all_conflicts()
            model = self._full or self._lean
            highest = bounds[level] if attainable else min(highest, self._reach) if level == DELAY else highest
            model.confine(DELAY, 0, bounds[DELAY])
            model.confine(LOST, 0, self._most_lost)
            model.confine(level, bounds[level], highest)
            if attainable:
                solver, status = model.find(near, self._seconds, linear)
            else:
                solver, status = model.minimise(level, self._seconds, linear)
            if status == cp_model.INFEASIBLE:
                bounds[level], attainable = highest + 1, False
            elif status == cp_model.FEASIBLE or (attainable and status == cp_model.OPTIMAL):
                if not self._read(model, solver, level):
                    rounds += 1
                if attainable:
                    near = model.draft(solver)
            elif status == cp_model.OPTIMAL:
                bounds[level], attainable = model.ceiling(level, solver), True
            if level == DELAY:
                self._delay_bounds[self._most_lost] = bounds[level]
            yield

    def _state_all_conflicts(self) -> None:
        index = self._index
        slopes = (cost.slope for cost in index.problem.levels[DELAY].costs if isinstance(cost, TimeCost))
        reach = self._bounds[DELAY] + SWEEP.full_reach_s * min(filter(None, slopes), default=0)
        windows = {n: index.solo(DELAY, n).windows_within(reach) for n in range(len(index.problem.trains))}
        if possible_conflicts(index, windows) <= SWEEP.most_conflicts:
            self._full, self._reach = CappedModel(index, windows, self._clock, self._seed), reach
            self._full.conflicts.separate_all()

    def _read(self, model: CappedModel, solver: cp_model.CpSolver, level: int) -> bool:
        """Whether the answer is a schedule. If not, the model has learnt why."""
        if (schedule := Answer(model, list(solver.response_proto.solution)).schedule_or_tighten()) is None:
            return False
        values = self._archive.offer(schedule).values
        if values[level] > model.ceiling(level, solver):
            raise disagreement(self._index.problem, Verdict((), values))
        return True
