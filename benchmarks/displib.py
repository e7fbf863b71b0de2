"""Solves each DISPLIB problem in a folder with the `cpmodels` command, and prints a Markdown table.

Published values come from files of the same name in a `solutions` folder beside the problems.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from cpmodels.adapters import displib
from measuring import print_header, print_row, run

from cpmodels.cpsat.scope import ProblemIndex

COLUMNS = [
    "problem",
    "seed",
    "value",
    "published",
    "gap",
    "bound",
    "alone",
    "status",
    "first_s",
    "best_s",
    "total_s",
    "peak_MB",
]


def verify(verifier: Path, problem: Path, solution: Path, value: int) -> None:
    judged = subprocess.run([sys.executable, verifier, problem, solution], capture_output=True, text=True)
    if judged.returncode or judged.stdout.split()[-1:] != [str(value)]:
        raise SystemExit(f"{problem}: the second judge disagrees with {value}: {judged.stdout}{judged.stderr}")


def unhindered_cost(path: Path) -> int:
    """What the trains would cost if none were in another's way."""
    index = ProblemIndex(displib.read_problem(path))
    return sum(index.solo(0, train).least for train in range(len(index.problem.trains)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to `cpmodels solve`.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="such as 'nor5*'")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    parser.add_argument(
        "--verifier", type=Path, help="a script that takes a problem and a solution and prints the value"
    )
    arguments, options = parser.parse_known_args()
    folder = arguments.folder / "problems" if (arguments.folder / "problems").is_dir() else arguments.folder
    files = [path for path in sorted(folder.glob("*.json*")) if ".solution." not in path.name]
    problems = [path for path in files if any(Path(path.name.split(".")[0]).match(only) for only in arguments.only)]
    if not problems:
        parser.error(f"no problems in {folder}")
    print_header(COLUMNS)
    rows = []
    for problem in problems:
        record = folder.parent / "solutions" / problem.name
        published = displib.read_solution(record).objective if record.exists() else None
        for seed in arguments.seeds:
            with tempfile.TemporaryDirectory() as scratch:
                solution = Path(scratch) / "solution.json"
                row = run("solve", problem, solution, [*options, "--seed", str(seed)])
                if arguments.verifier and row["value"] is not None:
                    verify(arguments.verifier, problem, solution, row["value"])
            gap = f"{row['value'] / published - 1:+.1%}" if published and row["value"] is not None else None
            row["alone"] = None if row["status"] == "optimal" else unhindered_cost(problem)
            rows.append(row | {"problem": problem.name.split(".")[0], "seed": seed, "published": published, "gap": gap})
            print_row(COLUMNS, rows[-1])
    matched = sum(None not in (row["value"], row["published"]) and row["value"] <= row["published"] for row in rows)
    proven = sum(row["status"] == "optimal" for row in rows)
    print(f"\n{len(rows)} runs: {matched} at or below the published value, {proven} proven optimal.")


if __name__ == "__main__":
    main()
