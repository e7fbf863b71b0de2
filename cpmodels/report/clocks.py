"""A clock of departures for each station of a periodic timetable, as HTML with inline SVG."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from html import escape
from typing import NamedTuple

from cpmodels.railway.railway import Railway
from cpmodels.railway.runs import Runs
from cpmodels.report.charts import PALETTE
from cpmodels.schema.cells import span

_HOUR = 3600
_RADIUS, _ROW, _GAP = 54, 14, 22  # in pixels: the dial, a label's height, and the room between the two
_LETTER = 6.4  # about the width of a label's character
_LONGEST_LABEL = 48


class Departure(NamedTuple):
    time: int
    """On the dial."""
    line: str
    target: str
    note: str
    """In which hours it runs, if not in all."""


def dial_of(period: int) -> int:
    """A dial shows an hour, unless the period cannot be told in hours."""
    return period if period % _HOUR and _HOUR % period else _HOUR


def departures(railway: Railway, runs: Runs) -> dict[str, list[Departure]]:
    """Of the trains that stop, by station, in order of time."""
    assert railway.period
    dial, directions = dial_of(railway.period), railway.lines.directions.values() if railway.lines else ()
    lines = {train: own.row.line for own in directions for train in own.trains}
    cycle, laps = max(dial, railway.period), defaultdict[tuple[str, int, str, str], set[int]](set)
    for train, run in runs.items():
        for passage in run[:-1]:
            if passage.departure is not None and (passage.stops or passage is run[0]):
                for time in range(passage.departure % railway.period, cycle, railway.period):
                    key = passage.visit.station, time % dial, lines.get(train, train), run[-1].visit.station
                    laps[key].add(time // dial)
    found: dict[str, list[Departure]] = {station: [] for station in railway.network.stations}
    for (station, time, line, target), own in sorted(laps.items()):
        found[station].append(Departure(time, line, target, _hours(own, cycle // dial)))
    return {station: own for station, own in found.items() if own}


def _hours(laps: set[int], count: int) -> str:
    if len(laps) == count:
        return ""
    if laps in (set(range(0, count, 2)), set(range(1, count, 2))) and count % 2 == 0:
        return "odd hours" if 1 in laps else "even hours"
    return f"hour {', '.join(str(lap) for lap in sorted(laps))} of each {count}"


def clocks(railway: Railway, runs: Runs) -> str:
    """The busiest stations come first. It is empty if the timetable has no period."""
    if not railway.period:
        return ""
    found, dial = departures(railway, runs), dial_of(railway.period)
    lines = sorted({departure.line for own in found.values() for departure in own})
    colours = {line: PALETTE[number % len(PALETTE)] for number, line in enumerate(lines)}
    stations = sorted(found, key=lambda station: -len(found[station]))
    caption = "" if dial == _HOUR else f"<p>A dial shows one period, of {span(dial)}.</p>"
    figures = "".join(_clock(station, found[station], dial, colours) for station in stations)
    return figures and f'{caption}<div class="clocks">{figures}</div>'


def _minute(seconds: int) -> str:
    return f"{seconds // 60:02}" + (f":{seconds % 60:02}" if seconds % 60 else "")


def _point(share: float, radius: float) -> tuple[float, float]:
    return round(radius * math.sin(math.tau * share), 1), round(-radius * math.cos(math.tau * share), 1)


def _spread(wishes: Sequence[float]) -> list[float]:
    """Heights a row apart, as near to these rising ones as can be. Labels that collide move as a block."""
    blocks: list[tuple[float, int]] = []
    for number, wish in enumerate(wishes):
        total, count = wish - number * _ROW, 1
        while blocks and blocks[-1][0] / blocks[-1][1] > total / count:
            before = blocks.pop()
            total, count = total + before[0], count + before[1]
        blocks.append((total, count))
    tops = (total / count for total, count in blocks for _ in range(count))
    return [round(top + number * _ROW, 1) for number, top in enumerate(tops)]


def _dial(dial: int) -> Iterator[str]:
    yield f'<circle r="{_RADIUS}" class="dial"/>'
    for tick in range(12):
        (x1, y1), (x2, y2) = _point(tick / 12, _RADIUS - 4), _point(tick / 12, _RADIUS)
        yield f'<path d="M{x1} {y1}L{x2} {y2}" class="dial"/>'
    for quarter in range(4):
        x, y = _point(quarter / 4, _RADIUS - 15)
        yield f'<text x="{x}" y="{y}" dy="3.5" text-anchor="middle" class="minute">{dial * quarter / 240:g}</text>'


def _label(departure: Departure) -> str:
    text = f"{departure.line} to {departure.target}"
    text = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "\N{HORIZONTAL ELLIPSIS}"
    return text + (f", {departure.note}" if departure.note else "")


def _clock(station: str, own: Sequence[Departure], dial: int, colours: dict[str, str]) -> str:
    """The labels of the first half stand to the right of the dial, and those of the second to the left."""
    marks, heights, widths = list(_dial(dial)), [-_RADIUS, float(_RADIUS)], []
    halves = [one for one in own if 2 * one.time < dial], [one for one in own[::-1] if 2 * one.time >= dial]
    for side, half in zip((1, -1), halves, strict=True):
        rows = _spread([_point(departure.time / dial, _RADIUS + 10)[1] for departure in half])
        for departure, row in zip(half, rows, strict=True):
            (x, y), (out_x, out_y) = (_point(departure.time / dial, radius) for radius in (_RADIUS, _RADIUS + 10))
            edge, minute = side * (_RADIUS + _GAP), f"<tspan>{_minute(departure.time)}</tspan>"
            words = f"{minute} {escape(_label(departure))}" if side > 0 else f"{escape(_label(departure))} {minute}"
            marks.append(
                f'<g color="{colours[departure.line]}"><path d="M{x} {y}L{out_x} {out_y}L{edge - 3 * side} {row}"/>'
                f'<circle cx="{x}" cy="{y}" r="3.5"/>'
                f'<text x="{edge}" y="{row}" dy="4" text-anchor="{"start" if side > 0 else "end"}">{words}</text></g>'
            )
        heights += rows
        letters = max((len(_minute(one.time) + _label(one)) + 1 for one in half), default=0)
        widths.append(round(_RADIUS + _GAP + _LETTER * letters))
    top, width = math.floor(min(heights)) - _ROW, sum(widths)
    height = math.ceil(max(heights)) + _ROW - top
    svg = f'<svg width="{width}" viewBox="{-widths[1]} {top} {width} {height}">{"".join(marks)}</svg>'
    return f"<figure><figcaption>{escape(station)}</figcaption>{svg}</figure>"
