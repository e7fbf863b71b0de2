"""The cheapest way for one train through the gaps: a label-setting pass over its routes."""

from typing import NamedTuple

from cpmodels.search.kernels.compiling import inlined, inner
from cpmodels.search.kernels.gaps import Entry, bounded_gap, find_gap, slack, waits_for_itself, with_links
from cpmodels.search.kernels.memory import NEVER, SECOND, SECOND_BITS, Memory
from cpmodels.search.kernels.parameters import MOVES
from cpmodels.search.kernels.state import cost_at, uniform


class Style(NamedTuple):
    """How one insertion weighs pushing others. Moves vary it, for no one setting suits every conflict."""

    max_push: int
    harm_weight: float  # beyond the pushed train's slack, as a share of what that train pays
    push_weight: float  # for a second of any push, in units
    noise: float  # up to this many units on each operation


@inlined
def _future(s: Memory, op: int, tick: int) -> float:
    cost: float = s.future_cost[op] + s.future_rate[op] * (max(0, tick - s.future_free[op]) >> SECOND_BITS)
    return cost


@inlined
def _charge_push(s: Memory, label: int, pushed: int, push: int, harm: int, style: Style) -> float:
    """What a push adds to a label. Each of the last three trains pushed is charged once, for its largest push."""
    amount = (style.harm_weight * s.rate_left[pushed] * max(0, harm) + style.push_weight * s.unit[0] * push) / SECOND
    train, slot = s.op_train[pushed], 3 * label
    if s.label_pushed[slot + 1] == train:
        slot += 1
    elif s.label_pushed[slot + 2] == train:
        slot += 2
    elif s.label_pushed[slot] != train:
        for older in (slot + 2, slot + 1):
            s.label_pushed[older], s.label_charged[older] = s.label_pushed[older - 1], s.label_charged[older - 1]
        s.label_pushed[slot], s.label_charged[slot] = train, 0.0
    extra: float = max(0.0, amount - s.label_charged[slot])
    s.label_charged[slot] += extra
    return extra


@inlined
def _keep_if_undominated(s: Memory, label: int, first: int, end: int) -> int:
    """Enter a new label among those of its gap, `kept[first:end]`. Returns the new end."""
    second, cost, due = s.label_time[label] >> SECOND_BITS, s.label_cost[label], s.gap_due[s.label_gap[label]]
    slot = first
    while slot < end:
        rival = s.kept[slot]
        rival_second, rival_due = s.label_time[rival] >> SECOND_BITS, s.gap_due[s.label_gap[rival]]
        if rival_second <= second and s.label_cost[rival] <= cost and rival_due >= due:
            return end
        if second <= rival_second and cost <= s.label_cost[rival] and due >= rival_due:
            end -= 1
            s.kept[slot] = s.kept[end]
        else:
            slot += 1
    s.label_count[0] = label + 1
    s.kept[end] = label
    if end - first < MOVES.labels_per_gap:
        return end + 1
    worst = first
    for slot in range(first + 1, end + 1):
        if s.label_estimate[s.kept[slot]] > s.label_estimate[s.kept[worst]]:
            worst = slot
    s.kept[worst] = s.kept[end]
    return end


@inner
def _drag(s: Memory, label: int, leaving: int) -> int:
    """What a label's operation pays more if it ends as late as this, and so has to start later."""
    op = s.label_op[label]
    return cost_at(s, op, max(s.label_time[label], leaving - s.longest[op])) - cost_at(s, op, s.label_time[label])


@inlined
def _extend(s: Memory, arrival: int, op: int, gap: int, entry: Entry, noise: float, style: Style) -> float:
    """Write the label for an arrival that enters a gap into the next free slot. Returns its estimate."""
    parent, tick = s.arrival_label[arrival], max(s.arrival_time[arrival], entry.ready)
    leaving = tick + s.duration[op]
    if max(leaving - s.gap_due[gap], tick - entry.due) > style.max_push or leaving > s.gap_limit[gap]:
        return NEVER
    label, left, ghost, cost = s.label_count[0], s.label_gap[parent], entry.open, noise + s.label_cost[parent]
    ghost = max(ghost, s.label_ghost[parent], s.gap_exit_open[left])
    if ghost >= min(s.gap_close[left], entry.close) or tick > min(s.gap_limit[left], entry.limit):
        return NEVER
    if tick - s.gap_due[left] > style.max_push or (entry.ready > s.gap_due[left] and waits_for_itself(s, entry, left)):
        return NEVER
    for slot in range(3):
        s.label_pushed[3 * label + slot] = s.label_pushed[3 * parent + slot]
        s.label_charged[3 * label + slot] = s.label_charged[3 * parent + slot]
    if tick > s.gap_due[left]:
        cost += _charge_push(s, label, s.gap_pushed[left], tick - s.gap_due[left], tick - s.gap_harmless[left], style)
    if tick > entry.due:
        push = tick - entry.due
        cost += _charge_push(s, label, entry.pushed, push, push - slack(s, entry.pushed), style)
    cost += cost_at(s, op, tick)
    if s.has_holds[0] and parent > 0:
        cost += _drag(s, parent, tick)
    s.label_ghost[label], s.label_time[label], s.label_cost[label] = ghost, tick, cost
    s.label_op[label], s.label_parent[label] = op, parent
    s.label_gap[label] = bounded_gap(s, op, gap, entry, left) if s.longest[op] < NEVER else gap
    estimate: float = cost + _future(s, op, tick)
    s.label_estimate[label] = estimate
    return estimate


@inlined
def _gather_arrivals(s: Memory, op: int, max_push: int) -> int:
    """List the labels that can go on to an operation, each with its earliest time there. Returns how many."""
    count = 0
    for slot in range(s.predecessor_first[op], s.predecessor_first[op + 1]):
        previous = s.predecessors[slot]
        for place in range(s.kept_first[previous], s.kept_first[previous + 1]):
            label = s.kept[place]
            gap = s.label_gap[label]
            tick = max(s.label_time[label] + s.duration[previous], s.earliest[op], s.gap_exit_ready[gap])
            if tick <= s.latest[op] and tick - s.gap_due[gap] <= max_push:
                s.arrival_label[count], s.arrival_time[count] = label, tick
                count += 1
    return count


@inlined
def _label_operation(s: Memory, op: int, arrivals: int, is_exit: bool, budget: float, style: Style) -> int:
    """Label each gap that the arrivals can reach. Returns the end of the operation's labels in `kept`."""
    first_ghost = first_arrival = NEVER
    horizon, cheapest = 0, float(NEVER)
    for arrival in range(arrivals):
        label = s.arrival_label[arrival]
        first_ghost, first_arrival = min(first_ghost, s.label_ghost[label]), min(first_arrival, s.arrival_time[arrival])
        horizon, cheapest = max(horizon, s.gap_close[s.label_gap[label]]), min(cheapest, s.label_cost[label])
    noise = style.noise * s.unit[0] * uniform(s)
    tick = max(first_ghost, first_arrival - style.max_push)
    if tick >= horizon:
        tick = first_ghost
    end: int = s.kept_first[op]
    while tick < horizon and max(s.label_count[0], s.gap_count[0]) + arrivals < s.label_room[0]:
        entry = find_gap(s, op, tick, horizon)
        if entry.ready > s.latest[op] or cheapest + _future(s, op, entry.ready) > budget:
            break
        tick, gap, first = entry.close, s.gap_count[0], end
        if is_exit and s.gap_close[gap] < NEVER:  # an exit never releases its resources
            continue
        s.gap_count[0] += 1
        if s.link_first[op] < s.link_first[op + 1]:
            entry = with_links(s, op, entry)
        for arrival in range(arrivals):
            if _extend(s, arrival, op, gap, entry, noise, style) <= budget:
                end = _keep_if_undominated(s, s.label_count[0], first, end)
    return end


@inner
def find_path(s: Memory, train: int, budget: float, style: Style) -> int:
    """The best label at the train's exit within the budget, or -1. Its parents lead back to label 0."""
    first, last = s.op_first[train], s.op_first[train + 1] - 1
    budget = min(budget, NEVER / 2)
    s.label_count[0] = s.gap_count[0] = 1  # label 0 and gap 0 stand for being nowhere yet
    s.arrival_label[0], s.arrival_time[0] = 0, s.earliest[first]
    s.kept_first[first] = 0
    for op in range(first, last + 1):
        arrivals = int(s.earliest[op] <= s.latest[op]) if op == first else _gather_arrivals(s, op, style.max_push)
        end = _label_operation(s, op, arrivals, op == last, budget, style) if arrivals else s.kept_first[op]
        s.kept_first[op + 1] = end
    best = -1
    for place in range(s.kept_first[last], s.kept_first[last + 1]):
        if best < 0 or s.label_cost[s.kept[place]] < s.label_cost[best]:
            best = s.kept[place]
    return best
