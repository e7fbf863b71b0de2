"""Judges and prices a timetable by a recorded rule, with its facts pinned. This knows nothing of the lowering."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from ortools.sat.python import cp_model

from cpmodels.errors import InputError
from cpmodels.railway.runs import Runs
from cpmodels.railway.timetable import Conflict
from cpmodels.railway.trips import Visit
from cpmodels.rules.parameters import RULES
from cpmodels.rules.recording import Recording

_Place = tuple[Visit, str]
"""The facts of one arrival or departure are blamed together."""


class RuleVerdict:
    """The facts of a train that must run but is missing stay open, so a part of a plan can be judged too."""

    def __init__(self, recording: Recording, runs: Runs) -> None:
        self._recording, passages = recording, {passage.visit: passage for passage in runs.passages()}
        self.values = {
            variable: value
            for variable, fact in recording.facts.items()
            if (fact.trip.name in runs or fact.trip.optional)
            and (value := fact.value(passages.get(fact.visit))) is not None
        }

    @cached_property
    def cost(self) -> int | None:
        """The least that the rule's own variables allow, or None if the timetable breaks it."""
        cp, cost = self._recording.cp.clone(), self._recording.cost
        for variable, value in self.values.items():
            cp.proto.variables[variable].domain.clear()
            cp.proto.variables[variable].domain.extend([value, value])
        if cost.factors:
            cp.minimize(sum(factor * cp.get_int_var_from_proto_index(own) for own, factor in cost.factors))
        solver = _solver(RULES.verdict_work)
        status = solver.solve(cp)
        if status == cp_model.INFEASIBLE:
            return None
        if status != cp_model.OPTIMAL:
            advice = "give it the methods `check` and `cost`"
            raise InputError(f"rule {self._recording.name}: its own variables are too hard to work out; {advice}")
        solution = list(solver.response_proto.solution)
        return cost.constant + sum(factor * solution[variable] for variable, factor in cost.factors)

    def conflicts(self, most: int = RULES.listed_conflicts) -> Iterator[Conflict]:
        """Each is a least set of events that break the rule. The last of them is then set aside, to find the next."""
        if self.cost is not None:
            return
        cp, name = self._recording.cp.clone(), self._recording.name
        most = max(1, min(most, RULES.blamed_constraints // (len(cp.proto.constraints) + 1)))
        places: dict[_Place, list[int]] = defaultdict(list)
        for variable in self.values:
            fact = self._recording.facts[variable]
            places[fact.visit, fact.kind].append(variable)
        pinned: dict[int, list[int]] = {}
        for variables in sorted(places.values(), key=lambda own: self._time(own) or 0):
            switch = cp.new_bool_var("")
            pinned[switch.index] = variables
            for variable in variables:
                cp.add(cp.get_int_var_from_proto_index(variable) == self.values[variable]).only_enforce_if(switch)
        for count in range(most + 1):
            if (core := _core(cp, list(pinned))) is None:
                if not count:  # it is broken, but to say where would take too long
                    yield Conflict(f"the rule {name} is broken", rule=name)
                return
            if count == most:
                yield Conflict(f"the rule {name} is broken in more places, which are not listed", rule=name)
                return
            for pins in reversed(list(core)):
                if pins in core and (smaller := _core(cp, [other for other in core if other != pins])) is not None:
                    core = smaller
            yield self._conflict([pinned[pins] for pins in core])
            if not core:
                return
            del pinned[core[-1]]

    def _time(self, variables: list[int]) -> int | None:
        facts = self._recording.facts
        return next((self.values[variable] for variable in variables if facts[variable].what == "time"), None)

    def _conflict(self, events: list[list[int]]) -> Conflict:
        facts, name, words = self._recording.facts, self._recording.name, list[str]()
        if not events:
            return Conflict(f"the rule {name} cannot hold, whatever the trains do", rule=name)
        for variables in events:
            telling = [own for own in variables if facts[own].what != "comes"] if self._is_there(variables) else []
            words += [facts[own].in_words(self.values[own]) for own in telling or variables]
        about = [facts[variables[0]] for variables in events]
        times = [time for variables in events if (time := self._time(variables)) is not None]
        stations = {fact.visit.station for fact in about}
        return Conflict(
            f"the rule {name} is broken, for {' and '.join(dict.fromkeys(words))}",
            tuple(dict.fromkeys(fact.trip.train for fact in about)),
            min(stations) if len(stations) == 1 else None,
            min(times, default=None),
            rule=name,
        )

    def _is_there(self, variables: list[int]) -> bool:
        return all(self.values[own] for own in variables if self._recording.facts[own].what == "comes")


def _core(cp: cp_model.CpModel, assumed: list[int]) -> list[int] | None:
    """Some of the assumptions that cannot hold together, in their order. None if no such are found."""
    cp.clear_assumptions()
    cp.proto.assumptions.extend(assumed)
    solver = _solver(RULES.blame_work)
    solver.parameters.cp_model_presolve = False
    solver.parameters.linearization_level = 0
    if solver.solve(cp) != cp_model.INFEASIBLE:
        return None
    needed = set(solver.sufficient_assumptions_for_infeasibility())
    return [pins for pins in assumed if pins in needed]


def _solver(work: float) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers, parameters.max_deterministic_time, parameters.catch_sigint_signal = 1, work, False
    parameters.cp_model_probing_level = parameters.symmetry_level = 0
    return solver
