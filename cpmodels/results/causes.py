"""Why an event of a plan is not earlier."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from cpmodels.evaluation.conflicts import track_conflicts
from cpmodels.evaluation.occupation import Occupation, TrackConflict, occupations_by_place
from cpmodels.evaluation.route_locks import close_behind
from cpmodels.evaluation.situation import Situation
from cpmodels.railway.network import Place, Section, Station
from cpmodels.railway.runs import Passage, Runs
from cpmodels.railway.trips import Visit
from cpmodels.results.decision import Cause
from cpmodels.schema.cells import EventKind

_TRAINS_AHEAD = 8  # The cause of a wait is sought among this many trains that entered the place before.
_OF_PRECEDENCE: dict[str, Cause] = {"connection": "connection", "turnaround": "unit"}
_WORDS: dict[Cause, str] = {
    "closure": "the closure of {}",
    "unit": "the unit of {}",
    "connection": "passengers from {}",
}


class Reason(NamedTuple):
    """What a train waits for. The name is that of a train, or of a closed place."""

    cause: Cause
    name: str

    def __str__(self) -> str:
        return _WORDS.get(self.cause, "{}").format(self.name)


class Causes:
    """For each event of some trains, what would be in its way were it a second earlier."""

    def __init__(self, situation: Situation, runs: Runs, trains: Collection[str]) -> None:
        self._places: dict[Passage, list[tuple[list[Occupation], int]]] = defaultdict(list)
        self._known: dict[tuple[Visit, str], list[Reason]] = defaultdict(list)  # from precedences and routes
        self.of = cache(self._reasons)
        self._found: dict[Occupation, list[TrackConflict]] = {}
        for precedence in situation.railway.precedences:
            before, after = runs.time(precedence.before), runs.time(precedence.after)
            if before is not None and before + precedence.lag == after:
                reason = Reason(_OF_PRECEDENCE.get(precedence.rule, "rule"), precedence.before.trip.name)
                self._known[precedence.after.visit, precedence.after.kind].append(reason)
        for place, queue in occupations_by_place(runs).items():
            for (passage, kind), other in close_behind(queue) if isinstance(place, Station) and place.routes else ():
                self._known[passage.visit, kind].append(Reason("platform", other) if other else _closure(place))
            for position, own in enumerate(queue):
                for passage in {own.passage, own.following or own.onward or own.passage} if own.train in trains else ():
                    self._places[passage].append((queue, position))

    def _reasons(self, passage: Passage, kind: EventKind) -> list[Reason]:
        reasons = list(self._known.get((passage.visit, kind), ()))
        for queue, position in self._places.get(passage, ()):
            reasons += [_reason(own) for own in self._conflicts(queue, position) if own.event == (passage, kind)]
        return reasons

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


def closures_waited_out(passage: Passage, since: int, until: int) -> list[Reason]:
    """A train that leaves behind others after a closure has waited for that above all."""
    if passage.leg is None:
        return []
    closures = passage.leg.section.closed.get(passage.section_track or "", ())
    return [_closure(passage.leg.section) for _, end in closures if since < end <= until]


def _closure(place: Place) -> Reason:
    return Reason("closure", place.name)


def _reason(conflict: TrackConflict) -> Reason:
    first, second = conflict.first, conflict.second
    if first is None:
        return _closure(second.place)
    name = first.exit[0].trip.name
    if isinstance(second.place, Station):
        return Reason("platform", name)
    if not first.same_way(second):
        return Reason("crossing", name)
    (ahead_came, ahead_due), (came, due) = ((o.passage.arrival, o.passage.visit.departure) for o in (first, second))
    if ahead_came is not None and came is not None:
        return Reason("overtaking" if came < ahead_came else "following", name)
    return Reason("overtaking" if due is not None and ahead_due is not None and due < ahead_due else "following", name)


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
