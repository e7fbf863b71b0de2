"""Models and their solutions on disk."""

import json
import math
import re
from typing import Any

from cpmodels.errors import InputError
from cpmodels.files.documents import within
from cpmodels.files.text import FilePath, parse_json, read_text, suffix, write_text

from .linear import Mip, Values
from .lp import NAME, is_keyword, is_lp, lp_lines, parse_lp
from .min_model import MinModel, parse
from .mps import is_mps, mps_lines, number, parse_mps

_SOLVERS_REMARKS = ("#", "solution status:", "objective value:", "=obj=")


def recognises(document: Any) -> bool:
    if isinstance(document, dict):
        return bool(document.get("view", "min" if {"segments", "headways"} <= document.keys() else None) == "min")
    return isinstance(document, str) and (is_lp(document) or is_mps(document))


def parse_model(document: Any) -> Mip | MinModel:
    if not isinstance(document, str):
        return parse(MinModel, document)
    return parse_lp(document) if is_lp(document) else parse_mps(document)


def _document(path: FilePath) -> Any:
    text = read_text(path)
    return parse_json(path, text) if text.lstrip().startswith("{") else text


def read(path: FilePath) -> Mip | MinModel:
    """Read a model, whose kind is told by the file's content.

    Args:
        path: An MPS or LP file, or Min et al.'s parameters in JSON; plain or gzipped.

    Returns:
        A `Mip` for MPS and LP, and a `MinModel` for JSON.

    Raises:
        InputError: If the file cannot be read or is malformed. Each fault has its place and cause.
        UnsupportedError: If the model has quadratic terms, indicator rows, semi-continuous variables or special ordered
            sets.
    """
    document = _document(path)
    with within(path):
        return parse_model(document)


def write(path: FilePath, model: Mip | MinModel) -> None:
    """Write a model. A `MinModel` is written as JSON.

    Args:
        path: The file to write. A `Mip` is written as LP if the name ends in .lp or .lp.gz, and else as free MPS.
        model: The model to write.

    Raises:
        InputError: If the format does not allow the name of a row or variable, or the file cannot be written.
    """
    if isinstance(model, MinModel):
        write_text(path, model.model_dump_json(indent=1, exclude_none=True) + "\n")
    else:
        write_mip(path, model, as_lp=suffix(path) == ".lp")


def write_mip(path: FilePath, mip: Mip, as_lp: bool) -> None:
    allowed = re.compile(NAME if as_lp else r"[^\s*]\S*")
    for name in (*mip.variables, *(row.name for row in mip.rows)):
        if not allowed.fullmatch(name) or (as_lp and name in mip.variables and is_keyword(name)):
            raise InputError(f"{path}: {'LP' if as_lp else 'free MPS'} does not allow the name {name!r}")
    write_text(path, "\n".join(lp_lines(mip) if as_lp else mps_lines(mip)) + "\n")


def write_values(path: FilePath, values: Values, objective: float | None) -> None:
    document = {"view": "mip", "format_version": 1, "objective": objective, "values": values}
    write_text(path, json.dumps(document, indent=1) + "\n")


def read_values(path: FilePath) -> Values:
    """Read a solution of a `Mip`.

    Args:
        path: What `cpmodels solve` saved, or a solver's file with a name and a value on each line.

    Returns:
        The value of each variable by name. One that is missing counts as zero.

    Raises:
        InputError: If the file cannot be read or is malformed. Each fault has its place and cause.
    """
    document = _document(path)
    if not isinstance(document, str):
        if document.get("format_version", 1) != 1 or not isinstance(saved := document.get("values"), dict):
            raise InputError(f'{path}: expected "format_version": 1, and "values" by name')
        for name, value in saved.items():
            if type(value) not in (int, float) or not abs(value) < 1e20 or math.isnan(value):
                raise InputError(f"{path}: the value of {name} is not a finite number")
        return saved
    values = {}
    for place, line in enumerate(document.splitlines(), 1):
        if (fields := line.split()) and not line.lstrip().startswith(_SOLVERS_REMARKS):
            try:
                values[fields[0]] = number("".join(fields[1:2]))
            except InputError:
                raise InputError(f"{path}, line {place}: expected a variable's name and its value") from None
    return values
