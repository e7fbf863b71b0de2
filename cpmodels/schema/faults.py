"""Collects what is wrong with a scenario, so that a user sees it all at once."""

import difflib
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from pydantic import ValidationError

from cpmodels.errors import InputError
from cpmodels.schema.tables import PlannedCall, Row, RunningTime, SectionRow, StationRow, Track, TrainType, columns
from cpmodels.schema.wording import abridged

_Row = TypeVar("_Row", bound=Row)
_NAMING = (StationRow, Track, SectionRow, TrainType, RunningTime, PlannedCall)  # the rows that others refer to
_CELL_FAULT = re.compile(r"(.*?), row (\d+), column (.*?): (?:'.*?' |\".*?\" )?(.*)", re.DOTALL)
_MOST_ALIKE = 3  # More faults than this, with one cause in one column, are told as one.
_MOST_SUGGESTIONS = 50  # Each looks through all the known names, so the unknown ones after these get none.
_COMPARED = 100  # Names are compared by this many characters, for the time that takes grows fast.


class Source(str):
    """Where a row was written, together with its file's own names for our columns."""

    __slots__ = ("_headers",)
    _headers: Mapping[str, str]

    @classmethod
    def at(cls, place: str, headers: Mapping[str, str]) -> Self:
        source = cls(place)
        source._headers = headers
        return source

    def header(self, column: str) -> str:
        return self._headers.get(column, column)


@dataclass(frozen=True)
class Unreadable:
    """Stands for a cell that has no value to give, until its row's faults are listed."""

    cause: str


def _cell(source: str, column: str) -> str:
    return f"{source}, column {source.header(column) if isinstance(source, Source) else column}"


def suggestion(name: str, known: Collection[str]) -> str:
    folded = {other[:_COMPARED].casefold(): other for other in known}
    nearest = difflib.get_close_matches(name[:_COMPARED].casefold(), folded, n=1, cutoff=0.5)
    return f" (did you mean {folded[nearest[0]]!r}?)" if nearest else ""


class Faults:
    def __init__(self) -> None:
        self.messages: list[str] = []
        self.salvaged: set[str] = set()
        """The rows that were kept without their bad cells."""
        self.unreadable = False
        """Whether so much is missing that checking references would only report the consequences."""
        self._suggestions: dict[tuple[str, str], str] = {}

    def add(self, row: Row, column: str, cause: str) -> None:
        self.messages.append(f"{_cell(row.source or type(row).__name__, column)}: {cause}")

    def knows(self, row: Row, column: str, kind: str, name: str, known: Collection[str]) -> bool:
        """Whether a name exists. If not, that is a fault."""
        if name not in known:
            if (kind, name) not in self._suggestions and len(self._suggestions) < _MOST_SUGGESTIONS:
                self._suggestions[kind, name] = suggestion(name, known)
            self.add(row, column, f"unknown {kind} {name!r}{self._suggestions.get((kind, name), '')}")
        return name in known

    def is_new(self, row: Row, column: str, what: str, earlier: Row | None) -> bool:
        if earlier is not None:
            self.add(row, column, f"{what} is listed twice (also {earlier.source})")
        return earlier is None

    def parse(self, kind: type[_Row], cells: Mapping[str, Any], source: str) -> _Row | None:
        return self._parse(kind, cells, source)[0]

    def parse_or_salvage(self, kind: type[_Row], cells: Mapping[str, Any], source: str) -> _Row | None:
        """A row with a bad cell still names its station or train, so the rest of the scenario can be checked."""
        row, bad = self._parse(kind, cells, source)
        if row is None:
            row = Faults().parse(kind, {name: value for name, value in cells.items() if name not in bad}, source)
            self.salvaged.add(source)
            self.unreadable |= row is None and kind in _NAMING
        return row

    def _parse(self, kind: type[_Row], cells: Mapping[str, Any], source: str) -> tuple[_Row | None, Collection[str]]:
        """The row, or else its bad columns."""
        unreadable = {column: cell.cause for column, cell in cells.items() if isinstance(cell, Unreadable)}
        causes = list(unreadable.items())
        try:
            row = kind.model_validate({**cells, **dict.fromkeys(unreadable), "source": source})
            if not causes:
                return row, ()
        except ValidationError as error:
            for fault in error.errors():
                column = str(fault["loc"][0]) if fault["loc"] else ""
                cause = fault["msg"].removeprefix("Value error, ")
                if fault["type"] == "missing":
                    cause = "a value is needed"
                elif fault["type"] == "extra_forbidden":
                    cause = f"there is no such column{suggestion(column, columns(kind))}"
                elif fault["type"] != "value_error":
                    cause = cause.replace("Input", repr(fault["input"]))
                if column not in cells and (minutes := column.removesuffix("_s") + "_min") in cells:
                    column, cause = minutes, cause if fault["type"] == "value_error" else f"{cause} (in seconds)"
                if column not in unreadable:
                    causes.append((column, cause))
        self.messages += [f"{_cell(source, column) if column else source}: {cause}" for column, cause in causes]
        return None, [column for column, _ in causes]

    def raise_any(self) -> None:
        if self.messages:
            raise InputError(_grouped(dict.fromkeys(self.messages)))


def _grouped(messages: Iterable[str]) -> Iterator[str]:
    """A cause that runs down a column is told once, with its other rows."""
    groups: dict[object, list[tuple[str, str]]] = defaultdict(list)
    for message in messages:
        match = _CELL_FAULT.fullmatch(message)
        groups[match.group(1, 3, 4) if match else message].append((message, match[2] if match else ""))
    for group in groups.values():
        if len(group) > _MOST_ALIKE:
            rows = ", ".join(abridged([row for _, row in group[1:]], 10, "and {} more"))
            yield f"{group[0][0]} (likewise in rows {rows})"
        else:
            yield from (message for message, _ in group)
