"""A CP-SAT model, seen in railway terms."""

from typing import Any

from ortools.sat.python import cp_model

from cpmodels.core.problem import Event
from cpmodels.cpsat.model import Model
from cpmodels.cpsat.statements import Literal
from cpmodels.errors import InputError
from cpmodels.lowering.lowered import Lowered
from cpmodels.lowering.trains import LoweredTrain
from cpmodels.railway.trips import Visit
from cpmodels.schema.cells import EventKind
from cpmodels.schema.faults import suggestion
from cpmodels.schema.scenario import Scenario


class RailModel:
    """A CP-SAT model, seen in railway terms. `Rule.post` is given one, so you never make one yourself.

    Its methods return CP-SAT variables and literals, for use in constraints on `cp`. Times are seconds after the first
    midnight. A time at a station that the train skips by another route means nothing, so guard it with `visits`.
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
        """The names of the trains in the model. Cancelled trains are not among them."""
        return list(self._lowered.trains)

    def stations(self, train: str) -> list[str]:
        """Return the stations of a train's planned route.

        Args:
            train: The train's name.

        Returns:
            Their names, in the order in which the train comes to them.

        Raises:
            InputError: No such train runs.
        """
        return [visit.station for visit in self._train(train).trip.planned]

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
            A literal, which is false if the train is cancelled or is a request that is left out.

        Raises:
            InputError: The model has no such train, and it is not a cancelled one.
        """
        cancelled = train in self._lowered.situation.railway.cancelled
        return self._variable(False if cancelled else self._model.event(Event(self._train(train).number, (0,)))[1])

    def visits(self, train: str, station: str, visit: int = 1) -> Literal:
        """Return whether a train's route leads through a station.

        Args:
            train: The train's name.
            station: The station's name.
            visit: Which of the train's planned visits to the station is meant, counting from 1.

        Returns:
            A literal, which is false if the train takes another route or is left out.

        Raises:
            InputError: The train does not run, or does not come to the station that often.
        """
        own, place = self._visit(train, station, visit)
        return self._variable(self._model.event(own.event(place, "departure" if place.legs else "arrival"))[1])

    def stops(self, train: str, station: str, visit: int = 1) -> Literal:
        """Return whether a train stops at a station, as planned or not.

        Args:
            train: The train's name.
            station: The station's name.
            visit: Which of the train's planned visits to the station is meant, counting from 1.

        Returns:
            A literal, which is false if the train passes without stopping or does not come there.

        Raises:
            InputError: The train does not run, or does not come to the station that often.
        """
        comes = self.visits(train, station, visit)
        if self._visit(train, station, visit)[1].stop:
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
            InputError: One of the trains does not run, or does not come to the station.
        """
        one, two = (
            self._time(name, station, 1, "departure" if self._visit(name, station, 1)[1].legs else "arrival")
            for name in (train, other)
        )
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

    def _train(self, name: str) -> LoweredTrain:
        if name not in self._lowered.trains:
            raise InputError(f"no train {name!r} runs{suggestion(name, self._lowered.trains)}")
        return self._lowered.trains[name]

    def _visit(self, train: str, station: str, number: int) -> tuple[LoweredTrain, Visit]:
        own = self._train(train)
        on_detour = [visit for visit in own.trip.visits if visit.station == station and visit not in own.trip.planned]
        if not (visit := own.trip.find(station, number) or (on_detour[0] if on_detour and number == 1 else None)):
            times = f" {number} times" if number != 1 else suggestion(station, self.stations(train))
            raise InputError(f"{train} does not come to {station!r}{times}")
        return own, visit

    def _time(self, train: str, station: str, number: int, kind: EventKind) -> cp_model.IntVar:
        own, visit = self._visit(train, station, number)
        if visit in own.trip.planned and visit.planned(kind) is None:
            raise InputError(f"{train} has no {kind} at {station}")
        time: cp_model.IntVar = self._variable(self._model.event(own.event(visit, kind))[0])
        return time

    def _uses(self, train: str, station: str, track: str, number: int, kind: EventKind) -> Literal:
        own, visit = self._visit(train, station, number)
        known = visit.place.tracks if kind == "arrival" else [name for leg in visit.legs for name in leg.section.tracks]
        if track not in known:
            raise InputError(f"there is no track {track!r} {'at' if kind == 'arrival' else 'after'} {station}")
        operations = own.event(visit, kind).operations
        on_track = tuple(op for op in operations if (meaning := own.meanings[op]) and meaning.track == track)
        return self._variable(self._model.event(Event(own.number, on_track))[1])

    def _variable(self, value: Any) -> Any:
        """Always a variable, so that a rule needs no case for the trains whose times a model has fixed."""
        return self.cp.new_constant(int(value)) if isinstance(value, int) else value
