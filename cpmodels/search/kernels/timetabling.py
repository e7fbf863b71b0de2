"""The compiled moves of timetabling, which also choose when trains leave, and whether they run."""

import math

from cpmodels.search.kernels.compiling import entry, inlined, inner
from cpmodels.search.kernels.departures import hold_until, is_held, retime
from cpmodels.search.kernels.labels import Style
from cpmodels.search.kernels.memory import NEVER, SECOND, Memory
from cpmodels.search.kernels.moves import pick_around, pick_seed
from cpmodels.search.kernels.propagation import propagate
from cpmodels.search.kernels.reinsertion import remove_train, run_train, runs
from cpmodels.search.kernels.state import below, charge, remember, undo, uniform

LONGEST_PUSH_S = 700
RETIMING_SHARE = 0.1  # of the moves change no order


@inlined
def _draw_departure(s: Memory, train: int) -> int:
    """Mostly too early, for retiming then finds the departure that just makes the train's meetings."""
    entry_op, wished, draw = s.op_first[train], s.wished[train], uniform(s)
    window = s.latest[entry_op] - s.opens[train]
    if draw < 0.3:
        return int(s.earliest[entry_op] - 0.3 * window * uniform(s) ** 3)
    if draw < 0.6:
        return int(wished - 0.3 * window * uniform(s) ** 2)
    return int(wished + (s.opens[train] + window * uniform(s) - wished) * uniform(s))


@inner
def _insert(s: Memory, train: int, allowed: int) -> bool:
    """Run a train, or cancel it if that is cheaper. False if both would add more than `allowed`."""
    mark, before, price = s.trail_size[0], s.total[0], s.cancel_price[train]
    if mark > s.trail_room[0]:
        return False
    if is_held(s, train):
        hold_until(s, train, _draw_departure(s, train))
    max_push = 0 if uniform(s) < 0.2 else below(s, LONGEST_PUSH_S) * SECOND
    style = Style(max_push, 0.05 + 0.6 * uniform(s), 0.0, 0.01 if uniform(s) < 0.8 else 10 * uniform(s))
    most = min(allowed, price)
    budget = most + 0.3 * s.train_value[train] + 100 * s.unit[0]  # labels charge for waits that retiming will take out
    if run_train(s, train, budget, style, NEVER) and retime(s, train, mark, before + most):
        return True
    undo(s, mark)
    if price > allowed:
        return False
    charge(s, train, price)
    return True


@inner
def _reinsert(s: Memory, count: int, cost_limit: int) -> bool:
    owed = 0  # the least that the trains still out will cost
    for slot in range(count):
        remove_train(s, s.picked[slot])
        owed += s.solo_cost[s.picked[slot]]
    done = propagate(s, NEVER)
    for slot in range(count):
        owed -= s.solo_cost[s.picked[slot]]
        done = done and _insert(s, s.picked[slot], cost_limit - owed - s.total[0])
    return done


@entry
def anneal(s: Memory, moves: int, temperature: float) -> None:
    for _ in range(moves):
        cost_limit, seed = s.total[0] - int(temperature * math.log(uniform(s) + 1e-18)), pick_seed(s)
        if runs(s, seed) and uniform(s) < RETIMING_SHARE:
            retime(s, seed, 0, cost_limit)
        elif not _reinsert(s, pick_around(s, seed, 1 + below(s, 3), 2), cost_limit):
            undo(s, 0)
        s.trail_size[0] = 0
        if s.total[0] < s.best_total[0]:
            remember(s)
