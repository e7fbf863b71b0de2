"""Arithmetic on rows of costs over the period, and random draws."""

import numpy as np

from cpmodels.periodic.arrays import INFINITE, LANES, NOISE, OFFSET, OTHER, SHAPE, SIGN, Floats, Graph, State
from cpmodels.periodic.kernels.compiling import inner
from cpmodels.periodic.kernels.lanes import least, load, plus, position_of, scaled, spread, store


@inner
def add_scaled(into: Floats, at: int, source: Floats, begin: int, factor: float, width: int) -> None:
    for lane in range(0, width, LANES):
        store(into, at + lane, plus(load(into, at + lane), scaled(load(source, begin + lane), factor)))


@inner
def clear(into: Floats, at: int, width: int) -> None:
    for lane in range(0, width, LANES):
        store(into, at + lane, spread(0.0))


@inner
def wrapped(time: int, period: int) -> int:
    """Modulo the period, for a time that is less than a period outside it. That needs no division, and no branch."""
    time += period & (time >> 63)
    return time - (period & ((period - 1 - time) >> 63))


@inner
def phase(graph: Graph, state: State, term: int) -> int:
    """Where in the shapes a term reads when its own variable is at time 0."""
    row = graph.terms[np.uint64(term)]  # numba tests a signed index for being negative
    return row[SHAPE] + wrapped(row[SIGN] * state.times[np.uint32(row[OTHER])] + row[OFFSET], graph.period)  # type: ignore[no-any-return]


@inner
def amount(graph: Graph, state: State, term: int, variable: int) -> float:
    """A term's shape at the present times."""
    return graph.shapes[phase(graph, state, term) + state.times[variable]]  # type: ignore[no-any-return]


@inner
def uniform(state: State) -> float:
    """From 0 up to 1, by Marsaglia's xorshift."""
    bits = state.random[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state.random[0] = bits
    return float(bits >> np.uint64(11)) * 2.0**-53


@inner
def below(state: State, count: int) -> int:
    return int(uniform(state) * count)


@inner
def draw(graph: Graph, state: State, costs: Floats, heat: float) -> int:
    """A time, by the Boltzmann weight of its cost. That is the cheapest time once Gumbel noise is taken off."""
    lowest, time = INFINITE, 0
    for lane in range(0, graph.width, LANES):
        noise = scaled(load(state.noise, below(state, NOISE - LANES)), -heat)
        noisy = plus(plus(load(costs, lane), noise), load(graph.padding, lane))
        cost = least(noisy)
        if cost < lowest:
            lowest, time = cost, lane + position_of(noisy, cost)
    return time
