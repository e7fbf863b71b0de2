"""Solves synthetic days on which earliness has a price, and prints a Markdown table.

The runs have a work limit, so they do not depend on the machine's load. Insertion takes it as a time limit.
"""

import argparse
import random
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

from insertion import corridor, extra_trains
from measuring import print_header, print_row
from synthetic import metropolitan

from cpmodels import Scenario, ScenarioBuilder, UnsupportedError, dispatch, insert


def freight_with_windows(trains: int, seed: int) -> Scenario:
    """Single track. Each train should reach its terminal in a slot of 10 minutes, which leaves it time to spare."""
    choose, names, builder = random.Random(seed), [f"S{number}" for number in range(9)], ScenarioBuilder()
    for name in names:
        builder.station(name, 2)
    for one, other in pairwise(names):
        builder.section(one, other, headway_min=4, clearance_min=1)
    for number in range(trains):
        way, start, run = names[:: 1 if number % 2 else -1], 60 * choose.randrange(28 * trains), choose.choice((9, 12))
        builder.train(f"F{number}", *((station, start + 60 * run * step) for step, station in enumerate(way)))
        opens = start + 60 * (8 * run + choose.randrange(10, 50))
        slot = {"earliest": opens, "latest": opens + 600, "weight": choose.choice((0.5, 2, 3))}
        builder.add("windows", train=f"F{number}", station=way[-1], event="arrival", **slot)
    return builder.build()


def with_best_times(requests: int, seed: int) -> Scenario:
    """Optional trains that would best leave in the middle of a window of two hours."""
    day, names = corridor(11, 24, 6, seed, ways=1, headway_s=180)
    rows = extra_trains(names, requests, 4, seed, ways=1, window_min=120)
    return day.with_rows(requests=[row | {"best": row["earliest"] + 3600, "value": 100} for row in rows])


def dispatched(scenario: Scenario, objective: str, **options: Any) -> object:
    return dispatch(scenario, 600, objective=objective, **options).objective


def inserted(scenario: Scenario, work_limit: float, **options: Any) -> object:
    return insert(scenario, time_limit=work_limit, strategy="fix", workers=1, **options).distance


CASES: dict[str, Callable[[int], Callable[..., object]]] = {
    "metropolitan-20": lambda seed: partial(dispatched, metropolitan(20, seed), "deviation"),
    "metropolitan-60": lambda seed: partial(dispatched, metropolitan(60, seed), "deviation"),
    "windows-15": lambda seed: partial(dispatched, freight_with_windows(15, seed), "final-delay"),
    "windows-70": lambda seed: partial(dispatched, freight_with_windows(70, seed), "final-delay"),
    "best-times-10": lambda seed: partial(inserted, with_best_times(10, seed)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("engines", nargs="*", default=["auto", "search", "cpsat"])
    parser.add_argument("--only", nargs="+", choices=list(CASES), default=list(CASES))
    parser.add_argument("--instances", nargs="+", type=int, default=[0, 1], help="the generators' seeds")
    parser.add_argument("--work-limit", type=float, default=4)
    arguments = parser.parse_args()
    print_header(columns := ["scenario", *arguments.engines])
    for name in arguments.only:
        for seed in arguments.instances:
            run, row = CASES[name](seed), {"scenario": f"{name} {seed}"}
            for engine in arguments.engines:
                began = time.process_time()
                try:
                    value = run(engine=engine, work_limit=arguments.work_limit)
                    row[engine] = f"{value} in {time.process_time() - began:.1f} CPU s"
                except UnsupportedError:
                    row[engine] = "refused"
            print_row(columns, row)


if __name__ == "__main__":
    main()
