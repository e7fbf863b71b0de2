"""Arithmetic on rows of costs over the period, and random draws."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from cpmodels.periodic.arrays import LANES, OFFSET, OTHER, SHAPE, SIGN, Floats, Graph, State
from cpmodels.periodic.kernels.compiling import inner

INFINITE = 1e30
_NEGLIGIBLE = 12  # A choice that is this many temperatures worse than the best is never drawn.
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


def _on_lanes(combine: Callable[[Any, Any, Any, Any], Any]) -> Callable[[Floats, int, Floats, int, float], None]:
    """An operation on LANES entries at once. Rows are too short for the compiler to vectorise loops over them well."""

    def typed(_context: Any, into: Any, at: Any, source: Any, begin: Any, number: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            def address(position: int) -> Any:
                data = context.make_array(signature.args[position])(context, builder, values[position]).data
                return builder.bitcast(builder.gep(data, [values[position + 1]]), _VECTOR.as_pointer())

            first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), values[4], ir.IntType(32)(0))
            spread = builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))
            old, read = builder.load(address(0), align=4), builder.load(address(2), align=4)
            builder.store(combine(builder, old, read, spread), address(0), align=4)

        return types.none(into, types.int64, source, types.int64, types.float32), generate

    operation: Callable[[Floats, int, Floats, int, float], None] = intrinsic(typed)
    return operation


def _lesser(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


_add_scaled = _on_lanes(lambda builder, old, read, number: builder.fadd(old, builder.fmul(read, number)))
_keep_lesser = _on_lanes(lambda builder, old, read, number: _lesser(builder, old, builder.fadd(read, number)))
_copy_raised = _on_lanes(lambda builder, _, read, number: builder.fadd(read, number))
_fill = _on_lanes(lambda _builder, _old, _read, number: number)


@inner
def add_scaled(into: Floats, at: int, source: Floats, begin: int, factor: float, width: int) -> None:
    for lane in range(0, width, LANES):
        _add_scaled(into, at + lane, source, begin + lane, factor)


@inner
def keep_lesser(into: Floats, at: int, source: Floats, begin: int, surcharge: float, width: int) -> None:
    for lane in range(0, width, LANES):
        _keep_lesser(into, at + lane, source, begin + lane, surcharge)


@inner
def copy(into: Floats, at: int, source: Floats, begin: int, width: int) -> None:
    for lane in range(0, width, LANES):
        _copy_raised(into, at + lane, source, begin + lane, 0.0)


@inner
def fill(into: Floats, at: int, value: float, width: int) -> None:
    for lane in range(0, width, LANES):
        _fill(into, at + lane, into, at + lane, value)


@inner
def wrapped(time: int, period: int) -> int:
    """Modulo the period, for a time that is less than a period outside it. That needs no division."""
    return time + period if time < 0 else time - period if time >= period else time


@inner
def phase(graph: Graph, state: State, term: int) -> int:
    """How far into its shape a term reads when its own variable is at time 0."""
    row = graph.terms[term]
    return wrapped(row[SIGN] * state.times[row[OTHER]] + row[OFFSET], graph.period)


@inner
def amount(graph: Graph, state: State, term: int, variable: int) -> float:
    """A term's shape at the present times."""
    return graph.shapes[graph.terms[term, SHAPE] + phase(graph, state, term) + state.times[variable]]  # type: ignore[no-any-return]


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
def draw(state: State, costs: Floats, period: int, heat: float) -> int:
    """A time, by the Boltzmann weight of its cost. It uses the second half of `scratch`."""
    least, total, odds = costs[0], 0.0, state.scratch[len(state.scratch) // 2 :]
    for time in range(period):
        least = min(least, costs[time])
    for time in range(period):
        if costs[time] - least <= _NEGLIGIBLE * heat:
            total += math.exp((least - costs[time]) / heat)
        odds[time] = total
    mark = uniform(state) * odds[period - 1]
    for time in range(period - 1):
        if odds[time] > mark:
            return time
    return period - 1
