"""The report's charts, as Plotly figures in plain data."""

import datetime
import html
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from cpmodels.core.problem import Problem
from cpmodels.core.queues import queues
from cpmodels.core.result import Progress
from cpmodels.core.schedule import Schedule
from cpmodels.report.drawing import COLOURS, DOTTED, QUARTER_HOUR, Box, Drawing, Stroke, spaced
from cpmodels.report.report_data import ReportData
from cpmodels.results.front import Front
from cpmodels.schema.cells import clock

Figure = dict[str, Any]
_FIRST_MIDNIGHT = datetime.datetime(2001, 1, 1)
_CLOCK_AXIS = {"type": "date", "tickformat": "%H:%M", "gridcolor": "#e9ecef", "nticks": 14}
_LAYOUT = {"margin": {"t": 30, "r": 15, "b": 45, "l": 15}, "hovermode": "closest", "plot_bgcolor": "white"}
_LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"}
_NOW_LABEL = {"text": "now", "textposition": "start", "textangle": 0, "xanchor": "left", "yanchor": "bottom"}
_MOST_STATION_NAMES = 45  # The diagram's axis has room for this many names.
_MARGIN_S = 300  # A station's chart shows this long before the first train and after the last.
_MOST_DROPPED = 12  # The note on a point of a front lists this many dropped connections.
_PALETTE = ("#1f5f99", "#d55e00", "#008a62", "#cc79a7", "#e69f00", "#56b4e9", "#6b5b95", "#7f7f7f")


def _text(words: str) -> str:
    """Plotly reads a little HTML in every label."""
    return html.escape(words, quote=False)


def _at(time: float) -> str:
    return (_FIRST_MIDNIGHT + datetime.timedelta(seconds=time)).isoformat(" ")


def _lines(name: str, pieces: Iterable[Sequence[tuple[Any, Any, str]]], **style: Any) -> Figure:
    """One trace for many pieces, which is far quicker to draw than one for each."""
    points = [point for piece in pieces for point in (*piece, (None, None, ""))]
    x, y, text = ([point[n] for point in points] for n in range(3))
    return {"type": "scatter", "mode": "lines", "name": name, "x": x, "y": y, "text": text, "hoverinfo": "text"} | style


def _corners(box: Box) -> list[tuple[str, float, str]]:
    corners = [(box.start, box.near), (box.end, box.near), (box.end, box.far), (box.start, box.far)]
    return [(_at(time), position, _text(box.note)) for time, position in (*corners, corners[0])]


def _points(stroke: Stroke) -> list[tuple[str, float, str]]:
    title = f"<b>{_text(stroke.train)}</b>" + (f" {stroke.kind}" if stroke.kind in DOTTED else "")
    return [(_at(time), round(position, 3), f"{title}<br>{_text(note)}") for time, position, note in stroke.marks]


def diagram_figure(drawing: Drawing) -> Figure:
    traces = [_heat(drawing)] if drawing.prices else []
    for kind, colour in COLOURS.items():
        if boxes := [box for box in drawing.boxes if box.kind == kind]:
            fill = {"fill": "toself", "hoveron": "points", "opacity": 0.35, "fillcolor": colour}
            traces.append(_lines(kind, map(_corners, boxes), line={"color": colour, "width": 1}, **fill))
    for kind, colour in COLOURS.items():
        if strokes := [stroke for stroke in drawing.strokes if stroke.kind == kind]:
            width, dash = 2.2 if kind == "requested" else 1.4, "dot" if kind in DOTTED else "solid"
            line = {"color": colour, "width": width, "dash": dash}
            meta = [[stroke.train, len(stroke.marks) + 1] for stroke in strokes]
            traces.append(_lines(kind, map(_points, strokes), line=line, meta=meta))
    positions, length = drawing.corridor.positions, max(drawing.corridor.positions.values())
    named = spaced(positions, _MOST_STATION_NAMES)
    stations = {
        "tickvals": list(positions.values()),
        "ticktext": [_text(name) if name in named else "" for name in positions],
        "range": [1.05 * length, -0.05 * length],
    }
    now = [] if drawing.now is None else [_at(drawing.now)]
    rule = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": {"dash": "dash", "width": 1}}
    layout = {
        "xaxis": _CLOCK_AXIS | {"range": list(map(_at, drawing.times))},
        "yaxis": stations | {"automargin": True, "zeroline": False, "gridcolor": "#dde1e6"},
        "shapes": [rule | {"x0": x, "x1": x, "label": _NOW_LABEL} for x in now],
        "showlegend": True,
        "legend": _LEGEND,
    }
    return {
        "data": traces,
        "layout": _LAYOUT | layout,
        "places": drawing.corridor.spans(),
        "stations": [[_text(name), position] for name, position in positions.items()],
        "scale": "by distance" if drawing.corridor.in_kilometres else "by running time",
    }


def _heat(drawing: Drawing) -> Figure:
    edges = list(drawing.corridor.positions.values())
    starts = [start for prices in drawing.prices.values() for start in prices]
    quarters = range(min(starts), max(starts) + QUARTER_HOUR, QUARTER_HOUR)
    rows = [drawing.prices.get(extent, {}) for extent in pairwise(edges)]
    return {
        "type": "heatmap",
        "x": [_at(time) for time in (*quarters, quarters[-1] + QUARTER_HOUR)],
        "y": edges,
        "z": [[round(prices.get(time, 0), 1) or None for time in quarters] for prices in rows],
        "colorscale": [[0, "#fffbe6"], [1, "#f0a000"]],
        "zmin": 0,
        "colorbar": {"title": {"text": "price"}, "thickness": 12},
        "hovertemplate": "price %{z} for this quarter-hour<extra></extra>",
        "hoverongaps": False,
    }


def _bars(bars: Sequence[tuple[str, Any, Any, str, int]], rows: list[str], axis: Figure) -> Figure:
    """Each bar is its row, its two ends, a note and a number that picks its colour."""
    by_colour = defaultdict(list)
    for row, start, end, note, colour in bars:
        by_colour[colour % len(_PALETTE)].append([(start, _text(row), _text(note)), (end, _text(row), _text(note))])
    width = 14 if len(rows) < 25 else 6
    traces = []
    for n, pieces in by_colour.items():
        marker = {"symbol": "line-ns", "size": width * 0.7, "line": {"width": 1, "color": _PALETTE[n]}}
        line = {"color": _PALETTE[n], "width": width}
        traces.append(_lines("", pieces, mode="lines+markers", line=line, marker=marker))
    labels = list(map(_text, rows))
    names = {"type": "category", "categoryarray": labels, "range": [len(rows) - 0.5, -0.5], "automargin": True}
    height = min(2400, 90 + len(rows) * (width * 2 + 2))
    return {"data": traces, "layout": _LAYOUT | {"xaxis": axis, "yaxis": names, "showlegend": False, "height": height}}


def occupation_figures(shown: ReportData) -> dict[str, Figure]:
    """A unit keeps its colour from train to train."""
    held, colours = defaultdict(list), dict[str, int]()
    for p in shown.runs.passages():
        times = [time for time in (p.arrival, p.departure) if time is not None]
        if times and not p.visit.stand and (len(times) == 2 or p.visit.takes_track):
            note = f"{p.trip.train}, {' to '.join(map(clock, times))}"
            held[p.visit.station].append((p, times[0], times[-1], note))
    for unit in shown.standing_units():
        held[unit.passage.visit.station].append(unit)
    for run in shown.runs.values():
        colours.setdefault(run[0].trip.unit or run[0].trip.name, len(colours))
    ends = [time for run in shown.runs.values() for p in (run[0], run[-1]) for time in (p.arrival, p.departure)]
    day = [time for time in ends if time is not None] or [0]
    axis, charts = _CLOCK_AXIS | {"range": [_at(min(day) - _MARGIN_S), _at(max(day) + _MARGIN_S)]}, {}
    for name, place in shown.railway.network.stations.items():
        bars = [
            (f"track {p.track}", _at(start), _at(end), note, colours[p.trip.unit or p.trip.name])
            for p, start, end, note in held[name]
            if p.track and place.tracks
        ]
        if bars:
            charts[name] = _bars(bars, [f"track {track}" for track in place.tracks], axis)
    return charts


def resource_figure(problem: Problem, schedule: Schedule) -> Figure:
    """Resources are listed in the order in which the longest routes pass them."""
    last = max((start.time for start in schedule.starts), default=0)
    routes = sorted(schedule.routes.items(), key=lambda item: -len(item[1]))
    uses = (use for n, route in routes for op in route for use in problem.trains[n].operations[op].uses)
    rows, bars = dict.fromkeys(use.resource for use in uses), []
    for resource, queue in queues(problem, schedule.routes).items():
        for occupation in queue:
            train, start, end = occupation.train, occupation.enters, min(occupation.leaves, last)
            bars.append((resource, start, end, f"{problem.label(train)} on {resource}, {start} to {end}", train))
    return _bars(bars, list(rows), {"title": {"text": "seconds"}})


def _chart(traces: list[Figure], x: str, y: str) -> Figure:
    axes = {"xaxis": {"title": {"text": x}, "rangemode": "tozero"}, "yaxis": {"title": {"text": y}, "automargin": True}}
    return {"data": traces, "layout": _LAYOUT | axes | {"legend": _LEGEND, "height": 300}}


def progress_figure(history: Sequence[Progress], seconds: float) -> Figure:
    points = [*history, history[-1]._replace(seconds=max(seconds, history[-1].seconds))]
    traces = [
        {"type": "scatter", "mode": "lines", "name": name, "line": {"shape": "hv", "color": colour}}
        | {"x": [point.seconds for point in points], "y": [point[column] for point in points]}
        for column, name, colour in ((1, "best found", _PALETTE[0]), (2, "bound", _PALETTE[1]))
    ]
    return _chart(traces, "seconds", "objective")


def front_figure(front: Front) -> Figure:
    notes = []
    for n, point in enumerate(front.points, 1):
        title = f"<b>point {n}</b>" + ("" if point.proven else ", not proven")
        notes.append("<br>".join([title, *(f"drops {_text(str(d))}" for d in point.dropped[:_MOST_DROPPED])]))
    marker = {"size": 10, "symbol": ["circle" if point.proven else "circle-open" for point in front.points]}
    style = {"mode": "lines+markers", "line": {"shape": "hv", "color": _PALETTE[0]}, "marker": marker}
    values = {"x": [point.delay for point in front.points], "y": [point.kept for point in front.points], "text": notes}
    return _chart(
        [{"type": "scatter", "hoverinfo": "text", **style, **values}], "largest knock-on delay, s", "value kept"
    )
