"""Dispatches the synthetic scenarios with the `cpmodels` command, and prints a Markdown table."""

import argparse
import tempfile
from pathlib import Path

from measuring import print_header, print_row, run
from synthetic import freight, metropolitan

from cpmodels import check_timetable, read_timetable, write_scenario

CASES = {
    "metropolitan-30": (lambda: metropolitan(30), "deviation"),
    "metropolitan-60": (lambda: metropolitan(60), "deviation"),
    "metropolitan-120": (lambda: metropolitan(120), "deviation"),
    "freight-25x25": (lambda: freight(25, 25, hours=24), "final-delay"),
    "freight-30x20": (lambda: freight(30, 20, hours=24), "final-delay"),
    "freight-50x50": (lambda: freight(50, 50, hours=48), "final-delay"),
}
COLUMNS = ["scenario", "conflicts", "planned order", "first come", "value", "bound", "status", "first_s", "total_s"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to `cpmodels dispatch`.")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    arguments, options = parser.parse_known_args()
    print_header(COLUMNS)
    for name in arguments.only:
        build, objective = CASES[name]
        scenario = build()
        with tempfile.TemporaryDirectory() as scratch:
            source, plan = Path(scratch) / "scenario.json", Path(scratch) / "plan.csv"
            write_scenario(source, scenario)
            row = run("dispatch", source, plan, [*options, "--objective", objective])
            findings = check_timetable(scenario, read_timetable(plan), objective=objective)
        if not findings.valid or findings.objective != row["value"]:
            raise SystemExit(f"{name}: the saved plan does not pass the checker: {findings}")
        row["planned order"], row["first come"] = row["baselines"].values()
        print_row(COLUMNS, row | {"scenario": name, "conflicts": len(check_timetable(scenario).conflicts)})


if __name__ == "__main__":
    main()
