"""The trains that are asked for, and have no path yet."""

from collections.abc import Sequence
from typing import Self

from cpmodels.railway.builder.rows import RowBuilder, Time
from cpmodels.schema.cells import EventKind


class RequestBuilder(RowBuilder):
    def request(
        self,
        train: str,
        train_type: str,
        origin: str,
        target: str,
        *,
        earliest: Time | None = None,
        latest: Time | None = None,
        best: Time | None = None,
        event: EventKind | None = None,
        via: str | Sequence[str] | None = None,
        min_dwell_s: int | None = None,
        min_dwell_min: float | None = None,
        max_wait_s: int | None = None,
        max_wait_min: float | None = None,
        value: float | None = None,
        mandatory: bool | None = None,
        cost_per_minute: float | None = None,
        every_s: int | None = None,
        every_min: float | None = None,
        until: Time | None = None,
    ) -> Self:
        """Ask for an extra train, for `insert` or `timetable` to find a path for.

        Args:
            train: The new train's name.
            train_type: Its type, which gives its running times.
            origin: The station at which it starts.
            target: The station at which it ends.
            earliest: The beginning of its window. It is required.
            latest: The end of its window. It is required.
            best: The wished time.
            event: Whether those times are of its `departure`, as by default, or of its `arrival`.
            via: Stations that it must run through, in order.
            min_dwell_s: Its shortest stop at each of those. With `None`, it passes them.
            min_dwell_min: The same in minutes.
            max_wait_s: How much longer than its fastest run it may take in all.
            max_wait_min: The same in minutes.
            value: What it is worth. A request with a value may be left out.
            mandatory: Whether it must run despite having a value.
            cost_per_minute: In timetabling, the cost of each minute over its fastest run.
            every_s: In timetabling, the interval at which it repeats as a service.
            every_min: The same in minutes.
            until: The latest best time of that service's last train.
        """
        return self._add("requests", locals(), origin="from_", target="to")

    def via(
        self, train: str, station: str, *, min_dwell_s: int | None = None, min_dwell_min: float | None = None
    ) -> Self:
        """Add the next station that a requested train must run through.

        Args:
            train: The request's name.
            station: The station's name.
            min_dwell_s: Its shortest stop there. With `None`, it passes.
            min_dwell_min: The same in minutes.
        """
        return self._add("vias", locals())

    def value(self, train: str, time: Time, value: float) -> Self:
        """Add a point to a request's profit curve.

        Args:
            train: The request's name.
            time: A time of departure.
            value: What the train earns if it leaves then.
        """
        return self._add("values", locals())
