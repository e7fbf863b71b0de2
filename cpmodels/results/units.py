"""What a plan does with the trains and their units: what is not run, who turns where, and which stops go unserved."""

from collections.abc import Iterator

from cpmodels.railway.fleet import Stop
from cpmodels.railway.railway import Railway
from cpmodels.railway.runs import Passage, Runs
from cpmodels.results.decision import Decision
from cpmodels.schema.cells import clock


def unserved_stops(railway: Railway) -> tuple[tuple[str, str], ...]:
    """Each planned stop at which its train neither arrives nor leaves."""
    fleet, unrun = railway.fleet, railway.circulation.unrun
    stops = (Stop(start.train, step) for start, end in fleet.gaps(unrun) for step in range(start.step, end.step + 1))
    return tuple(
        (stop.train, fleet.visit(stop).station)
        for stop in stops
        if fleet.visit(stop).stop
        and not fleet.trips[stop.train].request
        and (not stop.step or Stop(stop.train, stop.step - 1) in unrun)
        and (stop in unrun or stop == fleet.last(stop.train))
    )


def cancellations(railway: Railway) -> Iterator[Decision]:
    """The scenario's own are no decision."""
    fleet, unserved = railway.fleet, unserved_stops(railway)
    for start, end in fleet.gaps(railway.circulation.unrun):
        train, origin, target = start.train, fleet.visit(start).station, fleet.visit(end).station
        if start in fleet.held:
            message = f"{train} is held at {origin} until further notice"
        elif all(Stop(train, step) in fleet.cancelled for step in range(start.step, end.step)):
            continue
        elif (start.step, end) == (0, fleet.last(train)):
            message = f"{train} is cancelled"
        else:
            within = [visit.station for visit in fleet.trips[train].planned[start.step : end.step + 1]]
            message = f"{train} is cancelled from {origin} to {target}"
            if missed := [station for station in within if (train, station) in unserved]:
                message += f", and does not serve {', '.join(missed)}"
        yield Decision("cancel", fleet.time(start, leaving=True), train, origin, message)


def unit_changes(railway: Railway, runs: Runs) -> Iterator[Decision]:
    fleet, circulation = railway.fleet, railway.circulation
    passages = {(p.trip.train, p.visit.number): p for p in runs.passages()} if circulation.unrun else {}

    def passage(stop: Stop) -> Passage:
        return passages[stop.train, fleet.visit(stop).number]

    for start, unit in sorted(circulation.reassigned):
        time, station = passage(start).departure or 0, fleet.visit(start).station
        if unit.step:
            end = passage(unit)
            turns = f"the unit of {unit.train} turns at {station}{_on_track(end)}"
            message = f"{turns}, and leaves as {start.train} at {clock(time)}"
            time = end.arrival or 0
        else:
            message = f"{start.train} leaves {station} with the unit of the cancelled {unit.train}"
        yield Decision("unit", time, start.train, station, message, None, (unit.train,))
    taken = {unit for _, unit in circulation.reassigned}
    for end in (passage(unit) for unit in fleet.free_units(circulation.unrun) if unit.step and unit not in taken):
        train, station, on_line = end.trip.train, end.visit.station, end.visit.stand or not end.visit.place.tracks
        where = f"stays at {station}{_on_track(end)}" if on_line else f"goes to a siding at {station}"
        yield Decision("unit", end.arrival or 0, train, station, f"the unit of {train} {where}")
    for start, _ in fleet.without_unit(circulation):
        station = fleet.visit(start).station
        message = f"{start.train} has no unit at {station}, and needs a spare one"
        yield Decision("unit", passage(start).departure or 0, start.train, station, message)


def _on_track(passage: Passage) -> str:
    return f" on track {passage.track}" if passage.visit.stand else ""
