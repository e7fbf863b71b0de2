"""One instruction of a plan."""

from dataclasses import dataclass
from typing import Literal

from cpmodels.schema.cells import clock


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
    """

    kind: Literal["wait", "order", "track", "route", "connection", "cancel", "unit"]
    time: int
    train: str
    place: str
    message: str
    seconds: int | None = None
    others: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{clock(self.time):<8} {self.message}"
