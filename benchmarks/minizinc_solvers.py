"""Runs the plain `minizinc` command with each solver on one thread, on the complete and the readable models.

A cell is the CPU seconds of a proof, with compiling, or else the best value at the time limit. A solver's name may
be followed by its flags, such as -f for free search.
"""

import argparse
import re
import resource
import subprocess
import tempfile
from pathlib import Path

from measuring import print_header, print_row

from cpmodels import read_scenario
from cpmodels.jobs.export import export_case, export_readable
from cpmodels.minizinc import MODELS, models_folder
from cpmodels.minizinc.data import export

EXAMPLES = Path(__file__).parents[1] / "examples"


def cases():
    morning, day = read_scenario(EXAMPLES / "delayed-morning"), read_scenario(EXAMPLES / "uppsala-borlange")
    yield "two-trains", "dispatch", read_scenario(EXAMPLES / "two-trains")
    kept = {"P1", "P2", "P9", "F1", "F2"}
    tables = {name: getattr(morning, name) for name in ("timetable", "trains", "delays")}
    fewer = {name: tuple(row for row in rows if row.train in kept) for name, rows in tables.items()}
    yield "5 trains of delayed-morning", "dispatch", morning.model_copy(update=fewer)
    yield "delayed-morning", "dispatch", morning
    requests = tuple(sorted(day.requests, key=lambda request: request.earliest)[:5])
    yield "the first 5 requests of uppsala-borlange", "timetable", day.model_copy(update={"requests": requests})


def cell(solver, model, data, seconds):
    command = ["minizinc", "--solver", *solver.split(), "-a", "--time-limit", str(1000 * seconds), model, data]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    output = subprocess.run(command, capture_output=True, text=True).stdout
    took = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    values = re.findall(r"^(?:final-delay|profit): (.*)", output, re.MULTILINE)
    if not values:
        return "no plan" if "UNKNOWN" in output else "fails"
    return f"{values[-1]} in {took:.1f} s" if "==========" in output else f"{values[-1]}, not proven"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solvers", nargs="*", default=["cp-sat", "cp-sat -f", "chuffed", "chuffed -f", "gecode"])
    parser.add_argument("--time-limit", type=int, default=15)
    arguments = parser.parse_args()
    columns = ["scenario", "model", *arguments.solvers]
    print_header(columns)
    with tempfile.TemporaryDirectory() as folder:
        complete, readable = Path(folder, "complete.dzn"), Path(folder, "readable.dzn")
        for name, job, scenario in cases():
            export(export_case(scenario, job), complete)
            export_readable(readable, scenario, job)
            for models, data in ((models_folder(), complete), (models_folder() / "readable", readable)):
                cells = [cell(solver, models / MODELS[job], data, arguments.time_limit) for solver in arguments.solvers]
                print_row(columns, dict(zip(columns, [name, data.stem, *cells], strict=True)))


if __name__ == "__main__":
    main()
