"""The small CP-SAT model that places the open passing times of a few trains between their stops."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import TYPE_CHECKING, NamedTuple

from cpmodels.evaluation.guessed_passes import allowed_legs
from cpmodels.railway.runs import FAR, Passage
from cpmodels.railway.trips import Leg, Visit
from cpmodels.schema.cells import KINDS, EventKind

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import IntVar, LinearExprT

Key = tuple[Visit, EventKind]


class Gap(NamedTuple):
    """`after` comes at least `lag` seconds after `before`. None stands for the time zero."""

    before: Key | None
    after: Key | None
    lag: int


Disjunction = tuple[tuple[Gap, ...], ...]
"""Options, of which one should hold with all its gaps."""


@dataclass(frozen=True)
class PassingParameters:
    rounds: int = 60
    """Conflicts are sought and resolved at most this often."""
    work: float = 2
    """The deterministic time, in about seconds, that CP-SAT gets for one group of trains in one round."""
    stop_s: int = 600
    """A stop at an unlisted station weighs as much as moving the guesses by this many seconds."""
    conflict_s: int = 10**6
    """A conflict that is left weighs this much."""
    own_limit_s: int = 10**9
    """A train that cannot keep its own limits weighs this much, and keeps its guesses."""


PASSING = PassingParameters()


def fit_stretches(
    stretches: Sequence[list[Passage]], disjunctions: Sequence[Disjunction], guesses: Mapping[Key, int], now: int | None
) -> None:
    """Give the open passages the times nearest to the guesses that leave the fewest disjunctions unmet."""
    from ortools.sat.python.cp_model import FEASIBLE, OPTIMAL, CpSolver

    built = _Model(guesses, now)
    for stretch in stretches:
        built.add_stretch(stretch)
    for disjunction in disjunctions:
        built.add_disjunction(disjunction)
    built.model.minimize(sum(built.costs))
    solver = CpSolver()
    solver.parameters.num_workers, solver.parameters.max_deterministic_time = 1, PASSING.work
    solver.parameters.catch_sigint_signal = False
    if solver.solve(built.model) in (OPTIMAL, FEASIBLE):
        for stretch in stretches:
            for passage in (passage for passage in stretch[1:-1] if passage.is_open):
                passage.arrival, passage.departure = (solver.value(built.times[passage.visit, own]) for own in KINDS)
            for before, passage in pairwise(stretch):
                passage.note_halt(before)


class _Model:
    def __init__(self, guesses: Mapping[Key, int], now: int | None) -> None:
        from ortools.sat.python.cp_model import CpModel

        self.model, self._guesses, self._now = CpModel(), guesses, now or 0
        self.times: dict[Key, IntVar] = {}
        self.costs: list[LinearExprT] = []

    def add_disjunction(self, disjunction: Disjunction) -> None:
        unmet, options = self.model.new_bool_var(""), []
        for gaps in disjunction:
            options.append(option := self.model.new_bool_var(""))
            for before, after, lag in gaps:
                early, late = (self.times[key] if key else 0 for key in (before, after))
                self.model.add(late - early >= lag).only_enforce_if(option)
        self.model.add_bool_or([unmet, *options])
        self.costs.append(PASSING.conflict_s * unmet)

    def add_stretch(self, stretch: list[Passage]) -> None:
        model, kept = self.model, self.model.new_bool_var("")
        self.costs.append(PASSING.own_limit_s * (1 - kept))
        span = stretch[0].departure or 0, stretch[-1].arrival or 0
        stands = [model.new_constant(int(stretch[0].from_rest))]
        for own in stretch[1:-1]:
            stands.append(self._add_pass(own, span, kept) if own.is_open else model.new_constant(int(own.stops)))
        stands.append(model.new_constant(int(stretch[-1].stops)))
        for leg, ends, stops in zip(allowed_legs(stretch), pairwise(stretch), pairwise(stands), strict=True):
            if "arrival" not in ends[1].happened:
                self._add_run(leg, *ends, stops, kept)

    def _add_pass(self, passage: Passage, span: tuple[int, int], kept: "IntVar") -> "IntVar":
        """Returns whether the train stands here."""
        model, visit = self.model, passage.visit
        for kind in KINDS:
            guess = self._guesses[visit, kind]
            low, high = (guess, guess) if kind in passage.happened else (min(*span, guess), max(*span, guess))
            time = self.times[visit, kind] = model.new_int_var(low, high, "")
            model.add_hint(time, passage.time(kind) or 0)
            model.add(time == guess).only_enforce_if(~kept)
            model.add_abs_equality(moved := model.new_int_var(0, high - low, ""), time - guess)
            self.costs.append(moved)
            if kind not in passage.happened:
                earliest, latest = visit.limits(kind)
                window = max(earliest, self._now), FAR if latest is None else latest
                model.add(time >= window[0]).only_enforce_if(kept)
                model.add(time <= window[1]).only_enforce_if(kept)
        stands, dwell = model.new_bool_var(""), self.times[visit, "departure"] - self.times[visit, "arrival"]
        model.add(dwell >= 1).only_enforce_if(stands, kept)
        model.add(dwell == 0).only_enforce_if(~stands, kept)
        if (most := visit.max_dwell if visit.may_stop else 0) is not None and not passage.happened:
            model.add(dwell <= most).only_enforce_if(kept)
        self.costs.append(PASSING.stop_s * stands)
        return stands

    def _add_run(self, leg: Leg, one: Passage, other: Passage, stands: Sequence["IntVar"], kept: "IntVar") -> None:
        from ortools.sat.python.cp_model import Domain

        took, entry = self._time(other, "arrival") - self._time(one, "departure"), one.departure or 0
        halts_after = (one.leg and one.leg.longest_moving(entry)) or FAR
        for starts, stops in product((False, True), repeat=2):
            ranges = leg.running_times(entry, starts, stops)
            allowed = [[low, min(FAR if high is None else high, halts_after)] for low, high in ranges]
            case = [flag if holds else ~flag for flag, holds in zip(stands, (starts, stops), strict=True)]
            domain = Domain.from_intervals([own for own in allowed if own[0] <= own[1]])
            self.model.add_linear_expression_in_domain(took, domain).only_enforce_if(kept, *case)

    def _time(self, passage: Passage, kind: EventKind) -> "IntVar | int":
        return self.times.get((passage.visit, kind), passage.time(kind) or 0)
