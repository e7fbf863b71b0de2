"""Compares a DISPLIB problem with ten copies of it, one after another in time."""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

from cpmodels.adapters import displib
from measuring import print_header, print_row, run

from cpmodels import Event, Level, Problem, Train, solve

COLUMNS = ["copies", "trains", "value", "first_s", "peak_MB"]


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to `cpmodels solve`.")
    parser.add_argument("problem", type=Path)
    arguments, options = parser.parse_known_args()
    problem = displib.read_problem(arguments.problem)
    period = solve(problem, 3).schedule.starts[-1].time + 3600
    print_header(COLUMNS)
    for copies in (1, 10):
        with tempfile.TemporaryDirectory() as scratch:
            source = Path(scratch) / "problem.json"
            displib.write_problem(source, copied(problem, copies, period))
            row = run("solve", source, Path(scratch) / "solution.json", options)
        print_row(COLUMNS, row | {"copies": copies, "trains": copies * len(problem.trains)})


if __name__ == "__main__":
    main()
