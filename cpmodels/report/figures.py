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
from cpmodels.report.drawing import COLOURS, Drawing, spaced
from cpmodels.report.report_data import ReportData
from cpmodels.results.front import Front
from cpmodels.schema.cells import clock

Figure = dict[str, Any]
_FIRST_MIDNIGHT = datetime.datetime(2001, 1, 1)
_CLOCK_AXIS = {"type": "date", "tickformat": "%H:%M", "gridcolor": "#e9ecef", "nticks": 14}
_LAYOUT = {"margin": {"t": 30, "r": 15, "b": 45, "l": 15}, "hovermode": "closest", "plot_bgcolor": "white"}
_LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"}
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


def diagram_figure(drawing: Drawing) -> Figure:
    traces = [_heat(drawing)] if drawing.prices else []
    for kind in (kind for kind in ("closure", "conflict") if any(box.kind == kind for box in drawing.boxes)):
        corners = (
            [
                (_at(time), y, _text(b.note))
                for time, y in zip(
                    (b.start, b.end, b.end, b.start, b.start), (b.near, b.near, b.far, b.far, b.near), strict=True
                )
            ]
            for b in drawing.boxes
            if b.kind == kind
        )
        traces.append(
            _lines(
                kind,
                corners,
                fill="toself",
                hoveron="points",
                opacity=0.35,
                line={"color": COLOURS[kind], "width": 1},
                fillcolor=COLOURS[kind],
            )
        )
    for kind in (kind for kind in COLOURS if any(stroke.kind == kind for stroke in drawing.strokes)):
        strokes = [stroke for stroke in drawing.strokes if stroke.kind == kind]
        pieces = (
            [
                (
                    _at(m.time),
                    round(m.position, 3),
                    f"<b>{_text(s.train)}</b>{' planned' * (kind == 'planned')}<br>{_text(m.note)}",
                )
                for m in s.marks
            ]
            for s in strokes
        )
        line = {
            "color": COLOURS[kind],
            "width": 2.2 if kind == "requested" else 1.4,
            "dash": "dot" if kind == "planned" else "solid",
        }
        meta = [[stroke.train, len(stroke.marks) + 1] for stroke in strokes]
        traces.append(_lines(kind, pieces, line=line, meta=meta))
    positions, length = drawing.corridor.positions, max(drawing.corridor.positions.values())
    named = spaced(positions, 45)
    stations = {
        "tickvals": list(positions.values()),
        "ticktext": [_text(name) if name in named else "" for name in positions],
        "range": [1.05 * length, -0.05 * length],
    }
    now = [] if drawing.now is None else [_at(drawing.now)]
    layout = {
        "xaxis": _CLOCK_AXIS | {"range": list(map(_at, drawing.times))},
        "yaxis": stations | {"automargin": True, "zeroline": False, "gridcolor": "#dde1e6"},
        "shapes": [
            {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": {"dash": "dash", "width": 1}}
            | {
                "label": {
                    "text": "now",
                    "textposition": "start",
                    "textangle": 0,
                    "xanchor": "left",
                    "yanchor": "bottom",
                }
            }
            for x in now
        ],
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
    quarters = range(min(starts), max(starts) + 900, 900)
    return {
        "type": "heatmap",
        "x": [_at(time) for time in (*quarters, quarters[-1] + 900)],
        "y": edges,
        "z": [
            [round(drawing.prices.get(extent, {}).get(time, 0), 1) or None for time in quarters]
            for extent in pairwise(edges)
        ],
        "colorscale": [[0, "#fffbe6"], [1, "#f0a000"]],
        "zmin": 0,
        "colorbar": {"title": {"text": "price"}, "thickness": 12},
        "hovertemplate": "price %{z} for this quarter-hour<extra></extra>",
        "hoverongaps": False,
    }


def _bars(holds: Sequence[tuple[str, Any, Any, str, int]], rows: list[str], axis: Figure) -> Figure:
    """Each hold is its row, its two ends, a note and a number that picks its colour."""
    by_colour = defaultdict(list)
    for row, start, end, note, colour in holds:
        by_colour[colour % len(_PALETTE)].append([(start, _text(row), _text(note)), (end, _text(row), _text(note))])
    width = 14 if len(rows) < 25 else 6
    marker = {"symbol": "line-ns", "size": width * 0.7}
    traces = [
        _lines(
            "",
            pieces,
            mode="lines+markers",
            line={"color": _PALETTE[n], "width": width},
            marker=marker | {"line": {"width": 1, "color": _PALETTE[n]}},
        )
        for n, pieces in by_colour.items()
    ]
    names = {
        "type": "category",
        "categoryarray": list(map(_text, rows)),
        "range": [len(rows) - 0.5, -0.5],
        "automargin": True,
    }
    height = min(2400, 90 + len(rows) * (width * 2 + 2))
    return {"data": traces, "layout": _LAYOUT | {"xaxis": axis, "yaxis": names, "showlegend": False, "height": height}}


def occupation_figures(shown: ReportData) -> dict[str, Figure]:
    holds = defaultdict(list)
    for number, run in enumerate(shown.runs.values()):
        for p in (p for p in run if p.track and p.visit.place.tracks and None not in (p.arrival, p.departure)):
            note = f"{p.trip.name}, {clock(p.arrival or 0)} to {clock(p.departure or 0)}"
            holds[p.visit.station].append(
                (f"track {p.track}", _at(p.arrival or 0), _at(p.departure or 0), note, number)
            )
    return {
        name: _bars(holds[name], [f"track {track}" for track in place.tracks], _CLOCK_AXIS)
        for name, place in shown.railway.network.stations.items()
        if name in holds
    }


def resource_figure(problem: Problem, schedule: Schedule) -> Figure:
    """Resources are listed in the order in which the longest routes pass them."""
    held, last = queues(problem, schedule.routes), max((start.time for start in schedule.starts), default=0)
    routes = sorted(schedule.routes.items(), key=lambda item: -len(item[1]))
    rows = dict.fromkeys(
        use.resource for n, route in routes for op in route for use in problem.trains[n].operations[op].uses
    )
    holds = [
        (resource, hold.enters, end, f"{problem.label(hold.train)} on {resource}, {hold.enters} to {end}", hold.train)
        for resource, queue in held.items()
        for hold in queue
        for end in [min(hold.leaves, last)]
    ]
    return _bars(holds, list(rows), {"title": {"text": "seconds"}})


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
    notes = [
        "<br>".join(
            [
                f"<b>point {n}</b>{', not proven' * (not point.proven)}",
                *(f"drops {_text(str(d))}" for d in point.dropped[:12]),
            ]
        )
        for n, point in enumerate(front.points, 1)
    ]
    symbols = ["circle" if point.proven else "circle-open" for point in front.points]
    trace = {
        "type": "scatter",
        "mode": "lines+markers",
        "line": {"shape": "hv", "color": _PALETTE[0]},
        "hoverinfo": "text",
    }
    values = {"x": [point.delay for point in front.points], "y": [point.kept for point in front.points], "text": notes}
    return _chart(
        [trace | values | {"marker": {"size": 10, "symbol": symbols}}], "largest knock-on delay, s", "value kept"
    )
