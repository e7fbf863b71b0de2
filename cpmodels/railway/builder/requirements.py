"""What a plan must or should keep to, beyond the timetable."""

from typing import Self

from cpmodels.railway.builder.rows import RowBuilder, Time
from cpmodels.schema.cells import EventKind


class RequirementBuilder(RowBuilder):
    def window(
        self,
        train: str,
        station: str,
        event: EventKind,
        *,
        earliest: Time | None = None,
        latest: Time | None = None,
        weight: float | None = None,
        visit: int | None = None,
    ) -> Self:
        """Limit the time of an arrival or a departure.

        Args:
            train: The train's name.
            station: The station's name.
            event: Whether the `arrival` or the `departure` is meant.
            earliest: Its earliest time.
            latest: Its latest time.
            weight: What each second outside the window costs. With `None`, the window is hard.
            visit: Which of the train's visits to the station is meant, the first by default.
        """
        return self._add("windows", locals())

    def no_stop(self, station: str, *, train: str | None = None, train_type: str | None = None) -> Self:
        """Forbid unplanned stops at a station, for all trains or for some.

        Args:
            station: The station's name.
            train: The one train that may not stop.
            train_type: The type whose trains may not stop.
        """
        return self._add("no_stops", locals())

    def turnaround(
        self,
        from_train: str,
        to_train: str,
        *,
        min_turn_s: int | None = None,
        min_turn_min: float | None = None,
        stabled: bool | None = None,
    ) -> Self:
        """Let one unit work two trains.

        Args:
            from_train: The train that brings the unit.
            to_train: The train that it works next, from the station where the first ends.
            min_turn_s: The least time between the two.
            min_turn_min: The same in minutes.
            stabled: Whether the unit leaves for a siding in between. By default it keeps its track.
        """
        return self._add("turnarounds", locals())

    def connection(
        self,
        from_train: str,
        to_train: str,
        station: str,
        *,
        min_transfer_s: int | None = None,
        min_transfer_min: float | None = None,
        value: float | None = None,
        from_visit: int | None = None,
        to_visit: int | None = None,
        max_transfer_s: int | None = None,
        max_transfer_min: float | None = None,
        weight: float | None = None,
    ) -> Self:
        """Make one train wait for the passengers of another.

        Args:
            from_train: The feeder, from which passengers change.
            to_train: The train that waits for them.
            station: Where they change.
            min_transfer_s: The time that they need.
            min_transfer_min: The same in minutes.
            value: What it costs to drop the connection. With `None`, it must be kept.
            from_visit: Which of the feeder's visits to the station is meant.
            to_visit: Which of the other train's visits is meant.
            max_transfer_s: Between lines, the longest that the best transfer may take.
            max_transfer_min: The same in minutes.
            weight: Between lines, what each second of the transfer weighs, 1 by default.
        """
        return self._add("connections", locals())

    def order(self, first_train: str, second_train: str, station: str, *, forbidden: bool | None = None) -> Self:
        """Make one train leave a station before another.

        Args:
            first_train: The train that leaves first. At its last station, its arrival counts.
            second_train: The train that leaves second.
            station: The station's name.
            forbidden: Whether this order is forbidden instead.
        """
        return self._add("orders", locals())
