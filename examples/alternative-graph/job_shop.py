"""Builds the alternative graph of a blocking job shop: python job_shop.py three-jobs.txt graph.json"""

import sys
from collections import defaultdict
from itertools import combinations
from pathlib import Path

from cpmodels.adapters.alternative_graph import AlternativeGraph, Arc, write

Job = list[tuple[int, int]]
"""The machine and duration of each operation."""


def read_jobs(path: str | Path) -> list[Job]:
    """The OR-Library layout: a line of sizes, then a line per job."""
    lines = [line.partition("#")[0].split() for line in Path(path).read_text("utf-8-sig").splitlines()]
    rows = [list(map(int, line)) for line in lines if line][1:]
    return [list(zip(row[::2], row[1::2], strict=True)) for row in rows]


def blocking_job_shop(jobs: list[Job]) -> AlternativeGraph:
    """A job holds each machine until its next operation starts. Jobs may swap machines within an instant."""
    fixed, holds = [], defaultdict(list)
    for number, job in enumerate(jobs):
        nodes = [f"J{number}.{step}" for step in range(len(job))]
        fixed.append(Arc("start", nodes[0], 0))
        for (machine, duration), node, following in zip(job, nodes, [*nodes[1:], "end"], strict=True):
            fixed.append(Arc(node, following, duration))
            frees = (node, duration) if following == "end" else (following, 0)
            holds[machine].append((node, *frees))
    pairs = [
        (Arc(one_frees, other, one_lag), Arc(other_frees, one, other_lag))
        for queue in holds.values()
        for (one, one_frees, one_lag), (other, other_frees, other_lag) in combinations(queue, 2)
    ]
    return AlternativeGraph("start", "end", tuple(fixed), tuple(pairs))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    write(sys.argv[2], blocking_job_shop(read_jobs(sys.argv[1])))
