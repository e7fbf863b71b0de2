"""Resolves the tables of a periodic timetable's lines."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from cpmodels.railway.lines import BACK, Direction, Interval, LinePlan, Relation, Span, Transfer, Turn, kind_of
from cpmodels.railway.network import Network
from cpmodels.railway.requests import RequestReader
from cpmodels.railway.trip_reader import TripReader
from cpmodels.railway.trips import Trip, Visit
from cpmodels.schema.cells import DAY, EventKind, span
from cpmodels.schema.faults import Faults
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import (
    Connection,
    LineCall,
    LineRow,
    LineTime,
    PlannedCall,
    Row,
    Settings,
    Spacing,
    Turnaround,
)

DEFAULT_STEP_S = 60
_MOST_STEPS = 7200  # A period may have this many steps.
_MOST_TRAINS = 120  # A line may run this often in a period.
_DEFAULT_DWELL_S = 60
_DEFAULT_WAIT_S = 600  # A stop may last this much longer than its least.
_DEFAULT_SUPPLEMENT_S = 180  # A run over a section may take this much longer than its least.


def direction_names(scenario: Scenario) -> list[str]:
    return [row.line + suffix for row in scenario.lines for suffix in (("",) if row.one_way else ("", BACK))]


def _given(*values: int | None) -> int:
    return next(value for value in values if value is not None)


class LineReader:
    def __init__(
        self, scenario: Scenario, network: Network, reader: TripReader, ways: RequestReader, faults: Faults
    ) -> None:
        self._scenario, self._network, self._reader, self._ways, self._faults = scenario, network, reader, ways, faults
        self._names = direction_names(scenario)
        self._settings = scenario.settings[0] if scenario.settings else Settings()
        self._plan = LinePlan(self._settings.period_s or 0, self._settings.step_s or DEFAULT_STEP_S)
        self._calls: dict[str, list[LineCall]] = defaultdict(list)

    def read(self) -> LinePlan | None:
        """None if the scenario has no lines."""
        scenario, faults, plan = self._scenario, self._faults, self._plan
        for call in scenario.line_calls:
            faults.knows(call, "line", "line", call.line, self._names)
            self._calls[call.line].append(call)
        self._check_headways()
        if scenario.lines and not self._period_is_sound():
            return None
        rows: dict[str, LineRow] = {}
        for row in scenario.lines:
            names = [row.line] if row.one_way else [row.line, row.line + BACK]
            if all(faults.is_new(row, "line", f"line {name}", rows.get(name)) for name in names):
                rows |= dict.fromkeys(names, row)
                self._add_line(row)
        for time in scenario.line_times:
            self._add_time(time)
        plan.intervals += filter(None, map(self._interval, scenario.spacings))
        if not scenario.lines:
            return None
        plan.transfers += filter(None, map(self._transfer, scenario.connections))
        self._add_turns()
        return plan

    def trips(self) -> Iterator[Trip]:
        """The trains of one period, planned at their draft times, or else at their fastest from the period's start."""
        for direction in self._plan.directions.values():
            times = direction.draft() or list(accumulate((own.least for own in direction.spans), initial=0))
            for number, name in enumerate(direction.trains):
                visits = [replace(visit, legs=[], wished=True) for visit in direction.trip.planned]
                for (origin, target), model in zip(pairwise(visits), direction.trip.planned, strict=False):
                    origin.legs.append(replace(model.legs[0], origin=origin, target=target))
                for event, time in enumerate(times):
                    setattr(visits[(event + 1) // 2], kind_of(event), time + number * direction.every)
                yield replace(direction.trip, name=name, planned=visits, visits=list(visits))

    def _period_is_sound(self) -> bool:
        period, step, known = self._plan.period, self._plan.step, len(self._faults.messages)
        if not period:
            self._faults.add(self._scenario.lines[0], "line", "lines need a period; give period_min in settings")
        elif period % step:
            self._faults.add(self._settings, "period_s", f"the period is no multiple of the step, {span(step)}")
        elif period > min(DAY, _MOST_STEPS * step):
            cause = f"the period of lines can be a day and {_MOST_STEPS} steps of {span(step)} at the most"
            self._faults.add(self._settings, "period_s", cause)
        return len(self._faults.messages) == known

    def _check_headways(self) -> None:
        for row in self._scenario.line_headways:
            if not self._scenario.lines:
                self._faults.add(row, "headway_s", "this table is for lines, and there are none")
            self._reader.check_names(row, None, row.train_type)
            if row.station is not None:
                self._network.has_station(row, "station", row.station)

    def _add_line(self, row: LineRow) -> None:
        faults, plan, known = self._faults, self._plan, len(self._faults.messages)
        every = plan.period if row.every_s is None else row.every_s
        self._reader.check_names(row, None, row.train_type)
        if not every or plan.period % every or every % plan.step:
            cause = f"it must divide the period, {span(plan.period)}, and be a multiple of the step, {span(plan.step)}"
            faults.add(row, "every_s", cause)
        elif plan.period > _MOST_TRAINS * every:
            faults.add(row, "every_s", f"a line can run {_MOST_TRAINS} times in a period at the most")
        if row.symmetry_s is not None and (row.one_way or 2 * row.symmetry_s % plan.step):
            faults.add(row, "symmetry_s", "symmetry needs both directions, and an axis on a whole or half step")
        if row.max_turn_s is not None and row.max_turn_s < row.min_turn_s:
            faults.add(row, "max_turn_s", "the longest turnaround is below the shortest")
        if len(faults.messages) > known or not (calls := self._with_passes(row, row.line)):
            return
        out = self._direction(row, row.line, every, calls)
        if row.one_way or not out:
            return
        calls = self._with_passes(row, row.line + BACK) if row.line + BACK in self._calls else _reversed(calls)
        if calls and (back := self._direction(row, row.line + BACK, every, calls)):
            out.opposite, back.opposite = back, out
            ways = [[visit.station for visit in own.trip.planned] for own in (out, back)]
            if row.symmetry_s is not None and ways[0] != ways[1][::-1]:
                faults.add(row, "symmetry_s", f"{back.name} takes another way, so it cannot mirror {out.name}")

    def _with_passes(self, row: LineRow, name: str) -> list[LineCall]:
        """The rows of a direction, with the stations between them on its fastest way."""
        faults, rows, known = self._faults, self._calls.get(name, []), len(self._faults.messages)
        if len(rows) < 2:
            faults.add(row, "line", f"{name} needs two rows at least in line_calls")
        for call in rows:
            self._network.has_station(call, "station", call.station)
        if len(faults.messages) > known:
            return []
        calls = rows[:1]
        for origin, target in pairwise(rows):
            if not self._network.section(origin.station, target.station):
                way = self._ways.fastest_way(row.train_type, origin.station, target.station)
                if not way or target.min_run_s is not None or target.max_run_s is not None:
                    cause = f"there is no section from {origin.station} to {target.station}"
                    faults.add(target, "station", f"{cause}; list the stations that {name} passes")
                    return []
                passed = {"line": name, "stop": False, "weight": target.weight, "source": target.source}
                calls += [LineCall.model_validate(passed | {"station": station}) for station in way[1:-1]]
            calls.append(target)
        return calls

    def _direction(self, row: LineRow, name: str, every: int, calls: list[LineCall]) -> Direction | None:
        known = len(self._faults.messages)
        rows = [
            PlannedCall(
                train=name,
                station=call.station,
                arrival=0,
                departure=0,
                stop=call.stop is not False,
                track=call.track,
                min_run_s=call.min_run_s,
                source=call.source,
            )
            for call in calls
        ]
        if not (trip := self._reader.read(rows, row.train_type)):
            return None
        spans, weight = [], trip.weight if row.weight is None else row.weight
        for (origin, target), call, following in zip(
            pairwise(trip.planned), calls[1:], [*calls[2:], None], strict=True
        ):
            arriving = weight if call.weight is None else call.weight
            spans.append(Span(*self._run(row, origin, target, call), arriving))
            if following:
                leaving = weight if following.weight is None else following.weight
                spans.append(Span(*self._dwell(row, target, call), min(arriving, leaving)))
        for visit in trip.planned:
            self._add_headways(row, visit)
        if len(self._faults.messages) > known:
            return None
        trains = [f"{name}.{number + 1}" for number in range(self._plan.period // every)]
        self._plan.directions[name] = Direction(row, trip, every, trains, spans)
        return self._plan.directions[name]

    def _run(self, row: LineRow, origin: Visit, target: Visit, call: LineCall) -> tuple[int, int]:
        leg, stretch = origin.legs[0], f"from {origin.station} to {target.station}"
        if call.min_run_s is None and not self._reader.running_times(row.train_type, origin.station, target.station):
            self._faults.add(call, "min_run_s", f"a time is needed, for {row.train_type} has no running time {stretch}")
        least, greatest = min(leg.running_times(0, origin.stop, target.stop), key=lambda times: times[0])
        least = max(1, least)
        most = _given(call.max_run_s, greatest, self._up(least) + _given(row.max_supplement_s, _DEFAULT_SUPPLEMENT_S))
        if call.max_run_s is None and greatest is not None:  # the type's limit knows nothing of the step
            most = max(most, self._up(least))
        if (moving := leg.longest_moving(0)) is not None:
            most = min(most, max(moving, self._up(least)))
        self._require_room(call, "max_run_s", f"the run {stretch}", least, most)
        return least, most

    def _dwell(self, row: LineRow, visit: Visit, call: LineCall) -> tuple[int, int]:
        if not visit.stop:
            if call.min_dwell_s or call.max_dwell_s:
                self._faults.add(call, "stop", "a dwell needs a stop")
            return 0, 0
        least = visit.min_dwell = _given(call.min_dwell_s, row.min_dwell_s, _DEFAULT_DWELL_S)
        most = _given(call.max_dwell_s, self._up(least) + _given(row.max_wait_s, visit.max_wait, _DEFAULT_WAIT_S))
        self._require_room(call, "max_dwell_s", f"the stop at {visit.station}", least, most)
        return least, most

    def _up(self, seconds: int) -> int:
        return seconds + -seconds % self._plan.step

    def _require_room(self, row: Row, column: str, what: str, least: int, most: int) -> None:
        if most < self._up(least):
            cause = f"{what} needs {span(self._up(least))}, in steps of {span(self._plan.step)}, but may take"
            self._faults.add(row, column, f"{cause} only {span(most)}")

    def _add_headways(self, line: LineRow, visit: Visit) -> None:
        """With a second at the least, no two trains change places within an instant."""
        visit.headway = visit.clearance = 1
        for row in self._scenario.line_headways:
            if row.train_type in (None, line.train_type) and row.station in (None, visit.station):
                visit.headway = max(visit.headway, row.headway_s)
                visit.clearance = max(visit.clearance, row.stop_clearance_s if visit.stop else row.pass_clearance_s)

    def _known(self, row: Row, column: str, name: str) -> Direction | None:
        return self._plan.directions.get(name) if self._faults.knows(row, column, "line", name, self._names) else None

    def _event(
        self, row: Row, direction: Direction | None, station: str, kinds: Sequence[EventKind], visit: int | None
    ) -> int | None:
        """At the given visit or else the first that has such an event, the first of these kinds that there is."""
        if not self._network.has_station(row, "station", station) or not direction:
            return None
        steps = [step for step, own in enumerate(direction.trip.planned) if own.station == station]
        for step in steps[visit - 1 : visit] if visit else steps:
            for kind in kinds:
                if 0 <= (event := 2 * step - 1 if kind == "arrival" else 2 * step) <= direction.last:
                    return event
        which = f" on visit {visit}" if visit else ""
        self._faults.add(row, "station", f"{direction.name} has no {' or '.join(kinds)} at {station}{which}")
        return None

    def _add_time(self, row: LineTime) -> None:
        direction = self._known(row, "line", row.line)
        event = self._event(row, direction, row.station, [row.event], row.visit)
        if row.tolerance_s and not row.locked:
            self._faults.add(row, "tolerance_s", "a tolerance is for a time that is locked")
        if (row.earliest_s is None) != (row.latest_s is None):
            self._faults.add(row, "latest_s" if row.latest_s is None else "earliest_s", "a range needs both its ends")
        for column in ("time_s", "earliest_s", "latest_s"):
            if (getattr(row, column) or 0) % self._plan.step:
                cause = f"it is no multiple of the step, {span(self._plan.step)}; give a finer step_s in settings"
                self._faults.add(row, column, cause)
        if direction and event is not None:
            self._faults.is_new(row, "event", direction.describe(event), direction.times.get(event))
            direction.times[event] = row

    def _interval(self, row: Spacing) -> Interval | None:
        first, second = self._known(row, "first_line", row.first_line), self._known(row, "second_line", row.second_line)
        one, other = (self._event(row, own, row.station, ["departure", "arrival"], None) for own in (first, second))
        if not first or not second or one is None or other is None:
            return None
        events = Relation(first, one, second, other)
        half = events.cycle // 2
        least, most = half - half % self._plan.step, self._up(half)
        if row.min_gap_s is not None or row.max_gap_s is not None:
            least = row.min_gap_s or 0
            most = events.cycle - least if row.max_gap_s is None else row.max_gap_s
        if first is second:
            self._faults.add(row, "second_line", "a spacing is between two lines; a line's own trains are even anyway")
        elif most < least:
            self._faults.add(row, "min_gap_s", f"the least gap is above the greatest, {span(max(0, most))}")
        return Interval(events, row, least, most)

    def _transfer(self, row: Connection) -> Transfer | None:
        feeder, onward = self._known(row, "from_train", row.from_train), self._known(row, "to_train", row.to_train)
        one = self._event(row, feeder, row.station, ["arrival"], row.from_visit)
        other = self._event(row, onward, row.station, ["departure"], row.to_visit)
        if row.value is not None:
            self._faults.add(row, "value", "a connection between lines is never dropped; give it a weight instead")
        if row.max_transfer_s is not None and row.max_transfer_s < row.min_transfer_s:
            self._faults.add(row, "max_transfer_s", "the longest transfer is below the shortest")
        if not feeder or not onward or one is None or other is None:
            return None
        for direction, event in ((feeder, one), (onward, other)):
            if not direction.visit(event).stop:
                self._faults.add(row, "station", f"{direction.name} does not stop at {row.station}")
        return Transfer(Relation(feeder, one, onward, other), row)

    def _add_turns(self) -> None:
        """A line's units turn at its ends, unless the table gives them other work."""
        ending, starting = dict[Direction, Turnaround](), dict[Direction, Turnaround]()
        for row in self._scenario.turnarounds:
            before, after = self._known(row, "from_train", row.from_train), self._known(row, "to_train", row.to_train)
            if not before or not after:
                continue
            if not _meet(before, after):
                cause = f"{before.name} ends at {before.visit(before.last).station}, but {after.name} does not start"
                self._faults.add(row, "to_train", f"{cause} there")
            elif before.every != after.every:
                self._faults.add(row, "to_train", f"{before.name} and {after.name} do not run equally often")
            self._faults.is_new(row, "from_train", f"a turnaround from {before.name}", ending.get(before))
            self._faults.is_new(row, "to_train", f"a turnaround to {after.name}", starting.get(after))
            ending[before] = starting[after] = row
            self._plan.turns.append(Turn(before, after, row.min_turn_s, before.row.max_turn_s, row.stabled))
        for before in self._plan.directions.values():
            after, line = before.opposite or before, before.row
            if before not in ending and after not in starting and _meet(before, after):
                self._plan.turns.append(Turn(before, after, line.min_turn_s, line.max_turn_s, line.stabled))


def _meet(before: Direction, after: Direction) -> bool:
    return before.visit(before.last).place is after.visit(0).place


def _reversed(calls: list[LineCall]) -> list[LineCall]:
    """The way back. A row's running times and weight are those of the section before it, so they move up by one."""
    moved = "min_run_s", "max_run_s", "weight"
    return [
        call.model_copy(update={"track": None} | {column: getattr(beyond, column, None) for column in moved})
        for call, beyond in zip(calls[::-1], [None, *calls[:0:-1]], strict=True)
    ]
