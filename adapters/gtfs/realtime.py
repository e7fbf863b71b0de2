"""GTFS-Realtime trip updates as delays, cancellations and `now`."""

import datetime
from collections import defaultdict
from typing import Any
from zoneinfo import ZoneInfo

from cpmodels.errors import InputError
from cpmodels.evaluation.checker import listed
from cpmodels.files.text import FilePath, read_bytes
from cpmodels.schema.cells import DAY, clock, parse_clock

from .feed import Feed
from .journeys import Journey
from .precedences import Rows
from .stations import Stations

_GROWTH_S = 60  # a later stop gets a delay of its own if the prediction has grown by this much


def _time_zone(feed: Feed) -> ZoneInfo:
    for row in feed.rows("agency", "agency_timezone"):
        try:
            return ZoneInfo(row["agency_timezone"])
        except (KeyError, ValueError, OSError):
            raise row.fault("agency_timezone", f"{row['agency_timezone']!r} is no known time zone") from None
    raise InputError(f"{feed.path}: agency.txt has no row, so the time zone is unknown")


def _message(path: FilePath) -> Any:
    from google.protobuf.message import DecodeError
    from google.transit import gtfs_realtime_pb2

    message = gtfs_realtime_pb2.FeedMessage()
    try:
        message.ParseFromString(read_bytes(path))
    except DecodeError:
        raise InputError(f"{path}: is no GTFS-Realtime message in binary form") from None
    if not message.header.timestamp:
        raise InputError(f"{path}: has no timestamp in its header, so it does not say when it is now")
    return message


def live_tables(
    path: FilePath, feed: Feed, day: datetime.date, journeys: list[Journey], stations: Stations, notes: list[str]
) -> dict[str, Rows]:
    message, zone = _message(path), _time_zone(feed)
    # GTFS counts from twelve hours before noon, which is not midnight on the days when clocks change.
    start = int(datetime.datetime.combine(day, datetime.time(12), zone).timestamp()) - DAY // 2
    now = message.header.timestamp - start
    if not 0 <= now <= max(DAY, *(journey.stops[-1].arrival + DAY // 4 for journey in journeys)):
        sent = datetime.datetime.fromtimestamp(min(message.header.timestamp, 2**35), zone)
        raise InputError(f"{path}: is from {sent:%Y-%m-%d %H:%M} local time, which is not on the service day {day}")
    by_trip: dict[str, list[Journey]] = defaultdict(list)
    for journey in journeys:
        by_trip[journey.trip_id].append(journey)
    delays, cancelled, ignored = dict[str, Rows](), [], defaultdict(list)
    for update in (entity.trip_update for entity in message.entity if entity.HasField("trip_update")):
        trip = update.trip
        kind, matches = trip.ScheduleRelationship.Name(trip.schedule_relationship), _matches(trip, by_trip, day)
        if kind in ("ADDED", "NEW", "DUPLICATED", "REPLACEMENT") or len(matches) != 1:
            why = "added or replaced" if matches or kind != "SCHEDULED" else "not among those imported"
            ignored[why].append(trip.trip_id or "?")
        elif kind in ("CANCELED", "DELETED"):
            cancelled.append(matches[0].name)
        else:
            delays[matches[0].name] = _delays(update, matches[0], stations, start, now)
            if any(stop.schedule_relationship == stop.SKIPPED for stop in update.stop_time_update):
                ignored["skipping stops, which are kept in the scenario"].append(trip.trip_id)
    late = sum(map(bool, delays.values()))
    notes.append(f"It is {clock(now)}. Trains with updates: {len(delays)}; late: {late}; cancelled: {len(cancelled)}.")
    if cancelled:
        notes.append("The units of cancelled trains are marked stabled, since the feed does not say where they are.")
    for why, trips in ignored.items():
        shown = [*trips[:10], f"{len(trips) - 10} more"] if len(trips) > 10 else trips
        notes.append(f"Updates of trips {why}: {listed(shown)}.")
    return {
        "delays": [row for rows in delays.values() for row in rows],
        "cancellations": [{"train": name, "stabled": True} for name in dict.fromkeys(cancelled)],
        "settings": [{"now": now}],
    }


def _matches(trip: Any, by_trip: dict[str, list[Journey]], day: datetime.date) -> list[Journey]:
    if trip.start_date not in ("", f"{day:%Y%m%d}"):
        return []
    try:
        starts = parse_clock(trip.start_time)
    except ValueError:
        starts = None
    return [j for j in by_trip.get(trip.trip_id, ()) if not j.repeated or j.stops[0].departure == starts]


def _delays(update: Any, journey: Journey, stations: Stations, start: int, now: int) -> Rows:
    stops, predicted, step = journey.stops, dict[int, int](), 0
    for item in (item for item in update.stop_time_update if item.schedule_relationship == item.SCHEDULED):
        sequence = item.stop_sequence if item.HasField("stop_sequence") else None
        places = [n for n, stop in enumerate(stops) if sequence in stop.sequences]
        places += [n for n, stop in enumerate(stops) if n >= step and stop.station == stations.known(item.stop_id)]
        if places and (item.HasField("departure") or item.HasField("arrival")):
            step = places[0]
            leaving = item.HasField("departure") and (step < len(stops) - 1 or not item.HasField("arrival"))
            event, planned = (item.departure, stops[step].departure) if leaving else (item.arrival, stops[step].arrival)
            predicted[step] = min(DAY, event.time - start - planned if event.time else event.delay)
    if not predicted and update.delay:
        ahead = (n for n, stop in enumerate(stops) if stop.departure + update.delay >= now)
        predicted[next(ahead, len(stops) - 1)] = update.delay
    # Of the stops behind the train only the last counts, for it may have made up time since the others.
    behind = [n for n, delay in predicted.items() if stops[n].departure + delay < now]
    delays, worst = {}, -_GROWTH_S
    for step, delay in sorted(item for item in predicted.items() if item[0] >= max(behind, default=0)):
        if delay > 0 and delay >= worst + _GROWTH_S:
            delays[step] = worst = delay
    if delays and not behind and (first := min(predicted)) in delays and first and stops[first - 1].departure < now - 1:
        # It has left the stop before, and is better thought of as late from there than as standing at the next.
        delays[first - 1] = min(delays[first], now - 1 - stops[first - 1].departure)
    return [
        {"train": journey.name, "station": stops[step].station.name, "delay_s": delay}
        | {"visit": sum(stop.station == stops[step].station for stop in stops[: step + 1])}
        for step, delay in sorted(delays.items())
    ]
