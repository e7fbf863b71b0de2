"""CSV tables as people save them."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from cpmodels.errors import InputError, warn
from cpmodels.files.plausibility import likely_meant
from cpmodels.files.text import FilePath, read_text
from cpmodels.schema.headers import column_name, require_unit, says_something

Cells = dict[str, Any]
_DELIMITERS = ",;\t|"
TITLE_ROWS = 30  # A table's header is sought within this many rows, for titles may stand above it.
_SNIFFED = 50_000  # The delimiter is told from this many characters.
_LIKENESS = 0.75  # An unknown header that is this like a known one, from 0 to 1, gets a warning.
_FORMULA = re.compile(r"'*[=+\-@]")


def known_columns(place: object, headers: Iterable[str], known: Sequence[str], quiet: Sequence[str] = ()) -> None:
    """Other columns are the user's own, but one that looks like ours is probably a slip."""
    present = list(headers)
    for header in (header for header in present if header and header not in known and header not in quiet):
        require_unit(place, header, known)
        if meant := likely_meant(header, (name for name in known if _stem(name) not in map(_stem, present)), _LIKENESS):
            warn(f"{place}: the column {header!r} is ignored; did you mean {meant!r}?")


def _stem(column: str) -> str:
    return re.sub(r"_(s|min)$", "", column)


def read_table(path: FilePath, known: Sequence[str], quiet: Sequence[str] = ()) -> Iterator[tuple[str, Cells]]:
    """Each row's place, and its filled cells in the known columns."""
    text = read_text(path)
    if not text.strip():
        return
    delimiter, header_row = layout(path, text, known)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True)

    def rows() -> Iterator[list[str]]:
        width = 0
        for number, row in enumerate(reader, 1):
            if width and any(cell.strip() for cell in row[width:]):
                advice = f"quote a value that holds {delimiter!r}"
                raise InputError(f"{path}, row {number}: has more cells than the header; {advice}")
            width = len(row) if number == header_row else width
            yield [_plain(cell) for cell in row]

    try:
        for place, cells in records(path, rows(), header_row, known, quiet):
            if delimiter == ";":
                _refuse_grouped_digits(place, cells)
            yield place, cells
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: broken CSV ({error})") from None


def _refuse_grouped_digits(place: str, cells: Cells) -> None:
    """Where semicolons part the columns, a point may well part the thousands."""
    for column, text in cells.items():
        if column.endswith(("value", "_m", "_s")) and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
            meanings = f"{text.replace('.', '')} or {text}0"
            raise InputError(f"{place}, column {column}: {text!r} could mean {meanings}; write one of those")


def records(
    place: object, rows: Iterable[Sequence[str]], header_row: int, known: Sequence[str], quiet: Sequence[str]
) -> Iterator[tuple[str, Cells]]:
    headers: list[str] = []
    for number, row in enumerate(rows, 1):
        if number == header_row:
            headers = [column_name(cell, known) for cell in row]
            if twice := [name for name in known if headers.count(name) > 1]:
                raise InputError(f"{place}, row {number}: the column {twice[0]!r} stands twice")
            if len(filled := list(filter(None, headers))) == 2 and re.fullmatch(r"[\d_]+", filled[1]):
                raise InputError(f"{place}, row {number}: has a value beside {filled[0]!r}; write it under that name")
            known_columns(place, headers, known, quiet)
        elif cells := {
            name: cell.strip()
            for name, cell in zip(headers, row, strict=False)
            if name in known and says_something(name, cell.strip())
        }:
            yield f"{place}, row {number}", cells


def layout(path: FilePath, text: str, known: Sequence[str]) -> tuple[str, int]:
    """The delimiter and the header's row: the choice under which a row names most known columns."""
    best, found = 0, None
    for delimiter in _DELIMITERS:
        rows = csv.reader(io.StringIO(text[:_SNIFFED], newline=""), delimiter=delimiter, skipinitialspace=True)
        for number, row in zip(range(1, TITLE_ROWS), rows, strict=False):
            if (count := len({column_name(cell, known) for cell in row} & set(known))) > best:
                best, found = count, (delimiter, number)
    if found is None:
        raise InputError(f"{path}, row 1: there is no header with any of the columns {', '.join(known[:5])}")
    return found


def _plain(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def format_table(rows: Sequence[Mapping[str, object]], columns: Sequence[str]) -> str:
    """CSV in which no text can run as a spreadsheet formula."""
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_written(row.get(column)) for column in columns] for row in rows)
    return output.getvalue()


def written(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return " > ".join(value) if isinstance(value, tuple) else value


def _written(value: object) -> object:
    value = written(value)
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
