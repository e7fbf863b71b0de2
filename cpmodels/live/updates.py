"""Adds rows to a scenario and takes them out, so that the latest word on each thing stands."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any, cast

from cpmodels.errors import InputError
from cpmodels.schema.faults import Faults, suggestion
from cpmodels.schema.frames import Frame, Table, rows_of
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import TABLES, TRAIN_COLUMNS, Actual, Closure, Restriction, Row

Rows = Iterable[Mapping[str, Any] | Row] | Frame
REPORTS = ("actuals", "delays", "estimates")
"""The tables that grow with every train that runs."""
_KEYS = {
    "actuals": ("train", "station", "visit"),
    "delays": ("train", "station", "visit"),
    "estimates": ("train", "station", "visit"),
    "closures": ("station", "track", "start"),
    "restrictions": ("start",),
    "cancellations": ("train", "from_"),
    "windows": ("train", "station", "visit", "event"),
    "connections": ("from_train", "to_train", "station", "from_visit", "to_visit"),
    "turnarounds": ("from_train", "to_train"),
    "orders": ("first_train", "second_train", "station"),
    "routes": ("train", "from_", "to", "via"),
    "no_stops": ("station", "train", "train_type"),
    "requests": ("train",),
    "vias": ("train",),
    "values": ("train",),
    "trains": ("train",),
    "timetable": ("train",),
    "feed_trips": ("train", "trip_id"),
    "feed_day": (),
}
"""The tables that can change during the day. A new row replaces those that agree with it in these columns."""
_MANY_TO_A_KEY = ("vias", "values", "timetable")
_NAMING = {table: [column for column in TRAIN_COLUMNS if column in kind.model_fields] for table, kind in TABLES.items()}


def trains_of(table: str, row: Row) -> list[str]:
    return [name for column in _NAMING[table] if (name := getattr(row, column)) is not None]


def without_trains(scenario: Scenario, trains: Collection[str], tables: Iterable[str] = TABLES) -> Scenario:
    """The scenario without any row that names one of these trains."""
    kept: dict[str, tuple[Row, ...]] = {}
    for table in tables if trains else ():
        for column in _NAMING[table]:
            rows = kept.get(table, getattr(scenario, table))
            kept[table] = tuple([row for row in rows if getattr(row, column) not in trains])
    return scenario.model_copy(update=kept)


def parsed(scenario: Scenario, tables: Mapping[str, Rows]) -> dict[str, list[Row]]:
    """Times with a date count from the scenario's first day."""
    cells = {table: _cells(table, rows) for table, rows in tables.items()}
    alone = scenario.model_copy(update=dict.fromkeys(cells, ())).with_rows(**cells)
    return {table: list(getattr(alone, table)) for table in cells}


def with_rows(scenario: Scenario, tables: Mapping[str, list[Row]]) -> Scenario:
    changed = {}
    for table, rows in tables.items():
        new: dict[Hashable, list[Row]] = {_key(table, row): [] for row in rows}
        kept = list[Row]()
        for row in getattr(scenario, table):
            if (key := _key(table, row)) not in new:
                kept.append(row)
            elif isinstance(row, Actual):
                new[key] = [row]
        for row in rows:
            own = new[_key(table, row)]
            if isinstance(row, Actual) and own:  # an arrival and its departure are reported apart
                given = {column: value for column, value in vars(row).items() if value is not None}
                own[0] = own[0].model_copy(update=given)
            else:
                own[:] = [*own, row] if table in _MANY_TO_A_KEY else [row]
        changed[table] = (*kept, *(row for own in new.values() for row in own))
    return scenario.model_copy(update=changed)


def without_rows(scenario: Scenario, tables: Mapping[str, Rows]) -> Scenario:
    """Each row takes out those that agree with it in the columns that it gives."""
    faults, changed = Faults(), {}
    for table, rows in tables.items():
        patterns, present, gone = _cells(table, rows), getattr(scenario, table), set[Row]()
        for number, cells in enumerate(patterns, 1):
            known, source = len(faults.messages), f"withdrawn {table}, row {number}"
            gone.update(matches := _matches(present, cells, source, faults) if present and cells else [])
            if not matches and len(faults.messages) == known:
                faults.messages.append(f"{source}: there is no such row to withdraw")
        changed[table] = tuple(row for row in present if row not in gone)
    faults.raise_any()
    ended = {row.train for row in scenario.requests} - {row.train for row in changed.get("requests", scenario.requests)}
    return without_trains(scenario.model_copy(update=changed), ended)


def with_changes(scenario: Scenario, before: Scenario, after: Scenario) -> Scenario:
    """Does to a scenario what made `after` of `before`."""
    kept, added = {}, {}
    for table in _KEYS:
        if (old := getattr(before, table)) is not (new := getattr(after, table)):
            was, stays = set(old), set(new)
            keys = {_key(table, row) for row in was ^ stays}
            kept[table] = tuple(row for row in getattr(scenario, table) if _key(table, row) not in keys)
            added[table] = [row for row in new if _key(table, row) in keys]
    return with_rows(scenario.model_copy(update=kept), added)


def _key(table: str, row: Row) -> Hashable:
    ends = frozenset((row.from_, row.to)) if isinstance(row, Closure | Restriction) else None
    return ends, *(getattr(row, column) for column in _KEYS[table])


def _cells(table: str, rows: Rows) -> list[dict[str, Any]]:
    if table in TABLES and table not in _KEYS:
        raise InputError(f"the table {table} cannot change in a session; those that can are {', '.join(_KEYS)}")
    if table not in _KEYS:
        raise InputError(f"there is no table {table!r}{suggestion(str(table), _KEYS)}")
    if isinstance(rows, list | tuple):
        rows = [row.model_dump(exclude_none=True) if isinstance(row, Row) else row for row in rows]
    return rows_of(table, cast(Table, rows))


def _matches(rows: tuple[Row, ...], cells: Mapping[str, Any], source: str, faults: Faults) -> list[Row]:
    cells = {"from_" if column == "from" else column: value for column, value in cells.items()}
    columns = [f"{c.removesuffix('_min')}_s" if c.endswith("_min") else c for c in map(str, cells)]
    # Any row of the table fills the columns that are needed and not given.
    if not (pattern := faults.parse(type(rows[0]), rows[0].model_dump(exclude=set(columns)) | cells, source)):
        return []
    patterns = [pattern]
    if isinstance(pattern, Closure | Restriction) and {"from_", "to"} <= set(columns):
        patterns.append(pattern.model_copy(update={"from_": pattern.to, "to": pattern.from_}))
    wanted = [[getattr(own, column, None) for column in columns] for own in patterns]
    return [row for row in rows if [getattr(row, column, None) for column in columns] in wanted]


def without_limits(scenario: Scenario, trains: Collection[str]) -> Scenario:
    """These trains lose their latest times and longest waits, and the connections and orders among them go."""

    def freed(rows: Iterable[Row], **cells: object) -> tuple[Row, ...]:
        return tuple(row.model_copy(update=cells) if vars(row)["train"] in trains else row for row in rows)

    windows = tuple(
        row.model_copy(update={"earliest": row.earliest or 0, "latest": None})
        if row.train in trains and row.weight is None
        else row
        for row in scenario.windows
    )
    tables = {
        "trains": freed(scenario.trains, max_delay_s=None, max_wait_s=None, never_wait=False, keep_order=False),
        "timetable": freed(scenario.timetable, max_wait_s=None),
        "windows": windows,
    }
    for table in ("connections", "orders"):
        kept = (row for row in getattr(scenario, table) if any(name not in trains for name in trains_of(table, row)))
        tables[table] = tuple(kept)
    return scenario.model_copy(update=tables)
