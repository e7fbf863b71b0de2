"""A scenario with some rows changed."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cpmodels.errors import InputError
from cpmodels.files.scenarios import document_tables, read_document, read_tables
from cpmodels.files.text import FilePath
from cpmodels.railway.railway import Railway
from cpmodels.schema.faults import Faults
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import TABLES, Row

# A row that agrees with an existing one in these columns changes it. Any other row is added.
_KEYS = {
    "stations": ("station",),
    "tracks": ("station", "track"),
    "sections": ("from_", "to"),
    "train_types": ("train_type",),
    "running_times": ("train_type", "from_", "to"),
    "trains": ("train",),
    "delays": ("train", "station", "visit"),
    "estimates": ("train", "station", "visit"),
    "settings": (),
}


def read_variants(path: FilePath, scenario: Scenario) -> dict[str, Scenario]:
    """Read what-if variants of a scenario, for `study`.

    A variant lists only the rows that differ. A row for a station, track, section, train type, running time, train
    or delay that the scenario has already changes the columns that it gives, and so does a row of settings. A train's
    rows in `timetable` replace all its old ones. Any other row is added.

    Args:
        path: A YAML or JSON file with tables under each variant's name, or a folder with a folder of CSV tables for
            each variant.
        scenario: The scenario that the variants change.

    Returns:
        Each variant's name, with the changed scenario.

    Raises:
        InputError: There is no variant, or a variant has no table or has faults.
    """
    if Path(path).is_dir():
        folders = sorted(own for own in Path(path).iterdir() if own.is_dir() and not own.name.startswith("."))
        sources = {folder.name: read_tables(folder) for folder in folders}
    elif isinstance(document := read_document(path, deepest=5), dict):
        sources = {name: document_tables(f"{path}, {name}", tables) for name, tables in document.items()}
    else:
        sources = {}
    if empty := [name for name, tables in sources.items() if not tables]:
        raise InputError(f"{path}: the variant {empty[0]!r} has no table")
    if not sources:
        advice = "it needs a name, or a folder, for each, with the tables that change"
        raise InputError(f"{path}: holds no variant; {advice}")
    return {name: _changed(scenario, tables) for name, tables in sources.items()}


def _key(table: str, row: Row) -> object:
    values = tuple(getattr(row, column) for column in _KEYS[table])
    return frozenset(values) if table == "sections" else values


def _changed(scenario: Scenario, tables: Mapping[str, Iterable[tuple[str, dict[str, Any]]]]) -> Scenario:
    faults, update = Faults(), {}
    for table, listed in tables.items():
        rows = list(getattr(scenario, table))
        new = [row for source, cells in listed if (row := faults.parse(TABLES[table], cells, source))]
        if table == "timetable":  # a train's rows are its way, so they are replaced together
            rows = [row for row in rows if all(row.train != getattr(other, "train", None) for other in new)]
        places = {_key(table, row): place for place, row in enumerate(rows)} if table in _KEYS else {}
        for row in new:
            if table in _KEYS and (place := places.get(_key(table, row))) is not None:
                given = row.model_fields_set.difference(_KEYS[table])
                rows[place] = rows[place].model_copy(update={column: getattr(row, column) for column in given})
            else:
                rows.append(row)
        update[table] = tuple(rows)
    changed = scenario.model_copy(update=update)
    joined = {end for section in changed.sections for end in (section.from_, section.to)}
    for station in changed.stations[len(scenario.stations) :]:  # a new station that no section reaches is a slip
        faults.knows(station, "station", "station", station.station, joined)
    faults.raise_any()
    Railway(changed)
    return changed
