"""A sheet or a CSV file as its author sees it, before anything is known of its layout."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, field

from cpmodels.schema.faults import Unreadable

Cell = str | int | float | bool | datetime.datetime | datetime.timedelta | Unreadable
"""Text is stripped and never empty. A time cell is a `timedelta` since midnight, and one with a date a `datetime`."""
TITLE_ROWS = 30  # A table's header is sought within this many rows, for titles may stand above it.


@dataclass
class Grid:
    """Only filled cells are kept, so that one in the last column costs no more than one in the first."""

    place: str
    """For messages: the file, and the sheet if there is one."""
    rows: dict[int, dict[int, Cell]] = field(default_factory=dict)
    """By the number of the row and then of the column, both from 1 and in order. A merged cell fills its range."""
    merged: dict[tuple[int, int], tuple[int, int]] = field(default_factory=dict)
    """The row and column of each cell that only continues a merged one, with those of the first of its range."""
    delimiter: str | None = None
    """Of a CSV file."""
    widths: dict[int, int] = field(default_factory=dict)
    """The number of cells, blank or not, in each of the first rows of a CSV file."""


@dataclass(frozen=True)
class Sheet:
    """A sheet of a workbook, or a file in a folder. It is read only if it is needed."""

    title: str
    place: str
    read: Callable[[], Grid]


def column_letter(number: int) -> str:
    """1 is A, and 27 is AA."""
    before, last = divmod(number - 1, 26)
    return (column_letter(before) if before else "") + chr(ord("A") + last)
