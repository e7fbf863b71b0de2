"""Reads the table `actuals`, so that each train's reports are in order, on one route, and no later than `now`."""

from collections.abc import Iterator
from dataclasses import dataclass

from cpmodels.railway.presumption import Presumption
from cpmodels.railway.trips import Leg, Trip, Visit
from cpmodels.schema.cells import KINDS, EventKind, clock
from cpmodels.schema.faults import Faults
from cpmodels.schema.tables import Actual


@dataclass(frozen=True)
class Tolerances:
    """How far reports are trusted."""

    skew_s: int = 30
    """Two clocks may differ by so much."""
    fastest_share: float = 0.75
    """A train can have run in this share of its least running time, and in no less."""
    silence_s: int = 900
    """Where trains report, one that could have gone on longer ago than this has done so."""
    recent_s: int = 1800
    """What was presumed of trains that have ended is listed for so long."""


TOLERANCES = Tolerances()
_CELLS = ("arrival", "departure", "track", "section_track")


def reported(visit: Visit, kind: EventKind) -> int | None:
    return None if visit.actual is None else visit.actual.arrival if kind == "arrival" else visit.actual.departure


def reported_visit(trip: Trip, row: Actual) -> Visit | None:
    """A planned visit, or else one on a detour."""
    detours = (visit for visit in trip.visits if visit.station == row.station and visit not in trip.planned)
    return trip.find(row.station, row.visit) or (next(detours, None) if row.visit == 1 else None)


def reported_way(trip: Trip, usual: set[Leg]) -> list[Visit]:
    """The route with most reports, and of those the one that leaves the usual legs least often."""
    best: dict[Visit, tuple[tuple[int, int], Visit | None]] = {}
    for visit in reversed(trip.visits):
        ways = [
            ((best[leg.target][0][0], best[leg.target][0][1] - (leg not in usual)), leg.target) for leg in visit.legs
        ]
        (reports, changes), onward = max(ways, key=lambda way: way[0]) if ways else ((0, 0), None)
        best[visit] = (reports + (visit.actual is not None), changes), onward
    way = [trip.planned[0]]
    while onward := best[way[-1]][1]:
        way.append(onward)
    return way


class ReportReader:
    """A name that the scenario does not have is a fault. Times that are at odds are mended, and noted in `presumed`."""

    def __init__(self, now: int | None, faults: Faults) -> None:
        self._now, self._faults = now, faults
        self._sources: dict[tuple[Visit, str], str] = {}
        self.presumed: list[Presumption] = []

    def add(self, visit: Visit, row: Actual) -> None:
        self._check_names(visit, row)
        cells = {cell: value for cell in _CELLS if (value := getattr(row, cell)) is not None}
        for kind in KINDS:
            if self._now is not None and (time := cells.get(kind, 0)) > self._now:
                if time - self._now <= TOLERANCES.skew_s:
                    cells[kind] = self._now
                    self._note(row, kind, time, f"is after now, and taken as {clock(self._now)}")
                else:
                    del cells[kind]
                    self._note(row, kind, time, "is after now, and set aside")
        if cells.keys().isdisjoint(KINDS) and (row.arrival, row.departure) != (None, None):
            return
        for cell, value in cells.items():
            if (earlier := getattr(visit.actual, cell, None)) not in (None, value):
                old, new = (clock(own) if cell in KINDS else own for own in (earlier, value))
                text = f"{row.train}'s {cell.replace('_', ' ')} at {row.station} is reported as {old} and as {new}"
                time = cells.get("arrival", cells.get("departure", self._now or 0))
                message = f"{text}; the later row counts ({row.source})"
                self.presumed.append(Presumption("report", time, (row.train,), row.station, message))
            self._sources[visit, cell] = row.source
        if visit.actual is None and len(cells) == sum(getattr(row, cell) is not None for cell in _CELLS):
            visit.actual = row
        known = {cell: getattr(visit.actual, cell, None) for cell in _CELLS}
        if visit.actual is None or known != known | cells:
            visit.actual = row.model_copy(update=known | cells)

    def _check_names(self, visit: Visit, row: Actual) -> None:
        faults = self._faults
        if self._now is None:
            faults.add(row, "train", "actual times need a `now`, in the settings table or from --now")
        if visit.wished:
            faults.add(row, "train", f"{row.train} is a request, and so cannot have run; move it to the timetable")
        if row.track is not None and visit.place.tracks:
            faults.knows(row, "track", f"track at {row.station}", row.track, visit.place.tracks)
        if row.section_track is not None:
            tracks = dict.fromkeys(track for leg in visit.legs for track in leg.section.tracks)
            faults.knows(row, "section_track", "track", row.section_track, tracks)

    def put_in_order(self, trip: Trip) -> None:
        way = trip.planned
        if any(visit.actual for visit in trip.visits if len(trip.visits) > len(way) and visit not in way):
            way = reported_way(trip, {visit.legs[0] for visit in trip.planned[:-1]})
            for visit, kind, time in list(_reports([visit for visit in trip.visits if visit not in way])):
                self._change(visit, kind, time, None, "is on another route than its other reports, and set aside")
            for visit in (visit for visit in trip.visits if visit not in way):
                visit.actual = None
        reports = list(_reports(way))
        times = [time for *_, time in reports]
        if times == sorted(times):
            return
        kept, latest = _longest_in_order(reports), 0
        for index, (visit, kind, time) in enumerate(reports):
            if index not in kept:
                self._change(visit, kind, time, None, "is out of order with its other reports, and set aside")
            elif time < latest:
                self._change(visit, kind, time, latest, f"is before its last report, and taken as {clock(latest)}")
            else:
                latest = time

    def _change(self, visit: Visit, kind: EventKind, time: int, new: int | None, text: str) -> None:
        assert visit.actual is not None
        self._note(visit.actual.model_copy(update={"source": self._sources[visit, kind]}), kind, time, text)
        row = visit.actual.model_copy(update={kind: new})
        visit.actual = None if row.arrival is None and row.departure is None else row

    def _note(self, row: Actual, kind: EventKind, time: int, text: str) -> None:
        message = f"{row.train}'s {kind} at {row.station} at {clock(time)} {text} ({row.source})"
        self.presumed.append(Presumption("report", time, (row.train,), row.station, message))


def _reports(visits: list[Visit]) -> Iterator[tuple[Visit, EventKind, int]]:
    return ((visit, kind, time) for visit in visits for kind in KINDS if (time := reported(visit, kind)) is not None)


def _longest_in_order(reports: list[tuple[Visit, EventKind, int]]) -> set[int]:
    """As many reports as are in order but for a skew. Of such sets, the one whose delay changes least."""
    delays = [time - (visit.planned(kind) or time) for visit, kind, time in reports]
    best: list[tuple[int, int, int | None]] = []  # up to each report: minus the count, the changes, the one before
    for index, (*_, time) in enumerate(reports):
        ways: list[tuple[int, int, int | None]] = [(-1, abs(delays[index]), None)]
        ways += [
            (count - 1, changes + abs(delays[index] - delays[before]), before)
            for before, (count, changes, _) in enumerate(best)
            if reports[before][2] <= time + TOLERANCES.skew_s
        ]
        best.append(min(ways, key=lambda way: way[:2]))
    kept = [min(range(len(best)), key=lambda index: best[index][:2])]
    while (previous := best[kept[-1]][2]) is not None:
        kept.append(previous)
    return set(kept)
