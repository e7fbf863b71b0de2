"""Scenarios and timetables in files: a folder of CSV tables, or one workbook, YAML or JSON file."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from cpmodels.errors import InputError, warn
from cpmodels.files.columns import headers_of, own_names
from cpmodels.files.csv_tables import read_grid
from cpmodels.files.grid_tables import TypedRow, TypedTable
from cpmodels.files.grids import Sheet
from cpmodels.files.plausibility import plausibility_warnings
from cpmodels.files.printed.reading import PrintedTimetable, read_printed
from cpmodels.files.printed.sheets import blocks_in, printed_blocks
from cpmodels.files.records import Record, read_records
from cpmodels.files.sources import folder_sheets, timetable_in, typed_tables
from cpmodels.files.text import FilePath, parse_json, read_table_text, suffix
from cpmodels.files.xlsx import read_sheets
from cpmodels.railway.railway import Railway
from cpmodels.railway.timetable import Call, Timetable
from cpmodels.schema.cells import next_after
from cpmodels.schema.faults import Faults, Source, suggestion
from cpmodels.schema.headers import RESULT_COLUMNS, header_name
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import TABLES, PlannedCall, Row, SavedCall
from cpmodels.schema.wording import abridged, plural

FORMAT_VERSION = 1
_WORKBOOKS = (".xlsx", ".xlsm")
NEEDED = ("stations", "sections", "timetable")
_MOST_FAULTS = 10_000  # With this many, the rest of a table is not looked at.


def read_scenario(path: FilePath, *, now: str | int | None = None) -> Scenario:
    """Read a scenario and check it. What is valid but hardly meant is logged as a warning, to the logger `cpmodels`.

    Args:
        path: A folder of CSV tables, or one Excel workbook, YAML file or JSON file.
        now: The present time, as a clock time such as `"08:05"` or in seconds after the first midnight. It overrides
            the one in the `settings` table.

    Returns:
        The scenario.

    Raises:
        InputError: The files cannot be read, or have faults. Each is listed with its file, row and column.
    """
    faults = Faults()
    sources = _tables(path, faults.messages)
    faults.unreadable = bool(faults.messages)
    given = {*sources, "timetable"} if "requests" in sources or "lines" in sources else set(sources)
    if missing := [table for table in NEEDED if table not in given]:
        needs = f"{path}: a scenario needs the {plural('table', len(missing))} {', '.join(missing)}"
        raise InputError([*faults.messages, needs])
    empty = [table for table in ("stations", "sections") if not sources[table]]
    if empty and sources.get("timetable") and not faults.unreadable:
        raise InputError(f"{path}: the table {table} has no rows" for table in empty)
    scenario = Scenario().model_copy(
        update={name: _parse(TABLES[name], rows, faults) for name, rows in sources.items()}
    )
    if now is not None:
        scenario = scenario.at(now)
    if not faults.unreadable:
        for warning in plausibility_warnings(Railway(scenario, faults)):
            warn(warning if warning.startswith(str(path)) else f"{path}: {warning}")
    faults.raise_any()
    return scenario


def read_tables(path: FilePath) -> dict[str, list[Record]]:
    faults = Faults()
    tables = _tables(path, faults.messages)
    faults.raise_any()
    return tables


def _tables(path: FilePath, faults: list[str]) -> dict[str, list[Record]]:
    """A table that cannot be read comes back empty, with its fault in `faults`, so that the others are still read."""
    if Path(path).is_dir():
        return read_records(path, typed_tables(path, folder_sheets(Path(path)), True, faults))
    if suffix(path) in _WORKBOOKS:
        return read_records(path, typed_tables(path, read_sheets(path), False, faults))
    return document_tables(path, read_document(path))


def read_timetable(path: FilePath) -> Timetable:
    """Read a timetable, to check it or to give it to a job as the plan in force.

    Args:
        path: A CSV file, workbook or JSON file. It is a plan that a command saved, or any table with the columns
            `train`, `station`, `arrival` and `departure`, and optionally `track`, `section_track`, `stop` and
            `unit`.

    Returns:
        The timetable. It has not been checked against any scenario.

    Raises:
        InputError: The file cannot be read, or has bad cells. Each is listed with its row and column.
    """
    faults = Faults()
    rows = read_records(path, {"timetable": [_plan_table(path)]})["timetable"]
    calls, latest = [], dict[str, int]()
    for row in _parse(SavedCall, rows, faults):
        assert isinstance(row, SavedCall)
        times = []
        for time in (row.arrival, row.departure):
            if time is not None:
                time = latest[row.train] = next_after(latest.get(row.train, 0), time)
            times.append(time)
        tracks = row.track, row.section_track
        calls.append(Call(row.train, row.station, times[0], times[1], *tracks, bool(row.stop), row.unit))
    faults.raise_any()
    return Timetable(calls)


def _plan_table(path: FilePath) -> TypedTable:
    if suffix(path) == ".json":
        return _listed_table(path, "timetable", _versioned(path, read_document(path)).get("timetable"), SavedCall)
    if suffix(path) not in _WORKBOOKS:
        return timetable_in(read_grid(path, SavedCall), SavedCall)
    sheets = read_sheets(path)
    named = [sheet for sheet in sheets if header_name(sheet.title) == "timetable"]
    if not named and printed_blocks(sheets[0].read()):
        return _printed(path, sheets, is_plan=True).table(SavedCall)
    if not named and len(sheets) > 1:
        warn(f"{path}: only its first sheet is read, and not {', '.join(sheet.title for sheet in sheets[1:])}")
    return timetable_in((named or sheets)[0].read(), SavedCall)


def read_printed_calls(path: FilePath) -> tuple[PrintedTimetable, list[PlannedCall]]:
    """A printed timetable with no scenario around it, in a CSV file, a folder of them or a workbook."""
    if Path(path).is_dir():
        sheets = [sheet for sheet in folder_sheets(Path(path)) if suffix(sheet.title) in (".csv", ".tsv", ".txt")]
    elif suffix(path) in _WORKBOOKS:
        sheets = read_sheets(path)
    elif suffix(path) in (".xls", ".ods", ".pdf", ".numbers"):
        raise InputError(f"{path}: save it as .xlsx or as .csv")
    else:
        grid = read_grid(path)
        sheets = [Sheet("timetable", str(path), lambda: grid)]
    printed, faults = _printed(path, sheets, is_plan=False), Faults()
    rows = _parse(PlannedCall, read_records(path, {"timetable": [printed.table(PlannedCall)]})["timetable"], faults)
    faults.raise_any()
    return printed, [row for row in rows if isinstance(row, PlannedCall)]


def _printed(path: FilePath, sheets: Sequence[Sheet], is_plan: bool) -> PrintedTimetable:
    found = {sheet: blocks_in(sheet) for sheet in sheets}
    if not any(found.values()):
        for sheet in sheets:
            sheet.read()  # which may give the cause
        raise InputError(f"{path}: has no printed timetable, with stations along one edge and trains along the other")
    if unused := [sheet.title for sheet, blocks in found.items() if not blocks]:
        warn(f"{path}: ignored, for want of a printed timetable: {', '.join(abridged(unused, 50))}")
    return read_printed([block for blocks in found.values() for block in blocks], is_plan=is_plan)


def _parse(kind: type[Row], rows: Iterable[Record], faults: Faults) -> tuple[Row, ...]:
    parsed = []
    for source, cells in rows:
        if len(faults.messages) > _MOST_FAULTS:
            faults.unreadable = True
            break
        parsed.append(faults.parse_or_salvage(kind, cells, source))
    return tuple(filter(None, parsed))


def read_document(path: FilePath, deepest: int = 4) -> Any:
    if suffix(path) in (".csv", ".tsv", ".xls", ".ods"):
        raise InputError(f"{path}: a scenario is a folder of CSV tables, or one .xlsx, YAML or JSON file")
    if suffix(path) not in (".yaml", ".yml"):
        return parse_json(path, read_table_text(path))
    from cpmodels.files.yaml_text import parse_yaml

    return parse_yaml(path, read_table_text(path), deepest)


def _versioned(path: FilePath, document: Any) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise InputError(f"{path}: should hold an object with a key for each table")
    tables = {header_name(key): value for key, value in document.items() if key != "$schema"}
    if len(tables) < len(document.keys() - {"$schema"}):
        raise InputError(f"{path}: a table stands twice, in different spellings")
    if (version := str(tables.pop("format_version", FORMAT_VERSION)).removesuffix(".0")) != str(FORMAT_VERSION):
        raise InputError(f"{path}: has format version {version}, and this cpmodels reads {FORMAT_VERSION}; upgrade it")
    return tables


def document_tables(path: FilePath, document: Any) -> dict[str, list[Record]]:
    tables = _versioned(path, document)
    if unknown := [table for table in tables if table not in TABLES][:_MOST_FAULTS]:
        raise InputError(f"{path}: there is no table {table!r}{suggestion(table, TABLES)}" for table in unknown)
    listed = {table: [rows] if isinstance(rows, dict) else rows or [] for table, rows in tables.items()}
    return read_records(path, {name: [_listed_table(path, name, rows, TABLES[name])] for name, rows in listed.items()})


def _listed_table(path: FilePath, name: str, rows: Any, kind: type[Row]) -> TypedTable:
    """Each row has keys of its own, so one may say `Train` and the next `train`."""
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise InputError(f"{path}: {name} should be a list of rows, each with a key for each column")
    place, headers = f"{path}, {name}", headers_of(kind)
    keys = {key: headers.spelling(key) for row in rows for key in row}
    found = headers.match(place, {spelling: key for key, spelling in keys.items()})
    quiet = RESULT_COLUMNS if kind is SavedCall else ()
    headers.warn_of_unused(place, [key for key, own in keys.items() if own not in found and own not in quiet], found)
    table = TypedTable(kind, {column.name: column for column in found.values()}, by_program=True)
    names = own_names(found.values())
    for number, row in enumerate(rows, 1):
        cells = {
            found[keys[key]].name: value for key, value in row.items() if keys[key] in found and value not in (None, "")
        }
        table.rows.append(TypedRow(Source.at(f"{place}, row {number}", names), cells))
    return table
