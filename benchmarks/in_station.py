"""States published in-station dispatching problems as scenario tables, solves them, and verifies each plan.

The problems are those of Schutt et al., "Constraint-based In-Station Train Dispatching" (CP 2025). FOLDER holds them
as .dzn or .dzn.gz files, and `published.csv` with the columns `instance` and `least_sum_of_end_times`.
"""

import argparse
import csv
import gzip
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from measuring import print_header, print_row, run

from cpmodels import Scenario, Timetable, read_timetable, write_scenario

STATION = "Station"
SHIFT = 3600  # The tables' clock is this far ahead, so that a train can be at its platform before the beginning.
COLUMNS = ["problem", "trains", "value", "published", "status", "best_s", "total_s"]


class Block(NamedTuple):
    segment: str
    duration: int
    offset: int
    stop: bool


class Route(NamedTuple):
    platform: str
    least_dwell: int
    duration: int
    blocks: tuple[Block, ...]


class Train(NamedTuple):
    name: str
    kind: str
    earliest: int
    routes: tuple[Route, ...]


class Choice(NamedTuple):
    route: Route
    start: int
    dwell: int


class UnstatableError(ValueError):
    """The tables would not say exactly what the problem does."""


def read_problem(path: Path) -> list[Train]:
    text = (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()
    data = {
        name: [item.strip('"') for item in re.findall(r'\{[^}]*\}|"[^"]*"|[-\w.]+', value)]
        for name, value in re.findall(r"(\w+)\s*=(.*?);", re.sub(r"%.*", "", text), re.DOTALL)
    }

    def rows(*names: str) -> Iterator[tuple[str, ...]]:
        return zip(*(data[name] for name in names), strict=True)

    blocks = [
        Block(data["e_name"][int(edge) - 1], int(duration), int(offset), stop == "true")
        for edge, duration, offset, stop in rows("b_edge", "b_dur", "b_start_offset", "b_stop")
    ]
    routes = [
        Route(platform, int(dwell), int(duration), tuple(blocks[int(first) - 1 : int(last)]))
        for platform, dwell, duration, first, last in rows(
            "r_platform_name", "r_dwell_min", "r_dur_min", "r_block_start", "r_block_end"
        )
    ]
    return [
        Train(name, kind, int(earliest), tuple(routes[number - 1] for number in _members(own)))
        for name, kind, earliest, own in rows("t_name", "t_type", "t_est", "t_routes")
    ]


def _members(written: str) -> list[int]:
    ranges = re.findall(r"(\d+)(?:\.\.(\d+))?", written)
    return sorted(number for low, high in ranges for number in range(int(low), int(high or low) + 1))


# The problem as tables


class Passage(NamedTuple):
    """A route as an arrival, a stay and a departure. Each movement maps segments to the seconds until their release."""

    inward: dict[str, int]
    arrives_after: int
    stands_on: frozenset[str]
    lingers: int  # how long the platform stays taken after the departure
    outward: dict[str, int]


def _passage(train: Train, route: Route) -> Passage:
    begins, timed = 0, []
    for previous, block in pairwise([None, *route.blocks]):
        begins += previous.duration + block.offset if previous else 0
        timed.append((begins, block))
    stops = [step for step, block in enumerate(route.blocks) if block.stop]
    _require(bool(stops) and stops == list(range(stops[0], stops[-1] + 1)), train, "has not just one place to stop")
    before, standing, after = timed[: stops[0]], timed[stops[0] : stops[-1] + 1], timed[stops[-1] + 1 :]
    _require(len({block.segment for block in route.blocks}) == len(timed), train, "uses a segment twice")
    before, after = ([(begins, block) for begins, block in own if block.duration] for own in (before, after))
    _require(not any(begins for begins, _ in before + standing), train, "does not lock its way in at once")
    _require(len({begins for begins, _ in after}) <= 1, train, "does not lock its way out at once")
    durations = {block.duration for _, block in standing}
    _require(len(durations) == 1 or train.kind == "dest", train, "frees its platform piece by piece")
    frees = max(durations)
    leaves = after[0][0] if after else frees
    _require(leaves <= frees, train, "frees its platform before it locks its way out")
    _require(all(block.duration <= leaves for _, block in before), train, "holds its way in beyond its arrival")
    inward, outward = ({block.segment: block.duration for _, block in own} for own in (before, after))
    return Passage(inward, leaves, frozenset(block.segment for _, block in standing), frees - leaves, outward)


def _require(holds: bool, train: Train, cause: str) -> None:
    if not holds:
        raise UnstatableError(f"{train.name} {cause}")


def _platform_segments(trains: list[Train]) -> dict[str, set[str]]:
    """The segments that make up each platform. They are one track if every train that comes in locks them all."""
    passages = [(train, route.platform, _passage(train, route)) for train in trains for route in train.routes]
    segments: dict[str, set[str]] = defaultdict(set)
    for _, platform, passage in passages:
        segments[platform] |= passage.stands_on
    for train, platform, passage in passages:
        entered, left = passage.stands_on.union(passage.inward), set(passage.outward)
        others = set[str]().union(*(own for name, own in segments.items() if name != platform))
        _require(train.kind == "origin" or segments[platform] <= entered, train, "shares its platform with others")
        _require(not others & (entered | left), train, "runs over another platform")
    return segments


def _entry(train: Train) -> str:
    return f"from {train.routes[0].blocks[0].segment}"


def _train_tables(train: Train, platforms: dict[str, set[str]], begins: int, ends: int) -> Iterator[tuple[str, Any]]:
    """Each train is a type of its own, which has the train's routes."""
    _require(train.kind in ("pass", "origin", "dest", "vanish"), train, f"is of the unknown kind {train.kind}")
    passages = {route.platform: _passage(train, route) for route in train.routes}
    _require(len(passages) == len(train.routes) > 0, train, "has no route, or two to one platform")
    timings = {(passages[r.platform].arrives_after, r.least_dwell, r.duration) for r in train.routes}
    _require(len(timings) == 1, train, "takes different times on different routes")
    [(way_in, dwell, duration)] = timings
    comes, goes, way_out = train.kind != "origin", train.kind in ("pass", "origin"), duration - way_in
    _require(way_in > 0 if comes else way_in == dwell == 0, train, "has times that do not fit its kind")
    _require(way_out > 0 if goes else not any(p.outward for p in passages.values()), train, "has no fitting end")
    # Neighbours have no track limit, and trains that share a line take equally long on it. So the lines bind nobody.
    start, source = train.earliest + SHIFT, _entry(train)
    target = f"to {train.routes[0].blocks[-1].segment} in {way_out} s"
    own, at_station = {"train": train.name}, {"train": train.name, "station": STATION, "stop": True}
    yield "train_types", {"train_type": train.name}
    yield "trains", own | {"train_type": train.name}
    for platform, passage in passages.items():
        row = {"station": STATION, "track": platform, "train_type": train.name}
        inner = platforms[platform]
        lingers = max([passage.lingers, *(seconds for name, seconds in passage.outward.items() if name in inner)])
        _require(goes or train.kind == "dest" or lingers == 0, train, "keeps its platform after it has gone")
        if comes:
            elements = _elements(passage.inward, inner, platform, way_in)
            yield "station_routes", row | {"neighbour": source, "event": "arrival", "hold_s": way_in, **elements}
        if goes:
            elements = _elements(passage.outward, inner, platform, lingers)
            yield "station_routes", row | {"neighbour": target, "event": "departure", "hold_s": way_out, **elements}
    if comes:
        yield "stations", {"station": source}
        yield "sections", {"from": source, "to": STATION, "directions": "forward"}
        yield "timetable", own | {"station": source, "departure": start}
        leaves = ends if train.kind == "dest" else start + way_in + dwell
        yield (
            "timetable",
            at_station | {"arrival": start + way_in, "departure": leaves, "max_run_s": way_in} | {"min_dwell_s": dwell},
        )
    else:
        yield "timetable", at_station | {"arrival": begins, "departure": start, "min_dwell_s": 0}
        yield "windows", own | {"station": STATION, "event": "arrival", "latest": begins}
    if goes:
        yield "stations", {"station": target}
        yield "sections", {"from": STATION, "to": target, "directions": "forward"}
        yield "timetable", own | {"station": target, "arrival": start + dwell + duration}


def _elements(releases: dict[str, int], inner: set[str], platform: str, platform_s: int) -> dict[str, str | None]:
    words = [f"{name}@{seconds}" for name, seconds in releases.items() if name not in inner]
    return {"elements": " ".join([*words, *([f"track:{platform}@{platform_s}"] if platform_s else [])]) or None}


def _in_entry_order(trains: list[Train]) -> Iterator[tuple[Train, Train]]:
    queues = defaultdict(list)
    for train in sorted((train for train in trains if train.kind != "origin"), key=lambda train: train.earliest):
        queues[train.routes[0].blocks[0].segment].append(train)
    return (pair for queue in queues.values() for pair in pairwise(queue))


def to_scenario(trains: list[Train]) -> Scenario:
    """Its `final-delay` is the sum of the end times, less what they would be if no train hindered another."""
    platforms = _platform_segments(trains)
    begins = min(train.earliest for train in trains) + SHIFT - 1
    # Were the trains to run one after another, they would all be through by then.
    longest = (max(r.least_dwell + r.duration + sum(b.duration for b in r.blocks) for r in t.routes) for t in trains)
    ends = max(train.earliest for train in trains) + SHIFT + sum(longest)
    tables: dict[str, list[Any]] = defaultdict(list)
    tables["stations"].append({"station": STATION})
    tables["tracks"] += [{"station": STATION, "track": platform} for platform in platforms]
    for table, row in (pair for train in trains for pair in _train_tables(train, platforms, begins, ends)):
        if table not in ("stations", "sections") or row not in tables[table]:
            tables[table].append(row)
    for first, second in _in_entry_order(trains):
        overtaking = {"first_train": second.name, "second_train": first.name, "station": _entry(first)}
        tables["orders"].append(overtaking | {"forbidden": True})  # they may enter in the same second
    ways_in = {(_entry(t), _passage(t, t.routes[0]).arrives_after) for t in trains if t.kind != "origin"}
    if len(dict(ways_in)) < len(ways_in):
        raise UnstatableError("trains that enter on one segment take different times to their platforms")
    return Scenario().with_rows(**tables)


def to_choices(trains: list[Train], plan: Timetable) -> list[Choice]:
    calls = defaultdict(list)
    for call in plan:
        calls[call.train].append(call)
    choices = []
    for train in trains:
        stay = next(call for call in calls[train.name] if call.station == STATION)
        route = next(route for route in train.routes if route.platform == stay.track)
        start, dwell = calls[train.name][0].departure, route.least_dwell
        assert start is not None
        if train.kind == "pass":
            assert stay.arrival is not None and stay.departure is not None
            dwell = stay.departure - stay.arrival
        choices.append(Choice(route, start - SHIFT, dwell))
    return choices


# The problem's own rules, which know nothing of the tables


def sum_of_end_times(choices: Iterable[Choice]) -> int:
    return sum(start + route.duration + dwell for route, start, dwell in choices)


def broken_rules(trains: list[Train], choices: list[Choice]) -> Iterator[str]:
    held: dict[str, list[tuple[float, float, str]]] = defaultdict(list)
    beginning = min(train.earliest for train in trains)
    for train, (route, start, dwell) in zip(trains, choices, strict=True):
        if route not in train.routes or start < train.earliest:
            yield f"{train.name} starts too early, or on a route that is not its own"
        if dwell < route.least_dwell or (train.kind in ("origin", "vanish") and dwell > route.least_dwell):
            yield f"{train.name} may not dwell {dwell} s"
        begins = start
        for previous, block in pairwise([None, *route.blocks]):
            if previous:
                begins += previous.duration + block.offset + (dwell if previous.stop and not block.stop else 0)
            since = beginning if block.stop and train.kind == "origin" else begins
            until = begins + block.duration + (dwell if block.stop else 0)
            held[block.segment].append(
                (since, float("inf") if block.stop and train.kind == "dest" else until, train.name)
            )
    for segment, own in held.items():
        for one, other in combinations(own, 2):
            if max(one[0], other[0]) < min(one[1], other[1]):
                yield f"{one[2]} and {other[2]} hold {segment} at once"
    entering = [(train, own.start) for train, own in zip(trains, choices, strict=True) if train.kind != "origin"]
    for (one, start), (other, later) in combinations(sorted(entering, key=lambda pair: pair[0].earliest), 2):
        if one.routes[0].blocks[0].segment == other.routes[0].blocks[0].segment and later < start:
            yield f"{other.name} enters before {one.name}"


def measure(path: Path, options: list[str]) -> dict[str, Any]:
    trains = read_problem(path)
    row = dict.fromkeys(COLUMNS) | {"trains": len(trains)}
    try:
        scenario = to_scenario(trains)
    except UnstatableError as error:
        return row | {"status": f"refused: {error}"}
    with tempfile.TemporaryDirectory() as folder:
        tables, plan = Path(folder, "scenario"), Path(folder, "plan.csv")
        write_scenario(tables, scenario)
        row |= run("dispatch", tables, plan, options)
        if row["value"] is None:
            return row
        choices = to_choices(trains, read_timetable(plan))
    if broken := list(broken_rules(trains, choices)):
        return row | {"value": None, "status": f"wrong: {broken[0]}"}
    return row | {"value": sum_of_end_times(choices)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="only these problems")
    parser.add_argument("--time-limit", default="10")
    parser.add_argument("--seed", default="0")
    arguments = parser.parse_args()
    paths = {path.name.split(".dzn")[0]: path for path in sorted(arguments.folder.rglob("*.dzn*"))}
    if not paths or not paths.keys() >= set(arguments.names):
        parser.error(f"{arguments.folder} lacks {', '.join(sorted(set(arguments.names) - set(paths))) or 'problems'}")
    published = {}
    if (table := arguments.folder / "published.csv").exists():
        rows = csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines())
        published = {row["instance"]: int(value) for row in rows if (value := row["least_sum_of_end_times"])}
    print_header(COLUMNS)
    names, reached = arguments.names or list(paths), 0
    for name in names:
        row = measure(paths[name], ["--time-limit", arguments.time_limit, "--seed", arguments.seed])
        print_row(COLUMNS, row | {"problem": name, "published": published.get(name)})
        reached += row["value"] is not None and row["value"] <= published.get(name, row["value"])
    print(f"\n{reached} of {len(names)} have a verified plan that is no worse than any published value.")
    raise SystemExit(reached < len(names))


if __name__ == "__main__":
    main()
