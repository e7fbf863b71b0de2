"""What the adapters' readers share: faults that say where they lie, and are reported together."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from cpmodels.errors import InputError
from cpmodels.files.text import FilePath, read_json

_Parsed = TypeVar("_Parsed")


@contextmanager
def within(place: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.within(place) from None


def read_document(path: FilePath, parse: Callable[[Any], _Parsed]) -> _Parsed:
    """A JSON file, parsed. Each fault names the file."""
    document = read_json(path)
    with within(path):
        return parse(document)


def parse_each(items: Iterable[Any], parse: Callable[[int, Any], _Parsed]) -> tuple[_Parsed, ...]:
    """`parse` gets each item after its number. The faults of all items are raised as one."""
    parsed, faults = [], list[str]()
    for number, item in enumerate(items):
        try:
            parsed.append(parse(number, item))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)
    return tuple(parsed)
