"""The main move: free an induced tree of variables, and retime it exactly while all others stand still.

Row k of `state.rows` holds, for each time of the tree's k-th variable, the least cost of that variable's subtree.
"""

import math

import numpy as np

from cpmodels.periodic.arrays import INFINITE, LANES, OTHER, SOURCE, TARGET, Graph, State
from cpmodels.periodic.kernels.compiling import inner
from cpmodels.periodic.kernels.lanes import lesser, load, plus, scaled, spread, store
from cpmodels.periodic.kernels.rows import add_scaled, clear, draw, phase, uniform, wrapped
from cpmodels.periodic.kernels.track_rows import add_group
from cpmodels.periodic.kernels.tracks import conflicts, follow_times, place, trial

# Above the move's stamp, `touched` says whether a variable has one neighbour in the tree, has more, or is in it.
_ONCE, _OFTEN, _INSIDE, STAMP_STEP = 0, 1, 2, 4
_ALONE = -1  # in place of a parent


@inner
def _join(graph: Graph, state: State, variable: int) -> None:
    stamp = state.stamp[0]
    state.touched[variable] = stamp + _INSIDE
    for entry in range(graph.neighbours_from[variable], graph.neighbours_from[variable + 1]):
        other = graph.neighbours[entry]
        known = state.touched[other]
        state.touched[other] = stamp + _ONCE if known < stamp else max(known, stamp + _OFTEN)


@inner
def _is_inside(state: State, variable: int) -> bool:
    return bool(state.touched[variable] == state.stamp[0] + _INSIDE)


@inner
def _grow(graph: Graph, state: State, root: int, most: int) -> int:
    """Follow links from the root, but close no cycle. Returns the tree's size."""
    state.stamp[0] += STAMP_STEP
    state.tree[0], size, position = root, 1, 0
    _join(graph, state, root)
    while position < size:
        variable = state.tree[position]
        for link in range(graph.links_from[variable], graph.links_from[variable + 1]):
            if size < most and state.touched[graph.links[link]] == state.stamp[0] + _ONCE:
                state.tree[size], state.parents[size], state.parent_links[size] = graph.links[link], position, link
                _join(graph, state, state.tree[size])
                size += 1
        position += 1
    return size


@inner
def _group(graph: Graph, state: State, variable: int, parent: int) -> int:
    """List and count the occupations between a variable and its parent, or those that depend on it alone."""
    count = 0
    for entry in range(graph.occupied_from[variable], graph.occupied_from[variable + 1]):
        occupation = graph.occupied[entry]
        other = graph.occupations[occupation, SOURCE] + graph.occupations[occupation, TARGET] - variable
        if other == parent or (parent == _ALONE and (other == variable or not _is_inside(state, other))):
            state.group[count] = occupation
            count += 1
    return count


@inner
def _row(graph: Graph, position: int) -> int:
    return position * 2 * graph.width


@inner
def _price_surroundings(graph: Graph, state: State, size: int) -> None:
    for position in range(size):
        variable, row = state.tree[position], _row(graph, position)
        clear(state.rows, row, graph.width)
        for term in range(graph.terms_from[variable], graph.terms_from[variable + 1]):
            if not _is_inside(state, graph.terms[term, OTHER]):
                add_scaled(state.rows, row, graph.shapes, phase(graph, state, term), state.weights[term], graph.width)


@inner
def _pass_up(graph: Graph, state: State, position: int, parent: int, link: int) -> None:
    """Add a subtree's least cost to its parent's row."""
    row, above, rows = _row(graph, position), _row(graph, parent), state.rows
    for lane in range(0, graph.width, LANES):  # written twice, so that a slice needs no modulo
        store(rows, row + graph.period + lane, load(rows, row + lane))
    for lane in range(0, graph.width, LANES):
        best = spread(INFINITE)
        for step in range(np.uint64(graph.steps_from[link]), np.uint64(graph.steps_from[link + 1])):
            best = lesser(best, plus(load(rows, row + lane + graph.steps[step]), spread(graph.step_costs[step])))
        store(rows, above + lane, plus(load(rows, above + lane), best))


@inner
def _best_after(graph: Graph, state: State, position: int, link: int, above: int) -> int:
    """A variable's best time for its parent's, once its row has been passed up."""
    row, lowest, best = _row(graph, position) + above, np.float32(INFINITE), 0
    for step in range(np.uint64(graph.steps_from[link]), np.uint64(graph.steps_from[link + 1])):
        later = graph.steps[step]
        cost = state.rows[np.uint64(row + later)] + graph.step_costs[step]
        best = later if cost < lowest else best
        lowest = min(lowest, cost)
    return wrapped(above + best, graph.period)


@inner
def retime_line(graph: Graph, state: State, line: int, heat: float) -> None:
    """The usual case, and several times faster: the tree is a whole line, and is known beforehand."""
    first = graph.members_from[line]
    size, members = graph.members_from[line + 1] - first, graph.members[first:]
    parents, links = graph.member_parents[first:], graph.member_links[first:]
    for position in range(size):
        variable = np.uint32(members[position])
        for lane in range(0, graph.width, LANES):
            costs = spread(0.0)
            for term in range(graph.terms_from[variable], graph.inner_from[variable]):
                shape = load(graph.shapes, phase(graph, state, term) + lane)
                costs = plus(costs, scaled(shape, state.weights[np.uint64(term)]))
            store(state.rows, _row(graph, position) + lane, costs)
    for position in range(size - 1, 0, -1):
        _pass_up(graph, state, position, parents[position], links[position])
    state.times[members[0]] = draw(graph, state, state.rows, heat)
    for position in range(1, size):
        above = state.times[members[parents[position]]]
        state.times[members[position]] = _best_after(graph, state, position, links[position], above)


@inner
def _follow_parent(graph: Graph, state: State, position: int, occupations: int) -> float:
    """Give a variable its best time for its parent's. Returns the cost of its subtree."""
    variable, link, least, best = state.tree[position], state.parent_links[position], INFINITE, 0
    above = state.times[state.tree[state.parents[position]]]
    for step in range(graph.steps_from[link], graph.steps_from[link + 1]):
        time = wrapped(above + graph.steps[step], graph.period)
        cost = state.rows[_row(graph, position) + time] + graph.step_costs[step]
        if occupations and cost < least:
            state.times[variable] = time
            cost += trial(graph, state, occupations)
        if cost < least:
            least, best = cost, time
    state.times[variable] = best
    return least


@inner
def retime(graph: Graph, state: State, root: int, most: int, heat: float) -> None:
    """The root's time is drawn at random, and the others follow it at their best. The problem has no occupations."""
    size = _grow(graph, state, root, most)
    _price_surroundings(graph, state, size)
    for position in range(size - 1, 0, -1):
        _pass_up(graph, state, position, state.parents[position], state.parent_links[position])
    state.times[root] = draw(graph, state, state.rows, heat)
    for position in range(1, size):
        above = state.times[state.tree[state.parents[position]]]
        state.times[state.tree[position]] = _best_after(graph, state, position, state.parent_links[position], above)


@inner
def _lift(graph: Graph, state: State, size: int) -> tuple[int, float]:
    """Take the tree's occupations off their tracks. Returns their number, and the weight of their conflicts."""
    count, weight = 0, 0.0
    for position in range(size):
        variable = state.tree[position]
        state.old_times[position] = state.times[variable]
        for entry in range(graph.occupied_from[variable], graph.occupied_from[variable + 1]):
            occupation = graph.occupied[entry]
            if state.placed[occupation]:
                state.placed[occupation] = 0
                weight += conflicts(graph, state, occupation)
                state.moving[count], state.old_tracks[count] = occupation, state.tracks[occupation]
                count += 1
    return count, weight


@inner
def _pass_up_on_tracks(graph: Graph, state: State, position: int) -> None:
    variable, row, width, rows = state.tree[position], _row(graph, position), graph.width, state.rows
    for lane in range(0, width, LANES):
        store(state.scratch, lane, spread(INFINITE))
        store(state.prices, lane, load(rows, row + lane))
    occupations = _group(graph, state, variable, _ALONE)
    if occupations:
        add_group(graph, state, occupations, variable, variable, 0)
    for begin in (row, row + graph.period):
        for lane in range(0, width, LANES):
            store(rows, begin + lane, load(state.prices, lane))
    if position:
        parent, link = state.parents[position], state.parent_links[position]
        occupations = _group(graph, state, variable, state.tree[parent])
        for step in range(graph.steps_from[link], graph.steps_from[link + 1]):
            for lane in range(0, width, LANES):
                cost = plus(load(rows, row + lane + graph.steps[step]), spread(graph.step_costs[step]))
                store(state.prices, lane, cost)
            if occupations:
                add_group(graph, state, occupations, state.tree[parent], variable, graph.steps[step])
            for lane in range(0, width, LANES):
                store(state.scratch, lane, lesser(load(state.scratch, lane), load(state.prices, lane)))
        add_scaled(rows, _row(graph, parent), state.scratch, 0, 1.0, width)


@inner
def retime_on_tracks(graph: Graph, state: State, root: int, most: int, heat: float) -> None:
    """The same with occupations. Conflicts between parts of the tree show only afterwards, and may undo it."""
    size = _grow(graph, state, root, most)
    count, before = _lift(graph, state, size)
    _price_surroundings(graph, state, size)
    for position in range(size - 1, -1, -1):
        _pass_up_on_tracks(graph, state, position)
    state.times[root], foreseen = draw(graph, state, state.rows, heat), 0.0
    for position in range(size):
        variable = state.tree[position]
        if position:
            occupations = _group(graph, state, variable, state.tree[state.parents[position]])
            _follow_parent(graph, state, position, occupations)
            foreseen += trial(graph, state, occupations)
        foreseen += trial(graph, state, _group(graph, state, variable, _ALONE))
    after = place(graph, state, state.moving[:count])
    if after > max(before, foreseen) - heat * math.log(1 - uniform(state)):
        for position in range(size):
            state.times[state.tree[position]] = state.old_times[position]
        for entry in range(count):
            state.tracks[state.moving[entry]] = state.old_tracks[entry]
            follow_times(graph, state, state.moving[entry])
