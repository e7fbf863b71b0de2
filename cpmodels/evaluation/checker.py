"""Judges a timetable against a scenario. It uses neither the lowering nor an engine."""

from collections import defaultdict
from collections.abc import Iterator

import networkx as nx

from cpmodels.evaluation.conflicts import is_to_come, track_conflicts
from cpmodels.evaluation.guessed_passes import excused_runs, with_passes
from cpmodels.evaluation.occupation import (
    Occupation,
    TrackConflict,
    has_happened,
    occupations_by_place,
    share_tracks,
)
from cpmodels.evaluation.passing_times import fit_passing_times
from cpmodels.evaluation.periodic import irregular_services, unrolled
from cpmodels.evaluation.situation import Situation
from cpmodels.evaluation.swaps import find_swaps
from cpmodels.evaluation.track_search import choose_tracks, with_doubts
from cpmodels.railway.network import Place
from cpmodels.railway.runs import FAR, Passage, Runs, match_runs
from cpmodels.railway.timetable import Conflict, Timetable
from cpmodels.schema.cells import KINDS, clock, span
from cpmodels.schema.wording import listed

_MESSAGES = {
    "opposing": "{trains} meet head-on",
    "track": "{trains} need the same track",
    "clearance": "{trains} use the same track with too little clearance",
    "headway": "{trains} follow each other too closely",
    "overtaking": "{trains} change order on one track",
    "block": "{trains} need the same block",
    "cross-headway": "{trains} pass the section's end too close together",
    "closure": "{trains} would use a closed track",
    "station-route": "{trains} need routes through the station that exclude each other",
    "no-route": "{trains} has no route between its track and the line",
}


def judge_timetable(situation: Situation, timetable: Timetable) -> tuple[Runs, list[Conflict]]:
    """The timetable's runs, with any blank track and passing time filled in, and its conflicts in order of time."""
    railway = situation.railway
    matches = match_runs(railway, with_passes(railway.fleet, timetable))
    runs = Runs({name: run for name, run in matches.items() if not isinstance(run, str)})
    fit_passing_times(railway, runs, situation.happened)
    faults = {name: "is missing" for name, trip in railway.trips.items() if name not in matches and not trip.optional}
    faults |= {name: fault for name, fault in matches.items() if isinstance(fault, str)}
    for name in (name for name in timetable.trains if name not in railway.trips):
        faults[name] = "is cancelled" if name in railway.cancelled else "is not in the scenario"
    conflicts = [Conflict(f"{name} {fault}", (name,), rule="route") for name, fault in faults.items()]
    return runs, conflicts + judge_runs(situation, runs)


def judge_runs(situation: Situation, runs: Runs, all_or_none: bool = False) -> list[Conflict]:
    """What has happened is taken as it is: only an event still to come can be at fault.

    `all_or_none` asks only whether there is a conflict. If there is, others are listed that could be avoided.
    """
    for passage in runs.passages():
        if past := situation.happened.get(passage.visit):
            passage.happened = past.happened
            passage.track = passage.track or past.track
            passage.section_track = passage.section_track or past.section_track
    occupations = occupations_by_place(runs)
    doubtful = choose_tracks(runs, occupations, situation.now, situation.railway.period, all_or_none=all_or_none)
    share_tracks(runs)
    excused = {passage for run in runs.values() for passage in excused_runs(run)}
    conflicts = [
        conflict
        for run in runs.values()
        for passage, following in zip(run, [*run[1:], None], strict=True)
        for conflict in _own_conflicts(situation, passage, following)
        if conflict.rule != "running-time" or passage not in excused
    ]
    conflicts += [*_track_choice_conflicts(occupations), *_precedence_conflicts(situation, runs), *_long_journeys(runs)]
    conflicts += irregular_services(runs, situation.railway.trips)
    if period := situation.railway.period:
        repeats = unrolled(runs, period)
        found = with_doubts(_meetings(repeats, occupations_by_place(repeats), None), doubtful)
        conflicts += [conflict for conflict in found if any(name in runs for name in conflict.trains)]
    else:
        conflicts += with_doubts(_meetings(runs, occupations, situation.now), doubtful)
    return sorted(conflicts, key=lambda conflict: (conflict.time or 0, conflict.message))


def _meetings(runs: Runs, occupations: dict[Place, list[Occupation]], now: int | None) -> list[Conflict]:
    conflicts = list(_grouped(list(filter(is_to_come, track_conflicts(occupations, now))), occupations))
    for cycle, _, is_proven in find_swaps(runs, occupations):
        trains, (passage, kind) = sorted({passage.trip.name for passage, _ in cycle}), cycle[0]
        if not any(has_happened(event) for event in cycle):
            message = f"{listed(trains)} each wait for the other's track" + (
                "" if is_proven else ", in all orders tried"
            )
            conflicts.append(Conflict(message, tuple(trains), passage.visit.station, passage.time(kind), 0, "swap"))
    return conflicts


def _own_conflicts(situation: Situation, passage: Passage, following: Passage | None) -> Iterator[Conflict]:
    visit, name, past = passage.visit, passage.trip.name, situation.happened.get(passage.visit)

    def conflict(rule: str, text: str, time: int | None, seconds: int, place: str = visit.station) -> Conflict:
        return Conflict(f"{name} {text}", (name,), place, time, seconds, rule)

    for kind in KINDS:
        if (time := passage.time(kind)) is None:
            continue
        verb, (earliest, latest) = "arrives" if kind == "arrival" else "leaves", passage.trip.limits(visit, kind)
        if time % passage.trip.step:
            yield conflict("step", f"{verb} at {clock(time)}, no multiple of {span(passage.trip.step)}", time, 0)
        if past and (known := past.time(kind)) is not None:
            if known != time:
                text = f"{verb} at {clock(time)} in this plan, but really did at {clock(known)}"
                yield conflict("past", text, time, abs(time - known))
        elif time < (earliest := max(earliest, situation.now or 0)):
            text = f"{verb} {span(earliest - time)} before its earliest, {clock(earliest)}"
            yield conflict("window", text, time, earliest - time)
        elif latest is not None and time > latest:
            text = f"{verb} {span(time - latest)} after its latest, {clock(latest)}"
            yield conflict("window", text, time, time - latest)
    if past and past.departure is not None and (past.leg, past.section_track) != (passage.leg, passage.section_track):
        yield conflict("past", "leaves by another track than it really did", passage.departure, 0)
    if past and visit.takes_track and past.track not in (None, passage.track):
        yield conflict("past", f"is really on track {past.track}", passage.arrival, 0)
    if passage.arrival is not None and passage.departure is not None and not has_happened((passage, "departure")):
        dwell, most = passage.departure - passage.arrival, visit.max_dwell if visit.may_stop else 0
        if (short := visit.min_dwell - dwell) > 0:
            yield conflict("dwell", f"stands {span(short)} too short", passage.arrival, short)
        elif most is not None and dwell > most and not past:
            text = f"stands {span(dwell - most)} longer than it may" if visit.may_stop else "may not stop here"
            yield conflict("wait", text, passage.arrival, dwell - most)
    if passage.leg and following and not has_happened((following, "arrival")):
        assert passage.departure is not None and following.arrival is not None
        took, under_way = following.arrival - passage.departure, has_happened((passage, "departure"))
        ranges = passage.leg.running_times(passage.departure, passage.from_rest, following.stops)
        misses = [max(least - took, 0 if most is None or under_way else took - most) for least, most in ranges]
        if min(misses) > 0:
            text = f"takes {span(max(0, took))}, which is {span(min(misses))} outside its running times"
            yield conflict("running-time", text, passage.departure, min(misses), passage.leg.section.name)


def _long_journeys(runs: Runs) -> Iterator[Conflict]:
    for name, run in runs.items():
        longest, took = run[0].trip.longest_travel_time, (run[-1].arrival or 0) - (run[0].departure or 0)
        if longest is not None and took > longest:
            message = f"{name} loses {span(took - longest)} more on its way than it may"
            yield Conflict(message, (name,), run[-1].visit.station, run[-1].arrival, took - longest, "wait")


def _track_choice_conflicts(occupations: dict[Place, list[Occupation]]) -> Iterator[Conflict]:
    for place, queue in occupations.items():
        for occupation in queue:
            if occupation.track not in occupation.usable_tracks and not has_happened(occupation.entry):
                verb = "stand on" if occupation.passage.stops and not occupation.following else "use"
                message = f"{occupation.train} cannot {verb} track {occupation.track}"
                seconds = occupation.leaves - occupation.enters if occupation.leaves < FAR else 0
                yield Conflict(message, (occupation.train,), place.name, occupation.enters, seconds, "track-choice")
            if (onward := occupation.onward) and onward.track != occupation.track and not has_happened(occupation.exit):
                trains = occupation.train, onward.trip.name
                message = (
                    f"{trains[1]} leaves from track {onward.track}, but {trains[0]} left its unit on {occupation.track}"
                )
                yield Conflict(message, trains, place.name, onward.departure, 0, "unit")


def _precedence_conflicts(situation: Situation, runs: Runs) -> Iterator[Conflict]:
    for precedence in situation.railway.precedences:
        before, after = runs.time(precedence.before), runs.time(precedence.after)
        is_binding = precedence.value is None and situation.past.time(precedence.after) is None
        if is_binding and before is not None and after is not None and (short := before + precedence.lag - after) > 0:
            trains = precedence.before.trip.name, precedence.after.trip.name
            message = f"{precedence} is missed by {span(short)}"
            yield Conflict(message, trains, precedence.after.visit.station, after, short, precedence.rule)


def _grouped(found: list[TrackConflict], occupations: dict[Place, list[Occupation]]) -> Iterator[Conflict]:
    """One conflict for all the trains that are caught up together at a place."""
    together: nx.utils.UnionFind[Occupation] = nx.utils.UnionFind()
    for conflict in found:
        if conflict.first:
            together.union(conflict.first, conflict.second)
    groups: dict[object, list[TrackConflict]] = defaultdict(list)
    for conflict in found:
        groups[together[conflict.second] if conflict.first else conflict].append(conflict)
    for group in groups.values():
        place, begins = group[0].second.place, min(conflict.time for conflict in group)
        involved = {occupation for conflict in group for occupation in (conflict.first, conflict.second) if occupation}
        rule = min((conflict.rule for conflict in group), key=list(_MESSAGES).index)
        message = _MESSAGES[rule]
        for conflict in group if rule == "track" else ():
            present = {conflict.second, *(o for o in occupations[place] if o.enters <= conflict.time < o.leaves)}
            if len(present) > len(place.tracks) > 1:
                involved, message = involved | present, f"{{trains}} need more than the {len(place.tracks)} tracks"
        trains = tuple(dict.fromkeys(o.train for o in sorted(involved, key=lambda o: (o.enters, o.train))))
        seconds = max(conflict.time + conflict.seconds for conflict in group) - begins
        lasting = "until further notice" if seconds > FAR // 2 else f"for {span(seconds)}"
        message = f"{message.format(trains=listed(trains))} ({lasting})"
        yield Conflict(message, trains, place.name, begins, None if seconds > FAR // 2 else seconds, rule)
