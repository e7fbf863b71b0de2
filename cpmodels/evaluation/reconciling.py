"""Works out from the reports and the plan in force where the trains are, so that a plan can go on from there."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from cpmodels.evaluation.conflicts import take_track
from cpmodels.evaluation.deadlock import Deadlocks
from cpmodels.evaluation.forecast import forecast
from cpmodels.evaluation.occupation import Occupation
from cpmodels.evaluation.progress import Progress, in_words, names, reported_track
from cpmodels.evaluation.replay import Replay
from cpmodels.evaluation.route_locks import is_connected
from cpmodels.evaluation.track_search import with_past_tracks
from cpmodels.railway.fleet import Stop, Stranded
from cpmodels.railway.presumption import Presumption
from cpmodels.railway.railway import Railway
from cpmodels.railway.reports import TOLERANCES, reported
from cpmodels.railway.runs import Runs
from cpmodels.railway.trips import Visit
from cpmodels.schema.cells import EventKind, clock
from cpmodels.schema.wording import listed

_MOST_REPLAYS = 3  # The day is played again if a train that seemed to stand has left, or it ends in a deadlock.


class Reconciled(NamedTuple):
    so_far: Runs
    presumed: list[Presumption]
    stranded: dict[Stop, Stranded]
    """The trains that their reports put where they can never get on."""


def reconcile(railway: Railway, in_force: Runs, told: Runs, stuck: Collection[str]) -> Reconciled:
    """No two trains are left on one track of a station. Those that face or block each other are `stranded`.

    `told` are those of the runs in force that come from an earlier plan, whose orders the trains were to keep.
    """
    ordered = {passage.visit: passage.departure for passage in told.passages() if passage.departure is not None}
    gone: set[str] = set()
    replays, is_careful = 0, False
    deadlocks = Deadlocks(units_stay=not any(map(railway.fleet.may_cancel, railway.fleet.trips)))
    while True:
        expected = Runs({name: forecast(run, None if name in gone else railway.now) for name, run in in_force.items()})
        named: set[tuple[Visit, EventKind]] = {(p.visit, "arrival") for p in expected.passages() if p.track}
        named.update((p.visit, "departure") for p in expected.passages() if p.section_track)
        expected = with_past_tracks(expected, railway.now or 0)
        replay = Replay(railway, expected, named, ordered, deadlocks if is_careful else None)
        present = _Present(railway, replay, deadlocks)
        replays += 1
        if (present.in_the_way <= gone and (is_careful or not present.had_deadlock)) or replays == _MOST_REPLAYS:
            present.hold(stuck)
            return present.result()
        gone, is_careful = gone | present.in_the_way, is_careful or present.had_deadlock


class _Present:
    """Mends the positions in which a replay has left the trains. What was only presumed gives way first."""

    def __init__(self, railway: Railway, replay: Replay, deadlocks: Deadlocks) -> None:
        self._railway, self._now, self._traffic = railway, railway.now or 0, replay.traffic
        self._presumed, self.in_the_way = replay.presumed, replay.in_the_way
        self._stranded: dict[Stop, Stranded] = {}
        self._changed_tracks: dict[Occupation, Presumption] = {}
        self.had_deadlock = False
        self._leave_dead_ends()
        while not self._stranded:
            if sharing := self._sharing():
                self._part(sharing)
            elif stuck := deadlocks.among(self._traffic.all_inside()):
                self.had_deadlock = True
                self._free(stuck)
            else:
                break

    def hold(self, trains: Collection[str]) -> None:
        for own in self._traffic.all_inside() if trains and not self._stranded else ():
            if own.passage.trip.train in trains:
                self._strand([own], f"no plan takes it on from {own.place.name}")

    def _train(self, occupation: Occupation) -> Progress:
        return self._traffic.trains[occupation.train]

    def _sharing(self) -> list[Occupation]:
        """The trains on a track that cannot all be there."""
        by_track = defaultdict(list)
        for occupation in self._traffic.all_inside():
            by_track[occupation.place, occupation.track].append(occupation)
        return next((queue for queue in by_track.values() if not all(map(queue[0].same_way, queue[1:]))), [])

    def _free_track(self, own: Occupation) -> str | None:
        others = (other for other in self._traffic.inside[own.place] if not other.same_way(own))
        taken = {own.track, *(other.track for other in others)}
        tracks = [*own.usable_tracks, *(() if own.following else own.place.tracks)]
        return next((track for track in tracks if track not in taken and is_connected(own, track)), None)

    def _change_track(self, own: Occupation, cause: str) -> bool:
        if track := self._free_track(own):
            train = own.passage.trip.train
            message = f"{train} is taken to be on track {track} of {own.place.name}, for {cause}"
            self._changed_tracks[own] = Presumption("track", own.enters, (train,), own.place.name, message)
            take_track(own, track)
        return track is not None

    def _leave_dead_ends(self) -> None:
        for own in self._traffic.all_inside():
            if not is_connected(own, own.track or ""):
                self._change_track(own, f"it has no route by {own.track}")

    def _part(self, sharing: list[Occupation]) -> None:
        """Two reported tracks of a section are believed, for doubting one could send the trains into each other."""
        for own in sorted(sharing, key=lambda own: (reported_track(own) is not None, -own.enters)):
            others = names([other for other in sharing if other is not own])
            if not (own.following and reported_track(own)) and self._change_track(own, f"{others} is on {own.track}"):
                return
        if self._withdraw_one(sharing):
            return
        if sharing[0].following:
            self._strand(sharing, f"{names(sharing)} face each other on {sharing[0].place.name}")
            return
        own, train = sharing[-1], self._train(sharing[-1])
        text = f"{train.trip.train}'s arrival at {own.place.name} at {clock(own.enters)} is set aside"
        message = f"{text}, for no track there was free"
        self._presumed.append(Presumption("report", own.enters, (train.trip.train,), own.place.name, message))
        self._traffic.withdraw(train, names(sharing[:-1]))

    def _withdraw_one(self, group: list[Occupation]) -> bool:
        """Take back the latest move of these trains that is not known."""
        presumed = [own for own in group if not self._traffic.is_known(own.entry)]
        if not presumed:
            return False
        latest = max(presumed, key=lambda own: own.enters)
        others = names([own for own in group if own is not latest])
        while self._traffic.is_done(latest.entry):
            self._traffic.withdraw(self._train(latest), others or "a closure")
        return True

    def _free(self, stuck: list[Occupation]) -> None:
        self.in_the_way.update(own.train for own in stuck if self._train(own).last_reported_arriving)
        if self._withdraw_one(stuck):
            return
        inside = self._traffic.all_inside()
        behind = [
            o for own in stuck for o in inside[inside.index(own) :] if (o.place, o.track) == (own.place, own.track)
        ]
        places = listed(list(dict.fromkeys(own.place.name for own in stuck)))
        cause = f"{names(stuck)} block each other at {places}" if len(stuck) > 1 else f"it has no way on from {places}"
        self._strand(behind, cause)

    def _strand(self, group: list[Occupation], cause: str) -> None:
        for own in group:
            passage = own.onward or own.passage
            planned = self._railway.fleet.trips[passage.trip.train].planned
            step = sum(visit.number <= passage.visit.number for visit in planned) - 1
            if passage.trip.planned[-1] is not passage.visit:
                self._stranded[Stop(passage.trip.train, step)] = Stranded(
                    own.place.name, own.track or "", own.enters, cause
                )

    def result(self) -> Reconciled:
        trains = self._traffic.trains
        running = {train.trip.train for train in trains.values() if not train.has_ended}
        since = self._now - TOLERANCES.recent_s
        presumed = [own for own in self._presumed if own.time >= since or not running.isdisjoint(own.trains)]
        presumed += [note for own, note in self._changed_tracks.items() if self._traffic.is_done(own.entry)]
        noted = {(own.trains, own.time) for own in presumed if own.kind == "position"}
        presumed += [own for own in self._positions() if (own.trains, own.time) not in noted]
        so_far = Runs({name: train.so_far() for name, train in trains.items() if train.done})
        return Reconciled(so_far, presumed, self._stranded)

    def _positions(self) -> Iterator[Presumption]:
        """Where each train is taken to be that has not reported from there."""
        for train in (train for train in self._traffic.trains.values() if not train.has_ended):
            name = train.trip.train
            if train.hindrance:
                (passage, kind), time = train.events[train.done], train.times[train.done]
                text = f"not to have {'reached' if kind == 'arrival' else 'left'} {passage.visit.station} yet"
                message = f"{name} is taken {text}, because of {train.hindrance}"
                yield Presumption("position", time, (name,), passage.visit.station, message)
            elif train.done and self._railway.scenario.actuals:
                (passage, kind), time = train.events[train.done - 1], train.times[train.done - 1]
                if reported(passage.visit, kind) is None:
                    message = f"{name} is taken to have {in_words((passage, kind), time)}, with no report"
                    yield Presumption("position", time, (name,), passage.visit.station, message)
