"""A time-distance diagram as plain lines and boxes, which the report and the picture both draw."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from cpmodels.railway.runs import Passage
from cpmodels.report.corridors import Corridor
from cpmodels.report.report_data import ReportData
from cpmodels.schema.cells import KINDS, clock, span

# Colours that people with colour-blindness can tell apart too.
COLOURS = {
    "planned": "#a9b0b8",
    "not run": "#b0559a",
    "standing unit": "#1d2329",
    "on time": "#1f5f99",
    "late": "#d55e00",
    "requested": "#008a62",
    "repeat": "#8fb8ab",
    "closure": "#444444",
    "conflict": "#e0245e",
}
DOTTED = ("planned", "not run")
QUARTER_HOUR = 900
_LATE_S = 60  # A train that is this late anywhere is drawn as late.
_MOST_LAPS = 12  # A periodic timetable is repeated at most this often to either side.


class Mark(NamedTuple):
    time: int
    position: float
    note: str


class Stroke(NamedTuple):
    """A train's unbroken way along the corridor, or a unit's stand at one of its stations."""

    train: str
    kind: str
    marks: list[Mark]


class Box(NamedTuple):
    kind: str
    start: int
    end: int
    near: float
    far: float
    note: str


@dataclass(frozen=True)
class Drawing:
    corridor: Corridor
    strokes: list[Stroke]
    boxes: list[Box]
    prices: dict[tuple[float, float], dict[int, float]]
    """For each section's extent, its price by quarter-hour. A station's is shared between the sections beside it."""
    now: int | None

    @property
    def times(self) -> tuple[int, int]:
        trains = [stroke for stroke in self.strokes if stroke.kind not in ("repeat", "standing unit")]
        times = [stroke.marks[end].time for stroke in trains for end in (0, -1)] or [0, 3600]
        margin = max(60, (max(times) - min(times)) // 50)
        return min(times) - margin, max(times) + margin


def draw(shown: ReportData, corridor: Corridor) -> Drawing:
    strokes: list[Stroke] = []
    for name, run in shown.planned.items():
        if name not in shown.runs or _times(run) != _times(shown.runs[name]):
            strokes += _strokes(run, "planned", corridor)
    for run in shown.not_run:
        strokes += _strokes(run, "not run", corridor)
    for run in shown.runs.values():
        late = any((_lateness(passage) or 0) >= _LATE_S for passage in run)
        strokes += _strokes(run, "requested" if run[0].trip.request else "late" if late else "on time", corridor)
    shifts = _other_periods(strokes, shown.railway.period)
    for (train, kind, marks), shift in product(list(strokes), shifts):
        if kind not in DOTTED and marks[0].time + shift >= 0:
            when = f"{span(abs(shift))} {'later' if shift > 0 else 'earlier'}"
            moved = [Mark(time + shift, at, f"{when} than at {note}") for time, at, note in marks]
            strokes.append(Stroke(train, "repeat", moved))
    for passage, start, end, note in shown.standing_units():
        if (at := corridor.positions.get(passage.visit.station)) is not None:
            strokes.append(Stroke(passage.trip.train, "standing unit", [Mark(start, at, note), Mark(end, at, note)]))
    spans, prices = corridor.spans(), defaultdict[tuple[float, float], dict[int, float]](lambda: defaultdict(float))
    sections = sorted({extent for extent in spans.values() if extent[0] < extent[1]})
    for place, start, _, price in (price for price in shown.prices if price.place in spans):
        beside = [spans[place]] if spans[place] in sections else [s for s in sections if spans[place][0] in s]
        for extent, shift in product(beside, [0, *(shift for shift in shifts if start + shift >= 0)]):
            prices[extent][(start + shift) // QUARTER_HOUR * QUARTER_HOUR] += price / len(beside)
    return Drawing(corridor, strokes, list(_boxes(shown, corridor)), dict(prices), shown.railway.now)


def _other_periods(strokes: list[Stroke], period: int | None) -> list[int]:
    """The shifts at which a repeat of some train can fall among them."""
    times = [stroke.marks[end].time for stroke in strokes for end in (0, -1)]
    laps = min(_MOST_LAPS, (max(times) - min(times)) // period + 1) if period and times else 0
    return [lap * (period or 0) for lap in range(-laps, laps + 1) if lap]


def _times(run: list[Passage]) -> list[tuple[str, int | None, int | None]]:
    return [(passage.visit.station, passage.arrival, passage.departure) for passage in run]


def _lateness(passage: Passage) -> int | None:
    pairs = ((passage.time(kind), passage.visit.planned(kind)) for kind in KINDS)
    return max((time - due for time, due in pairs if time is not None and due is not None), default=None)


def _strokes(run: list[Passage], kind: str, corridor: Corridor) -> Iterator[Stroke]:
    order, marks, previous = {name: n for n, name in enumerate(corridor.positions)}, list[Mark](), -9
    for passage in run:
        step = order.get(passage.visit.station, -9)
        if abs(step - previous) != 1:
            yield from _if_moving(run[0].trip.train, kind, marks)
            marks = []
        if (previous := step) >= 0:
            times = sorted({time for event in KINDS if (time := passage.time(event)) is not None})
            late = 0 if kind in (*DOTTED, "requested") else _lateness(passage) or 0
            note = f"{passage.visit.station} {' to '.join(map(clock, times))}"
            if late > 0:
                note += f", {span(late)} late"
            if passage.track:
                note += f", track {passage.track}"
            marks += [Mark(time, corridor.positions[passage.visit.station], note) for time in times]
    yield from _if_moving(run[0].trip.train, kind, marks)


def _if_moving(train: str, kind: str, marks: list[Mark]) -> list[Stroke]:
    return [Stroke(train, kind, marks)] if len({mark.position for mark in marks}) > 1 else []


def _boxes(shown: ReportData, corridor: Corridor) -> Iterator[Box]:
    spans, least = corridor.spans(), max(corridor.positions.values()) / 120

    def extent(place: str) -> tuple[float, float]:
        near, far = spans[place]
        return (near, far) if far > near else (near - least, far + least)

    for row in shown.railway.scenario.closures:
        if (place := row.station or f"{row.from_}\N{EN DASH}{row.to}") in spans:
            what = f"track {row.track} of {place}" if row.track else place
            end = max(row.start, shown.for_good) if row.end is None else row.end
            note = (
                f"{what} is closed, {clock(row.start)} {f'to {clock(row.end)}' if row.end else 'until further notice'}"
            )
            yield Box("closure", row.start, end, *extent(place), note)
    for conflict in shown.conflicts:
        if conflict.place in spans and conflict.time is not None:
            end = conflict.time + max(30, conflict.seconds or 0)
            yield Box("conflict", conflict.time, end, *extent(conflict.place or ""), str(conflict))


def spaced(positions: dict[str, float], room: int) -> dict[str, float]:
    """The stations whose names fit along an axis that has room for so many."""
    kept, gap, last = {}, max(positions.values()) / room, max(positions.values())
    previous = -gap
    for name, position in positions.items():
        if position == last or (position - previous >= gap and last - position >= gap):
            kept[name] = previous = position
    return kept
