"""A drawn network, with its scenario and the way back."""

import json
from dataclasses import dataclass, field
from typing import Any

from cpmodels.files.documents import read_document
from cpmodels.files.text import FilePath, write_text
from cpmodels.railway.timetable import Timetable
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.wording import abridged, listed, plural

from .drawing import Drawing
from .exporting import Exporter
from .importing import Importer

_MOST_NAMED = 20


@dataclass(frozen=True)
class Netzgrafik:
    """What `read` returns: a network that was drawn in the Netzgrafik-Editor.

    Attributes:
        scenario: Its lines, with the drawn times as their draft, for `check_timetable` and `timetable`.
        notes: What had to be assumed, in sentences.
    """

    scenario: Scenario
    notes: tuple[str, ...]
    _drawing: Drawing = field(repr=False, compare=False)

    def write(self, path: FilePath, timetable: Timetable | None = None, scenario: Scenario | None = None) -> list[str]:
        """Save the drawing with other times. Nothing else in it changes.

        Args:
            path: The JSON file to write.
            timetable: A plan's timetable. Without one, the scenario's draft is written.
            scenario: The scenario that was planned, if you have changed it since it was read.

        Returns:
            Sentences that name the lines with new times, and those on which locked times have moved.

        Raises:
            InputError: The lines or their stops are not those of the drawing, or the file cannot be written.
        """
        exporter = Exporter(self._drawing, scenario or self.scenario, timetable)
        write_drawing(path, exporter.content)
        if not (count := len(exporter.changed)):
            return ["No time has changed."]
        names = listed(abridged(exporter.changed, _MOST_NAMED, "{} more"))
        moved = [f"Locked times have moved on {listed(exporter.moved_locks)}."] if exporter.moved_locks else []
        return [f"New times for {count} {plural('line', count)} of {len(self._drawing.lines)}: {names}.", *moved]


def read(path: FilePath) -> Netzgrafik:
    """Read a file that the Netzgrafik-Editor has exported, or that another program wrote for it.

    Args:
        path: The JSON file, plain or gzipped.

    Returns:
        The network, with its scenario and what was assumed for it.

    Raises:
        InputError: The file cannot be read, or has faults. Each is listed with its place in the file.
    """
    return read_document(path, parse)


def parse(content: Any) -> Netzgrafik:
    drawing = Drawing(content)
    importer = Importer(drawing)
    return Netzgrafik(importer.scenario(), tuple(importer.notes), drawing)


def write_drawing(path: FilePath, content: Any) -> None:
    """Escapes keep any text whole, even half a surrogate pair."""
    write_text(path, json.dumps(content, indent=2) + "\n")
