"""Finds where a train runs through a station at which it could meet another only if one of them stopped."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from cpmodels.core.windows import Windows
from cpmodels.lowering.past import Past
from cpmodels.lowering.trains import LoweredTrain
from cpmodels.railway.network import Section
from cpmodels.railway.trips import Leg, Visit


class Pass(NamedTuple):
    train: int
    operation: int
    station: str
    site: Hashable  # the tracks on both sides, the same from either direction
    sections: tuple[Section, ...]  # from and to
    behind: int  # its least time on each
    ahead: int


def passes(train: LoweredTrain, windows: Windows, past: Past) -> Iterator[Pass]:
    incoming: dict[Visit, list[Leg]] = defaultdict(list)
    for leg in (leg for visit in train.trip.visits for leg in visit.legs):
        incoming[leg.target].append(leg)
    for op in windows:
        meaning = train.meanings[op]
        if not meaning or meaning.kind != "arrival" or train.train.operations[op].max_duration != 0:
            continue
        visit = meaning.visit
        if len(incoming[visit]) != 1 or len(visit.legs) != 1:
            continue
        legs = incoming[visit][0], visit.legs[0]
        sections, tracks = tuple(leg.section for leg in legs), [leg.tracks for leg in legs]
        if sections[0] is sections[1] or any(len(own) != 1 for own in tracks) or past.happened(legs[0].origin):
            continue
        if len(visit.place.tracks) == 1 or any(section.clearance for section in sections):
            behind, ahead = (min(speed.least for speed in leg.speeds) for leg in legs)
            site = frozenset((section, own[0]) for section, own in zip(sections, tracks, strict=True))
            yield Pass(train.number, op, visit.station, site, sections, behind, ahead)
