"""Writing Excel workbooks, with a sheet for each table."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from cpmodels.files.csv_tables import written
from cpmodels.files.text import FilePath, write_bytes
from cpmodels.schema.cells import visible

if TYPE_CHECKING:
    from openpyxl import Workbook


def escaped(text: str) -> str:
    """A spreadsheet shows _x0041_ as A, unless its first character is escaped likewise."""
    lines = "\n".join(map(visible, text.split("\n")))
    return re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", lines)


def new_workbook(version: int) -> "Workbook":
    import openpyxl
    from openpyxl.packaging.custom import IntProperty

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    book.custom_doc_props.append(IntProperty(name="format_version", value=version))  # type: ignore[attr-defined]
    return book


def save_workbook(path: FilePath, book: "Workbook") -> None:
    book.save(content := io.BytesIO())
    write_bytes(path, content.getvalue())


def write_workbook(path: FilePath, sheets: Mapping[str, Sequence[Mapping[str, object]]], version: int) -> None:
    """Text stays text, whatever it begins with."""
    from openpyxl.styles import Font

    book = new_workbook(version)
    for title, rows in sheets.items():
        sheet, columns = book.create_sheet(title), list(dict.fromkeys(column for row in rows for column in row))
        grid: list[Sequence[Any]] = [columns, *([written(row.get(column)) for column in columns] for row in rows)]
        for number, cells in enumerate(grid, 1):
            for place, value in enumerate(cells, 1):
                cell = sheet.cell(number, place, escaped(value) if isinstance(value, str) else value)
                if isinstance(value, str):
                    cell.data_type = "s"
        for head, own in zip(sheet[1], zip(*grid, strict=True), strict=False):
            head.font = Font(bold=True)
            sheet.column_dimensions[head.column_letter].width = min(60, 2 + max(len(str(value or "")) for value in own))
        sheet.freeze_panes = "A2"
    save_workbook(path, book)
