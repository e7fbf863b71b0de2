"""Fits one request between trains that do not move, without an engine. The work on the day is done once."""

import math
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

from cpmodels.core.single_train import Gaps, best_path
from cpmodels.core.zones import RunCost, Soonest, Wish
from cpmodels.evaluation.checker import judge_runs
from cpmodels.evaluation.objectives import penalties
from cpmodels.evaluation.occupation import occupations_by_place
from cpmodels.evaluation.situation import Situation
from cpmodels.lowering.fixed_uses import gaps_between_fixed_uses
from cpmodels.lowering.trains import LoweredTrain
from cpmodels.lowering.waits import route_with_waits_at_stations
from cpmodels.railway.network import Place, Section, Station
from cpmodels.railway.runs import Passage, Runs, match_run
from cpmodels.railway.timetable import Conflict, Timetable
from cpmodels.railway.trips import Trip, Visit
from cpmodels.rules.insertion_case import InsertionCase
from cpmodels.schema.cells import EventKind
from cpmodels.schema.scenario import Scenario


class Fit(NamedTuple):
    """The request's best run, if it has one; whether that is proven; and it with the stretches of others near it."""

    situation: Situation
    trip: Trip
    run: list[Passage] | None
    proven: bool
    near: Runs


def run_cost(trip: Trip, nearest: bool = False) -> RunCost:
    """A request's distance from its wish, by its departure and arrival."""
    request, departure, arrival = trip.request, trip.planned[0].departure or 0, trip.planned[-1].arrival or 0
    assert request is not None
    longest = math.inf if trip.longest_travel_time is None else trip.longest_travel_time
    if nearest:
        departure, arrival = (request.latest, arrival) if request.event == "arrival" else (departure, 0)
    elif request.best is None:
        return Soonest(departure, arrival, longest)
    return Wish(departure, arrival, request.event == "arrival", longest, nearest)


class QuickFit:
    def __init__(
        self,
        scenario: Scenario,
        timetable: Timetable,
        tracked: Timetable,
        conflicts: tuple[Conflict, ...],
        previous: Timetable | None,
    ) -> None:
        self._conflicts, self._previous = conflicts, previous
        self._scenario, self._timetable, self.tracked = scenario, timetable, tracked

    @cached_property
    def _held(self) -> InsertionCase:
        return InsertionCase(self._scenario, self.tracked, "fix", purpose="dispatch", previous=self._previous)

    @cached_property
    def runs(self) -> Runs:
        return self._held.situation.in_force

    @cached_property
    def penalties(self) -> float:
        return penalties(self._held.situation, self.runs)

    @cached_property
    def _gaps(self) -> tuple[Gaps, Gaps]:
        free: set[tuple[Visit, EventKind]] = set()
        for passage, call in zip(self.runs.passages(), self._timetable, strict=True):
            if call.track is None and len(passage.visit.place.tracks) > 1:
                free.add((passage.visit, "arrival"))
            if call.section_track is None and passage.leg and len(passage.leg.section.tracks_from(call.station)) > 1:
                free.add((passage.visit, "departure"))
        return gaps_between_fixed_uses(self._held.lowered, free)

    @cached_property
    def _occupations(self) -> dict[Place, list[tuple[int, int, str, int]]]:
        """At each place, the time in which each train can matter. In blocks, that reaches on through its followers."""
        spans, steps = {}, {passage: step for run in self.runs.values() for step, passage in enumerate(run)}
        for place, queue in occupations_by_place(self.runs).items():
            longest = max(occupation.leaves - occupation.enters + occupation.reach for occupation in queue)
            margin = 3 * longest if isinstance(place, Section) and place.row.blocks else 0
            margin += 2 * place.routes.reach if isinstance(place, Station) else 0
            spans[place] = [(o.enters - margin, o.leaves + o.reach + margin, o.train, steps[o.passage]) for o in queue]
        return spans

    def fit(self, scenario: Scenario, nearest: bool = False) -> Fit | None:
        """For a scenario with one request. `nearest` asks only that of the window's own event, and then a short run."""
        situation = self._held.situation.with_requests_of(scenario)
        trip = situation.railway.trips[scenario.requests[0].train]
        train = LoweredTrain(0, trip, self._held.lowered.past)
        request, wish = scenario.requests[0], run_cost(trip, nearest)
        sure, possible = self._gaps
        path = best_path(train.train, sure, wish, request.latest)
        ideal = path if path and not any(path.cost) else best_path(train.train, possible, wish, request.latest)
        if path is None:
            return Fit(situation, trip, None, ideal is None, Runs())
        run = match_run(trip, tuple(train.calls(route_with_waits_at_stations(train, path.route, path.windows))))
        assert not isinstance(run, str) and ideal is not None
        near = self._near(run)
        # Gaps do not show a swap in one instant, nor a greatest running time over several blocks.
        if any(conflict not in self._conflicts for conflict in judge_runs(situation, near)):
            return None
        return Fit(situation, trip, run, path.cost == ideal.cost, near)

    def _near(self, run: list[Passage]) -> Runs:
        """The run, and the stretch of each other train's on which the two can matter to each other."""
        own, met = Runs({run[0].trip.name: run}), defaultdict(list)
        for place, queue in occupations_by_place(own).items():
            for first, last in ((occupation.enters, occupation.leaves + occupation.reach) for occupation in queue):
                for begins, ends, name, step in self._occupations.get(place, ()):
                    if begins <= last and first <= ends:
                        met[name].append(step)
        for name in (waiting := list(met)):  # without its next train, a unit would seem to stand for good
            stand = self.runs[name][: max(met[name]) + 3][-1].visit.stand
            if stand and stand.start and stand.end.trip.name == name and 0 not in met[onward := stand.start.trip.name]:
                met[onward].append(0)
                waiting.append(onward)
        return Runs({name: self.runs[name][max(0, min(at) - 1) : max(at) + 3] for name, at in met.items()} | own)
