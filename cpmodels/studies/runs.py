"""One run of a study: a variant under one draw of delays. It gives the same result wherever it runs."""

import hashlib
import inspect
import json
import math
import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import NamedTuple

import cloudpickle

from cpmodels.core.options import Engine
from cpmodels.evaluation.circulation import circulation_in_force
from cpmodels.evaluation.passing_times import with_passing_times
from cpmodels.evaluation.situation import Situation
from cpmodels.files.saving import scenario_tables
from cpmodels.jobs.dispatch import dispatch
from cpmodels.railway.railway import Railway
from cpmodels.railway.runs import matching_runs
from cpmodels.railway.timetable import Timetable
from cpmodels.rules.case import Case
from cpmodels.rules.rule import Rule
from cpmodels.schema.objective import ObjectiveLike
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import Delay


@dataclass(frozen=True)
class Run:
    """One variant, dispatched under one draw of delays.

    Attributes:
        variant: The variant's name.
        draw: The number of the draw. Draw 0 has no delays but the scenario's own.
        status: The plan's status, or `"failed"`.
        objective: The plan's objective, or `None` if there is no plan.
        late: The seconds by which each train that runs is late at its last station, or at the end of its latest part.
        knock_on: The part of each train's lateness that other trains cause.
        by_place: The seconds that trains wait for others at each station and section.
        error: Why the run failed, if it did.
        cancelled: The trains that the plan cancels, turns short or holds for good. They count as not on time.
    """

    variant: str
    draw: int
    status: str
    objective: float | None = None
    late: dict[str, int] = field(default_factory=dict, repr=False)
    knock_on: dict[str, int] = field(default_factory=dict, repr=False)
    by_place: dict[str, int] = field(default_factory=dict, repr=False)
    error: str | None = None
    cancelled: list[str] = field(default_factory=list, repr=False)


class Settings(NamedTuple):
    delayed_share: float
    mean_delay: float
    seed: int
    objective: ObjectiveLike
    engine: Engine
    time_limit: float
    work_limit: float | None


class Task(NamedTuple):
    """Draw 0 is the scenario with no delay but its own."""

    variant: str
    draw: int
    scenario: Scenario
    settings: Settings
    rules: bytes  # pickled by value, since a worker cannot import a rule that came from a file


def pack(rules: Sequence[Rule]) -> bytes:
    for module in filter(None, (inspect.getmodule(type(rule)) for rule in rules)):
        if module.__spec__ is None and module.__name__ != "__main__":
            cloudpickle.register_pickle_by_value(module)
    return bytes(cloudpickle.dumps(list(rules)))


def fingerprint(variant: str, scenario: Scenario, settings: Settings, rules: Sequence[Rule]) -> str:
    """Of all that a variant's runs depend on."""
    code = []
    for rule in rules:
        methods = [own.__code__ for own in vars(type(rule)).values() if inspect.isfunction(own)]
        bodies = [(own.co_code.hex(), [c for c in own.co_consts if not inspect.iscode(c)]) for own in methods]
        code.append((rule.name, repr(vars(rule)), bodies))
    inputs = json.dumps([version("cpmodels"), variant, scenario_tables(scenario), settings, code], default=repr)
    return hashlib.sha256(inputs.encode()).hexdigest()[:16]


def with_drawn_delays(scenario: Scenario, settings: Settings, draw: int) -> Scenario:
    """A train's draw depends on its name alone, so that every variant meets the same delays."""
    rows = {(row.train, row.station, row.visit): row for row in scenario.delays}
    situation = Situation(Railway(with_passing_times(scenario)))
    for name, trip in situation.railway.trips.items() if draw else ():
        chance = random.Random(f"{settings.seed}/{draw}/{name}")
        if chance.random() < settings.delayed_share and name not in situation.past:
            first, whole = trip.planned[0], situation.railway.fleet.trips[trip.train].planned
            key = trip.train, first.station, sum(v.place is first.place and v.number <= first.number for v in whole)
            seconds = round(-settings.mean_delay * math.log(1 - chance.random()))
            seconds += rows[key].delay_s if key in rows else 0
            rows[key] = Delay(train=trip.train, station=first.station, visit=key[2], delay_s=seconds)
    return scenario.model_copy(update={"delays": tuple(rows.values())})


def perform(task: Task) -> Run:
    settings = task.settings
    scenario = with_drawn_delays(task.scenario, settings, task.draw)
    plan = dispatch(
        scenario,
        settings.time_limit,
        work_limit=settings.work_limit,
        objective=settings.objective,
        rules=cloudpickle.loads(task.rules),
        workers=1,
        seed=settings.seed,
        engine=settings.engine,
    )
    if plan.timetable is None:
        return Run(task.variant, task.draw, plan.status)
    by_place: dict[str, int] = defaultdict(int)
    for wait in (decision for decision in plan.decisions if decision.kind == "wait" and decision.others):
        by_place[wait.place] += wait.seconds or 0
    late, knock_on = _lateness(scenario, plan.timetable)
    cut = sorted({decision.train for decision in plan.decisions if decision.kind == "cancel"})
    return Run(task.variant, task.draw, plan.status, plan.objective, late, knock_on, dict(by_place), cancelled=cut)


def _lateness(scenario: Scenario, timetable: Timetable) -> tuple[dict[str, int], dict[str, int]]:
    case, late, knock_on = Case(scenario, "final-delay", (), None), dict[str, int](), dict[str, int]()
    situation = case.under(circulation_in_force(case.situation.railway.fleet, timetable)).situation
    for run in matching_runs(situation.railway, timetable).values():
        name, arrival, visit = run[-1].trip.train, run[-1].arrival or 0, run[-1].visit
        if (seconds := max(0, arrival - (visit.arrival or 0))) >= late.get(name, 0):
            late[name] = seconds
            knock_on[name] = min(seconds, max(0, arrival - (situation.alone[visit].arrival or 0)))
    return late, knock_on
