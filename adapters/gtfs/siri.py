"""Reads a SIRI Estimated Timetable (SIRI-ET) in XML."""

import datetime
import re
from contextlib import suppress
from typing import Literal
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from cpmodels.errors import InputError

from .parameters import LIMITS
from .updates import CallUpdate, JourneyUpdate, Kind, Message, Remarks, Timing, require_few, require_short, squeezed

_LONG_TAG = re.compile(rb"<[^<]{%d}" % LIMITS.xml_tag_bytes)
_JOURNEY, _DELIVERY = "EstimatedVehicleJourney", "EstimatedTimetableDelivery"
_STAMPS = ("ResponseTimestamp", "RecordedAtTime")  # the first of these that a message has is its time


def read_estimated_timetable(content: bytes, zone: datetime.tzinfo) -> Message:
    """A time without an offset is in this zone."""
    if _LONG_TAG.search(content):
        raise InputError(f"has a tag or a text of more than {LIMITS.xml_tag_bytes:,} bytes, which is the limit")
    reader = _Reader(zone)
    reader.parse(content)
    if not reader.is_timetable:
        raise InputError(f"is XML, but has no {_DELIVERY} of SIRI")
    if reader.failure is not None:
        raise InputError(f"says that the request failed{reader.failure and f' ({reader.failure[:200]})'}")
    if (time := next(filter(None, map(reader.stamps.get, _STAMPS)), None)) is None:
        raise InputError("has no ResponseTimestamp, so it does not say when it is now")
    notes = ["The message says that more data follows, in another."] if reader.has_more else []
    return Message(time, reader.journeys, False, notes + reader.remarks.notes())


class _Reader:
    """Holds one journey's elements at a time. With no document type there are no entities, to expand or to fetch."""

    def __init__(self, zone: datetime.tzinfo) -> None:
        self.journeys: list[JourneyUpdate] = []
        self.stamps: dict[str, int | None] = {}
        self.remarks = Remarks()
        self.is_timetable = self.has_more = False
        self.failure: str | None = None
        self._zone, self._builder, self._open = zone, TreeBuilder(), list[Element]()
        self._nodes = self._items = 0

    def parse(self, content: bytes) -> None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._refuse_document_type
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._builder.data
        try:
            parser.Parse(content, True)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:  # the last two are for unknown encodings
            raise InputError(f"is broken XML ({error})") from None

    def _refuse_document_type(self, *_: object) -> None:
        raise InputError("declares a document type, which SIRI does not use and which is not safe to read")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._nodes += 1 + len(attributes)
        if self._nodes > LIMITS.xml_nodes:
            raise InputError(f"has more than {LIMITS.xml_nodes:,} elements and attributes, which is the limit")
        if len(self._open) >= LIMITS.xml_depth:
            raise InputError(f"is nested more than {LIMITS.xml_depth} deep, which is the limit")
        self._open.append(self._builder.start(name.rpartition(":")[2], {}))

    def _end(self, _: str) -> None:
        element = self._builder.end(self._open.pop().tag)
        if element.tag == _JOURNEY:
            self.journeys.append(self._journey(element))
            self._items += 1 + len(self.journeys[-1].calls)
            require_few(self._items)
            element.clear()
        elif element.tag in ("RecordedCall", "EstimatedCall") and self._open:
            require_short(len(self._open[-1]))
        elif element.tag in _STAMPS and all(outer.tag != _JOURNEY for outer in self._open):
            self.stamps.setdefault(element.tag, self._time(element.text or ""))
        elif element.tag == "MoreData":
            self.has_more |= _is_true(element, ".")
        elif element.tag == _DELIVERY and _text(element, "Status") in ("false", "0"):
            self.failure = squeezed(" ".join(text for own in element.iter("ErrorCondition") for text in own.itertext()))
        self.is_timetable |= element.tag in (_DELIVERY, _JOURNEY)

    def _time(self, text: str) -> int | None:
        try:
            moment = datetime.datetime.fromisoformat(text.strip())
            return int((moment if moment.tzinfo else moment.replace(tzinfo=self._zone)).timestamp())
        except (ValueError, OverflowError):
            return None

    def _journey(self, element: Element) -> JourneyUpdate:
        references = ".//DatedVehicleJourneyRef", "EstimatedVehicleJourneyCode"
        trip_id = _text(element, "FramedVehicleJourneyRef/DatedVehicleJourneyRef", *references)
        name = _text(element, "TrainNumbers/TrainNumberRef", "VehicleRef")
        date = None
        with suppress(ValueError):  # the standard allows any text here, and the aimed times tell the day too
            date = datetime.date.fromisoformat(_text(element, "FramedVehicleJourneyRef/DataFrameRef"))
        kind: Kind = "added" if _is_true(element, "ExtraJourney") else "running"
        calls = [*element.iterfind("RecordedCalls/RecordedCall"), *element.iterfind("EstimatedCalls/EstimatedCall")]
        return JourneyUpdate(
            "cancelled" if _is_true(element, "Cancellation") else kind,
            trip_id,
            date,
            route_id=_text(element, "LineRef"),
            name=name,
            calls=tuple(self._call(call, trip_id or name) for call in calls),
        )

    def _call(self, element: Element, journey: str) -> CallUpdate:
        return CallUpdate(
            stop_id=_text(element, "StopPointRef"),
            stop_name=_text(element, "StopPointName"),
            arrival=self._timing(element, "Arrival", journey),
            departure=self._timing(element, "Departure", journey),
            status=_status(element),
            platform=_text(element, "DeparturePlatformName", "ArrivalPlatformName"),
            assigned_stop_id=_text(element, "*/ActualQuayRef", "*/ExpectedQuayRef"),
        )

    def _timing(self, element: Element, event: str, journey: str) -> Timing:
        texts = [_text(element, f"{kind}{event}Time") for kind in ("Aimed", "Expected", "Actual")]
        aimed, expected, actual = times = [self._time(text) if text else None for text in texts]
        if any(text and time is None for text, time in zip(texts, times, strict=True)):
            self.remarks.add("Times that cannot be read are not used", journey)
        return Timing(actual or expected, None, aimed, bool(actual))


def _status(call: Element) -> Literal["served", "skipped", "ends", "starts", "extra"]:
    arrival, departure = (_text(call, f"{event}Status") for event in ("Arrival", "Departure"))
    is_cancelled = _is_true(call, "Cancellation")
    if departure == "cancelled" and arrival != "cancelled" and (arrival or not is_cancelled):
        return "ends"
    if arrival == "cancelled" and departure != "cancelled" and (departure or not is_cancelled):
        return "starts"
    if is_cancelled or arrival == "cancelled":
        return "skipped"
    return "extra" if _is_true(call, "ExtraCall") else "served"


def _text(element: Element, *paths: str) -> str:
    """That of the first path which has any."""
    return next(filter(None, (squeezed(element.findtext(path) or "") for path in paths)), "")


def _is_true(element: Element, path: str) -> bool:
    return _text(element, path) in ("true", "1")
