"""One long CP-SAT solve, on a thread of its own, so that the caller can report progress and take Ctrl-C."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from ortools.sat.python import cp_model

_POLL_S = 0.02


def solve_watched(
    solver: cp_model.CpSolver,
    model: cp_model.CpModel,
    callback: cp_model.CpSolverSolutionCallback | None,
    meanwhile: Callable[[], object],
) -> tuple[Any, bool]:
    """CP-SAT's status, and whether Ctrl-C cut the solve short."""
    solver.parameters.catch_sigint_signal = interrupted = False
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve, model, callback)
        try:
            while wait([running], _POLL_S).not_done:
                meanwhile()
        except KeyboardInterrupt:
            interrupted = True
        finally:
            while not running.done():
                try:
                    solver.stop_search()  # again and again, for the solver may be just about to start
                    wait([running], _POLL_S)
                except KeyboardInterrupt:
                    interrupted = True
    return running.result(), interrupted
