"""Reads the decisions out of a plan: who waits for whom, and which orders, tracks and routes change."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import accumulate

from cpmodels.evaluation.conflicts import track_conflicts
from cpmodels.evaluation.occupation import Event, Occupation, TrackConflict, occupations_by_place
from cpmodels.evaluation.route_locks import close_behind
from cpmodels.evaluation.situation import Situation
from cpmodels.evaluation.strategies import existing_runs
from cpmodels.railway.network import Place, Section, Station
from cpmodels.railway.runs import Passage, Runs
from cpmodels.railway.trips import Visit
from cpmodels.results.decision import Decision
from cpmodels.results.units import cancellations, unit_changes
from cpmodels.schema.cells import KINDS, EventKind, span
from cpmodels.schema.wording import listed, plural

_TRAINS_AHEAD = 8  # The cause of a wait is sought among this many trains that entered the place before.


def decisions(situation: Situation, runs: Runs) -> tuple[Decision, ...]:
    found = [*waits(situation, runs, runs.keys()), *_orders(situation, runs)]
    found += [*_changes(situation, runs), *_dropped(situation, runs)]
    trains = {name: trip.train for name, trip in situation.railway.trips.items()}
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


def _is_close(first: Occupation, second: Occupation) -> bool:
    """Whether the second keeps no more than its distance, on a section that is run by headway. Few do."""
    section = first.place
    assert isinstance(section, Section)
    if first.passage.visit.place is not second.passage.visit.place:
        return first.leaves + section.clearance >= second.enters
    spacing = section.row.cross_headway_s
    if first.passage.section_track == second.passage.section_track:
        spacing = max(spacing, section.headway(first.least))
    return min(second.enters - first.enters, second.leaves - first.leaves) <= spacing


class _Causes:
    """For each event, what would be in its way were it a second earlier; and whether that is a train."""

    def __init__(self, situation: Situation, runs: Runs, trains: Collection[str]) -> None:
        self._places: dict[Passage, list[tuple[list[Occupation], int]]] = defaultdict(list)
        self._known: dict[tuple[Visit, str], dict[str, bool]] = defaultdict(dict)  # from routes and precedences
        for place, queue in occupations_by_place(runs).items():
            for (passage, kind), other in close_behind(queue) if isinstance(place, Station) and place.routes else ():
                self._known[passage.visit, kind][other or f"the closure of {place.name}"] = other is not None
            for position, occupation in enumerate(queue):
                if occupation.train in trains:
                    for passage in {
                        occupation.passage,
                        occupation.following or occupation.onward or occupation.passage,
                    }:
                        self._places[passage].append((queue, position))
        self._found: dict[Occupation, list[TrackConflict]] = {}
        for precedence in situation.railway.precedences:
            before, after = runs.time(precedence.before), runs.time(precedence.after)
            if before is not None and before + precedence.lag == after:
                self._known[precedence.after.visit, precedence.after.kind][precedence.before.trip.name] = True

    def of(self, passage: Passage, kind: EventKind) -> dict[str, bool]:
        causes = {}
        for queue, position in self._places.get(passage, ()):
            for conflict in self._conflicts(queue, position):
                if conflict.event == (passage, kind):
                    first, place = conflict.first, conflict.second.place
                    causes[first.exit[0].trip.name if first else f"the closure of {place.name}"] = first is not None
        return causes | self._known.get((passage.visit, kind), {})

    def _conflicts(self, queue: list[Occupation], position: int) -> list[TrackConflict]:
        if (own := queue[position]) not in self._found:
            place, ahead = own.place, queue[max(0, position - _TRAINS_AHEAD) : position]
            is_plain = isinstance(place, Section) and not place.closed and not place.row.blocks
            ahead = [other for other in ahead if not is_plain or _is_close(other, own)]
            ahead = [other for other in ahead if other.leaves + other.reach >= own.enters]
            self._found[own] = []
            if ahead or not is_plain:
                earlier = replace(own, enters=own.enters - 1, leaves=own.leaves - 1)
                found = track_conflicts({place: [*ahead, earlier]}, None)
                self._found[own] = [conflict for conflict in found if conflict.second is earlier]
        return self._found[own]


def _is_late(run: list[Passage]) -> bool:
    """A train that is nowhere later than planned has no wait."""
    return any((p.time(kind) or 0) > (p.visit.planned(kind) or 0) for p in run for kind in KINDS)


def waits(situation: Situation, runs: Runs, trains: Collection[str]) -> Iterator[Decision]:
    held = [name for name in trains if _is_late(runs[name])]
    causes = _Causes(situation, runs, set(held))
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
            reasons = next(filter(None, (causes.of(*event) for event in events[index:])), {})
            before = events[index - 1][0]
            if kind == "arrival" and index and before.leg:
                place, text = before.leg.section.name, f"loses {span(lost)} before {passage.visit.station}"
            else:
                reasons = _closure_waited_out(passage, time - lost, time) | reasons if kind == "departure" else reasons
                place, text = passage.visit.station, f"waits {span(lost)} at {passage.visit.station}"
            message = f"{name} {text}" + (f" for {listed(list(reasons))}" if reasons else "")
            others = tuple(other for other, is_train in reasons.items() if is_train)
            yield Decision("wait", time - lost, name, place, message, lost, others)


def _closure_waited_out(passage: Passage, since: int, until: int) -> dict[str, bool]:
    """A train that leaves behind others after a closure has waited for that above all."""
    if passage.leg is None:
        return {}
    closures = passage.leg.section.closed.get(passage.section_track or "", ())
    return {f"the closure of {passage.leg.section.name}": False for _, end in closures if since < end <= until}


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
    least = min(least for least, _ in before.leg.running_times(since, before.from_rest, passage.stops))
    return max(time, since + least, 0 if left is None or due is None else since + due - left)


def _orders(situation: Situation, runs: Runs) -> Iterator[Decision]:
    """Each pair of trains that shares a section's track in another order than in the plan in force."""
    planned = {passage.visit: passage.departure for passage in existing_runs(situation).passages() if passage.leg}
    swapped: dict[tuple[str, str], list[tuple[int, Place]]] = defaultdict(list)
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
                    swapped[first.train, second.train].append((first.enters, place))
    for (train, other), places in swapped.items():
        time, place = min(places, key=lambda item: item[0])
        message = f"{train} goes ahead of {other} on {place.name}"
        if more := len(places) - 1:
            message += f" and {more} more {plural('section', more)}"
        yield Decision("order", time, train, place.name, message, None, (other,))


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
        yield Decision("track", passage.departure, name, leg.section.name, message)


def _dropped(situation: Situation, runs: Runs) -> Iterator[Decision]:
    for precedence in situation.railway.precedences:
        before, after = runs.time(precedence.before), runs.time(precedence.after)
        if before is not None and after is not None and (short := before + precedence.lag - after) > 0:
            message = f"{precedence} is dropped, by {span(short)}"
            feeder, (trip, visit, _) = precedence.before.trip, precedence.after
            yield Decision("connection", after, trip.name, visit.station, message, short, (feeder.name,))
