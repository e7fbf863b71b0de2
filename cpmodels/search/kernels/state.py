"""Reading and writing the schedule, with a trail for undoing a rejected move."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpmodels.search.kernels.compiling import inlined, inner
from cpmodels.search.kernels.memory import HANDOVER, SECOND_BITS, Memory, cell_number
from cpmodels.search.kernels.parameters import MOVES


@inlined
def put(s: Memory, column: NDArray[Any], index: int, value: int) -> None:
    size = s.trail_size[0]
    s.trail_cell[size] = cell_number(s.cells, column) + index
    s.trail_value[size] = column[index]
    s.trail_size[0] = size + 1
    column[index] = value


@inner
def undo(s: Memory, mark: int) -> None:
    for entry in range(s.trail_size[0] - 1, mark - 1, -1):
        s.cells[s.trail_cell[entry]] = s.trail_value[entry]
    s.trail_size[0] = mark


@inlined
def end_move(s: Memory) -> None:
    """Make the schedule final, and remember it if it is the best."""
    s.trail_size[0] = 0
    if s.total[0] < s.best_total[0]:
        s.best_total[0] = s.total[0]
        for op in range(s.op_first[s.train_count[0]]):
            s.best_start[op] = s.start[op]


@inlined
def uniform(s: Memory) -> float:
    """The next number in [0, 1), from Marsaglia's 64-bit xorshift."""
    state = np.uint64(s.random_state[0])
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    s.random_state[0] = state
    return float(np.int64(state >> np.uint64(11))) * 2.0**-53


@inlined
def below(s: Memory, count: int) -> int:
    return int(uniform(s) * count)


@inlined
def between(s: Memory, ends: tuple[float, float]) -> float:
    return ends[0] + uniform(s) * (ends[1] - ends[0])


@inlined
def draw_noise(s: Memory) -> float:
    return MOVES.quiet_noise if uniform(s) < MOVES.quiet_share else uniform(s) * MOVES.loud_noise


@inlined
def draw_cost_limit(s: Memory, temperature: float) -> int:
    """The greatest total that the next move may leave, by the Metropolis rule."""
    return int(s.total[0] - int(temperature * math.log(uniform(s) + 1e-18)))


@inlined
def cost_at(s: Memory, op: int, tick: int) -> int:
    cost = 0
    for term in range(s.term_first[op], s.term_first[op + 1]):
        late = (tick >> SECOND_BITS) - s.term_threshold[term]
        if late >= 0:
            cost += s.term_slope[term] * late + s.term_step[term]
    return cost


@inlined
def charge(s: Memory, train: int, amount: int) -> None:
    put(s, s.total, 0, s.total[0] + amount)
    put(s, s.train_cost, train, s.train_cost[train] + amount)


@inlined
def whole_second(tick: int) -> int:
    """The first tick at which something can start in this tick's second."""
    return (tick >> SECOND_BITS << SECOND_BITS) + 1


@inlined
def enters(s: Memory, use: int) -> int:
    return int(s.start[s.use_op[use]])


@inlined
def leaves(s: Memory, use: int) -> int:
    return int(s.start[s.leave_op[use]])


@inlined
def same_way(s: Memory, use: int, other: int) -> bool:
    return bool(s.direction[use] >= 0 and s.direction[use] == s.direction[other])


@inlined
def free_at(s: Memory, use: int) -> int:
    """When the next train may enter. One train may hold a resource over several operations."""
    tick, train = 0, s.use_train[use]
    while use >= 0 and s.use_train[use] == train:
        tick = max(tick, leaves(s, use) + s.release[use] + HANDOVER)
        use = s.before[use]
    return tick


@inlined
def last_entered(s: Memory, use: int, tick: int) -> int:
    """In the queue that `use` would join, the last use that starts at or before `tick`."""
    found: int = s.finger[use]
    if found < 0 or enters(s, found) < 0:
        found = s.head[s.resource[use]]
        if found < 0:
            return -1
    while enters(s, found) > tick:
        s.finger[use] = found
        found = s.before[found]
        if found < 0:
            return -1
    while s.after[found] >= 0 and enters(s, s.after[found]) <= tick:
        found = s.after[found]
    s.finger[use] = found
    return found
