"""Minimises a problem's levels one after another, each in a run of MiniZinc."""

from dataclasses import replace
from functools import partial
from typing import Any

from cpmodels.core.incumbent import Incumbent
from cpmodels.core.objective import greatest_amount
from cpmodels.core.problem import Level
from cpmodels.core.schedule import Schedule, Start
from cpmodels.core.validation import MAX_COST
from cpmodels.cpsat.scope import ProblemIndex
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.minizinc import MODELS, models_folder
from cpmodels.minizinc.data import data_text, largest_input, rule_texts
from cpmodels.minizinc.layout import Layout
from cpmodels.minizinc.running import Runner
from cpmodels.rules.binding import BoundRule, overrides

_TIE_BREAK_S = 2.0  # the least time that tie-breaks get after a proof


class MiniZincEngine:
    def __init__(self, incumbent: Incumbent, job: str, workers: int, seed: int) -> None:
        self._incumbent, self._job, problem = incumbent, job, incumbent.problem
        self._index = ProblemIndex(problem, heed=incumbent.raise_if_halted)
        self._lowered = next((rule.lowered for rule in problem.customs if isinstance(rule, BoundRule)), None)
        self._runner = Runner(workers, seed)
        self._most = self._runner.largest_integer
        if self._most < MAX_COST and largest_input(problem, len(problem.levels)) > self._most:
            raise self._too_large()

    def step(self) -> None:
        """Work on the first level that is not proven, until it is or time is up."""
        incumbent = self._incumbent
        level, best = incumbent.open_level, incumbent.best
        if incumbent.proven:
            incumbent.time_limit = min(incumbent.time_limit, self._tie_breaks_end())
        limits = [*best.values[:level], best.values[level] - 1] if best else [self._most]
        trains = range(len(incumbent.problem.trains))
        layout = Layout(incumbent.problem, self._index.windows_within(trains, limits), self._index.heed)
        if max(limits[:-1], default=0) > self._most:
            raise self._too_large()
        if not self._run(layout, [min(limit, self._most) for limit in limits]):
            incumbent.halt()
        elif incumbent.best is None:
            self._confirm_infeasible()
        elif incumbent.best.values[level] > self._most:
            raise self._too_large()
        else:
            incumbent.raise_bound(level, incumbent.best.values[level])

    def _tie_breaks_end(self) -> float:
        now = self._incumbent.elapsed
        return now + max(_TIE_BREAK_S, now / 2)

    def _confirm_infeasible(self) -> None:
        """No schedule costs less than the solver can count. If one could cost more, look for any at all."""
        incumbent, end = self._incumbent, self._index.horizon
        problem = incumbent.problem
        if sum(greatest_amount(cost, end) for cost in problem.levels[0].costs) > self._most:
            windows = {train: self._index.windows(train) for train in range(len(problem.trains))}
            complete = self._run(Layout(replace(problem, levels=(Level(),)), windows, self._index.heed), [self._most])
            if incumbent.best:
                raise self._too_large()
            if not complete:
                return incumbent.halt()
        incumbent.infeasible = True

    def _run(self, layout: Layout, limits: list[int]) -> bool:
        incumbent, model = self._incumbent, models_folder() / MODELS[self._job]
        rules = rule_texts(layout)
        data = data_text(layout, self._job, limits, self._most, self._lowered)
        if not layout.problem.customs:
            data += "extra_cost = 0;\n"  # or a free search would try other values
        offer = partial(self._offer, layout)
        return self._runner.run(model, data, rules, incumbent.remaining, offer, lambda: incumbent.finished)

    def _offer(self, layout: Layout, solution: Any) -> None:
        starts = sorted(
            (solution.time[event := layout.ops[number].start - 1], solution.turn[event], *step)
            for step, number in layout.numbers.items()
            if solution.used[number - 1]
        )
        verdict = self._incumbent.offer(Schedule(tuple(Start(time, train, op) for time, _, train, op in starts)))
        rules = [custom.name for custom in layout.problem.customs]
        for violation in verdict.violations:
            if violation.rule in rules:
                raise InputError(f"rule {violation.rule}: its MiniZinc form allows what `check` refuses: {violation}")
            raise RuntimeError(f"the checker refuses MiniZinc's schedule: {violation}")
        claimed = tuple(solution.aim)
        # A printed rule's own variables need not be at their cheapest until the last solution.
        loose = any(
            isinstance(own, BoundRule) and not overrides(own.rule, "minizinc") for own in layout.problem.customs
        )
        if loose and claimed[0] > verdict.values[0]:
            claimed = (verdict.values[0], *claimed[1:])
        if layout.problem is self._incumbent.problem and claimed != verdict.values[: len(claimed)]:
            mismatch = f"MiniZinc values a schedule at {claimed}, the checker at {verdict.values[: len(claimed)]}"
            if rules:
                raise InputError(f"rule {', '.join(rules)}: `minizinc_cost` and `cost` differ: {mismatch}")
            raise RuntimeError(mismatch)

    def _too_large(self) -> UnsupportedError:
        return UnsupportedError(
            f"the costs or times pass the 32-bit integers of {self._runner.solver.name}, which end at {self._most:,}; "
            "use smaller or rounder weights and values, CP-SAT as MiniZinc's solver, or the engine auto"
        )
