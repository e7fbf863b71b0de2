"""Networks and their answers as JSON."""

import json
from fractions import Fraction
from typing import Any, TypeVar

from cpmodels.errors import InputError
from cpmodels.files.documents import parse_each, read_document, within
from cpmodels.files.text import FilePath, excerpt, read_json, write_text
from cpmodels.schema.faults import suggestion

from .checker import validate
from .network import Arc, Hold, Network, Node, Paths, Train, plain

VIEW = "space-time"
_HEADER = {"view": VIEW, "format_version": 1}
_LARGEST_NUMBER = 10**15
_Value = TypeVar("_Value")


def read(path: FilePath) -> Network:
    """Read a space-time network.

    Args:
        path: A JSON file, plain or gzipped.

    Returns:
        The network, which is well formed.

    Raises:
        InputError: If the file cannot be read or is malformed. Each fault has its place and cause.
    """
    return read_document(path, parse)


def parse(document: Any) -> Network:
    optional = "view format_version time_step capacities objective ceiling notes"
    given = _members(document, "places horizon trains", optional)
    _require_header(given)
    if (objective := given.get("objective", "sum")) not in ("sum", "largest"):
        raise _wrong("objective", objective, '"sum" or "largest"')
    capacities = _typed("capacities", given.get("capacities", {}), dict)
    network = Network(
        tuple(_name("a place", place) for place in _typed("places", given["places"], list)),
        _whole("horizon", given["horizon"], 0),
        parse_each(_typed("trains", given["trains"], list), _train),
        {name: _whole(f"the capacity of {name}", room, 0) for name, room in capacities.items()},
        _whole("time_step", given.get("time_step", 60), 1),
        objective == "largest",
        _number("ceiling", given["ceiling"]) if "ceiling" in given else None,
        tuple(map(str, _typed("notes", given.get("notes", []), list))),
    )
    validate(network)
    return network


def write(path: FilePath, network: Network) -> None:
    """Write a network as JSON, with one arc to a line, so that arcs are easy to remove or reprice.

    Args:
        path: The file to write. It is written whole or not at all.
        network: The network to write.

    Raises:
        InputError: If the file cannot be written.
    """
    head: dict[str, Any] = _HEADER | {"notes": network.notes, "time_step": network.time_step}
    head |= {"horizon": network.horizon, "objective": "largest" if network.largest else "sum"}
    head |= {} if network.ceiling is None else {"ceiling": _exact(network.ceiling)}
    head |= {"places": network.places, "capacities": dict(network.capacities)}
    trains = []
    for train in network.trains:
        facts = {"name": train.name, "optional": train.optional, "cancel_cost": _exact(train.cancel_cost)}
        arcs = ",\n".join(f"  {json.dumps(_arc_document(arc))}" for arc in train.arcs)
        trains.append(f' {json.dumps(facts)[:-1]}, "arcs": [\n{arcs}]}}')
    write_text(path, json.dumps(head)[:-1] + ', "trains": [\n' + ",\n".join(trains) + "]}\n")


def paths_document(network: Network, paths: Paths) -> dict[str, Any]:
    return {
        train.name: {"arcs": path, "nodes": [train.arcs[arc].head for arc in path[:-1]]}
        if (path := paths[train.name])
        else None
        for train in network.trains
    }


def write_paths(path: FilePath, network: Network, paths: Paths, objective: float | None) -> None:
    write_text(path, json.dumps(_HEADER | {"objective": objective, "paths": paths_document(network, paths)}) + "\n")


def read_paths(path: FilePath) -> tuple[Paths, float | None]:
    """The paths, and the objective that the file states."""
    document = read_json(path)
    with within(path):
        given = _members(document, "paths", "view format_version objective")
        _require_header(given)
        paths: dict[str, tuple[int, ...] | None] = {}
        for name, item in _typed("paths", given["paths"], dict).items():
            with within(f"train {name}"):
                arcs = [] if item is None else _typed("arcs", _members(item, "arcs", "nodes")["arcs"], list)
                paths[name] = tuple(_whole("an arc", arc, 0) for arc in arcs) or None
        return paths, plain(_number("objective", given["objective"])) if "objective" in given else None


def _require_header(given: dict[str, Any]) -> None:
    for key, expected in _HEADER.items():
        if given.get(key, expected) != expected:
            raise _wrong(key, given[key], json.dumps(expected))


def _train(number: int, item: Any) -> Train:
    with within(f"train {item.get('name', number) if isinstance(item, dict) else number}"):
        given = _members(item, "name arcs", "optional cancel_cost")
        name, optional = _name("name", given["name"]), _typed("optional", given.get("optional", False), bool)
        cancel_cost, arcs = _number("cancel_cost", given.get("cancel_cost", 0)), _typed("arcs", given["arcs"], list)
    return Train(name, parse_each(arcs, lambda n, arc: _arc(f"train {name}, arc {n}", arc)), optional, cancel_cost)


def _arc(place: str, item: Any) -> Arc:
    with within(place):
        given = _members(item, "from to", "cost uses lane")
        tail, head = _node("from", given["from"], "source"), _node("to", given["to"], "sink")
        steps = [node.step for node in (tail, head) if node] or [0]
        holds = tuple(_hold(use, min(steps), max(steps)) for use in _typed("uses", given.get("uses", []), list))
        lane = _name("lane", given["lane"]) if "lane" in given else None
        return Arc(tail, head, _number("cost", given.get("cost", 0)), holds, lane)


def _node(key: str, value: Any, end: str) -> Node | None:
    if value == end:
        return None
    if not isinstance(value, list) or len(value) != 2:
        raise _wrong(key, value, f'[place, step] or "{end}"')
    return Node(_name("the place", value[0]), _whole("the step", value[1]))


def _hold(value: Any, start: int, end: int) -> Hold:
    if not isinstance(value, list):
        return Hold(_name("a use", value), start, end)
    if len(value) != 3:
        raise _wrong("a use", value, "a resource or [resource, start, end]")
    return Hold(_name("the resource", value[0]), _whole("a use's start", value[1]), _whole("a use's end", value[2]))


def _arc_document(arc: Arc) -> dict[str, Any]:
    document: dict[str, Any] = {"from": arc.tail or "source", "to": arc.head or "sink", "cost": _exact(arc.cost)}
    return document | ({"uses": arc.holds} if arc.holds else {}) | ({} if arc.lane is None else {"lane": arc.lane})


def _exact(number: Fraction) -> float | str:
    return plain(number) if Fraction(str(plain(number))) == number else str(number)


def _members(item: Any, required: str, optional: str) -> dict[str, Any]:
    known = f"{required} {optional}".split()
    given = {key: value for key, value in _typed("it", item, dict).items() if value is not None}
    faults = [f"unknown key {key!r}{suggestion(key, known)}" for key in item if key not in known]
    faults += [f"the key {key!r} is missing" for key in required.split() if key not in given]
    if faults:
        raise InputError(faults)
    return given


def _wrong(key: str, value: Any, expected: str) -> InputError:
    return InputError(f"{key} is {excerpt(value)}, but should be {expected}")


def _typed(key: str, value: Any, kind: type[_Value]) -> _Value:
    if not isinstance(value, kind):
        raise _wrong(key, value, {"list": "a list", "dict": "an object", "bool": "true or false"}[kind.__name__])
    return value


def _name(key: str, value: Any) -> str:
    if type(value) not in (str, int):
        raise _wrong(key, value, "a name")
    return str(value)


def _number(key: str, value: Any) -> Fraction:
    try:
        # Through float first, since Fraction would spell out an exponent of any size.
        number = Fraction(value if type(value) is int or "/" in str(value) else str(float(str(value))))
    except (ValueError, TypeError, ZeroDivisionError):
        raise _wrong(key, value, "a number") from None
    if abs(number) > _LARGEST_NUMBER:
        raise _wrong(key, value, f"at most {_LARGEST_NUMBER:.0e} in size")
    return number


def _whole(key: str, value: Any, least: int | None = None) -> int:
    number = _number(key, value)
    if number.denominator != 1 or (least is not None and number < least):
        raise _wrong(key, value, "a whole number" + ("" if least is None else f", at least {least}"))
    return int(number)
