"""A graph as a CP-SAT model: a time per node and an order literal per pair."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx
from ortools.sat.python import cp_model

from .graph import AlternativeGraph, Arc, DueDate, Node, Routes, Solution

_Literal = cp_model.LiteralT


class Task(NamedTuple):
    """A use of a machine, from one node until `extra` after another."""

    start: Node
    end: Node
    extra: int
    least: int


def machines(graph: AlternativeGraph) -> Iterator[list[Task]]:
    """Sets of three or more tasks of which every two are kept apart by a pair."""
    least = {(arc.tail, arc.head): arc.weight for arc in graph.fixed if not arc.conditional}

    def task(entering: Arc, leaving: Arc) -> Task | None:
        start, end = entering.head, leaving.tail
        lasts = 0 if start == end else least.get((start, end))
        if lasts is None or lasts + leaving.weight <= 0 or entering.conditional:
            return None
        return Task(start, end, leaving.weight, lasts + leaving.weight)

    apart: nx.Graph[Task] = nx.Graph()
    for first, second in graph.alternatives:
        if (one := task(first, second)) and (other := task(second, first)) and one != other:
            apart.add_edge(one, other)
    covered: set[Task] = set()
    for seed in apart:
        if seed not in covered:
            clique = [seed]
            for candidate in apart[seed]:
                if all(apart.has_edge(candidate, member) for member in clique):
                    clique.append(candidate)
            covered.update(clique)
            if len(clique) > 2:
                yield clique


class GraphModel:
    def __init__(self, graph: AlternativeGraph) -> None:
        self.graph, self.model = graph, cp_model.CpModel()
        # Nodes that the source does not lead to must fit wholly below the others, or they would hold those up.
        self._end = end = 3 * graph.reach() + 1
        self._times = {node: self.model.new_int_var(-end, end, "") for node in graph.all_nodes()}
        self._ranks: dict[Node, cp_model.IntVar] = defaultdict(lambda: self.model.new_int_var(0, len(self._times), ""))
        self._steps = {step: self.model.new_bool_var("") for routes in graph.routes for step in routes}
        self.model.add(self._times[graph.source] == 0)
        for routes in graph.routes:
            self._add_routes(routes)
        for arc in graph.required_arcs():
            self._add_arc(arc)
        self._first_chosen = list(self._add_pairs())

    def minimise(self) -> None:
        graph, model = self.graph, self.model
        for tasks in machines(graph):
            model.add_no_overlap([self._interval(task) for task in tasks])
        costs = [self._due_cost(due) for due in graph.due_dates]
        for arc, value in graph.connections:
            if value:
                broken = model.new_bool_var("")
                self._add_arc(arc, ~broken)
                costs.append(value * broken)
        if graph.largest:
            largest = model.new_int_var(0, 2**51, "")
            for cost in costs:
                model.add(largest >= cost)
            costs = [largest]
        model.minimize(self._times[graph.sink] + sum(costs))

    def hint(self, solution: Solution) -> None:
        for node, time in self._times.items():
            if abs(value := solution.times[node] - solution.times[self.graph.source]) <= self._end:
                self.model.add_hint(time, value)
        for step, taken in self._steps.items():
            self.model.add_hint(taken, step in solution.steps)

    def read(self, values: Sequence[int]) -> Solution:
        return Solution(
            {node: values[time.index] for node, time in self._times.items()},
            tuple(1 - values[chosen.index] for chosen in self._first_chosen),
            frozenset(step for step, taken in self._steps.items() if values[taken.index]),
        )

    def _add_arc(self, arc: Arc, *only_if: _Literal) -> None:
        literals = [*only_if, *(self._steps[step] for step in arc.when), *(~self._steps[step] for step in arc.unless)]
        self.model.add(self._times[arc.head] >= self._times[arc.tail] + arc.weight).only_enforce_if(literals)
        if arc.ordered:
            self.model.add(self._ranks[arc.head] > self._ranks[arc.tail]).only_enforce_if(literals)

    def _add_routes(self, routes: Routes) -> None:
        entering: dict[str, list[cp_model.IntVar]] = defaultdict(list)
        for number, (step, onward) in enumerate(routes.items()):
            self.model.add(self._steps[step] == (sum(entering[step]) if number else 1))
            moves = [self.model.new_bool_var("") for _ in onward]
            if moves:
                self.model.add(sum(moves) == self._steps[step])
            for following, move in zip(onward, moves, strict=True):
                entering[following].append(move)

    def _add_pairs(self) -> Iterator[cp_model.IntVar]:
        """An arc in several pairs gets one literal for all of them, so that a choice in one settles the others."""
        model, forbidden, preselected = self.model, set(self.graph.forbidden), set(self.graph.preselected)
        uses = Counter(arc for pair in self.graph.alternatives for arc in pair)
        in_force: dict[Arc, cp_model.IntVar] = {}
        for first, second in self.graph.alternatives:
            if uses[first] == uses[second] == 1:
                chosen = model.new_bool_var("")
                self._add_arc(first, chosen)
                self._add_arc(second, ~chosen)
                sides: tuple[_Literal, _Literal] = chosen, ~chosen
            else:
                for arc in (first, second):
                    if arc not in in_force:
                        in_force[arc] = model.new_bool_var("")
                        self._add_arc(arc, in_force[arc])
                chosen = in_force[first]
                sides = chosen, in_force[second]
                model.add_bool_or(sides)
            for arc, other, literal in zip((first, second), (second, first), sides, strict=True):
                if arc in forbidden:
                    model.add(literal == 0)
                elif arc in preselected and other not in preselected:
                    model.add(literal == 1)
            yield chosen

    def _interval(self, task: Task) -> cp_model.IntervalVar:
        start = self._times[task.start]
        if task.start == task.end:
            return self.model.new_fixed_size_interval_var(start, task.least, "")
        size = self.model.new_int_var(task.least, 3 * self._end, "")
        return self.model.new_interval_var(start, size, self._times[task.end] + task.extra, "")

    def _due_cost(self, due: DueDate) -> cp_model.LinearExpr:
        model, when = self.model, [self._steps[step] for step in due.when]
        late = self._times[due.node] - self._times[due.since or self.graph.source] - due.due
        cost = cp_model.LinearExpr.constant(0)
        for weight, excess in ((due.weight, late), (due.early_weight, -late)):
            if weight:
                amount = model.new_int_var(0, 3 * self._end, "")
                model.add(amount >= excess).only_enforce_if(when)
                cost += weight * amount
        if due.price:
            paid = model.new_bool_var("")
            model.add(late < 0).only_enforce_if([*when, ~paid])
            cost += due.price * paid
        return cost
