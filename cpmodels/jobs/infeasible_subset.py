"""When no plan exists: a small set of the scenario's requirements that cannot all hold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from cpmodels.core.checker import judge
from cpmodels.core.clock import Clock
from cpmodels.core.overdue import overdue_trains
from cpmodels.core.problem import Level, Problem
from cpmodels.core.simulation import simulate
from cpmodels.errors import InputError
from cpmodels.railway.runs import Passage
from cpmodels.rules.case import Case
from cpmodels.rules.rule import Rule
from cpmodels.schema.cells import EventKind, clock, span
from cpmodels.schema.tables import TABLES, TRAIN_COLUMNS, Cancellation, Closure, Row
from cpmodels.schema.wording import abridged
from cpmodels.solver.budget import Budget
from cpmodels.solver.deletion_filter import deletion_filter

_LEAST_S = 0.5  # The explanation gets so long, even if the proof has used up the time limit.
_WITHOUT_LIMIT_S = 2.0  # And so long under a limit of 0, which asks for an answer however long it takes.
_MOST_LATE_TRIALS, _FEW_TRAINS = 40, 12  # After that, only so many quick trials follow, and on so few trains.
_LEAST_TRIAL_S = 1.0  # CP-SAT gets so long for a subset, or an eighth of the time.
_MOST_UNDONE = 400  # moves, in a simulation
_MOST_UNSURE = 6  # Of a subset that may not be minimal, so many trains and so many conditions are named.
_LIMITS = {
    "max_wait_s": "may wait {} at most",
    "max_delay_s": "may arrive {} late at most",
    "max_run_s": "may take {} at most",
    "never_wait": "is never pulled over",
    "keep_order": "keeps its order",
}


@dataclass(frozen=True, eq=False)
class _Requirement:
    """A train, a rule, a whole row, or one limit in a row."""

    words: str
    train: str | None = None
    rule: Rule | None = None
    row: Row | None = None
    column: str | None = None
    concerns: set[str] = field(default_factory=set)


def infeasible_subset(case: Case, budget: Budget) -> tuple[str, ...]:
    """The case is known to be infeasible, and so is what is returned. It is minimal if time allows."""
    trains, others = list(_trains(case)), list(_conditions(case))
    trials = _Trials(case, budget, [*trains, *others])
    suspects = [requirement for requirement in trains if requirement.train in budget.culprits]
    if 0 < len(suspects) < len(trains) and trials.impossible(suspects + others):
        trains = suspects
    needed = deletion_filter(trains, lambda kept: trials.impossible(kept + others))
    names = {requirement.train for requirement in needed}
    relevant = [requirement for requirement in others if requirement.concerns <= names]
    conditions = deletion_filter(relevant, lambda kept: trials.impossible(needed + kept))
    train_words, condition_words = ([requirement.words for requirement in part] for part in (needed, conditions))
    if not trials.unsure:
        return (*train_words, *condition_words)
    return (
        *abridged(train_words, _MOST_UNSURE, "... and {} more trains"),
        *abridged(condition_words, _MOST_UNSURE, "... and {} more conditions"),
        "(some of these may play no part; a longer time limit may tell)",
    )


class _Trials:
    """Tries subsets of the requirements: by running times alone, then by simulation, and only then by CP-SAT."""

    def __init__(self, case: Case, budget: Budget, requirements: list[_Requirement]) -> None:
        self._case, self._budget, self._requirements = case, budget, requirements
        least = _LEAST_S if budget.time_limit else _WITHOUT_LIMIT_S
        self._clock = Clock(max(budget.remaining, least), stop=budget.stop)
        self._late_trials = 0
        self.unsure = False

    def impossible(self, kept: list[_Requirement]) -> bool:
        if self._clock.finished:
            self._late_trials += 1
            is_small = sum(requirement.train is not None for requirement in kept) <= _FEW_TRAINS
            if self._clock.interrupted or self._late_trials > _MOST_LATE_TRIALS or not is_small:
                self.unsure = True
                return False
        try:
            staying = set(kept)
            problem = _with_only(self._case, [r for r in self._requirements if r not in staying]).problem
            return self._is_infeasible(replace(problem, levels=(Level(),)))
        except InputError:  # a rule speaks of a train that was left out
            return False

    def _is_infeasible(self, problem: Problem) -> bool:
        if overdue_trains(problem):
            return True
        seconds = min(max(self._clock.time_limit / 8, _LEAST_TRIAL_S), self._clock.remaining)
        if (schedule := simulate(problem, (), seconds / 2, _MOST_UNDONE)) and judge(problem, schedule).valid:
            return False
        trial = Budget(seconds, workers=self._budget.workers, engine="cpsat", stop=self._budget.stop)
        status = trial.solve(trial.incumbent(problem)).status
        self.unsure |= status == "unknown"
        return status == "infeasible"


def _with_only(case: Case, dropped: Sequence[_Requirement]) -> Case:
    """A timetabled train goes with all the rows that name it, so that a small subset is quick to read."""
    scenario, gone = case.scenario, {requirement.train for requirement in dropped if requirement.train}
    gone |= {name for name, trip in case.situation.railway.trips.items() if trip.request and trip.optional}
    unlisted = gone.intersection(call.train for call in scenario.timetable)
    changes: dict[int, dict[str | None, None]] = {}
    for requirement in dropped:
        changes.setdefault(id(requirement.row), {})[requirement.column] = None
    tables: dict[str, Any] = {
        table: tuple(
            row.model_copy(update=changes[id(row)]) if id(row) in changes else row
            for row in getattr(scenario, table)
            if unlisted.isdisjoint(map(vars(row).get, TRAIN_COLUMNS)) and None not in changes.get(id(row), ())
        )
        for table in TABLES
    }
    tables["cancellations"] += tuple(Cancellation(train=name) for name in gone - unlisted)
    rules = [rule for rule in case.rules if not any(requirement.rule is rule for requirement in dropped)]
    return case.changed(scenario.model_copy(update=tables), rules)


def _trains(case: Case) -> Iterator[_Requirement]:
    situation = case.situation
    for name, trip in situation.railway.trips.items():
        first, last = trip.planned[0], trip.planned[-1]
        if trip.request:
            window = f"{trip.request.event} from {clock(trip.request.earliest)} to {clock(trip.request.latest)}"
            if not trip.optional:
                yield _Requirement(f"{name} is mandatory, with its {window} ({trip.request.source})", train=name)
            continue
        words = f"{name} runs from {first.station} at {clock(first.departure or 0)} to {last.station}"
        if past := situation.past.get(name):
            words += f", and {_whereabouts(past[-1])}"
        yield _Requirement(words, train=trip.train)


def _whereabouts(passage: Passage) -> str:
    kind: EventKind = "arrival" if passage.departure is None else "departure"
    track, actual = passage.track if kind == "arrival" else passage.section_track, passage.visit.actual
    words = f"{'reached' if kind == 'arrival' else 'left'} {passage.visit.station} at {clock(passage.time(kind) or 0)}"
    words += f" on track {track}" if track else ""
    if actual and getattr(actual, kind) is not None:
        return f"{words} ({actual.source})"
    return f"presumably {words} (if not, give its actual times or its delay)"


def _closed(row: Closure) -> str:
    place = row.station or f"{row.from_}\N{EN DASH}{row.to}"
    place = f"track {row.track} of {place}" if row.track else place
    return f"{place} is closed from {clock(row.start)} {f'to {clock(row.end)}' if row.end else 'until further notice'}"


def _conditions(case: Case) -> Iterator[_Requirement]:
    scenario = case.scenario

    def of(row: Row, words: str, *trains: str | None, column: str | None = None) -> _Requirement:
        return _Requirement(f"{words} ({row.source})", row=row, column=column, concerns=set(filter(None, trains)))

    for window in (window for window in scenario.windows if window.weight is None):
        limits = [
            f"{word} {clock(t)}" for word, t in (("from", window.earliest), ("by", window.latest)) if t is not None
        ]
        yield of(
            window,
            f"{window.train}'s {window.event} at {window.station} is {' and '.join(limits)}",
            window.train,
        )
    for delay in scenario.delays:
        yield of(delay, f"{delay.train} is {span(delay.delay_s)} late at {delay.station}", delay.train)
    for estimate in scenario.estimates:
        if (time := estimate.departure or estimate.arrival) is not None:
            yield of(estimate, f"{estimate.train} is expected at {estimate.station} at {clock(time)}", estimate.train)
    for closure in scenario.closures:
        yield of(closure, _closed(closure))
    for restriction in scenario.restrictions:
        yield of(restriction, f"speed is restricted between {restriction.from_} and {restriction.to}")
    for ban in scenario.no_stops:
        yield of(ban, f"{ban.train or ban.train_type or 'a train'} may not stop at {ban.station}", ban.train)
    for link in (link for link in scenario.connections if link.value is None):
        yield of(link, f"{link.to_train} waits for {link.from_train} at {link.station}", link.from_train, link.to_train)
    for order in scenario.orders:
        words = f"{order.first_train} {'does not go' if order.forbidden else 'goes'} before {order.second_train}"
        yield of(order, f"{words} at {order.station}", order.first_train, order.second_train)
    for turn in scenario.turnarounds:
        words = f"{turn.to_train} leaves {span(turn.min_turn_s)} or more after {turn.from_train} has ended"
        words += "" if turn.stabled else ", and their unit keeps its track in between"
        yield of(turn, words, turn.from_train, turn.to_train)
    subjects: list[tuple[Row, str, str | None]] = [(row, row.train, row.train) for row in scenario.trains]
    subjects += [(row, f"a {row.train_type} train", None) for row in scenario.train_types]
    subjects += [
        (row, f"a {row.train_type} train from {row.from_} to {row.to}", None) for row in scenario.running_times
    ]
    subjects += [(row, f"{row.train}, coming to {row.station},", row.train) for row in scenario.timetable]
    for row, subject, train in subjects:
        for column, words in _LIMITS.items():
            if (value := getattr(row, column, None)) is not None and value is not False:
                yield of(row, f"{subject} {words.format(span(value))}", train, column=column)
    yield from (_Requirement(f"the rule {rule.name} holds", rule=rule) for rule in case.rules)
