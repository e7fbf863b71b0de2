"""One train's update as rows of `actuals`, `estimates` and `cancellations`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from cpmodels.schema.cells import KINDS, EventKind
from cpmodels.schema.tables import Actual, Estimate

from .parameters import READING
from .precedences import Rows
from .published import Call, Published
from .unrun import Stretch
from .updates import CallUpdate, Remarks, Timing


class Event(NamedTuple):
    """They sort in the order in which they happen."""

    step: int
    kind: EventKind


@dataclass
class TrainNews:
    """What a message says of one train."""

    calls: dict[int, CallUpdate]
    unrun: list[Stretch]
    delay: int | None = None  # of the whole trip
    shift: int = 0  # how much later than the train's the times are that delays count from


class Running:
    """What is known of a train: what was before, revised by a message."""

    def __init__(
        self,
        calls: list[Call],
        news: TrainNews,
        earlier: tuple[list[Actual], list[Estimate]],
        published: Published,
        now: int,
        remarks: Remarks,
    ) -> None:
        self._calls, self._news, self._published, self._now, self._remarks = calls, news, published, now, remarks
        self._train = calls[0].row.train
        self._steps = {(call.station, call.visit): step for step, call in enumerate(calls)}
        self._old_actuals, self._old_estimates = earlier
        self._events = list(self._events_run())
        told, observed = self._told()
        self._actual = self._reports({event: told[event] for event in observed}, told.keys() - observed)
        self._expected = self._estimates({event: told[event] for event in told.keys() - observed})

    @property
    def is_late(self) -> bool:
        """Whether the train was late when last seen, or is expected to be."""
        times = self._expected | dict(sorted(self._actual.items())[-1:])
        return any(time > self._planned(event) for event, time in times.items())

    def _planned(self, event: Event) -> int:
        return self._calls[event.step].planned(event.kind)

    def _remark(self, cause: str) -> None:
        self._remarks.add(cause, self._train)

    def _events_run(self) -> Iterator[Event]:
        """Those with a planned or a given time."""
        for step, call in enumerate(self._calls):
            update = self._news.calls.get(step)
            if update.status != "skipped" if update else call.is_timed:
                for kind, leg in zip(KINDS, (step - 1, step), strict=True):
                    if 0 <= leg < len(self._calls) - 1 and not any(a <= leg < b for a, b in self._news.unrun):
                        yield Event(step, kind)

    def _told(self) -> tuple[dict[Event, int], set[Event]]:
        """The times that the message gives, and which of them have been observed."""
        times, observed, events = {}, set(), set(self._events)
        for event in self._events:
            if (update := self._news.calls.get(event.step)) is None or update.status == "no data":
                continue
            timing: Timing = getattr(update, event.kind)
            other: EventKind = "departure" if event.kind == "arrival" else "arrival"
            if timing.time is None and timing.delay is None and Event(event.step, other) not in events:
                timing = getattr(update, other)  # at an end, either time serves
                timing = timing._replace(observed=timing.observed and event.kind == "arrival")
            if timing.time is not None:
                time = timing.time - self._published.origin
            elif timing.delay is not None:
                time = self._planned(event) + self._news.shift + timing.delay
            else:
                continue
            if abs(time - self._planned(event)) > READING.longest_delay_s:
                self._remark("Times that are days away from the planned ones are not used")
                continue
            if timing.observed and time > self._now + READING.clock_skew_s:
                self._remark("Actual times that lie in the future are not used")
                continue
            times[event] = max(0, time)
            if timing.observed and time <= self._now:
                observed.add(event)
        return times, observed

    def _times_in(self, rows: Iterable[Actual | Estimate]) -> dict[Event, int]:
        steps = ((self._steps.get((row.station, row.visit)), row) for row in rows)
        known = ((step, kind, getattr(row, kind)) for step, row in steps for kind in KINDS)
        return {Event(step, kind): time for step, kind, time in known if step is not None and time is not None}

    def _reports(self, observed: dict[Event, int], predicted: set[Event]) -> dict[Event, int]:
        """Earlier reports stand, unless the message gives a time for the event that lies ahead again."""
        ahead = min((event for event in predicted if self._is_ahead(event)), default=Event(len(self._calls), "arrival"))
        reports = {event: time for event, time in self._times_in(self._old_actuals).items() if event < ahead} | observed
        kept, later = {}, self._now
        for event, time in sorted(reports.items(), reverse=True):
            if time > later:
                self._remark("Reported times that are after the train's next report are not used")
            else:
                kept[event] = later = time
        return kept

    def _is_ahead(self, event: Event) -> bool:
        time = getattr(self._news.calls[event.step], event.kind).time
        return time is not None and time - self._published.origin > self._now

    def _estimates(self, told: dict[Event, int]) -> dict[Event, int]:
        """After the last report, each time that is given, and each delay carried on until the next."""
        last = max(self._actual, default=None)
        events = [event for event in self._events if last is None or event > last]
        told = {event: told[event] for event in events if event in told}
        told |= self._trip_delay(events, told)
        told |= self._presumed(events, told)
        expected, before = {}, last
        reached = said = 0 if last is None else self._actual[last]  # as it can be, and as the message has it
        delay = None if last is None else reached - self._planned(last)
        for event in events:
            update = self._news.calls.get(event.step)
            delay = None if update and update.status == "no data" else delay
            planned, least = self._planned(event), self._least(before, event)
            quickest = int(READING.fastest_share * least) if event.kind == "arrival" else 0
            time = told.get(event, None if delay is None else planned + delay)
            if time is not None and max(time, planned) < said + min(1, quickest):
                self._remark("Estimates that go back in time are taken as stale, and the train runs as fast as it can")
                time = delay = None
            if time is None:
                reached = said = max(planned, reached + least)
            else:
                said, delay = max(time, planned), time - planned
                if said < reached + quickest:
                    self._remark("Estimates that would need more than twice a train's speed are put later")
                expected[event] = reached = max(said, reached + quickest)
            before = event
        return expected

    def _least(self, before: Event | None, event: Event) -> int:
        if before is None:
            return 0
        if before.step == event.step:
            call = self._calls[event.step]
            return call.departure - call.arrival if call.row.min_dwell_s is None else call.row.min_dwell_s
        runs = [call.row.min_run_s for call in self._calls[before.step + 1 : event.step + 1]]
        return self._planned(event) - self._planned(before) if None in runs else sum(filter(None, runs))

    def _trip_delay(self, events: list[Event], told: dict[Event, int]) -> dict[Event, int]:
        """The trip's delay holds from where the train is, up to the first stop with a time of its own."""
        is_reported = any(event.step in self._news.calls for event in self._actual)
        if not events or is_reported or (self._news.delay is None and not self._news.shift):
            return {}
        delay = (self._news.delay or 0) + self._news.shift
        if abs(delay) > READING.longest_delay_s:
            self._remark("Times that are days away from the planned ones are not used")
            return {}
        first = next((event for event in events if self._planned(event) + delay >= self._now), events[-1])
        if told and min(told).step <= first.step:
            return {}
        return {first: self._planned(first) + delay}

    def _presumed(self, events: list[Event], told: dict[Event, int]) -> dict[Event, int]:
        """Feeds leave out the stops behind a train. It has left the last of them, as late as it could have."""
        if not told:
            return {}
        first = min(told)
        behind = [event for event in events if event.step < first.step]
        if not behind or self._planned(behind[-1]) >= self._now:
            return {}
        delay, limit = told[first] - self._planned(first), min(self._now - 1, told[first])
        old = self._times_in(self._old_estimates)
        times = {event: old[event] for event in behind if old.get(event, limit + 1) <= limit}
        if behind[-1] not in times and (delay > 0 or times):
            times[behind[-1]] = min(limit, max([self._planned(behind[-1]) + delay, *times.values()]))
        if first.kind == "departure" and (arrival := Event(first.step, "arrival")) in events:
            times[arrival] = self._planned(arrival) + delay
        return times

    def _track(self, step: int) -> str | None:
        update = self._news.calls.get(step)
        if update is None or (platform := self._published.platform(update)) is None:
            return None
        if track := self._published.track(self._calls[step].station, platform):
            return track
        if update.platform or update.assigned_stop_id:
            cause = "Platforms are not used where the station has no track of that name"
            self._remarks.add(cause, f"{self._calls[step].station} {platform}")
        return None

    def _rows(self, cells: dict[int, dict[str, Any]]) -> Rows:
        calls = ((self._calls[step], own) for step, own in sorted(cells.items()) if own)
        return [{"train": self._train, "station": call.station, "visit": call.visit} | own for call, own in calls]

    def actuals(self) -> Rows:
        cells: dict[int, dict[str, Any]] = defaultdict(dict)
        for event, time in self._actual.items():
            cells[event.step][event.kind] = time
        elsewhere = []  # reports from a detour
        for row in self._old_actuals:
            if (step := self._steps.get((row.station, row.visit))) is None:
                elsewhere.append(row.model_dump(exclude_defaults=True))
            elif step in cells or (row.arrival is None and row.departure is None):
                cells[step] |= row.model_dump(include={"track", "section_track"}, exclude_none=True)
        for step, own in cells.items():
            own |= {"track": track} if (track := self._track(step)) else {}
        return self._rows(cells) + elsewhere

    def estimates(self) -> Rows:
        cells: dict[int, dict[str, Any]] = defaultdict(dict)
        for event, time in self._expected.items():
            cells[event.step][event.kind] = time
            cells[event.step] |= {"track": track} if (track := self._track(event.step)) else {}
        first_told = min(self._news.calls, default=0)
        for row in (row for row in self._old_estimates if row.stop is not None):
            if (step := self._steps.get((row.station, row.visit), first_told)) < first_told:
                cells[step]["stop"] = row.stop
        for step, update in self._news.calls.items():
            if not 0 < step < len(self._calls) - 1 or any(a <= step <= b for a, b in self._news.unrun):
                continue
            if update.status == "skipped" or (update.status == "extra" and not self._calls[step].stops):
                cells[step]["stop"] = update.status == "extra"
        return self._rows(cells)

    def cancellations(self) -> Iterator[dict[str, Any]]:
        """The unit is marked stabled, since no feed says where it is."""
        stations = [call.station for call in self._calls]
        for begin, end in self._news.unrun:
            reached = (event.step + (event.kind == "departure") for event in self._actual if event <= (end, "arrival"))
            if max(reached, default=0) >= end:
                self._remark("Cancellations of what the train has run already are not used")
            elif stations.index(stations[begin]) != begin or (
                end < len(stations) - 1 and stations.index(stations[end], begin + 1) != end
            ):
                self._remark("Cancellations from or to a train's second visit to a station are not used")
            else:
                ends = {
                    "from": stations[begin] if begin else None,
                    "to": stations[end] if stations[end + 1 :] else None,
                }
                yield {"train": self._train, "stabled": True, "by_feed": True} | ends
