"""Simulates days on which a railway follows a session's plans, with random delays and faulty reports."""

import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from cpmodels.core.options import stop_on_signals
from cpmodels.core.simulation import simulate
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.evaluation.objectives import score
from cpmodels.evaluation.situation import Situation
from cpmodels.live.session import Session
from cpmodels.lowering.lowered import Lowered
from cpmodels.railway.railway import Railway
from cpmodels.railway.runs import Passage, Runs, matching_runs
from cpmodels.railway.trips import Visit
from cpmodels.rules.case import require_case
from cpmodels.schema.cells import DAY
from cpmodels.schema.objective import ObjectiveLike
from cpmodels.schema.scenario import Scenario
from cpmodels.studies.closed_loop_results import ClosedLoop, SimulatedDay
from cpmodels.studies.luck import NOISE, Luck, Reporter, call_cells
from cpmodels.studies.simulated_railway import SimulatedRailway

_MOST_DRAWS = 100_000
_LEAST_INTERVAL_S = 10
_MOST_UNDONE = 500_000  # First come first served may take back so many moves that lead into deadlock.
_MOST_FAILURES = 20  # A day is given up after so many re-plans in a row that the railway does not get.


@dataclass(frozen=True)
class _Settings:
    time_limit: float
    work_limit: float | None
    interval: int
    delayed_share: float
    mean_delay: float
    fault_share: float
    on_time: float
    objective: ObjectiveLike
    seed: int


def closed_loop(
    scenario: Scenario,
    time_limit: float = 60,
    *,
    variants: Mapping[str, Scenario] | None = None,
    draws: int = 1,
    interval: float = 180,
    delayed_share: float = 0.3,
    mean_delay: float = 300,
    fault_share: float = 0.05,
    on_time: float = 300,
    threshold: float = 60,
    look_ahead: float = 3600,
    work_limit: float | None = 0.1,
    objective: ObjectiveLike = "final-delay",
    seed: int = 0,
    stop: threading.Event | None = None,
    on_day: Callable[[SimulatedDay], object] | None = None,
) -> ClosedLoop:
    """Simulate days on which a `Session` dispatches the trains, and compare with first come first served.

    The simulated railway follows the orders and tracks of each plan. Its trains have random delays, which the session
    learns of only through reports that may be lost, late or wrong.

    Args:
        scenario: The railway and its timetable, with no `now`. It is the variant `"base"`.
        time_limit: The most seconds that each re-plan may take.
        variants: Other scenarios to simulate under the same luck, by name, as `read_variants` returns them.
        draws: How many days to simulate.
        interval: The seconds of the day between two re-plans.
        delayed_share: The chance, from 0 to 1, that a train sets out late.
        mean_delay: The mean of such a delay, in seconds.
        fault_share: The chance of each fault of a report: to be lost, late, skewed, without its track, or sent twice.
        on_time: How many seconds late a train may reach its last station and still count as punctual.
        threshold: What a changed order or track must gain, as for `Session`.
        look_ahead: A train is planned from so many seconds before it sets out, and at least one interval.
        work_limit: The limit on each re-plan's work. With it, a study repeats exactly.
        objective: What the plans minimise, and what the days are judged by.
        seed: The seed of the luck and of the search.
        stop: An event that any thread may set to end the study. Ctrl-C sets it too.
        on_day: A function that is called with each day as it finishes.

    Returns:
        The days, each beside first come first served under the same luck.

    Raises:
        InputError: An option is out of range, or a scenario has faults or something that is not simulated.
    """
    if not (1 <= draws <= _MOST_DRAWS and 0 <= delayed_share <= 1 and 0 <= fault_share <= 1):
        raise InputError(f"draws must lie from 1 to {_MOST_DRAWS}, and the shares from 0 to 1")
    if not (_LEAST_INTERVAL_S <= interval <= DAY and 0 <= mean_delay <= DAY and on_time >= 0):
        raise InputError(f"the interval must lie from {_LEAST_INTERVAL_S} s to a day, and delays within a day")
    if "base" in (variants or {}):
        raise InputError("the name base is that of the scenario itself; give the variant another")
    scenarios = {"base": scenario, **(variants or {})}
    for own in scenarios.values():
        _require_simulated(own, objective)
    numbers = round(interval), delayed_share, mean_delay, fault_share, on_time
    settings, days = _Settings(time_limit, work_limit, *numbers, objective, seed), []
    with stop_on_signals(stop) as stop:
        for draw, (name, own) in ((draw, item) for draw in range(1, draws + 1) for item in scenarios.items()):
            ahead = max(look_ahead, interval)
            session = Session(own, objective=objective, threshold=threshold, look_ahead=ahead, seed=seed)
            if not (day := Day(own, settings, draw).run(name, session, stop)):
                break
            days.append(day)
            if on_day:
                on_day(day)
    return ClosedLoop(tuple(days), stop.is_set())


def _require_simulated(scenario: Scenario, objective: ObjectiveLike) -> None:
    require_case(scenario, objective, (), None)
    railway = Railway(scenario)
    if not railway.trips:
        raise InputError("there is no train to dispatch: a study needs rows in the table timetable")
    present = {
        "`now`, for it simulates the whole day": railway.now is not None,
        "station routes": bool(scenario.station_routes),
        "two_clear_blocks": any(trip.two_clear_blocks for trip in railway.trips.values()),
        "a cancel_weight": any(map(railway.fleet.may_cancel, railway.fleet.trips)),
        "a closure with no end": any(row.end is None for row in scenario.closures),
    }
    if found := [name for name, is_there in present.items() if is_there]:
        raise UnsupportedError(f"a closed-loop study cannot take {name}" for name in found)


class Day:
    def __init__(self, scenario: Scenario, settings: _Settings, draw: int) -> None:
        self._scenario, self._settings, self._draw, self._railway = scenario, settings, draw, Railway(scenario)
        chance = f"{settings.seed}/{draw}"
        self._luck = {
            name: Luck(trip, chance, settings.delayed_share, settings.mean_delay)
            for name, trip in self._railway.trips.items()
        }
        self.world, self._reporter = SimulatedRailway(self._railway, self._luck), Reporter(chance, settings.fault_share)
        self.world.on_event = self._reporter.note
        self._announced: dict[Visit, int] = {}
        self._orders: dict[tuple[Visit, Visit], tuple[bool, bool]] = {}  # which is ahead, and whether that has changed
        self._counts = Counter[str]()

    def run(self, variant: str, session: Session, stop: threading.Event) -> SimulatedDay | None:
        settings, world, counts, failures = self._settings, self.world, self._counts, 0
        starts = [trip.planned[0].arrival or trip.planned[0].departure or 0 for trip in self._railway.trips.values()]
        world.run_until(max(0, min(starts) - settings.interval))
        while not world.has_finished and failures < _MOST_FAILURES:
            if stop.is_set():
                return None
            actuals = [row for row in self._reporter.received(world.now) if self._is_news(row, session)]
            session.update(world.now, actuals=actuals, delays=list(self._announcements()))
            plan = session.plan(settings.time_limit, work_limit=settings.work_limit, workers=1)
            counts["replans"] += 1
            if plan.timetable is None:
                counts["without_plan"] += 1
                failures += 1
            elif world.follow(runs := matching_runs(self._railway, plan.timetable)):
                self._count_changes(runs)
                failures = 0
            else:
                counts["not_followed"] += 1
                failures += 1
            world.run_until(world.now + settings.interval)
        names = "replans", "without_plan", "not_followed", "orders_changed", "orders_changed_back"
        measures = *self._measures(world), *self._measures(self._first_come())
        return SimulatedDay(variant, self._draw, *measures, **{name: counts[name] for name in names})

    def _is_news(self, row: dict[str, Any], session: Session) -> bool:
        """The session would only warn of a report that comes long after its train's end."""
        return not (row["train"] in session.finished and self.world.has_ended(row["train"]))

    def _announcements(self) -> Iterator[dict[str, Any]]:
        """A delay is announced anew whenever the time that was given has come."""
        now = self.world.now
        for passage, ready in self.world.held_up():
            visit, due = passage.visit, passage.visit.departure or 0
            is_known = passage.arrival is not None or due - NOISE.notice_s <= now
            if is_known and ready > max(now, due) and self._announced.get(visit, 0) <= now:
                self._announced[visit] = time = self._reporter.announced(ready, max(now, due))
                yield call_cells(passage.trip, visit) | {"delay_s": max(time - due, visit.delay or 0)}

    def _count_changes(self, runs: Runs) -> None:
        """Two trains that change their order count once in a re-plan, on however many sections they do."""
        queues: dict[object, list[Passage]] = defaultdict(list)
        for passage in runs.passages():
            if passage.leg and not self.world.has_left(passage.visit):
                queues[passage.leg.section, passage.section_track].append(passage)
        changed, back = set[tuple[str, str]](), set[tuple[str, str]]()
        for queue in queues.values():
            for one, other in combinations(sorted(queue, key=lambda passage: passage.trip.name), 2):
                ahead = (one.departure or 0) < (other.departure or 0)
                was_ahead, has_changed = self._orders.setdefault((one.visit, other.visit), (ahead, False))
                if ahead != was_ahead:
                    self._orders[one.visit, other.visit] = ahead, True
                    changed.add(pair := (one.trip.name, other.trip.name))
                    back.update([pair] if has_changed else [])
        self._counts.update(orders_changed=len(changed), orders_changed_back=len(back))

    def _first_come(self) -> SimulatedRailway | None:
        """The same railway, with the orders and tracks that a signaller with no plan would come to."""
        railway = Railway(self._scenario)
        for name, trip in railway.trips.items():
            luck, trip.max_delay = self._luck[name], None
            for visit, twin in zip(trip.visits, self._railway.trips[name].visits, strict=True):
                visit.windows = [window.model_copy(update={"latest": None}) for window in visit.windows]
                visit.min_dwell, visit.max_wait = visit.min_dwell + luck.dwell.get(twin, 0), None
                for leg in visit.legs:
                    slow = luck.slow.get(twin, 0)
                    leg.speeds = [speed._replace(least=speed.least + slow, greatest=None) for speed in leg.speeds]
            trip.planned[0].imposed["departure"] = trip.limits(trip.planned[0], "departure")[0] + luck.start, None
        lowered = Lowered(Situation(railway), "final-delay")
        world, schedule = (
            SimulatedRailway(self._railway, self._luck),
            simulate(lowered.problem, most_undone=_MOST_UNDONE),
        )
        if schedule is None or not world.follow(matching_runs(self._railway, lowered.lift(schedule))):
            return None
        while not world.has_finished:
            world.run_until(world.now + self._settings.interval)
        return world

    def _measures(self, world: SimulatedRailway | None) -> tuple[float | None, float | None]:
        if world is None or not world.has_finished:
            return None, None
        ends = [run[-1] for run in world.runs.values()]
        punctual = sum((end.arrival or 0) - (end.visit.arrival or 0) <= self._settings.on_time for end in ends)
        return score(Situation(self._railway), world.runs, self._settings.objective), round(punctual / len(ends), 4)
