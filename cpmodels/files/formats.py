"""Problem formats, found through the `cpmodels.formats` entry points and told apart by content."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from cpmodels.core.problem import Problem
from cpmodels.core.result import Progress, Status
from cpmodels.core.schedule import Schedule, Violation
from cpmodels.errors import InputError
from cpmodels.files.text import FilePath, parse_json, read_text, suffix


@dataclass(frozen=True)
class Answer:
    """What `cpmodels solve` reports. `write` saves the solution in the format's own terms, if there is one."""

    status: Status
    objective: float | None
    bound: float | None
    seconds: float
    history: tuple[Progress, ...] = ()
    interrupted: bool = False
    write: Callable[[FilePath], None] | None = None
    lines: Sequence[str] = ()
    """Printed above the headline."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """Added to --json."""
    solved: tuple[Problem, Schedule] | None = None
    """For the report's chart of resources."""


class Opened(Protocol):
    """A problem that has been read. If it has a true `takes_work_limit`, `solve` may get a `work_limit` too."""

    @property
    def summary(self) -> str:
        """Such as "a well-formed problem with 3 trains"."""

    def solve(self, initial: FilePath | None, **options: Any) -> Answer:
        """The options are `time_limit`, `workers`, `seed`, `engine` and `on_progress`."""

    def check(self, solution: FilePath) -> tuple[float | None, Sequence[Violation]]:
        """The solution's objective, and what is wrong with it."""


@dataclass(frozen=True)
class Format:
    """What the command line needs from an adapter. A document is parsed JSON, or else the file's text."""

    description: str
    recognises: Callable[[Any], bool]
    open: Callable[[Any], Opened]


def is_scenario(path: FilePath, look_inside: bool = True) -> bool:
    if Path(path).is_dir() or suffix(path) in (".yaml", ".yml", ".csv", ".xlsx", ".xlsm"):
        return True
    return look_inside and (_has_stations(document := _document(path)) or has_trainruns(document))


def is_drawing(path: FilePath) -> bool:
    """Whether it is a file of the Netzgrafik-Editor, which its adapter makes a scenario of."""
    if suffix(path) != ".json" or not Path(path).is_file() or '"trainrun' not in (text := read_text(path)):
        return False
    return has_trainruns(parse_json(path, text))


def has_trainruns(document: Any) -> bool:
    return isinstance(document, dict) and not {"trainruns", "trainrunSections"}.isdisjoint(document)


def _document(path: FilePath) -> Any:
    text = read_text(path)
    return parse_json(path, text) if suffix(path) == ".json" or text.lstrip()[:1] in ("{", "[", "") else text


def _has_stations(document: Any) -> bool:
    return isinstance(document, dict) and {"stations", "sections"} <= set(map(str.lower, document))


def open_problem(path: FilePath) -> Opened:
    from importlib.metadata import entry_points

    document, descriptions = _document(path), []
    if _has_stations(document):
        raise InputError(f"{path}: is a scenario; use `cpmodels dispatch`")
    if has_trainruns(document):
        raise InputError(f"{path}: is a Netzgrafik; use `cpmodels timetable`")
    for point in sorted(entry_points(group="cpmodels.formats"), key=lambda point: point.name != "displib"):
        candidate: Format = point.load()
        if candidate.recognises(document):
            try:
                return candidate.open(document)
            except InputError as error:
                raise error.within(path) from None
        descriptions.append(candidate.description)
    raise InputError(f"{path}: is not {' or '.join(descriptions)}")
