"""Dispatching where trains may be cancelled or turned short, by logic-based Benders decomposition.

The circulation model proposes which parts run and which unit works each, and the engines dispatch each proposal as an
ordinary problem. The best plan is optimal once no circulation is left whose bound lies below it.
"""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count, pairwise

from cpmodels.core.clock import Clock
from cpmodels.core.incumbent import Best
from cpmodels.core.result import Progress, Result, Status
from cpmodels.core.schedule import Schedule
from cpmodels.errors import InputError
from cpmodels.evaluation.objectives import delay_cost, tidy
from cpmodels.railway.fleet import Part, Stop
from cpmodels.railway.network import FOR_GOOD
from cpmodels.railway.runs import matching_runs
from cpmodels.rules.case import Case
from cpmodels.solver.budget import Budget
from cpmodels.solver.circulation_model import CirculationModel
from cpmodels.solver.parameters import CIRCULATION


@dataclass(eq=False)
class _Trial:
    """One circulation. Its value and bound are in the objective's unit."""

    case: Case
    bound: float
    schedule: Schedule | None = None
    value: float = math.inf
    result: Result | None = None
    skipped: bool = False


class CirculationSearch:
    """`simulate` gives a circulation its first schedule, if it can."""

    def __init__(self, case: Case, budget: Budget, work_limit: float | None, simulate: Callable[[Case], Best | None]):
        self.on_improve: Callable[[Case, Result], object] | None = None
        self._case, self._budget, self._simulate = case, budget, simulate
        self._clock = Clock(budget.remaining, work_limit=work_limit, within=budget)
        self._trials, self._untried = [_Trial(case, 0)], 0.0  # a bound on all other circulations
        self._random = random.Random(budget.seed)

    def run(self, start: Schedule | None) -> tuple[Case, Result, float]:
        """The best case with its result, and a bound on all."""
        clock, self._trials[0].schedule = self._clock, start
        seconds = max(CIRCULATION.trial_share * clock.time_limit, min(CIRCULATION.least_trial_s, clock.time_limit / 8))
        self._untried = min(self._cheapest_changes().values(), default=math.inf) if self._is_plain() else 0
        self._dispatch(self._trials[0], seconds)
        if self._untried < self._best.value:
            self._explore(seconds)
        rivals = sorted(
            (t for t in self._trials if t is not self._best and not t.skipped), key=lambda t: (t.value, t.bound)
        )
        rivals = [trial for trial in rivals if trial.bound < self._best.value]
        if self._untried < self._best.value < math.inf:  # no proof is in reach
            rivals = [trial for trial in rivals if trial.value < CIRCULATION.promising * self._best.value][:1]
        for number, trial in enumerate(rivals):
            self._dispatch(trial, clock.remaining / (len(rivals) - number + 2))
        best = self._best
        if best.bound < math.inf:
            self._dispatch(best, clock.remaining, tie_breaks=True)
        status: Status = "optimal" if self._bound >= best.value else "feasible"
        if best.schedule is None:
            status = "infeasible" if self._bound == math.inf else "unknown"
        assert best.result is not None
        return best.case, replace(best.result, status=status, interrupted=clock.interrupted), self._bound

    @property
    def _best(self) -> _Trial:
        """The first among equals, so that nothing is cancelled without a gain."""
        return min((t for t in self._trials if not t.skipped), key=lambda trial: (trial.value, trial.bound == math.inf))

    @property
    def _bound(self) -> float:
        return min(self._untried, *(trial.bound for trial in self._trials))

    def _is_plain(self) -> bool:
        return not self._case.situation.railway.circulation.unrun

    def _cheapest_changes(self) -> dict[str, float]:
        """For each train that may still lose a part, the least that this costs."""
        fleet, left, prices = self._case.situation.railway.fleet, self._case.situation.legs_left, {}
        for name in filter(fleet.may_cancel, fleet.trips):
            steps = [step for step in fleet.boundaries(name) if step >= left.get(name, 0)]
            stretches = [Part(Stop(name, first), Stop(name, last)) for first, last in pairwise(steps)]
            if own := [fleet.price(part) for part in stretches if part.start not in fleet.cancelled]:
                prices[name] = min(own)
        return prices

    def _flexible(self) -> tuple[list[str], float]:
        """The trains nearest to the trouble, and the least that a change to any other would cost."""
        railway, costs, prices = self._case.situation.railway, self._delay_costs(), self._cheapest_changes()
        fleet, cut = railway.fleet, {stop.train for stop in railway.circulation.unrun}
        trouble = [(row.start, row.end or FOR_GOOD) for row in railway.scenario.closures]
        for name in cut.union(row.train for row in railway.scenario.delays) & fleet.trips.keys():
            trouble.append((fleet.time(Stop(name, 0), True), fleet.time(fleet.last(name), False)))

        def remoteness(name: str) -> tuple[bool, int, float]:
            begins, ends = fleet.time(Stop(name, 0), True), fleet.time(fleet.last(name), False)
            # A train that has ended before the trouble begins can hardly help.
            away = (CIRCULATION.before_trouble * (a - ends) if ends < a else max(0, begins - b) for a, b in trouble)
            return name not in cut, min(away, default=0), -costs.get(name, 0)

        ranked = sorted((name for name in prices if name in cut or prices[name] < self._best.value), key=remoteness)
        most = max(CIRCULATION.most_flexible, sum(not remoteness(name)[1] or name in cut for name in ranked))
        return ranked[:most], min((prices[name] for name in ranked[most:]), default=math.inf)

    def _delay_costs(self) -> dict[str, float]:
        """What each train pays in the best plan."""
        best, costs = self._best, dict[str, float]()
        timetable = best.case.lowered.lift(best.schedule or Schedule(()))
        for passage in matching_runs(best.case.situation.railway, timetable).passages():
            train = passage.trip.train
            costs[train] = costs.get(train, 0) + delay_cost(best.case.situation, passage, best.case.objective)
        return costs

    def _explore(self, seconds: float) -> None:
        """Every other proposal is drawn with surcharges, once the model has shown itself blind to some congestion."""
        budget, clock, (flexible, others) = self._budget, self._clock, self._flexible()
        model = CirculationModel(self._case.situation, self._case.objective, flexible)
        in_force: _Trial | None = self._trials[0]  # while the model has it, its bounds hold for it too
        others, patience = others if model.complete else self._untried, CIRCULATION.proposal_share * clock.time_limit
        for turn in count():
            best = self._best
            if clock.finished or (best.schedule and clock.remaining < CIRCULATION.finish_share * clock.time_limit):
                break
            surcharges = None
            if turn % 2 and best.schedule and self._trials[-1].value > CIRCULATION.blind * self._untried:
                costs, spread = self._delay_costs(), CIRCULATION.surcharge
                surcharges = {name: costs.get(name, 0) * self._random.uniform(*spread) for name in flexible}
            own = self._part(max(patience, seconds) * (1 if turn else CIRCULATION.first_proposal))
            own.on_progress = lambda _: self._report()
            circulation, bound = model.propose(own, budget.seed + turn, best.value, surcharges)
            clock.charge(own.elapsed)
            self._untried = max(self._untried, min(bound, others))
            if in_force:
                in_force.bound = max(in_force.bound, min(bound, in_force.value))
            if in_force and circulation == in_force.case.situation.railway.circulation:
                model.exclude(circulation)
                in_force = None
            elif circulation is not None:
                model.exclude(circulation)
                self._trials.append(_Trial(self._case.under(circulation), bound))
                self._try(self._trials[-1], seconds)
            elif surcharges is None and bound >= best.value:
                break
            elif surcharges is None:
                patience *= 2
            if surcharges is None and bound >= self._best.value:
                break

    def _part(self, seconds: float) -> Clock:
        clock, seconds = self._clock, min(seconds, self._clock.remaining)
        return (
            Clock(clock.seconds_left, work_limit=seconds, within=clock)
            if clock.by_work
            else Clock(seconds, within=clock)
        )

    def _try(self, trial: _Trial, seconds: float) -> None:
        try:
            trial.schedule = start.schedule if (start := self._simulate(trial.case)) else None
            self._dispatch(trial, seconds)
        except InputError:  # a rule speaks of a train that does not run here; the trial's bound stays open
            trial.schedule, trial.value, trial.skipped = None, math.inf, True
            if not trial.case.rules:
                raise

    def _dispatch(self, trial: _Trial, seconds: float, tie_breaks: bool = False) -> None:
        """Go on with a trial, until it is proven or cannot beat the best of the others."""
        budget, clock, case = self._budget, self._clock, trial.case
        problem = case.problem if tie_breaks else replace(case.problem, levels=case.problem.levels[:1])
        seconds, rival = (
            min(seconds, clock.remaining),
            min((t.value for t in self._trials if t is not trial), default=math.inf),
        )
        share = 1 if clock.by_work else seconds / max(budget.remaining, 1e-9)
        incumbent = budget.incumbent(problem, min(1, share), work_limit=seconds if clock.by_work else None)
        incumbent.raise_bound(0, math.ceil((trial.bound - case.offset) * case.lowered.scale - 1e-6))

        def note(now: Progress) -> None:
            value, bound = case.in_units(now.objective), case.in_units(now.bound)
            trial.value, trial.bound = math.inf if value is None else value, math.inf if bound is None else bound
            if trial.bound >= rival and not tie_breaks:
                incumbent.halt()
            self._report()

        def improved(result: Result) -> None:
            if self.on_improve and (case.in_units(result.objective) or 0) < min(rival, trial.value):
                self.on_improve(case, replace(result, status="feasible", bound=None))

        incumbent.on_progress, incumbent.on_improve = note, improved
        trial.result = result = budget.solve(incumbent, trial.schedule)
        trial.schedule = result.schedule
        clock.charge(incumbent.elapsed)
        note(Progress(result.seconds, result.objective, result.bound))

    def _report(self) -> None:
        value, bound = self._best.value, self._bound
        self._budget.record(
            None if value == math.inf else value, None if bound == math.inf else tidy(min(bound, value))
        )
        self._budget.report()
