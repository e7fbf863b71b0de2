"""Builds timetables with the `cpmodels` command, and prints a Markdown table."""

import argparse
import random
import tempfile
from itertools import permutations
from pathlib import Path

from measuring import print_header, print_row, run
from synthetic import requested_paths

from cpmodels import Scenario, check_timetable, read_scenario, read_timetable, write_scenario


def with_connections(day: Scenario) -> Scenario:
    """A train that sets out where another ends or stops, not long after that one's start, should wait for it."""
    choose, rows = random.Random(0), []
    for feeder, train in permutations(day.requests, 2):
        lag = (train.best or 0) - (feeder.best or 0)
        if (train.from_ == feeder.to and 0 < lag < 7200) or (train.from_ in feeder.via and 600 < lag < 3000):
            pair = {"from_train": feeder.train, "to_train": train.train, "station": train.from_}
            rows.append(pair | {"min_transfer_s": 180, "value": choose.choice((30, 100, 300))})
    return day.with_rows(connections=rows)


EXAMPLES = Path(__file__).parents[1] / "examples"
CASES = {
    "A": lambda: read_scenario(EXAMPLES / "uppsala-borlange"),
    "B": lambda: read_scenario(EXAMPLES / "uppsala-borlange-congested"),
    "synthetic": lambda: requested_paths(300, 50, hours=20),
    "connections": lambda: with_connections(requested_paths(60, 30, hours=6)),
}
COLUMNS = ["case", "accepted", "at 10 s", "profit", "bound", "gap", "first_s", "total_s", "peak_MB"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to `cpmodels timetable`.")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    arguments, options = parser.parse_known_args()
    print_header(COLUMNS)
    for name in arguments.only:
        scenario = CASES[name]()
        with tempfile.TemporaryDirectory() as scratch:
            source, plan = Path(scratch) / "scenario.json", Path(scratch) / "plan.csv"
            write_scenario(source, scenario)
            row = run("timetable", source, plan, options)
            findings = check_timetable(scenario, read_timetable(plan))
        if not findings.valid or findings.objective != row["value"]:
            raise SystemExit(f"{name}: the saved timetable does not pass the checker: {findings}")
        early = max(point["objective"] or 0 for point in row["history"] if point["seconds"] < 9.8)
        accepted = f"{sum(outcome['fits'] for outcome in row['outcomes'])} of {len(row['outcomes'])}"
        figures = {"at 10 s": early, "profit": row["value"], "bound": row["bound"]}
        row |= {column: f"{figure:,.1f}" for column, figure in figures.items()}
        print_row(COLUMNS, row | {"case": name, "accepted": accepted, "gap": f"{row['gap']:.1%}"})


if __name__ == "__main__":
    main()
