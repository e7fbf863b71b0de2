"""DISPLIB's JSON files, plain or gzipped."""

import difflib
import json
from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, NotRequired, TypeVar

from pydantic import ConfigDict, GetPydanticSchema, TypeAdapter, ValidationError, with_config
from pydantic_core import ErrorDetails, core_schema
from typing_extensions import TypedDict

from cpmodels.core.problem import Event, Level, Operation, Problem, TimeCost, Train, Use
from cpmodels.core.schedule import Schedule, Start
from cpmodels.core.validation import validate
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.files.documents import read_document
from cpmodels.files.text import FilePath, excerpt, write_text

_Parsed = TypeVar("_Parsed")


def _whole(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("input should be a whole number")
    return value


# Other tools write 5 as 5.0 or "5", and all mean the same; true does not.
_Whole = Annotated[
    int, GetPydanticSchema(lambda *_: core_schema.no_info_before_validator_function(_whole, core_schema.int_schema()))
]


@with_config(ConfigDict(extra="forbid"))
class _Closed(TypedDict):
    """An object that takes no unknown key."""


class _Resource(_Closed):
    resource: str
    release_time: NotRequired[_Whole | None]


class _Operation(_Closed):
    successors: list[_Whole]
    start_lb: NotRequired[_Whole | None]
    start_ub: NotRequired[_Whole | None]
    min_duration: NotRequired[_Whole | None]
    resources: NotRequired[list[_Resource] | None]


class _Term(_Closed):
    type: Literal["op_delay"]
    train: _Whole
    operation: _Whole
    threshold: NotRequired[_Whole | None]
    coeff: NotRequired[_Whole | None]
    increment: NotRequired[_Whole | None]


class _Problem(_Closed):
    trains: list[list[_Operation]]
    objective: list[_Term]


class _Event(_Closed):
    time: _Whole
    train: _Whole
    operation: _Whole


class _Solution(_Closed):
    events: list[_Event]
    objective_value: NotRequired[_Whole | None]


_KEYS = sorted(
    {key for kind in (_Resource, _Operation, _Term, _Problem, _Event, _Solution) for key in kind.__annotations__}
)
_ITEM_NAMES = {
    "trains": "train",
    "objective": "objective term",
    "events": "event",
    "resources": "resource",
    "successors": "successor",
}


class Solution(NamedTuple):
    """A DISPLIB solution as its file gives it, not yet checked.

    Attributes:
        schedule: The file's events, in their order.
        objective: The value that the file states, or None if it states none.
    """

    schedule: Schedule
    objective: int | None


def read_problem(path: FilePath) -> Problem:
    """Read a DISPLIB problem.

    Args:
        path: A JSON file, plain or gzipped.

    Returns:
        The problem, with the file's trains and operations in their order, and one objective level.

    Raises:
        InputError: If the file cannot be read or is malformed. Each fault has its place and cause.
    """
    return read_document(path, parse_problem)


def read_solution(path: FilePath) -> Solution:
    """Read a DISPLIB solution. `cpmodels.check` says whether it fits a problem.

    Args:
        path: A JSON file, plain or gzipped.

    Returns:
        The schedule, and the objective that the file states.

    Raises:
        InputError: If the file cannot be read or is malformed. Each fault has its place and cause.
    """
    return read_document(path, _parse_solution)


def write_problem(path: FilePath, problem: Problem) -> None:
    """Write a problem in DISPLIB's format.

    Args:
        path: The file to write. It is written whole or not at all.
        problem: The problem to write.

    Raises:
        UnsupportedError: If the problem uses what DISPLIB cannot say, such as links or optional trains. Each such
            feature is named.
        InputError: If the file cannot be written.
    """
    if beyond := sorted(set(_beyond_displib(problem))):
        raise UnsupportedError(f"DISPLIB cannot express {', '.join(beyond)}")
    objective = [
        {"type": "op_delay", "train": cost.event.train, "operation": operation}
        | {"threshold": cost.threshold, "coeff": cost.slope, "increment": cost.step}
        for cost in problem.costs()
        if isinstance(cost, TimeCost)
        for operation in cost.event.operations
    ]
    trains = [[_operation_document(operation) for operation in train.operations] for train in problem.trains]
    write_text(path, json.dumps({"trains": trains, "objective": objective}) + "\n")


def write_solution(path: FilePath, schedule: Schedule, objective: int) -> None:
    """Write a schedule as a DISPLIB solution.

    Args:
        path: The file to write. It is written whole or not at all.
        schedule: The events to write. They are not checked.
        objective: The value that the file is to state.

    Raises:
        InputError: If the file cannot be written.
    """
    events = [start._asdict() for start in schedule.starts]
    write_text(path, json.dumps({"objective_value": objective, "events": events}) + "\n")


def _shaped(shape: type[_Parsed], document: Any) -> _Parsed:
    try:
        return TypeAdapter(shape).validate_python(document)
    except ValidationError as error:
        raise InputError(_describe(fault) for fault in error.errors()) from None


def _describe(fault: ErrorDetails) -> str:
    location = list(fault["loc"])
    key = location.pop() if location and isinstance(location[-1], str) else None
    place = [
        f"{_ITEM_NAMES.get(str(parent), 'operation')} {item}"
        for parent, item in zip([None, *location], location, strict=False)
        if isinstance(item, int)
    ]
    if fault["type"] == "extra_forbidden":
        nearest = difflib.get_close_matches(str(key).lower(), [known for known in _KEYS if known != key], n=1)
        cause = f"unknown key {key!r}" + (f" (did you mean {nearest[0]!r}?)" if nearest else "")
    elif fault["type"] == "missing":
        cause = f"the key {key!r} is missing"
    else:
        expected = fault["msg"].removeprefix("Value error, ").replace("Input", "input")
        cause = f"{key or 'it'} is {excerpt(fault['input'])}, but the {expected}"
    return ": ".join([", ".join(place), cause] if place else [cause])


def parse_problem(document: Any) -> Problem:
    shaped = _shaped(_Problem, document)
    use = cache(Use)

    def operation(item: _Operation) -> Operation:
        return Operation(
            successors=tuple(dict.fromkeys(item["successors"])),
            earliest=item.get("start_lb") or 0,
            latest=item.get("start_ub"),
            min_duration=item.get("min_duration") or 0,
            uses=tuple([use(each["resource"], each.get("release_time") or 0) for each in item.get("resources") or ()]),
        )

    trains = tuple(Train(tuple(map(operation, train))) for train in shaped["trains"])
    costs = tuple(
        TimeCost(
            Event(term["train"], (term["operation"],)),
            threshold=term.get("threshold") or 0,
            slope=term.get("coeff") or 0,
            step=term.get("increment") or 0,
        )
        for term in shaped["objective"]
    )
    problem = Problem(trains, (Level(costs),))
    validate(problem)
    return problem


def _parse_solution(document: Any) -> Solution:
    shaped = _shaped(_Solution, document)
    return Solution(Schedule(tuple(Start(**event) for event in shaped["events"])), shaped.get("objective_value"))


def _operation_document(operation: Operation) -> _Operation:
    document: _Operation = {
        "start_lb": operation.earliest,
        "min_duration": operation.min_duration,
        "resources": [{"resource": use.resource, "release_time": use.release} for use in operation.uses],
        "successors": list(operation.successors),
    }
    if operation.latest is not None:
        document["start_ub"] = operation.latest
    return document


def _beyond_displib(problem: Problem) -> Iterator[str]:
    operations = [operation for train in problem.trains for operation in train.operations]
    uses = [use for operation in operations for use in operation.uses]
    costs = list(problem.costs())
    present = {
        "greatest durations (limits on a wait or a run)": any(op.max_duration is not None for op in operations),
        "following uses (trains that follow by headway)": any(use.direction is not None for use in uses),
        "momentary uses (crossings or station routes)": any(use.momentary for use in uses),
        "optional trains": any(train.optional for train in problem.trains),
        "links (connections, turnarounds, orders or limits on travel time)": any(problem.all_links()),
        "echoes (services or a period)": bool(problem.echoes),
        "custom rules": bool(problem.customs),
        "several objective levels": len(problem.levels) > 1,
        "a largest-cost objective": any(level.largest for level in problem.levels),
        "costs on earliness": any(isinstance(cost, TimeCost) and cost.early_slope for cost in costs),
        "costs on lags": any(isinstance(cost, TimeCost) and cost.since for cost in costs),
    }
    return (name for name, found in present.items() if found)
