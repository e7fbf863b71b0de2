"""What the cells of a printed timetable say: times, marks and labels."""

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

from cpmodels.files.grids import Cell
from cpmodels.files.vocabulary import EVENT_WORDS, means_nothing
from cpmodels.schema.faults import Unreadable
from cpmodels.schema.headers import header_name

LEGEND = "Times in brackets are not planned stops."
NAMING = ("station", "train")
"""The headings that stand over names."""
_LONGEST = 40  # No label or time takes more characters.
_ROLES = {
    **EVENT_WORDS,
    **dict.fromkeys(("ar", "ankunft", "ankomst", "arrivée", "arr_time", "arrival_time"), "arrival"),
    **dict.fromkeys(("dp", "lv", "leave", "abf", "abfahrt", "avgang", "avgång", "dép", "départ"), "departure"),
    **dict.fromkeys(("dep_time", "departure_time", "dep_pass"), "departure"),
    **dict.fromkeys(("pass", "passes", "passing"), "pass"),
    **dict.fromkeys(("track", "platform", "plat", "plt", "pl", "gleis", "spor", "spår", "voie"), "track"),
    **dict.fromkeys(("section_track", "running_line", "dep_line"), "section_track"),
}
_HEADINGS = {
    "station": "station stations station_name stop stops location timing_point place bahnhof stasjon gare "
    "station_train stations_trains",
    "train": "train trains train_no train_nr train_number train_id train_name no nr number headcode service "
    "service_no trip zug zugnummer zug_nr tog tognr tog_nr tåg tågnr train_station",
    "type": "type train_type category class service_type",
    "km": "km kms distance distance_km dist_km kilometres kilometers",
    "miles": "miles mile mi mileage",
    "unit": "unit",
    "other": "note notes remarks days runs days_run days_of_operation operator zone code from to origin destination "
    "line route load timing_load facilities forms formed_by next_working total journey_time duration",
}
_HEADING_OF = {word: heading for heading, words in _HEADINGS.items() for word in words.split()}
_PASSING = re.compile(r"[|¦│┃\N{DIVIDES}↓↑→←⇣⇡↧▼▲]+|pass(es)?|[IlvV]|\|?>", re.IGNORECASE)
_ABSENT = re.compile(r"[.…·•_ \-\N{EN DASH}\N{EM DASH}]+|[<≀⌇~]")
_CLOCK = re.compile(r"\d\d?(:| ?h ?)\d|\d:\w\d|\d{4}-\d\d-\d\d[ T]\d\d:|.*\d ?[ap]\.?m|\d\d[/ ]\d\d$", re.IGNORECASE)
_BARE = re.compile(r"([0-2]?\d[.,]?[0-5]\d|\d\d?[.,]\d)([.,]5|\d\d)? ?[½¼¾]?")
SIGN = re.compile(r"[*†‡§#¹²³⁴⁵⁶⁷⁸⁹]{1,3}|\([a-z1-9]\)")
"""Of a footnote."""
_NOTE = rf"[a-zA-Z]|{SIGN.pattern}"
_NOTED = re.compile(rf"(?:({_NOTE}) ?)?(\d.*?(?:\d\d|[½¼¾])|\d.*\d ?[aApP][mM])(?: ?({_NOTE}|\[\w\]))?")


class StationName(str):
    """A cell that names a known station, and so is no label, though it reads `NO`, `AB` or `Total`."""


class Time(NamedTuple):
    cell: Cell
    """Without its marks."""
    passes: bool = False
    note: str = ""


def role_of(cell: Cell | None) -> str | None:
    """What a label says that its line holds: `arrival`, `departure`, `pass`, `track` or `section_track`."""
    return _ROLES.get(_word(cell))


def heading_of(cell: Cell | None) -> str | None:
    """What a label says of a line that holds no times, such as `train`, `station` or `km`."""
    return "train" if cell == "#" else _HEADING_OF.get(_word(cell))


def _word(cell: Cell | None) -> str:
    return _short_word(cell) if type(cell) is str and len(cell) <= _LONGEST else ""


_short_word = lru_cache(maxsize=4096)(header_name)


def half_of(cell: Cell | None) -> str | None:
    return {"am": "am", "a_m": "am", "pm": "pm", "p_m": "pm"}.get(_word(cell))


def is_passing(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_PASSING.fullmatch(cell))


def is_mark(cell: Cell) -> bool:
    """Whether it says that the train passes, or does not come here."""
    return is_passing(cell) or means_nothing(cell) or (isinstance(cell, str) and bool(_ABSENT.fullmatch(cell)))


def text_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else "?" if isinstance(cell, Unreadable) else str(cell)


def time_of(cell: Cell) -> Time:
    """(08:10) and 08/10 are passing times, and 08:10x and 08x10 have a note."""
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return Time(cell)
    if cell[0] + cell[-1] in ("()", "[]") and cell[1:-1].strip():
        return Time(cell[1:-1].strip(), True)
    if inner := re.fullmatch(r"(\d\d)([/a-gi-z])(\d\d½?)", cell):
        return Time(f"{inner[1]}:{inner[3]}", inner[2] == "/", inner[2].strip("/"))
    if noted := _NOTED.fullmatch(cell):
        return Time(noted[2], False, (noted[1] or "") + (noted[3] or ""))
    return Time(cell)


def is_clock(cell: Cell) -> bool:
    """Whether it can only be meant as a time, though it may be mistyped."""
    if isinstance(cell, datetime.datetime):
        return cell.time() != datetime.time()
    if isinstance(cell, str):
        return len(cell) < 22 and bool(_CLOCK.match(str(time_of(cell).cell))) and not re.search(r"[^\W\d]{4}", cell)
    return isinstance(cell, datetime.timedelta)


def is_bare_time(cell: Cell) -> bool:
    """Whether it is a number such as 0805 or 8.05, which may as well be a train's number or a distance."""
    if isinstance(cell, str) and cell[0].isalpha():
        return False
    text = text_of(time_of(cell).cell)
    return bool(_BARE.fullmatch(text) or re.fullmatch(r"[01][.,]\d{3,}", text))


def is_name(cell: Cell) -> bool:
    if not isinstance(cell, str) or is_mark(cell) or (role_of(cell) and cell not in ("A", "D")):
        return False
    return cell[0].isalpha() or not (is_bare_time(cell) or cell.replace(".", "").replace(",", "").isdigit())
