"""Dates, and the instants from which their times count."""

import datetime
from collections.abc import Iterable
from zoneinfo import ZoneInfo

from cpmodels.schema.cells import DAY


def parse_date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a date such as 2023-11-07 or 20231107") from None


def format_date(day: datetime.date) -> str:
    """As GTFS writes it, which a spreadsheet leaves alone."""
    return day.isoformat().replace("-", "")


def parse_zone(text: str) -> ZoneInfo:
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{text!r} is no known time zone") from None


def neighbours(day: datetime.date, distances: Iterable[int]) -> list[datetime.date]:
    """The days that lie so many later. There are none at the ends of the calendar."""
    return [day + datetime.timedelta(days) for days in distances if datetime.MINYEAR < day.year < datetime.MAXYEAR]


def day_start(day: datetime.date, zone: datetime.tzinfo) -> int:
    """GTFS counts from twelve hours before noon, which is not midnight on the days when clocks change."""
    return int(datetime.datetime.combine(day, datetime.time(12), zone).timestamp()) - DAY // 2
