"""Live re-planning: closed-loop days on three lines, and the time and quality of a re-plan of 132 trains."""

import argparse
import gc
import math
import random
import statistics
import sys
import time
from itertools import count, pairwise
from pathlib import Path

from blockage import TRACKS, units
from cpmodels.adapters.gtfs import read_feed
from measuring import print_header, print_row
from synthetic import START, metropolitan

from cpmodels import LivePlan, Scenario, ScenarioBuilder, Session, closed_loop, dispatch
from cpmodels.schema.cells import clock

WORK_LIMIT = 0.02
COUNTS = ["replans", "without_plan", "not_followed", "orders_changed", "orders_changed_back"]


def regional(tracks: int, every_min: int, hours: int) -> Scenario:
    """Ten stations, with stopping trains and expresses in turn from each end. One track is closed for half an hour.

    The wished times conflict, so the timetable is a dispatched day, with 7% of its running times to spare.
    """
    choose, names, builder, running = random.Random(tracks), [f"S{n}" for n in range(10)], ScenarioBuilder(), {}
    for name in names:
        builder.station(name, 2 if tracks == 1 else choose.choice((2, 3, 4)), clearance_s=30)
    for one, other in pairwise(names):
        builder.section(one, other, tracks, headway_s=150, clearance_s=45)
        running[one, other] = running[other, one] = choose.randrange(240, 480, 10)
    for prefix, way in (("D", names), ("U", names[::-1])):
        for number in range(hours * 60 // every_min):
            time, express = START + number * every_min * 60, number % 2
            stops = [(way[0], time)]
            for step, leg in enumerate(pairwise(way), 1):
                time += running[leg] * (3 if express else 4) // 4
                dwell = 0 if express and step % 3 else 45
                stops.append((leg[1], time, time + dwell) if leg[1] != way[-1] else (leg[1], time))
                time += dwell
            builder.train(f"{prefix}{number}", *stops, weight=2 if express else 1)
    wish = builder.build()
    rows, timetable = dispatch(wish, work_limit=1, engine="search").rows(), []
    for before, wished, row in zip([None, *wish.timetable], wish.timetable, rows, strict=False):
        cells = {column: row[column] for column in ("train", "station", "arrival", "departure", "stop")}
        if before and row["arrival"]:
            cells["min_run_s"] = (wished.arrival - before.departure) * 93 // 100
            cells["min_dwell_s"] = 45 if row["stop"] and row["departure"] else None
        timetable.append(cells)
    closure = {"from": "S4", "to": "S5", "start": START + hours * 1800, "end": START + hours * 1800 + 1800}
    return wish.without("timetable").with_rows(timetable=timetable, closures=[closure | {"track": "1"}])


def caltrain(feed: Path) -> Scenario:
    """With the units and the termini that the blockage benchmark assumes."""
    day = read_feed(feed, "2023-11-07").scenario.without("turnarounds")
    stations = [{"station": row.station, "tracks": TRACKS.get(row.station, row.tracks)} for row in day.stations]
    return day.without("stations").with_rows(stations=stations, turnarounds=units(day))


def closed_loops(arguments: argparse.Namespace) -> None:
    columns = ["line", "days", *COUNTS, "delay_s", "first come first served", "cpu_s"]
    print_header(columns)
    lines = {
        "single track": lambda: regional(1, 30, 10),
        "double track": lambda: regional(2, 15, 6),
        "Caltrain": lambda: caltrain(arguments.feed),
    }
    for name in arguments.lines or lines:
        scenario, days, began = lines[name](), [], time.process_time()
        for seed in count(arguments.seed):
            days += closed_loop(scenario, work_limit=WORK_LIMIT, fault_share=arguments.fault_share, seed=seed).days
            if sum(day.replans for day in days) * len(lines) >= arguments.replans:
                break
        row = {key: sum(getattr(day, key) for day in days) for key in COUNTS} | {"line": name, "days": len(days)}
        for column, key in (("delay_s", "objective"), ("first come first served", "first_come_objective")):
            values = [getattr(day, key) for day in days]
            row[column] = "no end" if None in values else round(statistics.mean(values))
        print_row(columns, row | {"cpu_s": round(time.process_time() - began)})


def news(plan: LivePlan, since: int, now: int, choose: random.Random, late_share: float) -> dict[str, list[dict]]:
    """The trains report what the plan had them do, and now and then one is 2 to 15 minutes late at a stop ahead."""
    actuals = [
        {"train": call.train, "station": call.station, kind: call.time(kind)}
        | ({"section_track": call.section_track} if kind == "departure" else {})
        for call in plan.timetable
        for kind in ("arrival", "departure")
        if since <= (call.time(kind) or -1) < now
    ]
    due = {(row.train, row.station): row.departure for row in plan.scenario.timetable}
    stops = [call for call in plan.timetable if call.planned_stop and now <= (call.departure or -1) < now + 900]
    delays = [
        {"train": call.train, "station": call.station}
        | {"delay_s": call.departure - due[call.train, call.station] + 60 * choose.randint(2, 15)}
        for call in (choose.sample(stops, 1) if stops and choose.random() < late_share else [])
    ]
    return {"actuals": actuals, "delays": delays}


def latency(arguments: argparse.Namespace) -> None:
    """Each update has a minute's reports and a new delay. All 132 trains stay in the plan for the first 70 minutes."""
    session = Session(metropolitan(120).at(START), threshold=arguments.threshold, seed=arguments.seed)
    choose = random.Random(arguments.seed)
    cold_limits = {"time_limit": arguments.cold, "work_limit": arguments.cold_work, "workers": arguments.workers}
    plan, wall, cpu, gaps = session.plan(**cold_limits), [], [], []
    for number in range(1, arguments.updates + 1):
        now, previous = START + 60 * number, plan.timetable
        rows, began = (
            news(plan, now - 60, now, choose, arguments.late_share),
            (time.perf_counter(), time.process_time()),
        )
        session.update(now, **rows)
        plan = session.plan(arguments.time_limit, work_limit=arguments.work_limit, workers=arguments.workers)
        wall.append(time.perf_counter() - began[0])
        cpu.append(time.process_time() - began[1])
        if number % arguments.compare_every == 0:
            past = {"actuals": [row.model_dump() for row in plan.scenario.actuals]}
            cold = dispatch(plan.scenario.without("actuals").with_rows(**past), **cold_limits)
            gaps += [100 * (plan.objective / cold.objective - 1)] if cold.objective else []
            print(
                f"{clock(now)}: {len(previous.trains)} trains, {plan.objective} against {cold.objective}",
                file=sys.stderr,
            )
    columns = ["re-plans", "median_s", "p95_s", "p95 cpu_s", "mean above cold_%", "most above cold_%"]
    times = [statistics.median(wall), *(statistics.quantiles(own, n=20, method="inclusive")[-1] for own in (wall, cpu))]
    above = [statistics.mean(gaps), max(gaps)] if gaps else [math.nan] * 2
    print_header(columns)
    print_row(columns, dict(zip(columns, [len(wall), *(f"{own:.2f}" for own in (*times, *above))], strict=True)))


def memory(arguments: argparse.Namespace) -> None:
    """Python's live memory blocks and the process's peak, through a day of the same line with an hour's look-ahead."""
    import resource

    hour = metropolitan(60).without("delays")
    shifted = [(h, row.model_dump(exclude_none=True)) for h in range(arguments.hours) for row in hour.timetable]
    timetable = [
        row | {"train": f"{row['train']}.{h}"} | {k: row[k] + 4200 * h for k in ("arrival", "departure") if k in row}
        for h, row in shifted
    ]
    session = Session(hour.without("timetable", "trains").with_rows(timetable=timetable).at(START), look_ahead=3600)
    plan, choose = session.plan(work_limit=WORK_LIMIT, workers=1), random.Random(arguments.seed)
    print_header(columns := ["time", "trains planned", "finished", "blocks", "peak_MB"])
    for step, now in enumerate(range(START + 600, START + 4200 * arguments.hours, 600), 1):
        session.update(now, **news(plan, now - 600, now, choose, 0.5))
        plan = session.plan(60, work_limit=WORK_LIMIT, workers=1)
        if step % 14 == 0:
            gc.collect()
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> (20 if sys.platform == "darwin" else 10)
            values = [clock(now), len(plan.timetable.trains), len(session.finished), sys.getallocatedblocks(), peak]
            print_row(columns, dict(zip(columns, values, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    commands = parser.add_subparsers(required=True)
    loops = commands.add_parser("closed-loop", help="by work limits, so it gives the same on any machine")
    loops.add_argument("feed", type=Path, help="Caltrain's GTFS feed of 2023")
    loops.add_argument("--replans", type=int, default=2000, help="at least so many, in whole days")
    loops.add_argument("--fault-share", type=float, default=0.05)
    loops.add_argument("--lines", nargs="+", choices=["single track", "double track", "Caltrain"])
    loops.set_defaults(run=closed_loops)
    timed = commands.add_parser("latency", help=latency.__doc__)
    timed.add_argument("--updates", type=int, default=60)
    timed.add_argument("--time-limit", type=float, default=0.9)
    timed.add_argument("--threshold", type=float, default=60)
    timed.add_argument("--late-share", type=float, default=1, help="the share of the updates with a new delay")
    timed.add_argument("--work-limit", type=float)
    timed.add_argument("--cold", type=float, default=10, help="the seconds of the first plan and of each cold solve")
    timed.add_argument("--cold-work", type=float, help="a work limit for those")
    timed.add_argument("--compare-every", type=int, default=10)
    timed.add_argument("--workers", type=int)
    timed.set_defaults(run=latency)
    day = commands.add_parser("memory", help=memory.__doc__)
    day.add_argument("--hours", type=int, default=16, help="how often an hour's trains are repeated")
    day.set_defaults(run=memory)
    arguments = parser.parse_args()
    arguments.run(arguments)


if __name__ == "__main__":
    main()
