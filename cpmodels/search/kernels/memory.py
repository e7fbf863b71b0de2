"""Every array of one search, in a form that compiled functions pass around as a single pointer.

A tuple of arrays would be copied and reference-counted at each call, and takes several times as long to compile.
Here `s.start[op]` compiles to two loads. Nothing checks an index, and -1 does not wrap round.
"""

from collections.abc import Mapping
from typing import Annotated, Any, get_args, get_type_hints

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)
from numpy.typing import ArrayLike, NDArray

# Times are in ticks. Handing a resource over takes HANDOVER ticks, so sorting events by tick gives a valid order,
# and two trains cannot swap places within one instant.
SECOND_BITS = 22
SECOND = 1 << SECOND_BITS
HANDOVER = 16
NEVER = 1 << 60

Indexes = Annotated[NDArray[Any], np.int32, False]
Wholes = Annotated[NDArray[Any], np.int64, False]
Reals = Annotated[NDArray[Any], np.float64, False]
Undoable = Annotated[NDArray[Any], np.int64, True]


class Memory:
    """Operations are numbered train by train. `x_first[i]` to `x_first[i + 1]` are the x of item i.

    -1 stands for none, and a single value is an array of one.
    """

    # The problem
    train_count: Wholes
    extended: Wholes  # whether it has directions, momentary uses, greatest durations or links
    unit: Reals  # what a second of a typical train's delay costs
    op_first: Indexes
    cancel_price: Wholes
    op_train: Indexes
    earliest: Undoable  # a hold moves it, and timetabling moves that of a train's entry
    latest: Wholes
    duration: Wholes
    longest: Wholes
    predecessor_first: Indexes
    predecessors: Indexes
    use_first: Indexes
    use_op: Indexes
    use_train: Indexes
    resource: Indexes
    release: Wholes
    headway: Wholes
    direction: Indexes
    momentary: Indexes
    depth: Indexes  # how many neighbours in the queue can bind a use; 0 where no use has a direction
    term_first: Indexes
    term_threshold: Wholes  # in seconds
    term_slope: Wholes
    term_step: Wholes
    link_first: Indexes  # a link is listed under the operations at both of its ends
    link_own_event: Indexes
    link_other_event: Indexes
    link_incoming: Indexes
    link_lag: Wholes

    # What each train could do alone
    rate: Wholes  # the cost of starting an operation a second late
    due: Wholes  # when that begins to count
    future_cost: Reals  # the least cost after an operation
    future_free: Wholes  # starting later than this raises it,
    future_rate: Reals  # by this much a second
    solo_cost: Wholes
    enters_at: Wholes  # -1 for a train that must be on the track at a given time
    movable: Indexes

    # The schedule: a route per train, a linked queue of uses per resource, and the earliest starts they allow
    cells: Wholes  # the block in which all undoable arrays lie
    start: Undoable  # -1 when unused; one extra item, NEVER, ends the uses of exits
    next_op: Undoable
    previous_op: Undoable
    time_left: Undoable  # the least time from an operation to the end of its route
    rate_left: Undoable
    next_costed: Undoable
    before: Undoable
    after: Undoable
    leave_op: Undoable  # the operation whose start ends a use
    head: Undoable
    event_op: Undoable
    train_cost: Undoable
    total: Undoable
    trail_cell: Wholes
    trail_value: Wholes
    trail_size: Wholes
    trail_room: Wholes  # past this size a move gives up; what lies beyond holds the writes between two looks
    finger: Indexes  # per use, where its last look-up ended

    # Propagation
    heap_key: Wholes
    heap_op: Indexes
    heap_size: Wholes
    queued: Indexes
    deferred: Indexes  # touched operations that wait for the end of a move
    sweep: Wholes
    changed_in: Wholes  # per operation, the last sweep that moved it
    changes: Indexes  # and how often it did

    # Insertion
    label_room: Wholes
    gap_count: Wholes
    gap_exit_open: Wholes
    gap_close: Wholes
    gap_exit_ready: Wholes
    gap_due: Wholes
    gap_limit: Wholes
    gap_pushed: Indexes
    gap_harmless: Wholes
    label_count: Wholes
    label_ghost: Wholes
    label_time: Wholes
    label_cost: Reals
    label_estimate: Reals
    label_op: Indexes
    label_parent: Indexes
    label_gap: Indexes
    label_pushed: Indexes  # the last three trains pushed
    label_charged: Reals  # and what each has been charged
    kept: Indexes
    kept_first: Indexes
    arrival_label: Indexes
    arrival_time: Wholes
    path: Indexes

    # Holds
    has_holds: Wholes
    unheld: Wholes  # an operation's earliest start without its hold
    punctual: Wholes  # from here on it pays nothing for earliness
    solo_hold: Wholes  # the best hold if its train runs alone
    early_first: Indexes
    early_threshold: Wholes  # in seconds
    early_slope: Wholes

    # Timetabling, and the retiming that it shares with holds
    opens: Wholes  # a train's first possible departure, or -1 if it is not to be held back
    wished: Wholes
    train_value: Wholes  # what it loses by not running
    batch: Indexes  # the trains whose departures are chosen together
    batch_size: Wholes
    batch_place: Indexes  # per train, its place in the batch from 1, or 0
    limit_count: Wholes
    limit_early: Indexes
    limit_late: Indexes
    limit_lag: Wholes
    last_limit: Indexes  # per pair of places
    node_of: Indexes
    node_count: Wholes
    node_op: Indexes
    node_time: Wholes
    node_surplus: Wholes
    node_arc: Indexes
    node_distance: Wholes
    node_via: Indexes
    reached: Indexes
    arc_count: Wholes
    arc_to: Indexes
    arc_next: Indexes
    arc_lag: Wholes
    arc_room: Wholes

    # Annealing
    random_state: Wholes
    focus: Indexes  # the trains from which moves start
    focus_size: Wholes
    longest_push: Wholes  # in seconds
    picked: Indexes
    moves: Wholes
    best_total: Wholes
    best_start: Wholes

    def __init__(self, arrays: Mapping[str, ArrayLike]) -> None:
        undoable = {name: np.asarray(arrays[name], np.int64) for name, (_, undone) in _FIELDS.items() if undone}
        self.cells = np.concatenate(list(undoable.values()))
        ends = np.cumsum([len(array) for array in undoable.values()])
        views = {"cells": self.cells} | dict(zip(undoable, np.split(self.cells, ends[:-1]), strict=True))
        for name, (dtype, _) in _FIELDS.items():
            setattr(self, name, views[name] if name in views else np.ascontiguousarray(arrays[name], dtype))
        self._table = np.array([getattr(self, name).ctypes.data for name in _FIELDS], np.uintp)
        self.address = self._table.ctypes.data


_FIELDS = {name: get_args(hint)[1:] for name, hint in get_type_hints(Memory, include_extras=True).items()}


def dtype_of(name: str) -> Any:
    return np.dtype(_FIELDS[name][0])


class _MemoryType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="SearchMemory")


MEMORY = _MemoryType()
_POINTER = ir.IntType(8).as_pointer()


def _column_type(name: str) -> Any:
    return types.CPointer(from_dtype(dtype_of(name)))


class _Columns(AttributeTemplate):  # type: ignore[misc]
    key = _MemoryType

    def generic_resolve(self, _memory: Any, name: str) -> Any:
        return _column_type(name) if name in _FIELDS else None


def _load_column(context: Any, builder: Any, _type: Any, table: Any, name: str) -> Any:
    slot = builder.gep(table, [context.get_constant(types.intp, list(_FIELDS).index(name))])
    pointer = builder.load(slot)
    pointer.set_metadata("invariant.load", builder.module.add_metadata([]))
    return builder.bitcast(pointer, context.get_value_type(_column_type(name)))


def _unbox(_type: Any, memory: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(memory, "address")
    table = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _POINTER.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(table)


def _cell_number(_context: Any, cells: Any, column: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first, second = (builder.ptrtoint(pointer, ir.IntType(64)) for pointer in arguments)
        return builder.ashr(builder.sub(second, first), ir.IntType(64)(3))

    return types.int64(cells, column), generate


cell_number = intrinsic(_cell_number)
"""Where an undoable array begins in `cells`."""

register_model(_MemoryType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _POINTER.as_pointer()))
typeof_impl.register(Memory)(lambda *_: MEMORY)
infer_getattr(_Columns)
lower_getattr_generic(_MemoryType)(_load_column)
unbox(_MemoryType)(_unbox)
