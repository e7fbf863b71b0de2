"""The parameters and variables of Min et al. (2011), formulation (1)-(10), and their checker."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from cpmodels.core.result import Progress, Status
from cpmodels.core.schedule import Violation
from cpmodels.errors import InputError

from .linear import plain

Mode = Literal["ss", "sp", "ps", "pp"]
"""Whether the train stops or passes, at the start of a segment and at its end."""
_Seconds = Annotated[int, Field(ge=0, le=10**9)]
_Weight = Annotated[float, Field(ge=0, le=10**6)]


class _Closed(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)


class Segment(_Closed):
    """A one-way segment, the paper's p = (q, r).

    Attributes:
        start: The station q at which it starts.
        end: The station r at which it ends.
        tracks: The number n of its tracks, all in this direction.
    """

    start: str
    end: str
    tracks: int = Field(1, ge=1, le=100)


class Leg(_Closed):
    """One train's parameters on one segment. Times are whole numbers.

    Attributes:
        segment: The segment's name.
        departure: The original departure d from the segment's start.
        arrival: The original arrival a at its end.
        transit: The least and greatest transit time for each of the modes `ss`, `sp`, `ps` and `pp`, which stop or pass
            at each end. A mode that is left out is forbidden.
        earliest: The earliest departure b; by default `departure`.
        dwell: The least stop s at the segment's start. If it is above 0, the train must stop there.
        departure_weight: The cost c of each unit of time by which it departs after `departure`.
        arrival_weight: The cost w of each unit of time by which it arrives before or after `arrival`.
    """

    segment: str
    departure: _Seconds
    arrival: _Seconds
    transit: dict[Mode, tuple[Annotated[int, Field(ge=1, le=10**9)], _Seconds]] = Field(min_length=1)
    earliest: _Seconds | None = None
    dwell: _Seconds = 0
    departure_weight: _Weight = 1
    arrival_weight: _Weight = 1

    @property
    def ready(self) -> int:
        """The earliest departure, with its default filled in."""
        return self.departure if self.earliest is None else self.earliest


class MinModel(_Closed):
    """The parameters of formulation (1)-(10) of Min, Park, Hong and Hong (2011).

    Attributes:
        view: Marks a file as this kind of model.
        format_version: The version of the file format.
        headways: For each station, the headway h_q between trains on one track.
        cross_headway: The headway h_m between trains on any tracks of a segment.
        segments: The segments, by name.
        trains: Each train's legs in running order, by its name.
    """

    view: Literal["min"] = "min"
    format_version: Literal[1] = 1
    headways: dict[str, _Seconds]
    cross_headway: _Seconds = 0
    segments: dict[str, Segment]
    trains: dict[str, Annotated[list[Leg], Field(min_length=1)]]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        for name, segment in self.segments.items():
            for station in {segment.start, segment.end} - self.headways.keys():
                raise ValueError(f"segments.{name}: the station {station!r} is not in headways")
        for train, legs in self.trains.items():
            for number, leg in enumerate(legs):
                place = f"trains.{train}.{number}"
                if leg.segment not in self.segments:
                    raise ValueError(f"{place}: the segment {leg.segment!r} is not in segments")
                if any(leg.segment == earlier.segment for earlier in legs[:number]):
                    raise ValueError(f"{place}: the train is on {leg.segment} for the second time")
                if number and self.segments[legs[number - 1].segment].end != self.segments[leg.segment].start:
                    raise ValueError(f"{place}: {leg.segment} does not start where {legs[number - 1].segment} ends")
                if any(least > most for least, most in leg.transit.values()):
                    raise ValueError(f"{place}: a least transit time is above the greatest")
        return self


class Run(_Closed):
    """One train's variables on one segment.

    Attributes:
        departure: Its departure D.
        arrival: Its arrival A.
        deviation: The distance E of its arrival from the original one.
        track: The track k for which Z is 1, counted from 1.
        mode: Whether it stops or passes at each end: `ss`, `sp`, `ps` or `pp`.
    """

    departure: int
    arrival: int
    deviation: int
    track: int
    mode: Mode


Runs = Mapping[str, Mapping[str, Run]]
"""By train, and then by segment."""


class SavedRuns(_Closed):
    view: Literal["min"] = "min"
    format_version: Literal[1] = 1
    objective: float | None = None
    runs: dict[str, dict[str, Run]]


@dataclass(frozen=True)
class MinSolution:
    """The paper's variables, checked, if a solution was found.

    Attributes:
        status: `optimal`, `feasible`, `infeasible` or `unknown`. The first and third are proven.
        objective: The value of the solution, or None if there is none.
        bound: A value that no solution can beat, if one is known.
        seconds: How long the solve took.
        runs: The variables by train and then by segment, or None.
        history: The best value and the bound, as they changed over the solve.
        interrupted: Whether the solve was stopped before its end.
    """

    status: Status
    objective: float | None
    bound: float | None
    seconds: float
    runs: Runs | None = field(repr=False)
    history: tuple[Progress, ...] = field(default=(), repr=False)
    interrupted: bool = field(default=False, repr=False)

    def departure_order(self, segment: str) -> list[str]:
        """The order of departure onto a segment, which gives the paper's X.

        Args:
            segment: The segment's name.

        Returns:
            The trains' names. X is 1 for each train and any that comes after it.
        """
        return [train for *_, train in sorted((r.departure, r.arrival, train) for train, r in self._on(segment))]

    def arrival_order(self, segment: str) -> list[str]:
        """The order of arrival at a segment's end, which gives the paper's Y.

        Args:
            segment: The segment's name.

        Returns:
            The trains' names. Y is 1 for each train and any that comes after it.
        """
        return [train for *_, train in sorted((r.arrival, r.departure, train) for train, r in self._on(segment))]

    def _on(self, segment: str) -> list[tuple[str, Run]]:
        return [(train, runs[segment]) for train, runs in (self.runs or {}).items() if segment in runs]


_Parsed = TypeVar("_Parsed", bound=BaseModel)


def parse(kind: type[_Parsed], document: Any) -> _Parsed:
    try:
        return kind.model_validate(document)
    except ValidationError as error:
        faults = [(".".join(map(str, f["loc"])), f["msg"].removeprefix("Value error, ")) for f in error.errors()]
        raise InputError(f"{place}: {cause}" if place else cause for place, cause in faults) from None


def judge_runs(model: MinModel, runs: Runs) -> tuple[float | None, list[Violation]]:
    """The objective (1), and every broken constraint under the paper's number."""
    wanted = {(train, leg.segment) for train, legs in model.trains.items() for leg in legs}
    if odd := wanted ^ {(train, segment) for train in runs for segment in runs[train]}:
        return None, [Violation("runs", f"only one of model and solution has {t} on {s}") for t, s in sorted(odd)]
    value, faults = 0.0, list[Violation]()
    for train, legs in model.trains.items():
        for leg in legs:
            run = runs[train][leg.segment]
            value += leg.departure_weight * (run.departure - leg.departure) + leg.arrival_weight * run.deviation
        faults += _train_faults(model, train, legs, runs[train])
    for name in model.segments:
        faults += _segment_faults(model, name, {train: own[name] for train, own in runs.items() if name in own})
    return plain(value), faults


def _train_faults(model: MinModel, train: str, legs: Sequence[Leg], runs: Mapping[str, Run]) -> Iterator[Violation]:
    for leg in legs:
        run = runs[leg.segment]
        least, most = leg.transit.get(run.mode, (1, 0))
        broken = {
            "(2)": (run.deviation < abs(run.arrival - leg.arrival), "deviates by more than is stated"),
            "(3)": (not 1 <= run.track <= model.segments[leg.segment].tracks, "uses a track that does not exist"),
            "(5)": (run.departure < leg.ready, f"departs before {leg.ready}"),
            "(8)": (leg.dwell > 0 and run.mode[0] == "p", "passes a station where it must stop"),
            "(9)": (not least <= run.arrival - run.departure <= most, f"takes a time that {run.mode} does not allow"),
        }
        yield from (Violation(rule, f"{train} on {leg.segment} {text}") for rule, (bad, text) in broken.items() if bad)
    for previous, leg in pairwise(legs):
        before, run = runs[previous.segment], runs[leg.segment]
        stands = run.departure - before.arrival
        if before.mode[1] != run.mode[0] or stands < leg.dwell or (run.mode[0] == "p" and stands):
            yield Violation("(10)", f"{train} stands {stands} s before {leg.segment}, from {before.mode} to {run.mode}")


def _segment_faults(model: MinModel, name: str, runs: Mapping[str, Run]) -> Iterator[Violation]:
    segment = model.segments[name]
    for (one, first), (other, second) in combinations(runs.items(), 2):
        leaving, arriving = second.departure - first.departure, second.arrival - first.arrival
        pair = f"{one} and {other} on {name}"
        if first.track == second.track:
            if leaving * arriving < 0:
                yield Violation("(4)", f"{pair} change order on one track")
            if abs(leaving) < model.headways[segment.start] or abs(arriving) < model.headways[segment.end]:
                yield Violation("(6)", f"{pair} are too close on one track")
        if min(abs(leaving), abs(arriving)) < model.cross_headway:
            yield Violation("(7)", f"{pair} are less than {model.cross_headway} s apart")
