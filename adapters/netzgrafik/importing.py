"""A drawn network as the tables of a periodic scenario, with what had to be assumed."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import compress, pairwise, product
from typing import Any, NamedTuple

from cpmodels.errors import InputError
from cpmodels.railway.lines import kind_of
from cpmodels.railway.railway import Railway
from cpmodels.schema.cells import DAY, span
from cpmodels.schema.faults import Faults
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import TABLES, Row
from cpmodels.schema.wording import abridged, listed

from .document import DEFAULT_PLATFORMS, HOUR, Category, Node
from .drawing import Drawing, Leg, Line, Way
from .tracks import Path, Stay, most_at_once, tracks_one_way

_WAIT_S = 600  # A stop may last this much longer than its least, or than it is drawn.
_SUPPLEMENT_S = 180  # A travel time that is not locked may grow by this much.
_TRANSFER_WAIT_S = 900  # A connection counts as made if passengers wait no longer, beyond the connection time.
_SIDING_S = 1800  # A unit that is drawn to wait longer for its next train leaves the platform.
_HEADWAY_S, _TURN_S = 120, 480  # for the categories of old files, which have none
_MOST_NAMED = 8


def _some(names: Iterable[str]) -> str:
    return listed(abridged(list(dict.fromkeys(names)), _MOST_NAMED, "{} more"))


def _headway(given: int | None) -> int:
    return _HEADWAY_S if given is None else given


def _least_turn(category: Category) -> int:
    return _TURN_S if category.minimal_turnaround_time is None else category.minimal_turnaround_time


def _stay(line: Line, begins: int, seconds: int, stops: bool = True) -> Stay:
    clearance = _headway(line.category.node_headway_stop if stops else line.category.node_headway_non_stop)
    return Stay(begins, seconds + max(1, clearance), line.every)


class _Turn(NamedTuple):
    """A unit's wait from the end of one way to the beginning of the next, as it is drawn."""

    line: Line
    way: Way
    onward: Way
    seconds: int

    def stays(self, stabled: bool) -> list[Stay]:
        if stabled:
            return [_stay(self.line, self.way.times[-1], 0), _stay(self.line, self.onward.times[0], 0)]
        return [_stay(self.line, self.way.times[-1], self.seconds)]


class Importer:
    def __init__(self, drawing: Drawing) -> None:
        self._drawing, self._faults = drawing, Faults()
        self._rows: dict[str, list[Row | None]] = defaultdict(list)
        self._period = math.lcm(HOUR, *(line.every for line in drawing.lines))
        ways = [way for line in drawing.lines for way in line.ways]
        self._step = math.gcd(
            60,
            *(line.every for line in drawing.lines),
            *(time for way in ways for time in way.times),
            *(leg.travel.time for way in ways for leg in way.legs),
        )
        self._stays: dict[int, list[Stay]] = defaultdict(list)
        self._turns: dict[int, list[_Turn]] = defaultdict(list)
        self._crowded: list[str] = []
        self._short_stops: list[str] = []
        self._unknown_dwells: list[str] = []
        self._stabled: list[str] = []
        self.notes: list[str] = []

    def scenario(self) -> Scenario:
        if self._period > DAY:
            raise InputError(f"its frequencies repeat only after {span(self._period)}, and a day is the limit")
        self._add("settings", "the frequencies and times", period_s=self._period, step_s=self._step)
        self._add_types()
        for line in self._drawing.lines:
            self._add_line(line)
        self._add_sections()
        self._add_stations()
        self._add_connections()
        self._note_the_lines()
        self._faults.raise_any()
        scenario = Scenario().model_copy(update={table: tuple(rows) for table, rows in self._rows.items()})
        Railway(scenario, purpose="timetable")
        return scenario

    def _add(self, table: str, source: str, **cells: Any) -> None:
        self._rows[table].append(self._faults.parse(TABLES[table], cells, source))

    def _note(self, names: Iterable[str], text: str) -> None:
        if some := _some(names):
            self.notes.append(text.format(some))

    def _name(self, node: Node) -> str:
        return self._drawing.stations[node.id]

    def _add_types(self) -> None:
        incomplete = []
        for own in {line.category.id: line.category for line in self._drawing.lines}.values():
            name, gaps = (
                self._drawing.types[own.id],
                (own.section_headway, own.node_headway_stop, own.node_headway_non_stop),
            )
            cells = dict(zip(("headway_s", "stop_clearance_s", "pass_clearance_s"), map(_headway, gaps), strict=True))
            self._add("train_types", f"category {name}", train_type=name)
            self._add("line_headways", f"category {name}", train_type=name, **cells)
            incomplete += [name] * (None in (*gaps, own.minimal_turnaround_time))
        defaults = f"a headway is {span(_HEADWAY_S)} and a turnaround {span(_TURN_S)}"
        self._note(incomplete, f"Where the file has none, {defaults}: for {{}}.")

    def _add_line(self, line: Line) -> None:
        round_trip = len(line.ways) == 2
        self._add(
            "lines",
            f"trainrun {line.out.name}",
            line=line.out.name,
            train_type=self._drawing.types[line.category.id],
            every_s=line.every,
            one_way=not round_trip,
            min_turn_s=_least_turn(line.category),
            symmetry_s=0 if round_trip and any(line.symmetric) else None,
        )
        for way, onward in zip(line.ways, line.ways[::-1], strict=True):
            self._add_calls(line, way)
            self._add_times(line, way)
            self._add_ends(line, way, onward)

    def _dwells(self, line: Line, way: Way) -> list[tuple[int, int]]:
        """At each node, the least dwell and the drawn one. Any train of the line may be the one that is drawn next."""
        dwells = [(0, 0)]
        for step, node in enumerate(way.nodes[1:-1], 1):
            least = node.least_dwell(line.category)
            drawn = (way.times[2 * step] - way.times[2 * step - 1]) % line.every
            if least is None and way.stops[step]:
                self._unknown_dwells.append(f"{line.out.name} at {self._name(node)}")
            dwells.append((drawn if least is None else least, drawn) if way.stops[step] else (0, 0))
        locked = [event for event in range(len(way.stamps)) if self._is_locked(line, way, event)]
        for begin, end in pairwise(locked):
            steps = range(begin // 2 + 1, end // 2 + 1)
            if sum(self._up(dwells[step][0]) - dwells[step][1] for step in steps) > 0:
                for step in (step for step in steps if dwells[step][1] < dwells[step][0]):
                    dwells[step] = dwells[step][1], dwells[step][1]
                    self._short_stops.append(f"{line.out.name} at {self._name(way.nodes[step])}")
        return [*dwells, (0, 0)]

    def _is_locked(self, line: Line, way: Way, event: int) -> bool:
        """By its own lock, or by that of its mirror image."""
        other, symmetric = (line.back, line.symmetric[event]) if way is line.out else (line.out, line.symmetric[~event])
        return way.stamps[event].lock or (symmetric and other in line.ways and other.stamps[~event].lock)

    def _up(self, seconds: int) -> int:
        return seconds + -seconds % self._step

    def _run(self, leg: Leg) -> tuple[int, int]:
        least = max(leg.travel.time, self._step)
        return least, least + (0 if leg.travel.lock else _SUPPLEMENT_S)

    def _add_calls(self, line: Line, way: Way) -> None:
        for step, (node, (least, drawn)) in enumerate(zip(way.nodes, self._dwells(line, way), strict=True)):
            cells: dict[str, Any] = {"line": way.name, "station": self._name(node), "stop": way.stops[step]}
            if step:
                cells["min_run_s"], cells["max_run_s"] = self._run(way.legs[step - 1])
            if 0 < step < len(way.legs):
                self._stays[node.id].append(_stay(line, way.times[2 * step - 1], drawn, way.stops[step]))
                if way.stops[step]:
                    longest = min(max(least, drawn) + _WAIT_S, min(line.every, HOUR) - self._step)
                    cells |= {"min_dwell_s": least, "max_dwell_s": max(self._up(least), longest)}
            self._add("line_calls", f"trainrun {way.name} at {cells['station']}", **cells)

    def _add_times(self, line: Line, way: Way) -> None:
        visits, cycle = Counter[int](), math.lcm(line.every, HOUR)
        for event, (stamp, time) in enumerate(zip(way.stamps, way.times, strict=True)):
            node = way.nodes[(event + 1) // 2]
            visits[node.id] += event % 2 or not event
            time = stamp.time if line.hourly else time % cycle
            cells = {"line": way.name, "station": self._name(node), "event": kind_of(event), "time_s": time}
            if not line.hourly and event in (0, len(way.times) - 1):
                # The editor derives the hour from a line's ends, so no file could say that they have left theirs.
                hour = time - stamp.time if not event else (time - self._step) % cycle // HOUR * HOUR + self._step
                cells |= {"earliest_s": hour, "latest_s": hour + HOUR - self._step}
            if len(line.ways) == 2 and way is line.out and any(line.symmetric):
                cells["asymmetric"] = not line.symmetric[event]
            visit = visits[node.id] if visits[node.id] > 1 else None
            self._add(
                "line_times", f"trainrun {way.name} at {cells['station']}", locked=stamp.lock, visit=visit, **cells
            )

    def _add_ends(self, line: Line, way: Way, onward: Way) -> None:
        if (node := way.nodes[-1]) is onward.nodes[0]:
            least = _least_turn(line.category)
            seconds = least + (onward.times[0] - way.times[-1] - least) % line.every
            self._turns[node.id].append(_Turn(line, way, onward, seconds))
        else:
            self._stays[node.id].append(_stay(line, way.times[-1], 0))
            self._stays[onward.nodes[0].id].append(_stay(line, onward.times[0], 0))

    def _add_turns(self, node: Node) -> None:
        """A long wait shows that there are sidings. If the platforms are too few, all units are taken to use them."""
        turns = self._turns[node.id]
        stabled = [turn.seconds > _SIDING_S for turn in turns]

        def stays() -> list[Stay]:
            return [stay for turn, leaves in zip(turns, stabled, strict=True) for stay in turn.stays(leaves)]

        counted = node.perronkanten not in (0, DEFAULT_PLATFORMS)
        if counted and any(stabled) and most_at_once(self._stays[node.id] + stays(), self._period) > node.perronkanten:
            stabled = [True] * len(turns)
            self._crowded.append(self._name(node))
        self._stays[node.id] += stays()
        for line, way, onward, seconds in compress(turns, stabled):
            self._stabled += [f"{line.out.name} at {self._name(node)}"] * (seconds > _SIDING_S)
            cells = {"from_train": way.name, "to_train": onward.name, "min_turn_s": _least_turn(line.category)}
            self._add("turnarounds", f"trainrun {way.name}", stabled=True, **cells)

    def _add_sections(self) -> None:
        paths, wide = defaultdict[tuple[int, ...], list[Path]](list), []
        for line in self._drawing.lines:
            headway = self._up(max(1, _headway(line.category.section_headway)))
            for leg in (leg for way in line.ways for leg in way.legs):
                paths[tuple(leg.nodes)].append(Path(line.every, headway, *self._run(leg)))
        for ends in (ends for ends in paths if ends[::-1] not in paths or ends < ends[::-1]):
            names = [self._drawing.stations[end] for end in ends]
            tracks = 2 * max(tracks_one_way(paths.get(own, []), self._period) for own in (ends, ends[::-1]))
            self._add("sections", f"the section {listed(names)}", to=names[1], tracks=tracks, **{"from": names[0]})
            wide += [f"{names[0]}\N{EN DASH}{names[1]} has {tracks}"] * (tracks > 2)
        self.notes.append(
            "The file has no tracks between nodes. Each pair of nodes has double track of its own, on which no train "
            "overtakes another."
        )
        self._note(wide, "Where the trains cannot fit on double track at any times, there are more tracks: {}.")

    def _add_stations(self) -> None:
        defaults, unlimited = [], []
        for node in self._drawing.nodes.values():
            self._add_turns(node)
            tracks = node.perronkanten
            if tracks == DEFAULT_PLATFORMS and most_at_once(self._stays[node.id], self._period) > tracks:
                tracks = 0
            if self._stays.get(node.id):
                defaults += [self._name(node)] * (tracks == DEFAULT_PLATFORMS)
                unlimited += [self._name(node)] * (not tracks)
            self._add("stations", f"node {self._name(node)}", station=self._name(node), tracks=tracks or None)
        text = "A node has as many tracks as platforms, and a train that passes needs one too."
        count = f" At {len(defaults)} of the nodes that is the editor's default, {DEFAULT_PLATFORMS}."
        self.notes.append(text + count * bool(defaults))
        self._note(unlimited, "Tracks are not limited where a node has 0, or the default but more trains at once: {}.")
        siding = f"Units turn at the platform, but go to a siding where they are drawn to wait over {span(_SIDING_S)}"
        self.notes.append(f"{siding}: {_some(self._stabled)}." if self._stabled else "Units turn at the platform.")
        self._note(self._crowded, "Where a node has such a siding and too few platforms, all units use it: {}.")

    def _add_connections(self) -> None:
        """A drawn connection holds both ways round."""
        events: dict[tuple[int, int, str], tuple[Line, Way, int]] = {}
        for line in self._drawing.lines:
            for way, event in product(line.ways, range(len(line.out.times))):
                node, section = way.nodes[(event + 1) // 2], way.legs[event // 2].section
                events[node.id, section.id, kind_of(event)] = line, way, event
        passing = []
        for node in self._drawing.nodes.values():
            ports = {port.id: port.trainrun_section_id for port in node.ports}
            pairs = [(ports[own.port1_id], ports[own.port2_id]) for own in node.connections]
            for one, other in dict.fromkeys([*pairs, *(pair[::-1] for pair in pairs)]):
                feeder, onward = events.get((node.id, one, "arrival")), events.get((node.id, other, "departure"))
                if feeder and onward and all(way.stops[(event + 1) // 2] for _, way, event in (feeder, onward)):
                    self._add_connection(node, feeder, onward)
                elif feeder and onward:
                    passing.append(f"{listed(sorted([feeder[0].out.name, onward[0].out.name]))} at {self._name(node)}")
        if self._rows.get("connections"):
            self.notes.append(
                f"A connection may take {span(_TRANSFER_WAIT_S)} more than the node's connection time, or as long as "
                "it is drawn if that is within half the trains' interval."
            )
        self._note(passing, "Connections with a train that does not stop are left out: {}.")

    def _add_connection(self, node: Node, feeder: tuple[Line, Way, int], onward: tuple[Line, Way, int]) -> None:
        (line, way, event), (other_line, other_way, other_event) = feeder, onward
        least, cycle = node.connection_time, math.gcd(line.every, other_line.every)
        wait = (other_way.times[other_event] - way.times[event] - least) % cycle
        visits = [own.nodes[: (at + 1) // 2 + 1].count(node) for _, own, at in (feeder, onward)]
        self._add(
            "connections",
            f"a connection at {self._name(node)}",
            from_train=way.name,
            to_train=other_way.name,
            station=self._name(node),
            min_transfer_s=least,
            max_transfer_s=least + max(min(_TRANSFER_WAIT_S, cycle // 2), wait * (wait <= cycle // 2)),
            from_visit=visits[0] if visits[0] > 1 else None,
            to_visit=visits[1] if visits[1] > 1 else None,
        )

    def _note_the_lines(self) -> None:
        drawing = self._drawing
        self.notes.append(
            f"No train runs faster than its travel time. One that is not locked may grow by {span(_SUPPLEMENT_S)}, and "
            f"a stop by {span(_WAIT_S)}."
        )
        self._note(self._short_stops, "Stops stay below the node's dwell time where locks leave no room for it: {}.")
        self._note(self._unknown_dwells, "Where a node has no dwell time for a category, no stop gets shorter: {}.")
        part_time = {
            own.id
            for own in drawing.document.metadata.trainrun_time_categories
            if own.day_time_interval or len(own.weekday) < 7
        }

        def lines(found: Iterable[Line]) -> Iterator[str]:
            return (line.out.name for line in found)

        self._note(
            lines(line for line in drawing.lines if line.trainrun.trainrun_time_category_id in part_time),
            "Lines that run only at times are planned as if they always ran: {}.",
        )
        self._note(
            lines(line for line in drawing.lines if not line.hourly),
            "Lines that differ from hour to hour begin and end within the hour that is drawn: {}.",
        )
        self._note(
            lines(line for line in drawing.lines if line.hourly and line.offset % line.every),
            "The drawn minutes count, and not the offset of the frequency: for {}.",
        )
        self._note(
            lines(line for line in drawing.lines if not line.fits_the_clock),
            "Symmetry is not kept for lines whose minutes change from train to train: {}.",
        )
        self._note(lines(drawing.rings), "A ring begins and ends where its first section begins: {}.")
