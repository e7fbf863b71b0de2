"""Networks in the Netzgrafik-Editor's JSON, and a judge of them that shares no code with the product."""

import json
from collections import defaultdict
from itertools import combinations

STAMPS = "sourceDeparture", "targetArrival", "targetDeparture", "sourceArrival"
FREQUENCIES = {"15": (15, 0), "30": (30, 0), "60": (60, 0), "120": (120, 0), "120+": (120, 60)}


def stamp(minute, lock=False):
    return {"time": minute, "consecutiveTime": minute, "lock": lock}


def number(text):
    value = float(text.rstrip("!~"))
    return int(value) if value.is_integer() else value


def drawing(*runs, nodes="ABCD", platforms=5):
    """A run is such as "IC 1/60 A 0! 10 B| 10 20~ C": it leaves A at a locked minute 0, passes B at 10, and reaches C
    at 20 by a travel time that is not locked. Headways are 3 minutes, stops 1 and turnarounds 5."""
    gaps = {"sectionHeadway": 3, "nodeHeadwayStop": 2, "nodeHeadwayNonStop": 2, "minimalTurnaroundTime": 5}
    kinds = list(dict.fromkeys(run.split()[0] for run in runs))
    content = {
        "nodes": [
            {"id": n, "betriebspunktName": name, "positionX": 400 * n, "positionY": 0, "perronkanten": platforms}
            | {"ports": [], "transitions": [], "connections": [], "connectionTime": 3}
            | {"trainrunCategoryHaltezeiten": {"HaltezeitA": {"haltezeit": 1, "no_halt": False}}}
            for n, name in enumerate(nodes)
        ],
        "trainrunSections": [],
        "trainruns": [],
        "metadata": {
            "trainrunCategories": [
                {"id": n, "shortName": kind, "fachCategory": "HaltezeitA"} | gaps for n, kind in enumerate(kinds)
            ],
            "trainrunFrequencies": [
                {"id": n, "shortName": name, "frequency": every, "offset": offset}
                for n, (name, (every, offset)) in enumerate(FREQUENCIES.items())
            ],
        },
    }
    sections = content["trainrunSections"]
    for run_id, run in enumerate(runs):
        kind, title, *words = run.split()
        name, every = title.split("/")
        content["trainruns"].append(
            {"id": run_id, "name": name, "categoryId": kinds.index(kind), "frequencyId": list(FREQUENCIES).index(every)}
        )
        for at in range(0, len(words) - 1, 3):
            (source, leaves, arrives, target), own = words[at : at + 4], len(sections)
            section = {"id": own, "trainrunId": run_id}
            for end, node, port in (("source", source, 2 * own), ("target", target, 2 * own + 1)):
                section |= {f"{end}NodeId": nodes.index(node.rstrip("|")), f"{end}PortId": port}
                content["nodes"][section[f"{end}NodeId"]]["ports"].append({"id": port, "trainrunSectionId": own})
            times = number(leaves), number(arrives), -number(arrives), -number(leaves)
            locks = "!" in leaves, "!" in arrives, "!" in arrives, "!" in leaves
            section |= {key: stamp(time % 60, lock) for key, time, lock in zip(STAMPS, times, locks, strict=True)}
            sections.append(section | {"travelTime": stamp(times[1] - times[0], "~" not in arrives)})
            if at:
                transition = {"id": own, "port1Id": 2 * own - 1, "port2Id": 2 * own, "isNonStopTransit": "|" in source}
                content["nodes"][section["sourceNodeId"]]["transitions"].append(transition)
    return content


def saved(folder, content, name="drawn.json"):
    (folder / name).write_text(json.dumps(content), "utf-8")
    return folder / name


def without_times(content):
    content = json.loads(json.dumps(content))
    for section in content["trainrunSections"]:
        for key in (*STAMPS, "travelTime", "backwardTravelTime"):
            section[key] = section.get(key) and section[key] | {"time": None, "consecutiveTime": None}
    return content


def moved_locks(before, after):
    pairs = zip(before["trainrunSections"], after["trainrunSections"], strict=True)
    keys = *STAMPS, "travelTime"
    return [
        (old["id"], key)
        for old, new in pairs
        for key in keys
        if old[key]["lock"] and old[key]["time"] != new[key]["time"]
    ]


def faults(content, wide=()):
    """What a symmetric network on double track breaks, read from the file alone. `wide` pairs of nodes have more."""
    runs = {run["id"]: run for run in content["trainruns"]}
    kinds, rates = (
        {own["id"]: own for own in content["metadata"][key]} for key in ("trainrunCategories", "trainrunFrequencies")
    )
    names = {node["id"]: node["betriebspunktName"] for node in content["nodes"]}
    found, paths = [], defaultdict(list)
    for section in content["trainrunSections"]:
        run, travel = runs[section["trainrunId"]], section["travelTime"]["time"]
        every, headway = rates[run["frequencyId"]]["frequency"], kinds[run["categoryId"]]["sectionHeadway"]
        for one, other in (("source", "target"), ("target", "source")):
            leaves, arrives = section[f"{one}Departure"], section[f"{other}Arrival"]
            if (leaves["time"] + travel - arrives["time"]) % 60 or (
                leaves["time"] + section[f"{one}Arrival"]["time"]
            ) % 60:
                found.append(("times", section["id"]))
            first = leaves["consecutiveTime" if every > 60 else "time"]
            ends = names[section[f"{one}NodeId"]], names[section[f"{other}NodeId"]]
            paths[ends] += [(first + shift, travel, headway) for shift in range(0, 120, every)]
    for ends, own in paths.items():
        for (first, travel, headway), (second, other_travel, other_headway) in combinations(own, 2):
            gaps = (second - first) % 120, (second - first) % 120 + other_travel - travel
            if set(ends) not in wide and not all(headway <= gap <= 120 - other_headway for gap in gaps):
                found.append(("headway", ends))
    sections = {section["id"]: section for section in content["trainrunSections"]}
    for node in content["nodes"]:
        ports = {port["id"]: sections[port["trainrunSectionId"]] for port in node["ports"]}
        for transition in (own for own in node["transitions"] if own["isNonStopTransit"]):
            pair = ports[transition["port1Id"]], ports[transition["port2Id"]]
            one, other = ("source" if own["sourceNodeId"] == node["id"] else "target" for own in pair)
            if pair[0][f"{one}Arrival"]["time"] != pair[1][f"{other}Departure"]["time"]:
                found.append(("pass", names[node["id"]]))
    return found
