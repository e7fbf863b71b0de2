"""Putting trains into the schedule, and taking them out."""

from cpmodels.search.kernels.compiling import inlined, inner
from cpmodels.search.kernels.labels import Style, find_path
from cpmodels.search.kernels.memory import NEVER, Memory
from cpmodels.search.kernels.propagation import propagate, touch, touch_followers, touch_linked
from cpmodels.search.kernels.state import charge, cost_at, last_entered, put, undo


@inlined
def runs(s: Memory, train: int) -> bool:
    return bool(s.start[s.op_first[train]] >= 0)


@inner
def remove_train(s: Memory, train: int) -> None:
    """Take a train out. Those behind it move up at the next propagation."""
    op: int = s.op_first[train] if runs(s, train) else -1
    while op >= 0:
        touch_followers(s, op)
        touch_linked(s, op)
        for use in range(s.use_first[op], s.use_first[op + 1]):
            leader, follower = s.before[use], s.after[use]
            if leader >= 0:
                put(s, s.after, leader, follower)
            else:
                put(s, s.head, s.resource[use], follower)
            if follower >= 0:
                put(s, s.before, follower, leader)
            s.finger[use] = leader if leader >= 0 else follower
        for link in range(s.link_first[op], s.link_first[op + 1]):
            put(s, s.event_op, s.link_own_event[link], -1)
        put(s, s.start, op, -1)
        op = s.next_op[op]
    charge(s, train, -s.train_cost[train])


@inlined
def remove_picked(s: Memory, count: int) -> int:
    """Take out the picked trains. Returns the least that they will cost when they are back."""
    owed = 0
    for slot in range(count):
        remove_train(s, s.picked[slot])
        owed += s.solo_cost[s.picked[slot]]
    return owed


@inner
def set_route(s: Memory, length: int) -> None:
    """Make `path[:length]`, which runs from the exit back to the entry, its train's route."""
    time_left = rate_left = 0
    following = costed = -1
    for step in range(length):
        op = s.path[step]
        time_left += s.duration[op]
        rate_left += s.rate[op]
        if s.rate[op]:
            costed = op
        put(s, s.time_left, op, time_left)
        put(s, s.rate_left, op, rate_left)
        put(s, s.next_costed, op, costed)
        put(s, s.next_op, op, following)
        put(s, s.previous_op, op, s.path[step + 1] if step + 1 < length else -1)
        following = op


@inner
def join_queues(s: Memory, op: int, tick: int) -> None:
    """Start an operation of a route at `tick`, behind everything that has started by then."""
    never = s.op_first[s.train_count[0]]
    for use in range(s.use_first[op], s.use_first[op + 1]):
        leader, resource = last_entered(s, use, tick), s.resource[use]
        follower = s.after[leader] if leader >= 0 else s.head[resource]
        put(s, s.before, use, leader)
        put(s, s.after, use, follower)
        put(s, s.leave_op, use, op if s.momentary[use] else s.next_op[op] if s.next_op[op] >= 0 else never)
        if leader >= 0:
            put(s, s.after, leader, use)
        else:
            put(s, s.head, resource, use)
        if follower >= 0:
            put(s, s.before, follower, use)
    for link in range(s.link_first[op], s.link_first[op + 1]):
        put(s, s.event_op, s.link_own_event[link], op)
    put(s, s.start, op, tick)
    if s.term_first[op] < s.term_first[op + 1]:
        charge(s, s.op_train[op], cost_at(s, op, tick))


@inner
def run_train(s: Memory, train: int, budget: float, style: Style, cost_limit: int) -> bool:
    """Link the best path into the queues at its ghost's times, and let propagation find the real ones."""
    label, length = find_path(s, train, budget, style), 0
    if label < 0:
        return False
    while label > 0:
        s.path[length], s.arrival_time[length] = s.label_op[label], s.label_ghost[label]
        label, length = s.label_parent[label], length + 1
    set_route(s, length)
    for step in range(length - 1, -1, -1):
        join_queues(s, s.path[step], s.arrival_time[step])
    for step in range(length - 1, -1, -1):
        touch(s, s.path[step])
        touch_followers(s, s.path[step])
        touch_linked(s, s.path[step])
    return propagate(s, cost_limit)


@inner
def insert_train(s: Memory, train: int, budget: float, style: Style, cost_limit: int) -> bool:
    """Run a train, or cancel it if that is allowed and cheaper. After False the schedule is as it was."""
    mark, price = s.trail_size[0], s.cancel_price[train]
    if mark > s.trail_room[0]:
        return False
    cancelled = s.total[0] + price
    # Propagation stops only at a cost that rises, so it misses a price on using an operation.
    if run_train(s, train, budget, style, min(cost_limit, cancelled)) and s.total[0] <= cancelled:
        return True
    undo(s, mark)
    if price >= NEVER:
        return False
    charge(s, train, price)
    return True
