"""Keeps trains apart, one pair of operations at a time."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, islice, pairwise

from cpmodels.core.problem import Use
from cpmodels.cpsat.scope import Scope
from cpmodels.cpsat.statements import Literal, Statements, negation
from cpmodels.cpsat.trains import TrainVariables

Step = tuple[int, int]
"""A train and one of its operations."""
Pair = tuple[Step, Step]

_SURROUNDINGS = 3  # a conflict is posted with all alternatives within this many operations


class Conflicts:
    """Order literals, each meaning that one event comes before another. Parallel tracks share them."""

    def __init__(self, model: Statements, scope: Scope, train: Callable[[int], TrainVariables]) -> None:
        self._model, self._scope, self._train = model, scope, train
        self._orders: dict[tuple[int, int, int, int], Literal] = {}
        self._trains_posted: set[int] = set()
        self.posted: dict[Pair, bool] = {}
        """The pairs that are kept apart, and whether they exclude each other outright."""

    def goes_first(self, first: Step, second: Step) -> Literal:
        """The literal for `first` starting before `second`. It binds times only once the pair is separated."""
        if first[0] > second[0]:
            return negation(self.goes_first(second, first))
        free, reference = self._scope.free, self._scope.reference
        if reference and first[0] not in free and second[0] not in free:
            return reference.places[first] < reference.places[second]
        key = self._key(first, second)
        if key not in self._orders:
            self._orders[key] = self._model.new_literal(self._place(first) < self._place(second))
        return self._orders[key]

    def _key(self, first: Step, second: Step) -> tuple[int, int, int, int]:
        one, other = self._train(first[0]), self._train(second[0])
        return first[0], one.graph.start[first[1]], second[0], other.graph.start[second[1]]

    def _inherit_order(self, first: Step, second: Step) -> None:
        """Trains that exclude each other along a chain of operations need one literal for all of it."""
        one, other = self._train(first[0]), self._train(second[0])
        if one.is_alone(first[1]) and other.is_alone(second[1]):
            before = one.only_way_to(first[1]), other.only_way_to(second[1])
            for op, rival in (before, (before[0], second[1]), (first[1], before[1])):
                pair = (first[0], op), (second[0], rival)
                if self.posted.get(pair):
                    self._orders.setdefault(self._key(first, second), self.goes_first(*pair))
                    return

    def _place(self, step: Step) -> int:
        """Where the step's starting event lies in the reference, whichever track was taken."""
        if self._scope.reference is None:
            return 0
        places, graph = self._scope.reference.places, self._train(step[0]).graph
        if step in places:
            return places[step]
        parallel = (
            op for op in self._scope.reference.routes.get(step[0], ()) if graph.start.get(op) == graph.start[step[1]]
        )
        return places.get((step[0], next(parallel, -1)), 0)

    def _pair(self, first: Step, second: Step) -> Pair:
        """The pair that stands for these two and their twins."""
        one, other = ((train, self._train(train).twins.get(op, (op,))[0]) for train, op in (first, second))
        return (one, other) if one < other else (other, one)

    def are_separated(self, first: Step, second: Step) -> bool:
        return {first[0], second[0]} <= self._trains_posted and self._pair(first, second) in self.posted

    def separate(self, first: Step, second: Step) -> None:
        """Keep two operations of different trains apart on every resource that they share."""
        first, second = self._pair(first, second)
        one, other = self._train(first[0]), self._train(second[0])
        if (first, second) in self.posted or first[1] not in one.windows or second[1] not in other.windows:
            return
        shared = [
            (use, rival)
            for use in one.operations[first[1]].uses
            for rival in other.operations[second[1]].uses
            if use.resource == rival.resource
        ]
        lasting = [(use, rival) for use, rival in shared if not use.momentary and not rival.momentary]
        if exclusive := any(not use.follows(rival) for use, rival in lasting):
            self._inherit_order(first, second)
        order, both = self.goes_first(first, second), [one.holds(first[1]), other.holds(second[1])]
        self._lead(one, first[1], other, second[1], shared, [order, *both])
        self._lead(other, second[1], one, first[1], [(rival, use) for use, rival in shared], [negation(order), *both])
        self.posted[first, second] = exclusive
        self._trains_posted.update((first[0], second[0]))
        if exclusive and not isinstance(order, bool):
            self._keep_order_on_neighbours(first, second, order, both)

    def _lead(
        self,
        leader: TrainVariables,
        op: int,
        follower: TrainVariables,
        next_op: int,
        shared: list[tuple[Use, Use]],
        when: list[Literal],
    ) -> None:
        end = leader.end(op)
        headways = [use.headway for use, rival in shared if use.follows(rival)]
        spacings = [use.release for use, _ in shared if use.momentary]
        releases = [use.release for use, rival in shared if not use.follows(rival) and not use.momentary]
        if headways or spacings:
            self._model.require(follower.start(next_op) >= leader.start(op) + max(headways + spacings), when)
        if headways and end is not None:
            self._model.require(follower.end(next_op) >= end + max(headways), when)
        if releases:
            self._model.require(end is not None and follower.start(next_op) >= end + max(releases), when)

    def _keep_order_on_neighbours(self, first: Step, second: Step, order: Literal, both: list[Literal]) -> None:
        """Trains that exclude each other on adjacent operations pass both in one order. This also forbids swaps."""
        one, other = self._train(first[0]), self._train(second[0])
        for op in one.adjoining(first[1]):
            for rival in other.adjoining(second[1]):
                pair = (first[0], op), (second[0], rival)
                if pair == (first, second) or not self.posted.get(pair):
                    continue
                neighbour = self.goes_first(*pair)
                if neighbour is not order:
                    when = [*both, one.holds(op), other.holds(rival)]
                    self._model.forbid([order, negation(neighbour), *when])
                    self._model.forbid([negation(order), neighbour, *when])

    def forbid_cycle(self, steps: list[Step], waits: list[tuple[Step, Pair]]) -> None:
        """Rule out that these steps are all used with each pair in its order, which is a deadlock at any time.

        With each pair comes the leader's step that the follower waits for.
        """
        pairs = [pair for _, pair in waits]
        self.separate_around(pairs)
        involved = {*steps, *(step for pair in pairs for step in pair)}
        together = [self._train(train).used[op] for train, op in sorted(involved)]
        for (number, awaited), ((_, op), _) in waits:
            train = self._train(number)  # an operation in between would end the leader's use sooner
            together += [negation(train.used[between]) for between in train.successors[op] if between < awaited]
        self._model.forbid([*together, *(self.goes_first(*pair) for pair in pairs)])

    def separate_around(self, pairs: Iterable[Pair]) -> None:
        """Separate these pairs, and the pairs into which the solver would otherwise dodge."""
        for first, second in pairs:
            holders = defaultdict(list)
            for step, use in self._around(first):
                holders[use.resource].append(step)
            for step, use in self._around(second):
                for rival in holders.get(use.resource, ()):
                    self.separate(rival, step)

    def _around(self, step: Step) -> Iterator[tuple[Step, Use]]:
        train = self._train(step[0])
        near = {step[1]} & train.windows.keys()
        for _ in range(_SURROUNDINGS):
            near = near.union(*(train.successors[op] for op in near), *(train.predecessors[op] for op in near))
        return (((step[0], op), use) for op in sorted(near) for use in train.operations[op].uses)

    def separate_all(self, most: int | None = None) -> None:
        """Separate every pair whose windows allow a conflict, unless there are more than `most`."""
        pairs = list(islice(self._possible_conflicts(), None if most is None else most + 1))
        for pair in pairs if most is None or len(pairs) <= most else ():
            self.separate(*pair)

    def _possible_conflicts(self) -> Iterator[Pair]:
        scope = self._scope
        spans: dict[str, list[tuple[int, float, Step]]] = defaultdict(list)
        for number in (*scope.free, *scope.sliding):
            train = self._train(number)
            for op in (op for op in train.windows if train.twins[op][0] == op):
                earliest, latest = train.window(train.twins[op])
                for use in train.operations[op].uses:
                    end = latest if use.momentary else train.latest_end(op)
                    spans[use.resource].append((earliest, end + max(use.release, use.headway), (number, op)))
        for resource, own in spans.items():
            for (low, high, step), (rival_low, rival_high, rival) in combinations(own, 2):
                is_open = step[0] in scope.free or rival[0] in scope.free
                if is_open and step[0] != rival[0] and low <= rival_high and rival_low <= high:
                    yield step, rival
            for timed in scope.reference.queues.get(resource, ()) if scope.reference else ():
                if timed.train in scope.frozen:
                    until = timed.leaves + max(timed.use.release, timed.use.headway)
                    for low, high, step in own:
                        if low <= until and timed.enters <= high:
                            yield step, (timed.train, timed.operation)

    def keep_sliding_orders(self) -> None:
        """Hold each sliding train between its neighbours in the queues."""
        scope = self._scope
        for queue in scope.reference.queues.values() if scope.reference and scope.sliding else ():
            kept = [timed for timed in queue if timed.train in scope.sliding or timed.train in scope.frozen]
            for first, second in pairwise(kept):
                if first.train != second.train and (first.train in scope.sliding or second.train in scope.sliding):
                    self.separate((first.train, first.operation), (second.train, second.operation))
