"""Keeps every start at the earliest time that the routes, queues and links allow."""

from cpmodels.search.kernels.compiling import inlined, inner
from cpmodels.search.kernels.memory import HANDOVER, NEVER, SECOND_BITS, Memory
from cpmodels.search.kernels.parameters import MOVES
from cpmodels.search.kernels.state import charge, cost_at, enters, free_at, leaves, put, same_way, whole_second


@inner
def _enqueue(s: Memory, op: int) -> None:
    s.queued[op] = 1
    key, slot = s.start[op], s.heap_size[0]
    s.heap_size[0] = slot + 1
    while slot > 0:
        parent = (slot - 1) >> 1
        if s.heap_key[parent] < key or (s.heap_key[parent] == key and s.heap_op[parent] < op):
            break
        s.heap_key[slot], s.heap_op[slot] = s.heap_key[parent], s.heap_op[parent]
        slot = parent
    s.heap_key[slot], s.heap_op[slot] = key, op


@inlined
def _dequeue(s: Memory) -> int:
    first: int = s.heap_op[0]
    size = s.heap_size[0] - 1
    s.heap_size[0] = size
    key, op, slot = s.heap_key[size], s.heap_op[size], 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        if child + 1 < size:
            left, right = s.heap_key[child], s.heap_key[child + 1]
            child += (right < left) | ((right == left) & (s.heap_op[child + 1] < s.heap_op[child]))
        if key < s.heap_key[child] or (key == s.heap_key[child] and op < s.heap_op[child]):
            break
        s.heap_key[slot], s.heap_op[slot] = s.heap_key[child], s.heap_op[child]
        slot = child
    s.heap_key[slot], s.heap_op[slot] = key, op
    s.queued[first] = 0
    return first


@inlined
def touch(s: Memory, op: int) -> None:
    """Have an operation's start looked at again."""
    if not s.queued[op]:
        _enqueue(s, op)


@inner
def touch_followers(s: Memory, op: int) -> None:
    """Touch whatever queues behind an operation."""
    train = s.op_train[op]
    for use in range(s.use_first[op], s.use_first[op + 1]):
        follower = s.after[use]
        if s.depth[use] == 0:
            while follower >= 0 and s.use_train[follower] == train:
                follower = s.after[follower]
            if follower >= 0:
                touch(s, s.use_op[follower])
        for _ in range(s.depth[use]):
            if follower < 0:
                break
            touch(s, s.use_op[follower])
            if same_way(s, use, follower):
                touch(s, s.leave_op[follower])
            follower = s.after[follower]


@inner
def touch_linked(s: Memory, op: int) -> None:
    for link in range(s.link_first[op], s.link_first[op + 1]):
        other = s.event_op[s.link_other_event[link]]
        if other >= 0 and not s.link_incoming[link]:
            touch(s, other)


@inlined
def entry_bound(s: Memory, use: int, leader: int) -> int:
    """When `use` may begin, if it stands behind `leader` in the queue."""
    train = s.use_train[use]
    if s.depth[use] == 0:
        return free_at(s, leader) if leader >= 0 and s.use_train[leader] != train else 0
    tick = 0
    for _ in range(s.depth[use]):
        if leader < 0:
            break
        if s.use_train[leader] != train:
            if same_way(s, use, leader):
                tick = max(tick, enters(s, leader) + s.headway[leader] + HANDOVER)
            else:
                tick = max(tick, leaves(s, leader) + s.release[leader] + HANDOVER)
        leader = s.before[leader]
    return tick


@inlined
def exit_bound(s: Memory, use: int, leader: int) -> int:
    """When `use` may end, if it stands behind `leader` in the queue."""
    tick = 0
    for _ in range(s.depth[use]):
        if leader < 0:
            break
        if s.use_train[leader] != s.use_train[use] and same_way(s, use, leader):
            tick = max(tick, leaves(s, leader) + s.headway[leader] + HANDOVER)
        leader = s.before[leader]
    return tick


@inlined
def _queue_bound(s: Memory, op: int) -> int:
    tick: int = s.earliest[op]
    for use in range(s.use_first[op], s.use_first[op + 1]):
        tick = max(tick, entry_bound(s, use, s.before[use]))
    return tick


@inner
def _extended_bound(s: Memory, op: int) -> int:
    """The bound from queues and links, also from those of later operations that this one cannot wait for."""
    first, tick, allowance = op, 0, 0
    while True:
        bound, previous = _queue_bound(s, op), s.previous_op[op]
        if previous >= 0:
            for use in range(s.use_first[previous], s.use_first[previous + 1]):
                bound = max(bound, exit_bound(s, use, s.before[use]))
        for link in range(s.link_first[op], s.link_first[op + 1]):
            other = s.event_op[s.link_other_event[link]]
            if other >= 0 and s.link_incoming[link]:
                bound = max(bound, whole_second(s.start[other]) + s.link_lag[link])
        tick = max(tick, bound if op == first else whole_second(bound) - allowance)
        if s.longest[op] >= NEVER:
            return tick
        allowance += s.longest[op]
        op = s.next_op[op]


@inner
def propagate(s: Memory, cost_limit: int) -> bool:
    """Recompute the touched starts, earliest first. False if a window or the cost limit is passed."""
    s.sweep[0] += 1
    extended, valid = s.extended[0], True
    while valid and s.heap_size[0] > 0:
        op = _dequeue(s)
        old, previous = s.start[op], s.previous_op[op]
        if old < 0:
            continue
        tick = _extended_bound(s, op) if extended else _queue_bound(s, op)
        if previous >= 0:
            tick = max(tick, s.start[previous] + s.duration[previous])
            if extended and whole_second(max(old, tick)) - whole_second(s.start[previous]) >= s.longest[previous]:
                touch(s, previous)
        if tick == old:
            continue
        if s.term_first[op] < s.term_first[op + 1] and tick >> SECOND_BITS != old >> SECOND_BITS:
            change = cost_at(s, op, tick) - cost_at(s, op, old)
            charge(s, s.op_train[op], change)
            valid = change <= 0 or s.total[0] <= cost_limit
        s.changes[op] = s.changes[op] + 1 if s.changed_in[op] == s.sweep[0] else 0
        s.changed_in[op] = s.sweep[0]
        if tick > s.latest[op] or s.changes[op] > MOVES.most_changes or s.trail_size[0] > s.trail_room[0]:
            valid = False
        put(s, s.start, op, tick)
        if s.next_op[op] >= 0:
            touch(s, s.next_op[op])
        if previous >= 0:
            touch_followers(s, previous)
        if extended:
            touch_followers(s, op)
            touch_linked(s, op)
    for slot in range(s.heap_size[0]):
        s.queued[s.heap_op[slot]] = 0
    s.heap_size[0] = 0
    return valid


@inner
def defer(s: Memory) -> int:
    """Move the touched operations to `deferred`, so that they keep their starts for now. Returns how many."""
    count: int = s.heap_size[0]
    for slot in range(count):
        s.deferred[slot] = s.heap_op[slot]
        s.queued[s.heap_op[slot]] = 0
    s.heap_size[0] = 0
    return count
