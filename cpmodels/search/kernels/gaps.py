"""The gaps in the queues into which an operation can go.

The inserted train has a ghost, which runs infinitely fast and must fit between the others as they stand. That rules
out deadlock. The real train may overstay its gap, and so push whoever comes next.
"""

from typing import NamedTuple

from cpmodels.search.kernels.compiling import inlined, inner
from cpmodels.search.kernels.memory import NEVER, SECOND, Memory
from cpmodels.search.kernels.parameters import MOVES
from cpmodels.search.kernels.propagation import entry_bound, exit_bound
from cpmodels.search.kernels.state import enters, last_entered, leaves, same_way, whole_second


class Entry(NamedTuple):
    """The way into a gap. The way out is stored in the `gap_` arrays, where labels refer to it."""

    open: int  # the ghost enters at or after this,
    close: int  # and before this
    ready: int  # the real train may enter from here on,
    due: int  # pushes an operation if it enters after this,
    pushed: int
    limit: int  # and pushes one out of its window after this
    awaited: int  # the use whose end makes it ready, or -1


@inlined
def slack(s: Memory, op: int) -> int:
    """How much later an operation could start before its own train pays for it."""
    costed = s.next_costed[op]
    if costed < 0:
        return MOVES.slack_after_last_cost_s * SECOND
    latest: int = max(s.start[costed], s.due[costed]) - (s.time_left[op] - s.time_left[costed])
    return max(0, latest - int(s.start[op]))


@inlined
def find_gap(s: Memory, op: int, tick: int, horizon: int) -> Entry:
    """The first gap at or after `tick` in all of the operation's queues; it opens at NEVER if there is none.

    Its way out goes into the next free gap slot.
    """
    while tick < horizon:
        opens = ready = exit_open = exit_ready = 0
        entry_close = entry_due = entry_limit = close = due = limit = NEVER
        entry_pushed = pushed = awaited = -1
        blocked = False
        for use in range(s.use_first[op], s.use_first[op + 1]):
            leader = last_entered(s, use, tick)
            follower = s.head[s.resource[use]]
            if leader >= 0:
                follower = s.after[leader]
                if same_way(s, use, leader):
                    opens = max(opens, enters(s, leader) + 1)
                    exit_open = max(exit_open, leaves(s, leader) + 1)
                elif leaves(s, leader) >= tick:
                    tick, blocked = leaves(s, leader) + 1, True
                    break
                else:
                    opens = max(opens, leaves(s, leader) + 1)
                bound = entry_bound(s, use, leader)
                if bound > ready:
                    ready, awaited = bound, -1 if same_way(s, use, leader) else leader
                exit_ready = max(exit_ready, exit_bound(s, use, leader))
            if follower < 0:
                continue
            behind, spacing = s.use_op[follower], s.release[use]
            entry_close = min(entry_close, s.start[behind])
            following = same_way(s, use, follower)
            if following:
                spacing = s.headway[use]
            if following or s.momentary[use]:
                entry_limit = min(entry_limit, s.latest[behind] - spacing)
                if s.start[behind] - spacing < entry_due:
                    entry_due, entry_pushed = s.start[behind] - spacing, behind
                if not following:
                    continue
                behind = s.leave_op[follower]
            close = min(close, s.start[behind])
            limit = min(limit, s.latest[behind] - spacing)
            if s.start[behind] - spacing < due:
                due, pushed = s.start[behind] - spacing, behind
        if not blocked:
            gap = s.gap_count[0]
            s.gap_exit_open[gap], s.gap_close[gap], s.gap_exit_ready[gap] = exit_open, close, exit_ready
            s.gap_due[gap], s.gap_limit[gap], s.gap_pushed[gap] = due, limit, pushed
            s.gap_harmless[gap] = due + slack(s, pushed) if pushed >= 0 else NEVER
            return Entry(opens, entry_close, ready, entry_due, entry_pushed, entry_limit, awaited)
    return Entry(NEVER, NEVER, NEVER, NEVER, -1, NEVER, -1)


@inner
def with_links(s: Memory, op: int, entry: Entry) -> Entry:
    """The way in, narrowed by the operation's links to the trains in the schedule."""
    opens, close, ready, due, pushed, limit, _ = entry
    for link in range(s.link_first[op], s.link_first[op + 1]):
        other, lag = s.event_op[s.link_other_event[link]], s.link_lag[link]
        if other < 0:
            continue
        if s.link_incoming[link]:
            ready = max(ready, whole_second(s.start[other]) + lag)
            if lag > 0:
                opens = max(opens, s.start[other] + 1)
        else:
            limit = min(limit, s.latest[other] - lag)
            if lag > 0:
                close = min(close, s.start[other])
            if s.start[other] - lag < due:
                due, pushed = s.start[other] - lag, other
    return Entry(opens, close, ready, due, pushed, limit, -1)


@inlined
def waits_for_itself(s: Memory, entry: Entry, left: int) -> bool:
    """Whether the train waits for one that it pushes and that cannot wait in between, as if two met, both passing."""
    if entry.awaited < 0 or s.gap_pushed[left] < 0:
        return False
    pushed = s.gap_pushed[left]
    before = s.previous_op[pushed]
    if before != s.leave_op[entry.awaited]:
        return False
    return bool(entry.ready - s.gap_due[left] + s.start[pushed] - s.start[before] >= s.longest[before] + SECOND // 2)


@inner
def bounded_gap(s: Memory, op: int, gap: int, entry: Entry, left: int) -> int:
    """A copy of `gap` for an operation with a greatest duration: leaving it late means leaving gap `left` late."""
    copy: int = s.gap_count[0]
    s.gap_count[0] += 1
    due, pushed, limit = entry.due, entry.pushed, min(entry.limit, s.latest[op])
    if left >= 0:
        limit = min(limit, s.gap_limit[left])
        if s.gap_due[left] < due:
            due, pushed = s.gap_due[left], s.gap_pushed[left]
    due += s.longest[op]
    if s.gap_due[gap] <= due:
        due, pushed = s.gap_due[gap], s.gap_pushed[gap]
    s.gap_exit_open[copy], s.gap_exit_ready[copy] = s.gap_exit_open[gap], s.gap_exit_ready[gap]
    s.gap_close[copy], s.gap_limit[copy] = s.gap_close[gap], min(s.gap_limit[gap], limit + s.longest[op])
    s.gap_due[copy], s.gap_pushed[copy] = due, pushed
    s.gap_harmless[copy] = due + slack(s, pushed) if pushed >= 0 else NEVER
    return copy
