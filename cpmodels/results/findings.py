"""The answer of the timetable checker."""

from dataclasses import dataclass, field

from cpmodels.railway.timetable import Conflict, Timetable


@dataclass(frozen=True)
class Findings:
    """A timetable's conflicts, in order of time, and its objective."""

    conflicts: tuple[Conflict, ...]
    objective: float
    timetable: Timetable | None = field(default=None, compare=False, repr=False)
    """The one that was judged, with blank tracks filled in."""

    @property
    def valid(self) -> bool:
        return not self.conflicts
