"""Plays the day through up to `now`, once and in order of time, to find how far each train has come.

A reported event happens whatever is in its way, and a train that must have made room for it is moved on. Any other
event happens at its expected time if nothing is in its way.
"""

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from cpmodels.evaluation.conflicts import closure_conflict, conflicts_on_one_track, take_track, track_conflicts
from cpmodels.evaluation.deadlock import Deadlocks
from cpmodels.evaluation.forecast import least_after
from cpmodels.evaluation.occupation import Event, Occupation
from cpmodels.evaluation.progress import Progress, Traffic, in_words, names, reported_track
from cpmodels.evaluation.route_locks import is_connected
from cpmodels.railway.network import Place, Station
from cpmodels.railway.presumption import Presumption, PresumptionKind
from cpmodels.railway.railway import Railway
from cpmodels.railway.reports import TOLERANCES, reported
from cpmodels.railway.runs import FAR, Runs
from cpmodels.railway.trips import Visit
from cpmodels.schema.cells import EventKind, clock, span

_SKEW = TOLERANCES.skew_s
_SECOND_LOOKS = 4  # An event is tried again so often within its second, after the others that may make room for it.
_LONGEST_NAP_S = 300  # A train that waits for an unknown time is looked at ever less often, but at least this often.

Hindrance = tuple[int, str]
"""By how many seconds an event would be too early, and for what."""


class Replay:
    """`named` are the events whose track the plan in force names. Any other track in `expected` is a preference.

    `ordered` has the departures in a plan that the trains were told to follow.

    With `deadlocks`, no train is presumed to have run into one. That takes much longer.
    """

    def __init__(
        self,
        railway: Railway,
        expected: Runs,
        named: Collection[tuple[Visit, EventKind]],
        ordered: Mapping[Visit, int],
        deadlocks: Deadlocks | None,
    ) -> None:
        self._now, self._named, self._deadlocks = railway.now or 0, named, deadlocks
        self._goes_on_until = self._now - TOLERANCES.silence_s if railway.scenario.actuals else 0
        self.traffic = traffic = Traffic(expected)
        self.presumed: list[Presumption] = []
        self.in_the_way: set[str] = set()
        """The trains that were last reported as arrived, on a track that another was reported to need."""
        self._awaited: dict[Event, list[tuple[Event, int]]] = defaultdict(list)
        hard = (own for own in railway.precedences if own.value is None or own.is_soft_limit)
        for precedence in sorted(hard, key=lambda own: -(own.after.visit.planned(own.after.kind) or 0)):
            before, after = (expected.passage(end.trip, end.visit) for end in (precedence.before, precedence.after))
            if before and after and (first := (before, precedence.before.kind)) in traffic.index:
                self._awaited[second := (after, precedence.after.kind)].append((first, precedence.lag))
                if precedence.rule == "turnaround" and traffic.is_known(second) and not traffic.is_known(first):
                    self._bring_unit(first, second, precedence.lag)
        for queue in traffic.occupations.values() if railway.scenario.actuals else ():
            self._keep_order([own for own in queue if own.following and own.passage.visit in ordered], ordered)
        self._recent: dict[Place, list[Occupation]] = defaultdict(list)
        self._certain = {
            place: sorted((traffic.due(o.entry), n, o) for n, o in enumerate(queue) if self._is_certain(o))
            for place, queue in traffic.occupations.items()
        }
        self._queue: list[tuple[int, int, str, int]] = []
        self._play()

    def _is_certain(self, occupation: Occupation) -> bool:
        return self.traffic.is_known(occupation.entry) and len(self._tracks(occupation, known=True)) == 1

    def _bring_unit(self, arrival: Event, departure: Event, turn: int) -> None:
        """A train that has left had its unit, unless that cannot have come in time."""
        train, left = self.traffic.train_of(arrival), self.traffic.due(departure)
        last = self.traffic.index[arrival]
        if (soonest := train.soonest(last)) > left + _SKEW:
            return
        cause = f"its unit left as {departure[0].trip.train} at {clock(left)}"
        self._take_as_known(arrival, max(left - turn, min(soonest, left)), cause)

    def _keep_order(self, queue: list[Occupation], ordered: Mapping[Visit, int]) -> None:
        """A train that was to lead one which has just gone went first. A lost report is likelier than a swap."""
        traffic = self.traffic

        def unreported(own: Occupation) -> int:
            return traffic.index[own.entry] + 1 - traffic.train_of(own.entry).known

        silent = [own for own in queue if 0 < unreported(own) <= 2]  # at most an arrival and this departure
        for follower in (own for own in queue if silent and -1 <= unreported(own) <= 0):
            left, turn = traffic.due(follower.entry), ordered[follower.passage.visit]
            for own in (own for own in silent if ordered[own.passage.visit] < turn and unreported(own) > 0):
                train, passage = traffic.train_of(own.entry), own.passage
                soonest = max(
                    train.soonest(traffic.index[own.entry]), passage.trip.limits(passage.visit, "departure")[0]
                )
                if train.known and own.same_way(follower) and own.track == follower.track and soonest < left:
                    latest = max(soonest, min(ordered[passage.visit], left - own.headway))
                    cause = f"it was to go ahead of {follower.passage.trip.train}, which left at {clock(left)}"
                    self._take_as_known(own.entry, latest, cause)

    def _take_as_known(self, event: Event, latest: int, cause: str) -> None:
        """It has happened by then, and so have the train's events before it."""
        train, last = self.traffic.train_of(event), self.traffic.index[event]
        floor = train.times[train.known - 1] if train.known else 0
        for index in reversed(range(train.known, last + 1)):
            train.set_time(index, max(floor, min(train.times[index], latest)))
            latest = train.times[index] - (least_after(train.events[index - 1], latest) if index else 0)
        train.known = last + 1
        self._note_move(event, cause)

    def _play(self) -> None:
        for train in self.traffic.trains.values():
            self._schedule(train)
        while self._queue:
            time, looks, name, index = heapq.heappop(self._queue)
            train = self.traffic.trains[name]
            if index != train.done:
                continue
            if index < train.known:
                self._happen(train, time, frozenset([name]))
            elif hindrance := self._hindrance(train, time):
                self._wait(train, time, looks, hindrance)
            else:
                self._advance(train, time)

    def _schedule(self, train: Progress) -> None:
        if train.has_ended:
            return
        index = train.done
        if index >= train.known and index:
            since = train.times[index - 1]
            train.set_time(index, max(train.times[index], since + least_after(train.events[index - 1], since)))
        if index < train.known or train.times[index] < self._now:
            heapq.heappush(self._queue, (train.times[index], 0, train.trip.name, index))

    def _advance(self, train: Progress, time: int) -> None:
        event = train.events[train.done]
        self.traffic.advance(train, time)
        for occupation in self.traffic.entered_by.get(event, ()):
            place = occupation.place
            since = time - (2 * place.routes.reach if isinstance(place, Station) else 0)
            self._recent[place] = [*(o for o in self._recent[place] if o.leaves + o.reach >= since), occupation]
        self._schedule(train)

    def _wait(self, train: Progress, time: int, looks: int, hindrance: Hindrance) -> None:
        seconds, train.hindrance = hindrance
        setattr(*train.events[train.done], FAR)  # so that it locks no route
        is_open_ended = seconds > FAR // 2
        if is_open_ended and looks < _SECOND_LOOKS and self._queue and self._queue[0][0] == time:
            heapq.heappush(self._queue, (time, looks + 1, train.trip.name, train.done))
            return
        waited = time - train.times[train.done]
        again = time + (min(max(_SKEW, waited), _LONGEST_NAP_S) if is_open_ended else seconds)
        is_skew = self._goes_on_until and again - train.times[train.done] <= _SKEW and again < self._now
        if is_skew or again < self._goes_on_until:
            heapq.heappush(self._queue, (again, 0, train.trip.name, train.done))

    def _tracks(self, occupation: Occupation, known: bool) -> list[str]:
        """Those that it may have taken, the likeliest first."""
        if track := reported_track(occupation):
            return [track]
        usual, tracks = occupation.track, occupation.usable_tracks or occupation.place.tracks
        if usual and not known and self._is_named(occupation):
            return [usual]
        if isinstance(occupation.place, Station) and occupation.place.routes:
            tracks = [track for track in tracks if is_connected(occupation, track)] or tracks
        return [usual, *(track for track in tracks if track != usual)] if usual else tracks

    def _is_named(self, occupation: Occupation) -> bool:
        return (occupation.passage.visit, "departure" if occupation.following else "arrival") in self._named

    def _hindrance(self, train: Progress, time: int) -> Hindrance | None:
        """What is in the way of an event that is only expected. If nothing is, its tracks have been chosen."""
        traffic, event = self.traffic, train.events[train.done]
        setattr(*event, time)
        for before, lag in self._awaited.get(event, ()):
            at = traffic.due(before) if traffic.is_known(before) or traffic.is_done(before) else FAR
            if at + lag > time:
                return at + lag - time, before[0].trip.train
        for occupation in traffic.entered_by.get(event, ()):
            traffic.place_at(occupation, time)
            usual, found = occupation.track, []
            for track in self._tracks(occupation, known=False):
                take_track(occupation, track)
                if not (own := [*self._behind(occupation, event), *self._ahead_of_reports(occupation)]):
                    break
                found.append(max(own))
            else:
                take_track(occupation, usual)
                return min(found)
        for occupation in traffic.left_by.get(event, ()):
            if occupation in (inside := traffic.inside[occupation.place]):
                rivals = self._rivals(occupation, occupation.track or "", inside) if occupation.following else []
                if facing := [rival for rival in rivals if rival.leaves >= FAR]:
                    return FAR, names(facing)
                occupation.leaves = time
                own = list(self._behind(occupation, event))
                occupation.leaves = FAR
                if own:
                    return max(own)
        return self._deadlock(event, self._deadlocks) if self._deadlocks else None

    def _deadlock(self, event: Event, deadlocks: Deadlocks) -> Hindrance | None:
        left = self.traffic.left_by.get(event, ())
        for own in (own for own in self.traffic.entered_by.get(event, ()) if own not in left):
            if others := deadlocks.awaiting(own, (other for other in self.traffic.all_inside() if other not in left)):
                return FAR, names(others)
        return None

    def _behind(self, occupation: Occupation, event: Event) -> Iterator[Hindrance]:
        place = occupation.place
        queue = self._recent[place] if occupation in self._recent[place] else [*self._recent[place], occupation]
        for conflict in track_conflicts({place: queue}, None) if len(queue) > 1 or place.closed else ():
            if conflict.event != event:
                continue
            if conflict.first:
                is_there = conflict.rule in ("track", "opposing") and conflict.first.leaves >= FAR
                yield FAR if is_there else conflict.seconds, conflict.first.passage.trip.train
            elif conflict.rule == "closure" and conflict.seconds and conflict.time == occupation.enters:
                yield conflict.seconds, f"the closure of {place.name}"

    def _ahead_of_reports(self, occupation: Occupation) -> Iterator[Hindrance]:
        """The trains that are known to have taken the track later, and for which it would not have been free."""
        certain, traffic = self._certain[occupation.place], self.traffic
        if not certain:
            return
        stay = traffic.due(occupation.exit) - traffic.due(occupation.entry)
        own = replace(occupation, leaves=occupation.enters + stay)
        for position in range(bisect_left(certain, (own.enters,)), len(certain)):
            enters, _, other = certain[position]
            if enters > own.leaves + own.reach:
                return
            if other.train != own.train and not traffic.is_done(other.entry):
                traffic.place_at(other, enters)
                shares = self._tracks(other, known=True) == [own.track]
                if shares and any(conflict.seconds > _SKEW for conflict in conflicts_on_one_track(own, other)):
                    yield max(1, enters - own.enters), other.passage.trip.train

    def _happen(self, train: Progress, time: int, moving: frozenset[str]) -> bool:
        """Let the next event happen, and move on those in its way. Unless it is known, it fails if they cannot."""
        traffic, event, is_known = self.traffic, train.events[train.done], train.done < train.known
        cause = f"{train.trip.train} {in_words(event, time)}"
        for own in traffic.left_by.get(event, ()):
            inside = traffic.inside[own.place]
            ahead = inside[: inside.index(own)] if own in inside else []
            leaders = (o for o in ahead if o.track == own.track and o.same_way(own) and o.leaves >= FAR)
            if not all(self._move_on(leader, time, leader.reach, cause, moving) for leader in leaders) and not is_known:
                return False
        for own in traffic.entered_by.get(event, ()):
            traffic.place_at(own, time)
            usual, tracks = own.track, self._tracks(own, known=True)
            if len(tracks) > 1 and any(self._trouble(own, tracks[0])):
                tracks = sorted(tracks, key=lambda track: self._trouble(own, track))
            track = next((track for track in tracks if self._make_room(own, track, cause, moving)), None)
            if track is None and not is_known:
                take_track(own, usual)
                return False
            take_track(own, track or tracks[0])
            if own.track != usual and self._is_named(own):
                text = f"is taken to have used track {own.track} of {own.place.name}, for {usual} was not free"
                self._note("track", time, [own], f"{train.trip.train} {text}")
            self._note_overlaps(own)
        self._advance(train, time)
        return True

    def _rivals(self, own: Occupation, track: str, queue: list[Occupation]) -> list[Occupation]:
        return [o for o in queue if o.track == track and o.train != own.train and not o.same_way(own)]

    def _trouble(self, own: Occupation, track: str) -> tuple[int, bool]:
        """By how much the track would have been shared, beyond a skew; and whether it was closed."""
        take_track(own, track)
        overlaps = [seconds for seconds, _ in self._ahead_of_reports(own)]
        for other in self._rivals(own, track, self._recent[own.place]):
            waits = other.leaves >= FAR and self.traffic.train_of(other.exit).hindrance
            if (overlap := (FAR if waits else self.traffic.due(other.exit)) - own.enters) > _SKEW:
                overlaps.append(overlap)
        closure = closure_conflict(own, track, None)
        return max(overlaps, default=0), closure is not None and closure.time == own.enters

    def _make_room(self, own: Occupation, track: str, cause: str, moving: frozenset[str]) -> bool:
        rivals = self._rivals(own, track, self.traffic.inside[own.place])
        stays = (rival for rival in rivals if rival.leaves >= FAR and rival in self.traffic.inside[own.place])
        return all(self._move_on(rival, own.enters, own.place.clearance, cause, moving) for rival in stays)

    def _move_on(self, occupation: Occupation, by: int, gap: int, cause: str, moving: frozenset[str]) -> bool:
        """Take a train to have left a track a gap before a time, or at least by then, if that is credible."""
        train, event = self.traffic.train_of(occupation.exit), occupation.exit
        if self.traffic.index.get(event) != train.done or train.trip.name in moving:
            return False
        if train.last_reported_arriving:
            self.in_the_way.add(train.trip.name)
        if (soonest := train.soonest(train.done)) > by + _SKEW or occupation.enters > by:
            return False
        if not self._happen(train, max(by - gap, min(soonest, by), occupation.enters), moving | {train.trip.name}):
            return False
        self._note_move(event, cause)
        return True

    def _note_move(self, event: Event, cause: str) -> None:
        passage, time = event[0], self.traffic.due(event)
        message = f"{passage.trip.train} is taken to have {in_words(event, time)}, for {cause}"
        self.presumed.append(Presumption("position", time, (passage.trip.train,), passage.visit.station, message))

    def _note_overlaps(self, own: Occupation) -> None:
        """Reports that break a rule of the track stand as they are."""
        for other in self._recent[own.place]:
            if (
                other.track != own.track
                or other.train == own.train
                or reported(own.entry[0].visit, own.entry[1]) is None
            ):
                continue
            for conflict in conflicts_on_one_track(other, own):
                if conflict.event == own.entry and (other.leaves < FAR or other.same_way(own)):
                    short = conflict.seconds if other.same_way(own) else other.leaves + own.place.clearance - own.enters
                    text = f"took {own.place.name} {span(short)} too soon after {other.passage.trip.train}"
                    self._note("report", own.enters, [own, other], f"{own.passage.trip.train} {text}, which stands")

    def _note(self, kind: PresumptionKind, time: int, occupations: list[Occupation], message: str) -> None:
        trains = tuple(occupation.passage.trip.train for occupation in occupations)
        self.presumed.append(Presumption(kind, time, trains, occupations[0].place.name, message))
