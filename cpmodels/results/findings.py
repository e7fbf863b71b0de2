"""The answer of the timetable checker."""

from dataclasses import dataclass, field

from cpmodels.railway.presumption import Presumption
from cpmodels.railway.timetable import Conflict, Timetable


@dataclass(frozen=True)
class Findings:
    """What `check_timetable` returns: a timetable's conflicts and its objective.

    Attributes:
        conflicts: Everything that is wrong with the timetable, in order of time.
        objective: The timetable's value under the chosen objective, even if it has conflicts.
        timetable: The timetable that was judged, with its blank tracks filled in.
        levels: The value of each level of the objective. The first is `objective`.
        presumed: How reports that are missing or at odds were read, and what gave way to them, in order of time.
    """

    conflicts: tuple[Conflict, ...]
    objective: float
    timetable: Timetable | None = field(default=None, compare=False, repr=False)
    levels: tuple[float, ...] = field(default=(), compare=False, repr=False, kw_only=True)
    presumed: tuple[Presumption, ...] = field(default=(), compare=False, repr=False, kw_only=True)

    @property
    def valid(self) -> bool:
        """Whether the timetable has no conflict."""
        return not self.conflicts
