"""The times at which a train can be where without costing more than a budget."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from cpmodels.core.problem import Cost, Level, TimeCost, Train
from cpmodels.core.windows import SoloCost, Windows, least_to_go, own_windows, tighten
from cpmodels.railway.runs import FAR

_ENDS = 1024  # So many times at which the train could end are tried.


def affordable_windows(train: Train, costs: Sequence[Cost], budget: int) -> Windows:
    """Unlike `SoloCost`, this counts that a late start makes all that follows late too."""
    operations = train.operations
    windows = SoloCost(train, own_windows(train, FAR), Level(), costs).windows_within(budget)
    terms = defaultdict(list)
    for cost in (cost for cost in costs if isinstance(cost, TimeCost) and cost.since is None):
        for op in cost.event.operations:
            terms[op].append(cost)
    onward = {op: [other for other in operations[op].successors if other in windows] for op in windows}
    to_go = least_to_go(train, onward)
    last = max((high + to_go[op] for op, (_, high) in windows.items() if high < FAR // 2), default=None)
    if last is None:
        return windows
    # By the time at which it would end if it ran freely from there on, which only grows along a run.
    ends = np.linspace(windows[0][0] + to_go[0], last, _ENDS).astype(np.int64)
    own = {op: np.zeros(_ENDS) for op in windows}
    ahead = dict(own)
    for op in reversed(windows):
        for term in terms.get(op, ()):
            late = np.maximum(ends - to_go[op], windows[op][0]) - term.threshold
            own[op] += np.where(late >= 0, term.step + float(term.slope) * late, 0)
        ahead[op] = own[op] + (np.min([ahead[other] for other in onward[op]], axis=0) if onward[op] else 0)
    before, limits = {0: 0.0}, {}
    for op, (low, high) in windows.items():
        too_dear = int(np.searchsorted(ahead[op], budget - before.get(op, 0), "right"))
        limits[op] = low, high if too_dear == _ENDS else min(high, int(ends[too_dear]) - to_go[op] - 1)
        for other in onward[op]:
            before[other] = min(before.get(other, np.inf), before.get(op, 0) + own[op][0])
    return tighten(train, limits)
