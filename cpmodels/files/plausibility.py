"""Warnings about files that are valid, but hardly what was meant."""

import difflib
from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise

from cpmodels.railway.railway import Railway
from cpmodels.schema.cells import DAY, clock

_SUSPICIOUS_RUN_S = 6 * 3600  # A longer run over one section is likely a mistyped time.
_PAUSE_S = 2 * 3600  # With no longer pause between trains, a timetable is taken to run round the clock.


def likely_meant(name: str, known: Iterable[str], cutoff: float) -> str | None:
    """One of our names that is spelt much like this one, stands within it, or is cut short to it."""
    words, stems = set(name.split("_")), {own: own.removesuffix("_s").removesuffix("_min") for own in known}
    within = [own for own, stem in stems.items() if len(stem) > 2 and words.issuperset(stem.split("_"))]
    within.sort(key=lambda own: (len(stems[own]), own.rpartition("_")[2] in words), reverse=True)
    longer = [own for own in stems if len(name) > 2 and own.startswith(name) and "_" not in own]
    return next(iter(difflib.get_close_matches(name, stems, n=1, cutoff=cutoff) + within + longer), None)


def plausibility_warnings(railway: Railway) -> Iterator[str]:
    yield from _long_gaps(railway)
    if not railway.period:
        yield from _early_hours(railway)


def _long_gaps(railway: Railway) -> Iterator[str]:
    """18:30 for 08:30 is a valid timetable, but hardly the intended one."""
    for trip in railway.trips.values():
        for origin, target in pairwise(trip.planned):
            if (gap := (target.arrival or 0) - (origin.departure or 0)) > _SUSPICIOUS_RUN_S:
                text = f"{trip.name} takes {gap / 3600:.1f} hours from {origin.station} to {target.station}"
                yield f"{text}; is a time mistyped?"


def _early_hours(railway: Railway) -> Iterator[str]:
    """00:05 is the morning before the train that runs from 23:40 to 00:23, so the two never meet."""
    scenario, trips = railway.scenario, railway.trips.values()
    starts = {trip.name: trip.planned[0].departure or 0 for trip in trips}
    last = max((trip.planned[-1].arrival or 0 for trip in trips), default=0)
    if not DAY < last < 1.5 * DAY or _round_the_clock(starts.values()):
        return
    tables = [
        list(starts.items()),
        [(row.source, row.earliest) for row in scenario.requests if row.train not in starts],
        [(row.source, row.start) for row in scenario.closures if (row.end or row.start) < DAY],
        [(row.source, row.start) for row in scenario.restrictions if row.end is not None and row.end < DAY],
    ]
    night_ends = min(last - DAY, _first_of_the_day(starts.values()))
    for early in ([(what, time) for what, time in rows if time < night_ends] for rows in tables):
        for what, time in early[:1]:
            text = f"{what} begins at {clock(time)}, the morning before the trains that run until {clock(last)}"
            others = " (others likewise)" if len(early) > 1 else ""
            yield f"{text}; for that same night, write {clock(time + DAY)}{others}"


def _first_of_the_day(starts: Collection[int]) -> int:
    """The departure after the longest pause. It is meant as written, even if a sleeper arrives later in the morning."""
    ordered = sorted(starts)
    return max(pairwise([ordered[-1] - DAY, *ordered]), key=lambda pause: pause[1] - pause[0])[1]


def _round_the_clock(starts: Collection[int]) -> bool:
    return all(later - time < _PAUSE_S for time, later in pairwise(sorted([0, *starts, DAY])))
