"""A rolling horizon, for long runs in dense traffic: there a move of a whole train would retime the rest of the day."""

from collections import defaultdict
from collections.abc import Callable, Generator
from random import Random
from typing import NamedTuple

import numpy as np

from cpmodels.core.clock import Clock
from cpmodels.core.problem import Problem
from cpmodels.core.schedule import Schedule, Start
from cpmodels.search.arrays import to_arrays
from cpmodels.search.excerpt import PENALTY, Day, Draft, Excerpt
from cpmodels.search.kernels.memory import SECOND_BITS
from cpmodels.search.parameters import ROLLING
from cpmodels.search.searcher import ENDLESS, Searcher


class Traffic(NamedTuple):
    """What a schedule shows of a day."""

    run_s: float  # from a typical train's first use of a resource to its last
    waits: float  # how often it is held up on the way
    moments: list[int]  # of all such waits, in order


def can_roll(problem: Problem) -> bool:
    simple = not problem.levels[0].largest and not any(train.optional for train in problem.trains)
    return simple and all(link.lag >= 0 for link in problem.links)


def traffic(searcher: Searcher) -> Traffic:
    memory = searcher.memory
    start, previous = memory.start[:-1], memory.previous_op
    ops = np.flatnonzero((start >= 0) & (previous >= 0) & (np.diff(memory.use_first) > 0))
    free = np.maximum(memory.earliest[ops], start[previous[ops]] + memory.duration[previous[ops]])
    lost = (start[ops] - free) >> SECOND_BITS
    held = ops[lost >= ROLLING.least_wait_s]
    runs = np.split(start[ops] >> SECOND_BITS, np.flatnonzero(np.diff(memory.op_train[ops])) + 1)
    run_s = float(np.median([np.ptp(own) for own in runs])) if len(ops) else 0
    return Traffic(run_s, len(held) / len(runs), np.sort(start[held] >> SECOND_BITS).tolist())


class RollingHorizon:
    """One pass through the day. It anneals an excerpt, fixes the first part of it, and rolls on."""

    def __init__(self, day: Day, traffic: Traffic, clock: Clock, random: Random) -> None:
        self._day, self._moments, self._clock, self._random = day, traffic.moments, clock, random
        self._look_ahead = max(
            ROLLING.steps, round(traffic.run_s / traffic.waits * random.uniform(*ROLLING.waits_ahead))
        )
        self._step = self._look_ahead // ROLLING.steps

    def run(self, seconds: float, go_on: Callable[[], bool]) -> Generator[bool, None, Schedule | None]:
        """Yields True after each excerpt. Its time is shared out by where the trains wait."""
        day, clock, deadline = self._day, self._clock, self._clock.elapsed + seconds
        fixed, starts, draft = defaultdict[int, dict[int, int]](dict), list[Start](), Draft([], {})
        opens = range(0, self._moments[-1] + 1, self._step)
        weights = np.diff(np.searchsorted(self._moments, [(at, at + self._look_ahead) for at in opens])).ravel()
        weights = weights**ROLLING.effort_power
        begins, finished = 0, 0
        while finished < len(day.trains) and go_on():
            ahead = weights[begins // self._step :]
            share = ahead[0] / ahead.sum() if ahead.sum() else 0
            excerpt = Excerpt(day, fixed, (begins, begins + self._look_ahead), draft)
            if excerpt.problem.trains:
                if (schedule := self._solve(excerpt, share * (deadline - clock.elapsed), go_on)) is None:
                    return None
                draft = excerpt.to_draft(schedule)
            begins += self._step
            for start in draft.starts:
                if start.time < begins and start.operation not in fixed[start.train]:
                    if start.operation == draft.stubs.get(start.train):  # it never found a way on
                        return None
                    fixed[start.train][start.operation] = start.time
                    finished += start.operation == day.trains[start.train].exit
                    starts.append(start)
            yield True
        return Schedule(tuple(sorted(starts, key=lambda start: start.time))) if finished == len(day.trains) else None

    def _solve(self, excerpt: Excerpt, seconds: float, go_on: Callable[[], bool]) -> Schedule | None:
        clock, until = self._clock, self._clock.elapsed + seconds
        charge = clock.charge if clock.by_work else None
        searcher = Searcher(to_arrays(excerpt.problem)[0], self._random.getrandbits(32), charge)
        memory, unit = searcher.memory, float(searcher.memory.unit[0])
        clock.charge(ROLLING.excerpt_work * len(memory.op_train))
        if not searcher.complete(searcher.to_ticks(excerpt.carried_on())):
            return None
        for _ in range(ROLLING.rounds_to_go_on):
            if stuck := np.flatnonzero(memory.train_cost >= PENALTY).tolist():
                heat = ROLLING.heat_to_go_on * unit
                searcher.anneal(stuck, ROLLING.moves_to_go_on * len(stuck), clock.remaining, heat, heat, go_on)
        if searcher.movable:
            hot = max(unit, ROLLING.heat * searcher.capped_excess(searcher.movable, ROLLING.outliers_above).mean())
            searcher.anneal(searcher.movable, ENDLESS, until - clock.elapsed, hot, hot * ROLLING.cold, go_on)
        return searcher.to_schedule(memory.best_start)
