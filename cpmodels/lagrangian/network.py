"""The trains' graphs as the tables that the kernel reads. What has no place in them is left out, which relaxes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpmodels.core.problem import CancelCost, Cost, TimeCost
from cpmodels.core.windows import least_to_go, own_costs
from cpmodels.lagrangian.affordable import affordable_windows
from cpmodels.lagrangian.capacity_constraints import CapacityConstraints, Claim
from cpmodels.lagrangian.kernel import AFTER_END, AFTER_START, EARLIEST, LATEST, THROUGHOUT
from cpmodels.lowering.lowered import Lowered
from cpmodels.railway.runs import FAR

_OPEN_ENDED = FAR // 2
_ANY_LONGER = 1 << 40


class _Node(NamedTuple):
    """Operations that differ in nothing but their track."""

    earliest: int
    latest: int
    to_go: int  # the least time from its start to the train's end
    least: int
    slack: int
    is_source: bool
    is_sink: bool
    rates: tuple[float, float, float]  # the cost of a second lost in it, of using it, and of a second of a cell's width
    onward: tuple[int, ...]
    claims: tuple[Claim, ...]
    terms: tuple[tuple[float, ...], ...]


class Graph(NamedTuple):
    """One train's nodes. Costs are in the user's units."""

    number: int
    first: int
    end: int
    cancel_cost: float
    steepness: float  # the most that a second can cost
    seconds: int  # in all of its windows


class Network:
    """With `budgets`, a train has only the paths on which it may cost so much, or else pays that and takes no track."""

    def __init__(self, lowered: Lowered, budgets: Sequence[int] | None = None) -> None:
        problem, self._scale, self._budgets = lowered.problem, lowered.scale, budgets
        costs = own_costs(problem)
        windows = [
            affordable_windows(train, costs[number], budget)
            for number, (train, budget) in enumerate(zip(problem.trains, budgets or (), strict=False))
        ]
        self._constraints = CapacityConstraints(lowered, windows)
        trains = [self._nodes(number, costs[number]) for number in range(len(self._constraints.trains))]
        kept = self._contested(trains, bool(lowered.situation.railway.period))
        self.places = [self._constraints.places[constraint] for constraint in kept]
        self.capacities = np.array([self._constraints.capacities[constraint] for constraint in kept], np.float64)
        self.graphs: list[Graph] = []
        rows: list[tuple[int, ...]] = []
        edges: list[int] = []
        claims: list[Claim] = []
        terms: list[tuple[float, ...]] = []
        for number, nodes in enumerate(trains):
            end = len(rows) + len(nodes)
            self.graphs.append(self._graph(number, nodes, costs[number], end))
            for node in reversed(nodes):
                rows.append((*node[:7], len(edges), len(claims), len(terms)))
                edges += [end - 1 - onward for onward in node.onward]
                claims += [Claim(kept[constraint], *rest) for constraint, *rest in node.claims if constraint in kept]
                terms += node.terms
        self.nodes = np.array([*rows, (*[0] * 7, len(edges), len(claims), len(terms))], np.int64)
        self.rates = np.array([node.rates for nodes in trains for node in reversed(nodes)], np.float64).reshape(-1, 3)
        self.edges = np.array(edges, np.int64)
        self.claims = np.array(claims, np.int64).reshape(-1, 4)
        self.terms = np.array(terms, np.float64).reshape(-1, 4)
        self.start = min((row[EARLIEST] for row in rows), default=0)
        self.end = int(self.nodes[:, LATEST].max() + self.claims[:, 2].max(initial=0)) + 1

    def _contested(self, trains: list[list[_Node]], cyclic: bool) -> dict[int, int]:
        """New numbers for the constraints that can be overfull."""
        users = [0] * len(self._constraints.places)
        for nodes in trains:
            for constraint in {claim.constraint for node in nodes for claim in node.claims}:
                users[constraint] += 1
        kept = [n for n, count in enumerate(users) if count > (0 if cyclic else self._constraints.capacities[n])]
        return {constraint: number for number, constraint in enumerate(kept)}

    def _graph(self, number: int, nodes: list[_Node], costs: list[Cost], end: int) -> Graph:
        cancel = sum(cost.price for cost in costs if isinstance(cost, CancelCost)) / self._scale
        slopes = [max(cost.slope, cost.early_slope) for cost in costs if isinstance(cost, TimeCost)]
        seconds = sum(node.latest - node.earliest + 1 for node in nodes)
        cancel_cost = cancel if self._constraints.trains[number].optional else math.inf
        if self._budgets:  # and a second late is paid for at every station
            cancel_cost, slopes = min(cancel_cost, self._budgets[number] / self._scale), [sum(slopes)]
        return Graph(number, end - len(nodes), end, cancel_cost, max(slopes, default=0) / self._scale, seconds)

    def _nodes(self, number: int, costs: list[Cost]) -> list[_Node]:
        """From the last to the first. A path ends where it could go on at any time, however late."""
        operations, windows = self._constraints.trains[number].operations, self._constraints.windows[number]
        if not windows:
            return []
        sources = {0} if operations[0].uses else set(operations[0].successors) & windows.keys()
        if any(windows[op][1] > _OPEN_ENDED for op in sources):
            return [_Node(0, 0, 0, 0, 0, True, True, (0, 0, 0), (), (), ())]
        successors = {op: [other for other in operations[op].successors if other in windows] for op in windows}
        to_go = least_to_go(self._constraints.trains[number], successors)
        terms = defaultdict(list)
        rates: dict[int, tuple[float, float, float]] = {}
        for cost in (cost for cost in costs if isinstance(cost, TimeCost)):
            if cost.since is None:
                amounts = (amount / self._scale for amount in (cost.step, cost.slope, cost.early_slope))
                term = (cost.threshold, *amounts)
                for op in cost.event.operations:
                    terms[op].append(term)
            else:
                rates = self._waiting_rates(cost, successors, to_go)
        claims, found, place = self._constraints.claims(number), dict[_Node, int](), dict[int, int]()
        for op in reversed(windows):
            if windows[op][1] > _OPEN_ENDED or op < min(sources):
                continue
            least, most = operations[op].min_duration, operations[op].max_duration
            is_sink = not successors[op] or any(other not in place for other in successors[op])
            own = [claim for claim in claims[op] if not (is_sink and claim.kind == AFTER_END)]
            if is_sink or most == least:  # its end is unknown, or adds nothing to its start
                own = [Claim(c.constraint, AFTER_START, least + c.seconds) if c.kind == THROUGHOUT else c for c in own]
            node = _Node(
                *windows[op],
                to_go[op],
                least,
                _ANY_LONGER if most is None else most - least,
                op in sources,
                is_sink,
                rates.get(op, (0, 0, 0)),
                () if is_sink else tuple(sorted({place[other] for other in successors[op]})),
                tuple(c for c in own if (c.seconds or c.lead or c.kind == THROUGHOUT)),
                tuple(terms.get(op, ())),
            )
            place[op] = found.setdefault(node, len(found))
        return list(found)

    def _waiting_rates(
        self, cost: TimeCost, successors: dict[int, list[int]], to_go: dict[int, int]
    ) -> dict[int, tuple[float, float, float]]:
        """The cost of the travel time, as that of the fastest run and of each second lost on the way."""
        assert cost.since is not None
        slope, arrivals = cost.slope / self._scale, set(cost.event.operations) & to_go.keys()
        threshold = cost.threshold + max((to_go[op] for op in arrivals), default=0)
        rates = {op: (slope, slope * (to_go[op] - threshold), slope) for op in cost.since.operations if op in to_go}
        for op, onward in successors.items():
            if op in rates:
                rates.update((other, (slope, 0, 0)) for other in onward if other not in arrivals)
        return rates
