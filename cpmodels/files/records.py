"""From tables as they were typed to rows that say what a clean file would."""

import datetime
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any

from cpmodels.errors import warn
from cpmodels.files.columns import TIME, Column, headers_of
from cpmodels.files.grid_tables import TypedRow, TypedTable
from cpmodels.files.grids import Cell
from cpmodels.files.quantities import parse_quantity
from cpmodels.files.typed_times import Notation, date_of, parse_time
from cpmodels.files.vocabulary import EVENT_WORDS, TRACK_WORDS, means_nothing
from cpmodels.schema.cells import MAX_SECONDS, clock, parse_flag, span
from cpmodels.schema.faults import Source, Unreadable
from cpmodels.schema.headers import header_name
from cpmodels.schema.tables import SavedCall
from cpmodels.schema.wording import abridged

Cells = dict[str, Any]
Record = tuple[Source, Cells]
# The tables in which one name has many rows, and so may be written once for them.
_WRITTEN_ONCE = {
    **dict.fromkeys(("timetable", "actuals", "estimates", "delays", "windows", "routes", "vias", "values"), "train"),
    **dict.fromkeys(("tracks", "station_routes"), "station"),
    **dict.fromkeys(("line_calls", "line_times"), "line"),
    "running_times": "train_type",
}
_HALF_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # East Asian keyboards type wide digits.


def read_records(place: object, tables: Mapping[str, Sequence[TypedTable]]) -> dict[str, list[Record]]:
    """The tables are read together, for only the others tell whether `Total` or `n/a` is somebody's name."""
    every = [table for parts in tables.values() for table in parts]
    names, day = {name for table in every for name in _names(table)}, _first_day(place, tables)
    return {name: [own for table in parts for own in _records(table, names, day)] for name, parts in tables.items()}


def _names(table: TypedTable) -> Iterator[str]:
    needed = [name for name in headers_of(table.kind).required if headers_of(table.kind).kind(name) == "name"]
    for row in table.rows:
        is_call = any(table.columns[name].kind == "time" for name in row.cells) and set(needed) <= set(row.cells)
        if row.label is None or is_call:
            yield from (cell for name in needed if isinstance(cell := row.cells.get(name), str))


def _times(table: TypedTable) -> Iterator[Cell]:
    timed = [name for name, column in table.columns.items() if column.kind == "time"]
    return (row.cells[name] for row in table.rows for name in timed if name in row.cells)


def _first_day(place: object, tables: Mapping[str, Sequence[TypedTable]]) -> datetime.datetime | None:
    """Times count from the timetable's first date; if it has none, from the requests', or else from any table's."""
    for wanted in ("timetable", "requests", None):
        own = (table for name, parts in tables.items() if wanted in (None, name) for table in parts)
        if dates := {date.date() for table in own for cell in _times(table) if (date := date_of(cell))}:
            if wanted is None and len(dates) > 1:
                warn(f"{place}: its trains have no dates, so they are taken to run on {min(dates):%Y-%m-%d}")
            return datetime.datetime.combine(min(dates), datetime.time())
    return None


def _records(table: TypedTable, names: Collection[str], day: datetime.datetime | None) -> list[Record]:
    headers, notation = headers_of(table.kind), Notation.of(_times(table))
    asides = [row for row in table.rows if row.label is not None and row.label not in names]
    if asides:
        rows = abridged([f"row {row.source.rpartition(' ')[2]} ({str(row.label)[:40]!r})" for row in asides], 12)
        warn(f"{asides[0].source.rpartition(', row ')[0]}: ignored as a total or a note: {', '.join(rows)}")
    records = []
    for row in (row for row in table.rows if row.label is None or row.label in names):
        cells: Cells = {}
        for name, cell in row.cells.items():
            column = table.columns[name]
            is_name = name in headers.required or _is_name(table, cell, names)
            if means_nothing(cell) and not (column.kind == "name" and is_name):
                continue
            try:
                if (value := _value(table, row, column, cell, notation, day)) is not None:
                    cells[name] = value
            except ValueError as error:
                cells[name] = Unreadable(str(error))
        if cells or table.by_program:
            records.append((row.source, cells))
    if not table.by_program and headers.table in _WRITTEN_ONCE:
        records = list(_filled_down(records, _WRITTEN_ONCE[headers.table]))
    if headers.has_calls and TIME in table.columns:
        return _joined(_with_events(records))
    return _joined(records) if headers.table == "timetable" else records


def _is_name(table: TypedTable, cell: Cell, names: Collection[str]) -> bool:
    """Whether a dash or `n/a` is a name. A plan does not show which tracks there are, so it is taken at its word."""
    return table.by_program or table.kind is SavedCall or (isinstance(cell, str) and cell in names)


def _value(
    table: TypedTable, row: TypedRow, column: Column, cell: Any, notation: Notation, day: datetime.datetime | None
) -> Any:
    if isinstance(cell, Unreadable):
        return cell
    if isinstance(cell, str) and column.kind != "name" and not cell.isascii():
        cell = cell.translate(_HALF_WIDTH)
    if column.kind == "time":
        if table.by_program and (not isinstance(cell, str) or re.fullmatch(r"[\d.]+", cell)):
            return str(cell)  # 805 may be seconds as well as 08:05, so the row refuses it
        seconds = parse_time(cell, notation, day)
        if seconds > MAX_SECONDS and isinstance(cell, datetime.timedelta):
            raise ValueError("the spreadsheet has taken a number for days; in a time cell, type 8:05 and not 805")
        if seconds < 0 and column.name != "start":  # what began before the first day holds from its midnight
            raise ValueError("lies before the scenario's first day" + (f", {day:%Y-%m-%d}" if day else ""))
        return clock(max(0, seconds))
    if isinstance(cell, datetime.timedelta) and column.name.endswith(("_s", "_min")):
        seconds = round(cell.total_seconds())
        if seconds >= 3600 and not seconds % 60:  # a spreadsheet takes 7:00 for hours and minutes
            meant = f"{span(seconds)}, not as {span(seconds // 60)}"
            warn(f"{row.source}, column {row.source.header(column.name)}: {clock(seconds)} is read as {meant}")
        return repr(seconds if column.name.endswith("_s") else seconds / 60)
    if isinstance(cell, datetime.timedelta | datetime.datetime):
        raise ValueError("the spreadsheet has made a date or a time of it; format it as text")
    if table.by_program and not isinstance(cell, str) and (column.kind != "quantity" or _is_in_own_unit(column)):
        return cell
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    may_be_large = column.name.endswith(("value", "_m", "_s")) or column.unit == "m"
    if table.grouped_digits and may_be_large and isinstance(cell, str) and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
        small = text[:-1] if text.endswith("0") else f"{text}0"
        raise ValueError(f"{text!r} could mean {text.replace('.', '')} or {small}; write one of those")
    if column.kind == "quantity":
        return _quantity(column, text)
    if column.kind == "event":
        return EVENT_WORDS.get(header_name(text), text)
    if column.name == "stop":
        return {"stop": "yes", "stops": "yes", "pass": "no", "passes": "no"}.get(text.lower(), text)
    return _tracks(column, text, headers_of(table.kind).table) if column.name == "tracks" else text


def _is_in_own_unit(column: Column) -> bool:
    return column.name.endswith(f"_{column.unit}")


def _quantity(column: Column, text: str) -> str:
    if _is_in_own_unit(column) and re.fullmatch(r"-?[\d.,]+", text):
        return text
    amount = parse_quantity(text, column.name, column.unit)
    return str(round(amount)) if column.name.endswith("_s") else f"{float(amount):.15g}"


def _tracks(column: Column, text: str, table: str) -> str | None:
    word = re.sub(r"_?(tracks?|line|platforms?)$", "", header_name(text))
    if word in TRACK_WORDS:
        return str(TRACK_WORDS[word])
    if table == "stations" and word in ("unlimited", "no_limit"):
        return None
    if (header := header_name(column.header)) in ("single_track", "double_track"):
        return "1" if parse_flag(text) == (header == "single_track") else "2"
    return re.sub(r"(?<=\d) ?(tracks?|platforms?)$", "", text, flags=re.IGNORECASE)


def _filled_down(records: Sequence[Record], column: str) -> Iterator[Record]:
    """Under a name that is repeated on each row, a blank is a slip, and stays one."""
    name, written = None, 0
    for (source, cells), after in zip_longest(records, records[1:]):
        if column in cells:
            name, written = cells[column], written + 1 if cells[column] == name else 1
            if len(cells) == 1 and after and column not in after[1]:
                continue  # a heading over its rows
        elif written == 1:
            cells[column] = name
        yield source, cells


def _with_events(records: Sequence[Record]) -> Iterator[Record]:
    """Each time as an arrival or a departure: as it is marked, or else by where it stands among its train's rows."""
    for (source, cells), after in zip_longest(records, records[1:]):
        following = after[1] if after else {}
        if "event" not in cells and isinstance(station := cells.get("station"), str):
            name, _, mark = station.rpartition(" ")
            if len(mark) > 2 and (kind := EVENT_WORDS.get(header_name(mark))):
                cells["event"], cells["station"] = kind, name
        stays = following.get("station") in (None, cells.get("station"))
        ends = following.get("train") != cells.get("train")
        event = cells.pop("event", "arrival" if ends or (stays and "station" in cells) else "departure")
        if isinstance(event, str) and event.lower() in ("pass", "p"):
            event = "departure"
        if event not in ("arrival", "departure"):
            event, cells[TIME] = "departure", Unreadable(f"its row says neither arr nor dep, but {event!r}")
        if TIME in cells:
            cells[event] = cells.pop(TIME)
        yield source, cells


def _joined(records: Iterable[Record]) -> list[Record]:
    """An arrival on one row, and the departure from there on the next, are one call."""
    calls: list[Record] = []
    for source, cells in records:
        call = calls[-1][1] if calls else {}
        continues = "arrival" in call and "departure" in cells and ("departure" not in call or "arrival" not in cells)
        same_train = "train" in cells and cells["train"] == call.get("train")
        if continues and same_train and cells.get("station") in (None, call.get("station")):
            for name, value in cells.items():
                if call.setdefault(name, value) != value:
                    call[name] = Unreadable("differs from the next row, which holds the departure of the same call")
        else:
            calls.append((source, cells))
    return calls
