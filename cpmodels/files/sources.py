"""Which sheet of a workbook, or which file of a folder, is which table."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

from cpmodels.errors import InputError, warn
from cpmodels.files.csv_tables import read_grid
from cpmodels.files.grid_tables import TypedTable, find_table, is_table
from cpmodels.files.grids import Grid, Sheet
from cpmodels.files.text import suffix
from cpmodels.files.vocabulary import TABLE_WORDS, attempt_at, is_slip, mentioned_in, squeezed
from cpmodels.schema.cells import visible
from cpmodels.schema.headers import header_name
from cpmodels.schema.tables import TABLES, PlannedCall, Row
from cpmodels.schema.wording import abridged, plural

TIMETABLE_LAYOUTS: tuple[Callable[[Grid, type[Row]], TypedTable | None], ...] = ()
"""Readers of timetables that are not laid out as a table. Each gives None for a grid that is not in its layout."""
_CSV = (".csv", ".tsv", ".txt")
_OTHER_TABLES = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
_MOST_NAMED = 50


def timetable_in(grid: Grid, kind: type[Row]) -> TypedTable:
    """The grid that should hold a timetable or a plan, in whichever layout."""
    return (None if is_table(grid, kind) else _in_other_layout(grid, kind)) or find_table(grid, kind)


def _in_other_layout(grid: Grid, kind: type[Row]) -> TypedTable | None:
    return next(filter(None, (layout(grid, kind) for layout in TIMETABLE_LAYOUTS)), None)


def folder_sheets(folder: Path) -> list[Sheet]:
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~")))
        paths = [path for path in paths if path.is_file() or _title(path.name, True) in TABLES]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror})") from None
    kinds = {path: TABLES.get(_title(path.name, True), PlannedCall) for path in paths}
    return [Sheet(visible(path.name), str(path), cache(partial(read_grid, path, kinds[path]))) for path in paths]


def _title(name: str, is_file: bool) -> str:
    return header_name(name.partition(".")[0] if is_file else name)


def typed_tables(
    place: object, sheets: Sequence[Sheet], are_files: bool, faults: list[str]
) -> dict[str, list[TypedTable]]:
    """The sheets that are tables, read. The others are named in a warning, and the tables' faults go to `faults`."""
    readable = [sheet for sheet in sheets if not are_files or suffix(sheet.title) in _CSV]
    chosen, tables = _chosen(place, readable, are_files), defaultdict[str, list[TypedTable]](list)
    for table, sheet in chosen.items():
        tables[table] = []
        try:
            if not (grid := sheet.read()).rows and are_files and table not in ("stations", "sections", "timetable"):
                warn(f"{sheet.place}: is empty, and has not even a header")
            tables[table].append((timetable_in if table == "timetable" else find_table)(grid, TABLES[table]))
        except InputError as error:
            faults += error.faults
    unused, free = [], [table for table in TABLES if table not in chosen]
    for sheet in (sheet for sheet in sheets if sheet not in chosen.values()):
        name, is_readable = _title(sheet.title, are_files), not are_files or suffix(sheet.title) in _CSV
        if is_readable and (printed := _as_timetable(sheet)):
            tables["timetable"].append(printed)
        elif name in free and suffix(sheet.title) in _OTHER_TABLES:
            faults.append(f"{sheet.place}: a table in a folder is a CSV file; save it as {name}.csv, or move it away")
        elif is_readable and (meant := attempt_at(name, free)):
            advice = "If it is your own, put 'note' before its name"
            faults.append(f"{sheet.place}: there is no such table; did you mean {meant}? {advice}")
        elif squeezed(name) != "readme":
            meant = None if name.startswith("note") else mentioned_in(name, free)
            unused.append(sheet.title + (f" (did you mean {meant}{'.csv' if are_files else ''}?)" if meant else ""))
    if unused:
        noun, verb = plural("file" if are_files else "sheet", len(unused)), "is" if len(unused) == 1 else "are"
        warn(f"{place}: the {noun} {', '.join(abridged(unused, _MOST_NAMED))} {verb} ignored")
    return dict(tables)


def _as_timetable(sheet: Sheet) -> TypedTable | None:
    """A sheet that cannot be read is the user's own, like any other that holds no timetable."""
    grid = None
    with suppress(InputError):
        grid = sheet.read() if TIMETABLE_LAYOUTS else None
    return _in_other_layout(grid, PlannedCall) if grid and not is_table(grid, PlannedCall) else None


def _chosen(place: object, sheets: Sequence[Sheet], are_files: bool) -> dict[str, Sheet]:
    """Our own name wins over a usual word, and that over a slip of the pen."""
    chosen: dict[str, Sheet] = {}
    for test in (str.__eq__, _is_usual, is_slip):
        free = [table for table in TABLES if table not in chosen]
        if (
            chosen.keys() & {"requests", "lines"} and test is _is_usual
        ):  # beside requests, a `schedule` is likely the plan made of them
            free = [table for table in free if table != "timetable"]
        for sheet in [sheet for sheet in sheets if sheet not in chosen.values()]:
            if table := _only(_title(sheet.title, are_files), free, test):
                if chosen.setdefault(table, sheet) is not sheet:
                    raise InputError(
                        f"{place}: both {chosen[table].title} and {sheet.title} would be the table {table}"
                    )
                if test is is_slip:
                    warn(f"{sheet.place}: is read as the table {table}")
    return chosen


def _only(name: str, tables: Collection[str], test: Callable[[str, str], bool]) -> str | None:
    meant = [table for table in tables if test(name, table)]
    return meant[0] if len(meant) == 1 else None


def _is_usual(name: str, table: str) -> bool:
    return squeezed(name) in map(squeezed, [table, *TABLE_WORDS.get(table, "").split()])
