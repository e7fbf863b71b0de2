"""A live message applied to a scenario that was imported from its feed."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

from cpmodels.errors import InputError
from cpmodels.files.text import FilePath
from cpmodels.live.updates import without_trains
from cpmodels.schema.cells import DAY, clock
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import Actual, Cancellation, Estimate, FeedTrip, PlannedCall

from .added_trains import AddedTrains, trip_id_of
from .matching import placed, trips_of
from .messages import read_message
from .precedences import Rows
from .published import Call, Published
from .running import Running, TrainNews
from .unrun import Stretch, outside, unrun_stretches
from .updates import JourneyUpdate, Message, Remarks, some

_LATEST_DATE = 2**35  # in seconds since 1970, for showing a timestamp that is nonsense
_OfTrain = TypeVar("_OfTrain", bound=Actual | Estimate | Cancellation | PlannedCall | FeedTrip)
_Claim = tuple[FeedTrip, JourneyUpdate]


@dataclass(frozen=True)
class LiveUpdate:
    """A scenario brought up to date by a live message.

    Attributes:
        scenario: The scenario with the message's rows in place of those of earlier messages, and with its `now`.
        now: The message's time, or the scenario's `now` if that is later, in seconds after the first midnight.
        withdraw: The rows that have gone, for `Session.update`. Each stands for all of one train's in its table.
        rows: The rows to add after that, by table.
        notes: What the message said in sum, and each update that was not taken as it stands.
    """

    scenario: Scenario = field(repr=False)
    now: int
    withdraw: Mapping[str, Rows] = field(repr=False)
    rows: Mapping[str, Rows] = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)


def apply_message(scenario: Scenario, message: bytes | FilePath) -> LiveUpdate:
    """Bring an imported scenario up to date with a GTFS-Realtime or SIRI-ET message. The static feed is not needed.

    Args:
        scenario: A scenario from `read_feed`, which may have been saved, edited and updated since.
        message: The message itself, or the path of a file that holds it. It may be gzipped.

    Returns:
        The new scenario, the rows in which it differs, and notes.

    Raises:
        InputError: The message is faulty, too large or from another day, or the scenario is not from a feed.
    """
    return applied(scenario, message_for(scenario, message))


def message_for(scenario: Scenario, source: bytes | FilePath) -> Message:
    """The message, if it is one of the scenario's day."""
    try:
        published = Published(scenario)
        message = read_message(source, published.zone)
        _require_same_day(message, published)
    except InputError as error:
        raise error.within("the live message" if isinstance(source, bytes) else source) from None
    return message


def applied(scenario: Scenario, message: Message) -> LiveUpdate:
    published = Published(scenario)
    time = message.time - published.origin
    now = max(time, (scenario.settings[0].now or 0) if scenario.settings else 0)
    if time < (latest := scenario.feed_day[0].time or 0):
        note = f"The message of {clock(time)} is not used, since one of {clock(latest)} came before it."
        return LiveUpdate(scenario, now, {}, {}, (note,))
    application = _Application(scenario, published, message, now)
    day = scenario.feed_day[0].model_copy(update={"time": time})
    updated = application.scenario().model_copy(update={"feed_day": (day,)}).at(now)
    return LiveUpdate(updated, now, *_changes(scenario, updated), (*application.notes(), *message.notes))


def _changes(old: Scenario, new: Scenario) -> tuple[dict[str, Rows], dict[str, Rows]]:
    """For each train whose rows in a table differ, the old ones are withdrawn and the new ones added."""
    withdraw, added = defaultdict[str, Rows](list), defaultdict[str, Rows](list)
    for table in ("timetable", "feed_trips", "actuals", "estimates", "cancellations"):
        ours = {"by_feed": True} if table == "cancellations" else {}
        before, after = (
            _by_train(row for row in getattr(each, table) if not ours or row.by_feed) for each in (old, new)
        )
        for train in (train for train in before | after if before.get(train) != after.get(train)):
            withdraw[table] += [{"train": train} | ours] if train in before else []
            added[table] += [row.model_dump(by_alias=True, exclude_defaults=True) for row in after.get(train, ())]
    added["feed_day"] = [row.model_dump() for row in new.feed_day]
    return {table: rows for table, rows in withdraw.items() if rows}, {
        table: rows for table, rows in added.items() if rows
    }


def _require_same_day(message: Message, published: Published) -> None:
    time = message.time - published.origin
    if not 0 <= time <= max([DAY, *(calls[-1].arrival for calls in published.trains.values())]) + DAY // 4:
        sent = datetime.datetime.fromtimestamp(max(0, min(message.time, _LATEST_DATE)), published.zone)
        raise InputError(f"is from {sent:%Y-%m-%d %H:%M} local time, which is not on the service day {published.day}")


def _by_train(rows: Iterable[_OfTrain]) -> dict[str, list[_OfTrain]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.train].append(row)
    return grouped


class _Application:
    def __init__(self, scenario: Scenario, published: Published, message: Message, now: int) -> None:
        self._old, self._published, self._now, self._complete = scenario, published, now, message.complete
        self._remarks = Remarks()
        self._added = AddedTrains(scenario, published, self._remarks)
        self._portions = defaultdict(list)
        for trip in (trip for trip in scenario.feed_trips if trip.from_):
            self._portions[trip.train].append(trip)
        self._coupled = {trip.trip_id for trips in self._portions.values() for trip in trips}
        self._claims: dict[str, list[_Claim]] = defaultdict(list)
        self._withdrawn: set[str] = set()
        for update in message.journeys:
            self._take(update)
        self._actuals, self._estimates = _by_train(scenario.actuals), _by_train(scenario.estimates)
        self._trains = {train: self._running(train, claims) for train, claims in self._claims.items()}
        self._cancellations = [row for running in self._trains.values() for row in running.cancellations()]

    def _take(self, update: JourneyUpdate) -> None:
        published = self._published
        if update.kind == "unknown":
            self._remarks.add("Updates with a schedule_relationship that is not known", update.label)
        elif update.kind == "duplicated" or (update.kind == "added" and not self._is_timetabled(update)):
            self._add(update)
        elif trips := trips_of(update, published, self._now, self._remarks):
            if update.kind == "withdrawn":
                self._withdrawn.update(trip.train for trip in trips)
                return
            if update.kind == "replaced" and not self._has_same_stops(update, trips[0]) and self._add(update):
                update = replace(update, kind="cancelled")
            for trip in trips:
                self._claims[trip.train].append((trip, update))

    def _is_timetabled(self, update: JourneyUpdate) -> bool:
        """Some producers call a trip added that the feed has."""
        trips = self._published.trips.get(update.trip_id, ())
        return any(not trip.added and update.start in (None, trip.start) for trip in trips)

    def _has_same_stops(self, update: JourneyUpdate, trip: FeedTrip) -> bool:
        stops = [call.station for call in self._published.trains[trip.train] if call.stops]
        given = [self._published.station(call) for call in update.calls]
        return given == stops[len(stops) - len(given) :] and (len(given) == len(stops) or self._has_begun(trip.train))

    def _has_begun(self, train: str) -> bool:
        return self._published.trains[train][0].departure <= self._now

    def _add(self, update: JourneyUpdate) -> bool:
        trip_id = trip_id_of(update, self._published)
        known = self._published.trips.get(trip_id)
        if trip := known[0] if known else self._added.add(update, trip_id):
            self._claims[trip.train].append((trip, update))
        return trip is not None

    def _running(self, train: str, claims: list[_Claim]) -> Running:
        """Of several trips that one train stands for, one that runs counts before one that does not."""
        published, calls = self._published, self._published.trains[train]
        if len({trip.trip_id for trip, _ in claims}) < len(claims):
            self._remarks.add("Of several updates of one trip, the last is used", train)
        latest = {trip.trip_id: (trip, update) for trip, update in claims}.values()
        trip, update = min(latest, key=lambda claim: (claim[1].kind == "cancelled", claim[0].from_ is not None))
        if update.kind == "cancelled":
            news = TrainNews({}, [(0, len(calls) - 1)])
        else:
            # A portion's sequence numbers are not the train's, and its other stops are those of another train.
            is_shared = trip.trip_id in self._coupled and all(map(published.station, update.calls))
            remarks = Remarks() if is_shared else self._remarks
            steps = placed(update, calls, published, remarks, by_sequence=trip.from_ is None)
            is_moved = trip.every_s and update.start is not None
            shift = (update.start or 0) - (trip.start or 0) if is_moved else 0
            news = TrainNews(steps, unrun_stretches(calls, steps), update.delay, shift)
        if trip.from_:
            news.unrun = []  # the train goes on for its own trip
        cancelled = {own.trip_id for own, other in latest if other.kind == "cancelled"}
        for portion in (portion for portion in self._portions[train] if portion.trip_id not in cancelled):
            news.unrun = outside(news.unrun, _stretch(portion, calls))
        earlier = self._actuals.get(train, []), self._estimates.get(train, [])
        return Running(calls, news, earlier, published, self._now, self._remarks)

    def _lapsed(self) -> set[str]:
        """The trains of which the feed has taken back what it said. What is over stays as it was."""
        lapsed = self._withdrawn | (set(self._published.trains) if self._complete else set())
        return lapsed - self._trains.keys()

    def scenario(self) -> Scenario:
        old, named, lapsed = self._old, self._trains, self._lapsed()
        ahead = {row.train for row in old.estimates if max(row.arrival or 0, row.departure or 0) >= self._now}
        to_come = {train for train in lapsed if not self._has_begun(train) and train not in self._actuals}
        by_hand = {(row.train, row.from_, row.to) for row in old.cancellations if not row.by_feed}
        kept = {
            "timetable": (*old.timetable, *self._added.timetable),
            "feed_trips": (*old.feed_trips, *self._added.trips),
            "actuals": tuple(row for row in old.actuals if row.train not in named),
            "estimates": tuple(
                row
                for row in old.estimates
                if row.train not in named and not (row.train in lapsed and (row.train in ahead or row.train in to_come))
            ),
            "cancellations": tuple(
                row for row in old.cancellations if not (row.by_feed and (row.train in named or row.train in to_come))
            ),
        }
        scenario = old.model_copy(update=kept).with_rows(
            actuals=[row for running in named.values() for row in running.actuals()],
            estimates=[row for running in named.values() for row in running.estimates()],
            cancellations=[row for row in self._cancellations if (row["train"], row["from"], row["to"]) not in by_hand],
        )
        return without_trains(scenario, {trip.train for trip in old.feed_trips if trip.added} & to_come)

    def notes(self) -> list[str]:
        whole = {row["train"] for row in self._cancellations if row["from"] is None and row["to"] is None}
        in_part = list(dict.fromkeys(row["train"] for row in self._cancellations if row["train"] not in whole))
        running = [own for train, own in self._trains.items() if train not in whole]
        counts = f"{len(running)}; late: {sum(own.is_late for own in running)}; cancelled: {len(whole)}"
        notes = [f"It is {clock(self._now)}. Trains with updates: {counts}."]
        if in_part:
            notes.append(f"Cancelled in part: {some(in_part)}.")
        if self._added.trips:
            notes.append(f"Added: {some([trip.train for trip in self._added.trips])}.")
        if self._cancellations:
            notes.append(
                "The units of cancelled trains are marked stabled, since the feed does not say where they are."
            )
        return notes + self._remarks.notes()


def _stretch(portion: FeedTrip, calls: list[Call]) -> Stretch:
    stations = [call.station for call in calls]
    begin = stations.index(portion.from_) if portion.from_ in stations else 0
    return begin, stations.index(portion.to, begin) if portion.to in stations[begin:] else len(stations) - 1
