"""A network as a CP-SAT model: a unit of flow for each train."""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import combinations

from ortools.sat.python import cp_model

from .network import Network, Node, Paths

_Literals = list[cp_model.IntVar]
_total = cp_model.LinearExpr.sum
_EXACT_IN_A_DOUBLE = 2**53


class Flows:
    """`used[train][arc]` is a literal of `model`, whose objective is the cost times `scale`.

    Where no scale that fits makes every cost whole, costs are rounded down, so that bounds still hold.
    """

    def __init__(self, network: Network) -> None:
        self.network, self.model = network, cp_model.CpModel()
        self.used = [[self.model.new_bool_var("") for _ in train.arcs] for train in network.trains]
        self.left_out = [self.model.new_bool_var("") for _ in network.trains]
        for number in range(len(network.trains)):
            self._conserve(number)
        self._limit_capacities()
        self._forbid_overtaking()
        self._price()

    def paths(self, solver: cp_model.CpSolver) -> Paths:
        paths = {}
        for train, used in zip(self.network.trains, self.used, strict=True):
            onward = {arc.tail: number for number, arc in enumerate(train.arcs) if solver.value(used[number])}
            path: list[int] = []
            node = None
            while node in onward:
                path.append(onward.pop(node))
                node = train.arcs[path[-1]].head
            paths[train.name] = tuple(path) or None
        return paths

    def hint(self, paths: Paths) -> None:
        for train, used in zip(self.network.trains, self.used, strict=True):
            path = set(paths.get(train.name) or ())
            for number, literal in enumerate(used):
                self.model.add_hint(literal, number in path)

    def _conserve(self, number: int) -> None:
        train = self.network.trains[number]
        leaving: dict[Node | None, _Literals] = defaultdict(list)
        entering: dict[Node | None, _Literals] = defaultdict(list)
        for arc, literal in zip(train.arcs, self.used[number], strict=True):
            leaving[arc.tail].append(literal)
            entering[arc.head].append(literal)
        self.model.add_exactly_one([*leaving[None], self.left_out[number]])
        if not train.optional:
            self.model.add(self.left_out[number] == 0)
        for node in leaving | entering:
            self.model.add(_total(leaving[node]) == _total(entering[node]))

    def _limit_capacities(self) -> None:
        """A train counts once, however many of its arcs hold a resource in one step."""
        holders: dict[tuple[str, int], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        passers: dict[tuple[str, int], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for train, item in enumerate(self.network.trains):
            for number, arc in enumerate(item.arcs):
                for resource, start, end in arc.holds:
                    if start == end:
                        passers[resource, start][train].append(number)
                    for step in range(start, end):
                        holders[resource, step][train].append(number)
        known: dict[tuple[int, ...], cp_model.IntVar] = {}

        def any_of(train: int, arcs: list[int]) -> cp_model.IntVar:
            if len(arcs) == 1:
                return self.used[train][arcs[0]]
            if (key := (train, *arcs)) not in known:
                known[key] = self.model.new_bool_var("")
                # Arcs of which a path takes only one add up, and that makes the relaxation tight.
                for rivals in self._rivals(train, arcs):
                    self.model.add(_total([self.used[train][arc] for arc in rivals]) <= known[key])
            return known[key]

        for (resource, _), trains in holders.items():
            if len(trains) > (room := self.network.capacities[resource]):
                self.model.add(_total([any_of(*holder) for holder in trains.items()]) <= room)
        for (resource, step), trains in passers.items():
            before, after = holders[resource, step - 1], holders[resource, step]
            spanning = {train: self.model.new_bool_var("") for train in before if train in after}
            for train, both in spanning.items():
                self.model.add(any_of(train, before[train]) + any_of(train, after[train]) <= 1 + both)
            for train, arcs in trains.items():
                others = [both for other, both in spanning.items() if other != train]
                self.model.add(_total([any_of(train, arcs), *others]) <= self.network.capacities[resource])

    def _rivals(self, train: int, numbers: list[int]) -> list[list[int]]:
        """Groups of arcs that exclude each other: they are under way in the same step, or begin at the same node."""
        arcs, groups = self.network.trains[train].arcs, defaultdict[int | Node | None, list[int]](list)
        spans = []
        for number in dict.fromkeys(numbers):
            tail, head = arcs[number].tail, arcs[number].head
            if tail and head and tail.step < head.step:
                spans.append((head.step, tail.step, number))
            else:
                groups[tail].append(number)
        shared = -1
        for end, start, number in sorted(spans):
            shared = shared if start <= shared else end - 1
            groups[shared].append(number)
        return list(groups.values())

    def _forbid_overtaking(self) -> None:
        lanes: dict[str, dict[tuple[int, int, int], list[tuple[int, cp_model.IntVar]]]] = {}
        for train, item in enumerate(self.network.trains):
            for number, (tail, head, _, _, lane) in enumerate(item.arcs):
                if lane is not None and tail and head:
                    entry = tail.step, train, number if head.step == tail.step else -1  # a path takes one arc of these
                    lanes.setdefault(lane, {}).setdefault(entry, []).append((head.step, self.used[train][number]))
        for entries in lanes.values():
            runs = []
            for (step, train, _), ways in sorted(entries.items(), key=lambda entry: entry[0]):
                exits = [end for end, _ in ways]
                taken, leaves = self.model.new_bool_var(""), self.model.new_int_var(0, max(exits), "")
                self.model.add(taken == _total([literal for _, literal in ways]))
                self.model.add(leaves == _total([end * literal for end, literal in ways]))
                runs.append((step, train, min(exits), max(exits), taken, leaves))
            for (step, train, _, last, _, leaves), (later, other, first, _, taken, ends) in combinations(runs, 2):
                if step < later and train != other and first < last:
                    self.model.add(leaves <= ends).only_enforce_if(taken)

    def _price(self) -> None:
        priced = []
        for train, used, left_out in zip(self.network.trains, self.used, self.left_out, strict=True):
            priced += [(arc.cost, literal) for arc, literal in zip(train.arcs, used, strict=True) if arc.cost]
            priced.append((train.cancel_cost, left_out))
        most = Fraction(_EXACT_IN_A_DOUBLE, 2 * math.ceil(sum(abs(float(cost)) for cost, _ in priced) + 1))
        self.scale = min(Fraction(math.lcm(*{cost.denominator for cost, _ in priced})), most)
        terms = [(math.floor(cost * self.scale), literal) for cost, literal in priced]
        if not self.network.largest:
            self.model.minimize(_total([price * literal for price, literal in terms]))
            return
        largest = self.model.new_int_var(0, max([0, *(price for price, _ in terms)]), "")
        for price, literal in terms:
            self.model.add(largest >= price).only_enforce_if(literal)
        self.model.minimize(largest)
