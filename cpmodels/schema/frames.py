"""Rows as programs have them: mappings, or pandas and Polars frames. Neither library is imported here."""

import datetime
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol
from zoneinfo import ZoneInfo

from cpmodels.errors import InputError, warn
from cpmodels.schema.cells import DAY
from cpmodels.schema.faults import Faults, suggestion
from cpmodels.schema.headers import CLOCK_COLUMNS, RESULT_COLUMNS, column_name, require_unit, says_something
from cpmodels.schema.tables import TABLES, FeedDay, Row, columns

Cells = dict[str, Any]
_UNDATED = datetime.datetime(1900, 1, 1)  # where a time that is parsed with no date lands
_NOON = datetime.time(12)


class Frame(Protocol):
    """A pandas or Polars data frame."""

    @property
    def columns(self) -> Any: ...


Table = Iterable[Mapping[str, Any]] | Frame


@dataclass(frozen=True)
class FirstDay:
    """The date from which a scenario's times count, if they came with dates. It makes no two scenarios unequal."""

    noon: datetime.datetime | None = field(default=None, compare=False)
    table: str | None = field(default=None, compare=False)  # the one that gave the date


def rows_of(name: str, table: Table) -> list[Cells]:
    """A table's rows in Python's own types, with no blank cells."""
    if name not in TABLES:
        raise InputError(f"there is no table {name!r}{suggestion(name, TABLES)}")
    if (frame := _frame_cells(table)) is not None:
        return _frame_rows(name, *frame)
    rows = list(table) if isinstance(table, Iterable) and not isinstance(table, str | Mapping) else [None]
    if not all(isinstance(row, Mapping) for row in rows):
        raise InputError(f"{name} should be a data frame, or a list of rows that each map columns to values")
    return [{key: cell for key, value in (row or {}).items() if (cell := _plain(value)) is not None} for row in rows]


def _imported(library: str) -> Any:
    """Not while another thread is half way through importing it. No value can be of its types before then."""
    module = sys.modules.get(library)
    return module if hasattr(module, "DataFrame") else None


def _frame_cells(frame: Any) -> tuple[Sequence[object], Iterable[Sequence[object]]] | None:
    pandas, polars = _imported("pandas"), _imported("polars")
    if polars and isinstance(frame, polars.DataFrame | polars.LazyFrame):
        frame = frame.lazy().collect()
        return frame.columns, frame.iter_rows()
    if pandas and isinstance(frame, pandas.DataFrame):
        if named := [name for name in frame.index.names if name is not None and name not in frame.columns]:
            frame = frame.reset_index(named)
        return list(frame.columns), frame.itertuples(index=False, name=None)
    return None


def _frame_rows(table: str, headers: Sequence[object], rows: Iterable[Sequence[object]]) -> list[Cells]:
    """Headers and blank cells are read as in a file. Columns of the user's own are left out, with a warning."""
    known = columns(TABLES[table])
    names = [column_name(header, known) for header in headers]
    if twice := [name for name in known if names.count(name) > 1]:
        raise InputError(f"{table}: the column {twice[0]!r} stands twice")
    if names and not set(names) & set(known):
        raise InputError(f"{table}: the frame has none of the columns {', '.join(known[:5])}")
    for header, name in zip(headers, names, strict=True):
        if name not in known and name not in RESULT_COLUMNS:
            require_unit(table, name, known)
            warn(f"{table}: the column {header!r} is ignored{suggestion(name, set(known) - set(names))}")
    named = ({name: _plain(value) for name, value in zip(names, row, strict=True) if name in known} for row in rows)
    filled = ({name: cell for name, cell in row.items() if _is_filled(name, cell)} for row in named)
    return [row for row in filled if row]


def _is_filled(column: str, cell: object) -> bool:
    return says_something(column, cell.strip()) if isinstance(cell, str) else cell not in (None, [])


def _plain(value: Any) -> Any:
    """None if it is blank. A whole float is an int, for a column of numbers with blanks is one of floats."""
    if value is None or type(value) in (str, int, bool):
        return value
    if (pandas := _imported("pandas")) and (value is pandas.NA or value is pandas.NaT):
        return None
    if type(value).__module__ == "numpy":
        if value.dtype.kind in "mM":  # in nanoseconds, `tolist` would give a bare number
            value = value.astype("timedelta64[us]" if value.dtype.kind == "m" else "datetime64[us]")
        return _plain(float(str(value)) if value.dtype.kind == "f" and not value.shape else value.tolist())
    if isinstance(value, float):
        return None if value != value else int(value) if value.is_integer() else value
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def first_day(tables: Mapping[str, Sequence[Cells]]) -> FirstDay:
    """The timetable's first date; if it has none, the requests', or else any table's."""
    dates = [(cell, name) for name, rows in tables.items() for row in rows for cell in row.values() if _is_dated(cell)]
    if not dates:
        return FirstDay()
    first, name = min(dates, key=lambda own: (own[1] != "timetable", own[1] != "requests", own[0].date()))
    key = getattr(first.tzinfo, "zone", None)  # pandas 2 has pytz's zones, each of which keeps one time's offset
    return FirstDay(datetime.datetime.combine(first.date(), _NOON, ZoneInfo(key) if key else first.tzinfo), name)


def service_day(rows: Sequence[FeedDay]) -> FirstDay | None:
    """That of a scenario which was imported from a feed."""
    try:
        date, zone = datetime.date.fromisoformat(rows[0].date), ZoneInfo(rows[0].time_zone)
    except (LookupError, ValueError, OSError):  # there is none, or none that can be read
        return None
    return FirstDay(datetime.datetime.combine(date, _NOON, zone), "feed_day")


def warn_of_a_guess(tables: Mapping[str, Sequence[Cells]], day: FirstDay) -> None:
    dates = {cell.date() for rows in tables.values() for row in rows for cell in row.values() if _is_dated(cell)}
    if day.table not in ("timetable", "requests", "feed_day") and len(dates) > 1:
        warn(f"the scenario's trains have no dates, so they are taken to run on {day.noon:%Y-%m-%d}")


def _is_dated(cell: object) -> bool:
    return isinstance(cell, datetime.datetime) and cell.year > _UNDATED.year


def parse_row(faults: Faults, table: str, number: int, cells: Cells, day: FirstDay) -> Row | None:
    source, read = f"{table}, row {number}", {}
    for column, cell in cells.items():
        try:
            read[column] = _in_seconds(str(column), cell, day)
        except ValueError as error:
            faults.messages.append(f"{source}, column {column}: {error}")
    return faults.parse(TABLES[table], read, source) if len(read) == len(cells) else None


def _in_seconds(column: str, cell: Any, day: FirstDay) -> Any:
    """A date or a duration as the number that its column takes. Any other cell stays as it is."""
    if isinstance(cell, datetime.datetime) and column in CLOCK_COLUMNS:
        seconds = round(_since_midnight(cell, day))
        if seconds < 0 and column != "start":  # what began before the first day holds from its midnight
            raise ValueError(f"{cell} lies before the scenario's first day, {day.noon or _UNDATED:%Y-%m-%d}")
        return max(0, seconds)
    if isinstance(cell, datetime.timedelta) and (column in CLOCK_COLUMNS or column.endswith(("_s", "_min"))):
        return cell.total_seconds() / 60 if column.endswith("_min") else round(cell.total_seconds())
    return cell


def _since_midnight(time: datetime.datetime, day: FirstDay) -> float:
    """Midnight is 12 hours before noon, as in GTFS, so that no run is an hour out on the day that the clocks change."""
    if day.noon is None or not _is_dated(time):
        return (time.replace(tzinfo=None) - _UNDATED).total_seconds()
    if day.noon.tzinfo is None:
        if time.tzinfo:
            raise ValueError(f"{time} has a time zone, but the times in {day.table} have none")
        return (time - day.noon).total_seconds() + DAY / 2
    zoned = time if time.tzinfo else datetime.datetime.combine(time.date(), time.time(), day.noon.tzinfo)
    return zoned.timestamp() - day.noon.timestamp() + DAY / 2
