"""Gets a study's runs done, on local processes, a Dask cluster or any other Executor."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from queue import SimpleQueue

from cpmodels.errors import InputError
from cpmodels.solver.budget import Budget
from cpmodels.solver.workers import POLL_S
from cpmodels.studies.runs import Run, Task, perform

Keep = Callable[[Task, Run], None]


def run_on(executor: Executor, tasks: Sequence[Task], keep: Keep, budget: Budget) -> list[Task]:
    """Returns the tasks that were lost because the executor itself broke."""
    futures, lost, done = {executor.submit(perform, task): task for task in tasks}, [], SimpleQueue[Future[Run]]()
    for future in futures:
        future.add_done_callback(done.put)
    try:
        while futures and not budget.interrupted:
            if done.empty():
                budget.report()
                time.sleep(POLL_S)
                continue
            task = futures.pop(future := done.get())
            try:
                run = future.result()
            except BrokenExecutor:
                lost.append(task)
                continue
            except Exception as error:
                run = failure(task, str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}")
            keep(task, run)
    finally:
        for future in futures:
            future.cancel()
    return [] if budget.interrupted else lost


def failure(task: Task, cause: str) -> Run:
    return Run(task.variant, task.draw, "failed", error=cause)


def run_locally(tasks: Sequence[Task], keep: Keep, budget: Budget) -> list[Task]:
    """A process that dies takes its pool with it. The rest then go on in halves, until the culprit is alone."""
    from loky import ProcessPoolExecutor

    if not tasks:
        return []
    pool = ProcessPoolExecutor(min(budget.workers, len(tasks)))
    try:
        lost = run_on(pool, tasks, keep, budget)
    except BrokenExecutor:
        lost = list(tasks)
    finally:
        pool.shutdown(kill_workers=True)
    if len(tasks) == 1:
        return lost
    return run_locally(lost[: len(lost) // 2], keep, budget) + run_locally(lost[len(lost) // 2 :], keep, budget)


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: run `pip install ".[dask]"` in the project\'s folder') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: cannot be reached ({error})") from None
    with client:
        yield client.get_executor(pure=False)
