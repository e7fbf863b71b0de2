"""Where things stand: the plan in force, what has happened by `now`, and what each train could do alone."""

import copy
from dataclasses import replace
from functools import cached_property

from cpmodels.evaluation.alone import unhindered
from cpmodels.evaluation.conflicts import assign_tracks
from cpmodels.evaluation.forecast import forecast, on_reported_route
from cpmodels.evaluation.guessed_passes import with_passes
from cpmodels.evaluation.impasse import NO_IMPASSE, Impasse
from cpmodels.evaluation.late_closures import begin_late_closures
from cpmodels.evaluation.missed_limits import missed_limits
from cpmodels.evaluation.occupation import occupations_by_place, share_tracks
from cpmodels.evaluation.passing_times import fit_passing_times
from cpmodels.evaluation.progress import begun
from cpmodels.evaluation.reconciling import Reconciled, reconcile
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

    def __init__(self, railway: Railway, previous: Timetable | None = None, impasse: Impasse = NO_IMPASSE) -> None:
        self.railway, self.now = railway, railway.now
        earlier = matching_runs(railway, with_passes(railway.fleet, previous)) if previous else Runs()
        fit_passing_times(railway, earlier)
        self.in_force = Runs({name: earlier.get(name) or planned_run(trip) for name, trip in railway.trips.items()})
        self.in_force.update({name: on_reported_route(run) for name, run in self.in_force.items()})
        found = Reconciled(Runs(), [], {})
        if self.now is not None:
            found = reconcile(railway, self._existing(), earlier, impasse.stuck)
        self.stranded = found.stranded
        """The trains that can never get on. If there are any, only a railway that holds them has a plan."""
        self._set_past(found.so_far)
        self._presumed = found.presumed + begin_late_closures(self.railway, self.so_far, impasse.overstaying)

    def _set_past(self, so_far: Runs) -> None:
        share_tracks(so_far)
        self.so_far = so_far
        """Each train's run up to its next event, which is at the time FAR."""
        self.past = Runs({name: _without_future(run) for name, run in self.so_far.items()})
        """The passages that have begun. A time that is still to come is None."""
        self.happened: dict[Visit, Passage] = {passage.visit: passage for passage in self.past.passages()}
        self._lapsed = self._lapse_reversed_orders()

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
                so_far[name] = begun(run, events[-1])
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

    def with_plan(self, timetable: Timetable) -> "Situation":
        """The same past, and another plan in force that goes on from it."""
        situation = copy.copy(self)
        situation.in_force = Runs(self.in_force | matching_runs(self.railway, timetable))
        vars(situation).pop("alone", None)
        return situation

    def with_requests_of(self, scenario: Scenario) -> "Situation":
        """The same, for a scenario that differs from this one in its requests alone."""
        situation = copy.copy(self)
        situation.railway = self.railway.with_requests_of(scenario)
        wished = {name: planned_run(trip) for name, trip in situation.railway.trips.items() if trip.request}
        situation.in_force = Runs(self.in_force | wished)
        return situation

    def presumed_in(self, runs: Runs) -> tuple[Presumption, ...]:
        """How the reports were read, and the limits that these runs miss, in order of time."""
        presumed = [*self.railway.presumed, *self._presumed, *self._lapsed, *missed_limits(self.railway, runs)]
        for stop, own in self.railway.fleet.stranded.items():
            where = f"{'at' if own.place in self.railway.network.stations else 'on'} {own.place}"
            message = f"{stop.train} is held {where} until further notice, for {own.cause}"
            presumed.append(Presumption("held", self.now or 0, (stop.train,), own.place, message))
        return tuple(sorted(dict.fromkeys(presumed), key=lambda own: own.time))

    def expected(self) -> Runs:
        """The plan in force with the delays applied, and no conflict resolved. Requested trains are no part of it."""
        return Runs({name: forecast(run, self.now, self.past.get(name, ())) for name, run in self._existing().items()})

    def _existing(self) -> Runs:
        return Runs({name: run for name, run in self.in_force.items() if not run[0].trip.request})

    @cached_property
    def alone(self) -> dict[Visit, Passage]:
        """Each train's earliest times, were it the only train."""
        runs = (unhindered(run, self.past.get(name, ()), self.now) for name, run in self.in_force.items())
        return {passage.visit: passage for run in runs for passage in run}

    def _lapse_reversed_orders(self) -> list[Presumption]:
        """Two trains that were to keep their order and have changed it are free of each other from then on."""
        lapsed: dict[tuple[Trip, Trip], Presumption] = {}
        for own in (own for own in self.railway.precedences if own.is_kept_order):
            before, after = self.past.time(own.before), self.past.time(own.after)
            if after is not None and (before is None or before > after):
                trains, station = (own.after.trip.train, own.before.trip.train), own.after.visit.station
                message = f"{trains[0]} has gone ahead of {trains[1]} at {station}, so they need not keep their order"
                lapsed.setdefault(
                    (own.before.trip, own.after.trip), Presumption("order", after, trains, station, message)
                )
        if lapsed:
            self.railway = railway = copy.copy(self.railway)
            railway.precedences = [
                own
                for own in railway.precedences
                if not own.is_kept_order or (own.before.trip, own.after.trip) not in lapsed
            ]
        return list(lapsed.values())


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
