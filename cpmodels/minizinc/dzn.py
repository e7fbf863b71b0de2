"""MiniZinc's data format."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from cpmodels.errors import InputError
from cpmodels.files.text import FilePath

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\n", "\t": "\\t"})
_WIDTH = 116


def require_dzn(path: FilePath) -> None:
    if Path(path).suffix != ".dzn":
        raise InputError(f"{path}: MiniZinc reads such data only from a file whose name ends in .dzn")


def literal(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f'"{value.translate(_ESCAPES)}"'
    if isinstance(value, set):
        return "{" + ",".join(map(str, sorted(value))) + "}"
    if isinstance(value, list):
        return "[" + wrapped(map(literal, value)) + "]"
    return str(value)


def wrapped(items: Iterable[str]) -> str:
    lines: list[str] = []
    for item in items:
        if lines and len(lines[-1]) + len(item) < _WIDTH - 24:
            lines[-1] += f", {item}"
        else:
            lines.append(item)
    return ",\n  ".join(lines)


def assignments(**values: object) -> str:
    return "".join(f"{name} = {literal(value)};\n" for name, value in values.items()) + "\n"


def table(prefix: str, columns: str, rows: Iterable[Sequence[object]]) -> str:
    """An array for each of the columns, whose names are parted by spaces."""
    listed = list(rows)
    return assignments(**{f"{prefix}_{name}": [row[n] for row in listed] for n, name in enumerate(columns.split())})
