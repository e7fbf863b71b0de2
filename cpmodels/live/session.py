"""A long-lived plan that takes updates, and re-plans from where it stands."""

import copy
import datetime
import math
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pydantic import TypeAdapter, ValidationError

from cpmodels.core.options import stop_on_signals
from cpmodels.errors import InputError, warn
from cpmodels.evaluation.passing_times import with_passing_times
from cpmodels.live import updates
from cpmodels.live.case import Settings
from cpmodels.live.in_force import InForce, described, read_record
from cpmodels.live.pins import pin_of
from cpmodels.live.revision import Revision, State, without_finished
from cpmodels.live.scope import still_running, with_sidings_stated
from cpmodels.live.updates import Rows
from cpmodels.railway.railway import Railway
from cpmodels.railway.timetable import Timetable
from cpmodels.results.decision import Decision
from cpmodels.results.live_plan import LivePlan, Pin
from cpmodels.rules.case import accepted, require_case
from cpmodels.rules.rule import Rule
from cpmodels.schema.cells import clock
from cpmodels.schema.faults import suggestion
from cpmodels.schema.objective import ObjectiveLike, require_objective
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import Request, Row
from cpmodels.schema.wording import abridged, listed
from cpmodels.solver.budget import Budget

_PIN = TypeAdapter(Pin)
_NEAR_FACTOR = 3  # By default, a change in the next few minutes must gain so many times the threshold.
_MOST_NAMED = 5  # A warning names this many trains, and counts the rest.


class Session:
    """A plan that is kept up to date through a day. Any thread may call any method.

    Example:
        ```python
        session = Session(scenario)
        session.update(now="08:05", delays=[{"train": "IC1", "station": "A", "delay_min": 10}])
        print(session.plan(time_limit=1).new)
        ```

    Args:
        scenario: The railway, its timetable, and what is known so far.
        objective: What to minimise, as for `dispatch`.
        rules: Constraints and costs of your own. A session with rules keeps all its trains, for a rule may name any.
        previous: The plan in force, if there is one already.
        threshold: What a changed order, track or cancellation must gain, in the objective's unit.
        near_threshold: What it must gain if it takes effect soon. By default that is three times `threshold`.
        near: How many seconds from now count as soon.
        look_ahead: If given, a train is left out of the plan until so many seconds before it sets out.
        seed: The seed of the random choices.

    Raises:
        InputError: The scenario has faults, or a number is negative.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        objective: ObjectiveLike = "final-delay",
        rules: Sequence[Rule] = (),
        previous: Timetable | None = None,
        threshold: float = 60,
        near_threshold: float | None = None,
        near: float = 300,
        look_ahead: float | None = None,
        seed: int = 0,
    ) -> None:
        require_case(scenario, objective, rules, previous)
        numbers = {"threshold": threshold, "near_threshold": near_threshold, "near": near, "look_ahead": look_ahead}
        for name, number in numbers.items():
            if number is not None and not 0 <= number <= 1e7:
                raise InputError(f"{name} must lie from 0 to 10,000,000, not {number}")
        soon = _NEAR_FACTOR * threshold if near_threshold is None else near_threshold
        self._settings = Settings(objective, tuple(rules), threshold, soon, near, look_ahead, seed % 2**32)
        scenario = with_sidings_stated(Railway(with_passing_times(accepted(scenario, previous))))
        known = dict.fromkeys(call.train for call in scenario.timetable) if previous else {}
        calls = {train: previous.trains.get(train, ()) for train in known if previous}
        self._state = self._origin = State(scenario, (), InForce(calls))
        self._lock, self._planning = threading.Lock(), threading.Lock()
        self._stops = set[threading.Event]()

    @property
    def scenario(self) -> Scenario:
        """The day's scenario with all updates, but without the reports and delays of trains that have finished."""
        return self._state.scenario

    @property
    def now(self) -> int | None:
        """The present time, in seconds after the first midnight, if one has been given."""
        return self._state.now

    @property
    def pins(self) -> tuple[Pin, ...]:
        """What is pinned or rejected. A pin goes when its train has finished."""
        return self._state.pins

    @property
    def last_plan(self) -> LivePlan | None:
        """The plan in force, as `plan` returned it."""
        return self._state.plan

    @property
    def finished(self) -> tuple[str, ...]:
        """The trains that have finished, and that no further plan covers."""
        return tuple(self._state.in_force.finished)

    def update(
        self,
        now: str | int | datetime.datetime | None = None,
        *,
        withdraw: Mapping[str, Rows] | None = None,
        pins: Iterable[Pin | Mapping[str, Any]] = (),
        unpin: Iterable[str] = (),
        **tables: Rows,
    ) -> None:
        """Take in what has become known, all of it or none. The next call of `plan` acts on it.

        Args:
            now: The present time, as a clock time such as `"08:05"` or in seconds. It cannot go back.
            withdraw: For each table, rows to take out first. Each takes out all that agree with the columns it gives.
            pins: Pins to add, as `pin` and `reject` return them or as plain data.
            unpin: The ids of decisions that are no longer to be pinned or rejected.
            **tables: Each keyword names a table, such as `delays`, `actuals`, `closures`, `cancellations` or
                `requests`, and gives its new rows. A row replaces an earlier one about the same thing.

        Raises:
            InputError: Something in the update is wrong. The session is then as it was.
        """
        rows = updates.parsed(self.scenario, tables)
        if not isinstance(withdraw, Mapping | None):
            raise InputError(f"withdraw: expected tables with their rows, not {type(withdraw).__name__}")
        with self._lock:
            state = self._state
            scenario = state.scenario if now is None else state.scenario.at(now)
            if (later := scenario.settings[0].now if now is not None else None) is not None and later < (
                state.now or 0
            ):
                cause = f"now cannot go back from {clock(state.now or 0)} to {clock(later)}"
                raise InputError(f"{cause} (past midnight, write 24:30)")
            scenario = updates.with_rows(updates.without_rows(scenario, withdraw or {}), rows)
            changed = State(scenario, _changed_pins(state.pins, pins, unpin), state.in_force, state.plan)
            self._require_valid(changed, rows, whole=bool({"timetable", "trains"} & {*(withdraw or ())}))
            self._state = _with_late_news(changed, rows)

    def plan(self, time_limit: float = 1, *, work_limit: float | None = None, workers: int | None = None) -> LivePlan:
        """Re-plan from the plan in force, and put the result in force.

        Args:
            time_limit: The seconds of wall clock that it may take, checking included. It takes longer only if it has
                no checked plan by then. With 0, the plan in force is retimed with its orders kept.
            work_limit: A limit on the work done, as for `dispatch`. A re-plan that ends by it repeats exactly.
            workers: The number of threads. By default, one a core.

        Returns:
            The plan, with what is new and what is lifted. If there is none, the last one stays in force.
        """
        return self._plan(time_limit, work_limit, workers)

    def _plan(
        self, time_limit: float, work_limit: float | None, workers: int | None, heed: Callable[[], None] = lambda: None
    ) -> LivePlan:
        from cpmodels.search.kernels.compiling import load_entries

        with stop_on_signals(None) as stop:
            self._stops.add(stop)
            try:
                with self._planning:
                    budget = Budget(time_limit, stop=stop, workers=workers, seed=self._settings.seed)
                    if work_limit is not None and not 0 <= work_limit < math.inf:
                        raise InputError(f"the work limit must be zero or more, not {work_limit}")
                    try:
                        load_entries(budget)
                    except KeyboardInterrupt:  # how a stop leaves the compiler
                        return LivePlan("unknown", None, None, budget.elapsed, interrupted=True, scenario=self.scenario)
                    began = self._state
                    plan, in_force = Revision(began, self._settings, budget, work_limit, heed).run()
                    if plan.timetable is not None:
                        self._put_in_force(began, plan, in_force)
                    return plan
            finally:
                self._stops.discard(stop)

    def stop(self) -> None:
        """Make any running call of `plan` return its best plan so far. Later calls are not affected.

        A call that still waits for the search to be compiled has no plan yet, and its status is `unknown`.
        """
        for stop in list(self._stops):
            stop.set()

    def pin(self, decision: Decision | str) -> Pin:
        """Keep a decision of the last plan in all further plans.

        Args:
            decision: The decision, or its `id`.

        Returns:
            The pin. To replay it, give it to `update`.

        Raises:
            InputError: The last plan has no such decision, or it is no choice.
        """
        return self._pin(decision, rejected=False)

    def reject(self, decision: Decision | str) -> Pin:
        """Keep a decision of the last plan out of all further plans.

        Args:
            decision: The decision, or its `id`.

        Returns:
            The pin that says so. To replay it, give it to `update`.

        Raises:
            InputError: The last plan has no such decision, or it is no choice.
        """
        return self._pin(decision, rejected=True)

    def copy(self) -> "Session":
        """Return a session in the same state, for a what-if. That takes no time, and neither changes the other.

        Returns:
            The copy.
        """
        other = copy.copy(self)
        other._origin, other._stops = other._state, set()
        other._lock, other._planning = threading.Lock(), threading.Lock()
        return other

    def adopt(self, what_if: "Session") -> None:
        """Take over the updates that a copy has had, and its plan. Updates that came here meanwhile stay.

        Args:
            what_if: A session from `copy`.

        Raises:
            InputError: Its updates no longer fit, as when it cancels a train that has run since.
        """
        self._merge(what_if._origin, what_if._state)

    def undo(self, what_if: "Session") -> None:
        """Take back an adopted copy's updates, and return to the plan from before it. Other updates stay.

        Args:
            what_if: The session that `adopt` was given.

        Raises:
            InputError: Later updates depend on the copy's.
        """
        self._merge(what_if._state, what_if._origin)

    def record(self) -> dict[str, Any]:
        """Return the plan in force as data for JSON, with all that the session remembers of earlier plans.

        Returns:
            What `resume` takes. It has a `format_version`.
        """
        return self._state.in_force.record()

    def resume(self, record: Mapping[str, Any]) -> None:
        """Put a recorded plan in force. With the same scenario and updates, that restores a session.

        Args:
            record: What `record` returned.

        Raises:
            InputError: The record is damaged, or of another version.
        """
        in_force = read_record(record)
        with self._planning, self._lock:
            self._state = without_finished(replace(self._state, in_force=in_force, plan=None))

    def _pin(self, decision: Decision | str, rejected: bool) -> Pin:
        plan, wanted = self._state.plan, decision.id if isinstance(decision, Decision) else str(decision)
        known = {own.id: own for own in reversed(plan.decisions)} if plan else {}
        if plan is None or wanted not in known:
            raise InputError(f"the last plan has no decision {wanted!r}{suggestion(wanted, known)}")
        pin = pin_of(decision if decision in plan.decisions else known[wanted], plan._runs, plan.scenario, rejected)
        self.update(pins=[pin])
        return pin

    def _require_valid(self, state: State, rows: Mapping[str, list[Row]], whole: bool) -> None:
        scenario = state.scenario
        for row in rows.get("requests", ()):
            if isinstance(row, Request) and row.every_s:
                raise InputError(f"{row.source}: a session takes single trains, not a service")
        named = {name for table, own in rows.items() for row in own for name in updates.trains_of(table, row)}
        scenario = state.with_granted()
        trains = {call.train for call in scenario.timetable}.union(row.train for row in scenario.requests)
        for pin in state.pins:
            if pin.train not in trains and pin not in self._state.pins:
                raise InputError(f"pins: unknown train {pin.train!r}{suggestion(pin.train, trains)}")
        if whole or not named <= trains or {"turnarounds", "connections", "orders"} & rows.keys():
            require_objective(self._settings.objective, scenario, [rule.name for rule in self._settings.rules])
            named = trains
        Railway(updates.without_trains(scenario, trains - named))

    def _put_in_force(self, began: State, plan: LivePlan, in_force: InForce) -> None:
        with self._lock:
            state = self._state
            news = {}
            for table in updates.REPORTS if state is not began else ():
                known = set(getattr(began.scenario, table))
                news[table] = [row for row in getattr(state.scenario, table) if row not in known]
            self._state = without_finished(_with_late_news(replace(state, in_force=in_force, plan=plan), news))

    def _merge(self, before: State, after: State) -> None:
        with self._planning, self._lock:
            state = self._state
            scenario = updates.with_changes(state.scenario, before.scenario, after.scenario)
            if (after.now or 0) > (state.now or 0):
                scenario = scenario.at(after.now or 0)
            gone = {pin.decision for pin in set(before.pins) ^ set(after.pins)}
            pins = [pin for pin in state.pins if pin.decision not in gone]
            pins += [pin for pin in after.pins if pin.decision in gone]
            in_force = replace(after.in_force, finished=after.in_force.finished | state.in_force.finished)
            merged = without_finished(State(scenario, tuple(pins), in_force, after.plan))
            Railway(merged.with_granted())
            self._state = merged


def plan_heeding(session: Session, time_limit: float, workers: int | None, heed: Callable[[], None]) -> LivePlan:
    """`Session.plan`, with `heed` called between the stages of the re-plan. If it raises, the plan in force stays."""
    return session._plan(time_limit, None, workers, heed)


def _changed_pins(
    old: Sequence[Pin], added: Iterable[Pin | Mapping[str, Any]], unpin: Iterable[str]
) -> tuple[Pin, ...]:
    pins = {pin.decision: pin for pin in old}
    for name, own in (("pins", added), ("unpin", unpin)):
        if isinstance(own, str | Mapping) or not isinstance(own, Iterable):
            raise InputError(f"{name}: expected a list, not {type(own).__name__}")
    for decision in map(str, unpin):
        if pins.pop(decision, None) is None:
            raise InputError(f"unpin: {decision!r} is not pinned{suggestion(decision, pins)}")
    for number, given in enumerate(added, 1):
        try:
            pin = _PIN.validate_python(given)
        except ValidationError as error:
            raise described(error, f"pins, row {number}") from None
        if not pin.places:
            raise InputError(f"pins, row {number}, places: a station or section is needed")
        pins.pop(pin.decision, None)
        pins[pin.decision] = pin
    return tuple(pins.values())


def _with_late_news(state: State, rows: Mapping[str, list[Row]]) -> State:
    """A train that was taken to have finished comes back if the rows show that it has not."""
    finished = state.in_force.finished
    named = {name for table, own in rows.items() for row in own for name in updates.trains_of(table, row)}
    if named.isdisjoint(finished):
        return state
    back = still_running(state.scenario, finished, [row for own in rows.values() for row in own])
    if over := sorted(named.intersection(finished) - back):
        warn(f"rows for trains that have finished change nothing: {listed(abridged(over, _MOST_NAMED, '{} more'))}")
    in_force = replace(state.in_force, finished={name: end for name, end in finished.items() if name not in back})
    return without_finished(replace(state, in_force=in_force))
