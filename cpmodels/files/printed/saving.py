"""Saves a timetable in the printed layout."""

import re
from collections.abc import Sequence
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING

from cpmodels.errors import InputError
from cpmodels.files.csv_tables import format_rows
from cpmodels.files.grid_tables import TypedTable
from cpmodels.files.grids import Grid
from cpmodels.files.printed.marks import is_mark
from cpmodels.files.printed.reading import read_printed
from cpmodels.files.printed.sheets import printed_blocks
from cpmodels.files.printed.writing import Layout, lay_out
from cpmodels.files.scenarios import FORMAT_VERSION
from cpmodels.files.text import FilePath, suffix, write_text
from cpmodels.files.workbooks import escaped, new_workbook, save_workbook
from cpmodels.railway.railway import Railway
from cpmodels.railway.timetable import Timetable
from cpmodels.schema.faults import Faults
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import SavedCall

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

_PAGE_ROWS = 80  # So many are still legible when they are shrunk to the height of a page.
_MOST_COLUMNS = 16_384  # of a worksheet


def require_printable(path: FilePath) -> None:
    if suffix(path) not in (".csv", ".xlsx"):
        raise InputError(f"{path}: a printed timetable is saved as .csv or .xlsx")


def write_printed(path: FilePath, scenario: Scenario, timetable: Timetable) -> None:
    """Save a timetable as it is printed, with stations down and trains across. `read_timetable` reads it back.

    Args:
        path: A workbook, which gets a sheet for each line and direction, or a CSV file, which gets a block for each.
        scenario: The railway. A track is printed only where it leaves a choice.
        timetable: The times and tracks, such as a plan's.

    Raises:
        InputError: The path cannot be written, or a name would be taken for one of the layout's own words or marks.
    """
    require_printable(path)
    if not (layouts := lay_out(Railway(scenario, Faults()).network, timetable)):
        raise InputError(f"{path}: there is no train to print")
    _require_legible(path, layouts, timetable)
    if suffix(path) == ".csv":
        rows = [cells for layout in layouts for cells in (*(cells for _, cells in layout.rows), [])]
        width = max(map(len, rows))
        write_text(path, format_rows([*cells, *[""] * (width - len(cells))] for cells in rows[:-1]))
        return
    if any(len(cells) > _MOST_COLUMNS for layout in layouts for _, cells in layout.rows):
        raise InputError(f"{path}: a sheet has no room for so many trains; save it as .csv")
    book = new_workbook(FORMAT_VERSION)
    for number, layout in enumerate(layouts, 1):
        title = " ".join(re.sub(r"[^\w\s.-]", " ", layout.title).split())
        _fill(book.create_sheet(f"{number} {title}"[:31].strip()), layout)
    save_workbook(path, book)


def _require_legible(path: FilePath, layouts: Sequence[Layout], timetable: Timetable) -> None:
    """Nothing can be quoted in this layout, so a station called `arr` or a track called `|` would be misread."""
    blocks = []
    for layout in layouts:
        grid = Grid(str(path))
        for row, (_, cells) in enumerate(layout.rows, 1):
            grid.rows[row] = {key: cell for key, cell in enumerate(cells, 1) if cell}
        blocks += printed_blocks(grid)
    try:
        table = read_printed(blocks, is_plan=True, quiet=True).table(SavedCall)
    except InputError:
        table = TypedTable(SavedCall)
    read = {tuple(map(row.cells.get, ("train", "station", "arrival", "departure"))) for row in table.rows}
    for call in timetable:
        times = (None if time is None else timedelta(seconds=time) for time in (call.arrival, call.departure))
        is_marked = any(own and is_mark(own) for own in (call.track, call.section_track))
        if is_marked or (call.train, call.station, *times) not in read:
            raise InputError(f"{path}: {call.train!r} at {call.station!r} would not read back from the printed layout")


def _fill(sheet: "Worksheet", layout: Layout) -> None:
    from openpyxl.styles import Alignment, Border, Font, Side
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.page import PageMargins
    from openpyxl.worksheet.properties import PageSetupProperties

    font = partial(Font, name="Calibri", size=10)
    small, passing = font(size=8, color="666666"), font(size=8, italic=True)
    fonts = {"title": font(bold=True, size=14), "header": font(bold=True), "time": font()}
    ruled, centred = Border(top=Side("hair", color="999999")), Alignment("center")
    widths: dict[int, int] = {}
    for row, (style, cells) in enumerate(layout.rows, 1):
        for key, text in enumerate(cells, 1):
            cell = sheet.cell(row, key, escaped(text) or None)
            if text:
                cell.data_type = "s"
                cell.font = passing if style == "time" and key > 2 and text[0] == "(" else fonts.get(style, small)
            if key > 2:
                cell.alignment = centred
            if cells[0] and len(cells) > 1:
                cell.border = ruled
            if len(cells) > 1:
                widths[key] = max(widths.get(key, 0), len(text))
    for key, width in widths.items():
        sheet.column_dimensions[get_column_letter(key)].width = min(40, 0.8 * width + 2)
    sheet.freeze_panes, sheet.print_title_rows, sheet.print_title_cols = "C3", "2:2", "A:B"
    sheet.page_setup.orientation, sheet.sheet_view.showGridLines = "landscape", False
    if len(layout.rows) <= _PAGE_ROWS:
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        sheet.page_setup.fitToWidth = 0
    sheet.page_margins = PageMargins(0.4, 0.4, 0.4, 0.4)
