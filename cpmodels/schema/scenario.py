"""The shared domain schema."""

import datetime
from typing import Self

from pydantic import BaseModel, ConfigDict, PrivateAttr

from cpmodels.errors import InputError
from cpmodels.schema import tables
from cpmodels.schema.faults import Faults
from cpmodels.schema.frames import Cells, FirstDay, Table, first_day, parse_row, rows_of, service_day, warn_of_a_guess
from cpmodels.schema.tables import TABLES


class Scenario(BaseModel):
    """A railway, its trains and what has gone wrong, as tables of frozen rows.

    Get one from `read_scenario` or from a `ScenarioBuilder`. A scenario never changes: its methods return copies.
    Each attribute is a table, held as a tuple of rows whose attributes are the table's columns. In a row, times are
    seconds after the first midnight, durations are seconds, and the column `from` is called `from_`.

    Attributes:
        stations: The stations, each with its number of tracks.
        tracks: The named tracks of stations, with their lengths and platforms.
        sections: The sections that join two stations, with their tracks and their headways or blocks.
        station_routes: The tracks of a station that each neighbour reaches, and the switches that a movement locks.
        train_types: The weights, lengths and limits that trains inherit from their type.
        running_times: The least and greatest time that a train type takes over a section.
        trains: Each train's type, and whatever it overrides of that type.
        timetable: The planned calls, with one row for each stop of a train, and for any pass that has a time.
        windows: The earliest and latest times of arrivals and departures, either hard or at a price.
        no_stops: The stations at which trains may not make an unplanned stop.
        routes: The detours that a train may take between two of its stations.
        turnarounds: The pairs of trains in which one's rolling stock goes on as the other.
        connections: The transfers for which one train waits for another.
        orders: The required or forbidden orders of two trains at a station.
        requests: The trains that are asked for and have no path yet.
        vias: The stations through which a requested train must run.
        values: The points of a request's profit curve, which gives its value by departure time.
        lines: The lines of a periodic timetable, each with its frequency.
        line_calls: The stops of each line, with their dwell times and the running times between them.
        line_times: The draft and locked minutes of the lines' arrivals and departures.
        line_headways: The gaps that are kept behind the lines of a train type, or at a station.
        spacings: The gaps between the trains of two lines at a station.
        delays: The delays that trains are known to have.
        closures: The times at which a station, a section or one of their tracks cannot be used.
        restrictions: The temporary speed restrictions on sections.
        cancellations: The trains, or parts of trains, that do not run.
        actuals: The reported times and tracks of what has happened already.
        estimates: The times, stops and tracks that a live feed expects of a train, were it the only one.
        settings: At most one row, with the present time, the timetable's period and its buffer time.
        feed_day: At most one row, with the date and the time zone of a scenario that was imported from a feed.
        feed_trips: The ids by which that feed's live messages name the trains.
        feed_stops: The ids by which they name the stations.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    stations: tuple[tables.StationRow, ...] = ()
    tracks: tuple[tables.Track, ...] = ()
    sections: tuple[tables.SectionRow, ...] = ()
    station_routes: tuple[tables.StationRouteRow, ...] = ()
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
    lines: tuple[tables.LineRow, ...] = ()
    line_calls: tuple[tables.LineCall, ...] = ()
    line_times: tuple[tables.LineTime, ...] = ()
    line_headways: tuple[tables.LineHeadway, ...] = ()
    spacings: tuple[tables.Spacing, ...] = ()
    delays: tuple[tables.Delay, ...] = ()
    closures: tuple[tables.Closure, ...] = ()
    restrictions: tuple[tables.Restriction, ...] = ()
    cancellations: tuple[tables.Cancellation, ...] = ()
    actuals: tuple[tables.Actual, ...] = ()
    estimates: tuple[tables.Estimate, ...] = ()
    settings: tuple[tables.Settings, ...] = ()
    feed_day: tuple[tables.FeedDay, ...] = ()
    feed_trips: tuple[tables.FeedTrip, ...] = ()
    feed_stops: tuple[tables.FeedStop, ...] = ()
    _first_day: FirstDay = PrivateAttr(FirstDay())

    def with_rows(self, **rows: Table) -> Self:
        """Return a copy with rows added to the named tables.

        Args:
            **rows: Each keyword names a table and gives its new rows, as a pandas or Polars frame or as mappings such
                as `delays=[{"train": "IC1", "station": "A", "delay_min": 5}]`. Times with dates count from the first
                date that the scenario has been given, which is the timetable's if they come together.

        Returns:
            The scenario with the new rows after its own.

        Raises:
            InputError: A table or a column is unknown, or a cell cannot be read. Names of trains and stations are
                checked later, by the job that is given the scenario.
        """
        faults, given = Faults(), dict[str, list[Cells]]()
        for table, added in rows.items():
            try:
                given[table] = rows_of(table, added)
            except InputError as error:
                faults.messages += error.faults
        day, update = self._first_day if self._first_day.noon else service_day(self.feed_day) or first_day(given), {}
        for table, own in given.items():
            old = getattr(self, table)
            new = (parse_row(faults, table, number, cells, day) for number, cells in enumerate(own, len(old) + 1))
            update[table] = (*old, *new)
        faults.raise_any()
        warn_of_a_guess(given, day)
        scenario = self.model_copy(update=update)
        scenario._first_day = day
        return scenario

    def without(self, *names: str) -> Self:
        """Return a copy in which some tables are empty.

        Args:
            *names: The tables to empty, such as `"delays"`.

        Returns:
            The scenario without the rows of those tables.

        Raises:
            InputError: There is no table of such a name.
        """
        scenario = self.with_rows(**dict.fromkeys(names, ())).model_copy(update=dict.fromkeys(names, ()))
        if self._first_day.table in names:
            scenario._first_day = FirstDay()
        return scenario

    def with_cancel_weight(self, weight: float) -> Self:
        """Return a copy in which every train may be cancelled or turned short.

        Args:
            weight: The `cancel_weight` of each train that has none, neither of its own nor from its type.

        Returns:
            The scenario with those blanks filled.

        Raises:
            InputError: The weight is negative, too large, or has more than three decimals.
        """
        faults = Faults()
        blank = faults.parse(tables.TrainRow, {"train": "-", "cancel_weight": weight}, "the cancel weight")
        faults.raise_any()
        assert blank is not None
        priced = {row.train_type for row in self.train_types if row.cancel_weight is not None}
        listed = {row.train for row in self.trains}
        trains = [
            row.model_copy(update={"cancel_weight": blank.cancel_weight})
            if row.cancel_weight is None and row.train_type not in priced
            else row
            for row in self.trains
        ]
        names = dict.fromkeys(call.train for call in self.timetable if call.train not in listed)
        return self.model_copy(update={"trains": (*trains, *(blank.model_copy(update={"train": n}) for n in names))})

    def at(self, now: str | int | datetime.datetime) -> Self:
        """Return a copy with another present time. A job does not change what has happened before that time.

        Args:
            now: A clock time such as `"08:05"`, seconds after the first midnight, or a time with its date.

        Returns:
            The scenario with `now` set, and its other settings as they were.

        Raises:
            InputError: `now` is not a time.
        """
        others = self.settings[0].model_dump() if self.settings else {}
        return self.without("settings").with_rows(settings=[others | {"now": now}])

    def __repr__(self) -> str:
        sizes = (f"{table}: {len(rows)} rows" for table in TABLES if (rows := getattr(self, table)))
        return f"Scenario({', '.join(sizes)})"

    __str__ = __repr__
