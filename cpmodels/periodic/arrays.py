"""A periodic problem as the arrays that the compiled search reads.

The search has a *variable* for each event, but one for both events of a mirror. Every cost and limit is a *term*
between two variables: a weight times a *shape*, which is a table over their difference or their sum. Few shapes occur,
so they stay in the processor's cache. A term of one variable has the *ground* as its other, whose time is 0.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpmodels.periodic.contraction import Contraction
from cpmodels.periodic.problem import PeriodicProblem, Solution, cycle_of, most_slack, rivals

Ints = NDArray[np.int32]
Floats = NDArray[np.float32]
LANES = 64
"""Rows over the period are padded to a multiple of this, and worked on so many entries at a time."""
LARGEST_TREE = 256
NOISE = 4096
"""How many random numbers are kept ready for draws."""
INFINITE = 1e30

OTHER, SIGN, OFFSET, SHAPE = range(4)
"""The columns of `terms`. At time t, a term reads its shape at t + sign * (the other's time) + offset."""
COST, WIDE_LIMIT, NARROW_LIMIT = range(3)
"""The kinds of term. A limit is narrow if it leaves half of the period at the most."""
SOURCE, SOURCE_SIGN, SOURCE_OFFSET, TARGET, TARGET_SIGN, TARGET_OFFSET = range(6)
LOWER, CYCLE, SHIFT, CLEARANCE, DIRECTION, HEADWAY = range(6, 12)
"""The columns of `occupations`."""


class Graph(NamedTuple):
    """What does not change. Each `x_from` gives where the entries of `x` begin, for one owner after the other.

    A *link* joins two variables that a narrow limit ties, and its *steps* are the differences that they may have. A
    *line* is a set of variables that links connect. Its members are listed from its middle outward. If its terms form a
    tree, each member has its parent's position and the link from it. A variable's terms within its line come last, from
    `inner_from`.
    """

    period: int
    width: int
    padding: Floats
    ramp: Floats
    shapes: Floats
    terms_from: Ints
    inner_from: Ints
    terms: Ints
    kinds: Ints
    exact_weights: NDArray[np.int64]
    neighbours_from: Ints
    neighbours: Ints
    links_from: Ints
    links: Ints
    steps_from: Ints
    steps: Ints
    step_costs: Floats
    line_of: Ints
    members_from: Ints
    members: Ints
    member_parents: Ints
    member_links: Ints
    is_tree: Ints
    occupations: Ints
    occupied_from: Ints
    occupied: Ints
    usable_from: Ints
    usable: Ints
    rivals_from: Ints
    rivals: Ints


class State(NamedTuple):
    """One worker's timetable, the weights of its terms and occupations, and its scratch space."""

    times: Ints
    tracks: Ints
    weights: Floats
    penalties: Floats
    random: NDArray[np.uint64]
    noise: Floats
    begins: Ints
    lasts: Ints
    placed: Ints
    stamp: NDArray[np.int64]
    touched: NDArray[np.int64]
    tree: Ints
    parents: Ints
    parent_links: Ints
    rows: Floats
    scratch: Floats
    moving: Ints
    group: Ints
    old_times: Ints
    old_tracks: Ints
    on_track: Floats
    track_rows: Floats
    prices: Floats
    bare: Floats
    regret: Floats
    doubtful: Ints
    bonds: Floats


def owners(graph: Graph) -> NDArray[np.int64]:
    """The variable of each term."""
    return np.repeat(np.arange(len(graph.terms_from) - 1), np.diff(graph.terms_from))


class _Signed(NamedTuple):
    """An event's time is `sign` times its variable's, plus `offset`."""

    variable: int
    sign: int
    offset: int


class _Term(NamedTuple):
    other: int
    sign: int
    offset: int
    shape: int
    kind: int
    weight: int


class _Shape(NamedTuple):
    """Over x modulo `cycle`: x itself or, if `either_way`, its distance from 0. With `most`, whether it is more."""

    cycle: int
    most: int | None = None
    either_way: bool = False
    free: int = 0  # so much of it costs nothing

    def at(self, x: NDArray[np.int64]) -> NDArray[np.int64]:
        amount = np.minimum(x % self.cycle, -x % self.cycle) if self.either_way else x % self.cycle
        return np.maximum(0, amount - self.free) if self.most is None else (amount > self.most).astype(np.int64)

    def kind(self) -> int:
        if self.most is None:
            return COST
        allowed = 2 * self.most + 1 if self.either_way else self.most + 1
        return NARROW_LIMIT if 2 * allowed <= self.cycle else WIDE_LIMIT


def _ragged(rows: Iterable[Sequence[int]]) -> tuple[Ints, Ints]:
    listed = list(rows)
    starts = np.cumsum([0, *map(len, listed)]).astype(np.int32)
    return starts, np.array([entry for row in listed for entry in row], np.int32)


def _outward(root: int, links: Sequence[Iterable[int]]) -> dict[int, int]:
    """The variables that links reach, nearest first, each with the one before it."""
    parents = {root: root}
    for variable in (reached := [root]):
        for other in (other for other in links[variable] if other not in parents):
            parents[other] = variable
            reached.append(other)
    return parents


def _lines(links: Sequence[Iterable[int]]) -> Iterator[dict[int, int]]:
    seen = set[int]()
    for variable in (variable for variable in range(len(links)) if variable not in seen):
        parents = _outward(next(reversed(_outward(variable, links))), links)
        longest = [next(reversed(parents))]
        while parents[longest[-1]] != longest[-1]:
            longest.append(parents[longest[-1]])
        seen.update(parents)
        yield _outward(longest[len(longest) // 2], links)


def _aligned(length: int) -> Floats:
    """Zeros that begin where a line of the processor's cache does."""
    zeros = np.zeros(length + 16, np.float32)
    return zeros[-zeros.ctypes.data % 64 // 4 :][:length]


class Arrays:
    def __init__(self, whole: PeriodicProblem, heed: Callable[[], object] = lambda: None) -> None:
        self._contraction, self._heed = Contraction(whole), heed
        self.problem = problem = self._contraction.problem
        self._width = -(-problem.period // LANES) * LANES
        self._events = self._variables()
        self.count = len({event.variable for event in self._events})
        self._shapes: dict[tuple[_Shape, int], int] = {}
        self._tables: list[NDArray[np.int64]] = []
        self._terms: list[list[_Term]] = [[] for _ in range(self.count + 1)]
        self._add_terms()
        self.graph = self._graph()

    def _variables(self) -> list[_Signed]:
        images = {mirror.second: mirror for mirror in self.problem.mirrors}
        originals = [event for event in range(self.problem.events) if event not in images]
        numbers = {event: number for number, event in enumerate(originals)}
        return [
            _Signed(numbers[images[event].first], -1, images[event].total)
            if event in images
            else _Signed(numbers[event], 1, 0)
            for event in range(self.problem.events)
        ]

    def _add_terms(self) -> None:
        problem, ground = self.problem, _Signed(self.count, 1, 0)
        occupied = {occupation.activity for occupation in problem.occupations}
        for number, own in enumerate(problem.activities):
            self._heed()
            ends, cycle = (self._events[own.source], self._events[own.target]), cycle_of(problem, own)
            if own.weight or number in occupied:  # the two ends of an occupation must be neighbours
                self._add(*ends, own.lower, _Shape(cycle), own.weight)
            if (most := most_slack(problem, own)) < cycle - 1:
                self._add(*ends, own.lower, _Shape(cycle, most), 0)
        for bend in self._contraction.bends:
            own = problem.activities[bend.activity]
            shape = _Shape(problem.period, free=bend.beyond)
            self._add(self._events[own.source], self._events[own.target], own.lower, shape, bend.weight)
        for target in problem.targets:
            ends = ground, self._events[target.event]
            if target.weight:
                self._add(*ends, target.time, _Shape(target.cycle, None, True), target.weight)
            if target.tolerance is not None:
                self._add(*ends, target.time, _Shape(target.cycle, target.tolerance, True), 0)

    def _add(self, source: _Signed, target: _Signed, lower: int, shape: _Shape, weight: int) -> None:
        """A term over the target's time less the source's, less `lower`."""
        period, kind = self.problem.period, shape.kind()
        constant = (target.offset - source.offset - lower) % period
        if source.variable == target.variable:
            table = self._table((shape, target.sign - source.sign), constant)
            self._terms[source.variable].append(_Term(self.count, 1, 0, table, kind, weight))
            return
        sign = -source.sign * target.sign
        for own, other, factor in ((target, source, target.sign), (source, target, -source.sign)):
            term = _Term(other.variable, sign, factor * constant % period, self._table((shape, factor)), kind, weight)
            self._terms[own.variable].append(term)

    def _table(self, key: tuple[_Shape, int], constant: int | None = None) -> int:
        """Where the shape begins, as read at a multiple of the time. One with a constant of its own is not shared."""
        if constant is None and key in self._shapes:
            return self._shapes[key]
        (shape, factor), length = key, self.problem.period + self._width
        self._tables.append(shape.at(factor * np.arange(length) + (constant or 0)))
        if constant is None:
            self._shapes[key] = length * (len(self._tables) - 1)
        return length * (len(self._tables) - 1)

    def _graph(self) -> Graph:
        shapes = np.concatenate([np.zeros(0), *self._tables]).astype(np.float32)
        terms = [sorted(own) for own in self._terms[: self.count]]
        links = [dict(self._links(own, shapes)) for own in terms]
        steps = [step for own in links for step in own.values()]
        lines = list(_lines(links))
        line_of = [len(lines)] * (self.count + 1)
        for number, line in enumerate(lines):
            for variable in line:
                line_of[variable] = number
        outer = [[term for term in own if line_of[term.other] != line_of[n]] for n, own in enumerate(terms)]
        inner = [[term for term in own if line_of[term.other] == line_of[n]] for n, own in enumerate(terms)]
        ordered = [term for parts in zip(outer, inner, strict=True) for own in parts for term in own]
        table = np.array(ordered, np.int64).reshape(-1, len(_Term._fields))
        terms_from = np.cumsum([0, *map(len, terms)]).astype(np.int32)
        numbers = {ends: n for n, ends in enumerate((one, other) for one, own in enumerate(links) for other in own)}
        positions = {variable: position for line in lines for position, variable in enumerate(line)}
        pairs = [sum(len({term.other for term in inner[variable]}) for variable in line) // 2 for line in lines]
        return Graph(
            self.problem.period,
            self._width,
            np.where(np.arange(self._width) < self.problem.period, 0, INFINITE).astype(np.float32),
            (np.arange(self.problem.period + self._width) % self.problem.period).astype(np.float32),
            shapes,
            terms_from,
            terms_from[1:] - np.array(list(map(len, inner)), np.int32),
            np.ascontiguousarray(table[:, :4], np.int32),
            np.ascontiguousarray(table[:, 4], np.int32),
            np.ascontiguousarray(table[:, 5]),
            *_ragged(sorted({term.other for term in own} - {self.count}) for own in terms),
            *_ragged(list(own) for own in links),
            *_ragged(differences.tolist() for differences, _ in steps),
            np.concatenate([np.zeros(0), *(costs for _, costs in steps)]).astype(np.float32),
            np.array(line_of, np.int32),
            *_ragged(map(list, lines)),
            np.array([positions[parent] for line in lines for parent in line.values()], np.int32),
            np.array([numbers.get((parent, own), 0) for line in lines for own, parent in line.items()], np.int32),
            np.array([count < len(line) <= LARGEST_TREE for count, line in zip(pairs, lines, strict=True)], np.int32),
            *self._occupations(),
        )

    def _links(self, terms: list[_Term], shapes: Floats) -> Iterable[tuple[int, tuple[NDArray[np.intp], Floats]]]:
        """Each linked variable, with how much later than this one it can be, and what that costs."""
        self._heed()
        period = self.problem.period
        for other, group in groupby(terms, lambda term: term.other):
            between = list(group)
            is_tied = any(term.kind == NARROW_LIMIT for term in between)
            if other == self.count or not is_tied or any(term.sign > 0 for term in between):
                continue
            costs, broken = np.zeros(period, np.float32), np.zeros(period, np.float32)
            for term in between:
                row = shapes[term.shape + term.offset + 1 : term.shape + term.offset + period + 1][::-1]
                if term.kind == COST:
                    costs += term.weight * row
                else:
                    broken += row
            if len(allowed := np.flatnonzero(broken == 0)):
                yield other, (allowed, costs[allowed])

    def _occupations(self) -> tuple[Ints, Ints, Ints, Ints, Ints, Ints, Ints]:
        problem, rows = self.problem, []
        occupied: dict[int, list[int]] = defaultdict(list)
        for number, own in enumerate(problem.occupations):
            activity = problem.activities[own.activity]
            source, target = self._events[activity.source], self._events[activity.target]
            timing = activity.lower, cycle_of(problem, activity), own.offset
            rows.append(
                (*source, *target, *timing, own.clearance, -1 if own.direction is None else own.direction, own.headway)
            )
            for variable in {source.variable, target.variable}:
                occupied[variable].append(number)
        others: dict[int, list[int]] = defaultdict(list)
        for one, other in rivals(problem):
            others[one].append(other)
            others[other].append(one)
        return (
            np.array(rows, np.int32).reshape(-1, HEADWAY + 1),
            *_ragged(occupied[variable] for variable in range(self.count)),
            *_ragged(own.tracks for own in problem.occupations),
            *_ragged(others[number] for number in range(len(rows))),
        )

    def new_state(self, seed: int) -> State:
        graph, variables, occupations = self.graph, self.count + 1, len(self.problem.occupations)
        return State(
            times=np.zeros(variables, np.int32),
            tracks=graph.usable[graph.usable_from[:-1]],
            weights=graph.exact_weights.astype(np.float32),
            penalties=np.zeros(occupations, np.float32),
            random=np.random.SeedSequence(seed).generate_state(1, np.uint64) | np.uint64(1),
            noise=np.random.default_rng(seed).gumbel(size=NOISE).astype(np.float32),
            begins=np.zeros(occupations, np.int32),
            lasts=np.zeros(occupations, np.int32),
            placed=np.zeros(occupations, np.int32),
            stamp=np.zeros(1, np.int64),
            touched=np.zeros(variables, np.int64),
            tree=np.zeros(LARGEST_TREE, np.int32),
            parents=np.zeros(LARGEST_TREE, np.int32),
            parent_links=np.zeros(LARGEST_TREE, np.int32),
            rows=_aligned(LARGEST_TREE * 2 * graph.width),
            scratch=_aligned(graph.width),
            moving=np.zeros(occupations, np.int32),
            group=np.zeros(occupations, np.int32),
            old_times=np.zeros(LARGEST_TREE, np.int32),
            old_tracks=np.zeros(occupations, np.int32),
            on_track=np.zeros(graph.usable.max(initial=0) + 1, np.float32),
            track_rows=_aligned((graph.usable.max(initial=0) + 1) * graph.width),
            prices=_aligned(graph.width),
            bare=_aligned(graph.width),
            regret=_aligned(graph.width),
            doubtful=np.zeros(graph.period, np.int32),
            bonds=np.zeros(len(graph.members_from), np.float32),
        )

    def solution(self, times: Ints, tracks: Ints) -> Solution:
        own = times.tolist()
        events = ((sign * own[variable] + offset) % self.problem.period for variable, sign, offset in self._events)
        return self._contraction.expanded(Solution(tuple(events), tuple(tracks.tolist())))

    def load(self, state: State, solution: Solution) -> None:
        for (variable, sign, _), time in zip(self._events, self._contraction.contracted(solution).times, strict=True):
            if sign > 0:
                state.times[variable] = time
        state.tracks[:] = solution.tracks
