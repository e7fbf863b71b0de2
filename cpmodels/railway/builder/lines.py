"""The lines of a periodic timetable."""

from typing import Self

from cpmodels.railway.builder.rows import RowBuilder
from cpmodels.schema.cells import EventKind


class LineBuilder(RowBuilder):
    def line(
        self,
        line: str,
        train_type: str,
        *,
        every_s: int | None = None,
        every_min: float | None = None,
        one_way: bool | None = None,
        min_dwell_s: int | None = None,
        min_dwell_min: float | None = None,
        max_wait_s: int | None = None,
        max_wait_min: float | None = None,
        max_supplement_s: int | None = None,
        max_supplement_min: float | None = None,
        min_turn_s: int | None = None,
        min_turn_min: float | None = None,
        max_turn_s: int | None = None,
        max_turn_min: float | None = None,
        stabled: bool | None = None,
        symmetry_s: int | None = None,
        symmetry_min: float | None = None,
        weight: float | None = None,
    ) -> Self:
        """Add a line, for `timetable` to give its minutes. Its stops come from `line_call`.

        Args:
            line: The line's name.
            train_type: Its type, which gives its running times.
            every_s: The interval between its trains. By default it is the period.
            every_min: The same in minutes.
            one_way: Whether it has no way back.
            min_dwell_s: Its shortest stop, a minute by default.
            min_dwell_min: The same in minutes.
            max_wait_s: How much longer than its shortest each stop may be.
            max_wait_min: The same in minutes.
            max_supplement_s: How much longer than its fastest each run over a section may be.
            max_supplement_min: The same in minutes.
            min_turn_s: The shortest turnaround at its ends.
            min_turn_min: The same in minutes.
            max_turn_s: The longest.
            max_turn_min: The same in minutes.
            stabled: Whether its units turn in a siding. By default they keep their track.
            symmetry_s: The time in the period about which its two directions mirror each other.
            symmetry_min: The same in minutes.
            weight: What each second of a train's journey weighs. By default it is its type's weight.
        """
        return self._add("lines", locals())

    def line_call(
        self,
        line: str,
        station: str,
        *,
        stop: bool | None = None,
        track: str | int | None = None,
        min_dwell_s: int | None = None,
        min_dwell_min: float | None = None,
        max_dwell_s: int | None = None,
        max_dwell_min: float | None = None,
        min_run_s: int | None = None,
        min_run_min: float | None = None,
        max_run_s: int | None = None,
        max_run_min: float | None = None,
        weight: float | None = None,
    ) -> Self:
        """Add the next station of a line.

        Args:
            line: The line's name, with ` back` after it for the way back.
            station: The station's name.
            stop: Whether it stops here, as it does by default.
            track: The track that it must use.
            min_dwell_s: Its shortest stop here.
            min_dwell_min: The same in minutes.
            max_dwell_s: Its longest.
            max_dwell_min: The same in minutes.
            min_run_s: Its least running time from the station before.
            min_run_min: The same in minutes.
            max_run_s: Its greatest.
            max_run_min: The same in minutes.
            weight: What each second weighs on the way here, such as the number of passengers.
        """
        return self._add("line_calls", locals())

    def line_time(
        self,
        line: str,
        station: str,
        event: EventKind,
        *,
        time_s: int | None = None,
        time_min: float | None = None,
        locked: bool | None = None,
        tolerance_s: int | None = None,
        tolerance_min: float | None = None,
        earliest_s: int | None = None,
        earliest_min: float | None = None,
        latest_s: int | None = None,
        latest_min: float | None = None,
        asymmetric: bool | None = None,
        visit: int | None = None,
    ) -> Self:
        """Give a line's arrival or departure a draft time, or lock it.

        Args:
            line: The line's name, with ` back` after it for the way back.
            station: The station's name.
            event: Whether the `arrival` or the `departure` is meant.
            time_s: The time in the period, of any of the line's trains. It is required.
            time_min: The same in minutes.
            locked: Whether it must be kept.
            tolerance_s: How far a locked time may move either way.
            tolerance_min: The same in minutes.
            earliest_s: The beginning of a range in the period that the time must stay within.
            earliest_min: The same in minutes.
            latest_s: The end of that range.
            latest_min: The same in minutes.
            asymmetric: Whether the line's symmetry spares this event and its counterpart.
            visit: Which of the line's visits to the station is meant.
        """
        return self._add("line_times", locals())

    def line_headway(
        self,
        *,
        train_type: str | None = None,
        station: str | None = None,
        headway_s: int | None = None,
        headway_min: float | None = None,
        stop_clearance_s: int | None = None,
        stop_clearance_min: float | None = None,
        pass_clearance_s: int | None = None,
        pass_clearance_min: float | None = None,
    ) -> Self:
        """Keep other trains further behind some lines than the sections and stations ask.

        Args:
            train_type: The type of the train in front. By default it is any.
            station: The station, with the sections on which trains leave it. By default it is any.
            headway_s: The headway behind it on a section.
            headway_min: The same in minutes.
            stop_clearance_s: How long its station track stays empty after it has stopped there.
            stop_clearance_min: The same in minutes.
            pass_clearance_s: Likewise, after it has passed.
            pass_clearance_min: The same in minutes.
        """
        return self._add("line_headways", locals())

    def spacing(
        self,
        first_line: str,
        second_line: str,
        station: str,
        *,
        min_gap_s: int | None = None,
        min_gap_min: float | None = None,
        max_gap_s: int | None = None,
        max_gap_min: float | None = None,
    ) -> Self:
        """Space the trains of two lines at a station. With no gaps given, they are spaced evenly.

        Args:
            first_line: One line.
            second_line: The other.
            station: The station's name.
            min_gap_s: The least time from a train of the first to one of the second.
            min_gap_min: The same in minutes.
            max_gap_s: The greatest.
            max_gap_min: The same in minutes.
        """
        return self._add("spacings", locals())
