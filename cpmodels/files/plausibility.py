"""Warnings about files that are valid, but hardly what was meant."""

from collections.abc import Collection, Iterator, Sized
from itertools import pairwise

from cpmodels.railway.fleet import Stop
from cpmodels.railway.railway import Railway
from cpmodels.railway.trips import Visit
from cpmodels.schema.cells import DAY, EventKind, clock
from cpmodels.schema.tables import PlannedCall

_SUSPICIOUS_RUN_S = 6 * 3600  # A longer run over one section is likely a mistyped time.
_PAUSE_S = 2 * 3600  # With no longer pause between trains, a timetable is taken to run round the clock.


def plausibility_warnings(railway: Railway) -> Iterator[str]:
    if not (railway.scenario.timetable or railway.scenario.requests or railway.scenario.lines):
        yield "has no trains"
    yield from _long_gaps(railway)
    yield from _turnarounds_without_track(railway)
    yield from _void_events(railway)
    if not railway.period:
        yield from _early_hours(railway)


def _long_gaps(railway: Railway) -> Iterator[str]:
    """18:30 for 08:30 is a valid timetable, but hardly the intended one."""
    for trip in railway.trips.values():
        for origin, target in pairwise(trip.planned):
            if (gap := (target.arrival or 0) - (origin.departure or 0)) > _SUSPICIOUS_RUN_S:
                text = f"{trip.name} takes {gap / 3600:.1f} hours from {origin.station} to {target.station}"
                yield f"{text}; is a time mistyped?"


def _turnarounds_without_track(railway: Railway) -> Iterator[str]:
    fleet = railway.fleet
    turns = [turn for turn in railway.between_trains if turn.rule == "turnaround"]
    limited = {turn.before.trip.name for turn in turns if turn.before.visit.place.tracks}
    rows = [row for row in railway.scenario.turnarounds if row.from_train in limited and not row.stabled]
    rows = [row for row in rows if row.to_train not in fleet.before]
    for row in rows[:1]:
        cause = "splits or joins trains" if row in fleet.coupling else "involves a request"
        text = f"the turnaround from {row.from_train} to {row.to_train} {cause}, so its unit holds no track meanwhile"
        yield f"{row.source}: {text}{_likewise(rows)}"


def _void_events(railway: Railway) -> Iterator[str]:
    """A unit stands from one train's arrival to the next one's departure, whatever else is planned in between."""
    fleet, ends, found = railway.fleet, dict[tuple[str, EventKind], Visit](), []
    for row in (row for row in fleet.before.values() if not row.stabled):
        if (end := fleet.visit(fleet.last(row.from_train))).place.tracks:
            ends |= {(row.from_train, "departure"): end, (row.to_train, "arrival"): fleet.visit(Stop(row.to_train, 0))}
    calls: dict[tuple[str, EventKind], PlannedCall] = {}
    for call in railway.scenario.timetable:
        calls[call.train, "departure"] = call
        calls.setdefault((call.train, "arrival"), call)
    for (train, kind), visit in ends.items():
        cause = f"is ignored, for the unit of {train} stands at {visit.station} between two trains"
        found += [f"{row.source}: the window on the {kind} {cause}" for row in visit.windows if row.event == kind]
        if (call := calls[train, kind]).min_dwell_s:
            found.append(f"{call.source}: the least dwell {cause}")
    for text in found[:1]:
        yield f"{text}; the turnaround's min_turn_s sets the least time of that{_likewise(found)}"


def _likewise(cases: Sized) -> str:
    return " (others likewise)" if len(cases) > 1 else ""


def _early_hours(railway: Railway) -> Iterator[str]:
    """00:05 is the morning before the train that runs from 23:40 to 00:23, so the two never meet."""
    scenario, trips = railway.scenario, railway.trips.values()
    starts = {trip.name: trip.planned[0].departure or 0 for trip in trips}
    last = max((trip.planned[-1].arrival or 0 for trip in trips), default=0)
    if not DAY < last < 1.5 * DAY or _round_the_clock(starts.values()):
        return
    dated = {row.train for row in scenario.feed_trips}  # a feed says on which day a train runs
    tables = [
        [(train, start) for train, start in starts.items() if train not in dated],
        [(row.source, row.earliest) for row in scenario.requests if row.train not in starts],
        [(row.source, row.start) for row in scenario.closures if (row.end or row.start) < DAY],
        [(row.source, row.start) for row in scenario.restrictions if row.end is not None and row.end < DAY],
    ]
    night_ends = min(last - DAY, _first_of_the_day(starts.values()))
    for early in ([(what, time) for what, time in rows if time < night_ends] for rows in tables):
        for what, time in early[:1]:
            text = f"{what} begins at {clock(time)}, the morning before the trains that run until {clock(last)}"
            yield f"{text}; for that same night, write {clock(time + DAY)}{_likewise(early)}"


def _first_of_the_day(starts: Collection[int]) -> int:
    """The departure after the longest pause. It is meant as written, even if a sleeper arrives later in the morning."""
    ordered = sorted(starts)
    return max(pairwise([ordered[-1] - DAY, *ordered]), key=lambda pause: pause[1] - pause[0])[1]


def _round_the_clock(starts: Collection[int]) -> bool:
    return all(later - time < _PAUSE_S for time, later in pairwise(sorted([0, *starts, DAY])))
