"""PESPlib's periodic timetabling problems, through `cpmodels solve`.

    python benchmarks/pesp.py ../shared/data/pesplib/*.txt.gz --time-limit 60 --workers 2 --seeds 3

Each saved timetable is valued again here, from the two files alone.
"""

import argparse
import gzip
import tempfile
from pathlib import Path
from statistics import mean

from measuring import print_header, print_row, run

BEST_KNOWN = {"R1L1": 29_824_049, "R4L4": 35_799_285}
"""As compiled in data/instances.csv of LLM4Rail/llm4rail.github.io, in 2026."""
COLUMNS = ["problem", "best known", "mean", "above it", "each seed", "first_s", "total_s", "peak_MB"]


def rows(path: Path) -> list[list[int]]:
    text = (gzip.decompress if path.suffix == ".gz" else bytes)(path.read_bytes()).decode()
    lines = (line.partition("#")[0].replace(";", " ").split() for line in text.splitlines())
    return [list(map(int, cells)) for cells in lines if cells]


def weighted_slack(problem: Path, solution: Path) -> int:
    activities, times, total = rows(problem), {row[0]: row[1] for row in rows(solution)}, 0
    period = activities.pop(0)[2] if len(activities[0]) == 3 else 60
    for name, source, target, lower, upper, weight in activities:
        if (slack := (times[target] - times[source] - lower) % period) > upper - lower:
            raise SystemExit(f"{problem}: the timetable breaks activity {name}")
        total += weight * slack
    return total


def measure(problem: Path, options: list[str], seeds: int) -> dict[str, object]:
    name, runs = problem.name.partition(".")[0], []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(seeds):
            runs.append(run("solve", problem, solution := Path(folder, f"{seed}.txt"), [*options, f"--seed={seed}"]))
            if runs[-1]["value"] is None or runs[-1]["value"] != weighted_slack(problem, solution):
                raise SystemExit(f"{problem}: seed {seed} gives no timetable, or one of another value than it says")
    best, average = BEST_KNOWN.get(name), mean(own["value"] for own in runs)
    return {key: max((own[key] for own in runs), key=float) for key in COLUMNS[-3:]} | {
        "problem": name,
        "best known": best and f"{best:,}",
        "mean": f"{average:,.0f}",
        "above it": best and f"{average / best - 1:+.2%}",
        "each seed": "; ".join(f"{own['value']:,}" for own in runs),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("problems", nargs="+", type=Path)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    options = [f"--time-limit={arguments.time_limit}", f"--workers={arguments.workers}"]
    print_header(COLUMNS)
    for problem in arguments.problems:
        print_row(COLUMNS, measure(problem, options, arguments.seeds))


if __name__ == "__main__":
    main()
