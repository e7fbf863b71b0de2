"""A train's way and limits, with every default filled in."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cpmodels.railway.network import Section, Station
from cpmodels.railway.profit_curve import ProfitCurve
from cpmodels.schema.cells import EventKind
from cpmodels.schema.tables import Actual, Estimate, Request, Window

_SLOWEST = 2  # By slowing down, a train can take this many times its running time.


def rounded_up(seconds: int, step: int) -> int:
    return seconds + -seconds % step


class Speed(NamedTuple):
    """One way to run over a section. The extras apply when the train starts from a stop, or comes to one."""

    least: int
    greatest: int | None
    start_extra: int
    stop_extra: int

    def extra(self, starts: bool, stops: bool) -> int:
        return (self.start_extra if starts else 0) + (self.stop_extra if stops else 0)


@dataclass(eq=False)
class Visit:
    """A train at a station. On a detour there are no planned times."""

    place: Station
    arrival: int | None = None
    departure: int | None = None
    stop: bool = False  # whether a stop is planned
    may_stop: bool = True
    min_dwell: int = 0
    max_wait: int | None = None
    delay: int | None = None
    track: str | None = None
    passing_tracks: list[str] = field(default_factory=list)
    standing_tracks: list[str] = field(default_factory=list)  # those on which it may stop
    arrival_weight: float = 1
    departure_weight: float = 1
    windows: list[Window] = field(default_factory=list)
    imposed: dict[EventKind, tuple[int, int | None]] = field(default_factory=dict)  # the windows that a job sets
    wished: bool = False  # whether the planned times are a request's wish, which binds nothing
    actual: Actual | None = None
    legs: list["Leg"] = field(default_factory=list)  # the ways onward, the planned one first
    number: int = 0  # its place among the whole train's visits
    ending_tracks: list[str] = field(default_factory=list)  # those on which the train could start or end
    stand: "Stand | None" = None
    estimate: Estimate | None = None
    clearance: int = 0  # a line's own, on its track here
    headway: int = 0  # and on the section onward
    guessed: bool = False  # whether it is a pass for which the timetable gives no time

    @property
    def takes_track(self) -> bool:
        """A unit's track counts as that of the train which brings it."""
        if (self.arrival is None) == (self.departure is None):
            return bool(self.place.tracks)
        return self.departure is None if self.stand else self.place.tracks_ends

    @property
    def prices_track(self) -> bool:
        """Whether a stop on another track than the planned one has a price."""
        return bool(self.place.track_change and self.stop and self.track and (self.takes_track or self.stand))

    def make_end(self, kind: EventKind) -> None:
        """Leave the train only this event here."""
        self.arrival, self.departure = (self.arrival, None) if kind == "arrival" else (None, self.departure)
        self.stop, self.may_stop, self.min_dwell, self.standing_tracks = True, True, 0, self.ending_tracks
        self.windows = [window for window in self.windows if window.event == kind]

    @property
    def station(self) -> str:
        return self.place.name

    @property
    def max_dwell(self) -> int | None:
        if self.max_wait is None:
            return None
        planned = self.departure - self.arrival if self.arrival is not None and self.departure is not None else 0
        return max(planned, self.min_dwell) + self.max_wait

    def leg_to(self, station: str) -> "Leg | None":
        for leg in self.legs:
            if leg.target.place.name == station:
                return leg
        return None

    def planned(self, kind: EventKind) -> int | None:
        return self.arrival if kind == "arrival" else self.departure

    def limits(self, kind: EventKind) -> tuple[int, int | None]:
        """The hard window of an event: from the timetable, a delay, an estimate, the job, and unweighted windows."""
        earliest, latest = self.imposed.get(kind, (0, None))
        if self.estimate:
            earliest = max(earliest, getattr(self.estimate, kind) or 0)
        for window in self.windows:
            if window.event == kind and window.weight is None:
                earliest = max(earliest, window.earliest or 0)
                if window.latest is not None:
                    latest = window.latest if latest is None else min(latest, window.latest)
        planned = self.planned(kind)
        if planned is not None and self.delay is not None and (kind == "departure" or not self.legs):
            earliest = max(earliest, planned + self.delay)
        elif planned is not None and kind == "departure" and self.stop and not self.wished:
            earliest = max(earliest, planned)
        return earliest, latest


@dataclass(eq=False)
class Leg:
    """A train's run from one visit to the next."""

    section: Section
    origin: Visit
    target: Visit
    speeds: list[Speed]
    track: str | None = None
    only_track: str | None = None
    step: int = 1  # its running times are rounded up to this
    quickest: int | None = None  # if its running time is only guessed, the least that could be true

    def loosened(self) -> "Leg":
        """The leg with all the running times that a guess leaves possible."""
        if self.quickest is None:
            return self
        speeds = [speed._replace(least=min(speed.least, self.quickest), greatest=None) for speed in self.speeds]
        return replace(self, speeds=speeds)

    @property
    def tracks(self) -> list[str]:
        return [self.only_track] if self.only_track else self.section.tracks_from(self.origin.station)

    def running_times(self, entry: int, starts: bool, stops: bool) -> list[tuple[int, int | None]]:
        """The least and greatest time at each speed. Extras and restrictions add to both."""
        ranges = []
        for speed in self.speeds:
            least = self.section.restricted(speed.least, entry) + speed.extra(starts, stops)
            greatest = None if speed.greatest is None else speed.greatest + least - speed.least
            least = rounded_up(least, self.step)
            ranges.append((least, None if greatest is None else max(greatest, least)))
        return ranges

    def least_time(self, entry: int, starts: bool, stops: bool) -> int:
        """At the fastest speed."""
        times = [self.section.restricted(speed.least, entry) + speed.extra(starts, stops) for speed in self.speeds]
        return rounded_up(min(times), self.step)

    def longest_moving(self, entry: int) -> int | None:
        """A train that takes longer has halted on the line, and starts from rest. None if that would cost nothing."""
        target = self.target
        if target.stop or not any(speed.start_extra for leg in target.legs for speed in leg.speeds):
            return None
        planned = (
            0 if target.arrival is None or self.origin.departure is None else target.arrival - self.origin.departure
        )
        slowest = max(_SLOWEST * self.section.restricted(s.least, entry) + s.extra(True, True) for s in self.speeds)
        return max(planned, rounded_up(slowest, self.step))


@dataclass(eq=False)
class Trip:
    name: str
    train_type: str | None
    weight: float
    max_delay: int | None
    keep_order: bool
    planned: list[Visit]  # the timetable's own
    visits: list[Visit]  # those and the detours', in an order that every route follows

    two_clear_blocks: bool = False
    request: Request | None = None  # if it is one, the planned times are its fastest run at the wished time
    profit_curve: ProfitCurve | None = None
    repeats: tuple[str, int] | None = None  # the first train of its service, and how much later it runs
    step: int = 1  # a request's times are multiples of this
    cancel_weight: float | None = None
    unit_type: str | None = None
    part_of: str | None = None  # the train, which may have other parts
    unit: str | None = None  # the name of the unit that works it, on a day with turnarounds or cancellations

    @property
    def train(self) -> str:
        return self.part_of or self.name

    @property
    def optional(self) -> bool:
        request = self.request
        return request is not None and not (request.value is None if request.mandatory is None else request.mandatory)

    @property
    def travel_time(self) -> int:
        """As planned, from the first departure to the last arrival."""
        return (self.planned[-1].arrival or 0) - (self.planned[0].departure or 0)

    @property
    def longest_travel_time(self) -> int | None:
        allowance = self.request.max_wait_s if self.request else None
        return None if allowance is None else self.travel_time + allowance

    def end(self, kind: EventKind) -> Visit:
        """Where the train sets out, or where it arrives in the end."""
        return self.planned[0 if kind == "departure" else -1]

    def find(self, station: str, visit: int = 1) -> Visit | None:
        """The train's first, second, ... planned visit to a station."""
        matches = [candidate for candidate in self.planned if candidate.station == station]
        return matches[visit - 1] if 1 <= visit <= len(matches) else None

    def limits(self, visit: Visit, kind: EventKind) -> tuple[int, int | None]:
        """A visit's hard window, with the limits that apply at the train's ends."""
        earliest, latest = visit.limits(kind)
        planned, allowance = visit.planned(kind), None
        if visit is self.planned[0] and kind == "arrival":
            earliest = max(earliest, planned or 0)
        elif visit is self.planned[0] and visit.max_wait is not None:
            allowance = visit.max_wait
        elif visit is self.planned[-1] and kind == "arrival":
            allowance = self.max_delay
        if planned is not None and allowance is not None:
            latest = planned + allowance if latest is None else min(latest, planned + allowance)
        return earliest, latest


class Moment(NamedTuple):
    """An arrival or a departure."""

    trip: Trip
    visit: Visit
    kind: EventKind


class Stand(NamedTuple):
    """A unit on one track of a station, from a train's last arrival until another's first departure, or for good."""

    end: Moment
    start: Moment | None = None
    turn: int = 0


class Precedence(NamedTuple):
    """A least lag between two trains' events: a connection, a turnaround or a kept order. Hard without a value."""

    rule: str
    before: Moment
    after: Moment
    lag: int
    value: float | None = None
    is_soft_limit: bool = False  # whether the value stands for being hard
    is_kept_order: bool = False  # whether it comes from `keep_order`, and not from a row of its own

    def __str__(self) -> str:
        trains = f"of {self.before.trip.train} before" if self.rule == "order" else f"from {self.before.trip.train} to"
        return f"the {self.rule} {trains} {self.after.trip.train} at {self.after.visit.station}"
