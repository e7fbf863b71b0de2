"""Which train an update is about, and which of its calls each stop's update."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from cpmodels.schema.cells import DAY, KINDS
from cpmodels.schema.tables import FeedTrip

from .parameters import READING
from .published import Call, Published, start_of
from .service_days import day_start, format_date
from .updates import CallUpdate, JourneyUpdate, Remarks

UNKNOWN = "Updates of trips that are not among those imported"
_OTHER_DAY = "Updates that are for another day than that of the imported trip, by their start_date or their times"
_AMBIGUOUS = "Updates that do not say which of several trains they mean"


def trips_of(update: JourneyUpdate, published: Published, now: int, remarks: Remarks) -> list[FeedTrip]:
    """One row, or one for each train that carries a part of the trip. If there is none, a remark says why."""
    known = published.trips.get(update.trip_id, [])
    if update.trip_id in published.repeats:
        known = list(_repeats_near(update, update.trip_id, published))
    if not update.trip_id and update.start is not None:
        services = published.headway_services.get(update.route_id, ())
        starting = [published.starting.get((update.route_id, update.start), [])]
        starting += [list(_repeats_near(update, trip_id, published)) for trip_id in services]
        ways = (None, update.direction_id) if update.direction_id else None
        known = [trip for trips in starting for trip in trips if ways is None or trip.direction_id in ways]
    if not known:
        found = _by_calls(update, published)
        if not found:
            remarks.add(UNKNOWN, update.label)
        return found
    if not (dated := _of_its_day(update, known, published, now)):
        remarks.add(_OTHER_DAY, update.label)
        return []
    if update.date not in (None, published.date(dated[0])):
        remarks.add("A start_date is taken for the calendar's date, not that of the service day", update.label)
    if any(trip.every_s for trip in dated) and not (dated := _nearest_repeat(update, dated, published)):
        remarks.add(_AMBIGUOUS if update.start is None else UNKNOWN, update.label)
    elif len({trip.trip_id for trip in dated}) > 1 and len({trip.train for trip in dated}) > 1:
        remarks.add(_AMBIGUOUS, update.label)
        return []
    return dated


def _repeats_near(update: JourneyUpdate, trip_id: str, published: Published) -> Iterator[FeedTrip]:
    """Of each day's trains of a headway service, those that start just before and just after the update's."""
    for trips in published.repeats[trip_id].values():
        start = update.start
        if start is None:
            calls = published.trains[trips[-1].train]
            late = _lateness(placed(update, calls, published, Remarks(), by_sequence=True), calls, published)
            start = start_of(trips[-1]) + (late or 0)
        place = bisect_left(trips, start, key=start_of)
        before, after = start_of(trips[max(0, place - 1)]), start_of(trips[min(place, len(trips) - 1)])
        yield from trips[bisect_left(trips, before, key=start_of) : bisect_right(trips, after, key=start_of)]


def _of_its_day(update: JourneyUpdate, known: list[FeedTrip], published: Published, now: int) -> list[FeedTrip]:
    days = defaultdict(list)
    for trip in known:
        days[published.date(trip)].append(trip)
    distances = {day: min(_distance(update, trip, published, now) for trip in trips) for day, trips in days.items()}
    near = sorted((day for day in days if distances[day].seconds < DAY // 2), key=lambda day: (distances[day], day))
    if update.date is None:
        return days[near[0]] if near else []
    if update.date in near:
        return days[update.date]
    for day in near:  # some producers date a trip that starts after midnight by the calendar
        if (update.date - day).days == (days[day][0].start or 0) // DAY:
            return days[day]
    return days.get(update.date, [])


class _Distance(NamedTuple):
    """How badly an update fits a train. On a run of over a day, the trains of several days are under way at once."""

    is_rough: bool  # whether the update has no time at a stop of the train
    seconds: int
    from_now: int = 0  # how far from now the train is due at the first stop that the update names


def _distance(update: JourneyUpdate, trip: FeedTrip, published: Published, now: int) -> _Distance:
    """By a time at one of the train's stops, or how far any time lies outside the train's, or how far now does."""
    calls = published.trains[trip.train]
    steps = placed(update, calls, published, Remarks(), by_sequence=trip.from_ is None)
    if (late := _lateness(steps, calls, published)) is not None:
        return _Distance(False, abs(late))
    begins, ends = calls[0].departure, calls[-1].arrival
    if trip.start is not None:  # a train of an earlier day has lost its first stops
        begins = min(begins, day_start(published.date(trip), published.zone) - published.origin + trip.start)
    timings = [timing for call in update.calls for timing in (call.arrival, call.departure)]
    if time := next(filter(None, (timing.aimed or timing.time for timing in timings)), None):
        return _Distance(True, max(0, begins - (time - published.origin), time - published.origin - ends))
    delay = max(0, update.delay or 0, *(timing.delay or 0 for timing in timings))
    outside = max(0, now - delay - ends, min(begins - now, DAY // 2 - 1))  # one that is still to come always fits
    return _Distance(True, outside, abs(calls[min(steps)].departure + delay - now) if steps else DAY)


def _lateness(steps: dict[int, CallUpdate], calls: list[Call], published: Published) -> int | None:
    """That of the first time that is given."""
    for step, call in steps.items():
        for kind in KINDS:
            if time := getattr(call, kind).aimed or getattr(call, kind).time:
                return int(time - published.origin - calls[step].planned(kind))
    return None


def _nearest_repeat(update: JourneyUpdate, trips: list[FeedTrip], published: Published) -> list[FeedTrip]:
    """A headway service's trains may start at any time, and each is taken for the nearest of those imported."""

    def off(trip: FeedTrip) -> int | None:
        if update.start is not None:
            return abs(update.start - (trip.start or 0))
        calls = published.trains[trip.train]
        late = _lateness(placed(update, calls, published, Remarks(), by_sequence=True), calls, published)
        return None if late is None else abs(late)

    fitting = [(gap, trip) for trip in trips if (gap := off(trip)) is not None and gap <= (trip.every_s or 0)]
    if not fitting:
        return []
    best = min(fitting, key=lambda item: item[0])[1]
    return [trip for trip in trips if (trip.trip_id, trip.start) == (best.trip_id, best.start)]


def _by_calls(update: JourneyUpdate, published: Published) -> list[FeedTrip]:
    """SIRI's ids are often not those of the GTFS feed, but its aimed times are the timetable's."""
    shared, known = Counter[str](), 0
    for call in update.calls:
        aimed = call.departure.aimed or call.arrival.aimed
        if aimed and (station := published.station(call)):
            known += 1
            shared.update(published.calling(station, aimed - published.origin))
    ranks = []
    for train, count in shared.items():
        timed = sum(call.is_timed for call in published.trains[train])
        is_named = bool(update.name) and train == update.name
        if count >= (1 if is_named else max(2, READING.matching_share * max(known, timed))):
            ranks.append((is_named, count, train))
    ranks.sort(reverse=True)
    if not ranks or (len(ranks) > 1 and ranks[0][:2] == ranks[1][:2]):
        return []
    return [FeedTrip(train=ranks[0][2], trip_id=update.label, date=format_date(published.day))]


def placed(
    update: JourneyUpdate, calls: list[Call], published: Published, remarks: Remarks, by_sequence: bool
) -> dict[int, CallUpdate]:
    """The updates by the steps of the train's calls. A stop's id is trusted before its sequence number."""
    numbered = {call.row.feed_sequence: step for step, call in enumerate(calls) if by_sequence}
    visits = defaultdict(list)
    for step, call in enumerate(calls):
        visits[call.station].append(step)
    found: dict[int, CallUpdate] = {}
    latest, train = 0, calls[0].row.train
    for item in update.calls:
        station = published.station(item)
        place = None if item.sequence is None else numbered.get(item.sequence)
        if station is not None and (place is None or calls[place].station != station):
            if place is not None and station in visits:
                remarks.add("A stop_sequence contradicts its stop_id, which is trusted", train)
            place = _visit(item, visits.get(station, []), calls, latest, published.origin)
        if place is None:
            remarks.add("Updates of stops that the imported train does not have", train)
            continue
        if before := found.get(place):  # two stops of the feed that are one station
            item = replace(item, arrival=before.arrival if any(before.arrival) else item.arrival)
        found[latest := place] = item
    return dict(sorted(found.items()))


def _visit(item: CallUpdate, steps: list[int], calls: list[Call], latest: int, origin: int) -> int | None:
    if aimed := item.departure.aimed or item.arrival.aimed:
        return min(steps, key=lambda step: abs(calls[step].departure + origin - aimed), default=None)
    ahead = [step for step in steps if step > latest or (step == 0 and not latest and not _only_arrives(item))]
    return next(iter(ahead or steps[::-1]), None)


def _only_arrives(item: CallUpdate) -> bool:
    return any(item.arrival) and not any(item.departure)
