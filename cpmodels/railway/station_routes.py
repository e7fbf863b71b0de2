"""The routes through a station's switches: which track a neighbour reaches, and what a movement locks."""

import re
from collections.abc import Collection
from typing import NamedTuple

from cpmodels.schema.cells import MAX_SECONDS, EventKind
from cpmodels.schema.faults import Faults
from cpmodels.schema.tables import StationRouteRow

_ELEMENT = re.compile(r"(track:)?([^@]+)(?:@(\d{1,9}))?")


class Element(NamedTuple):
    """A switch, a crossing or one of the station's tracks. It is free again `release` seconds after it was locked."""

    name: str
    is_track: bool
    release: int


class StationRoute(NamedTuple):
    """Its elements are locked together: `hold` seconds before an arrival, or at a departure."""

    row: StationRouteRow
    elements: tuple[Element, ...]

    @property
    def hold(self) -> int:
        return self.row.hold_s

    @property
    def scope(self) -> tuple[str | None, str | None, str | None]:
        """What the row is limited to, with the column that counts most first."""
        return self.row.train_type, self.row.section_track, self.row.event


class StationRoutes:
    """A station's routes. It is false if there are none, and then every neighbour reaches every track."""

    def __init__(self) -> None:
        self._routes: dict[tuple[str, str], list[StationRoute]] = {}
        self._approaches: dict[str, int] = {}
        self.by_section_track = False
        self.reach = 0
        """No element is locked for longer than this before or after a movement."""

    def __bool__(self) -> bool:
        return bool(self._routes)

    def add(self, row: StationRouteRow, tracks: Collection[str], faults: Faults) -> None:
        elements: dict[tuple[str, bool], Element] = {}
        for word in re.findall(r"[^\s,;]+", row.elements or ""):
            if not (match := _ELEMENT.fullmatch(word)) or int(match[3] or 0) > MAX_SECONDS:
                faults.add(row, "elements", f"{word!r} is not an element such as w, w@45 or track:2")
            elif (match[2], bool(match[1])) in elements:
                faults.add(row, "elements", f"{match[2]} is listed twice")
            elif not match[1] or faults.knows(row, "elements", f"track at {row.station}", match[2], tracks):
                elements[match[2], bool(match[1])] = Element(match[2], bool(match[1]), int(match[3] or row.hold_s))
        if any(not element.release for element in elements.values()):
            faults.add(row, "hold_s", "an element has to be held for a second at least")
        route, alike = (
            StationRoute(row, tuple(elements.values())),
            self._routes.setdefault((row.neighbour, row.track), []),
        )
        twin = next((other.row for other in alike if other.scope == route.scope), None)
        if faults.is_new(row, "track", f"the route between {row.neighbour} and track {row.track}", twin):
            alike.append(route)
            self.by_section_track |= row.section_track is not None
            self.reach = max(self.reach, row.hold_s, *(element.release for element in route.elements))
            alike.sort(key=lambda other: [limit is None for limit in other.scope])
            if row.event != "departure":
                self._approaches[row.neighbour] = max(self.approach(row.neighbour), row.hold_s)

    def find(
        self, kind: EventKind, neighbour: str, track: str | None, section_track: str | None, train_type: str | None
    ) -> StationRoute | None:
        """The most specific route for a movement, or None if the neighbour and the track are not connected."""
        for route in self._routes.get((neighbour, track or ""), ()):
            if all(
                limit in (None, own) for limit, own in zip(route.scope, (train_type, section_track, kind), strict=True)
            ):
                return route
        return None

    def approach(self, neighbour: str) -> int:
        """The longest that any route from this neighbour is locked before an arrival."""
        return self._approaches.get(neighbour, 0)
