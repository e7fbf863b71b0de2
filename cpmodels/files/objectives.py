"""An objective in a YAML or JSON file."""

from collections.abc import Iterator
from dataclasses import MISSING, fields
from typing import Any

from cpmodels.errors import InputError
from cpmodels.files.documents import parse_each, within
from cpmodels.files.scenarios import FORMAT_VERSION, read_document
from cpmodels.files.text import FilePath, suffix
from cpmodels.schema.faults import suggestion
from cpmodels.schema.headers import header_name
from cpmodels.schema.objective import TERMS, Objective, Term

SUFFIXES = (".yaml", ".yml", ".json")
_DEEPEST = 6  # the file, its levels, a level, a term, its options, and a list or curve in an option


def read_objective(path: FilePath) -> Objective:
    """Read an objective from a file.

    Args:
        path: A YAML or JSON file with the key `levels`. Each level maps the names of its terms, such as `lateness`, to
            their options, or is a list of such mappings.

    Returns:
        The objective. The job that is given it checks the names of trains, stations and rules.

    Raises:
        InputError: The file cannot be read, or has faults. Each is listed with its level and term.
    """
    if suffix(path) not in SUFFIXES:
        raise InputError(f"{path}: an objective is read from a .yaml or .json file")
    document = read_document(path, _DEEPEST)
    with within(path):
        given = _keyed(document) if isinstance(document, dict) else {}
        if (version := str(given.pop("format_version", FORMAT_VERSION)).removesuffix(".0")) != str(FORMAT_VERSION):
            raise InputError(f"has format version {version}, and this cpmodels reads {FORMAT_VERSION}; upgrade it")
        if not isinstance(levels := given.pop("levels", None), list):
            raise InputError("should have the key levels, with a list of the levels in order of priority")
        if given:
            raise InputError(f"there is no key {key!r}; an objective has levels and format_version" for key in given)
        return Objective(*parse_each(levels, _level))


def _keyed(mapping: dict[str, Any]) -> dict[str, Any]:
    keyed = {header_name(key): value for key, value in mapping.items()}
    if len(keyed) < len(mapping):
        raise InputError(f"a key stands twice among {', '.join(mapping)}")
    return keyed


def _level(number: int, level: Any) -> tuple[Term, ...]:
    with within(f"level {number + 1}"):
        return parse_each(list(_entries(level)), lambda _, entry: _term(*entry))


def _entries(level: Any) -> Iterator[tuple[str, Any]]:
    for entry in level if isinstance(level, list) else [level]:
        if isinstance(entry, dict):
            yield from _keyed(entry).items()
        elif entry is not None:
            yield header_name(str(entry)), None


def _term(name: str, options: Any) -> Term:
    if name not in TERMS:
        raise InputError(f"there is no term {name!r}{suggestion(name, TERMS)}; choose from {', '.join(TERMS)}")
    if name == "rule_cost" and isinstance(options, str):
        options = {"rule": options}
    if not isinstance(options, dict | None):
        raise InputError(f"{name} takes its options by name, as in {{weight: 2}}, not {options!r}")
    known = {own.name: own.default for own in fields(TERMS[name])}
    given = {key: value for key, value in _keyed(options or {}).items() if value is not None or key not in known}
    faults = [f"{name} has no option {key!r}{suggestion(key, known)}" for key in given if key not in known]
    faults += [f"{name} needs the option {key}" for key in known if known[key] is MISSING and key not in given]
    if faults:
        raise InputError(faults)
    if "after" in given:  # A bare number in a file is no clock time: 805 may mean 08:05.
        given["after"] = str(given["after"])
    return TERMS[name](**given)
