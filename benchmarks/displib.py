"""Solves each DISPLIB problem in a folder with the `cpmodels` command, and prints a Markdown table.

Values and bounds are compared with the best published ones, from a CSV file with the columns instance, best_known and
best_bound. docs/benchmarks.md says where those come from.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from cpmodels.adapters import displib
from measuring import print_header, print_row, run

from cpmodels.cpsat.scope import ProblemIndex

COLUMNS = [
    "problem",
    "seed",
    "value",
    "best_known",
    "gap",
    "bound",
    "best_bound",
    "alone",
    "status",
    "first_s",
    "best_s",
    "total_s",
    "peak_MB",
]
UNPUBLISHED = {"best_known": None, "best_bound": None}


def verify(verifier: Path, problem: Path, solution: Path, value: int) -> None:
    judged = subprocess.run([sys.executable, verifier, problem, solution], capture_output=True, text=True)
    if judged.returncode or judged.stdout.split()[-1:] != [str(value)]:
        raise SystemExit(f"{problem}: the second judge disagrees with {value}: {judged.stdout}{judged.stderr}")


def unhindered_cost(path: Path) -> int:
    """What the trains would cost if none were in another's way."""
    index = ProblemIndex(displib.read_problem(path))
    return sum(index.solo(0, train).least for train in range(len(index.problem.trains)))


def read_best(path: Path) -> dict[str, dict[str, int | None]]:
    """The best known value and the best bound of each problem that the file names."""
    with path.open(encoding="utf-8", newline="") as file:
        return {
            row["instance"]: {key: int(row[key]) if row[key] else None for key in UNPUBLISHED}
            for row in csv.DictReader(file)
        }


def compared(rows: list[dict[str, Any]], ours: str, theirs: str) -> list[int]:
    """By how much our figure exceeds the published one, in the runs that have both."""
    return [row[ours] - row[theirs] for row in rows if None not in (row[ours], row[theirs])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to `cpmodels solve`.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="such as 'nor5*'")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    parser.add_argument(
        "--verifier", type=Path, help="a script that takes a problem and a solution and prints the value"
    )
    parser.add_argument(
        "--best", type=Path, metavar="FILE.csv", help="default: best-2026.csv beside the problems' folder"
    )
    arguments, options = parser.parse_known_args()
    folder = arguments.folder / "problems" if (arguments.folder / "problems").is_dir() else arguments.folder
    files = [path for path in sorted(folder.glob("*.json*")) if ".solution." not in path.name]
    problems = [path for path in files if any(Path(path.name.split(".")[0]).match(only) for only in arguments.only)]
    if not problems:
        parser.error(f"no problems in {folder}")
    best_file = arguments.best or folder.parent / "best-2026.csv"
    if arguments.best and not best_file.is_file():
        parser.error(f"there is no file {best_file}")
    best = read_best(best_file) if best_file.is_file() else {}
    if not best:
        print(f"{best_file} gives no published values, so nothing is compared.", file=sys.stderr)
    print_header(COLUMNS)
    rows = []
    for problem in problems:
        name = problem.name.split(".")[0]
        published = best.get(name, UNPUBLISHED)
        known = published["best_known"]
        for seed in arguments.seeds:
            with tempfile.TemporaryDirectory() as scratch:
                solution = Path(scratch) / "solution.json"
                row = run("solve", problem, solution, [*options, "--seed", str(seed)])
                if arguments.verifier and row["value"] is not None:
                    verify(arguments.verifier, problem, solution, row["value"])
            gap = f"{row['value'] / known - 1:+.1%}" if known and row["value"] is not None else None
            row["alone"] = None if row["status"] == "optimal" else unhindered_cost(problem)
            rows.append(row | published | {"problem": name, "seed": seed, "gap": gap})
            print_row(COLUMNS, rows[-1])
    matched = sum(excess <= 0 for excess in compared(rows, "value", "best_known"))
    weaker = sum(excess < 0 for excess in compared(rows, "bound", "best_bound"))
    proven = sum(row["status"] == "optimal" for row in rows)
    print(f"\n{len(rows)} runs: {matched} at or below the best known value, {proven} proven optimal.")
    print(f"{weaker} have a bound below the best published one.")


if __name__ == "__main__":
    main()
