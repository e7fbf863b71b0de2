"""One re-plan, from a session's state to its next plan."""

import gc
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

from cpmodels.core.options import SolveOptions
from cpmodels.evaluation.in_force import with_granted_requests
from cpmodels.evaluation.objectives import tidy
from cpmodels.jobs.infeasible_subset import infeasible_subset
from cpmodels.jobs.insertion.job import insert
from cpmodels.live.case import Commitments, LiveCase, Settings
from cpmodels.live.in_force import Calls, InForce
from cpmodels.live.instructions import first_tracks, news, standing_decisions, usual_runs
from cpmodels.live.parameters import LIVE
from cpmodels.live.pins import is_broken
from cpmodels.live.priced_rules import PricedRule
from cpmodels.live.scope import far_ahead, finished_trains
from cpmodels.live.updates import REPORTS, without_limits, without_trains
from cpmodels.railway.fleet import Part, Stop
from cpmodels.railway.railway import Railway
from cpmodels.railway.runs import match_runs, matching_runs, planned_run
from cpmodels.railway.timetable import Call, Timetable
from cpmodels.railway.trips import Trip
from cpmodels.results.live_plan import LivePlan, Pin
from cpmodels.results.outcomes import Outcome
from cpmodels.results.units import unserved_stops
from cpmodels.schema.objective import ObjectiveLike, Penalties, is_largest, stated_levels
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import Request, ValuePoint, Via
from cpmodels.solver.budget import Budget

if TYPE_CHECKING:
    from cpmodels.live.replanning import Found, Replanner


@dataclass(frozen=True)
class State:
    """All of a session. It is never changed, so a re-plan and an update need not wait for each other."""

    scenario: Scenario
    pins: tuple[Pin, ...]
    in_force: InForce
    plan: LivePlan | None = None

    @property
    def now(self) -> int | None:
        return self.scenario.settings[0].now if self.scenario.settings else None

    @property
    def requests(self) -> dict[str, str]:
        """Each with its rows, so that one that is changed is a new one."""
        scenario = self.scenario
        rows: tuple[Request | Via | ValuePoint, ...] = (*scenario.requests, *scenario.vias, *scenario.values)
        return {own.train: repr([row for row in rows if row.train == own.train]) for own in scenario.requests}

    def with_granted(self) -> Scenario:
        granted, answered = self.in_force.granted, self.in_force.answered
        calls = [c for name, rows in self.requests.items() if answered.get(name) == rows for c in granted.get(name, ())]
        return with_granted_requests(self.scenario, Timetable(calls)) if calls else self.scenario


def without_finished(state: State) -> State:
    finished = state.in_force.finished
    pins = tuple(pin for pin in state.pins if pin.train not in finished)
    return replace(state, scenario=without_trains(state.scenario, finished, REPORTS), pins=pins)


class Revision:
    def __init__(
        self, state: State, settings: Settings, budget: Budget, work_limit: float | None, heed: Callable[[], None]
    ) -> None:
        self._heed = heed
        self._state, self._settings, self._budget, self._work_limit = state, settings, budget, work_limit
        self._time_limit = budget.time_limit
        named = (getattr(term, "trains", None) or () for level in stated_levels(settings.objective) for term in level)
        self._kept = {train for trains in named for train in trains}
        if settings.rules:
            self._kept |= {call.train for call in state.scenario.timetable}

    def run(self) -> tuple[LivePlan, InForce]:
        with _no_collecting():
            before = self._state.in_force.decisions
            plan, in_force = self._replan()
            waiting = {name for name, rows in self._state.requests.items() if in_force.answered.get(name) != rows}
            if waiting and plan.timetable is not None and not self._budget.interrupted:
                outcomes, in_force = self._with_requests(plan, in_force, waiting)
                if any(outcome.fits for outcome in outcomes):
                    self._state = replace(self._state, in_force=in_force)
                    plan, in_force = self._replan()
                plan = replace(plan, requests=outcomes)
            new, lifted = news(before, plan.decisions, self._state.now or 0) if plan.timetable is not None else ((), ())
            budget = self._budget
            return replace(
                plan, new=new, lifted=lifted, seconds=budget.elapsed, interrupted=budget.interrupted
            ), in_force

    def _replan(self) -> tuple[LivePlan, InForce]:
        old, pins = self._state.in_force, self._state.pins
        firmest = Commitments(pins=pins, excused=old.excused, strict=not _prices_come_first(self._settings.objective))
        case, finished = self._case(firmest), dict(old.finished)
        done = finished_trains(case.situation, self._kept)
        if len(done) > LIVE.rebuild_share * len(case.situation.railway.fleet.trips):
            self._state = replace(self._state, in_force=replace(old, finished=finished | done))
            case = self._case(firmest)
        self._heed()
        case.warn_of_units()
        scenario, finished = self._state.scenario, finished | done
        disruptions = repr((scenario.closures, scenario.cancellations, scenario.restrictions, pins))
        case, replanner, found = self._solved(case, disruptions)
        self._heed()
        if found is None:
            clash = infeasible_subset(case, self._budget) if replanner.status == "infeasible" else ()
            return LivePlan(replanner.status, None, None, 0, clash=tuple(clash), scenario=case.scenario), old
        case = found.case
        schedule = case.tidied(found.best.schedule)
        self._heed()
        timetable, values = case.checked_levels(schedule)
        self._heed()
        if abs((claimed := (case.in_units(found.best.values[0]) or 0) - case.surcharge) - values[0]) > 1e-4:
            raise RuntimeError(f"the timetable checker values the plan at {values[0]}, the engines at {tidy(claimed)}")
        railway = case.situation.railway
        runs = matching_runs(railway, timetable)
        tracks = first_tracks(runs, old.first_tracks)
        decisions = standing_decisions(case.situation, runs, usual_runs(case.situation, tracks), bool(case.rules))
        broken = tuple(pin for pin in self._state.pins if pin in case.unmet_pins or is_broken(pin, runs))
        plan = LivePlan(
            "optimal" if values[0] <= replanner.bound and not any(values[1:]) else "feasible",
            values[0],
            min(replanner.bound, values[0]),
            0,
            timetable,
            decisions,
            _runs=runs,
            unserved=unserved_stops(railway),
            levels=values,
            scenario=case.scenario,
            broken_pins=broken,
            presumed=case.presumed_in(runs),
            rules_beyond_search=case.rules_beyond_search,
            objective_unit=case.objective_unit,
        )
        if case.situation is not case.in_force:  # other units are free or taken now
            finished = self._state.in_force.finished | finished_trains(case.situation, self._kept)
        stay = [name for name in railway.fleet.trips if name not in finished]
        return plan, replace(
            old,
            calls={name: timetable.trains.get(name, ()) for name in stay},
            decisions=decisions,
            first_tracks={name: tracks[name] for name in stay if name in tracks},
            given_up=frozenset(own for own in old.given_up | found.given_up if finished.keys().isdisjoint(own[:2])),
            finished=finished,
            excused=case.commitments.excused.difference(finished),
            disruptions=disruptions if replanner.explored else old.disruptions,
            least_value=values[0] if replanner.explored else min(old.least_value, values[0]),
        )

    def _solved(self, case: LiveCase, disruptions: str) -> tuple[LiveCase, "Replanner", "Found | None"]:
        """While there is no plan, one thing after another gives way."""
        from cpmodels.live.replanning import Replanner

        while True:
            self._budget.culprits = set()
            replanner = Replanner(case, self._budget, self._time_limit, self._work_limit)
            if (found := replanner.run(self._explore_above(case, disruptions))) or self._budget.interrupted:
                return case, replanner, found
            if not (eased := self._eased(case, is_proven=replanner.status == "infeasible")):
                return case, replanner, None
            case = self._case(eased)

    def _eased(self, case: LiveCase, is_proven: bool) -> Commitments | None:
        """Limits get a price, the latest pins give way, trains are excused, closures wait, and trains are held."""
        kept, situation, pins = case.commitments, case.situation, self._state.pins
        if kept.strict:
            return replace(kept, strict=False)
        if kept.pins:
            return replace(kept, pins=kept.pins[:-1])
        trains = {name: trip.train for name, trip in situation.railway.trips.items()}
        blamed = {trains[name] for name in self._budget.culprits if name in trains} or set(trains.values())
        if excused := case.excusable & blamed:
            return replace(kept, pins=pins, excused=kept.excused | excused)
        if is_proven and (impasse := kept.impasse.eased(situation.so_far, blamed, situation.now or 0)):
            return replace(kept, pins=pins, impasse=impasse)
        return None

    def _explore_above(self, case: LiveCase, disruptions: str) -> float:
        """With little time, the circulation stays unless the plan has lost more than the cheapest change costs."""
        in_force, fleet = self._state.in_force, case.situation.railway.fleet
        if (
            disruptions != in_force.disruptions
            or min(self._budget.remaining, self._work_limit or math.inf) >= LIVE.exploring_s
        ):
            return -math.inf
        prices = (
            fleet.price(Part(Stop(name, first), Stop(name, last)))
            for name in filter(fleet.may_cancel, fleet.trips)
            for first, last in pairwise(fleet.boundaries(name))
        )
        return in_force.least_value + self._settings.threshold + min(prices, default=0)

    def _case(self, kept: Commitments) -> LiveCase:
        state, settings, old = self._state, self._settings, self._state.in_force
        scenario, left_out = state.with_granted(), set(old.finished)
        left_out |= {row.train for row in scenario.requests}
        if settings.look_ahead is not None:
            first = min((call.departure for call in scenario.timetable if call.departure is not None), default=0)
            until = (first if state.now is None else state.now) + settings.look_ahead
            left_out |= far_ahead(scenario, until) - old.calls.keys() - self._kept
        scenario = without_trains(scenario, left_out)
        trains = dict.fromkeys(call.train for call in scenario.timetable)
        calls = {name: old.calls[name] for name in trains if name in old.calls}
        commitments = replace(kept, planned=calls.keys(), given_up=old.given_up)
        if not calls:
            return LiveCase(scenario, None, settings, commitments)
        # A train that the plan in force lacks would be read as cancelled.
        newcomers = Railway(without_trains(scenario, calls)).fleet.trips if len(calls) < len(trains) else {}
        calls = calls | {name: tuple(p.call() for p in planned_run(trip)) for name, trip in newcomers.items()}
        case = LiveCase(scenario, _timetable(calls), settings, commitments)
        if mended := _resumed(case, calls):
            case = LiveCase(scenario, _timetable(calls | mended), settings, commitments)
        return case

    def _with_requests(
        self, plan: LivePlan, in_force: InForce, waiting: set[str]
    ) -> tuple[tuple[Outcome, ...], InForce]:
        """A request gets a path that delays nobody. If there is none, one that must run gets the least harmful."""
        whole, budget, outcomes, granted = self._state.scenario, self._budget, list[Outcome](), dict(in_force.granted)
        calls = dict(in_force.calls)
        rows = {t: tuple(r for r in getattr(whole, t) if r.train in waiting) for t in ("requests", "vias", "values")}
        # Insertion knows no prices on limits, so it is not told of those that the plan misses.
        missing = {train for own in plan.presumed if own.kind == "limit" for train in own.trains}
        scenario = without_limits(plan.scenario, missing).model_copy(update=rows)
        options = SolveOptions(stop=budget.stop, workers=budget.workers, seed=budget.seed)
        rules = [
            PricedRule(own, missing, prices_latest_times=False) if missing else own for own in self._settings.rules
        ]
        for strategy in ("fix", "reorder"):
            found = insert(
                scenario,
                max(LIVE.request_s, budget.remaining),
                strategy=strategy,
                rules=rules,
                previous=plan.timetable,
                **options,
            )
            outcomes = list(found.outcomes) or [Outcome(name, False) for name in sorted(waiting)]
            if found.timetable is not None:
                calls |= {name: own for name, own in found.timetable.trains.items() if name in calls or name in waiting}
                break
        if budget.interrupted:
            return (), in_force
        if found.timetable is None:
            outcomes = [own if not own.fits else Outcome(own.train, False) for own in outcomes]
        for name in waiting:
            granted.pop(name, None)
        granted |= {own.train: calls[own.train] for own in outcomes if own.fits}
        return tuple(outcomes), replace(in_force, calls=calls, granted=granted, answered=self._state.requests)


def _prices_come_first(objective: ObjectiveLike) -> bool:
    """If not, a limit that has a price would be given up for any gain on the first level."""
    levels = stated_levels(objective)
    named = [(n, term.weight) for n, level in enumerate(levels) for term in level if isinstance(term, Penalties)]
    return not is_largest(levels[0]) and (not named or (named[0][0] == 0 and named[0][1] >= 1))


def _timetable(calls: Calls) -> Timetable:
    return Timetable(call for own in calls.values() for call in own)


def _resumed(case: LiveCase, calls: Calls) -> Calls:
    """Calls for the trains that were held or cancelled and now run on. They have not done so in the past."""
    railway, found = case.situation.railway, Calls()
    short = {name for name, trip in railway.fleet.trips.items() if len(calls[name]) < len(trip.planned)}
    matches = match_runs(railway, _timetable({name: calls[name] for name in short}))
    for trip in (trip for name, trip in railway.trips.items() if name in short):
        if not isinstance(matches.get(trip.name), list) and trip.planned[0].number == 0:
            found[trip.train] = tuple(_run_on(railway.fleet.trips[trip.train], calls[trip.train], railway.now or 0))
    return found


def _run_on(trip: Trip, old: Sequence[Call], now: int) -> Iterator[Call]:
    planned = [passage.call() for passage in planned_run(trip)]
    made = 0
    while made < min(len(old), len(planned) - 1) and old[made].station == planned[made].station and old[made].departure:
        made += 1
    yield from old[:made]
    here = old[made] if made < len(old) and old[made].station == planned[made].station else planned[made]
    late = max(0, max(now, here.arrival or 0) - (planned[made].departure or now))
    yield replace(here, departure=planned[made].departure and (planned[made].departure or 0) + late)
    for call in planned[made + 1 :]:
        yield replace(
            call, arrival=call.arrival and call.arrival + late, departure=call.departure and call.departure + late
        )


@contextmanager
def _no_collecting() -> Iterator[None]:
    """A re-plan makes many objects that all live until its end, so looking for garbage among them is lost time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
