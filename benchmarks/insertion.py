"""Inserts trains into synthetic timetables, and prints Markdown tables."""

import argparse
import gc
import random
import statistics
import time
from itertools import pairwise

from measuring import print_header, print_row, stop_when

from cpmodels import (
    Progress,
    Scenario,
    ScenarioBuilder,
    check_timetable,
    dispatch,
    insert,
)

START = 6 * 3600
COLUMNS = ["extra trains", "largest delay, s", "bound", "proven after, s"]


def running(wish: Scenario) -> Scenario:
    """Wishes conflict. With no time to improve, dispatching returns the better baseline: a running timetable."""
    rows = dispatch(wish, 0).rows()
    cells = ("train", "station", "arrival", "departure", "stop", "track")
    least_dwell = [60 if row["stop"] and row["arrival"] and row["departure"] else None for row in rows]
    timetable = [
        {column: row[column] for column in cells} | {"min_dwell_s": dwell}
        for row, dwell in zip(rows, least_dwell, strict=True)
    ]
    return wish.without("timetable").with_rows(timetable=timetable)


def corridor(
    stations: int, trains: int, hours: float, seed: int, ways: int, **section: float
) -> tuple[Scenario, list[str]]:
    """A track for each way, with a loop at each station. Trains of 120 km/h stop everywhere, of 160 at every third."""
    choose, names = random.Random(seed), [f"S{number:02}" for number in range(stations)]
    builder, lengths = ScenarioBuilder(), {}
    for name in names:
        builder.station(name, 2 * ways)
    for one, other in pairwise(names):
        lengths[one, other] = lengths[other, one] = choose.randint(8, 14)
        builder.section(one, other, ways, length_km=lengths[one, other], **section)
    for speed in (120, 140, 160, 180):
        builder.add("train_types", train_type=f"v{speed}", speed_kmh=speed, two_clear_blocks=speed > 160)
    for number in range(trains):
        way, speed = names[:: -1 if number % ways else 1], choose.choice((120, 160))
        clock = START + int(hours * 60 * (number + choose.random()) / trains) * 60
        stops = [(way[0], clock)]
        for step, (origin, target) in enumerate(pairwise(way), 1):
            clock += round(1.05 * 3600 * lengths[origin, target] / speed)
            dwell = 60 * (speed == 120 or step % 3 == 0) * (target != way[-1])
            stops.append((target, clock, clock + dwell))
            clock += dwell
        builder.train(f"T{number}", *stops, train_type=f"v{speed}")
    return running(builder.build()), names


def extra_trains(
    names: list[str], count: int, hours: float, seed: int, ways: int, window_min: int, **columns: int
) -> list[dict]:
    """One in each equal share of the period, in random order, so that a smaller case is a part of a larger."""
    choose, requests = random.Random(seed), []
    for number, share in enumerate(choose.sample(range(count), count)):
        way = names[:: -1 if share % ways else 1]
        earliest = START + int(hours * 60 * (share + choose.random()) / count) * 60
        requests.append(
            {
                "train": f"X{number}",
                "train_type": f"v{choose.choice((120, 140, 160, 180))}",
                "from": way[0],
                "to": way[-1],
            }
            | {"earliest": earliest, "latest": earliest + 60 * window_min, **columns}
        )
    return requests


def at_proof(now: Progress) -> bool:
    """The later aims would take the rest of the time."""
    return now.objective is not None and now.objective == now.bound


def paper_sized(counts: list[int], seed: int, window_min: int) -> None:
    day, names = corridor(11, 36, 4, seed, ways=1, blocks=6, setup_s=120)
    requests = extra_trains(names, 15, 4, seed, ways=1, window_min=window_min, max_wait_min=window_min // 2)
    print_header(COLUMNS)
    for count in counts:
        scenario = day.with_rows(requests=requests[:count])
        plan = insert(scenario, strategy="reorder", **stop_when(at_proof))
        if plan.timetable is None or not check_timetable(scenario, plan.timetable).valid:
            raise SystemExit(f"{count} trains: there is no plan that passes the checker")
        proven = (f"{now.seconds:.1f}" for now in plan.history if now.objective == now.bound)
        print_row(COLUMNS, dict(zip(COLUMNS, (count, plan.objective, plan.bound, next(proven, None)), strict=True)))


def one_into_a_day(seed: int) -> None:
    day, names = corridor(20, 500, 24, seed, ways=2, headway_s=120)
    insert(corridor(3, 2, 1, seed, 2, headway_s=120)[0].with_rows(requests=extra_trains(names[:3], 1, 1, seed, 2, 60)))
    times, statuses = [], []
    for request in extra_trains(names, 41, 22, seed, ways=2, window_min=60):
        began = time.perf_counter()
        statuses.append(insert(day.with_rows(requests=[request])).status)
        times.append(1000 * (time.perf_counter() - began))
    first, *rest = times
    print(f"first request {first:.0f} ms; the next {len(rest)}: median {statistics.median(rest):.0f} ms,", end=" ")
    print(f"longest {max(rest):.0f} ms; {statuses.count('optimal')} of {len(statuses)} optimal")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=["paper", "day"])
    parser.add_argument("--extra", nargs="+", type=int, default=list(range(1, 16)))
    parser.add_argument("--instance", type=int, default=0, help="the generator's seed")
    parser.add_argument("--window", type=int, default=30, help="in minutes; a train may lose half as much on its way")
    arguments = parser.parse_args()
    gc.set_threshold(500_000)  # as the command does
    if arguments.case == "day":
        one_into_a_day(arguments.instance)
    else:
        paper_sized(arguments.extra, arguments.instance, arguments.window)


if __name__ == "__main__":
    main()
