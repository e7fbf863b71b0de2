"""Some of a problem's trains, alone on the railway. They cost no more there than among the others."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from cpmodels.core.problem import CancelCost, Choice, Cost, Echo, Event, Level, Link, LinkCost, Problem
from cpmodels.core.schedule import Schedule, Start


class Subproblem:
    """It has the first level only, and nothing that concerns a train outside it. Custom constraints are left out."""

    def __init__(self, whole: Problem, trains: Collection[int]) -> None:
        self.trains = sorted(trains)
        self._numbers = {train: number for number, train in enumerate(self.trains)}
        level, inside = whole.levels[0], frozenset(trains).issuperset
        self.problem = Problem(
            tuple(whole.trains[train] for train in self.trains),
            (Level(tuple(self._cost(cost) for cost in level.costs if inside(cost.trains)), level.largest),),
            tuple(self._link(link) for link in whole.links if inside(link.trains)),
            tuple(Choice(self._link(c.first), self._link(c.second)) for c in whole.choices if inside(c.trains)),
            tuple(Echo(self._event(e.before), self._event(e.after), e.lag) for e in whole.echoes if inside(e.trains)),
        )

    def narrowed(self, schedule: Schedule) -> Schedule:
        """A schedule of the whole problem, in this one's numbers."""
        return _schedule((time, self._numbers[t], op) for time, t, op in schedule.starts if t in self._numbers)

    def widened(self, schedule: Schedule) -> Schedule:
        """A schedule of this problem, in the whole one's numbers."""
        return _schedule((time, self.trains[number], op) for time, number, op in schedule.starts)

    def _event(self, event: Event) -> Event:
        return Event(self._numbers[event.train], event.operations)

    def _link(self, link: Link) -> Link:
        return replace(link, before=self._event(link.before), after=self._event(link.after))

    def _cost(self, cost: Cost) -> Cost:
        if isinstance(cost, CancelCost):
            return CancelCost(self._numbers[cost.train], cost.price)
        if isinstance(cost, LinkCost):
            return LinkCost(self._link(cost.link), cost.price)
        return replace(cost, event=self._event(cost.event), since=cost.since and self._event(cost.since))


def _schedule(starts: Iterable[tuple[int, int, int]]) -> Schedule:
    return Schedule(tuple(map(Start._make, starts)))
