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
    """Times are seconds after the first midnight. `visit` counts a train's planned visits to one station, from 1.

    A time at a station that the train skips by another route means nothing: guard it with `visits`.
    """

    def __init__(self, lowered: Lowered, model: Model) -> None:
        self._lowered, self._model = lowered, model

    @property
    def cp(self) -> cp_model.CpModel:
        """The raw model."""
        return self._model.cp

    @property
    def scenario(self) -> Scenario:
        return self._lowered.situation.railway.scenario

    @property
    def trains(self) -> list[str]:
        """The trains that run."""
        return list(self._lowered.trains)

    def stations(self, train: str) -> list[str]:
        """The stations of a train's planned route, in order."""
        return [visit.station for visit in self._train(train).trip.planned]

    def arrival(self, train: str, station: str, visit: int = 1) -> cp_model.IntVar:
        return self._time(train, station, visit, "arrival")

    def departure(self, train: str, station: str, visit: int = 1) -> cp_model.IntVar:
        return self._time(train, station, visit, "departure")

    def runs(self, train: str) -> Literal:
        """A literal for whether the train runs at all."""
        cancelled = train in self._lowered.situation.railway.cancelled
        return self._variable(False if cancelled else self._model.event(Event(self._train(train).number, (0,)))[1])

    def visits(self, train: str, station: str, visit: int = 1) -> Literal:
        """A literal for whether the train's route leads through the station."""
        own, place = self._visit(train, station, visit)
        return self._variable(self._model.event(own.event(place, "departure" if place.legs else "arrival"))[1])

    def stops(self, train: str, station: str, visit: int = 1) -> Literal:
        """A literal for whether the train stands at the station, as planned or not."""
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
        """A literal for whether the train uses this track of the station."""
        return self._uses(train, station, str(track), visit, "arrival")

    def leaves_on_track(self, train: str, station: str, track: str | int, visit: int = 1) -> Literal:
        """A literal for whether the train uses this track of the section after the station."""
        return self._uses(train, station, str(track), visit, "departure")

    def goes_first(self, train: str, other: str, station: str) -> Literal:
        """A literal for whether `train` leaves the station before `other` does; at a train's end, arrives."""
        one, two = (
            self._time(name, station, 1, "departure" if self._visit(name, station, 1)[1].legs else "arrival")
            for name in (train, other)
        )
        first = self.cp.new_bool_var("")
        self.cp.add(one < two).only_enforce_if(first)
        self.cp.add(one >= two).only_enforce_if(~first)
        return first

    def add_cost(self, cost: cp_model.LinearExprT) -> None:
        """Add to the objective, in its units. The cost must never be negative."""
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
        operations = [
            op for op in own.event(visit, kind).operations if (meaning := own.meanings[op]) and meaning.track == track
        ]
        return self._variable(self._model.event(Event(own.number, tuple(operations)))[1])

    def _variable(self, value: Any) -> Any:
        """Always a variable, so that a rule needs no case for the trains that a model holds still."""
        return self.cp.new_constant(int(value)) if isinstance(value, int) else value
