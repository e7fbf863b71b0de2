"""One thing that a plan takes for granted, where the reports do not settle it."""

from dataclasses import dataclass
from typing import Literal

from cpmodels.schema.cells import clock

PresumptionKind = Literal["report", "position", "track", "closure", "order", "held", "limit"]


@dataclass(frozen=True)
class Presumption:
    """One way in which the reports were read, or a requirement gave way to them. `str` gives it as one line.

    Attributes:
        kind: Whether a `"report"` was corrected or set aside, a train's `"position"` or `"track"` was inferred, a
            `"closure"` begins late, a kept `"order"` has lapsed, trains are `"held"` until further notice, or a hard
            `"limit"` is missed, which only a session allows.
        time: The time that it concerns, in seconds after the first midnight.
        trains: The names of the trains that it concerns.
        place: The name of the station or section.
        message: The presumption in words.
    """

    kind: PresumptionKind
    time: int
    trains: tuple[str, ...]
    place: str
    message: str

    def __str__(self) -> str:
        return f"{clock(self.time):<8} {self.message}"
