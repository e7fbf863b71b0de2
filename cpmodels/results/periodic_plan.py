"""The answer to a periodic scenario with lines."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, NamedTuple

from cpmodels.evaluation.lines import Pattern
from cpmodels.railway.lines import Direction
from cpmodels.results.allocation import Allocation
from cpmodels.results.plan import Plan, aligned
from cpmodels.schema.cells import clock, span
from cpmodels.schema.wording import abridged

_AIMS = {"journey-time": "weighted journey time {} s", "units": "units {}", "change": "change from the draft {} s"}


class Crossing(NamedTuple):
    """Two trains of opposite directions that are both at a station at the end of a single track.

    Attributes:
        station: The station's name.
        time: When the later of them arrives, in seconds after the beginning of the period.
        first: The direction that arrives first, such as `R1`.
        second: The other, such as `R1 back`.
    """

    station: str
    time: int
    first: str
    second: str


@dataclass(frozen=True)
class PeriodicPlan(Allocation):
    """What `timetable` returns for lines: the trains that set out in the first period, with their times and tracks.

    It has every attribute of an `Allocation`, but no outcomes or prices. Here `objective` is the value of the `aim`,
    and `bound` is the least that any timetable could have.

    Attributes:
        aim: What was minimised: `journey-time` or `change`, both in seconds, or `units`.
        line_units: How many units each line needs. Lines that share their units are named together, as in `S1 + S2`.
        crossings: Where trains cross on single track, in order of time.
        moved_locks: With `move_locks`, each locked time that was not kept, in words.
    """

    aim: str = "journey-time"
    line_units: Mapping[str, int] = field(default_factory=dict)
    crossings: tuple[Crossing, ...] = field(default=(), repr=False)
    moved_locks: tuple[str, ...] = field(default=(), repr=False, kw_only=True)
    _pattern: Pattern | None = field(default=None, repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        """How far the bound lies below the objective, as a share of the objective, or `None` if there is no plan."""
        if self.objective is None or self.bound is None:
            return None
        return (self.objective - self.bound) / (self.objective or 1)

    def _details(self) -> dict[str, Any]:
        crossings = [crossing._asdict() for crossing in self.crossings]
        details = {"aim": self.aim, "line_units": dict(self.line_units), "crossings": crossings}
        return super()._details() | details | ({"moved_locks": self.moved_locks} if self.moved_locks else {})

    def _lines(self, most: int) -> list[str]:
        if not (pattern := self._pattern):
            return Plan._lines(self, most)
        outward = [own for own in pattern.times if own.name == own.row.line]
        tables = abridged([line for own in outward for line in _line_tables(pattern, own)], most, "... and {} more")
        crossings = [f"  {clock(own.time)} {own.station}: {own.first} and {own.second}" for own in self.crossings]
        transfers = [
            f"  {own.row.station}: {own.row.from_train} to {own.row.to_train}, "
            + " or ".join(map(span, sorted(set(pattern.gaps(own.events, own.row.min_transfer_s)))))
            for own in pattern.lines.transfers
        ]
        units = aligned([*map(list, self.line_units.items()), ["in all", sum(self.line_units.values())]])
        lists = {"Crossings": crossings, "Connections": transfers, "Units": units}
        for title, own in (lists | {"Locked times that have moved": [f"  {own}" for own in self.moved_locks]}).items():
            tables += [title, *abridged(own, most, "  ... and {} more"), ""] if own else []
        value = _AIMS[self.aim].format(f"{self.objective:,}")
        return [*tables, f"{self.status}: {value}, bound {self.bound:,} ({self._ending})"]


def _line_tables(pattern: Pattern, out: Direction) -> Iterator[str]:
    for direction in filter(None, (out, out.opposite)):
        rows: list[list[object]] = [["station", "arrives", "leaves", "track", "lost"]]
        times, calls = pattern.times[direction], pattern.timetable.trains[direction.trains[0]]
        lost = [0, *(times[n + 1] - times[n] - own.least for n, own in enumerate(direction.spans)), 0]
        for step, call in enumerate(calls):
            seconds = sum(own - own % pattern.lines.step for own in lost[max(0, 2 * step - 1) : 2 * step + 1])
            arrives, leaves = (None if time is None else clock(time) for time in (call.arrival, call.departure))
            rows.append(
                [
                    call.station,
                    arrives if call.stops else "passes",
                    leaves,
                    call.track,
                    span(seconds) if seconds else "",
                ]
            )
        yield from (f"{direction.name}, every {span(direction.every)}", *aligned(rows), "")


def crossings(pattern: Pattern) -> tuple[Crossing, ...]:
    period, stays = pattern.lines.period, defaultdict(list)
    for direction, times in pattern.times.items():
        for event in range(1, direction.last, 2):
            behind, ahead = (direction.visit(departure).legs[0].section for departure in (event - 1, event + 1))
            for shift in range(0, period, direction.every):
                stay = direction.name, times[event] + shift, times[event + 1] - times[event], behind, ahead
                stays[direction.visit(event).station].append(stay)
    found = set()
    for station, own in stays.items():
        for pair in combinations(own, 2):
            for (first, arrives, dwell, behind, ahead), (second, follows, _, other_behind, other_ahead) in (
                pair,
                pair[::-1],
            ):
                shared = [one for one, other in ((ahead, other_behind), (behind, other_ahead)) if one is other]
                if any(len(section.tracks) == 1 for section in shared) and (follows - arrives) % period <= dwell:
                    found.add(Crossing(station, follows % period, first, second))
                    break
    return tuple(sorted(found, key=lambda crossing: (crossing.time, crossing)))
