"""Holding operations back, where starting early costs money.

Every start is the earliest that the orders allow, so such an operation has a hold: its `earliest` lies between
`unheld` and `punctual`. Earliness is charged on the hold and not on the start, so propagation need not know of it.
A move ends by raising each hold to its start, and then the two agree.
"""

from cpmodels.search.kernels.compiling import inlined, inner
from cpmodels.search.kernels.memory import SECOND_BITS, Memory, cell_number
from cpmodels.search.kernels.parameters import HOLDS
from cpmodels.search.kernels.reinsertion import runs
from cpmodels.search.kernels.state import charge, put, uniform, whole_second


@inlined
def has_hold(s: Memory, op: int) -> bool:
    return bool(s.early_first[op] < s.early_first[op + 1])


@inner
def early_cost(s: Memory, op: int, tick: int) -> int:
    cost = 0
    for term in range(s.early_first[op], s.early_first[op + 1]):
        cost += s.early_slope[term] * max(0, s.early_threshold[term] - (tick >> SECOND_BITS))
    return cost


@inlined
def hold_for(s: Memory, op: int, tick: int) -> int:
    """The hold that has an operation start at `tick`, or else as near to that as a hold is of use."""
    return int(max(s.unheld[op], min(whole_second(tick), s.punctual[op])))


@inner
def move_hold(s: Memory, op: int, tick: int) -> None:
    """For an operation whose earliness has been paid."""
    hold = hold_for(s, op, tick)
    if hold != s.earliest[op]:
        charge(s, s.op_train[op], early_cost(s, op, hold) - early_cost(s, op, s.earliest[op]))
        put(s, s.earliest, op, hold)


@inner
def hold_ahead(s: Memory, train: int, lead: int, keep: bool) -> None:
    """Before a train is inserted, hold it `lead` ticks less than alone. With `keep`, its route keeps its holds."""
    for op in range(s.op_first[train], s.op_first[train + 1]):
        if has_hold(s, op) and not (keep and s.start[op] >= 0):
            put(s, s.earliest, op, hold_for(s, op, s.solo_hold[op] - lead))


@inner
def draw_lead(s: Memory, train: int) -> int:
    """Mostly too early, for retiming then holds the train back as far as pays."""
    room, draw = 0, uniform(s)
    for op in range(s.op_first[train], s.op_first[train + 1]):
        room = max(room, s.solo_hold[op] - s.unheld[op])
    if draw < HOLDS.solo_share:
        return 0
    return room if draw < HOLDS.solo_share + HOLDS.unheld_share else int(room * uniform(s) ** 2)


@inner
def pay_earliness(s: Memory, train: int) -> None:
    """Charge a train that has just been inserted."""
    cost = 0
    op: int = s.op_first[train] if runs(s, train) else -1
    while op >= 0:
        if has_hold(s, op):
            put(s, s.earliest, op, max(s.earliest[op], hold_for(s, op, s.start[op])))
            cost += early_cost(s, op, s.earliest[op])
        op = s.next_op[op]
    charge(s, train, cost)


@inner
def raise_holds(s: Memory, mark: int) -> None:
    """Refund those operations that start after their holds, if either has changed since this mark on the trail."""
    starts, holds = cell_number(s.cells, s.start), cell_number(s.cells, s.earliest)
    operations = s.op_first[s.train_count[0]]
    for entry in range(mark, s.trail_size[0]):
        op = s.trail_cell[entry] - holds
        if not 0 <= op < operations:
            op = s.trail_cell[entry] - starts
        if 0 <= op < operations and s.earliest[op] < min(s.start[op], s.punctual[op]):
            move_hold(s, op, s.start[op])
