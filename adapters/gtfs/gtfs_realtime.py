"""Reads a GTFS-Realtime message."""

import datetime
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from google.protobuf.message import DecodeError
from google.protobuf.unknown_fields import UnknownFieldSet
from google.transit import gtfs_realtime_pb2

from cpmodels.errors import InputError
from cpmodels.schema.cells import parse_clock

from .parameters import LIMITS
from .updates import CallUpdate, JourneyUpdate, Kind, Message, Remarks, Timing, require_few, require_short, squeezed

# The reference's numbers, since older bindings lack the names of some.
_KINDS: dict[int, Kind] = {
    0: "running",  # SCHEDULED
    1: "added",
    2: "running",  # UNSCHEDULED
    3: "cancelled",
    5: "replaced",
    6: "duplicated",
    7: "cancelled",  # DELETED
    8: "added",  # NEW
}
_SKIPPED, _NO_DATA = 1, 2
_HEADER, _ENTITY = 1, 2
_VARINT, _SIZED, _FIXED_BYTES = 0, 2, {1: 8, 5: 4}


def read_trip_updates(content: bytes) -> Message:
    try:
        return _message(content)
    except DecodeError:
        raise InputError("is neither a GTFS-Realtime message in binary form nor SIRI in XML") from None


def _message(content: bytes) -> Message:
    header, remarks = gtfs_realtime_pb2.FeedHeader(), Remarks()
    for number, part in _fields(content):
        if number == _HEADER:
            header.MergeFromString(part)
    if not header.ListFields():
        raise DecodeError
    if not header.timestamp:
        raise InputError("has no timestamp in its header, so it does not say when it is now")
    journeys, others, items = [], 0, 0
    for entity in (gtfs_realtime_pb2.FeedEntity.FromString(part) for n, part in _fields(content) if n == _ENTITY):
        require_few(items := items + 1 + len(entity.trip_update.stop_time_update))
        require_short(len(entity.trip_update.stop_time_update))
        if entity.HasField("trip_update"):
            journey = _journey(entity.trip_update, header.timestamp, remarks)
            journeys.append(replace(journey, kind="withdrawn") if entity.is_deleted else journey)
        else:
            others += 1
    notes = [f"Entities that are no trip updates, such as positions and alerts, are not used: {others}."]
    complete = header.incrementality == header.FULL_DATASET
    return Message(header.timestamp, journeys, complete, remarks.notes() + (notes if others else []))


def _fields(content: bytes) -> Iterator[tuple[int, bytes]]:
    """The message's parts, one by one. Parsed whole, a small message could take gigabytes."""
    position = count = 0
    while position < len(content):
        require_few(count := count + 1)
        key, position = _varint(content, position)
        number, form = divmod(key, 8)
        if form == _VARINT:
            _, position = _varint(content, position)
            continue
        size, position = _varint(content, position) if form == _SIZED else (_FIXED_BYTES.get(form, 0), position)
        if (form != _SIZED and not size) or position + size > len(content):
            raise DecodeError
        if size > LIMITS.entity_bytes:
            raise InputError(f"has an entity of more than {LIMITS.entity_bytes >> 20} MiB, which is the limit")
        if form == _SIZED:
            yield number, content[position : position + size]
        position += size


def _varint(content: bytes, position: int) -> tuple[int, int]:
    value = 0
    for place, byte in enumerate(content[position : position + 10]):
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return value, position + place + 1
    raise DecodeError


def _text(value: str | bytes) -> str:
    """Text that is not UTF-8 comes as bytes."""
    return squeezed(value if isinstance(value, str) else value.decode(errors="replace"))


def _relationship(part: Any) -> int:
    """A value that the bindings do not know is kept aside, and the field then reads as SCHEDULED."""
    number = part.DESCRIPTOR.fields_by_name["schedule_relationship"].number
    aside = (own.data for own in UnknownFieldSet(part) if own.field_number == number and own.wire_type == _VARINT)
    return int(next(aside, part.schedule_relationship))


def _journey(update: Any, sent: int, remarks: Remarks) -> JourneyUpdate:
    trip, properties = update.trip, update.trip_properties
    kind = _KINDS.get(_relationship(trip), "unknown")
    own = properties if kind == "duplicated" else trip
    date, start = None, None
    with suppress(ValueError):
        date = datetime.date.fromisoformat(_text(own.start_date))
    with suppress(ValueError):
        start = parse_clock(_text(own.start_time))
    measured = min(update.timestamp or sent, sent)
    journey = JourneyUpdate(
        kind,
        _text(own.trip_id),
        date,
        start,
        _text(trip.route_id),
        str(trip.direction_id) if trip.HasField("direction_id") else "",
        _text(getattr(properties, "trip_short_name", "")),
        update.delay if update.HasField("delay") else None,
        tuple(_call(item, measured) for item in update.stop_time_update),
        _text(trip.trip_id) if kind == "duplicated" else "",
    )
    if (own.start_date and date is None) or (own.start_time and start is None):
        remarks.add("A start_date or start_time that cannot be read is not used", journey.label)
    return journey


def _call(item: Any, measured: int) -> CallUpdate:
    relationship = _relationship(item)
    return CallUpdate(
        stop_id=_text(item.stop_id),
        sequence=item.stop_sequence if item.HasField("stop_sequence") else None,
        arrival=_timing(item.arrival, measured),
        departure=_timing(item.departure, measured),
        status="skipped" if relationship == _SKIPPED else "no data" if relationship == _NO_DATA else "served",
        assigned_stop_id=_text(item.stop_time_properties.assigned_stop_id),
    )


def _timing(event: Any, measured: int) -> Timing:
    """A time from before the train was last seen is an observation."""
    delay, aimed = event.delay if event.HasField("delay") else None, getattr(event, "scheduled_time", 0)
    return Timing(event.time or None, delay, aimed or None, 0 < event.time <= measured)
