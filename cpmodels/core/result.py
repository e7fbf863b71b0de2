"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from cpmodels.core.schedule import Schedule

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Progress(NamedTuple):
    """The state of a solve at one moment.

    Attributes:
        seconds: The time used so far.
        objective: The best value found, or None.
        bound: A value that no solution can beat, if one is known.
    """

    seconds: float
    objective: float | None
    bound: float | None


@dataclass(frozen=True)
class Result:
    """A checked schedule, if one was found, and what is proven about it.

    Attributes:
        status: `optimal`, `feasible`, `infeasible` or `unknown`. `optimal` covers all levels but the tie-breaks.
        objective: The schedule's value on the first level, or None if there is no schedule.
        bound: A value on that level that no schedule can beat, or None if the problem is infeasible.
        schedule: The best schedule, or None.
        seconds: How long the solve took, apart from compiling.
        values: The schedule's value on every level.
        history: The best value and the bound, as they changed over the solve.
        interrupted: Whether the solve was stopped before its end.
    """

    status: Status
    objective: int | None
    bound: int | None
    schedule: Schedule | None = field(repr=False)
    seconds: float
    values: tuple[int, ...] = field(default=(), repr=False)
    history: tuple[Progress, ...] = field(default=(), repr=False)
    interrupted: bool = field(default=False, repr=False)
