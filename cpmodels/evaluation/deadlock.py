"""Finds trains under way that can never all get on, whatever they do and however long they wait.

It is a search over their moves with no times. A train is out of it once it has ended or has reached a track on which
nobody can come against it, and sections hold any number of followers. So what it finds is certain.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cpmodels.evaluation.occupation import Occupation
from cpmodels.railway.network import FOR_GOOD, Place, Station
from cpmodels.railway.trips import Leg, Trip, Visit
from cpmodels.schema.cells import EventKind

_MOST_STATES = 1500  # A search gives up after so many states, and the trains are then tried in small groups.
_MOST_GROUP_STATES = 5000  # The groups together get so many.
_GROUP_REACHES = (3, 5, 9)  # A group is the trains within so many stations and sections of one train's way.


class _Position(NamedTuple):
    trip: Trip
    at: Visit | Leg
    track: str

    @property
    def place(self) -> Place:
        return self.at.section if isinstance(self.at, Leg) else self.at.place

    @property
    def spot(self) -> tuple[Place, str]:
        return self.place, self.track


class _Move(NamedTuple):
    """Over a station's track without a stop, if `through` is given, to a position. `is_out` ends the train's part."""

    through: _Position | None
    to: _Position | None
    is_out: bool = False
    crosses: tuple[tuple[Place, str], ...] = ()  # the tracks that its routes lead over


_State = dict[tuple[Place, str], tuple[_Position, ...]]
"""Who is on each track, the leader first."""


def _position(occupation: Occupation) -> _Position:
    passage = occupation.onward or occupation.passage
    return _Position(
        passage.trip, passage.leg if occupation.following and passage.leg else passage.visit, occupation.track or ""
    )


def _is_parked(position: _Position) -> bool:
    return isinstance(position.at, Visit) and position.at.stand is not None and position.at.stand.start is None


def _is_open(place: Place, track: str) -> bool:
    return not any(closed.end == FOR_GOOD for closed in place.closed.get(track, ()))


def _crossed(
    trip: Trip, leg: Leg, kind: EventKind, track: str, section_track: str
) -> tuple[tuple[Place, str], ...] | None:
    """The tracks that a movement leads over, or None if it has no route."""
    here, there = (leg.target, leg.origin) if kind == "arrival" else (leg.origin, leg.target)
    if not here.place.routes:
        return ()
    route = here.place.routes.find(kind, there.station, track, section_track, trip.train_type)
    return None if route is None else tuple((here.place, own.name) for own in route.elements if own.is_track)


class Deadlocks:
    """With `units_stay`, a unit that has no next train keeps its track for good."""

    def __init__(self, units_stay: bool) -> None:
        self._units_stay, self._states_left = units_stay, 0
        self._moves: dict[_Position, list[_Move]] = {}
        self._is_cut_off: dict[Trip, bool] = {}
        """Whether a train cannot get through even alone. It will be held or turned, at the next station at best."""

    def among(self, inside: Iterable[Occupation]) -> list[Occupation]:
        """Some of these occupations, which are in order of entry, that block each other; or none."""
        positions = self._positions(inside)
        suspects = [position for queue in self._peeled(_state(list(positions))).values() for position in queue]
        self._states_left = _MOST_STATES
        if (is_stuck := self._is_stuck(suspects)) is None:
            self._states_left = _MOST_GROUP_STATES
            groups = dict.fromkeys(
                tuple(self._near(own, suspects, reach)) for reach in _GROUP_REACHES for own in suspects
            )
            suspects = next((list(group) for group in sorted(groups, key=len) if self._is_stuck(list(group))), [])
        elif not is_stuck:
            return []
        for position in list(suspects):
            self._states_left = _MOST_STATES
            if self._is_stuck(rest := [other for other in suspects if other != position]):
                suspects = rest
        return [positions[position] for position in suspects]

    def awaiting(self, newcomer: Occupation, inside: Iterable[Occupation]) -> list[Occupation]:
        """The trains nearby with which one would be in a deadlock, were it to enter its place."""
        positions = self._positions([*inside, newcomer])
        if (own := _position(newcomer)) not in positions:
            return []
        group = self._near(own, list(positions), _GROUP_REACHES[-1])
        stuck = self.among(positions[position] for position in group)
        return [other for other in stuck if other is not newcomer] if newcomer in stuck else []

    def _positions(self, inside: Iterable[Occupation]) -> dict[_Position, Occupation]:
        positions = {_position(occupation): occupation for occupation in inside}
        for own in (own for own in positions if own.trip not in self._is_cut_off):
            self._is_cut_off[own.trip] = False
            if not _is_parked(own) and not self._gets_out(own, {}, or_parks=True):
                self._is_cut_off[own.trip] = True
                self._moves.clear()
        return {own: occupation for own, occupation in positions.items() if self._units_stay or not _is_parked(own)}

    def _is_stuck(self, positions: list[_Position]) -> bool | None:
        """None if there are too many states to tell."""
        pending, seen = [_state(positions)], set()
        while pending:
            if (key := _key(state := pending.pop())) in seen:
                continue
            seen.add(key)
            self._states_left -= 1
            if self._states_left < 0:
                return None
            state = self._peeled(state)
            if all(_is_parked(position) for queue in state.values() for position in queue):
                return False
            pending += self._next_states(state)
        return True

    def _near(self, position: _Position, others: list[_Position], reach: int) -> list[_Position]:
        places, frontier = {position.place}, {position}
        for _ in range(reach):
            moves = [move for own in frontier for move in self._moves_from(own)]
            places.update(own.place for move in moves for own in (move.through, move.to) if own)
            frontier = {move.to for move in moves if move.to and not move.is_out}
        if isinstance(position.at, Leg):  # those behind it keep the others from getting by
            behind = position.at.origin.place
            places.update(own.place for own in others if isinstance(own.at, Leg) and own.at.target.place is behind)
            places.add(behind)
        return [other for other in others if other.place in places]

    def _peeled(self, state: _State) -> _State:
        """Without the trains that can get out while all others stand still. Letting them go never does harm."""
        while True:
            before = state
            for leader, *_ in before.values():
                if self._gets_out(leader, rest := _without(state, leader)):
                    state = rest
            if state is before:
                return state

    def _gets_out(self, start: _Position, others: _State, or_parks: bool = False) -> bool:
        pending, seen = [start], {start}
        while pending:
            for move in self._moves_from(pending.pop()):
                if not _is_free(move, others) or (move.to and not move.is_out and move.to.spot in others):
                    continue
                if move.is_out or move.to is None or (or_parks and _is_parked(move.to)):
                    return True
                if move.to not in seen:
                    seen.add(move.to)
                    pending.append(move.to)
        return False

    def _next_states(self, state: _State) -> list[_State]:
        """The most promising come last: those in which a train has gone to where most tracks are left."""
        found = []
        for leader, *_ in state.values():
            rest = _without(state, leader)
            for move in self._moves_from(leader):
                if (to := move.to) and not move.is_out and _is_free(move, rest):
                    ahead = to.at.target.place if isinstance(to.at, Leg) else to.place
                    room = sum((ahead, track) not in rest for track in ahead.tracks)
                    found.append(((room, isinstance(to.at, Visit)), rest | {to.spot: (*rest.get(to.spot, ()), to)}))
        return [state for _, state in sorted(found, key=lambda option: option[0])]

    def _moves_from(self, position: _Position) -> list[_Move]:
        if position not in self._moves:
            trip, at, track = position
            moves = self._arrivals(trip, at, track) if isinstance(at, Leg) else self._departures(trip, at, track)
            self._moves[position] = list(moves)
        return self._moves[position]

    def _arrivals(self, trip: Trip, leg: Leg, section_track: str) -> Iterator[_Move]:
        visit = leg.target
        if not visit.takes_track:
            yield _Move(None, None, True)
            return
        ends = self._is_cut_off.get(trip, False) or not (
            visit.legs or (visit.stand and (visit.stand.start or self._units_stay))
        )
        is_held = visit.stand is not None and visit.stand.start is None and self._units_stay
        for track in visit.place.tracks:
            crosses = _crossed(trip, leg, "arrival", track, section_track)
            if crosses is None or not _is_open(visit.place, track):
                continue
            there = _Position(trip, visit, track)
            if visit.may_stop and track in visit.standing_tracks:
                yield _Move(None, there, ends and not is_held, crosses)
            elif not visit.stop:
                yield from (
                    move._replace(through=there, crosses=crosses + move.crosses)
                    for move in self._departures(trip, visit, track)
                )

    def _departures(self, trip: Trip, visit: Visit, track: str) -> Iterator[_Move]:
        start = visit.stand.start if visit.stand else None
        if (not visit.stand and not visit.legs) or (
            self._is_cut_off.get(trip, False) and not _is_parked(_Position(trip, visit, track))
        ):
            yield _Move(None, None, True)
            return
        # A unit that is still on its way here is followed only until its next train has left the station.
        turns = start is not None and visit is not start.visit
        trip, visit = (start.trip, start.visit) if start else (trip, visit)
        ways = [(leg, own) for leg in visit.legs for own in leg.tracks if _is_open(leg.section, own)]
        if turns and not ways:
            yield _Move(None, None, True)
        for leg, own in ways:
            if (crosses := _crossed(trip, leg, "departure", track, own)) is not None:
                is_one_way = leg.section.directions[leg.section.tracks.index(own)] != "both"
                yield _Move(None, _Position(trip, leg, own), turns or is_one_way, crosses)


def _is_free(move: _Move, state: _State) -> bool:
    if (move.through and move.through.spot in state) or any(spot in state for spot in move.crosses):
        return False
    if move.to is None or move.to.spot not in state:
        return True
    own, other = move.to.at, state[move.to.spot][0].at
    return isinstance(own, Leg) and isinstance(other, Leg) and own.origin.place is other.origin.place


def _state(positions: list[_Position]) -> _State:
    state: _State = {}
    for position in positions:
        state[position.spot] = (*state.get(position.spot, ()), position)
    return state


def _without(state: _State, leader: _Position) -> _State:
    rest = dict(state)
    if followers := rest.pop(leader.spot)[1:]:
        rest[leader.spot] = followers
    return rest


def _key(state: _State) -> frozenset[object]:
    """Which of a station's tracks a train is on makes no difference where they are alike."""
    return frozenset(queue[0].at if _has_like_tracks(place) else queue for (place, _), queue in state.items())


def _has_like_tracks(place: Place) -> bool:
    if not isinstance(place, Station) or place.routes or place.closed:
        return False
    return len({(track.length_m, track.platform) for track in place.details.values()}) == 1
