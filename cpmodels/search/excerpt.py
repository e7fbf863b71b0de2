"""A few hours of a problem, as a problem of its own: what a rolling horizon solves at each step."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from cpmodels.core.problem import Event, Level, Link, Operation, Problem, TimeCost, Train
from cpmodels.core.schedule import Schedule, Start
from cpmodels.core.windows import horizon, own_windows

Route = Mapping[int, int]
"""The start of each operation that a train has begun, in order."""
PENALTY = 1 << 40


class Draft(NamedTuple):
    """The starts of a part of the day, and for each unfinished train the operation at whose start it vanishes."""

    starts: list[Start]
    stubs: dict[int, int]


class WholeTrain:
    """What all excerpts need to know of one train."""

    def __init__(self, train: Train, costs: list[TimeCost], end: int, hindrance: float) -> None:
        self._hindrance, self.future = (
            hindrance,
            cache(lambda first: [own for own in self._future(first) if any(own[1:])]),
        )
        self.operations, self.windows, self.exit = train.operations, own_windows(train, end), len(train.operations) - 1
        needed = (low for op, (low, _) in self.windows.items() if self.operations[op].uses or op == self.exit)
        self.enters = min(needed, default=0)
        self.terms: dict[int, list[TimeCost]] = defaultdict(list)
        for cost in costs:
            for op in cost.event.operations:
                self.terms[op].append(cost)
        self._onward: dict[int, int] = {}  # along the cheapest and then quickest way to the end
        rest: dict[int, tuple[int, int]] = {}
        for op in reversed(self.windows):
            price = time = 0
            if ways := [(rest[other], other) for other in self.operations[op].successors if other in rest]:
                (price, time), self._onward[op] = min(ways)
            price += sum(term.at(self.windows[op][0]) for term in self.terms.get(op, ()))
            rest[op] = price, time + self.operations[op].min_duration

    def _future(self, first: int) -> Iterator[tuple[int, int, int]]:
        """The threshold, slope and step of what it pays from an operation on, by its start, if it meets no jam."""
        op: int | None = first
        lag = floor = 0
        while op is not None:
            floor = max(floor, self.windows[op][0])
            for term in self.terms.get(op, ()):
                if floor >= term.threshold:
                    yield 0, 0, term.at(floor)
                yield (
                    max(floor, term.threshold) - lag - round(self._hindrance * lag),
                    term.slope,
                    term.step if floor < term.threshold else 0,
                )
            least = self.operations[op].min_duration
            lag, floor, op = lag + least, floor + least, self._onward.get(op)

    def reach(self, done: Route, begins: int, ends: float) -> dict[int, int]:
        """The earliest starts of what lies ahead, up to the first operations that cannot start by `ends`."""
        arrival, reach = {0: 0}, {}
        if done:
            last = self.operations[max(done)]
            arrival = dict.fromkeys(last.successors, max(begins, done[max(done)] + last.min_duration))
        while arrival:
            start = max(arrival.pop(op := min(arrival)), begins if self.operations[op].uses else 0)
            if op in self.windows and start <= self.windows[op][1]:
                reach[op] = start = max(start, self.windows[op][0])
                leaves = start + self.operations[op].min_duration
                for other in self.operations[op].successors if start <= ends else ():
                    arrival[other] = min(arrival.get(other, leaves), leaves)
        return reach


class Day:
    """A problem, prepared for excerpts. Only its first level's costs on the times of events count.

    Beyond an excerpt, a train is taken to need the `hindrance`, as a share, on top of its least running time.
    """

    def __init__(self, problem: Problem, hindrance: float = 0) -> None:
        self.links, self.end = problem.links, horizon(problem)
        costs = defaultdict(list)
        for cost in problem.levels[0].costs:
            if isinstance(cost, TimeCost) and cost.since is None:
                costs[cost.event.train].append(cost)
        self.trains = [
            WholeTrain(train, costs[number], self.end, hindrance) for number, train in enumerate(problem.trains)
        ]
        uses = (use for train in problem.trains for operation in train.operations for use in operation.uses)
        self.spacing = max((max(use.release, use.headway) for use in uses), default=0)


class _Piece(NamedTuple):
    """One train of an excerpt. The maps lead from the whole train's operations to these."""

    number: int
    operations: list[Operation]
    places: dict[int, int]
    stubs: dict[int, int]


class Excerpt:
    """The trains from `begins`, where `fixed` has them, as far as they could get by `ends`.

    There each vanishes in a stub, and pays for its future. At a penalty, it may also vanish where the
    `draft` has it do so. The last excerpt's schedule can thus be carried on, however crowded the line is.
    """

    def __init__(self, day: Day, fixed: Mapping[int, Route], span: tuple[int, int], draft: Draft) -> None:
        self._day, self._fixed, self._draft, (self._begins, self._ends) = day, fixed, draft, span
        pieces = (self._cut(number, train) for number, train in enumerate(day.trains))
        self._pieces = [piece for piece in pieces if piece]
        self._positions = {piece.number: position for position, piece in enumerate(self._pieces)}
        links = tuple(filter(None, map(self._link, day.links)))
        costs = tuple(cost for position in range(len(self._pieces)) for cost in self._costs(position))
        self.problem = Problem(tuple(Train(tuple(piece.operations)) for piece in self._pieces), (Level(costs),), links)

    def _cut(self, number: int, train: WholeTrain) -> _Piece | None:
        done, operations = self._fixed.get(number, {}), train.operations
        if done.get(train.exit, self._begins) + self._day.spacing < self._begins and not operations[train.exit].uses:
            return None
        if not done and train.enters > self._ends:
            return None
        ends = zip(done, [*list(done.values())[1:], self._day.end], strict=False)
        past = [op for op, end in ends if end + self._day.spacing >= self._begins]
        reach = train.reach(done, self._begins, self._ends)
        ahead = [op for op, start in reach.items() if start <= self._ends]
        if train.exit in ahead:
            ahead = list(reach := train.reach(done, self._begins, self._day.end))
        elif not (past or any(operations[op].uses for op in ahead)):
            return None
        places = {op: place for place, op in enumerate(past + ahead)}
        vanishing = [op for op in reach if op not in places]
        holds_for_good = train.exit in places and operations[train.exit].uses  # so nothing may follow its exit
        if (old := self._draft.stubs.get(number)) in ahead and old != train.exit and not holds_for_good:
            vanishing.append(old)
        stubs = {op: len(places) + place for place, op in enumerate(vanishing)}
        gone = (len(places) + len(stubs),) if stubs else ()

        def copy(op: int, earliest: int, latest: int) -> Operation:
            onward = tuple(own[other] for other in operations[op].successors for own in (places, stubs) if other in own)
            if op in past[:-1]:
                onward = (places[op] + 1,)
            own = operations[op]
            return Operation(onward or gone, earliest, latest, own.min_duration, own.max_duration, own.uses)

        copies = [copy(op, done[op], done[op]) for op in past]
        copies += [copy(op, reach[op], train.windows[op][1]) for op in ahead]
        copies += [Operation(gone, reach[op], train.windows[op][1]) for op in stubs] + [Operation()] * len(gone)
        return _Piece(number, copies, places, stubs)

    def _costs(self, position: int) -> Iterator[TimeCost]:
        number, _, places, stubs = self._pieces[position]
        train, done = self._day.trains[number], self._fixed.get(number, {})
        for op in places.keys() - done.keys():
            yield from [replace(term, event=Event(position, (places[op],))) for term in train.terms.get(op, ())]
        for op, place in stubs.items():
            terms = train.future(op) + [(0, 0, PENALTY)] * (op in places)
            yield from (TimeCost(Event(position, (place,)), *term) for term in terms)

    def _event(self, event: Event) -> Event | None:
        if (position := self._positions.get(event.train)) is None:
            return None
        piece = self._pieces[position]
        ops = tuple(own[op] for op in event.operations for own in (piece.places, piece.stubs) if op in own)
        return Event(position, ops) if ops else None

    def _link(self, link: Link) -> Link | None:
        """One from an event outside the excerpt becomes an earliest start."""
        before, after = self._event(link.before), self._event(link.after)
        if before and after:
            return Link(before, after, link.lag)
        done, ops = self._fixed.get(link.before.train, {}), link.before.operations
        times = [done[op] for op in ops if op in done] or [self._ends] * any(op > max(done, default=-1) for op in ops)
        if after and times:
            operations = self._pieces[after.train].operations
            for op in after.operations:
                own = operations[op]
                operations[op] = replace(own, earliest=min(max(own.earliest, times[0] + link.lag), own.latest or 0))
        return None

    def carried_on(self) -> Schedule:
        """The draft in this excerpt's terms. A train that cannot go on from it is left out."""
        starts, lost = [], set()
        for time, number, op in self._draft.starts:
            if (position := self._positions.get(number)) is None:
                continue
            _, operations, places, stubs = self._pieces[position]
            is_exit, is_stub = op == self._day.trains[number].exit, op == self._draft.stubs.get(number)
            place = stubs.get(op, places.get(op) if is_exit else None) if is_stub else places.get(op)
            if place is not None:
                starts.append(Start(time, position, place))
                if stubs and (is_stub or is_exit):
                    starts.append(Start(time, position, len(operations) - 1))
            elif time >= self._begins:
                lost.add(position)
        return Schedule(tuple(start for start in starts if start.train not in lost))

    def to_draft(self, schedule: Schedule) -> Draft:
        """A schedule of this excerpt in the whole problem's terms."""
        draft = Draft([], {})
        origins = [[*piece.places, *piece.stubs] for piece in self._pieces]
        for time, position, place in schedule.starts:
            piece = self._pieces[position]
            if place < len(origins[position]):
                draft.starts.append(Start(time, piece.number, origins[position][place]))
                if place >= len(piece.places):
                    draft.stubs[piece.number] = origins[position][place]
        return draft
