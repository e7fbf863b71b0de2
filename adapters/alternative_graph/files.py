"""Graphs and their solutions as JSON."""

import json
import logging
import math
from collections.abc import Callable, Collection, Iterator
from itertools import islice
from typing import Any, TypeVar

from cpmodels.errors import InputError
from cpmodels.files.documents import parse_each, read_document
from cpmodels.files.text import FilePath, excerpt, write_text
from cpmodels.schema.faults import suggestion

from .graph import AlternativeGraph, Arc, Connection, DueDate, GraphAnswer, Routes, Solution
from .validation import caveats, validate

VIEW = "alternative-graph"
_HEADER = {"view": VIEW, "format_version": 1}
_MOST_WARNINGS = 10
_Item = TypeVar("_Item")
_Parser = Callable[[Any, str], _Item]


def _bad(place: str, value: Any, expected: str) -> InputError:
    return InputError(f"{place}: {excerpt(value)} is not {expected}")


def _whole(value: Any, place: str) -> int:
    if type(value) is int or (type(value) is float and value.is_integer()):
        return int(value)
    raise _bad(place, value, "a whole number")


def _number(value: Any, place: str) -> float:
    if type(value) not in (int, float) or abs(value) > 1e18 or math.isnan(value):
        raise _bad(place, value, "a number")
    return float(value)


def _name(value: Any, place: str) -> str:
    if type(value) not in (str, int) or value == "":
        raise _bad(place, value, "a name")
    return str(value)


def _flag(value: Any, place: str) -> bool:
    if not isinstance(value, bool):
        raise _bad(place, value, "true or false")
    return value


def _list(parse: _Parser[_Item]) -> _Parser[tuple[_Item, ...]]:
    def parse_all(values: Any, place: str) -> tuple[_Item, ...]:
        if not isinstance(values, list):
            raise _bad(place, values, "a list")
        return parse_each(values, lambda number, value: parse(value, f"{place}[{number}]"))

    return parse_all


def _mapping(parse: _Parser[_Item]) -> _Parser[dict[str, _Item]]:
    def parse_all(values: Any, place: str) -> dict[str, _Item]:
        if not isinstance(values, dict):
            raise _bad(place, values, "an object")
        return {key: parse(value, f"{place}[{key!r}]") for key, value in values.items()}

    return parse_all


def _members(
    value: Any, place: str, parsers: dict[str, _Parser[Any]], required: Collection[str] = ()
) -> dict[str, Any]:
    """An object's members, parsed. One that is null counts as absent."""
    if not isinstance(value, dict):
        raise _bad(place or "the file", value, "an object")
    at = f"{place}: " if place else ""
    faults = [f"{at}unknown key {key!r}{suggestion(key, parsers)}" for key in value if key not in parsers]
    faults += [f"{at}the key {key!r} is missing" for key in required if value.get(key) is None]
    members = {}
    for key in parsers:
        try:
            if value.get(key) is not None:
                members[key] = parsers[key](value[key], f"{place}.{key}".lstrip("."))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)
    return {key: member for key, member in members.items() if key not in _HEADER}


def _version(value: Any, place: str) -> None:
    if value != _HEADER["format_version"]:
        raise _bad(place, value, f"{_HEADER['format_version']}, the version that this release reads")


def _view(value: Any, place: str) -> None:
    if value != VIEW:
        raise _bad(place, value, json.dumps(VIEW))


def _arc(value: Any, place: str) -> Arc:
    if not isinstance(value, list) or len(value) not in (3, 4):
        raise _bad(place, value, "an arc [from, to, weight]")
    extras = _members(value[3], place, {"when": _names, "unless": _names, "ordered": _flag}) if value[3:] else {}
    return Arc(_name(value[0], place), _name(value[1], place), _whole(value[2], place), **extras)


def _pair(value: Any, place: str) -> tuple[Arc, ...]:
    if not isinstance(value, list) or len(value) != 2:
        raise _bad(place, value, "a pair of arcs")
    return _list(_arc)(value, place)


def _connection(value: Any, place: str) -> Connection:
    return Connection(**_members(value, place, {"arc": _arc, "value": _whole}, ["arc"]))


def _due_date(value: Any, place: str) -> DueDate:
    numbers = dict.fromkeys(("due", "weight", "early_weight", "price"), _whole)
    return DueDate(**_members(value, place, {"node": _name, "since": _name, "when": _names, **numbers}, ["node"]))


_names = _list(_name)
_routes: _Parser[Routes] = _mapping(_names)
_HEADER_KEYS: dict[str, _Parser[Any]] = {"view": _view, "format_version": _version}
_GRAPH_KEYS: dict[str, _Parser[Any]] = {
    "source": _name,
    "sink": _name,
    "largest": _flag,
    "scale": _whole,
    "ceiling": _number,
    "nodes": _names,
    "routes": _list(_routes),
    "fixed": _list(_arc),
    "alternatives": _list(_pair),
    "connections": _list(_connection),
    "preselected": _list(_arc),
    "forbidden": _list(_arc),
    "due_dates": _list(_due_date),
}
_SOLUTION_KEYS: dict[str, _Parser[Any]] = {
    "objective": _number,
    "times": _mapping(_whole),
    "selection": _list(_whole),
    "steps": _names,
    "critical_path": _names,
    "broken_connections": _list(_whole),
}


def parse_graph(document: Any) -> AlternativeGraph:
    graph = AlternativeGraph(**_members(document, "", _HEADER_KEYS | _GRAPH_KEYS, ["source", "sink"]))
    validate(graph)
    for caveat in islice(caveats(graph), _MOST_WARNINGS):
        logging.getLogger("cpmodels").warning(caveat)
    return graph


def read(path: FilePath) -> AlternativeGraph:
    """Read an alternative graph. A node that only one arc names is logged as likely misspelt.

    Args:
        path: A JSON file, plain or gzipped.

    Returns:
        The graph, which is well formed.

    Raises:
        InputError: If the file cannot be read or is malformed. Each fault has its place and cause.
    """
    return read_document(path, parse_graph)


def read_solution(path: FilePath) -> tuple[Solution, float | None]:
    """Read a solution. `check` says whether it fits a graph.

    Args:
        path: A JSON file with `times` and `selection`, such as `write_solution` makes.

    Returns:
        The solution, and the objective that the file states, or None.

    Raises:
        InputError: If the file cannot be read or is malformed. Each fault has its place and cause.
    """
    parts = read_document(path, lambda it: _members(it, "", _HEADER_KEYS | _SOLUTION_KEYS, ["times", "selection"]))
    return Solution(parts["times"], parts["selection"], frozenset(parts.get("steps", ()))), parts.get("objective")


def _plain(value: Any) -> Any:
    if isinstance(value, Arc | Connection | DueDate):
        defaults = value._field_defaults
        given = {key: _plain(part) for key, part in value._asdict().items() if defaults.get(key, ...) != part}
        if not isinstance(value, Arc):
            return given
        extras = {key: part for key, part in given.items() if key in defaults}
        return [value.tail, value.head, int(value.weight), *([extras] if extras else [])]
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _write(path: FilePath, document: dict[str, Any]) -> None:
    """An arc or a pair to a line."""

    def members() -> Iterator[str]:
        for key, value in (_HEADER | document).items():
            if isinstance(value, list) and value and isinstance(value[0], list | dict):
                rows = ",\n  ".join(json.dumps(item, ensure_ascii=False) for item in value)
                yield f' "{key}": [\n  {rows}\n ]'
            else:
                yield f' "{key}": {json.dumps(value, ensure_ascii=False)}'

    write_text(path, "{\n" + ",\n".join(members()) + "\n}\n")


def graph_document(graph: AlternativeGraph) -> dict[str, Any]:
    """The plain form's keys, and those of the extensions in use."""
    blank, always = AlternativeGraph("", ""), ("fixed", "alternatives")
    keys = [key for key in _GRAPH_KEYS if key in always or getattr(graph, key) != getattr(blank, key)]
    return {key: _plain(getattr(graph, key)) for key in keys}


def write(path: FilePath, graph: AlternativeGraph) -> None:
    """Write a graph as JSON, with the keys of only those extensions that it uses.

    Args:
        path: The file to write. It is written whole or not at all.
        graph: The graph to write.

    Raises:
        InputError: If the graph is malformed, or the file cannot be written.
    """
    validate(graph)
    _write(path, graph_document(graph))


def answer_document(answer: GraphAnswer) -> dict[str, Any]:
    if (solution := answer.solution) is None:
        return {"positive_cycle": _plain(answer.positive_cycle), "clash": _plain(answer.clash)}
    return {
        "objective": answer.objective,
        "selection": list(solution.selection),
        "times": dict(solution.times),
        "steps": sorted(solution.steps),
        "critical_path": list(answer.critical_path),
        "broken_connections": list(answer.broken_connections),
    }


def write_solution(path: FilePath, answer: GraphAnswer) -> None:
    """Write an answer's solution as JSON, with its objective, critical path and broken connections.

    Args:
        path: The file to write. It is written whole or not at all.
        answer: What `solve` returned.

    Raises:
        InputError: If the answer has no solution, or the file cannot be written.
    """
    if answer.solution is None:
        raise InputError(f"the answer is {answer.status}, and has no solution to write")
    _write(path, answer_document(answer))
