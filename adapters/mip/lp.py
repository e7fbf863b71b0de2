"""LP files in CPLEX's dialect, which SCIP, HiGHS and Gurobi share. OR-Tools reads another."""

import math
import re
from collections.abc import Iterator

from cpmodels.errors import InputError, UnsupportedError, warn

from .linear import Mip, Row, Variable
from .mps import digits, number, one_sided, set_bounds

_GOAL = r"(?P<min>min(?:imi[sz]e|imum)?)|(?P<max>max(?:imi[sz]e|imum)?)"
_SECTION = re.compile(
    rf"\s*(?:{_GOAL}|(?P<rows>subject\s+to|such\s+that|s\.t\.|st\.?|lazy\s+constraints)|(?P<bounds>bounds?)"
    r"|(?P<binary>binary|binaries|bin)|(?P<general>generals?|gen|integers?)|(?P<end>end)"
    r"|(?P<other>semi-continuous|semis?|sos))(?=\s|$)(?!\s*[:<>=])",
    re.IGNORECASE,
)
NAME = r"[^\s\d.:<>=+*^\[\]\\-][^\s:<>=+*^\\-]*"
_TOKEN = re.compile(
    rf"(?P<label>[^\s:<>=+-]+)\s*:|(?P<number>(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?(?![\d.])|inf(?:inity)?(?![^\s<>=]))"
    rf"|(?P<sense>=[<>]|[<>]=?|=)|(?P<sign>[+-](?!>))|(?P<name>{NAME})|(?P<other>->|\S)",
    re.IGNORECASE,
)
_TERMS_PER_LINE = 4
_MOST_WARNINGS = 5
_KEYWORDS = "; a variable that is named like a keyword cannot begin a line"


def is_keyword(name: str) -> bool:
    return bool(_SECTION.fullmatch(name)) or name.lower() in ("inf", "infinity", "free")


def is_lp(text: str) -> bool:
    first = re.search(r"(^|[\r\n])[ \t]*[^\s\\][^\r\n]*", text)
    return first is not None and re.match(rf"\s*(?:{_GOAL})(\s|$)", first[0], re.IGNORECASE) is not None


def parse_lp(text: str) -> Mip:
    reader = _Reader(text)
    try:
        mip = reader.read()
    except InputError as error:
        raise error.within(f"line {reader.line}") from None
    for place in reader.unused[:_MOST_WARNINGS]:
        warn(f"{place} is in no row or objective; is it misspelt?")
    return mip


def _tokens(text: str, keywords: dict[str, int]) -> Iterator[tuple[str, str, int]]:
    """Notes in `keywords` the words that begin sections, as they are spelt, each with its last line."""
    place = 0
    for place, line in enumerate(text.splitlines(), 1):
        line = line.partition("\\")[0].rstrip("\x1a")
        if section := _SECTION.match(line):
            keywords[section[0].strip()] = place
            yield "section", str(section.lastgroup), place
        for token in _TOKEN.finditer(line, section.end() if section else 0):
            yield str(token.lastgroup), token[str(token.lastgroup)], place
    while True:
        yield "section", "missing", place


class _Reader:
    def __init__(self, text: str) -> None:
        self._keywords: dict[str, int] = {}
        self._tokens, self._mip = _tokens(text, self._keywords), Mip()
        self.unused: list[str] = []
        self._kind, self._text, self.line = next(self._tokens)
        self._last_line = self.line  # of the token before

    def _take(self, kind: str) -> str:
        if self._kind == "other" and self._text in ("[", "^", "*", "->"):
            raise UnsupportedError(f"{self._text!r}: quadratic terms and indicator rows are not supported")
        if self._kind != kind:
            wanted = "<=, >= or =" if kind == "sense" else f"a {kind}"
            found = "the end of the section" if self._kind == "section" else repr(self._text)
            raise InputError(f"expected {wanted}, not {found}")
        text, self._last_line = self._text, self.line
        self._kind, self._text, self.line = next(self._tokens)
        return text

    def read(self) -> Mip:
        mip, first_line, has_objective = self._mip, self.line, False
        while (section := self._take("section")) != "end":
            if section == "missing":
                raise InputError("the file ends without End")
            if section == "other" and self._kind != "section":
                raise UnsupportedError("semi-continuous variables and special ordered sets are not supported")
            if section in ("min", "max"):
                if has_objective:
                    self.line = self._last_line
                    raise InputError(f"a second objective begins here{_KEYWORDS}")
                has_objective = True
                self._label()
                mip.maximise, (terms, mip.offset) = section == "max", self._sum()
                mip.objective = {name: price for name, price in terms.items() if price}
                continue
            while self._kind != "section":
                if section == "rows":
                    self._row()
                elif section == "bounds":
                    self._bound()
                else:
                    variable = self._declared()
                    variable.integer = True
                    if section == "binary":
                        set_bounds(variable, max(0, variable.low), min(1, variable.high))
        if (self._kind, self._text) != ("section", "missing"):
            self.line = self._last_line
            raise InputError(f"the model goes on after End{_KEYWORDS}")
        for word, line in self._keywords.items():
            if word in mip.variables and first_line < line < self._last_line:
                self.line = line
                raise InputError(f"{word} begins a section here, but is also a variable; rename that")
        return mip

    def _label(self) -> str:
        return self._take("label") if self._kind == "label" else f"R{len(self._mip.rows) + 1}"

    def _variable(self, name: str) -> Variable:
        return self._mip.variables.setdefault(name, Variable())

    def _declared(self) -> Variable:
        """The variable that a bound or a type is for."""
        line, name = self.line, self._take("name")
        if name not in self._mip.variables:
            self.unused.append(f"line {line}: {name}")
        return self._variable(name)

    def _sign(self) -> int:
        sign = 1
        while self._kind == "sign":
            sign *= -1 if self._take("sign") == "-" else 1
        return sign

    def _number(self) -> float:
        return self._sign() * number(self._take("number"), may_be_infinite=True)

    def _sum(self) -> tuple[dict[str, float], float]:
        terms: dict[str, float] = {}
        constant, more = 0.0, self._kind not in ("section", "sense")
        while more:
            sign, has_number = self._sign(), self._kind == "number"
            factor = sign * (number(self._take("number")) if has_number else 1)
            if has_number and self._kind != "name":
                constant += factor
            else:
                self._variable(name := self._take("name"))
                terms[name] = terms.get(name, 0) + factor
            more = self._kind == "sign"
        return terms, constant

    def _row(self) -> None:
        name, (terms, constant) = self._label(), self._sum()
        sense, limits = self._take("sense"), Variable(-math.inf)
        if not terms and (constant or self._kind == "name"):  # a range: 1 <= x + y <= 2
            _limit(limits, sense, constant, mirrored=True)
            (terms, constant), sense = self._sum(), self._take("sense")
        _limit(limits, sense, self._number())
        if self.line == self._last_line and self._kind not in ("label", "section"):
            raise InputError(f"a row ends with one number, but {self._text!r} follows it")
        self._mip.rows.append(Row(name, terms, limits.low - constant, limits.high - constant))

    def _bound(self) -> None:
        before = None if self._kind == "name" else (self._number(), self._take("sense"))
        variable = self._declared()
        if before:
            _limit(variable, before[1], before[0], mirrored=True)
        if self._kind == "name" and self._text.lower() == "free":
            self._take("name")
            set_bounds(variable, -math.inf, math.inf)
        elif self._kind == "sense" or not before:
            _limit(variable, self._take("sense"), self._number())


def _limit(variable: Variable, sense: str, value: float, mirrored: bool = False) -> None:
    at_most, at_least = ("<" in sense, ">" in sense)[:: -1 if mirrored else 1]
    set_bounds(variable, None if at_most else value, None if at_least else value)


def _written(terms: dict[str, float]) -> str:
    parts = [f"{'-' if factor < 0 else '+'} {digits(abs(factor))} {name}" for name, factor in terms.items()]
    return "\n   ".join(" ".join(parts[at : at + _TERMS_PER_LINE]) for at in range(0, len(parts), _TERMS_PER_LINE))


def lp_lines(mip: Mip) -> Iterator[str]:
    offset = f" {'-' if mip.offset < 0 else '+'} {digits(abs(mip.offset))}" if mip.offset else ""
    in_rows = {name for row in mip.rows if (row.low, row.high) != (-math.inf, math.inf) for name in row.terms}
    prices = {name: 0.0 for name in mip.variables if name not in in_rows} | mip.objective  # readers warn of unused ones
    yield from ("Maximize" if mip.maximise else "Minimize", f" objective: {_written(prices)}{offset}")
    yield "Subject To"
    senses = {"E": "=", "G": ">=", "L": "<="}
    yield from (f" {row}: {_written(terms)} {senses[kind]} {digits(side)}" for row, terms, kind, side in one_sided(mip))
    yield "Bounds"
    yield from (f" {digits(each.low)} <= {name} <= {digits(each.high)}" for name, each in mip.variables.items())
    yield "Generals"
    yield from (f" {name}" for name, variable in mip.variables.items() if variable.integer)
    yield "End"
