"""How the search's functions are compiled and cached."""

import hashlib
import logging
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.core import event

from cpmodels.search.kernels.memory import MEMORY

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_NUMBA_TYPES = {int: types.int64, float: types.float64}
_entries: list[tuple[Any, tuple[Any, ...]]] = []
_lock = threading.Lock()

# numba looks for changes only in a cached function's own file, so the cache's name must cover all the others.
_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()


def _internal(function: _Function, inline: bool) -> _Function:
    compiled = njit(no_cpython_wrapper=True, forceinline=inline, **_OPTIONS)(function)
    resolve = compiled.get_call_template
    # Left alone, numba would compile a copy for every mix of 32-bit, 64-bit and literal arguments.
    compiled.get_call_template = lambda arguments, keywords: resolve(
        tuple(types.int64 if isinstance(argument, types.Integer) else argument for argument in arguments), keywords
    )
    return cast(_Function, compiled)


def inner(function: _Function) -> _Function:
    """A function that only compiled code calls."""
    return _internal(function, inline=False)


def inlined(function: _Function) -> _Function:
    """The same, for a hot function that is copied into its callers."""
    return _internal(function, inline=True)


def entry(function: _Function) -> _Function:
    """A function that Python calls. It releases the interpreter, and is cached on disk."""
    hints = [hint for name, hint in function.__annotations__.items() if name != "return"]
    function.__qualname__ += f"_{_DIGEST[:12]}"
    try:
        compiled = njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the installation nor the user's cache folder can be written
        compiled = njit(nogil=True, **_OPTIONS)(function)
    _entries.append((compiled, tuple(_NUMBA_TYPES.get(hint, MEMORY) for hint in hints)))
    return cast(_Function, compiled)


class _OnFirstCompile(event.Listener):  # type: ignore[misc]
    def __init__(self, action: Callable[[], object]) -> None:
        self._actions = [action]

    def on_start(self, _event: Any) -> None:
        while self._actions:
            self._actions.pop()()

    def on_end(self, _event: Any) -> None:
        pass


def load_entries(while_compiling: Callable[[], AbstractContextManager[None]] = nullcontext) -> None:
    """Load every entry from the cache, or say so and compile it."""
    with _lock, ExitStack() as stack:

        def announce() -> None:
            logging.getLogger("cpmodels").warning("Compiling the search. This happens once, outside the time limit.")
            stack.enter_context(while_compiling())

        stack.enter_context(event.install_listener("numba:compile", _OnFirstCompile(announce)))
        while _entries:
            function, signature = _entries[-1]
            function.compile(signature)
            function.disable_compile()
            _entries.pop()
