"""Scenarios and timetables in files: a folder of CSV tables, or one workbook, YAML or JSON file."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from cpmodels.errors import InputError, warn
from cpmodels.files.csv_tables import Cells, known_columns, read_table
from cpmodels.files.plausibility import likely_meant, plausibility_warnings
from cpmodels.files.text import FilePath, read_json, read_text, suffix
from cpmodels.files.workbooks import first_day, read_sheets, sheet_table
from cpmodels.railway.railway import Railway
from cpmodels.railway.timetable import Call, Timetable
from cpmodels.schema.cells import next_after
from cpmodels.schema.faults import Faults, suggestion
from cpmodels.schema.headers import CLOCK_COLUMNS, RESULT_COLUMNS, column_name, header_name
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import TABLES, Row, SavedCall, columns
from cpmodels.schema.wording import plural

FORMAT_VERSION = 1
_WORKBOOKS = (".xlsx", ".xlsm")
_LIKENESS = 0.8  # A file or sheet whose name is this like a missing table's, from 0 to 1, gets a warning.
NEEDED = ("stations", "sections", "timetable")
_Rows = Iterable[tuple[str, Cells]]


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
    sources = read_tables(path)
    given = {*sources, "timetable"} if "requests" in sources or "lines" in sources else set(sources)
    if missing := [table for table in NEEDED if table not in given]:
        raise InputError(f"{path}: a scenario needs the {plural('table', len(missing))} {', '.join(missing)}")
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


def read_tables(path: FilePath) -> dict[str, _Rows]:
    if Path(path).is_dir():
        return _folder_tables(Path(path))
    return _workbook_tables(path) if suffix(path) in _WORKBOOKS else document_tables(path, read_document(path))


def _workbook_tables(path: FilePath) -> dict[str, _Rows]:
    sheets, tables = read_sheets(path), dict[str, _Rows]()
    day = first_day(path, sheets)
    for title, grid in sheets.items():
        if (table := header_name(title)) in tables:
            raise InputError(f"{path}: two sheets would be the table {table}")
        if table in TABLES:
            tables[table] = sheet_table(f"{path}, sheet {title}", grid, day, columns(TABLES[table]), RESULT_COLUMNS)
    for title in (title for title in sheets if header_name(title) not in TABLES):
        _warn_if_misspelt(f"{path}, sheet {title}", header_name(title), tables, "")
    return tables


def _warn_if_misspelt(place: object, name: str, present: Collection[str], ending: str) -> None:
    if meant := likely_meant(name, (table for table in TABLES if table not in present), _LIKENESS):
        warn(f"{place} is ignored; did you mean {meant}{ending}?")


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
    if suffix(path) == ".json":
        document = _versioned(path, read_json(path))
        rows = _listed_rows(path, "timetable", document.get("timetable"), SavedCall)
    elif suffix(path) in _WORKBOOKS:
        sheets = read_sheets(path)
        title = next((title for title in sheets if header_name(title) == "timetable"), next(iter(sheets)))
        day = first_day(path, sheets)
        rows = sheet_table(f"{path}, sheet {title}", sheets[title], day, columns(SavedCall), RESULT_COLUMNS)
    else:
        rows = read_table(path, columns(SavedCall), RESULT_COLUMNS)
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


def _parse(kind: type[Row], rows: _Rows, faults: Faults) -> tuple[Row, ...]:
    parsed = []
    try:
        for source, cells in rows:
            parsed.append(faults.parse_or_salvage(kind, cells, source))
    except InputError as error:
        faults.messages += error.faults
        faults.unreadable = True
    return tuple(filter(None, parsed))


def _folder_tables(folder: Path) -> dict[str, _Rows]:
    files: dict[str, Path] = {}
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~")))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror})") from None
    for path in paths:
        table, readable = header_name(path.name.partition(".")[0]), suffix(path) in (".csv", ".tsv", ".txt")
        if table in TABLES and readable and files.setdefault(table, path) != path:
            raise InputError(f"{folder}: both {files[table].name} and {path.name} would be the table {table}")
    for path in (path for path in paths if path not in files.values() and path.is_file()):
        _warn_if_misspelt(path, header_name(path.name.partition(".")[0]), files, ".csv")
    return {table: read_table(path, columns(TABLES[table]), RESULT_COLUMNS) for table, path in files.items()}


def read_document(path: FilePath, deepest: int = 4) -> Any:
    if suffix(path) in (".csv", ".tsv", ".xls", ".ods"):
        raise InputError(f"{path}: a scenario is a folder of CSV tables, or one .xlsx, YAML or JSON file")
    if suffix(path) not in (".yaml", ".yml"):
        return read_json(path)
    from cpmodels.files.yaml_text import parse_yaml

    return parse_yaml(path, read_text(path), deepest)


def _versioned(path: FilePath, document: Any) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise InputError(f"{path}: should hold an object with a key for each table")
    tables = {header_name(key): value for key, value in document.items() if key != "$schema"}
    if (version := str(tables.pop("format_version", FORMAT_VERSION)).removesuffix(".0")) != str(FORMAT_VERSION):
        raise InputError(f"{path}: has format version {version}, and this cpmodels reads {FORMAT_VERSION}; upgrade it")
    return tables


def document_tables(path: FilePath, document: Any) -> dict[str, _Rows]:
    tables = _versioned(path, document)
    if unknown := [table for table in tables if table not in TABLES]:
        raise InputError(f"{path}: there is no table {table!r}{suggestion(table, TABLES)}" for table in unknown)
    listed = {table: [rows] if isinstance(rows, dict) else rows or [] for table, rows in tables.items()}
    return {table: _listed_rows(path, table, rows, TABLES[table]) for table, rows in listed.items()}


def _listed_rows(path: FilePath, table: str, rows: Any, kind: type[Row]) -> Iterator[tuple[str, Cells]]:
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise InputError(f"{path}: {table} should be a list of rows, each with a key for each column")
    known = columns(kind)
    named = [{column_name(key, known): value for key, value in row.items()} for row in rows]
    known_columns(f"{path}, {table}", dict.fromkeys(key for row in named for key in row), known, RESULT_COLUMNS)
    for number, row in enumerate(named, 1):
        # A bare number in a file is no clock time: 805 may mean 08:05.
        filled = {key: value for key, value in row.items() if key in known and value not in (None, "")}
        times = {key: str(value) for key, value in filled.items() if key in CLOCK_COLUMNS}
        yield f"{path}, {table}, row {number}", filled | times
