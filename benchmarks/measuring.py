"""Runs the `cpmodels` command as a user would, and measures it."""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any


def run(job: str, problem: Path, solution: Path, options: list[str]) -> dict[str, Any]:
    """One solve in a process of its own. Times count from the launch."""
    command = [sys.executable, "-m", "cpmodels", job, str(problem), "--json", "-o", str(solution), *options]
    began = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        line = process.stdout.readline()
        answered = time.monotonic() - began
        _, _, usage = os.wait4(process.pid, 0)
    if not line:
        raise SystemExit(f"{problem}: the solve failed")
    facts: dict[str, Any] = json.loads(line)
    outside = answered - facts["seconds"]  # starting Python and writing the file; all of it is charged to the start
    found = [point for point in facts["history"] if point["objective"] is not None]
    best = [point for point in found if point["objective"] == facts["objective"]]
    return facts | {
        "value": facts["objective"],
        "first_s": f"{found[0]['seconds'] + outside:.1f}" if found else None,
        "best_s": f"{best[0]['seconds'] + outside:.1f}" if best else None,
        "total_s": f"{time.monotonic() - began:.1f}",
        "peak_MB": usage.ru_maxrss >> (20 if sys.platform == "darwin" else 10),
    }


def print_header(columns: list[str]) -> None:
    print(f"| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def print_row(columns: list[str], row: dict[str, Any]) -> None:
    print(f"| {' | '.join('' if row[key] is None else str(row[key]) for key in columns)} |", flush=True)


def stop_when(condition: Callable[[Any], bool]) -> dict[str, Any]:
    """The options that stop a solve once its progress meets the condition."""
    stop = threading.Event()
    return {"stop": stop, "on_progress": lambda now: condition(now) and stop.set()}
