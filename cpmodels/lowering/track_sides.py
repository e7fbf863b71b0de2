"""A narrower problem that is quicker to improve, and seldom lacks the best timetable. It proves nothing."""

from dataclasses import replace

from cpmodels.core.problem import Problem, Train
from cpmodels.lowering.lowered import Lowered
from cpmodels.lowering.trains import LoweredTrain
from cpmodels.railway.trips import Visit

# A train can wait to be overtaken if it may lose more than so many running times of the next section, plus a margin.
_OVERTAKING_RUNS = 3
_OVERTAKING_MARGIN_S = 600


def keeping_to_one_side(lowered: Lowered, problem: Problem) -> Problem:
    """Where a station's tracks are alike, each direction gets half of them. Two trains that meet then never compete.

    A train that can wait long enough to be overtaken keeps them all.
    """
    trains = list(problem.trains)
    existing = {visit.place for own in lowered.trains.values() if not own.trip.request for visit in own.trip.visits}
    for own in lowered.trains.values() if lowered.situation.railway.period is None else ():
        if own.trip.request:
            visits = [visit for visit in own.trip.planned[1:-1] if visit.place not in existing]
            sides = {visit: side for visit in visits if (side := _side(own, visit))}
            trains[own.number] = _with_only(trains[own.number], own, sides)
    return replace(problem, trains=tuple(trains))


def _side(own: LoweredTrain, visit: Visit) -> list[str]:
    place, leg, trip = visit.place, visit.legs[0], own.trip
    can_wait = (trip.longest_travel_time or 0) - trip.travel_time
    alike = len(place.tracks) > 1 and visit.standing_tracks == place.tracks and not place.closed
    if not alike or can_wait > _OVERTAKING_RUNS * leg.speeds[0].least + _OVERTAKING_MARGIN_S:
        return []
    half = len(place.tracks) // 2
    return place.tracks[:-half] if leg.section.row.from_ == place.name else place.tracks[half:]


def _with_only(train: Train, own: LoweredTrain, sides: dict[Visit, list[str]]) -> Train:
    operations = [
        replace(operation, earliest=1, latest=0)
        if meaning and meaning.kind == "arrival" and meaning.track not in sides.get(meaning.visit, [meaning.track])
        else operation
        for operation, meaning in zip(train.operations, own.meanings, strict=True)
    ]
    return replace(train, operations=tuple(operations))
