"""The rows of a scenario's tables. A field is a column; docs/scenarios.md says what each means."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, SkipValidation, model_validator

from cpmodels.schema.cells import (
    Clock,
    Count,
    EventName,
    Flag,
    Length,
    Name,
    Names,
    Seconds,
    Serial,
    TrackName,
    Weight,
    parse_number,
)


class Row(BaseModel):
    """Any duration `x_s` may be given as `x_min` instead."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True)

    source: SkipValidation[str] = Field(default="", exclude=True, repr=False)
    """Where the row was written, for messages. It may be a `Source`, which validation would make a plain text."""

    @model_validator(mode="before")
    @classmethod
    def _minutes_to_seconds(cls, cells: Any) -> Any:
        if not isinstance(cells, Mapping):
            return cells
        cells = {column: value for column, value in cells.items() if value is not None}
        for column in [column for column in cells if str(column).endswith("_min")]:
            in_seconds = column.removesuffix("_min") + "_s"
            if in_seconds in cls.model_fields:
                if in_seconds in cells:
                    raise ValueError(f"both {in_seconds} and {column} are given")
                value = cells.pop(column)
                try:
                    cells[in_seconds] = round(parse_number(value) * 60)
                except ValueError:
                    cells[in_seconds] = value  # the field reports it, with its column
        return cells

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and isinstance(other, Row) and self._cells() == other._cells()

    def __hash__(self) -> int:
        return hash(self._cells())

    def _cells(self) -> tuple[Any, ...]:
        return tuple(value for name, value in self.__dict__.items() if name != "source")


class StationRow(Row):
    station: Name
    tracks: Count | None = None
    length_m: Length | None = None
    clearance_s: Seconds = 0
    turn_s: Seconds | None = None
    track_change_s: Seconds = 0
    sidings: Flag | None = None


class Track(Row):
    station: Name
    track: TrackName
    length_m: Length | None = None
    platform: Flag = True


class StationRouteRow(Row):
    station: Name
    neighbour: Name
    track: TrackName
    elements: TrackName | None = None
    hold_s: Seconds = 0
    event: EventName | None = None
    section_track: TrackName | None = None
    train_type: Name | None = None


class _Between(Row):
    from_: Name = Field(alias="from")
    to: Name


class SectionRow(_Between):
    tracks: Count = 1
    directions: Name | None = None
    headway_s: Seconds = 0
    clearance_s: Seconds = 0
    cross_headway_s: Seconds = 0
    blocks: Count | None = None
    setup_s: Seconds = 0
    length_km: Length | None = None
    headway_km: Length | None = None

    @property
    def name(self) -> str:
        return f"{self.from_}\N{EN DASH}{self.to}"


class Traits(Row):
    """What a type gives its trains, and a train may override."""

    weight: Weight | None = None
    length_m: Length | None = None
    start_extra_s: Seconds | None = None
    stop_extra_s: Seconds | None = None
    max_wait_s: Seconds | None = None
    max_delay_s: Seconds | None = None
    never_wait: Flag | None = None
    keep_order: Flag | None = None
    needs_platform: Flag | None = None
    two_clear_blocks: Flag | None = None
    cancel_weight: Weight | None = None
    unit_type: Name | None = None


class TrainType(Traits):
    train_type: Name
    speed_kmh: Length | None = None


class TrainRow(Traits):
    train: Name
    train_type: Name | None = None


class RunningTime(_Between):
    train_type: Name
    min_run_s: Seconds
    max_run_s: Seconds | None = None
    start_extra_s: Seconds | None = None
    stop_extra_s: Seconds | None = None


class AtStation(Row):
    train: Name
    station: Name


class PlannedCall(AtStation):
    arrival: Clock | None = None
    departure: Clock | None = None
    stop: Flag | None = None
    track: TrackName | None = None
    section_track: TrackName | None = None
    min_dwell_s: Seconds | None = None
    max_wait_s: Seconds | None = None
    min_run_s: Seconds | None = None
    max_run_s: Seconds | None = None
    arrival_weight: Weight | None = None
    departure_weight: Weight | None = None
    feed_sequence: Serial | None = None
    via: Names = ()


class SavedCall(PlannedCall):
    """A row of a plan."""

    unit: Name | None = None


class AtVisit(AtStation):
    visit: Count = 1


class Window(AtVisit):
    event: EventName
    earliest: Clock | None = None
    latest: Clock | None = None
    weight: Weight | None = None


class Delay(AtVisit):
    delay_s: Seconds


class Actual(AtVisit):
    arrival: Clock | None = None
    departure: Clock | None = None
    track: TrackName | None = None
    section_track: TrackName | None = None


class Estimate(AtVisit):
    arrival: Clock | None = None
    departure: Clock | None = None
    stop: Flag | None = None
    track: TrackName | None = None


class NoStop(Row):
    station: Name
    train: Name | None = None
    train_type: Name | None = None


class Route(_Between):
    train: Name
    via: Names = ()


class Turnaround(Row):
    from_train: Name
    to_train: Name
    min_turn_s: Seconds = 0
    stabled: Flag = False


class Connection(Row):
    from_train: Name
    to_train: Name
    station: Name
    min_transfer_s: Seconds = 0
    value: Weight | None = None
    from_visit: Count | None = None
    to_visit: Count | None = None
    max_transfer_s: Seconds | None = None
    weight: Weight | None = None


class Order(Row):
    first_train: Name
    second_train: Name
    station: Name
    forbidden: Flag = False


class Request(_Between):
    train: Name
    train_type: Name
    via: Names = ()
    min_dwell_s: Seconds | None = None
    event: EventName = "departure"
    earliest: Clock
    latest: Clock
    best: Clock | None = None
    max_wait_s: Seconds | None = None
    value: Weight | None = None
    mandatory: Flag | None = None
    cost_per_minute: Weight | None = None
    every_s: Seconds | None = None
    until: Clock | None = None


class ValuePoint(Row):
    train: Name
    time: Clock
    value: Weight


class Via(AtStation):
    min_dwell_s: Seconds | None = None


class LineRow(Row):
    line: Name
    train_type: Name
    every_s: Seconds | None = None
    one_way: Flag = False
    min_dwell_s: Seconds | None = None
    max_wait_s: Seconds | None = None
    max_supplement_s: Seconds | None = None
    min_turn_s: Seconds = 0
    max_turn_s: Seconds | None = None
    stabled: Flag = False
    symmetry_s: Seconds | None = None
    weight: Weight | None = None


class LineCall(Row):
    line: Name
    station: Name
    stop: Flag | None = None
    track: TrackName | None = None
    min_dwell_s: Seconds | None = None
    max_dwell_s: Seconds | None = None
    min_run_s: Seconds | None = None
    max_run_s: Seconds | None = None
    weight: Weight | None = None


class LineTime(Row):
    line: Name
    station: Name
    event: EventName
    time_s: Seconds
    locked: Flag = False
    tolerance_s: Seconds = 0
    earliest_s: Seconds | None = None
    latest_s: Seconds | None = None
    asymmetric: Flag = False
    visit: Count | None = None


class LineHeadway(Row):
    train_type: Name | None = None
    station: Name | None = None
    headway_s: Seconds = 0
    stop_clearance_s: Seconds = 0
    pass_clearance_s: Seconds = 0


class Spacing(Row):
    first_line: Name
    second_line: Name
    station: Name
    min_gap_s: Seconds | None = None
    max_gap_s: Seconds | None = None


class Closure(Row):
    station: Name | None = None
    from_: Name | None = Field(default=None, alias="from")
    to: Name | None = None
    track: TrackName | None = None
    start: Clock
    end: Clock | None = None


class Restriction(_Between):
    start: Clock = 0
    end: Clock | None = None
    extra_s: Seconds = 0
    speed_kmh: Length | None = None


class Cancellation(Row):
    train: Name
    from_: Name | None = Field(default=None, alias="from")
    to: Name | None = None
    stabled: Flag = False
    by_feed: Flag = False


class Settings(Row):
    now: Clock | None = None
    period_s: Seconds | None = None
    buffer_s: Seconds = 0
    step_s: Seconds | None = None


class FeedDay(Row):
    date: Name
    time_zone: Name
    time: Clock | None = None


class FeedTrip(Row):
    train: Name
    trip_id: Name
    date: Name
    start: Clock | None = None
    route_id: Name | None = None
    direction_id: Name | None = None
    every_s: Seconds | None = None
    from_: Name | None = Field(default=None, alias="from")
    to: Name | None = None
    added: Flag = False


class FeedStop(Row):
    stop_id: Name
    station: Name
    platform: TrackName | None = None


TABLES: dict[str, type[Row]] = {
    "stations": StationRow,
    "tracks": Track,
    "sections": SectionRow,
    "station_routes": StationRouteRow,
    "train_types": TrainType,
    "running_times": RunningTime,
    "trains": TrainRow,
    "timetable": PlannedCall,
    "windows": Window,
    "no_stops": NoStop,
    "routes": Route,
    "turnarounds": Turnaround,
    "connections": Connection,
    "orders": Order,
    "requests": Request,
    "vias": Via,
    "values": ValuePoint,
    "lines": LineRow,
    "line_calls": LineCall,
    "line_times": LineTime,
    "line_headways": LineHeadway,
    "spacings": Spacing,
    "delays": Delay,
    "closures": Closure,
    "restrictions": Restriction,
    "cancellations": Cancellation,
    "actuals": Actual,
    "estimates": Estimate,
    "settings": Settings,
    "feed_day": FeedDay,
    "feed_trips": FeedTrip,
    "feed_stops": FeedStop,
}


TRAIN_COLUMNS = ("train", "from_train", "to_train", "first_train", "second_train")
LINE_TABLES = ("lines", "line_calls", "line_times", "line_headways", "spacings")
REQUEST_TABLES = ("requests", "vias", "values")


def columns(kind: type[Row]) -> list[str]:
    """Every header that a table accepts."""
    names = [field.alias or name for name, field in kind.model_fields.items() if name != "source"]
    return names + [name.removesuffix("_s") + "_min" for name in names if name.endswith("_s")]
