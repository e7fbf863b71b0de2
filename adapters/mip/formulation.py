"""A core problem's first level as a big-M model, and a solver's values as a schedule."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product

import networkx as nx

from cpmodels.core.checker import judge
from cpmodels.core.problem import CancelCost, Cost, Event, Link, LinkCost, Problem, TimeCost
from cpmodels.core.schedule import Schedule, Start
from cpmodels.core.validation import validate
from cpmodels.core.windows import horizon, windows_under
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.jobs.baselines import Baselines
from cpmodels.rules.case import Case
from cpmodels.rules.timetabling_case import TimetablingCase

from .algebra import ONE, ZERO, Builder, Sum, safe, total
from .linear import Mip, Values
from .orders import Orders
from .routes import Route

_PATIENT = 60


class Formulation:
    """`labels` name the operations of the first trains. `known_cost` is that of any valid schedule."""

    def __init__(self, problem: Problem, labels: Sequence[list[str]] = (), known_cost: int | None = None) -> None:
        if problem.customs:
            raise UnsupportedError(f"a MIP cannot express the custom rule {rule.name}" for rule in problem.customs)
        validate(problem)
        self._problem = problem = replace(problem, levels=problem.levels[:1])
        self._builder, self._level = Builder(), problem.levels[0]
        self.mip = self._builder.mip
        self._routes = []
        windows = windows_under(problem, horizon(problem), known_cost)  # narrow windows make small constants
        for n, train in enumerate(problem.trains):
            names = labels[n] if n < len(labels) else [f"op{op}" for op in range(len(train.operations))]
            self._routes.append(Route(self._builder, train, windows[n], safe(train.name) or f"train{n}", names))
        self._instants = Orders(self._builder, self._routes).instants
        self._link_trains()
        self._set_objective()

    def _lags(self, before: Event | None, after: Event) -> Iterator[tuple[Sum, list[Sum]]]:
        origins = [(ZERO, ONE)] if before is None else self._routes[before.train].times(before.operations)
        for (origin, one), (time, other) in product(origins, self._routes[after.train].times(after.operations)):
            yield time.minus(origin), [one, other]

    def _name(self, event: Event) -> str:
        route = self._routes[event.train]
        return "_".join([route.name, *(route.labels[op] for op in event.operations[:1])])

    def _link(self, link: Link, condition: Sum = ONE) -> None:
        for lag, when in self._lags(link.before, link.after):
            self._builder.at_least(f"link_{self._name(link.after)}", lag, link.lag, [*when, condition])

    def _link_trains(self) -> None:
        for link in self._problem.links:
            self._link(link)
        for choice in self._problem.choices:
            first = self._builder.variable(f"choice_{self._name(choice.first.after)}")
            self._link(choice.first, first)
            self._link(choice.second, ONE.minus(first))
        for echo in self._problem.echoes:
            one, other = (self._routes[event.train].uses(event.operations) for event in (echo.before, echo.after))
            self._builder.equal(f"echo_{self._name(echo.after)}", one, other)
            self._link(Link(echo.before, echo.after, echo.lag))
            self._link(Link(echo.after, echo.before, -echo.lag))

    def _set_objective(self) -> None:
        amounts = [self._amount(cost) for cost in self._level.costs]
        if self._level.largest:
            largest = self._builder.variable("largest", 0, max(map(self._builder.most, amounts), default=0))
            for amount in amounts:
                self._builder.at_least("is_largest", largest.minus(amount), 0)
            amounts = [largest]
        for amount in amounts:
            self.mip.offset += amount.constant
            for name, price in amount.terms:
                if price:
                    self.mip.objective[name] = self.mip.objective.get(name, 0) + price

    def _amount(self, cost: Cost) -> Sum:
        if isinstance(cost, CancelCost):
            return ZERO.plus(ONE.minus(self._routes[cost.train].runs), cost.price)
        if isinstance(cost, LinkCost):
            broken = self._builder.variable(f"broken_{self._name(cost.link.after)}")
            self._link(cost.link, ONE.minus(broken))
            return ZERO.plus(broken, cost.price)
        return total(part for lag, when in self._lags(cost.since, cost.event) for part in self._parts(cost, lag, when))

    def _parts(self, cost: TimeCost, lag: Sum, when: list[Sum]) -> Iterator[Sum]:
        builder, name, late = self._builder, self._name(cost.event), lag.plus(ONE, -cost.threshold)
        for kind, excess, slope in (("late", late, cost.slope), ("early", ZERO.minus(late), cost.early_slope)):
            if slope and (most := builder.most(excess)) > 0:
                # The largest of several costs could be least between two seconds, which a sum cannot.
                seconds = builder.variable(f"{kind}_{name}", 0, most, integer=self._level.largest)
                builder.at_least(f"is_{kind}_{name}", seconds.minus(excess), 0, when)
                yield ZERO.plus(seconds, slope)
        if cost.step and builder.most(late) >= 0:
            reached = builder.variable(f"reached_{name}")
            builder.at_least(f"has_reached_{name}", ZERO.minus(late), 1, [*when, ONE.minus(reached)])
            yield ZERO.plus(reached, cost.step)

    def schedule(self, values: Values) -> Schedule:
        """The checked schedule that a solver's values stand for."""
        starts: dict[Sum, Start] = {}
        precedences: nx.DiGraph[Sum] = nx.DiGraph()
        for train, route in enumerate(self._routes):
            used = [op for op in route.windows if route.uses([op]).at(values)]
            starts |= {route.start[op]: Start(route.start[op].at(values), train, op) for op in used}
            precedences.add_edges_from(pairwise(route.start[op] for op in used))
        precedences.add_nodes_from(starts)
        for before, after, when in self._instants:
            if before in starts and after in starts and all(condition.at(values) for condition in when):
                precedences.add_edge(before, after)
        if not nx.is_directed_acyclic_graph(precedences):
            raise InputError("the values are no solution of this model: trains wait for each other in a circle")
        order = nx.lexicographical_topological_sort(precedences, key=lambda event: starts[event].time)
        schedule = Schedule(tuple(starts[event] for event in order))
        if violations := judge(self._problem, schedule).violations:
            raise InputError(f"the values are no solution of this model: {violation}" for violation in violations)
        return schedule


def from_case(case: Case) -> Mip:
    """The objective is in the user's units, and a profit is maximised."""
    labels = [
        [
            f"{safe(meaning.visit.station)}_{meaning.kind}" if meaning else "exit" if op else "entry"
            for op, meaning in enumerate(train.meanings)
        ]
        for train in case.lowered.trains.values()
    ]
    known = Baselines(case, _PATIENT).start if case.purpose == "dispatch" and not case.rules else None
    formulation = Formulation(case.problem, labels, known.values[0] if known else None)
    mip, unit = formulation.mip, case.sign * case.lowered.scale
    mip.objective = {name: price / unit for name, price in mip.objective.items() if price}
    mip.offset /= unit
    if isinstance(case, TimetablingCase):
        mip.maximise, mip.offset = True, mip.offset + float(case.ceiling)
    mip.lift = lambda values: case.checked(formulation.schedule(values))[0]
    return mip
