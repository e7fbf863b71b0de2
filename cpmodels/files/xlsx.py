"""The sheets of an .xlsx file (ECMA-376), as grids.

The parts are streamed here, because openpyxl either pads every row to its last styled cell or hides which cells are
merged, and it builds every style and chart before it gives a value.
"""

import datetime
import math
import posixpath
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cache, cached_property, partial
from xml.parsers import expat

from cpmodels.errors import InputError
from cpmodels.files.archives import open_member, open_zip, unpacking
from cpmodels.files.grids import Cell, Grid, Sheet
from cpmodels.files.text import FilePath
from cpmodels.schema.cells import visible
from cpmodels.schema.faults import Unreadable

_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_Element = tuple[str, str, dict[str, str], str]  # its parent's tag, its own, its attributes and its text
_DEEPEST = 100
_FIRST_DATE = 1827  # A smaller number of days is a time such as 25:10, in either date system.
_DATE_FORMATS = {*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)}  # built in, with the East Asian ones
_NOT_A_CODE = re.compile(r'"[^"]*"|[\\_*].|\[(?!(?:hh?|mm?|ss?)\])[^\]]*\]', re.IGNORECASE)
# Packing, merged cells and shared texts repeat what the file holds once. Its sheets together may grow to this many
# characters for each of its bytes, or to the floor. A cell and a row count for some characters themselves.
_GROWTH, _GROWTH_FLOOR, _CELL_SIZE, _ROW_SIZE = 200, 1 << 23, 20, 200


def read_sheets(path: FilePath) -> list[Sheet]:
    return _Workbook(path).sheets()


class _Room:
    def __init__(self, path: FilePath, size: int) -> None:
        self._path, self._left = path, size

    def take(self, size: int) -> None:
        self._left -= size
        if self._left < 0:
            cause = f"its merged or repeated cells make it over {_GROWTH} times its size, which is the limit"
            raise InputError(f"{self._path}: {cause}")

    def holding(self, cell: Cell) -> Cell:
        self.take(_CELL_SIZE + (len(cell) if isinstance(cell, str) else 0))
        return cell


class _Workbook:
    def __init__(self, path: FilePath) -> None:
        self._path, self._archive = path, open_zip(path)
        self._members = {name.replace("\\", "/").casefold(): name for name in self._archive.namelist()}
        self._main = next((part for kind, part in self._relations("").values() if kind == "officeDocument"), "")
        self._main = self._main or "xl/workbook.xml"
        self._parts = self._relations(self._main)
        self._epoch = datetime.datetime(1899, 12, 30)
        self._room = _Room(path, max(_GROWTH_FLOOR, _GROWTH * self._archive.start_dir))

    def sheets(self) -> list[Sheet]:
        sheets = {}
        for _, tag, attributes, _ in self._elements(self._main):
            if tag == "workbookPr" and attributes.get("date1904") in ("1", "true"):
                self._epoch = datetime.datetime(1904, 1, 1)
            elif tag == "sheet":
                link = next((value for name, value in attributes.items() if name.endswith(":id")), "")
                kind, part = self._parts.get(link, ("", ""))
                title = visible(attributes.get("name", ""))
                place = f"{self._path}, sheet {title}"
                if not kind or part in sheets:
                    raise self._damaged(f"the sheet {title} has no part of its own")
                if kind == "worksheet":
                    sheets[part] = Sheet(title, place, cache(partial(self._grid, place, part)))
        if not sheets:
            raise self._damaged("it has no sheet")
        return list(sheets.values())

    def _damaged(self, cause: object) -> InputError:
        return InputError(f"{self._path}: is no workbook that can be read ({visible(str(cause))}); save it as .xlsx")

    def _member(self, part: str) -> str:
        if part.casefold() not in self._members:
            raise self._damaged(f"it has no part {part}")
        return self._members[part.casefold()]

    def _elements(self, part: str) -> Iterator[_Element]:
        """Each element of a part as it ends, without its namespace."""
        parser, ended = expat.ParserCreate(), list[_Element]()
        begun: list[tuple[str, dict[str, str], list[str]]] = [("", {}, [])]

        def begin(tag: str, attributes: dict[str, str]) -> None:
            if len(begun) > _DEEPEST:
                raise ValueError("it is nested too deeply")
            begun.append((tag.rpartition(":")[2], attributes, []))

        def end(_: str) -> None:
            tag, attributes, texts = begun.pop()
            ended.append((begun[-1][0], tag, attributes, "".join(texts)))

        def refuse(*_: object) -> None:
            raise ValueError("it declares a document type")  # whose entities could expand without end

        parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = begin, end, refuse
        parser.CharacterDataHandler, parser.buffer_text = lambda text: begun[-1][2].append(text), True
        with open_member(self._path, self._archive, self._member(part)) as stream:
            finished = False
            while not finished:
                with unpacking(self._path):
                    finished = not (chunk := stream.read(1 << 18))
                try:
                    parser.Parse(chunk, finished)
                except (expat.ExpatError, ValueError, LookupError) as error:
                    raise self._damaged(f"{part}: {error}") from None
                yield from ended
                ended.clear()

    def _relations(self, part: str) -> dict[str, tuple[str, str]]:
        """By id, the kind and the name of each part that this one refers to."""
        folder, name = posixpath.split(part)
        listing, found = posixpath.join(folder, "_rels", f"{name}.rels"), {}
        for _, tag, own, _ in self._elements(listing) if listing.casefold() in self._members else ():
            if tag == "Relationship":
                target = posixpath.normpath(posixpath.join(folder, own.get("Target", ""))).lstrip("/")
                found[own.get("Id", "")] = own.get("Type", "").rpartition("/")[2], target
        return found

    def _optional(self, kind: str) -> Iterator[_Element]:
        part = next((part for own, part in self._parts.values() if own == kind), f"xl/{kind}.xml")
        return self._elements(part) if part.casefold() in self._members else iter(())

    @cached_property
    def _texts(self) -> list[str]:
        texts, runs = [], []
        for parent, tag, _, text in self._optional("sharedStrings"):
            if tag == "t" and parent != "rPh":  # which tells how to pronounce it
                runs.append(text)
            elif tag == "si":
                texts.append(_plain("".join(runs)))
                runs = []
        return texts

    @cached_property
    def _time_styles(self) -> set[str]:
        """The styles that show a number as a date or a time."""
        is_time, formats = {str(number): True for number in _DATE_FORMATS}, []
        for parent, tag, attributes, _ in self._optional("styles"):
            if (parent, tag) == ("numFmts", "numFmt"):
                codes = _NOT_A_CODE.sub("", attributes.get("formatCode", "")[:255]).partition(";")[0]
                is_time[attributes.get("numFmtId", "")] = bool(set(codes.lower()) & set("dmhys"))
            elif (parent, tag) == ("cellXfs", "xf"):
                formats.append(attributes.get("numFmtId", ""))
        return {str(style) for style, number in enumerate(formats) if is_time.get(number)}

    def _grid(self, place: str, part: str) -> Grid:
        self._room.take(_ROW_SIZE)
        grid, ranges = Grid(place), []
        row, column, cells, texts, is_formula = 0, 0, dict[int, Cell](), list[str](), False
        try:
            for parent, tag, attributes, text in self._elements(part):
                if (parent, tag) in (("c", "v"), ("is", "t"), ("r", "t")):
                    texts.append(text)
                elif (parent, tag) == ("c", "f"):
                    is_formula = True
                elif tag == "c":
                    column = _position(attributes["r"])[1] if "r" in attributes else column + 1
                    if (texts or is_formula) and (cell := self._cell(attributes, "".join(texts), is_formula)) != "":
                        cells[column] = self._room.holding(cell)
                    texts, is_formula = [], False
                elif (parent, tag) == ("sheetData", "row"):
                    row = int(float(attributes.get("r", row + 1)))
                    if cells:
                        self._room.take(_ROW_SIZE)
                        grid.rows.setdefault(row, {}).update(cells)
                    column, cells = 0, {}
                elif tag == "mergeCell":
                    first, _, last = attributes.get("ref", "").partition(":")
                    ranges.append((_position(first), _position(last or first)))
        except InputError:
            raise
        except (ValueError, IndexError, OverflowError):
            raise self._damaged(f"{part} has a broken cell or range after row {row}") from None
        _fill_merged(grid, ranges, self._room)
        grid.rows = {row: dict(sorted(grid.rows[row].items())) for row in sorted(grid.rows)}
        return grid

    def _cell(self, attributes: dict[str, str], text: str, is_formula: bool) -> Cell:
        kind = attributes.get("t", "n")
        if kind in ("str", "inlineStr"):
            return _plain(text)
        if not text:
            return Unreadable("the formula has no value yet; open the workbook and save it again") if is_formula else ""
        if kind == "s":
            return self._texts[int(text)]
        if kind == "b":
            return text not in ("0", "false")
        if kind == "e":
            return Unreadable(f"the formula gives the error {visible(text)}")
        if kind == "d":
            return _iso_time(text, self._epoch)
        if not math.isfinite(number := float(text)):
            return text
        if attributes.get("s", "0") in self._time_styles:
            try:
                days = datetime.timedelta(seconds=round(number * 86_400, 3))
                return days if number < _FIRST_DATE else self._epoch + days
            except OverflowError:
                return Unreadable(f"{text} is formatted as a date, but is none")
        return int(text) if text.isdecimal() else number


def _plain(text: str) -> str:
    return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text).strip()


def _iso_time(text: str, epoch: datetime.datetime) -> Cell:
    from openpyxl.utils.datetime import from_ISO8601

    time = from_ISO8601(text)
    if isinstance(time, datetime.time):
        return datetime.datetime.combine(epoch, time) - epoch
    if isinstance(time, datetime.date) and not isinstance(time, datetime.datetime):
        return datetime.datetime.combine(time, datetime.time())
    if isinstance(time, datetime.datetime) and time.year <= 1904:
        return time - (epoch if epoch.year == 1904 else datetime.datetime(1899, 12, 31))
    return time or ""


def _position(reference: str) -> tuple[int, int]:
    """B7 is row 7 and column 2."""
    if not (match := re.fullmatch(r"\$?([A-Z]{1,3})\$?([0-9]{1,7})", reference.upper())):
        raise ValueError(reference)
    column = 0
    for letter in match[1]:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(match[2]), column


def _fill_merged(grid: Grid, ranges: list[tuple[tuple[int, int], tuple[int, int]]], room: _Room) -> None:
    """Only the rows and columns that hold something are filled, for a range may cover the whole sheet."""
    rows, columns = sorted(grid.rows), sorted({column for cells in grid.rows.values() for column in cells})
    for first, last in ranges:
        if (cell := grid.rows.get(first[0], {}).get(first[1])) is not None and first[1] <= last[1]:
            across = columns[bisect_left(columns, first[1]) : bisect_right(columns, last[1])]
            for row in rows[bisect_left(rows, first[0]) : bisect_right(rows, last[0])]:
                for column in across:
                    room.holding(cell)
                    if (row, column) != first:
                        grid.rows[row][column], grid.merged[row, column] = cell, first
