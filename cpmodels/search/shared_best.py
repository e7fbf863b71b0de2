"""What the threads of the search share."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import takewhile

from cpmodels.core.incumbent import Incumbent
from cpmodels.core.problem import Problem
from cpmodels.core.schedule import Schedule
from cpmodels.search.arrays import Arrays, to_arrays
from cpmodels.search.objective import SearchObjective
from cpmodels.search.parameters import SEARCH
from cpmodels.search.priced_links import PricedLinks
from cpmodels.search.rolling import Passes
from cpmodels.search.searcher import Searcher, Ticks


class SharedBest:
    """The best schedule of all searchers. The incumbent gets it at intervals, for checking takes time."""

    def __init__(
        self,
        incumbent: Incumbent,
        convert: Callable[[Problem], tuple[Arrays, SearchObjective]] = to_arrays,
        threads: int = 1,
    ) -> None:
        self.incumbent, self.threads, self.passes = incumbent, threads, Passes(incumbent)
        problem = incumbent.problem
        levels = problem.levels[:1] + tuple(takewhile(lambda level: not level.tie_break, problem.levels[1:]))
        self.has_tie_breaks = len(levels) < len(problem.levels)
        self.priced = PricedLinks(problem)
        self.arrays, self.rough_objective = convert(self.priced.with_links(replace(problem, levels=levels)))
        self.objective = (
            SearchObjective(problem, self.arrays["op_first"].tolist()) if self.has_tie_breaks else self.rough_objective
        )
        self.ticks: Ticks | None = None
        self.values: tuple[int, ...] = ()
        self.gained_at, self.annealers = 0.0, 0
        self._published: Ticks | None = None
        self._published_value, self._next_publication = 0, 0.0
        self._seen: Schedule | None = None
        self._lock = threading.Lock()

    def offer(self, ticks: Ticks, or_equal: bool = False) -> None:
        values = self.priced.added_to(self.objective.values(ticks), ticks)
        with self._lock:
            if self.ticks is None or values < self.values or (or_equal and values == self.values):
                self.ticks, self.values = ticks.copy(), values

    def publish(self, searcher: Searcher, now: bool = False) -> None:
        incumbent, began = self.incumbent, self.incumbent.elapsed
        with self._lock:
            if (ticks := self.ticks) is None or ticks is self._published:
                return
            is_news = self.values[0] < SEARCH.news_below * self._published_value
            if not (now or is_news or began >= self._next_publication):
                return
            self._published, self._published_value, self._next_publication = ticks, self.values[0], float("inf")
        schedule = searcher.to_schedule(ticks)
        incumbent.offer(schedule)
        if incumbent.best and incumbent.best.schedule is schedule:
            self._seen, self.gained_at = schedule, incumbent.elapsed
        self._next_publication = began + (incumbent.elapsed - began) / SEARCH.checking_share

    def fetch(self, searcher: Searcher) -> None:
        """Take over what another engine, or the user, has found."""
        best = self.incumbent.best
        if best and best.schedule is not self._seen:
            self._seen = best.schedule
            if self.hand_to(searcher, searcher.to_ticks(best.schedule)):
                self.offer(searcher.ticks)

    def hand_to(self, searcher: Searcher, ticks: Ticks, reversing: Sequence[int] = ()) -> bool:
        """Have it adopt a schedule. The priced links that this keeps become hard, but for those that are reversed."""
        if self.priced.links:
            kept = self.priced.slack(ticks) >= 0
            kept[list(reversing)] ^= True
            self.priced.keep(searcher, self.arrays, kept)
        return searcher.adopt(ticks)
