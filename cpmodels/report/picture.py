"""The time-distance diagram as a picture."""

import io
from dataclasses import dataclass
from typing import Any

from cpmodels.errors import InputError
from cpmodels.files.text import FilePath, suffix, write_bytes
from cpmodels.report.corridors import corridors
from cpmodels.report.drawing import COLOURS, Drawing, draw, spaced
from cpmodels.report.report_data import ReportData, Shown, report_data_of
from cpmodels.schema.cells import clock, parse_clock
from cpmodels.schema.faults import suggestion
from cpmodels.schema.scenario import Scenario

_TICKS_S = (60, 120, 300, 600, 900, 1800, 3600, 7200, 4 * 3600, 12 * 3600, 86_400, 7 * 86_400, 60 * 86_400)
_MOST_NAMES = 80


@dataclass(frozen=True)
class Diagram:
    """It shows itself in a notebook."""

    _drawing: Drawing
    _times: tuple[int, int]

    def save(self, path: FilePath) -> None:
        """As .svg or .png."""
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
            figure.savefig(
                content := io.BytesIO(), format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else {}
            )
        return content.getvalue()

    def _ground(self, axes: Any) -> None:
        dearest = max((price for prices in self._drawing.prices.values() for price in prices.values()), default=0) or 1
        for (near, far), prices in self._drawing.prices.items():
            for start, price in prices.items():
                axes.fill_between((start, start + 900), near, far, color="#f0a000", alpha=price / dearest, linewidth=0)
        if self._drawing.prices:
            axes.fill_between([], [], color="#f0a000", label=f"price, up to {dearest:,.0f} a quarter-hour")
        for box in self._drawing.boxes:
            axes.fill_between(
                (box.start, box.end), box.near, box.far, color=COLOURS[box.kind], alpha=0.3, label=box.kind
            )
        if self._drawing.now is not None:
            axes.axvline(self._drawing.now, color="black", linestyle="--", linewidth=0.8, label="now")

    def _trains(self, axes: Any) -> None:
        first, last = self._times
        starting = [
            s for s in self._drawing.strokes if s.kind not in ("planned", "repeat") and first <= s.marks[0].time <= last
        ]
        for _, kind, marks in self._drawing.strokes:
            style = {"linestyle": ":" if kind == "planned" else "-", "linewidth": 1.8 if kind == "requested" else 1.1}
            axes.plot(
                [mark.time for mark in marks],
                [mark.position for mark in marks],
                color=COLOURS[kind],
                label=kind,
                **style,
            )
        for train, kind, marks in starting if len(starting) <= _MOST_NAMES else ():
            side = "bottom" if marks[0].position < marks[-1].position else "top"
            axes.text(marks[0].time, marks[0].position, train, color=COLOURS[kind], ha="center", va=side, size=7.5)

    def _frame(self, axes: Any) -> None:
        (first, last), positions = self._times, self._drawing.corridor.positions
        step = next((step for step in _TICKS_S if (last - first) / step <= 14), _TICKS_S[-1])
        ticks, named, length = (
            range(max(0, -(-first // step) * step), last + 1, step),
            spaced(positions, 40),
            max(positions.values()),
        )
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
    """Of a result; with none, of the scenario and its conflicts. `through` picks a corridor by one of its stations."""
    return diagram_of(report_data_of(scenario, result), through, start, end)


def diagram_of(
    shown: ReportData, through: str | None = None, start: str | int | None = None, end: str | int | None = None
) -> Diagram:
    if not (found := [corridor for corridor in corridors(shown.railway) if through in (None, *corridor.positions)]):
        raise InputError(
            f"no corridor leads through {through!r}{suggestion(through or '', shown.railway.network.stations)}"
        )
    drawing = draw(shown, found[0])
    try:
        first, last = (
            own if time is None else parse_clock(time) for time, own in zip((start, end), drawing.times, strict=True)
        )
    except ValueError as error:
        raise InputError(str(error)) from None
    if last <= first:
        raise InputError("the diagram would end before it starts")
    return Diagram(drawing, (first, last))
