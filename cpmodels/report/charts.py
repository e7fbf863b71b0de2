"""The report's small charts, as HTML with inline SVG. Places across are in percent, so a chart fills any width."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from itertools import pairwise

from cpmodels.core.problem import Problem
from cpmodels.core.queues import queues
from cpmodels.core.result import Progress
from cpmodels.core.schedule import Schedule
from cpmodels.results.front import Front

_HEIGHT, _ROW = 200, 15  # in pixels: a step chart, and a resource's row
_MOST_TICKS = 8
_MOST_DROPPED = 12  # The note on a point of a front lists this many dropped connections.
PALETTE = ("#1f66a8", "#d55e00", "#008a62", "#cc79a7", "#e69f00", "#56b4e9", "#6b5b95", "#7f7f7f")


class _Axis:
    """It runs between round numbers."""

    def __init__(self, values: Iterable[float]) -> None:
        values = list(values) or [0]
        least, most = min(values), max(values)
        rough = (most - least or 1) / _MOST_TICKS
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        first = math.floor(least / step)
        self.ticks = [step * n for n in range(first, max(first + 1, math.ceil(most / step)) + 1)]

    def share(self, value: float) -> float:
        return (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])

    def across(self, value: float) -> str:
        return f"{100 * self.share(value):.3f}%"

    def up(self, value: float) -> str:
        return f"{_HEIGHT * (1 - self.share(value)):.1f}"


def _number(value: float) -> str:
    return f"{value:,.3f}".rstrip("0").rstrip(".")


def _chart(caption: str, x: _Axis, rows: Iterable[tuple[str, str]], height: int, marks: Iterable[str]) -> str:
    """Each row is a label and how far down it is."""
    grid = [f'<line x1="{x.across(tick)}" x2="{x.across(tick)}" y2="{height}"/>' for tick in x.ticks]
    grid += (
        f'<text x="{x.across(tick)}" y="{y}" text-anchor="middle">{_number(tick)}</text>'
        for tick in x.ticks
        for y in ((-2, height + 15) if height > _HEIGHT else (height + 15,))
    )
    grid += (
        f'<line x2="100%" y1="{y}" y2="{y}"/><text x="-6" y="{y}" dy="4" text-anchor="end">{escape(label)}</text>'
        for label, y in rows
    )
    svg = f'<svg height="{height + 20}"><g class="grid">{"".join(grid)}</g>{"".join(marks)}</svg>'
    return f'<figure><figcaption>{caption}</figcaption><div class="chart">{svg}</div></figure>'


def _steps(points: Sequence[tuple[float, float]], x: _Axis, y: _Axis, colour: str) -> str:
    corners = [*(corner for one, other in pairwise(points) for corner in (one, (other[0], one[1]))), *points[-1:]]
    lines = (
        f'<line x1="{x.across(x1)}" y1="{y.up(y1)}" x2="{x.across(x2)}" y2="{y.up(y2)}"/>'
        for (x1, y1), (x2, y2) in pairwise(corners)
    )
    return f'<g stroke="{colour}" stroke-width="2" stroke-linecap="square">{"".join(lines)}</g>'


def _rows(y: _Axis) -> list[tuple[str, str]]:
    return [(_number(tick), y.up(tick)) for tick in y.ticks]


def progress_chart(history: Sequence[Progress], seconds: float) -> str:
    points = [*history, history[-1]._replace(seconds=max(seconds, history[-1].seconds))]
    curves = [[(point.seconds, value) for point in points if (value := point[n]) is not None] for n in (1, 2)]
    x, y = _Axis([0, points[-1].seconds]), _Axis([0, *(value for curve in curves for _, value in curve)])
    best, bound = (f'<b style="color:{colour}">' for colour in PALETTE[:2])
    caption = f"The {best}best value found</b> and the {bound}bound</b>, against the seconds of solving"
    marks = (_steps(curve, x, y, colour) for curve, colour in zip(curves, PALETTE, strict=False))
    return _chart(caption, x, _rows(y), _HEIGHT, marks)


def front_chart(front: Front) -> str:
    points = [(point.delay, point.kept) for point in front.points]
    x, y = _Axis([0, *(delay for delay, _ in points)]), _Axis(kept for _, kept in points)
    marks = [_steps(points, x, y, PALETTE[0])]
    for n, point in enumerate(front.points, 1):
        dropped = (f"drops {connection}" for connection in point.dropped[:_MOST_DROPPED])
        note = "\n".join([f"point {n}" + ("" if point.proven else ", not proven"), *dropped])
        look = f'r="5" stroke="{PALETTE[0]}" stroke-width="2" fill="{PALETTE[0] if point.proven else "white"}"'
        at = f'cx="{x.across(point.delay)}" cy="{y.up(point.kept)}"'
        marks.append(f"<circle {at} {look}><title>{escape(note)}</title></circle>")
    caption = "The value of the connections kept, against the largest knock-on delay in seconds"
    return _chart(caption, x, _rows(y), _HEIGHT, marks)


def resource_chart(problem: Problem, schedule: Schedule) -> str:
    """Resources are listed in the order in which the longest routes pass them."""
    last, queued = max((start.time for start in schedule.starts), default=0), queues(problem, schedule.routes)
    routes = sorted(schedule.routes.items(), key=lambda item: -len(item[1]))
    uses = (use for n, route in routes for op in route for use in problem.trains[n].operations[op].uses)
    rows = {name: _ROW * (n + 0.5) for n, name in enumerate(dict.fromkeys(use.resource for use in uses))}
    x, bars = _Axis([last, *(held.enters for queue in queued.values() for held in queue)]), []
    for resource, queue in queued.items():
        for held in queue:
            start, end, colour = held.enters, min(held.leaves, last), PALETTE[held.train % len(PALETTE)]
            note = escape(f"{problem.label(held.train)} on {resource}, {start} to {end}")
            width = max(0.01, 100 * (x.share(end) - x.share(start)))
            bars.append(
                f'<rect x="{x.across(start)}" y="{rows[resource] - 4}" width="{width:.3f}%" height="8"'
                f' fill="{colour}" stroke="{colour}"><title>{note}</title></rect>'
            )
    zoom = '<label>Zoom <input type="range" class="zoom" min="0" max="7" step="0.25" value="0"></label>'
    labels = ((name, str(y)) for name, y in rows.items())
    return _chart(f"Each train on each resource, in seconds {zoom}", x, labels, _ROW * len(rows), bars)
