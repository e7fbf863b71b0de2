"""A unit between two trains. The arriving train keeps the track, and ends only when the other has left.

The core needs no word for that: a link ends the stand, and resources that only these two trains use do the rest.
"""

from cpmodels.core.problem import Use
from cpmodels.railway.trips import Stand

_OTHER_TRACK_S = 3600  # Any time rules the other tracks out. A long one lets the search see so at once.


def chooses_track(stand: Stand) -> bool:
    """Whether it matters to the leaving train which track it leaves from."""
    return stand.start is not None and (bool(stand.end.visit.place.routes) or stand.start.visit.prices_track)


def standing_uses(stand: Stand, track: str | None) -> tuple[Use, ...]:
    return (Use(_name(stand, track), 1),) if chooses_track(stand) else ()


def leaving_uses(stand: Stand, track: str | None) -> tuple[Use, ...]:
    """The departure falls within the stand, so it rules out every track whose resource it uses."""
    others = [other for other in stand.end.visit.place.tracks if other != track] if chooses_track(stand) else []
    return (*(Use(_name(stand, other), _OTHER_TRACK_S, momentary=True) for other in others), *ending_uses(stand))


def ending_uses(stand: Stand) -> tuple[Use, ...]:
    """An exit keeps its resources for ever, so it comes after the departure even within one second.

    That matters only if the next train can take the track, and the line can be freed, without any clearance.
    """
    if stand.start is None or stand.end.visit.place.clearance:
        return ()
    for section in (leg.section for leg in stand.start.visit.legs):
        spacing = section.row.setup_s if section.row.blocks else section.row.headway_s
        if not spacing or ("both" in section.directions and not section.clearance):
            return (Use(_name(stand, None)),)
    return ()


def _name(stand: Stand, track: str | None) -> str:
    return f"\tunit of {stand.end.trip.name}\t{track or ''}"
