"""Builds timetables with the `cpmodels` command, and prints a Markdown table."""

import argparse
import tempfile
from pathlib import Path

from measuring import print_header, print_row, run
from synthetic import requested_paths

from cpmodels import check_timetable, read_scenario, read_timetable, write_scenario

EXAMPLES = Path(__file__).parents[1] / "examples"
CASES = {
    "A": lambda: read_scenario(EXAMPLES / "uppsala-borlange"),
    "B": lambda: read_scenario(EXAMPLES / "uppsala-borlange-congested"),
    "synthetic": lambda: requested_paths(300, 50, hours=20),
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
