"""Puts trains back on the tracks of the plan in force, wherever a plan's times leave those free.

The engines count a changed track only among equal plans, and a search that runs out of time does not get to that.
"""

from collections import defaultdict
from collections.abc import Collection

from cpmodels.evaluation.conflicts import closure_conflict, conflicts_on_one_track, is_to_come, near_pairs, take_track
from cpmodels.evaluation.occupation import Occupation, has_happened, occupations_by_place
from cpmodels.evaluation.route_locks import is_connected
from cpmodels.evaluation.situation import Situation
from cpmodels.railway.runs import Runs


def restore_tracks(situation: Situation, runs: Runs, but_at: Collection[str | None]) -> bool:
    """Whether any track of these valid runs was changed. They then need judging again, for routes, blocks and rules."""
    in_force, changed = {passage.visit: passage for passage in situation.in_force.passages()}, False
    for place, queue in occupations_by_place(runs).items():
        usual = {}
        for own in queue if len(place.tracks) > 1 and place.name not in but_at else ():
            if (was := in_force.get(own.passage.visit)) and not (own.following and was.leg is not own.passage.leg):
                usual[own] = was.section_track if own.following else was.track
        if any(track not in (None, own.track) for own, track in usual.items()):
            changed |= _Tracks(queue, usual, situation.now).restore()
    return changed


class _Tracks:
    """The occupations of one place. Those that cannot share a track are rivals."""

    def __init__(self, queue: list[Occupation], usual: dict[Occupation, str | None], now: int | None) -> None:
        self._usual, self._now = usual, now
        self._rivals: dict[Occupation, list[Occupation]] = defaultdict(list)
        for first, second in near_pairs(queue):
            # With no clearance, two trains that touch could have to change places.
            if first.leaves == second.enters or any(map(is_to_come, conflicts_on_one_track(first, second))):
                self._rivals[first].append(second)
                self._rivals[second].append(first)

    def restore(self) -> bool:
        passes = 0
        while [own for own, track in self._usual.items() if track and own.track != track and self._swap(own, track)]:
            passes += 1
        return passes > 0

    def _swap(self, start: Occupation, track: str) -> bool:
        """Exchange two tracks along a chain of rivals, a Kempe chain, if that leaves fewer trains off their own."""
        other = {start.track: track, track: start.track}
        chain, pending = {start}, [start]
        while pending:
            own = pending.pop()
            found = {rival for rival in self._rivals[own] if rival.track == other[own.track]} - chain
            chain |= found
            pending += found
        moves = [(own, other[own.track] or "", self._usual.get(own)) for own in chain]
        gained, lost = sum(new == usual for _, new, usual in moves), sum(own.track == usual for own, _, usual in moves)
        if gained <= lost or not all(self._can_take(own, new) for own, new, _ in moves):
            return False
        for own, new, _ in moves:
            take_track(own, new)
        return True

    def _can_take(self, own: Occupation, track: str) -> bool:
        is_usable = track in own.usable_tracks and is_connected(own, track)
        return is_usable and not has_happened(own.entry) and not closure_conflict(own, track, self._now)
