"""Turnarounds from blocks, and connections from transfers between trips."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

from cpmodels.schema.cells import parse_whole

from .feed import Feed, Record, require_few_rows
from .journeys import Journey
from .stations import Stations

LONGEST_TURN_S, CONNECTION_VALUE = 300, 600
_IN_SEAT, _NO_TRANSFER, _NO_IN_SEAT = 4, 3, 5
Rows = list[dict[str, Any]]


def precedences_of(feed: Feed, journeys: list[Journey], stations: Stations, notes: list[str]) -> tuple[Rows, Rows]:
    """The turnarounds and the connections. Only what the published timetable keeps is taken."""
    single = {(journey.day, journey.trip_id): journey for journey in journeys if not journey.every}
    days = sorted({journey.day for journey in journeys})
    blocks: dict[object, list[Journey]] = defaultdict(list)
    for journey in (journey for journey in single.values() if journey.row["block_id"]):
        blocks[journey.day, journey.row["block_id"]].append(journey)
    linked = {(one.name, other.name): (one, other) for block in blocks.values() for one, other in pairwise(block)}
    connections, unusable = Rows(), list[str]()
    for row, day in ((row, day) for row in feed.rows("transfers", "transfer_type", optional=True) for day in days):
        require_few_rows(len(connections) + len(unusable), row)
        feeder, waiting = single.get((day, row["from_trip_id"])), single.get((day, row["to_trip_id"]))
        kind = row.read("transfer_type", parse_whole)
        if not feeder or not waiting or feeder is waiting or kind in (_NO_TRANSFER, _NO_IN_SEAT):
            continue
        if kind == _IN_SEAT:
            linked[feeder.name, waiting.name] = feeder, waiting
        elif connection := _connection(row, feeder, waiting, stations):
            connections.append(connection)
        else:
            unusable.append(row.place)
    turns = [turn for pair in linked.values() if (turn := _turnaround(*pair))]
    if count := len(unusable):
        notes.append(
            f"{count} transfers are left out, as between stations or not kept by the timetable ({unusable[0]})."
        )
    if count := len(linked) - len(turns):
        notes.append(f"{count} successive trips of a block do not meet at a station, and get no turnaround.")
    return turns, connections


def _turnaround(first: Journey, second: Journey) -> dict[str, Any] | None:
    end, start = first.stops[-1], second.stops[0]
    if end.station != start.station or start.departure < end.arrival:
        return None
    least = min(LONGEST_TURN_S, start.departure - end.arrival)
    return {"from_train": first.name, "to_train": second.name, "min_turn_s": least, "stabled": True}


def _connection(row: Record, feeder: Journey, waiting: Journey, stations: Stations) -> dict[str, Any] | None:
    least = row.read("min_transfer_time", parse_whole) or 0
    ends = {stations.known(row[f"{end}_stop_id"]) for end in ("from", "to")}
    for arrives, stop in list(enumerate(feeder.stops))[1:]:
        for leaves, other in enumerate(waiting.stops[:-1]):
            if ends == {stop.station} == {other.station} and 0 <= least <= other.departure - stop.arrival:
                cells = link(feeder, arrives, waiting, leaves)
                return cells and cells | {"min_transfer_s": least, "value": CONNECTION_VALUE}
    return None


def link(feeder: Journey, arrives: int, waiting: Journey, leaves: int) -> dict[str, Any] | None:
    """The cells of a connection between these steps of two journeys, if both stop there."""
    station = feeder.stops[arrives].station
    cells: dict[str, Any] = {"from_train": feeder.name, "to_train": waiting.name, "station": station.name}
    for end, journey, step in (("from", feeder, arrives), ("to", waiting, leaves)):
        if journey.stops[step].passes and 0 < step < len(journey.stops) - 1:
            return None
        if (visit := sum(earlier.station == station for earlier in journey.stops[: step + 1])) > 1:
            cells[f"{end}_visit"] = visit
    return cells
