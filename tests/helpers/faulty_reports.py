"""Days that really ran, and the reports that a faulty feed would have made of them."""

from itertools import pairwise

from cpmodels import ScenarioBuilder

EIGHT = 8 * 3600
KINDS_OF_LINE = ("single", "double", "blocks", "units", "routes", "detour")


def busy_line(chance, kind, pairs=3, stations="ABCDE"):
    """Trains both ways every 12 minutes, 4 minutes a section, some of them late; and a closure now and then."""
    builder, halt = ScenarioBuilder(), chance.choice(stations[1:-1])
    for name in stations:
        tracks = 1 if name == halt and kind != "routes" else 2
        builder.station(name, tracks, clearance_s=chance.choice([0, 20]))
    for one, other in pairwise(stations):
        tracks = 2 if kind == "double" or (kind != "single" and chance.random() < 0.4) else 1
        spacing = {"blocks": chance.randint(1, 3), "setup_s": 15} if kind == "blocks" else {"headway_s": 90}
        ways = {"directions": "both"} if chance.random() < 0.2 else {}
        builder.section(one, other, tracks, clearance_s=30, cross_headway_s=chance.choice([0, 20]), **spacing, **ways)
        for station, neighbour in ((one, other), (other, one)) if kind == "routes" else ():
            for track in "12":
                elements = neighbour + (" track:1" if track == "2" and station == halt else "")
                builder.add(
                    "station_routes", station=station, neighbour=neighbour, track=track, elements=elements, hold_s=40
                )
    if kind == "detour":
        builder.station("X", 2).section("B", "X", headway_s=90).section("X", "C", headway_s=90)
        builder.close(("B", "C"), EIGHT, EIGHT + 1500)
        for one, other in ("BX", "XB", "XC", "CX"):
            builder.add("running_times", train_type="local", **{"from": one, "to": other}, min_run_s=150)
    builder.add("train_types", train_type="local", start_extra_s=chance.choice([0, 20]))
    for number in range(pairs):
        for name, way, time in ((f"D{number}", stations, 0), (f"U{number}", stations[::-1], 300 * len(stations))):
            time = EIGHT + 720 * number + (time if kind == "units" else chance.randrange(0, 300, 60))
            calls = [(way[0], time)]
            for station in way[1:-1]:
                dwell = chance.choice([0, 60])
                calls.append((station, time + 240, time + 240 + dwell))
                time += 240 + dwell
            builder.train(name, *calls, (way[-1], time + 240), train_type="local")
            if chance.random() < 0.5:
                builder.delay(name, chance.choice(way[:-1]), delay_s=chance.randrange(30, 600))
            if kind == "detour":
                ends = "BC" if name[0] == "D" else "CB"
                builder.add("routes", train=name, **{"from": ends[0], "to": ends[1]}, via="X")
        if kind == "units":
            builder.add("turnarounds", from_train=f"D{number}", to_train=f"U{number}", min_turn_s=180)
    return builder


def faulty_reports(chance, timetable, now):
    """The rows of `actuals` up to `now`. Each kind of fault has its own rate, which may be none or high."""
    skew, lag = chance.choice([0, 5, 25]), chance.choice([0, 60, 400])
    lost, unnamed, doubled, wild = (
        chance.choice(rates) for rates in ([0, 0.2, 0.7], [0, 0.5, 1], [0, 0.1], [0, 0, 0.03])
    )
    rows = []
    for train, calls in timetable.trains.items():
        heard_until = now - chance.randint(0, lag) if chance.random() > lost / 3 else now - chance.randint(0, 3600)
        for step, call in enumerate(calls):
            where = {"train": train, "station": call.station}
            where["visit"] = sum(other.station == call.station for other in calls[: step + 1])
            for kind, column in (("arrival", "track"), ("departure", "section_track")):
                if (time := getattr(call, kind)) is None or time > heard_until or chance.random() < lost:
                    continue
                for _ in range(1 + (chance.random() < doubled)):
                    error = chance.randint(-1800, 1800) if chance.random() < wild else chance.randint(-skew, skew)
                    track = None if chance.random() < unnamed else getattr(call, column)
                    rows.append(where | {kind: time + error, column: track})
    chance.shuffle(rows)
    return rows
