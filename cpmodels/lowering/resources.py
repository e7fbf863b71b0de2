"""The core resources that stand for a railway's tracks."""

from functools import lru_cache

from cpmodels.core.problem import Use
from cpmodels.railway.network import Place, Section, Station
from cpmodels.railway.station_routes import Element
from cpmodels.railway.trips import Leg
from cpmodels.schema.cells import EventKind


def _name(place: Place, *parts: object) -> str:
    # Names hold no tab, so no station can be taken for a section, or for another station's track.
    ends = (place.row.from_, place.row.to) if isinstance(place, Section) else (place.name, "")
    return "\t".join(map(str, (*ends, *parts)))


@lru_cache(1 << 14)
def _whole_track(
    one_end: str, other_end: str, track: str, release: int, direction: str | None = None, headway: int = 0
) -> tuple[Use, ...]:
    """Most uses are of this kind, and many trains share each."""
    return (Use(f"{one_end}\t{other_end}\t{track}", release, direction, headway),)


def station_uses(place: Station, track: str | None) -> tuple[Use, ...]:
    return _whole_track(place.name, "", track, place.clearance) if track is not None and place.tracks else ()


def approach(leg: Leg) -> int:
    """How long before the arrival a run's last operation ends, so that a route can be locked ahead of the train."""
    return leg.target.place.routes.approach(leg.origin.station)


def advances(leg: Leg) -> list[int]:
    """By how much each block's operation ends before the train really leaves the block, beyond those before it.

    All trains of one direction share these, so headways hold as they are, and release times make up for them.
    """
    blocks, seconds = leg.section.row.blocks or 1, approach(leg)
    return [seconds * (block + 1) // blocks - seconds * block // blocks for block in range(blocks)]


def section_uses(leg: Leg, track: str, least: int) -> list[tuple[Use, ...]]:
    """What a train occupies on each block of a section; one item if the section is run by headway."""
    section, way, row = leg.section, leg.origin.station, leg.section.row
    if not row.blocks:
        release = section.clearance + approach(leg)
        return [_whole_track(row.from_, row.to, track, release, way, section.headway(least))]
    early = advances(leg)
    blocks = range(row.blocks)[:: 1 if way == row.from_ else -1]
    uses: list[tuple[Use, ...]] = [
        (Use(_name(section, track, "block", block), section.row.setup_s + seconds),)
        for block, seconds in zip(blocks, early, strict=True)
    ]
    # Followers need only a free block. Clearance is for opposing trains and closures, and counts at the ends.
    for end in {0, len(blocks) - 1}:
        uses[end] += (Use(_name(section, track, "end", blocks[end]), section.clearance + sum(early[: end + 1]), way),)
    return uses


def mouth_uses(leg: Leg, track: str, kind: EventKind) -> tuple[Use, ...]:
    """Puts an arrival before an opposing departure in the same second, which a run that ends early cannot."""
    section, here, there = leg.section, *((leg.target, leg.origin) if kind == "arrival" else (leg.origin, leg.target))
    if section.clearance or not here.place.routes.approach(there.station) or "both" not in section.directions:
        return ()
    name = _name(section, track, "mouth", here.station)
    return (Use(name, momentary=True) if kind == "arrival" else Use(name, direction=here.station),)


def element_use(place: Station, element: Element, release: int) -> Use:
    name = _name(place, element.name) if element.is_track else _name(place, "", "element", element.name)
    return Use(name, release, momentary=True)


def crossing_uses(leg: Leg | None, end: str) -> tuple[Use, ...]:
    """The spacing between trains of one direction at a section's `entry` or `exit`, whatever their tracks."""
    if leg is None or not leg.section.row.cross_headway_s:
        return ()
    return (Use(_name(leg.section, "", end, leg.origin.station), leg.section.row.cross_headway_s, momentary=True),)


def closure_uses(place: Place, track: str) -> tuple[Use, ...]:
    if isinstance(place, Section) and (blocks := place.row.blocks):
        names = [("block", block) for block in range(blocks)] + [("end", end) for end in {0, blocks - 1}]
        return tuple(Use(_name(place, track, *name)) for name in names)
    return (Use(_name(place, track)),)
