"""The search engine: episodes of annealing that start from, and report to, a schedule that all threads share."""

import math
import time
from collections.abc import Callable
from itertools import count

import numpy as np

from cpmodels.search.arrays import to_arrays
from cpmodels.search.beam import Beam
from cpmodels.search.excursion import excursion
from cpmodels.search.parameters import ANNEALING, EXCURSION, SEARCH
from cpmodels.search.searcher import ENDLESS, Searcher, Ticks
from cpmodels.search.shared_best import SharedBest


class Annealer:
    """One thread's share of the search. Tie-breaks slow it down, so they count only at the end, or after a proof."""

    _searcher_kind, _rolls = Searcher, True

    def __init__(
        self, shared_best: SharedBest, seed: int, needed_elsewhere: Callable[[], bool] = lambda: False
    ) -> None:
        self._needed_elsewhere = needed_elsewhere
        self._shared_best, self._incumbent, self._seed = shared_best, shared_best.incumbent, seed
        self._charge = shared_best.incumbent.charge if shared_best.incumbent.by_work else None
        self._searcher = self._searcher_kind(shared_best.arrays, seed, self._charge)
        self._objective = shared_best.rough_objective
        self._whole_moves = ANNEALING.first_moves_per_train * max(ANNEALING.fewest_trains, len(self._searcher.movable))
        self._episodes = self._last_gain = 0
        self._next_mix = 0.0
        shared_best.annealers += 1

    def step(self, seconds: float) -> None:
        """Find a first schedule, or run episodes for about this long. One over the whole problem may take longer."""
        shared_best, incumbent = self._shared_best, self._incumbent
        until = incumbent.elapsed + seconds
        while not incumbent.finished and incumbent.elapsed < until:
            if self._should_polish():
                arrays, self._objective = to_arrays(shared_best.priced.with_links(incumbent.problem))
                self._searcher = Searcher(arrays, self._seed, self._charge)
            searcher = self._searcher
            incumbent.charge(SEARCH.step_work[0] + SEARCH.step_work[1] * len(searcher.memory.op_train))
            shared_best.fetch(searcher)
            if beam := self._beam():
                self._roll(beam)
            elif (base := shared_best.ticks) is not None and self._start_from(base):
                values = shared_best.values
                (self._excursion if self._is_stalled() else self._episode)()
                self._report(base)
                self._last_gain = self._episodes if shared_best.values < values else self._last_gain
                if searcher.memory.best_total[0] <= searcher.floor or not searcher.movable:
                    (self._charge or time.sleep)(ANNEALING.idle_s)
                self._reverse_links()
            elif self._construct():
                shared_best.offer(searcher.ticks)
                shared_best.publish(searcher, now=True)
                return
            if (self._episodes == 1 and not beam) or self._needed_elsewhere():
                break
        shared_best.publish(self._searcher, now=self._episodes == 1)

    def _construct(self) -> bool:
        priced = self._shared_best.priced
        priced.keep(self._searcher, self._shared_best.arrays, np.zeros(len(priced.links), bool))
        return self._searcher.construct(self._incumbent.raise_if_halted)

    def _reverse_links(self) -> None:
        """Keep a priced link that is broken, or drop one that holds a train up, and let the trains around it adapt."""
        shared_best, searcher, priced = self._shared_best, self._searcher, self._shared_best.priced
        for _ in range(ANNEALING.reversals if priced.links else 0):
            base = shared_best.ticks
            assert base is not None
            if self._incumbent.finished or not (binding := np.flatnonzero(priced.slack(base) <= 0).tolist()):
                return
            self._incumbent.charge(SEARCH.step_work[0] + SEARCH.step_work[1] * len(base))
            link = searcher.random.choice(binding)
            train = priced.links[link].after.train
            alike = [other for other in binding if priced.links[other].after.train == train]
            reversing = [link] if searcher.random.random() < ANNEALING.single_reversals else alike
            if shared_best.hand_to(searcher, base, reversing) and train in searcher.movable:
                shared_best.offer(searcher.ticks)
                focus = searcher.group(round(searcher.between(*ANNEALING.reversal_group)), train)
                hot = max(searcher.memory.unit[0], ANNEALING.reversal_heat * searcher.excess()[focus].mean())
                moves = ANNEALING.reversal_moves_per_train * len(focus)
                searcher.anneal(focus, moves, self._incumbent.remaining, hot, hot * ANNEALING.cold, lambda: True)
                self._report(base)

    def flush(self) -> None:
        self._shared_best.publish(self._searcher, now=True)

    @property
    def _is_polishing(self) -> bool:
        return self._objective is not self._shared_best.rough_objective

    def _seconds_left(self) -> float:
        """For the present way of searching."""
        seconds = self._incumbent.remaining
        if self._shared_best.has_tie_breaks and not self._is_polishing:
            seconds -= min(ANNEALING.polish_s, ANNEALING.polish_share * self._incumbent.time_limit)
        return seconds

    def _should_polish(self) -> bool:
        waiting = self._shared_best.has_tie_breaks and not self._is_polishing and self._shared_best.ticks is not None
        return waiting and (self._incumbent.proven or self._seconds_left() <= 0)

    def _start_from(self, ticks: Ticks) -> bool:
        if self._objective.capped:
            share = 1 if self._is_polishing else self._searcher.random.uniform(*ANNEALING.cap_share)
            cap = max(self._incumbent.bounds[0], int(self._shared_best.values[0] * share))
            self._searcher.memory.term_threshold[:] = self._objective.thresholds(cap)
        return self._shared_best.hand_to(self._searcher, ticks)

    @property
    def _is_pass_under_way(self) -> bool:
        return not self._is_polishing and self._shared_best.passes.under_way is not None

    def _beam(self) -> Beam | None:
        """The pass of a rolling horizon that is under way, or due."""
        shared_best = self._shared_best
        if not self._rolls or self._is_polishing or shared_best.priced.links or shared_best.ticks is None:
            return None
        if self._episodes:
            shared_best.passes.begin_if_due(
                self._searcher, shared_best.ticks, self._seconds_left(), shared_best.threads
            )
        return shared_best.passes.under_way

    def _roll(self, beam: Beam) -> None:
        shared_best, searcher = self._shared_best, self._searcher
        if not beam.work(searcher.random, lambda: not self._incumbent.finished):
            return
        values, holds = shared_best.values, searcher.memory.solo_hold  # excerpts know no holds
        if beam.schedule and searcher.adopt(searcher.to_ticks(beam.schedule), holds):
            self._merge(searcher.ticks)
            shared_best.publish(searcher, now=True)
        shared_best.passes.end(gained=shared_best.values < values)

    def _is_stalled(self) -> bool:
        """Only long runs gain by excursions. Elsewhere, local episodes do more in that time."""
        stalled = self._episodes - self._last_gain > EXCURSION.after_episodes and not self._is_polishing
        return stalled and self._shared_best.passes.has_begun and self._searcher.random.random() < EXCURSION.share

    def _excursion(self) -> None:
        for ticks in excursion(self._searcher, self._seconds_left(), self._go_on(whole=False)):
            self._merge(ticks)

    def _episode(self) -> None:
        searcher, unit = self._searcher, self._searcher.memory.unit[0]
        self._episodes += 1
        focus, excess, seconds = searcher.movable, searcher.excess(), self._seconds_left()
        is_local = (
            len(focus) >= ANNEALING.local_from or self._shared_best.passes.has_begun or self._shared_best.priced.links
        )
        whole = not self._shared_best.passes.has_begun and (self._episodes == 1 or not is_local)
        if self._is_polishing:
            moves, hot = ANNEALING.polish_moves_per_train * len(focus), 0.0
        elif whole:
            heat = ANNEALING.first_heat if self._episodes == 1 else ANNEALING.heat
            moves, hot = self._whole_moves, excess.mean() * heat
            if len(focus) >= ANNEALING.local_from or (self._episodes == 1 and self._shared_best.passes.suit(searcher)):
                moves = int(ANNEALING.short_start * moves)
            self._whole_moves = min(moves * ANNEALING.growth, ENDLESS)
            if self._episodes > 1 and moves * ANNEALING.growth > seconds * searcher.moves_per_second:
                moves = ENDLESS  # a longer episode would not fit, so this one takes all the time
        else:
            # Short episodes gain most at first. What they leave takes larger, longer and hotter ones.
            effort, (fewest, most) = self._effort, ANNEALING.group_size
            focus = searcher.group(round(searcher.between(fewest * effort, most)))
            moves = round(searcher.between(*(effort * end for end in ANNEALING.local_moves_per_train)) * len(focus))
            hot = excess[focus].mean() * searcher.between(*ANNEALING.local_heat) * math.sqrt(effort)
        hot, go_on = max(hot, unit), self._go_on(whole)
        if focus and not whole and not self._is_polishing and searcher.random.random() < ANNEALING.biased_share:
            # To sacrifice one train for four others, or the reverse, takes many moves that each lose.
            heats = hot / ANNEALING.biased_cooling, hot * ANNEALING.cold
            with searcher.weighing(self._biases(focus)) as ready:
                searcher.anneal(focus if ready else (), moves // 2, seconds / 2, *heats, go_on)
            moves, hot = moves // 2, hot * searcher.between(*ANNEALING.heat_after_bias)
        searcher.anneal(focus, moves, seconds * ANNEALING.time_share, hot, hot * ANNEALING.cold, go_on)

    @property
    def _effort(self) -> float:
        return min(ANNEALING.most_effort, 1 + (self._episodes - self._last_gain) / ANNEALING.episodes_per_effort)

    def _biases(self, focus: list[int]) -> dict[int, int]:
        """Any train's delay may become free, and that of one which is held up dearer. More effort takes more trains."""
        random = self._searcher.random
        held_up = (self._searcher.capped_excess(focus, ANNEALING.held_up_alike) + 1e-9).tolist()
        most = round(ANNEALING.most_biased * self._effort / ANNEALING.most_effort)
        biases = random.choices(ANNEALING.biases, k=random.randint(1, most))
        return {random.choices(focus, held_up if bias else None)[0]: bias for bias in biases}

    def _go_on(self, whole: bool) -> Callable[[], bool]:
        """What an episode calls between its slices of moves."""
        searcher, slices = self._searcher, count()

        def go_on() -> bool:
            if next(slices) and (now := self._incumbent.elapsed) >= self._next_mix:
                self._mix_in(searcher.ticks)
                share = min(ANNEALING.mixing_share, ANNEALING.all_mixing_share / self._shared_best.annealers)
                self._next_mix = now + (self._incumbent.elapsed - now) / share
            if whole:
                self._shared_best.offer(searcher.memory.best_start)
                self._shared_best.publish(searcher)
            return not self._incumbent.finished and not (
                self._should_polish() or self._needed_elsewhere() or self._is_pass_under_way
            )

        return go_on

    def _mix_in(self, ticks: Ticks) -> None:
        """A schedule that is worse as a whole may be better in places."""
        best = self._shared_best.ticks
        if best is not None and (mixed := self._searcher.mix(best, ticks)) is not None:
            self._shared_best.offer(mixed)

    def _merge(self, found: Ticks, or_equal: bool = False) -> None:
        """Offer a schedule that was not made from the best, and cross the two."""
        latest = self._shared_best.ticks
        self._shared_best.offer(found, or_equal)
        self._mix_in(found if latest is None or self._shared_best.ticks is latest else latest)

    def _report(self, base: Ticks) -> None:
        shared_best, searcher = self._shared_best, self._searcher
        hand_in = shared_best.offer if shared_best.ticks is base else self._merge  # another thread has moved on
        hand_in(searcher.memory.best_start, len(searcher.movable) >= ANNEALING.local_from)  # drifting opens other gains
        shared_best.publish(searcher)
