"""The tables of a GTFS feed, in a zip file or a folder."""

import csv
import io
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import TypeVar

from cpmodels.errors import InputError
from cpmodels.files.archives import open_zip, unpacking
from cpmodels.files.csv_tables import layout
from cpmodels.files.text import FilePath, decode, read_bytes
from cpmodels.schema.headers import header_name

_Value = TypeVar("_Value")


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


class Feed:
    def __init__(self, path: FilePath) -> None:
        self.path = path
        self._zip: zipfile.ZipFile | None = None if Path(path).is_dir() else open_zip(path)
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
        if not self.has(table) or not (text := decode(place, self._content(self._files[table]))).strip():
            return
        delimiter, header_row = layout(place, text, needed)
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        headers: list[str] = []
        try:
            for number, cells in enumerate(reader, 1):
                if number == header_row:
                    headers = [header_name(cell) for cell in cells]
                    if missing := [column for column in needed if column not in headers]:
                        raise InputError(f"{place}, row {number}: the column {missing[0]} is missing")
                elif any((record := Record(zip(headers, map(str.strip, cells), strict=False))).values()):
                    record.place = f"{place}, row {number}"
                    yield record
        except csv.Error as error:
            raise InputError(f"{place}, row {reader.line_num}: broken CSV ({error})") from None

    def _content(self, name: str) -> bytes:
        if self._zip is None:
            return read_bytes(Path(self.path, name))
        with unpacking(self.path):
            return self._zip.read(name)
