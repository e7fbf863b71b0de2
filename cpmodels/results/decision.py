"""One instruction of a plan."""

from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import quote

from cpmodels.schema.cells import clock

Cause = Literal["crossing", "overtaking", "following", "platform", "unit", "connection", "closure", "rule"]


@dataclass(frozen=True)
class Decision:
    """One thing for a dispatcher to do. `str` gives it as one line, with its time.

    Attributes:
        kind: Whether a train waits, goes ahead of another (`"order"`), changes its track, takes another route, leaves
            without a connection, is cancelled in whole or part, or has another `"unit"` than planned.
        time: When it takes effect, in seconds after the first midnight.
        train: The name of the train that it applies to.
        place: The name of the station or section.
        message: The decision in words.
        seconds: How long the train waits, or by how much the connection is missed. Other kinds have `None`.
        others: The trains that it waits for or goes ahead of, the feeder that it does not wait for, or the train
            whose unit it takes.
        cause: The main cause of a wait, if one is known, or whether an order is that of a crossing or an overtaking.
        station: If `place` is a section, the station from which the train enters it.
    """

    kind: Literal["wait", "order", "track", "route", "connection", "cancel", "unit"]
    time: int
    train: str
    place: str
    message: str
    seconds: int | None = None
    others: tuple[str, ...] = ()
    cause: Cause | None = field(default=None, repr=False, compare=False)
    station: str = field(default="", repr=False, compare=False)

    @property
    def id(self) -> str:
        """A name that stays the same from one plan to the next, while the decision's times and causes move."""
        place = "" if self.kind == "order" else self.place  # an order's first section passes
        others = () if self.kind == "wait" else self.others
        return "/".join(quote(part, safe="") for part in (self.kind, self.train, place, *others) if part)

    def __str__(self) -> str:
        return f"{clock(self.time):<8} {self.message}"
