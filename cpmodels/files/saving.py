"""Writing scenarios and results."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cpmodels.errors import InputError
from cpmodels.files.csv_tables import format_table
from cpmodels.files.records import Cells
from cpmodels.files.scenarios import FORMAT_VERSION, NEEDED
from cpmodels.files.text import FilePath, read_bytes, read_json, suffix, write_text
from cpmodels.files.workbooks import write_workbook
from cpmodels.schema.cells import clock
from cpmodels.schema.headers import CLOCK_COLUMNS, header_name
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import TABLES, Row, columns

RESULT_SUFFIXES = (".csv", ".xlsx", ".json")
_FIRST_SHEETS = ("outcome", "lateness", "instructions")
_MANIFEST = ".cpmodels.json"
_TIMES = ("time", "departure", "arrival", "start", "end")


def write_scenario(path: FilePath, scenario: Scenario) -> None:
    """Save a scenario, in a form that `read_scenario` reads back.

    Args:
        path: A name that ends in `.json` or `.xlsx` gets one file, and any other a folder of CSV tables. In a folder,
            a table is replaced only if it is still as this function wrote it.
        scenario: The scenario to save.

    Raises:
        InputError: The name is that of another kind of file, the folder has tables of your own, or the path cannot
            be written.
    """
    tables = scenario_tables(scenario)
    if suffix(path) == ".json":
        write_json(path, tables)
    elif suffix(path) == ".xlsx":
        write_workbook(path, {table: _in_order(table, rows) for table, rows in tables.items()}, FORMAT_VERSION)
    elif suffix(path) in (".csv", ".yaml", ".yml", ".xls", ".ods", ".txt", ".zip") or Path(path).is_file():
        raise InputError(f"{path}: a scenario is saved as .json, as .xlsx, or as a folder")
    else:
        _write_folder(Path(path), {f"{table}.csv": _csv(_in_order(table, rows)) for table, rows in tables.items()})


def scenario_tables(scenario: Scenario) -> dict[str, list[Cells]]:
    return {table: list(map(_cells, rows)) for table in TABLES if (rows := getattr(scenario, table)) or table in NEEDED}


def _cells(row: Row) -> Cells:
    cells = row.model_dump(by_alias=True, exclude_defaults=True)
    return {column: clock(value) if column in CLOCK_COLUMNS else value for column, value in cells.items()}


def _in_order(table: str, rows: list[Cells]) -> list[Cells]:
    used = {column for row in rows for column in row}
    return [{column: row.get(column) for column in columns(TABLES[table]) if column in used} for row in rows]


def _csv(rows: Sequence[Mapping[str, object]]) -> str:
    return format_table(rows, list(rows[0])) if rows else ""


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _write_folder(folder: Path, files: dict[str, str]) -> None:
    """A table is replaced or removed only if it is still as it was written here. Other files are left alone."""
    try:
        present = filter(Path.is_file, folder.iterdir()) if folder.is_dir() else ()
        old = [file for file in present if header_name(file.name.partition(".")[0]) in TABLES]
        manifest = read_json(folder / _MANIFEST) if (folder / _MANIFEST).is_file() else {}
        ours = manifest.get("files", {}) if isinstance(manifest, dict) else {}
        if edited := sorted(file.name for file in old if ours.get(file.name) != _digest(read_bytes(file))):
            raise InputError(f"{folder}: holds tables of your own ({', '.join(edited)}); choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".", dir=folder))
        try:
            for name, text in files.items():
                write_text(scratch / name, text)
            write_json(scratch / _MANIFEST, {"files": {name: _digest(text.encode()) for name, text in files.items()}})
            for name in (*files, _MANIFEST):
                (scratch / name).replace(folder / name)
            for file in (file for file in old if file.name not in files):
                file.unlink()
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror})") from None


def write_plan(path: FilePath, rows: Sequence[Mapping[str, object]], facts: Mapping[str, Any]) -> None:
    """CSV holds the rows. JSON holds the facts as well, and a workbook a sheet for each list among them."""
    if suffix(path) == ".json":
        write_json(path, {**facts, "timetable": rows})
    elif suffix(path) == ".xlsx":
        lists = {
            name: [_flat(name, item) for item in own] for name, own in facts.items() if isinstance(own, list) and own
        }
        plain = [{"name": name, "value": own} for name, own in facts.items() if isinstance(own, str | int | float)]
        first = {name: lists.pop(name) for name in _FIRST_SHEETS if name in lists}
        write_workbook(path, {"timetable": rows, **first, "summary": plain, **lists}, FORMAT_VERSION)
    else:
        write_text(path, _csv(rows) or "train,station,arrival,departure\n")


def _flat(sheet: str, item: Mapping[str, Any] | str | float) -> dict[str, object]:
    def cell(column: str, value: Any) -> object:
        if isinstance(value, Mapping):
            return value.get("message") or ", ".join(f"{name} {cell(name, own)}" for name, own in value.items())
        if isinstance(value, list | tuple):
            return "; ".join(str(cell(column, own)) for own in value)
        return clock(value) if column in _TIMES and isinstance(value, int) else value

    if not isinstance(item, Mapping):
        return {sheet: item}
    return {column: cell(column, value) for column, value in item.items() if column not in ("timetable", "history")}


def write_json(path: FilePath, document: Mapping[str, object]) -> None:
    write_text(path, json.dumps({"format_version": FORMAT_VERSION, **document}, ensure_ascii=False, indent=1) + "\n")
