"""Finds the front of synthetic scenarios at the size of Corman et al., and prints a Markdown table."""

import argparse
import json
import random
import tempfile
from itertools import pairwise
from pathlib import Path

from measuring import print_header, print_row, run

from cpmodels import Scenario, ScenarioBuilder, check_timetable, read_timetable, write_scenario
from cpmodels.core.simulation import simulate
from cpmodels.rules.case import Case

START, HUB, LINES, TRAINS = 7 * 3600, "Hub", "ABCDEF", 80
MEAN_DELAY_S, LARGEST_DELAY_S = 180, 1300
COLUMNS = ["transfers", "seed", "conflicts", "points", "least delay", "most kept", "status", "total_s"]


def _wishes(choose: random.Random) -> tuple[Scenario, dict[tuple[str, str], int]]:
    """Six double-track lines meet at a hub: 360 blocks and 92 station tracks. 80 trains call there in an hour."""
    builder, running = ScenarioBuilder().station(HUB, 14, clearance_s=60), {}
    ways = {line: [HUB, *(f"{line}{number}" for number in range(1, 6))] for line in LINES}
    for way in ways.values():
        for (one, other), tracks in zip(pairwise(way), (2, 3, 2, 3, 3), strict=True):
            builder.station(other, tracks, clearance_s=30).section(one, other, 2, blocks=6, cross_headway_s=120)
            running[one, other] = running[other, one] = choose.randrange(120, 240, 6)
    for number in range(TRAINS):
        line, turn = number % 6, number // 6
        inward, outward = ways[LINES[line]][::-1], ways[LINES[(line + 2 + turn % 3) % 6]]
        local = turn % 2 == 1
        way = inward[2 * local :] + outward[1 : 6 - 2 * local]  # stopping trains serve the inner stations
        stops, time = [{"station": way[0], "departure": 0}], 0
        for origin, target in pairwise(way):
            time += running[origin, target]
            dwell = 180 if target == HUB else 40 * local
            stops.append({"station": target, "arrival": time, "departure": time + dwell})
            time += dwell
        stops[-1]["departure"] = None
        shift = START + number * 3600 // TRAINS + choose.randrange(60) - stops[way.index(HUB)]["arrival"]
        for stop in stops:
            stop.update({kind: stop[kind] + shift for kind in ("arrival", "departure") if stop.get(kind) is not None})
        builder.train(f"{'S' if local else 'IC'}{number}", *stops)
    return builder.build(), running


def _entry_delays(choose: random.Random) -> list[int]:
    """Exponential, and drawn again until their mean and their largest are the paper's."""
    while True:
        delays = [min(LARGEST_DELAY_S, max(0, round(choose.expovariate(1 / 280)) - 110)) for _ in range(TRAINS)]
        if abs(sum(delays) / TRAINS - MEAN_DELAY_S) < 2 and max(delays) == LARGEST_DELAY_S:
            return delays


def hub(seed: int, long_transfers: bool) -> Scenario:
    """24 connections worth 1 to 5. The timetable keeps them all, unless their transfers are made longer."""
    choose = random.Random(seed)
    wish, running = _wishes(choose)
    case = Case(wish, "deviation", (), None)
    planned = case.lowered.lift(simulate(case.problem))  # first come, first served, which leaves no conflict
    timetable = []
    for calls in planned.trains.values():
        for before, call in zip([None, *calls], calls, strict=False):
            cells = {"train": call.train, "station": call.station, "arrival": call.arrival, "departure": call.departure}
            cells |= {"track": call.track, "stop": call.stops}
            if before:
                cells["min_run_s"] = running[before.station, call.station] * 93 // 100
            if before and call.departure:
                cells["min_dwell_s"] = (120 if call.station == HUB else 30) * call.planned_stop
            timetable.append(cells)
    gaps = {
        (feeder, waiting): planned.departure(waiting, HUB) - planned.arrival(feeder, HUB)
        for feeder, came in planned.trains.items()
        for waiting, goes in planned.trains.items()
        if came[0].station[0] not in (goes[0].station[0], goes[-1].station[0])
    }
    connections = []
    for feeder, waiting in choose.sample([pair for pair, gap in gaps.items() if 180 <= gap <= 420], 24):
        spare, extra = choose.randint(0, 60), choose.randint(120, 600)
        transfer = gaps[feeder, waiting] - spare + extra * long_transfers
        pair = {"from_train": feeder, "to_train": waiting, "station": HUB}
        connections.append(pair | {"min_transfer_s": transfer, "value": choose.randint(1, 5)})
    delays = [
        {"train": train, "station": calls[0].station, "delay_s": delay}
        for (train, calls), delay in zip(planned.trains.items(), _entry_delays(choose), strict=True)
        if delay
    ]
    return wish.without("timetable").with_rows(timetable=timetable, connections=connections, delays=delays)


def _check_saved_points(scenario: Scenario, front: Path) -> None:
    for point in json.loads(front.read_text("utf-8"))["points"]:
        plan = front.with_name("plan.json")
        plan.write_text(json.dumps({"timetable": point["timetable"]}), "utf-8")
        timetable = read_timetable(plan)
        findings = check_timetable(scenario, timetable, objective="max-knock-on")
        kept = sum(
            row.value
            for row in scenario.connections
            if timetable.departure(row.to_train, HUB) - timetable.arrival(row.from_train, HUB) >= row.min_transfer_s
        )
        if not findings.valid or (findings.objective, kept) != (point["delay"], point["kept"]):
            raise SystemExit(f"a saved plan does not pass the checker: {findings}, kept {kept}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to `cpmodels connections`.")
    parser.add_argument("--seeds", nargs="+", type=int, default=range(5))
    parser.add_argument("--transfers", nargs="+", choices=("planned", "long"), default=("planned", "long"))
    arguments, options = parser.parse_known_args()
    print_header(COLUMNS)
    for transfers in arguments.transfers:
        for seed in arguments.seeds:
            scenario = hub(seed, transfers == "long")
            with tempfile.TemporaryDirectory() as scratch:
                source, front = Path(scratch) / "scenario.json", Path(scratch) / "front.json"
                write_scenario(source, scenario)
                row = run("connections", source, front, options)
                _check_saved_points(scenario, front)
            ends = [f"{point['delay']} s, {point['kept']} of {row['total']}" for point in row["points"]] or [None]
            row |= {"transfers": transfers, "seed": seed, "conflicts": len(check_timetable(scenario).conflicts)}
            print_row(COLUMNS, row | {"points": len(row["points"]), "least delay": ends[0], "most kept": ends[-1]})


if __name__ == "__main__":
    main()
