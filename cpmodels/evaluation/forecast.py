"""How a train would run with its own delays, if no other train were in its way."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from cpmodels.evaluation.occupation import Event
from cpmodels.railway.reports import TOLERANCES, reported, reported_way
from cpmodels.railway.runs import FAR, Passage
from cpmodels.schema.cells import KINDS


def forecast(run: list[Passage], now: int | None = None, past: Sequence[Passage] = ()) -> list[Passage]:
    """A run with its reports and delays applied. The train keeps to the run's times wherever it can.

    With `now`, a train that was last reported as arrived is still there. `past` is what is taken to have happened.
    """
    run = [passage.copy() for passage in run]
    events, known = events_of(run), {passage.visit: passage for passage in past}
    for passage in run:
        if actual := passage.visit.actual:
            passage.track = actual.track or passage.track
            if passage.leg and actual.section_track in passage.leg.section.tracks:
                passage.section_track = actual.section_track
        if was := known.get(passage.visit):
            passage.track = passage.track and (was.track or passage.track)
            passage.section_track = passage.section_track and (was.section_track or passage.section_track)
    reports = [reported(passage.visit, kind) for passage, kind in events]
    if past:
        reports = [known[passage.visit].time(kind) if passage.visit in known else None for passage, kind in events]
    last = max((index for index, report in enumerate(reports) if report is not None), default=-1)
    deadlines, previous = _deadlines(events, reports[: last + 1]), 0
    for index, (passage, kind) in enumerate(events):
        before = events[index - 1] if index else None
        if (time := reports[index]) is None:
            ready = previous + least_after(before, previous) if before else 0
            time = max(passage.time(kind) or 0, passage.trip.limits(passage.visit, kind)[0], ready)
            if index < last:
                likely, latest = deadlines[index]
                time = max(previous, likely) if time > likely + TOLERANCES.skew_s else min(time, latest)
            elif now is not None and before and index == last + 1 and kind == "departure":
                time = time if reported(passage.visit, "arrival") is None else max(time, now)
        setattr(passage, kind, time)
        previous = time
        if kind == "arrival" and before:
            passage.note_halt(before[0])
    return run


def events_of(run: list[Passage]) -> list[Event]:
    return [(passage, kind) for passage in run for kind in KINDS if passage.time(kind) is not None]


def least_after(event: Event, time: int) -> int:
    """The least dwell or running time that follows an event at this time."""
    passage, kind = event
    if kind == "arrival" or passage.leg is None:
        return passage.visit.min_dwell
    return passage.leg.least_time(time, passage.from_rest, passage.leg.target.stop)


def _deadlines(events: list[Event], reports: list[int | None]) -> dict[int, tuple[int, int]]:
    """For each event whose report was lost: the latest time that the next report makes likely, and that report's."""
    deadlines, likely, latest = {}, FAR, FAR
    for index in reversed(range(len(reports))):
        if (report := reports[index]) is None:
            likely -= least_after(events[index], likely)
            deadlines[index] = likely, latest
        else:
            likely = latest = report
    return deadlines


def on_reported_route(run: list[Passage]) -> list[Passage]:
    """The run, or another on the route from which the train has reported. Its new visits get times from `forecast`."""
    trip, usual = run[0].trip, {passage.visit: passage for passage in run}
    if len(trip.visits) == len(run) or all(visit in usual for visit in trip.visits if visit.actual):
        return run
    rerouted, time = [], 0
    for visit, target in pairwise([*reported_way(trip, {passage.leg for passage in run if passage.leg}), None]):
        assert visit is not None
        leg = next((leg for leg in visit.legs if leg.target is target), None)
        was = usual.get(visit) or Passage(trip, visit, None, time, time, visit.track, None)
        rerouted.append(was if was.leg is leg else replace(was, leg=leg, section_track=leg.track if leg else None))
        time = was.departure or time
    return rerouted
