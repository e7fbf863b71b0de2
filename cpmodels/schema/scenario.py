"""The shared domain schema."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict

from cpmodels.schema import tables
from cpmodels.schema.faults import Faults, suggestion
from cpmodels.schema.tables import TABLES


class Scenario(BaseModel):
    """A railway, its trains and what has gone wrong, as tables of frozen rows."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    stations: tuple[tables.StationRow, ...] = ()
    tracks: tuple[tables.Track, ...] = ()
    sections: tuple[tables.SectionRow, ...] = ()
    train_types: tuple[tables.TrainType, ...] = ()
    running_times: tuple[tables.RunningTime, ...] = ()
    trains: tuple[tables.TrainRow, ...] = ()
    timetable: tuple[tables.PlannedCall, ...] = ()
    windows: tuple[tables.Window, ...] = ()
    no_stops: tuple[tables.NoStop, ...] = ()
    routes: tuple[tables.Route, ...] = ()
    turnarounds: tuple[tables.Turnaround, ...] = ()
    connections: tuple[tables.Connection, ...] = ()
    orders: tuple[tables.Order, ...] = ()
    requests: tuple[tables.Request, ...] = ()
    vias: tuple[tables.Via, ...] = ()
    values: tuple[tables.ValuePoint, ...] = ()
    delays: tuple[tables.Delay, ...] = ()
    closures: tuple[tables.Closure, ...] = ()
    restrictions: tuple[tables.Restriction, ...] = ()
    cancellations: tuple[tables.Cancellation, ...] = ()
    actuals: tuple[tables.Actual, ...] = ()
    settings: tuple[tables.Settings, ...] = ()

    def with_rows(self, **rows: Iterable[Mapping[str, Any]]) -> Self:
        """A copy with rows added to the named tables. Each row maps columns to values."""
        faults, update = Faults(), {}
        for table, added in rows.items():
            if table not in TABLES:
                faults.messages.append(f"there is no table {table!r}{suggestion(table, TABLES)}")
                continue
            old = getattr(self, table)
            numbered = enumerate(added, len(old) + 1)
            update[table] = (*old, *(faults.parse(TABLES[table], cells, f"{table}, row {n}") for n, cells in numbered))
        faults.raise_any()
        return self.model_copy(update=update)

    def without(self, *names: str) -> Self:
        """A copy in which these tables are empty."""
        return self.with_rows(**dict.fromkeys(names, ())).model_copy(update=dict.fromkeys(names, ()))

    def at(self, now: str | int) -> Self:
        """A copy in which it is `now`."""
        others = self.settings[0].model_dump() if self.settings else {}
        return self.without("settings").with_rows(settings=[others | {"now": now}])

    def __repr__(self) -> str:
        sizes = (f"{table}: {len(rows)} rows" for table in TABLES if (rows := getattr(self, table)))
        return f"Scenario({', '.join(sizes)})"

    __str__ = __repr__
