"""Reads from a timetable which parts run and which unit works each, and judges whether the scenario allows that."""

from collections.abc import Iterator
from itertools import pairwise

from cpmodels.evaluation.guessed_passes import with_passes
from cpmodels.railway.fleet import Circulation, Fleet, Part, Preference, Stop
from cpmodels.railway.reports import reported
from cpmodels.railway.timetable import Call, Conflict, Timetable

Ends = dict[tuple[Stop, bool], Call]
"""The call at which each part starts (True) or ends."""


def read_circulation(fleet: Fleet, timetable: Timetable, usual: Circulation) -> tuple[Circulation, list[Conflict]]:
    """A train that is missing, or cut where it may not be, is taken to run as `usual`; its route is then at fault."""
    unrun, ends, conflicts = _read_parts(fleet, timetable, usual)
    circulation = fleet.with_units(unrun, _preference(fleet, ends))
    for start, _ in fleet.without_unit(circulation):
        if start not in fleet.excused and (call := ends.get((start, True))):
            message = f"{start.train} has no unit of its type"
            conflicts.append(Conflict(message, (start.train,), call.station, call.departure, rule="unit"))
    return circulation, conflicts


def circulation_in_force(fleet: Fleet, previous: Timetable) -> Circulation:
    """That of the plan in force, with any cancellation that has come since, and none that reports belie."""
    unrun, ends, _ = _read_parts(fleet, previous, fleet.default)
    for start, end in list(fleet.gaps(unrun - fleet.cancelled)):
        legs = [Stop(start.train, step) for step in range(start.step, end.step)]
        if any(_is_reported(fleet, leg) for leg in legs):
            unrun = unrun.difference(legs)
    for preference in (_preference(fleet, ends), None):
        circulation = fleet.with_units(unrun, preference)
        if all(part.start in fleet.excused for part in fleet.without_unit(circulation)):
            return circulation
    circulation = fleet.settled(unrun)
    return circulation if all(p.start in fleet.excused for p in fleet.without_unit(circulation)) else fleet.default


def _is_reported(fleet: Fleet, leg: Stop) -> bool:
    target = fleet.visit(Stop(leg.train, leg.step + 1))
    return reported(fleet.visit(leg), "departure") is not None or reported(target, "arrival") is not None


def _read_parts(fleet: Fleet, timetable: Timetable, usual: Circulation) -> tuple[frozenset[Stop], Ends, list[Conflict]]:
    unrun, ends, conflicts = set[Stop](), Ends(), []
    cut, timetable = {stop.train for stop in fleet.cancelled}, with_passes(fleet, timetable)
    for train in fleet.trips:
        calls, legs = timetable.trains.get(train, ()), set(fleet.legs(train))
        found = _parts(fleet, train, calls) if train in cut or fleet.may_cancel(train) else None
        if found is None and calls:
            ends |= {(Stop(train, 0), True): calls[0], (fleet.last(train), False): calls[-1]}
        for (start, end), (first, last) in (found or {}).items():
            ends |= {(start, True): first, (end, False): last}
        run = {Stop(train, step) for start, end in found or () for step in range(start.step, end.step)}
        if run & fleet.cancelled and not legs <= fleet.cancelled:
            origin = fleet.visit(min(run & fleet.cancelled)).station
            conflicts.append(Conflict(f"{train} is cancelled from {origin}", (train,), origin, rule="route"))
        if found is not None and fleet.may_cancel(train):
            unrun |= legs - run
        else:
            unrun |= legs & usual.unrun
    return frozenset(unrun | fleet.cancelled), ends, conflicts


def _parts(fleet: Fleet, train: str, calls: tuple[Call, ...]) -> dict[Part, tuple[Call, Call]] | None:
    """A call with no departure before one with no arrival is a break. None if a part ends where it may not."""
    planned, boundaries, parts = fleet.trips[train].planned, fleet.boundaries(train), {}
    stations = {planned[step].station for step in boundaries}
    breaks = [
        number
        for number, (call, following) in enumerate(pairwise(calls), 1)
        if call.departure is None and following.arrival is None and {call.station, following.station} <= stations
    ]
    reached = -1
    for own in (calls[begin:end] for begin, end in pairwise([0, *breaks, len(calls)]) if calls):
        options = []
        for first in (step for step in boundaries if step > reached and planned[step].station == own[0].station):
            visits = [planned[first]]
            for call in own[1:]:
                visits = [leg.target for visit in visits for leg in visit.legs if leg.target.station == call.station]
            off = abs((planned[first].departure or 0) - (own[0].departure or 0))
            options += [(off, first, last) for last in boundaries if last > first and planned[last] in visits]
        if not options:
            return None
        _, first, reached = min(options)
        parts[Part(Stop(train, first), Stop(train, reached))] = own[0], own[-1]
    return parts


def _preference(fleet: Fleet, ends: Ends) -> Preference:
    """The unit that the timetable names. If it names none: one that is ready, on the same track, and there longest."""

    def rank(unit: Stop, start: Stop) -> tuple[float, ...] | None:
        leaving, arriving = ends.get((start, True)), ends.get((unit, False))
        if leaving is None or (unit.step and arriving is None):
            return None
        name, track = (arriving.unit, arriving.track) if arriving else (unit.train, None)
        ready = (arriving.arrival or 0) + fleet.turn(start) if arriving else 0
        if leaving.unit and name and name != leaving.unit:
            return None
        late = ready > (leaving.departure or 0)
        return (
            None
            if late and start in fleet.excused
            else (late, None not in (track, leaving.track) and track != leaving.track, not arriving, ready)
        )

    return rank


def changes_to_the_past(usual: Circulation, other: Circulation, left: dict[str, int]) -> Iterator[Conflict]:
    """`left` gives for each train the number of its legs on which it has set out, or which lie behind it."""
    changed = (usual.unrun ^ other.unrun) | {start for start, _ in usual.reassigned ^ other.reassigned}
    for train in sorted({stop.train for stop in changed if stop.step < left.get(stop.train, 0)}):
        yield Conflict(f"{train} has run otherwise than this plan has it", (train,), rule="past")
