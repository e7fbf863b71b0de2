"""Chooses the tracks that a timetable leaves blank, so that a conflict stays only if no choice avoids it.

A greedy pass comes first. Each conflict that is then found becomes a nogood on the tracks that it involves, the choice
is repaired under all nogoods so far, and the timetable is judged again, until that shows nothing new.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from cpmodels.evaluation.conflicts import (
    assign_tracks,
    conflicts_on_one_track,
    is_to_come,
    near_pairs,
    set_track,
    track_conflicts,
)
from cpmodels.evaluation.nogoods import Fault, Nogoods
from cpmodels.evaluation.occupation import Occupation, occupations_by_place
from cpmodels.evaluation.periodic import unrolled
from cpmodels.evaluation.swaps import find_swaps
from cpmodels.railway.network import Place
from cpmodels.railway.runs import Runs
from cpmodels.railway.timetable import Conflict
from cpmodels.railway.trips import Visit

Occupations = dict[Place, list[Occupation]]
Causes = Sequence[Occupation]
"""Occupations that have some conflict whenever they all keep their present tracks, whatever the others take."""

_MOST_ROUNDS = 100
UNDECIDED = "; another choice of the unnamed tracks may avoid this, but the search for one reached its limit"


def _causes(runs: Runs, occupations: Occupations, now: int | None) -> Iterator[Causes]:
    """Every conflict that depends on tracks."""
    for conflict in track_conflicts(occupations, now):
        if conflict.rule != "cross-headway" and is_to_come(conflict):
            yield [conflict.second, *filter(None, [conflict.first]), *conflict.causes]
    for swap in find_swaps(runs, occupations):
        if not any(kind in passage.happened for passage, kind in swap.cycle):
            yield swap.causes


def choose_tracks(
    runs: Runs,
    occupations: Occupations,
    now: int | None,
    period: int | None = None,
    more_causes: Callable[[Runs, Occupations], Iterable[Causes]] = lambda *_: (),
    all_or_none: bool = False,
) -> list[Occupation]:
    """Fill in the blank tracks. Returns the occupations whose conflicts a limit on the search has left in doubt.

    No conflict is left if any choice has none. Otherwise none of those left can go without a new one arising.
    `more_causes` finds further kinds of conflict, in the runs and occupations that it is given.
    `all_or_none` asks only whether every conflict can be avoided, and so gives up at the first that stays.
    """
    blank = [occupation for queue in occupations.values() for occupation in queue if occupation.track is None]
    if not blank:
        return []
    assign_tracks(occupations.values(), now)

    def view() -> tuple[Runs, Occupations]:
        return (repeats := unrolled(runs, period), occupations_by_place(repeats)) if period else (runs, occupations)

    def judge() -> list[Causes]:
        seen = view()
        return [*_causes(*seen, now), *more_causes(*seen)]

    if not (found := judge()):
        return []
    return _TrackSearch(occupations, blank, view()[1]).run(found, judge, all_or_none)


class _TrackSearch:
    def __init__(self, occupations: Occupations, blank: list[Occupation], with_repeats: Occupations) -> None:
        self._all, free = [occupation for queue in occupations.values() for occupation in queue], set(blank)
        # A train's repeats in later periods share its visits, and so its variables.
        self._numbers = {_key(o): number for number, o in enumerate(self._all)}
        self._nogoods = Nogoods([o.usable_tracks or o.place.tracks if o in free else [o.track] for o in self._all])
        # These would be learnt too, but one track and one round at a time.
        for queue in (queue for place, queue in with_repeats.items() if len(place.tracks) > 1):
            for first, second in near_pairs(queue):
                one, other = self._number(first), self._number(second)
                may_share = not {*first.usable_tracks, first.track}.isdisjoint((*second.usable_tracks, second.track))
                if may_share and one != other and any(map(is_to_come, conflicts_on_one_track(first, second))):
                    self._nogoods.keep_apart(one, other)

    def run(self, found: list[Causes], judge: Callable[[], list[Causes]], all_or_none: bool) -> list[Occupation]:
        greedy, faults = [occupation.track for occupation in self._all], self._learn(found)
        best, left = greedy, faults
        for _ in range(_MOST_ROUNDS):
            tracks, tolerated = self._nogoods.mend(greedy, faults, all_or_none)
            if all_or_none and tolerated:
                break
            self._take(tracks)
            present = faults if tracks == greedy else self._learn(judge())
            settled = tolerated.issuperset(present)
            if settled or len(present) < len(left):
                best, left = tracks, present
            if settled:
                break
        self._take(best)
        remaining = set(left)
        doubtful = (fault for fault in left if not self._nogoods.is_proven(fault, remaining))
        return [self._all[number] for fault in doubtful for number in fault]

    def _number(self, occupation: Occupation) -> int:
        return self._numbers[_key(occupation)]

    def _learn(self, found: list[Causes]) -> list[Fault]:
        """The earliest come first, so that a conflict is rather left in the future."""
        found = sorted(found, key=lambda causes: max(occupation.enters for occupation in causes))
        return list(dict.fromkeys(self._nogoods.add((self._number(o), o.track) for o in causes) for causes in found))

    def _take(self, tracks: list[str | None]) -> None:
        for occupation, track in zip(self._all, tracks, strict=True):
            set_track(occupation, track)


def _key(occupation: Occupation) -> tuple[Visit, Place]:
    visit = occupation.passage.visit
    return visit.stand.end.visit if visit.stand and not occupation.following else visit, occupation.place


def with_doubts(conflicts: Iterable[Conflict], doubtful: list[Occupation]) -> Iterator[Conflict]:
    """The conflicts, with a note on each that `choose_tracks` could neither avoid nor prove."""
    places = {(o.train, name) for o in doubtful for name in (o.place.name, o.passage.visit.station)}
    for conflict in conflicts:
        in_doubt = any((train, conflict.place) in places for train in conflict.trains)
        yield replace(conflict, message=conflict.message + UNDECIDED) if in_doubt else conflict


def with_past_tracks(expected: Runs, now: int) -> Runs:
    """The runs, with the blank tracks that are taken before `now` chosen to suit the whole day.

    Where trains meet before `now` whatever their tracks, some were held up, and those tracks stay blank.
    """
    occupations = occupations_by_place(expected)
    blank = [occupation for queue in occupations.values() for occupation in queue if occupation.track is None]
    if not any(occupation.enters < now for occupation in blank):
        return expected
    choose_tracks(expected, occupations, None)
    found = _causes(expected, occupations, None)
    upset = {o.place for causes in found if all(o.enters < now for o in causes) for o in causes}
    for occupation in blank:
        if occupation.enters >= now or occupation.place in upset:
            set_track(occupation, None)
    return expected
