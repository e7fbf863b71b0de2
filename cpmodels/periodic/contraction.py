"""Leaves out the events whose best times follow from those of others. That is two in three of PESPlib's.

Events a fixed time apart become one. A loose end is cut off. A run of activities with nothing attached on its way
becomes one activity, whose slack goes to the lightest of them first.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from cpmodels.periodic.problem import Activity, PeriodicProblem, Solution, cycle_of, most_slack

_LONGEST = 64  # activities in one run, which keeps the time to join them linear


class Bend(NamedTuple):
    """Each unit of an activity's slack beyond this much costs `weight` more."""

    activity: int
    beyond: int
    weight: int


def _room(chain: list[Activity]) -> int:
    return sum(own.upper - own.lower for own in chain)


class Contraction:
    """`problem` with its `bends` has the same optimum as the whole. One with tracks or mirrors stays as it is."""

    def __init__(self, whole: PeriodicProblem) -> None:
        self._whole, self.problem, self.bends = whole, whole, list[Bend]()
        self._leaders = [(event, 0) for event in range(whole.events)]
        """For each event, another that stands for it, and how much later it is."""
        self._loose: list[tuple[int, Activity]] = []
        self._chains: dict[int, list[Activity]] = {}
        self._kept = list(range(whole.events))
        if whole.occupations or whole.mirrors:
            return
        self._chains = {number: [own] for number, own in enumerate(self._without_fixed())}
        self._at: dict[int, list[int]] = {leader: [] for leader, _ in self._leaders}
        for number, (own,) in self._chains.items():
            self._at[own.source].append(number)
            self._at[own.target].append(number)
        self._pinned = {self._leaders[target.event][0] for target in whole.targets}
        self._cut_loose_ends()
        for event in list(self._at):
            self._join_at(event)
        self._kept = list(self._at)
        self.problem = self._restated()

    def _without_fixed(self) -> Iterator[Activity]:
        """The other activities, between leaders."""
        whole, fixed, seen, used = self._whole, defaultdict(list), set[int](), set[int]()
        for number, own in enumerate(whole.activities):
            if own.lower == own.upper and cycle_of(whole, own) == whole.period:
                fixed[own.source].append((own.target, own.lower, number))
                fixed[own.target].append((own.source, -own.lower, number))
        for leader in (event for event in fixed if event not in seen):
            seen.add(leader)
            for event in (reached := [leader]):
                for other, later, number in (own for own in fixed[event] if own[0] not in seen):
                    self._leaders[other] = leader, self._leaders[event][1] + later
                    seen.add(other)
                    used.add(number)
                    reached.append(other)
        for own in (own for number, own in enumerate(whole.activities) if number not in used):
            (source, begins), (target, ends) = self._leaders[own.source], self._leaders[own.target]
            lower = own.lower + begins - ends
            yield Activity(source, target, lower, lower + most_slack(whole, own), own.weight, "", own.cycle)

    def _cut_loose_ends(self) -> None:
        ends = list(self._at)
        while ends:
            if len(self._at.get(event := ends.pop(), ())) == 1 and event not in self._pinned:
                (number,) = self._at.pop(event)
                (own,) = self._chains.pop(number)
                self._loose.append((event, own))
                ends.append(own.source + own.target - event)
                self._at[ends[-1]].remove(number)

    def _join_at(self, event: int) -> None:
        """What results must still leave half of the period at the most, for the search to take it as part of a line."""
        if len(self._at[event]) != 2 or event in self._pinned:
            return
        first, second = sorted(self._at[event], key=lambda number: self._chains[number][0].source == event)
        before, after, period = self._chains[first], self._chains[second], self._whole.period
        is_run = before[-1].target == event == after[0].source and before[0].source != after[-1].target
        is_plain = cycle_of(self._whole, before[0]) == cycle_of(self._whole, after[0]) == period
        if is_run and is_plain and len(before) + len(after) <= _LONGEST and 2 * _room(before + after) + 2 <= period:
            before += self._chains.pop(second)
            onward = self._at[after[-1].target]
            onward[onward.index(second)] = first
            del self._at[event]

    def _restated(self) -> PeriodicProblem:
        numbers, activities = {event: number for number, event in enumerate(self._kept)}, list[Activity]()
        for chain in self._chains.values():
            ordered, lower = sorted(chain, key=lambda own: own.weight), sum(own.lower for own in chain)
            rooms = accumulate(own.upper - own.lower for own in ordered)
            for (lighter, own), room in zip(pairwise(ordered), rooms, strict=False):
                if own.weight > lighter.weight:
                    self.bends.append(Bend(len(activities), room, own.weight - lighter.weight))
            ends = numbers[chain[0].source], numbers[chain[-1].target]
            activities.append(Activity(*ends, lower, lower + _room(chain), ordered[0].weight, "", chain[0].cycle))
        targets = (
            own._replace(event=numbers[self._leaders[own.event][0]], time=own.time - self._leaders[own.event][1])
            for own in self._whole.targets
        )
        return replace(self._whole, events=len(numbers), activities=tuple(activities), targets=tuple(targets))

    def contracted(self, solution: Solution) -> Solution:
        return Solution(tuple(solution.times[event] for event in self._kept), solution.tracks)

    def expanded(self, solution: Solution) -> Solution:
        times, period = dict(zip(self._kept, solution.times, strict=True)), self._whole.period
        for chain in (chain for chain in self._chains.values() if len(chain) > 1):
            left = (times[chain[-1].target] - times[chain[0].source] - sum(own.lower for own in chain)) % period
            slacks = {}
            for own in sorted(chain, key=lambda own: own.weight):
                slacks[own] = min(left, own.upper - own.lower)
                left -= slacks[own]
            for own in chain[:-1]:
                times[own.target] = times[own.source] + own.lower + slacks[own]
        for event, own in reversed(self._loose):
            times[event] = times[own.source] + own.lower if event == own.target else times[own.target] - own.lower
        return Solution(tuple((times[leader] + later) % period for leader, later in self._leaders), solution.tracks)
