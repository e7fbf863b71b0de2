"""Small railways, by hand and at random. Unless said, sections have one track, 2 min headway and 1 min clearance."""

from itertools import pairwise

from hypothesis import strategies as st

from cpmodels import ScenarioBuilder


def line(stations="AB", b=None, **section):
    builder = ScenarioBuilder()
    for name in stations:
        builder.station(name, **({"tracks": 2} | (b or {} if name == "B" else {})))
    for one, other in pairwise(stations):
        builder.section(one, other, **({"headway_min": 2, "clearance_min": 1} | section))
    return builder


def single(t1=None, **section):
    return line(**section).train("T1", ("A", "08:00"), ("B", "08:10"), **t1 or {})


def following(t1=None, t2=None, late=1, **section):
    """T2 is planned 2 min behind T1, which is late."""
    return (
        single(t1, **section).train("T2", ("A", "08:02"), ("B", "08:12"), **t2 or {}).delay("T1", "A", delay_min=late)
    )


def opposing(t1=None, t2=None, **section):
    """T2 wants to leave B while T1 is halfway there."""
    return single(t1, **section).train("T2", ("B", "08:05"), ("A", "08:15"), **t2 or {})


def passing(t1=None, t2=None, b=None):
    """Both are planned through B at 08:10 without a stop, from opposite ends."""
    builder = line("ABC", b).train("T1", ("A", "08:00"), ("B", "08:10"), ("C", "08:20"), **t1 or {})
    return builder.train("T2", ("C", "08:00"), ("B", "08:10"), ("A", "08:20"), **t2 or {})


def stopping(b=None):
    """They meet at B, where both stop from 08:10 to 08:11."""
    builder = line("ABC", b).train("T1", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21"))
    return builder.train("T2", ("C", "08:00"), ("B", "08:10", "08:11"), ("A", "08:21"))


def blocked(cancel_weight=None, turn_min=None, until="10:00"):
    """A-B-C-D is double track. T1 and T2 leave its ends at 08:00, when B-C closes, and stop a minute everywhere."""
    builder, times = ScenarioBuilder(), [("08:00",), ("08:10", "08:11"), ("08:21", "08:22"), ("08:32",)]
    for name in "ABCD":
        builder.station(name, 2, turn_min=turn_min if name in "BC" else None)
    for one, other in pairwise("ABCD"):
        builder.section(one, other, 2, headway_min=2)
    for name, way in (("T1", "ABCD"), ("T2", "DCBA")):
        stops = ((station, *own) for station, own in zip(way, times, strict=True))
        builder.train(name, *stops, **({"cancel_weight": cancel_weight} if cancel_weight else {}))
    return builder.close(("B", "C"), "08:00", until)


def shuttle(b=None, c=None, turn=5, tracks=1, **traits):
    """D1 runs from A to C. Its unit goes back as U1, unless `turn` is None."""
    builder = ScenarioBuilder().station("A", 2).station("B", **{"tracks": 2} | (b or {}))
    builder.station("C", **{"tracks": 2} | (c or {}))
    for one, other in pairwise("ABC"):
        builder.section(one, other, tracks, headway_min=2, clearance_min=1)
    builder.train("D1", ("A", "08:00"), ("B", "08:10", "08:11"), ("C", "08:21"), **traits)
    builder.train("U1", ("C", "08:30"), ("B", "08:40", "08:41"), ("A", "08:51"), **traits)
    return builder if turn is None else builder.add("turnarounds", from_train="D1", to_train="U1", min_turn_min=turn)


EIGHT = 8 * 3600
SECTIONS = ["AB", "BC", "CD", "BX", "XC"]
WAYS = ["ABCD", "DCBA", "ABC", "CBA", "BCD", "XBA", "ABA", "DCXB", "ABCXBA"]


def _station_routes(draw, station, tracks):
    for neighbour in (section.replace(station, "") for section in SECTIONS if station in section):
        for track in tracks:
            words = [neighbour, "x", "y@20", f"track:{tracks[0]}"]
            elements = " ".join(draw(st.lists(st.sampled_from(words), unique=True, max_size=3)))
            row = {"station": station, "neighbour": neighbour, "track": track, "elements": elements or None}
            event = None if track == tracks[0] else draw(st.sampled_from([None, None, "arrival", "departure"]))
            yield row | {"hold_s": draw(st.sampled_from([90, 30, 1])), "event": event}


@st.composite
def railways(draw, with_now=True, with_cancelling=False):
    """The tables of a line with a loop round X, on which any feature may turn up.

    `with_cancelling` adds cancel weights, turning stations and closures with no end.
    """

    def sometimes(one_in=4):
        return draw(st.integers(1, one_in)) == one_in

    def maybe(*values):
        return draw(st.sampled_from(values)) if sometimes() else None

    def minutes(low, high):
        return 60 * draw(st.integers(low, high))

    def period():
        start = EIGHT + minutes(0, 25)
        return {"start": start, "end": start + minutes(1, 15)}

    tables = {"stations": [], "tracks": [], "sections": [], "running_times": [], "trains": [], "timetable": []}
    routed = set()
    for name in "ABCDX":
        count = draw(st.sampled_from([2, 1, None, 3]))
        if count == 3:
            tables["tracks"] += [{"station": name, "track": "main"}]
            tables["tracks"] += [{"station": name, "track": "loop", "length_m": maybe(300), "platform": sometimes(2)}]
        tables["stations"].append({"station": name, "tracks": None if count == 3 else count, "clearance_s": maybe(30)})
        tables["stations"][-1]["track_change_s"] = maybe(45)
        names = ["main", "loop"] if count == 3 else [str(track + 1) for track in range(count or 0)]
        if names and sometimes(5):
            routed.add(name)
            tables.setdefault("station_routes", []).extend(_station_routes(draw, name, names))
    for one, other in SECTIONS:
        spacing = draw(st.sampled_from([{"headway_s": 120}, {}, {"blocks": 1}, {"blocks": 3}, {"headway_km": 2}]))
        spacing = spacing | {"setup_s": maybe(20) if "blocks" in spacing else None}
        tracks = {"tracks": maybe(2), "directions": maybe("both"), "clearance_s": maybe(60), "length_km": 5}
        tables["sections"].append({"from": one, "to": other, "cross_headway_s": maybe(45), **tracks, **spacing})
        for ends in ({"from": one, "to": other}, {"from": other, "to": one}):
            tables["running_times"] += [{"train_type": "goods", **ends, "min_run_s": 200, "max_run_s": maybe(200, 260)}]
            if sometimes(6):
                tables["running_times"] += [{"train_type": "goods", **ends, "min_run_s": 400}]
    tables["train_types"] = [
        {
            "train_type": "goods",
            "start_extra_s": maybe(50),
            "stop_extra_s": maybe(20),
            "two_clear_blocks": not routed and sometimes(),
        }
    ]
    visits, stops = [], []
    for number in range(draw(st.integers(2, 4))):
        name, way, time = f"T{number}", draw(st.sampled_from(WAYS)), EIGHT + minutes(0, 10)
        train = {"train": name, "train_type": maybe("goods"), "weight": maybe(2, 0.5), "length_m": maybe(500)}
        limits = {"max_wait_s": maybe(0, 120), "max_delay_s": maybe(1800), "never_wait": sometimes(8)}
        tables["trains"].append(
            train
            | limits
            | {"keep_order": sometimes(2), "start_extra_s": maybe(40), "two_clear_blocks": not routed and sometimes()}
        )
        for step, station in enumerate(way):
            dwell = 60 if sometimes(3) else 0
            arrival, departure = time if step or dwell else None, time + dwell if step < len(way) - 1 or dwell else None
            tables["timetable"].append({"train": name, "station": station, "arrival": arrival, "departure": departure})
            if next(row for row in tables["stations"] if row["station"] == station)["tracks"] and sometimes(6):
                tables["timetable"][-1]["track"] = 1
            if step < len(way) - 1:
                visits.append(({"train": name, "station": station, "visit": way[: step + 1].count(station)}, departure))
            if dwell and 0 < step < len(way) - 1:
                stops.append((name, station))
            time += dwell + minutes(3, 5)
        if train["train_type"] and "BC" in way and sometimes(2):
            tables.setdefault("routes", []).append({"train": name, "from": "B", "to": "C", "via": "X"})
        stops += [(name, way[0], "starts"), (name, way[-1], "ends")]

    def add(table, row):
        tables.setdefault(table, []).append(row)

    for visit, departure in visits:
        if sometimes():
            add("delays", visit | {"delay_s": minutes(1, 9)})
        if sometimes(12):
            window = {"earliest": departure + minutes(0, 3), "latest": departure + minutes(3, 20), "weight": maybe(2)}
            add("windows", visit | {"event": "departure"} | window)
    for feeder, station, *arriving in stops:
        for waiting, other, *leaving in stops:
            pair = {"from_train": feeder, "to_train": waiting}
            meet = feeder < waiting and station == other and arriving != ["starts"] and leaving != ["ends"]
            if meet and sometimes(2 if arriving and leaving else 4):
                if arriving and leaving:
                    add("turnarounds", pair | {"min_turn_s": maybe(0) or 120, "stabled": sometimes()})
                else:
                    add("connections", pair | {"station": station, "min_transfer_s": 60, "value": maybe(200)})
    for one, other in SECTIONS:
        if sometimes(8):
            add("closures", {"from": one, "to": other, "track": maybe(1)} | period())
        if sometimes(8):
            add("restrictions", {"from": one, "to": other, "extra_s": 90, "speed_kmh": maybe(40)} | period())
    for station in tables["stations"]:
        if station["tracks"] and sometimes(8):
            add("closures", {"station": station["station"], "track": 1} | period())
        if sometimes(10):
            add("no_stops", {"station": station["station"], "train": maybe("T0")})
    if sometimes(8):
        way = [row["station"] for row in tables["timetable"] if row["train"] == "T1"]
        add("cancellations", {"train": "T1", "from": maybe(way[1]), "to": maybe(way[2]), "stabled": sometimes()})
    if with_now and sometimes(2):
        now = EIGHT + minutes(0, 15)
        add("settings", {"now": now})
        for visit, departure in {visit["train"]: (visit, departure) for visit, departure in visits[::-1]}.values():
            if visit["train"] != "T1" and (left := departure + minutes(-1, 4)) <= now and sometimes(2):
                add("actuals", visit | {"departure": left})
    if with_cancelling:
        for train in tables["trains"]:
            train["cancel_weight"] = draw(st.sampled_from([0.5, 2, None, 0.1]))
        for station in tables["stations"]:
            station["turn_s"] = draw(st.sampled_from([120, None, 0]))
        if sometimes(2):
            add("closures", {"from": "B", "to": "C", "start": EIGHT + minutes(0, 15), "end": EIGHT + 7200})
        for closure in tables.get("closures", ()):
            closure["end"] = None if sometimes(3) else closure["end"]
    return tables
