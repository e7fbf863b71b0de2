"""Turns a problem into the search's arrays."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpmodels.core.problem import Event, Operation, Problem, Use
from cpmodels.search.kernels.memory import NEVER, SECOND, SECOND_BITS, Memory, dtype_of
from cpmodels.search.kernels.parameters import DEPARTURES, MOVES
from cpmodels.search.objective import SearchObjective
from cpmodels.search.parameters import SEARCH

Arrays = dict[str, NDArray[Any]]

# A searcher changes these for an episode, so it needs its own.
_CHANGED = (
    "term_threshold",
    "term_slope",
    "term_step",
    "early_slope",
    "rate",
    "future_cost",
    "future_rate",
    "solo_cost",
    "solo_hold",
    "movable",
    "cancel_price",
    "link_lag",
)


def to_arrays(problem: Problem) -> tuple[Arrays, SearchObjective]:
    """The arrays that describe the problem. All searchers share them."""
    operations = [operation for train in problem.trains for operation in train.operations]
    sizes = [len(train.operations) for train in problem.trains]
    op_first = [0, *accumulate(sizes)]
    op_train = np.repeat(np.arange(len(sizes)), sizes)
    successors = [
        [first + successor for successor in operation.successors]
        for first, train in zip(op_first, problem.trains, strict=False)
        for operation in train.operations
    ]
    arrays: dict[str, Any] = {"train_count": [len(sizes)], "op_first": op_first, "op_train": op_train}
    arrays |= _windows(operations, successors)
    objective = SearchObjective(problem, op_first, (arrays["latest"] >> SECOND_BITS).tolist())
    arrays |= _predecessors(successors) | _uses(operations, successors, op_train) | _links(problem, op_first)
    arrays |= objective.arrays(successors, arrays["earliest"], arrays["latest"], arrays["duration"])
    arrays = {name: np.asarray(values) for name, values in arrays.items()}
    special = (arrays["direction"] >= 0, arrays["momentary"], arrays["longest"] < NEVER, arrays["link_lag"] < NEVER)
    arrays |= {name: np.full(len(sizes), blank) for name, blank in (("opens", -1), ("wished", -1), ("solo_cost", 0))}
    arrays["extended"] = np.array([any(flags.any() for flags in special)])
    return arrays | _freedom(arrays, problem), objective


def _windows(operations: Sequence[Operation], successors: list[list[int]]) -> Arrays:
    never = NEVER // SECOND // 2
    duration = [operation.min_duration for operation in operations]
    latest = [never if operation.latest is None else operation.latest for operation in operations]
    earliest = [operation.earliest for operation in operations]
    longest = [NEVER] * len(operations)
    for op in reversed(range(len(operations))):
        if successors[op]:
            latest[op] = min(latest[op], max([latest[successor] for successor in successors[op]]) - duration[op])
            if (greatest := operations[op].max_duration) is not None:
                longest[op] = greatest * SECOND
                latest[op] = latest[op] if greatest >= duration[op] else -1
    arrival: dict[int, int] = {}
    for op, onward in enumerate(successors):
        earliest[op] = start = max(earliest[op], arrival.get(op, 0))
        for successor in onward:
            arrival[successor] = min(arrival.get(successor, never), start + duration[op])
    return {
        "earliest": np.array(earliest, np.int64) * SECOND + 1,
        "latest": (np.array(latest, np.int64) + 1) * SECOND - 1,
        "duration": np.array(duration, np.int64) * SECOND,
        "longest": np.array(longest, np.int64),
    }


def _predecessors(successors: list[list[int]]) -> Arrays:
    targets = np.fromiter(chain.from_iterable(successors), np.int64)
    sources = np.repeat(np.arange(len(successors)), [len(onward) for onward in successors])
    order = np.argsort(targets, kind="stable")
    first = np.searchsorted(targets[order], np.arange(len(successors) + 1))
    return {"predecessor_first": first, "predecessors": sources[order]}


def _distinct(uses: tuple[Use, ...]) -> Sequence[Use]:
    """One use per resource, with the longest spacings that the operation lists for it."""
    if len(uses) < 2 or (len(uses) == 2 and uses[0].resource != uses[1].resource):
        return uses
    merged: dict[str, Use] = {}
    for use in uses:
        if (twin := merged.setdefault(use.resource, use)) is not use:
            release, headway = max(use.release, twin.release), max(use.headway, twin.headway)
            merged[use.resource] = replace(use, release=release, headway=headway)
    return list(merged.values())


def _uses(operations: Sequence[Operation], successors: list[list[int]], op_train: NDArray[Any]) -> dict[str, Any]:
    per_operation = [_distinct(operation.uses) for operation in operations]
    uses = list(chain.from_iterable(per_operation))
    use_op = np.repeat(np.arange(len(operations)), [len(own) for own in per_operation])
    resources: dict[str, int] = {}
    directions: dict[str | None, int] = {None: -1}
    depths = (
        _depths(operations, per_operation, successors, op_train)
        if any(use.direction is not None for use in uses)
        else {}
    )
    return {
        "use_first": [0, *accumulate(map(len, per_operation))],
        "use_op": use_op,
        "use_train": op_train[use_op],
        "resource": [resources.setdefault(use.resource, len(resources)) for use in uses],
        "release": [use.release * SECOND for use in uses],
        "headway": [use.headway * SECOND for use in uses],
        "direction": [directions.setdefault(use.direction, len(directions)) for use in uses],
        "momentary": [use.momentary for use in uses],
        "depth": [depths.get(use.resource, 0) for use in uses],
    }


def _depths(
    operations: Sequence[Operation], uses: list[Sequence[Use]], successors: list[list[int]], op_train: NDArray[Any]
) -> dict[str, int]:
    """For each resource with directions, how many neighbours in its queue a use must keep its distance from."""
    steps = [0] * len(operations)  # operations that are equally many steps from the entry share no route
    users, trains = defaultdict(list), op_train.tolist()
    for op, own in enumerate(uses):
        for successor in successors[op]:
            if steps[successor] <= steps[op]:
                steps[successor] = steps[op] + 1
        for use in own:
            users[use.resource].append((op, use))
    depths = {}
    for resource, placed in users.items():
        if not (following := [use for _, use in placed if use.direction is not None]):
            continue
        headways, releases = [use.headway for use in following], [use.release for use in following]
        passage = min(use.release + (0 if use.momentary else operations[op].min_duration) for op, use in placed)
        once = len({(trains[op], steps[op]) for op, _ in placed}) == len({trains[op] for op, _ in placed})
        one_way = len({use.direction for _, use in placed}) == 1
        implied = max(headways) <= 2 * passage and max(releases) - min(releases) <= min(headways)
        depths[resource] = 1 if once and (one_way or implied) else SEARCH.queue_depth
    return depths


def _links(problem: Problem, op_first: list[int]) -> dict[str, Any]:
    events: dict[Event, int] = {}
    rows = [
        (op_first[own.train] + op, events.setdefault(own, len(events)), events.setdefault(other, len(events)), *rest, n)
        for n, link in enumerate(problem.links)
        for own, other, *rest in ((link.before, link.after, 0, link.lag), (link.after, link.before, 1, link.lag))
        for op in own.operations
    ]
    op, own_event, other_event, incoming, lag, number = np.array(sorted(rows), np.int64).reshape(-1, 6).T
    return {
        "link_first": np.searchsorted(op, np.arange(op_first[-1] + 1)),
        "link_own_event": own_event,
        "link_other_event": other_event,
        "link_incoming": incoming,
        "link_lag": lag * SECOND,
        "link_number": number,
        "event_op": np.full(len(events), -1),
    }


def _freedom(arrays: Arrays, problem: Problem) -> Arrays:
    """When each train first needs a resource, and whether a move could change anything about it."""
    pinned = arrays["latest"] - arrays["earliest"] < SECOND
    has_uses = np.diff(arrays["use_first"]) > 0
    enters_at, movable = [], []
    for first, train in zip(arrays["op_first"], problem.trains, strict=False):
        op = first + has_uses[first : first + len(train.operations)].argmax()
        enters_at.append(-1 if pinned[op] or has_uses[first] else arrays["earliest"][op])
        branches = any(len(operation.successors) > 1 for operation in train.operations)
        movable.append(train.optional or branches or not pinned[first : first + len(train.operations)].all())
    return {"enters_at": np.array(enters_at, np.int64), "movable": np.array(movable, bool)}


def new_memory(arrays: Arrays, seed: int) -> Memory:
    """An empty schedule, with room to search in."""
    ops, uses, trains = len(arrays["op_train"]), len(arrays["use_op"]), len(arrays["movable"])
    labels = SEARCH.label_room[0] + SEARCH.label_room[1] * int(np.diff(arrays["op_first"]).max())
    writes = 8 * (ops + uses + trains + len(arrays["link_lag"])) + 64  # of removing or inserting every train once
    writes += 8 * len(arrays["early_slope"])
    limits = nodes = arcs = 0
    if "train_value" in arrays or arrays["has_holds"][0]:  # nothing else retimes
        limits, nodes = 2 * ops + 4 * uses + len(arrays["link_lag"]), ops + 1
        arcs = 2 * limits + 4 * ops + 2 * len(arrays["term_slope"]) + 2 * len(arrays["early_slope"])
    groups = [
        (ops, -1, "next_op previous_op next_costed best_start"),
        (ops + 1, 0, "time_left rate_left heap_key heap_op queued deferred changed_in changes kept_first path"),
        (uses, -1, "before after leave_op finger"),
        (int(arrays["resource"].max(initial=0)) + 1, -1, "head"),
        (trains + 1, 0, "train_cost focus picked batch batch_place"),
        (limits, 0, "limit_early limit_late limit_lag"),
        ((DEPARTURES.most_in_batch + 1) ** 2, 0, "last_limit"),
        (nodes, 0, "node_of node_op node_time node_surplus node_arc node_distance node_via reached"),
        (arcs, 0, "arc_to arc_next arc_lag arc_room"),
        (1, 0, "total trail_size heap_size sweep gap_count label_count focus_size moves best_total"),
        (1, 0, "batch_size limit_count node_count arc_count"),
        (6 * writes, 0, "trail_cell trail_value"),
        (labels + 2, 0, "gap_exit_open gap_close gap_exit_ready gap_due gap_limit gap_pushed gap_harmless"),
        (labels + 2, 0, "label_ghost label_time label_cost label_estimate label_op label_parent label_gap"),
        (labels + 2, 0, "kept arrival_label arrival_time"),
        (3 * labels + 6, 0, "label_pushed label_charged"),
    ]
    blank = {
        name: np.full(size, fill, dtype_of(name)) if fill else np.zeros(size, dtype_of(name))
        for size, fill, names in groups
        for name in names.split()
    }
    own: dict[str, Any] = {
        "start": [-1] * ops + [NEVER],
        "trail_room": [4 * writes],
        "label_room": [labels],
        "longest_push": [MOVES.longest_push_s],
        "random_state": np.random.default_rng(seed).integers(1, 1 << 62, 1),
        "train_value": arrays.get("train_value", ()),
    }
    own |= {name: arrays[name].copy() for name in _CHANGED}
    memory = Memory(arrays | blank | own)
    memory.gap_close[0] = memory.gap_due[0] = memory.gap_limit[0] = NEVER
    memory.label_pushed[:3] = -1
    return memory
