"""What it would weigh to place a group of occupations, for all times of the period at once.

The group is the first of `state.group`. It moves with two variables, `early` and `late`, which are a step apart.
"""

from cpmodels.periodic.arrays import INFINITE, LANES, SOURCE, SOURCE_SIGN, TARGET, TARGET_SIGN, Graph, State
from cpmodels.periodic.kernels.compiling import inner
from cpmodels.periodic.kernels.lanes import greater, lesser, load, plus, scaled, spread, store, where_below
from cpmodels.periodic.kernels.rows import clear, wrapped
from cpmodels.periodic.kernels.tracks import follow_times, gaps, trial


@inner
def _doubt_meetings(graph: Graph, state: State, one: int, other: int) -> None:
    """Mark the times at which two of the group overlap, and the one has no second track that is as good.

    Mirror images come together at twice the speed.
    """
    ahead, behind = gaps(graph, state, one, other)
    period, sign = graph.period, graph.occupations[one, SOURCE_SIGN]
    later = state.begins[one] - state.begins[other]
    if sign == graph.occupations[other, SOURCE_SIGN]:
        if (later + ahead - 1) % period < ahead + behind - 1:
            for time in range(period):
                state.doubtful[time] |= state.regret[time] > 0
        return
    twice = ((1 - ahead - later) if sign > 0 else (later - behind + 1)) % period
    for _ in range(min(period, ahead + behind - 1)):
        for own in (twice, twice + period):
            state.doubtful[own >> 1] |= (own & 1 == 0) & (state.regret[own >> 1] > 0)
        twice = wrapped(twice + 1, period)


@inner
def _add_conflicts(graph: Graph, state: State, number: int, sign: int) -> None:
    """Those of one of the group with the occupations that are placed, on its best track for each time."""
    occupation, period, width, rows = state.group[number], graph.period, graph.width, state.track_rows
    tracks = graph.usable[graph.usable_from[occupation] : graph.usable_from[occupation + 1]]
    for track in tracks:
        clear(rows, track * width, width)
    for entry in range(graph.rivals_from[occupation], graph.rivals_from[occupation + 1]):
        rival = graph.rivals[entry]
        if state.placed[rival]:
            ahead, behind = gaps(graph, state, occupation, rival)
            later = wrapped(state.begins[occupation] - state.begins[rival], period)
            begin = wrapped(later + min(ahead, period) - 1 if sign > 0 else min(behind, period) - 1 - later, period)
            weight, row = state.penalties[occupation] + state.penalties[rival], state.tracks[rival] * width
            for lane in range(0, width, LANES):
                met = where_below(load(graph.ramp, begin + lane), ahead + behind - 1, weight)
                store(rows, row + lane, plus(load(rows, row + lane), met))
    for lane in range(0, width, LANES):
        best = second = spread(INFINITE)
        for track in tracks:
            own = load(rows, track * width + lane)
            best, second = lesser(best, own), lesser(second, greater(best, own))
        store(state.prices, lane, plus(load(state.prices, lane), best))
        store(state.regret, lane, plus(second, scaled(best, -1.0)))
    for entry in range(graph.rivals_from[occupation], graph.rivals_from[occupation + 1]):
        for earlier in range(0 if state.placed[graph.rivals[entry]] else number):
            if state.group[earlier] == graph.rivals[entry]:
                _doubt_meetings(graph, state, occupation, graph.rivals[entry])


@inner
def add_group(graph: Graph, state: State, count: int, early: int, late: int, step: int) -> None:
    """Add the group's weight to `state.prices`, by the time of `early`. It may be too low where it is above `scratch`.

    Only where the group meets itself, or an occupation's length changes, must its tracks be tried time by time.
    """
    state.times[early], state.times[late] = 0, step
    state.doubtful[:] = 0
    for lane in range(0, graph.width, LANES):
        store(state.bare, lane, load(state.prices, lane))
    for number in range(count):
        follow_times(graph, state, state.group[number])
        row = graph.occupations[state.group[number]]
        sign = row[SOURCE_SIGN] * ((row[SOURCE] == early) | (row[SOURCE] == late))
        if sign == row[TARGET_SIGN] * ((row[TARGET] == early) | (row[TARGET] == late)):
            _add_conflicts(graph, state, number, sign)
        else:
            state.doubtful[:] = 1
    for time in range(graph.period):
        if state.doubtful[time] and state.prices[time] < state.scratch[time]:
            state.times[early], state.times[late] = time, wrapped(time + step, graph.period)
            state.prices[time] = state.bare[time] + trial(graph, state, count)
