"""A limit on the calls that have no row, for a few rows can stand for millions."""

from cpmodels.errors import InputError
from cpmodels.schema.tables import Row

_FLOOR, _PER_ROW = 100_000, 20


class ImpliedCalls:
    """Counts those of one table, before they are made."""

    def __init__(self, rows: int, advice: str) -> None:
        self._limit, self._count, self._advice = max(_FLOOR, _PER_ROW * rows), 0, advice

    def add(self, row: Row, calls: int) -> None:
        self._count += calls
        if self._count > self._limit:
            cause = f"the rows up to here stand for over {self._limit:,} calls at stations, which is the limit"
            raise InputError(f"{row.source or type(row).__name__}: {cause}; {self._advice}")
