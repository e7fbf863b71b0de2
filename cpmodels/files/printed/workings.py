"""What a train does in one column of a printed timetable, or in one row if the trains run down it."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from cpmodels.files.grids import column_letter
from cpmodels.files.printed.marks import half_of, is_mark, is_passing, text_of, time_of
from cpmodels.files.printed.pages import Band, Entry, Page, direction
from cpmodels.files.typed_times import Notation, date_of, parse_time
from cpmodels.schema.cells import DAY, next_after

_HOUR, _NOON = 3600, DAY // 2
_TRACKS = ("track", "section_track")


@dataclass
class Event:
    time: int
    entry: Entry
    half: str | None = None
    """`am` or `pm`, if a heading or a letter gives it."""


@dataclass
class PrintedCall:
    station: str
    band: Band
    entry: Entry
    place: str
    arrival: Event | None = None
    departure: Event | None = None
    passes: bool = False
    tracks: dict[str, str] = field(default_factory=dict)

    @property
    def events(self) -> list[Event]:
        return [event for event in (self.arrival, self.departure) if event]


@dataclass
class Working:
    name: str | None
    page: Page
    band: Band
    calls: list[PrintedCall]
    """In the order of running. Those without times are the passes that are marked."""

    @property
    def events(self) -> list[Event]:
        return [event for call in self.calls for event in call.events]

    @property
    def place(self) -> str:
        number = self.band.lines[0].number
        line = f"column {column_letter(number)}" if self.page.stations_down else f"row {number}"
        return f"{self.page.block.grid.place}, {line}"


class WorkingReader:
    def __init__(self, pages: Sequence[Page], faults: list[str]) -> None:
        self._faults = faults
        self._entries = [(page, list(page.entries())) for page in pages]
        every = (entry for _, trains in self._entries for _, own in trains for cell in own.values() for entry in cell)
        times = [time_of(entry.cell) for entry in every if entry.role not in _TRACKS and not is_mark(entry.cell)]
        self._notation = Notation.of(time.cell for time in times)
        first = min((date for time in times if (date := date_of(time.cell)) and date.year < 9000), default=None)
        self.day = first and datetime.datetime.combine(first, datetime.time())
        # 8:05a is in the morning where nearly all times have an a or a p, and elsewhere it has a footnote.
        self._has_halves = 4 * sum(time.note.lower() in ("a", "p") for time in times) > 3 * len(times)
        self.notes: dict[str, set[str]] = {}
        """By sheet, the letters and signs beside its times."""

    def workings(self) -> Iterator[list[Working]]:
        """Page by page."""
        for page, trains in self._entries:
            yield [own for train, entries in trains if (own := self._working(page, train, entries))]

    def _fault(self, page: Page, entry: Entry, cause: str) -> None:
        self._faults.append(f"{page.block.grid.place}, row {entry.row}, column {column_letter(entry.column)}: {cause}")

    def _working(self, page: Page, train: Band, entries: dict[Band, list[Entry]]) -> Working | None:
        calls, half = [], half_of(train.facts.get("half"))
        for station, own in entries.items():
            if call := self._call(page, station, [entry for entry in own if entry.role != "half"], half):
                calls.append(call)
            half = next((half_of(entry.cell) for entry in own if entry.role == "half"), half)
        if not (timed := [number for number, call in enumerate(calls) if call.events]):
            return None
        working = Working(train.name, page, train, calls[timed[0] : timed[-1] + 1])
        _apply_halves(working.events)
        times = [calls[number].events[0].time for number in timed]
        if sum(direction(one, other) for one, other in pairwise(times)) < 0:
            working.calls.reverse()
            for call in working.calls:  # whose labels may be those of the trains that read the other way
                if call.arrival and call.departure and direction(call.arrival.time, call.departure.time) < 0:
                    call.arrival, call.departure = call.departure, call.arrival
        first, last = working.calls[0], working.calls[-1]
        if len(first.events) == 1 and first is not last:
            first.arrival, first.departure = None, first.events[0]
        if len(last.events) == 1 and first is not last:
            last.arrival, last.departure = last.events[0], None
        latest = 0
        for event in working.events:
            event.time = latest = next_after(latest, event.time)
        return working

    def _call(self, page: Page, station: Band, entries: list[Entry], half: str | None) -> PrintedCall | None:
        timing = [entry for entry in entries if entry.role not in _TRACKS]
        timed = [entry for entry in timing if not is_mark(entry.cell)]
        if not (timed or any(is_passing(entry.cell) for entry in timing)):
            return None
        if station.name is None or len(timed) > 2:
            cause = f"is one time too many for {station.name}" if station.name else "has no station"
            self._fault(page, (timed or timing)[-1], f"{text_of((timed or timing)[-1].cell)[:40]!r} {cause}")
            return None
        call = PrintedCall(station.name, station, (timed or timing)[0], page.block.grid.place, passes=not timed)
        call.tracks = {e.role: text_of(e.cell) for e in entries if e.role in _TRACKS and e.role and not is_mark(e.cell)}
        events = []
        for entry in timed:
            time = time_of(entry.cell)
            try:
                if not 0 <= (seconds := parse_time(time.cell, self._notation, self.day)) <= 366 * DAY:
                    raise ValueError("lies outside the year from the timetable's first day")
                events.append(Event(seconds, entry, half))
            except ValueError as error:
                self._fault(page, entry, str(error))
            else:
                if self._has_halves and time.note.lower() in ("a", "p"):
                    events[-1].half = f"{time.note.lower()}m"
                elif time.note:
                    self.notes.setdefault(call.place, set()).add(time.note)
            call.passes |= time.passes or entry.role == "pass"
        if len(events) == 2:
            # A departure above an arrival is labelled for the trains that read upwards, which this one may not be.
            is_upward = events[0].entry.role == "departure" and direction(events[0].time, events[1].time) < 0
            call.arrival, call.departure = events[::-1] if is_upward else events
        elif events:
            setattr(call, "arrival" if events[0].entry.role == "arrival" else "departure", events[0])
        return call


def _apply_halves(events: Sequence[Event]) -> None:
    """Under a heading `AM`, a train that runs on past noon goes from 11:58 to 12:04, and to 1:10."""
    before: Event | None = None
    for event in (event for event in events if event.half and _HOUR <= event.time < _NOON + _HOUR):
        event.time = event.time % _NOON + _NOON * (event.half == "pm")
        if before and before.half == event.half:
            event.time += _NOON * round((before.time - event.time) / _NOON)
            event.time %= DAY
        before = event
