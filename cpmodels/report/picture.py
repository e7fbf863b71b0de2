"""The time-distance diagram as a picture. The page's own script draws it, in an embedded interpreter."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from cpmodels.errors import InputError
from cpmodels.files.text import FilePath, suffix, write_bytes
from cpmodels.report.diagram_data import Plain, diagram_data_of
from cpmodels.report.png import painted
from cpmodels.report.report_data import ReportData, Shown, report_data_of
from cpmodels.report.scripts import joined_script
from cpmodels.schema.cells import parse_clock
from cpmodels.schema.faults import suggestion
from cpmodels.schema.scenario import Scenario

_COLOURINGS = ("lateness", "type", "line", "unit")


@dataclass(frozen=True)
class Diagram:
    """A time-distance diagram, as `diagram` returns it. It shows itself in a notebook."""

    _data: Plain
    _view: Plain

    def save(self, path: FilePath) -> None:
        """Save the diagram as a picture.

        Args:
            path: The file to write, whose name ends in `.svg` or `.png`.

        Raises:
            InputError: The name has another ending, or the file cannot be written.
        """
        if suffix(path) not in (".svg", ".png"):
            raise InputError(f"{path}: a diagram is saved as .svg or .png")
        write_bytes(path, self._repr_svg_().encode() if suffix(path) == ".svg" else painted(self._drawn("shapes")))

    def _repr_svg_(self) -> str:
        return str(self._drawn("svg"))

    def __repr__(self) -> str:
        return f"Diagram({self._data['corridors'][0]['name']})"

    def _drawn(self, form: str) -> Any:
        import quickjs

        context = quickjs.Context()
        context.eval(joined_script("script/drawing.js"))
        draw = context.eval("given => JSON.stringify(picture(...JSON.parse(given)))")
        return json.loads(draw(json.dumps([self._data, self._view, form])))


def diagram(
    scenario: Scenario,
    result: Shown = None,
    *,
    through: str | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    colour: Literal["lateness", "type", "line", "unit"] | None = None,
    tracks: str | Iterable[str] = (),
) -> Diagram:
    """Draw the time-distance diagram of one corridor, which is a chain of stations.

    Args:
        scenario: The scenario that the result is for.
        result: What a job or `check_timetable` returned. With `None`, the scenario is drawn with its conflicts.
        through: A station that the corridor must lead through. By default, the busiest corridor is drawn.
        start: Where the time axis begins, as a clock time such as `"08:05"` or in seconds after the first midnight.
            By default, that is just before the first train.
        end: Where the time axis ends. By default, that is just after the last train.
        colour: What the trains are coloured by. By default, that is lateness if any is late, and else line or type.
        tracks: The stations at which to show the use of each track.

    Returns:
        The diagram, to save or to show in a notebook.

    Raises:
        InputError: No corridor leads through that station, `start` and `end` are not two times in order, `colour` is
            unknown, or a station of `tracks` is not on the corridor or has no limit on tracks.
        TypeError: `result` is not the result of a job or of a check.
    """
    return diagram_of(report_data_of(scenario, result), through, start, end, colour, tracks)


def diagram_of(
    shown: ReportData,
    through: str | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    colour: str | None = None,
    tracks: str | Iterable[str] = (),
) -> Diagram:
    data, stations = diagram_data_of(shown, through), shown.railway.network.stations
    if not data["corridors"]:
        if through is None:
            raise InputError("the scenario has no section, so there is no diagram to draw")
        raise InputError(f"no corridor leads through {through!r}{suggestion(through, stations)}")
    corridor = data["corridors"][0]
    try:
        first = corridor["times"][0] if start is None else parse_clock(start)
        last = corridor["times"][1] if end is None else parse_clock(end)
    except ValueError as error:
        raise InputError(str(error)) from None
    if last <= first:
        raise InputError("the diagram would end before it starts")
    if colour not in (None, *_COLOURINGS):
        raise InputError(f"colour is one of {', '.join(_COLOURINGS)}, not {colour!r}")
    along = [data["stations"][number]["name"] for number in corridor["stations"]]
    opened = [tracks] if isinstance(tracks, str) else list(tracks)
    for name in opened:
        if name not in along:
            raise InputError(f"{name!r} is not on the corridor {corridor['name']}{suggestion(name, along)}")
        if not stations[name].tracks:
            raise InputError(f"{name} has no limit on tracks, so there are none to show")
    return Diagram(data, {"times": [first, last], "colouring": colour, "open": opened})
