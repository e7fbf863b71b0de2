"""Prints the search's moves per second on one core, over one annealing run on each DISPLIB problem."""

import argparse
import time
from pathlib import Path

from cpmodels.adapters import displib

from cpmodels.search.arrays import to_arrays
from cpmodels.search.kernels.compiling import load_entries
from cpmodels.search.searcher import Searcher


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="+", type=Path)
    parser.add_argument("--seconds", type=float, default=3)
    arguments = parser.parse_args()
    load_entries()
    for path in arguments.problems:
        searcher = Searcher(to_arrays(displib.read_problem(path))[0], seed=1)
        if not any(searcher.construct() for _ in range(1000)):
            raise SystemExit(f"{path}: no first schedule")
        memory, began = searcher.memory, time.perf_counter()
        while (progress := (time.perf_counter() - began) / arguments.seconds) < 1 and memory.best_total[
            0
        ] > searcher.floor:
            heat = 2 * max(1, (memory.best_total[0] - searcher.floor) / searcher.trains) * 0.005**progress
            searcher.anneal(searcher.movable, 400, arguments.seconds, heat, heat, lambda: True)
        rate = memory.moves[0] / (time.perf_counter() - began)
        print(f"{path.name}: objective {memory.best_total[0]}, {rate:.0f} moves/s")


if __name__ == "__main__":
    main()
