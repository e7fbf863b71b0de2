"""Dispatches a scenario and its variants under many draws of delays."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from pathlib import Path
from typing import Unpack

from cpmodels.core.options import SolveOptions, takes_solve_options
from cpmodels.errors import InputError
from cpmodels.files.saving import write_json
from cpmodels.files.scenarios import FORMAT_VERSION
from cpmodels.files.text import FilePath, read_json
from cpmodels.rules.case import Case
from cpmodels.rules.rule import Rule
from cpmodels.schema.objective import ObjectiveLike
from cpmodels.schema.scenario import Scenario
from cpmodels.solver.budget import Budget
from cpmodels.studies.executing import failure, run_locally, run_on
from cpmodels.studies.results import Study, summarise
from cpmodels.studies.runs import Run, Settings, Task, fingerprint, pack

_MOST_DRAWS = 100_000


@takes_solve_options
def study(
    scenario: Scenario,
    time_limit: float = 60,
    *,
    variants: Mapping[str, Scenario] | None = None,
    draws: int = 0,
    delayed_share: float = 0.3,
    mean_delay: float = 300,
    on_time: float = 300,
    work_limit: float | None = 5,
    objective: ObjectiveLike = "final-delay",
    rules: Sequence[Rule] = (),
    executor: Executor | None = None,
    folder: FilePath | None = None,
    on_run: Callable[[Run], object] | None = None,
    **options: Unpack[SolveOptions],
) -> Study:
    """Dispatch a scenario and its variants under many draws of random delays, and compare them.

    Every variant meets the same delays in each draw. A study that is stopped returns the runs that are finished.

    Args:
        scenario: The scenario, which is the variant `"base"`.
        time_limit: The most seconds that each run may take.
        variants: Other scenarios to compare it with, by name, as `read_variants` returns them.
        draws: How many sets of random delays to draw. With 0, each variant runs once, with its own delays alone.
        delayed_share: The chance, from 0 to 1, that a train sets out late in a draw.
        mean_delay: The mean of such a delay, in seconds. Delays are exponentially distributed.
        on_time: How many seconds late a train may reach its last station and still count as punctual.
        work_limit: The limit on each run's work, as for `dispatch`. A run that ends by it gives the same result on
            any machine. `None` leaves only the time limit.
        objective: What each run minimises, as for `dispatch`.
        rules: Custom rules, which apply to every run.
        executor: An executor to take the runs in place of local processes, such as that of a Dask cluster.
        folder: A folder in which each finished run is saved. A run that is found there is not done again.
        on_run: A function that is called with each run as it finishes.
        **options: The options that all solves share. `workers` counts processes, and `seed` fixes the draws too.

    Returns:
        The variants, best first, and every run.

    Raises:
        InputError: An option is out of range, a variant is called `"base"`, or a scenario has faults or no trains.
    """
    budget = Budget(time_limit, **options)
    if not (0 <= draws <= _MOST_DRAWS and 0 <= delayed_share <= 1 and 0 <= mean_delay <= 86_400 and on_time >= 0):
        ranges = f"draws must lie from 0 to {_MOST_DRAWS}, the delayed share from 0 to 1, and delays within a day"
        raise InputError(ranges)
    if "base" in (variants or {}):
        raise InputError("the name base is that of the scenario itself; give the variant another")
    scenarios = {"base": scenario, **(variants or {})}
    for own in scenarios.values():
        if not Case(own, objective, rules, None).situation.railway.trips:  # any bad input fails now, and once
            raise InputError("there is no train to dispatch: a study needs rows in the table timetable")
    seed, packed = options.get("seed", 0), pack(rules)
    settings = Settings(delayed_share, mean_delay, seed, objective, budget.engine, time_limit, work_limit)
    tasks = [
        Task(name, n, own, settings, packed) for name, own in scenarios.items() for n in range(1, draws + 1) or [0]
    ]
    store = _Store(folder, {name: fingerprint(name, own, settings, rules) for name, own in scenarios.items()})
    done = {task[:2]: run for task in tasks if (run := store.load(task))}
    resumed = len(done)

    def keep(task: Task, run: Run) -> None:
        store.save(task, run)
        done[task[:2]] = run
        if on_run:
            on_run(run)

    waiting = sorted((task for task in tasks if task[:2] not in done), key=lambda task: task.draw)
    try:
        for task in run_on(executor, waiting, keep, budget) if executor else run_locally(waiting, keep, budget):
            keep(task, failure(task, "its process died"))
    except KeyboardInterrupt:
        budget.stop.set()
    runs = {name: [done[task[:2]] for task in tasks if task.variant == name and task[:2] in done] for name in scenarios}
    summaries = [summarise(name, own, runs["base"], on_time) for name, own in runs.items()]
    # A draw with no plan is worse than any delay, so averages rank only variants with equally many plans.
    summaries.sort(key=lambda v: (-v.plans / max(1, v.runs), found.mean if (found := v.effect or v.objective) else 0))
    return Study(tuple(summaries), tuple(run for own in runs.values() for run in own), resumed, budget.interrupted)


def require_folder(folder: FilePath) -> None:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder ({error.strerror})") from None


class _Store:
    """A file for each finished run, named by all that it depends on."""

    def __init__(self, folder: FilePath | None, fingerprints: dict[str, str]) -> None:
        self._folder, self._fingerprints = None if folder is None else Path(folder, "runs"), fingerprints
        if self._folder:
            require_folder(self._folder)

    def _path(self, task: Task) -> Path | None:
        return self._folder and self._folder / f"{self._fingerprints[task.variant]}-{task.draw}.json"

    def load(self, task: Task) -> Run | None:
        if (path := self._path(task)) and path.is_file():
            with contextlib.suppress(InputError, TypeError, KeyError):  # a damaged one is run again
                saved = read_json(path)
                return Run(**saved["run"]) if saved["format_version"] == FORMAT_VERSION else None
        return None

    def save(self, task: Task, run: Run) -> None:
        if (path := self._path(task)) and not run.error:
            write_json(path, {"run": asdict(run)})
