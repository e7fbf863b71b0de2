"""What a dispatcher or a program sends, read into an update of the session."""

from dataclasses import asdict, dataclass
from typing import Any, Self

from pydantic import Field

from cpmodels.desk.changes import Cells, cells_of
from cpmodels.desk.parameters import DESK
from cpmodels.desk.wording import counted, in_words, lines_of, run_in_words
from cpmodels.errors import InputError
from cpmodels.live.session import Session
from cpmodels.live.updates import parsed, without_rows
from cpmodels.schema.cells import KINDS, Clock, Name, clock
from cpmodels.schema.faults import Faults
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import PlannedCall, Row

DECISION_KEYS = ("pin", "reject", "unpin")


class ExtraTrain(Row):
    """It has the type, the stops and the running times of another train, on all of its way or a part."""

    train: Name
    like: Name
    departure: Clock
    from_: Name | None = Field(default=None, alias="from")
    to: Name | None = None


@dataclass(frozen=True)
class Entry:
    """Plain data, which means the same whatever plan is in force by the time that it is applied."""

    lines: list[str]
    now: int | None
    rows: dict[str, list[Cells]]
    withdraw: dict[str, list[Cells]]
    pins: list[Cells]
    unpin: list[str]

    @property
    def size(self) -> int:
        return sum(map(len, [*self.rows.values(), *self.withdraw.values()])) + len(self.pins) + len(self.unpin)

    def apply(self, session: Session, now: int | None = None) -> None:
        now = now if self.now is None else self.now
        session.update(now, withdraw=self.withdraw, pins=self.pins, unpin=self.unpin, **self.rows)

    @classmethod
    def read(cls, body: object, session: Session, shown: Session) -> Self:
        """Decisions are looked up in the plan of `shown`."""
        tables, withdraw = _tables(body)
        scenario, given = session.scenario, tables.pop("now", None)
        now = None if given is None else scenario.at(given).settings[0].now
        pin, reject, unpin = (_ids(key, tables.pop(key, [])) for key in DECISION_KEYS)
        pins = [*map(shown.copy().pin, pin), *map(shown.copy().reject, reject)]
        extra = _extra_trains(scenario, tables.pop("extra_trains", []))
        rows = parsed(scenario, tables)
        lines = [] if now is None else [f"The time is {clock(now)}"]
        lines += [*_withdrawn(scenario, withdraw), *lines_of(rows)]
        lines += [f"Extra train {run_in_words(calls)}" for calls, _ in extra]
        lines += [f"{'Rejected' if own.rejected else 'Pinned'}: {own.message}" for own in pins]
        lines += [f"Released: {own.message}" for own in session.pins if own.decision in unpin]
        if not lines and not unpin:
            raise InputError('the entry is empty; send rows such as {"delays": [{"train": …, "station": …, …}]}')
        for calls, traits in extra:
            rows.setdefault("timetable", []).extend(calls)
            rows.setdefault("trains", []).extend(traits)
        cells = {table: list(map(cells_of, own)) for table, own in rows.items() if own}
        return cls(lines, now, cells, withdraw, list(map(asdict, pins)), unpin)


def _tables(body: object) -> tuple[dict[str, Any], dict[str, Any]]:
    if not isinstance(body, dict):
        raise InputError('expected an object of tables, such as {"delays": [{…}]}')
    tables = dict(body)
    if not isinstance(withdraw := tables.pop("withdraw", {}), dict):
        raise InputError("withdraw: expected an object of tables")
    for name, given, most in (("rows", tables, DESK.rows), ("withdrawn rows", withdraw, DESK.withdrawn_rows)):
        if sum(len(rows) for rows in given.values() if isinstance(rows, list)) > most:
            raise InputError(f"an entry may have {most:,} {name} at most")
    return tables, withdraw


def _ids(key: str, given: object) -> list[str]:
    if not isinstance(given, list) or not all(isinstance(own, str) for own in given):
        raise InputError(f"{key}: expected a list of the ids of decisions")
    return list(dict.fromkeys(given))


def _withdrawn(scenario: Scenario, withdraw: dict[str, Any]) -> list[str]:
    rest, lines = without_rows(scenario, withdraw), []
    for table in withdraw:
        kept = set(getattr(rest, table))
        if gone := [row for row in getattr(scenario, table) if row not in kept]:
            lines.append(f"Withdrawn: {(len(gone) == 1 and in_words(gone[0])) or counted(table, len(gone))}")
    return lines


def _extra_trains(scenario: Scenario, given: object) -> list[tuple[list[PlannedCall], list[Row]]]:
    """Each as its rows of `timetable` and of `trains`."""
    if not isinstance(given, list) or not all(isinstance(cells, dict) for cells in given):
        raise InputError("extra_trains: expected a list of rows")
    faults, found = Faults(), list[tuple[list[PlannedCall], list[Row]]]()
    known = dict.fromkeys(call.train for call in scenario.timetable) if given else {}
    taken = {*known, *(row.train for row in scenario.requests)}
    for number, cells in enumerate(given, 1):
        row = faults.parse(ExtraTrain, cells, f"extra_trains, row {number}")
        if row is None or not faults.knows(row, "like", "train", row.like, known):
            continue
        if row.train in taken:
            faults.add(row, "train", f"there is a train {row.train!r} already")
        if scenario.settings and row.departure < (scenario.settings[0].now or 0):
            faults.add(row, "departure", f"{clock(row.departure)} is in the past")
        taken.add(row.train)
        traits = [own.model_copy(update={"train": row.train}) for own in scenario.trains if own.train == row.like]
        found.append((_copied_calls(scenario, row, faults), list(traits)))
        if sum(len(calls) for calls, _ in found) > DESK.rows:
            raise InputError(f"an entry may have {DESK.rows:,} rows at most, with the calls of its extra trains")
    faults.raise_any()
    return found


def _copied_calls(scenario: Scenario, row: ExtraTrain, faults: Faults) -> list[PlannedCall]:
    calls = [call for call in scenario.timetable if call.train == row.like]
    timed = {step: call.station for step, call in enumerate(calls) if (call.departure, call.arrival) != (None, None)}
    first = next((step for step, station in timed.items() if row.from_ in (None, station)), len(calls))
    ends = [step for step, station in timed.items() if step > first and row.to in (None, station)]
    if not ends:
        way = f"from {row.from_ or calls[0].station} to {row.to or calls[-1].station}"
        untimed = {row.from_, row.to} & {call.station for call in calls} - set(timed.values())
        faults.add(
            row,
            "like",
            f"{row.like} has no time at {min(filter(None, untimed))}" if untimed else f"{row.like} does not run {way}",
        )
        return []
    calls = calls[first : (ends[0] if row.to else ends[-1]) + 1]
    leaves, arrives = calls[0].departure or calls[0].arrival or 0, calls[-1].arrival or calls[-1].departure
    terminal = dict.fromkeys(("stop", "min_dwell_s", "max_wait_s"))
    calls[0] = calls[0].model_copy(
        update=terminal | dict.fromkeys(("arrival", "min_run_s", "max_run_s", "arrival_weight")) | {"departure": leaves}
    )
    calls[-1] = calls[-1].model_copy(
        update=terminal | dict.fromkeys(("departure", "section_track", "departure_weight")) | {"arrival": arrives}
    )
    shift, own = row.departure - leaves, {"train": row.train, "feed_sequence": None}
    return [
        call.model_copy(
            update=own | {kind: time + shift for kind in KINDS if (time := getattr(call, kind)) is not None}
        )
        for call in calls
    ]
