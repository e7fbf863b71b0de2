"""Which sheet of a workbook, or which file of a folder, is which table."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache, partial
from itertools import chain
from pathlib import Path

from cpmodels.errors import InputError, warn
from cpmodels.files.csv_tables import read_grid
from cpmodels.files.grid_tables import TypedTable, find_table
from cpmodels.files.grids import Grid, Sheet
from cpmodels.files.printed.blocks import Block
from cpmodels.files.printed.marks import text_of
from cpmodels.files.printed.reading import read_printed
from cpmodels.files.printed.sheets import blocks_in, is_direction, printed_blocks
from cpmodels.files.text import suffix
from cpmodels.files.vocabulary import TABLE_WORDS, attempt_at, is_slip, mentioned_in, squeezed
from cpmodels.schema.cells import visible
from cpmodels.schema.headers import header_name
from cpmodels.schema.tables import TABLES, PlannedCall, Row, SavedCall
from cpmodels.schema.wording import abridged, plural

_CSV = (".csv", ".tsv", ".txt")
_OTHER_TABLES = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
_MOST_NAMED = 50


def timetable_in(grid: Grid, kind: type[Row]) -> TypedTable:
    """The grid that should hold a timetable or a plan, as a list or as it is printed."""
    blocks = printed_blocks(grid)
    return read_printed(blocks, is_plan=kind is SavedCall).table(kind) if blocks else find_table(grid, kind)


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
    printed: dict[Sheet, list[Block]] = {}
    for table in [*(table for table in chosen if table != "timetable"), "timetable"]:
        try:
            if table == "timetable":
                listed = (row.cells for own in tables.get("stations", ()) for row in own.rows)
                stations = {text_of(cells["station"]) for cells in listed if "station" in cells}
                printed = _printed_sheets(readable, chosen, stations, are_files)
            if printed:
                tables[table].append(read_printed([*chain(*printed.values())], stations).table(PlannedCall))
            elif sheet := chosen.get(table):
                if not (grid := sheet.read()).rows and are_files and table not in ("stations", "sections", "timetable"):
                    warn(f"{sheet.place}: is empty, and has not even a header")
                tables[table].append(find_table(grid, TABLES[table]))
        except InputError as error:
            tables[table] = []
            faults += error.faults
    unused, free = [], [table for table in TABLES if table not in chosen]
    for sheet in (sheet for sheet in sheets if sheet not in chosen.values() and sheet not in printed):
        name, is_readable = _title(sheet.title, are_files), not are_files or suffix(sheet.title) in _CSV
        if name in free and suffix(sheet.title) in _OTHER_TABLES:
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


def _printed_sheets(
    sheets: Sequence[Sheet], chosen: Mapping[str, Sheet], stations: Collection[str], are_files: bool
) -> dict[Sheet, list[Block]]:
    """Beside a timetable or requests, a printed sheet may be an old version or a plan, so its name must tell."""
    found = {}
    if named := chosen.get("timetable"):
        if not (blocks := printed_blocks(named.read(), stations)):
            return {}
        found[named] = blocks
    is_alone = not chosen.keys() & {"timetable", "requests", "lines"}
    for sheet in (sheet for sheet in sheets if sheet not in chosen.values()):
        if (is_alone or is_direction(_title(sheet.title, are_files))) and (blocks := blocks_in(sheet, stations)):
            found[sheet] = blocks
    return found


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
