"""What the dispatcher has pinned or rejected, and what that asks of a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cpmodels.core.problem import Link, Operation, Problem
from cpmodels.errors import InputError
from cpmodels.lowering.lowered import Lowered
from cpmodels.lowering.trains import LoweredTrain
from cpmodels.railway.fleet import Circulation, Fleet, Stop
from cpmodels.railway.runs import Passage, Runs
from cpmodels.railway.trips import Leg
from cpmodels.results.decision import Decision
from cpmodels.results.live_plan import Pin
from cpmodels.schema.scenario import Scenario


def pin_of(decision: Decision, runs: Runs, scenario: Scenario, rejected: bool) -> Pin:
    """`runs` are those of the plan that has the decision."""
    pin = Pin(decision.id, decision.message, rejected, decision.kind, decision.train, (decision.place,))
    own = [passage for passage in runs.passages() if passage.trip.train == decision.train]
    onward = [passage for passage in own if (passage.departure or passage.arrival or 0) >= decision.time]
    if decision.kind == "order":
        sections = _reversed_sections(onward, decision.others[0], runs)
        return replace(pin, places=sections or pin.places, other=decision.others[0])
    if decision.kind == "wait":
        return _wait_pin(pin, decision, own, runs, scenario)
    if decision.kind in ("track", "route"):
        here = next(p for p in onward if decision.place in (p.visit.station, p.leg and p.leg.section.name))
        if decision.kind == "route":
            return replace(pin, other=here.leg.target.station if here.leg else None)
        return replace(pin, track=here.track if decision.place == here.visit.station else here.section_track)
    if decision.kind == "cancel":
        resumes = (p.visit.station for p in own if p.arrival is None and (p.visit.departure or 0) > decision.time)
        return replace(pin, places=(decision.place, *list(resumes)[:1]))
    if not decision.others:
        raise InputError(f"'{decision.message}' follows from a cancellation; pin or reject that")
    return replace(pin, other=decision.others[0])


def _entries(runs: Runs, train: str) -> dict[str, Passage]:
    return {p.leg.section.name: p for p in runs.passages() if p.leg and p.trip.train == train}


def _reversed_sections(onward: list[Passage], other: str, runs: Runs) -> tuple[str, ...]:
    behind = _entries(runs, other)
    return tuple(
        passage.leg.section.name
        for passage in onward
        if passage.leg
        and (rival := behind.get(passage.leg.section.name))
        and rival.section_track == passage.section_track
        and (passage.departure or 0) < (rival.departure or 0)
        and (passage.visit.departure or 0) > (rival.visit.departure or 0)
    )


def _wait_pin(pin: Pin, decision: Decision, own: list[Passage], runs: Runs, scenario: Scenario) -> Pin:
    """A wait for a train is an order on the next section that both use. Any other is a time."""
    linked = {(row.from_train, row.to_train): "connection" for row in scenario.connections}
    linked |= {(row.from_train, row.to_train): "turnaround" for row in scenario.turnarounds}
    onward = [p for p in own if p.leg and (p.departure or 0) >= decision.time]
    if decision.place not in {passage.visit.station for passage in own}:  # it loses its time on a section
        onward = [p for p in own if p.leg and p.leg.section.name == decision.place][-1:] + onward
    for other in decision.others:
        if linked.get((other, decision.train)) == "connection":
            return replace(pin, kind="transfer", other=other)
        ahead = _entries(runs, other) if (other, decision.train) not in linked else {}
        for passage in onward:
            assert passage.leg is not None
            rival = ahead.get(section := passage.leg.section.name)
            shares = rival and (
                rival.section_track == passage.section_track or rival.visit.place is passage.visit.place
            )
            if rival and shares and (rival.departure or 0) < (passage.departure or 0):
                return replace(pin, kind="order", train=other, other=decision.train, places=(section,))
    if pin.rejected or not onward or onward[0].visit.station != decision.place:
        raise InputError(f"'{decision.message}' is no choice between two trains, so it cannot be pinned or rejected")
    return replace(pin, time=onward[0].departure)


def with_pinned_connections(scenario: Scenario, pins: Sequence[Pin]) -> Scenario:
    """A connection that is to be kept has no price, and one that is to be dropped is not waited for."""
    own = (pin for pin in pins if pin.kind in ("connection", "transfer"))
    kept = {(pin.other, pin.train): (pin.kind == "transfer") != pin.rejected for pin in own}
    rows = [
        row if keeps is None else row.model_copy(update={"value": None if keeps else 0})
        for row in scenario.connections
        for keeps in [kept.get((row.from_train, row.to_train))]
    ]
    return scenario.model_copy(update={"connections": tuple(rows)}) if kept else scenario


def pinned_legs(fleet: Fleet, pin: Pin) -> set[Stop]:
    """The legs that a cancellation is about."""
    stations = [visit.station for visit in fleet.trips[pin.train].planned] if pin.train in fleet.trips else []
    if pin.kind != "cancel" or pin.places[0] not in stations:
        return set()
    first = stations.index(pin.places[0])
    last = next((step for step in range(first + 1, len(stations)) if stations[step] in pin.places[1:]), None)
    return {Stop(pin.train, step) for step in range(first, last or len(stations) - 1)}


def allows(fleet: Fleet, circulation: Circulation, pin: Pin) -> bool:
    if pin.kind == "cancel":
        legs = pinned_legs(fleet, pin)
        return legs.isdisjoint(circulation.unrun) if pin.rejected else legs <= circulation.unrun
    if pin.kind == "unit":
        pairs = {(start.train, unit.train) for start, unit in circulation.reassigned}
        return ((pin.train, pin.other) in pairs) != pin.rejected
    return True


def with_pins(problem: Problem, lowered: Lowered, pins: Sequence[Pin]) -> Problem:
    """Pins bind only what is still to come."""
    trains, links = list(problem.trains), list(problem.links)
    for pin in pins:
        for own in lowered.parts.get(pin.train, ()):
            operations = list(trains[own.number].operations)
            for op, earliest in _narrowed(lowered, own, pin):
                operations[op] = _not_before(operations[op], earliest)
            trains[own.number] = replace(trains[own.number], operations=tuple(operations))
        for section in pin.places if pin.kind == "order" else ():
            pair = (pin.other or "", pin.train) if pin.rejected else (pin.train, pin.other or "")
            ahead, behind = (list(_departures(lowered, train, section)) for train in pair)
            if ahead and behind:
                before, after = (own.event(leg.origin, "departure") for own, leg in (ahead[0], behind[0]))
                links.append(Link(before, after, 1, f"the pin '{pin.message}'"))
    return replace(problem, trains=tuple(trains), links=tuple(links))


def _not_before(operation: Operation, earliest: int | None) -> Operation:
    """None rules the operation out."""
    if earliest is None:
        return replace(operation, earliest=1, latest=0)
    return replace(operation, earliest=max(earliest, operation.earliest))


def _departures(lowered: Lowered, train: str, section: str) -> Iterator[tuple[LoweredTrain, Leg]]:
    for own in lowered.parts.get(train, ()):
        for leg in (leg for visit in own.trip.visits for leg in visit.legs if leg.section.name == section):
            if lowered.past.time(leg.origin, "departure") is None:
                yield own, leg


def _narrowed(lowered: Lowered, train: LoweredTrain, pin: Pin) -> Iterator[tuple[int, int | None]]:
    for op, meaning in enumerate(train.meanings if pin.kind in ("track", "route", "wait") else ()):
        if meaning is None or lowered.past.time(meaning.visit, meaning.kind) is not None:
            continue
        leg, station = meaning.leg, meaning.visit.station
        if pin.kind == "track" and meaning.track and (leg.section.name if leg else station) in pin.places:
            if (meaning.track == pin.track) == pin.rejected:
                yield op, None
        elif pin.kind == "route" and leg and station in pin.places:
            if (leg.target.station == pin.other) == pin.rejected:
                yield op, None
        elif pin.kind == "wait" and leg and station in pin.places:
            yield op, pin.time or 0


def is_broken(pin: Pin, runs: Runs) -> bool:
    """Read from the finished plan, so that it also shows a pin that the trains themselves have not kept."""
    entries = _entries(runs, pin.train)
    here = [p for p in runs.passages() if p.trip.train == pin.train and p.visit.station in pin.places]
    if pin.kind == "order":
        rivals = _entries(runs, pin.other or "")
        shared = (section for section in pin.places if section in entries and section in rivals)
        return any(((entries[s].departure or 0) < (rivals[s].departure or 0)) == pin.rejected for s in shared)
    if pin.kind == "track":
        tracks = [p.track for p in here[-1:]] + [entries[s].section_track for s in pin.places if s in entries]
        return any((track == pin.track) == pin.rejected for track in tracks)
    if pin.kind == "route":
        return any(p.leg and (p.leg.target.station == pin.other) == pin.rejected for p in here[-1:])
    return pin.kind == "wait" and any(p.leg and (p.departure or 0) < (pin.time or 0) for p in here[-1:])
