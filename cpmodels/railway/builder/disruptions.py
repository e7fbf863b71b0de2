"""What has gone wrong, what has happened so far, and the present time."""

from typing import Self

from cpmodels.errors import InputError
from cpmodels.railway.builder.rows import RowBuilder, Time


class DisruptionBuilder(RowBuilder):
    def delay(
        self,
        train: str,
        station: str,
        *,
        delay_s: int | None = None,
        delay_min: float | None = None,
        visit: int | None = None,
    ) -> Self:
        """Delay a train at a station.

        Args:
            train: The train's name.
            station: The station that it leaves late, or reaches late if that is its last.
            delay_s: The delay. It is required.
            delay_min: The same in minutes.
            visit: Which of the train's visits to the station is meant, the first by default.
        """
        return self._add("delays", locals())

    def close(
        self, place: str | tuple[str, str], start: Time, end: Time | None = None, track: str | int | None = None
    ) -> Self:
        """Close a station or a section for a time.

        Args:
            place: A station's name, or a section as the pair of its stations.
            start: When the closure begins.
            end: When the place opens again. `None` closes it until further notice.
            track: The one track that is closed. `None` closes them all.
        """
        if isinstance(place, list | tuple) and len(place) != 2:
            raise InputError(f"{place!r} is neither a station nor the pair of a section's stations")
        where = {"from_": place[0], "to": place[1]} if isinstance(place, list | tuple) else {"station": place}
        return self.add("closures", start=start, end=end, track=track, **where)

    def restriction(
        self,
        one: str,
        other: str,
        *,
        start: Time | None = None,
        end: Time | None = None,
        extra_s: int | None = None,
        extra_min: float | None = None,
        speed_kmh: float | None = None,
    ) -> Self:
        """Slow the trains that enter a section for a time, in either direction.

        Args:
            one: The station at one end.
            other: The station at the other end.
            start: When the restriction begins. By default it holds from the first midnight.
            end: When it is lifted. With `None`, it never is.
            extra_s: The running time that it adds.
            extra_min: The same in minutes.
            speed_kmh: Its speed limit, which needs the section's length.
        """
        return self._add("restrictions", locals(), one="from_", other="to")

    def cancel(
        self,
        train: str,
        origin: str | None = None,
        target: str | None = None,
        *,
        stabled: bool | None = None,
        by_feed: bool | None = None,
    ) -> Self:
        """Cancel a train, or a part of it.

        Args:
            train: The train's name.
            origin: The station from which it does not run. By default it is its first.
            target: The station from which it runs again. By default it is its last.
            stabled: Whether its unit leaves for a siding. By default it stays on its track.
            by_feed: Whether it came from a live feed, whose next message may lift it.
        """
        return self._add("cancellations", locals(), origin="from_", target="to")

    def estimate(
        self,
        train: str,
        station: str,
        *,
        arrival: Time | None = None,
        departure: Time | None = None,
        stop: bool | None = None,
        track: str | int | None = None,
        visit: int | None = None,
    ) -> Self:
        """Say what is expected of a train at a station, were it the only train.

        Args:
            train: The train's name.
            station: The station's name.
            arrival: Its expected arrival. It comes no earlier.
            departure: Its expected departure.
            stop: Whether it stops, if that differs from the timetable.
            track: The track that replaces the planned one.
            visit: Which of the train's visits to the station is meant, the first by default.
        """
        return self._add("estimates", locals())

    def actual(
        self,
        train: str,
        station: str,
        *,
        arrival: Time | None = None,
        departure: Time | None = None,
        track: str | int | None = None,
        section_track: str | int | None = None,
        visit: int | None = None,
    ) -> Self:
        """Report what has really happened at a station.

        Args:
            train: The train's name.
            station: The station's name.
            arrival: When the train arrived.
            departure: When it left.
            track: The track that it took here.
            section_track: The track on which it left.
            visit: Which of the train's visits to the station is meant, the first by default.
        """
        return self._add("actuals", locals())

    def settings(
        self,
        *,
        now: Time | None = None,
        period_s: int | None = None,
        period_min: float | None = None,
        buffer_s: int | None = None,
        buffer_min: float | None = None,
        step_s: int | None = None,
        step_min: float | None = None,
    ) -> Self:
        """Give the scenario's one row of settings.

        Args:
            now: The present time. No job changes what has happened before it.
            period_s: In timetabling, the time after which the whole timetable repeats.
            period_min: The same in minutes.
            buffer_s: In timetabling, the slack that is added between trains.
            buffer_min: The same in minutes.
            step_s: In timetabling, the times that are planned are multiples of this.
            step_min: The same in minutes.
        """
        return self._add("settings", locals())
