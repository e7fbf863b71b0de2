"""A CP-SAT model, seen in railway terms."""

from typing import Any

from ortools.sat.python import cp_model

from cpmodels.core.problem import Event
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.statements import Literal
from cpmodels.errors import InputError
from cpmodels.lowering.lowered import Lowered
from cpmodels.lowering.trains import LoweredTrain
from cpmodels.railway.trips import Trip, Visit
from cpmodels.schema.cells import EventKind
from cpmodels.schema.faults import suggestion
from cpmodels.schema.scenario import Scenario


class RailModel:
    """A CP-SAT model, seen in railway terms. `Rule.post` is given one, so you never make one yourself.

    Its methods return CP-SAT variables and literals, for use in constraints on `cp`. Times are seconds after the first
    midnight. A time means nothing where the train takes another route or is cancelled, so guard it with `arrives`,
    `leaves` or `visits`. A train that is turned short keeps its name and its planned visits.
    """

    def __init__(self, lowered: Lowered, model: Model) -> None:
        """Made by the jobs.

        Args:
            lowered: The scenario as a problem.
            model: The CP-SAT model of that problem.
        """
        self._lowered, self._model = lowered, model

    @property
    def cp(self) -> cp_model.CpModel:
        """The OR-Tools model itself, to which a rule adds its variables and constraints."""
        return self._model.cp

    @property
    def scenario(self) -> Scenario:
        """The scenario that is being solved."""
        return self._lowered.situation.railway.scenario

    @property
    def trains(self) -> list[str]:
        """The names of the trains in the model. Those that are wholly cancelled are not among them."""
        return list(self._lowered.parts)

    def stations(self, train: str) -> list[str]:
        """Return the stations of a train's planned route.

        Args:
            train: The train's name.

        Returns:
            Their names, in the order in which the train comes to them.

        Raises:
            InputError: There is no such train.
        """
        return [visit.station for visit in self._whole(train).planned]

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
        if train in self._lowered.situation.railway.cancelled:
            return self._variable(False)
        first = self._lowered.parts[self._whole(train).name][0]
        return self._variable(self._model.event(Event(first.number, (0,)))[1])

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
        comes = self.visits(train, station, visit)
        _, place = self._in_part(train, self._visit(train, station, visit))
        if place is None or place.stop:
            return comes
        stands = self.cp.new_bool_var("")
        dwell = self.departure(train, station, visit) - self.arrival(train, station, visit)
        self.cp.add(dwell > 0).only_enforce_if(stands)
        self.cp.add(dwell <= 0).only_enforce_if([~stands, comes])
        self.cp.add_implication(stands, comes)
        return stands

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
            whole = self._visit(name, station, 1)
            ends = not (self._in_part(name, whole)[1] or whole).legs
            return self._time(name, station, 1, "arrival" if ends else "departure")

        one, two = time(train), time(other)
        first = self.cp.new_bool_var("")
        self.cp.add(one < two).only_enforce_if(first)
        self.cp.add(one >= two).only_enforce_if(~first)
        return first

    def add_cost(self, cost: cp_model.LinearExprT) -> None:
        """Add a cost to the objective. The rule's `cost` method must work out the same amount from a timetable.

        Args:
            cost: A linear expression in the objective's units, which must never be negative.
        """
        self._model.add_cost(cost * self._lowered.scale)

    def _whole(self, train: str) -> Trip:
        railway = self._lowered.situation.railway
        if not (trip := railway.fleet.trips.get(train) or railway.trips.get(train)):
            raise InputError(f"no train {train!r} runs{suggestion(train, self.trains)}")
        return trip

    def _visit(self, train: str, station: str, number: int) -> Visit:
        """The whole train's, whether it is run or not."""
        trip = self._whole(train)
        on_detour = [visit for visit in trip.visits if visit.station == station and visit not in trip.planned]
        if not (visit := trip.find(station, number) or (on_detour[0] if on_detour and number == 1 else None)):
            times = f" {number} times" if number != 1 else suggestion(station, self.stations(train))
            raise InputError(f"{train} does not come to {station!r}{times}")
        return visit

    def _in_part(self, train: str, whole: Visit) -> tuple[LoweredTrain, Visit] | tuple[None, None]:
        visits = ((own, visit) for own in self._lowered.parts.get(train, ()) for visit in own.trip.visits)
        return next(((own, visit) for own, visit in visits if visit.number == whole.number), (None, None))

    def _happens(self, train: str, station: str, number: int, kind: EventKind | None) -> Literal:
        own, visit = self._in_part(train, self._visit(train, station, number))
        if not (own and visit) or (kind and visit is own.trip.end("departure" if kind == "arrival" else "arrival")):
            return self._variable(False)
        return self._variable(self._model.event(own.event(visit, "departure" if visit.legs else "arrival"))[1])

    def _time(self, train: str, station: str, number: int, kind: EventKind) -> cp_model.IntVar:
        whole = self._visit(train, station, number)
        if whole in self._whole(train).planned and whole.planned(kind) is None:
            raise InputError(f"{train} has no {kind} at {station}")
        own, visit = self._in_part(train, whole)
        if not (own and visit and (event := own.event(visit, kind)).operations):
            return self.cp.new_int_var(0, self._lowered.situation.railway.end_of_time(), "")
        time: cp_model.IntVar = self._variable(self._model.event(event)[0])
        return time

    def _uses(self, train: str, station: str, track: str, number: int, kind: EventKind) -> Literal:
        whole = self._visit(train, station, number)
        known = whole.place.tracks if kind == "arrival" else [name for leg in whole.legs for name in leg.section.tracks]
        if track not in known:
            raise InputError(f"there is no track {track!r} {'at' if kind == 'arrival' else 'after'} {station}")
        own, visit = self._in_part(train, whole)
        if not (own and visit):
            return self._variable(False)
        if kind == "arrival" and visit.stand:  # the train that brings the unit has the track
            own, visit = self._lowered.trains[visit.stand.end.trip.name], visit.stand.end.visit
        operations = own.event(visit, kind).operations
        on_track = tuple(op for op in operations if (meaning := own.meanings[op]) and meaning.track == track)
        return self._variable(self._model.event(Event(own.number, on_track))[1])

    def _variable(self, value: Any) -> Any:
        """Always a variable, so that a rule needs no case for the trains whose times a model has fixed."""
        return self.cp.new_constant(int(value)) if isinstance(value, int) else value
