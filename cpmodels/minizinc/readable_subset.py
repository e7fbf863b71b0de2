"""The scenarios that the readable models cover. Whatever is not listed here is refused by name."""

from collections.abc import Iterator

import networkx as nx

from cpmodels.errors import UnsupportedError
from cpmodels.railway.network import Section
from cpmodels.railway.railway import Purpose, Railway
from cpmodels.railway.trips import Trip
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import TABLES, Row

_TRAITS = "weight start_extra_s stop_extra_s"
_EVERY_JOB = {
    "stations": "station tracks clearance_s",
    "sections": "from to tracks headway_s clearance_s blocks setup_s length_km",
    "train_types": f"train_type speed_kmh {_TRAITS}",
    "trains": f"train train_type {_TRAITS}",
    "running_times": "train_type from to min_run_s start_extra_s stop_extra_s",
    "timetable": "train station arrival departure stop min_dwell_s min_run_s",
    "requests": "train train_type from to via min_dwell_s earliest best latest max_wait_s value mandatory "
    "cost_per_minute",
    "vias": "train station min_dwell_s",
}
COLUMNS: dict[Purpose, dict[str, str]] = {
    "dispatch": _EVERY_JOB | {"delays": "train station delay_s"},
    "insert": _EVERY_JOB,
    "timetable": _EVERY_JOB,
}
"""For each job, the tables and their columns that may hold anything but the default."""

_ADVICE = "the readable models cover a part of what a scenario can say; without --readable, the export covers all"


def refuse(faults: list[str]) -> None:
    if faults:
        raise UnsupportedError([*dict.fromkeys(faults), _ADVICE])


def unsupported_columns(scenario: Scenario, job: Purpose) -> Iterator[str]:
    """Each table and column once, at its first row."""
    for table in TABLES:
        rows: tuple[Row, ...] = getattr(scenario, table)
        allowed, seen = COLUMNS[job].get(table, "").split(), set()
        for row in rows:
            for column in _filled_columns(row):
                what = f"the column {column} of {table}" if allowed else f"the table {table}"
                if table == "settings":
                    what = f"the setting {column}"
                if column not in allowed and what not in seen:
                    seen.add(what)
                    yield _at(row, f"{what} is not supported for the job {job}")


def _filled_columns(row: Row) -> Iterator[str]:
    for name, field in type(row).model_fields.items():
        if name != "source" and getattr(row, name) != field.default:
            yield field.alias or name


def _at(row: Row, cause: str) -> str:
    return f"{row.source}: {cause}" if row.source else cause


def unsupported_values(railway: Railway, job: Purpose) -> Iterator[str]:
    trips = railway.trips.values()
    if not trips:
        yield "a scenario without trains is not supported"
    for section in railway.network.sections:
        for cause in _section_faults(section):
            yield _at(section.row, f"section {section.name}: {cause}")
    # Trains all round a ring could each move into the block that the next is just leaving.
    gapless = nx.Graph((s.row.from_, s.row.to) for s in railway.network.sections if s.row.blocks and not s.row.setup_s)
    for ring in nx.cycle_basis(gapless):
        yield f"the ring of blocks through {', '.join(ring)} needs a setup_s of at least 1"
    for trip in trips:
        for cause in _trip_faults(trip, job):
            yield f"train {trip.name}: {cause} is not supported"


def _section_faults(section: Section) -> Iterator[str]:
    """With no gap at all, trains could change places in an instant, which these models have no means to forbid."""
    row = section.row
    if row.tracks > 2:
        yield "more than 2 tracks are not supported"
    if (row.blocks or 1) > 1:
        yield "more than 1 block is not supported"
    if row.tracks == 1 and not section.clearance:
        yield "a single track needs a clearance_s of at least 1"
    if not row.blocks and not row.headway_s:
        yield "it needs a headway_s of at least 1"
    if row.blocks and row.tracks > 1 and not row.setup_s:
        yield "a block on double track needs a setup_s of at least 1"


def _trip_faults(trip: Trip, job: Purpose) -> Iterator[str]:
    stations = [visit.station for visit in trip.planned]
    if len(set(stations)) < len(stations):
        yield "coming to a station twice"
    if trip.planned[0].arrival is not None:
        yield "an arrival at its first station"
    if trip.planned[-1].departure is not None:
        yield "a departure from its last station"
    if any(len(visit.legs) > 1 for visit in trip.visits):
        yield "a choice of routes (name one with `via`)"
    for leg in (leg for visit in trip.planned for leg in visit.legs):
        if len(leg.speeds) > 1:
            yield "a choice of speeds in running_times"
        if any(speed.least < 1 for speed in leg.speeds):
            yield f"a running time of 0 on {leg.section.name}"
    prices = {"weight": trip.weight} if job != "timetable" else {}
    if trip.request:
        prices["value"] = trip.request.value or 0
    if trip.request and job == "timetable":
        prices["cost_per_minute"] = trip.request.cost_per_minute or 0
    yield from (f"a {column} that is not whole" for column, price in prices.items() if price != int(price))
