"""The stations and the sections between them."""

from typing import Self

from cpmodels.railway.builder.rows import RowBuilder
from cpmodels.schema.cells import EventKind


class NetworkBuilder(RowBuilder):
    def station(
        self,
        name: str,
        tracks: int | None = None,
        *,
        length_m: float | None = None,
        clearance_s: int | None = None,
        clearance_min: float | None = None,
        turn_s: int | None = None,
        turn_min: float | None = None,
        track_change_s: int | None = None,
        track_change_min: float | None = None,
        sidings: bool | None = None,
    ) -> Self:
        """Add a station.

        Args:
            name: The station's name.
            tracks: How many trains it has room for at once. `None` sets no limit.
            length_m: The length of its tracks. A longer train may pass, but may not stand here.
            clearance_s: The least time from one train leaving a track to the next entering it.
            clearance_min: The same in minutes.
            turn_s: The time that a unit needs to turn here. With `None`, no train ends early or starts late here.
            turn_min: The same in minutes.
            track_change_s: What a stop on another track than the planned one costs, as a delay.
            track_change_min: The same in minutes.
            sidings: Whether a unit with no next train can leave the tracks here.
        """
        return self._add("stations", locals(), name="station")

    def track(
        self, station: str, track: str | int, *, length_m: float | None = None, platform: bool | None = None
    ) -> Self:
        """Add a named track to a station, instead of counting its tracks.

        Args:
            station: The station's name.
            track: The track's name or number.
            length_m: The track's length.
            platform: Whether it has a platform, as it does by default.
        """
        return self._add("tracks", locals())

    def section(
        self,
        one: str,
        other: str,
        tracks: int = 1,
        *,
        directions: str | None = None,
        headway_s: int | None = None,
        headway_min: float | None = None,
        clearance_s: int | None = None,
        clearance_min: float | None = None,
        cross_headway_s: int | None = None,
        cross_headway_min: float | None = None,
        blocks: int | None = None,
        setup_s: int | None = None,
        setup_min: float | None = None,
        length_km: float | None = None,
        headway_km: float | None = None,
    ) -> Self:
        """Add a section between two stations.

        Args:
            one: The station at one end. Trains that leave it run in the direction `forward`.
            other: The station at the other end.
            tracks: The number of tracks. By default each direction gets half, and an odd one serves both.
            directions: `forward`, `backward` or `both`, given once for all tracks or once for each.
            headway_s: The least time between trains that follow each other, at entry and at exit.
            headway_min: The same in minutes.
            clearance_s: The least time from a train leaving a track to an opposing train entering it.
            clearance_min: The same in minutes.
            cross_headway_s: The least time between two trains of one direction at the ends, whatever their tracks.
            cross_headway_min: The same in minutes.
            blocks: Instead of a headway, the number of equal blocks, each with room for one train.
            setup_s: The least time from a train leaving a block to any other entering it.
            setup_min: The same in minutes.
            length_km: The section's length.
            headway_km: A headway by distance.
        """
        return self._add("sections", locals(), one="from_", other="to")

    def station_route(
        self,
        station: str,
        neighbour: str,
        track: str | int,
        *,
        elements: str | None = None,
        hold_s: int | None = None,
        hold_min: float | None = None,
        event: EventKind | None = None,
        section_track: str | int | None = None,
        train_type: str | None = None,
    ) -> Self:
        """Connect a station's track with a neighbour.

        Args:
            station: The station's name.
            neighbour: The station at the section's other end.
            track: The track that trains from and to the neighbour can use.
            elements: The switches and crossings that the movement locks, such as `"w x"`.
            hold_s: How long they are locked before an arrival, or after a departure.
            hold_min: The same in minutes.
            event: Limits the route to an `arrival` or a `departure`.
            section_track: Limits it to one track of the section.
            train_type: Limits it to trains of one type.
        """
        return self._add("station_routes", locals())
