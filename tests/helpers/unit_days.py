"""Days so small that every way to cancel, turn, platform and order their trains can be tried.

The optimum is worked out from the tables alone, with no code of the package.
"""

import math
from itertools import combinations, groupby, pairwise, product
from typing import NamedTuple

from hypothesis import strategies as st

EIGHT, HEADWAY, LINE_CLEARANCE, TRACK_CLEARANCE = 8 * 3600, 120, 60, 30


@st.composite
def unit_days(draw):
    """The tables of a line A-B-C-D on which up to four trains stop everywhere."""
    chance = draw(st.randoms(use_true_random=True))
    names = ("stations", "station_routes", "sections", "trains", "timetable", "turnarounds", "delays", "closures")
    tables = {name: [] for name in (*names, "connections")}
    for name in "ABCD":
        tracks, turn = chance.choice([1, 2, 2, None]), chance.choice([None, 120, 420] if name in "BC" else [None, 180])
        tables["stations"].append({"station": name, "tracks": tracks, "turn_s": turn, "clearance_s": TRACK_CLEARANCE})
        tables["stations"][-1]["sidings"] = chance.random() < 0.25
        neighbours = [other for other in "ABCD" if abs(ord(other) - ord(name)) == 1]
        for neighbour, track in product(neighbours, range(1, tracks + 1)) if tracks and chance.random() < 0.3 else ():
            if track == 1 or chance.random() < 0.7:
                route = {
                    "elements": chance.choice([neighbour, "x", f"x {neighbour}"]),
                    "hold_s": chance.choice([40, 90]),
                }
                tables["station_routes"].append({"station": name, "neighbour": neighbour, "track": track, **route})
    for one, other in pairwise("ABCD"):
        spacing = {"headway_s": HEADWAY, "clearance_s": LINE_CLEARANCE}
        tables["sections"].append({"from": one, "to": other, "tracks": chance.choice([1, 2, 2]), **spacing})
    ended = []
    for number in range(chance.randint(2, 4)):
        name, way = f"T{number}", chance.choice(["ABCD", "ABC", "BCD", "AB"])[:: -1 if number % 2 else 1]
        time = EIGHT + 60 * chance.randint(0, 12)
        if ended and chance.random() < 0.5:
            before, way, time = ended.pop(chance.randrange(len(ended)))
            way, time = way[::-1], time + 60 * chance.randint(3, 8)
            turn = {"min_turn_s": chance.choice([60, 180]), "stabled": chance.random() < 0.2}
            tables["turnarounds"].append({"from_train": before, "to_train": name, **turn})
        traits = {"cancel_weight": chance.choice([None, 1, 1, 2, 5]), "unit_type": chance.choice("aaaab")}
        tables["trains"].append({"train": name, "weight": chance.choice([1, 1, 3]), **traits})
        for station in way:
            arrival, departure = None if station == way[0] else time, None if station == way[-1] else time + 60
            tables["timetable"].append({"train": name, "station": station, "arrival": arrival, "departure": departure})
            if departure and chance.random() < 0.15:
                tables["delays"].append({"train": name, "station": station, "delay_s": 60 * chance.randint(1, 25)})
            time += 360
        ended.append((name, way, arrival))
    for one, other in combinations(tables["timetable"], 2):
        meet = one["station"] == other["station"] and one["train"] != other["train"]
        if meet and one["arrival"] and other["departure"] and chance.random() < 0.1:
            pair = {"from_train": one["train"], "to_train": other["train"]}
            tables["connections"].append({**pair, "station": one["station"], "min_transfer_s": 120})
    may_be_endless = all(row["cancel_weight"] for row in tables["trains"])
    places = [{"from": one, "to": other} for one, other in ("AB", "BC", "BC", "BC", "CD")]
    places += [{"station": row["station"], "track": 1} for row in tables["stations"] if row["tracks"]]
    for place in chance.sample(places, chance.choice([0, 1, 1, 1, 2])):
        start = EIGHT + 60 * chance.randint(0, 15)
        end = None if may_be_endless and chance.random() < 0.3 else start + 60 * chance.randint(5, 60)
        tables["closures"].append(place | {"start": start, "end": end})
    return tables


class Hold(NamedTuple):
    """A place or an element is held from one event, and a shift, to another. With no end it is held for good."""

    place: object
    begins: tuple
    ends: tuple | None
    way: str | None = None  # trains with the same way may follow each other


class Day:
    """An event is (train, station, kind). A part is a list of one train's rows of the timetable."""

    def __init__(self, tables, curve=lambda late: late):
        self.tables, self.best, self.curve = tables, math.inf, curve
        self.stations = {row["station"]: row for row in tables["stations"]}
        self.trains = {row["train"]: row for row in tables["trains"]}
        self.calls = {name: [row for row in tables["timetable"] if row["train"] == name] for name in self.trains}
        self.before = {row["to_train"]: row for row in tables["turnarounds"]}
        self.after = {row["from_train"]: row for row in tables["turnarounds"]}

    def optimum(self):
        """The least final delay with the price of cancelling, or infinity."""
        for chosen in sorted(product(*map(self._cuts, self.trains)), key=lambda own: sum(cost for cost, _ in own)):
            price, parts = sum(cost for cost, _ in chosen), [part for _, own in chosen for part in own]
            for turns, left in self._circulations(parts) if price < self.best else ():
                self._schedule(price, parts, turns, left)
        return self.best

    def _cuts(self, name):
        calls, train = self.calls[name], self.trains[name]
        for runs in product([True, False] if train["cancel_weight"] else [True], repeat=len(calls) - 1):
            stretches = [(run, list(legs)) for run, legs in groupby(range(len(runs)), runs.__getitem__)]
            stretches = [(run, calls[legs[0] : legs[-1] + 2]) for run, legs in stretches]
            if all(self.stations[rows[0]["station"]]["turn_s"] for _, rows in stretches[1:]):
                lost = sum(rows[-1]["arrival"] - rows[0]["departure"] for run, rows in stretches if not run)
                yield lost * train["weight"] * (train["cancel_weight"] or 0), [rows for run, rows in stretches if run]

    def _circulations(self, parts):
        """Each as the turns (the row where the unit is, the row where it starts, the least time) and the idle units."""
        starts, ends, turns = [part[0] for part in parts], [part[-1] for part in parts], []
        lacking = [row for row in starts if row["arrival"] or row["train"] in self.before]
        free = [row for row in ends if row["departure"] or row["train"] in self.after]
        for row in self.before.values():
            end, start = self.calls[row["from_train"]][-1], self.calls[row["to_train"]][0]
            if end in ends and start in starts:
                turns.append((end, start, row["min_turn_s"]))
                free.remove(end)
                lacking.remove(start)
        spare = [calls[0] for name, calls in self.calls.items() if name not in self.before and calls[0] not in starts]

        def suits(unit, start):
            types = {self.trains[row["train"]]["unit_type"] for row in (unit, start)}
            return unit["station"] == start["station"] and unit["train"] != start["train"] and len(types) == 1

        for units in product(*([unit for unit in free + spare if suits(unit, start)] for start in lacking)):
            if len(set(map(id, units))) == len(units):
                pairs = [(unit, start) for unit, start in zip(units, lacking, strict=True) if unit in free]
                new = [(unit, start, self._turn(start)) for unit, start in pairs]
                yield turns + new, [unit for unit in free if unit not in units]

    def _turn(self, start):
        return self.stations[start["station"]]["turn_s"] or self.before[start["train"]]["min_turn_s"]

    def is_stabled(self, end):
        return not end["departure"] and self.after.get(end["train"], {}).get("stabled", False)

    def _ends_take_tracks(self, station):
        rows = self.tables["closures"] + self.tables["station_routes"]
        rows += [self.calls[name][-1] for name, row in self.after.items() if not row["stabled"]]
        return self.stations[station]["turn_s"] or any(row.get("station") == station for row in rows)

    def _schedule(self, price, parts, turns, left):
        arcs = [(_event(end, "arrival"), _event(start, "departure"), turn) for end, start, turn in turns]
        times, holds, stays = {"zero": 0}, [], []
        delays = {(row["train"], row["station"]): row["delay_s"] for row in self.tables["delays"]}
        double = {(row["from"], row["to"]) for row in self.tables["sections"] if row["tracks"] == 2}
        for part in parts:
            for here, there in pairwise(part):
                leaves, arrives = _event(here, "departure"), _event(there, "arrival")
                times |= {leaves: here["departure"] + delays.get(leaves[:2], 0), arrives: 0}
                arcs.append((leaves, arrives, there["arrival"] - here["departure"]))
                section = tuple(sorted((here["station"], there["station"])))
                track = here["station"] if section in double else None
                holds.append(Hold((section, track), (leaves, 0), (arrives, LINE_CLEARANCE), here["station"]))
                if there is not part[-1]:
                    arcs.append((arrives, _event(there, "departure"), 60))
                    stays.append((there, there, False))
        standing = [(end, start, False) for end, start, _ in turns]
        standing += [(end, None, True) for end in left if not self.stations[end["station"]]["sidings"]]
        stays += [stay for stay in standing if not self.is_stabled(stay[0])]
        for first, *_, last in parts:
            if self._ends_take_tracks(first["station"]) and all(first is not stay[1] for stay in stays):
                stays.append((None, first, False))
            if self._ends_take_tracks(last["station"]) and all(last is not stay[0] for stay in stays):
                stays.append((last, None, False))
        for row in self.tables["connections"]:
            pair = (row["from_train"], row["station"], "arrival"), (row["to_train"], row["station"], "departure")
            arcs += [(*pair, row["min_transfer_s"])] if times.keys() >= set(pair) else []
        for row in self.tables["closures"]:
            section = row.get("from"), row.get("to")
            places = [(row["station"], 1)] if "station" in row else [(section, track) for track in (None, *section)]
            holds += [Hold(place, ("zero", row["start"]), row["end"] and ("zero", row["end"])) for place in places]
        stays = [stay for stay in stays if self.stations[(stay[0] or stay[1])["station"]]["tracks"]]
        dues = [(_event(p[-1], "arrival"), p[-1]["arrival"], self.trains[p[0]["train"]]["weight"]) for p in parts]

        def cost(times):
            return price + sum(weight * self.curve(max(0, times[event] - due)) for event, due, weight in dues)

        self._branch(cost, times, arcs, holds, [list(self._platforms(*stay)) for stay in stays])

    def _platforms(self, arriving, leaving, for_good):
        """For each track that the stay can have, what it then holds."""
        moves = [(row, kind) for row, kind in ((arriving, "arrival"), (leaving, "departure")) if row]
        station = moves[0][0]["station"]
        routes = {(r["neighbour"], r["track"]): r for r in self.tables["station_routes"] if r["station"] == station}
        for track in range(1, self.stations[station]["tracks"] + 1):
            ends = None if for_good else (_event(*moves[-1]), TRACK_CLEARANCE)
            holds = [Hold((station, track), (_event(*moves[0]), 0), ends)]
            for row, kind in moves if routes else ():
                calls, event = self.calls[row["train"]], _event(row, kind)
                neighbour = calls[calls.index(row) + (1 if kind == "departure" else -1)]["station"]
                if not (route := routes.get((neighbour, track))):
                    break
                shifts = (0, route["hold_s"]) if kind == "departure" else (-route["hold_s"], 0)
                holds += [Hold((station, name), *((event, s) for s in shifts)) for name in route["elements"].split()]
            else:
                yield holds

    def _branch(self, cost, times, arcs, holds, choices):
        """Settle one conflict either way or, if there is none, give one more stay a track."""
        if not (times := _earliest(times, arcs)) or cost(times) >= self.best:
            return
        for one, other in combinations(holds, 2):
            if one.place == other.place and one.begins[0][0] != other.begins[0][0]:
                orders = [_ahead(a, b) for a, b in ((one, other), (other, one)) if a.ends]
                if not any(all(times[a] + lag <= times[b] for a, b, lag in order) for order in orders):
                    for order in orders:
                        self._branch(cost, times, arcs + order, holds, choices)
                    return
        if not choices:
            self.best = cost(times)
        for more in choices[0] if choices else ():
            self._branch(cost, times, arcs, holds + more, choices[1:])


def _event(row, kind):
    return row["train"], row["station"], kind


def _ahead(first, second):
    if first.way and first.way == second.way:
        return [(first.begins[0], second.begins[0], HEADWAY), (first.ends[0], second.ends[0], HEADWAY)]
    return [(first.ends[0], second.begins[0], first.ends[1] - second.begins[1])]


def _earliest(times, arcs):
    times = dict(times)
    for _ in range(len(times) + 1):
        known = dict(times)
        for before, after, lag in arcs:
            times[after] = max(times[after], times[before] + lag)
        if times["zero"]:
            break
        if times == known:
            return times
    return None
