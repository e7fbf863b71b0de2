"""Compares a DISPLIB problem with ten copies of it, one after another in time, by how soon they reach its value."""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from cpmodels.adapters import displib
from measuring import print_header, print_row, run

from cpmodels import Event, Level, Problem, Train, solve

QUALITIES = {"within 10%, s": 1.1, "within 1%, s": 1.01, "as good, s": 1}
COLUMNS = ["copies", "trains", "value", "first_s", *QUALITIES, "total_s", "peak_MB"]


def later(train: Train, seconds: int) -> Train:
    operations = (
        replace(op, earliest=op.earliest + seconds, latest=None if op.latest is None else op.latest + seconds)
        for op in train.operations
    )
    return Train(tuple(operations))


def copied(problem: Problem, copies: int, period: int) -> Problem:
    trains = [later(train, copy * period) for copy in range(copies) for train in problem.trains]
    costs = [
        replace(
            cost,
            event=Event(cost.event.train + copy * len(problem.trains), cost.event.operations),
            threshold=cost.threshold + copy * period,
        )
        for copy in range(copies)
        for cost in problem.costs()
    ]
    return Problem(tuple(trains), (Level(tuple(costs)),))


def reached_after(row: dict[str, Any], value: float) -> float | None:
    """The seconds from the launch until the run had a schedule of at most this value."""
    found = [point for point in row["history"] if point["objective"] is not None]
    start = float(row["first_s"]) - found[0]["seconds"]
    return next((round(start + point["seconds"], 1) for point in found if point["objective"] <= value), None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to `cpmodels solve`.")
    parser.add_argument("problem", type=Path)
    parser.add_argument("--time-limit", type=float, default=5, help="for one copy; ten get twelve times as long")
    arguments, options = parser.parse_known_args()
    problem = displib.read_problem(arguments.problem)
    period = solve(problem, 3).schedule.starts[-1].time + 3600
    print_header(COLUMNS)
    single = None
    for copies, times in ((1, 1), (10, 12)):
        with tempfile.TemporaryDirectory() as scratch:
            source, limit = Path(scratch) / "problem.json", ["--time-limit", str(times * arguments.time_limit)]
            displib.write_problem(source, copied(problem, copies, period))
            row = run("solve", source, Path(scratch) / "solution.json", [*options, *limit])
        single = single or row["value"]
        row |= {name: reached_after(row, copies * single * factor) for name, factor in QUALITIES.items()}
        print_row(COLUMNS, row | {"copies": copies, "trains": copies * len(problem.trains)})


if __name__ == "__main__":
    main()
