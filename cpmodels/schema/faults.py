"""Collects what is wrong with a scenario, so that a user sees it all at once."""

import difflib
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from cpmodels.errors import InputError
from cpmodels.schema.tables import PlannedCall, Row, RunningTime, SectionRow, StationRow, Track, TrainType, columns

_Row = TypeVar("_Row", bound=Row)
_NAMING = (StationRow, Track, SectionRow, TrainType, RunningTime, PlannedCall)  # the rows that others refer to


def suggestion(name: str, known: Collection[str]) -> str:
    folded = {other.casefold(): other for other in known}
    nearest = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    return f" (did you mean {folded[nearest[0]]!r}?)" if nearest else ""


class Faults:
    def __init__(self) -> None:
        self.messages: list[str] = []
        self.salvaged: set[str] = set()
        """The rows that were kept without their bad cells."""
        self.unreadable = False
        """Whether so much is missing that checking references would only report the consequences."""

    def add(self, row: Row, column: str, cause: str) -> None:
        self.messages.append(f"{row.source or type(row).__name__}, column {column}: {cause}")

    def knows(self, row: Row, column: str, kind: str, name: str, known: Collection[str]) -> bool:
        """Whether a name exists. If not, that is a fault."""
        if name not in known:
            self.add(row, column, f"unknown {kind} {name!r}{suggestion(name, known)}")
        return name in known

    def is_new(self, row: Row, column: str, what: str, earlier: Row | None) -> bool:
        if earlier is not None:
            self.add(row, column, f"{what} is listed twice (also {earlier.source})")
        return earlier is None

    def parse(self, kind: type[_Row], cells: Mapping[str, Any], source: str) -> _Row | None:
        try:
            return kind.model_validate({**cells, "source": source})
        except ValidationError as error:
            for fault in error.errors():
                column = str(fault["loc"][0]) if fault["loc"] else ""
                cause = fault["msg"].removeprefix("Value error, ").replace("Input", repr(fault["input"]))
                if fault["type"] == "missing":
                    cause = "a value is needed"
                elif fault["type"] == "extra_forbidden":
                    cause = f"there is no such column{suggestion(column, columns(kind))}"
                elif column not in cells and (minutes := column.removesuffix("_s") + "_min") in cells:
                    column, cause = minutes, cause if fault["type"] == "value_error" else f"{cause} (in seconds)"
                self.messages.append(f"{source}, column {column}: {cause}" if column else f"{source}: {cause}")
            return None

    def parse_or_salvage(self, kind: type[_Row], cells: Mapping[str, Any], source: str) -> _Row | None:
        """A row with a bad cell still names its station or train, so the rest of the scenario can be checked."""
        known = len(self.messages)
        if row := self.parse(kind, cells, source):
            return row
        bad = "".join(self.messages[known:])
        good = {name: value for name, value in cells.items() if f"column {name}:" not in bad}
        row = Faults().parse(kind, good, source)
        self.salvaged.add(source)
        self.unreadable |= row is None and kind in _NAMING
        return row

    def raise_any(self) -> None:
        if self.messages:
            raise InputError(dict.fromkeys(self.messages))
