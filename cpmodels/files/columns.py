"""Which of a table's columns each header means."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, Literal, TypeVar, get_args

from cpmodels.errors import InputError, warn
from cpmodels.files.quantities import CLOCK_FACES, KMH, METRES, SECONDS, units_of
from cpmodels.files.vocabulary import attempt_at, column_words, is_slip, mentioned_in, squeezed
from cpmodels.schema.cells import visible
from cpmodels.schema.headers import CLOCK_COLUMNS, column_name, header_name
from cpmodels.schema.tables import TABLES, Row, SavedCall, columns
from cpmodels.schema.wording import abridged, plural

Kind = Literal["name", "time", "quantity", "event", "other"]
TIME = "time"
"""A table with arrivals and departures may have this one column for both."""
_Key = TypeVar("_Key")
_UNITS = sorted((unit for unit in {*SECONDS, *METRES, *KMH, *CLOCK_FACES} if unit.isidentifier()), key=len)
_WITH_UNIT = re.compile(rf"(.+?)(?:_in)?_({'|'.join(_UNITS)})")
_LONGEST = 80  # No longer header is one of ours.
_MOST_NAMED = 50


@dataclass(frozen=True)
class Column:
    name: str
    """Ours, such as `headway_min`."""
    header: str
    """The file's, for messages."""
    kind: Kind
    unit: str | None = None
    """What the header says that a bare number counts."""


def _stem(column: str) -> str:
    return column.rpartition("_")[0] if units_of(column) else column


def _types(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _types(argument)


class Headers:
    """The headers that one kind of row takes."""

    def __init__(self, row: type[Row]) -> None:
        self.table = "timetable" if row is SavedCall else next(name for name in TABLES if TABLES[name] is row)
        self.known = columns(row)
        fields = {field.alias or name: field for name, field in row.model_fields.items() if name != "source"}
        self.required = [name for name, field in fields.items() if field.is_required()]
        self._kinds: dict[str, Kind] = {}
        for name, field in fields.items():
            types = list(_types(field.annotation))
            plain: Kind = "name" if str in types else "event" if "arrival" in types else "other"
            self._kinds[name] = "time" if name in CLOCK_COLUMNS else "quantity" if units_of(name) else plain
        self.has_calls = {"arrival", "departure"} <= set(fields)
        self._stems = list(dict.fromkeys(map(_stem, fields)))
        self._words = {squeezed(stem): (1, stem) for stem in self._stems}
        for stem in self._stems:
            for rank, word in enumerate(column_words(self.table, stem), 2):
                self._words.setdefault(squeezed(word), (rank, stem))

    def kind(self, name: str) -> Kind:
        return self._kinds.get(name, "quantity")

    def spelling(self, header: str) -> str:
        return column_name(header, self.known)

    def meaning(self, header: str) -> tuple[int, Column] | None:
        """The column that a header names, after its rank: 0 for our own spelling, and more for other words."""
        return _meaning(self, header) if len(header) <= _LONGEST else None

    def _look_up(self, header: str) -> tuple[int, Column] | None:
        if (name := column_name(header, self.known)) in self.known:
            return 0, Column(name, header, self.kind(name), name.rpartition("_")[2] if units_of(name) else None)
        if self.table == "sections" and name in METRES:
            name = f"length_{name}"
        for word, unit in _readings(name):
            rank, stem = self._words.get(squeezed(word), (0, ""))
            if column := self._column(stem, unit, header):
                return rank, column
        return None

    def _column(self, stem: str, unit: str | None, header: str) -> Column | None:
        fitting = [name for name in self._kinds if _stem(name) == stem and self._takes(name, unit)]
        if not fitting:
            return None
        if len(fitting) > 1 and unit:  # a headway in m may be in minutes or in metres
            unit = None
        name = f"{stem}_min" if fitting[0].endswith("_s") and SECONDS.get(unit or "") == 60 else fitting[0]
        return Column(name, header, self.kind(name), unit)

    def _takes(self, name: str, unit: str | None) -> bool:
        if unit in CLOCK_FACES:
            return name.endswith("_s") or (name in CLOCK_COLUMNS and unit.startswith("h"))
        return unit is None or unit in (units_of(name) or ())

    def match(self, place: str, headers: Mapping[_Key, str]) -> dict[_Key, Column]:
        """The headers that are used. Our own spelling wins over a usual word, and that over a slip of the pen."""
        meanings = [(*meaning, key) for key, header in headers.items() if (meaning := self.meaning(header))]
        found, ranks = dict[_Key, Column](), dict[str, int]()
        for rank, column, key in sorted(meanings, key=lambda own: own[0]):
            field = _field(column.name)
            if ranks.setdefault(field, rank) == rank and (not rank or field not in self._given(found, exact=True)):
                if any(own.name == column.name for own in found.values()):
                    raise InputError(f"{place}: the column {column.header!r} stands twice")
                found[key] = column
        self._mend_names(headers, found)
        for key, header in headers.items():
            if key not in found and not self.meaning(header) and (slip := self._slip(place, header, found)):
                found[key] = slip
        return {key: found[key] for key in headers if key in found}

    def _given(self, found: Mapping[Any, Column], exact: bool = False) -> set[str]:
        own = (column for column in found.values() if not exact or column_name(column.header, self.known) in self.known)
        return {_field(column.name) for column in own}

    def _mend_names(self, headers: Mapping[_Key, str], found: dict[_Key, Column]) -> None:
        """With no other column for them, `Stop` holds the stations, and `Time` the arrivals and departures."""
        given = self._given(found)
        for key, header in headers.items() if self.has_calls else ():
            word = _readings(header_name(header[:_LONGEST]))[-1][0]
            if word == "stop" and "station" not in given:
                found[key] = Column("station", header, "name")
                given.add("station")
            elif word in ("time", "times") and not given & {"arrival", "departure", TIME}:
                found[key] = Column(TIME, header, "time")
                given.add(TIME)

    def _free_stems(self, found: Mapping[Any, Column]) -> list[str]:
        taken = set(map(_stem, self._given(found)))
        return [stem for stem in self._stems if stem not in taken]

    def _slip(self, place: str, header: str, found: Mapping[Any, Column]) -> Column | None:
        """A header that is one letter off is read, and one that is further off but still alike is refused."""
        free, readings = self._free_stems(found), _readings(header_name(header[:_LONGEST]))
        for word, unit in readings:
            meant = [stem for stem in free if is_slip(word, stem)]
            meant = meant or [s for s in free if any(is_slip(word, own) for own in column_words(self.table, s))]
            if len(meant) == 1 and (column := self._column(meant[0], unit, header)):
                warn(f"{place}: the column {header!r} is read as {column.name!r}")
                return column
        for word, unit in readings:
            if (stem := attempt_at(word, free)) and (column := self._column(stem, unit, header)):
                advice = "If it is your own, put 'note' before its name"
                raise InputError(f"{place}: there is no column {header!r}; did you mean {column.name!r}? {advice}")
        return None

    def warn_of_unused(self, place: str, unused: Collection[str], found: Mapping[Any, Column]) -> None:
        named, free = [], self._free_stems(found)
        for header in unused:
            word, unit = _readings(header_name(header[:_LONGEST]))[-1]
            stem = None if word.startswith("note") else mentioned_in(word, free)
            meant = stem and (self._column(stem, unit, header) or self._column(stem, None, header))
            named.append(repr(header[:_LONGEST]) + (f" (did you mean {meant.name!r}?)" if meant else ""))
        if named:
            listed, verb = ", ".join(abridged(named, _MOST_NAMED)), "is" if len(named) == 1 else "are"
            warn(f"{place}: the {plural('column', len(named))} {listed} {verb} ignored")

    def missing(self, found: Mapping[Any, Column]) -> list[str]:
        return [name for name in self.required if name not in self._given(found)]


@cache
def headers_of(row: type[Row]) -> Headers:
    return Headers(row)


_meaning = lru_cache(maxsize=4096)(Headers._look_up)


def _field(name: str) -> str:
    return re.sub(r"_min$", "_s", name)


def _readings(name: str) -> list[tuple[str, str | None]]:
    """A header as it stands, and then as a word with a unit, if it ends in one."""
    split = _WITH_UNIT.fullmatch(name)
    return [(name, None), (split[1], split[2])] if split else [(name, None)]


def is_unit_of(column: Column, text: str) -> bool:
    """Whether a text repeats the unit that the column's header gives, in any word for it."""
    units = units_of(column.name) or {}
    return column.unit in units and units.get(header_name(text)) == units[column.unit]


def own_names(found: Collection[Column]) -> dict[str, str]:
    """The file's header for each of our names."""
    names = {own: visible(" ".join(c.header.split())) for c in found for own in (_field(c.name), c.name)}
    names |= {column.name: visible(" ".join(column.header.split())) for column in found}
    return {"arrival": names[TIME], "departure": names[TIME]} | names if TIME in names else names
