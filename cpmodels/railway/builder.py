"""Builds a scenario in Python. Each method adds a row; further keywords are that table's other columns."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Self

from cpmodels.errors import InputError
from cpmodels.railway.railway import Railway
from cpmodels.schema.scenario import Scenario

Time = str | int
"""A clock time such as "08:05", or seconds after midnight."""
Cell = str | float | bool | None
Stop = str | tuple[str, Time | None] | tuple[str, Time | None, Time | None] | dict[str, Cell]


class ScenarioBuilder:
    """Builds a scenario in Python, row by row.

    Every method but `build` adds to a table and returns the builder, so calls can be chained. A time is a clock time
    such as `"08:05"`, or seconds after the first midnight. Any duration `x_s` may be given in minutes as `x_min`.
    Cells and names are checked by `build`, so rows may be added in any order.

    Example:
        ```python
        builder = ScenarioBuilder().station("A").station("B").section("A", "B", headway_min=3)
        scenario = builder.train("IC1", ("A", "08:00"), ("B", "08:10")).delay("IC1", "A", delay_min=5).build()
        ```
    """

    def __init__(self) -> None:
        self._rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._trains: set[str] = set()

    def add(self, table: str, **columns: Cell | Sequence[str]) -> Self:
        """Add a row to any table.

        Args:
            table: The name of the table, which is an attribute of `Scenario`.
            **columns: The row's cells. Write the column `from` as `from_`.

        Returns:
            This builder.
        """
        self._rows[table].append(columns)
        return self

    def station(self, name: str, tracks: int | None = None, **columns: Cell) -> Self:
        """Add a station.

        Args:
            name: The station's name.
            tracks: How many trains it has room for at once. `None` sets no limit.
            **columns: Other columns of the `stations` table:
                `length_m`, `clearance_s`, `turn_s` and `track_change_s`.

        Returns:
            This builder.
        """
        return self.add("stations", station=name, tracks=tracks, **columns)

    def section(self, one: str, other: str, tracks: int = 1, **columns: Cell) -> Self:
        """Add a section between two stations.

        Args:
            one: The station at one end. Trains that leave it run in the direction `forward`.
            other: The station at the other end.
            tracks: The number of tracks. By default each direction gets half, and an odd one serves both.
            **columns: Other columns of the `sections` table, such as `headway_s`, `blocks` or `length_km`.

        Returns:
            This builder.
        """
        return self.add("sections", from_=one, to=other, tracks=tracks, **columns)

    def train(self, name: str, *stops: Stop, **columns: Cell) -> Self:
        """Add a train and its timetable.

        Args:
            name: The train's name.
            *stops: Every station that it stops at or passes, in order. Each is `(station, arrival, departure)`,
                `(station, time)`, a station alone whose passing time is interpolated, or a dict of columns of the
                `timetable` table.
            **columns: Columns of the `trains` table, such as `train_type` or `weight`.

        Returns:
            This builder.

        Raises:
            InputError: The train has no stops, a stop has more than two times, or the name is taken.
        """
        if not stops:
            raise InputError(f"train {name!r} has no stops")
        if name in self._trains:
            raise InputError(f"train {name!r} is added twice")
        self._trains.add(name)
        for number, stop in enumerate(stops):
            if isinstance(stop, dict):
                self.add("timetable", train=name, **stop)
                continue
            station, *times = (stop,) if isinstance(stop, str) else stop
            if len(times) > 2:
                raise InputError(f"train {name!r}: {stop!r} is not (station, arrival, departure)")
            if len(times) == 1:
                times = [None if number == 0 else times[0], None if number == len(stops) - 1 else times[0]]
            arrival, departure = times or (None, None)
            self.add("timetable", train=name, station=station, arrival=arrival, departure=departure)
        return self.add("trains", train=name, **columns) if columns else self

    def delay(self, train: str, station: str, **columns: Cell) -> Self:
        """Delay a train at a station.

        Args:
            train: The train's name.
            station: The station that it leaves late, or reaches late if that is its last.
            **columns: The delay, as `delay_min` or `delay_s`, and `visit` if the train comes there more than once.

        Returns:
            This builder.
        """
        return self.add("delays", train=train, station=station, **columns)

    def close(
        self, place: str | tuple[str, str], start: Time, end: Time | None = None, track: str | int | None = None
    ) -> Self:
        """Close a station or a section for a time.

        Args:
            place: A station's name, or a section as the pair of its stations.
            start: When the closure begins.
            end: When the place opens again. `None` closes it until further notice.
            track: The one track that is closed. `None` closes them all.

        Returns:
            This builder.
        """
        where = {"station": place} if isinstance(place, str) else {"from_": place[0], "to": place[1]}
        return self.add("closures", start=start, end=end, track=track, **where)

    def connection(self, from_train: str, to_train: str, station: str, **columns: Cell) -> Self:
        """Make one train wait for the passengers of another.

        Args:
            from_train: The feeder, from which passengers change.
            to_train: The train that waits for them.
            station: Where they change.
            **columns: Other columns of the `connections` table, such as `min_transfer_s`. With a `value` the
                connection may be dropped at that price, and without one it must be kept.

        Returns:
            This builder.
        """
        return self.add("connections", from_train=from_train, to_train=to_train, station=station, **columns)

    def request(self, train: str, train_type: str, origin: str, target: str, **columns: Cell | Sequence[str]) -> Self:
        """Ask for an extra train, for `insert` or `timetable` to find a path for.

        Args:
            train: The new train's name.
            train_type: Its type, which gives its running times.
            origin: The station at which it starts.
            target: The station at which it ends.
            **columns: Other columns of the `requests` table. `earliest` and `latest` are required, and by default
                bound its departure. Others are `best`, `via`, `value` and `max_wait_s`.

        Returns:
            This builder.
        """
        return self.add("requests", train=train, train_type=train_type, from_=origin, to=target, **columns)

    def build(self) -> Scenario:
        """Check the rows and make a scenario of them.

        Returns:
            The scenario. Rows that are added to the builder later do not change it.

        Raises:
            InputError: The rows have faults. Each is listed with its table, row and column.
        """
        scenario = Scenario().with_rows(**self._rows)
        Railway(scenario)
        return scenario
