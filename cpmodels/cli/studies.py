"""`cpmodels study`."""

import argparse
import json
import signal
import sys
import time
from contextlib import nullcontext
from pathlib import Path

from cpmodels.cli.scenarios import read_case
from cpmodels.core.options import stop_on_signals
from cpmodels.files.csv_tables import format_table
from cpmodels.files.saving import write_json
from cpmodels.files.scenarios import FORMAT_VERSION
from cpmodels.files.text import write_text
from cpmodels.studies.executing import dask_executor
from cpmodels.studies.results import Estimate, Study
from cpmodels.studies.runs import Run
from cpmodels.studies.study import study
from cpmodels.studies.variants import read_variants

_OPTIONS = ("time_limit", "work_limit", "draws", "delayed_share", "mean_delay", "on_time", "workers", "seed", "engine")


def _tell(run: Run) -> None:
    print(f"{run.variant}, draw {run.draw}: {run.status}", file=sys.stderr)


def run_study(arguments: argparse.Namespace) -> int:
    case = read_case(arguments)
    del case["previous"]
    variants = read_variants(arguments.variants, case["scenario"]) if arguments.variants else None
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


def _estimates(found: Study) -> str:
    rows = [
        {"variant": variant.name, "measure": measure, "of": subject, **estimate._asdict()}
        for variant in found.variants
        for measure, value in vars(variant).items()
        for subject, estimate in (value.items() if isinstance(value, dict) else [("", value)])
        if isinstance(estimate, Estimate)
    ]
    return format_table(rows, ["variant", "measure", "of", "mean", "low", "high"])
