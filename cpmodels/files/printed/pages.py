"""A block's edges as stations and trains, whichever way round it is printed."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from cpmodels.files.grids import Cell
from cpmodels.files.printed.blocks import Block, Line
from cpmodels.files.printed.marks import heading_of, is_bare_time, is_clock, time_of
from cpmodels.files.typed_times import Notation, parse_time
from cpmodels.schema.cells import next_after

_SAMPLE = 30  # The order of times is judged by this many rows and columns.


@dataclass(eq=False)
class Band:
    """The adjacent lines of one station or one train."""

    name: str | None
    lines: list[Line] = field(default_factory=list)
    name_column: int | None = None
    """Of a station that has rows."""

    @property
    def facts(self) -> dict[str, Cell]:
        return {heading: cell for line in reversed(self.lines) for heading, cell in line.facts.items()}


@dataclass(frozen=True)
class Entry:
    """A cell, where a train and a station meet."""

    cell: Cell
    role: str | None
    row: int
    column: int


@dataclass
class Page:
    block: Block
    stations_down: bool
    stations: list[Band]
    trains: list[Band]

    def entries(self) -> Iterator[tuple[Band, dict[Band, list[Entry]]]]:
        """Each train with its filled cells, by station in the order of the page."""
        rows, columns = (self.stations, self.trains) if self.stations_down else (self.trains, self.stations)
        across = {line.number: (band, line) for band in columns for line in band.lines}
        found: dict[Band, dict[Band, list[Entry]]] = {train: {} for train in self.trains}
        for band, line in [(own, line) for own in rows for line in own.lines]:
            for key, cell in self.block.cells(line.number).items():
                if key in across:
                    other, crossing = across[key]
                    station, train = (band, other) if self.stations_down else (other, band)
                    entry = Entry(cell, line.role or crossing.role, line.number, key)
                    found[train].setdefault(station, []).append(entry)
        for train, own in found.items():
            yield train, dict(sorted(own.items(), key=lambda item: item[0].lines[0].number))


def page_of(block: Block, stations_down: bool) -> Page:
    stations, trains = (block.rows, block.columns) if stations_down else (block.columns, block.rows)
    page = Page(block, stations_down, _station_bands(stations), _train_bands(trains))
    for band in page.stations if stations_down else ():
        band.name_column = block.name_column
    return page


def _station_bands(lines: Sequence[Line]) -> list[Band]:
    """A name stands on any one of its lines, or on all. On a page that reads upwards, an arrival is the lower one."""
    bands: list[Band] = []
    timed = [line for line in lines if line.role in ("arrival", "departure")] or [Line(0)]
    first, end = timed[0], timed[-1]
    is_upward = end.name is None or bool(first.name and (first.role, end.role) == ("arrival", "departure"))
    is_upward &= not any(line.name is None and line.role == "departure" for line in timed)
    for line in lines:
        last = bands[-1] if bands else Band("")
        roles = {own.role for own in last.lines[:8]}
        is_next = line.name is None and line.role == "arrival" and "departure" in roles and not is_upward
        if not bands or is_next or (line.name is not None and last.name not in (None, line.name)):
            bands.append(last := Band(line.name))
        last.name = last.name or line.name
        last.lines.append(line)
    return bands


def _train_bands(lines: Sequence[Line]) -> list[Band]:
    """A train has several lines only if each says what it holds."""
    bands: list[Band] = []
    for line in lines:
        roles = {own.role for own in bands[-1].lines} if bands else {None}
        if not line.role or roles & {None, line.role} or line.name not in (None, bands[-1].name):
            bands.append(Band(line.name))
        bands[-1].lines.append(line)
    return bands


def is_timetable(block: Block) -> bool:
    """Whether both edges name different things. A list of calls repeats its trains, and its header names columns."""
    rows, columns = ([band.name for band in _station_bands(own) if band.name] for own in (block.rows, block.columns))
    if not rows or (not columns and (len(block.columns) < 2 or any(line.role for line in block.columns))):
        return False
    if any(re.fullmatch(r"times?|start|end|now|earliest|latest", name, re.IGNORECASE) for name in columns):
        return False
    is_list = len(rows) >= max(6, 2 * len(set(rows))) and not any(line.role for line in block.rows)
    return max(len(rows), len(columns)) > 1 and not is_list


def has_stations_down(block: Block, stations: Collection[str]) -> bool | None:
    """By the stations that are known, or else by the weight of the signs. None if they do not tell."""
    rows, columns = ({line.name for line in own if line.name} for own in (block.rows, block.columns))
    if known := sum(name in stations for name in rows) - sum(name in stations for name in columns):
        return known > 0
    if not columns or len(columns) == 1 or len(rows) == 1:
        return len(rows) > 1
    numbered = [sum(bool(re.search(r"\d", name)) for name in own) / len(own) for own in (rows, columns)]
    # Some stations need an arrival and others none. Trains that have one all do.
    arrivals = [sum(line.role == "arrival" for line in own) for own in (block.rows, block.columns)]
    roles = [
        any(line.role for line in own) * (0.3 if count == len(names) else 1)
        for own, count, names in zip((block.rows, block.columns), arrivals, (rows, columns), strict=True)
    ]
    distances = [any({"km", "miles"} & set(line.facts) for line in own) for own in (block.rows, block.columns)]
    header = block.grid.rows[block.name_row or 0].get(block.name_column)
    weight = 2 * (block.corner == "station") + 2.5 * (numbered[1] - numbered[0]) + 1.5 * (roles[0] - roles[1])
    weight += 3 * (distances[0] - distances[1])
    if block.corner == "train" and heading_of(header) == "station":  # each heads the line of its own names
        weight -= 2
    if abs(weight) < 1:
        weight += _disorder(block, by_row=True) - _disorder(block, by_row=False)
    return None if abs(weight) < 1 else weight > 0


def _disorder(block: Block, by_row: bool) -> bool:
    """Whether some line's times go both forwards and backwards, as no train's do."""
    rows = [block.cells(line.number) for line in block.rows[:_SAMPLE]]
    table = [[row.get(line.number) for line in block.columns[:_SAMPLE]] for row in rows]
    for cells in table if by_row else zip(*table, strict=True):
        own = [time_of(cell).cell for cell in cells if cell is not None and (is_clock(cell) or is_bare_time(cell))]
        try:
            times = [parse_time(cell, Notation(dotted=True)) for cell in own]
        except ValueError:
            continue
        if {-1, 1} <= {direction(one, other) for one, other in pairwise(times)}:
            return True
    return False


def direction(one: int, other: int) -> int:
    """1 if the second time is the later, and -1 if the first is, across midnight too."""
    step = next_after(one, other) - next_after(other, one)
    return (step > 0) - (step < 0)
