"""Runs `cpmodels dispatch` beside SCIP and HiGHS on the exported MIP, with equal time and cores.

The product's clock starts at its launch. A MIP solver's starts once its model is loaded, and it is credited with the
first moment at which its log shows its final value. With no solution it counts as taking the whole time, and the
product's first plan is what reaches it.
"""

import argparse
import math
import multiprocessing
import os
import re
import statistics
import tempfile
import time
from datetime import timedelta
from pathlib import Path

from cpmodels.adapters import mip
from dispatching import CASES
from measuring import print_header, print_row, run
from ortools.math_opt.io.python import mps_converter
from ortools.math_opt.python import mathopt

from cpmodels import check_timetable, read_timetable, write_scenario
from cpmodels.errors import UnsupportedError
from cpmodels.solver.budget import available_cores

SOLVERS = {"SCIP": mathopt.SolverType.GSCIP, "HiGHS": mathopt.SolverType.HIGHS}
COLUMNS = ["scenario", "rows", "solver", "its value", "its status", "its_s", "product", "reached_s", "times sooner"]
GRACE_SECONDS = 60


def solve_file(path, solver, seconds, workers, pipe) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # the threads of SCIP would print into the table
    model = mathopt.Model.from_model_proto(mps_converter.mps_to_model_proto(path.read_text()))
    parameters = mathopt.SolveParameters(time_limit=timedelta(seconds=seconds), relative_gap_tolerance=0)
    if solver == "HiGHS":
        parameters.highs.int_options["threads"] = workers
    else:
        parameters.threads = workers
    log, began = [], time.monotonic()
    pipe.send("loaded")
    result = mathopt.solve(
        model, SOLVERS[solver], params=parameters, msg_cb=lambda lines: log.append((time.monotonic() - began, lines))
    )
    took, status = time.monotonic() - began, result.termination.reason.name.lower().replace("_", " ")
    if not result.has_primal_feasible_solution():
        pipe.send((status, None, seconds))
        return
    shown = (
        moment
        for moment, lines in log
        for number in re.findall(r"(?<![\w.])\d+\.?\d*(?:e[+-]\d+)?", " ".join(lines))
        if math.isclose(float(number), result.objective_value(), rel_tol=1e-6)
    )
    values = {variable.name: value for variable, value in result.variable_values().items()}
    pipe.send((status, values, next(shown, took)))


def run_solver(path, solver, seconds, workers):
    """The status, the values and when they were found. In a process of its own, for it may overrun or crash."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=solve_file, args=(path, solver, seconds, workers, theirs))
    process.start()
    theirs.close()
    try:
        ours.recv()
        return ours.recv() if ours.poll(seconds + GRACE_SECONDS) else ("overran", None, seconds)
    except EOFError:
        return "crashed", None, None
    finally:
        process.kill()
        process.join()


def compare(name, seconds, workers, scratch):
    build, objective = CASES[name]
    scenario, source, plan, file = build(), scratch / "scenario.json", scratch / "plan.csv", scratch / "model.mps"

    def checked(timetable):
        findings = check_timetable(scenario, timetable, objective=objective)
        if not findings.valid:
            raise SystemExit(f"{name}: a plan does not pass the checker: {findings}")
        return findings.objective

    model = mip.from_scenario(scenario, objective=objective)
    mip.write(file, model)
    write_scenario(source, scenario)
    options = ["--objective", objective, "--time-limit", str(seconds), "--workers", str(workers)]
    ours = run("dispatch", source, plan, options)
    value = checked(read_timetable(plan))
    found = [point for point in ours["history"] if point["objective"] is not None]
    launch = float(ours["first_s"]) - found[0]["seconds"]
    for solver in SOLVERS:
        status, values, theirs = run_solver(file, solver, seconds, workers)
        target = math.inf if values is None else checked(mip.to_timetable(model, values))
        reached = next((point["seconds"] + launch for point in found if point["objective"] <= target), math.inf)
        yield {
            "scenario": name,
            "rows": len(model.rows),
            "solver": solver,
            "its value": "no solution" if values is None else target,
            "its status": status,
            "its_s": theirs and round(theirs, 1),
            "product": value,
            "reached_s": round(reached, 1),
            "times sooner": theirs and round(theirs / reached, 1),
            "worse": value > target,
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--time-limit", type=float, default=60, metavar="SECONDS")
    parser.add_argument("--workers", type=int, default=available_cores())
    arguments = parser.parse_args()
    print_header(COLUMNS)
    rows, left_out = [], []
    for name in arguments.only:
        with tempfile.TemporaryDirectory() as scratch:
            try:
                for row in compare(name, arguments.time_limit, arguments.workers, Path(scratch)):
                    print_row(COLUMNS, row)
                    rows.append(row)
            except UnsupportedError as error:
                left_out.append(f"{name} is left out: {error}")
    if rows := [row for row in rows if row["its status"] != "crashed"]:
        median = statistics.median(row["times sooner"] for row in rows)
        worse, empty = sum(row["worse"] for row in rows), sum(row["its value"] == "no solution" for row in rows)
        print(f"\nThe product is worse in {worse} of {len(rows)} runs, and {median:.1f} times sooner at the median.")
        print(f"In {empty} the solver had no solution, which counts as the whole time. Crashed runs do not count.")
    print(*left_out, sep="\n")


if __name__ == "__main__":
    main()
