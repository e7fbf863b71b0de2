"""The desk's state on disk, in SQLite. A write is whole or absent, and is on the disk when it returns."""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from cpmodels.desk.changes import Change, Groups, Inputs, cells_of, difference, pin_from, row_of, with_groups
from cpmodels.desk.parameters import DESK
from cpmodels.errors import InputError
from cpmodels.files.text import FilePath
from cpmodels.schema.scenario import Scenario

FORMAT_VERSION = 1
FILE_NAME = "journal.sqlite"
_TABLES = (
    "facts (name TEXT PRIMARY KEY, value TEXT)",
    "rows (tab TEXT, train TEXT, cells TEXT, PRIMARY KEY (tab, train))",
    "plans (id INTEGER PRIMARY KEY, record BLOB)",
    "entries (id INTEGER PRIMARY KEY, now INTEGER, lines TEXT, undone INTEGER, change TEXT, plan INTEGER)",
)


class JournalError(Exception):
    """The disk has refused a write, so nothing of it counts."""


@dataclass(frozen=True)
class Logged:
    """An entry as the journal lists it."""

    id: int
    now: int | None
    lines: list[str]
    undone: bool


def fingerprint(scenario: Scenario) -> str:
    """Blind to `now`, and to tables and columns that are not used, so that a later release finds the same."""
    tables = scenario.at(0).model_dump(mode="json", by_alias=True, exclude_defaults=True)
    return hashlib.sha256(json.dumps(tables, sort_keys=True).encode()).hexdigest()


class Journal:
    """It holds the rows in which the day now differs from the scenario, so it needs no replay and no compaction.

    One thread at a time may use it, and it keeps other processes out.
    """

    def __init__(self, folder: FilePath, scenario: Scenario, identity: str) -> None:
        """`scenario` is as a session starts with it, and `identity` the fingerprint of what the user gave."""
        self.path = Path(folder, FILE_NAME)
        self._scenario = scenario
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(self.path, timeout=1, isolation_level=None, check_same_thread=False)
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{folder}: cannot hold a journal ({getattr(error, 'strerror', error)})") from None
        try:
            with self.reading():
                self._open(identity)
        except InputError:
            self.close()
            raise

    def _open(self, wanted: str) -> None:
        for pragma in ("locking_mode = EXCLUSIVE", "journal_mode = WAL", "synchronous = FULL", "fullfsync = ON"):
            self._db.execute(f"PRAGMA {pragma}")
        with self.writing():
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
            if not version and not self._db.execute("SELECT 1 FROM sqlite_master").fetchone():
                for table in _TABLES:
                    self._db.execute(f"CREATE TABLE {table}")
                self._db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
                self.set_fact("scenario", wanted)
            elif version != FORMAT_VERSION:
                raise InputError(f"{self.path}: has format version {version}, and this release reads {FORMAT_VERSION}")
        if self.fact("scenario") != wanted:
            cause = "is the journal of another scenario, or of this one before it was edited"
            raise InputError(f"{self.path}: {cause}; choose another --journal")

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (JournalError, sqlite3.Error, zlib.error, ValueError, KeyError, TypeError) as error:
            if "database is locked" in str(error):
                raise InputError(f"{self.path}: is in use by another desk") from None
            cause = str(error.__cause__ or error).partition("\n")[0]
            raise InputError(f"{self.path}: is damaged or cannot be used ({cause})") from None

    @contextmanager
    def writing(self) -> Iterator[None]:
        """All that is saved within is one transaction."""
        saved = self._scenario
        try:
            try:
                self._db.execute("BEGIN IMMEDIATE")
                yield
                self._db.execute("COMMIT")
            except BaseException:
                self._scenario = saved
                self._db.rollback()
                raise
        except sqlite3.Error as error:
            raise JournalError(f"the journal cannot be written ({error})") from error

    def close(self) -> None:
        self._db.close()

    def fact(self, name: str, default: Any = None) -> Any:
        found = self._db.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
        return json.loads(found[0]) if found else default

    def set_fact(self, name: str, value: object) -> None:
        self._db.execute("REPLACE INTO facts VALUES (?, ?)", (name, json.dumps(value)))

    def inputs(self) -> Inputs:
        groups: Groups = {}
        for table, train, cells in self._db.execute("SELECT tab, train, cells FROM rows ORDER BY rowid"):
            groups.setdefault(table, {})[train] = [row_of(table, own) for own in json.loads(cells)]
        self._scenario = with_groups(self._scenario, groups)
        return Inputs(self._scenario, tuple(map(pin_from, self.fact("pins", ()))), self.fact("now"))

    def save_inputs(self, inputs: Inputs) -> None:
        for table, groups in difference(self._scenario, inputs.scenario)[1].items():
            rows = ((table, train, json.dumps(list(map(cells_of, own)))) for train, own in groups.items())
            self._db.executemany("REPLACE INTO rows VALUES (?, ?, ?)", rows)
        self.set_fact("pins", list(map(asdict, inputs.pins)))
        self.set_fact("now", inputs.now)
        self._scenario = inputs.scenario

    def plan(self, before_entry: int | None = None) -> dict[str, Any] | None:
        """The record of the plan in force, now or when an entry came."""
        wanted = "SELECT plan FROM entries WHERE id = :entry" if before_entry else "SELECT max(id) FROM plans"
        found = self._db.execute(f"SELECT record FROM plans WHERE id = ({wanted})", {"entry": before_entry}).fetchone()
        return json.loads(zlib.decompress(found[0])) if found else None

    def save_plan(self, record: Mapping[str, Any]) -> None:
        packed = zlib.compress(json.dumps(record).encode(), 1)
        latest = self._db.execute("INSERT INTO plans (record) VALUES (?)", (packed,)).lastrowid
        needed = "SELECT coalesce(plan, 0) FROM entries ORDER BY id DESC LIMIT ?"
        self._db.execute(f"DELETE FROM plans WHERE id < ? AND id NOT IN ({needed})", (latest, DESK.kept_plans))

    def entries(self) -> list[Logged]:
        """The latest first."""
        found = self._db.execute(
            "SELECT id, now, lines, undone FROM entries ORDER BY id DESC LIMIT ?", (DESK.kept_entries,)
        )
        return [Logged(number, now, json.loads(lines), bool(undone)) for number, now, lines, undone in found]

    def add_entry(self, lines: list[str], change: Change) -> Logged:
        number = self._db.execute(
            "INSERT INTO entries (now, lines, undone, change, plan) VALUES (?, ?, 0, ?, (SELECT max(id) FROM plans))",
            (change.after.now, json.dumps(lines), json.dumps(change.data())),
        ).lastrowid
        assert number is not None
        self._db.execute("UPDATE entries SET change = NULL WHERE id = ?", (number - DESK.kept_entries,))
        return Logged(number, change.after.now, lines, False)

    def change(self, entry: int) -> Change:
        return Change.read(
            json.loads(self._db.execute("SELECT change FROM entries WHERE id = ?", (entry,)).fetchone()[0])
        )

    def mark_undone(self, entry: int) -> None:
        self._db.execute("UPDATE entries SET undone = 1 WHERE id = ?", (entry,))
