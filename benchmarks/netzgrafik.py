"""Repairs drawn networks, first with their locks kept and then, if those clash, with the locks moved.

Usage: python benchmarks/netzgrafik.py ../shared/data/netzgrafik/*.json.gz
"""

import argparse
import tempfile
from pathlib import Path

from cpmodels.adapters import netzgrafik

from cpmodels import check_timetable, timetable


def row(path: Path, time_limit: float, workers: int, seed: int) -> list[object]:
    network = netzgrafik.read(path)
    drawn = len(check_timetable(network.scenario).conflicts)
    plan = timetable(network.scenario, time_limit, workers=workers, seed=seed)
    kept = f"clash of {len(plan.clash)} named in {plan.seconds:.0f} s" if plan.clash else plan.status
    if plan.timetable is None:
        plan = timetable(network.scenario, time_limit, workers=workers, seed=seed, move_locks=True)
    cells: list[object] = [path.name.partition(".")[0], len(network.scenario.lines), drawn, kept]
    if plan.timetable is None or plan.objective is None:
        return [*cells, plan.status, "", ""]
    with tempfile.TemporaryDirectory() as folder:
        network.write(Path(folder, "new.json"), plan.timetable)
        left = len(check_timetable(netzgrafik.read(Path(folder, "new.json")).scenario).conflicts)
    moved, locked = len(getattr(plan, "moved_locks", ())), sum(own.locked for own in network.scenario.line_times)
    return [*cells, f"{moved} of {locked}", f"{plan.objective / 60 / len(network.scenario.line_times):.1f} min", left]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print("| network | lines | conflicts as drawn | with all locks | locks moved | mean change | conflicts exported |")
    print("|---" * 7 + "|")
    for path in arguments.files:
        cells = row(path, arguments.time_limit, arguments.workers, arguments.seed)
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
