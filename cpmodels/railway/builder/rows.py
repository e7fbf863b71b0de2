"""The rows that a builder has been given."""

import datetime
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, Self

from cpmodels.railway.railway import Railway
from cpmodels.schema.faults import Faults
from cpmodels.schema.frames import Cells, Table, first_day, parse_row, rows_of
from cpmodels.schema.scenario import Scenario

Time = str | int | datetime.time | datetime.datetime | datetime.timedelta
"""A clock time such as "08:05", or seconds after midnight."""
Cell = Time | float | bool | None


class RowBuilder:
    """Rows are kept as they were given, for the day from which their dates count is known only in the end."""

    def __init__(self) -> None:
        self._rows: dict[str, list[Cells]] = defaultdict(list)

    def add(self, table: str, **columns: Cell | Sequence[str]) -> Self:
        """Add a row to a table that is chosen by its name.

        Args:
            table: The name of the table, which is an attribute of `Scenario`.
            **columns: The row's cells. Write the column `from` as `from_`.
        """
        return self.add_rows(**{table: [columns]})

    def add_rows(self, **tables: Table) -> Self:
        """Add many rows at once. If any has a fault, none is added.

        Args:
            **tables: Each keyword names a table and gives its rows, as a pandas or Polars frame or as mappings.
        """
        faults, given = Faults(), {name: rows_of(name, table) for name, table in tables.items()}
        day = first_day(given)
        for name, rows in given.items():
            for number, cells in enumerate(rows, len(self._rows[name]) + 1):
                parse_row(faults, name, number, cells, day)
        faults.raise_any()
        for name, rows in given.items():
            self._rows[name] += rows
        return self

    def _add(self, table: str, arguments: Mapping[str, Any], **renamed: str) -> Self:
        """`arguments` are a method's `locals()`: its keywords are the columns, but for those that are `renamed`."""
        cells = {renamed.get(name, name): value for name, value in arguments.items() if name != "self"}
        return self.add_rows(**{table: [cells]})

    def build(self) -> Scenario:
        """Check the names that the rows refer to, and make a scenario.

        Returns:
            The scenario. Rows that are added to the builder later do not change it.

        Raises:
            InputError: The rows do not fit together. Each fault is listed with its table, row and column.
        """
        scenario = Scenario().with_rows(**self._rows)
        Railway(scenario)
        return scenario
