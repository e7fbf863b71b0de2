"""The state that all pages and programs share. Each change of it is in the journal before it counts."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from time import time as wall_clock
from typing import Any

from cpmodels.desk.changes import Change, Inputs, restored
from cpmodels.desk.entry import Entry
from cpmodels.desk.journal import Journal, Logged
from cpmodels.desk.parameters import DESK
from cpmodels.errors import InputError
from cpmodels.live.session import Session
from cpmodels.results.live_plan import LivePlan


class NotFoundError(InputError):
    """There is no entry or what-if of that number."""


@dataclass(frozen=True, eq=False)
class Planned:
    """A plan, with the session as it was when the plan was made."""

    number: int
    entries: int
    """How many of the entries since the start it knows, undoings included."""
    plan: LivePlan
    session: Session
    warnings: list[str]
    made: float = field(default_factory=time.monotonic)
    documents: dict[str, bytes] = field(default_factory=dict)
    """What is served of it, made once for all pages."""


@dataclass(eq=False)
class Track:
    """The plans of the day itself, or of one what-if."""

    good: Planned | None = None
    """The last that has a timetable."""
    latest: Planned | None = None
    trouble: list[str] = field(default_factory=list)
    """Why the last attempt gave no plan."""
    asked: int = 1
    """Counts the entries, so that `answered` can say how many of them the latest attempt knew."""
    answered: int = 0
    asked_at: float = field(default_factory=time.monotonic)
    """When the oldest entry came that is not answered."""
    seen: int = 0
    """The desk's `version` at that attempt."""
    wants_second_look: bool = False

    @property
    def is_waiting(self) -> bool:
        return self.answered < self.asked


@dataclass(eq=False)
class WhatIf(Track):
    entries: tuple[Entry, ...] = ()

    @property
    def lines(self) -> list[str]:
        return [line for entry in self.entries for line in entry.lines]

    def applied_to(self, session: Session) -> Session:
        session = session.copy()
        for entry in self.entries:
            entry.apply(session)
        return session


class Desk:
    """Any thread may call any method. Others that read or write its attributes hold `changed`."""

    def __init__(self, origin: Session, journal: Journal, clock: int | None = None) -> None:
        """`origin` has had no update. With `clock`, the time runs on from there, or as it did before a restart."""
        self.changed = threading.Condition()
        self.on_entry: Callable[[], None] = lambda: None
        self.origin, self.day, self.version = origin, Track(), 0
        self.journal = journal
        try:
            with journal.reading():
                inputs = journal.inputs()
                now = max((own for own in (inputs.now, origin.now) if own is not None), default=None)
                self.session = restored(origin, inputs._replace(now=now), journal.plan())
                self.entries = journal.entries()
                self.day.wants_second_look = journal.fact("wants second look", False)
                saved = journal.fact("what-ifs", {}).items()
                self.what_ifs = {int(n): WhatIf(entries=tuple(Entry(**own) for own in all_)) for n, all_ in saved}
                self._last_what_if: int = journal.fact("last what-if", 0)
                self._midnight: float | None = None  # when the running clock showed 00:00
                if clock is not None:
                    self._midnight = journal.fact("midnight") or wall_clock() - max(clock, now or 0)
                with self.saving():
                    self.session.update(self.time())
        except InputError:
            journal.close()
            raise

    def close(self) -> None:
        with self.changed:
            self.journal.close()

    def time(self) -> int | None:
        """What the running clock shows, if there is one."""
        return None if self._midnight is None else max(int(wall_clock() - self._midnight), self.session.now or 0)

    @contextmanager
    def saving(self) -> Iterator[None]:
        """What is done within is in the journal afterwards, or else it is taken back."""
        with self.changed:
            session, before = self.session, self.session.copy()
            others = self.entries, self.what_ifs, self._midnight
            try:
                with self.journal.writing():
                    yield
                    self.journal.save_inputs(Inputs.of(self.session))
                    self.journal.set_fact("midnight", self._midnight)
            except BaseException:
                # A refused update has changed nothing, and must not cost the re-plan that is under way.
                self.session = session if Inputs.of(session) == Inputs.of(before) else before
                self.entries, self.what_ifs, self._midnight = others
                raise

    def update(self, now: int | None, **rows: Any) -> None:
        """For the feed and the clock, whose updates are not listed, and wait for a re-plan that is under way."""
        with self.changed:
            with self.saving():
                self.session.update(now, **rows)
            self.version += 1
            self.changed.notify_all()

    def enter(self, body: object) -> Logged:
        with self._entering():
            entry = Entry.read(body, self.session, self._shown(self.day))
            before = Inputs.of(self.session)
            entry.apply(self.session, self.time())
            if entry.now is not None:
                self._set_clock(entry.now)
            return self._log(entry.lines, before, moves_clock=entry.now is not None)

    def undo(self, number: int | None = None) -> Logged:
        """By default the latest entry that stands."""
        with self._entering():
            standing = [entry for entry in self.entries if not entry.undone]
            if not (entry := next((own for own in standing if number in (None, own.id)), None)):
                raise NotFoundError(f"there is no entry{'' if number is None else f' {number}'} to undo")
            change, inputs = self.journal.change(entry.id), Inputs.of(self.session)
            if entry is not standing[0] and change.is_overwritten_in(inputs):
                raise InputError(f"entry {entry.id} has been replaced since, or its trains have finished")
            target = change.taken_back(inputs)
            if entry is standing[0] and change.before.now != change.after.now and self._is_recent(change.after.now):
                target = change.turned_back(target)
            is_recent = entry is standing[0] and (target.now or 0) - (change.before.now or 0) <= DESK.plan_lasts_s
            record = (self.journal.plan(before_entry=entry.id) if is_recent else None) or self.session.record()
            self.session = restored(self.origin, target, record)
            if target.now is not None and target.now != inputs.now:
                self._set_clock(target.now)
            self.journal.save_plan(record)
            self.journal.mark_undone(entry.id)
            undone = replace(entry, undone=True)
            self.entries = [undone if own is entry else own for own in self.entries]
            return undone

    def try_out(self, body: object, number: int | None = None) -> tuple[int, WhatIf]:
        """Opens a what-if, or adds to one."""
        with self.changed:
            what_if = WhatIf() if number is None else self.what_if(number)
            if number is None and len(self.what_ifs) >= DESK.what_ifs:
                raise InputError(f"{DESK.what_ifs} what-ifs are open, which is the limit; discard one")
            session = what_if.applied_to(self.session)
            entries = (*what_if.entries, entry := Entry.read(body, session, self._shown(what_if)))
            if entry.now is not None:
                raise InputError("now: a what-if cannot move the clock")
            if len(entries) > DESK.what_if_entries or sum(own.size for own in entries) > DESK.rows:
                raise InputError(f"a what-if may have {DESK.what_if_entries} entries and {DESK.rows:,} rows at most")
            entry.apply(session)
            number = number or self._last_what_if + 1
            with self.saving():
                self._save_what_ifs(self.what_ifs | {number: WhatIf(entries=entries)})
                self.journal.set_fact("last what-if", last := max(number, self._last_what_if))
            self._last_what_if, self.what_ifs[number] = last, what_if
            what_if.entries = entries
            self._ask(what_if)
            return number, what_if

    def discard(self, number: int) -> None:
        with self.saving():
            self._close(number)

    def adopt(self, number: int) -> Logged:
        """Its entries become one entry of the day. Its plan is put in force, unless the day has moved on from it."""
        with self._entering():
            what_if, before = self.what_if(number), Inputs.of(self.session)
            self.session = what_if.applied_to(self.session)
            logged = self._log(what_if.lines, before, moves_clock=False)
            if what_if.good and not what_if.is_waiting and self._is_recent(what_if.good.session.now):
                record = what_if.good.session.record()
                self.session = restored(self.origin, Inputs.of(self.session), record)
                self.journal.save_plan(record)
            self._close(number)
            self.day.wants_second_look |= what_if.wants_second_look
            return logged

    def what_if(self, number: int) -> WhatIf:
        if (found := self.what_ifs.get(number)) is None:
            raise NotFoundError(f"there is no what-if {number}; it may have been adopted or discarded")
        return found

    @contextmanager
    def _entering(self) -> Iterator[None]:
        with self.changed:
            with self.saving():
                yield
            self.version += 1
            self._ask(self.day, *self.what_ifs.values())

    def _ask(self, *tracks: Track) -> None:
        for track in tracks:
            track.asked_at = track.asked_at if track.is_waiting else time.monotonic()
            track.asked += 1
        self.on_entry()
        self.changed.notify_all()

    def _shown(self, track: Track) -> Session:
        return planned.session if (planned := track.good or self.day.good) else self.session

    def _is_recent(self, then: int | None) -> bool:
        return (self.session.now or 0) - (then or 0) <= DESK.plan_lasts_s

    def _set_clock(self, now: int) -> None:
        if self._midnight is not None:
            self._midnight = wall_clock() - now

    def _log(self, lines: list[str], before: Inputs, moves_clock: bool) -> Logged:
        after = Inputs.of(self.session)
        logged = self.journal.add_entry(
            lines, Change.between(before if moves_clock else before._replace(now=after.now), after)
        )
        self.entries = [logged, *self.entries[: DESK.kept_entries - 1]]
        return logged

    def _close(self, number: int) -> None:
        closed = self.what_if(number)
        self._save_what_ifs({n: own for n, own in self.what_ifs.items() if own is not closed})

    def _save_what_ifs(self, what_ifs: dict[int, WhatIf]) -> None:
        self.journal.set_fact("what-ifs", {n: list(map(asdict, own.entries)) for n, own in what_ifs.items()})
        self.what_ifs = what_ifs
