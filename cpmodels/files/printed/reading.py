"""Reads sheets in the printed layout as one table of calls."""

import datetime
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from cpmodels.errors import InputError, warn
from cpmodels.files.columns import Column, headers_of
from cpmodels.files.csv_tables import written
from cpmodels.files.grid_tables import TypedRow, TypedTable
from cpmodels.files.grids import Cell, column_letter
from cpmodels.files.printed.blocks import Block
from cpmodels.files.printed.marks import SIGN
from cpmodels.files.printed.pages import Page, has_stations_down, page_of
from cpmodels.files.printed.workings import Event, PrintedCall, Working, WorkingReader
from cpmodels.schema.cells import DAY, clock, visible
from cpmodels.schema.faults import Source
from cpmodels.schema.tables import Row, SavedCall
from cpmodels.schema.wording import abridged, listed

_HOUR = 3600
_LATE, _EARLY = 20 * _HOUR, 4 * _HOUR  # A time before the second, printed after one past the first, is on the next day.
_DAYS = re.compile(r"\b(?:(mon|week)days?|(sat)urdays?|(sun)days?|(weekend)s?)\b")
_SIGNED = re.compile(rf"(.*?\w) ?({SIGN.pattern})")
_COLUMNS = ("train", "station", "arrival", "departure", "stop", "track", "section_track", "via", "unit")


@dataclass
class PrintedTimetable:
    pages: list[Page]
    trains: dict[str, list[Working]]
    """Each train's workings, in order of time."""
    day: datetime.datetime | None

    def table(self, kind: type[Row]) -> TypedTable:
        headers = headers_of(kind)
        table = TypedTable(kind, {name: Column(name, name, headers.kind(name)) for name in _COLUMNS})
        for name, workings in self.trains.items():
            passed: list[str] = []
            for call, unit, is_end in _calls(workings):
                if not call.events and kind is not SavedCall:
                    passed.append(call.station)
                    continue
                cells = {"train": name, "station": call.station, **call.tracks, **self._times(call, is_end, kind)}
                if passed:
                    cells["via"] = str(written(tuple(passed)))
                if unit is not None and kind is SavedCall:
                    cells["unit"] = unit
                table.rows.append(TypedRow(_source(call), cells))
                passed = []
        return table

    def _times(self, call: PrintedCall, is_end: bool, kind: type[Row]) -> dict[str, Cell]:
        """A printed time is a stop unless it is marked as a pass. In a list it is one only if the train stands."""
        events = {"arrival": call.arrival, "departure": call.departure}
        if not is_end and len(call.events) == 1:
            events = dict.fromkeys(events, call.events[0])
        spans = {column: datetime.timedelta(seconds=event.time) for column, event in events.items() if event}
        cells: dict[str, Cell] = {column: self.day + span if self.day else span for column, span in spans.items()}
        stands = is_end or len(set(spans.values())) > 1
        if kind is SavedCall or (stands == call.passes and not is_end):
            cells["stop"] = "yes" if is_end or not call.passes else "no"
        return cells


def _calls(workings: Sequence[Working]) -> Iterator[tuple[PrintedCall, Cell | None, bool]]:
    """Each call, its unit, and whether the train starts or ends there. One that two workings share comes once."""
    for before, working, after in zip([None, *workings], workings, [*workings[1:], None], strict=False):
        for call in working.calls:
            is_end = call is working.calls[0] or call is working.calls[-1]
            if call is working.calls[-1] and after and after.calls[0].station == call.station:
                continue
            if call is working.calls[0] and before and (ended := before.calls[-1]).station == call.station:
                tracks, is_end = ended.tracks | call.tracks, False
                where = call.station, call.band, call.entry, call.place
                call = PrintedCall(*where, ended.events[0], call.events[-1], call.passes, tracks)
            yield call, working.band.facts.get("unit"), is_end


def _source(call: PrintedCall) -> Source:
    def header(event: Event | None) -> str:
        entry = event.entry if event else call.entry
        return column_letter(entry.column) + (f" (in row {entry.row})" if entry.row != call.entry.row else "")

    headers = dict.fromkeys(_COLUMNS, header(None)) | {"departure": header(call.departure)}
    if call.band.name_column:
        headers["station"] = column_letter(call.band.name_column)
    return Source.at(f"{call.place}, row {call.entry.row}", headers)


def read_printed(
    blocks: Sequence[Block], stations: Collection[str] = (), is_plan: bool = False, quiet: bool = False
) -> PrintedTimetable:
    """The `stations` that are known help to tell the edges apart. Only a plan may have a train with a gap."""
    for block in (block for block in blocks if block.unread):
        cause = "these times need names of stations along one edge, and of trains along the other"
        raise InputError(f"{block.grid.place}, row {min(block.unread)}: {cause}")
    _require_one_day(blocks)
    pages, faults = _pages(blocks, stations), list[str]()
    reader = WorkingReader(pages, faults)
    by_page = list(reader.workings())
    if faults:
        raise InputError(abridged(faults, 10))
    for workings in by_page if not (reader.day or is_plan) else ():
        _past_midnight(workings)
    trains = _by_name([working for workings in by_page for working in workings])
    for name, workings in trains.items():
        _put_in_order(workings)
        for one, other in pairwise(workings):
            joins = one.calls[-1].station == other.calls[0].station
            if one.events[-1].time > other.events[-1].time or not (joins or is_plan):
                cause = f"{name} stands in {one.place} too, and does not go on from there"
                faults.append(f"{other.place}: {cause}; each train needs a name of its own")
    if faults:
        raise InputError(abridged(faults, 3))
    if not quiet:
        _warn_of_unused(pages, reader.notes)
    return PrintedTimetable(pages, trains, reader.day)


def _pages(blocks: Sequence[Block], stations: Collection[str]) -> list[Page]:
    known = set(stations)
    for block in blocks:
        _without_signs(block, known)
    for block in blocks if not stations else ():  # a block that is clear tells the others' stations
        if (is_down := has_stations_down(block, known)) is not None:
            known.update(line.name for line in (block.rows if is_down else block.columns) if line.name)
    pages = []
    for block in blocks:
        if (is_down := has_stations_down(block, known)) is None:
            cause = "it is not clear which names are stations; put them in a column that is headed 'Station'"
            raise InputError(f"{block.grid.place}, row {block.name_row}: {cause}")
        pages.append(page_of(block, is_down))
    return pages


def _without_signs(block: Block, known: Collection[str]) -> None:
    """`101*` is train 101 if a footnote begins with that sign."""
    for line in (*block.rows, *block.columns):
        signed = _SIGNED.fullmatch(line.name[:200]) if block.footnotes and line.name else None
        if signed and line.name not in known and signed[2] in block.footnotes:
            line.name = signed[1]


def _require_one_day(blocks: Sequence[Block]) -> None:
    days: dict[frozenset[str], str] = {}
    for block in blocks:
        sheet = re.split(r", sheet |[/\\]", block.grid.place)[-1]
        for title in (*block.titles, sheet.replace("_", " ")):
            if found := {"".join(day).replace("week", "mon") for day in _DAYS.findall(title[:200].lower())}:
                days.setdefault(frozenset(found), f"{block.grid.place} ({visible(title[:60])!r})")
                break
    if len(days) > 1 and not frozenset.intersection(*days):
        first, second, *_ = days.values()
        advice = "remove the other days' blocks, or put 'note' before the names of their sheets"
        raise InputError(f"{second}: is for another day than {first}; a scenario is one day, so {advice}")


def _past_midnight(workings: Sequence[Working]) -> None:
    """A page is in order of time, so the trains that end it in the small hours run on the next day."""
    starts = [working.events[0].time for working in workings]
    is_twelve_hour = all(_HOUR <= e.time < 13 * _HOUR and not e.half for own in workings for e in own.events)
    for working, (before, start) in zip(workings[1:], pairwise(starts), strict=True):
        if is_twelve_hour and before >= 11 * _HOUR and start < 3 * _HOUR:
            cause = f"starts at {clock(start)}, after a train at {clock(before)}, but no time says AM or PM"
            raise InputError(f"{working.place}: {cause}; add a row of AM and PM, or use the 24-hour clock")
    early = next((count for count, start in enumerate(reversed(starts)) if start >= _EARLY), 0)
    if early and starts[-early - 1] >= _LATE:
        for event in (event for working in workings[-early:] for event in working.events):
            event.time += DAY
        shifted = [own.name or own.place.rpartition(", ")[2] for own in workings[-early:]]
        names = listed(abridged(shifted, 12, "{} more"))
        warn(f"{workings[0].page.block.grid.place}: after the evening's trains, the next day is taken for {names}")


def _by_name(workings: Sequence[Working]) -> dict[str, list[Working]]:
    trains, count = defaultdict(list), Counter[str]()
    for working in workings:
        if (name := working.name) is None:
            count[name := f"{clock(working.events[0].time)} {working.calls[0].station}"] += 1
            name += f" ({count[name]})" if count[name] > 1 else ""
        trains[name].append(working)
    if nameless := next((working for working in workings if working.name is None), None):
        warn(f"{nameless.place}: a train with no name is called after its start, as {next(iter(count))!r}")
    return trains


def _put_in_order(workings: list[Working]) -> None:
    """A working in the small hours may go on from one in the evening."""
    workings.sort(key=lambda working: (working.events[0].time, working.events[-1].time))
    first, last = workings[0], workings[-1]
    goes_on = last.calls[-1].station == first.calls[0].station
    if goes_on and first.events[-1].time < _EARLY and _LATE <= last.events[0].time < DAY:
        for event in (event for own in workings if own.events[0].time < _EARLY for event in own.events):
            event.time += DAY
        workings.sort(key=lambda working: working.events[0].time)


def _warn_of_unused(pages: Sequence[Page], notes: dict[str, set[str]]) -> None:
    unused = defaultdict[str, list[str]](list)
    for page in pages:
        unused[page.block.grid.place] += page.block.unused
    for place, own in unused.items():
        if marks := sorted(notes.get(place, ())):
            own.append(f"the marks {', '.join(abridged(marks, 12))} beside times")
        if own:
            warn(f"{place}: ignored as a note: {', '.join(abridged(list(dict.fromkeys(own)), 12))}")
