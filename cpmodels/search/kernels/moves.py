"""Which trains a move takes out. Each picker fills `picked`, in the order of reinsertion, and returns how many."""

from cpmodels.search.kernels.compiling import inlined, inner
from cpmodels.search.kernels.memory import SECOND, Memory
from cpmodels.search.kernels.parameters import MOVES
from cpmodels.search.kernels.propagation import entry_bound, exit_bound
from cpmodels.search.kernels.reinsertion import runs
from cpmodels.search.kernels.state import below, enters, leaves, uniform


@inlined
def excess(s: Memory, train: int) -> int:
    """What a train pays because of the others."""
    return int(s.train_cost[train] - s.solo_cost[train])


@inlined
def holds_up(s: Memory, leader: int, follower: int, margin: int) -> bool:
    if leader < 0 or follower < 0 or s.use_train[leader] == s.use_train[follower]:
        return False
    if entry_bound(s, follower, leader) + margin >= enters(s, follower):
        return True
    return bool(s.depth[follower] > 0 and exit_bound(s, follower, leader) + margin >= leaves(s, follower))


@inner
def _neighbour(s: Memory, train: int, margin: int) -> int:
    """A random train that holds this one up or is held up by it, or would be within `margin`; else -1."""
    if not runs(s, train):
        return _in_the_way(s, train)
    chosen, seen = -1, 0
    op: int = s.op_first[train]
    while op >= 0:
        for use in range(s.use_first[op], s.use_first[op + 1]):
            for other in (s.before[use], s.after[use]):
                if holds_up(s, other, use, margin) if other == s.before[use] else holds_up(s, use, other, margin):
                    seen += 1
                    if below(s, seen) == 0:
                        chosen = s.use_train[other]
        for link in range(s.link_first[op], s.link_first[op + 1]):
            linked = s.event_op[s.link_other_event[link]]
            if linked >= 0 and s.op_train[linked] != train:
                lag = s.start[op] - s.start[linked] if s.link_incoming[link] else s.start[linked] - s.start[op]
                if lag < s.link_lag[link] + margin + SECOND:
                    seen += 1
                    if below(s, seen) == 0:
                        chosen = s.op_train[linked]
        op = s.next_op[op]
    return chosen


@inner
def _in_the_way(s: Memory, train: int) -> int:
    """A train that a cancelled one met when it last tried to run, or -1."""
    first, end = s.use_first[s.op_first[train]], s.use_first[s.op_first[train + 1]]
    met = s.finger[first + below(s, end - first)] if end > first else -1
    return int(s.use_train[met]) if met >= 0 else -1


@inlined
def _is_picked(s: Memory, train: int, count: int) -> bool:
    found = False
    for slot in range(count):
        found |= s.picked[slot] == train
    return found


@inlined
def pick_seed(s: Memory) -> int:
    """A train of the focus, with a leaning to those that are held up."""
    seed, rival = s.focus[below(s, s.focus_size[0])], s.focus[below(s, s.focus_size[0])]
    return int(rival if uniform(s) < MOVES.delayed_seed_share and excess(s, rival) > excess(s, seed) else seed)


@inner
def pick_rivals(s: Memory, seed: int) -> int:
    """A train and up to a few that it holds up or is held up by, or nearly is."""
    return pick_around(s, seed, 1 + below(s, MOVES.most_removed), MOVES.tries_per_rival)


@inner
def pick_around(s: Memory, seed: int, wanted: int, tries_each: int) -> int:
    """A train and its neighbours, and theirs, in random order."""
    s.picked[0], count = seed, 1
    for _ in range(tries_each * wanted):
        if count == wanted:
            break
        margin = 0 if uniform(s) < MOVES.tight_share else below(s, MOVES.widest_margin_s) * SECOND
        other = _neighbour(s, s.picked[below(s, count)], margin)
        if other >= 0 and s.movable[other] and not _is_picked(s, other, count):
            slot = below(s, count + 1)
            s.picked[count] = s.picked[slot]
            s.picked[slot] = other
            count += 1
    return count


@inner
def pick_jam(s: Memory) -> int:
    """Every badly delayed train, and last the punctual train that causes their longest wait.

    Taking out only that one frees nobody, for its victims keep their late places in the queues.
    """
    worst = count = 0
    for slot in range(s.focus_size[0]):
        worst = max(worst, excess(s, s.focus[slot]))
    bad = worst * uniform(s) * MOVES.jam_threshold
    for slot in range(s.focus_size[0]):  # the focus is in order of entry
        if excess(s, s.focus[slot]) > bad:
            s.picked[count] = s.focus[slot]
            count += 1
    culprit, longest_wait = -1, 0
    for slot in range(count):
        previous: int = s.op_first[s.picked[slot]]
        while runs(s, s.picked[slot]) and s.next_op[previous] >= 0:
            op = s.next_op[previous]
            wait = s.start[op] - max(s.earliest[op], s.start[previous] + s.duration[previous])
            for use in range(s.use_first[op], s.use_first[op + 1]):
                if wait > longest_wait and holds_up(s, s.before[use], use, 0):
                    train = s.use_train[s.before[use]]
                    if excess(s, train) <= bad and s.movable[train]:
                        culprit, longest_wait = train, wait
            previous = op
    if culprit >= 0:
        s.picked[count] = culprit
        count += 1
    return count
