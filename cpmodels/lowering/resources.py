"""The core resources that stand for a railway's tracks."""

from functools import lru_cache

from cpmodels.core.problem import Use
from cpmodels.railway.network import Place, Section, Station
from cpmodels.railway.station_routes import Element
from cpmodels.railway.trips import Leg
from cpmodels.schema.cells import EventKind


def _name(place: Place, *parts: object) -> str:
    return _joined(*((place.row.from_, place.row.to) if isinstance(place, Section) else (place.name, "")), *parts)


def _joined(*parts: object) -> str:
    # Names hold no tab, so no station can be taken for a section, or for another station's track.
    return "\t".join(map(str, parts))


@lru_cache(1 << 14)
def _use(
    ends: tuple[str, str], parts: tuple[object, ...], release: int, way: str | None = None, headway: int = 0
) -> Use:
    """Many trains share each."""
    return Use(_joined(*ends, *parts), release, way, headway)


def station_uses(place: Station, track: str | None) -> tuple[Use, ...]:
    return (_use((place.name, ""), (track,), place.clearance),) if track is not None and place.tracks else ()


def approach(leg: Leg) -> int:
    """How long before the arrival a run's last operation ends, so that a route can be locked ahead of the train."""
    return leg.target.place.routes.approach(leg.origin.station)


def advances(leg: Leg) -> list[int]:
    """By how much each block's operation ends before the train really leaves the block, beyond those before it.

    All trains of one direction share these, so headways hold as they are, and release times make up for them.
    """
    return _shared_out(approach(leg), leg.section.row.blocks or 1)


def _shared_out(seconds: int, blocks: int) -> list[int]:
    return [seconds * (block + 1) // blocks - seconds * block // blocks for block in range(blocks)]


def section_uses(leg: Leg, track: str, least: int) -> list[tuple[Use, ...]]:
    """What a train occupies on each block of a section; one item if the section is run by headway."""
    section, way, row = leg.section, leg.origin.station, leg.section.row
    ends, seconds = (row.from_, row.to), approach(leg)
    if not row.blocks:
        return [(_use(ends, (track,), section.clearance + seconds, way, section.headway(least)),)]
    return list(_block_uses(ends, track, way, row.blocks, row.setup_s, section.clearance, seconds))


@lru_cache(1 << 12)
def _block_uses(
    ends: tuple[str, str], track: str, way: str, count: int, setup: int, clearance: int, approach_s: int
) -> tuple[tuple[Use, ...], ...]:
    blocks, early = range(count)[:: 1 if way == ends[0] else -1], _shared_out(approach_s, count)
    uses: list[tuple[Use, ...]] = [
        (_use(ends, (track, "block", block), setup + seconds),) for block, seconds in zip(blocks, early, strict=True)
    ]
    # Followers need only a free block. Clearance is for opposing trains and closures, and counts at the ends.
    for end in {0, count - 1}:
        uses[end] += (_use(ends, (track, "end", blocks[end]), clearance + sum(early[: end + 1]), way),)
    return tuple(uses)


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
