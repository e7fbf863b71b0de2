"""How the search's functions are compiled and cached."""

from pathlib import Path
from typing import cast

from numba import njit, types

from cpmodels.core.compiling import OPTIONS, Function, Kernels
from cpmodels.search.kernels.memory import MEMORY, Memory

_NOTICE = "Compiling the search. This happens once, and takes about half a minute."
KERNELS = Kernels(Path(__file__).parent.glob("*.py"), {Memory: MEMORY}, _NOTICE)
entry, load_entries = KERNELS.entry, KERNELS.load


def _internal(function: Function, inline: bool) -> Function:
    compiled = njit(no_cpython_wrapper=True, forceinline=inline, **OPTIONS)(function)
    resolve = compiled.get_call_template
    # Left alone, numba would compile a copy for every mix of 32-bit, 64-bit and literal arguments.
    compiled.get_call_template = lambda arguments, keywords: resolve(
        tuple(types.int64 if isinstance(argument, types.Integer) else argument for argument in arguments), keywords
    )
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """A function that only compiled code calls."""
    return _internal(function, inline=False)


def inlined(function: Function) -> Function:
    """The same, for a hot function that is copied into its callers."""
    return _internal(function, inline=True)
