"""A scenario with its names resolved and its defaults filled in. Lowering and checking both start from here."""

import copy
import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations, pairwise
from typing import Literal

from cpmodels.railway.circular_waits import report_circular_waits
from cpmodels.railway.estimates import follow_estimates
from cpmodels.railway.fleet import Circulation, Fleet, Stop, Stranded
from cpmodels.railway.line_reader import LineReader
from cpmodels.railway.network import Network
from cpmodels.railway.parts import Parts
from cpmodels.railway.presumption import Presumption
from cpmodels.railway.reachability import report_unreachable_tracks
from cpmodels.railway.reports import ReportReader, reported_visit
from cpmodels.railway.requests import RequestReader, requested_names
from cpmodels.railway.service_ties import train_by_train
from cpmodels.railway.soft_limits import price_latest_times, priced
from cpmodels.railway.trip_reader import TripReader
from cpmodels.railway.trips import Moment, Precedence, Trip, Visit
from cpmodels.schema.cells import DAY, KINDS, EventKind, span
from cpmodels.schema.faults import Faults
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import AtVisit, Connection, Delay, Order, Row, Settings, Turnaround, Window

Purpose = Literal["dispatch", "insert", "timetable"]
_WEEK = 7 * DAY
_READING = threading.Lock()


def _lapses(precedence: Precedence) -> bool:
    """Nobody changes trains at a stop that is skipped."""
    return precedence.rule == "connection" and not (precedence.before.visit.stop and precedence.after.visit.stop)


class Railway:
    """Raises an InputError with every fault of the scenario.

    `trips` are the parts that run under `circulation`, and `fleet` has the whole trains. Requested trains are left out
    if the purpose is to dispatch. With `soft_limits`, hard latest times, connections and orders have a price instead.
    """

    def __init__(
        self,
        scenario: Scenario,
        faults: Faults | None = None,
        purpose: Purpose = "dispatch",
        held: Mapping[Stop, str] | None = None,
        soft_limits: bool = False,
        stranded: Mapping[Stop, Stranded] | None = None,
    ) -> None:
        self.scenario, self.soft_limits = scenario, soft_limits
        self._faults = faults = faults or Faults()
        settings, planning = scenario.settings[0] if scenario.settings else Settings(), purpose == "timetable"
        self.now, self.period = settings.now, settings.period_s
        self.step = (settings.step_s or 1) if planning and not scenario.lines else 1
        """The times of requests are multiples of it."""
        self.network = Network(scenario, faults, settings.buffer_s if planning else 0)
        self._check_period(settings)
        reader = TripReader(scenario, self.network, faults, requested_names(scenario))
        self._names, self._requests = reader.names, RequestReader(self.network, reader, faults, planning, self.step)
        self.trips = reader.read_timetable()
        self.calls = reader.completed
        """Each timetabled train's rows, with one for every station that it passes."""
        self.trips |= self._requests.read(scenario)
        self.scenario = scenario = train_by_train(scenario, self.trips, faults)
        lines = LineReader(scenario, self.network, reader, self._requests, faults)
        self.lines = lines.read()
        """If there are any, the scenario's turnarounds and connections are between them."""
        turnarounds, connections = ((), ()) if scenario.lines else (scenario.turnarounds, scenario.connections)
        for cancellation in scenario.cancellations:
            self._trip(cancellation, "train", cancellation.train)
        for extra in scenario.settings[1:]:
            faults.add(extra, "now", "the settings table has one row only")
        self._add_delays()
        for window in scenario.windows:
            self._add_window(window)
        self.presumed = self._add_actuals()
        """How the reports were read that are at odds with a train's others, or with `now`."""
        precedences = [*map(self._turnaround, turnarounds), *map(self._connection, connections)]
        precedences += map(self._order, scenario.orders)
        rows = (*turnarounds, *connections, *scenario.orders)
        report_circular_waits(zip(rows, precedences, strict=True), faults)
        self._add_estimates()
        if purpose != "dispatch":
            self.trips |= {trip.name: trip for trip in lines.trips()}
        trips = {name: trip for name, trip in self.trips.items() if purpose != "dispatch" or not trip.request}
        self.fleet = Fleet(trips, turnarounds, scenario.cancellations, held or {}, faults)
        self.fleet.strand(stranded or {})
        for own in (stranded or {}).values():
            self.network.close_for_good(own.place, own.track, own.since)
        self._mark_stations_with_units()
        for trip in self.trips.values():
            report_unreachable_tracks(trip, faults)
        faults.raise_any()
        kept = [each for each in precedences if each and not _lapses(each)]
        self.between_trains = list(map(priced, kept)) if soft_limits else kept
        """The precedences between whole trains. `precedences` has those between the parts that run."""
        for trip in trips.values() if soft_limits else ():
            price_latest_times(trip)
        self._follow(self.fleet.default)

    def under(self, circulation: Circulation) -> "Railway":
        """The same railway with other parts run, or other units on them."""
        railway = copy.copy(self)
        railway._follow(circulation)
        return railway

    def _follow(self, circulation: Circulation) -> None:
        parts = Parts(self.fleet, circulation)
        self.circulation, self.trips = circulation, parts.trips
        running = {trip.train for trip in self.trips.values()}
        named = (*self.fleet.trips, *(row.train for row in self.scenario.cancellations))
        self.cancelled = {name for name in named if name not in running}
        moved = ((given, parts.moment(given.before), parts.moment(given.after)) for given in self.between_trains)
        self.precedences = [given._replace(before=one, after=other) for given, one, other in moved if one and other]
        self.precedences += [*parts.turnarounds(), *self._kept_orders(parts)]
        if self.soft_limits:
            self.precedences = list(map(priced, self.precedences))

    @property
    def cancel_cost(self) -> float:
        return sum(map(self.fleet.price, self.fleet.gaps(self.circulation.unrun)))

    def end_of_time(self) -> int:
        """Long after everything is due. A unit that stays for good keeps its track until then in the models."""
        visits = ((trip, visit) for trip in self.fleet.trips.values() for visit in trip.planned)
        times = [max(trip.limits(visit, kind)[0], visit.planned(kind) or 0) for trip, visit in visits for kind in KINDS]
        times += [closure.end or closure.start for closure in self.scenario.closures]
        return max(self.now or 0, 0, *times) + _WEEK

    def _mark_stations_with_units(self) -> None:
        fleet = self.fleet
        ends = [fleet.last(name) for name in fleet.after]
        ends += [gap.start for gap in fleet.gaps(frozenset(fleet.cancelled)) if gap.start.step]
        for end in (end for end in ends if end not in fleet.stabled):
            fleet.visit(end).place.holds_units = True
        # Where the timetable itself takes units out and puts them away, there is a place for them off the tracks.
        own = [trip for trip in fleet.trips.values() if not trip.request]
        depots = {trip.planned[0].station for trip in own if fleet.has_own_unit(Stop(trip.name, 0))}
        going_on = {row.from_train for row in self.scenario.turnarounds}
        depots &= {trip.planned[-1].station for trip in own if trip.name not in going_on}
        for row in self.scenario.stations:
            self.network.stations[row.station].has_sidings = (
                row.station in depots if row.sidings is None else row.sidings
            )

    def with_requests_of(self, scenario: Scenario) -> "Railway":
        """The railway of a scenario that differs from this one in its requests alone. The other trips are shared."""
        with _READING:
            self._faults.messages.clear()
            trips = self._requests.read(scenario)
            self._faults.raise_any()
        railway = copy.copy(self)
        railway.scenario, railway.trips = scenario, self.trips | trips
        return railway

    def _check_period(self, settings: Settings) -> None:
        if settings.step_s == 0:
            self._faults.add(settings, "step_s", "a step cannot be zero")
        if settings.period_s == 0:
            self._faults.add(settings, "period_s", "a period cannot be zero")
        elif settings.period_s:
            if settings.period_s % self.step:
                self._faults.add(settings, "period_s", f"the period is no multiple of the step, {span(self.step)}")
            self.network.require_period_fits(settings.period_s, self.scenario.stations, settings)
            tables = "closures", "restrictions", "delays", "estimates"
            once = [table for table in tables if getattr(self.scenario, table)]
            for what in once if settings.now is None else [*once, "`now`"]:
                self._faults.add(settings, "period_s", f"a timetable that repeats for ever cannot have {what}")

    def _trip(self, row: Row, column: str, name: str) -> Trip | None:
        return self.trips.get(name) if self._faults.knows(row, column, "train", name, self._names) else None

    def _visit(self, row: AtVisit) -> Visit | None:
        trip, known = self._trip(row, "train", row.train), self.network.has_station(row, "station", row.station)
        return self._find(row, trip, row.station, row.visit) if known else None

    def _find(self, row: Row, trip: Trip | None, station: str, number: int) -> Visit | None:
        visit = trip.find(station, number) if trip else None
        if trip and not visit:
            how_often = f" {number} times" if number > 1 else ""
            self._faults.add(row, "station", f"{trip.name} does not come to {station}{how_often}")
        return visit

    def _add_delays(self) -> None:
        seen: dict[Visit, Delay] = {}
        for row in self.scenario.delays:
            visit = self._visit(row)
            if visit and self._faults.is_new(row, "train", f"a delay of {row.train} at {row.station}", seen.get(visit)):
                seen[visit], visit.delay = row, row.delay_s

    def _add_estimates(self) -> None:
        for row in self.scenario.estimates:
            visit, what = self._visit(row), f"an estimate of {row.train} at {row.station}"
            if visit and self._faults.is_new(row, "train", what, visit.estimate):
                visit.estimate = row
        for trip in self.trips.values():
            follow_estimates(trip, self._faults)

    def _add_window(self, row: Window) -> None:
        visit, kind = self._visit(row), row.event
        if row.earliest is None and row.latest is None:
            self._faults.add(row, "earliest", "a window needs an earliest or a latest time")
        elif row.latest is not None and row.latest < (row.earliest or 0):
            self._faults.add(row, "latest", "the window ends before it begins (past midnight, write 24:30)")
        elif visit and visit.planned(kind) is None:
            self._faults.add(row, "event", f"{row.train} has no {kind} at {row.station}")
        elif visit:
            visit.windows.append(row)

    def _add_actuals(self) -> list[Presumption]:
        reader = ReportReader(self.now, self._faults)
        for row in self.scenario.actuals:
            trip = self.trips.get(row.train)
            if visit := (reported_visit(trip, row) if trip else None) or self._visit(row):
                reader.add(visit, row)
        for trip in self.trips.values() if self.scenario.actuals else ():
            reader.put_in_order(trip)
        return reader.presumed

    def _turnaround(self, row: Turnaround) -> Precedence | None:
        first, second = self._trip(row, "from_train", row.from_train), self._trip(row, "to_train", row.to_train)
        if not (first and second):
            return None
        end, start = first.planned[-1], second.planned[0]
        if first is second or end.station != start.station:
            cause = f"{first.name} ends at {end.station}, but no other train {second.name} starts there"
            self._faults.add(row, "to_train", cause)
        before, after = Moment(first, end, "arrival"), Moment(second, start, "departure")
        return Precedence("turnaround", before, after, row.min_turn_s)

    def _connection(self, row: Connection) -> Precedence | None:
        feeder, waiting = self._trip(row, "from_train", row.from_train), self._trip(row, "to_train", row.to_train)
        if not self.network.has_station(row, "station", row.station):
            return None
        for column in ("max_transfer_s", "weight"):
            if getattr(row, column) is not None:
                self._faults.add(
                    row, column, "this column is for connections between the lines of a periodic timetable"
                )
        if feeder and feeder is waiting:
            self._faults.add(row, "to_train", "a connection joins two different trains")
        before = self._stop(row, feeder, row.from_visit, "arrival")
        after = self._stop(row, waiting, row.to_visit, "departure")
        return Precedence("connection", before, after, row.min_transfer_s, row.value) if before and after else None

    def _order(self, row: Order) -> Precedence | None:
        known, moments = self.network.has_station(row, "station", row.station), []
        if row.first_train == row.second_train:
            self._faults.add(row, "second_train", "an order is between two different trains")
        for column, name in (("first_train", row.first_train), ("second_train", row.second_train)):
            if (trip := self._trip(row, column, name)) and known and (visit := self._find(row, trip, row.station, 1)):
                moments.append(Moment(trip, visit, "departure" if visit.legs else "arrival"))
        if len(moments) < 2:
            return None
        first, second = moments
        return Precedence("order", second, first, 0) if row.forbidden else Precedence("order", first, second, 1)

    def _stop(self, row: Connection, trip: Trip | None, number: int | None, kind: EventKind) -> Moment | None:
        """The given visit, or else the first at which passengers can get off, or on."""
        if not trip or not (named := self._find(row, trip, row.station, number or 1)):
            return None
        for visit in trip.planned[1:] if kind == "arrival" else trip.planned[:-1]:
            if visit.stop and (visit is named if number else visit.station == row.station):
                return Moment(trip, visit, kind)
        self._faults.add(row, "station", f"{trip.name} has no stop with a planned {kind} at {row.station}")
        return None

    def _kept_orders(self, parts: Parts) -> Iterator[Precedence]:
        queues: dict[tuple[str, str, str, int, EventKind], list[Moment]] = defaultdict(list)
        kept = [trip for trip in self.fleet.trips.values() if trip.keep_order]
        for trip in sorted(kept, key=lambda trip: trip.planned[0].departure or 0):
            ends, seen = (trip.planned[0].station, trip.planned[-1].station), defaultdict[str, int](int)
            for visit in trip.planned:
                seen[visit.station] += 1
                for kind in KINDS[1 if visit is trip.planned[0] else 0 : 2 if visit.legs else 1]:
                    if parts.moment(moment := Moment(trip, visit, kind)):
                        queues[*ends, visit.station, seen[visit.station], kind].append(moment)
        for queue in queues.values():
            starts = [moment.trip.planned[0].departure for moment in queue]
            detours = any(len(visit.legs) > 1 for moment in queue for visit in moment.trip.planned)
            is_chain = not detours and len(set(starts)) == len(starts)
            for before, after in pairwise(queue) if is_chain else combinations(queue, 2):
                if before.trip.planned[0].departure != after.trip.planned[0].departure:
                    first, second = parts.moment(before) or before, parts.moment(after) or after
                    yield Precedence("order", first, second, 0, is_kept_order=True)
