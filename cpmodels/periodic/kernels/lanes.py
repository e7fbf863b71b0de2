"""LANES numbers as one value, which stays in the processor's vector registers.

Rows over the period are too short for the compiler to vectorise loops over them well.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from cpmodels.periodic.arrays import LANES

_VECTOR, _INDEX = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES, _ROW = _LanesType(), types.float32[::1]


def _operation(result: Any, *arguments: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Makes an intrinsic of a function that emits its code. A row is handed to it as the address of its data."""

    def decorate(emit: Callable[..., Any]) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            given = zip(arguments, values, strict=True)
            data = (
                context.make_array(kind)(context, builder, own).data if kind is _ROW else own for kind, own in given
            )
            return emit(builder, *data)

        typed = result(*arguments), generate
        typers = (lambda _, a: typed), (lambda _, a, b: typed), (lambda _, a, b, c: typed)
        operation: Callable[..., Any] = intrinsic(typers[len(arguments) - 1])
        return operation

    return decorate


def _address(builder: Any, row: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(row, [at]), _VECTOR.as_pointer())


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, LANES), None))


def _lesser(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


spread = _operation(_LANES, types.float32)(_spread)
lesser = _operation(_LANES, _LANES, _LANES)(_lesser)


@_operation(_LANES, _LANES, _LANES)
def greater(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


@_operation(_LANES, _ROW, types.int64)
def load(builder: Any, row: Any, at: Any) -> Any:
    return builder.load(_address(builder, row, at), align=4)


@_operation(types.none, _ROW, types.int64, _LANES)
def store(builder: Any, row: Any, at: Any, lanes: Any) -> None:
    builder.store(lanes, _address(builder, row, at), align=4)


@_operation(_LANES, _LANES, _LANES)
def plus(builder: Any, one: Any, other: Any) -> Any:
    return builder.fadd(one, other, flags=["contract"])


@_operation(_LANES, _LANES, types.float32)
def scaled(builder: Any, lanes: Any, factor: Any) -> Any:
    return builder.fmul(lanes, _spread(builder, factor), flags=["contract"])


@_operation(_LANES, _LANES, types.float32, types.float32)
def where_below(builder: Any, lanes: Any, limit: Any, number: Any) -> Any:
    """The number in the lanes that are below the limit, and 0 in the others."""
    is_below = builder.fcmp_ordered("<", lanes, _spread(builder, limit))
    return builder.select(is_below, _spread(builder, number), ir.Constant(_VECTOR, None))


@_operation(types.float32, _LANES)
def least(builder: Any, lanes: Any) -> Any:
    for half in (LANES >> power for power in range(1, LANES.bit_length())):
        masks = (ir.Constant(ir.VectorType(_INDEX, half), list(range(first, first + half))) for first in (0, half))
        lanes = _lesser(builder, *(builder.shuffle_vector(lanes, lanes, mask) for mask in masks))
    return builder.extract_element(lanes, _INDEX(0))


@_operation(types.int64, _LANES, types.float32)
def position_of(builder: Any, lanes: Any, number: Any) -> Any:
    matches = builder.bitcast(builder.fcmp_ordered("==", lanes, _spread(builder, number)), ir.IntType(LANES))
    return builder.cttz(matches, cgutils.false_bit)
