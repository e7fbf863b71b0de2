"""A session's decisions: all that differ from the timetable, and which of them are new or lifted."""

import copy
from collections.abc import Mapping

from cpmodels.evaluation.situation import Situation
from cpmodels.railway.runs import Runs, planned_run
from cpmodels.results.decision import Decision
from cpmodels.results.decisions import decisions

FirstTracks = dict[str, dict[str, str]]


def first_tracks(runs: Runs, known: Mapping[str, dict[str, str]]) -> FirstTracks:
    tracks: FirstTracks = {}
    for run in runs.values():
        if (train := run[0].trip.train) in known:
            tracks[train] = known[train]
            continue
        own = tracks.setdefault(train, {})
        own |= {f"{p.visit.number}": p.track for p in run if p.track}
        own |= {f"{p.visit.number}+": p.section_track for p in run if p.section_track}
    return tracks


def usual_runs(situation: Situation, tracks: Mapping[str, dict[str, str]]) -> Runs:
    """The timetable, with the tracks that it leaves blank as they were first planned."""
    runs = Runs({name: planned_run(trip) for name, trip in situation.railway.trips.items()})
    for run in runs.values():
        for passage in run if (own := tracks.get(run[0].trip.train)) else ():
            assert own is not None
            passage.track = passage.track or own.get(f"{passage.visit.number}")
            passage.section_track = passage.section_track or own.get(f"{passage.visit.number}+")
    return runs


def standing_decisions(situation: Situation, runs: Runs, usual: Runs, has_rules: bool) -> tuple[Decision, ...]:
    against_timetable = copy.copy(situation)
    against_timetable.in_force = usual
    return decisions(against_timetable, runs, has_rules)


def news(
    before: tuple[Decision, ...], after: tuple[Decision, ...], now: int
) -> tuple[tuple[Decision, ...], tuple[Decision, ...]]:
    """What is new and what is lifted. A decision whose times have only moved is neither."""
    old, new = ({_substance(decision) for decision in own} for own in (before, after))
    lifted = (own for own in before if _substance(own) not in new and own.time + (own.seconds or 0) >= now)
    return tuple(own for own in after if _substance(own) not in old), tuple(lifted)


def _substance(decision: Decision) -> object:
    if decision.kind == "wait":
        return decision.train, decision.place
    return decision.message if decision.kind in ("track", "route", "cancel") else decision.id
