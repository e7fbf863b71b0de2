"""What the commands share: options, the progress bar and the summaries."""

import argparse
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from cpmodels.core.options import DEFAULTS, stop_on_signals
from cpmodels.core.result import Progress
from cpmodels.files.text import require_writable

if TYPE_CHECKING:
    from cpmodels.files.formats import Answer
    from cpmodels.results.plan import Plan

_FORMAT_VERSION = 1
_NO_SCHEDULE = {
    "infeasible": "No schedule exists.",
    "unknown": "No schedule was found in the time given, but one may exist.",
}


def announce_report(arguments: argparse.Namespace) -> None:
    print(f"Wrote {arguments.report}", file=sys.stderr if arguments.json else sys.stdout)


def require_report(arguments: argparse.Namespace, pictures: bool = True) -> None:
    """Fail now, rather than after a long solve."""
    if arguments.report is not None:
        from cpmodels.report.page import require_report_name

        require_report_name(arguments.report, pictures)
        require_writable(arguments.report, source=arguments.input)


@contextmanager
def solving_options(arguments: argparse.Namespace) -> Iterator[tuple[dict[str, Any], float]]:
    """The keyword arguments of a job, and the seconds spent so far, which count towards the limit."""
    spent = time.monotonic() - arguments.began
    left = max(0.0, arguments.time_limit - spent)
    given = {name: value for name in (*DEFAULTS, "work_limit") if (value := vars(arguments).get(name)) is not None}
    with stop_on_signals(None, signal.SIGTERM) as stop, _progress_bar(left) as on_progress:
        yield given | {"time_limit": left, "stop": stop, "on_progress": on_progress}, spent


@contextmanager
def _progress_bar(seconds: float) -> Iterator[Callable[[Progress], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.TextColumn("{task.completed:.0f} s  {task.description}")
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("starting", total=seconds)

        def show(now: Progress) -> None:
            best = "no schedule yet" if now.objective is None else f"best {now.objective:,}"
            bar.update(task, completed=now.seconds, description=f"{best}  bound {now.bound or 0:,}  (Ctrl-C stops)")

        yield show


def summary(result: "Answer | Plan", seconds_before: float) -> dict[str, Any]:
    """The object that --json prints. Its times count from the start of the command."""
    return {
        "format_version": _FORMAT_VERSION,
        "status": result.status,
        "objective": result.objective,
        "bound": result.bound,
        "seconds": round(result.seconds + seconds_before, 3),
        "interrupted": result.interrupted,
        "history": [
            point._asdict() | {"seconds": round(point.seconds + seconds_before, 3)} for point in result.history
        ],
    }


def check_summary(objective: float | None, violations: Sequence[Any]) -> dict[str, Any]:
    """The object that `check --json` prints."""
    listed = [asdict(violation) for violation in violations]
    return {"format_version": _FORMAT_VERSION, "valid": not listed, "objective": objective, "violations": listed}


def headline(facts: dict[str, Any]) -> str:
    ending = f"{facts['seconds']:.1f} s" + (", interrupted" if facts["interrupted"] else "")
    if facts["objective"] is None:
        return f"{facts['status']} ({ending}). {_NO_SCHEDULE[facts['status']]}"
    bound = "no bound" if facts["bound"] is None else f"bound {facts['bound']}"
    return f"{facts['status']}: objective {facts['objective']}, {bound} ({ending})"
