"""Seeded synthetic scenarios, at the sizes of Min et al. (2011) and of Şahin et al. (2008)."""

import random
from itertools import pairwise

from cpmodels import Scenario, ScenarioBuilder, dispatch

START = 6 * 3600


def metropolitan(minutes: int, seed: int = 0) -> Scenario:
    """23 stations and two tracks each way. 66 trains an hour set out; one in six is 5 to 40 minutes late."""
    choose = random.Random(seed)
    stations = [f"S{number:02}" for number in range(23)]
    builder, running = ScenarioBuilder(), {}
    for station in stations:
        builder.station(station)
    for one, other in pairwise(stations):
        builder.section(one, other, 4, headway_s=150, cross_headway_s=60)
        running[one, other] = running[other, one] = choose.randrange(90, 200, 10)
    for prefix, way in (("D", stations), ("U", stations[::-1])):
        for number in range(33 * minutes // 60):
            time = START + number * 3600 // 33
            stops = [{"station": way[0], "departure": time}]
            for step, (origin, target) in enumerate(pairwise(way), 1):
                dwell = 30 * (number % 3 > 0 or step % 4 == 0)  # every third train is an express
                time += running[origin, target]
                stops.append({"station": target, "arrival": time, "departure": time + dwell})
                time += dwell
            stops[-1]["departure"] = None
            builder.train(f"{prefix}{number}", *stops, weight=1 if number % 3 else 2)
    wish = builder.build()
    # The wishes conflict. With no time to improve, dispatching returns the better baseline: a running timetable.
    rows = dispatch(wish, 0, objective="deviation").rows()
    timetable = []
    for before, row in zip([None, *rows], rows, strict=False):
        cells = {column: row[column] for column in ("train", "station", "arrival", "departure", "stop")}
        if before and row["arrival"]:
            cells["min_run_s"] = running[before["station"], row["station"]] * 9 // 10
            cells["min_dwell_s"] = 30 if row["stop"] and row["departure"] else None
        timetable.append(cells)
    late = choose.sample(wish.trains, len(wish.trains) // 6)
    stops = {row.train: [r["station"] for r in rows if r["train"] == row.train and r["stop"]] for row in late}
    delays = [
        {"train": train, "station": choose.choice(own[: len(own) // 2]), "delay_min": choose.randint(5, 40)}
        for train, own in stops.items()
    ]
    return wish.without("timetable").with_rows(timetable=timetable, delays=delays)


def freight(trains: int, stations: int, hours: int, seed: int = 0) -> Scenario:
    """Single track with a siding at every station. Each train is planned as if it were alone, so plans conflict."""
    choose = random.Random(seed)
    names = [f"S{number:02}" for number in range(stations)]
    builder, minutes = ScenarioBuilder(), {}
    for name in names:
        builder.station(name, 2)
    for one, other in pairwise(names):
        builder.section(one, other, headway_min=5, clearance_min=2)
        minutes[one, other] = minutes[other, one] = choose.randint(10, 24)
    for number in range(trains):
        way = names[:: 1 if number % 2 else -1]
        if choose.random() < 0.4:  # some cover only a part of the line
            way = way[choose.randrange(stations // 3) : stations - choose.randrange(stations // 3)]
        pace, time = choose.choice((0.8, 1, 1.25)), choose.randrange(hours * 60) * 60
        stops = [(way[0], time)]
        for origin, target in pairwise(way):
            time += 60 * round(minutes[origin, target] * pace)
            stops.append((target, time))
        builder.train(f"F{number}", *stops)
    return builder.build()


def requested_paths(requests: int, stations: int, hours: int, seed: int = 0) -> Scenario:
    """Single track with a siding at every station. Each train asks for 8 to 20 sections; one in three is a freight."""
    choose, names = random.Random(seed), [f"S{number:02}" for number in range(stations)]
    builder = ScenarioBuilder()
    for name in names:
        builder.station(name, 2, clearance_s=1)
    for one, other in pairwise(names):
        builder.section(one, other, blocks=1, setup_s=1, length_km=choose.randint(4, 12))
    builder.add("train_types", train_type="passenger", speed_kmh=120, start_extra_s=35, stop_extra_s=20)
    builder.add("train_types", train_type="freight", speed_kmh=90, start_extra_s=110, stop_extra_s=50)
    for number in range(requests):
        first = choose.randrange(stations - (length := choose.randint(8, 20)))
        way, best = (
            names[first : first + length + 1][:: choose.choice((1, -1))],
            7200 + 60 * choose.randrange(hours * 60),
        )
        if number % 3:
            wish = {
                "via": way[5:-1:5],
                "min_dwell_s": 60,
                "earliest": best - 900,
                "latest": best + 900,
                "max_wait_min": 10,
            }
        else:
            wish = {"earliest": best - 3600, "latest": best + 3600, "max_wait_min": 60}
        kind, value = ("passenger", 40 * length) if number % 3 else ("freight", 20 * length)
        builder.request(f"R{number}", kind, way[0], way[-1], best=best, value=value, **wish)
    return builder.build()
