"""All that a session remembers of its plans, and that as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import TypeAdapter, ValidationError

from cpmodels.errors import InputError
from cpmodels.live.case import GivenUp
from cpmodels.railway.timetable import Call
from cpmodels.results.decision import Decision

_FORMAT_VERSION = 1
Calls = dict[str, tuple[Call, ...]]


@dataclass(frozen=True)
class InForce:
    """It is never changed, so that copies of a session can share it."""

    calls: Calls = field(default_factory=dict)
    """Of each train that the plan covers. A cancelled one has none."""
    decisions: tuple[Decision, ...] = ()
    first_tracks: dict[str, dict[str, str]] = field(default_factory=dict)
    """The tracks of each train's first plan. Where the timetable names none, they are the usual ones."""
    given_up: GivenUp = frozenset()
    finished: dict[str, int] = field(default_factory=dict)
    """The trains that have been dropped, each with the time of its end."""
    granted: Calls = field(default_factory=dict)
    """The path that each request was given, which is its timetable from then on."""
    answered: dict[str, str] = field(default_factory=dict)
    """The requests that have been looked at, each with its row as it was then."""
    disruptions: str = ""
    """The closures and the like, when other circulations were last tried."""
    least_value: float = 0
    """The lowest value of a plan since then."""
    excused: frozenset[str] = frozenset()
    """The trains for which rules and longest waits have come to have a price, for they could not all be kept."""

    def record(self) -> dict[str, Any]:
        return {"format_version": _FORMAT_VERSION, **_ADAPTER.dump_python(self, mode="json")}


def read_record(record: Mapping[str, Any]) -> InForce:
    version = record.get("format_version") if isinstance(record, Mapping) else None
    if version != _FORMAT_VERSION:
        raise InputError(f"the record of a plan has format_version {_FORMAT_VERSION}, not {version!r}")
    try:
        return _ADAPTER.validate_python({key: value for key, value in record.items() if key != "format_version"})
    except ValidationError as error:
        raise described(error, "the record of a plan") from None


def described(error: ValidationError, subject: str) -> InputError:
    return InputError(f"{subject}, {'.'.join(map(str, own['loc']))}: {own['msg']}" for own in error.errors())


_ADAPTER = TypeAdapter(InForce)
