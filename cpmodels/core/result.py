"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from cpmodels.core.schedule import Schedule

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Progress(NamedTuple):
    """The best value and the bound after so many seconds."""

    seconds: float
    objective: float | None
    bound: float | None


@dataclass(frozen=True)
class Result:
    """A checked schedule, if one was found, and what is proven about it.

    `objective` and `bound` concern the first level, and `values` holds every level. `optimal` covers all levels but
    the tie-breaks. `seconds` leaves out time spent compiling.
    """

    status: Status
    objective: int | None
    bound: int | None
    schedule: Schedule | None = field(repr=False)
    seconds: float
    values: tuple[int, ...] = field(default=(), repr=False)
    history: tuple[Progress, ...] = field(default=(), repr=False)
    interrupted: bool = field(default=False, repr=False)
