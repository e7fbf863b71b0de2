"""Runs each job on a large case with a short time limit, and prints how long the command took from launch to exit."""

import argparse
import tempfile
from pathlib import Path

from connections import hub
from insertion import corridor, extra_trains
from measuring import print_header, print_row, run
from synthetic import freight, metropolitan, requested_paths

from cpmodels import Scenario, write_scenario


def day_with_requests() -> Scenario:
    day, names = corridor(20, 500, 24, 0, ways=2, headway_s=120)
    return day.with_rows(requests=extra_trains(names, 10, 22, 0, ways=2, window_min=10, max_wait_min=10, value=1))


CASES = {
    "freight-50x50": ("dispatch", lambda: freight(50, 50, hours=48), []),
    "freight-600x20": ("dispatch", lambda: freight(600, 20, hours=400), []),
    "metropolitan-120": ("dispatch", lambda: metropolitan(120), ["--objective", "deviation"]),
    "10-into-500": ("insert", day_with_requests, ["--strategy", "retime", "--max-delay", "120"]),
    "300-requests": ("timetable", lambda: requested_paths(300, 50, hours=20), []),
    "long-transfers": ("connections", lambda: hub(4, long_transfers=True), []),
}
LONG_DAYS = {"freight-600x20", "10-into-500"}  # They get twice the limit, for setting up and finishing take most of it.
COLUMNS = ["job", "case", "status", "value", "limit_s", "total_s", "overrun_s"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to the command.")
    parser.add_argument("problems", nargs="*", type=Path, help="problem files, for `cpmodels solve`")
    parser.add_argument("--only", nargs="*", choices=CASES, default=list(CASES))
    parser.add_argument("--time-limit", type=float, default=8)
    arguments, options = parser.parse_known_args()

    def measure(job: str, name: str, source: Path, own: list[str]) -> None:
        limit = arguments.time_limit * (2 if name in LONG_DAYS else 1)
        row = run(job, source, Path(scratch) / "plan.json", [*own, *options, f"--time-limit={limit}"])
        overrun = float(row["total_s"]) - limit
        print_row(COLUMNS, row | {"job": job, "case": name, "limit_s": limit, "overrun_s": f"{overrun:+.1f}"})

    print_header(COLUMNS)
    with tempfile.TemporaryDirectory() as scratch:
        for path in arguments.problems:
            measure("solve", path.name.partition(".")[0], path, [])
        for name in arguments.only:
            job, build, own = CASES[name]
            write_scenario(source := Path(scratch) / "scenario.json", build())
            measure(job, name, source, own)


if __name__ == "__main__":
    main()
