"""The core resources that stand for a railway's tracks."""

from cpmodels.core.problem import Use
from cpmodels.railway.network import Place, Section, Station
from cpmodels.railway.trips import Leg


def _name(place: Place, *parts: object) -> str:
    # Names hold no tab, so no station can be taken for a section, or for another station's track.
    ends = (place.row.from_, place.row.to) if isinstance(place, Section) else (place.name, "")
    return "\t".join(map(str, (*ends, *parts)))


def station_uses(place: Station, track: str | None) -> tuple[Use, ...]:
    return (Use(_name(place, track), place.clearance),) if track is not None and place.tracks else ()


def section_uses(leg: Leg, track: str, least: int) -> list[tuple[Use, ...]]:
    """What a train occupies on each block of a section; one item if the section is run by headway."""
    section, way = leg.section, leg.origin.station
    if not section.row.blocks:
        return [(Use(_name(section, track), section.clearance, way, section.headway(least)),)]
    blocks = range(section.row.blocks)[:: 1 if way == section.row.from_ else -1]
    uses: list[tuple[Use, ...]] = [(Use(_name(section, track, "block", b), section.row.setup_s),) for b in blocks]
    # Followers need only a free block. Clearance is for opposing trains and closures, and counts at the ends.
    for end in {0, len(blocks) - 1}:
        uses[end] += (Use(_name(section, track, "end", blocks[end]), section.clearance, way),)
    return uses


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
