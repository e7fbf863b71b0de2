"""Excel workbooks, with a sheet for each table."""

import datetime
import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from cpmodels.errors import InputError, warn
from cpmodels.files.archives import open_zip
from cpmodels.files.csv_tables import TITLE_ROWS, Cells, records, written
from cpmodels.files.text import FilePath, read_bytes, write_bytes
from cpmodels.schema.cells import DAY, clock, span
from cpmodels.schema.headers import CLOCK_COLUMNS, column_name, header_name

Grid = list[list[Any]]
_DAY_ZERO = datetime.datetime(1899, 12, 31)  # a cell that holds 25:10 comes back as 01:10 on the day after this
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


class _Uncalculated:
    """A formula whose value the file does not hold."""


def read_sheets(path: FilePath) -> dict[str, Grid]:
    open_zip(path)
    content = read_bytes(path)
    try:
        values, formulas = (_grids(content, calculated) for calculated in (True, False))
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
        raise InputError(f"{path}: is no workbook that can be read ({error}); save it as .xlsx") from None
    for title, grid in values.items():
        for row, written_row in zip(grid, formulas[title], strict=False):
            for column, (value, formula) in enumerate(zip(row, written_row, strict=False)):
                if value is None and formula is not None:
                    row[column] = _Uncalculated
    return values


def _grids(content: bytes, calculated: bool) -> dict[str, Grid]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=calculated)
        for sheet in book.worksheets:
            sheet.reset_dimensions()
        return {
            sheet.title: [
                ["" if cell.value is None and cell.data_type == "str" else cell.value for cell in row]
                for row in sheet.rows
            ]
            for sheet in book.worksheets
        }


def first_day(path: FilePath, sheets: Mapping[str, Grid]) -> datetime.datetime:
    """Times count from the timetable's first date; if it has none, from the requests', or else from any sheet's."""
    for wanted in ("timetable", "requests", None):
        if dates := _dates([grid for title, grid in sheets.items() if wanted in (None, header_name(title))]):
            if wanted is None and len({date.date() for date in dates}) > 1:
                warn(f"{path}: its trains have no dates, so they are taken to run on {min(dates):%Y-%m-%d}")
            return datetime.datetime.combine(min(dates), datetime.time())
    return _DAY_ZERO


def _dates(grids: Sequence[Grid]) -> list[datetime.datetime]:
    dates = []
    for grid in grids:
        columns = {n for row in grid[:TITLE_ROWS] for n, cell in enumerate(row) if header_name(cell) in CLOCK_COLUMNS}
        header = next((n for n, row in enumerate(grid) if CLOCK_COLUMNS.intersection(map(header_name, row))), len(grid))
        cells = (row[n] for row in grid[header:] for n in columns if n < len(row))
        dates += [cell for cell in cells if isinstance(cell, datetime.datetime) and cell.year > 1904]
    return dates


def sheet_table(
    place: str, grid: Grid, day: datetime.datetime, known: Sequence[str], quiet: Sequence[str]
) -> Iterator[tuple[str, Cells]]:
    if not any(cell is not None for row in grid for cell in row):
        return
    counts = [len({column_name(cell, known) for cell in row} & set(known)) for row in islice(grid, TITLE_ROWS)]
    if not max(counts):
        raise InputError(f"{place}, row 1: there is no header with any of the columns {', '.join(known[:5])}")
    header = counts.index(max(counts))
    names = [column_name(cell or "", known) for cell in grid[header]]

    def text(number: int, name: str, cell: Any) -> str:
        is_value = name in known and number > header + 1
        return _text(f"{place}, row {number}", name, cell, day) if is_value else str(cell or "")

    rows = ([text(number, *pair) for pair in zip(names, row, strict=False)] for number, row in enumerate(grid, 1))
    yield from records(place, rows, header + 1, known, quiet)


def _text(place: str, column: str, cell: Any, day: datetime.datetime) -> str:
    """What the cell would say in a CSV file."""
    if cell is _Uncalculated:
        raise InputError(f"{place}, column {column}: the formula has no value yet; open the workbook and save it again")
    if isinstance(cell, str) and re.fullmatch(r"#(N/A|REF!|NAME\?|VALUE!|DIV/0!|NUM!|NULL!)", cell):
        raise InputError(f"{place}, column {column}: the formula gives the error {cell}")
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(_DAY_ZERO, cell)
    if isinstance(cell, datetime.datetime):
        cell = cell - (day if cell.year > 1904 else _DAY_ZERO)
    # A time that has lost its format is a share of a day. 8.05 is not: that is someone's way to write 08:05.
    if column in CLOCK_COLUMNS and isinstance(cell, float) and (0 < cell < 1 or (cell < 2 and round(cell, 2) != cell)):
        cell = datetime.timedelta(seconds=cell * DAY)
    if isinstance(cell, datetime.timedelta):
        seconds = round(cell.total_seconds())
        if column.endswith(("_s", "_min")):
            if seconds >= 3600 and not seconds % 60:  # a spreadsheet takes 7:00 for hours and minutes
                meant = f"{span(seconds)}, not as {span(seconds // 60)}"
                warn(f"{place}, column {column}: {clock(seconds)} is read as {meant}")
            return repr(seconds if column.endswith("_s") else seconds / 60)
        if column not in CLOCK_COLUMNS:
            cause = "the spreadsheet has made a date or a time of it; format it as text"
            raise InputError(f"{place}, column {column}: {cause}")
        if seconds < 0 and column != "start":  # what began before the first day holds from its midnight
            raise InputError(f"{place}, column {column}: lies before the scenario's first day, {day:%Y-%m-%d}")
        return clock(max(0, seconds))
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return "" if cell is None else str(cell)


def write_workbook(path: FilePath, sheets: Mapping[str, Sequence[Mapping[str, object]]], version: int) -> None:
    """Text stays text, whatever it begins with."""
    import openpyxl
    from openpyxl.packaging.custom import IntProperty
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    book.custom_doc_props.append(IntProperty(name="format_version", value=version))  # type: ignore[attr-defined]
    for title, rows in sheets.items():
        sheet, columns = book.create_sheet(title), list(dict.fromkeys(column for row in rows for column in row))
        grid: list[Sequence[Any]] = [columns, *([written(row.get(column)) for column in columns] for row in rows)]
        for number, cells in enumerate(grid, 1):
            for place, value in enumerate(cells, 1):
                cell = sheet.cell(number, place, _UNWRITABLE.sub("?", value) if isinstance(value, str) else value)
                if isinstance(value, str):
                    cell.data_type = "s"
        for head, own in zip(sheet[1], zip(*grid, strict=True), strict=False):
            head.font = Font(bold=True)
            sheet.column_dimensions[head.column_letter].width = min(60, 2 + max(len(str(value or "")) for value in own))
        sheet.freeze_panes = "A2"
    book.save(content := io.BytesIO())
    write_bytes(path, content.getvalue())
