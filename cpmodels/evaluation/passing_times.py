"""Moves the open passing times of a timetable so that they cause no conflict, with all other times kept.

Each conflict that such a time takes part in becomes a disjunction of precedences, of which one would resolve it.
`passing_model` finds times that meet as many as can be met, and this is repeated until no new one shows.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import combinations, pairwise, permutations

import networkx as nx

from cpmodels.evaluation.conflicts import conflicts_on_one_track, near_pairs, track_conflicts
from cpmodels.evaluation.guessed_passes import stretches, within_what_stops_allow
from cpmodels.evaluation.occupation import Event, Occupation, TrackConflict, occupations_by_place
from cpmodels.evaluation.passing_model import PASSING, Disjunction, Gap, Key, fit_stretches
from cpmodels.evaluation.periodic import unrolled
from cpmodels.evaluation.swaps import swaps
from cpmodels.evaluation.track_search import choose_tracks
from cpmodels.railway.network import Section
from cpmodels.railway.railway import Railway
from cpmodels.railway.runs import Passage, Runs, planned_run
from cpmodels.railway.trips import Visit
from cpmodels.railway.ways import GuessedCall
from cpmodels.schema.cells import KINDS
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import PlannedCall

_DISRUPTIONS = ("delays", "closures", "restrictions", "cancellations", "actuals", "estimates")
_OF_ONE_TRACK = ("opposing", "track", "clearance", "headway", "overtaking")


def with_passing_times(scenario: Scenario) -> Scenario:
    """The scenario with a timed row for every pass, such that the undisturbed day has no conflict that they cause."""
    joined = {frozenset((row.from_, row.to)) for row in scenario.sections}
    latest: dict[str, str] = {}
    for row in scenario.timetable:
        if row.via or (row.train in latest and frozenset((latest[row.train], row.station)) not in joined):
            settings = tuple(own.model_copy(update={"now": None}) for own in scenario.settings)
            undisturbed = scenario.model_copy(update=dict.fromkeys(_DISRUPTIONS, ()) | {"settings": settings})
            sources = tuple(own.source for own in scenario.timetable)
            return scenario.model_copy(update={"timetable": _timed_rows(_Day(undisturbed), sources)})
        latest[row.train] = row.station
    return scenario


class _Day:
    """A scenario as the key of a cache, for live planning asks again and again about one day."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Day) and vars(self.scenario) == vars(other.scenario)

    def __hash__(self) -> int:
        return len(self.scenario.timetable)


@lru_cache(maxsize=2)
def _timed_rows(day: _Day, _sources: tuple[str, ...]) -> tuple[PlannedCall, ...]:
    railway = Railway(
        day.scenario, purpose="timetable" if any(s.period_s for s in day.scenario.settings) else "dispatch"
    )
    runs = Runs({name: planned_run(trip) for name, trip in railway.trips.items() if not trip.request})
    for passage in runs.passages():
        passage.is_open = passage.visit.guessed
    fit_passing_times(railway, runs)
    return tuple(
        row.model_copy(update={"arrival": passage.arrival, "departure": passage.departure, "stop": False})
        if isinstance(row, GuessedCall) and passage.visit.guessed
        else row
        for name, run in runs.items()
        for row, passage in zip(railway.calls[name], run, strict=True)
    )


def fit_passing_times(railway: Railway, runs: Runs, past: Mapping[Visit, Passage] | None = None) -> None:
    """Retime the open passages. With a `past`, they keep to it, and else happen at `now` or later."""
    now = None if past is None else railway.now
    for passage in (passage for passage in runs.passages() if passage.is_open and past):
        if known := (past or {}).get(passage.visit):
            passage.arrival, passage.happened = known.arrival, known.happened
            passage.departure = max(known.arrival or 0, now or 0) if known.departure is None else known.departure
    movable = [
        stretch
        for run in runs.values()
        for stretch in stretches(run, lambda passage: passage.is_open or passage.visit.guessed)
        if any(passage.is_open for passage in stretch[1:-1])
    ]
    if movable:
        _Fitting(railway, runs, movable, now).run()


class _Fitting:
    def __init__(self, railway: Railway, runs: Runs, movable: list[list[Passage]], now: int | None) -> None:
        self._railway, self._runs, self._stretches, self._now = railway, runs, movable, now
        self._open = {own.visit: own for stretch in movable for own in stretch[1:-1] if own.is_open}
        self._stretch_of = {own.visit: number for number, stretch in enumerate(movable) for own in stretch[1:-1]}
        self._guesses = {(visit, kind): own.time(kind) or 0 for visit, own in self._open.items() for kind in KINDS}

    def run(self) -> None:
        groups: nx.utils.UnionFind[int] = nx.utils.UnionFind(range(len(self._stretches)))
        known: dict[Disjunction, int] = {}
        unfit = [number for number, stretch in enumerate(self._stretches) if not self._is_possible(stretch)]
        for _ in range(PASSING.rounds):
            for disjunction in self._disjunctions():
                keys = (key for option in disjunction for gap in option for key in (gap.before, gap.after) if key)
                if disjunction not in known and (numbers := [self._stretch_of[visit] for visit, _ in keys]):
                    groups.union(*numbers)
                    known[disjunction] = numbers[0]
                    unfit.append(numbers[0])
            if not unfit:
                break
            members, needs = defaultdict(list), defaultdict(list)
            for number, stretch in enumerate(self._stretches):
                members[groups[number]].append(stretch)
            for disjunction, number in known.items():
                needs[groups[number]].append(disjunction)
            for group in dict.fromkeys(groups[number] for number in unfit):
                fit_stretches(members[group], needs[group], self._guesses, self._now)
            unfit = []

    def _is_possible(self, stretch: list[Passage]) -> bool:
        """Whether the guesses keep the train's own limits."""
        for passage in (passage for passage in stretch[1:-1] if passage.is_open):
            for kind in (kind for kind in KINDS if kind not in passage.happened):
                (earliest, latest), time = passage.visit.limits(kind), passage.time(kind) or 0
                if time < max(earliest, self._now or 0) or (latest is not None and time > latest):
                    return False
            most = passage.visit.max_dwell if passage.visit.may_stop else 0
            if most is not None and (passage.departure or 0) - (passage.arrival or 0) > most:
                return False
        return within_what_stops_allow(stretch)

    def _disjunctions(self) -> list[Disjunction]:
        period, given = self._railway.period, [(own, own.track, own.section_track) for own in self._runs.passages()]
        runs = unrolled(self._runs, period) if period else self._runs
        occupations = occupations_by_place(runs)
        blank = {own for queue in occupations.values() for own in queue if own.track is None}
        choose_tracks(runs, occupations, self._now)
        rivals = defaultdict(list)
        for first, second in (pair for queue in occupations.values() for pair in near_pairs(queue)):
            if conflicts_on_one_track(first, second):
                rivals[first].append(second)
                rivals[second].append(first)
        found = []
        for conflict in track_conflicts(occupations, self._now):
            if conflict.first and conflict.rule in _OF_ONE_TRACK:
                found.append(self._room_for(conflict.first, conflict.second, blank, rivals))
            elif conflict.rule == "closure":
                found.append(self._open_track(conflict))
            elif conflict.first and conflict.rule == "block" and _lacks_a_block(conflict.first, conflict.second):
                found.append(tuple(self._ahead(*order) for order in permutations((conflict.first, conflict.second))))
            elif conflict.first:
                found.append(self._further_apart(conflict.first, conflict))
        for cycle in swaps(runs, occupations):
            pairs = (pair for step in pairwise(cycle) for pair in permutations(step))
            found.append(tuple((self._gap(one, other, 1),) for one, other in pairs))
        for passage, track, section_track in given:
            passage.track, passage.section_track = track, section_track
        return [*found, *self._precedences()]

    def _room_for(
        self, first: Occupation, second: Occupation, blank: set[Occupation], rivals: dict[Occupation, list[Occupation]]
    ) -> Disjunction:
        """If one of the two may take another track, it also helps that the trains in its way there part."""
        group, free = [first, second], next((own for own in (second, first) if own in blank), None)
        for track in free.usable_tracks if free else ():
            if free and track != free.track:
                group += [rival for rival in rivals[free] if rival.track == track][:1]
        pairs = ((one, other) for one, other in combinations(group, 2) if other in rivals[one])
        return tuple(self._ahead(*order) for pair in pairs for order in permutations(pair))

    def _ahead(self, first: Occupation, second: Occupation) -> tuple[Gap, ...]:
        if isinstance(first.place, Section) and first.same_way(second):
            return tuple(self._gap(*gap) for gap in _following(first.place, first, second))
        return (self._gap(first.exit, second.entry, first.place.clearance),)

    def _open_track(self, conflict: TrackConflict) -> Disjunction:
        own = conflict.second
        closures = (closed for track in own.usable_tracks for closed in own.place.closed.get(track, ()))
        return tuple(
            (gap,)
            for start, end in closures
            if own.enters < end and start < own.leaves + own.place.clearance
            for gap in (self._gap(None, own.entry, end), self._gap(own.exit, None, own.place.clearance - start))
        )

    def _further_apart(self, first: Occupation, conflict: TrackConflict) -> Disjunction:
        """For blocks and station routes: the gap grows by what is lacking, in this order or the other."""
        event, second = conflict.event, conflict.second
        if first.following:
            rival = first.entry if event == second.entry else first.exit
        else:
            rival = min(first.entry, first.exit, key=lambda own: abs(_time(own) - _time(event)))
        needed = _time(event) - _time(rival) + max(1, conflict.seconds)
        return (self._gap(rival, event, needed),), (self._gap(event, rival, max(1, needed)),)

    def _precedences(self) -> Iterator[Disjunction]:
        for precedence in self._railway.precedences:
            moments = precedence.before, precedence.after
            if precedence.value is None and any(moment.visit in self._open for moment in moments):
                one, other = (self._runs.passage(moment.trip, moment.visit) for moment in moments)
                if one and other:
                    before, after = (one, precedence.before.kind), (other, precedence.after.kind)
                    if _time(before) + precedence.lag > _time(after):
                        yield ((self._gap(before, after, precedence.lag),),)

    def _gap(self, before: Event | None, after: Event | None, lag: int) -> Gap:
        (first, offset), (second, other_offset) = self._term(before), self._term(after)
        return Gap(first, second, lag + offset - other_offset)

    def _term(self, event: Event | None) -> tuple[Key | None, int]:
        """An event as an open time and an offset. That is its whole time if it is fixed, and else so many periods."""
        if event is None:
            return None, 0
        if (own := self._open.get(event[0].visit)) is None:
            return None, _time(event)
        return (own.visit, event[1]), _time(event) - _time((own, event[1]))


def _following(section: Section, first: Occupation, second: Occupation) -> list[tuple[Event, Event, int]]:
    """The least gaps between two trains of one direction. On a section with several blocks, more may be needed."""
    row = section.row
    if row.blocks == 1:
        return [(first.exit, second.entry, row.setup_s)]
    at_entry = at_exit = section.headway(first.least)
    if row.blocks:
        at_entry, at_exit = (own.least // row.blocks + row.setup_s for own in (first, second))
    return [(first.entry, second.entry, at_entry), (first.exit, second.exit, at_exit)]


def _lacks_a_block(first: Occupation, second: Occupation) -> bool:
    if not (isinstance(first.place, Section) and first.same_way(second)):
        return False
    return any(_time(before) + lag > _time(after) for before, after, lag in _following(first.place, first, second))


def _time(event: Event) -> int:
    return event[0].time(event[1]) or 0
