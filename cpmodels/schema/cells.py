"""The kinds of value in a scenario's tables, read the way people write them."""

import datetime
import json
import re
import unicodedata
from contextlib import suppress
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from cpmodels.errors import InputError

EventKind = Literal["arrival", "departure"]
KINDS: tuple[EventKind, ...] = ("arrival", "departure")
DAY = 86_400
MAX_SECONDS = 366 * DAY
MAX_WEIGHT = 1e6
_CLOCK = re.compile(r"(\d{1,4}):(\d\d)(?::(\d\d)(?:[.,]0+)?)?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)
_INVISIBLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_YES, _NO = {"yes", "y", "true", "1", "x"}, {"no", "n", "false", "0"}


def clock(seconds: int) -> str:
    """08:05, or 08:05:30. Hours go on past 24."""
    minutes, rest = divmod(seconds, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")


def span(seconds: float) -> str:
    """45 s, 5 min, or 5 min 30 s."""
    minutes, rest = divmod(int(seconds), 60)
    if minutes and rest:
        return f"{minutes} min {rest} s"
    return f"{minutes} min" if minutes else f"{rest} s"


def parse_hours(text: str) -> tuple[int, int]:
    """The option --hours, which may run past midnight."""
    if not (match := re.fullmatch(r"\s*([\d:]+)\s*[-\N{EN DASH}]\s*([\d:]+)\s*", text)):
        raise InputError(f"--hours: write them as 6-10 or 06:30-10:00, not {text!r}")
    try:
        start, end = (parse_clock(each if ":" in each else f"{each}:00") for each in match.groups())
    except ValueError as error:
        raise InputError(f"--hours: {error}") from None
    return start, end + DAY if end < start else end


def parse_clock(value: object) -> int:
    """Seconds after the first midnight, from a clock time or from an int that is that already."""
    if isinstance(value, datetime.time):
        value = value.strftime("%H:%M:%S")
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    match = _CLOCK.fullmatch(str(value).strip())
    if match:
        hours, minutes, seconds = (int(part or 0) for part in match.groups()[:3])
        if minutes < 60 and seconds < 60 and not (match[4] and not 1 <= hours <= 12):
            if match[4]:
                hours = hours % 12 + (12 if match[4].lower() == "p" else 0)
            return hours * 3600 + minutes * 60 + seconds
    raise ValueError(f"{value!r} is not a time such as 08:05, 08:05:30 or 25:10")


def next_after(previous: int, time: int) -> int:
    """A train's next time. One that jumps back by more than half a day is on the next day."""
    return time + DAY * max(0, (previous - time + DAY // 2 - 1) // DAY)


def parse_number(value: object) -> Decimal:
    text = str(value).strip().replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        raise ValueError(f"{text!r} could mean {text.replace(',', '')} or {text.replace(',', '.')}; write one of those")
    text = re.sub(r"(?<=\d)[\s'](?=\d{3}(\D|$))", "", text).replace(",", ".")
    if not re.fullmatch(r"[+-]?(\d{1,40}(\.\d{0,60})?|\.\d{1,60})([eE][+-]?\d{1,2})?", text):
        raise ValueError(f"{value!r} is not a number")
    return Decimal(text)


def parse_whole(value: object) -> int:
    if type(value) is int:
        return value
    number = parse_number(value)
    if number != int(number):
        raise ValueError(f"{value!r} is not a whole number")
    return int(number)


def parse_weight(value: object) -> float:
    number = float(parse_number(value))
    if abs(number - round(number, 3)) > 1e-9:
        raise ValueError(f"{value!r} has more than three decimals")
    return round(number, 3)


def parse_flag(value: object) -> bool:
    word = str(value).strip().lower()
    if word not in _YES | _NO:
        raise ValueError(f"{value!r} is neither yes nor no")
    return word in _YES


def visible(text: str) -> str:
    """Characters that a terminal would obey, or that XML cannot hold, are spelt out: escape becomes \\x1b."""
    return _INVISIBLE.sub(lambda match: ascii(match[0])[1:-1], text)


def normal_name(value: object) -> str:
    if not isinstance(value, str | int) or isinstance(value, bool) or not str(value).strip():
        raise ValueError(f"{value!r} is not a name")
    return unicodedata.normalize("NFC", visible(" ".join(str(value).split())))


def _track_name(value: object) -> str:
    """A column of numbers with blanks comes back from a data frame as 1.0, 2.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", normal_name(str(value) if isinstance(value, float) else value))


def _event(value: object) -> str:
    word = str(value).strip().lower()
    if word not in KINDS:
        raise ValueError(f"write arrival or departure, not {value!r}")
    return word


def _names(value: object) -> tuple[str, ...]:
    """X > Y, or a list, which a cell holds as ["X", "Y"] if a name has a > of its own."""
    if isinstance(value, str) and value.startswith('["'):
        with suppress(ValueError, RecursionError):
            value = json.loads(value)
    return tuple(map(normal_name, value if isinstance(value, list | tuple) else str(value).split(">")))


Name = Annotated[str, BeforeValidator(normal_name)]
TrackName = Annotated[str, BeforeValidator(_track_name)]
Names = Annotated[tuple[str, ...], BeforeValidator(_names)]
EventName = Annotated[EventKind, BeforeValidator(_event)]
Flag = Annotated[bool, BeforeValidator(parse_flag)]
Count = Annotated[int, Field(ge=1, le=200), BeforeValidator(parse_whole)]
Serial = Annotated[int, Field(ge=0), BeforeValidator(parse_whole)]
Seconds = Annotated[int, Field(ge=0, le=MAX_SECONDS), BeforeValidator(parse_whole)]
Clock = Annotated[int, Field(ge=0, le=MAX_SECONDS), BeforeValidator(parse_clock)]
Weight = Annotated[float, Field(ge=0, le=MAX_WEIGHT), BeforeValidator(parse_weight)]
Length = Annotated[float, Field(gt=0, le=1e6), BeforeValidator(lambda value: float(parse_number(value)))]
