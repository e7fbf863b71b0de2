"""CSV tables as people save them."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice

from cpmodels.errors import InputError
from cpmodels.files.columns import headers_of
from cpmodels.files.grid_tables import header_score
from cpmodels.files.grids import TITLE_ROWS, Cell, Grid
from cpmodels.files.text import FilePath, read_table_text
from cpmodels.files.vocabulary import means_nothing
from cpmodels.schema.headers import column_name
from cpmodels.schema.tables import PlannedCall, Row

_DELIMITERS = ",;\t|"
_SNIFFED = 50_000  # The delimiter is told from this many characters.
_FORMULA = re.compile(r"'*[=+\-@]")


def read_grid(path: FilePath, kind: type[Row] = PlannedCall) -> Grid:
    """The delimiter is the one under which a row names most columns of `kind`, or else the commonest."""
    text, headers = read_table_text(path), headers_of(kind)
    found = _best_header(text, lambda row: header_score(headers, map(str.strip, filter(_is_whole, row))))
    delimiter = found[0] if found else max(_DELIMITERS, key=text[:_SNIFFED].count)
    grid = Grid(str(path), delimiter=delimiter)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for number, row in enumerate(reader, 1):
            cells: dict[int, Cell] = {key: plain for key, cell in enumerate(row, 1) if (plain := _plain(cell))}
            if cells:
                if len(grid.rows) <= TITLE_ROWS:
                    grid.widths[number] = len(row)
                grid.rows[number] = cells
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: broken CSV ({error})") from None
    return grid


def _is_whole(cell: str) -> bool:
    """Under the wrong delimiter, the row `;dep;;` would pass for a header."""
    return bool(cell.strip()) and cell == cell.strip(_DELIMITERS) and cell.count(";") + cell.count("\t") < 2


def layout(path: FilePath, text: str, known: Sequence[str]) -> tuple[str, int]:
    """The delimiter and the header's row: the choice under which a row names most known columns."""
    found = _best_header(text, lambda row: (len({column_name(cell, known) for cell in row} & set(known)), 0))
    if found is None:
        raise InputError(f"{path}, row 1: there is no header with any of the columns {', '.join(known[:5])}")
    return found


def _best_header(text: str, score: Callable[[list[str]], tuple[int, int]]) -> tuple[str, int] | None:
    best, found = (0, 0), None
    for delimiter in _DELIMITERS:
        rows = csv.reader(io.StringIO(text[:_SNIFFED], newline=""), delimiter=delimiter, skipinitialspace=True)
        for number, row in enumerate(islice(rows, TITLE_ROWS), 1):
            if (own := score(row)) > best:
                best, found = own, (delimiter, number)
    return found


def _plain(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def format_table(rows: Sequence[Mapping[str, object]], columns: Sequence[str]) -> str:
    return format_rows([columns, *([row.get(column) for column in columns] for row in rows)])


def format_rows(rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text can run as a spreadsheet formula."""
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows([_written(cell) for cell in row] for row in rows)
    return output.getvalue()


def written(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, tuple):
        return value
    text = " > ".join(value)
    reads_back = not any(">" in name for name in value) and not text.startswith("[") and not means_nothing(text)
    return text if reads_back else json.dumps(value, ensure_ascii=False)


def _written(value: object) -> object:
    value = written(value)
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
