"""A periodic timetable as a day, which can be dispatched and studied."""

from collections import defaultdict
from collections.abc import Iterator
from operator import attrgetter
from typing import TypeVar

from cpmodels.errors import InputError, warn
from cpmodels.evaluation.in_force import with_granted_requests
from cpmodels.evaluation.lines import Pattern, unrolled_scenario
from cpmodels.jobs.checking import check_timetable
from cpmodels.railway.lines import LinePlan
from cpmodels.railway.railway import Railway
from cpmodels.railway.requests import with_requests
from cpmodels.railway.timetable import Call, Timetable
from cpmodels.schema.cells import DAY, MAX_WEIGHT, clock, parse_clock
from cpmodels.schema.headers import CLOCK_COLUMNS
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import TABLES, TRAIN_COLUMNS, Connection, Row, Settings
from cpmodels.schema.wording import abridged, listed, plural

_Row = TypeVar("_Row", bound=Row)
_LONGEST_S = 2 * DAY
_MOST_NAMED = 8


def unroll(
    scenario: Scenario, timetable: Timetable | None = None, start: str | int = "05:00", end: str | int = "23:00"
) -> Scenario:
    """Repeat a periodic timetable over a day. The result is an ordinary scenario, for `dispatch` and `study`.

    Args:
        scenario: A scenario with a period, and with lines or requests.
        timetable: The timetable of one period, as `timetable` planned it. By default, the scenario's own times.
        start: When the first trains may set out, as a clock time or in seconds after the first midnight.
        end: The time before which the last ones set out.

    Returns:
        The day's trains with their tracks, least times, turnarounds and connections. Each is named with its time of
            departure, as in `R1 07:05`.

    Raises:
        InputError: The scenario has no period, the timetable is not one of its own, or no train runs in that time.
    """
    try:
        begins, ends = parse_clock(start), parse_clock(end)
    except ValueError as error:
        raise InputError(f"the day's start and end: {error}") from None
    if not 0 <= begins < ends <= _LONGEST_S:
        raise InputError(f"the day must end after it starts, and by {clock(_LONGEST_S)}")
    railway = Railway(scenario, purpose="timetable")
    if not railway.period:
        raise InputError("only a scenario with a period can be unrolled; give period_min in settings")
    if timetable is None and scenario.requests:
        raise InputError("requests have no times yet; give the plan that `timetable` made of them")
    findings = check_timetable(scenario, timetable)
    if unmatched := [own.message for own in findings.conflicts if own.rule == "route"]:
        raise InputError(f"the timetable is not a whole one of this scenario: {message}" for message in unmatched)
    if count := sum(own.rule != "window" for own in findings.conflicts):
        warn(f"the period has {count} {plural('conflict', count)}, which `cpmodels check` lists; the day repeats them")
    assert findings.timetable is not None
    if railway.lines:
        day = _of_lines(scenario, Pattern(railway.lines, findings.timetable), begins, ends)
    else:
        day = _of_trains(scenario, findings.timetable, railway.period, begins, ends)
    if not day.timetable:
        raise InputError(f"no train sets out from {clock(begins)} until {clock(ends)}")
    return day.model_copy(update={"settings": tuple(row for row in day.settings if row != Settings())})


def _of_lines(scenario: Scenario, pattern: Pattern, start: int, end: int) -> Scenario:
    day, directions = unrolled_scenario(scenario, pattern, start, end, lambda own, _, leaves: _named(own.name, leaves))
    trains = tuple(row.model_copy(update={"weight": directions[row.train].row.weight}) for row in day.trains)
    connections = tuple(_connections(pattern, start, end))
    return _with_headways(day, pattern.lines).model_copy(update={"trains": trains, "connections": connections})


def _named(name: str, leaves: int) -> str:
    return f"{name} {clock(leaves)}"


def _connections(pattern: Pattern, start: int, end: int) -> Iterator[Connection]:
    """Each feeder that has the best transfer, or one within the limit. To miss it costs the wait for the next train."""
    for transfer in pattern.lines.transfers:
        (feeder, arrival, onward, departure), row = transfer.events, transfer.row
        one, other = pattern.times[feeder], pattern.times[onward]
        longest = max(pattern.shortest_gap(transfer.events, row.min_transfer_s), row.max_transfer_s or 0)
        for leaves in range(start + (one[0] - start) % feeder.every, end, feeder.every):
            arrives = leaves + one[arrival] - one[0]
            gap = row.min_transfer_s + (other[departure] - arrives - row.min_transfer_s) % onward.every
            follows = arrives + gap - (other[departure] - other[0])
            names = {"from_train": _named(feeder.name, leaves), "to_train": _named(onward.name, follows)}
            if gap <= longest and start <= follows < end and len(set(names.values())) == 2:
                value = min(round(transfer.weight * onward.every, 3), MAX_WEIGHT)
                yield row.model_copy(update=names | {"value": value, "max_transfer_s": None, "weight": None})


def _with_headways(day: Scenario, lines: LinePlan) -> Scenario:
    """A day knows the gaps of places, not of lines. A place gets the least of its lines', so that the plan holds."""
    headways, clearances = defaultdict[str, set[int]](set), defaultdict[str, set[int]](set)
    for visit in (visit for direction in lines.directions.values() for visit in direction.trip.planned):
        if visit.place.tracks:
            clearances[visit.station].add(visit.clearance)
        if visit.legs:
            headways[visit.legs[0].section.row.name].add(visit.headway)
    eased: dict[str, None] = {}

    def raised(row: _Row, place: str, column: str, gaps: set[int]) -> _Row:
        """The lines' gap of one second is there only to keep their order."""
        own = {max(getattr(row, column), gap if gap > 1 else 0) for gap in gaps}
        if len(own) > 1:
            eased[place] = None
        return row.model_copy(update={column: min(own)}) if own else row

    stations = [raised(row, row.station, "clearance_s", clearances[row.station]) for row in day.stations]
    sections = [
        raised(row, row.name, "setup_s" if row.blocks else "headway_s", headways[row.name]) for row in day.sections
    ]
    if eased:
        places = listed(abridged(list(eased), _MOST_NAMED, "{} more"))
        warn(f"a day has one headway or clearance for each place, so all trains get the shortest at {places}")
    return day.model_copy(update={"stations": tuple(stations), "sections": tuple(sections)})


def _of_trains(scenario: Scenario, timetable: Timetable, period: int, start: int, end: int) -> Scenario:
    """Every row that names a train is repeated, in each period in which all its trains are part of the day."""
    once = with_requests(with_granted_requests(scenario, timetable), [])
    leaves = {train: own[0].departure or 0 for train, own in timetable.trains.items()}

    def repeats(row: Row) -> Iterator[Row]:
        trains = {column: name for column in TRAIN_COLUMNS if (name := getattr(row, column, None))}
        if not trains:
            yield row
        elif all(name in leaves for name in trains.values()):
            times = {column: time for column in CLOCK_COLUMNS if (time := getattr(row, column, None)) is not None}
            first, last = (extreme(leaves[name] for name in trains.values()) for extreme in (min, max))
            for shift in range(start - first + (first - start) % period, end - last, period):
                names = {column: _named(name, leaves[name] + shift) for column, name in trains.items()}
                yield row.model_copy(update=names | {column: max(0, time + shift) for column, time in times.items()})

    tracks = {(train, station): iter(own) for (train, station), own in _calls_by_place(timetable).items()}
    planned = tuple(
        row.model_copy(update={"track": call.track, "section_track": call.section_track})
        for row in once.timetable
        for call in [next(tracks[row.train, row.station])]
    )
    once = once.model_copy(update={"timetable": planned})
    tables = {table: [copy for row in getattr(once, table) for copy in repeats(row)] for table in TABLES}
    tables["timetable"].sort(key=attrgetter("train"))
    tables["settings"] = [row.model_copy(update={"period_s": None, "step_s": None}) for row in once.settings]
    return once.model_copy(update={table: tuple(rows) for table, rows in tables.items()})


def _calls_by_place(timetable: Timetable) -> dict[tuple[str, str], list[Call]]:
    calls = defaultdict(list)
    for call in timetable:
        calls[call.train, call.station].append(call)
    return calls
