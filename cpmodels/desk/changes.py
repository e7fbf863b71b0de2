"""What a session has been told, as differences that can be saved, replayed and taken back."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple, Self

from cpmodels.desk.parameters import DESK
from cpmodels.live.session import Session
from cpmodels.live.updates import REPORTS, trains_of, with_changes, without_rows
from cpmodels.results.live_plan import Pin
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import TABLES, Row

Cells = dict[str, Any]
Groups = dict[str, dict[str, list[Row]]]
"""For each table, the rows of each train. Those that name no train are one group."""
_CHANGING = [table for table in TABLES if table != "settings"]


class Inputs(NamedTuple):
    """All of a session but its plan."""

    scenario: Scenario
    pins: tuple[Pin, ...]
    now: int | None

    @classmethod
    def of(cls, session: Session) -> Self:
        session = session.copy()  # so that all three are of one moment
        return cls(session.scenario, session.pins, session.now)


def cells_of(row: Row) -> Cells:
    return row.model_dump(mode="json", by_alias=True, exclude_defaults=True)


def row_of(table: str, cells: Cells) -> Row:
    return TABLES[table].model_validate(cells | {"source": f"the journal's {table}"})


def pin_from(cells: Cells) -> Pin:
    return replace(Pin(**cells), places=tuple(cells["places"]))


def _grouped(table: str, rows: Sequence[Row]) -> dict[str, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[next(iter(trains_of(table, row)), "")].append(row)
    return groups


def difference(before: Scenario, after: Scenario) -> tuple[Groups, Groups]:
    """The groups that differ, as they were and as they are."""
    old: Groups = {}
    new: Groups = {}
    for table in _CHANGING:
        if getattr(before, table) is not getattr(after, table):
            was, now = (_grouped(table, getattr(own, table)) for own in (before, after))
            if changed := [train for train in was | now if was.get(train) != now.get(train)]:
                old[table], new[table] = ({train: own.get(train, []) for train in changed} for own in (was, now))
    return old, new


def with_groups(scenario: Scenario, groups: Groups) -> Scenario:
    tables = {table: _grouped(table, getattr(scenario, table)) | own for table, own in groups.items()}
    return scenario.model_copy(update={t: tuple(r for rows in own.values() for r in rows) for t, own in tables.items()})


def restored(origin: Session, inputs: Inputs, record: Mapping[str, Any] | None) -> Session:
    """A copy of a session that has had no update yet, with these inputs and this plan in force."""
    session = origin.copy()
    if record is not None:
        session.resume(record)
    old, new = difference(session.scenario, inputs.scenario)
    gone = {
        table: [row for train, rows in own.items() for row in rows if row not in new[table][train]]
        for table, own in old.items()
    }
    # A withdrawn row takes with it those that only say more, so what is to be added is worked out afterwards.
    _, added = difference(without_rows(session.scenario, gone), inputs.scenario)
    rows = {table: [row for group in own.values() for row in group] for table, own in added.items()}
    session.update(inputs.now, withdraw=gone, pins=inputs.pins, unpin=(), **rows)
    return session


@dataclass(frozen=True)
class Change:
    """The rows and pins that an entry touched, before it and after."""

    before: Inputs
    after: Inputs

    @classmethod
    def between(cls, before: Inputs, after: Inputs) -> Self:
        old, new = (with_groups(Scenario(), groups) for groups in difference(before.scenario, after.scenario))
        if (after.now or 0) - (before.now or 0) > DESK.plan_lasts_s:
            # The reports of the trains that this finishes are dropped, and an undo would need them.
            old, new = (
                own.model_copy(update={table: getattr(whole.scenario, table) for table in REPORTS})
                for own, whole in ((old, before), (new, after))
            )
        return cls(
            Inputs(old, tuple(pin for pin in before.pins if pin not in after.pins), before.now),
            Inputs(new, tuple(pin for pin in after.pins if pin not in before.pins), after.now),
        )

    def is_overwritten_in(self, inputs: Inputs) -> bool:
        """Whether something later has replaced or withdrawn a row or a pin that this brought."""
        again = with_changes(inputs.scenario, self.before.scenario, self.after.scenario)
        tables = (table for table in _CHANGING if getattr(again, table) is not getattr(inputs.scenario, table))
        differs = any(set(getattr(again, table)) != set(getattr(inputs.scenario, table)) for table in tables)
        return differs or not set(self.after.pins) <= set(inputs.pins)

    def taken_back(self, inputs: Inputs) -> Inputs:
        touched = {pin.decision for pin in (*self.before.pins, *self.after.pins)}
        return Inputs(
            with_changes(inputs.scenario, self.after.scenario, self.before.scenario),
            (*(pin for pin in inputs.pins if pin.decision not in touched), *self.before.pins),
            inputs.now,
        )

    def turned_back(self, inputs: Inputs) -> Inputs:
        """With the clock as it was, and the reports of the trains that have finished since."""
        lost: Groups = {}
        for table in REPORTS:
            was, kept = (_grouped(table, getattr(own.scenario, table)) for own in (self.before, inputs))
            lost[table] = {train: rows for train, rows in was.items() if train not in kept}
        return Inputs(with_groups(inputs.scenario, lost), inputs.pins, self.before.now)

    def data(self) -> list[Cells]:
        return [
            {
                "rows": {t: list(map(cells_of, rows)) for t in _CHANGING if (rows := getattr(own.scenario, t))},
                "pins": list(map(asdict, own.pins)),
                "now": own.now,
            }
            for own in (self.before, self.after)
        ]

    @classmethod
    def read(cls, data: list[Cells]) -> Self:
        def side(own: Cells) -> Inputs:
            rows = {table: tuple(row_of(table, cells) for cells in rows) for table, rows in own["rows"].items()}
            return Inputs(Scenario().model_copy(update=rows), tuple(map(pin_from, own["pins"])), own["now"])

        return cls(*map(side, data))
