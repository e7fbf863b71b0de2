"""Which trains a re-plan covers: not those that have finished, nor those far ahead."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from cpmodels.evaluation.situation import Situation
from cpmodels.live.parameters import LIVE
from cpmodels.railway.fleet import Stop
from cpmodels.railway.railway import Railway
from cpmodels.schema.cells import KINDS
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import Actual, Delay, Estimate, Row


def with_sidings_stated(railway: Railway) -> Scenario:
    """Where there are sidings follows from the whole day's trains, and must not change as they go."""
    stations, scenario = railway.network.stations, railway.scenario
    rows = (row.model_copy(update={"sidings": stations[row.station].has_sidings}) for row in scenario.stations)
    return scenario.model_copy(update={"stations": tuple(rows)})


def far_ahead(scenario: Scenario, until: float) -> set[str]:
    """The trains that set out after this time, and that no earlier one hands its unit to or has to wait for."""
    starts: dict[str, int] = {}
    for call in scenario.timetable:
        starts.setdefault(call.train, call.departure or call.arrival or 0)
    later = {train for train, time in starts.items() if time > until} - {row.train for row in scenario.actuals}
    later -= {row.to_train for row in scenario.turnarounds if row.from_train not in later}
    waits = [(row.from_train, row.to_train) for row in scenario.turnarounds]
    waits += [(row.from_train, row.to_train) for row in scenario.connections]
    waits += [(row.first_train, row.second_train) for row in scenario.orders if not row.forbidden]
    waits += [(row.second_train, row.first_train) for row in scenario.orders if row.forbidden]
    while needed := {first for first, second in waits if first in later and second not in later}:
        later -= needed
    return later


def finished_trains(situation: Situation, kept: set[str]) -> dict[str, int]:
    """The trains that can no longer matter to any other, each with the time of its end."""
    railway, fleet, now = situation.railway, situation.railway.fleet, situation.now or 0
    spacings = [place.clearance for place in railway.network.places]
    spacings += [max(section.row.headway_s, section.row.cross_headway_s) for section in railway.network.sections]
    ends, open_ = {name: fleet.span(name)[1] for name in railway.cancelled if name in fleet.trips}, set(kept)
    for name, trip in railway.trips.items():
        last = situation.happened.get(trip.planned[-1])
        times = [last.time(kind) if last else None for kind in KINDS if trip.planned[-1].planned(kind) is not None]
        ends[trip.train] = max(ends.get(trip.train, 0), *(now if time is None else time for time in times))
        if (stand := trip.planned[-1].stand) and (not stand.start or situation.past.time(stand.start) is None):
            open_.add(trip.train)
        if name not in situation.past:
            open_.add(trip.train)
    for stop in railway.circulation.unrun:  # a part that is not run may yet be, late
        ends[stop.train] = max(ends[stop.train], fleet.time(Stop(stop.train, stop.step + 1), leaving=False))
    for precedence in railway.precedences:
        first = precedence.before.trip.train
        binds = precedence.rule == "turnaround" or ends[first] + precedence.lag > now
        if binds and situation.past.time(precedence.after) is None:
            open_.add(first)
    taken = {unit for _, unit in railway.circulation.reassigned}
    open_ |= {unit.train for unit in fleet.free_units(railway.circulation.unrun) if unit not in taken}
    open_ |= {name for name, end in ends.items() if end + max([LIVE.kept_s, *spacings]) >= now}
    partners, waiting = defaultdict(list), list(open_)
    for one, other in _bound_by_units(railway):
        partners[one].append(other)
        partners[other].append(one)
    for name in waiting:
        waiting += [other for other in partners[name] if other not in open_]
        open_.update(partners[name])
    return {name: end for name, end in ends.items() if name not in open_}


def _bound_by_units(railway: Railway) -> Iterator[tuple[str, str]]:
    """Pairs of trains of which neither can go alone, for the other would gain a unit or lose one."""
    circulation, fleet = railway.circulation, railway.fleet
    yield from ((start.train, unit.train) for start, unit in circulation.reassigned)
    for row in railway.scenario.turnarounds if circulation.unrun else ():
        ends = [Stop(row.to_train, 0), *(fleet.legs(row.from_train)[-1:] if row.from_train in fleet.trips else ())]
        if circulation.unrun.intersection(ends):
            yield row.from_train, row.to_train


def still_running(scenario: Scenario, finished: Mapping[str, int], rows: list[Row]) -> set[str]:
    """The trains that were taken to have finished, and that these rows show to be later than that."""
    found = set()
    for row in rows:
        if isinstance(row, Actual | Estimate) and row.train in finished:
            if max(row.arrival or 0, row.departure or 0) > finished[row.train]:
                found.add(row.train)
        elif isinstance(row, Delay) and row.train in finished:
            ends = max(call.arrival or call.departure or 0 for call in scenario.timetable if call.train == row.train)
            if ends + row.delay_s > finished[row.train] + LIVE.kept_s:
                found.add(row.train)
    return found
