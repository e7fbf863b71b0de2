"""Rows of disruptions in a dispatcher's words."""

from collections.abc import Mapping, Sequence

from cpmodels.schema.cells import clock, span
from cpmodels.schema.tables import Cancellation, Closure, Delay, PlannedCall, Request, Restriction, Row

_MOST_SPELT_OUT = 5  # More rows of one table are only counted.


def _between(origin: str | None, target: str | None) -> str:
    return f"{origin}\N{EN DASH}{target}"


def _until(end: int | None) -> str:
    return "until further notice" if end is None else f"to {clock(end)}"


def in_words(row: Row) -> str | None:
    match row:
        case Delay():
            return f"{row.train} is {span(row.delay_s)} late at {row.station}"
        case Closure():
            place = (f"Track {row.track} of " if row.track else "") + (row.station or _between(row.from_, row.to))
            return f"{place} is closed from {clock(row.start)} {_until(row.end)}"
        case Restriction():
            effect = f"allows {row.speed_kmh:g} km/h" if row.speed_kmh else f"takes {span(row.extra_s)} longer"
            return f"{_between(row.from_, row.to)} {effect} from {clock(row.start)} {_until(row.end)}"
        case Cancellation():
            part = (f" from {row.from_}" if row.from_ else "") + (f" to {row.to}" if row.to else "")
            return f"{row.train} is cancelled{part}"
        case Request():
            window = f"{'leaving' if row.event == 'departure' else 'arriving'} {clock(row.earliest)}"
            return f"Extra train {row.train} from {row.from_} to {row.to}, {window} to {clock(row.latest)}"
    return None


def run_in_words(calls: Sequence[PlannedCall]) -> str:
    first, last = calls[0], calls[-1]
    return f"{first.train} from {first.station} at {clock(first.departure or 0)} to {last.station}"


def lines_of(tables: Mapping[str, Sequence[Row]]) -> list[str]:
    lines = []
    for table, rows in tables.items():
        if len(rows) <= _MOST_SPELT_OUT and all(texts := [in_words(row) or "" for row in rows]):
            lines += texts
        else:
            lines.append(counted(table, len(rows)))
    return lines


def counted(table: str, rows: int) -> str:
    return f"{rows} {'row' if rows == 1 else 'rows'} of {table}"
