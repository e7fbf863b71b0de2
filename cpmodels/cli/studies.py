"""`cpmodels study`."""

import argparse
import json
import signal
import sys
import time
from contextlib import nullcontext
from dataclasses import fields
from pathlib import Path
from typing import Any

from cpmodels.cli.scenarios import read_case
from cpmodels.core.options import stop_on_signals
from cpmodels.errors import InputError
from cpmodels.files.csv_tables import format_table
from cpmodels.files.saving import write_json
from cpmodels.files.scenarios import FORMAT_VERSION
from cpmodels.files.text import write_text
from cpmodels.schema.scenario import Scenario
from cpmodels.studies.closed_loop import closed_loop
from cpmodels.studies.closed_loop_results import SimulatedDay
from cpmodels.studies.executing import dask_executor
from cpmodels.studies.results import Estimate, Study
from cpmodels.studies.runs import Run
from cpmodels.studies.study import require_folder, study
from cpmodels.studies.variants import read_variants

_OPTIONS = ("time_limit", "work_limit", "draws", "delayed_share", "mean_delay", "on_time", "workers", "seed", "engine")
_LOOP_OPTIONS = ("interval", "fault_share", "threshold", "look_ahead")


def _tell(run: Run) -> None:
    print(f"{run.variant}, draw {run.draw}: {run.status}", file=sys.stderr)


def run_study(arguments: argparse.Namespace) -> int:
    case = read_case(arguments)
    del case["previous"]
    variants = read_variants(arguments.variants, case["scenario"]) if arguments.variants else None
    if arguments.closed_loop:
        return _run_closed_loop(arguments, case, variants)
    if given := [name for name in _LOOP_OPTIONS if getattr(arguments, name) is not None]:
        raise InputError(f"--{given[0].replace('_', '-')} needs --closed-loop")
    options = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    cluster = dask_executor(arguments.scheduler) if arguments.scheduler else nullcontext()
    with cluster as executor, stop_on_signals(None, signal.SIGTERM) as options["stop"]:
        on_run = _tell if sys.stderr.isatty() else None
        found = study(**case, **options, variants=variants, executor=executor, folder=arguments.output, on_run=on_run)
    statuses, best = {run.status for run in found.runs}, found.variants[0].objective
    status = "unknown" if not best else "optimal" if statuses == {"optimal"} and not found.interrupted else "feasible"
    seconds = round(time.monotonic() - arguments.began, 3)
    facts = {"status": status, "objective": best and best.mean, "bound": None, "seconds": seconds} | found._details()
    if arguments.output is not None:
        write_json(Path(arguments.output, "study.json"), facts)
        write_text(Path(arguments.output, "estimates.csv"), _estimates(found))
    print(json.dumps({"format_version": FORMAT_VERSION} | facts) if arguments.json else found)
    return int(not best or bool(found.failed) or found.interrupted)


def _run_closed_loop(arguments: argparse.Namespace, case: dict[str, Any], variants: dict[str, Scenario] | None) -> int:
    refused = {
        "--rule": case.pop("rules"),
        "--scheduler": arguments.scheduler,
        "--engine": arguments.engine != "auto",
        "--workers": arguments.workers not in (None, 1),
    }
    if given := [name for name, is_given in refused.items() if is_given]:
        raise InputError(f"--closed-loop does not take {' or '.join(given)}")
    names = (name for name in (*_OPTIONS, *_LOOP_OPTIONS) if name not in ("workers", "engine"))
    options = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    if arguments.output is not None:
        require_folder(arguments.output)
    with stop_on_signals(None, signal.SIGTERM) as options["stop"]:
        on_day = _tell_day if sys.stderr.isatty() else None
        found = closed_loop(**case, **options, variants=variants, on_day=on_day)
    details, seconds = found._details(), round(time.monotonic() - arguments.began, 3)
    mean = next((own["objective"]["mean"] for own in details["variants"][:1] if own["objective"]), None)
    facts = {"status": "unknown" if mean is None else "feasible", "objective": mean, "bound": None, "seconds": seconds}
    if arguments.output is not None:
        write_json(Path(arguments.output, "closed-loop.json"), facts | details)
        columns = [own.name for own in fields(SimulatedDay)]
        write_text(Path(arguments.output, "days.csv"), format_table(details["days"], columns))
    print(json.dumps({"format_version": FORMAT_VERSION} | facts | details) if arguments.json else found)
    return int(found.interrupted or any(day.objective is None for day in found.days))


def _tell_day(day: SimulatedDay) -> None:
    print(f"{day.variant}, draw {day.draw}: {day.replans} re-plans", file=sys.stderr)


def _estimates(found: Study) -> str:
    rows = [
        {"variant": variant.name, "measure": measure, "of": subject, **estimate._asdict()}
        for variant in found.variants
        for measure, value in vars(variant).items()
        for subject, estimate in (value.items() if isinstance(value, dict) else [("", value)])
        if isinstance(estimate, Estimate)
    ]
    return format_table(rows, ["variant", "measure", "of", "mean", "low", "high"])
