"""Blocking job shops as plain alternative graphs, through `cpmodels solve`.

    python benchmarks/job_shops.py ft06.txt la01.txt --time-limit 60 --workers 2

With `--until 1060` a run stops once it has that makespan. That run is in this process, so its times leave out starting
Python and reading the file.
"""

import argparse
import runpy
import tempfile
from pathlib import Path
from typing import Any

from cpmodels.adapters import alternative_graph
from measuring import print_header, print_row, run, stop_when

BUILDER = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "alternative-graph" / "job_shop.py"))
COLUMNS = ["shop", "status", "value", "bound", "best_s", "total_s"]


def run_until(path: Path, arguments: argparse.Namespace) -> dict[str, Any]:
    until = stop_when(lambda now: now.objective is not None and now.objective <= arguments.until)
    options = {"workers": arguments.workers, "seed": arguments.seed, **until}
    answer = alternative_graph.solve(alternative_graph.read(path), arguments.time_limit, **options)
    best = f"{answer.history[-1].seconds:.1f}" if answer.history else None
    return vars(answer) | {"value": answer.objective, "best_s": best, "total_s": f"{answer.seconds:.1f}"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("shops", nargs="+", type=Path)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--until", type=int)
    arguments = parser.parse_args()
    options = [f"--time-limit={arguments.time_limit}", f"--workers={arguments.workers}", f"--seed={arguments.seed}"]
    print_header(COLUMNS)
    with tempfile.TemporaryDirectory() as folder:
        graph, solution = Path(folder, "graph.json"), Path(folder, "solution.json")
        for shop in arguments.shops:
            alternative_graph.write(graph, BUILDER["blocking_job_shop"](BUILDER["read_jobs"](shop)))
            row = run("solve", graph, solution, options) if arguments.until is None else run_until(graph, arguments)
            print_row(COLUMNS, row | {"shop": shop.stem})


if __name__ == "__main__":
    main()
