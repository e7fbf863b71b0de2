"""States all of a model's conflicts at once, in the textbook form where that fits."""

from collections import defaultdict
from itertools import combinations

from ortools.sat.python import cp_model

from cpmodels.core.problem import Use
from cpmodels.cpsat.conflicts import Step
from cpmodels.cpsat.model import Model


def state_with_intervals(model: Model) -> None:
    """A `no_overlap` for each resource that is only held exclusively, and once per route; pairs for the rest."""
    holders: dict[str, list[tuple[Step, Use]]] = defaultdict(list)
    for number in model.scope.free:
        train = model.train(number)
        for op in train.windows:
            for use in train.operations[op].uses:
                holders[use.resource].append(((number, op), use))
    for resource, held in holders.items():
        starts = {(number, model.train(number).graph.start[op]) for (number, op), _ in held}
        if len(starts) == len({number for number, _ in starts}) and all(use.direction is None for _, use in held):
            model.cp.add_no_overlap([_interval(model, step, use) for step, use in held]).with_name(resource)
            continue
        for (first, _), (second, _) in combinations(held, 2):
            if first[0] != second[0]:
                model.conflicts.separate(first, second)


def _interval(model: Model, step: Step, use: Use) -> cp_model.IntervalVar:
    train, horizon = model.train(step[0]), model.index.horizon
    start = train.start(step[1])
    end = start if use.momentary else train.end(step[1])
    free_at = (horizon + 1 if end is None else end) + use.release
    size = model.cp.new_int_var(0, horizon + 1 + use.release, "")
    return model.cp.new_optional_interval_var(start, size, free_at, train.used[step[1]], "")
