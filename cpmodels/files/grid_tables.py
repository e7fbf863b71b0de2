"""Finding a table in a grid: its header below any titles, its units, and its rows."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice

from cpmodels.errors import InputError, warn
from cpmodels.files.columns import TIME, Column, Headers, headers_of, is_unit_of, own_names
from cpmodels.files.grids import TITLE_ROWS, Cell, Grid, column_letter
from cpmodels.files.vocabulary import EVENT_WORDS, means_nothing
from cpmodels.schema.faults import Source, Unreadable
from cpmodels.schema.headers import RESULT_COLUMNS, header_name
from cpmodels.schema.tables import Row, SavedCall
from cpmodels.schema.wording import abridged

_TOTAL = re.compile(r"((grand|sub)[ -]?)?(totals?|totalt|sum|summe|summa|gesamt|average)( \w+){0,3} ?:?", re.IGNORECASE)
_NOTE = re.compile(
    r"```|[*#†]+ ?\S+ \S|(notes?|nb|n\.b\.|sources?|key|legend|remarks?) ?:|(\S+ ){3,}\S+\.$", re.IGNORECASE
)
_DESCRIPTIONS = {"", "name", "text", "id", "no", "number", "count", "yes_no"}  # of a column with no unit, among units


@dataclass
class TypedRow:
    source: Source
    cells: dict[str, Cell]
    """By our name for the column."""
    label: str | None = None
    """Its first text, if that makes it look like a total, a heading or a footnote."""


@dataclass
class TypedTable:
    """A table whose columns are known, and whose cells are still as they were typed."""

    kind: type[Row]
    columns: dict[str, Column] = field(default_factory=dict)
    rows: list[TypedRow] = field(default_factory=list)
    grouped_digits: bool = False
    """Whether a point in a text may part the thousands. Where commas part the columns, it does not."""
    by_program: bool = False
    """Whether it comes from YAML or JSON, where a blank is left out and a bare number may well be seconds."""


def header_score(headers: Headers, cells: Iterable[Cell]) -> tuple[int, int]:
    """How many of the table's columns a row names, and how many of those in our own spelling."""
    meanings = [meaning for cell in cells if isinstance(cell, str) and (meaning := headers.meaning(cell))]
    return len({column.name for _, column in meanings}), len({column.name for rank, column in meanings if not rank})


def _header_row(grid: Grid, headers: Headers) -> int | None:
    scores = {row: header_score(headers, cells.values()) for row, cells in islice(grid.rows.items(), TITLE_ROWS)}
    return max((row for row in scores if scores[row][0]), key=scores.__getitem__, default=None)


def is_table(grid: Grid, kind: type[Row]) -> bool:
    """Whether some row is a header with every column that the table needs."""
    headers = headers_of(kind)
    if (row := _header_row(grid, headers)) is None:
        return False
    named = {meaning[1].name for text in _header(grid, row, headers)[0].values() if (meaning := headers.meaning(text))}
    return not headers.missing({name: Column(name, name, "other") for name in named})


def find_table(grid: Grid, kind: type[Row]) -> TypedTable:
    """Whatever has a value and is not used is named in a warning."""
    headers = headers_of(kind)
    if not grid.rows:
        return TypedTable(kind)
    if (first := _header_row(grid, headers)) is None:
        raise InputError(
            f"{grid.place}, row 1: there is no header with any of the columns {', '.join(headers.known[:5])}"
        )
    texts, last = _header(grid, first, headers)
    if len(texts) == 2 and re.fullmatch(r"[\d_]+", header_name(list(texts.values())[1])):
        name = header_name(next(iter(texts.values())))
        raise InputError(f"{grid.place}, row {first}: has a value beside {name!r}; write it under that name")
    found = headers.match(f"{grid.place}, row {first}", texts)
    heads = [grid.rows[first], grid.rows[last]] if len(found) > 1 else []  # which a long table repeats on each page
    body = {row: cells for row, cells in grid.rows.items() if row > last and cells not in heads}
    _refuse_extra_cells(grid, body, max(grid.widths.get(first, 0), grid.widths.get(last, 0)))
    if any(column.name == TIME for column in found.values()) and headers.has_calls:
        found |= _event_column(body, texts, found)
    names = own_names(found.values())
    table = TypedTable(kind, {column.name: column for column in found.values()}, grouped_digits=grid.delimiter != ",")
    for row, cells in body.items():
        if own := _cells(grid, row, found):
            table.rows.append(TypedRow(Source.at(f"{grid.place}, row {row}", names), own, _label(grid, row, cells)))
    unused = [text for key, text in texts.items() if key not in found]
    if table.rows and (missing := headers.missing(found)):
        present = ", ".join(abridged([repr(text[:40]) for text in texts.values()], 12))
        raise InputError(f"{grid.place}, row {first}: needs a column for {' and '.join(missing)}; it has {present}")
    if kind is SavedCall:
        unused = [text for text in unused if header_name(text) not in RESULT_COLUMNS]
    headers.warn_of_unused(grid.place, unused, found)
    filled = {key for row, cells in body.items() for key in cells if (row, key) not in grid.merged}
    if bare := [column_letter(key) for key in sorted(filled - {*texts, *found})]:
        warn(f"{grid.place}: what stands under no header is ignored, in column {', '.join(abridged(bare, 12))}")
    return table


def _header(grid: Grid, row: int, headers: Headers) -> tuple[dict[int, str], int]:
    """The headers, and their last row. A second row may hold units, or `Arr` and `Dep` under `Time`."""

    def texts(row: int) -> dict[int, str]:
        cells = grid.rows.get(row, {}).items()
        own = ((key, cell) for key, cell in cells if grid.merged.get((row, key), (row, key))[1] == key)
        return {key: "?" if isinstance(cell, Unreadable) else str(cell) for key, cell in own}

    upper, joined = texts(row), {}
    for key, text in texts(row + 1).items():
        above = str(grid.rows[row].get(key, ""))
        meaning, both = headers.meaning(above), f"{above} ({text.strip('()[]')})"
        if text == above:
            continue
        if above and (with_unit := headers.meaning(both)) and with_unit[1].unit:
            joined[key] = both
        elif meaning and is_unit_of(meaning[1], text):
            joined[key] = above
        elif meaning and (header_name(text) in _DESCRIPTIONS or means_nothing(text)):
            continue
        elif meaning or re.search(r"\d", text):
            return upper, row
        elif headers.meaning(text) or headers.meaning(text := f"{text} {above}"):
            joined[key] = text
    return (dict(sorted((upper | joined).items())), row + 1) if joined else (upper, row)


def _refuse_extra_cells(grid: Grid, body: Mapping[int, Mapping[int, Cell]], width: int) -> None:
    for row, cells in body.items() if grid.delimiter else ():
        if max(cells) > width:
            advice = f"quote a value that holds {grid.delimiter!r}"
            raise InputError(f"{grid.place}, row {row}: has more cells than the header; {advice}")


def _event_column(
    body: Mapping[int, Mapping[int, Cell]], texts: Mapping[int, str], found: Mapping[int, Column]
) -> dict[int, Column]:
    """The column that says `arr` or `dep` beside each time, whatever its header."""
    marks, others = set(), set(found)
    for cells in body.values():
        for key, cell in cells.items():
            if header_name(cell) in EVENT_WORDS:
                marks.add(key)
            elif len(cells) > 2 and not means_nothing(cell) and header_name(cell) not in ("pass", "p"):
                others.add(key)
    named = {key for key in marks if header_name(texts.get(key)) in ("event", "arr_dep", "a_d")}
    return {
        key: Column("event", texts.get(key, column_letter(key)), "event") for key in sorted(named or marks - others)[:1]
    }


def _cells(grid: Grid, row: int, found: Mapping[int, Column]) -> dict[str, Cell]:
    """Nothing, if the row only continues merged cells. A name that is merged across columns belongs to the first."""
    cells, is_new = {}, False
    for key, column in found.items():
        if (cell := grid.rows[row].get(key)) is not None:
            first_row, first_key = grid.merged.get((row, key), (row, key))
            if first_key == key or first_key not in found or "name" != column.kind == found[first_key].kind:
                cells[column.name] = cell
                is_new |= first_row == row
    return cells if is_new else {}


def _label(grid: Grid, row: int, cells: Mapping[int, Cell]) -> str | None:
    first, *others = (cell for key, cell in cells.items() if grid.merged.get((row, key), (0, 0))[0] != row)
    if not isinstance(first, str):
        return None
    if not others and (len(cells) > 1 or _NOTE.match(first[:500])):
        return first
    counts = (not isinstance(cell, str) or cell[0].isdigit() or means_nothing(cell) for cell in others)
    return first if _TOTAL.fullmatch(first) and all(counts) else None
