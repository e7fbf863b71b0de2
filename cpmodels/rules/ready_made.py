"""Common rules in railway words. Each is a plain `Rule` with nothing but its `post`."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from cpmodels.errors import InputError
from cpmodels.railway.network import Place, Section
from cpmodels.railway.trips import Trip, Visit
from cpmodels.rules.facts import Fact, has_event
from cpmodels.rules.rule import Rule
from cpmodels.schema.cells import DAY, KINDS, EventKind, clock, normal_name, parse_clock, parse_whole
from cpmodels.schema.faults import suggestion

if TYPE_CHECKING:
    from cpmodels.rules.model import RailModel

_Value = TypeVar("_Value")
_LONGEST_S = 366 * DAY  # No timetable is longer.


class _ReadyMade(Rule):
    _subject: str

    @property
    def name(self) -> str:
        """The kind of rule and what it is about, such as `Deadline(T1 at B by 08:30)`."""
        return f"{type(self).__name__}({self._subject})"

    def __repr__(self) -> str:
        return self.name

    def _fault(self, text: str) -> InputError:
        return InputError(f"{type(self).__name__}: {text}")

    def _read(self, what: str, parse: Callable[[Any], _Value], value: object) -> _Value:
        try:
            return parse(value)
        except ValueError as error:
            raise self._fault(f"{what}: {error}") from None

    def _whole(self, what: str, value: object, least: int = 0) -> int:
        if (number := self._read(what, parse_whole, value)) < least:
            raise self._fault(f"{what} must be at least {least}, not {number}")
        return number

    def _names(self, what: str, value: object) -> tuple[str, ...]:
        """One name, or several."""
        many = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        names = [self._read(what, normal_name, name) for name in many]
        return tuple(sorted(names) if isinstance(value, set | frozenset) else names)


class _Moment(NamedTuple):
    train: str
    station: str
    kind: EventKind
    visit: int

    def time(self, model: "RailModel") -> Any:
        return (model.arrival if self.kind == "arrival" else model.departure)(self.train, self.station, self.visit)

    def __str__(self) -> str:
        return f"{self.train} {'at' if self.kind == 'arrival' else 'from'} {self.station}"


def _moment(
    rule: _ReadyMade, train: object, station: object, event: object = "departure", visit: object = 1
) -> _Moment:
    if event not in KINDS:
        raise rule._fault(f"the event is arrival or departure, not {event!r}")
    names = rule._read("train", normal_name, train), rule._read("station", normal_name, station)
    return _Moment(*names, "arrival" if event == "arrival" else "departure", rule._whole("visit", visit, 1))


class _Selection:
    """The trains that a rule is about: those named, and those of the types. With neither, all."""

    def __init__(self, rule: _ReadyMade, trains: object, train_types: object) -> None:
        self._everyone = trains is None and train_types is None
        self._trains = () if trains is None else rule._names("trains", trains)
        self._types = () if train_types is None else rule._names("train_types", train_types)

    def calls(self, model: "RailModel", stations: Collection[str]) -> Iterator[tuple[Trip, Visit]]:
        """Their visits to these stations, on any route."""
        scenario = model.scenario
        tables = scenario.train_types, scenario.running_times, scenario.trains
        types = {vars(row)["train_type"] for table in tables for row in table}
        _require_known("train type", self._types, {name for name in types if name})
        _require_known("station", stations, {row.station for row in scenario.stations})
        for train in self._trains:
            model.runs(train)  # which refuses an unknown name
        for trip in model._situation.railway.trips.values():
            if self._everyone or trip.train in self._trains or trip.train_type in self._types:
                yield from ((trip, visit) for visit in trip.visits if visit.station in stations)

    def __str__(self) -> str:
        return "" if self._everyone else f" of {', '.join((*self._types, *self._trains))}"


def _require_known(what: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in (name for name in names if name not in known):
        raise InputError(f"there is no {what} {name!r}{suggestion(name, known)}")


def _next_among(visit: Visit, stations: Collection[str]) -> list[Visit]:
    """On each route onward, the first visit to one of the stations."""
    found, reached, waiting = list[Visit](), {visit}, [visit]
    while waiting:
        for target in (leg.target for leg in waiting.pop().legs if leg.target not in reached):
            reached.add(target)
            (found if target.station in stations else waiting).append(target)
    return found


class _Span(NamedTuple):
    """From one time until so many seconds after another. It counts only if the literal `when` holds."""

    start: Any
    end: Any
    seconds: int
    when: Any


def _open_spans(model: "RailModel", spans: list[_Span], most: int) -> list[_Span]:
    """An excess before `now` cannot be helped. So of the spans that have begun, only the `most` longest count."""

    def ends(span: _Span) -> float:
        end = model.reported(span.end)
        return math.inf if end is None else end + span.seconds

    begun = [span for span in spans if model.reported(span.start) is not None]
    to_come = [span for span in spans if model.reported(span.start) is None]
    return [*sorted(begun, key=ends, reverse=True)[:most], *to_come]


def _limit_overlap(model: "RailModel", spans: list[_Span], most: int) -> None:
    intervals, cp = [], model.cp
    for start, end, seconds, when in _open_spans(model, spans, most):
        if not (period := model._situation.railway.period):
            intervals.append(model.interval(start, end + seconds, when))
            continue
        # It recurs in every period. One that lasted more than `most` periods would overlap itself too often.
        laps, begins = cp.new_int_var(0, _LONGEST_S // period, ""), cp.new_int_var(0, period - 1, "")
        size, ends = cp.new_int_var(0, most * period, ""), cp.new_int_var(0, (most + 1) * period, "")
        cp.add(start == begins + laps * period).only_enforce_if(when)
        cp.add(size == end + seconds - start).only_enforce_if(when)
        for shift in range(0, (most + 1) * period, period):
            intervals.append(cp.new_optional_interval_var(begins + shift, size, ends + shift, when, ""))
    cp.add_cumulative(intervals, [1] * len(intervals), most)


class Deadline(_ReadyMade):
    """A train must arrive at a station, or leave it, by a time. An event before `now` is not judged.

    Example:
        ```python
        Deadline("F2", "BLG", "08:30")
        ```

    Args:
        train: The train's name.
        station: The station's name.
        latest: A clock time such as `"08:30"`, or seconds after the first midnight.
        event: Whether the `arrival` or the `departure` is meant.
        visit: Which of the train's visits to the station is meant, counting from 1.
        price: If it is given, the deadline may be missed, at this cost for each second.
    """

    def __init__(
        self,
        train: str,
        station: str,
        latest: str | int,
        *,
        event: EventKind = "arrival",
        visit: int = 1,
        price: int | None = None,
    ) -> None:
        self._moment = _moment(self, train, station, event, visit)
        self._latest = self._whole("latest", self._read("latest", parse_clock, latest))
        self._price = None if price is None else self._whole("price", price)
        self._subject = f"{self._moment} by {clock(self._latest)}"

    def post(self, model: "RailModel") -> None:
        """State the rule.

        Args:
            model: The model to add it to.
        """
        time = self._moment.time(model)
        if self._price is not None:
            model.add_cost(self._price * (time - self._latest))
        elif model.reported(time) is None:
            model.cp.add(time <= self._latest)


class Separation(_ReadyMade):
    """Two events lie at least so many seconds apart, if both happen. Once the later is past, they are not judged.

    Example:
        ```python
        Separation(("T1", "B", "departure"), ("T2", "B", "arrival"), 120)
        ```

    Args:
        first: An event, as the train, the station, and `"arrival"` or `"departure"`. A fourth item picks the visit.
        second: The other event.
        seconds: The least time between them.
        in_order: Whether `second` must be the later one. By default either may be.
    """

    def __init__(
        self, first: Sequence[str | int], second: Sequence[str | int], seconds: int, *, in_order: bool = False
    ) -> None:
        for event in (first, second):
            if not isinstance(event, tuple | list) or len(event) not in (3, 4):
                raise self._fault(f"{event!r} is not an event, such as ('T1', 'B', 'departure')")
        self._moments, self._in_order = (_moment(self, *first), _moment(self, *second)), in_order
        self._seconds = self._whole("seconds", seconds)
        self._subject = f"{self._moments[0]}{', then' if in_order else ' and'} {self._moments[1]}, {self._seconds} s"

    def post(self, model: "RailModel") -> None:
        """State the rule.

        Args:
            model: The model to add it to.
        """
        times = [moment.time(model) for moment in self._moments]
        if not self._in_order:
            comes = [model.visits(own.train, own.station, own.visit) for own in self._moments]
            spans = [_Span(time, time, self._seconds, when) for time, when in zip(times, comes, strict=True)]
            _limit_overlap(model, spans if self._seconds else [], 1)
        elif model.reported(times[1]) is None:
            model.cp.add(times[1] >= times[0] + self._seconds)


class AtMost(_ReadyMade):
    """At most so many trains are between two events at a time. Give one of `between`, `at` and `starting`.

    A train may come in the second in which another goes. An excess before `now` is not judged, and in a periodic
    timetable the limit holds across periods too.

    Example:
        ```python
        AtMost(1, between=("AVKY", "ST"), train_types="freight")  # a tunnel
        AtMost(2, starting=["SNB", "HDM"], seconds=60)  # a power supply
        ```

    Args:
        most: The number of trains.
        between: Two stations. A train counts from leaving either until it reaches the other.
        at: One station or several. A train counts from its arrival there until its departure.
        starting: One station or several. A train counts for `seconds` from when it sets off from a stop there.
        seconds: How much longer each train counts.
        trains: The trains that count, beside those of `train_types`. If neither is given, all do.
        train_types: The types whose trains count.
    """

    def __init__(
        self,
        most: int,
        *,
        between: Sequence[str] | None = None,
        at: str | Collection[str] | None = None,
        starting: str | Collection[str] | None = None,
        seconds: int = 0,
        trains: str | Collection[str] | None = None,
        train_types: str | Collection[str] | None = None,
    ) -> None:
        places = {"between": between, "at": at, "starting": starting}
        if len(given := [word for word, stations in places.items() if stations is not None]) != 1:
            raise self._fault("give exactly one of between, at and starting")
        self._where, self._stations = given[0], self._names(given[0], places[given[0]])
        if between is not None and (len(self._stations) != 2 or len(set(self._stations)) != 2):
            raise self._fault(f"between takes two different stations, not {between!r}")
        self._most, self._seconds = self._whole("most", most), self._whole("seconds", seconds, int(bool(starting)))
        self._selection = _Selection(self, trains, train_types)
        self._subject = f"{self._most}{self._selection} {self._where} {', '.join(self._stations)}"

    def post(self, model: "RailModel") -> None:
        """State the rule.

        Args:
            model: The model to add it to.
        """
        spans = [span for call in self._selection.calls(model, self._stations) for span in self._spans(model, *call)]
        _limit_overlap(model, spans, self._most)

    def _spans(self, model: "RailModel", trip: Trip, visit: Visit) -> Iterator[_Span]:
        def time(own: Visit, kind: EventKind) -> Any:
            return model._time_at(trip, own, kind)

        comes, past = model._comes(trip, visit), model._situation.happened.get(visit)
        if self._where == "between":
            for target in (own for own in _next_among(visit, self._stations) if own.station != visit.station):
                yield _Span(time(visit, "departure"), time(target, "arrival"), self._seconds, comes)
        elif self._where == "at":
            if all(has_event(trip, visit, kind) for kind in KINDS):
                yield _Span(time(visit, "arrival"), time(visit, "departure"), self._seconds, comes)
        elif visit.legs and (past is None or past.stops):
            yield _Span(time(visit, "departure"), time(visit, "departure"), self._seconds, model._stops_at(trip, visit))


class NotBoth(_ReadyMade):
    """Of two things, at most one happens.

    Example:
        ```python
        NotBoth("R1", "R2")  # only one of two requests runs
        NotBoth(("T1", "B", 1), ("T2", "B"))  # if T1 takes track 1 at B, T2 does not stop there
        ```

    Args:
        one: A train's name, for its running at all; a train and a station, for its stopping there; or those and a
            track, for its using that track.
        other: The other thing, in the same way.
    """

    def __init__(self, one: str | Sequence[str | int], other: str | Sequence[str | int]) -> None:
        self._things = self._names("one", one), self._names("other", other)
        for thing in (thing for thing in self._things if not 1 <= len(thing) <= 3):
            raise self._fault(f"{thing!r} is not a train, with perhaps a station and a track")
        forms = ("{}", "{} stops at {}", "{} at {} on track {}")
        self._subject = ", ".join(forms[len(thing) - 1].format(*thing) for thing in self._things)

    def post(self, model: "RailModel") -> None:
        """State the rule.

        Args:
            model: The model to add it to.
        """
        questions: list[Callable[..., Any]] = [model.runs, model.stops, model.uses_track]
        model.cp.add_bool_or([~questions[len(thing) - 1](*thing) for thing in self._things])


class TrackPrice(_ReadyMade):
    """Each use of a track costs so much, whether the train stops on it or not.

    Example:
        ```python
        TrackPrice("B", 2, 300, train_types="freight")
        ```

    Args:
        place: A station's name, or the two stations at the ends of a section.
        track: The track's name or number.
        price: The cost of one use, in the objective's units.
        trains: The trains that pay, beside those of `train_types`. If neither is given, all do.
        train_types: The types whose trains pay.
    """

    def __init__(
        self,
        place: str | Sequence[str],
        track: str | int,
        price: int,
        *,
        trains: str | Collection[str] | None = None,
        train_types: str | Collection[str] | None = None,
    ) -> None:
        self._stations, self._track = self._names("place", place), self._read("track", normal_name, track)
        if len(self._stations) not in (1, 2):
            raise self._fault(f"the place is a station or the two ends of a section, not {place!r}")
        self._price, self._selection = self._whole("price", price), _Selection(self, trains, train_types)
        self._subject = f"track {self._track} of {', '.join(self._stations)}"

    def post(self, model: "RailModel") -> None:
        """State the rule.

        Args:
            model: The model to add it to.
        """
        calls, network = list(self._selection.calls(model, self._stations)), model._situation.railway.network
        ends = set(self._stations)
        places = [place for place in network.places if _ends(place) == ends]
        if not places:
            raise InputError(f"there is no section between {' and '.join(self._stations)}")
        _require_known("track", [self._track], places[0].tracks)
        for trip, visit in calls:
            uses = [
                Fact("track", trip, visit, "departure", self._track, leg) for leg in visit.legs if leg.section in places
            ]
            if visit.place in places and visit.takes_track:
                uses.append(Fact("track", trip, visit, "arrival", self._track))
            for use in uses:
                model.add_cost(self._price * model._variable(use))


def _ends(place: Place) -> set[str]:
    return {place.row.from_, place.row.to} if isinstance(place, Section) else {place.name}
