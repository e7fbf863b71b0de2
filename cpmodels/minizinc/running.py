"""Runs one model through the minizinc package."""

import asyncio
import os
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cpmodels.errors import InputError
from cpmodels.minizinc.solvers import SOLVER_VARIABLE, find_driver, largest_integer, preferred

_POLL_S = 0.02


class Runner:
    def __init__(self, workers: int, seed: int) -> None:
        self._driver = find_driver()
        # Debian's Gecode library causes the first on every run. The second is how a quick proof sounds.
        warnings.filterwarnings("ignore", "included file .* overrides a global constraint file")
        warnings.filterwarnings("ignore", "model inconsistency detected")
        self.solver = preferred(self._driver.available_solvers(), os.environ.get(SOLVER_VARIABLE))
        self.largest_integer = largest_integer(self.solver.id)
        flags = self.solver.stdFlags
        parallel = "-p" in flags and "gecode" not in self.solver.id  # its threads can be far slower to a first plan
        self._options: dict[str, Any] = {
            "processes": workers if parallel and workers > 1 else None,
            "random_seed": seed % 2**31 if "-r" in flags else None,
            # Left to itself, Chuffed improves a plan one second at a time.
            "free_search": "-f" in flags and "lcg" in self.solver.tags and "chuffed" not in self.solver.id,
            "intermediate_solutions": "-i" in flags or "-a" in flags,
        }

    def run(
        self,
        model: Path,
        data: str,
        additions: Mapping[str, str],
        seconds: float,
        on_solution: Callable[[Any], object],
        should_stop: Callable[[], bool],
    ) -> bool:
        """Whether the search was completed. Call it on a thread that has no event loop of its own."""
        import minizinc

        with TemporaryDirectory(prefix="cpmodels-") as folder:
            names = {f"addition-{number}.mzn": label for number, label in enumerate(additions)}
            texts = {name: additions[label] for name, label in names.items()} | {"data.dzn": data}
            instance = minizinc.Instance(self.solver, driver=self._driver)
            instance.add_file(model)
            for name, text in texts.items():
                Path(folder, name).write_text(text, encoding="utf-8")
                instance.add_file(Path(folder, name), parse_data=False)
            try:
                return asyncio.run(_until(should_stop, self._stream(instance, seconds, on_solution)))
            except minizinc.MiniZincError as error:
                time.sleep(5 * _POLL_S)  # Ctrl-C reaches MiniZinc too, and may do so first
                if should_stop():
                    return False
                raise InputError(_explained(error, names)) from None

    async def _stream(self, instance: Any, seconds: float, on_solution: Callable[[Any], object]) -> bool:
        complete, limit = False, timedelta(seconds=min(max(seconds, 0.001), 10**6))
        solutions = instance.solutions(time_limit=limit, **self._options)
        async for result in solutions:
            complete = result.status.name in ("OPTIMAL_SOLUTION", "UNSATISFIABLE")
            if result.solution is not None:
                try:
                    on_solution(result.solution)
                except Exception as error:
                    await solutions.athrow(error)  # so that the package ends its process
        return complete


async def _until(should_stop: Callable[[], bool], work: Any) -> bool:
    task: asyncio.Task[bool] = asyncio.create_task(work)
    while not task.done() and not should_stop():
        await asyncio.wait([task], timeout=_POLL_S)
    task.cancel()
    with suppress(asyncio.CancelledError, ProcessLookupError):
        return await task
    return False


def _explained(error: Any, names: Mapping[str, str]) -> str:
    place, cause = getattr(error, "location", None), " ".join(str(error).split())
    if place is None or not place.file:
        return f"MiniZinc: {cause}"
    file = Path(place.file).name
    where = f"{names.get(file, file)}, line {place.lines[0]}, column {place.columns[0]}"
    if names and file not in names:
        where += f" (with {', '.join(list(names.values())[:-1])})"
    return f"MiniZinc, {where}: {cause}"
