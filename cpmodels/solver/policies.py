"""Which task a free worker takes next. A policy is a pure function of the state of the solve."""

from collections import Counter
from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from typing import Literal

from cpmodels.solver.parameters import DISPATCHING, TIMETABLING

Task = Literal[
    "first solution", "search", "neighbourhoods", "ruin and recreate", "solo bounds", "proof", "minimax", "lagrangian"
]
PARALLEL: Set[Task] = {"search", "neighbourhoods", "minimax"}
"""The tasks that several workers can do at once."""


@dataclass(frozen=True)
class State:
    """What a policy may know. `value` and `bound` concern the first level that is not proven."""

    available: Set[Task]
    worker: int = 0
    workers: int = 1
    elapsed: float = 0
    time_limit: float = 60
    value: int | None = None
    bound: int = 0
    proven: bool = False
    """Whether only tie-breaks are left."""
    minimax: bool = False
    """Whether the level is a largest cost that the proof approaches from below, finding schedules as it goes."""
    busy: Set[Task] = frozenset()
    steps: Counter[Task] = field(default_factory=Counter)
    spent: Mapping[Task, float] = field(default_factory=dict)
    gained_at: Mapping[Task, float] = field(default_factory=dict)
    gain_rate: Mapping[Task, float] = field(default_factory=dict)
    """What each task that has had a step has lately gained per second."""

    def most_owed(self, weights: Mapping[Task, float], head_start: float) -> Task | None:
        """The task that has had the least time for its weight."""
        free = [task for task, weight in weights.items() if weight and task in self.available - self.busy]
        return min(free, key=lambda task: (self.spent.get(task, 0) + head_start) / weights[task], default=None)


def dispatching_policy(
    state: State, search_is_complete: bool = True, warm_up_steps: int = 2, chained: bool = False, rolling: bool = False
) -> Task | None:
    """The search warms up with a first schedule and a brief anneal. Then, if complete, it keeps a worker.

    Trains that are `chained` by links move only together, which neighbourhoods do better than the search.
    While the search is `rolling` its horizon through the day, its gain is yet to show.
    """
    tuning, searching = DISPATCHING, "search" in state.available
    proving = not state.busy.isdisjoint({"proof", "solo bounds"})
    if "minimax" in state.available:
        return "minimax"
    if searching and state.steps["search"] < warm_up_steps:
        if state.worker == 0:
            return "search"
        # No more than this, for clusters drawn from a poor schedule would be too large.
        untried = "proof" in state.available and not (proving or state.steps["proof"] or state.steps["solo bounds"])
        return "solo bounds" if state.worker == 1 and state.value is not None and untried else None
    if "proof" not in state.available or (searching and search_is_complete and state.worker == 0 < state.workers - 1):
        return "search"
    if state.value is None:
        return state.most_owed({"first solution": tuning.leading, "search": 1}, tuning.head_start_s)
    owed = state.workers > 1 or state.spent.get("proof", 0) <= state.spent.get("search", 0)
    if not proving and (not state.steps["proof"] or (state.minimax and owed)):
        return "proof"
    gaining = {task for task, at in state.gained_at.items() if at > tuning.lately * state.elapsed}
    weights: dict[Task, float] = {"proof": tuning.distant_proof, "neighbourhoods": 0, "search": 1}
    if state.bound >= tuning.within_reach * state.value:
        weights["proof"] = tuning.early_proof if gaining else tuning.leading
        weights["neighbourhoods"] = 0 if gaining else tuning.idle_neighbourhoods
        weights["search"] = tuning.idle_search
    elif rolling:
        weights["search"] = tuning.leading
    elif max(state.gained_at.values(), default=0) < tuning.stalled * state.elapsed:
        weights["proof"] = 1
    if "search" in gaining:
        weights["search"] = tuning.leading
    if "neighbourhoods" in gaining or state.proven or chained or not (searching and search_is_complete):
        weights["neighbourhoods"] = tuning.needed_neighbourhoods
    weights["lagrangian"] = max(tuning.lagrangian, weights["proof"])
    if proving:
        del weights["proof"]
    return state.most_owed(weights, tuning.head_start_s)


def timetabling_policy(state: State, requests: int) -> Task | None:
    """The search does most, where it can express the problem. Otherwise neighbourhoods do."""
    tuning, searching = TIMETABLING, "search" in state.available
    large, rates = requests > tuning.many_requests, state.gain_rate
    if searching and state.worker == 0 and (state.workers > 1 or not state.steps["search"]):
        return "search"
    weights: dict[Task, float] = {"lagrangian": tuning.lagrangian / state.workers * (2 if large else 1), "search": 1}
    neighbourhood_rate, ruin_rate = rates.get("neighbourhoods", float("inf")), rates.get("ruin and recreate")
    if state.value is None:
        weights["first solution"] = 1
    elif not searching:
        gap = state.value - state.bound
        stalled = max(neighbourhood_rate, ruin_rate or 0) * state.elapsed < tuning.negligible * gap
        weights["neighbourhoods"] = 1
        if requests <= tuning.few_requests or stalled:
            weights["proof"] = tuning.likely_proof if requests <= tuning.few_requests else tuning.stalled_proof
        # Neighbourhoods are solved exactly, but in a large timetable many more single paths can be tried in that time.
        if large and "first solution" not in state.busy:
            keeps_up = ruin_rate is None or ruin_rate > neighbourhood_rate / 2
            weights["ruin and recreate"] = 1 if keeps_up else tuning.lagging_ruin
    elif state.spent.get("search", 0) > tuning.settling * state.time_limit:
        gaining = neighbourhood_rate * state.elapsed > tuning.negligible * state.value
        weights["neighbourhoods"] = tuning.gaining_neighbourhoods if gaining else tuning.beside_search
        weights["proof"] = 0 if large else tuning.beside_search
    return state.most_owed(weights, tuning.head_start_s)
