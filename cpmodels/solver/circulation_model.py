"""A small CP-SAT model that chooses which parts of the trains run, and which unit works each.

It is a relaxation, after Veelenturf, Kidd, Cacchiani, Kroon and Toth (2016). It knows each train's least times, the
closures of whole places, the turnarounds, the number of tracks where units stand, and the tightest sections. So its
value bounds that of any plan with the same circulation.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from ortools.sat.python import cp_model

from cpmodels.core.clock import Clock
from cpmodels.cpsat.driver import round_solver
from cpmodels.cpsat.statements import Literal, Number, Statements, negation
from cpmodels.cpsat.whole_driver import solve_whole
from cpmodels.evaluation.situation import Situation
from cpmodels.railway.fleet import Circulation, Stop
from cpmodels.railway.network import Place, Section
from cpmodels.schema.cells import KINDS
from cpmodels.schema.objective import ObjectiveLike
from cpmodels.solver.parameters import CIRCULATION
from cpmodels.solver.relaxed_trains import Context, RelaxedTrain


class Proposal(NamedTuple):
    """A circulation that has not been tried, if one was found, and a bound on all of those."""

    circulation: Circulation | None
    bound: float


class Bias(NamedTuple):
    """Made-up costs that stand for the congestion which the model does not see."""

    running: Mapping[str, float]  # for running all of a train
    stranding: float  # for a unit left on a station's track for good


Meeting = tuple[Section, Stop, Stop]
"""Two legs on one track."""


class CirculationModel(Statements):
    """Only the `flexible` trains may run otherwise than they do now.

    With `near`, the other trains keep their units and are in nobody's way; the model then proves nothing. If that is
    empty, there are no units at all, and the model bounds every circulation but proposes none. `meetings` are those
    that have mattered so far, and the model adds to them.
    """

    def __init__(
        self,
        situation: Situation,
        objective: ObjectiveLike,
        flexible: Collection[str],
        meetings: set[Meeting],
        near: Collection[str] | None = None,
    ) -> None:
        super().__init__(hinted=False, linear=False)
        railway, now = situation.railway, situation.now or 0
        self._situation, self._fleet, self._in_force = situation, railway.fleet, railway.circulation
        self._left, self._horizon = situation.legs_left, railway.end_of_time()
        self._near, self._meetings = self._fleet.trips if near is None else near, meetings
        self._pairs = self._close_pairs()
        events = ((passage, kind) for passage in situation.past.passages() for kind in KINDS)
        past = {(p.trip.train, p.visit.number, kind): time for p, kind in events if (time := p.time(kind)) is not None}
        timed = {stop for _, one, other in self._pairs for stop in (one, other)}
        context = Context(
            self, self._fleet, objective, self._in_force.unrun, past, now, self._horizon, timed, self._near
        )
        self._trains = {
            name: RelaxedTrain(context, name, self._left.get(name, 0) if name in flexible else None)
            for name in self._fleet.trips
        }
        self._arcs: dict[tuple[Stop, Stop], Literal] = {}
        self._stays: list[Literal] = []
        self.complete = True
        """Whether every free unit was offered to every start that it could work."""
        self._stranded: list[Literal] = []
        self._add_precedences()
        if self._near:
            self._add_units()
        for meeting in [pair for pair in self._pairs if pair in meetings]:
            self._keep_apart(meeting)
        prices = [price for train in self._trains.values() for price in train.prices]
        self._scale = 1 if all(weight == int(weight) for weight, _ in prices) else 1000
        changes = [negation(own) for train in self._trains.values() for own in train.runs.values()] + self._stays
        self._tie_scale = len(changes) + 1  # among equal circulations, the one that runs most
        cost = sum(math.floor(weight * self._scale + 1e-9) * amount for weight, amount in prices)
        self._goal = self._tie_scale * cost + sum(changes)
        self._tried: list[Circulation] = []

    def _add_precedences(self) -> None:
        for precedence in (own for own in self._situation.railway.between_trains if own.value is None):
            moments = [moment for moment in (precedence.before, precedence.after) if moment.trip.name in self._trains]
            ends = [self._trains[trip.name].event(visit, kind) for trip, visit, kind in moments]
            if len(ends) == 2 and ends[0] and ends[1] and not ends[1].happened:
                self.require(ends[1].time >= ends[0].time + precedence.lag, [ends[0].happens, ends[1].happens])

    def _add_units(self) -> None:
        fleet, trains = self._fleet, self._trains
        starts: dict[Stop, Literal] = {}
        units: dict[Stop, Literal] = {}
        for name, train in trains.items():
            before, after = fleet.before.get(name), fleet.after.get(name)
            starts |= {Stop(name, step): own for step, own in train.starts.items() if step}
            units |= {Stop(name, step): own for step, own in train.ends.items() if step != train.last}
            if before:
                starts[Stop(name, 0)] = self.both(train.starts[0], negation(trains[before.from_train].arrives))
            if after:
                units[fleet.last(name)] = self.both(train.arrives, negation(trains[after.to_train].starts[0]))
            if fleet.has_own_unit(Stop(name, 0)):
                units[Stop(name, 0)] = negation(train.starts[0])
        starts, units = ({stop: own for stop, own in found.items() if own is not False} for found in (starts, units))
        given, taken = defaultdict(list), defaultdict(list)
        for start, unit in self._candidates(starts, units):
            arc = self._arcs[start, unit] = self.new_literal(False)
            given[start].append(arc)
            taken[unit].append((start, arc))
            leaves = trains[start.train].departures[start.step]
            if unit.step and not leaves.happened:
                self.require(leaves.time >= trains[unit.train].arrivals[unit.step].time + fleet.turn(start), [arc])
        for start, needed in starts.items():
            self.require(sum(given[start]) <= needed if start in fleet.excused else sum(given[start]) == needed)
            if start.step < self._left.get(start.train, 0):
                self.require(sum(given[start]) == len(given[start]))
        stays = {}
        for unit, free in units.items():
            stays[unit] = self.new_literal(False)
            self.require(sum(arc for _, arc in taken[unit]) + stays[unit] == free)
        self._stays = [own for unit, own in stays.items() if unit.step]
        self._stranded = [
            own
            for unit, own in stays.items()
            if unit.step and not (unit in fleet.stabled or fleet.visit(unit).place.has_sidings)
        ]
        self._add_tracks(taken, stays)

    def _candidates(self, starts: Collection[Stop], units: Collection[Stop]) -> Iterator[tuple[Stop, Stop]]:
        fleet, here, pairs = self._fleet, defaultdict(list), {}
        for unit in units:
            here[fleet.visit(unit).place].append(unit)
        for start in starts:
            own = [unit for unit in here[fleet.visit(start).place] if fleet.can_work(unit, start)]
            is_open = start.train in self._near and start.step >= self._left.get(start.train, 0)
            pairs[start] = [
                u for u in own if (is_open and u.train in self._near) or (start, u) in self._in_force.reassigned
            ]
        self.complete = sum(map(len, pairs.values())) <= CIRCULATION.most_pairings
        most = max(CIRCULATION.fewest_units, CIRCULATION.most_pairings // max(1, len(pairs)))
        for start, own in pairs.items():
            due = fleet.time(start, leaving=True) - CIRCULATION.usual_stand_s
            own.sort(
                key=lambda unit: ((start, unit) not in self._in_force.reassigned, abs(fleet.time(unit, False) - due))
            )
            yield from ((start, unit) for unit in (own if self.complete else own[:most]))

    def _add_tracks(self, taken: Mapping[Stop, list[tuple[Stop, Literal]]], stays: Mapping[Stop, Literal]) -> None:
        """No more trains and units at a station than it has tracks, from now on."""
        fleet, now, intervals = self._fleet, self._situation.now or 0, defaultdict(list)
        for name, train in self._trains.items():
            for step, arrival in train.arrivals.items() if name in self._near else ():
                stop, place, leaving = Stop(name, step), fleet.trips[name].planned[step].place, []
                if not (place.holds_units or place.turn is not None) or not place.tracks or step in train.bypassed:
                    continue
                if departure := train.departures.get(step):
                    leaving.append((departure.time, departure.happens))
                if stop not in fleet.stabled:
                    leaving += [(self._trains[s.train].departures[s.step].time, arc) for s, arc in taken.get(stop, ())]
                    leaving += [(self._horizon + 1, stays[stop])] if stop in stays and not place.has_sidings else []
                    if step == train.last and (row := fleet.after.get(name)):
                        leaving.append(self._trains[row.to_train].departures[0][:2])
                if arrival.happens is False or not (
                    leaving := [own for own in leaving if not isinstance(own[0], int) or own[0] > now]
                ):
                    continue
                enters = max(now, arrival.time) if isinstance(arrival.time, int) else arrival.time
                free, size = (self.new_number(0, self._horizon + 1 + place.clearance, 0) for _ in range(2))
                for time, happens in leaving:
                    self.require(free >= time + place.clearance, [happens])
                intervals[place].append(self.cp.new_optional_interval_var(enters, size, free, arrival.happens, ""))
        for place, own in intervals.items():
            self.cp.add_cumulative(own, [1] * len(own), len(place.tracks))

    def _close_pairs(self) -> list[Meeting]:
        """The legs that must share a track and are likeliest to meet: at a closure first, and then by planned time."""
        fleet, queues = self._fleet, defaultdict(list)
        ranked: list[tuple[bool, int, int, Meeting]] = []
        trouble = [
            (c.start, c.end)
            for place in self._situation.railway.network.places
            for own in place.closed.values()
            for c in own
        ]
        for name, trip in ((name, trip) for name, trip in fleet.trips.items() if name in self._near):
            for stop in fleet.legs(name)[self._left.get(name, 0) :] if len(trip.visits) == len(trip.planned) else ():
                if len((visit := fleet.visit(stop)).legs) == 1 and len(visit.legs[0].tracks) == 1:
                    queues[visit.legs[0].section, visit.legs[0].tracks[0]].append((visit.departure or 0, stop))
        for (section, track), queue in queues.items():
            held = [(_held_until(section, track, due), stop) for due, stop in queue]
            held.sort()
            for position, (due, stop) in enumerate(held):
                for later, other in held[position + 1 : position + 1 + CIRCULATION.rivals]:
                    away = min((max(0, start - due, due - end) for start, end in trouble), default=0)
                    if stop.train != other.train:
                        ranked.append((not section.closed, away + later - due, len(ranked), (section, stop, other)))
        return [pair for *_, pair in sorted(ranked)[: CIRCULATION.most_conflicts]]

    def _orders(self, meeting: Meeting) -> tuple[list[Literal], list[list[Number]]]:
        """Whether both run, and for each order the margins that must not be negative."""
        section, *stops = meeting
        ends = [(self._trains[name].departures[step], self._trains[name].arrivals[step + 1]) for name, step in stops]
        same_way = len({self._fleet.visit(stop).place for stop in stops}) == 1
        orders = [
            [behind.time - ahead.time - section.row.headway_s for ahead, behind in zip(leader, follower, strict=True)]
            if same_way
            else [follower[0].time - leader[1].time - section.clearance]
            for leader, follower in (ends, ends[::-1])
        ]
        return [enters.happens for enters, _ in ends], orders

    def _collides(self, meeting: Meeting, solver: cp_model.CpSolver) -> bool:
        both, orders = self._orders(meeting)
        return all(map(solver.boolean_value, both)) and all(min(map(solver.value, gaps)) < 0 for gaps in orders)

    def _keep_apart(self, meeting: Meeting) -> None:
        self._pairs.remove(meeting)
        self._meetings.add(meeting)
        (both, orders), first = self._orders(meeting), self.new_literal(False)
        for gaps, order in zip(orders, (first, ~first), strict=True):
            for gap in gaps:
                self.require(gap >= 0, [order, *both])

    def _can_say(self, circulation: Circulation) -> bool:
        trains, unrun = self._trains.items(), circulation.unrun
        stretches = (
            (own, {Stop(name, step) not in unrun for step in range(first, last)})
            for name, train in trains
            for (first, own), last in zip(train.runs.items(), train.ends, strict=True)
        )
        return circulation.reassigned <= self._arcs.keys() and all(
            run == {own} if isinstance(own, bool) else len(run) == 1 for own, run in stretches
        )

    def exclude(self, circulation: Circulation) -> None:
        if not self._can_say(circulation):
            return
        self._tried.append(circulation)
        self.forbid(
            [*self._same_parts(circulation), *(a if p in circulation.reassigned else ~a for p, a in self._arcs.items())]
        )

    def _same_parts(self, circulation: Circulation) -> list[Literal]:
        runs = ((Stop(name, step), own) for name, train in self._trains.items() for step, own in train.runs.items())
        return [negation(own) if leg in circulation.unrun else own for leg, own in runs if not isinstance(own, bool)]

    def propose(self, clock: Clock, seed: int, below: float, bias: Bias | None = None) -> Proposal:
        """The best circulation left that might cost less than `below`.

        With a bias, its parts differ from all that were tried, and there is no bound. Meetings are added only when an
        answer shows them, for all at once would be far slower.
        """
        best = Proposal(None, 0)
        while True:
            began = clock.remaining
            circulation, bound, collisions = self._solve(clock, seed, below, bias)
            bound = 0 if bias else max(bound, best.bound)
            best = Proposal(circulation or (best.circulation if bound < below else None), bound)
            for meeting in collisions:
                self._keep_apart(meeting)
            if not collisions or clock.remaining < began - clock.remaining:
                return best

    def _solve(
        self, clock: Clock, seed: int, below: float, bias: Bias | None
    ) -> tuple[Circulation | None, float, list[Meeting]]:
        model, solver, unit = self.cp.clone(), round_solver(seed, linear=False), self._tie_scale * self._scale
        solver.parameters.binary_search_num_conflicts = CIRCULATION.conflicts_to_bisect  # or times fall by the second
        goal, terms = self._goal, []
        if below < math.inf and not isinstance(goal, int):
            model.add(goal < self._tie_scale * math.ceil(below * self._scale - 1e-6))
        for name, amount in bias.running.items() if bias else ():
            runs = self._trains[name].runs.values()
            terms += [round(unit * amount / len(runs)) * own for own in runs]
        terms += [round(unit * bias.stranding) * own for own in self._stranded] if bias else []
        for circulation in self._tried if bias else ():
            model.add_bool_or([negation(own) for own in self._same_parts(circulation)])
        model.minimize(cp_model.LinearExpr.sum([goal, *terms]))
        if clock.by_work:
            solver.parameters.max_deterministic_time = clock.remaining * CIRCULATION.deterministic_s
        status = solve_whole(solver, model, Clock(clock.seconds_left, within=clock) if clock.by_work else clock)
        clock.charge(CIRCULATION.least_work + solver.deterministic_time / CIRCULATION.deterministic_s)
        bound = (
            below if status == "infeasible" else max(0, solver.best_objective_bound) // self._tie_scale / self._scale
        )
        if status in ("infeasible", "unknown"):
            return None, bound, []
        unrun = {
            Stop(name, step)
            for name, train in self._trains.items()
            for (first, own), last in zip(train.runs.items(), train.ends, strict=True)
            if not solver.boolean_value(own)
            for step in range(first, last)
        }
        reassigned = frozenset(pair for pair, arc in self._arcs.items() if solver.boolean_value(arc))
        return Circulation(frozenset(unrun), reassigned), bound, [p for p in self._pairs if self._collides(p, solver)]


def _held_until(place: Place, track: str, due: int) -> int:
    return max([due, *(closed.end for closed in place.closed.get(track, ()) if closed.start <= due)])
