"""A CP-SAT model, seen in railway terms."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ortools.sat.python import cp_model, cp_model_helper

from cpmodels.core.objective import event_time
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.statements import Literal, negation
from cpmodels.errors import InputError
from cpmodels.evaluation.situation import Situation
from cpmodels.lowering.lowered import Lowered
from cpmodels.railway.requests import requested_names
from cpmodels.railway.trips import Trip, Visit
from cpmodels.rules.facts import LAST_TIME, Fact, has_event
from cpmodels.rules.proto import Sum, bounds_of, kind_of, span_of
from cpmodels.schema.cells import KINDS, EventKind
from cpmodels.schema.faults import suggestion
from cpmodels.schema.scenario import Scenario

if TYPE_CHECKING:
    from cpmodels.rules.rule import Rule


def linear_sum(expression: Any) -> Sum:
    if not isinstance(expression, cp_model.LinearExpr) and expression == int(expression):
        return Sum((), int(expression))
    if not (isinstance(expression, cp_model.LinearExpr) and expression.is_integer()):
        raise InputError(f"a cost must be whole, and so must its factors: {expression}")
    flat = cp_model_helper.FlatIntExpr(expression)
    return Sum.of(zip((variable.index for variable in flat.vars), flat.coeffs, strict=True), flat.offset)


class RailModel:
    """A CP-SAT model, seen in railway terms. `Rule.post` is given one, so you never make one yourself.

    Its methods return CP-SAT variables and literals, for use in constraints on `cp`. Times are seconds after the first
    midnight. A train that is turned short keeps its name and its planned visits.

    An event does not happen where its train takes another route, is cancelled or is left out. In a rule, a linear
    constraint on its time is then void, and an interval with that time is absent. In a whole model, guard such times
    yourself, with `arrives`, `leaves` or `visits`.
    """

    def __init__(self, lowered: Lowered, model: Model) -> None:
        """Made by the jobs.

        Args:
            lowered: The scenario as a problem.
            model: The CP-SAT model of that problem.
        """
        self._lowered, self._model = lowered, model
        self._begin(lowered.situation, model.cp)
        self._has_fixed_trains = True

    def _begin(self, situation: Situation, cp: cp_model.CpModel) -> None:
        self._situation, self._cp, self._has_fixed_trains = situation, cp, False
        self._parts: dict[str, list[Trip]] = defaultdict(list)
        for trip in situation.railway.trips.values():
            self._parts[trip.train].append(trip)
        self._variables: dict[Fact, Any] = {}
        self._times: dict[int, Fact | None] = {}  # by the variable's index; None for an event that is not run
        self._guards: dict[int, int] = {}  # for a time, the literal that says whether its event happens
        self._own_constraints: set[int] = set()
        self._in_rule = False
        self._excused: Collection[str] = ()
        self._stand_ins: dict[Fact, Any] = {}

    @property
    def cp(self) -> cp_model.CpModel:
        """The OR-Tools model itself, to which a rule adds its variables and constraints."""
        return self._cp

    @property
    def scenario(self) -> Scenario:
        """The scenario that is being solved."""
        return self._situation.railway.scenario

    @property
    def trains(self) -> list[str]:
        """The names of the trains in the model. Those that are wholly cancelled are not among them."""
        return list(self._parts)

    def train_type(self, train: str) -> str | None:
        """Return a train's type.

        Args:
            train: The train's name.

        Returns:
            The type's name, or `None` if it has none.

        Raises:
            InputError: There is no such train.
        """
        trip = self._whole(train)
        return trip.train_type if trip else None

    def stations(self, train: str) -> list[str]:
        """Return the stations of a train's planned route.

        Args:
            train: The train's name.

        Returns:
            Their names, in the order in which the train comes to them.

        Raises:
            InputError: There is no such train.
        """
        trip = self._whole(train)
        return [visit.station for visit in trip.planned] if trip else []

    def arrival(self, train: str, station: str, visit: int = 1) -> cp_model.IntVar:
        """Return when a train arrives at a station.

        Args:
            train: The train's name.
            station: The station's name.
            visit: Which of the train's planned visits to the station is meant, counting from 1.

        Returns:
            A variable for the time, in seconds after the first midnight.

        Raises:
            InputError: There is no such train or visit, or the visit has no arrival.
        """
        return self._time(train, station, visit, "arrival")

    def departure(self, train: str, station: str, visit: int = 1) -> cp_model.IntVar:
        """Return when a train leaves a station.

        Args:
            train: The train's name.
            station: The station's name.
            visit: Which of the train's planned visits to the station is meant, counting from 1.

        Returns:
            A variable for the time, in seconds after the first midnight.

        Raises:
            InputError: There is no such train or visit, or the visit has no departure.
        """
        return self._time(train, station, visit, "departure")

    def runs(self, train: str) -> Literal:
        """Return whether a train runs at all.

        Args:
            train: The train's name.

        Returns:
            A literal, which is false if the whole train is cancelled or is a request that is left out.

        Raises:
            InputError: The model has no such train, and it is not a cancelled one.
        """
        if train in self._situation.railway.cancelled or not self._whole(train) or train not in self._parts:
            return self.cp.new_constant(0)
        first = self._parts[train][0]
        return self._comes(first, first.planned[0])

    def visits(self, train: str, station: str, visit: int = 1) -> Literal:
        """Return whether a train's route leads through a station.

        Args:
            train: The train's name.
            station: The station's name.
            visit: Which of the train's planned visits to the station is meant, counting from 1.

        Returns:
            A literal, which is false if the train takes another route, is cancelled there or is left out.

        Raises:
            InputError: There is no such train or visit.
        """
        return self._happens(train, station, visit, None)

    def arrives(self, train: str, station: str, visit: int = 1) -> Literal:
        """Return whether a train arrives at a station from the one before.

        Args:
            train: The train's name.
            station: The station's name.
            visit: Which of the train's planned visits to the station is meant, counting from 1.

        Returns:
            A literal, which is false if the train does not come there, or only starts there.

        Raises:
            InputError: There is no such train or visit.
        """
        return self._happens(train, station, visit, "arrival")

    def leaves(self, train: str, station: str, visit: int = 1) -> Literal:
        """Return whether a train leaves a station for the next.

        Args:
            train: The train's name.
            station: The station's name.
            visit: Which of the train's planned visits to the station is meant, counting from 1.

        Returns:
            A literal, which is false if the train does not come there, or ends there.

        Raises:
            InputError: There is no such train or visit.
        """
        return self._happens(train, station, visit, "departure")

    def stops(self, train: str, station: str, visit: int = 1) -> Literal:
        """Return whether a train stops at a station, as planned or not.

        Args:
            train: The train's name.
            station: The station's name.
            visit: Which of the train's planned visits to the station is meant, counting from 1.

        Returns:
            A literal, which is false if the train passes without stopping or does not come there.

        Raises:
            InputError: There is no such train or visit.
        """
        trip, own = self._in_part(train, station, visit)
        return self._stops_at(trip, own) if trip and own else self.cp.new_constant(0)

    def uses_track(self, train: str, station: str, track: str | int, visit: int = 1) -> Literal:
        """Return whether a train uses a track of a station.

        Args:
            train: The train's name.
            station: The station's name.
            track: The track's name or number.
            visit: Which of the train's planned visits to the station is meant, counting from 1.

        Returns:
            A literal, which is true if the train stops on that track or passes over it.

        Raises:
            InputError: There is no such train or visit, or no such track there.
        """
        return self._uses(train, station, str(track), visit, "arrival")

    def leaves_on_track(self, train: str, station: str, track: str | int, visit: int = 1) -> Literal:
        """Return whether a train uses a track of the section after a station.

        Args:
            train: The train's name.
            station: The station's name.
            track: The track's name or number.
            visit: Which of the train's planned visits to the station is meant, counting from 1.

        Returns:
            A literal, which is true if the train leaves the station on that track.

        Raises:
            InputError: There is no such train or visit, or no such track there.
        """
        return self._uses(train, station, str(track), visit, "departure")

    def goes_first(self, train: str, other: str, station: str) -> Literal:
        """Return whether one train leaves a station before another does. At a train's last station, its arrival counts.

        Args:
            train: The name of the train that would go first.
            other: The name of the other train.
            station: The station's name. Each train's first visit to it is meant.

        Returns:
            A literal, which is true if the time of `train` is strictly the earlier one.

        Raises:
            InputError: There is no such train or visit.
        """

        def time(name: str) -> cp_model.IntVar:
            _, visit = self._in_part(name, station, 1)
            last = self.stations(name)[-1:] == [station] and self.stations(name).count(station) == 1
            return self._time(name, station, 1, "arrival" if (not visit.legs if visit else last) else "departure")

        one, two = time(train), time(other)
        first = self.cp.new_bool_var("")
        self.cp.add(one < two).only_enforce_if(first)
        self.cp.add(one >= two).only_enforce_if(~first)
        return first

    def interval(self, start: cp_model.LinearExprT, end: cp_model.LinearExprT, when: Literal = True) -> Any:
        """Return an interval, for `add_no_overlap` or `add_cumulative`.

        Args:
            start: When it starts: a time of a train plus or minus some seconds, or a fixed time.
            end: When it ends, in the same way. Another interval may start in that very second.
            when: A literal that says whether it counts.

        Returns:
            CP-SAT's interval variable.
        """
        length = linear_sum(end).minus(linear_sum(start))
        size = self.cp.new_int_var(0, 2 * LAST_TIME, "") if length.factors else length.constant
        return self.cp.new_optional_interval_var(start, size, end, when, "")

    def reported(self, time: cp_model.IntVar) -> int | None:
        """Return when an event happened, if it lies before the scenario's `now`.

        Args:
            time: A variable from `arrival` or `departure`.

        Returns:
            Seconds after the first midnight, or `None` if the event is still to come.
        """
        fact = self._times.get(time.index)
        return fact.value(self._situation.happened.get(fact.visit)) if fact else None

    def add_cost(self, cost: cp_model.LinearExprT) -> None:
        """Add a cost to the objective.

        Args:
            cost: A linear expression in the objective's units, with whole factors. It counts as zero where it is
                negative, or has the time of an event that does not happen. So `arrival - due` is a price on lateness.

        Raises:
            InputError: It is not whole, or could only be a reward.
        """
        amount = linear_sum(cost)
        low, high = amount.range({variable: bounds_of(self.cp, variable) for variable, _ in amount.factors})
        has_times = any(variable in self._times for variable, _ in amount.factors)
        if low < 0 and high <= 0 and not has_times and not self._has_fixed_trains:
            raise InputError(f"the cost {cost} is never positive; put a price on the opposite instead")
        if low < 0 or has_times:
            paid = self.cp.new_int_var(0, max(0, high), "")
            self.cp.add(paid >= cost)
            cost = paid
        self._pay(cost)

    def _pay(self, cost: cp_model.LinearExprT) -> None:
        self._model.add_cost(cost * self._lowered.scale)

    def _post(self, rule: "Rule") -> None:
        """A constraint that has the time of an event that does not happen is void, and such an interval is absent."""
        constraints = self.cp.proto.constraints
        first, self._in_rule = len(constraints), True
        rule.post(self)
        for number in range(first, len(constraints)):
            if number not in self._own_constraints:
                constraint = constraints[number]
                guards = {self._guards[time] for time in self._guarded_times(constraint) if time in self._guards}
                constraint.enforcement_literal.extend(sorted(guards.difference(constraint.enforcement_literal)))

    def _guarded_times(self, constraint: Any) -> set[int]:
        """A largest of several trains' times stays in force for those that run."""
        kind = kind_of(constraint)
        if kind == "linear":
            return set(constraint.linear.vars)
        if kind == "interval":
            return {variable for part in span_of(constraint) for variable, _ in part.factors}
        if kind == "lin_max":
            times = {frozenset(self._times.keys() & set(own.vars)) for own in constraint.lin_max.exprs} - {frozenset()}
            return set(times.pop()) if len(times) == 1 else set()
        return set()

    def _whole(self, train: str) -> Trip | None:
        """None for a request that this job does not plan."""
        railway = self._situation.railway
        trip = railway.fleet.trips.get(train) or railway.trips.get(train)
        if not trip and train not in requested_names(self.scenario):
            raise InputError(f"no train {train!r} runs{suggestion(train, self.trains)}")
        return trip

    def _visit(self, train: str, station: str, number: int) -> Visit | None:
        """The whole train's, whether it is run or not."""
        if not (trip := self._whole(train)):
            return None
        on_detour = [visit for visit in trip.visits if visit.station == station and visit not in trip.planned]
        if not (visit := trip.find(station, number) or (on_detour[0] if on_detour and number == 1 else None)):
            times = f" {number} times" if number != 1 else suggestion(station, self.stations(train))
            raise InputError(f"{train} does not come to {station!r}{times}")
        return visit

    def _in_part(self, train: str, station: str, number: int) -> tuple[Trip, Visit] | tuple[None, None]:
        whole = self._visit(train, station, number)
        visits = ((trip, visit) for trip in self._parts.get(train, ()) for visit in trip.visits)
        return next(((trip, own) for trip, own in visits if whole and own.number == whole.number), (None, None))

    def _happens(self, train: str, station: str, number: int, kind: EventKind | None) -> Literal:
        trip, visit = self._in_part(train, station, number)
        if not (trip and visit) or (kind and visit is trip.end("departure" if kind == "arrival" else "arrival")):
            return self.cp.new_constant(0)
        return self._comes(trip, visit)

    def _comes(self, trip: Trip, visit: Visit) -> Literal:
        fact = Fact.coming(trip, visit)
        return self.cp.new_constant(1) if fact.is_certain else self._variable(fact)

    def _stops_at(self, trip: Trip, visit: Visit) -> Literal:
        return self._comes(trip, visit) if visit.stop else self._variable(Fact("stands", trip, visit, "arrival"))

    def _time(self, train: str, station: str, number: int, kind: EventKind) -> cp_model.IntVar:
        whole, whole_trip = self._visit(train, station, number), self._whole(train)
        if whole and whole_trip and whole in whole_trip.planned and whole.planned(kind) is None:
            raise InputError(f"{train} has no {kind} at {station}")
        trip, visit = self._in_part(train, station, number)
        return self._time_at(trip, visit, kind)

    def _time_at(self, trip: Trip | None, visit: Visit | None, kind: EventKind) -> cp_model.IntVar:
        if trip and visit and has_event(trip, visit, kind):
            time: cp_model.IntVar = self._variable(Fact("time", trip, visit, kind))
        else:
            time = self.cp.new_int_var(0, LAST_TIME, "")
            self._times[time.index], self._guards[time.index] = None, self.cp.new_constant(0).index
        return time

    def _uses(self, train: str, station: str, track: str, number: int, kind: EventKind) -> Literal:
        if whole := self._visit(train, station, number):
            known = whole.place.tracks if kind == "arrival" else [t for leg in whole.legs for t in leg.section.tracks]
            if track not in known:
                raise InputError(f"there is no track {track!r} {'at' if kind == 'arrival' else 'after'} {station}")
        trip, visit = self._in_part(train, station, number)
        if visit and kind == "arrival" and visit.stand:  # the train that brings the unit has the track
            trip, visit = visit.stand.end.trip, visit.stand.end.visit
        if not (trip and visit and (visit.takes_track if kind == "arrival" else visit.legs)):
            return self.cp.new_constant(0)
        return self._variable(Fact("track", trip, visit, kind, track))

    def _variable(self, fact: Fact) -> Any:
        """Always a variable, so that a rule needs no case for the trains whose times a model has fixed."""
        if fact not in self._variables:
            first = len(self.cp.proto.constraints)
            self._variables[fact] = variable = self._new_variable(fact)
            if fact.what == "time":
                self._times[variable.index] = fact
                if self._in_rule and not fact.is_certain:
                    self._guards[variable.index] = self._comes(fact.trip, fact.visit).index
            self._own_constraints.update(range(first, len(self.cp.proto.constraints)))
        if fact.trip.train in self._excused and fact.what != "comes":
            return self._stand_in(fact)
        return self._variables[fact]

    def _stand_in(self, fact: Fact) -> Any:
        if fact not in self._stand_ins:
            self._stand_ins[fact] = variable = self._open_variable(fact)
            if (real := self._variables[fact].index) in self._guards:
                self._guards[variable.index] = self._guards[real]
            if fact.what == "time":
                self._times[variable.index] = fact
        return self._stand_ins[fact]

    @contextmanager
    def _standing_in(self, trains: Collection[str]) -> Iterator[dict[Fact, Any]]:
        """Meanwhile, free variables are handed out for these trains' times, stops and tracks. Yields them."""
        self._excused, self._stand_ins = trains, {}
        try:
            yield self._stand_ins
        finally:
            self._excused = ()

    def _open_variable(self, fact: Fact) -> Any:
        return self.cp.new_int_var(0, LAST_TIME, "") if fact.what == "time" else self.cp.new_bool_var("")

    def _new_variable(self, fact: Fact) -> Any:
        """A train that the model leaves out may do anything."""
        model, event = self._model, fact.event(self._lowered)
        if event.train not in model.scope:
            return self._open_variable(fact)
        if fact.what == "stands":
            return self._stands(fact)
        time, happens = model.event(event)
        if fact.what != "time":
            return self.cp.new_constant(int(happens)) if isinstance(happens, bool) else happens
        if happens is True or not self._in_rule:
            return self.cp.new_int_var(time, time, "") if isinstance(time, int) else time
        variable = model.new_number(0, LAST_TIME, event_time(model.known, event) or 0)
        model.require(variable == time, [happens])
        return variable

    def _stands(self, fact: Fact) -> Literal:
        model, events = self._model, [fact._replace(what="time", kind=kind).event(self._lowered) for kind in KINDS]
        (arrival, comes), (departure, _) = map(model.event, events)
        stands = model.new_literal(len({event_time(model.known, event) for event in events}) > 1)
        model.require(departure >= arrival + 1, [stands])
        model.require(departure <= arrival, [~stands, comes])
        model.forbid([stands, negation(comes)])
        return stands
