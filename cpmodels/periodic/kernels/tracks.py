"""Occupations in the search. Each takes the track on which its conflicts weigh least."""

import numpy as np

from cpmodels.periodic.arrays import (
    CLEARANCE,
    CYCLE,
    DIRECTION,
    HEADWAY,
    INFINITE,
    LOWER,
    SHIFT,
    SOURCE,
    SOURCE_OFFSET,
    SOURCE_SIGN,
    TARGET,
    TARGET_OFFSET,
    TARGET_SIGN,
    Graph,
    Ints,
    State,
)
from cpmodels.periodic.kernels.compiling import inner
from cpmodels.periodic.kernels.rows import wrapped


@inner
def follow_times(graph: Graph, state: State, occupation: int) -> None:
    row = graph.occupations[occupation]
    begins = row[SOURCE_SIGN] * state.times[row[SOURCE]] + row[SOURCE_OFFSET]
    ends = row[TARGET_SIGN] * state.times[row[TARGET]] + row[TARGET_OFFSET]
    state.begins[occupation] = (begins + row[SHIFT]) % graph.period
    state.lasts[occupation] = row[LOWER] + (ends - begins - row[LOWER]) % row[CYCLE]


@inner
def gaps(graph: Graph, state: State, one: int, other: int) -> tuple[int, int]:
    """To share a track, the one must begin so long ahead of the other, or so long behind it."""
    first, second = graph.occupations[np.uint64(one)], graph.occupations[np.uint64(other)]
    lasts, other_lasts = state.lasts[np.uint64(one)], state.lasts[np.uint64(other)]
    if first[DIRECTION] >= 0 and first[DIRECTION] == second[DIRECTION]:
        return first[HEADWAY] + max(0, lasts - other_lasts), second[HEADWAY] + max(0, other_lasts - lasts)
    return lasts + first[CLEARANCE], other_lasts + second[CLEARANCE]


@inner
def overlap(graph: Graph, state: State, one: int, other: int) -> bool:
    """Whether two occupations cannot share a track."""
    ahead, behind = gaps(graph, state, one, other)
    later = wrapped(state.begins[np.uint64(other)] - state.begins[np.uint64(one)], graph.period)
    return bool((later < ahead) | (graph.period - later < behind))


@inner
def conflicts(graph: Graph, state: State, occupation: int) -> float:
    """The weight of an occupation's conflicts with those that are placed, on its present track."""
    total = 0.0
    for entry in range(graph.rivals_from[occupation], graph.rivals_from[occupation + 1]):
        rival = graph.rivals[entry]
        shares = state.placed[rival] and state.tracks[rival] == state.tracks[occupation]
        if shares and overlap(graph, state, occupation, rival):
            total += state.penalties[occupation] + state.penalties[rival]
    return total


@inner
def place(graph: Graph, state: State, occupations: Ints) -> float:
    """Place them one by one at the present times. Returns the weight of the conflicts that this adds."""
    total = 0.0
    for occupation in occupations:
        follow_times(graph, state, occupation)
        first, count = graph.usable_from[occupation], graph.usable_from[occupation + 1] - graph.usable_from[occupation]
        for entry in range(first, first + count):
            state.on_track[graph.usable[entry]] = 0
        for entry in range(graph.rivals_from[occupation], graph.rivals_from[occupation + 1]):
            rival = graph.rivals[entry]
            if state.placed[rival] and overlap(graph, state, occupation, rival):
                state.on_track[state.tracks[rival]] += state.penalties[occupation] + state.penalties[rival]
        least, backwards = INFINITE, state.stamp[0] & 4  # ties go now to the first track, and now to the last
        for entry in range(count):
            track = graph.usable[first + (count - 1 - entry if backwards else entry)]
            if state.on_track[track] < least:
                least, state.tracks[occupation] = state.on_track[track], track
        state.placed[occupation] = 1
        total += least
    return total


@inner
def trial(graph: Graph, state: State, count: int) -> float:
    """What it would weigh to place the first of `state.group`."""
    occupations = state.group[:count]
    total = place(graph, state, occupations)
    for occupation in occupations:
        state.placed[occupation] = 0
    return total
