"""The time-distance diagram as a picture."""

import io
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from cpmodels.errors import InputError
from cpmodels.files.text import FilePath, suffix, write_bytes
from cpmodels.report.corridors import corridors
from cpmodels.report.drawing import COLOURS, DOTTED, QUARTER_HOUR, Drawing, Stroke, draw, spaced
from cpmodels.report.report_data import ReportData, Shown, report_data_of
from cpmodels.schema.cells import clock, parse_clock
from cpmodels.schema.faults import suggestion
from cpmodels.schema.scenario import Scenario

_TICKS_S = (60, 120, 300, 600, 900, 1800, 3600, 7200, 4 * 3600, 12 * 3600, 86_400, 7 * 86_400, 60 * 86_400)
_MOST_TICKS = 14  # The time axis takes the finest step that gives no more ticks than this.
_MOST_STATION_NAMES = 40  # The other axis has room for this many names.
_LETTERS_ACROSS = 140  # About this many letters of trains' names fit along the time axis.
_MOST_TRAIN_NAMES = 80  # With more trains than this in view, none is labelled.


@dataclass(frozen=True)
class Diagram:
    """A time-distance diagram, as `diagram` returns it. It shows itself in a notebook."""

    _drawing: Drawing
    _times: tuple[int, int]

    def save(self, path: FilePath) -> None:
        """Save the diagram as a picture.

        Args:
            path: The file to write, whose name ends in `.svg` or `.png`.

        Raises:
            InputError: The name has another ending, or the file cannot be written.
        """
        if suffix(path) not in (".svg", ".png"):
            raise InputError(f"{path}: a diagram is saved as .svg or .png")
        write_bytes(path, self._rendered(suffix(path)[1:]))

    def _repr_svg_(self) -> str:
        return self._rendered("svg").decode()

    def __repr__(self) -> str:
        return f"Diagram({self._drawing.corridor.name})"

    def _rendered(self, kind: str) -> bytes:
        import matplotlib
        from matplotlib.figure import Figure

        # Names stay text: a $ starts no formula.
        with matplotlib.rc_context(
            {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "0", "font.size": 9}
        ):
            figure = Figure(figsize=(11, min(10, 3 + len(self._drawing.corridor.positions) / 7)), layout="constrained")
            axes = figure.subplots()
            self._ground(axes)
            self._trains(axes)
            self._frame(axes)
            metadata = {"Date": None} if kind == "svg" else {}
            figure.savefig(content := io.BytesIO(), format=kind, dpi=130, metadata=metadata)
        return content.getvalue()

    def _ground(self, axes: Any) -> None:
        dearest = max((price for prices in self._drawing.prices.values() for price in prices.values()), default=0) or 1
        for (near, far), prices in self._drawing.prices.items():
            for start, price in prices.items():
                times = start, start + QUARTER_HOUR
                axes.fill_between(times, near, far, color="#f0a000", alpha=price / dearest, linewidth=0)
        if self._drawing.prices:
            axes.fill_between([], [], color="#f0a000", label=f"price, up to {dearest:,.0f} a quarter-hour")
        for kind, start, end, near, far, _ in self._drawing.boxes:
            axes.fill_between((start, end), near, far, color=COLOURS[kind], alpha=0.3, label=kind)
        if self._drawing.now is not None:
            axes.axvline(self._drawing.now, color="black", linestyle="--", linewidth=0.8, label="now")

    def _trains(self, axes: Any) -> None:
        first, last = self._times
        named = [s for s in self._drawing.strokes if s.kind not in ("planned", "repeat", "standing unit")]
        starting = [stroke for stroke in named if first <= stroke.marks[0].time <= last]
        for _, kind, marks in self._drawing.strokes:
            style = {"linestyle": ":" if kind in DOTTED else "-", "linewidth": 1.8 if kind == "requested" else 1.1}
            times, positions, _ = zip(*marks, strict=True)
            axes.plot(times, positions, color=COLOURS[kind], label=kind, **style)
        if len(starting) <= _MOST_TRAIN_NAMES:
            self._names(axes, starting)

    def _names(self, axes: Any, strokes: list[Stroke]) -> None:
        """A name that would cover the one before it goes on a second line."""
        letter = (self._times[1] - self._times[0]) / _LETTERS_ACROSS
        taken: dict[tuple[float, int, int], float] = defaultdict(lambda: -math.inf)
        for train, kind, marks in sorted(strokes, key=lambda stroke: stroke.marks[0].time):
            (time, position, _), half = marks[0], letter * len(train) / 2
            side = 1 if position < marks[-1].position else -1
            line = min((0, 1), key=lambda line: max(taken[position, side, line], time - half))
            taken[position, side, line] = time + half
            style = {"color": COLOURS[kind], "ha": "center", "va": "bottom" if side > 0 else "top", "size": 7.5}
            axes.annotate(train, (time, position), (0, side * (1 + 8 * line)), textcoords="offset points", **style)

    def _frame(self, axes: Any) -> None:
        (first, last), positions = self._times, self._drawing.corridor.positions
        step = next((step for step in _TICKS_S if (last - first) / step <= _MOST_TICKS), _TICKS_S[-1])
        ticks = range(max(0, -(-first // step) * step), last + 1, step)
        named, length = spaced(positions, _MOST_STATION_NAMES), max(positions.values())
        axes.set_xticks(ticks, list(map(clock, ticks)))
        axes.set_yticks(list(positions.values()), [name if name in named else "" for name in positions])
        axes.set(xlim=(first, last), ylim=(1.05 * length, -0.05 * length), axisbelow=True)
        axes.grid(color="#e3e6ea", linewidth=0.6)
        axes.spines[:].set_visible(False)
        axes.tick_params(length=0)
        handles = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
        axes.legend(handles.values(), handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=8, frameon=False)


def diagram(
    scenario: Scenario,
    result: Shown = None,
    *,
    through: str | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
) -> Diagram:
    """Draw the time-distance diagram of one corridor, which is a chain of stations.

    Args:
        scenario: The scenario that the result is for.
        result: What a job or `check_timetable` returned. With `None`, the scenario is drawn with its conflicts.
        through: A station that the corridor must lead through. By default, the busiest corridor is drawn.
        start: Where the time axis begins, as a clock time such as `"08:05"` or in seconds after the first midnight.
            By default, that is just before the first train.
        end: Where the time axis ends. By default, that is just after the last train.

    Returns:
        The diagram, to save or to show in a notebook.

    Raises:
        InputError: No corridor leads through that station, or `start` and `end` are not two times in order.
        TypeError: `result` is not the result of a job or of a check.
    """
    return diagram_of(report_data_of(scenario, result), through, start, end)


def diagram_of(
    shown: ReportData, through: str | None = None, start: str | int | None = None, end: str | int | None = None
) -> Diagram:
    if not (found := [corridor for corridor in corridors(shown.railway) if through in (None, *corridor.positions)]):
        hint = suggestion(through or "", shown.railway.network.stations)
        raise InputError(f"no corridor leads through {through!r}{hint}")
    drawing = draw(shown, found[0])
    try:
        first = drawing.times[0] if start is None else parse_clock(start)
        last = drawing.times[1] if end is None else parse_clock(end)
    except ValueError as error:
        raise InputError(str(error)) from None
    if last <= first:
        raise InputError("the diagram would end before it starts")
    return Diagram(drawing, (first, last))
