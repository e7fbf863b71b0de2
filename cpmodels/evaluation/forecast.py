"""How a train would run with its own delays, if no other train were in its way."""

from dataclasses import replace

from cpmodels.railway.runs import Passage
from cpmodels.schema.cells import KINDS, EventKind


def forecast(run: list[Passage], now: int | None = None) -> list[Passage]:
    """A run with its reports and delays applied. The train keeps to the run's times wherever it can."""
    run = [replace(passage) for passage in run]
    for passage in run:
        if actual := passage.visit.actual:
            passage.track = actual.track or passage.track
            passage.section_track = actual.section_track or passage.section_track
    events = _events(run)
    reports = [getattr(passage.visit.actual, kind, None) for passage, kind, _ in events]
    previous = 0
    for index, (passage, kind, before) in enumerate(events):
        time = reports[index]
        if time is None:
            time = max(passage.time(kind) or 0, _ready(passage, kind, before, previous))
            time = min([time, *(report for report in reports[index:] if report is not None)])
            if kind == "departure" and before is passage and now is not None and _overdue(reports, index):
                time = max(time, now)
        setattr(passage, kind, time)
        previous = time
        if kind == "arrival" and before:
            passage.note_halt(before)
    return run


def _overdue(reports: list[int | None], index: int) -> bool:
    """Whether the last report says that the train has arrived here, and not that it has left."""
    return reports[index - 1] is not None and all(report is None for report in reports[index:])


def _events(run: list[Passage]) -> list[tuple[Passage, EventKind, Passage | None]]:
    """Each arrival and departure, with the passage of the event before it."""
    events: list[tuple[Passage, EventKind, Passage | None]] = []
    for passage in run:
        for kind in KINDS:
            if passage.time(kind) is not None:
                events.append((passage, kind, events[-1][0] if events else None))
    return events


def _ready(passage: Passage, kind: EventKind, before: Passage | None, previous: int) -> int:
    earliest = passage.trip.limits(passage.visit, kind)[0]
    if before is None or before.leg is None or before is passage:
        return max(earliest, previous + (passage.visit.min_dwell if before else 0))
    ranges = before.leg.running_times(previous, before.from_rest, passage.visit.stop)
    return max(earliest, previous + min(least for least, _ in ranges))
