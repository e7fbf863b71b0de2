"""Runs the periodic engines: the search on every worker, and CP-SAT in turns with it on the first."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import networkx as nx
from ortools.sat.python import cp_model

from cpmodels.core.clock import Clock
from cpmodels.errors import InputError
from cpmodels.periodic.checker import judge
from cpmodels.periodic.cpsat import PeriodicModel, PeriodicProver, run
from cpmodels.periodic.incumbent import PeriodicIncumbent, PeriodicResult
from cpmodels.periodic.parameters import PORTFOLIO, SEARCH, SEARCH_ON_TRACKS
from cpmodels.periodic.problem import (
    PeriodicProblem,
    Solution,
    cycle_of,
    labelled,
    most_slack,
    relaxed,
    requirements,
    validate,
)
from cpmodels.solver.budget import Budget, InUnits
from cpmodels.solver.deletion_filter import deletion_filter
from cpmodels.solver.workers import run_workers

if TYPE_CHECKING:
    from cpmodels.periodic.search import PeriodicSearch


def solve_periodic(
    problem: PeriodicProblem,
    budget: Budget,
    share: float = 1,
    initial: Solution | None = None,
    in_units: InUnits = lambda value: value,
    bound: int = 0,
    fine_weight: float | None = None,
    name_clash: bool = True,
) -> PeriodicResult:
    """`bound` is known beforehand. `fine_weight` is a usual weight of the tie-break, if the weights include one."""
    validate(problem)
    incumbent = PeriodicIncumbent(problem, share * budget.remaining, within=budget)
    incumbent.raise_bound(bound)
    if tell := budget.on_progress:
        incumbent.on_progress = lambda now: tell(
            now._replace(objective=in_units(now.objective), bound=in_units(now.bound))
        )
    if initial is not None and (violations := judge(problem, initial)[1]):
        raise InputError(f"the initial timetable is not valid: {violation}" for violation in violations)
    if initial is not None or not problem.events:
        incumbent.offer(initial or Solution(()))
    if budget.engine == "minizinc":
        from cpmodels.minizinc.periodic import PeriodicMiniZinc

        minizinc = PeriodicMiniZinc(incumbent, budget.workers, budget.seed)
        run_workers(incumbent, 1, lambda _: minizinc.step())
    else:
        _Portfolio(incumbent, budget, fine_weight).run()
    clash = tuple(_clash(labelled(problem), budget)) if incumbent.infeasible and name_clash else ()
    return replace(incumbent.result(), clash=clash)


class _Portfolio:
    def __init__(self, incumbent: PeriodicIncumbent, budget: Budget, fine_weight: float | None) -> None:
        self._incumbent, self._budget, self._fine_weight = incumbent, budget, fine_weight
        self._search: PeriodicSearch | None = None
        self._slice = PORTFOLIO.head_start_s
        is_small = incumbent.problem.events <= PORTFOLIO.small
        self._search_begins = PORTFOLIO.head_start_s if is_small and budget.engine == "auto" else 0.0
        self._next_proof = 0.0 if is_small else min(PORTFOLIO.patience * incumbent.time_limit, 5 * self._slice)

    @cached_property
    def _prover(self) -> PeriodicProver:
        return PeriodicProver(self._incumbent, self._budget.seed)

    def run(self) -> None:
        incumbent, budget = self._incumbent, self._budget
        if budget.engine == "cpsat":
            return run_workers(incumbent, 1, lambda _: self._prover.step(math.inf, budget.workers))
        if self._search_begins:
            ends = min(self._search_begins, incumbent.time_limit / 2)
            self._prove_until(ends)
        if not incumbent.finished:
            self._load_search()
            run_workers(incumbent, budget.workers, self._step)
        if self._search:
            self._search.flush()
        return None

    def _prove_until(self, ends: float) -> None:
        incumbent = self._incumbent
        head_start = Clock(ends, within=incumbent)
        head_start.on_progress = lambda _: incumbent.report()
        run_workers(head_start, 1, lambda _: self._prover.step(head_start.remaining, self._budget.workers, head_start))
        self._next_proof = 2 * ends

    def _load_search(self) -> None:
        from cpmodels.periodic.kernels.compiling import load_entries
        from cpmodels.periodic.search import PeriodicSearch

        try:
            load_entries(self._incumbent)
        except KeyboardInterrupt:  # how the compiler is stopped
            return self._incumbent.stop.set()
        budget, tuning = self._budget, SEARCH_ON_TRACKS if self._incumbent.problem.occupations else SEARCH
        self._search = PeriodicSearch(self._incumbent, budget.seed, budget.workers, self._fine_weight, tuning)
        return None

    def _step(self, worker: int) -> None:
        incumbent = self._incumbent
        may_help = incumbent.best is None or incumbent.problem.events <= PORTFOLIO.provable
        if worker or self._budget.engine == "search" or not may_help or incumbent.elapsed < self._next_proof:
            assert self._search is not None
            return self._search.step(worker)
        self._slice *= 2
        self._prover.step(self._slice)
        if self._budget.workers == 1:
            self._next_proof = incumbent.elapsed + self._slice
        return None


def _clash(problem: PeriodicProblem, budget: Budget) -> list[str]:
    """Requirements that cannot all hold. If there is time, none of them can be spared."""
    clock, labels = Clock(budget.remaining, within=budget), requirements(problem)

    def is_infeasible(kept: list[str]) -> bool:
        if clock.finished:
            return False
        stated = PeriodicModel(relaxed(problem, set(kept)), clock.raise_if_halted)
        if run(stated.model, clock, PORTFOLIO.trial_s)[0] != cp_model.INFEASIBLE:
            return False
        labels[:] = kept
        return True

    def narrow(_: int) -> None:
        for part in _near_pins(problem):
            if len(part) < len(labels) and is_infeasible(part):
                break
        stated = PeriodicModel(relaxed(problem, set(labels)), clock.raise_if_halted, switches=True)
        stated.model.add_assumptions(stated.switches.values())
        status, solver = run(stated.model, clock, min(5 * PORTFOLIO.trial_s, clock.remaining / 3))
        if status == cp_model.INFEASIBLE:
            needed = set(solver.sufficient_assumptions_for_infeasibility())
            labels[:] = [label for label, switch in stated.switches.items() if switch.index in needed]
        deletion_filter(list(labels), is_infeasible)
        clock.halt()

    run_workers(clock, 1, narrow)
    return labels


def _near_pins(problem: PeriodicProblem) -> Iterator[list[str]]:
    """Where a clash is likeliest: in the requirements at pinned events, and then in those at any event tied to one."""
    pins = [own for own in problem.targets if own.tolerance is not None]
    tight = (own for own in problem.activities if most_slack(problem, own) < cycle_of(problem, own) - 1)
    ties = [(own.source, own.target, own.label) for own in tight]
    ties += [(own.first, own.second, own.label) for own in problem.mirrors]
    stays = [(*problem.activities[own.activity][:2], own.label) for own in problem.occupations]
    pinned, graph = {own.event for own in pins}, nx.from_edgelist(tie[:2] for tie in ties)
    tied = pinned.union(*(events for events in nx.connected_components(graph) if events & pinned))
    for events in (pinned, tied) if pins else ():
        touching = (label for one, other, label in ties + stays if one in events or other in events)
        yield list(dict.fromkeys([*(own.label for own in pins), *touching]))
