"""The limits of a solve, its progress so far, and the signal to stop it."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from cpmodels.core.result import Progress


class Halted(BaseException):
    """Ends a worker's step at once. Like `KeyboardInterrupt`, it passes through the handlers of errors."""


class Clock:
    """A clock `within` another is one part of a longer job: it ends with that job, and dates its progress by it.

    With a `work_limit`, the engines go by the work that they report, and the wall clock only cuts it short.
    """

    def __init__(
        self,
        time_limit: float,
        *,
        work_limit: float | None = None,
        within: "Clock | None" = None,
        stop: threading.Event | None = None,
        on_progress: Callable[[Progress], object] | None = None,
    ) -> None:
        self.by_work = work_limit is not None
        self.time_limit = time_limit if work_limit is None else work_limit
        self.stop: threading.Event = within.stop if within else stop or threading.Event()
        self.on_progress = on_progress
        self.history: list[Progress] = []
        self._within, self._wall_limit, self._work = within, time_limit, 0.0
        self._halted, self._interrupts = False, set[Callable[[], object]]()
        self._began = self._now()
        self._paused_at: float | None = None

    def _now(self) -> float:
        """All parts of a job go by its clock, so that a pause in one is a pause in all."""
        return self._within._seconds if self._within else time.monotonic()

    @property
    def _seconds(self) -> float:
        paused_at = self._paused_at
        return self._now() - self._began if paused_at is None else paused_at

    @property
    def elapsed(self) -> float:
        return self._work if self.by_work else self._seconds

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.time_limit - self.elapsed)

    @property
    def seconds_left(self) -> float:
        """On the wall clock."""
        return max(0.0, self._wall_limit - self._seconds)

    @property
    def interrupted(self) -> bool:
        return self.stop.is_set()

    @property
    def finished(self) -> bool:
        if self._within and self._within.finished:
            return True
        return self._halted or min(self.remaining, self.seconds_left) <= 0

    def charge(self, work: float) -> None:
        """A unit of work is roughly a second."""
        self._work += work

    def keep_back(self, seconds: float) -> None:
        """End so much sooner, for what has to be done after the work on this clock."""
        self._wall_limit -= seconds
        if not self.by_work:
            self.time_limit -= seconds

    def halt(self) -> None:
        """End this part of the job, and make its running solvers return."""
        self._halted = True
        for interrupt in list(self._interrupts):
            interrupt()

    def raise_if_halted(self) -> None:
        """For a worker in a long stretch of Python, such as stating a large model."""
        if self._halted:
            raise Halted

    @contextmanager
    def on_halt(self, interrupt: Callable[[], object]) -> Iterator[None]:
        self._interrupts.add(interrupt)
        try:
            with self._within.on_halt(interrupt) if self._within else nullcontext():
                yield
        finally:
            self._interrupts.discard(interrupt)

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """Leave what happens inside out of the time used, by the whole job and all its parts."""
        job = self
        while job._within:
            job = job._within
        job._paused_at = used = job._seconds
        try:
            yield
        finally:
            job._began, job._paused_at = job._now() - used, None

    def progress(self) -> Progress:
        """The latest record, at the present time of the whole job."""
        seconds = self._within.progress().seconds if self._within else self._seconds
        return self.history[-1]._replace(seconds=seconds) if self.history else Progress(seconds, None, None)

    def record(self, objective: float | None, bound: float | None) -> None:
        if not self.history or self.history[-1][1:] != (objective, bound):
            self.history.append(Progress(self.progress().seconds, objective, bound))

    def report(self) -> None:
        if self.on_progress:
            self.on_progress(self.progress())
