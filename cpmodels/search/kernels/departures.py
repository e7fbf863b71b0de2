"""Retiming: how long to hold trains back, where being early or waiting on the way costs money.

All starts stay the earliest that the orders allow, so what is left to choose is when each train may enter, in
timetabling, or the holds of its operations, in dispatching. For a batch of neighbours, with their orders kept and all
others standing still, that is a linear program over differences of times.
A node's time there is when its train would finish if it lost no more from that operation on.
"""

from cpmodels.search.kernels.compiling import inlined, inner
from cpmodels.search.kernels.holds import early_cost, has_hold, move_hold, raise_holds
from cpmodels.search.kernels.memory import NEVER, SECOND, SECOND_BITS, Memory, cell_number
from cpmodels.search.kernels.min_cost_flow import CLOCK, add_arc, add_node, minimise
from cpmodels.search.kernels.moves import holds_up
from cpmodels.search.kernels.parameters import DEPARTURES
from cpmodels.search.kernels.propagation import propagate, touch
from cpmodels.search.kernels.reinsertion import runs
from cpmodels.search.kernels.state import cost_at, put, same_way, undo, whole_second

_STILL = -1  # stands for any operation outside the batch


@inlined
def is_held(s: Memory, train: int) -> bool:
    return bool(s.opens[train] >= 0)


@inner
def hold_until(s: Memory, train: int, tick: int) -> None:
    entry = s.op_first[train]
    tick = whole_second(max(s.opens[train], min(tick, s.latest[entry])))
    if tick != s.earliest[entry]:
        put(s, s.earliest, entry, tick)
        if runs(s, train):
            touch(s, entry)


@inlined
def _admit(s: Memory, train: int) -> None:
    size = s.batch_size[0]
    is_free = s.has_holds[0] > 0 or is_held(s, train)
    if size < DEPARTURES.most_in_batch and not s.batch_place[train] and is_free and runs(s, train):
        s.batch[size], s.batch_place[train], s.batch_size[0] = train, size + 1, size + 1


@inner
def _admit_neighbours(s: Memory, train: int) -> None:
    """Add those to the batch whose times this train may be dictating, or the reverse."""
    op: int = s.op_first[train] if runs(s, train) else -1
    while op >= 0:
        for use in range(s.use_first[op], s.use_first[op + 1]):
            if holds_up(s, s.before[use], use, SECOND):
                _admit(s, s.use_train[s.before[use]])
            if holds_up(s, use, s.after[use], SECOND):
                _admit(s, s.use_train[s.after[use]])
        op = s.next_op[op]


@inner
def _gather(s: Memory, train: int, mark: int) -> None:
    """The train, those that have moved since this mark on the trail, and then their neighbours."""
    _admit(s, train)
    first, operations = cell_number(s.cells, s.start), s.op_first[s.train_count[0]]
    for entry in range(mark, s.trail_size[0]):
        op = s.trail_cell[entry] - first
        if 0 <= op < operations:
            _admit(s, s.op_train[op])
    place = 0
    while place < s.batch_size[0] < DEPARTURES.most_in_batch:
        _admit_neighbours(s, s.batch[place])
        place += 1


@inlined
def _first_timed(s: Memory, train: int) -> int:
    """In timetabling, the entry only waits for the departure."""
    return int(s.op_first[train] if s.has_holds[0] else s.next_op[s.op_first[train]])


@inlined
def _reach_s(s: Memory) -> int:
    """A hold may have to move by hours at once."""
    return NEVER >> SECOND_BITS if s.has_holds[0] else DEPARTURES.reach_s


@inlined
def _finish(s: Memory, op: int) -> int:
    return 0 if op == _STILL else int((s.start[op] + s.time_left[op]) >> SECOND_BITS)


@inlined
def _place_of(s: Memory, op: int) -> int:
    return 0 if op == _STILL else int(s.batch_place[s.op_train[op]])


@inner
def _limit(s: Memory, early: int, late: int, slack: int) -> None:
    """Note that one operation may come only so many seconds nearer to another.

    Two trains have such a limit on every track that they share, but most follow from the last that was noted.
    """
    one, other = _place_of(s, early), _place_of(s, late)
    early, late = early if one else _STILL, late if other else _STILL
    lag, pair = _finish(s, late) - _finish(s, early) - slack, one * (DEPARTURES.most_in_batch + 1) + other
    slot = s.last_limit[pair]
    if slot >= 0 and s.limit_early[slot] >= early and s.limit_late[slot] <= late and s.limit_lag[slot] >= lag:
        return
    if slot < 0 or s.limit_early[slot] > early or s.limit_late[slot] < late or s.limit_lag[slot] > lag:
        slot = s.last_limit[pair] = s.limit_count[0]
        s.limit_count[0] += 1
    s.limit_early[slot], s.limit_late[slot], s.limit_lag[slot] = early, late, lag


@inlined
def _space(s: Memory, early: int, late: int, ticks: int) -> None:
    slack = (s.start[late] >> SECOND_BITS) - (s.start[early] >> SECOND_BITS) - (ticks >> SECOND_BITS)
    if slack < _reach_s(s):
        _limit(s, early, late, slack)


@inlined
def _keep_order(s: Memory, leader: int, follower: int) -> None:
    if same_way(s, leader, follower):
        _space(s, s.use_op[leader], s.use_op[follower], s.headway[leader])
        if s.leave_op[leader] < s.op_first[s.train_count[0]] > s.leave_op[follower]:
            _space(s, s.leave_op[leader], s.leave_op[follower], s.headway[leader])
    else:
        _space(s, s.leave_op[leader], s.use_op[follower], s.release[leader])


@inner
def _note_limits(s: Memory, train: int) -> None:
    op = _first_timed(s, train)
    while op >= 0:
        second, last = s.start[op] >> SECOND_BITS, s.latest[op] >> SECOND_BITS
        for term in range(s.term_first[op], s.term_first[op + 1]):
            if s.term_step[term] and second < s.term_threshold[term]:  # a flow cannot weigh a step
                last = min(last, s.term_threshold[term] - 1)
        _limit(s, _STILL, op, second - (s.unheld[op] >> SECOND_BITS))
        _limit(s, op, _STILL, last - second)
        for use in range(s.use_first[op], s.use_first[op + 1]):
            leader, follower = s.before[use], s.after[use]
            if leader >= 0 and not s.batch_place[s.use_train[leader]]:
                _keep_order(s, leader, use)
            if follower >= 0 and s.use_train[follower] != train:
                _keep_order(s, use, follower)
        for link in range(s.link_first[op], s.link_first[op + 1]):
            other = s.event_op[s.link_other_event[link]]
            if other >= 0 and not s.link_incoming[link]:
                _space(s, op, other, s.link_lag[link])
            elif other >= 0 and not _place_of(s, other):
                _space(s, other, op, s.link_lag[link])
        op = s.next_op[op]


@inlined
def _node(s: Memory, op: int) -> int:
    if op == _STILL:
        return CLOCK
    if s.node_of[op] == CLOCK:
        s.node_of[op] = add_node(s, _finish(s, op))
        s.node_op[s.node_of[op]] = op
    return int(s.node_of[op])


@inner
def _state_route(s: Memory, train: int) -> None:
    """The train's costs, and the arcs between its nodes."""
    op = _first_timed(s, train)
    last, leeway = _node(s, op), 0
    while op >= 0:
        for term in range(s.term_first[op], s.term_first[op + 1]):
            threshold = s.term_threshold[term] + (s.time_left[op] >> SECOND_BITS)
            add_arc(s, _node(s, op), CLOCK, -threshold, s.term_slope[term])
        for term in range(s.early_first[op], s.early_first[op + 1]):
            threshold = s.early_threshold[term] + (s.time_left[op] >> SECOND_BITS)
            add_arc(s, CLOCK, _node(s, op), threshold, s.early_slope[term])
        node = s.node_of[op]
        if node != CLOCK and node != last:
            add_arc(s, last, node, 0, NEVER)
            if leeway < min(NEVER // 2, _reach_s(s) * SECOND):
                add_arc(s, node, last, -(leeway >> SECOND_BITS), NEVER)
            last, leeway = node, 0
        op, leeway = s.next_op[op], min(NEVER, leeway + s.longest[op] - s.duration[op])


@inlined
def _planned_start(s: Memory, op: int) -> int:
    return int((s.node_time[s.node_of[op]] - s.node_time[CLOCK]) * SECOND - s.time_left[op] + 1)


@inner
def _solve(s: Memory) -> int:
    """Find the batch's best times. Returns what they would gain."""
    s.limit_count[0] = s.node_count[0] = s.arc_count[0] = 0
    for pair in range((s.batch_size[0] + 1) * (DEPARTURES.most_in_batch + 1)):
        s.last_limit[pair] = -1
    add_node(s, 0)
    for place in range(s.batch_size[0]):
        _note_limits(s, s.batch[place])
    for slot in range(s.limit_count[0]):
        add_arc(s, _node(s, s.limit_early[slot]), _node(s, s.limit_late[slot]), s.limit_lag[slot], NEVER)
    for place in range(s.batch_size[0]):
        _state_route(s, s.batch[place])
    minimise(s)
    gain = 0
    for node in range(1, s.node_count[0]):
        op = s.node_op[node]
        gain += cost_at(s, op, s.start[op]) - cost_at(s, op, _planned_start(s, op))
        gain += early_cost(s, op, s.start[op]) - early_cost(s, op, _planned_start(s, op))
    return gain


@inlined
def _hold_as_planned(s: Memory) -> None:
    for place in range(0 if s.has_holds[0] else s.batch_size[0]):
        hold_until(s, s.batch[place], _planned_start(s, _first_timed(s, s.batch[place])))
    for node in range(1, s.node_count[0]):
        op = s.node_op[node]
        if has_hold(s, op):
            move_hold(s, op, _planned_start(s, op))
            touch(s, op)


@inner
def retime(s: Memory, train: int, mark: int, cost_limit: int) -> bool:
    """Choose the departures or holds of the batch around a train. False if the total cannot come down to the limit."""
    _gather(s, train, mark)
    gain, before, mark = _solve(s), s.total[0], s.trail_size[0]
    if gain > 0 and before - gain <= cost_limit and mark < s.trail_room[0]:
        _hold_as_planned(s)
        valid = propagate(s, NEVER)
        if valid and s.has_holds[0]:
            raise_holds(s, mark)
        if not valid or s.total[0] > before:
            undo(s, mark)
    for node in range(1, s.node_count[0]):
        s.node_of[s.node_op[node]] = CLOCK
    for place in range(s.batch_size[0]):
        s.batch_place[s.batch[place]] = 0
    s.batch_size[0] = 0
    return bool(s.total[0] <= cost_limit)
