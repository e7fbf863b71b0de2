"""Reads the decisions out of a plan: who waits for whom, and which orders, tracks and routes change."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import accumulate

from cpmodels.evaluation.occupation import Event, Occupation, occupations_by_place
from cpmodels.evaluation.situation import Situation
from cpmodels.evaluation.strategies import existing_runs
from cpmodels.railway.network import Section
from cpmodels.railway.runs import Passage, Runs
from cpmodels.results.causes import Causes, closures_waited_out
from cpmodels.results.decision import Cause, Decision
from cpmodels.results.units import cancellations, unit_changes
from cpmodels.schema.cells import KINDS, EventKind, span
from cpmodels.schema.wording import listed, plural


def decisions(situation: Situation, runs: Runs, has_rules: bool = False) -> tuple[Decision, ...]:
    found = [*waits(situation, runs, runs.keys(), has_rules), *_orders(situation, runs)]
    found += [*_changes(situation, runs), *_dropped(situation, runs)]
    trains = {name: trip.train for name, trip in situation.railway.trips.items()}
    if any(name != train for name, train in trains.items()):
        found = [_in_trains(decision, trains) for decision in found]
    found += [*cancellations(situation.railway), *unit_changes(situation.railway, runs)]
    return tuple(sorted(found, key=lambda decision: (decision.time, decision.train)))


def _in_trains(decision: Decision, trains: dict[str, str]) -> Decision:
    """The time and place tell which part of a train is meant."""
    message = decision.message
    for part in (name for name in (decision.train, *decision.others) if trains[name] != name):
        message = message.replace(part, trains[part], 1)
    others = tuple(trains[name] for name in decision.others)
    return replace(decision, train=trains[decision.train], others=others, message=message)


def _is_late(run: list[Passage]) -> bool:
    """A train that is nowhere later than planned has no wait."""
    return any((p.time(kind) or 0) > (p.visit.planned(kind) or 0) for p in run for kind in KINDS)


def waits(situation: Situation, runs: Runs, trains: Collection[str], has_rules: bool = False) -> Iterator[Decision]:
    """With rules, a wait that nothing on the railway explains is put down to them."""
    held = [name for name in trains if _is_late(runs[name])]
    causes = Causes(situation, runs, set(held))
    for name, run in ((name, runs[name]) for name in held):
        events = [(passage, kind) for passage in run for kind in KINDS if passage.time(kind) is not None]
        for index, (passage, kind) in enumerate(events):
            time, past = passage.time(kind) or 0, situation.happened.get(passage.visit)
            if time <= (passage.visit.planned(kind) or 0) or (past and past.time(kind) is not None):
                continue
            lost = time - _could_have(situation, events[index - 1] if index else None, (passage, kind))
            if lost <= 0:
                continue
            # A train waits where that is best, for a reason that may lie much further on.
            binding = next((own for own in events[index:] if _is_forecast(*own) or causes.of(*own)), None)
            if binding and _is_forecast(*binding):  # the train's own running, which nobody has to bring about
                continue
            reasons = causes.of(*binding) if binding else []
            before, station = events[index - 1][0], ""
            if kind == "arrival" and index and before.leg:
                place, station = before.leg.section.name, before.visit.station
                text = f"loses {span(lost)} before {passage.visit.station}"
            else:
                reasons = (closures_waited_out(passage, time - lost, time) if kind == "departure" else []) + reasons
                place, text = passage.visit.station, f"waits {span(lost)} at {passage.visit.station}"
            reasons = list({own.name: own for own in reversed(reasons)}.values())[::-1]
            because = f" for {listed(list(map(str, reasons)))}" if reasons else " to keep a rule" * has_rules
            others = tuple(own.name for own in reasons if own.cause != "closure")
            cause = reasons[0].cause if reasons else "rule" if has_rules else None
            yield Decision("wait", time - lost, name, place, f"{name} {text}{because}", lost, others, cause, station)


def _is_forecast(passage: Passage, kind: EventKind) -> bool:
    estimate = passage.visit.estimate
    return estimate is not None and getattr(estimate, kind) == passage.time(kind)


def _could_have(situation: Situation, previous: Event | None, event: Event) -> int:
    """The earliest time of an event after the one before it. Being on time is no wait, nor is running as planned."""
    passage, kind = event
    time = max(passage.trip.limits(passage.visit, kind)[0], passage.visit.planned(kind) or 0, situation.now or 0)
    if previous is None:
        return time
    before, since = previous[0], previous[0].time(previous[1]) or 0
    if before is passage or before.leg is None:
        return max(time, since + passage.visit.min_dwell)
    left, due = before.visit.departure, passage.visit.arrival
    least = before.leg.least_time(since, before.from_rest, passage.stops)
    return max(time, since + least, 0 if left is None or due is None else since + due - left)


def _orders(situation: Situation, runs: Runs) -> Iterator[Decision]:
    """Each pair of trains that shares a section's track in another order than in the plan in force."""
    planned = {passage.visit: passage.departure for passage in existing_runs(situation).passages() if passage.leg}
    swapped: dict[tuple[str, str], list[tuple[Occupation, Occupation]]] = defaultdict(list)
    for place, queue in occupations_by_place(runs).items():
        if not isinstance(place, Section):
            continue
        known = [(o, due) for o in queue if (due := planned.get(o.passage.visit)) is not None]
        known = [own for own in known if own[0].enters >= (situation.now or 0)]
        least_behind = list(accumulate((due for _, due in reversed(known)), min))[::-1]
        for position, (first, first_due) in enumerate(known):
            for later in range(position + 1, len(known)):
                if least_behind[later] >= first_due:
                    break
                second, second_due = known[later]
                if second_due < first_due and first.track == second.track:
                    swapped[first.train, second.train].append((first, second))
    for (train, other), places in swapped.items():
        first, second = min(places, key=lambda pair: pair[0].enters)
        place, station = first.place, first.passage.visit.station
        message = f"{train} goes ahead of {other} on {place.name}"
        if more := len(places) - 1:
            message += f" and {more} more {plural('section', more)}"
        cause: Cause = "overtaking" if first.same_way(second) else "crossing"
        yield Decision("order", first.enters, train, place.name, message, None, (other,), cause, station)


def _changes(situation: Situation, runs: Runs) -> Iterator[Decision]:
    in_force = {passage.visit: passage for passage in existing_runs(situation).passages()}
    for passage in runs.passages():
        if usual := in_force.get(passage.visit):
            yield from (change for change in _changes_at(passage, usual) if change.time >= (situation.now or 0))


def _changes_at(passage: Passage, usual: Passage) -> Iterator[Decision]:
    name, station, leg = passage.trip.name, passage.visit.station, passage.leg
    if passage.arrival is not None and usual.track not in (None, passage.track):
        message = f"{name} uses track {passage.track} at {station}, not {usual.track}"
        yield Decision("track", passage.arrival, name, station, message)
    if leg is None or passage.departure is None:
        return
    if leg is not usual.leg:
        message = f"{name} takes the route from {station} by {leg.target.station}"
        yield Decision("route", passage.departure, name, station, message)
    elif usual.section_track not in (None, passage.section_track):
        message = f"{name} uses track {passage.section_track} of {leg.section.name}, not {usual.section_track}"
        yield Decision("track", passage.departure, name, leg.section.name, message, station=station)


def _dropped(situation: Situation, runs: Runs) -> Iterator[Decision]:
    for precedence in situation.railway.precedences:
        before, after = runs.time(precedence.before), runs.time(precedence.after)
        if before is not None and after is not None and (short := before + precedence.lag - after) > 0:
            message = f"{precedence} is dropped, by {span(short)}"
            feeder, (trip, visit, _) = precedence.before.trip, precedence.after
            yield Decision("connection", after, trip.name, visit.station, message, short, (feeder.name,))
