"""Problem formats, found through the `cpmodels.formats` entry points and told apart by content."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cpmodels.core.problem import Problem
from cpmodels.core.schedule import Schedule
from cpmodels.errors import InputError
from cpmodels.files.text import FilePath, read_json, suffix


@dataclass(frozen=True)
class Format:
    """What the command line needs from an adapter."""

    description: str
    recognises: Callable[[Any], bool]
    parse_problem: Callable[[Any], Problem]
    read_solution: Callable[[FilePath], tuple[Schedule, int | None]]
    write_solution: Callable[[FilePath, Schedule, int], None]


def is_scenario(path: FilePath, look_inside: bool = True) -> bool:
    if Path(path).is_dir() or suffix(path) in (".yaml", ".yml", ".csv", ".xlsx"):
        return True
    return look_inside and _has_stations(read_json(path))


def _has_stations(document: Any) -> bool:
    return isinstance(document, dict) and "stations" in map(str.lower, document)


def open_problem(path: FilePath) -> tuple[Problem, Format]:
    from importlib.metadata import entry_points

    document = read_json(path)
    if _has_stations(document):
        raise InputError(f"{path}: is a scenario; use `cpmodels dispatch`")
    formats: list[Format] = [point.load() for point in entry_points(group="cpmodels.formats")]
    for candidate in formats:
        if candidate.recognises(document):
            try:
                return candidate.parse_problem(document), candidate
            except InputError as error:
                raise error.within(path) from None
    raise InputError(f"{path}: is not {' or '.join(candidate.description for candidate in formats)}")
