"""The tables of a GTFS feed, in a zip file or a folder."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path, PurePosixPath
from typing import IO, TypeVar

from cpmodels.errors import InputError
from cpmodels.files.archives import unpacking
from cpmodels.files.csv_tables import layout
from cpmodels.files.grids import TITLE_ROWS
from cpmodels.files.text import MAX_BYTES, FilePath, decode, read_bytes, too_large
from cpmodels.schema.headers import header_name

from .parameters import LIMITS

_Value = TypeVar("_Value")
_ROWS_PER_REPORT = 50_000
# A data frame saves a column of whole numbers with blanks as 1.0, 2.0. These are optional, and compared as text.
_NUMBERED = ("pickup_type", "drop_off_type", "direction_id", "trip_short_name", "platform_code")
_POINT_ZERO = re.compile(r"(?<=\d)\.0$")


class Record(dict[str, str]):
    """A row. A column that is absent is blank."""

    place = ""

    def __missing__(self, column: str) -> str:
        return ""

    def read(self, column: str, parse: Callable[[str], _Value]) -> _Value | None:
        try:
            return parse(self[column]) if self[column] else None
        except (ValueError, OverflowError) as error:
            raise self.fault(column, str(error)) from None

    def fault(self, column: str, cause: str) -> InputError:
        return InputError(f"{self.place}, column {column}: {cause}")


def without_point(text: str) -> str:
    return _POINT_ZERO.sub("", text)


def require_few_rows(count: int, row: Record) -> None:
    if count > LIMITS.kept_rows:
        raise InputError(f"{row.place}: more than {LIMITS.kept_rows:,} rows would be imported, which is the limit")


class Feed:
    """The limits hold for each table that is read. Others, such as the shapes, may have any size."""

    def __init__(self, path: FilePath, on_progress: Callable[[str], None] | None = None) -> None:
        self.path, self._on_progress = path, on_progress
        self._zip: zipfile.ZipFile | None = None
        if not Path(path).is_dir():
            with _unpacking(path):
                self._zip = zipfile.ZipFile(io.BytesIO(read_bytes(path)))
        names = self._zip.namelist() if self._zip else [f.relative_to(path).as_posix() for f in Path(path).rglob("*.*")]
        # Zips made by hand hold their tables in a folder, and those from a Mac hold shadows of them too.
        files = {PurePosixPath(name.replace("\\", "/").lower()): name for name in names if "__MACOSX" not in name}
        folders = sorted((file.parent for file in files if file.name == "stop_times.txt"), key=lambda f: len(f.parts))
        if not folders:
            raise InputError(f"{path}: is no GTFS feed, for it has no stop_times.txt")
        if len(folders) > 1 and len(folders[0].parts) == len(folders[1].parts):
            raise InputError(f"{path}: holds several feeds, in {folders[0]} and {folders[1]}; unpack it and name one")
        self._files = {
            file.stem: name for file, name in files.items() if file.parent == folders[0] and file.suffix == ".txt"
        }

    def has(self, table: str) -> bool:
        return table in self._files

    def rows(self, table: str, *needed: str, optional: bool = False) -> Iterator[Record]:
        place = f"{self.path}/{self._files.get(table, table + '.txt')}"
        if not self.has(table) and not optional:
            raise InputError(f"{place}: is missing")
        lines = self._lines(place, self._files[table]) if self.has(table) else iter(())
        head = list(islice(lines, TITLE_ROWS))
        if not "".join(head).strip() and not any(line.strip() for line in lines):
            return
        headers: list[str] = []
        numbered: list[str] = []
        number = 0
        try:
            delimiter, header_row = layout(place, "".join(head), needed)
            reader = csv.reader(chain(head, lines), delimiter=delimiter, skipinitialspace=True)
            for number, cells in enumerate(reader, 1):
                if self._on_progress and number % _ROWS_PER_REPORT == 0:
                    self._on_progress(f"Reading {table}.txt, row {number:,}")
                if number == header_row:
                    headers = [header_name(cell) for cell in cells]
                    numbered = [column for column in _NUMBERED if column in headers]
                    if missing := [column for column in needed if column not in headers]:
                        raise InputError(f"{place}, row {number}: the column {missing[0]} is missing")
                elif any((record := Record(zip(headers, map(str.strip, cells), strict=False))).values()):
                    record.place = f"{place}, row {number}"
                    for column in numbered:
                        if record[column].endswith(".0"):
                            record[column] = without_point(record[column])
                    yield record
        except csv.Error as error:
            raise InputError(f"{place}, row {number + 1}: broken CSV ({error})") from None

    def _lines(self, place: str, name: str) -> Iterator[str]:
        with _unpacking(place), self._open(place, name) as file:
            content = file.read(LIMITS.whole_table_bytes + 1)
            if len(content) <= LIMITS.whole_table_bytes:
                yield from io.StringIO(unicodedata.normalize("NFC", decode(place, content)), newline="")
                return
            file.seek(0)
            text = io.TextIOWrapper(file, "utf-8-sig", newline="")
            try:
                while line := text.readline(LIMITS.line_length + 1):
                    if len(line) > LIMITS.line_length:
                        raise InputError(f"{place}: has a line of over {LIMITS.line_length:,} characters, the limit")
                    yield unicodedata.normalize("NFC", line)
            except UnicodeDecodeError:
                raise InputError(f"{place}: is not in UTF-8, as a table of its size must be") from None

    def _open(self, place: str, name: str) -> IO[bytes]:
        if self._zip is None:
            if Path(self.path, name).stat().st_size > MAX_BYTES:
                raise too_large(place)
            return Path(self.path, name).open("rb")
        member = self._zip.getinfo(name)  # no member unpacks to more than it declares
        if member.file_size > MAX_BYTES:
            raise too_large(place)
        if member.file_size > max(LIMITS.whole_table_bytes, LIMITS.packing_ratio * member.compress_size):
            raise InputError(f"{place}: unpacks to over {LIMITS.packing_ratio} times its size, which is the limit")
        if member.compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):  # zipfile unpacks these without a bound
            raise InputError(f"{place}: is packed by another method than deflate; unpack the feed first")
        return self._zip.open(member)


@contextmanager
def _unpacking(place: FilePath) -> Iterator[None]:
    try:
        with unpacking(place):
            yield
    except InputError:
        raise
    except (OSError, ValueError, OverflowError) as error:  # from a damaged directory, whose offsets lead anywhere
        raise InputError(f"{place}: cannot be read ({getattr(error, 'strerror', None) or error})") from None
