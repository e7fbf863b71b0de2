"""Dispatching where trains may be cancelled or turned short, by logic-based Benders decomposition.

The circulation model proposes which parts run and which unit works each, and the engines dispatch each proposal as an
ordinary problem. The best plan is optimal once no circulation is left whose bound lies below it. On a large day, the
model is given only a few trains at a time, around the best circulation so far.
"""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from itertools import pairwise

from cpmodels.core.clock import Clock
from cpmodels.core.incumbent import Best
from cpmodels.core.result import Progress, Result, Status
from cpmodels.core.schedule import Schedule
from cpmodels.errors import InputError
from cpmodels.evaluation.objectives import costs_by_train, tidy
from cpmodels.lowering.costs import FINEST_SCALE
from cpmodels.railway.fleet import Circulation, Part, Stop
from cpmodels.railway.runs import matching_runs
from cpmodels.rules.case import Case
from cpmodels.solver.budget import Budget
from cpmodels.solver.circulation_heuristics import bystanders, neighbourhood, turned_before_closures
from cpmodels.solver.circulation_model import Bias, CirculationModel, Meeting, Proposal
from cpmodels.solver.parameters import CIRCULATION

_HAIR = 1e-5  # less than any difference that the circulation model can count


@dataclass(eq=False)
class _Trial:
    """One circulation. Its value and bound are in the objective's unit."""

    case: Case
    bound: float
    schedule: Schedule | None = None
    value: float = math.inf
    later: tuple[int, ...] = ()  # the values of the levels after the first, in the finest scale
    result: Result | None = None
    skipped: bool = False

    @property
    def circulation(self) -> Circulation:
        return self.case.situation.railway.circulation

    @property
    def cutoff(self) -> float:
        """Only a circulation with a bound below this can be better. An equal one can, on a later level."""
        return self.value + _HAIR if any(self.later) else self.value

    def may_beat(self, best: "_Trial") -> bool:
        is_proven = self.result is not None and self.result.status == "optimal"
        return self.bound < best.cutoff and not is_proven


class CirculationSearch:
    """`simulate` gives a circulation its first schedule, if it can."""

    def __init__(self, case: Case, budget: Budget, work_limit: float | None, simulate: Callable[[Case], Best | None]):
        self.on_improve: Callable[[Case, Result], object] | None = None
        self._case, self._budget, self._simulate = case, budget, simulate
        self._clock = Clock(budget.remaining, work_limit=work_limit, within=budget)
        self._trials, self._untried = [_Trial(case, 0)], 0.0  # a bound on all other circulations
        self._random, self._meetings = random.Random(budget.seed), set[Meeting]()

    def run(self, start: Schedule | None) -> tuple[Case, Result, float]:
        """The best case with its result, and a bound on all."""
        clock, self._trials[0].schedule = self._clock, start
        least = CIRCULATION.least_minizinc_trial_s if self._budget.engine == "minizinc" else CIRCULATION.least_trial_s
        seconds = max(CIRCULATION.trial_share * clock.time_limit, min(least, clock.time_limit / 8))
        self._untried = min(self._cheapest_changes().values(), default=math.inf) if self._is_plain() else 0
        self._dispatch(self._trials[0], seconds)
        if self._untried < self._best.cutoff:
            self._explore(seconds)
        rivals = sorted(
            (t for t in self._trials if t is not self._best and not t.skipped), key=lambda t: (t.value, t.bound)
        )
        rivals = [trial for trial in rivals if trial.may_beat(self._best)]
        if self._untried < self._best.cutoff < math.inf:  # no proof is in reach
            rivals = [trial for trial in rivals if trial.value < CIRCULATION.promising * self._best.value][:1]
        for number, trial in enumerate(rivals):
            self._dispatch(trial, clock.remaining / (len(rivals) - number + 2))
        best = self._best
        if best.bound < math.inf:
            self._dispatch(best, clock.remaining, tie_breaks=True)
        is_open = self._untried < best.cutoff or any(trial.may_beat(best) for trial in self._trials)
        status: Status = "feasible" if is_open else "optimal"
        if best.schedule is None:
            status = "infeasible" if self._bound == math.inf else "unknown"
        assert best.result is not None
        return best.case, replace(best.result, status=status, interrupted=clock.interrupted), self._bound

    @property
    def _best(self) -> _Trial:
        """The first among equals, so that nothing is cancelled without a gain."""
        tried = (trial for trial in self._trials if not trial.skipped)
        return min(tried, key=lambda trial: (trial.value, trial.later, trial.bound == math.inf))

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
        """The trains that a better plan might change, and the least that a change to any other would cost."""
        cut, prices = {stop.train for stop in self._trials[0].circulation.unrun}, self._cheapest_changes()
        flexible = [name for name in prices if name in cut or prices[name] < self._best.cutoff]
        return flexible, min((prices[name] for name in prices.keys() - flexible), default=math.inf)

    def _delay_costs(self) -> dict[str, float]:
        """What each train pays in the best plan."""
        case, timetable = self._best.case, self._best.case.lowered.lift(self._best.schedule or Schedule(()))
        return costs_by_train(case.situation, matching_runs(case.situation.railway, timetable), case.objective)

    def _explore(self, seconds: float) -> None:
        clock, situation = self._clock, self._case.situation
        for turned in turned_before_closures(situation):
            if self._goes_on:
                self._try(turned, seconds)
        (flexible, others), patience = self._flexible(), max(seconds, CIRCULATION.proposal_share * clock.time_limit)
        if len(flexible) > CIRCULATION.most_exact:
            alone = CirculationModel(situation, self._case.objective, self._cheapest_changes(), set(), near=())
            self._raise_bounds(self._propose(alone, patience)[1])
            while self._goes_on and self._untried < self._best.cutoff:
                self._try_a_neighbour(patience, seconds)
            return
        model = CirculationModel(situation, self._case.objective, flexible, self._meetings)
        others, excluded, blind = others if model.complete else self._untried, list[_Trial](), False
        while self._goes_on:
            circulation, bound = self._propose(model, patience * (1 if excluded else CIRCULATION.first_proposal))
            self._raise_bounds(min(bound, others), excluded)
            if circulation is not None:
                model.exclude(circulation)
                excluded.append(trial := self._try(circulation, seconds))
                trial.bound = max(trial.bound, min(bound, trial.value))
                blind = trial.value > CIRCULATION.blind * bound
            else:
                patience, blind = 2 * patience, True
            if bound >= self._best.cutoff:
                break
            for _ in range(CIRCULATION.neighbours_a_proposal if blind and flexible else 0):
                if self._goes_on:
                    self._try_a_neighbour(patience, seconds)

    @property
    def _goes_on(self) -> bool:
        clock = self._clock
        return not (
            clock.finished or (self._best.schedule and clock.remaining < CIRCULATION.finish_share * clock.time_limit)
        )

    def _raise_bounds(self, bound: float, excluded: Collection[_Trial] = ()) -> None:
        """A model's bound holds for the circulations that it still has, tried or not."""
        self._untried = max(self._untried, bound)
        for trial in self._trials:
            if trial not in excluded:
                trial.bound = max(trial.bound, min(bound, trial.value))

    def _try_a_neighbour(self, patience: float, seconds: float) -> None:
        best, draw, delays = self._best, self._random, self._delay_costs()
        situation, costs = best.case.situation, defaultdict(float, delays)
        fleet = situation.railway.fleet
        for gap in fleet.gaps(best.circulation.unrun):
            costs[gap.start.train] += fleet.price(gap)
        flexible = neighbourhood(fleet, self._cheapest_changes(), costs, draw.randint(*CIRCULATION.neighbours), draw)
        near = bystanders(fleet, flexible, costs)
        model = CirculationModel(situation, self._case.objective, flexible, self._meetings, near)
        for trial in self._trials:
            model.exclude(trial.circulation)
        mean = sum(costs.values()) / max(1, sum(cost > 0 for cost in costs.values()))
        running = {name: delays.get(name, 0) * draw.uniform(*CIRCULATION.surcharge) for name in flexible}
        bias = Bias(running, mean * draw.uniform(*CIRCULATION.stranding))
        if circulation := self._propose(model, patience, bias if draw.random() < CIRCULATION.biased else None)[0]:
            self._try(circulation, seconds)

    def _propose(self, model: CirculationModel, seconds: float, bias: Bias | None = None) -> Proposal:
        own = self._part(seconds)
        own.on_progress = lambda _: self._report()
        proposal = model.propose(own, self._random.getrandbits(31), self._best.cutoff, bias)
        self._clock.charge(own.elapsed)
        return proposal

    def _part(self, seconds: float) -> Clock:
        clock, seconds = self._clock, min(seconds, self._clock.remaining)
        return (
            Clock(clock.seconds_left, work_limit=seconds, within=clock)
            if clock.by_work
            else Clock(seconds, within=clock)
        )

    def _try(self, circulation: Circulation, seconds: float) -> _Trial:
        if known := next((trial for trial in self._trials if trial.circulation == circulation), None):
            return known
        self._trials.append(trial := _Trial(self._case.under(circulation), self._untried))
        if trial.case.offset >= self._best.cutoff:  # what it cancels is too dear already
            trial.bound = max(trial.bound, trial.case.offset)
            return trial
        try:
            trial.schedule = start.schedule if (start := self._simulate(trial.case)) else None
            self._dispatch(trial, seconds)
        except InputError:  # a rule speaks of a train that does not run here; the trial's bound stays open
            trial.schedule, trial.value, trial.skipped = None, math.inf, True
            if not trial.case.rules:
                raise
        return trial

    def _dispatch(self, trial: _Trial, seconds: float, tie_breaks: bool = False) -> None:
        """Go on with a trial, until it is proven or cannot beat the best of the others."""
        budget, clock, case = self._budget, self._clock, trial.case
        levels = tuple(level for level in case.problem.levels if not level.tie_break)
        problem = case.problem if tie_breaks else replace(case.problem, levels=levels)
        seconds, rival = (
            min(seconds, clock.remaining),
            min((t.cutoff for t in self._trials if t is not trial), default=math.inf),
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
            if self.on_improve and (case.in_units(result.objective) or 0) < min(t.value for t in self._trials):
                self.on_improve(case, replace(result, status="feasible", bound=None))

        incumbent.on_progress, incumbent.on_improve = note, improved
        trial.result = result = budget.solve(incumbent, trial.schedule)
        trial.schedule = result.schedule
        trial.later = tuple(value * FINEST_SCALE // case.lowered.scale for value in result.values[1 : len(levels)])
        clock.charge(incumbent.elapsed)
        note(Progress(result.seconds, result.objective, result.bound))

    def _report(self) -> None:
        value, bound = self._best.value, self._bound
        self._budget.record(
            None if value == math.inf else value, None if bound == math.inf else tidy(min(bound, value))
        )
        self._budget.report()
