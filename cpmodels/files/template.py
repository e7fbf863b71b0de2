"""The workbook that `cpmodels new` writes, for a planner to fill in."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from cpmodels.files.columns import headers_of
from cpmodels.files.grids import column_letter
from cpmodels.files.scenarios import FORMAT_VERSION
from cpmodels.files.template_text import GUIDE, SHEETS, TemplateSheet
from cpmodels.files.text import FilePath
from cpmodels.files.workbooks import new_workbook, save_workbook
from cpmodels.schema.cells import parse_clock
from cpmodels.schema.tables import TABLES

_ROWS = 20_000  # The drop-down lists reach this far.
_FORMATS = {"name": "@", "time": "[hh]:mm"}  # As text, the train 007 keeps its zeros, and the track 1-2 is no date.
# A list of names is the first column of the sheet that gives them.
_NAMES = {
    "station_names": ("stations", ("station", "from", "to")),
    "train_names": ("trains", ("train", "from_train", "to_train")),
    "type_names": ("train_types", ("train_type",)),
}
_CHOICES = {"stop": "yes,no", "stabled": "yes,no", "event": "departure,arrival", "directions": "both,forward,backward"}
_NEEDED, _OPTIONAL = PatternFill("solid", fgColor="1F4E78"), PatternFill("solid", fgColor="DDEBF7")


def write_template(path: FilePath) -> None:
    book = new_workbook(FORMAT_VERSION)
    _write_guide(book.create_sheet("Read me"), SHEETS)
    for name, (table, _) in _NAMES.items():
        last = f"INDEX({table}!$A$2:$A${_ROWS},MAX(1,COUNTA({table}!$A$2:$A${_ROWS})))"
        book.defined_names[name] = DefinedName(name, attr_text=f"{table}!$A$2:{last}")
    for table, content in SHEETS.items():
        _write_sheet(book.create_sheet(table), table, content)
    for sheet in book.worksheets:
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True  # type: ignore[union-attr]
    save_workbook(path, book)


def _write_guide(sheet: Worksheet, sheets: Mapping[str, TemplateSheet]) -> None:
    sheet.sheet_view.showGridLines = False
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 16, 105
    sheet.append(["A railway line and its trains"])
    for rows in (GUIDE, [(table, content.purpose) for table, content in sheets.items()]):
        sheet.append([])
        for row in rows:
            sheet.append(row)
    for label, text in sheet.iter_rows(min_row=2, max_col=2):
        label.font, label.alignment = Font(name="Calibri", size=11, bold=True), Alignment(vertical="top")
        text.alignment = Alignment(wrap_text=True, vertical="top")
    sheet["A1"].font = Font(name="Calibri", size=14, bold=True)


def _write_sheet(sheet: Worksheet, table: str, content: TemplateSheet) -> None:
    headers = headers_of(TABLES[table])
    sheet.freeze_panes = "A2"
    for number, (column, note) in enumerate(content.notes.items(), 1):
        kind, letter = headers.kind(column), column_letter(number)
        is_needed = column.replace("_min", "_s") in headers.required
        head = sheet.cell(1, number, column)
        head.fill = _NEEDED if is_needed else _OPTIONAL
        head.font = Font(name="Calibri", size=11, bold=True, color="FFFFFF" if is_needed else "000000")
        head.alignment = Alignment(horizontal="left" if kind == "name" else "right")
        head.comment = Comment(note, "cpmodels", width=320, height=40 + len(note) // 2)
        sheet.column_dimensions[letter].width = max(18 if kind == "name" else 11, len(column) + 4)
        sheet.column_dimensions[letter].number_format = number_format = _FORMATS.get(kind, "General")
        for row, value in enumerate(_column(content.example, number), 2):
            is_time = kind == "time" and value is not None
            cell = sheet.cell(row, number, datetime.timedelta(seconds=parse_clock(value)) if is_time else value)
            cell.number_format = number_format
        if choices := _choices(table, column):
            choices.add(f"{letter}2:{letter}{_ROWS}")
            sheet.add_data_validation(choices)


def _column(rows: Sequence[Sequence[Any]], number: int) -> list[Any]:
    return [row[number - 1] if number <= len(row) else None for row in rows]


def _choices(table: str, column: str) -> DataValidation | None:
    """The lists only warn, for the reader takes more than they offer, and judges the whole."""
    if column in _CHOICES:
        formula, error = f'"{_CHOICES[column]}"', "This is not among the usual values."
    else:
        lists = [(name, home) for name, (home, columns) in _NAMES.items() if column in columns and home != table]
        if not lists or (table, column) == ("requests", "train"):
            return None
        formula, error = lists[0][0], f"The sheet {lists[0][1]} does not list this name."
    # A train needs no row in `trains`, so there the list is only an offer.
    warns = formula != "train_names"
    return DataValidation(
        type="list", formula1=formula, allow_blank=True, showErrorMessage=warns, errorStyle="warning", error=error
    )
