"""Finds the blocks of times in a sheet, and the labels along their edges. Which edge has the stations is left open."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby, islice, takewhile

from cpmodels.errors import InputError
from cpmodels.files.grids import Cell, Grid, column_letter
from cpmodels.files.printed.marks import (
    LEGEND,
    NAMING,
    SIGN,
    half_of,
    heading_of,
    is_mark,
    is_name,
    role_of,
    text_of,
)
from cpmodels.files.printed.rows import Rows

_Cells = dict[int, Cell]
_MOST_ABREAST = 50
_WIDEST_NAME = 4  # A cell that is merged across more columns is a title.


@dataclass
class Line:
    """A row or a column of a block."""

    number: int
    name: str | None = None
    role: str | None = None
    facts: dict[str, Cell] = field(default_factory=dict)
    """By their heading, such as `km` or `type`."""


@dataclass
class Block:
    grid: Grid
    rows: list[Line]
    columns: list[Line]
    name_column: int
    name_row: int | None
    corner: str | None
    """What the heading over the rows' names calls them."""
    titles: list[str]
    unused: list[str]
    footnotes: set[str] = field(default_factory=set)
    """The signs with which the sheet's notes begin."""
    unread: list[int] = field(default_factory=list)
    """Rows of the sheet where times begin that fit no block."""

    def cells(self, row: int) -> _Cells:
        """A merged time counts once."""
        return {key: cell for key, cell in self.grid.rows[row].items() if (row, key) not in self.grid.merged}


def find_blocks(grid: Grid) -> list[Block]:
    return _Finder(grid).blocks()


class _Finder:
    def __init__(self, grid: Grid) -> None:
        self._grid, self._rows = grid, Rows(grid)
        self._own, self._clocks, self._times = self._rows.own, self._rows.clocks, self._rows.times

    def blocks(self) -> list[Block]:
        parts, rest = self._rows.parts()
        blocks, asides, unread = [], [], []
        for head, body in parts:
            panels = list(self._panels(head, body))
            blocks += panels
            if not panels:
                asides += head + body
                if sum((row, key) in self._times for row in body for key in self._own[row]) > 2:
                    unread.append(body[0])
        firsts = (text_of(next(iter(cells.values()))) for cells in self._own.values())
        footnotes = {sign[0] for text in firsts if (sign := SIGN.match(text))}
        for block in blocks:
            block.footnotes = footnotes
        if blocks:
            blocks[-1].unread = unread
            notes = (row for row in asides + rest if LEGEND not in self._own[row].values())
            blocks[-1].unused += map(self._described, notes)
        return blocks

    def _described(self, row: int) -> str:
        return f"row {row} ({text_of(next(iter(self._own[row].values())))[:40]!r})"

    def _panels(self, head: list[int], body: list[int]) -> Iterator[Block]:
        """The blocks that stand side by side in these rows."""
        columns, above = defaultdict[int, _Cells](dict), defaultdict[int, _Cells](dict)
        for row in body:
            for key, cell in (self._grid.rows if len(self._own[row]) > 1 else self._own)[row].items():
                columns[key][row] = cell
        for row in head:
            for key, cell in self._own[row].items():
                if key > 1 or len(self._own[row]) > 1 or heading_of(cell):  # or else it is a title
                    above[key][row] = cell
        keys = sorted({*columns, *(key for key, cells in above.items() if any(map(role_of, cells.values())))})
        timed = {key for key in keys if self._holds_times(key, columns[key], above[key], key == keys[0])}
        last = max(timed, default=0)
        panels: list[tuple[list[int], int | None]] = [([], None)]
        for is_timed, run in groupby(keys, timed.__contains__):
            own, (_, first) = list(run), panels[-1]
            if not is_timed and (name := _name_column(own, columns, above)) is not None:
                if first is None:
                    panels[-1] = panels[-1][0], name
                elif name < last and (_heading(above[name]) in NAMING or _is_like(columns[name], columns[first])):
                    idle = list(takewhile(lambda key: _is_idle(columns[key], above[key]), own))
                    panels[-1][0].extend(idle)
                    panels.append(([], name))
                    own = own[len(idle) :]
            panels[-1][0].extend(own)
        if len(panels) > _MOST_ABREAST:
            raise InputError(f"{self._grid.place}, row {body[0]}: has more than {_MOST_ABREAST} blocks side by side")
        for own, name in panels:
            if name is not None and timed.intersection(own):
                # Before the names, bare numbers with no heading are distances.
                km = {key for key in own if key < name and not above[key] and self._is_all_bare(key, columns[key])}
                yield self._block(head, {key: columns[key] for key in own}, above, timed - km, name)

    def _is_all_bare(self, key: int, cells: _Cells) -> bool:
        return not any((row, key) in self._clocks for row in cells)

    def _holds_times(self, key: int, cells: _Cells, above: _Cells, is_first: bool) -> bool:
        if {"track", "section_track"} & set(map(role_of, above.values())):
            return False
        if self._is_all_bare(key, cells):
            is_label = _heading(above) or (is_first and not above)
            return not is_label and any((row, key) in self._times for row in cells)
        return _heading(above) != "other"

    def _block(
        self, head: list[int], columns: dict[int, _Cells], above: dict[int, _Cells], timed: set[int], name_column: int
    ) -> Block:
        lines, facts, role_columns, unused = [], {}, [], []
        for key, cells in columns.items():
            heading, values = _heading(above[key]), [cell for cell in cells.values() if not is_mark(cell)]
            if key == name_column:
                continue
            if key in timed or _is_idle(cells, above[key]):
                lines.append(Line(key))
            elif 2 * sum(bool(role_of(cell)) for cell in values) > len(values):
                role_columns.append(key)
            elif heading in ("km", "miles", "type", "unit"):
                facts[heading] = cells
            elif not heading and key > name_column and above[key] and not any(map(is_name, values)):
                lines.append(Line(key))  # whose times are all mistyped
            elif cells != columns[name_column]:
                label = f" ({text_of(list(above[key].values())[-1])[:40]!r})" if above[key] else ""
                unused.append(f"column {column_letter(key)}{label}")
        role_columns.sort(key=lambda key: (key < name_column, abs(key - name_column)))
        keys, rows = {line.number for line in lines}, []
        for row in sorted({row for cells in columns.values() for row in cells}):
            name, own = columns[name_column].get(row), self._own[row]
            line = Line(row, None if name is None else text_of(name))
            line.role = next(filter(None, (role_of(columns[key].get(row)) for key in role_columns[:3])), None)
            line.facts = {heading: cells[row] for heading, cells in facts.items() if row in cells}
            values = [cell for key, cell in own.items() if key in keys]
            if not line.role and values and all(map(half_of, values)):
                line.role, line.name = "half", None
            elif not line.role and (role := role_of(name)) and len(line.name or "") > 1:
                line.role, line.name = role, None
            elif not role_columns:
                _split_role(line)
            is_aside = heading_of(name) and not any((row, key) in self._clocks for key in own)
            if line.role or not (is_aside or (not values and len(own) == 1 and len(line.name or "") > 30)):
                rows.append(line)
            else:
                unused.append(self._described(row))
        block = Block(self._grid, rows, lines, name_column, None, _heading(above[name_column]), [], unused)
        headed = {key: _heading(above[key]) for key in columns if key != name_column and key not in role_columns}
        self._read_head(block, head, {key: headed.get(key) for key in columns if key not in keys})
        return block

    def _read_head(self, block: Block, head: list[int], margin: dict[int, str | None]) -> None:
        """Give the columns their names, roles and facts. A heading in the margin may be that of its own column."""
        lines, naming = {line.number: line for line in block.columns}, {}
        for row in head:
            cells = self._over(row, lines)
            own = ((key, self._own[row].get(key)) for key in islice(margin, 20))
            labels = [cell for key, cell in own if cell is not None and heading_of(cell) != (margin[key] or "")]
            headings = list(filter(None, map(heading_of, labels)))
            named = bool(set(headings) & set(NAMING))
            roles = {key: role for key, cell in cells.items() if (role := role_of(cell))}
            if cells and len(roles) == len(cells) and not (named and set(cells.values()) <= {"A", "D"}):
                for key, role in roles.items():
                    lines[key].role = role
            elif cells and all(map(half_of, cells.values())):
                for key, cell in cells.items():
                    lines[key].facts["half"] = cell
            elif cells and not named and headings and headings[0] != "other" and len(labels) == 1:
                for key, cell in cells.items():
                    lines[key].facts[headings[0]] = cell
            elif cells and (named or (not (headings and len(labels) == 1) and 4 * len(cells) >= len(lines))):
                naming[row] = named, len(set(cells.values())), row
            elif cells or not any(map(heading_of, self._own[row].values())):
                block.titles += [text_of(cell) for cell in (*labels, *cells.values())[:3]]
                block.unused += [self._described(row)] if len(self._own[row]) > 1 else []
        block.name_row = max(naming, key=naming.__getitem__, default=None)
        block.unused += [self._described(row) for row in naming if row != block.name_row]
        for key, cell in self._over(block.name_row, lines).items() if block.name_row else ():
            lines[key].name = text_of(cell)
        for line in block.columns if not any(line.role for line in block.columns) else ():
            if (role := role_of(line.name)) and len(line.name or "") > 1:
                line.role, line.name = role, None
            else:
                _split_role(line)

    def _over(self, row: int, lines: dict[int, Line]) -> _Cells:
        """A row's cells over these columns, without a title that is merged across them."""
        cells = self._grid.rows[row]
        keys = [key for key in lines if key in cells] if len(lines) < len(cells) else [k for k in cells if k in lines]
        origins = {key: self._grid.merged.get((row, key), (row, key))[1] for key in keys}
        wide = {first for key, first in origins.items() if key - first >= _WIDEST_NAME or first not in lines}
        return {key: cells[key] for key, first in origins.items() if first not in wide}


def _heading(above: _Cells) -> str | None:
    """The lowest, but a label such as `Type` under `Station` is that of its own row."""
    headings = list(filter(None, map(heading_of, reversed(above.values()))))
    return min(headings, key=lambda heading: heading in ("type", "unit", "other"), default=None)


def _is_idle(cells: _Cells, above: _Cells) -> bool:
    """Whether a column with no time belongs among those that have some."""
    return not _heading(above) and (all(map(is_mark, cells.values())) or any(map(role_of, above.values())))


def _name_column(keys: list[int], columns: dict[int, _Cells], above: dict[int, _Cells]) -> int | None:
    def merit(key: int) -> tuple[bool, bool, int]:
        heading = _heading(above[key])
        return heading in NAMING, heading is None, len(set(filter(is_name, columns[key].values())))

    def is_roles(key: int) -> bool:
        return all(role_of(cell) and cell not in ("A", "D") for cell in columns[key].values())

    named = (key for key in keys if not is_roles(key) and not _is_idle(columns[key], above[key]))
    return max((key for key in named if _heading(above[key]) not in ("km", "miles")), key=merit, default=None)


def _is_like(one: _Cells, other: _Cells) -> bool:
    """Whether two columns have much the same names, whatever follows their first words."""
    first, second = ({text_of(cell).split()[0] for cell in own.values() if is_name(cell)} for own in (one, other))
    return 2 * len(first & second) > len(first)


def _split_role(line: Line) -> None:
    """`Birch arr` and `dep Birch` are Birch, but `Gate A` is not Gate."""
    words = (line.name or "").split()
    for place in (-1, 0) if len(words) > 1 and not line.role else ():
        word = words[place]
        if (role := role_of(word)) and (word.islower() or (len(word) > 1 and role in ("arrival", "departure"))):
            if place == 0 and word.lower().strip(".") not in ("arr", "dep", "ar", "dp", "lv"):
                continue
            name = (line.name or "").removesuffix(word) if place else (line.name or "").removeprefix(word)
            line.name, line.role = name.strip(" ,"), role
            return
