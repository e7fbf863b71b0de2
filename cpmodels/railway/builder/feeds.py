"""The ids by which a live feed's messages name a scenario's trains and stations."""

from typing import Self

from cpmodels.railway.builder.rows import RowBuilder, Time


class FeedBuilder(RowBuilder):
    def feed_day(self, date: str, time_zone: str, *, time: Time | None = None) -> Self:
        """Say from which day the scenario's times count.

        Args:
            date: The service day, such as `"20250303"`.
            time_zone: The feed's time zone, such as `"Europe/Oslo"`.
            time: That of the latest live message.
        """
        return self._add("feed_day", locals())

    def feed_trip(
        self,
        train: str,
        trip_id: str,
        date: str,
        *,
        start: Time | None = None,
        route_id: str | None = None,
        direction_id: str | int | None = None,
        every_s: int | None = None,
        every_min: float | None = None,
        origin: str | None = None,
        target: str | None = None,
        added: bool | None = None,
    ) -> Self:
        """Name a trip that a train stands for.

        Args:
            train: The train's name.
            trip_id: The trip's id in the feed.
            date: The trip's own service day.
            start: The trip's start.
            route_id: The id of its route.
            direction_id: The id of its direction.
            every_s: The headway of a repeated trip.
            every_min: The same in minutes.
            origin: The station from which the trip is a portion that is coupled to the train.
            target: The station at which that ends.
            added: Whether a live message brought the train.
        """
        return self._add("feed_trips", locals(), origin="from_", target="to")

    def feed_stop(self, stop_id: str, station: str, *, platform: str | int | None = None) -> Self:
        """Name the station of a feed's stop.

        Args:
            stop_id: The stop's id in the feed.
            station: The station's name.
            platform: The name of the stop's platform.
        """
        return self._add("feed_stops", locals())
