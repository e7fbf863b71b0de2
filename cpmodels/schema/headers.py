"""A table's headers as people write them, in files and in data frames."""

import re
from collections.abc import Sequence

from cpmodels.errors import InputError

CLOCK_COLUMNS = {"arrival", "departure", "earliest", "latest", "best", "until", "time", "start", "end", "now"}
RESULT_COLUMNS = ("planned_arrival", "planned_departure", "delay_s", "unit")
"""What a plan has beyond a timetable."""


def header_name(text: object) -> str:
    """`Delay (min)` is `delay_min`."""
    return re.sub(r"[\W_]+", "_", str(text).casefold()).strip("_")


def column_name(text: object, known: Sequence[str]) -> str:
    """And so is `Delay, minutes`, where that column is known."""
    name = header_name(text)
    short = re.sub(r"_(mins|minutes)$", "_min", re.sub(r"_(secs?|seconds)$", "_s", name))
    return short if short in known else name


def require_unit(place: object, header: str, known: Sequence[str]) -> None:
    if f"{header}_s" in known or re.sub(r"_(h|hours?)$", "_s", header) in known:
        stem = header if f"{header}_s" in known else header.rpartition("_")[0]
        raise InputError(f"{place}: the column {header!r} needs its unit: {stem}_s or {stem}_min")


def says_something(column: str, text: str) -> bool:
    """Timetables put a dash where there is no time."""
    return bool(text.strip("-\N{EN DASH}\N{EM DASH}") if column in CLOCK_COLUMNS else text)
