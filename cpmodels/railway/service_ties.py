"""Spells out a turnaround, a connection or an order between two services, train by train."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

from cpmodels.railway.requests import runs_of
from cpmodels.railway.trips import Trip, Visit
from cpmodels.schema.cells import EventKind
from cpmodels.schema.faults import Faults
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import Connection, Order, Turnaround

Tie = TypeVar("Tie", Turnaround, Connection, Order)
_TABLES = "turnarounds", "connections", "orders"


def _columns(row: Turnaround | Connection | Order) -> tuple[str, str]:
    return ("first_train", "second_train") if isinstance(row, Order) else ("from_train", "to_train")


def _services(scenario: Scenario) -> dict[str, list[str]]:
    taken = {call.train for call in scenario.timetable}
    rows = (row for row in scenario.requests if row.every_s and row.until is not None and row.train not in taken)
    return {row.train: [run.train for run in runs_of(row)] for row in rows}


def ties_services(scenario: Scenario) -> bool:
    services = _services(scenario) if scenario.requests else {}
    rows = (row for table in _TABLES for row in getattr(scenario, table)) if services else ()
    return any(getattr(row, column) in services for row in rows for column in _columns(row))


def train_by_train(scenario: Scenario, trips: Mapping[str, Trip], faults: Faults) -> Scenario:
    """A copy in which no row names a service."""
    if not ties_services(scenario):
        return scenario
    services = {name: [trips[n] for n in runs if n in trips] for name, runs in _services(scenario).items()}
    tables = {
        table: tuple(own for row in getattr(scenario, table) for own in _spelt_out(row, services, faults))
        for table in _TABLES
    }
    return scenario.model_copy(update=tables)


def _spelt_out(row: Tie, services: Mapping[str, Sequence[Trip]], faults: Faults) -> Iterator[Tie]:
    columns = _columns(row)
    names = [getattr(row, column) for column in columns]
    if not any(name in services for name in names):
        yield row
    elif not all(name in services for name in names):
        column, name = next(own for own in zip(columns, names, strict=True) if own[1] in services)
        faults.add(row, column, f"{name} is a service; name one of its trains, such as {name}.1, or two services")
    elif (firsts := services[names[0]]) and (seconds := services[names[1]]):
        pairs = list(zip(firsts, seconds, strict=False) if isinstance(row, Order) else _reached(row, firsts, seconds))
        if not pairs:
            faults.add(row, columns[1], f"no train of {names[1]} leaves late enough for any train of {names[0]}")
        for pair in pairs:
            yield row.model_copy(update={column: trip.name for column, trip in zip(columns, pair, strict=True)})


def _reached(
    row: Turnaround | Connection, feeders: Sequence[Trip], onward: Sequence[Trip]
) -> Iterator[tuple[Trip, Trip]]:
    """Each feeder, with the first train whose window lets it wait for it. A train takes only one unit."""

    def window(trip: Trip, kind: EventKind) -> tuple[int, int]:
        """Of its fastest run. A station that is not on its way is reported with the rows that result."""
        visit: Visit | None = None
        if isinstance(row, Connection):
            visit = trip.find(row.station, (row.from_visit if kind == "arrival" else row.to_visit) or 1)
        time = visit.planned(kind) if visit else None
        assert trip.request is not None
        wished = trip.end(trip.request.event).planned(trip.request.event) or 0
        later = (trip.end(kind).planned(kind) or 0 if time is None else time) - wished
        return trip.request.earliest + later, trip.request.latest + later

    is_turn, free = isinstance(row, Turnaround), 0
    lag = row.min_turn_s if isinstance(row, Turnaround) else row.min_transfer_s
    latest = [window(trip, "departure")[1] for trip in onward]
    for feeder in feeders:
        if (first := bisect_left(latest, window(feeder, "arrival")[0] + lag, free)) < len(onward):
            yield feeder, onward[first]
            free = first + 1 if is_turn else 0
