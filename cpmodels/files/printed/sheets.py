"""Which sheets hold a printed timetable."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import islice

from cpmodels.errors import InputError
from cpmodels.files.columns import headers_of
from cpmodels.files.grid_tables import is_table
from cpmodels.files.grids import TITLE_ROWS, Cell, Grid, Sheet
from cpmodels.files.printed.blocks import Block, find_blocks
from cpmodels.files.printed.marks import StationName, heading_of, role_of
from cpmodels.files.printed.pages import is_timetable
from cpmodels.schema.headers import header_name
from cpmodels.schema.tables import PlannedCall

_DIRECTION = re.compile(
    r"(^|_)(up|down|return|outward|back|(north|south|east|west|in|out)_?bound|north|south|east|west|to)(_|$)"
    r"|^timetable_?\d\d?$"
)


def printed_blocks(grid: Grid, stations: Collection[str] = ()) -> list[Block]:
    """None, if the sheet is not in this layout."""
    if _is_list(grid):
        return []
    blocks = find_blocks(_with_names(grid, stations))
    kept = [block for block in blocks if is_timetable(block)]
    for block in blocks if kept else ():
        if not is_timetable(block):
            kept[-1].unused += [*block.unused, *(f"row {line.number}" for line in block.rows)]
            is_large = len(block.rows) > 1 and len(block.columns) > 1
            kept[-1].unread += block.unread + [line.number for line in block.rows[:1] if is_large]
    return kept


def _with_names(grid: Grid, stations: Collection[str]) -> Grid:
    alike = (name for name in stations if len(name) > 1 and (heading_of(name) or role_of(name)))
    if not (names := dict[Cell, Cell]((name, StationName(name)) for name in alike)):
        return grid
    rows = {row: {key: names.get(cell, cell) for key, cell in cells.items()} for row, cells in grid.rows.items()}
    return replace(grid, rows=rows)


def _is_list(grid: Grid) -> bool:
    """A printed timetable may say `Train` and `Station` too, but has no column of each."""
    if not is_table(grid, PlannedCall):
        return False
    meaning = headers_of(PlannedCall).meaning
    for row, cells in islice(grid.rows.items(), TITLE_ROWS):
        keys = {own[1].name: key for key, cell in cells.items() if isinstance(cell, str) and (own := meaning(cell))}
        if "train" in keys and (station := keys.get("station", keys.get("stop"))):
            if keys.keys() & {"arrival", "departure"} or {"time", "times"} & set(map(header_name, cells.values())):
                return True
            below = (own.get(keys["train"]) for number, own in grid.rows.items() if number > row)
            return abs(station - keys["train"]) < 3 and any(cell and not role_of(cell) for cell in below)
    return False


def is_direction(title: str) -> bool:
    """Whether a sheet beside `timetable` is named like a further page of it."""
    return bool(_DIRECTION.search(header_name(title)))


def blocks_in(sheet: Sheet, stations: Collection[str] = ()) -> list[Block]:
    """Of a sheet that may as well be the user's own. It is, if it cannot be read or names none of the `stations`."""
    if header_name(sheet.title).startswith("note"):
        return []
    try:
        grid = sheet.read()
    except InputError:
        return []
    blocks = printed_blocks(grid, stations)
    names = (line.name for block in blocks for line in (*block.rows, *block.columns))
    return blocks if not stations or any(name in stations for name in names) else []
