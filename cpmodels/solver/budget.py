"""A job's time and options, which all its solves share."""

import math
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Unpack, get_args

from cpmodels.core.clock import Clock
from cpmodels.core.incumbent import Incumbent
from cpmodels.core.options import DEFAULTS, Engine, SolveOptions
from cpmodels.core.overdue import overdue_trains
from cpmodels.core.problem import Problem
from cpmodels.core.result import Progress, Result
from cpmodels.core.schedule import Schedule
from cpmodels.core.validation import validate
from cpmodels.core.windows import costs_alone
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.search.support import beyond_search
from cpmodels.solver.dispatching import DispatchingPortfolio
from cpmodels.solver.parameters import DISPATCHING
from cpmodels.solver.workers import run_workers

if TYPE_CHECKING:
    from cpmodels.lowering.lowered import Lowered

InUnits = Callable[[float | None], float | None]
_MOST_FINISHING = 0.75  # of the time that is left. The engines keep the rest, for a late plan is better than none.
_GRACE_S = 0.4  # Work that adds to an answer may end so long after the limit.


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Budget(Clock):
    def __init__(self, time_limit: float, **options: Unpack[SolveOptions]) -> None:
        given = DEFAULTS | options
        super().__init__(time_limit, stop=given["stop"], on_progress=given["on_progress"])
        self.workers = available_cores() if given["workers"] is None else given["workers"]
        self.seed, self.engine = given["seed"] % 2**32, given["engine"]
        self.culprits: set[str] = set()
        """The trains that the latest proof of infeasibility needed, where that is known."""
        if math.isnan(time_limit) or time_limit < 0:
            raise InputError(f"the time limit must be zero or more seconds, not {time_limit}")
        if self.workers < 1:
            raise InputError(f"workers must be at least 1, not {self.workers}")
        if self.engine not in get_args(Engine):
            raise InputError(f"unknown engine {self.engine!r}; choose from {', '.join(get_args(Engine))}")

    def keep_time_to_finish(self, seconds: float) -> None:
        """End so much sooner, for checking and explaining the answer."""
        self.keep_back(min(seconds, _MOST_FINISHING * self.remaining))

    def affords(self, seconds: float) -> bool:
        """Whether there is time for work that takes so long and cannot be cut short."""
        return seconds <= _GRACE_S + (0 if self.interrupted else self.time_limit - self.elapsed)

    def require_cpsat(self, work: str) -> None:
        if self.engine not in ("auto", "cpsat"):
            raise UnsupportedError(f"the {self.engine} engine cannot {work}; use auto or cpsat")

    def incumbent(
        self,
        problem: Problem,
        share: float = 1,
        in_units: InUnits = lambda _: None,
        work_limit: float | None = None,
        finishing_s: float = 0,
    ) -> Incumbent:
        """For a solve in this share of the time that is left. `in_units` converts its values for `on_progress`.

        If it finds a schedule, it leaves `finishing_s` of that time for the work on it.
        """
        if work_limit is not None and not work_limit >= 0:
            raise InputError(f"the work limit must be zero or more, not {work_limit}")
        if work_limit is not None and self.engine == "minizinc":
            raise UnsupportedError("the minizinc engine takes no work limit")
        incumbent = Incumbent(problem, self.remaining * share, work_limit=work_limit, within=self)
        validate(problem)
        incumbent.finishing_s = min(finishing_s, _MOST_FINISHING * incumbent.seconds_left)
        if tell := self.on_progress:
            incumbent.on_progress = lambda now: tell(
                Progress(now.seconds, in_units(now.objective), in_units(now.bound))
            )
        return incumbent

    def solve(
        self,
        incumbent: Incumbent,
        initial: Schedule | None = None,
        job: str | None = None,
        lowered: "Lowered | None" = None,
    ) -> Result:
        """`job` names the MiniZinc model, if it is not the one that the problem suggests.

        If the problem is that of a `lowered` day, its tracks can be priced for a bound.
        """
        problem = incumbent.problem
        if self.engine == "search" and (beyond := beyond_search(problem, deciding_links=True)):
            raise UnsupportedError(f"the search engine cannot express {', '.join(beyond)}; use auto or cpsat")
        if initial is not None and (violations := incumbent.offer(initial).violations):
            raise InputError(f"the initial schedule is not valid: {violation}" for violation in violations)
        if not problem.trains:
            incumbent.offer(Schedule(()))
        if incumbent.best is None and (late := overdue_trains(problem)):
            incumbent.culprits, incumbent.infeasible = late, True
        if sum(len(train.operations) for train in problem.trains) <= DISPATCHING.bounded_at_once:
            incumbent.raise_bound(0, problem.levels[0].combine(costs_alone(problem)))
        if self.engine == "minizinc":
            from cpmodels.minizinc.engine import MiniZincEngine

            job = job or ("insert" if any(train.optional for train in problem.trains) else "dispatch")
            minizinc = MiniZincEngine(incumbent, job, self.workers, self.seed)
            run_workers(incumbent, 1, lambda _: minizinc.step())  # on a thread, out of the way of any event loop
        elif not incumbent.finished:
            DispatchingPortfolio(incumbent, self.engine, self.workers, self.seed, lowered).run()
        self.culprits = set(map(problem.label, incumbent.culprits))
        return incumbent.result()
