"""The chance in a closed-loop day: what delays the trains, and what goes wrong with their reports."""

import random
from dataclasses import dataclass
from typing import Any, NamedTuple

from cpmodels.railway.runs import Passage
from cpmodels.railway.trips import Trip, Visit
from cpmodels.schema.cells import EventKind


@dataclass(frozen=True)
class NoiseParameters:
    """Delays are exponentially distributed. A pair is a range to draw from."""

    slow_share: float = 0.3
    """This share of the runs between two stations takes longer than it need."""
    slow_mean: float = 0.05
    """It does so by this share of its least running time, on average."""
    dwell_share: float = 0.2
    """This share of the stops takes longer than it need."""
    dwell_mean_s: float = 30
    """It does so by so many seconds, on average."""
    incident_share: float = 0.005
    """At this share of the stops a train has an incident."""
    incident_s: tuple[int, int] = (300, 1200)
    """That holds it for so long."""
    notice_s: int = 600
    """A late start is announced so long before the train is due to leave."""
    announced_share: tuple[float, float] = (0.5, 1)
    """An announcement gives this share of the time that the train still needs."""
    skew_s: int = 10
    """A skewed report is off by up to so many seconds, either way."""
    late_s: tuple[int, int] = (30, 600)
    """A late report comes so long after its event."""


NOISE = NoiseParameters()


class Luck:
    """A train's luck depends on the draw and on its name alone, so every way of dispatching meets the same."""

    def __init__(self, trip: Trip, draw: str, delayed_share: float, mean_delay: float) -> None:
        chance = random.Random(f"{draw}/{trip.name}")
        self.start = round(mean_delay * chance.expovariate(1)) if chance.random() < delayed_share else 0
        self.slow: dict[Visit, int] = {}
        """The seconds lost on the run from each visit."""
        self.dwell: dict[Visit, int] = {}
        self.incidents = set[Visit]()
        for visit in (visit for visit in trip.visits if visit.legs):
            least = min(speed.least for speed in visit.legs[0].speeds)
            if chance.random() < NOISE.slow_share:
                self.slow[visit] = round(least * NOISE.slow_mean * chance.expovariate(1))
            if visit.stop and visit is not trip.planned[0]:
                if chance.random() < NOISE.incident_share:
                    self.dwell[visit] = chance.randint(*NOISE.incident_s)
                    self.incidents.add(visit)
                elif chance.random() < NOISE.dwell_share:
                    self.dwell[visit] = round(NOISE.dwell_mean_s * chance.expovariate(1))


class _Report(NamedTuple):
    comes: int
    row: dict[str, Any]


class Reporter:
    """Each fault befalls `fault_share` of the reports: lost, late, skewed, without a track, or sent twice."""

    def __init__(self, draw: str, fault_share: float) -> None:
        self._chance, self._share, self._under_way = random.Random(f"{draw}/reports"), fault_share, list[_Report]()

    def note(self, passage: Passage, kind: EventKind, time: int) -> None:
        chance = self._chance
        lost, late, skewed, unnamed, twice = (chance.random() < self._share for _ in range(5))
        row = call_cells(passage.trip, passage.visit)
        row[kind] = stated = max(0, time + chance.randint(-NOISE.skew_s, NOISE.skew_s)) if skewed else time
        if not unnamed and kind == "departure":
            row["section_track"] = passage.section_track
        elif not unnamed and passage.visit.takes_track:
            row["track"] = passage.track
        comes = max(time, stated) + (chance.randint(*NOISE.late_s) if late else 0)
        self._under_way += [] if lost else [_Report(comes, row)]
        self._under_way += [_Report(comes + chance.randint(*NOISE.late_s), row)] if twice else []

    def received(self, now: int) -> list[dict[str, Any]]:
        come = sorted((report for report in self._under_way if report.comes <= now), key=lambda report: report.comes)
        self._under_way = [report for report in self._under_way if report.comes > now]
        return [report.row for report in come]

    def announced(self, ready: int, since: int) -> int:
        """When a train is said to be ready, which is too hopeful."""
        return since + round((ready - since) * self._chance.uniform(*NOISE.announced_share))


def call_cells(trip: Trip, visit: Visit) -> dict[str, Any]:
    number = sum(other.place is visit.place and other.number < visit.number for other in trip.planned) + 1
    return {"train": trip.train, "station": visit.station, "visit": number}
