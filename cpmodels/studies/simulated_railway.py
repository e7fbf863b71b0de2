"""A railway that follows a plan's ways, tracks and orders at its own pace. It shares no code with the planner."""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from cpmodels.railway.network import Place, Section
from cpmodels.railway.railway import Railway
from cpmodels.railway.runs import Passage, Runs
from cpmodels.railway.trips import Precedence, Visit
from cpmodels.schema.cells import KINDS, EventKind
from cpmodels.studies.luck import Luck

_Track = tuple[Place, str | None]
_Event = tuple[Visit, EventKind]


class _Step(NamedTuple):
    passage: Passage  # as the plan has it
    kind: EventKind

    @property
    def event(self) -> _Event:
        return self.passage.visit, self.kind

    def claims(self) -> Iterator[_Track]:
        passage = self.passage
        if passage.visit.takes_track and (self.kind == "arrival" or passage.arrival is None):
            yield passage.visit.place, passage.track
        if self.kind == "departure" and passage.leg:
            yield passage.leg.section, passage.section_track


@dataclass
class _Positions:
    """Who is where, and whose turn it is. That alone decides whether a train can ever move."""

    steps: dict[str, list[_Step]]
    done: dict[str, int]
    queues: dict[_Track, list[Visit]]  # of those still to enter, the last first
    occupants: dict[_Track, list[Visit]]  # each by the visit at or from which it entered
    taken: dict[tuple[Visit, Place], _Track]
    waits: dict[_Event, list[Precedence]]
    times: dict[_Event, int]

    def next_step(self, train: str) -> _Step | None:
        steps, done = self.steps[train], self.done.get(train, 0)
        return steps[done] if done < len(steps) else None

    def left_section(self, train: str) -> tuple[Visit, _Track] | None:
        """What the train's next step frees, if that is an arrival from the line."""
        done = self.done.get(train, 0)
        passage, kind = self.steps[train][done - 1]
        if done and kind == "departure" and passage.leg:
            return passage.visit, self.taken[passage.visit, passage.leg.section]
        return None

    def may_move(self, train: str, step: _Step) -> bool:
        visit = step.passage.visit
        for track in step.claims():
            place, there = track[0], self.occupants.get(track, ())
            if self.queues[track][-1] is not visit:
                return False
            if there and not (isinstance(place, Section) and there[-1].place is visit.place):
                return False
            if isinstance(place, Section) and place.row.blocks and len(there) >= place.row.blocks:
                return False
        if (left := self.left_section(train)) and self.occupants[left[1]][0] is not left[0]:
            return False
        return all((own.before.visit, own.before.kind) in self.times for own in self.waits.get(step.event, ()))

    def move(self, train: str, step: _Step, time: int) -> list[tuple[Visit, _Track]]:
        """Returns what it frees."""
        passage, visit, stand = step.passage, step.passage.visit, step.passage.visit.stand
        freed = [left] if (left := self.left_section(train)) else []
        for track in step.claims():
            self.queues[track].pop()
            self.occupants.setdefault(track, []).append(visit)
            self.taken[visit, track[0]] = track
        stays = stand and (stand.start is None or stand.start.trip.name in self.steps)
        if step.kind == "departure" or (passage.departure is None and not stays):
            here = stand.end.visit if stand else visit
            freed += [(here, self.taken[here, here.place])] if (here, here.place) in self.taken else []
        for holder, track in freed:
            self.occupants[track].remove(holder)
            del self.taken[holder, track[0]]
        self.times[step.event], self.done[train] = time, self.done.get(train, 0) + 1
        return freed

    def ends_in_deadlock(self) -> bool:
        trial = replace(self, done=dict(self.done), taken=dict(self.taken), times=dict(self.times))
        trial.queues, trial.occupants = ({k: list(v) for k, v in own.items()} for own in (self.queues, self.occupants))
        waiting, moved = list(self.steps), True
        while moved:
            moved, waiting = False, [train for train in waiting if trial.next_step(train)]
            for train in waiting:
                while (step := trial.next_step(train)) and trial.may_move(train, step):
                    trial.move(train, step, 0)
                    moved = True
        return bool(waiting)


class _Passing(NamedTuple):
    """The last train to pass a point."""

    time: int
    origin: Place
    spacing: int  # what a follower keeps behind it


class SimulatedRailway:
    """A train moves when it is ready and it is its turn, but is never ahead of both its timetable and the plan."""

    def __init__(self, railway: Railway, luck: Mapping[str, Luck]) -> None:
        self._railway, self._luck, self.now = railway, luck, 0
        self._at = _Positions({}, {}, {}, {}, {}, {}, {})
        self._entered: dict[_Track, _Passing] = {}
        self._left: dict[_Track, _Passing] = {}
        self._crossed: dict[tuple[Section, Place, EventKind], int] = {}
        self.runs = Runs()
        """What has really happened."""
        self.on_event: Callable[[Passage, EventKind, int], object] = lambda *_: None

    @property
    def has_finished(self) -> bool:
        return all(map(self.has_ended, self._railway.trips))

    def has_ended(self, name: str) -> bool:
        return name in self._at.steps and not self._at.next_step(name)

    def has_left(self, visit: Visit) -> bool:
        return (visit, "departure") in self._at.times

    def follow(self, plan: Runs) -> bool:
        """Take a plan for all that is still to come. False, and the old one stays, if it would end in deadlock."""
        at = copy.copy(self._at)
        at.steps, at.waits = dict(at.steps), defaultdict(list)
        for name, run in plan.items():
            steps = [_Step(passage, kind) for passage in run for kind in KINDS if passage.time(kind) is not None]
            if done := at.done.get(name, 0):
                made = at.steps[name][:done]
                if [step.event for step in steps[:done]] != [step.event for step in made]:
                    return False
                if made[-1].kind == "departure" and made[-1].passage.leg is not steps[done - 1].passage.leg:
                    return False
            at.steps[name] = steps
        entries, planned = defaultdict(list), {}
        for name, steps in at.steps.items():
            for step, following in zip(steps, [*steps[1:], *steps[-1:]], strict=True) if at.next_step(name) else ():
                planned[step.event] = time = step.passage.time(step.kind) or 0
                stays = step.passage.visit.stand is not None and step is following
                for track in step.claims() if step.event not in at.times else ():
                    instant = track[0] is step.passage.visit.place and step.kind == "departure"
                    ends = time if instant else following.passage.time(following.kind) or 0
                    entries[track].append((time, ends, stays, step.passage.visit))
        at.queues = {t: [e[3] for e in sorted(own, key=lambda e: e[:3], reverse=True)] for t, own in entries.items()}
        for own in self._railway.precedences:
            before, after = (own.before.visit, own.before.kind), (own.after.visit, own.after.kind)
            if (since := planned.get(before, at.times.get(before))) is None or after not in planned:
                continue
            if own.rule == "turnaround" or since + own.lag <= planned[after]:
                at.waits[after].append(own)
        if at.ends_in_deadlock():
            return False
        self._at = at
        return True

    def run_until(self, until: int) -> None:
        at = self._at
        running = [name for name in at.steps if (step := at.next_step(name)) and self._ready(name, step) < until]
        while True:
            steps = ((name, step) for name in running if (step := at.next_step(name)) and at.may_move(name, step))
            time, name = min(((self._earliest(name, step), name) for name, step in steps), default=(until, ""))
            if time >= until:
                self.now = until
                return
            self._move(name, time)

    def held_up(self) -> Iterator[tuple[Passage, int]]:
        """The trains that are to start late or have an incident, each with the time at which it will be ready."""
        for name in self._at.steps:
            if (step := self._at.next_step(name)) and step.kind == "departure":
                luck, visit = self._luck[name], step.passage.visit
                if visit in luck.incidents or (luck.start and visit is step.passage.trip.planned[0]):
                    yield step.passage, self._ready(name, step)

    def _ready(self, name: str, step: _Step) -> int:
        """When the train itself could take the step."""
        (passage, kind), luck, run = step, self._luck[name], self.runs.get(name)
        visit, planned = passage.visit, passage.time(kind) or 0
        time = passage.trip.limits(visit, kind)[0]
        if kind == "departure" and visit is passage.trip.planned[0]:
            time += luck.start
        time = max(time, min(planned, visit.planned(kind) or planned))
        if not run:
            return time
        last = run[-1]
        if kind == "departure":
            return max(time, (last.arrival or 0) + visit.min_dwell + luck.dwell.get(visit, 0))
        return max(time, (last.departure or 0) + _least_run(last, passage) + luck.slow.get(last.visit, 0))

    def _earliest(self, name: str, step: _Step) -> int:
        at, passage, visit = self._at, step.passage, step.passage.visit
        time = max(self.now, self._ready(name, step))
        for own in at.waits.get(step.event, ()):
            time = max(time, at.times[own.before.visit, own.before.kind] + own.lag)
        if (left := at.left_section(name)) and isinstance(section := left[1][0], Section):
            if (ahead := self._left.get(left[1])) and ahead.origin is left[0].place:
                time = max(time, ahead.time + ahead.spacing)
            time = max(time, self._crossed.get((section, left[0].place, "arrival"), 0))
        claims = list(step.claims())
        for track in claims:
            place = track[0]
            if isinstance(place, Section):
                time = max(time, self._crossed.get((place, visit.place, "departure"), 0))
            if isinstance(place, Section) and (ahead := self._entered.get(track)) and ahead.origin is visit.place:
                time = max(time, ahead.time + ahead.spacing)
            elif track in self._left:
                time = max(time, self._left[track].time + place.clearance)
        closures = [(closed, place) for place, track in claims for closed in place.closed.get(track or "", ())]
        for closed, place in sorted(closures, key=lambda own: own[0]):
            needs = (
                _least_run(replace(passage, departure=time), None) if isinstance(place, Section) else visit.min_dwell
            )
            if time < closed.end and time + needs + place.clearance > closed.start:
                time = closed.end
        return time

    def _move(self, name: str, time: int) -> None:
        step = self._at.next_step(name)
        assert step is not None
        (passage, kind), run = step, self.runs.setdefault(name, [])
        if kind == "arrival" or not run:
            run.append(replace(passage, arrival=None, departure=None))
        real = run[-1]
        setattr(real, kind, time)
        if kind == "arrival" and len(run) > 1:
            real.note_halt(run[-2])
        for visit, track in self._at.move(name, step, time):
            spacing = _spacing(run[-2]) if isinstance(place := track[0], Section) else 0
            self._left[track] = _Passing(time, visit.place, spacing)
            if isinstance(place, Section):
                self._crossed[place, visit.place, "arrival"] = time + place.row.cross_headway_s
        if kind == "departure" and (leg := passage.leg):
            real.leg, real.section_track = leg, passage.section_track
            self._entered[leg.section, real.section_track] = _Passing(time, real.visit.place, _spacing(real))
            self._crossed[leg.section, real.visit.place, "departure"] = time + leg.section.row.cross_headway_s
        self.now = time
        self.on_event(real, kind, time)


def _least_run(start: Passage, end: Passage | None) -> int:
    assert start.leg is not None
    stops = end.stops if end else start.leg.target.stop
    return min(least for least, _ in start.leg.running_times(start.departure or 0, start.from_rest, stops))


def _spacing(start: Passage) -> int:
    """Where there are blocks, a follower stays one block behind."""
    assert start.leg is not None
    section, least = start.leg.section, _least_run(start, None)
    return -(-least // section.row.blocks) + section.row.setup_s if section.row.blocks else section.headway(least)
