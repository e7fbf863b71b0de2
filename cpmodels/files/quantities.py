"""Durations, lengths and speeds as people type them: 2½, 1 min 30 s, 0:02:30, 12.5 km."""

import re
from decimal import Decimal

from cpmodels.schema.cells import parse_number

Units = dict[str, Decimal]


def _units(*sizes: tuple[str, str]) -> Units:
    return {word: Decimal(size) for size, words in sizes for word in words.split()}


SECONDS = _units(
    ("1", 's sec secs second seconds sek " \N{DOUBLE PRIME}'),
    ("60", "min mins minute minutes m mn ' \N{PRIME}"),
    ("3600", "h hr hrs hour hours"),
)
METRES = _units(
    ("1", "m metre metres meter meters"),
    ("1000", "km kilometre kilometres kilometer kilometers"),
    ("0.3048", "ft feet"),
    ("0.9144", "yd yds yards"),
    ("1609.344", "mi mile miles"),
)
KMH = _units(("1", "kmh km/h km_h kph"), ("1.609344", "mph"))
CLOCK_FACES = {"h_mm": 60, "hh_mm": 60, "hhmm": 60, "m_ss": 1, "mm_ss": 1, "min_sec": 1, "h_mm_ss": 1, "hh_mm_ss": 1}
"""Headers that say how to read 2:30, each with the seconds that its last part counts."""
_SUFFIXES = {"s": SECONDS, "min": SECONDS, "m": METRES, "km": METRES, "kmh": KMH}
_FRACTIONS = {"½": "0.5", "1/2": "0.5", "¼": "0.25", "1/4": "0.25", "¾": "0.75", "3/4": "0.75"}
_PART = re.compile(
    r"(?:(?P<alone>[½¼¾]|1/2|[13]/4)|(?P<number>[.,]?\d(?:[\d.,]| (?=\d{3}))*)(?P<fraction> ?[½¼¾]| 1/2| [13]/4)?)"
    r" ?(?P<unit>km/h|[a-z]+|['\"\N{PRIME}\N{DOUBLE PRIME}])?\.? ?"
)
_LONGEST = 40  # No quantity takes more characters.


def units_of(column: str) -> Units | None:
    """The units that a column can be given in, if its name ends in one."""
    stem, _, suffix = column.rpartition("_")
    return _SUFFIXES.get(suffix) if stem else None


def parse_quantity(text: str, column: str, unit: str | None) -> Decimal:
    """In the unit in which `column` ends. A bare number is in `unit`, the header's. Raises a ValueError."""
    stem, _, suffix = column.rpartition("_")
    units, plain = _SUFFIXES[suffix], " ".join(text.lower().split())
    if units is SECONDS and (face := re.fullmatch(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?", plain)):
        count = 60 * int(face[1]) + int(face[2])
        if face[3]:
            return (60 * count + int(face[3])) / units[suffix]
        if count and unit not in CLOCK_FACES:
            raise ValueError(f"{text!r} could be hours and minutes, or minutes and seconds; add (mm:ss) to the header")
        return count * CLOCK_FACES.get(unit or "", 1) / units[suffix]
    parts, position = [], 0
    while len(plain) <= _LONGEST and (part := _PART.match(plain, position)):
        parts.append(part)
        position = part.end()
    if position < len(plain) or not parts or (len(parts) > 1 and not all(part["unit"] for part in parts)):
        amounts = [(parse_number(text), unit)]
    else:
        amounts = [(_amount(part), part["unit"] or unit) for part in parts]
    for amount, own in amounts:
        if own and own not in units and own not in CLOCK_FACES:
            raise ValueError(f"{text!r} is not a number, or has a unit that this column does not take")
        if amount and own not in units:
            choices = f"{stem}_s or {stem}_min" if units is SECONDS else column
            raise ValueError(f"{text!r} needs its unit: {choices} as the header, or a unit in each cell")
    return sum((amount * units[own or ""] for amount, own in amounts if amount), Decimal()) / units[suffix]


def _amount(part: re.Match[str]) -> Decimal:
    fraction = (part["alone"] or part["fraction"] or "").strip()
    return parse_number(part["number"] or 0) + Decimal(_FRACTIONS.get(fraction, 0))
