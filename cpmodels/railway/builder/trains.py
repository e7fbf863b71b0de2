"""The trains, their types and their timetable."""

from collections.abc import Mapping, Sequence
from typing import Self

from cpmodels.errors import InputError
from cpmodels.railway.builder.rows import Cell, RowBuilder, Time
from cpmodels.schema.frames import Cells

Stop = str | tuple[str, Time | None] | tuple[str, Time | None, Time | None] | Mapping[str, Cell]


class TrainBuilder(RowBuilder):
    def __init__(self) -> None:
        super().__init__()
        self._trains: set[str] = set()

    def train_type(
        self,
        name: str,
        *,
        speed_kmh: float | None = None,
        weight: float | None = None,
        length_m: float | None = None,
        needs_platform: bool | None = None,
        start_extra_s: int | None = None,
        start_extra_min: float | None = None,
        stop_extra_s: int | None = None,
        stop_extra_min: float | None = None,
        max_wait_s: int | None = None,
        max_wait_min: float | None = None,
        max_delay_s: int | None = None,
        max_delay_min: float | None = None,
        never_wait: bool | None = None,
        keep_order: bool | None = None,
        two_clear_blocks: bool | None = None,
        cancel_weight: float | None = None,
        unit_type: str | None = None,
    ) -> Self:
        """Add a type, whose trains inherit whatever they do not set themselves.

        Args:
            name: The type's name.
            speed_kmh: Gives the running time on each section that has a length, but no running time for the type.
            weight: What a second of delay costs, 1 by default.
            length_m: The length, which decides on which tracks it can stand.
            needs_platform: Whether a planned stop must be at a platform, as it must by default.
            start_extra_s: The running time that is added after a stop.
            start_extra_min: The same in minutes.
            stop_extra_s: The running time that is added before a stop.
            stop_extra_min: The same in minutes.
            max_wait_s: How much longer than planned it may stand at any station after its first.
            max_wait_min: The same in minutes.
            max_delay_s: How late it may reach its last station.
            max_delay_min: The same in minutes.
            never_wait: Whether it must run as planned once it has set out.
            keep_order: Whether it keeps its planned order with others that have this flag and the same ends.
            two_clear_blocks: Whether it enters a block only when the next is free too.
            cancel_weight: What a second that is not run costs, in seconds of delay. With `None` it is never cancelled.
            unit_type: Trains with the same one can take each other's units. By default it is the train's type.
        """
        return self._add("train_types", locals(), name="train_type")

    def running_time(
        self,
        train_type: str,
        origin: str,
        target: str,
        *,
        min_run_s: int | None = None,
        min_run_min: float | None = None,
        max_run_s: int | None = None,
        max_run_min: float | None = None,
        start_extra_s: int | None = None,
        start_extra_min: float | None = None,
        stop_extra_s: int | None = None,
        stop_extra_min: float | None = None,
    ) -> Self:
        """Say how long a type takes over a section in one direction. Several calls give a choice of speeds.

        Args:
            train_type: The type's name.
            origin: The station that the train leaves.
            target: The station that it comes to next.
            min_run_s: The least time, without stops. It is required.
            min_run_min: The same in minutes.
            max_run_s: The greatest time. With `None`, a train may run as slowly as it likes.
            max_run_min: The same in minutes.
            start_extra_s: The time that is added after a stop.
            start_extra_min: The same in minutes.
            stop_extra_s: The time that is added before a stop.
            stop_extra_min: The same in minutes.
        """
        return self._add("running_times", locals(), origin="from_", target="to")

    def train(
        self,
        name: str,
        *stops: Stop,
        train_type: str | None = None,
        weight: float | None = None,
        length_m: float | None = None,
        needs_platform: bool | None = None,
        start_extra_s: int | None = None,
        start_extra_min: float | None = None,
        stop_extra_s: int | None = None,
        stop_extra_min: float | None = None,
        max_wait_s: int | None = None,
        max_wait_min: float | None = None,
        max_delay_s: int | None = None,
        max_delay_min: float | None = None,
        never_wait: bool | None = None,
        keep_order: bool | None = None,
        two_clear_blocks: bool | None = None,
        cancel_weight: float | None = None,
        unit_type: str | None = None,
    ) -> Self:
        """Add a train and its timetable.

        Args:
            name: The train's name.
            *stops: Its stops in order, and any passes that you list. Each is `(station, arrival, departure)`,
                `(station, time)`, a station alone whose passing time is interpolated, or a dict of the keywords of
                `call`. Leave them out if `call`, `add_rows` or `request` gives the train's way.
            train_type: Its type, which gives whatever is not set here.
            weight: What a second of delay costs, 1 by default.
            length_m: The length, which decides on which tracks it can stand.
            needs_platform: Whether a planned stop must be at a platform, as it must by default.
            start_extra_s: The running time that is added after a stop.
            start_extra_min: The same in minutes.
            stop_extra_s: The running time that is added before a stop.
            stop_extra_min: The same in minutes.
            max_wait_s: How much longer than planned it may stand at any station after its first.
            max_wait_min: The same in minutes.
            max_delay_s: How late it may reach its last station.
            max_delay_min: The same in minutes.
            never_wait: Whether it must run as planned once it has set out.
            keep_order: Whether it keeps its planned order with others that have this flag and the same ends.
            two_clear_blocks: Whether it enters a block only when the next is free too.
            cancel_weight: What a second that is not run costs, in seconds of delay. With `None` it is never cancelled.
            unit_type: Trains with the same one can take each other's units. By default it is the train's type.

        Raises:
            InputError: The train has neither stops nor keywords, a cell is bad, or the name is taken.
        """
        traits = {key: value for key, value in locals().items() if key not in ("self", "name", "stops")}
        traits = {key: value for key, value in traits.items() if value is not None}
        if not stops and not traits:
            raise InputError(f"train {name!r} has no stops")
        if name in self._trains:
            raise InputError(f"train {name!r} is added twice")
        calls = [{"train": name} | _cells(name, stop, number, len(stops)) for number, stop in enumerate(stops)]
        self.add_rows(timetable=calls, trains=[{"train": name} | traits] if traits else [])
        self._trains.add(name)
        return self

    def call(
        self,
        train: str,
        station: str,
        arrival: Time | None = None,
        departure: Time | None = None,
        *,
        stop: bool | None = None,
        track: str | int | None = None,
        section_track: str | int | None = None,
        min_dwell_s: int | None = None,
        min_dwell_min: float | None = None,
        max_wait_s: int | None = None,
        max_wait_min: float | None = None,
        min_run_s: int | None = None,
        min_run_min: float | None = None,
        max_run_s: int | None = None,
        max_run_min: float | None = None,
        arrival_weight: float | None = None,
        departure_weight: float | None = None,
        feed_sequence: int | None = None,
        via: str | Sequence[str] | None = None,
    ) -> Self:
        """Add the next station to a train's timetable.

        Args:
            train: The train's name.
            station: The station that it stops at or passes.
            arrival: The planned arrival. If only one time is given, it serves for both.
            departure: The planned departure. With neither time, they are interpolated.
            stop: Whether this is a stop. By default it is one if the train is planned to stand.
            track: The planned track here.
            section_track: The planned track to the next station.
            min_dwell_s: The shortest stop. By default it is the planned dwell.
            min_dwell_min: The same in minutes.
            max_wait_s: How much longer than planned the train may stand here.
            max_wait_min: The same in minutes.
            min_run_s: The least running time from the previous station.
            min_run_min: The same in minutes.
            max_run_s: The greatest running time from the previous station.
            max_run_min: The same in minutes.
            arrival_weight: A factor on the train's weight for this arrival.
            departure_weight: A factor on the train's weight for this departure.
            feed_sequence: The call's `stop_sequence` in a GTFS feed.
            via: Stations that the train passes since its previous call, where more than one way leads here.
        """
        return self._add("timetable", locals())

    def route(self, train: str, origin: str, target: str, *, via: str | Sequence[str] | None = None) -> Self:
        """Allow a train a detour.

        Args:
            train: The train's name.
            origin: The station at which the detour leaves its way.
            target: The station at which it joins again.
            via: The stations in between, in order.
        """
        return self._add("routes", locals(), origin="from_", target="to")


def _cells(train: str, stop: Stop, number: int, count: int) -> Cells:
    if isinstance(stop, Mapping):
        return dict(stop)
    given = list(stop) if isinstance(stop, list | tuple) else [stop]
    if not 1 <= len(given) <= 3:
        raise InputError(f"train {train!r}: {stop!r} is not (station, arrival, departure)")
    station, *times = given
    if len(times) == 1:
        times = [None if number == 0 else times[0], None if number == count - 1 else times[0]]
    arrival, departure = times or (None, None)
    return {"station": station, "arrival": arrival, "departure": departure}
