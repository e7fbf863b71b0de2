"""What a live message says, in terms that GTFS-Realtime and SIRI share. Times are seconds since 1970."""

import datetime
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from cpmodels.errors import InputError
from cpmodels.schema.cells import normal_name
from cpmodels.schema.wording import abridged, listed

from .parameters import LIMITS

_NAMED = 10  # A note names this many trains, and counts the rest.
Kind = Literal["running", "cancelled", "added", "duplicated", "replaced", "withdrawn", "unknown"]


class Timing(NamedTuple):
    """An arrival or a departure, as a time or as a delay."""

    time: int | None = None
    delay: int | None = None
    aimed: int | None = None
    observed: bool = False


@dataclass(frozen=True, slots=True)
class CallUpdate:
    stop_id: str = ""
    stop_name: str = ""
    sequence: int | None = None
    arrival: Timing = field(default=Timing())
    departure: Timing = field(default=Timing())
    status: Literal["served", "skipped", "ends", "starts", "extra", "no data"] = "served"
    platform: str = ""
    assigned_stop_id: str = ""


@dataclass(frozen=True, slots=True)
class JourneyUpdate:
    kind: Kind
    trip_id: str = ""
    date: datetime.date | None = None
    start: int | None = None  # on the clock of its service day
    route_id: str = ""
    direction_id: str = ""
    name: str = ""
    delay: int | None = None
    calls: tuple[CallUpdate, ...] = ()
    original: str = ""  # the trip that it duplicates

    @property
    def label(self) -> str:
        return self.trip_id or self.name or (f"a trip of route {self.route_id}" if self.route_id else "one with no id")


@dataclass(frozen=True)
class Message:
    time: int
    journeys: list[JourneyUpdate]
    complete: bool  # whether it replaces what earlier messages said of the journeys that it does not name
    notes: list[str]


class Remarks:
    """What was not taken as it stands, gathered into one note for each cause."""

    def __init__(self) -> None:
        self._subjects: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, cause: str, subject: str) -> None:
        self._subjects[cause][subject] = None

    def notes(self) -> list[str]:
        return [f"{cause}: {some(list(subjects))}." for cause, subjects in self._subjects.items()]


def some(names: list[str], most: int = _NAMED) -> str:
    return listed(abridged(names, most, "{} more"))


def squeezed(text: str) -> str:
    """An id as a table's cell would hold it."""
    return normal_name(text) if text.strip() else ""


def require_short(calls: int) -> None:
    if calls > LIMITS.journey_calls:
        raise InputError(f"has a journey of more than {LIMITS.journey_calls:,} calls, which is the limit")


def require_few(items: int) -> None:
    if items > LIMITS.message_items:
        raise InputError(f"has more than {LIMITS.message_items:,} journeys and calls, which is the limit")
