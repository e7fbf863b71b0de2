"""Measures how much of the search runs in compiled code, where it leaves the interpreter to other threads.

By Amdahl's law, no number of workers makes the search faster than the inverse of the rest.
"""

import argparse
import time
from collections import Counter
from pathlib import Path

from cpmodels.adapters import displib
from measuring import print_header, print_row

from cpmodels import solve
from cpmodels.search.kernels import dispatching as kernel
from cpmodels.search.kernels.compiling import load_entries
from cpmodels.search.searcher import Searcher

COLUMNS = ["problem", "workers", "compiled s", "other CPU s", "ceiling"]
spent = Counter()


def timed(function):
    def call(*arguments):
        began = time.thread_time()
        result = function(*arguments)
        spent["compiled"] += time.thread_time() - began
        return result

    return call


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="+", type=Path)
    parser.add_argument("--workers", nargs="+", type=int, default=[1, 2, 8])
    parser.add_argument("--time-limit", type=float, default=15)
    arguments = parser.parse_args()
    load_entries()
    Searcher._anneal, kernel.adopt, kernel.place = (
        staticmethod(timed(kernel.anneal)),
        timed(kernel.adopt),
        timed(kernel.place),
    )
    print_header(COLUMNS)
    for path in arguments.problems:
        problem = displib.read_problem(path)
        for workers in arguments.workers:
            spent.clear()
            began = time.process_time()
            solve(problem, arguments.time_limit, engine="search", workers=workers)
            total, compiled = time.process_time() - began, spent["compiled"]
            figures = (round(figure, 1) for figure in (compiled, total - compiled, total / (total - compiled)))
            print_row(COLUMNS, dict(zip(COLUMNS, (path.name.split(".")[0], workers, *figures), strict=True)))


if __name__ == "__main__":
    main()
