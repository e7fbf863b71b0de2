"""MPS files, fixed and free.

OR-Tools' reader takes a misspelt row for a new one, and its writers round to six digits, so neither serves.
"""

import math
import re
from collections.abc import Iterator

from cpmodels.errors import InputError, UnsupportedError, warn

from .linear import Mip, Row, Variable

_SECTIONS = ("NAME", "OBJSENSE", "ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_INFINITE = 1e20
_MOST_NAMED = 3
_MORE_MODEL = ("NAME", "QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "SOS", "INDICATORS", *_SECTIONS[1:-1])


def is_mps(text: str) -> bool:
    return re.search(r"(^|[\r\n])(ROWS|COLUMNS|ENDATA)[ \t]*([\r\n]|$)", text, re.IGNORECASE) is not None


def number(text: str, may_be_infinite: bool = False) -> float:
    try:
        value = float(re.sub("[dD]", "e", text))
    except ValueError:
        value = math.nan
    if math.isnan(value) or (abs(value) >= _INFINITE and not may_be_infinite):
        raise InputError(f"{text!r} is not a {'number' if math.isnan(value) else 'finite number'}")
    return value if abs(value) < _INFINITE else math.copysign(math.inf, value)


def digits(value: float) -> str:
    return str(int(value)) if math.isfinite(value) and value == int(value) else repr(value)


def set_bounds(variable: Variable, low: float | None, high: float | None) -> None:
    if low == math.inf or high == -math.inf:
        raise InputError("the bound is infinite on the wrong side")
    variable.low, variable.high = variable.low if low is None else low, variable.high if high is None else high


def parse_mps(text: str) -> Mip:
    """Only the fixed form allows spaces in names. If neither form fits, the one that got further names the fault."""
    failures = []
    for fixed in (False, True):
        reader = _Reader(fixed)
        try:
            mip = reader.read(text)
        except InputError as error:
            failures.append((reader.line, error.within(f"line {reader.line}")))
        else:
            for remark, names in reader.remarks.items():
                listed, more = ", ".join(list(names)[:_MOST_NAMED]), len(names) - _MOST_NAMED
                warn(f"{remark}: {listed}{f' and {more:,} more' if more > 0 else ''}")
            return mip
    raise max(failures, key=lambda failure: failure[0])[1]


class _Reader:
    def __init__(self, fixed: bool) -> None:
        self._fixed, self.line, self._mip = fixed, 0, Mip()
        self._kinds: dict[str, str] = {}
        self._terms: dict[str, dict[str, float]] = {}
        self._sides: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self._integer = False
        self._lower_given: set[str] = set()
        self._bounded: set[str] = set()
        self._first_sets: dict[str, str] = {}
        self.remarks: dict[str, dict[str, None]] = {}
        """What was left out, or is read otherwise by some solvers, with the names that it concerns."""

    def _remark(self, text: str, name: str) -> None:
        self.remarks.setdefault(text, {})[name] = None

    def read(self, text: str) -> Mip:
        section, lines = "", enumerate(text.splitlines(), 1)
        for self.line, line in lines:
            if line.upper().startswith("*SENSE:MAX") and "OBJSENSE" not in text.upper():
                self._remark("without OBJSENSE the model is minimised, despite the comment", line.strip())
            if not (fields := line.split()) or self._is_comment(section, line, fields):
                continue
            is_header = len(fields) == 1 or fields[0].upper() in ("NAME", "OBJSENSE", "QSECTION", "QCMATRIX")
            if not line[0].isspace() and is_header and fields[0].upper()[:3] not in ("MAX", "MIN"):
                section, fields = fields[0].upper(), fields[1:]
                if section not in _SECTIONS:
                    raise UnsupportedError(f"the section {section} is not one of {', '.join(_SECTIONS)}")
                if section == "ENDATA":
                    self._read_past_the_end(lines)
                    return self._finish()
                if section == "NAME" or not fields:
                    continue
            elif self._fixed and section != "OBJSENSE":
                if any(line[gap : gap + 1].strip() for gap in (0, 3, 12, 13, 22, 23, 36, 37, 38, 47, 48, 61)):
                    raise InputError("the fields are not in the columns of fixed MPS")
                fields = [field for start, end in _FIXED_FIELDS if (field := line[start:end].strip())]
            self._take(section, fields)
        raise InputError("the file ends without ENDATA")

    def _is_comment(self, section: str, line: str, fields: list[str]) -> bool:
        """Only a star in the first column makes one for sure. Further in it may begin a name, as in *RHS*."""
        if not fields[0].startswith("*"):
            return False
        if line.startswith("*") or section not in ("COLUMNS", *self._sides):
            return True
        is_entry = any(field in self._kinds or field.upper() == "'MARKER'" for field in fields)
        return not is_entry and not re.fullmatch(r"[-+]?[\d.]+([de][-+]?\d+)?", fields[-1], re.IGNORECASE)

    def _read_past_the_end(self, lines: Iterator[tuple[int, str]]) -> None:
        rest = [(place, line) for place, line in lines if line.strip(" \t\x1a") and not line.startswith("*")]
        for self.line, line in rest:
            if not line[0].isspace() and (section := line.split()[0].upper()) in _MORE_MODEL:
                raise UnsupportedError(f"the section {section} comes after ENDATA")
        if rest:
            self._remark("what follows ENDATA is left out", f"from line {rest[0][0]} on")

    def _is_first_set(self, section: str, name: str) -> bool:
        """A file may hold several right-hand sides, ranges or sets of bounds. The first of each is the model's."""
        if not name or self._first_sets.setdefault(section, name) == name:
            return True
        self._remark(f"only the first set in {section}, {self._first_sets[section]}, counts; these are left out", name)
        return False

    def _take(self, section: str, fields: list[str]) -> None:
        if section == "OBJSENSE" and fields[0].upper()[:3] in ("MAX", "MIN"):
            self._mip.maximise = fields[0].upper().startswith("MAX")
        elif section in ("ROWS", "LAZYCONS"):
            if len(fields) != 2 or fields[0].upper() not in ("N", "L", "G", "E"):
                raise InputError("expected N, L, G or E, and a row's name")
            if fields[1] in self._kinds:
                raise InputError(f"the row {fields[1]} is declared twice")
            self._kinds[fields[1]], self._terms[fields[1]] = fields[0].upper(), {}
        elif section == "COLUMNS" and len(fields) == 3 and fields[1].upper() == "'MARKER'":
            if fields[2].upper() not in ("'INTORG'", "'INTEND'"):
                raise UnsupportedError(f"the marker {fields[2]} is neither 'INTORG' nor 'INTEND'")
            self._integer = fields[2].upper() == "'INTORG'"
        elif section == "COLUMNS":
            self._mip.variables.setdefault(fields[0], Variable(integer=self._integer))
            for row, value in self._pairs(fields[1:]):
                if fields[0] in self._terms[row]:
                    raise InputError(f"{fields[0]} stands twice in the row {row}")
                self._terms[row][fields[0]] = value
        elif section in self._sides:
            pairs = list(self._pairs(fields[len(fields) % 2 :], may_be_infinite=True))
            if self._is_first_set(section, fields[0] if len(fields) % 2 else ""):
                for row, value in pairs:
                    self._side(section, row, value)
        elif section == "BOUNDS":
            self._bound(fields[0].upper(), fields[1:])
        else:
            raise InputError(f"did not expect {fields[0]!r} here")

    def _side(self, section: str, row: str, value: float) -> None:
        kind, sides = self._kinds[row], self._sides
        if sides[section].setdefault(row, value) != value:
            raise InputError(f"the row {row} has two values in {section}")
        if section == "RANGES" and kind == "N":
            self._remark("a row of type N has no range, so these are left out", row)
        side = sides["RHS"].get(row, 0)
        if math.isinf(side) and (kind != ("L" if side > 0 else "G") or row in sides["RANGES"]):
            raise InputError(f"the row {row} cannot have that infinite right-hand side")

    def _pairs(self, fields: list[str], may_be_infinite: bool = False) -> Iterator[tuple[str, float]]:
        if len(fields) not in (2, 4):
            raise InputError("expected a name, and one or two pairs of a row and a number")
        for row, value in zip(fields[::2], fields[1::2], strict=True):
            if row not in self._kinds:
                raise InputError(f"the row {row} is not declared in ROWS")
            yield row, number(value, may_be_infinite)

    def _bound(self, kind: str, fields: list[str]) -> None:
        flags = {"FR": (-math.inf, math.inf), "MI": (-math.inf, None), "PL": (None, math.inf), "BV": (0, 1)}
        if kind not in (*flags, "UP", "LO", "FX", "UI", "LI"):
            raise UnsupportedError(f"the bound type {kind} is not one of UP, LO, FX, FR, MI, PL, BV, UI, LI")
        lacks_number = kind not in flags and len(fields) == 2 and fields[0] not in self._mip.variables
        if not (1 if kind in flags else 2) <= len(fields) <= 3 or (lacks_number and fields[1] in self._mip.variables):
            raise InputError("expected a bound type, a name, a column and a number")
        name = fields[:2][-1] if kind in flags else fields[-2]
        if (variable := self._mip.variables.get(name)) is None:
            raise InputError(f"the column {name} is not declared in COLUMNS")
        if not self._is_first_set("BOUNDS", fields[0] if len(fields) > (1 if kind in flags else 2) else ""):
            return
        self._bounded.add(name)
        if kind in flags:
            low, high = flags[kind]
        else:
            value = number(fields[-1], may_be_infinite=True)
            low, high = None if kind[0] == "U" else value, None if kind[0] == "L" else value
            if low is None and value < 0 and name not in self._lower_given:
                low = -math.inf
                self._remark("a negative upper bound makes the lower one minus infinity, unless LO gives one", name)
        if low is not None:
            self._lower_given.add(name)
        set_bounds(variable, low, high)
        variable.integer |= kind in ("BV", "UI", "LI")

    def _finish(self) -> Mip:
        free = [name for name, kind in self._kinds.items() if kind == "N"]
        if free:
            self._mip.objective = {name: price for name, price in self._terms[free[0]].items() if price}
            self._mip.offset = -self._sides["RHS"].get(free[0], 0)
        for name in free[1:]:
            self._remark(f"the objective is {free[0]}, the first row of type N; these are left out", name)
        for name, variable in self._mip.variables.items():
            if variable.integer and name not in self._bounded:
                variable.high = 1
                self._remark("integer columns with no bounds are binary; give a bound of type PL for no limit", name)
        for name, kind in self._kinds.items():
            side = self._sides["RHS"].get(name, 0)
            width = self._sides["RANGES"].get(name, 0 if kind == "E" else math.inf)
            other = -side if math.isinf(side) else side + {"L": -abs(width), "G": abs(width)}.get(kind, width)
            other = other if other == side else float(f"{other:.15g}")  # 0.1 + 0.2 is meant as 0.3
            if kind != "N":
                self._mip.rows.append(Row(name, self._terms[name], min(side, other), max(side, other)))
        return self._mip


def one_sided(mip: Mip) -> Iterator[tuple[str, dict[str, float], str, float]]:
    """The rows as E, G and L rows. A range becomes two, which every reader takes."""
    for name, terms, low, high in mip.rows:
        if math.isfinite(low):
            yield name, terms, "E" if low == high else "G", low
        if math.isfinite(high) and low != high:
            yield f"{name}.upper" if math.isfinite(low) else name, terms, "L", high


def mps_lines(mip: Mip) -> Iterator[str]:
    rows, goal = list(one_sided(mip)), "objective"
    while any(row[0] == goal for row in rows):
        goal += "_"
    yield from ("NAME cpmodels", *(("OBJSENSE", "    MAX") if mip.maximise else ()), "ROWS", f" N  {goal}")
    columns = {name: [(goal, mip.objective.get(name, 0))] for name in mip.variables}
    for row, terms, kind, _ in rows:
        yield f" {kind}  {row}"
        for name, factor in terms.items():
            columns[name].append((row, factor))
    yield "COLUMNS"
    for integer in (True, False):
        if integer:
            yield "    MARKER  'MARKER'  'INTORG'"
        for name, entries in columns.items():
            if mip.variables[name].integer == integer:
                shown = [entry for entry in entries if entry[1]] or entries[:1]
                yield from (f"    {name}  {row}  {digits(factor)}" for row, factor in shown)
        if integer:
            yield "    MARKER  'MARKER'  'INTEND'"
    yield "RHS"
    sides = [(goal, -mip.offset), *((row, side) for row, _, _, side in rows)]
    yield from (f"    RHS  {row}  {digits(side)}" for row, side in sides if side)
    yield "BOUNDS"
    for name, variable in mip.variables.items():
        yield f" MI BOUND  {name}" if math.isinf(variable.low) else f" LO BOUND  {name}  {digits(variable.low)}"
        yield f" PL BOUND  {name}" if math.isinf(variable.high) else f" UP BOUND  {name}  {digits(variable.high)}"
    yield "ENDATA"
