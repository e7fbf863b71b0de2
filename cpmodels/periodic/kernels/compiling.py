"""How the periodic search's functions are compiled and cached."""

from pathlib import Path
from typing import cast

from numba import njit, typeof, types

from cpmodels.core.compiling import OPTIONS, Function, Kernels
from cpmodels.periodic.arrays import Arrays, Floats, Graph, Ints, State
from cpmodels.periodic.network import Network, new_network
from cpmodels.periodic.problem import PeriodicProblem

_FOLDER, _EMPTY = Path(__file__).parent, Arrays(PeriodicProblem(1, 0, ()))
_TYPES = {Graph: typeof(_EMPTY.graph), State: typeof(_EMPTY.new_state(0)), int: types.int64, float: types.float64}
_TYPES |= {Ints: types.int32[::1], Floats: types.float32[::1], Network: typeof(new_network(_EMPTY.graph))}
_KERNELS = Kernels(
    [*_FOLDER.glob("*.py"), _FOLDER.parent / "arrays.py", _FOLDER.parent / "network.py"],
    _TYPES,
    "Compiling the periodic search. This happens once, outside the time limit.",
)
entry, load_entries = _KERNELS.entry, _KERNELS.load


def inner(function: Function) -> Function:
    """A function that only compiled code calls."""
    compiled = njit(no_cpython_wrapper=True, forceinline=True, **OPTIONS)(function)
    # Its annotations are its one signature. Left alone, numba would compile a copy for every mix of number types.
    signature = tuple(_TYPES[hint] for name, hint in function.__annotations__.items() if name != "return")
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda _arguments, keywords: resolve(signature, keywords)
    return cast(Function, compiled)
