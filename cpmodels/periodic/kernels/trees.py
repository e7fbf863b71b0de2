"""The main move: free an induced tree of variables, and retime it exactly while all others stand still.

Row k of `state.rows` holds, for each time of the tree's k-th variable, the least cost of that variable's subtree.
"""

import math

from cpmodels.periodic.arrays import OTHER, SHAPE, SOURCE, TARGET, Graph, State
from cpmodels.periodic.kernels.compiling import inner
from cpmodels.periodic.kernels.rows import INFINITE, add_scaled, copy, draw, fill, keep_lesser, phase, uniform, wrapped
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
    return position * (graph.period + 2 * graph.width)


@inner
def _price_surroundings(graph: Graph, state: State, size: int) -> None:
    for position in range(size):
        variable, row = state.tree[position], _row(graph, position)
        fill(state.rows, row, 0.0, graph.width)
        for term in range(graph.terms_from[variable], graph.terms_from[variable + 1]):
            if not _is_inside(state, graph.terms[term, OTHER]):
                begin = graph.terms[term, SHAPE] + phase(graph, state, term)
                add_scaled(state.rows, row, graph.shapes, begin, state.weights[term], graph.width)


@inner
def _pass_up(graph: Graph, state: State, position: int) -> None:
    """Add a subtree's least cost to its parent's row."""
    row, link, period, width = _row(graph, position), state.parent_links[position], graph.period, graph.width
    copy(state.scratch, 0, state.rows, row, width)
    copy(state.rows, row + period, state.scratch, 0, width)  # written twice, so that a slice needs no modulo
    fill(state.scratch, 0, INFINITE, width)
    for step in range(graph.steps_from[link], graph.steps_from[link + 1]):
        keep_lesser(state.scratch, 0, state.rows, row + graph.steps[step], graph.step_costs[step], width)
    add_scaled(state.rows, _row(graph, state.parents[position]), state.scratch, 0, 1.0, width)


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
        _pass_up(graph, state, position)
    state.times[root] = draw(state, state.rows, graph.period, heat)
    for position in range(1, size):
        _follow_parent(graph, state, position, 0)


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
def retime_on_tracks(graph: Graph, state: State, root: int, most: int, heat: float) -> None:
    """The same with occupations. Conflicts between parts of the tree show only afterwards, and may undo it."""
    size = _grow(graph, state, root, most)
    count, before = _lift(graph, state, size)
    _price_surroundings(graph, state, size)
    for position in range(size - 1, -1, -1):
        variable = state.tree[position]
        occupations = _group(graph, state, variable, _ALONE)
        for time in range(graph.period if occupations else 0):
            state.times[variable] = time
            state.rows[_row(graph, position) + time] += trial(graph, state, occupations)
        if position:
            parent = state.parents[position]
            occupations = _group(graph, state, variable, state.tree[parent])
            for time in range(graph.period):
                state.times[state.tree[parent]] = time
                state.rows[_row(graph, parent) + time] += _follow_parent(graph, state, position, occupations)
    state.times[root], foreseen = draw(state, state.rows, graph.period, heat), 0.0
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
