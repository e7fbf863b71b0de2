"""One long solve of a whole model. CP-SAT runs on threads of its own, so the caller can report progress and stop it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from ortools.sat.python import cp_model

from cpmodels.core.clock import Clock
from cpmodels.core.result import Status
from cpmodels.errors import UnsupportedError

OnSolution = Callable[[cp_model.CpSolverSolutionCallback], object]
_POLL_S = 0.02


class _Watcher(cp_model.CpSolverSolutionCallback):
    def __init__(self, on_solution: OnSolution) -> None:
        super().__init__()
        self._on_solution = on_solution

    def on_solution_callback(self) -> None:
        self._on_solution(self)


def new_solver(workers: int, seed: int) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.random_seed = workers, seed % 2**31
    return solver


def solve_whole(
    solver: cp_model.CpSolver, model: cp_model.CpModel, clock: Clock, on_solution: OnSolution | None = None
) -> Status:
    solver.parameters.catch_sigint_signal = False  # or it would leave Ctrl-C set to kill the process
    solver.parameters.max_time_in_seconds = clock.remaining
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve, model, on_solution and _Watcher(on_solution))
        try:
            while wait([running], _POLL_S).not_done and not clock.interrupted:
                clock.report()
        except KeyboardInterrupt:
            clock.stop.set()
        finally:
            while not running.done():
                solver.stop_search()  # again and again, for the solver may be just about to start
                wait([running], _POLL_S)
    statuses: dict[object, Status] = {
        cp_model.OPTIMAL: "optimal",
        cp_model.FEASIBLE: "feasible",
        cp_model.INFEASIBLE: "infeasible",
    }
    if running.result() == cp_model.MODEL_INVALID:
        raise UnsupportedError(f"CP-SAT refused the model: {solver.solution_info().splitlines()[0][:200]}")
    return statuses.get(running.result(), "unknown")
