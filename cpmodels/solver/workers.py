"""Threads that work for one incumbent."""

import threading
import time
from collections.abc import Callable

from cpmodels.core.incumbent import Incumbent

POLL_S = 0.02


def run_workers(
    incumbent: Incumbent, workers: int, step: Callable[[int], object], supervise: Callable[[], bool]
) -> None:
    """Each lane takes step after step, until the incumbent is finished, `supervise` returns False, or Ctrl-C.

    `supervise` runs on the calling thread: once before the lanes start, and then many times a second.
    """
    failures: list[BaseException] = []

    def work(worker: int) -> None:
        try:
            while not incumbent.finished:
                step(worker)
        except BaseException as error:
            failures.append(error)
            incumbent.stop()

    threads = [threading.Thread(target=work, args=(worker,), daemon=True) for worker in range(workers)]
    try:
        while incumbent.by_work and supervise() and not incumbent.finished:  # threads would not repeat exactly
            step(0)
            incumbent.charge(1e-3)
        if incumbent.by_work:
            return
        supervise()
        for thread in threads:
            thread.start()
        while not incumbent.finished and supervise():
            time.sleep(POLL_S)
    except KeyboardInterrupt:
        incumbent.interrupted = True
    finally:
        _wind_down(incumbent, threads)
    if failures:
        raise failures[0]


def _wind_down(incumbent: Incumbent, threads: list[threading.Thread]) -> None:
    while any(thread.is_alive() for thread in threads):
        try:
            incumbent.stop()  # again and again, for a solver may be just about to start
            time.sleep(POLL_S / 4)
        except KeyboardInterrupt:
            incumbent.interrupted = True
