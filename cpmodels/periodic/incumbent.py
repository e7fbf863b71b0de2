"""The best periodic solution so far, which all engines share."""

import threading
from dataclasses import dataclass, field

from cpmodels.core.clock import Clock
from cpmodels.core.result import Progress, Status
from cpmodels.periodic.checker import judge
from cpmodels.periodic.problem import PeriodicProblem, Solution, Times


@dataclass(frozen=True)
class PeriodicResult:
    """A checked periodic timetable, if one was found, and what is proven about it.

    Attributes:
        status: `optimal`, `feasible`, `infeasible` or `unknown`.
        objective: The timetable's weighted slack, or None if there is no timetable.
        bound: A value that no timetable can beat, or None if the problem is infeasible.
        times: Each event's time within the period, or None.
        seconds: How long the solve took, apart from compiling.
        clash: If no timetable exists, the labels of requirements that cannot all hold.
        history: The best value and the bound, as they changed over the solve.
        interrupted: Whether the solve was stopped before its end.
        tracks: The track of each occupation, in a problem that has any.
    """

    status: Status
    objective: int | None
    bound: int | None
    times: Times | None = field(repr=False)
    seconds: float
    clash: tuple[str, ...] = ()
    history: tuple[Progress, ...] = field(default=(), repr=False)
    interrupted: bool = field(default=False, repr=False)
    tracks: tuple[int, ...] = field(default=(), repr=False)


class PeriodicIncumbent(Clock):
    """It takes only what the checker passes. Its clock is finished once nothing is left to prove."""

    def __init__(self, problem: PeriodicProblem, time_limit: float, within: Clock | None = None) -> None:
        super().__init__(time_limit, within=within)
        self.problem, self.bound, self.infeasible = problem, 0, False
        self.best: Solution | None = None
        self.value: int | None = None
        self._lock = threading.Lock()

    @property
    def settled(self) -> bool:
        return self.infeasible or self.value == self.bound

    @property
    def finished(self) -> bool:
        return self.settled or super().finished

    def offer(self, solution: Solution, claimed: int | None = None) -> None:
        """An engine's solution, with the value that the engine gives it."""
        value, violations = judge(self.problem, solution)
        if violations or claimed not in (None, value):
            cause = violations[0] if violations else f"its value is {value}, not {claimed}"
            raise RuntimeError(f"the checker refuses an engine's periodic timetable: {cause}")
        with self._lock:
            if self.value is None or value < self.value:
                self.best, self.value = solution, value
                self._note()

    def raise_bound(self, bound: int) -> None:
        with self._lock:
            self.bound = max(self.bound, bound)
            self._note()

    def _note(self) -> None:
        if self.value is not None and self.value < self.bound:
            raise RuntimeError(f"a periodic timetable of value {self.value} beats the bound of {self.bound}")
        self.record(self.value, self.bound)

    def result(self) -> PeriodicResult:
        status: Status = "optimal" if self.settled else "feasible"
        if self.best is None:
            status = "infeasible" if self.infeasible else "unknown"
        return PeriodicResult(
            status,
            self.value,
            None if self.infeasible else self.bound,
            self.best.times if self.best else None,
            self.progress().seconds,
            history=tuple(self.history),
            interrupted=self.interrupted,
            tracks=self.best.tracks if self.best else (),
        )
