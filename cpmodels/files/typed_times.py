"""Times of day as people type them: 0805, 08.05, 8h05, 08:05½, and a spreadsheet's own."""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from cpmodels.files.grids import Cell
from cpmodels.schema.cells import DAY, parse_clock
from cpmodels.schema.faults import Unreadable

_FRACTIONS = {"½": 30, "1/2": 30, "¼": 15, "1/4": 15, "¾": 45, "3/4": 45}
_TIME = re.compile(
    r"(?P<time>.*?\d)(?: ?(?P<fraction>[½¼¾])| (?P<slashed>1/2|[13]/4))? ?(?P<half>[ap]\.? ?m\.?)?"
    r"(?: ?(?:uhr|hrs))?(?: ?\(?\+ ?(?P<days>[1-9]) ?(?:d|days?)?\)?)?"
)
_FORMS = (
    re.compile(r"(\d{1,4}):(\d\d)(?::(\d\d)(?:[.,]0+)?|[.,](?P<tenths>\d))?"),
    re.compile(r"(\d\d?)(?:[., ]| ?h ?)(\d\d)(?:[.:](\d\d))?"),
    re.compile(r"([0-2]?\d)(\d\d)(?:[.,](?P<tenths>5))?"),
    re.compile(r"([0-2]\d)(\d\d)(\d\d)"),
)
_DATED = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d(\.\d+)?)?")
_NUMBER = re.compile(r"\d{1,6}([.,]\d{1,20})?")
_LONGEST = 40  # No time takes more characters.


def date_of(cell: Cell) -> datetime.datetime | None:
    """A date cell, or a text such as 2025-03-03 08:05."""
    if isinstance(cell, str) and _DATED.fullmatch(cell):
        with suppress(ValueError):
            return datetime.datetime.fromisoformat(cell)
    return cell if isinstance(cell, datetime.datetime) else None


@dataclass(frozen=True)
class Notation:
    """What a table's times show about its bare numbers, from which a spreadsheet drops the zeros."""

    dotted: bool = False
    """Some time is like 8.05, so 8.1 is 08:10, and 8 is 08:00."""
    digits: bool = False
    """Some time is like 805, so 5 is 00:05."""
    shares: bool = False
    """Some time is a share of a day that has lost its format, so 0.25 is 06:00."""
    decimal_hours: bool = False
    """Some time is like 8.75, so that 8.25 may well be 08:15."""

    @classmethod
    def of(cls, cells: Iterable[Cell]) -> Self:
        numbers = [text.partition(".") for cell in cells if (text := _as_number(cell))]
        hours = [(int(whole), decimals) for whole, _, decimals in numbers if len(whole) < 3]
        minutes = {decimals for whole, decimals in hours if whole and len(decimals) == 2}
        return cls(
            dotted=bool(minutes - {"25", "50"}),
            digits=any(len(whole) > 2 for whole, _, _ in numbers),
            shares=any(whole < 2 and len(decimals) > 2 for whole, decimals in hours),
            decimal_hours=any(whole > 1 and (len(decimals) > 2 or decimals >= "6") for whole, decimals in hours),
        )


def _as_number(cell: Cell) -> str | None:
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell) if type(cell) in (int, str) else ""
    return text.replace(",", ".") if _NUMBER.fullmatch(text) else None


def parse_time(cell: Cell, notation: Notation, day: datetime.datetime | None = None) -> int:
    """Seconds after the midnight of `day`, or of the cell's own date. Raises a ValueError that gives the cause."""
    if isinstance(cell, Unreadable):
        raise ValueError(cell.cause)
    if date := date_of(cell):
        cell = date - (day or datetime.datetime.combine(date, datetime.time()))
    if isinstance(cell, datetime.timedelta):
        return round(cell.total_seconds())
    text = _as_number(cell)
    if text and len(text.partition(".")[0]) < 3:
        return _small_number(text, notation, isinstance(cell, float))
    return _parse_text(text or str(cell))


def _small_number(text: str, notation: Notation, is_number_cell: bool) -> int:
    whole, _, decimals = text.partition(".")
    if float(text) < 2 and (len(decimals) > 2 or (notation.shares and not notation.dotted)):
        return round(float(text) * DAY)
    if is_number_cell and 0 < float(text) < 1 and not notation.dotted:
        return round(float(text) * DAY)
    if notation.decimal_hours:
        raise ValueError(f"{text!r} stands among decimal hours, or a time is mistyped; write times such as 08:05")
    if not decimals and notation.digits != notation.dotted:
        return _parse_text(f"0:{whole:0>2}" if notation.digits else f"{whole}:00")
    # 8.25 alone may be a quarter past, but nobody writes hours with a leading zero.
    if decimals and (notation.dotted or (len(decimals) == 2 and (whole[0] == "0" or decimals not in ("25", "50")))):
        return _parse_text(f"{whole}.{decimals:0<2}")
    if decimals:
        raise ValueError(f"{text!r} could be decimal hours, or hours and minutes; write times such as 08:05")
    raise ValueError(f"{text!r} is not a time such as 08:05, 08:05:30 or 25:10")


def _parse_text(text: str) -> int:
    if len(text) <= _LONGEST and (whole := _TIME.fullmatch(" ".join(text.lower().split()))):
        half = re.sub(r"[. ]", "", whole["half"] or "")
        time = f"{whole['time']}:00" if half and len(whole["time"]) < 3 else whole["time"]
        if match := next(filter(None, (form.fullmatch(time) for form in _FORMS)), None):
            tenths, fraction = match.groupdict().get("tenths"), whole["fraction"] or whole["slashed"]
            seconds = 6 * int(tenths) if tenths else int(match[3] or 0)
            if not (seconds and fraction):
                with suppress(ValueError):
                    on_the_day = parse_clock(f"{match[1]}:{match[2]}:{seconds or _FRACTIONS.get(fraction, 0):02}{half}")
                    return on_the_day + DAY * int(whole["days"] or 0)
    return parse_clock(text)
