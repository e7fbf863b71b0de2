"""Threads that work against one clock."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cpmodels.core.clock import Clock, Halted

POLL_S = 0.02
_SWITCH_S = 3e-4
_switching, _intervals = threading.Lock(), list[float]()


@contextmanager
def _quick_switching() -> Iterator[None]:
    """After each call of compiled code, a thread waits for the interpreter. By default that takes 5 ms.

    The last of several solves at once to end sets it back.
    """
    with _switching:
        _intervals.append(sys.getswitchinterval())
        sys.setswitchinterval(min(_SWITCH_S, _intervals[0]))
    try:
        yield
    finally:
        with _switching:
            sys.setswitchinterval(_intervals.pop())


@_quick_switching()
def run_workers(
    clock: Clock, workers: int, step: Callable[[int], object], supervise: Callable[[], bool] = lambda: True
) -> None:
    """Each worker takes step after step, until the clock is finished or `supervise` returns False.

    `supervise` runs on the calling thread: once before the workers start, and then many times a second.
    """
    failures: list[BaseException] = []

    def work(worker: int) -> None:
        try:
            while not clock.finished:
                step(worker)
        except Halted:
            pass
        except BaseException as error:
            failures.append(error)
            clock.halt()

    def go_on() -> bool:
        wanted = supervise()
        clock.report()
        return wanted and not clock.finished

    threads = [threading.Thread(target=work, args=(worker,), daemon=True) for worker in range(workers)]
    try:
        while clock.by_work and go_on():  # threads would not repeat exactly
            step(0)
            clock.charge(1e-3)
        if not clock.by_work and go_on():
            for thread in threads:
                thread.start()
            while not clock.finished and go_on():
                time.sleep(POLL_S)
    except KeyboardInterrupt:
        clock.stop.set()
    finally:
        while any(thread.is_alive() for thread in threads):
            clock.halt()  # again and again, for a solver may be just about to start
            time.sleep(POLL_S / 4)
    if failures:
        raise failures[0]
