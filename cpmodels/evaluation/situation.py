"""Where things stand: the plan in force, what has happened by `now`, and what each train could do alone."""

import copy
from dataclasses import replace
from functools import cached_property

from cpmodels.evaluation.alone import unhindered
from cpmodels.evaluation.conflicts import assign_tracks, track_conflicts
from cpmodels.evaluation.forecast import forecast
from cpmodels.evaluation.missed_limits import missed_limits
from cpmodels.evaluation.occupation import Event, occupations_by_place, share_tracks
from cpmodels.evaluation.swaps import swaps
from cpmodels.evaluation.track_search import with_past_tracks
from cpmodels.railway.fleet import Circulation
from cpmodels.railway.presumption import Presumption
from cpmodels.railway.railway import Railway
from cpmodels.railway.runs import FAR, Passage, Runs, matching_runs, planned_run
from cpmodels.railway.timetable import Timetable
from cpmodels.railway.trips import Trip, Visit
from cpmodels.schema.cells import KINDS
from cpmodels.schema.scenario import Scenario


class Situation:
    """The plan in force is `previous` for the trains that it has, and else the scenario's timetable."""

    def __init__(self, railway: Railway, previous: Timetable | None = None) -> None:
        self.railway, self.now = railway, railway.now
        earlier = matching_runs(railway, previous) if previous else Runs()
        self.in_force = Runs({name: earlier.get(name) or planned_run(trip) for name, trip in railway.trips.items()})
        self._set_past(self._work_out_past() if self.now is not None else Runs())

    def _set_past(self, so_far: Runs) -> None:
        share_tracks(so_far)
        self.so_far = so_far
        """Each train's run up to its next event, which is at the time FAR."""
        self.past = Runs({name: _without_future(run) for name, run in self.so_far.items()})
        """The passages that have begun. A time that is still to come is None."""
        self.happened: dict[Visit, Passage] = {passage.visit: passage for passage in self.past.passages()}

    def under(self, circulation: Circulation) -> "Situation":
        """The same past and plan in force, with other parts run from now on."""
        situation = copy.copy(self)
        situation.railway = self.railway.under(circulation)
        vars(situation).pop("alone", None)
        trips, so_far = situation.railway.trips, Runs()
        in_force, past = _by_visit(self.in_force), _by_visit(self.past)
        situation.in_force = Runs({name: _carried_over(trip, in_force) for name, trip in trips.items()})
        latest = in_force | past
        for name, trip in trips.items() if past else ():
            run = _carried_over(trip, latest)
            known = ((p, past.get((trip.train, p.visit.number)), kind) for p in run for kind in KINDS)
            if events := [(p, kind) for p, was, kind in known if was and None not in (was.time(kind), p.time(kind))]:
                so_far[name] = _begun(run, events)
        assign_tracks(occupations_by_place(so_far).values(), None)
        situation._set_past(so_far)
        return situation

    @property
    def legs_left(self) -> dict[str, int]:
        """For each train under way or gone, how many of its planned legs lie behind it or have been begun."""
        left = {}
        for passage in self.past.passages():
            if passage.leg and passage.departure is not None:
                planned, target = self.railway.fleet.trips[passage.trip.train].planned, passage.leg.target
                left[passage.trip.train] = sum(visit.number < target.number for visit in planned)
        return left

    def with_requests_of(self, scenario: Scenario) -> "Situation":
        """The same, for a scenario that differs from this one in its requests alone."""
        situation = copy.copy(self)
        situation.railway = self.railway.with_requests_of(scenario)
        wished = {name: planned_run(trip) for name, trip in situation.railway.trips.items() if trip.request}
        situation.in_force = Runs(self.in_force | wished)
        return situation

    def presumed_in(self, runs: Runs) -> tuple[Presumption, ...]:
        """How the reports were read, and the limits that these runs miss, in order of time."""
        return tuple(sorted(missed_limits(self.railway, runs), key=lambda own: own.time))

    def expected(self) -> Runs:
        """The plan in force with the delays applied, and no conflict resolved. Requested trains are no part of it."""
        return Runs({name: forecast(run, self.now) for name, run in self.in_force.items() if not run[0].trip.request})

    @cached_property
    def alone(self) -> dict[Visit, Passage]:
        """Each train's earliest times, were it the only train."""
        runs = (unhindered(run, self.past.get(name, ()), self.now) for name, run in self.in_force.items())
        return {passage.visit: passage for run in runs for passage in run}

    def _work_out_past(self) -> Runs:
        """Reported times, and the expected ones before `now`, up to where a train could not have gone on."""
        assert self.now is not None
        expected = with_past_tracks(self.expected(), self.now)
        events: dict[str, list[Event]] = {}
        reported, counts = {}, {}  # how many of each train's events are known to have happened, and are taken to
        for name, run in expected.items():
            own = events[name] = [(p, kind) for p in run for kind in KINDS if p.time(kind) is not None]
            reports = [n for n, (p, kind) in enumerate(own, 1) if getattr(p.visit.actual, kind, None) is not None]
            reported[name] = max(reports, default=0)
            counts[name] = max(reported[name], sum((p.time(kind) or 0) < self.now for p, kind in own))
        places = {(p.visit, kind): n for own in events.values() for n, (p, kind) in enumerate(own)}
        while True:
            so_far = Runs({name: _begun(expected[name], events[name][:n]) for name, n in counts.items() if n})
            impossible = []
            for suspects in self._impossible(so_far):
                steps = [(p.time(kind) or 0, p.trip.name, places[p.visit, kind]) for p, kind in suspects]
                if steps[0][2] < counts[steps[0][1]]:  # or else it is still to come, and no trouble yet
                    impossible += [(time, name, n) for time, name, n in steps if reported[name] <= n < counts[name]][:1]
            if not impossible:
                return so_far
            _, name, counts[name] = min(impossible)

    def _impossible(self, so_far: Runs) -> list[list[Event]]:
        """Each event that could not have happened. If it was reported, the one listed after it cannot have."""
        occupations = occupations_by_place(so_far)
        assign_tracks(occupations.values(), None)
        events = [
            [conflict.event, *([conflict.first.entry] if conflict.first else [])]
            for conflict in track_conflicts(occupations, None)
            if conflict.rule != "closure" or conflict.time == conflict.second.enters
        ]
        events += [[event] for cycle in swaps(so_far, occupations) for event in cycle]
        for precedence in self.railway.precedences:
            before = so_far.time(precedence.before)
            waiting = so_far.passage(precedence.after.trip, precedence.after.visit)
            missed = before is None or before + precedence.lag > (so_far.time(precedence.after) or 0)
            on_route = self.in_force.passage(precedence.before.trip, precedence.before.visit)
            if waiting and on_route and missed and precedence.value is None:
                events.append([(waiting, precedence.after.kind)])
        return events


def _by_visit(runs: Runs) -> dict[tuple[str, int], Passage]:
    return {(passage.trip.train, passage.visit.number): passage for passage in runs.passages()}


def _carried_over(trip: Trip, known: dict[tuple[str, int], Passage]) -> list[Passage]:
    """The trip's run, with the known times, tracks and ways where there are any, and else the planned ones."""
    run: list[Passage] = []
    visit: Visit | None = trip.planned[0]
    while visit:
        was = known.get((trip.train, visit.number))
        taken = (leg for leg in visit.legs if was and was.leg and leg.target.number == was.leg.target.number)
        leg, times = next(taken, visit.legs[0] if visit.legs else None), []
        for kind in KINDS:
            time = was.time(kind) if was else None
            absent = visit.planned(kind) is None and visit in trip.planned
            times.append(None if absent else visit.planned(kind) or 0 if time is None else time)
        section_track = was.section_track if was and was.leg else leg.track if leg else None
        track, halted = (was.track, was.halted) if was else (visit.track, False)
        run.append(Passage(trip, visit, leg, times[0], times[1], track, section_track if leg else None, halted=halted))
        visit = leg.target if leg else None
    return run


def _without_future(run: list[Passage]) -> list[Passage]:
    return [replace(p, departure=None) if p.departure == FAR else p for p in run if p.arrival != FAR]


def _begun(run: list[Passage], happened: list[Event]) -> list[Passage]:
    """A copy of the run up to the event after those that have happened. That one is put far into the future."""
    last, kind = happened[-1]
    begun = [replace(passage, happened=KINDS) for passage in run[: run.index(last) + 1]]
    begun[-1].happened = KINDS[: KINDS.index(kind) + 1]
    if kind == "arrival" and last.departure is not None:
        begun[-1].departure, begun[-1].section_track = FAR, None
    elif kind == "departure" and last.leg:
        begun.append(replace(run[len(begun)], arrival=FAR, departure=None, happened=()))
    return begun
